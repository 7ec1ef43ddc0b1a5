import json
import signal
import subprocess
import sys

import pytest

import hybrid
from hybrid.cli import main
from tests.samples import hard

VALLEY = ["example:valley", "--hop-limit", "3"]


def test_json_is_all_that_goes_to_standard_output(capfd):
    assert main(["solve", *VALLEY, "--json"]) == 0
    out, err = capfd.readouterr()
    assert json.loads(out).keys() >= {"format_version", "status", "objective", "bound", "gap", "solution"}
    assert "objective" in err and "0.00%" in err and "\x1b" not in err


def test_solve_save_plot_and_check(tmp_path, capsys):
    saved, picture = str(tmp_path / "result.json"), tmp_path / "tree.png"
    assert main(["solve", *VALLEY, "--output", saved, "--plot", str(picture)]) == 0
    assert "optimal" in capsys.readouterr().out and picture.read_bytes()[:4] == b"\x89PNG"
    assert main(["check", "example:valley", saved, "--hop-limit", "3"]) == 0
    assert main(["check", "example:valley", saved, "--hop-limit", "2"]) == 1
    assert "over the hop limit" in capsys.readouterr().out


@pytest.mark.parametrize("family", ["class-ii", "class-iii"])
def test_generate(family, tmp_path, capsys):
    assert main(["generate", family, "--nodes", "12", "--output", str(tmp_path / "ring.json")]) == 0
    assert main(["solve", str(tmp_path / "ring.json"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["solution"]["ring"][0] == 1


def test_compare_lists_every_formulation(tmp_path, capsys):
    assert main(["compare", "example:valley", "--hop-limit", "2", "--csv", str(tmp_path / "table.csv")]) == 0
    header, *rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert header[:4] == ["formulation", "variables", "rows", "lp_bound"]
    assert [row[0] for row in rows] == ["layered", "hop-indexed", "node-basic", "node-improved"]
    assert len({row[5] for row in rows}) == 1 and len((tmp_path / "table.csv").read_text().splitlines()) == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.tsp"], "missing.tsp: No such file"),
        (["solve", "example:valley"], "cannot tell which problem"),
        (["solve", *VALLEY, "--output", "no/such/folder.json"], "cannot write"),
        (["solve", "same", "--output", "same"], "would overwrite"),
        (["solve", *VALLEY, "--plot", "tree.doc"], "must end in"),
        (["solve", *VALLEY, "--formulation", "pop1"], "choose from layered"),
        (["export", *VALLEY, "--formulation", "layered", "--output", "model.lp"], "needs lazy cuts"),
        (["generate", "class-ii", "--nodes", "2", "--output", "ring.json"], "at least 3"),
    ],
)
def test_errors_are_one_line(arguments, message, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(arguments) == 2
    out, err = capsys.readouterr()
    assert message in err and err.count("\n") == 1 and not out and not list(tmp_path.iterdir())


def test_help_loads_neither_numba_nor_scip():
    command = [sys.executable, "-X", "importtime", "-m", "hybrid", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "solve" in run.stdout and "numba" not in run.stderr and "pyscipopt" not in run.stderr


@pytest.mark.slow
def test_after_warmup_nothing_is_compiled():
    assert main(["warmup", "--problem", "ring-star"]) == 0
    command = [sys.executable, "-m", "hybrid", "solve", "example:valley", "--alpha", "8", "--json"]
    assert "compile" not in json.loads(subprocess.check_output(command))["stats"]["time"]


def test_ctrl_c_still_prints_and_saves(tmp_path):
    hybrid.save(hard(), tmp_path / "hard.json")
    command = [
        sys.executable,
        "-m",
        "hybrid",
        "solve",
        tmp_path / "hard.json",
        "--json",
        "--output",
        tmp_path / "out.json",
    ]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    next(line for line in process.stderr if "%" in line)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=60)
    assert process.returncode == 130 and "Traceback" not in err
    assert json.loads(out)["objective"] == hybrid.load(tmp_path / "out.json").objective > 0
