"""The command line's grammar."""

import argparse
import re
import sys
from typing import Any

from hybrid import __version__
from hybrid.cli.problem_flags import KINDS, add_problem_flags
from hybrid.cli.ranges import sweep

FILE_HELP = "a map, a table, a graph, a benchmark file or a saved problem; or example:district, :town, :farm or :valley"
_SOLVE_EXAMPLES = """\
examples:
  a heat network, with its plan and its bill
    hybrid solve example:district --cables example:pipes --plan plan.geojson --quantities bill.csv
  a wind farm's cables
    hybrid solve example:farm --cables example:farm-cables --no-crossings
  the buildings that pay for their connection
    hybrid solve example:district --column prize=income
  radio masts within three hops
    hybrid solve example:valley --hop-limit 3 --time-limit 10
"""


class _Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """A southern latitude would be taken for a flag."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if words[-1:] == ["--root-at"] and re.match(r"-[\d.]", word):
                words[-1] += f"={word}"
            else:
                words.append(word)
        return super().parse_known_args(words, namespace)


def _command(commands: Any, name: str, summary: str, files: str | None = "FILE") -> argparse.ArgumentParser:
    """`files` is "FILE" for one, "FILE ..." for several, and None for a command that reads no problem."""
    parser = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
    if files:
        parser.usage = f"hybrid {name} {files} [options]"
        parser.add_argument("file", metavar="FILE", nargs="+" if files == "FILE ..." else None, help=FILE_HELP)
    return parser


def _solver_flags(parser: argparse.ArgumentParser, command: str) -> None:
    is_batch = command == "batch"
    add = parser.add_argument_group("when to stop, and how to solve").add_argument
    usual = "60" if command == "compare" else "until the proof"
    add("--time-limit", type=float, metavar="S", help=f"seconds for each solve; default: {usual}")
    add("--gap", type=float, metavar="G", help="stop at this proven gap, such as 0.01 for 1%%")
    add(
        "--threads", type=int, metavar="N", help=f"for each solve; default: {1 if is_batch else 'the cores, at most 8'}"
    )
    if is_batch:
        add("--seed", "--seeds", type=sweep, action="extend", metavar="N", help="one or more, as 0,1,2 or 0-9")
    else:
        add("--seed", type=int, metavar="N", help="of the random choices; default: 0")
    add("--method", choices=["hybrid", "heuristic", "exact"], help="both sides, or only one; default: hybrid")
    add("--no-reductions", dest="reductions", action="store_const", const=False, help="keep the whole graph")
    if command == "compare":
        add("--formulation", action="append", metavar="NAME", help="only these; may be repeated")
    else:
        add("--formulation", metavar="NAME", help="a published model in place of the default")
        add("--initial-solution", metavar="FILE", help="start from a saved result")


def _add_solve(commands: Any) -> None:
    parser = _command(commands, "solve", "design one network")
    parser.epilog = _SOLVE_EXAMPLES
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    add = parser.add_argument_group("what to write").add_argument
    add("--plan", metavar="FILE", help="the network as .geojson, .gpkg, .shp, .kml, .html, .csv, .graphml or .yaml")
    add("--plan-crs", metavar="input|EPSG:N", help="the coordinate system of a .gpkg, .shp or .csv plan")
    add("--plan-tiles", action="store_true", help="let an .html plan fetch a background map")
    add("--plan-column", action="append", metavar="HEADER", help="show this column of the input on an .html plan")
    add("--title", default="", metavar="TEXT", help="of an .html plan or a picture")
    add("--currency", default="", metavar="TEXT", help="written beside sums of money, such as EUR")
    add("--quantities", metavar="FILE", help="the bill of quantities as CSV")
    add("--plot", metavar="FILE", help="a picture as PNG, SVG or PDF")
    add(
        "--colour-by",
        "--color-by",
        choices=["size", "loading", "drop"],
        default="size",
        help="the links of the picture",
    )
    add("--pandapower", metavar="FILE.json", help="an electric plan as a network for that simulator")
    add("--pandapipes", metavar="FILE.json", help="a hot-water plan as a network for that simulator")
    add("--output", metavar="FILE", help="the result as JSON, for check and --initial-solution")
    add("--json", action="store_true", help="print that JSON in place of the summary")
    add("--quiet", action="store_true", help="show neither the problem nor the progress")
    add_problem_flags(parser, "solve")
    _solver_flags(parser, "solve")


def _add_tradeoff(commands: Any) -> None:
    summary = "solve for a range of one limit, such as --hop-limit 2:8, --budget 500:900:100 or --capacity 4:10"
    parser = _command(commands, "tradeoff", summary)
    add = parser.add_argument_group("what to write").add_argument
    add("--plot", metavar="FILE", help="the curve as PNG, SVG or PDF")
    add("--csv", metavar="FILE", help="the table as CSV")
    add("--quiet", action="store_true", help="show neither the problem nor the progress")
    add_problem_flags(parser, "tradeoff")
    _solver_flags(parser, "tradeoff")


def _add_batch(commands: Any) -> None:
    summary = "solve many files in parallel, doing only what the output file lacks"
    parser = _command(commands, "batch", summary, "FILE ...")
    parser.usage = "hybrid batch FILE ... --output FILE.jsonl [options]"
    add = parser.add_argument_group("the batch").add_argument
    add("--output", metavar="FILE.jsonl", required=True, help="gets one JSON line for each job")
    add("--csv", metavar="FILE", help="also write the summary table")
    add("--jobs", type=int, default=-1, metavar="N", help="solves at a time; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--retry-errors", action="store_true", help="run the jobs with an error row again")
    add_problem_flags(parser, "batch")
    _solver_flags(parser, "batch")


def _add_check(commands: Any) -> None:
    parser = _command(commands, "check", "check a saved result against its problem", "FILE RESULT")
    parser.add_argument("result", metavar="RESULT", help="a file from solve --output")
    add_problem_flags(parser, "check")


def _add_compare(commands: Any) -> None:
    parser = _command(commands, "compare", "show the size, LP bound, result and time of each formulation")
    parser.add_argument("--csv", metavar="FILE", help="also write the table")
    add_problem_flags(parser, "compare")
    _solver_flags(parser, "compare")


def _add_export(commands: Any) -> None:
    parser = _command(commands, "export", "write a compact formulation for another solver")
    parser.usage = "hybrid export FILE --formulation NAME --output FILE.lp|FILE.mps [options]"
    add = parser.add_argument
    add("--formulation", metavar="NAME", required=True, help="hop-indexed, pop1, pop2, hop or load-indexed")
    add("--output", metavar="FILE.lp|FILE.mps", required=True, help="its ending chooses the format")
    add_problem_flags(parser, "export")


def _add_generate(commands: Any) -> None:
    add = _command(commands, "generate", "write a random ring star problem", None).add_argument
    add("family", choices=["class-ii", "class-iii"], help="the classes of Labbé et al.")
    add("--nodes", type=int, required=True, metavar="N", help="how many")
    add("--alpha", type=float, metavar="A", help="for class-ii; default: 5")
    add("--seed", type=int, default=0, metavar="N", help="of the random points; default: 0")
    add("--output", metavar="FILE", required=True, help="gets the problem as JSON")


def _add_warmup(commands: Any) -> None:
    add = _command(commands, "warmup", "compile the solver now, so that no later run has to", None).add_argument
    kinds = ", ".join(KINDS)
    add("--problem", choices=KINDS, action="append", metavar="KIND", help=f"only for {kinds}; may be repeated")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="hybrid", description="Design tree and ring networks, with limits on hops, length and load.")
    parser.add_argument("--version", action="version", version=f"hybrid-netdesign {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (
        _add_solve,
        _add_tradeoff,
        _add_batch,
        _add_check,
        _add_compare,
        _add_export,
        _add_generate,
        _add_warmup,
    ):
        add(commands)
    return parser
