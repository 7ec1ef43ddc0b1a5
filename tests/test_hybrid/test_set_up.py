"""Faults that depend on where and how the solver runs. Each case has a process of its own."""

import os
import subprocess
import sys
import textwrap

import pytest

import hybrid

SOLVE = """
import hybrid
problem = hybrid.HopTree([("a", "b", 4), ("b", "c", 3), ("a", "c", 9)], root="a", hop_limit=2)
print(hybrid.solve(problem, threads=1).objective)
"""
LONG_SOLVE = """
import asyncio, os, signal, threading, time
import numpy as np
import hybrid

problem = hybrid.HopTree(hybrid.Points(np.random.default_rng(1).random((60, 2))), root=0, hop_limit=5)
def long_solve(seconds):
    return hybrid.solve(problem, method="exact", formulation="node-basic", threads=1, time_limit=seconds)
signal.signal(signal.SIGINT, signal.default_int_handler)
long_solve(0.3)
"""


def run(folder, *parts, **variables):
    (folder / "study.py").write_text("\n".join(map(textwrap.dedent, parts)))
    command = [sys.executable, "study.py"]
    return subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=240)


def test_numba_switched_off_is_named(tmp_path):
    last_line = run(tmp_path, SOLVE, NUMBA_DISABLE_JIT="1").stderr.splitlines()[-1]
    assert "InputError" in last_line and "NUMBA_DISABLE_JIT" in last_line


@pytest.mark.parametrize("own", ["heuristics.py", "exact.py", "instances/__init__.py"])
def test_a_module_of_the_user_that_hides_ours_is_named(tmp_path, own):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("NOTE = 'Part of my study.'\n")
    assert str(tmp_path / own.partition("/")[0]) in run(tmp_path, SOLVE).stderr.splitlines()[-1]


@pytest.mark.slow
def test_signals_reach_an_asyncio_loop_and_ctrl_c_ends_the_solve(tmp_path):
    script = """
        def send():
            for number in [signal.SIGUSR1] * 5 + [signal.SIGINT]:
                time.sleep(0.3)
                os.kill(os.getpid(), number)

        async def main():
            seen = []
            asyncio.get_running_loop().add_signal_handler(signal.SIGUSR1, seen.append, 1)
            threading.Thread(target=send).start()
            print(long_solve(100).stop_reason)
            try:
                await asyncio.sleep(0.2)
            except asyncio.CancelledError:  # That is what asyncio makes of Ctrl-C.
                await asyncio.sleep(0.2)
                print(len(seen))

        asyncio.run(main())
    """
    assert run(tmp_path, LONG_SOLVE, script).stdout.split() == ["interrupted", "5"]


@pytest.mark.slow
def test_a_relative_path_counts_from_the_callers_folder_in_a_second_batch(tmp_path):
    script = """
        import os
        first = hybrid.solve_many([problem], seeds=[0, 1], n_jobs=2)
        os.mkdir("second")
        os.chdir("second")
        hybrid.save(first[0], "start.json")
        again = hybrid.solve_many([problem], seeds=[0, 1], n_jobs=2, initial_solution="start.json")
        print(*(result.objective for result in again))
    """
    assert run(tmp_path, SOLVE, script).stdout.split() == ["7.0"] * 3


def test_a_huge_range_is_refused_before_it_is_listed():
    problem = hybrid.HopTree([("a", "b", 4)], root="a", hop_limit=2)
    with pytest.raises(hybrid.InputError, match="10,000"):
        hybrid.tradeoff(problem, hop_limit=range(1, 10**10))
    with pytest.raises(hybrid.InputError, match="1,000,000"):
        hybrid.solve_many([problem], seeds=range(10**10))
