"""The library's errors and its warning."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import Any


class InputError(ValueError):
    """Bad input. The message is one line that names the thing, its value and the cure.

    Example:
        >>> import fsdfem as fs
        >>> try:
        ...     fs.Elastic(E=-1, nu=0.3)
        ... except fs.InputError as error:
        ...     print(error)
        E of Elastic is -1; it must be above 0
    """


class ArgumentError(InputError, TypeError):
    """A call with an option that is unknown, missing or of the wrong kind; also a `TypeError`.

    Example:
        >>> import fsdfem as fs
        >>> try:
        ...     fs.MohrCoulomb(1e4, 0.3)
        ... except fs.ArgumentError as error:
        ...     print("missing c and phi" in str(error))
        True
    """


class ConvergenceError(RuntimeError):
    """A solve that found no equilibrium.

    Args:
        message: What happened, and where.
        stage: The stage's name.
        load: The fraction of that stage's load that was carried.
        result: The last converged state, which can be plotted and written like any other result.

    Attributes:
        collapsed: False if the failure says nothing of the ground's strength, as that of a flow.

    Example:
        >>> import fsdfem as fs
        >>> model = fs.Model(fs.box((1, 1), 1), fs.MohrCoulomb(1e4, 0.3, c=10, phi=0))
        >>> model.fix(["xmin", "ymin"], "normal")
        >>> model.pressure("ymax", 50)
        >>> try:
        ...     fs.solve(model)
        ... except fs.ConvergenceError as error:
        ...     print(error.stage, f"{error.load:.1f}")
        initial 0.4
    """

    collapsed = True

    def __init__(self, message: str, stage: str = "", load: float = 0.0, result: Any = None):
        super().__init__(message)
        self.stage = stage
        self.load = load
        self.result = result


class FsdfemWarning(UserWarning):
    """A number that may not be trusted, or input that looks like a mistake.

    Example:
        >>> import fsdfem as fs
        >>> import warnings
        >>> with warnings.catch_warnings(action="ignore", category=fs.FsdfemWarning):
        ...     wide = fs.Lognormal(10, cov=20)  # looks like a percentage
    """


def warn(message: str) -> None:
    """Issue a `FsdfemWarning` that points at the user's line."""
    library = (str(Path(__file__).parents[1]), contextlib.__file__)
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(library):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FsdfemWarning, stacklevel=level)
