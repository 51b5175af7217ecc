import numpy as np
import pytest
from matplotlib.colors import to_rgb
from PIL import Image

import fsdfem as fs
from fsdfem.results.pictures.water import WATER, _phreatic_line, _phreatic_surface, _pool

SOIL = fs.Elastic(3e4, 0.3, unit_weight=20, permeability=1.0)


def dam(thickness=None):
    """10 m high, with faces at 2:1."""
    mesh = fs.mapped_mesh(fs.Block([(0, 0), (44, 0), (24, 10), (20, 10)], (6, 3)), "quad8")
    mesh = (mesh.extrude(thickness, 2) if thickness else mesh).with_groups(
        boundaries={
            "base": lambda *x: x[-1] == 0,
            "upstream": lambda *x: x[0] <= 2 * x[-1] + 1e-6,
            "downstream": lambda *x: x[0] >= 44 - 2 * x[-1] - 1e-6,
        }
    )
    model = fs.Model(mesh, SOIL)
    model.fix("base")
    if thickness:
        model.fix(["front", "back"], "normal")
    return model


def area(triangles):
    sides = triangles[:, 1:] - triangles[:, :1]
    sides = np.pad(sides, ((0, 0), (0, 0), (0, 3 - sides.shape[2])))
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2


def pools(result, plane=None):
    body = result.mesh, result.active, result.up, plane
    return [_pool(*body, *reservoir) for reservoir in result.record.waters.reservoirs]


@pytest.mark.parametrize("given", ["head", "reservoir"])
def test_a_reservoir_is_the_wedge_between_the_face_and_its_level(given):
    model = dam(5)
    getattr(model, given)("upstream", 7.3)
    result = fs.seepage(model) if given == "head" else fs.solve(model)
    (pool,) = pools(result)
    assert area(pool.top) == pytest.approx(14.6 * 5)
    assert area(pool.bed) == pytest.approx(np.hypot(14.6, 7.3) * 5)
    assert area(pool.walls) == pytest.approx(14.6 * 7.3 + 7.3 * 5)
    np.testing.assert_allclose(pool.rim[..., 2], 7.3)
    for y in (0, 2.5, 5):
        assert area(pools(result, ("y", y))[0].walls) == pytest.approx(14.6 * 7.3 / 2)


def test_a_table_is_drawn_at_its_level_in_each_stage_and_after_loading(tmp_path):
    model = dam(5)
    model.water(4.5)
    model.stage("dry")
    model.water(None)
    result = fs.load_result(fs.solve(model).save(tmp_path / "dam.fsr"))
    assert result.record.waters is None
    wet = result.stages["initial"]
    surface = _phreatic_surface(wet.mesh, wet.active, wet.record.waters.pressure_head)
    np.testing.assert_allclose(surface[..., 2], 4.5, atol=1e-4)
    assert area(surface) == pytest.approx((44 - 18) * 5, rel=1e-4)
    assert area(pools(wet)[0].top) == pytest.approx(18 * 5)


def test_the_phreatic_line_of_a_flow_starts_at_the_reservoir_and_falls():
    model = dam()
    model.head("upstream", 8)
    model.seepage_face("downstream")
    flow = fs.seepage(model)
    line = _phreatic_line(flow.mesh, flow.active, 1, None, flow.record.waters.pressure_head)
    x, y = line.reshape(-1, 2).T
    assert y[x.argmin()] == pytest.approx(8, abs=0.3) and y[x.argmax()] < 5
    assert area(pools(flow)[0].walls) == pytest.approx(8 * 16 / 2)


@pytest.mark.parametrize("dry", [False, True])
def test_water_stands_in_a_flooded_pit_but_not_over_a_tunnel(dry):
    model = fs.Model(fs.box((6, 2, 4), (6, 2, 4)), SOIL)
    model.fix("zmin")
    model.fix(["xmin", "xmax", "ymin", "ymax"], "normal")
    model.water(3.5)
    model.stage("dig")
    model.excavate(lambda x, y, z: (x > 4) & (z > 2), dry=dry)
    model.excavate(lambda x, y, z: (abs(x - 1.5) < 0.4) & (abs(z - 1.5) < 0.4), dry=dry)
    assert area(pools(fs.solve(model))[0].top) == pytest.approx(0 if dry else 4)


@pytest.mark.parametrize("options", [{}, {"slice": "y"}])
def test_water_shows_in_a_picture_unless_it_is_left_out(options, tmp_path):
    model = dam(5)
    model.water(12)
    result, blue = fs.solve(model), []
    for water in (True, False):
        result.plot("stress", tmp_path / "dam.png", cmap="Greys", water=water, **options)
        pixels = np.asarray(Image.open(tmp_path / "dam.png")) / 255
        blue.append((np.abs(pixels - to_rgb(WATER)).max(axis=2) < 0.05).sum())
    assert blue[0] > 1000 and blue[1] == 0
    legend = model.plot(tmp_path / "model.png").axes[0].get_legend()
    assert "water" in [text.get_text() for text in legend.get_texts()]


def test_every_analysis_keeps_the_water_for_its_pictures():
    clay = fs.MohrCoulomb(1e4, 0.3, fs.Lognormal(12, cov=0.2), 0, unit_weight=20)
    model = fs.Model(fs.box((1, 2), (1, 2), "quad8"), clay)
    model.fix("ymin", "y")
    model.fix("xmin", "x")
    model.water(3)
    collapse = fs.slope_reliability(model, method="form", workers=1).map
    sampled = fs.simulate(model, 2, seed=1, workers=1)
    for result in (fs.perturb(model), fs.strength_reduction(model), collapse, sampled):
        assert area(pools(result)[0].walls) == pytest.approx(1)
