import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

import fsdfem as fs
from fsdfem.elements import CELL_TYPES
from fsdfem.results.pictures.field_plot import pictured_values
from fsdfem.results.pictures.mesh_plot import plot_mesh
from fsdfem.results.pictures.plane_view import borders
from fsdfem.results.pictures.raster import rasterise
from fsdfem.results.pictures.scales import choose_scale
from fsdfem.results.pictures.solid_view import SolidView
from fsdfem.results.pictures.surfaces import surface_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CELLS = [(name, kind.dim) for name, kind in CELL_TYPES.items() if kind.dim > 1]


def area(surface):
    corners = surface.points[surface.triangles]
    sides = np.pad(corners[:, 1:] - corners[:, :1], ((0, 0), (0, 0), (0, 3 - corners.shape[2])))
    return np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1).sum() / 2


def colour_at(result, name, place, **options):
    axes = Figure().add_subplot()
    canvas = FigureCanvasAgg(result.plot(name, ax=axes, edges=False, **options))
    canvas.draw()
    column, row = axes.transData.transform(place).astype(int)
    return np.asarray(canvas.buffer_rgba())[-1 - row, column] / 255


@pytest.mark.parametrize(("cell", "dim"), CELLS)
def test_triangles_cover_the_skin_of_every_cell_type(dug, cell, dim):
    result = dug(cell, dim)
    assert area(surface_of(result.mesh, result.active, dim - 1, None)) == pytest.approx(
        6 if dim == 2 else 2 * 6 + 2 * 12
    )


@pytest.mark.parametrize("cell", [name for name, dim in CELLS if dim == 3])
@pytest.mark.parametrize("y", [0, 0.3, 1, 2])
def test_a_slice_has_the_right_area_outline_and_values_far_from_the_origin(dug, cell, y):
    result = dug(cell, 3, origin=5e6)
    cut = surface_of(result.mesh, result.active, 2, ("y", 5e6 + y), {"u": result["displacement"]})
    outline = cut.points[borders(cut.triangles, np.zeros(len(cut.cells)))]
    assert area(cut) == pytest.approx(6, rel=1e-4) and result.active[cut.cells].all()
    assert np.linalg.norm(outline[:, 0] - outline[:, 1], axis=1).sum() == pytest.approx(12, 1e-4)
    np.testing.assert_allclose(cut.data["u"], (cut.points - 5e6) * [1, 2, 3], atol=1e-5)


def test_the_depth_buffer_resolves_triangles_that_cross():
    flat = [(0, 0, 0), (40, 0, 0), (0, 40, 0)]
    tilted = [(0, 0, -10.5), (40, 0, 29.5), (0, 40, -10.5)]
    nearest, nearness, _ = rasterise(np.array([flat, tilted]), 41, 41)
    assert nearest[5, [10, 11, 36]].tolist() == [0, 1, -1]
    assert nearness[5, 20] == pytest.approx(9.5)


@pytest.mark.parametrize("mirrored", [False, True])
def test_the_default_view_faces_the_cut(dug, mirrored):
    mesh = dug("hexahedron", 3).mesh
    x, z = mesh.centroids[:, 0], mesh.centroids[:, 2]
    view = SolidView(surface_of(mesh, ((x < 2) != mirrored) | (z < 1), 2, None))
    assert view.project(np.array([[2, 1, 1.2], [2, 1, 0]]))[1].tolist() == [True, False]


def test_pixels_have_the_colours_of_the_values(dug):
    plane, solid, viridis = dug(), dug("tetra", 3), mpl.colormaps["viridis"]
    seen = colour_at(plane, "stress", (2.7, 0.4), component="xx", limits=(0, 4))
    np.testing.assert_allclose(seen, viridis(3 / 4), atol=0.02)
    seen = colour_at(solid, "displacement", (1.1, 0.5), component="x", slice="y")
    np.testing.assert_allclose(seen, viridis(1.1 / 4), atol=0.03)
    seen = colour_at(solid, "displacement", (504, 250), component="x", view=(0, 0))
    shade = seen[2] / viridis(0.25)[2]
    np.testing.assert_allclose(seen[:3] / shade, viridis(0.25)[:3], atol=0.02)
    np.testing.assert_allclose(colour_at(plane, "beta", (3, 1.5)), 1)
    seen = colour_at(plane, "beta", (7.5, 0.5), deformed=1, cmap="viridis")
    np.testing.assert_allclose(seen, viridis(4 / 6), atol=0.02)


def test_an_unconverged_search_is_not_drawn_as_a_number(dug):
    result = dug().with_fields({"form_converged": np.zeros(8)})
    np.testing.assert_allclose(colour_at(result, "pf", (0.6, 0.3)), [1, 0, 1, 1])


def test_round_off_is_drawn_as_zero_but_a_small_probability_is_not(dug):
    result = dug()
    result = result.with_fields({"stress_std": 1e-15 * result["stress"], "pf": np.full(8, 1e-15)})
    assert np.nanmax(pictured_values(result, "stress_std", "xx")[0]) == 0
    assert pictured_values(result, "pf", None)[0].min() == 1e-15


