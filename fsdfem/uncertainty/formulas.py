"""Building the quantity that an operator or a function of NumPy gives, and its printed form."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.checks import brief, is_number
from ..base.errors import InputError
from .operations import COMPOSITE, PRIMITIVE, SYMBOLS, WITH_OPTIONS
from .quantities import (
    Affine,
    Derived,
    Quantity,
    RandomInput,
    as_quantity,
    length_of,
    plain,
    steps_of,
)
from .steps import Steps

_LONGEST_TEXT = 240


def applied(name: str, arguments: Any, options: dict[str, Any]) -> Any:
    """The quantity that NumPy's function of this `name` gives."""
    if name in WITH_OPTIONS:
        result = WITH_OPTIONS[name](*arguments, **options)
        return _shown(result, name, [*arguments, *options.values()])
    return _combined(name, arguments)


def _combined(name: str, given: Iterable[Any]) -> Any:
    operands = [_operand(each, name) for each in given]
    if len(lengths := {length_of(operand) for operand in operands} - {0}) > 1:
        raise InputError(
            f"{name} combines arrays of {' and '.join(map(str, sorted(lengths)))} values; "
            "give each one value for each cell"
        )
    if name in COMPOSITE:
        return _shown(COMPOSITE[name](*operands), name, operands)
    if name == "divide" and isinstance(operands[1], float) and operands[1] == 0:
        raise InputError(f"{brief(operands[0])} is divided by 0")
    if (multiple := _multiple(name, *operands[:2])) is not None:
        return multiple
    steps = Steps()
    steps.step(PRIMITIVE[name], [steps.extend(steps_of(operand)) for operand in operands])
    return _shown(Derived(tuple(steps.entered), ""), name, operands)


def _operand(given: Any, name: str) -> Quantity:
    """Arrays need not be finite, since np.where may pass over those places."""
    array = np.asarray(given if isinstance(given, np.ndarray | np.bool_ | bool) else None)
    if array.dtype.kind in "biuf" and array.ndim <= 1 and array.size:
        return plain(array.astype(float).squeeze())
    if is_number(given) and math.isinf(given) and name not in SYMBOLS:  # a bound that is open
        return float(given)
    return as_quantity(given, f"an operand of {SYMBOLS.get(name, name)}")


def _multiple(name: str, a: Any, b: Any = None) -> Affine | None:
    """The result, where it is a multiple of one random input plus a number."""
    if isinstance(a, float) and name in ("add", "multiply"):
        a, b = b, a
    if not (isinstance(a, RandomInput | Affine) and isinstance(b, float)):
        return None
    a = a if isinstance(a, Affine) else Affine(a)
    if name == "add":
        return Affine(a.source, a.scale, a.offset + b)
    if name in ("multiply", "divide"):
        factor = b if name == "multiply" else 1 / b
        return Affine(a.source, factor * a.scale, factor * a.offset + 0.0)
    return None


def _shown(result: Any, name: str, operands: list[Any]) -> Any:
    """`result`, to be printed as the user wrote it."""
    if not isinstance(result, Derived):
        return result
    if name in SYMBOLS:
        text = f" {SYMBOLS[name]} ".join(_text(operand, True) for operand in operands)
    elif name == "negative":
        text = f"-{_text(operands[0], True)}"
    else:
        text = f"{name}({', '.join(_text(operand, False) for operand in operands)})"
    text = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 3] + "..."
    condition = name.startswith(("less", "greater", "logical", "bitwise", "invert"))
    return replace(result, text=text, bracketed=name in SYMBOLS, condition=condition)


def _text(operand: Any, beside_operator: bool) -> str:
    if isinstance(operand, np.ndarray):
        return "array"
    if isinstance(operand, list):
        return f"[{', '.join(_text(item, False) for item in operand)}]"
    text = f"{operand:g}" if is_number(operand) else repr(operand)
    loose = isinstance(operand, Affine) or (isinstance(operand, Derived) and operand.bracketed)
    return f"({text})" if loose and beside_operator else text
