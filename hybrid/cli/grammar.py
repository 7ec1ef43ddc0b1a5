"""The command line's grammar."""

import argparse
from typing import Any

from hybrid import __version__

KINDS = ["hop-tree", "diameter-tree", "cluster-tree", "budget-tree", "facility-tree", "ring-star", "steiner-tree"]
FILE_HELP = "TSPLIB, GTSPLIB, STP, OR-Library, CSV, GraphML or saved JSON; or example:valley"


def sweep(text: str) -> list[int]:
    """Whole numbers such as 3,4,5 or 3-5."""
    try:
        spans = [[int(end) for end in part.split("-", 1)] for part in text.split(",")]
    except ValueError:
        spans = []
    if not spans or not all(0 <= span[-1] - span[0] < 100_000 for span in spans):
        raise argparse.ArgumentTypeError(f"expected whole numbers such as 3,4,5 or 3-5, not {text!r}")
    return [number for span in spans for number in range(span[0], span[-1] + 1)]


def _problem_options(parser: argparse.ArgumentParser, many: bool = False) -> None:
    add = parser.add_argument_group("problem").add_argument
    add("--problem", choices=KINDS, help="inferred where the file and the options leave no doubt")
    if many:
        add(
            "--hop-limit",
            "--hop-limits",
            type=sweep,
            action="extend",
            metavar="H",
            help="one or more, as 3,4,5 or 3-5",
        )
    else:
        add("--hop-limit", type=int, metavar="H", help="most edges from the root to a node")
    add("--diameter", type=int, metavar="D", help="most edges between two nodes")
    add("--root", metavar="NODE", help="by default the file's root, first terminal or first node")
    add("--budget", type=float, metavar="B", help="most that the edges of a budget tree may cost")
    add("--alpha", type=float, metavar="A", help="ring star: a distance costs A on the ring and 10 - A off it")
    add("--facilities", metavar="FILE", help="an OR-Library facility file; facility i is node i")
    add("--clusters", metavar="center|grid:MU", help="form clusters by this rule")
    add("--distance", choices=["ceil"], help="use the Euclidean distance of the coordinates, rounded up")
    add("--sites", metavar="FILE", help="a CSV site list that describes the nodes of a CSV edge list")
    add("--encoding", metavar="NAME", help="the file's code page, such as cp1250")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the file's decimal mark, where it is ambiguous")


def _solver_options(parser: argparse.ArgumentParser, many: bool = False) -> Any:
    add = parser.add_argument_group("solver").add_argument
    add("--time-limit", type=float, metavar="S", help="seconds for each solve")
    add("--gap", type=float, metavar="G", help="stop at this relative gap, such as 0.01")
    add("--method", choices=["hybrid", "heuristic", "exact"], help="default: hybrid")
    add("--threads", type=int, metavar="N", help=f"for each solve; default: {1 if many else 'the cores, at most 8'}")
    add("--no-reductions", dest="reductions", action="store_const", const=False, help="keep the whole graph")
    if many:
        add("--seed", "--seeds", type=sweep, action="extend", metavar="N", help="one or more, as 0,1,2 or 0-9")
    else:
        add("--seed", type=int, metavar="N", help="default: 0")
    return add


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="hybrid", description="Design hop-limited trees and ring stars.")
    parser.add_argument("--version", action="version", version=f"hybrid-netdesign {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, files: str | None = "one") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        if files:
            sub.add_argument("file", metavar="FILE", nargs="+" if files == "many" else None, help=FILE_HELP)
            _problem_options(sub, files == "many")
        return sub

    solve = command("solve", "solve one problem")
    solve.add_argument("--json", action="store_true", help="print the result as one JSON object")
    solve.add_argument("--output", metavar="FILE", help="save the result as JSON")
    solve.add_argument("--plot", metavar="FILE", help="draw the solution as PNG, SVG or PDF")
    solve.add_argument("--quiet", action="store_true", help="show no progress")
    batch = command("batch", "solve many files in parallel, doing only what the output file lacks", "many")
    batch.add_argument("--output", metavar="FILE.jsonl", required=True, help="gets one JSON line per job")
    batch.add_argument("--jobs", type=int, default=-1, metavar="N", help="default: one per core")
    batch.add_argument("--csv", metavar="FILE", help="also write the summary table")
    batch.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    batch.add_argument("--retry-errors", action="store_true", help="run the jobs with an error row again")
    for sub in (solve, batch):
        add = _solver_options(sub, sub is batch)
        add("--formulation", metavar="NAME", help="a published model in place of the default")
        add("--initial-solution", metavar="FILE", help="start from a saved result")
    command("check", "check a saved result against its problem").add_argument("result", metavar="RESULT")
    compare = command("compare", "show size, LP bound, result and time of each formulation")
    _solver_options(compare)("--formulation", action="append", metavar="NAME", help="only these; may be repeated")
    compare.add_argument("--csv", metavar="FILE", help="also write the table")
    export = command("export", "write a compact formulation for another solver")
    export.add_argument("--formulation", metavar="NAME", required=True)
    export.add_argument("--output", metavar="FILE.lp|FILE.mps", required=True)
    generate = command("generate", "write a random ring star problem", None)
    generate.add_argument("family", choices=["class-ii", "class-iii"], help="the classes of Labbé et al.")
    generate.add_argument("--nodes", type=int, required=True, metavar="N")
    generate.add_argument("--alpha", type=float, metavar="A", help="for class-ii; default: 5")
    generate.add_argument("--seed", type=int, default=0, metavar="N")
    generate.add_argument("--output", metavar="FILE", required=True)
    warmup = command("warmup", "compile the solver now, so that no later run has to", None)
    warmup.add_argument("--problem", choices=KINDS, action="append", help="only for these; may be repeated")
    return parser
