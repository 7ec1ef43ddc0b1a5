import os
import signal
import threading

import pytest

import hybrid
from exact.first_order import branching
from hybrid.solving import scheduler as turns
from hybrid.solving import team
from instances.incumbent import Incumbent
from tests.brute import KINDS, assert_solved, case
from tests.samples import hard, medium


@pytest.fixture
def eager(monkeypatch):
    """Small problems start threads, meet often, and split into many parts."""
    monkeypatch.setattr(team, "START_WORK", 0.0)
    monkeypatch.setattr(team, "ROUND_WORK", 0.003)
    monkeypatch.setattr(branching, "SCIP_COLUMNS", 0)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_threads_against_brute_force(kind, eager):
    for seed in range(30):
        sample = case(kind, seed)
        for method, start in [("hybrid", None), *(("exact", start) for _, start in sample.ranked[-1:])]:
            result = hybrid.solve(sample.problem, method=method, initial_solution=start, threads=3)
            assert_solved(sample.problem, result, sample.optimum, seed)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("method", ["hybrid", "exact", "heuristic"])
@pytest.mark.slow
def test_the_same_seed_and_threads_give_the_same_run(kind, method, eager):
    problem, before = medium(kind, 5, size=22), threading.active_count()
    one, other = (hybrid.solve(problem, method=method, seed=7, threads=3) for _ in range(2))
    assert one.solution == other.solution and [step[1:] for step in one.trace] == [step[1:] for step in other.trace]
    assert method == "heuristic" or one.objective == one.bound == hybrid.solve(problem, threads=1).objective
    assert threading.active_count() == before


@pytest.mark.slow
def test_a_small_problem_starts_no_thread():
    assert "threads" not in hybrid.solve(medium("hop", 1), threads=4).stats
    assert hybrid.solve(hard(), threads=2, gap=0.01, time_limit=3).stats["threads"] == 2


def test_a_batch_has_one_thread_a_solve_unless_told_otherwise(eager):
    options = [{}, {"threads": 2}]
    results = [hybrid.solve_many([medium("ring", 1)], n_jobs=1, **given)[0] for given in options]
    assert [result.stats.get("threads") for result in results] == [None, 2]


def test_callbacks_stay_in_the_calling_thread_and_their_errors_arrive(eager):
    callers = set()

    def fail(result):
        callers.add(threading.get_ident())
        if "threads" in result.stats:
            raise LookupError("mine")

    with pytest.raises(LookupError, match="mine"):
        hybrid.solve(hard(), threads=3, on_improvement=fail)
    assert callers == {threading.get_ident()}


def test_an_error_in_a_helper_reaches_the_caller(eager, monkeypatch):
    original = turns.Scheduler.search_a_slice

    def broken(self):
        return original(self) if threading.current_thread() is threading.main_thread() else 1 / 0

    monkeypatch.setattr(turns.Scheduler, "search_a_slice", broken)
    with pytest.raises(ZeroDivisionError):
        hybrid.solve(hard(), threads=2)


def test_ctrl_c_stops_every_thread(eager):
    before, problem = threading.active_count(), hard()

    def interrupt(result):
        if "threads" in result.stats:
            os.kill(os.getpid(), signal.SIGINT)

    result = hybrid.solve(problem, threads=3, on_improvement=interrupt)
    assert result.stop_reason == "interrupted" and hybrid.check(problem, result.solution) == result.objective
    assert threading.active_count() == before


@pytest.mark.parametrize("threads", [0, 1.5, 10**6])
def test_bad_threads(threads):
    with pytest.raises(hybrid.InputError, match="threads"):
        hybrid.solve(medium("hop", 0), threads=threads)


@pytest.mark.parametrize(
    ("search_gain", "proof_gain", "share"), [(45, 0, 0.75), (0.001, 0, 0.13), (0, 1, 0.13), (0, 0, 0.13)]
)
def test_turns_go_to_the_side_that_closes_the_gap_and_neither_starves(search_gain, proof_gain, share):
    incumbent = Incumbent(hard())
    incumbent.objective = incumbent.value = 1e6

    class Stub:
        promising_much = False
        fixed_share = None
        first_effort = 0.5

        def run(self, effort):
            incumbent.meter.work += 0.01
            incumbent.value -= search_gain
            yield

    scheduler = turns.Scheduler(incumbent, lambda incumbent: Stub())
    for _ in range(5000):
        incumbent.meter.work += 0.01
        incumbent.bound += proof_gain
        scheduler.pause()
    assert scheduler.searching.work / incumbent.meter.work == pytest.approx(share, abs=0.02)
