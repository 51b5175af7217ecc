"""A model made ready to run, and the loop over its stages."""

import math
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import Self

from ...base.arrays import Array
from ...base.errors import ConvergenceError, InputError
from ...base.progress import progress
from ...linalg.solvers import make_solver
from ..model.footprint import require_room
from ..model.inputs import Direction, Inputs
from ..model.model import Model
from ..model.parameters import check_inputs
from ..model.timeline import step_count
from ..space.assembly import Assembly
from ..space.geometry import Geometry
from ..stages.loading import Loading
from ..stages.plan import Plan, plan_stages
from ..stages.state import State
from .body import Body, System
from .newton import TOLERANCE
from .sensitivity import Derivatives
from .steps import SMALLEST_STEP, Collapse, StageRun, Taken, take_steps

__all__ = ["Analysis", "Collapse", "StageRun", "Taken"]


class Analysis:
    """What does not depend on the inputs: geometry, supports, patterns and solvers.

    With `keep_solvers`, every stage's pattern and symbolic factorisation serve all runs. Otherwise
    only the current one is held. Close it, or use it in a `with` block, to free the solvers.
    `check=False` is for a model that another analysis has checked, as in a worker.
    """

    def __init__(
        self, model: Model, solver: str = "auto", keep_solvers: bool = False, check: bool = True
    ):
        if not isinstance(model, Model):
            raise InputError(f"the model is a {type(model).__name__}; make one with Model(...)")
        require_room(model)
        self.model = model._for_analysis()
        self.geometry = Geometry(model.mesh, model.mean_dilatation, model.axisymmetric)
        self.plans = plan_stages(self.model, self.geometry, check)
        self._method, self._keep = solver, keep_solvers
        self._systems: list[tuple[Plan, bool, System]] = []

    def run(
        self,
        inputs: Inputs | None = None,
        directions: Sequence[Direction] = (),
        path: Sequence[Sequence[Taken]] | None = None,
        shortest_last_step: float = SMALLEST_STEP,
        room: float = math.inf,
        near: Sequence[Sequence[Taken]] = (),
        controlled: bool = True,
        load_last: bool = True,
        tolerance: float = TOLERANCE,
        derivatives: Derivatives | None = None,
        frugal: bool = False,
    ) -> Generator[StageRun, None, None]:
        """Solve stage after stage, with derivatives along `directions`, or raise `Collapse`.

        `path`, the steps of each stage from an earlier run with these inputs, is retraced without
        iterating. The last stage gives up at steps under `shortest_last_step` of those asked for,
        and the others at a sixteenth of that.
        There is `room` for so many directions; see `Derivatives`. `near` holds the steps of a run
        with other inputs, from which Newton's method starts where the steps are the same. Steps
        are `controlled` for their error in each stage that leaves their number open. Without
        `load_last`, the last stage is begun and its steps are left to the caller. `tolerance`
        is that of Newton's method. `derivatives` are carried in place of those along `directions`,
        which then only say for how many right-hand sides to choose the solvers. A `frugal` run
        promises that nothing is solved after the last step.
        """
        inputs = inputs or Inputs(self.model.realisation)
        self.check(inputs)
        for _, _, system in self._systems:
            system.solver.forget()
        state, derivatives = (
            State.at_rest(self.plans[0]),
            derivatives or Derivatives(directions, room),
        )
        scale: Array | float = 0.0
        with progress("Solving", len(self.plans)) as advance:
            for index, plan in enumerate(self.plans):
                loading = Loading(plan, inputs, state)
                derivatives.begin(loading)
                system = self.system(plan, inputs, len(directions))
                body = Body(plan, system, inputs, state)
                if frugal and plan is self.plans[-1] and plan.is_linear:
                    body.solves_once = step_count(plan.stage, (m for m, _ in plan.materials)) == 1
                run = StageRun(body, loading, derivatives, scale, tolerance)
                share = 1.0 if plan is self.plans[-1] else 1 / 16
                shortest = max(share * shortest_last_step, SMALLEST_STEP)
                known = path[index] if path else (), near[index] if index < len(near) else ()
                if load_last or plan is not self.plans[-1]:
                    take_steps(run, *known, advance, shortest, controlled)
                for finished in (state, *(each.state for each in derivatives.lanes)):
                    finished.end(plan)
                scale = run.scale
                yield run
                if plan is not self.plans[-1]:
                    run.body.release()

    def resume(self, inputs: Inputs, reached: State) -> StageRun:
        """The last stage under these inputs, in a copy of the state that another run reached."""
        self.check(inputs)
        plan, state = self.plans[-1], reached.copy()
        loading, system = Loading(plan, inputs, state), self.system(plan, inputs)
        state.restore(reached)  # the stage has begun already
        system.solver.forget()
        return StageRun(Body(plan, system, inputs, state), loading, Derivatives(()), 0.0)

    def stands(self, inputs: Inputs, stage: str) -> bool:
        """Whether weaker ground with associated flow, whose solve is convex, carries the stage.

        If so, a `Collapse` in that stage was only a failure of the solve.
        """
        davis = replace(inputs, davis=True)
        solids = next(plan.groups[0] for plan in self.plans if plan.stage.name == stage)
        try:
            if solids.is_symmetric(inputs) or not solids.is_symmetric(davis):
                return False
            runs = self.run(davis, shortest_last_step=1 / 4, controlled=False, tolerance=1e-6)
            return any(run.body.plan.stage.name == stage for run in runs)
        except (ConvergenceError, InputError):
            return False

    def keep_preconditioners(self) -> None:
        """Let each later run start from the factors or the multigrid that the last one left."""
        for _, _, system in self._systems:
            system.solver.keep()

    def check(self, inputs: Inputs) -> None:
        """Refuse inputs that put a material outside its physical range."""
        check_inputs(self.model, inputs)

    def system(self, plan: Plan, inputs: Inputs, right_hand_sides: int = 1) -> System:
        """The pattern and the solver of a stage."""
        symmetric = all(group.is_symmetric(inputs) for group in plan.groups)
        for known, known_symmetric, system in self._systems:
            alike = known.region is plan.region and known_symmetric == symmetric
            alike = alike and len(known.stage.elements) == len(plan.stage.elements)
            if alike and known.dofs.same_as(plan.dofs):
                return system
        if not self._keep:
            self.close()
        linear = all(each.is_linear for each in self.plans)
        assembly = Assembly(plan.region, plan.groups, plan.dofs, may_fold=symmetric and linear)
        structure = assembly.structure(symmetric, all(group.is_definite for group in plan.groups))
        solver = make_solver(structure, self._method, max(right_hand_sides, 1))
        self._systems.append((plan, symmetric, System(assembly, solver)))
        return self._systems[-1][2]

    def close(self) -> None:
        while self._systems:
            self._systems.pop()[2].solver.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
