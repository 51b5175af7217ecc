"""What every reliability method returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from scipy.special import ndtr, ndtri

from ..base.checks import fraction
from ..base.errors import InputError, warn
from ..base.text import aligned

BOUND_CONFIDENCE = 0.95
_USEFUL_COV = 0.5
_SHOWN_ROWS = 12


@dataclass(frozen=True, repr=False)
class Reliability:
    """The answer of a reliability method.

    Attributes:
        method: The method's name.
        beta, pf: The reliability index, and the probability of failure Φ(−β).
        calls: The number of points at which g was evaluated.
        converged, note: Whether the numbers can be trusted, and why not.
        cov: A sampler's standard error of `pf`, over `pf`; otherwise `None`.
        design_point: The likeliest failure, by the variables' names, or `None`.
        importance: Each variable's share of the variance there, or `None`.
        modes: The `Reliability` of each part of a series system.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
        >>> answer = fs.form(lambda r, s: r - s, variables)
        >>> print(f"{answer.design_point['r']:.1f} {answer.importance['r']:.2f}")
        13.6 0.64
    """

    method: str
    beta: float
    pf: float
    calls: int
    converged: bool = True
    cov: float | None = None
    design_point: Mapping[str, float] | None = None
    importance: Mapping[str, float] | None = None
    modes: Mapping[str, "Reliability"] = field(default_factory=dict)
    note: str = ""

    def pf_interval(self, level: float = 0.95) -> tuple[float, float]:
        """Give the confidence interval of a sampled `pf`.

        Args:
            level: The confidence, as a fraction.

        Returns:
            Its lower and its upper end.

        Example:
            >>> import fsdfem as fs
            >>> answer = fs.monte_carlo(lambda x: x - 0.1, {"x": fs.Uniform(0, 1)}, seed=1)
            >>> low, high = answer.pf_interval(0.99)
            >>> low < 0.1 < high
            True
        """
        tail = (1 - fraction(level, "level")) / 2
        if self.cov is None:
            raise InputError(
                f"{self.method} has no sampling error; use importance_sampling for one"
            )
        if math.isinf(self.cov):  # a bound, from samples that all fell on one side
            power = math.log(1 - level) / math.log(1 - BOUND_CONFIDENCE)
            if self.note.startswith("every"):
                return self.pf**power, 1.0
            return 0.0, -math.expm1(power * math.log1p(-self.pf))
        if self.pf == 1:
            return 1.0, 1.0
        odds, factor = (
            self.pf / (1 - self.pf),
            math.exp(-ndtri(tail) * min(self.cov / (1 - self.pf), 50)),
        )
        return odds / (odds + factor), odds / (odds + 1 / factor)

    def __repr__(self) -> str:
        signs = "=="
        if self.cov == math.inf:
            signs = "<>" if self.note.startswith("every") else "><"
        error = f" ± {self.cov:.1%}" if self.cov is not None and signs == "==" else ""
        pf = f"{self.pf:.4g}" if self.pf < 0.99 else f"{self.pf:.9g}"
        lines = [
            f"{self.method}: beta {signs[0]} {self.beta:.4f}, Pf {signs[1]} {pf}{error}, "
            f"{self.calls:,} calls" + ("" if self.converged else ", NOT CONVERGED")
        ]
        if self.note:
            lines.append(f"Note: {self.note}")
        if self.modes:
            worst = sorted(self.modes.items(), key=lambda item: item[1].beta)[:_SHOWN_ROWS]
            rows = [(name, f"{mode.beta:.4f}", f"{mode.pf:.4g}") for name, mode in worst]
            lines.append(aligned(("mode", "beta", "Pf"), rows))
        if self.importance:
            point = self.design_point or {}
            largest = sorted(self.importance.items(), key=lambda item: -item[1])[:_SHOWN_ROWS]
            rows = [
                (n, f"{share:.1%}", f"{point[n]:.6g}" if n in point else "") for n, share in largest
            ]
            lines.append(aligned(("variable", "importance", "design point" if point else ""), rows))
        return "\n".join(lines)


def from_beta(method: str, beta: float, calls: int, doubt: str = "") -> Reliability:
    return Reliability(method, float(beta), float(ndtr(-beta)), calls, not doubt, note=doubt)


def from_samples(method: str, pf: float, error: float, calls: int) -> Reliability:
    """A sampled probability above 0, with its standard error."""
    pf, cov = min(float(pf), 1.0), float(error / pf)
    doubt = f"the sampling error is {cov:.0%} of Pf; raise n" if cov > _USEFUL_COV else ""
    return Reliability(method, float(-ndtri(pf)), pf, calls, not doubt, cov, note=doubt)


def unseen_probability(n: float) -> float:
    """The upper bound on the probability of an event that `n` trials never showed."""
    return -math.expm1(math.log(1 - BOUND_CONFIDENCE) / n)


def from_bound(method: str, pf: float, calls: int, every: bool = False) -> Reliability:
    """No sample failed, or `every` one did: `pf` is then the bound, never a bare 0 or 1."""
    seen, side = ("every", "lower") if every else ("no", "upper")
    note = (
        f"{seen} sample failed, so Pf = {pf:.6g} is only its {side} bound at "
        f"{BOUND_CONFIDENCE:.0%} confidence; raise n or use "
        + ("importance_sampling" if method == "Monte Carlo" and not every else "form")
    )
    return replace(from_beta(method, -ndtri(pf), calls, note), pf=pf, cov=math.inf)


def announced(answer: Reliability) -> Reliability:
    """`answer`, after a warning if it cannot be trusted."""
    if not answer.converged:
        warn(f"{answer.method}: {answer.note}")
    return answer
