"""The choice of a linear solver."""

import os

from ..base import memory
from ..base.errors import InputError
from ..jit.rows import WIDTH
from . import mkl
from .backends import Backend, best_backend, require_room
from .banded import Banded
from .direct import DirectSolver
from .ordering import NodeGraph
from .pardiso import Pardiso
from .system import LinearSolver, SingularMatrixError, Structure

__all__ = [
    "METHODS",
    "LinearSolver",
    "NodeGraph",
    "SingularMatrixError",
    "Structure",
    "make_solver",
]

METHODS = ("auto", "direct", "iterative", "pardiso", "scipy")
# Factorisations cheaper than this are not worth compiling the multigrid kernels for.
_CHEAP_FACTORISATION = 0.1e9
_CHEAP_FOR_MANY = 0.15e9  # several panels need more kernels, and gain less from them
_NEWTON_ITERATIONS = 3


def make_solver(
    structure: Structure, method: str = "auto", right_hand_sides: int = 1
) -> LinearSolver:
    """A solver for matrices of this structure, each with about so many right-hand sides.

    The variable FSDFEM_SOLVER stands in for "auto". There "scipy" means as if MKL were absent.
    """
    preset = os.environ.get("FSDFEM_SOLVER", "").strip().lower() or "auto"
    for what, value in (("solver", method), ("FSDFEM_SOLVER", preset)):
        if value not in METHODS:
            raise InputError(f"{what} is {value!r}; give one of {', '.join(METHODS)}")
    use_mkl = "scipy" not in (method, preset)
    if method == "auto" and preset != "scipy":
        method = preset
    if method == "pardiso" and not mkl.library():
        raise InputError('the solver "pardiso" needs MKL; run `pip install mkl` or use "auto"')
    if not structure.size:
        return DirectSolver(structure, Banded)
    if not structure.displacements and method in ("auto", "iterative"):
        method = "direct"
    if method == "iterative":
        from .iterative import IterativeSolver

        return IterativeSolver(structure, use_mkl, right_hand_sides)
    backend = Pardiso if method == "pardiso" else best_backend(structure, use_mkl)
    if method == "auto" and (solver := _multigrid(structure, backend, use_mkl, right_hand_sides)):
        return solver
    require_room(backend, structure)
    return DirectSolver(structure, backend)


def _multigrid(
    structure: Structure, backend: Backend, use_mkl: bool, columns: int
) -> LinearSolver | None:
    """A solver that starts with multigrid, if that looks cheaper or a factor would not fit."""
    direct = backend.estimate_cost(structure)
    fits = memory.fits(direct.memory)
    cheap = _CHEAP_FOR_MANY if columns > WIDTH else _CHEAP_FACTORISATION
    if fits and (structure.graph.plane or direct.factorise < cheap):
        return None
    from .adaptive import AdaptiveSolver, direct_cost, first_cost
    from .iterative import IterativeSolver

    cost = IterativeSolver.estimate_cost(structure, columns)
    factorising = first_cost(direct) + 3 * direct.solving(columns)
    iterating = cost.factorise + cost.usual(columns, 1e-8)
    if columns > 1:  # a block of sensitivities follows a few iterations of Newton's method
        factorising += _NEWTON_ITERATIONS * direct_cost(direct, 1)
        iterating += _NEWTON_ITERATIONS * cost.usual(1, 1e-3)
    if fits and factorising < iterating:
        return None
    return AdaptiveSolver(IterativeSolver(structure, use_mkl, columns), backend)
