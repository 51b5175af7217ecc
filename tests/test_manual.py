"""The manual's code runs, and its links lead somewhere."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from urllib.parse import unquote

import pytest

import fsdfem as fs

ROOT = Path(__file__).resolve().parents[1]
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text(encoding="utf-8")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}
FENCED = re.compile(r"^ *```(\w*)[^\n]*\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def script_of(text):
    """The `python` blocks as one script, in which each line has its number on the page."""
    script = ""
    for block in FENCED.finditer(text):
        if block[1] == "python":
            script += "\n" * (text.count("\n", 0, block.start(2)) - script.count("\n"))
            script += textwrap.dedent(block[2])
    return script


def test_blocks_keep_their_line_numbers_and_fragments_are_left_out():
    page = "text\n```python\na\n```\n```py\nb\n```\n- item\n  ```python\n  c\n  ```\n"
    assert script_of(page) == "\n\na\n\n\n\n\n\n\nc\n"


# Two further analyses try the code of a page as well as 24 do, in a fraction of the time.
BRISKLY = """import runpy, sys, fsdfem.stochastic.cells.local as local
local.FURTHER_ANALYSES = 2
runpy.run_path(sys.argv[1], run_name="__main__")"""


def run_script(code, page, tmp_path):
    script, folder = tmp_path / "page.py", tmp_path / "work"
    script.write_text(code, encoding="utf-8")
    shutil.copytree(ROOT / "meshes", folder / "meshes")
    shutil.copytree(ROOT / "tests" / "tutorials", folder / "meshes", dirs_exist_ok=True)  # coarser
    run = subprocess.run(
        [sys.executable, "-X", "utf8", *["-c", BRISKLY] * ("local_reliability" in code), script],
        cwd=folder,
        env={**os.environ, "MPLBACKEND": "agg"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=900,  # the first page to run may have to compile every kernel
    )
    assert run.returncode == 0, run.stderr.replace(str(script), page)


# Each tutorial's mesh, and what must hold after its script. The footing's β has a closed form.
TUTORIALS = {
    "docs/tutorials/slope-with-water.md": ("bank", "answer.converged and 0 < answer.pf < 0.01"),
    "docs/tutorials/supported-tunnel.md": ("tunnel", "0 < result.members['ring 1'].pf < 0.01"),
    "docs/tutorials/footing.md": ("footing", "0 < bearing.beta - 3.003 < bearing.beta_error"),
}


@pytest.mark.parametrize(
    "page", [page for page, text in PAGES.items() if script_of(text) and page not in TUTORIALS]
)
def test_the_code_of_a_page_runs(page, tmp_path):
    run_script(script_of(PAGES[page]), page, tmp_path)


@pytest.mark.parametrize("page", TUTORIALS)
def test_a_tutorial_goes_from_its_mesh_to_a_report_in_under_40_lines(page, tmp_path):
    (name, outcome), text = TUTORIALS[page], PAGES[page]
    assert (ROOT / "meshes" / f"{name}.geo").read_text(encoding="utf-8") in text
    assert sum(b[2].count("\n") for b in FENCED.finditer(text) if b[1] == "python") < 40
    assert repr(fs.read_mesh(ROOT / "meshes" / f"{name}.msh")) in text
    run_script(f"{script_of(text)}assert {outcome}\n", page, tmp_path)
    reports = list(tmp_path.glob("work/*.html"))
    assert reports and all("Pf" in report.read_text(encoding="utf-8") for report in reports)


def test_links_lead_to_files():
    broken = [
        (page, link)
        for page, text in PAGES.items()
        for link in re.findall(r"\]\(([^)#:\s]+)[)#]", re.sub("`.*?`", "", FENCED.sub("", text)))
        if not ((ROOT / page).parent / unquote(link)).exists()
    ]
    assert not broken


def test_the_api_page_lists_every_public_name():
    listed = set(re.findall(r"`(\w+)", PAGES["docs/api.md"]))
    assert not set(fs.__all__) - listed
