"""The CPU time of the demo's pictures: its report, and twelve PNG files.

It also runs on release a7f5643, if that is first on PYTHONPATH and this file is run as a script.
"""

import inspect
import tempfile
import time
from pathlib import Path

import fsdfem as fs
from fsdfem.examples.jianshan import make_mesh, make_model


def draw(model: fs.Model, result: fs.Result, out: Path) -> None:
    model.plot(out / "model.png")
    result.plot("pf_star", out / "solid.png")
    damages = "damage_mean", "damage_mean_equivalent", "damage_std_equivalent"
    for name in (*damages, "beta", "beta_star", "pf_star"):
        result.plot(name, out / f"{name}.png", slice="y")
    for name in ("stress_mean", "stress_var"):
        result.plot(name, out / f"{name}.png", component="xx", slice="y")
    for axis in "xz":
        result.plot("displacement_mean", out / f"{axis}.png", component=axis, slice="y")


def timings(size: float = 25) -> dict[str, float]:
    """Seconds for the "report", the "files" and "all", on cells of this `size`.

    The first call of a process includes the loading of Matplotlib and VTK, as the demo does.
    """
    model = make_model(make_mesh(size))
    refines = "refine" in inspect.signature(fs.local_reliability).parameters
    options: dict = {"refine": False} if refines else {}
    result = fs.local_reliability(fs.perturb(model), damage=fs.FuzzyDamage(), **options)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        result.write(Path(folder, "report.html"))
        written = time.process_time()
        draw(model, result, Path(folder))
        drawn = time.process_time()
    return {"report": written - start, "files": drawn - written, "all": drawn - start}


if __name__ == "__main__":
    print(", ".join(f"{name} {seconds:.1f} s" for name, seconds in timings().items()))
