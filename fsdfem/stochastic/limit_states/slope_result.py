"""What `slope_reliability` returns."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...base.files import PathLike
from ...base.text import aligned
from ...reliability.answer import Reliability
from ...results import Result
from .reductions import SafetyFactor
from .reports import report_path

_SHOWN = 8


@dataclass(frozen=True, repr=False)
class Mechanism(Reliability):
    """One way to collapse: a `Reliability` with the first-order β and Pf that it has alone.

    Attributes:
        share: The part of all collapses that happen in this way.
        result: A `Result` with the fields `mechanism` and `mechanism_shear`, to plot or write.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 60)
        >>> (mechanism,) = fs.slope_reliability(model, method="form", workers=1).mechanisms
        >>> print(f"{mechanism.design_point['clay.c']:.0f}")
        30
    """

    share: float = 1.0
    result: Result | None = field(default=None, compare=False)


@dataclass(frozen=True, repr=False)
class SlopeReliability(Reliability):
    """The `Reliability` that `slope_reliability` returns: the probability of collapse.

    Attributes:
        beta_error: The error that the mesh leaves in `beta`, plus two standard errors of sampling.
        beta_mesh_error: The mesh's part alone.
        mechanisms: Each `Mechanism`, the likeliest first.
        collapse: The `SafetyFactor` at the first one's design point, on the model's own mesh.
        map: A `Result` with the field `pf_collapse`, the probability that the model collapses with
            that cell in the moving mass.
        lost: The number of reductions that gave no number, under "collapsed", "unphysical" and
            "error".

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 60)
        >>> answer = fs.slope_reliability(model, method="form", workers=1)
        >>> print(f"{answer.collapse.factor:.2f}")
        1.00
    """

    collapse: SafetyFactor | None = field(default=None, compare=False)
    beta_error: float = math.nan
    beta_mesh_error: float = math.nan
    mechanisms: Sequence[Mechanism] = ()
    map: Result | None = field(default=None, compare=False)
    lost: Mapping[str, int] = field(default_factory=dict)

    def write(self, path: PathLike) -> Path:
        """Write the report.

        Args:
            path: The file, whose name ends with ".html".

        Returns:
            The path.

        Example:
            >>> import fsdfem as fs
            >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
            >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 60)
            >>> fs.slope_reliability(model, method="form", workers=1).write("collapse.html").name
            'collapse.html'
        """
        result = self.map or self.collapse
        assert result is not None
        return result.write(report_path(path))

    def __repr__(self) -> str:
        headline, *lines = super().__repr__().split("\n")
        if not math.isnan(self.beta_error):
            error = f"{self.beta_error:.2f}, of which {self.beta_mesh_error:.2f} is the mesh's"
            lines.insert(0, f"The error in beta is {error}.")
        if len(self.mechanisms) > 1:
            rows = [
                (str(number), f"{each.beta:.3f}", f"{each.share:.0%}")
                for number, each in enumerate(self.mechanisms[:_SHOWN], 1)
            ]
            lines.append(aligned(("mechanism", "beta alone", "share of Pf"), rows))
        return "\n".join([headline, *lines])
