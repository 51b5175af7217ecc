"""A concrete-faced rockfill dam 223.5 m high, with its back analysis and its slab's reliability.

Published (Sun, Hu, Liu and Li 2024, "Time-dependent fuzzy reliability analysis of concrete slab
during the initial water storage period of CFRD: a case study"): the height, the slice of 12 m, the
68 + 11 steps, the seams of the slab, the levels 1802 and 1842 with their dates, and the parameters
of the rockfill, its creep and the concrete, with their scatter.

Assumed: the section and its zones, the slab's thickness and perimeter joint, the rockfill's weight,
the interface (another dam's), the dates of construction and the other reservoir levels, the places
of the gauges and of the slab's points off the seams, and the width of the fuzzy failure criterion.

The paper's slab yields by Drucker-Prager, so its tension is set beside that of a slab that does.
All else uses an elastic slab, whose stress can be compared with its strength.

The readings of the gauges are synthetic. Back analysis and reliability take many solves, so they
use a coarser mesh in plane strain.

Units: m, kN, kPa and days.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import fsdfem as fs

BASE, CREST, SEAMS = 1625.0, 1848.5, (1695.0, 1797.0)
SLICE = 12.0
UPSLOPE, OUTWARD = np.array([[1.4, 1], [-1, 1.4]]) / np.hypot(1, 1.4)
SLABS = ["slab I", "slab II", "slab III"]
FILL = ["cushion", "upstream", "downstream"]
START, COMPLETED = "2013-06-01", "2016-04-23"
LEVELS = {
    "2016-11-15": 1700.0,
    "2016-11-25": 1734.0,
    "2016-12-05": 1768.0,
    "2016-12-15": 1802.0,
    "2017-03-15": 1802.0,
    "2017-06-15": 1802.0,
    "2017-07-25": 1812.0,
    "2017-09-02": 1822.0,
    "2017-10-12": 1832.0,
    "2017-11-20": 1842.0,
    "2018-02-05": 1842.0,
}
SLAB_POINTS = (1650, 1672, SEAMS[0], 1715, 1736, 1756, 1777, SEAMS[1], 1814, 1831)
TENSILE_STRENGTH, CODE_LIMIT = 2000.0, 4.2

# K, Kur, n, Rf, c, phi0, dphi, Kb, m; then the creep's alpha, b, c, d, m1, m2, m3
ROCKFILL = {
    "cushion": (1312, 1283, 0.36, 0.62, 0, 49.3, 2.7, 559.2, 0.35),
    "upstream": (1486, 1623, 0.31, 0.71, 0, 46.7, 3.0, 419.8, 0.26),
    "downstream": (1055, 1489, 0.28, 0.68, 0, 44.2, 3.2, 530.3, 0.32),
}
CREEP = {
    "cushion": (5.7e-3, 8.1e-5, 1.52e-4, 5.14e-4, 0.68, 0.41, 0.55),
    "upstream": (8.1e-3, 5.5e-5, 1.24e-4, 4.92e-4, 0.51, 0.42, 0.43),
    "downstream": (7.2e-3, 7.6e-5, 1.39e-4, 6.06e-4, 0.41, 0.37, 0.48),
}


def materials() -> dict[str, fs.Material]:
    """The three fills, the "slab" and the "interface" under it."""
    fills: dict[str, fs.Material] = {
        zone: fs.DuncanChang(*ROCKFILL[zone], fs.Creep(*CREEP[zone]), unit_weight=22)
        for zone in FILL
    }
    slab = fs.Elastic(E=30e6, nu=0.167, unit_weight=2500 * 9.81e-3, name="slab")
    return fills | {"slab": slab, "interface": fs.Interface(K1=4800, n=0.56, Rf=0.74, delta=36.6)}


def yielding_slab() -> fs.Material:
    """The paper's concrete, which yields. The elastic slab shows what it would have to carry."""
    slab: Any = materials()["slab"]
    return fs.DruckerPrager(slab.E, slab.nu, c=3180, phi=54.9, unit_weight=slab.unit_weight)


