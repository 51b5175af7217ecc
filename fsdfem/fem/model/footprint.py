"""How much memory a model needs, known before any of it is taken."""

import numpy as np

from ...base import memory
from ...jit.dual import LANES
from .model import Model

_FLOAT = 8
_TENSOR = 6 * _FLOAT
_LARGE = 1e9
# Bytes, fitted to the peaks of elastic solves under multigrid on five types of cell, to 30 %.
_PER_POINT = 300  # geometry, tangent and trial stress
_PER_PAIR = 55  # of nodes in a cell: the matrix in two precisions, and its pattern
_PER_ELASTIC_PAIR = 38  # where one triangle is stored in double precision
_PER_NODE = 1500  # coarse levels and the solver's vectors


def state_bytes(model: Model) -> float:
    """Of the state, which is also that of its derivative by one variable."""
    mesh = model.mesh
    history = max(len(material.internal) for material in model.zones.materials)
    at_points = _points(model) * (_TENSOR + history * _FLOAT)
    return at_points + 3 * _FLOAT * mesh.n_points + 3 * _TENSOR * mesh.n_cells


def solve_bytes(model: Model) -> float:
    """Of a solve with the most frugal solver, and of its results."""
    mesh = model.mesh
    pairs = sum(block.connectivity.size * block.connectivity.shape[1] for block in mesh.blocks)
    per_pair = _PER_ELASTIC_PAIR if _is_elastic(model) else _PER_PAIR
    working = _PER_POINT * _points(model) + per_pair * pairs + _PER_NODE * mesh.n_points
    return working + (3 + len(model.stages)) * state_bytes(model)


def derivative_bytes(model: Model, variables: int, at_once: int) -> float:
    """Of the derivatives that `perturb` carries, and of those that it keeps for each stage."""
    stage, *later = model.stages
    if _is_elastic(model) and not (later or stage.stresses or (stage.steps or 1) > 1):
        at_once = min(at_once, 3 * LANES)  # in a single step, each set's memory serves the next
    carried = min(variables, at_once) * state_bytes(model)
    last = np.dtype(last_precision(model, variables)).itemsize
    return carried + variables * _kept_numbers(model) * (last + 4 * (len(model.stages) - 1))


def last_precision(model: Model, variables: int) -> type:
    """Of the last stage's derivatives. Earlier stages keep seven digits, in half the memory."""
    return np.float64 if variables * _kept_numbers(model) * _FLOAT < _LARGE else np.float32


def _kept_numbers(model: Model) -> int:
    return 12 * model.mesh.n_cells + model.mesh.points.size


def require_room(model: Model, more: float = 0.0, what: str = "", cure: str = "") -> None:
    """Refuse a model that cannot fit, with `more` bytes for `what`."""
    mesh = model.mesh
    size = f"{mesh.n_cells:,} cells, about {mesh.dim * mesh.n_points:,} unknowns"
    memory.require(
        solve_bytes(model) + more,
        f"the model ({size}, {len(model.stages)} stages{what})",
        f"use a coarser mesh, fewer stages{cure} or a larger machine",
    )


def _is_elastic(model: Model) -> bool:
    linear = not any(m.plastic or m.internal for m in model.zones.materials)
    return linear and not any(stage.members for stage in model.stages)


def _points(model: Model) -> int:
    return sum(len(block.connectivity) * len(block.type.weights) for block in model.mesh.blocks)
