"""Every verification problem: its reference, the computed value and the error.

    python -m benchmarks.verification [--coarse] [WORD ...]

The words pick the rows whose names hold one of them. To add a problem, add a `Row` to `ROWS`.
"""

import argparse
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import fsdfem as fs
from fsdfem.elements import CELL_TYPES

from .problems import bearing, footing, members, plate, seepage, slopes, specimens
from .problems.tunnels import HoekBrownHole, Salencon, Tunnel


@dataclass(frozen=True)
class Row:
    """`compute(n)` gives the value at the resolution `n`, and the error is relative.

    The tests run it at the resolution `coarse`, to `coarse_within` if that is given.
    """

    name: str
    compute: Callable[[int], float]
    reference: float | tuple[float, float]  # a value, or the ends of a range
    within: float
    n: int = 0
    coarse: int | None = None
    coarse_within: float | None = None

    def error(self, value: float) -> float:
        low, high = self.reference if isinstance(self.reference, tuple) else [self.reference] * 2
        return value / min(max(value, low), high) - 1

    def run(self, coarse: bool = False) -> tuple[float, float]:
        """The computed value, and the error that it may have."""
        if coarse and self.coarse is not None:
            return self.compute(self.coarse), self.coarse_within or self.within
        return self.compute(self.n), self.within


def _factor(make: Callable[..., fs.Model], cell: str, n: int) -> float:
    result = fs.strength_reduction(make(n, cell))
    return result.factor if result.converged else float("nan")


def _footing_rows() -> list[Row]:
    return [
        Row(
            f"Prandtl strip, {kind.name}, ν = {nu}: Nc",
            partial(footing.bearing_factor, cell=kind.name, nu=nu),
            footing.BEARING_FACTOR,
            0.03,
            n=4 if kind.order == 2 else 10,
            coarse=2 if kind.order == 2 else 4,
            coarse_within=0.06,
        )
        for kind in CELL_TYPES.values()
        if kind.dim > 1 and not kind.locks
        for nu in (0.3, 0.499)
    ]


def _tunnel_rows(
    name: str, tunnel: Callable[[int], Tunnel], radius: float, closure: float
) -> list[Row]:
    return [
        Row(f"{name}: plastic radius", lambda n: tunnel(n).plastic_radius, radius, 0.02, 20, 10),
        Row(f"{name}: closure", lambda n: tunnel(n).closure, closure, 0.02, 20, 10),
    ]


def _salencon_rows(psi: float) -> list[Row]:
    name, tunnel = f"Salençon tunnel, ψ = {psi}", partial(Salencon.computed, psi=psi)
    return _tunnel_rows(name, tunnel, Salencon.plastic_radius, Salencon.closure(psi))


def _slope_rows() -> list[Row]:
    def row(name: str, make: Callable[..., fs.Model], cell: str, *rest: Any) -> Row:
        return Row(f"{name}, {cell}: F", partial(_factor, make, cell), *rest)

    return [
        row("Griffiths and Lane 1", slopes.griffiths_lane, "quad8", (1.35, 1.40), 0, 10, 5),
        row("ACADS 1(a)", slopes.acads_1a, "triangle6", 0.99, 0.03, 16, 8),
        row("ACADS 1(c)", slopes.acads_1c, "triangle6", (1.36, 1.39), 0.03, 12, 4),
        row("Hammah", slopes.hammah, "triangle6", 1.15, 0.03, 20, 6, 0.06),
        row("3D slope", slopes.smith_griffiths, "hexahedron20", (1.58, 1.60), 0.05, 4, 2),
    ]


def _specimen_rows() -> list[Row]:
    cell = [
        ("β", "beta", 0.82817, 1e-3),
        ("mean damage", "damage_mean", 0.373, 0.01),
        ("spread of damage", "damage_std", 0.213, 0.01),
        ("β*", "beta_star", 0.336, 0.03),
    ]
    return [
        *(
            Row(
                f"Cell reliability: {label}", partial(specimens.cell_field, name), ref, gap / ref, 1
            )
            for label, name, ref, gap in cell
        ),
        Row("Duncan-Chang triaxial: q", specimens.triaxial_q, specimens.HYPERBOLA, 0.005, 20),
        Row("Creep triaxial: axial strain", specimens.axial_creep, specimens.AXIAL_CREEP, 0.005, 5),
    ]


