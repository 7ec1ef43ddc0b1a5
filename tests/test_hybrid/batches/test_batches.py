import csv
import json
import ntpath
import os
import signal
import subprocess
import sys
import threading
import time

import joblib
import pytest

import hybrid
from hybrid.batches.workers import run_jobs
from hybrid.cli import main
from tests.brute import KINDS
from tests.samples import hard, medium


def rows(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def wait_for_rows(path, count):
    for _ in range(3000):
        if path.exists() and path.read_text().count("\n") >= count:
            return
        time.sleep(0.05)
    pytest.fail("the batch wrote too few rows")


@pytest.fixture
def slow(tmp_path):
    """A command whose six jobs each run to their time limit."""
    hybrid.save(hard(), tmp_path / "slow.json")
    options = ["--seeds", "0-5", "--method", "heuristic", "--time-limit", "1", "--jobs", "2"]
    return ["batch", str(tmp_path / "slow.json"), "--output", str(tmp_path / "out.jsonl"), *options]


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster:
        yield cluster


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slow
def test_solve_many_keeps_the_order(n_jobs):
    problems = [medium(kind, 1) for kind in KINDS]
    results = hybrid.solve_many(iter(problems), n_jobs=n_jobs)
    assert [result.objective for result in results] == [hybrid.solve(problem).objective for problem in problems]


def test_sweeps_and_summary(tmp_path):
    problem = hybrid.read("example:valley", hop_limit=9)
    results = hybrid.solve_many([problem], hop_limits=[1, 2], seeds=[0, 1], n_jobs=1)
    expected = [hybrid.solve(hybrid.read("example:valley", hop_limit=limit)).objective for limit in (1, 1, 2, 2)]
    assert [result.objective for result in results] == expected and problem.hop_limit == 9
    assert hybrid.summarize(results, tmp_path / "t.csv", names=["=1+1", "007", "-x", "Köln"]).count("optimal") == 4
    with (tmp_path / "t.csv").open(encoding="utf-8-sig") as file:
        assert [row["job"] for row in csv.DictReader(file)] == ["'=1+1", "'007", "'-x", "Köln"]


def test_an_exception_in_a_worker_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        hybrid.solve_many([medium("hop", 1)] * 2, n_jobs=2, on_improvement=lambda result: 1 / 0)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.slow
def test_a_job_that_kills_its_worker_costs_only_itself(n_jobs):
    def work(number):
        return os.kill(os.getpid(), signal.SIGKILL) if number == 2 else 10 * number

    assert dict(run_jobs(work, int, 6, n_jobs, isolate=True)) == {0: 0, 1: 10, 2: None, 3: 30, 4: 40, 5: 50}


@pytest.mark.slow
def test_batch_does_only_what_is_missing(tmp_path, capsys):
    output, bad = tmp_path / "out.jsonl", tmp_path / "bad.csv"
    bad.write_text("from,to,cost\na,b,-1\n")
    command = ["batch", "example:valley", str(bad), "--output", str(output), "--jobs", "2", "--hop-limit"]
    assert main([*command, "1,2"]) == 0 and "line 2: the cost is negative" in capsys.readouterr().out
    first = output.read_text()
    assert sorted(row["status"] for row in rows(output)) == ["error", "error", "optimal", "optimal"]
    output.write_text(first + first[:50])
    assert main([*command, "1-3", "--csv", str(tmp_path / "table.csv")]) == 0
    assert output.read_text().startswith(first) and len(rows(output)) == 6
    bad.write_text("from,to,cost\na,b,1\n")
    assert main([*command, "1"]) == 0 and len(rows(output)) == 7 and rows(output)[-1]["objective"] == 1


def test_batch_leaves_a_foreign_file_alone(tmp_path, capsys):
    (tmp_path / "notes").write_text("my notes")
    assert main(["batch", "example:valley", "--hop-limit", "1", "--output", str(tmp_path / "notes")]) == 2
    assert "not a row of a batch" in capsys.readouterr().err and (tmp_path / "notes").read_text() == "my notes"


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
@pytest.mark.slow
def test_batch_resumes_after_being_stopped(slow, tmp_path, stop):
    output = tmp_path / "out.jsonl"
    process = subprocess.Popen([sys.executable, "-m", "hybrid", *slow], start_new_session=True)
    wait_for_rows(output, 1)
    os.killpg(process.pid, stop)
    process.wait()
    before = rows(output)
    assert len(before) < 6 and main(slow) == 0 and rows(output)[: len(before)] == before
    assert sorted((row["options"]["seed"], row["stop_reason"]) for row in rows(output)) == [
        (k, "time limit") for k in range(6)
    ]


@pytest.mark.slow
def test_workers_start_on_a_cold_cache(slow, tmp_path):
    cold = os.environ | {"HYBRID_CACHE": str(tmp_path / "cache")}
    run = subprocess.run([sys.executable, "-m", "hybrid", *slow], env=cold, capture_output=True, text=True, check=True)
    assert "Compiling" in run.stderr and [row["status"] for row in rows(tmp_path / "out.jsonl")] == ["feasible"] * 6


@pytest.mark.slow
def test_solve_many_on_dask(cluster):
    problems = [medium("hop", seed) for seed in range(4)]
    with cluster.get_client() as client, joblib.parallel_config(backend="dask"):
        results = hybrid.solve_many(problems)
        assert any(client.run(lambda: "hybrid.solving.pipeline" in sys.modules).values())
    assert [result.objective for result in results] == [hybrid.solve(problem).objective for problem in problems]


@pytest.mark.slow
def test_batch_on_dask_survives_a_killed_worker(cluster, slow, tmp_path):
    victim, output = next(iter(cluster.workers.values())).pid, tmp_path / "out.jsonl"
    killer = threading.Thread(target=lambda: (wait_for_rows(output, 1), os.kill(victim, signal.SIGKILL)))
    killer.start()
    assert main([*slow, "--scheduler", cluster.scheduler_address]) == 0
    killer.join()
    assert victim not in [worker.pid for worker in cluster.workers.values()]
    assert sorted((row["options"]["seed"], row["status"]) for row in rows(output)) == [
        (k, "feasible") for k in range(6)
    ]


def killing(objective):
    """A callback that kills its worker on one problem."""
    return lambda result: os.kill(os.getpid(), signal.SIGKILL) if result.objective == objective else None


@pytest.mark.slow
def test_a_job_that_kills_every_dask_worker_costs_only_itself(cluster):
    problems = [hybrid.HopTree([[0, cost], [cost, 0]], root=0, hop_limit=1) for cost in range(1, 6)]
    with cluster.get_client(), joblib.parallel_config(backend="dask"):
        results = hybrid.solve_many(problems, method="exact", on_improvement=killing(2))
    assert [result.objective for result in results] == [1, None, 3, 4, 5]
    assert results[1].stop_reason.startswith("error: the worker died")


@pytest.mark.slow
def test_one_dask_worker_of_one_thread_does_the_work(cluster):
    cluster.scale(1)
    with cluster.get_client() as client, joblib.parallel_config(backend="dask"):
        while len(client.nthreads()) != 1:
            time.sleep(0.05)
        assert {pid for _, pid in run_jobs(lambda _: os.getpid(), int, 3, -1)} == set(client.run(os.getpid).values())
        with pytest.raises(ZeroDivisionError):
            list(run_jobs(lambda number: 1 / number, int, 3, -1))


def test_a_dask_cluster_without_workers_does_not_hang(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("hybrid.batches.dask_jobs.WORKER_PATIENCE", 0)
    empty = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
    with empty, empty.get_client(), joblib.parallel_config(backend="dask", wait_for_workers_timeout=1):
        assert dict(run_jobs(abs, int, 3, -1)) == {0: None, 1: None, 2: None}


@pytest.mark.parametrize("backend", ["multiprocessing", "threading", "sequential"])
@pytest.mark.slow
def test_other_joblib_backends(backend):
    problems = [medium("hop", seed) for seed in range(3)]
    with joblib.parallel_config(backend=backend):
        results = hybrid.solve_many(problems, n_jobs=2)
    assert [result.objective for result in results] == [hybrid.solve(problem).objective for problem in problems]


def test_reused_workers_hear_ctrl_c_again():
    def state(_):
        time.sleep(0.1)
        return os.getpid(), signal.getsignal(signal.SIGINT) is signal.SIG_IGN

    during = dict(answer for _, answer in run_jobs(state, int, 6, 2))
    after = dict(joblib.Parallel(2, max_nbytes=None)(joblib.delayed(state)(k) for k in range(6)))
    assert all(during.values()) and during.keys() & after.keys() and not any(after.values())


def test_batch_with_input_and_output_on_different_drives(tmp_path, monkeypatch):
    monkeypatch.setattr(os.path, "relpath", lambda path, start: ntpath.relpath(f"C:{path}", f"D:{start}"))
    command = ["batch", "example:valley", "--hop-limit", "1", "--output", str(tmp_path / "out.jsonl")]
    assert main(command) == main(command) == 0
    assert [row["status"] for row in rows(tmp_path / "out.jsonl")] == ["optimal"]
