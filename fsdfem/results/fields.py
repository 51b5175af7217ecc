"""Fields, the names of their components, and the scalars that can be drawn from them."""

from collections.abc import Callable, Iterable
from typing import Literal

import numpy as np

from ..base.arrays import Array
from ..base.errors import InputError
from ..base.spelling import suggestion

Location = Literal["point", "cell"]
TENSOR_COMPONENTS = ("xx", "yy", "zz", "xy", "yz", "xz")
MATRIX = np.array([[0, 3, 5], [3, 1, 4], [5, 4, 2]])  # where those stand in a 3 × 3 matrix
ROW, COLUMN = np.array([0, 1, 2, 0, 1, 0]), np.array([0, 1, 2, 1, 2, 2])  # of each of them


class UnknownName(InputError, KeyError):
    """A field or stage that a result does not hold."""

    def __str__(self) -> str:
        return str(self.args[0])  # KeyError would put the message in quotes


def unknown(kind: str, name: object, known: Iterable[str]) -> UnknownName:
    """The error for a `name` that is not among the `known` ones."""
    names = list(known)
    choices = ", ".join(map(repr, names)) + suggestion(name, names)
    return UnknownName(f"there is no {kind} {name!r}; choose from {choices}")


class Field:
    """Values over the points or the cells of a mesh.

    Args:
        location: "point" or "cell".
        values: An array with a row for each, or a function that returns it on first use.
        components: The names of the columns. By default they follow from the shape.

    Example:
        >>> import numpy as np
        >>> import fsdfem as fs
        >>> depth = fs.Field("cell", np.array([2.0, 6.0]))
        >>> print(fs.Result(fs.box((2, 1), (2, 1)), {"depth": depth})["depth"])
        [2. 6.]
    """

    def __init__(
        self,
        location: Location,
        values: Array | Callable[[], Array],
        components: tuple[str, ...] | None = None,
    ):
        self.location = location
        self.components = components
        self._values = values

    @property
    def values(self) -> Array:
        if callable(self._values):
            self._values = np.asarray(self._values())
        return self._values


def is_vector(field: Field) -> bool:
    """Whether the columns are those of a vector in space."""
    shape = field.values.shape
    return field.location == "point" and not field.components and shape[1:] in ((2,), (3,))


def component_names(field: Field) -> tuple[str, ...]:
    """One name for each column; none for a scalar field."""
    if field.values.ndim == 1:
        return ()
    count = field.values.shape[1]
    if field.components:
        return tuple(field.components)
    if is_vector(field):
        return tuple("xyz"[:count])
    if count == len(TENSOR_COMPONENTS):
        return TENSOR_COMPONENTS
    return tuple(str(column + 1) for column in range(count))


def scalar(name: str, field: Field, component: str | int | None, up: int) -> tuple[Array, str]:
    """One number for each point or cell, and its label.

    Without a `component`, a vector gives its magnitude, a tensor its vertical normal component and
    anything else its first column.
    """
    values, names = field.values.astype(float), component_names(field)
    if not names:
        if component is not None:
            raise InputError(f"{name!r} has no components; leave out component={component!r}")
        return values, name
    if names in (("x", "y"), ("x", "y", "z")) and component in (None, "magnitude"):
        return np.linalg.norm(values, axis=1), f"{name} (magnitude)"
    if component is None:
        column = up if names == TENSOR_COMPONENTS else 0
    elif isinstance(component, int | np.integer) and -len(names) <= component < len(names):
        column = int(component)
    elif component in names:
        column = names.index(str(component))
    elif names == TENSOR_COMPONENTS and str(component)[::-1] in names:
        column = names.index(str(component)[::-1])
    else:
        raise InputError(
            f"{name!r} has no component {component!r}; choose from "
            f"{', '.join(map(repr, names))}, or give an index from 0 to {len(names) - 1}"
        )
    return values[:, column], f"{name} ({names[column]})"