def _member_rows() -> list[Row]:
    def slip(force: float, _: int) -> float:
        bar = fs.solve(members.pull_out(force, (1, 1, 1), "tetra10")).members["bar"]
        return -1e3 * bar.slip[1]

    def lining(slips: bool, which: int, n: int) -> float:
        model = members.lined_tunnel(members.tunnel_mesh("quad8", n), slips)
        return members.lining_forces(fs.solve(model))[which]

    def wall(name: str, _: int) -> float:
        return abs(fs.solve(members.wall_on_springs()).members["wall"][name]).max()

    def block(force: float, n: int) -> float:
        return fs.strength_reduction(members.anchored_block(force, n)).factor

    def specimen(sheets: int) -> float:
        return 2 * fs.solve(members.reinforced_specimen(sheets)).reaction("ymin")[1]

    linings = {False: (1651.1, 956.56, 86.717), True: (1338.1, 1269.5, 102.89)}
    forces = "thrust at the springline", "thrust at the crown", "moment"
    return [
        *(
            Row(f"Pull-out, skew, at {force} kN: slip in mm", partial(slip, force), wanted, 0.02)
            for force, wanted in ((55.68, 0.8), (100, 1.6996), (140, 3.0204))
        ),
        *(
            Row(
                f"Lined tunnel, {'full' if slips else 'no'} slip: {name}",
                partial(lining, slips, which),
                wanted[which],
                0.02,
                12,
            )
            for slips, wanted in linings.items()
            for which, name in enumerate(forces)
        ),
        Row("Wall on springs: deflection", partial(wall, "displacement"), 4.7287e-3, 0.02),
        Row("Wall on springs: moment", partial(wall, "moment"), 68.179, 0.02),
        Row("Block on a plane: F", partial(block, 0), 1.1104, 0.02, 6),
        Row("Anchored block: F", partial(block, 200), 1.5906, 0.02, 6),
        Row("Reinforced specimen: σ1", specimen, 120, 0.02, 8),
        Row("Weak plane at 10°: strength", lambda _: members.jaeger_strength(10), 6.5104, 0.02),
        Row(
            "Weak plane at 20°, σ3 = 5, turned: strength",
            lambda _: members.jaeger_strength(20, 5, 55),
            20.311,
            0.02,
        ),
    ]


def _water_rows(solid: bool) -> list[Row]:
    def row(name: str, problem: Callable[..., Any], which: int | None, *limits: Any) -> Row:
        def compute(n: int) -> float:
            found = problem(n=n, solid=solid)
            return found if which is None else found[which]

        return Row(f"Water{' in 3D' * solid}, {name}", compute, *limits)

    rows = []
    for depth, ratio in ((5, 1), (10, 4), (15, 1)):
        name = f"sheet pile {depth} deep{', kx = 4 kz' * (ratio > 1)}"
        pile = cache(partial(seepage.sheet_pile, depth, ratio))
        discharge, gradient = seepage.conformal_sheet_pile(depth)
        rows.append(row(f"{name}: q/kΔH", pile, 0, discharge, 0.015, 12, 4))
        rows.append(row(f"{name}: exit gradient", pile, 1, gradient, 0.015, 12, 4, 0.04))
    square, loam = partial(seepage.dam_flow, (10, 10)), fs.VanGenuchten(0.64, 4.65)
    for name, dam, discharge, exit_point, n, cell in (
        ("rectangular dam", partial(square, 2), 4.8, 3.9396, 40, 0.25),
        ("no tailwater", partial(square, 0), 5.0, 3.6824, 40, 0.25),
        ("tall dam", partial(seepage.dam_flow, (16, 24), 4), 17.5, 12.706, 48, 0.5),
        ("unsaturated dam", partial(square, 2, retention=loam), 5.245, (4.8, 4.9), 40, 0.25),
        ("earth dam", seepage.earth_dam_flow, 7.81, (17.3, 18.1), 45, 1.0),
    ):
        dam, highest = cache(dam), exit_point[1] if isinstance(exit_point, tuple) else exit_point
        rows.append(row(f"{name}: q/k", dam, 0, discharge, 0.015, n))
        rows.append(row(f"{name}: exit", dam, 1, exit_point, cell / highest, n))
    for i, (height, suction) in enumerate(((1, -0.84144), (2.5, -1.7494), (5, -2.2437))):
        name = f"rain on a column: ψ at {height}"
        rows.append(row(name, seepage.rain_on_a_column, i, suction, 0.03, 20))
    rows.append(row("step of head", seepage.step_of_head, None, 0.4795, 0.03, 3))
    for share, factor in ((0, 1.85), (0.4, 1.4), (0.7, 1.3), (1, 1.4)):
        slope = partial(seepage.drawn_down, share)
        rows.append(row(f"drawdown of {share} H: F", slope, None, factor, 0.03, 10, 6, 0.05))
    for name, ru, factor in (("rapid drawdown", 9.81 / 20, 0.855), ("ru = 0.25", 0.25, 1.113)):
        rows.append(row(f"{name}: F", partial(seepage.with_ru, ru), None, factor, 0.03, 5, 4))
    strength = 54.466 if solid else 46.793
    return [
        *rows,
        row("undrained specimen: su", seepage.undrained_strength, None, strength, 0.005, 2),
    ]


