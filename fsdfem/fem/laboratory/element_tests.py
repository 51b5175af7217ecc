"""Drained triaxial and creep tests on any material, to set beside laboratory curves.

As in the laboratory, and unlike elsewhere in the library, compression is positive here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ...base.arrays import Array
from ...base.checks import brief, finite, is_number, not_negative, positive, whole
from ...base.errors import ConvergenceError, InputError
from ...base.files import PathLike
from ...base.units import in_units, system_name
from ...materials import Interface, Material
from ...materials.points import PointResponse, mean_values, strength_at, update_points
from ...results.record import Table
from ...results.tables import text_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AXES = -np.array([[0.0, 0, 1, 0, 0, 0], [1, 1, 0, 0, 0, 0]])  # axial and radial compression
_READ = [2, 0]  # the components of stress that go with them
_TOLERANCE = 1e-9
_ITERATIONS, _HALVINGS, _CUTS = 30, 12, 10
_LOADING_STEPS = 50


@dataclass(frozen=True, repr=False)
class LabTest:
    """The curves of a laboratory test, with compression positive.

    If there are several specimens, the curves have a row for each.

    Attributes:
        title: The kind of test and the material.
        confinement: The cell pressure of each specimen.
        q: The deviator stress σ1 − σ3.
        axial_strain, volume_strain: The strains, as fractions. In a creep test they count from the
            end of loading.
        days: The time of each point.

    Example:
        >>> import fsdfem as fs
        >>> test = fs.triaxial_test(fs.Elastic(1e4, 0.25), 100, strain=0.01, steps=2)
        >>> print(f"{test.q[-1]:.0f} {test.volume_strain[-1]:.3f}")
        100 0.005
    """

    title: str
    confinement: Array
    q: Array
    axial_strain: Array
    volume_strain: Array
    days: Array

    def plot(
        self, path: PathLike | None = None, measured: Mapping[Any, Any] | None = None
    ) -> "Figure":
        """Draw the curves, and any measured ones beside them.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            measured: `{label: (axial strain, q)}`, or in a creep test `{label: (days, axial
                strain)}`. A third column is the volume strain. They take the colours of the
                specimens, in order.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> test = fs.triaxial_test(fs.Elastic(1e4, 0.25), 100, strain=0.01, steps=2)
            >>> figure = test.plot("test.png", {"synthetic": ([0.005, 0.01], [55, 95])})
        """
        from .plot import plot_test

        return plot_test(self, path, measured or {})

    def __repr__(self) -> str:
        q, axial, volume = map(np.atleast_2d, (self.q, self.axial_strain, self.volume_strain))
        columns = np.atleast_1d(self.confinement), q.max(axis=1), axial[:, -1], volume[:, -1]
        heads = "confinement", "largest q", "last axial strain", "last volume strain"
        return text_table(Table(self.title, heads, list(zip(*columns, strict=True))))


def triaxial_test(
    material: Material,
    confinement: Any,
    strain: Any = 0.05,
    steps: int = 200,
    *,
    units: str | None = None,
) -> LabTest:
    """Simulate a drained triaxial test, with the material's parameters at their means.

    Args:
        material: Any isotropic solid.
        confinement: The constant cell pressure, positive in compression, or a list with one for
            each specimen.
        strain: The axial shortening, as a fraction. A list is followed from one strain to the next,
            to unload and reload.
        steps: The number of steps to each strain.
        units: The system of units, as in `Model`.

    Returns:
        A `LabTest`.

    Example:
        >>> import fsdfem as fs
        >>> sand = fs.MohrCoulomb(5e4, 0.3, c=0, phi=30)
        >>> print(fs.triaxial_test(sand, [100, 200], steps=10).q[:, -1].round(3))
        [200. 400.]
    """
    material = in_units(material, system_name(units))
    pressures = _series(confinement, "confinement", not_negative)
    turns = _series(strain, "strain", finite)
    if np.abs(turns).max() >= 1:
        raise InputError(f"strain is {brief(strain)}; give a fraction, such as 0.05 for 5 %")
    legs = [a + (b - a) * _graded(steps) for a, b in pairwise([0.0, *turns])]
    specimens = [_Specimen(material, pressure) for pressure in pressures]
    for specimen in specimens:
        for target in np.concatenate(legs):
            specimen.go(target, by_strain=True)
    return _curves(f"Triaxial test of {material.label}", specimens, 0, is_number(confinement))


def creep_test(
    material: Material,
    confinement: Any,
    q: Any,
    days: float,
    steps: int = 100,
    *,
    units: str | None = None,
) -> LabTest:
    """Simulate a drained creep test: load a specimen at once, and then hold the load.

    Args:
        material: Any isotropic solid, whose parameters are taken at their means.
        confinement: The cell pressure, positive in compression, or a list with one for each
            specimen.
        q: The deviator stress σ1 − σ3, or a list with one for each specimen.
        days: How long the load is held.
        steps: The number of steps in that time.
        units: The system of units, as in `Model`.

    Returns:
        A `LabTest`, whose strains count from the end of loading.

    Example:
        >>> import fsdfem as fs
        >>> creep = fs.Creep(alpha=0.01, b=1e-3, c=0, d=0, m1=0, m2=0.4, m3=0.4)
        >>> fill = fs.DuncanChang(1100, 2000, 0.3, 0.75, 0, 50, 8, 450, 0.25, creep)
        >>> test = fs.creep_test(fill, confinement=800, q=1000, days=100, steps=5)
        >>> print(f"{test.volume_strain[-1]:.2e}")  # b (1 - 1/e)
        6.32e-04
    """
    material = in_units(material, system_name(units))
    pressures, loads = _series(confinement, "confinement", not_negative), _series(q, "q", finite)
    if len({len(pressures), len(loads)} - {1}) > 1:
        raise InputError(
            f"there are {len(pressures)} confinements and {len(loads)} values of q; "
            "give one of either, or as many of both"
        )
    waits = np.diff(positive(days, "days") * _graded(steps), prepend=0)
    specimens = []
    for pressure, load in np.broadcast(pressures, loads):
        specimens.append(specimen := _Specimen(material, pressure))
        for name in material.criteria():
            resisting, driving = strength_at(material, name, [pressure + load, pressure] @ _AXES)
            if driving[0] > resisting[0]:
                raise InputError(
                    f"q = {load:g} is beyond the {name} strength of {material.label} at a "
                    f"confinement of {pressure:g}; lower it"
                )
        for share in _graded(_LOADING_STEPS):
            specimen.go(share * load)
        for wait in waits:
            specimen.go(load, wait)
    single = is_number(confinement) and is_number(q)
    return _curves(f"Creep test of {material.label}", specimens, _LOADING_STEPS, single)


class _Specimen:
    """One point under a constant cell pressure. `rows` are q, both strains and the day."""

    def __init__(self, material: Material, pressure: float):
        if not isinstance(material, Material) or isinstance(material, Interface):
            raise InputError(
                f"the material is {brief(material)}; give a solid, such as DuncanChang"
            )
        if not material.isotropic:
            raise InputError(
                f"{material.label} has directions of its own, so a specimen does not stay round; "
                "test it as a Model of one cell"
            )
        self._material, self._values, self.pressure = material, mean_values(material), pressure
        if wrong := [name for name, mean in self._values.items() if np.ndim(mean)]:
            name = wrong[0]
            raise InputError(f"{name} of {material.label} is an array; a specimen needs one value")
        self._state = update_points(material, [pressure, pressure] @ _AXES, np.zeros(6))
        self._elastic = _stiffness(self._state)
        self.rows = [np.zeros(4)]

    def go(self, target: float, days: float = 0.0, by_strain: bool = False) -> None:
        """Reach an axial strain, or else a q, in halves where one step finds no balance."""
        row, start = self.rows[-1].copy(), self.rows[-1][int(by_strain)]
        done, share = 0.0, 1.0
        while done < 1:
            wanted = start + (done + share) * (target - start)
            axial = wanted - row[1] if by_strain else None
            if not (found := self._step(axial, wanted, share * days)):
                share /= 2
                if share < 2.0**-_CUTS:
                    raise ConvergenceError(
                        f"the specimen of {self._material.label} at a confinement of "
                        f"{self.pressure:g} finds no balance beyond q = {row[0]:g}"
                    )
                continue
            strain, self._state = found
            row[0] = -self._state.stress[0, 2] - self.pressure
            row[1:] += strain[0], strain[0] + 2 * strain[1], share * days
            done += share
        self.rows.append(row)

    def _step(
        self, axial: float | None, q: float, days: float
    ) -> tuple[Array, PointResponse] | None:
        """Newton's method for the radial strain, and for the axial one unless it is given."""
        free = slice(0 if axial is None else 1, 2)
        stress, _, internal = self._state
        wanted = np.array([self.pressure + q, self.pressure])
        strain, change, least, halvings = np.array([axial or 0.0, 0.0]), np.zeros(2), np.inf, 0
        for _ in range(_ITERATIONS + _HALVINGS):
            trial = (strain + change) @ _AXES
            state = update_points(self._material, stress, trial, internal, days, self._values)
            miss = (wanted + state.stress[0, _READ])[free]
            size = np.abs(miss).max()
            if size <= _TOLERANCE * np.abs([state.stress, stress]).max():
                return strain + change, state
            if not size < least:
                change, halvings = change / 2, halvings + 1
                if halvings > _HALVINGS:
                    break
                continue
            strain, least, change = strain + change, size, np.zeros(2)
            stiffness = _stiffness(state) + 1e-9 * self._elastic
            change[free] = np.linalg.solve(stiffness[free, free], miss)
        return None


def _stiffness(state: PointResponse) -> Array:
    return -state.tangent[0, _READ] @ _AXES.T


def _graded(steps: int) -> Array:
    """Shares up to 1, in short steps at first, where the curves bend most."""
    return np.linspace(0, 1, whole(steps, "steps") + 1)[1:] ** 2


def _series(given: Any, name: str, check: Any) -> Array:
    listed = isinstance(given, list | tuple | range) or np.ndim(given) == 1
    if listed and not len(given):
        raise InputError(f"{name} is empty; give a number, or a list of numbers")
    return np.array([check(value, name) for value in (given if listed else [given])])


def _curves(title: str, specimens: list[_Specimen], first: int, single: bool) -> LabTest:
    rows = np.array([specimen.rows[first:] for specimen in specimens])
    rows[:, :, 1:] -= rows[:, :1, 1:].copy()
    pick = 0 if single else slice(None)
    pressures = np.array([specimen.pressure for specimen in specimens])
    q, axial, volume, days = rows.transpose(2, 0, 1)
    return LabTest(title, pressures[pick], q[pick], axial[pick], volume[pick], days[0])