def borders(elevation: float) -> np.ndarray:
    """Points on the slab's face and underside, the cushion's back, the axis and the dam's back."""
    depth = CREST - elevation
    underside = -6.5 - 1.4 * depth
    cushion = 4 + 8 * depth / (CREST - BASE)
    x = [underside, underside, underside + cushion, 0, 6.5 + 1.6 * depth]
    points = np.column_stack([x, np.full(5, elevation)])
    points[0] += (0.4 + 0.003 * depth) * OUTWARD
    return points


def section(lifts: int, columns: int, layers: int = 1, cell: str = "quad8") -> fs.Mesh:
    """A row of cells for each lift: `columns` across each rockfill, `layers` across the slab."""
    levels = np.array([BASE, *SEAMS, CREST])
    rows = np.diff(np.rint(lifts * (levels - BASE) / (CREST - BASE)).astype(int))
    toe = borders(BASE)[:2]
    blocks = [fs.Block([*(toe - 3 * UPSLOPE), *toe[::-1]], (layers, 1), "plinth")]
    for phase, low, high, count in zip(SLABS, levels, levels[1:], rows, strict=False):
        below, above = borders(low), borders(high)
        for i, zone in enumerate([phase, *FILL]):
            corners = [below[i], below[i + 1], above[i + 1], above[i]]
            edges = {3: "face"} if zone == phase else {0: "base"} if low == BASE else {}
            divisions = ({phase: layers, "cushion": 1}.get(zone, columns), count)
            grading = (4 if zone == "upstream" else 1, 1)
            blocks.append(fs.Block(corners, divisions, zone, grading, boundaries=edges))
    return fs.mapped_mesh(blocks, cell)


def dam(
    changed: dict[str, fs.Material] | None = None,
    lifts: int = 65,
    columns: int = 4,
    solid: bool = True,
    steps: int = 1,
) -> fs.Model:
    """The model, with any of its `materials()` `changed`. Each stage takes `steps` steps.

    Without `solid` it is in plane strain, which is the same problem with fewer unknowns.
    """
    given: dict[str, Any] = materials() | (changed or {})
    mesh = section(lifts, columns).extrude(SLICE) if solid else section(lifts, columns)
    zones = {zone: given[zone] for zone in FILL} | dict.fromkeys([*SLABS, "plinth"], given["slab"])
    model = fs.Model(mesh, zones, start_date=START, units="m-kN")
    model.interface(SLABS, "cushion", given["interface"])
    model.interface("slab I", "plinth", given["interface"])  # the perimeter joint
    model.fix(["base", "plinth"])
    if solid:
        model.fix(["front", "back"], "y")
    cast = dict(zip(SLABS, [SEAMS[0] + 15, SEAMS[1] + 15, CREST], strict=True))
    model.place_lifts(FILL, lifts, date=COMPLETED, cast=cast, steps=steps)
    model.impound("face", LEVELS, steps=steps)
    return model


def along_slope(stress: np.ndarray, dim: int) -> np.ndarray:
    """The normal stress up the slab, from rows of six components."""
    x, z = UPSLOPE
    weights = [x * x, z * z, 0, 2 * x * z, 0, 0] if dim == 2 else [x * x, 0, z * z, 0, 0, 2 * x * z]
    return stress @ weights


