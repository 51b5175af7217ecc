"""Checks that any material should pass, along random stress paths."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..jit.dual import LANES
from .integration import (
    NO_SENSITIVITIES,
    Cells,
    Increment,
    Outcome,
    Pair,
    as_table,
    constant,
    integrate,
)
from .material import Material, Values
from .points import PointResponse, mean_values, strength_at, update_points

_TOLERANCES = {
    "admissibility": 1e-7,
    "frame independence": 1e-6,
    "tangent": 1e-4,
    "symmetry": 1e-6,
    "sensitivities": 1e-4,
}
_NUDGE = 1e-7  # the least step of the differences, relative
_SIDES = (-1000, -30, -1, 1, 30, 1000)
_STRAIN = 1e-3  # sets the size of the paths for a material without cohesion
_NORMAL = np.array([1.0, 1.0, 1.0, 0.0, 0.0, 0.0])
_ROWS, _COLUMNS = [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]


@dataclass(frozen=True)
class MaterialCheck:
    """The answer of `check_material`. It is true if every error is within its tolerance.

    Attributes:
        label: The material's name.
        errors: The worst relative error of each check, by its name.
        inelastic: The share of the increments whose tangent was not the first elastic one.

    Example:
        >>> import fsdfem as fs
        >>> fs.check_material(fs.Elastic(1e4, 0.3), paths=4).failed
        []
    """

    label: str
    errors: dict[str, float]
    inelastic: float  # the share of increments whose tangent was not the first elastic one

    @property
    def failed(self) -> list[str]:
        return [name for name, error in self.errors.items() if not error <= _TOLERANCES[name]]

    def __bool__(self) -> bool:
        return not self.failed

    def __repr__(self) -> str:
        rows = [
            f"  {name:<20}{error:8.1e}  {'FAILS' if name in self.failed else 'ok':<6}"
            f"(limit {_TOLERANCES[name]:.0e})"
            for name, error in self.errors.items()
        ]
        return "\n".join([f"{self.label}: {self.inelastic:.0%} of increments inelastic", *rows])


class _Step(NamedTuple):
    material: Material
    values: Values
    stress: Array
    strain: Array
    internal: Array
    days: float

    def taken(self) -> PointResponse:
        return update_points(
            self.material, self.stress, self.strain, self.internal, self.days, self.values
        )


def check_material(
    material: Material,
    paths: int = 200,
    steps: int = 6,
    stress: float | None = None,
    days: float = 0.0,
    seed: int | None = 0,
) -> MaterialCheck:
    """Drive a material along random strain paths, and check each increment.

    The stress must stay on or inside the criteria (unless history variables may have moved them)
    and turn with the frame. The tangent and the sensitivities must match differences, and the
    tangent must be symmetric if the material says so.

    Args:
        material: The `Material`, whose parameters are taken at their means.
        paths: The number of paths.
        steps: The number of increments in each.
        stress: The typical size of a stress increment; by default it is taken from the strength.
        days: The duration of each increment.
        seed: A whole number that makes the paths repeat.

    Returns:
        A `MaterialCheck`.

    Example:
        >>> import fsdfem as fs
        >>> bool(fs.check_material(fs.MohrCoulomb(1e4, 0.3, c=10, phi=30), paths=20))
        True
    """
    if not isinstance(material, Material):
        raise InputError(f"the material is {material!r}; give an instance of a Material")
    for name, count in (("paths", paths), ("steps", steps)):
        if not isinstance(count, int | np.integer) or count < 1:
            raise InputError(f"{name} is {count!r}; give a whole number from 1 up")
    if stress is not None and not stress > 0:
        raise InputError(f"stress is {stress!r}; give the size of an increment, above 0")
    rng = np.random.default_rng(seed)
    values: Values = {
        name: np.resize(mean, paths) if np.ndim(mean) else mean
        for name, mean in mean_values(material).items()
    }
    scale = stress or _typical_stress(material, values)
    current = -scale * rng.uniform(0, 3, (paths, 1)) * _NORMAL
    _, elastic, internal = update_points(material, current, np.zeros(6), None, 0, values, 1.0)
    size = scale / elastic[:, 3, 3].mean()
    worst: dict[str, float] = {}
    inelastic = 0.0
    for _ in range(steps):
        strain = np.linalg.solve(elastic, scale * _random_increments(rng, paths)[..., None])[..., 0]
        step = _Step(material, values, current, strain, internal, days)
        response = step.taken()
        for name, errors in _errors(step, response, scale, size, rng).items():
            worst[name] = float(np.max(errors, initial=worst.get(name, 0.0)))
        inelastic += (_largest(response.tangent - elastic) > 1e-6 * scale / size).mean() / steps
        current, _, internal = response
    return MaterialCheck(material.label, worst, float(inelastic))


def _typical_stress(material: Material, values: Values) -> float:
    zero = np.zeros((1, 6))
    if "shear" in material.criteria():
        strength = strength_at(material, "shear", zero, values)[0][0]
        if strength > 0:
            return float(strength)
    return _STRAIN * update_points(material, zero, zero, None, 0, values, 1.0).tangent[0, 3, 3]


def _random_increments(rng: np.random.Generator, count: int) -> Array:
    """Elastic stresses, small and large. A quarter have two equal principal values."""
    stresses = rng.normal(size=(count, 6))
    stresses[::4, 1], stresses[::4, 3:] = stresses[::4, 2], 0.0
    stresses += rng.normal(0, 1, (count, 1)) * _NORMAL
    return stresses * 10 ** rng.uniform(-1, 0.7, (count, 1))


def _largest(array: Array) -> Array:
    return np.abs(array).reshape(len(array), -1).max(axis=1)


def _errors(
    step: _Step, response: PointResponse, scale: float, size: float, rng: np.random.Generator
) -> dict[str, Array]:
    material, stress = step.material, response.stress
    level = scale + _largest(stress) + _largest(step.stress)
    stiffness = np.maximum(scale / size, _largest(response.tangent))
    errors = {}
    if material.criteria() and not material.internal:
        parts = [strength_at(material, name, stress, step.values) for name in material.criteria()]
        errors["admissibility"] = np.array([driving - limit for limit, driving in parts]) / level

    turn = np.linalg.qr(rng.normal(size=(len(stress), 3, 3)))[0]
    turned = step._replace(stress=_rotated(step.stress, turn), strain=_rotated(step.strain, turn))
    if material.isotropic:
        errors["frame independence"] = (
            _largest(turned.taken().stress - _rotated(stress, turn)) / level
        )

    misfits = []
    for column, nudge in enumerate(np.eye(6) * _NUDGE * size):
        sides = [step._replace(strain=step.strain + times * nudge).taken() for times in _SIDES]
        change = response.tangent[:, :, column] * nudge[column]
        misfits.append(_misfit(change, sides) / nudge[column])
    errors["tangent"] = np.array(misfits) / stiffness

    if material.is_symmetric(step.values):
        work = (2 - _NORMAL)[:, None] * response.tangent
        errors["symmetry"] = _largest(work - work.transpose(0, 2, 1)) / stiffness

    change, sides = _varied(step, scale, rng)
    expected = _NUDGE * (level + stiffness * _largest(step.strain)) + _largest(change)
    errors["sensitivities"] = _misfit(change, sides) / expected
    return errors


def _misfit(change: Array, sides: list[PointResponse]) -> Array:
    """Against the best difference: round-off spoils the short ones, and a kink the long ones."""
    pairs = combinations(zip(_SIDES, sides, strict=True), 2)
    differences = ((far.stress - near.stress) / (b - a) for (a, near), (b, far) in pairs)
    return np.min([_largest(difference - change) for difference in differences], axis=0)


def _varied(
    step: _Step, scale: float, rng: np.random.Generator
) -> tuple[Array, list[PointResponse]]:
    """Nudge the parameters and the old state at once: the predicted change, and both sides."""
    given = step.material.quantities()
    shifts = {
        name: mean * _NUDGE * rng.uniform(-1, 1) if name in given else 0.0
        for name, mean in step.values.items()
    }
    stress: Array = scale * _NUDGE * rng.uniform(-1, 1, size=np.shape(step.stress))
    internal = step.internal * _NUDGE * rng.uniform(-1, 1, step.internal.shape)
    sides = [
        step._replace(
            values={name: mean + times * shifts[name] for name, mean in step.values.items()},
            stress=step.stress + times * stress,
            internal=step.internal + times * internal,
        ).taken()
        for times in _SIDES
    ]
    lane, count = np.eye(LANES)[0], len(stress)
    increment = Increment(
        Pair(as_table(step.values.values()), as_table(shifts.values())[..., None] * lane),
        Pair(step.stress, stress[..., None] * lane),
        Pair(step.internal, internal[..., None] * lane),
        constant(step.strain),
        float(step.days),
    )
    sensitivities = np.empty((count, 6, LANES))
    outcome = Outcome(
        Pair(np.empty((count, 6)), sensitivities), Pair(step.internal.copy(), NO_SENSITIVITIES)
    )
    cells = Cells(np.arange(count), np.arange(count + 1), np.ones(count))
    integrate(step.material, cells, increment, outcome)
    return sensitivities[:, :, 0], sides


def _rotated(tensors: Array, turn: Array) -> Array:
    full = np.empty((len(tensors), 3, 3))
    full[:, _ROWS, _COLUMNS] = full[:, _COLUMNS, _ROWS] = tensors
    return (turn @ full @ turn.transpose(0, 2, 1))[:, _ROWS, _COLUMNS]
