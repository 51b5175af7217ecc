"""The first- and second-order reliability methods."""

from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtri, ndtri_exp

from ..base.arrays import Array
from ..uncertainty.memberships import Membership
from .answer import Reliability, announced, from_beta
from .design_points import STARTS, TOLERANCE, DesignPoint, Mode, find_modes, relevant
from .problem import Correlation, Functions, Problem, Variables
from .systems import series, union_probability

_CURVATURE_STEP = 0.03
_CLEARLY_NEARER = 0.01


def form(
    g: Functions,
    variables: Variables,
    correlation: Correlation = None,
    membership: Membership | None = None,
    *,
    starts: int = STARTS,
    tolerance: float = TOLERANCE,
    step: float | None = None,
) -> Reliability:
    """Find β as the signed distance to the nearest point of g = 0 in standard normal space.

    Args:
        g: The limit state, a function of the variables by name that fails where it is 0 or less. A
            list or a dictionary of functions is a series system.
        variables: `{name: distribution or number}`.
        correlation: `{(name, name): Pearson's correlation}`, or a matrix. By default the variables
            are independent.
        membership: A membership such as `HalfRidge` for fuzzy failure, in the unit of g. By default
            failure is sharp.
        starts: The most points from which the design point is sought. Give 1 for a costly g with a
            single mechanism.
        tolerance: That of the search, on β.
        step: That of the differences, in standard deviations; by default it is chosen to suit g.
            Raise it and `tolerance` for a noisy g.

    Returns:
        A `Reliability`, with the design point and each variable's importance.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"r": fs.Normal(20, std=4), "s": fs.Normal(10, std=3)}
        >>> print(f"{fs.form(lambda r, s: r - s, variables).beta:.3f}")
        2.000
    """
    problem = Problem(g, variables, correlation, membership)
    modes = find_modes(problem, starts, tolerance, step)
    answers = [_first_order("FORM", mode) for mode in modes]
    planes = [mode.points[:1] for mode in modes]
    return _system(problem, answers, planes)


def sorm(
    g: Functions,
    variables: Variables,
    correlation: Correlation = None,
    membership: Membership | None = None,
    *,
    starts: int = STARTS,
    tolerance: float = TOLERANCE,
    step: float | None = None,
) -> Reliability:
    """Correct FORM for the curvatures at each design point, after Hohenbichler and Rackwitz.

    Args:
        g: The limit state, a function of the variables by name that fails where it is 0 or less. A
            list or a dictionary of functions is a series system.
        variables: `{name: distribution or number}`.
        correlation: `{(name, name): Pearson's correlation}`, or a matrix. By default the variables
            are independent.
        membership: A membership such as `HalfRidge` for fuzzy failure, in the unit of g. By default
            failure is sharp.
        starts: The most points from which the design point is sought. Give 1 for a costly g with a
            single mechanism.
        tolerance: That of the search, on β.
        step: That of the differences, in standard deviations; by default it is chosen to suit g.
            Raise it and `tolerance` for a noisy g.

    Returns:
        A `Reliability`, with the design point and each variable's importance.

    Example:
        >>> import fsdfem as fs
        >>> variables = {"x": fs.Normal(0, std=1), "y": fs.Normal(0, std=1)}
        >>> print(f"{fs.sorm(lambda x, y: 3 - x + 0.1 * y**2, variables).beta:.2f}")  # FORM has 3
        3.08
    """
    problem = Problem(g, variables, correlation, membership)
    answers, planes = [], []
    for mode in find_modes(problem, starts, tolerance, step):
        answer, points = _first_order("SORM", mode), mode.points[:1]
        if answer.converged and points:
            answer, points = _second_order(answer, mode)
        answers.append(answer)
        planes.append(points)
    return _system(problem, answers, planes)


def _system(
    problem: Problem, answers: list[Reliability], planes: list[list[DesignPoint]]
) -> Reliability:
    halves = [
        half
        for answer, points in zip(answers, planes, strict=True)
        for half in [(p.beta, p.direction) for p in points]
        or [(answer.beta, np.zeros(problem.dim))]
    ]
    betas, directions = (np.array(part) for part in zip(*halves, strict=True))
    return announced(series(problem.states.names, answers, betas, directions, problem.states.calls))


