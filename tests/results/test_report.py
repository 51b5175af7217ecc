import html
import json
import os
import re
import shutil
import subprocess
import warnings
from html.parser import HTMLParser

import numpy as np
import pytest
from scipy.special import ndtr

import fsdfem as fs
from fsdfem.results import report
from fsdfem.results.pictures.plastic_points import plastic_states
from fsdfem.results.sections import telling_sections
from fsdfem.results.tables import as_text

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.tables, self.figures = [], "", {}, {}
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))
        if tag != "wbr":
            self._start = len(self.text)
        if tag == "tr":
            self._rows.append([])

    def handle_data(self, data):
        self.text += data

    def handle_endtag(self, tag):
        own = self.text[self._start :]
        if tag == "caption":
            self._rows = self.tables[own] = []
        elif tag in ("th", "td"):
            self._rows[-1].append(own)
        elif tag == "dt":
            self._name = own
        elif tag == "dd":
            self.figures[self._name] = own


@pytest.fixture
def written(tmp_path, monkeypatch):
    """Gives the page of a result. Its pictures, which take most of the time, are left out."""
    monkeypatch.setattr(report, "_drawn", lambda caption, *_: caption)
    monkeypatch.setattr(report, "plot_mesh", lambda *_, **__: None)
    return lambda result: Page(result.write(tmp_path / "report.html"))


def specimen():
    """Unconfined and frictionless, so that F = 2c/p."""
    mesh = fs.box((1, 2), (2, 3), "quad8").with_groups({"clay": lambda x, y: y > 0})
    clay = fs.MohrCoulomb(E=1e4, nu=0.3, c=fs.Lognormal(40, cov=0.2), phi=0, name="clay")
    model = fs.Model(mesh, clay, units="m-kN")
    model.fix("ymin", "y")
    model.fix("xmin", "x")
    model.pressure("ymax", fs.Lognormal(40, cov=0.1))
    return model


def test_the_report_stands_alone_and_keeps_names_as_text(dug, awkward, tmp_path):
    page = Page(dug().write(tmp_path / "a.html"))
    assert not {"script", "link"} & {tag for tag, _ in page.tags}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 5 and all(s.startswith("data:image/webp;base64,UklGR") for s in sources)
    for words in (awkward, "dry ground", "scatter is large", "1.25", "2.00e-09", fs.__version__):
        assert words in page.text
    assert page.figures["least β of a cell"] == "1"
    assert page.tables["Regions"][1:] == [["rock", "4", "4", "4"], [awkward, "4", "2", "4"]]


def test_a_safety_factor_leads_with_its_mechanism_and_variables(written, tmp_path):
    safety = fs.strength_reduction(specimen())
    page = written(safety)
    assert list(page.figures)[:2] == ["safety factor F", "error of F from the mesh"]
    assert float(page.figures["safety factor F"]) == pytest.approx(2, rel=5e-3)
    variables = page.tables["Variables that matter to F, to first order"][1:]
    assert [row[0] for row in variables] == ["clay.c", "pressure on ymax"]
    np.testing.assert_allclose([float(row[1]) for row in variables], [80, 20], atol=0.2)
    assert page.tables["Mechanism"][1][-1] == "clay (100%)"
    again = written(fs.load_result(safety.save(tmp_path / "safety.fsr")))
    assert (again.tables, again.figures) == (page.tables, page.figures)


def test_a_probability_of_collapse_leads_and_keeps_every_warning(written):
    model = specimen()
    model.water([(0.2, -1), (0.6, -1)])  # a line that stops short
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        answer = fs.slope_reliability(model, method="form")
    page = written(answer)
    logs = np.log1p([0.2**2, 0.1**2])
    beta = (np.log(2) - logs[0] / 2 + logs[1] / 2) / np.sqrt(logs.sum())
    assert next(iter(page.figures)) == "probability of failure Pf"
    assert float(page.figures["probability of failure Pf"]) == pytest.approx(ndtr(-beta), rel=0.1)
    assert float(page.figures["F at the medians, on this mesh"]) == pytest.approx(1.97, abs=0.01)
    assert {"error of β", "Pf within its error", "error of F from the mesh"} <= set(page.figures)
    assert float(page.tables["Mechanisms"][1][1]) == pytest.approx(beta, abs=0.03)
    assert page.tables["Variables that matter to Pf"][1][0] == "clay.c"
    assert caught and all(as_text(warning.message) in page.text for warning in caught)
    with pytest.raises(fs.InputError, match=r"ends with \.html"):
        answer.write("slope.vtu")


