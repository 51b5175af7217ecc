"""Why Jianshan differs from its paper: python -m benchmarks.jianshan_causes [WORD ...].

Each row changes one thing in the example, on a first-order map that is two cells thick. Words pick
the rows whose names hold them. A row is no better a model for coming nearer to the paper.
"""

import argparse
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

import fsdfem as fs
from fsdfem.examples import jianshan


@dataclass(frozen=True)
class Variant:
    """By default, the example. Without a `k0`, gravity is switched on in the finished slope."""

    size: float = 50
    depth: float = jianshan.FOUNDATION
    k0: float | None = 0.7
    law: Any = fs.Lognormal
    cone: str = "inscribed"
    damage: fs.FuzzyDamage = fs.FuzzyDamage()  # noqa: RUF009


VARIANTS = {
    "Nothing": Variant(),
    "Cells of 100 m": Variant(size=100),
    "Cells of 25 m": Variant(size=25),
    "K0 of 0.5": Variant(k0=0.5),
    "K0 of 1": Variant(k0=1.0),
    "Gravity on the finished slope": Variant(k0=None),
    "50 m of rock under the floor": Variant(depth=50),
    "The equal-area cone": Variant(cone="equal-area"),
    "The outer cone": Variant(cone="outer"),
    "Normal variables": Variant(law=fs.Normal),
    "No crushing pressure, as printed": Variant(damage=fs.FuzzyDamage(crushing_pressure=0)),
}


def build(variant: Variant) -> fs.Model:
    rocks = {}
    for name, means in jianshan.MEANS.items():
        given = zip(jianshan.PARAMETERS, means, jianshan.COVS[name.split()[0]], strict=True)
        random = {parameter: variant.law(mean, cov=cov) for parameter, mean, cov in given}
        rocks[name] = fs.DruckerPrager(
            **random, cone=variant.cone, correlation=jianshan.CORRELATION
        )
    model = fs.Model(jianshan.make_mesh(variant.size, 2, variant.depth), rocks, units="m-kN")
    model.fix("base")
    model.fix("sides", "normal")
    if variant.k0 is None:
        model.excavate(jianshan.CUTS)
        return model
    model.geostatic(variant.k0)
    for cut in jianshan.CUTS:
        model.stage(cut)
        model.excavate(cut)
    return model


def row(result: fs.Result) -> list[str]:
    """The paper's β is a distance, so its Pf* is that of |β*|."""
    x, _, z = result.mesh.centroids[np.nanargmax(result["pf_star"])]
    volumes = result.mesh.volumes * result.active
    return [
        f"{np.nanmax(result['pf_star']):.2f}",
        f"{x - jianshan.TOE:.0f}, {z:.0f}",
        f"{np.nanmax(result['pf']):.2f}",
        f"{np.nanmax(ndtr(-np.abs(result['beta_star']))):.2f}",
        f"{volumes[result['pf_star'] > 0.4].sum() / volumes.sum():.1%}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", metavar="WORD")
    words = parser.parse_args().words
    warnings.simplefilter("ignore", fs.FsdfemWarning)  # of the iron ore's scatter
    header = "largest Pf*", "from the toe", "largest Pf", "by |β*|", "above 0.4"
    print(f"{'what changes':36}" + "".join(f"{name:>14}" for name in header))
    for name, variant in VARIANTS.items():
        if not words or any(word in name for word in words):
            statistics = fs.perturb(build(variant))
            result = fs.local_reliability(statistics, damage=variant.damage, refine=False)
            print(f"{name:36}" + "".join(f"{x:>14}" for x in row(result)), flush=True)


if __name__ == "__main__":
    main()
