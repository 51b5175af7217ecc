"""What a run was given and how it went, as plain data for summaries, reports and saved files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..base.arrays import Array


@dataclass
class Table:
    """A titled table of text and numbers."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | float]]


@dataclass
class Step:
    """One converged load step; `load` is the fraction of the stage's load that it reached."""

    stage: str
    load: float
    iterations: int
    residual: float


class Reservoir(NamedTuple):
    """Free water on some `faces` of the mesh. Its `level` is one, or one at each point."""

    faces: Array
    level: Array


class Waters(NamedTuple):
    """What pictures show of the water. The phreatic surface is where `pressure_head` is zero."""

    pressure_head: Array | None
    reservoirs: list[Reservoir]


@dataclass
class Record:
    """The story of a run. `headline` holds its main answers, which are printed first."""

    title: str = ""
    headline: dict[str, str | float] = field(default_factory=dict)
    inputs: list[Table] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    convergence: list[Step] = field(default_factory=list)
    units: str | None = None  # the name of the model's system, if it states one
    axisymmetric: bool = False
    resultants: Table | None = None  # of the weight and of each load, in the result's stage
    findings: list[Table] = field(default_factory=list)  # a report shows them after the headline
    waters: Waters | None = field(default=None, compare=False, repr=False)  # of the result's stage
    # Draws the model, given a destination and a stage's name. It is not saved.
    sketch: Callable[[Any, str], Any] | None = field(default=None, compare=False, repr=False)
