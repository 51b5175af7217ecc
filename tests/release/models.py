"""Small models that between them use every material, cell type, load, stage action and analysis.

They are written against the first release, whose answers `record.py` keeps in `data/`.
"""

from inspect import signature

import numpy as np

import fsdfem as fs

PLANE = ("triangle", "triangle6", "quad", "quad8", "quad9")
SOLID = ("tetra", "tetra10", "hexahedron", "hexahedron20", "hexahedron27", "wedge", "wedge15")
SIDES = ["xmin", "xmax", "ymin", "ymax"]


def picked(result, *names):
    return {name: result[name] for name in names}


def solved(result):
    return picked(result, "displacement", "stress", "reaction")


def scattered(result):
    return solved(result) | picked(result, "displacement_std", "stress_std", "reaction_std")


def pyramids():
    cube = fs.box((2, 2, 2), (1, 1, 1), "hexahedron")
    corners = cube.cells["hexahedron"][0]
    faces = [(0, 1, 2, 3), (7, 6, 5, 4), (0, 4, 5, 1), (1, 5, 6, 2), (2, 6, 7, 3), (3, 7, 4, 0)]
    cells = [[*corners[list(face)], 8] for face in faces]
    return fs.Mesh(np.vstack([cube.points, [0.9, 1.1, 1.0]]), {"pyramid": np.array(cells)})


def cell_types():
    meshes = {cell: fs.box((2, 2), (2, 2), cell) for cell in PLANE}
    meshes |= {cell: fs.box((2, 2, 2), (2, 1, 2), cell) for cell in SOLID}
    found = {}
    for cell, mesh in (meshes | {"pyramid": pyramids()}).items():
        model = fs.Model(mesh, fs.Elastic(fs.Lognormal(1e4, cov=0.2), 0.3, unit_weight=20))
        model.fix(lambda *p: p[-1] < 0.01)
        model.traction(lambda *p: p[-1] > 1.99, [fs.Normal(10, std=2), -30, 5][: mesh.dim])
        found |= {f"{cell} {k}": v for k, v in scattered(fs.perturb(model)).items()}
    return found


def loads():
    ground = fs.Elastic(2e4, fs.Uniform(0.2, 0.35), unit_weight=18, saturated_unit_weight=20)
    model = fs.Model(fs.box((4, 2, 4), (3, 2, 3), "hexahedron"), ground)
    model.fix("zmin")
    model.fix(["ymin", "ymax"], "normal")
    model.water(2.5, rise=fs.Normal(0.1, std=0.2))
    model.stage("loaded")
    model.pressure("zmax", lambda x, y, z: 20 + 5 * x)
    model.force(lambda x, y, z: (x > 3.9) & (z > 3.9), [fs.Gumbel(5, cov=0.2), 0, -2])
    model.reservoir("xmin", fs.Normal(3.1, std=0.1))
    model.stage("shaken")
    model.reset_displacement()
    model.seismic(fs.Lognormal(0.1, cov=0.3), 0.02)
    model.fix("zmin", "x", fs.Normal(0.001, std=0.0002))
    result = fs.perturb(model)
    return scattered(result) | picked(result, "pore_pressure", "strain", "nodal_stress")


def tunnel(rock):
    mesh = fs.box((12, 12), (6, 6), "quad8").with_groups(
        {"hole": lambda x, y: (x < 2) & (y > 4) & (y < 8)}
    )
    model = fs.Model(mesh, rock)
    model.fix(SIDES, "normal")
    model.initial_stress([-900, -fs.Normal(1200, std=100), -1000, 0, 0, 0])
    model.stage("relax", steps=2)
    model.excavate("hole", release=fs.Uniform(0.4, 0.6))
    model.stage("line", steps=2)
    model.place("hole", fs.Elastic(1e5, 0.2))
    result = fs.perturb(model)
    return scattered(result) | picked(result, "plastic_strain", "demand_stress_std")


def drucker_prager():
    return tunnel(fs.DruckerPrager(5e5, 0.25, fs.Lognormal(120, cov=0.2), 28, 28))


def hoek_brown():
    return tunnel(fs.HoekBrown(5e5, 0.25, fs.Lognormal(5e3, cov=0.2), 40, 10))


def brittle_rock():
    strength = fs.Lognormal(330, cov=0.1)
    softening = {"c_residual": 250, "c_strain": 0.02, "phi_strain": 0.005, "band_width": 2}
    return tunnel(fs.CWFS(5e5, 0.25, strength, 35, 10, **softening))


