"""Mesh every Gmsh source in meshes/. It needs the extra `gmsh`.

The tutorials' tests run on coarser meshes, which are made again too.
"""

from pathlib import Path

import gmsh

from fsdfem.base.files import atomic_path

ROOT = Path(__file__).resolve().parents[1]
_COARSER = 1.8


def make(source: Path, target: Path, size_factor: float = 1.0) -> None:
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Verbosity", 2)
        gmsh.open(str(source))
        gmsh.option.setNumber("Mesh.MeshSizeFactor", size_factor)
        if size_factor > 1:  # a curved wall may fold a large cell
            gmsh.option.setNumber("Mesh.HighOrderOptimize", 2)
        gmsh.model.mesh.generate(3)
        with atomic_path(target) as draft:
            gmsh.write(str(draft))
    finally:
        gmsh.finalize()
    print(f"wrote {target.relative_to(ROOT)}")


def main() -> None:
    for source in sorted(ROOT.glob("meshes/*.geo")):
        make(source, source.with_suffix(".msh"))
        if (coarse := ROOT / "tests" / "tutorials" / f"{source.stem}.msh").exists():
            make(source, coarse, _COARSER)


if __name__ == "__main__":
    main()