def plot_slab(result: fs.Solution, path: Path, yielding: fs.Solution | None = None) -> None:
    """The stress along the slope, as a mean over the slab's thickness, at three moments."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 4.5), layout="constrained")
    axes = figure.add_subplot(xlabel="stress along the slope (MPa, tension positive)")
    curves = {
        "completed": result.stages[SLABS[-1]],
        "at 1802 m": result.stages["reservoir 2017-06-15"],
        "at 1842 m": result,
    }
    if yielding is not None:
        curves["at 1842 m, slab that yields"] = yielding
    for label, stage in curves.items():
        mesh, cells = stage.mesh, stage.mesh.select_cells(SLABS)
        cells = cells[np.argsort(mesh.centroids[cells, -1])]
        along = along_slope(stage["stress"][cells], mesh.dim)
        axes.plot(along / 1000, mesh.centroids[cells, -1], label=label)
    axes.axvline(2, color="black", linestyle="--", linewidth=1, label="tensile strength")
    axes.set_ylabel("elevation (m)")
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=130)


def mechanics(out: Path) -> fs.Solution:
    """Build and impound the dam, and set its figures beside the published ones."""
    result = fs.solve(dam())
    result.write(out / "houziyan.pvd")
    result.write(out / "houziyan.vtu")
    completed = result.stages[SLABS[-1]]
    for name, axis in {"settlement": "z", "horizontal": "x"}.items():
        title = f"{'Vertical' if axis == 'z' else 'Horizontal'} movement at completion (m)"
        path = out / f"houziyan-{name}.png"
        completed.plot("displacement", path, component=axis, slice="y", title=title, edges=False)
    yielding = fs.solve(dam({"slab": yielding_slab()}, solid=False))
    plot_slab(result, out / "houziyan-slab.png", yielding)

    def slab_tension(solved: fs.Solution) -> float:
        return solved["principal_stress"][solved.mesh.select_cells(SLABS)].max() / 1000

    moved = completed["displacement"]
    print(f"{'':36}{'computed':>10}{'published':>11}")
    for label, computed, published in [
        ("settlement at completion (m)", -moved[:, 2].min(), 1.56),
        ("movement upstream (m)", -moved[:, 0].min(), 0.26),
        ("movement downstream (m)", moved[:, 0].max(), 0.10),
        ("slab tension at 1842 m (MPa)", slab_tension(yielding), 1.5),
    ]:
        print(f"{label:36}{computed:10.2f}{published:11.2f}")
    print(f"{'the same in an elastic slab (MPa)':36}{slab_tension(result):10.2f}")
    return result


def coarse_dam(changed: dict[str, fs.Material]) -> fs.Model:
    """The dam for work that takes many solves: 13 lifts, in plane strain."""
    return dam(changed, lifts=13, columns=2, solid=False)


def settlement_gauges() -> list[fs.Gauge]:
    """Four on the axis and one in each rockfill. They read millimetres from their lift on."""
    places = [(0, 1660), (0, 1695), (0, 1746), (0, 1797), (-80, 1712), (90, 1712)]
    return [fs.Gauge(f"SG{i + 1}", place, scale=1000) for i, place in enumerate(places)]


def synthetic_readings(seed: int = 0) -> fs.Readings:
    """What the gauges read each month with the published parameters, with 2 % of noise."""
    months = np.arange("2013-07", "2018-03", dtype="datetime64[M]")
    exact = fs.monitor(coarse_dam({}), settlement_gauges(), months)
    random = np.random.default_rng(seed)
    noisy = {name: exact[name] * random.normal(1, 0.02, len(months)) for name in exact}
    return fs.Readings(exact.times, noisy)


def back_analysis(readings: fs.Readings, method: str = "gauss-newton") -> fs.Calibration:
    """Five parameters of each rockfill from a start 30 % off; creep first, at the dead level."""
    guessed, first = {}, []
    for zone, factor in (("upstream", 1.3), ("downstream", 0.7)):
        fill: Any = materials()[zone]
        K, Kb, alpha, b, d = (
            fs.Lognormal(factor * value, cov=0.2)
            for value in (fill.K, fill.Kb, fill.creep.alpha, fill.creep.b, fill.creep.d)
        )
        guessed[zone] = replace(fill, K=K, Kb=Kb, creep=replace(fill.creep, alpha=alpha, b=b, d=d))
        first += [alpha, b, d]
    model, during = coarse_dam(guessed), ("2016-12-15", "2017-06-15")
    gauges = settlement_gauges()
    return fs.calibrate(model, gauges, readings, method=method, first=first, during=during, seed=0)


def tension(stress: np.ndarray) -> np.ndarray:
    return TENSILE_STRENGTH - stress[0]


def inscribed_cone(stress: np.ndarray, c: np.ndarray, tan_phi: np.ndarray) -> np.ndarray:
    """The paper's Drucker-Prager cone. It gives this concrete 5 MPa in uniaxial compression."""
    resisting = (3 * c - tan_phi * stress.sum(axis=0)) / np.sqrt(9 + 12 * tan_phi**2)
    return resisting - np.sqrt(1.5 * stress.var(axis=0))