def pit_model():
    c, phi = fs.Lognormal(12, cov=0.2), fs.Normal(27, std=2)
    soil = fs.MohrCoulomb(3e4, 0.3, c, phi, phi, unit_weight=19)
    model = fs.Model(fs.box((8, 4, 6), (4, 1, 3), "hexahedron20"), soil)
    model.correlate(c, phi, -0.3)
    model.fix("zmin")
    model.fix(SIDES, "normal")
    model.geostatic(fs.Normal(0.6, std=0.05))
    model.stage("dig", steps=2)
    model.excavate(lambda x, y, z: (x < 4) & (z > 4))
    return model


def cell_reliability():
    # The release had only the single linearisation, and no such argument.
    single = {"refine": False} if "refine" in signature(fs.local_reliability).parameters else {}
    result = fs.local_reliability(
        fs.perturb(pit_model()),
        damage=fs.FuzzyDamage(),
        membership=fs.HalfTrapezoid(0, 5),
        **single,
    )
    damaged = fs.damaged_response(result)
    names = "beta", "beta_fosm", "beta_star", "beta_fuzzy", "damage_mean", "safety_factor"
    return picked(result, *names) | {"damaged": damaged["displacement"]}


def dam_model(delta=36.6):
    creep = fs.Creep(0.008, 5.5e-5, 1.2e-4, 4.9e-4, 0.5, 0.4, 0.4)
    modulus = fs.Lognormal(1100, cov=0.15)
    fill = fs.DuncanChang(modulus, 2000, 0.3, 0.75, 0, 50, 8, 450, 0.25, creep, unit_weight=22)
    blocks = [
        fs.Block([(0, 0), (120, 0), (62, 40), (56, 40)], (2, 4), "fill", boundaries={0: "base"}),
        fs.Block(
            [(-0.8, 0), (0, 0), (56, 40), (55.2, 40)],
            (1, 4),
            "slab",
            boundaries={0: "toe", 3: "face"},
        ),
    ]
    concrete = fs.Elastic(30e6, 0.167, unit_weight=24.5)
    model = fs.Model(
        fs.mapped_mesh(blocks, "quad8"), {"fill": fill, "slab": concrete}, start_date="2020-03-01"
    )
    model.interface("slab", "fill", fs.Interface(fs.Lognormal(4800, cov=0.2), 0.56, 0.74, delta))
    model.fix(["base", "toe"])
    model.place_lifts("fill", 2, date="2020-09-01", steps=2, cast={"slab": 40})
    model.impound("face", {"2020-10-01": 10, "2020-12-01": 30}, steps=2)
    return model


def dam():
    result = fs.perturb(dam_model())
    names = "interface_normal_stress", "interface_shear_stress", "interface_slip"
    return scattered(result) | picked(result, *names)


def slope_model(c):
    blocks = [
        fs.Block([(0, 0), (32, 0), (12, 10), (0, 10)], (5, 3), boundaries={0: "base", 3: "back"})
    ]
    soil = fs.MohrCoulomb(1e5, 0.3, c, 20, 20, unit_weight=20)
    model = fs.Model(fs.mapped_mesh(blocks, "quad8"), soil)
    model.fix("base")
    model.fix("back", "x")
    model.stages[-1].steps = 1
    return model


def collapse():
    model = slope_model(fs.Lognormal(10, cov=0.25))
    result = fs.strength_reduction(model)
    return {
        "factor": result.factor,
        "derivatives": list(result.derivatives.values()),
        "beta": fs.slope_reliability(model, method="form").beta,
    }


def field_model():
    modulus = fs.RandomField(fs.Lognormal(2e4, cov=0.25), 3, terms=56)
    soil = fs.MohrCoulomb(modulus, 0.3, fs.Lognormal(25, cov=0.1), 25, 25, unit_weight=18)
    model = fs.Model(fs.box((9, 6.3), (9, 7), "quad"), soil)
    model.fix("ymin")
    model.fix(["xmin", "xmax"], "x")
    model.stage("footing", steps=2)
    model.pressure(lambda x, y: (y > 6.2) & (x < 2.1), 200)
    return model


def random_field():
    model = field_model()
    history = fs.monitor(model, fs.Gauge("middle", (0.5, 5.5)))
    return scattered(fs.perturb(model)) | {"adjoint": history.std("middle")}


def corrected_model():
    """Its dilation may fall below 0, and its load is curved: both are now taken otherwise."""
    phi = fs.Normal(32, std=2)
    soil = fs.MohrCoulomb(3e4, 0.3, 20, phi, phi - 30, unit_weight=18)
    model = fs.Model(fs.box((2, 1), (2, 1), "quad"), soil)
    model.fix("ymin")
    model.pressure("ymax", lambda x, y: 5 * x**2)
    return model