def _first_order(method: str, mode: Mode) -> Reliability:
    problem, calls = mode.problem, mode.problem.states.calls
    if problem.dim == 0:
        return from_beta(method, mode.side * np.inf, calls)
    if not mode.points and mode.unreachable and mode.crossing == np.inf:
        return from_beta(
            method,
            mode.side * np.inf,
            calls,
            f"there is no design point: g was {'above' if mode.side > 0 else 'at or below'} 0 "
            "wherever the search went",
        )
    if not mode.points:
        return from_beta(
            method,
            np.nan,
            calls,
            "no design point was found; raise starts, or use subset_simulation",
        )
    point, doubt = mode.points[0], ""
    if not point.converged:
        doubt = "the search did not converge; raise step if g is noisy, or use importance_sampling"
    elif mode.crossing < mode.distance - _CLEARLY_NEARER:
        doubt = (
            f"g changes sign at a distance of {mode.crossing:.4g}, nearer than the design point "
            "that was found; use importance_sampling"
        )
    answer = replace(
        from_beta(method, point.beta, calls, doubt),
        design_point=problem.point(point.u),
        importance=problem.importance(point.direction),
    )
    if not doubt and (others := relevant(mode.points)[1:]):
        betas = ", ".join(f"{other.beta:.4g}" for other in others)
        return replace(
            answer,
            note=f"Pf leaves out other design points, at beta = {betas}; "
            "importance_sampling counts them",
        )
    return answer


def _second_order(answer: Reliability, mode: Mode) -> tuple[Reliability, list[DesignPoint]]:
    points = []
    for point in relevant(mode.points) if mode.side > 0 else mode.points[:1]:
        distance = abs(point.beta)
        hazard = np.exp(-0.5 * distance**2 - log_ndtr(-distance)) / np.sqrt(2 * np.pi)
        factors = 1 + hazard * mode.side * _curvatures(mode, point)
        log_tail = log_ndtr(-distance) - 0.5 * np.log(factors).sum() if (factors > 0).all() else 0
        if log_tail < 0:
            points.append(replace(point, beta=-mode.side * ndtri_exp(log_tail)))
        elif not points:
            doubt = (
                "g has a corner or too strong a curve at the design point, so this is FORM's "
                "answer; use importance_sampling"
            )
            return replace(answer, converged=False, note=doubt), [point]
        else:
            points.append(point)
    beta = points[0].beta
    if len(points) > 1:
        betas, directions = (
            np.array([p.beta for p in points]),
            np.array([p.direction for p in points]),
        )
        beta = -ndtri(union_probability(betas, directions))
    second = from_beta(answer.method, beta, mode.problem.states.calls)
    return replace(second, design_point=answer.design_point, importance=answer.importance), points


def _curvatures(mode: Mode, point: DesignPoint) -> Array:
    """Principal curvatures, positive where failure is convex; NaN if they depend on the step."""
    dim, h = len(point.u), _CURVATURE_STEP
    tangents = np.linalg.qr(np.c_[point.direction, np.eye(dim)])[0].T[1:]
    if dim == 1:
        return np.empty(0)
    centre, ahead, behind = mode.margin(point.u + np.outer([0, h, -h], point.direction))

    def bend(steps: Array) -> Array:
        values = mode.margin(point.u + np.vstack([steps, -steps])).reshape(2, -1)
        return (values.sum(axis=0) - 2 * centre) / (h * (behind - ahead) / 2)

    with np.errstate(all="ignore"):
        diagonal, finer = bend(h * tangents), 4 * bend(h / 2 * tangents)
        hessian = np.diag(diagonal)
        for i in range(1, dim - 1):
            mixed = bend(h * (tangents[i] + tangents[:i])) - diagonal[i] - diagonal[:i]
            hessian[i, :i] = mixed / 2
    if not (np.allclose(diagonal, finer, rtol=0.1, atol=0.01) and np.isfinite(hessian).all()):
        return np.full(dim - 1, np.nan)
    return np.linalg.eigvalsh(hessian)
