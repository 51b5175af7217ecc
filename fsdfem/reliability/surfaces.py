"""Response surfaces: cheap stand-ins for a costly function of named variables."""

import inspect
import itertools
import keyword
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import Array
from ..base.checks import Seed, brief, finite_array, generator, one_of, whole
from ..base.errors import InputError
from ..uncertainty.sampling import standard_normals
from .problem import Correlation, Function, Problem, Variables, check_names

Responses = ArrayLike | Mapping[str, ArrayLike]

_ORTHOGONAL_REACH = 3.0
_BLOCK_VALUES = 2**21


def orthogonal_array(factors: int) -> Array:
    """Rows of -1, 0 and 1 in which any two columns show all nine pairs equally often."""
    power = next(k for k in itertools.count(1) if (3**k - 1) // 2 >= factors)
    rows = np.array(list(itertools.product(range(3), repeat=power)))
    forms = [row for row in rows[1:] if row[np.flatnonzero(row)[0]] == 1]
    forms.sort(key=lambda row: (np.count_nonzero(row) > 1, -np.count_nonzero(row)))
    return (rows @ np.transpose(forms[:factors]) + 1) % 3 - 1.0


class _Surface:
    """Fitted to `points`, {name: n values}, and `responses`, whose last axis runs over them.

    Call it with the same names. `r2` measures the fit to its own points; `efficiency` is the
    Nash-Sutcliffe efficiency on the fresh points of `train`, and `None` without them.
    """

    def __init__(self, points: Mapping[str, ArrayLike], responses: Responses):
        self.names = check_names(points, "points")
        self._keys = list(responses) if isinstance(responses, Mapping) else None
        x, y = self._checked(points, responses)
        self._shape, self._live = y.shape[:-1], np.ptp(x, axis=0) > 0
        self._centre, self._scale = x.mean(axis=0)[self._live], x.std(axis=0)[self._live]
        if not self._live.any():
            raise InputError("the points are all the same; spread them over the variables' ranges")
        self._fit(self._scaled(x), y.reshape(-1, len(x)).T)
        self.r2 = self.nash_sutcliffe(points, responses)
        self.efficiency: Any = None

    @classmethod
    def train(
        cls,
        function: Function,
        variables: Variables,
        correlation: Correlation = None,
        n: int | None = None,
        seed: Seed = None,
        *,
        design: str = "lhs",
        tests: int = 25,
        **options: Any,
    ) -> Self:
        """Run a costly function on a design, fit a surface to it, and judge that on more runs.

        Args:
            function: A function of the variables by name.
            variables, correlation: The random variables, as in `form`.
            n: The number of points of a Latin hypercube; by default (d + 1)(d + 2) + 10 d for d
                variables.
            seed: A whole number that makes the random numbers repeat. By default they differ from
                call to call.
            design: "lhs" for that hypercube, or "orthogonal" for an array of three levels, at 0 and
                ±3 in standard normal space.
            tests: The number of further runs that give the `efficiency`; 0 for none.
            **options: Those of the surface's class, such as `cross_terms`.

        Returns:
            The surface.

        Example:
            >>> import fsdfem as fs
            >>> variables = {"x": fs.Normal(3, std=1)}
            >>> surface = fs.QuadraticSurface.train(lambda x: x**2, variables, seed=1)
            >>> print(f"{surface(x=4):.1f} {surface.efficiency:.3f}")
            16.0 1.000
        """
        problem, random = Problem(function, variables, correlation), generator(seed)
        dim, user = problem.dim, problem.states.functions[0]
        if dim == 0 or len(problem.states.functions) > 1:
            raise InputError("train needs one function, of at least one random variable")
        if inner := sorted(set(problem.joint.names) - set(problem.variable_names)):
            raise InputError(
                f"{inner[0]} is inside a formula; give each variable a name of its own"
            )
        tests = 0 if tests == 0 else whole(tests, "tests", least=2)
        if one_of(design, "design", ("lhs", "orthogonal")) == "lhs":
            count = (dim + 1) * (dim + 2) + 10 * dim if n is None else n
            x = problem.joint.from_standard(standard_normals(count, dim, "lhs", random))
        else:  # each variable keeps its three levels, whatever its correlations
            levels = _ORTHOGONAL_REACH * orthogonal_array(dim).T
            x = np.transpose(
                [m.from_normal(z) for m, z in zip(problem.joint.marginals, levels, strict=True)]
            )

        def points(x: Array) -> dict[str, Array]:
            columns = problem.columns(x)
            return {name: columns[name] for name in problem.joint.names}

        def run(x: Array) -> Responses:
            values = user(problem.columns(x), len(x)).reshape(*user.shape, len(x))
            return dict(zip(user.keys, values, strict=True)) if user.keys else values

        cls(points(x), np.zeros(len(x)), **options)  # refuse a poor design before paying for it
        surface = cls(points(x), run(x), **options)
        if tests:
            fresh = problem.joint.from_standard(standard_normals(tests, dim, "lhs", random))
            surface.efficiency = surface.nash_sutcliffe(points(fresh), run(fresh))
        return surface

    def __call__(self, **values: ArrayLike) -> Any:
        columns = np.broadcast_arrays(*self._columns(values))
        y = self._predict(self._scaled(np.stack(columns, axis=-1).reshape(-1, len(columns))))
        return self._named(y.reshape(self._shape + columns[0].shape))

    @property
    def __signature__(self) -> inspect.Signature:
        """Shows the reliability methods which variables this surface takes."""
        kind = inspect.Parameter
        if all(name.isidentifier() and not keyword.iskeyword(name) for name in self.names):
            return inspect.Signature([kind(name, kind.KEYWORD_ONLY) for name in self.names])
        return inspect.Signature([kind("values", kind.VAR_KEYWORD)])

    def nash_sutcliffe(self, points: Mapping[str, ArrayLike], responses: Responses) -> Any:
        """Judge the surface on other runs.

        Args:
            points: `{name: values}` of the runs.
            responses: Their responses, in the form that the surface was fitted to.

        Returns:
            1 less the squared error over the squared scatter about the mean, for each response. It
            is 1 for an exact fit.

        Example:
            >>> import fsdfem as fs
            >>> surface = fs.QuadraticSurface({"x": [0, 1, 2]}, [0, 1, 4])
            >>> print(f"{surface.nash_sutcliffe({'x': [3, 4]}, [9, 16]):.3f}")
            1.000
        """
        x, y = self._checked(points, responses)
        if y.shape[:-1] != self._shape:
            raise InputError(f"responses has the shape {y.shape}; give {(*self._shape, len(x))}")
        error = np.square(self._predict(self._scaled(x)).reshape(y.shape) - y).mean(axis=-1)
        round_off = np.square(1e-10 * np.abs(y).max(axis=-1)) + np.finfo(float).tiny
        return self._named(1 - error / np.maximum(y.var(axis=-1), round_off))

    def __repr__(self) -> str:
        scores = {"R²": self.r2, "Nash-Sutcliffe efficiency": self.efficiency}
        least = {
            k: np.min(list(v.values()) if self._keys else v)
            for k, v in scores.items()
            if v is not None
        }
        figures = ", ".join(f"{k} {'≥' if self._shape else '='} {v:.4f}" for k, v in least.items())
        return f"{type(self).__name__} of {', '.join(self.names)}: {figures}"

    def _named(self, values: Array) -> Any:
        return dict(zip(self._keys, values, strict=True)) if self._keys else values[()]

    def _columns(self, points: Mapping[str, ArrayLike]) -> list[Array]:
        if missing := [name for name in self.names if name not in points]:
            raise InputError(f"the surface has no value of {missing[0]}; give {brief(self.names)}")
        return [np.asarray(points[name]) for name in self.names]

    def _checked(self, points: Mapping[str, ArrayLike], responses: Any) -> tuple[Array, Array]:
        columns = [
            finite_array(x, name) for name, x in zip(self.names, self._columns(points), strict=True)
        ]
        y = finite_array(
            [responses[key] for key in self._keys] if self._keys else responses, "responses"
        )
        for name, column in zip(self.names, columns, strict=True):
            if column.ndim != 1 or column.shape != y.shape[-1:] or len(column) < 2:
                raise InputError(
                    f"{name} has the shape {column.shape} and responses {y.shape}; give one value "
                    "for each of two or more points, along the last axis"
                )
        return np.transpose(columns), y

    def _scaled(self, x: Array) -> Array:
        return (x[:, self._live] - self._centre) / self._scale

    def _predict(self, x: Array) -> Array:
        """(responses, points), in blocks that bound the memory."""
        blocks = np.array_split(x, 1 + len(x) * self._width // _BLOCK_VALUES)
        return np.concatenate([self._evaluate(block) for block in blocks]).T

    _width: int  # how many numbers one point needs

    def _fit(self, x: Array, y: Array) -> None:
        raise NotImplementedError

    def _evaluate(self, x: Array) -> Array:
        raise NotImplementedError


def _basis(x: Array, cross_terms: bool = False) -> Array:
    i, j = np.triu_indices(x.shape[1] if cross_terms else 0, 1)
    return np.c_[np.ones(len(x)), x, x**2, x[:, i] * x[:, j]]


def _full_rank_basis(x: Array, cross_terms: bool = False) -> Array:
    basis = _basis(x, cross_terms)
    if (rank := np.linalg.matrix_rank(basis)) < basis.shape[1]:
        raise InputError(
            f"the {len(x)} points fix only {rank} of the surface's {basis.shape[1]} terms; give "
            f"more points, with three or more values of each variable"
            f"{', or cross_terms=False' * cross_terms}"
        )
    return basis


class QuadraticSurface(_Surface):
    """A least-squares quadratic that stands in for a costly function. Call it with the same names.

    Args:
        points: `{name: values}` of the runs to fit.
        responses: Their responses: an array whose last axis runs over the points, or a dictionary
            of such arrays.
        cross_terms: Whether it has the products of two variables, besides 1, xi and xi².

    Attributes:
        r2: The fit to its own points.
        efficiency: The Nash-Sutcliffe efficiency on the fresh runs of `train`, or else `None`.

    Example:
        >>> import fsdfem as fs
        >>> print(f"{fs.QuadraticSurface({'x': [0, 1, 2]}, [0, 1, 4])(x=3):.1f}")
        9.0
    """

    def __init__(
        self, points: Mapping[str, ArrayLike], responses: Responses, cross_terms: bool = True
    ):
        self.cross_terms = bool(cross_terms)
        super().__init__(points, responses)

    def _fit(self, x: Array, y: Array) -> None:
        self._coefficients = np.linalg.lstsq(_full_rank_basis(x, self.cross_terms), y)[0]
        self._width = len(self._coefficients)

    def _evaluate(self, x: Array) -> Array:
        return _basis(x, self.cross_terms) @ self._coefficients


class MovingLeastSquares(_Surface):
    """A quadratic without cross terms, fitted afresh around each point at which it is called.

    Args:
        points: `{name: values}` of the runs to fit.
        responses: Their responses: an array whose last axis runs over the points, or a dictionary
            of such arrays.

    Attributes:
        r2: The fit to its own points.
        efficiency: The Nash-Sutcliffe efficiency on the fresh runs of `train`, or else `None`.

    Example:
        >>> import fsdfem as fs
        >>> surface = fs.MovingLeastSquares({"x": [0, 1, 2, 3, 4]}, [0, 1, 4, 9, 16])
        >>> print(f"{surface(x=2.5):.2f}")
        6.25
    """

    def _fit(self, x: Array, y: Array) -> None:
        self._x, self._y, self._terms = x, y, _full_rank_basis(x)
        self._products = np.einsum("pi,pj->pij", self._terms, self._terms).reshape(len(x), -1)
        self._width = 4 * len(x) + self._products.shape[1]

    def _evaluate(self, x: Array) -> Array:
        from scipy.spatial.distance import cdist

        terms, distances = self._terms.shape[1], cdist(x, self._x)
        radius = 2 * np.partition(distances, terms - 1, axis=1)[:, terms - 1, None]
        r = np.minimum(distances / np.maximum(radius, 1e-12), 1.0)
        # The floor lets far points settle whatever the near ones leave open, as on a grid.
        weights = np.square(1 - r) * (1 - r) * (1 + 3 * r) + 1e-8
        moments = (weights @ self._products).reshape(-1, terms, terms)
        solved = np.linalg.solve(moments, _basis(x)[..., None])[..., 0]
        return (weights * (solved @ self._terms.T)) @ self._y