def _circle_rows() -> list[Row]:
    def factor(phi: float, rough: bool, n: int) -> float:
        model = bearing.revolved_circle(phi, rough, n)
        return fs.collapse_load(model, accuracy=0.01 if phi else None).factor

    return [
        Row(f"Axisymmetric footing, {name}: Nc", partial(factor, phi, rough), wanted, 0.02, *sizes)
        for name, phi, rough, wanted, sizes in (
            ("smooth", 0, False, 5.69, (10,)),
            ("rough", 0, True, 6.05, (10,)),
            ("smooth, φ = 20°", 20, False, 20.1, (6,)),
        )
    ]


ROWS = [
    Row("NAFEMS LE10, hexahedron20: σyy", plate.stress_at_inner_edge, -5.38, 0.02, 6, 4),
    *_footing_rows(),
    Row(
        "Prandtl strip, collapse load, φ = 0: Nc",
        partial(footing.collapse_pressure, phi=0),
        footing.BEARING_FACTOR,
        0.02,
        n=10,
        coarse=3,
        coarse_within=0.06,
    ),
    Row(
        "Prandtl strip, collapse load, φ = 30: Nc",
        partial(footing.collapse_pressure, phi=30),
        30.14,
        0.02,
        n=10,
        coarse=4,
        coarse_within=0.06,
    ),
    *_salencon_rows(0),
    *_salencon_rows(30),
    *_tunnel_rows(
        "Hoek-Brown tunnel",
        HoekBrownHole.computed,
        HoekBrownHole.plastic_radius,
        HoekBrownHole.closure(),
    ),
    *_slope_rows(),
    *_specimen_rows(),
    *_water_rows(solid=False),
    *_water_rows(solid=True),
    *_member_rows(),
    *_circle_rows(),
]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("words", nargs="*")
    parser.add_argument("--coarse", action="store_true", help="use the meshes of the tests")
    options = parser.parse_args()
    words = [word.lower() for word in options.words] or [""]
    rows = [row for row in ROWS if any(word in row.name.lower() for word in words)]
    if not rows:
        parser.error("no row has any of these words in its name")
    print("| Problem | Reference | Computed | Error | Allowed |\n|---|---|---|---|---|")
    misses = 0
    for row in rows:
        value, within = row.run(options.coarse)
        ends = row.reference if isinstance(row.reference, tuple) else [row.reference]
        error, reference = row.error(value), " to ".join(f"{end:.4g}" for end in ends)
        missed = not abs(error) <= within
        misses += missed
        shown = "in range" if not error and len(ends) > 1 else f"{error:+z.1%}"
        allowed = (f"{100 * within:.2g}%" if within else "range") + " MISSED" * missed
        print(f"| {row.name} | {reference} | {value:.4g} | {shown} | {allowed} |", flush=True)
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
