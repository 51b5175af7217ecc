"""fsdfem as a contender."""

from functools import cache, partial
from typing import Any

import numpy as np

import fsdfem as fs
from fsdfem.fem.model.inputs import Inputs
from fsdfem.fem.solver import sensitivity
from fsdfem.fem.solver.analysis import Analysis
from fsdfem.fem.solver.body import Body
from fsdfem.fem.space import assembly as storage
from fsdfem.fem.space.assembly import Assembly
from fsdfem.fem.space.supports import DofMap
from fsdfem.fem.stages.loading import Loading
from fsdfem.fem.stages.state import State
from fsdfem.linalg import mkl
from fsdfem.linalg.solvers import make_solver

from . import problem as given
from .problem import Answer, Problem, Work

_STRIPS = 60


def model_of(problem: Problem, plastic: bool = False) -> fs.Model:
    elastic: dict[str, Any] = {
        "E": given.YOUNG,
        "nu": given.POISSON,
        "unit_weight": given.UNIT_WEIGHT,
    }
    strength: dict[str, Any] = {"c": given.COHESION, "phi": given.FRICTION}
    material = fs.DruckerPrager(**elastic, **strength) if plastic else fs.Elastic(**elastic)
    model = fs.Model(fs.Mesh(problem.points, {problem.cell: problem.cells}), material)
    model.stage("weight", steps=1)  # as the peers do
    for axis, letter in enumerate("xyz"):
        model.fix(partial(problem.holds, axis), letter)
    return model


def _body_at_rest(problem: Problem) -> Body:
    analysis = Analysis(model_of(problem))
    plan, inputs = analysis.plans[0], Inputs()
    body = Body(plan, analysis.system(plan, inputs), inputs, State.at_rest(plan))
    body.respond(body.increment, 0.0)
    return body


def assemble(problem: Problem) -> Work:
    """From each point's Jacobian and tangent to the matrix of all nodes, with its pattern."""
    body = _body_at_rest(problem)
    dofs = DofMap(body.region, [])

    def work() -> Answer:
        assembly = Assembly(body.region, body.plan.groups, dofs)
        assembly.renew(body.trials)
        matrix = assembly.structure(True).blocks(assembly.values)
        movement = dofs.reduce(given.trial_movement(problem))
        return lambda: np.array(movement @ (matrix @ movement))

    return work


@cache
def _load_solver(method: str) -> None:
    """The warm-up mesh is too small to call for the one that the real mesh gets."""
    model = model_of(given.slope("hexahedron", (15, 10, 9), 1))
    direct = "pardiso" if method == "direct" and mkl.library() else "scipy"
    for fewest in (0, storage.FEWEST_LINKS_TO_FOLD):
        storage.FEWEST_LINKS_TO_FOLD = fewest
        fs.solve(model, solver=direct if method == "direct" else "iterative")


def _solve(problem: Problem, solver: str, plastic: bool) -> Work:
    model = model_of(problem, plastic)
    _load_solver(solver)
    solver = "scipy" if problem.warm_up else solver  # or the small mesh would load PARDISO

    def work() -> Answer:
        result = fs.solve(model, solver=solver)
        result["stress"]
        return lambda: result["displacement"]

    return work


linear = partial(_solve, solver="auto", plastic=False)
linear_direct = partial(_solve, solver="direct", plastic=False)
plastic = partial(_solve, solver="auto", plastic=True)
plastic_direct = partial(_solve, solver="direct", plastic=True)


def _bare(
    problem: Problem, method: str, strips: int = 1, tolerance: float = given.TOLERANCE
) -> Work:
    """The linear solver alone, given the matrix and the weight of each strip as a load."""
    _load_solver(method)
    body = _body_at_rest(problem)
    assembly, dofs = body.system.assembly, body.dofs
    assembly.renew(body.trials)
    weight = dofs.reduce(Loading(body.plan, body.inputs, body.state).force_at(1.0))
    loads = np.zeros((len(weight), strips))
    loads[np.arange(len(weight)), np.arange(len(weight)) * strips // len(weight)] = weight

    def work() -> Answer:
        solver = make_solver(assembly.structure(True), method, strips)
        solver.update(assembly.values)
        unknowns = solver.solve(loads, tolerance)
        return lambda: dofs.expand(unknowns).squeeze()

    return work


bare_solver = partial(_bare, method="auto")
bare_direct = partial(_bare, method="direct")
_block_as_in_perturb = partial(_bare, strips=_STRIPS, tolerance=sensitivity.TOLERANCE)
many_loads_iterative = partial(_block_as_in_perturb, method="iterative")
many_loads_direct = partial(_block_as_in_perturb, method="direct")


def first_use(solver: str) -> None:
    fs.solve(model_of(given.slope("hexahedron", (15, 10, 9), 1), plastic=True), solver=solver)