def bolted_model():
    """Its store is from when a bolt and a pile in 3D loaded the ground along a line."""
    model = fs.Model(fs.box((2, 2, 2), 2), fs.Elastic(fs.Lognormal(1e5, cov=0.1), 0.3))
    model.fix("zmin")
    model.pressure("zmax", 100)
    model.bolt("bolt", (0.6, 0.7, 2), (0.6, 0.7, 0.5), fs.Bar(1e5))
    model.pile("pile", (1.5, 1.5, 2), (1.5, 1.5, 1), fs.Beam(1e6, 1e3, 1e5, 1e5))
    return model


def nailed_model(faced=False):
    """Its stores are from when a head in plane strain loaded the ground at a point."""
    soil = fs.MohrCoulomb(fs.Lognormal(3e4, cov=0.1), 0.3, fs.Lognormal(30, cov=0.2), 20, 20)
    model = fs.Model(fs.box((2, 2), 2, "quad8"), soil)
    model.fix("ymin")
    model.pressure("ymax", 60)
    if faced:
        model.plate("facing", "xmin", fs.Plate(1e6, 0.2, 0.05))
    model.bolt("nail", (0, 1.3), (1.8, 1), fs.Bar(1e5, None, 5e4, spacing=2))
    return model


def _nail_force(model, **options):
    return fs.simulate(model, 2, seed=1, **options).members["nail"].axial_force[0]


def _slope_beta(model, **options):
    return fs.slope_reliability(model, method="form", **options).beta


def _response_beta(model, **options):
    def settlement(result):
        return -result["displacement"][:, 1].min()

    return fs.response_reliability(model, settlement, 4.5e-3, seed=0, **options).beta


def _least_beta(model, **options):
    return fs.local_reliability(fs.perturb(model), refine=2, **options)["beta"].min()


def _last_beta(model, **options):
    gauge, modes = fs.Gauge("top", (1, 2), scale=1000), {"settles": lambda mm: 4.5 - mm}
    return fs.reliability_in_time(model, gauge, modes, n=500, seed=0, **options).beta[-1]


WITH_STORES = {
    "simulate": _nail_force,
    "slope_reliability": _slope_beta,
    "response_reliability": _response_beta,
    "local_reliability": _least_beta,
    "reliability_in_time": _last_beta,
}


def sampling():
    result = fs.simulate(pit_model(), 6, seed=1, workers=1)
    return picked(result, "displacement_mean", "stress_mean", "stress_std", "pf")


def column_model(Kb):
    creep = fs.Creep(0.008, 2e-3, 1e-4, 5e-4, 0.5, 0.4, 0.5)
    fill = fs.DuncanChang(1200, 2000, 0.3, 0.7, 0, 48, 5, Kb, 0.25, creep, unit_weight=22)
    model = fs.Model(fs.box((10, 30), (1, 3), "quad"), fill)
    model.fix("ymin")
    model.fix(["xmin", "xmax"], "x")
    model.place_lifts(lambda x, y: y > 0, 3, days=90, steps=2)
    model.stage("rest", days=200, steps=3)
    return model


def back_analysis():
    gauge = fs.Gauge("low", (5, 10), scale=1000)
    history = fs.monitor(column_model(400), gauge)
    model = column_model(fs.Lognormal(520, cov=0.2))
    fit = fs.calibrate(model, gauge, fs.Readings(history.times, {"low": history["low"]}))
    in_time = fs.reliability_in_time(
        model, gauge, {"settles": lambda s: 75 - s}, method="perturbation", seed=0
    )
    return {"readings": history["low"], "fit": list(fit.values.values()), "beta": in_time.beta}


def laboratory():
    creep = fs.Creep(0.008, 5.5e-5, 1.2e-4, 4.9e-4, 0.5, 0.4, 0.4)
    fill = fs.DuncanChang(1100, 2000, 0.3, 0.75, 0, 50, 8, 450, 0.25, creep)
    return {
        "q": fs.triaxial_test(fill, 400, [0.02, 0.015, 0.04]).q,
        "creep": fs.creep_test(fill, 800, 1000, 360).axial_strain,
    }


def limit_states():
    variables = {"r": fs.Weibull(10, cov=0.15), "s": fs.Gumbel(4, cov=0.3)}
    methods = {"fosm": fs.fosm, "form": fs.form, "sorm": fs.sorm}
    found = {name: f(lambda r, s: r - s, variables).beta for name, f in methods.items()}
    sampled = fs.importance_sampling(lambda r, s: r - s, variables, seed=0)
    return found | {"importance": sampled.beta}


CASES = [
    cell_types,
    loads,
    drucker_prager,
    hoek_brown,
    brittle_rock,
    cell_reliability,
    dam,
    collapse,
    random_field,
    sampling,
    back_analysis,
    laboratory,
    limit_states,
]
