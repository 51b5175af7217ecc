"""Compiled code follows every edit to a user's code, between runs and within one."""

import os
import subprocess
import sys
from dataclasses import dataclass
from types import ModuleType

import numba
import numpy as np
import pytest

import fsdfem as fs
from fsdfem.jit import kernel
from fsdfem.jit.digest import Digest
from fsdfem.materials.points import strength_at

PRELUDE = """
import collections, enum, math, types, numba, numba.extending, numpy as np, fsdfem as fs
site, clay = types.ModuleType("site_laws"), types.ModuleType("site_laws.clay")
site.clay = clay
"""
# A program, with two things that may stand for its `@@`.
EDITS = {
    "literal": ("def law(x): return @@ * x", "1.0", "0.5"),
    "sign of zero": ("def law(x): return math.copysign(x, @@)", "0.0", "-0.0"),
    "constant": ("K = @@\ndef law(x): return K * x", "1", "1.0"),
    "default": ("def law(x, k=@@): return k * x", "1", "2"),
    "package": ("clay.K = @@\ndef law(x): return site.clay.K * x", "1", "2"),
    "alias": ("clay.K = @@\ndef law(x):\n m = site\n return m.clay.K", "1", "2"),
    "module passed on": ("clay.K = @@\ndef f(m): return m.K\ndef law(x): return f(clay)", "1", "2"),
    "closure": ("law = (lambda k: lambda x: k * x)(@@)", "1", "2"),
    "enclosed module": ("clay.K = @@\nlaw = (lambda m: lambda x: m.clay.K)(site)", "1", "2"),
    "inner function": ("K = @@\ndef law(x):\n def f(): return K\n return f()", "1", "2"),
    "function of math": ("f = math.@@\ndef law(x): return f(x)", "sin", "tan"),
    "function of numpy": ("f = np.@@\ndef law(x): return f(x)", "floor", "ceil"),
    "table": ("T = np.zeros(3000); T[1500] = @@\ndef law(x): return T[x]", "1", "2"),
    "shape": ("T = np.arange(6).reshape(@@)\ndef law(x): return T[1, 0]", "2, 3", "3, 2"),
    "nesting": ("T = @@\ndef law(x): return T[0][-1]", "(1, 2), (3,)", "(1,), (2, 3)"),
    "fields": ("T = collections.namedtuple('T', @@)(1, 2)\nlaw = lambda x: T.a", "'a b'", "'b a'"),
    "enum": ("class K(enum.Enum): a = @@\ndef law(x): return K.a.value", "1", "2"),
    "tensor": ("T = fs.Tensor(@@, 0, 0, 0, 0, 0)\ndef law(x): return T.xx", "1.0", "2.0"),
    "set": ("def law(x): return x in {1, @@}", "2", "3"),
    "choice": ("f = lambda: 1\ng = lambda: 2\nh = @@\nlaw = lambda x: f() + g() * h()", "f", "g"),
    "arguments": ("def f(@@\nlaw = lambda x: f(a=x, b=1)", "a, b): return a", "b, a): return b"),
    "njit": ("f = numba.njit(lambda x: @@)\ndef law(x): return f(x)", "1", "2"),
    "options": ("f = numba.njit(fastmath=@@)(lambda x: x)\nlaw = lambda x: f(x)", "True", "False"),
    "vectorize": ("f = numba.vectorize(lambda x: @@ * x)\ndef law(x): return f(x)", "1", "2"),
    "overload": (
        "def f(x): pass\nnumba.extending.overload(f)(lambda x: lambda x: @@)\nlaw = lambda x: f(x)",
        "1",
        "2",
    ),
    "jitclass": (
        "@numba.experimental.jitclass([])\nclass C:\n def __init__(self): pass\n"
        " def f(self): return @@\ndef law(x): return C().f()",
        "1",
        "2",
    ),
}


def digest_of(program, edit):
    names = {"__name__": "users_script"}
    exec(PRELUDE + program.replace("@@", edit), names)
    return Digest(names["law"]).text


@pytest.mark.parametrize("name", EDITS)
def test_the_digest_changes_with_an_edit_and_only_then(name):
    program, before, after = EDITS[name]
    assert digest_of(program, before) == digest_of("\n# a note\n" + program, before)
    assert digest_of(program, before) != digest_of(program, after)