def test_a_response_is_shown_at_its_design_point(written):
    model = fs.Model(fs.box((1, 2), (1, 2)), fs.Elastic(fs.Lognormal(1e4, cov=0.2), 0.0))
    model.fix("ymin")
    model.pressure("ymax", 50)
    answer = fs.response_reliability(model, fs.Gauge("top", (0.5, 2), scale=1000), 16)
    page = written(answer)
    assert page.figures["reliability index β"] == as_text(answer.beta)
    assert float(page.figures["largest displacement"]) == pytest.approx(0.016, rel=0.01)
    assert page.tables["Limit states"][1] == ["top", "settlement at (0.5, 2), times 1000", "16"]


def test_a_probability_that_was_not_found_does_not_lead_as_a_number(written):
    model = specimen()
    sampled = written(fs.simulate(model, 3, seed=1, workers=1))
    assert "least β of a cell" not in sampled.figures
    assert "too small" in sampled.figures["largest Pf of a cell"]
    with pytest.warns(fs.FsdfemWarning):
        answer = fs.response_reliability(model, lambda result: 0.0, 1.0, workers=1)
    page = written(answer)
    assert page.figures["to be trusted"].startswith("no") and answer.note in page.text


def test_the_weakest_member_leads(written):
    model = fs.Model(fs.box((4, 4), 4), fs.Elastic(1e4, 0.3))
    model.fix("ymin")
    for name, y, prestress in (("slack", 1, 40), ("taut", 3, 50)):
        strand = fs.Bar(1e5, strength=fs.Normal(80, std=10))
        model.bolt(name, (0, y), (4, y), strand, free_length=4, prestress=prestress)
    figures = written(fs.member_reliability(model)).figures
    assert list(figures.values())[:3] == [as_text(ndtr(-3)), "3", "taut"]


def test_a_checker_finds_supports_loads_water_and_their_balance(written):
    soil = fs.Elastic(fs.Lognormal(1e4, cov=0.1), 0.3, unit_weight=20, name="soil")
    model = fs.Model(fs.box((4, 2), (4, 2)), soil, units="m-kN")
    model.fix("ymin")
    model.stage("load")
    model.water(1.5)
    model.traction("ymax", (3, -10))
    model.fix("xmin", "x", 0.001)
    tables = written(fs.perturb(model)).tables
    assert tables["Supports"][1:] == [
        ["initial", "ymin", "x, y", "0", "5"],
        ["load", "xmin", "x", "0.001", "3"],
    ]
    assert tables["Loads"][1:] == [["load", "traction [kPa]", "ymax", "3, -10"]]
    assert tables["Water"][1:] == [["load", "1.5", "0", "9.81"]]
    assert tables["Random inputs"][1][2:] == ["10000", "1000"]
    assert tables["Variables that matter to the largest displacement"][1] == ["soil.E", "100"]
    total, reactions = (np.array(row[2:], float) for row in tables["Resultants of the loads"][-2:])
    assert total[1] == -(8 * 20 + 4 * 10)
    np.testing.assert_allclose(reactions, -total, rtol=1e-3)


@pytest.mark.parametrize("moving", [0, 1])
def test_the_section_passes_through_the_stronger_of_two_slides_along_its_movement(moving):
    mesh = fs.box((12, 12, 2), (12, 12, 2))
    across = mesh.centroids[:, 1 - moving]
    shear = 1.0 * (abs(across - 9.5) < 0.6) + 0.8 * (abs(across - 2) < 1)
    shear[np.argmin(abs(across - 5.5))] = 1.5  # one stray cell
    movement = np.tile(np.eye(3)[moving] - np.eye(3)[2], (mesh.n_points, 1))
    result = fs.Result(mesh, {}).with_fields({"mechanism_shear": shear, "mechanism": movement})
    assert telling_sections(result)[0] == ("yx"[moving], pytest.approx(9.5))