def uniaxial_cone(stress: np.ndarray, c: np.ndarray, tan_phi: np.ndarray) -> np.ndarray:
    """The cone through the uniaxial strengths that the same c and φ stand for: 20 and 2 MPa."""
    resisting = (2 * c - tan_phi * stress.sum(axis=0)) / np.sqrt(3 + 3 * tan_phi**2)
    return resisting - np.sqrt(1.5 * stress.var(axis=0))


def concrete_strength() -> dict[str, fs.Distribution]:
    """The variables of the cones."""
    return {"c": fs.Normal(3180, cov=0.1), "tan_phi": fs.Normal(1.42, cov=0.1)}


def uncertain_materials() -> dict[str, fs.Material]:
    """The slab's modulus and tan φ0 of both rockfills, each with a scatter of 10 %."""
    given: dict[str, Any] = materials()
    random = {"slab": replace(given["slab"], E=fs.Normal(given["slab"].E, cov=0.1))}
    for zone in ("upstream", "downstream"):
        phi = given[zone].phi0
        spread = np.degrees(0.1 * np.sin(np.radians(2 * phi)) / 2)
        random[zone] = replace(given[zone], phi0=fs.Normal(phi, std=spread))
    return random


def slab_point(elevation: float) -> fs.Gauge:
    """The principal stresses in the middle of the slab's thickness."""
    middle = borders(elevation)[:2].mean(axis=0)
    return fs.Gauge(f"EL {elevation:g}", middle, "principal_stress", region=SLABS)


def slab_reliability(cone: Callable[..., np.ndarray], method: str) -> fs.ReliabilityInTime:
    """A series system of ten points with two modes each, on 34 dates."""
    first, last = np.datetime64(COMPLETED), np.datetime64(max(LEVELS))
    return fs.reliability_in_time(
        coarse_dam(uncertain_materials()),
        [slab_point(elevation) for elevation in SLAB_POINTS],
        modes={"tension": tension, "Drucker-Prager": cone},
        variables=concrete_strength(),
        membership=fs.HalfRidge(-100, 100),
        times=first + (last - first) * np.arange(34) // 33,
        method=method,
        seed=0,
    )


def monitoring(out: Path) -> fs.Calibration:
    """Write synthetic readings, read them as one would those of a site, and match them."""
    readings = fs.read_monitoring(synthetic_readings().write(out / "houziyan-synthetic.csv"))
    fit = back_analysis(readings)
    print(fit, end="\n\n")
    figure = fit.plot(ax=_axes(rows=1)[0])
    figure.axes[0].set(title="Synthetic gauges", ylabel="settlement (mm)")
    figure.savefig(out / "houziyan-gauges.png", dpi=110)
    return fit


def risk(out: Path) -> None:
    """β(t) of the slab by both methods, with either cone."""
    cones = {
        "The paper's cone": inscribed_cone,
        "Cone through the uniaxial strengths": uniaxial_cone,
    }
    for (title, cone), axes in zip(cones.items(), _axes(rows=2), strict=True):
        linear, surface = (slab_reliability(cone, way) for way in ("perturbation", "surface"))
        print(title, linear, surface, sep="\n", end="\n\n")
        figure = linear.plot(beside=surface, target=CODE_LIMIT, ax=axes)
        axes.set_title(title, pad=55)
    figure.savefig(out / "houziyan-reliability.png", dpi=100)


def _axes(rows: int) -> list[Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.5 * rows), layout="constrained")
    return [figure.add_subplot(rows, 1, row + 1) for row in range(rows)]


def main(out: Path) -> fs.Solution:
    result = mechanics(out)
    monitoring(out)
    risk(out)
    return result


if __name__ == "__main__":
    main(Path("output"))
