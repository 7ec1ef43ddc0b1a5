import os
import subprocess
import sys
from pathlib import Path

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
print(outer(), sum(outer.stats.cache_hits.values()))
"""


def run(folder, value, **environment):
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(f"from instances.jit import kernel\n@kernel\ndef inner():\n    return {value}\n")
    os.utime(folder / "caller.py", (1, 1))
    command = [sys.executable, "-B", "-c", SCRIPT, str(folder)]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True).split()


def test_cache_is_used_and_follows_a_callee_in_another_file(tmp_path):
    cache = {"HYBRID_CACHE": str(tmp_path / "cache")}
    assert [run(tmp_path, value, **cache) for value in (1, 1, 2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
    assert not (tmp_path / "__pycache__").exists()  # Nothing is written beside the code, which may be read-only.


def test_cache_falls_back_when_no_usual_folder_is_writable(tmp_path):
    blocked = dict.fromkeys(["HYBRID_CACHE", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"], str(tmp_path / "caller.py"))
    assert [run(tmp_path, 1, TMPDIR=str(tmp_path), **blocked) for _ in range(2)] == [["1", "0"], ["1", "1"]]


def test_warmup_reaches_every_kernel():
    script = """import hybrid, importlib, pkgutil, tests.kernels
hybrid.warmup()
for package in map(importlib.import_module, ("instances", "heuristics", "exact")):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        importlib.import_module(module.name)
kernels = tests.kernels.loaded_kernels()
print(len(kernels) > 50, *sorted(name for name, kernel in kernels.items() if len(kernel.signatures) != 1))
"""
    assert subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split() == ["True"]


def test_processes_that_share_an_empty_cache_compile_once(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text("from instances.jit import helper\n@helper\ndef inner():\n    return 7\n")
    command, environment = (
        [sys.executable, "-B", "-c", SCRIPT, str(tmp_path)],
        os.environ | {"HYBRID_CACHE": str(tmp_path)},
    )
    runs = [subprocess.Popen(command, cwd=ROOT, env=environment, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    assert sorted(run.communicate()[0] for run in runs) == ["7 0\n", "7 1\n", "7 1\n"]
