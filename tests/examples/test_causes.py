"""The tables of causes must start from the examples' own models."""

import numpy as np
import pytest

import fsdfem as fs
from benchmarks import houziyan_causes, jianshan_causes
from fsdfem.examples import houziyan, jianshan


def test_the_dam_that_is_varied_is_the_example():
    varied = houziyan_causes.build(houziyan_causes.Variant(lifts=6, columns=1))
    own = houziyan.dam(lifts=6, columns=1, solid=False)
    np.testing.assert_allclose(fs.solve(varied)["stress"], fs.solve(own)["stress"], atol=1e-3)


def test_a_slab_that_yields_keeps_to_the_tension_of_mohr_coulomb():
    """In plane strain the inscribed cone has Mohr-Coulomb's strength."""
    result = fs.solve(houziyan.dam({"slab": houziyan.yielding_slab()}, 13, 2, solid=False))
    stress = result["principal_stress"][result.mesh.select_cells(houziyan.SLABS)]
    most, _, least = stress[stress[:, 0].argmax()]
    sine = np.sin(np.radians(54.9))
    strength = (2 * 3180 * np.sqrt(1 - sine**2) + least * (1 - sine)) / (1 + sine)
    assert 0.8 * strength < most < 1.001 * strength


@pytest.mark.filterwarnings("ignore:first order is trusted")
def test_the_pit_that_is_varied_is_the_example():
    varied = fs.perturb(jianshan_causes.build(jianshan_causes.Variant(size=150)))
    own = fs.perturb(jianshan.make_model(jianshan.make_mesh(150)))
    assert np.nanmax(own["displacement"][:, 2]) > 0.04  # the floor is free to heave
    np.testing.assert_allclose(varied["stress_std"], own["stress_std"], atol=1e-3)