def test_a_variable_named_like_a_parameter_compiles_nothing_again():
    program = "c = clay.c = @@\nclay.K = 2\ndef law(p): return p.c * clay.K"
    assert digest_of(program, "10") == digest_of(program, "20")


def test_a_material_follows_edits_within_one_process():
    laws = ModuleType("laws")
    exec("def strength(p): return FACTOR * p.c", vars(laws))
    fs.compiled(laws.strength)

    @dataclass(eq=False, repr=False)
    class Clay(fs.Material):
        c: float

        @staticmethod
        def first_yield(p, stress):
            return laws.strength(p), -stress.zz

        def criteria(self):
            return {"shear": self.first_yield}

    for laws.FACTOR in (1.0, 0.5, 1.0):
        assert strength_at(Clay(30.0), "shear", -np.ones(6))[0] == 30 * laws.FACTOR


_law = None


@kernel
def apply_law(x):
    return _law(x)


def test_a_helper_under_njit_follows_edits_within_one_process():
    laws = ModuleType("laws")
    exec("def scaled(x): return FACTOR * x", vars(laws))
    scaled = numba.njit(laws.scaled)

    def law(x):
        return scaled(x)

    for laws.FACTOR in (2.0, 3.0):
        assert apply_law.bind(_law=law)(1.0) == laws.FACTOR


SCRIPT = """
import sys
import numpy as np
import site_laws.clay
from fsdfem.jit import kernel

@kernel
def total(values):
    return site_laws.clay.strength(values[0] + values[1])

for kind in sys.argv[1:]:
    print(total(np.array([1, 2], kind)))
print(sum(total._dispatcher.stats.cache_misses.values()))
"""


def start(folder, *kinds, **variables):
    variables |= {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, folder / "script.py", *kinds]
    return subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.PIPE, text=True)


def answers(process):
    """The totals, and then how many were compiled."""
    return [float(word) for word in process.communicate()[0].split()]


def test_runs_that_share_a_cache(tmp_path):
    law = "import fsdfem as fs\n@fs.compiled\ndef strength(c):\n    return %s * c\n"
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "site_laws").mkdir()
    (tmp_path / "site_laws/clay.py").write_text(law % 2.0)
    at_once = [start(tmp_path, kind) for kind in ("f8", "i4")]
    assert [answers(process) for process in at_once] == [[6, 1], [6, 1]]
    assert answers(start(tmp_path, "f8", "i4")) == [6, 6, 0]

    damaged = min((tmp_path / "cache").rglob("*.nbc"))
    damaged.write_bytes(damaged.read_bytes()[:-500] + bytes(500))
    assert answers(start(tmp_path, "f8", "i4")) == [6, 6, 1]

    (tmp_path / "site_laws/clay.py").write_text(law % 0.5)
    assert answers(start(tmp_path, "f8")) == [1.5, 1]


CALLBACK = """
import numpy as np
from fsdfem.jit import kernel

@kernel
def double(values):
    values[0] *= 2

@kernel
def apply(function, values):
    function(values)

values = np.array([3.0])
apply(double.callback(values), values)
print(values[0], sum(apply._dispatcher.stats.cache_misses.values()))
"""


def test_a_callback_serves_in_a_run_that_compiles_nothing(tmp_path):
    (tmp_path / "script.py").write_text(CALLBACK)
    assert [answers(start(tmp_path)) for _ in range(2)] == [[6, 1], [6, 0]]


def test_a_cache_that_cannot_be_written_stops_nothing(tmp_path, monkeypatch):
    def full_disk(path, data):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(type(tmp_path), "write_bytes", full_disk)
    assert apply_law.bind(_law=lambda x: x + 1)(1) == 2
    assert not list(tmp_path.rglob("*.nbc"))


def test_without_the_compiler_every_analysis_says_so():
    script = """
import fsdfem as fs, pytest
model = fs.Model(fs.box((1, 1, 1), 1), fs.MohrCoulomb(1e4, 0.3, fs.Normal(9, std=1), 30))
model.fix("zmin")
model.pressure("zmax", 1)
for analysis in fs.solve, fs.perturb, fs.strength_reduction, lambda m: fs.simulate(m, 2, workers=1):
    with pytest.raises(fs.InputError, match="^NUMBA_DISABLE_JIT is set.*unset it"):
        analysis(model)
assert abs(fs.form(lambda r: r - 3, {"r": fs.Normal(9, std=2)}).beta - 3) < 1e-6
"""
    variables = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script], env=variables, check=True)