def test_without_a_mechanism_both_sections_pass_through_the_worst_cell():
    mesh = fs.box((6, 4, 2), (6, 4, 2))
    beta = np.linalg.norm(mesh.centroids - (4.5, 0.5, 1.5), axis=1)
    sections = telling_sections(fs.Result(mesh, {}).with_fields({"beta": beta}))
    assert dict(sections) == pytest.approx({"x": 4.5, "y": 0.5})


@pytest.mark.parametrize(
    ("movement", "state"), [(-0.1, "shear"), (0.1, "tension"), (-1e-4, "elastic")]
)
def test_plastic_points_tell_shear_from_tension(movement, state, tmp_path):
    rock = fs.MohrCoulomb(E=1e4, nu=0.2, c=40, phi=30, psi=10, tension=5)
    model = fs.Model(fs.box((1, 2), (1, 1)), rock)
    model.fix("ymin", "y")
    model.fix("xmin", "x")
    model.fix("ymax", "y", movement)
    result = fs.solve(model)
    assert [name for name, cells in plastic_states(result).items() if len(cells)] == [state]
    legend = result.plot_plastic_points(tmp_path / "plastic.png").axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [f"{state} (1)"]


MEASURE = """<body>%s<script>onload = () => {
  document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, root = page.documentElement;
    return {
      overflow: root.scrollWidth - root.clientWidth,
      pictures: [...page.images].map(image => image.naturalWidth > 0),
      title: page.querySelector("h1").innerText,
      markup: page.querySelectorAll("script, b, [onclick]").length,
    };
  }));
  console.log("measured");
}</script>"""


def chromium(folder, *arguments):
    """What it prints, and the lines of its console."""
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update", "enable-logging=stderr"]
    flags += [f"user-data-dir={folder / 'profile'}"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *(f"--{flag}" for flag in flags), *arguments]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    return run.stdout, [line for line in run.stderr.splitlines() if ":CONSOLE" in line]


def bolted_cut(name):
    """A solid with water and a member, in which all that can have a name has this one."""
    mesh = fs.box((4, 2, 2), (4, 1, 2)).with_groups({name: lambda x, y, z: (x > 2) & (z > 1)})
    ground = fs.Elastic(fs.Lognormal(1e4, cov=0.1), 0.3, unit_weight=20, name=name)
    model = fs.Model(mesh, ground, units="m-kN")
    model.fix("zmin")
    model.fix(["xmin", "xmax", "ymin", "ymax"], "normal")
    model.water(1.5)
    model.stage(name)
    model.excavate(name, dry=False)
    model.bolt(name, (2, 1, 1.5), (0.5, 1, 1.5), fs.Bar(1e5, strength=100))
    result = fs.perturb(model)
    result.record.title = name
    result.record.warnings.append(name)
    return result


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_in_a_browser_it_has_no_errors_and_fits_a_phone_and_paper(awkward, tmp_path):
    name = f"{awkward} <b onclick=a>{'W' * 50}"
    path = bolted_cut(name).write(tmp_path / "report.html")
    page = path.read_text(encoding="utf-8")
    on_paper = page.replace("@media screen", "@media speech").replace("@media print", "@media all")
    frames = "".join(
        f'<iframe style="width:{width}" srcdoc="{html.escape(text)}"></iframe>'
        for width, text in (("340px", page), ("178mm", on_paper))
    )
    harness = tmp_path / "frames.html"
    harness.write_text('<meta charset="utf-8">' + MEASURE % frames, encoding="utf-8")
    dom, logged = chromium(tmp_path, "--dump-dom", harness.as_uri())
    assert len(logged) == 1 and "measured" in logged[0]  # the harness's own, so the log is heard
    pictures = [True] * page.count("<img ")
    sound = {"overflow": 0, "pictures": pictures, "title": name, "markup": 0}
    shown = re.search("<body>(.*)</body>", dom, re.S)
    assert len(pictures) > 10 and json.loads(html.unescape(shown[1])) == [sound, sound]
    assert not chromium(tmp_path, f"--print-to-pdf={tmp_path / 'report.pdf'}", path.as_uri())[1]
    assert 4 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "report.pdf").read_bytes())) <= 12
