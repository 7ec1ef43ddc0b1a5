import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CALLER = """from instances.jit import kernel
from instances.callee import inner
@kernel
def outer():
    return inner()
"""
SCRIPT = """import sys, instances
instances.__path__.append(sys.argv[1])
from instances.caller import outer
print(outer(), sum(outer.dispatcher.stats.cache_hits.values()))
"""
READER = """from typing import NamedTuple
import numpy as np
from instances.jit import borrowing, helper
class State(NamedTuple):
    values: np.ndarray
@helper
def inner(state: State, place: int):
    return state.values[place]
@borrowing
def outer(state: State):
    return inner(state, 3)
outer(State(np.zeros(9)[:3]))
"""


def run(folder, value, before=None, **environment):
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(f"from instances.jit import kernel\n@kernel\ndef inner():\n    return {value}\n")
    os.utime(folder / "caller.py", (1, 1))
    command = [sys.executable, "-B", "-c", SCRIPT, str(folder)]
    return subprocess.check_output(
        command, cwd=ROOT, env=os.environ | environment, text=True, preexec_fn=before
    ).split()


@pytest.mark.slow
def test_cache_is_used_and_follows_a_callee_in_another_file(tmp_path):
    cache = {"HYBRID_CACHE": str(tmp_path / "cache")}
    assert [run(tmp_path, value, **cache) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
    assert not (tmp_path / "__pycache__").exists()  # Nothing is written beside the code, which may be read-only.


@pytest.mark.slow
def test_cache_falls_back_when_no_usual_folder_is_writable(tmp_path):
    blocked = dict.fromkeys(["HYBRID_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(tmp_path / "caller.py"))
    assert [run(tmp_path, 1, TMPDIR=str(tmp_path), **blocked) for _ in range(2)] == [["1", "0"], ["1", "1"]]


@pytest.mark.slow
def test_warmup_reaches_every_kernel():
    script = """import hybrid, importlib, pkgutil, tests.kernels
hybrid.warmup()
for package in map(importlib.import_module, ("instances", "heuristics", "exact")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
counts = tests.kernels.signature_counts()
print(len(counts) > 50, *sorted(name for name, count in counts.items() if count != 1))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split() == ["True"]


@pytest.mark.slow
def test_processes_that_share_an_empty_cache_compile_once(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text("from instances.jit import helper\n@helper\ndef inner():\n    return 7\n")
    command, environment = (
        [sys.executable, "-B", "-c", SCRIPT, str(tmp_path)],
        os.environ | {"HYBRID_CACHE": str(tmp_path)},
    )
    runs = [subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert sorted(run.communicate()[0] for run in runs) == ["7 0\n", "7 1\n", "7 1\n"]


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", [lambda data: data[: len(data) // 2], lambda data: data[:-99] + bytes(99)])
@pytest.mark.slow
def test_a_damaged_cache_is_rebuilt(tmp_path, ending, damage):
    cache = {"HYBRID_CACHE": str(tmp_path / "cache")}
    run(tmp_path, 1, **cache)
    (file,) = (tmp_path / "cache").rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert [run(tmp_path, 1, **cache) for _ in range(2)] == [["1", "0"], ["1", "1"]]


def test_a_full_disk_costs_only_the_cache(tmp_path):
    def nearly_full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert run(tmp_path, 1, before=nearly_full, HYBRID_CACHE=str(tmp_path / "cache")) == ["1", "0"]


@pytest.mark.parametrize("public", ["0", "1"])
@pytest.mark.slow
def test_bounds_checks_reach_helpers_and_have_a_cache_of_their_own(tmp_path, public):
    (tmp_path / "reader.py").write_text(READER)
    environment = os.environ | {"HYBRID_CACHE": str(tmp_path), "HYBRID_PUBLIC_NUMBA": public}

    def error(checked):
        command = [sys.executable, "-B", "reader.py"]
        variables = environment | {"NUMBA_BOUNDSCHECK": checked}
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True).stderr

    assert error("0") == ""
    assert "IndexError" in error("1")


def test_an_untested_numba_gets_none_of_the_private_code():
    script = """import sys, numba
numba.__version__ = "99.0.0"
import instances.jit
print(*(name for name in ("private", "parts", "by_reference") if f"instances.jit.{name}" in sys.modules), "end")
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split() == ["end"]
