"""The result of a strength reduction."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.errors import InputError
from ...base.files import PathLike
from ...base.units import with_unit
from ...results.fields import Field, unknown
from ...results.findings import share_table
from ...results.record import Record, Table
from ...uncertainty.quantities import Affine, RandomInput, variable_of
from ..members.family import SECTION
from ..output.solution import Solution
from ..output.waters import waters
from ..solid.points import TWICE_SHEAR
from ..solver.analysis import StageRun
from .accuracy import ErrorBar
from .continuation import Continuation
from .mechanism import extent_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SHOWN = 15  # derivatives in the summary


class Curve(NamedTuple):
    """The path of a search for collapse, with one entry for each step.

    Attributes:
        displacement: The largest movement since the search began.
        factor: The factor at that movement.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 60)
        >>> print(f"{fs.strength_reduction(model).curve.factor[-1]:.2f}")
        1.67
    """

    displacement: Array
    factor: Array


class SafetyFactor(Solution):
    """The safety factor of a model, and a `Solution` with the fields at its collapse.

    The field `mechanism` is the movement in the last step, and `mechanism_shear` its shear strain.
    Each is scaled to a largest value of 1.

    Attributes:
        factor: F, with the random inputs at their means.
        factor_error: The estimated error that the mesh leaves in `factor`, in the same units.
        converged: False if the plateau was not reached, so that the factor is only a lower bound.
        derivatives: ∂F/∂x, by the variables' names.
        curve: The `Curve` of the search.
        levels: A `MeshLevel` for each mesh that was solved.
        mechanism_kind: "general", "skin", "local" or "none".
        mechanism_volume: The volume that moves, or in 2D the area.
        mechanism_depth: Its greatest distance from the free surface.

    Example:
        >>> import fsdfem as fs
        >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
        >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 60)
        >>> safety = fs.strength_reduction(model)
        >>> print(f"{safety.factor:.2f}", safety.converged)
        1.67 True
    """

    def __init__(
        self,
        run: StageRun,
        record: Record,
        factor: float,
        converged: bool,
        path: Continuation | None,
        sources: dict[str, RandomInput],
        sensitivities: Array,
        bar: ErrorBar,
    ):
        record.waters = waters(run.body.plan, run.body.inputs)
        super().__init__(run, record)
        self.factor, self.converged, self._sources = factor, converged, sources
        self.derivatives = dict(zip(sources, map(float, sensitivities), strict=True))
        displacements, logs = (path.displacements, path.log_factors) if path else ([], [])
        self.curve = Curve(np.array(displacements), np.exp(logs))
        record.headline["safety factor F"] = factor if converged else f"at least {factor:.4g}"
        self.factor_error, self.levels = bar.error, bar.levels
        if np.isfinite(bar.error):
            record.headline["error of F from the mesh"] = float(f"{bar.error:.2g}")
        if len(bar.levels) > 1:
            meshes = ", ".join(f"{each.factor:.4g} on {each.cells:,} cells" for each in bar.levels)
            record.assumptions.append(f"F is extrapolated from {meshes}.")
        if len(sources) <= _MOST_SHOWN and np.isfinite(sensitivities).all():
            record.headline |= {f"∂F/∂({name})": rate for name, rate in self.derivatives.items()}
        terms = any(type(source) is RandomInput for source in sources.values())  # of a field
        if sensitivities.any() and np.isfinite(sensitivities).all() and not terms:
            record.findings.append(self._importance())

        region, moved = run.body.region, path is not None and path.steps and np.isfinite(factor)
        if self.member_values and moved:
            record.assumptions.append(
                "The members' forces are those of ground that flows, and grow without bound in a "
                "member that stays elastic; use solve for their working loads."
            )
        if path and moved and path.only_members_move:
            record.headline["mechanism"] = "a member slides through ground that stands"
            moved = False
        movement = path.steps[-1].increment if path and moved else np.zeros_like(run.body.increment)
        movement = movement[: self.mesh.n_points]
        strain = region.geometry.cell_mean(region.strain(movement, np.zeros((region.n_points, 6))))
        strain[:, :3] -= strain[:, :3].mean(axis=1, keepdims=True)
        shear = np.sqrt(strain**2 @ TWICE_SHEAR)
        movement = movement[:, : self.mesh.dim] / (np.linalg.norm(movement, axis=1).max() or 1)
        shear /= shear.max() or 1
        self.extent = extent_of(run.body.plan, movement, shear)
        self.mechanism_kind, self.mechanism_depth, self.mechanism_volume, _ = self.extent
        if self.mechanism_kind != "none":
            record.headline["depth of the mechanism"] = float(f"{self.mechanism_depth:.3g}")
            record.headline["volume that moves"] = float(f"{self.mechanism_volume:.3g}")
        movement[self._absent["point"]] = shear[self._absent["cell"]] = np.nan
        self.fields["mechanism"] = Field("point", movement)
        self.fields["mechanism_shear"] = Field("cell", shear)

    def _used(self, utilisation: Array) -> Array:
        """How far a bar has gone past its limit only tells how long the search ran."""
        capped = np.minimum(utilisation, 1.0)
        capped[:, SECTION] = utilisation[:, SECTION]
        return capped

    def _importance(self) -> Table:
        """Each input's part is the variance that it would cause alone, to first order."""
        changes = {
            name: rate * float(np.mean(self._sources[name].marginal.std))
            for name, rate in self.derivatives.items()
        }
        total = sum(change**2 for change in changes.values()) or 1.0
        shares = {name: change**2 / total for name, change in changes.items()}
        columns = {"∂F/∂x": self.derivatives, "change of F by one std": changes}
        title = "Variables that matter to F, to first order"
        if any(source.marginal is not source for source in self._sources.values()):
            title += ", with a random field shifted as a whole"
        return share_table(title, shares, **columns)

    def derivative(self, variable: Any) -> float:
        """Give the derivative of the factor by a random variable.

        Args:
            variable: The distribution object that the model uses, or its name. A random field is
                shifted as a whole.

        Returns:
            ∂F/∂x, for a unit of the variable.

        Example:
            >>> import fsdfem as fs
            >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
            >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 60)
            >>> print(f"{fs.strength_reduction(model).derivative(clay.c):.3f}")  # 2 / 60
            0.033
        """
        if isinstance(variable, str):
            if variable not in self.derivatives:
                raise unknown("variable", variable, self.derivatives)
            return self.derivatives[variable]
        wanted = variable_of(variable)
        for name, source in self._sources.items():
            if source is wanted:
                scale = variable.scale if isinstance(variable, Affine) else 1.0
                return self.derivatives[name] / scale
        raise InputError(
            f"{variable!r} is not a variable of the model; give the very distribution object that "
            f"the model uses, or one of the names {', '.join(self._sources) or '(it has none)'}"
        )

    def extra_arrays(self) -> dict[str, Array]:
        return {
            "factor": np.array(self.factor),
            "factor_error": np.array(self.factor_error),
            "curve": np.array(self.curve),
        }

    def plot_curve(self, path: PathLike | None = None, ax: Any = None) -> "Figure":
        """Draw the factor against the displacement, which shows whether it has levelled off.

        Args:
            path: The picture's file, such as "name.png" or "name.pdf". Without it the picture is
                shown on the screen.
            ax: Matplotlib axes to draw on. By default a new figure is made.

        Returns:
            The matplotlib figure.

        Example:
            >>> import fsdfem as fs
            >>> clay = fs.MohrCoulomb(1e4, 0.3, c=fs.Lognormal(50, cov=0.2), phi=0, name="clay")
            >>> model = fs.Model(fs.box((1, 1), 1, "quad8"), clay)
            >>> model.fix(["xmin", "ymin"], "normal")
            >>> model.pressure("ymax", 60)
            >>> figure = fs.strength_reduction(model).plot_curve("curve.png")
        """
        from ...results.pictures.figures import drawing, figure_of

        with drawing(path, ax, 1.8) as axes:
            axes.plot(*self.curve, marker="o", markersize=4)
            movement = "largest displacement since the reduction began"
            axes.set(xlabel=with_unit(movement, self.unit("displacement")), ylabel="factor F")
            title = f"{self.record.title}: F {'=' if self.converged else '≥'} {self.factor:.3f}"
            if len(self.levels) > 1:
                title += f",\nextrapolated from {self.levels[-1].factor:.3f} on the finest mesh"
            axes.set_title(title)
            axes.grid(alpha=0.3)
        return figure_of(axes)