def test_scales_suit_their_fields():
    pf = choose_scale("pf_star", np.array([0, 1e-12, 0.4]))
    assert (pf.low, pf.high, pf.extend, pf.norm(1e-3)) == (1e-6, 1, "min", pytest.approx(0.5))
    rare = choose_scale("pf", np.array([5e-7]))
    assert (rare.low, rare.high) == (1e-9, 1)
    assert choose_scale("beta", np.array([-8.0, 8]), target=3.8).norm(3.8) == 0.5
    assert choose_scale("safety_factor", np.array([0.9, np.inf])).norm(1.0) == 0.5
    assert choose_scale("stress", np.array([-3.0, 5])).norm(0.0) == 0.5
    spiked = choose_scale("stress", np.r_[np.linspace(0, 1, 1000), 500])
    assert (spiked.high, spiked.extend) == (1, "max")
    assert choose_scale("plastic_strain", np.r_[np.zeros(1000), 0.1, 0.2]).high >= 0.19


def test_any_values_give_a_usable_scale():
    random = np.random.default_rng(0)
    pool = [0, 1, -1, 1e-30, 1e12, 1 + 1e-15, np.nan, np.inf, -np.inf, 0.3]
    for _ in range(300):
        name, values = random.choice(["pf", "beta", "dmi", "stress"]), random.choice(pool, 2)
        scale = choose_scale(str(name), values, log=random.choice([None, True, False]))
        assert scale.low < scale.high
        assert np.isfinite(scale.fractions(values[~np.isnan(values)])).all()


def test_files_are_written_and_no_figure_is_left_open(dug, awkward, tmp_path):
    result = dug()
    result.plot("shares", tmp_path / "a.svg", component=awkward)
    result.plot("displacement", tmp_path / "b.PDF", deformed=True)
    assert (tmp_path / "b.PDF").read_bytes().startswith(b"%PDF")
    plt.switch_backend("agg")
    before = plt.get_fignums()
    assert result.plot("pf").axes[0].get_title() == "pf, stage 'cut', day 30"
    assert plt.get_fignums() == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"slice": ("y", 9)}, "give 0 to 2"),
        ({"slice": "w"}, "give an axis"),
        ({"slice": 3}, "give an axis"),
        ({"slice": "y", "view": (0, 0)}, "flat"),
        ({"view": "top"}, "azimuth"),
        ({"component": "x"}, "no components"),
        ({"limits": (2, 1), "slice": "y"}, "low < high"),
        ({"target": "high", "slice": "y"}, "target"),
        ({"cmap": "plaid", "slice": "y"}, "colour map"),
        ({"deformed": "yes"}, "factor"),
        ({"path": "a.vtu", "slice": "y"}, "png"),
        ({"colour": "red"}, "'colour'.*'cmap'"),
    ],
)
def test_bad_options_name_their_cure(dug, options, message):
    with pytest.raises(fs.InputError, match=message):
        dug("hexahedron", 3).plot("beta", **options)


@pytest.mark.parametrize(("cell", "dim"), [("quad", 2), ("hexahedron", 3)])
def test_a_mesh_is_drawn_with_its_supports_and_loads(dug, tmp_path, cell, dim):
    result = dug(cell, dim)
    mesh, load = result.mesh, (np.full((1, dim), 2.0), -np.eye(dim)[-1:])
    figure = plot_mesh(
        mesh,
        tmp_path / "a.png",
        groups={
            "left": mesh.select_cells(lambda *x: x[0] < 2),
            "pit": np.flatnonzero(~result.active),
        },
        active=result.active,
        markers={"roller": mesh.select_nodes("xmax")},
        arrows={"load": load},
    )
    axes = figure.axes[0]
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["left", "roller", "load"]
    assert sum(len(line.get_xdata()) for line in axes.lines) == (2 if dim == 2 else 6)


@pytest.mark.parametrize("options", [{}, {"slice": "y"}])
def test_a_png_shows_what_matplotlib_draws_of_the_returned_figure(dug, tmp_path, options):
    figure = dug("hexahedron", 3).plot("pf", tmp_path / "quick.png", **options)
    figure.savefig(tmp_path / "plain.png", dpi=150)
    quick, plain = (
        Image.open(tmp_path / f"{name}.png").convert("L") for name in ("quick", "plain")
    )
    assert quick.size == plain.size
    # Blurred, since a letter may lie half a pixel aside.
    difference = np.subtract(quick.reduce(12), plain.reduce(12), dtype=float)
    assert np.abs(difference).max() < 25


def test_a_long_name_is_not_cut_off(dug, tmp_path):
    widths = []
    for name in ("a", "a long name " * 8):
        plot_mesh(dug().mesh, tmp_path / "a.png", groups={name: np.arange(8)})
        widths.append(Image.open(tmp_path / "a.png").width)
    assert widths[1] - widths[0] > 95 * 8


def test_ticks_are_round_and_read_as_their_values():
    def labels(name, *values):
        scale = choose_scale(name, np.array(values))
        return [scale.label(tick) for tick in scale.ticks()]

    assert labels("pf", 0.0, 0.4) == ["10⁻⁶", "10⁻⁵", "10⁻⁴", "10⁻³", "10⁻²", "10⁻¹", "1"]
    assert labels("stress", -0.3, 0.3) == ["−0.3", "−0.2", "−0.1", "0", "0.1", "0.2", "0.3"]
    assert labels("stress", 0.0, 2.5e6)[:4] == ["0", "5×10⁵", "10⁶", "1.5×10⁶"]
    assert labels("strain", -3e-5, 0.0)[:2] == ["−3×10⁻⁵", "−2.5×10⁻⁵"]
