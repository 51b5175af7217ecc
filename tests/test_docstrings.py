"""Each public function, class and method explains its parameters, and has an example that runs."""

import doctest
import inspect
import re
import warnings

import pytest

import fsdfem as fs

# What the analyses build for themselves, from arguments that users never give.
MADE_BY_THE_LIBRARY = {
    *("Calibration", "Derived", "Expansion", "Faces", "FirstOrderCheck", "History", "Layout"),
    *(
        "Ranking",
        "ReliabilityInTime",
        "SafetyFactor",
        "SavedResult",
        "Seepage",
        "Simulation",
    ),
    *("Solution", "Statistics"),
}
# The solvers call the methods of these. The guides to extending the library have their examples.
PROTOCOLS = (fs.Material, fs.Retention, fs.ElementSet, fs.ElementGroup, fs.Trial, fs.Layout)
ABSTRACT = {"ElementGroup", "ElementSet", "Layout", "Trial"}
# Methods that one part of the library offers to another.
INTERNAL = {
    *("after", "at_scores", "bond_can_fail", "by_type", "check", "child_faces", "children"),
    *("collect", "extra_arrays", "gradients", "holds", "inherited", "matching", "metric"),
    *("nodes_at", "outside", "positions", "quantities", "replacing", "sensitivities", "shape"),
    *("slips", "values"),
}


def methods_of(kind):
    """Its own, and those that it has from bases which are not public themselves."""
    for owner in kind.__mro__:
        hidden = owner.__module__.startswith("fsdfem.") and owner.__name__ not in fs.__all__
        if owner is kind or hidden:
            for name in (name for name in vars(owner) if name[0] != "_" and name not in INTERNAL):
                if inspect.isfunction(item := getattr(kind, name)) or inspect.ismethod(item):
                    yield name, item


def public_items():
    for module in (fs, fs.formulas):
        for name in module.__all__:
            item = getattr(module, name)
            yield name, item
            if inspect.isclass(item) and not issubclass(item, PROTOCOLS):
                yield from ((f"{name}.{own}", method) for own, method in methods_of(item))


PUBLIC = {name: item for name, item in public_items() if item is not fs.formulas}
DOCSTRINGS = {name: inspect.getdoc(item) or "" for name, item in PUBLIC.items()}
# A docstring that several classes inherit runs once.
EXAMPLES = {text: name for name, text in reversed(DOCSTRINGS.items()) if ">>>" in text}


def section(docstring, title):
    found = re.search(rf"^{title}:\n((?: .*\n?)+)", docstring, re.MULTILINE)
    return found[1] if found else ""


def explained(docstring, title):
    """The names that have an entry with some text in this section."""
    heads = re.findall(r"^    ([\w*, ]+): \S", section(docstring, title), re.MULTILINE)
    return {name.strip("* ") for head in heads for name in head.split(",")}


def faults_of(item):
    """What the docstring of a function or a class lacks, or has too much of."""
    docstring = inspect.getdoc(item) or ""
    try:
        # The `__signature__` of a response surface is that of calling one, not of making it.
        signature = inspect.signature(item.__init__ if hasattr(item, "__signature__") else item)
    except (TypeError, ValueError):  # a module, or a class with the constructor of a built-in
        signature = inspect.Signature()
    taken = {name for name in signature.parameters if name != "self" and name[0] != "_"}
    entries = explained(docstring, "Args")
    yield from (f"it has no parameter {name}" for name in sorted(entries - taken))
    if inspect.isclass(item) and not entries:
        if item.__name__ in MADE_BY_THE_LIBRARY:
            taken = set()
        for owner in item.__mro__:
            entries |= explained(inspect.getdoc(owner) or "", "Attributes")
    yield from (f"{name} is not explained" for name in sorted(taken - entries))
    returns = inspect.isroutine(item) and signature.return_annotation is not None
    if returns and not section(docstring, "Returns"):
        yield "it does not say what it returns"
    if ">>>" not in section(docstring, "Example") and item.__name__ not in ABSTRACT:
        yield "it has no example"


def test_the_check_sees_what_is_missing():
    def settle(load, days=0) -> float:
        """Settle.

        Args:
            load, width: Those of the footing.
        """

    assert list(faults_of(settle)) == [
        "it has no parameter width",
        "days is not explained",
        "it does not say what it returns",
        "it has no example",
    ]


def test_every_public_docstring_is_complete():
    faults = [f"{name}: {fault}" for name, item in PUBLIC.items() for fault in faults_of(item)]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("name", sorted(EXAMPLES.values()))
def test_an_example_runs_by_itself_and_without_a_warning(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(DOCSTRINGS[name], names, name, None, 0)
    report = []
    with warnings.catch_warnings(action="error", category=fs.FsdfemWarning):
        outcome = doctest.DocTestRunner(verbose=False).run(example, out=report.append)
    assert not outcome.failed, "".join(report)
