"""The command line's grammar."""

import argparse
import re
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from hybrid import __version__

KINDS = [
    "hop-tree",
    "diameter-tree",
    "cluster-tree",
    "budget-tree",
    "facility-tree",
    "ring-star",
    "steiner-tree",
    "capacitated-tree",
    "prize-tree",
]
FILE_HELP = "a map, a table, a graph, a benchmark file or a saved problem; or example:town, :valley or :farm"
_MOST_VALUES = 10_000
_RANGES = "expected values such as 2,3,5 or 2:8 or 500:900:100"
_STEPS = 8  # Of a range of budgets or lengths that names no step.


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


def span(text: str, number: Callable[[str], Any] = float) -> list[Any]:
    """Values such as 2,3,5 or 2:8 or 500:900:100, with both ends."""
    values: list[Any] = []
    for part in text.split(","):
        try:
            ends = [number(end) for end in (part.replace("-", ":") if number is int else part).split(":")]
            first, last = ends[0], ends[min(1, len(ends) - 1)]
            if len(ends) > 2:
                step = ends[2]
            elif number is int or first == last:
                step = 1
            else:
                step = (last - first) / _STEPS
            count = int((last - first) / step + 1e-9) + 1 if len(ends) <= 3 and step > 0 and first <= last else 0
        except (ValueError, OverflowError):
            raise argparse.ArgumentTypeError(f"{_RANGES}, not {text!r}") from None
        if len(ends) == 3 and not step > 0:
            raise argparse.ArgumentTypeError(f"the step of {part!r} must be above 0")
        if count < 1:
            raise argparse.ArgumentTypeError(f"{_RANGES}, not {text!r}")
        if len(values) + count > _MOST_VALUES:
            raise argparse.ArgumentTypeError(f"{text!r} holds too many values; the limit is {_MOST_VALUES:,}")
        values += [first + k * step if number is int else float(f"{first + k * step:.15g}") for k in range(count)]
    return values


def capacities(text: str) -> list[float]:
    """Like `span`, but a short range of whole numbers goes in steps of 1, since it counts turbines or fibres."""
    ends = re.fullmatch(r"(\d{1,9}):(\d{1,9})", text)
    return span(f"{text}:1" if ends and int(ends[2]) - int(ends[1]) <= 2 * _STEPS else text)


def sweep(text: str) -> list[int]:
    """Whole numbers such as 3,4,5 or 3-5."""
    try:
        spans = [[int(end) for end in part.replace(":", "-").split("-", 1)] for part in text.split(",")]
    except ValueError:
        spans = []
    if not spans or not all(0 <= span[-1] - span[0] < 100_000 for span in spans):
        raise argparse.ArgumentTypeError(f"expected whole numbers such as 3,4,5 or 3-5, not {text!r}")
    return [number for span in spans for number in range(span[0], span[-1] + 1)]


def _problem_options(parser: argparse.ArgumentParser, command: str) -> None:
    add = parser.add_argument_group("problem").add_argument
    add("--problem", choices=KINDS, help="inferred where the file and the options leave no doubt")
    count, amount = (partial(span, number=int), span) if command == "tradeoff" else (int, float)
    if command == "batch":
        add(
            "--hop-limit", "--hop-limits", type=sweep, action="extend", metavar="H", help="one or more, as 3,4,5 or 3-5"
        )
    else:
        add("--hop-limit", type=count, metavar="H", help="most edges from the root to a node")
    add("--length-limit", type=amount, metavar="L", help="greatest length from the root to a node; metres on a map")
    add("--diameter", type=count, metavar="D", help="most edges between two nodes")
    add("--budget", type=amount, metavar="B", help="most that the edges of a budget tree may cost")
    add("--prize", type=float, metavar="P", help="what it is worth to connect each site that has no prize of its own")
    add("--root", action="append", metavar="NODE", help="by default the file's root, first terminal or first node")
    add(
        "--root-at",
        action="append",
        metavar="LAT,LON",
        help="a root at the nearest street or site; like --root, may be repeated",
    )
    add("--leaf", dest="leaves", action="append", metavar="NODE", help="a node that relays nothing; may be repeated")
    add("--existing", nargs=2, action="append", metavar="NODE", help="an edge that costs nothing; may be repeated")
    add("--forbidden", nargs=2, action="append", metavar="NODE", help="an edge that is never used; may be repeated")
    add("--alpha", type=float, metavar="A", help="ring star: a distance costs A on the ring and 10 - A off it")
    add("--facilities", metavar="FILE", help="candidate cabinets for a map, or an OR-Library facility file")
    add("--clusters", metavar="center|grid:MU", help="form clusters by this rule")
    add = parser.add_argument_group("loads").add_argument
    add("--capacity", type=capacities if command == "tradeoff" else float, metavar="Q", help="most load on a link")
    add("--cables", metavar="FILE", help="a table with the columns name, capacity, price and perhaps per_load")
    add("--trench", type=float, metavar="P", help="with cables: the price of digging a unit of length")
    add("--parallel", action="store_const", const=True, help="a link may hold several cables")
    add("--demand", type=float, metavar="D", help="of each site that has none of its own; default: 1")
    add("--demands", metavar="FILE", help="bare numbers, one for each node but the roots, as OR-Library has them")
    add("--root-capacity", type=float, metavar="Q", help="most demand that a root serves, unless it has its own")
    add(
        "--facility-capacity", type=float, metavar="Q", help="most demand that a facility serves, unless it has its own"
    )
    add("--max-feeders", type=int, metavar="N", help="most links at a root")
    add("--max-degree", type=int, metavar="N", help="most links at any other node; 2 makes strings")
    add("--no-crossings", dest="crossings", action="store_const", const=False, help="straight links may not cross")
    add = parser.add_argument_group("reading").add_argument
    add(
        "--column",
        dest="columns",
        action="append",
        metavar="ROLE=HEADER",
        help="such as revenue=population; may be repeated",
    )
    add("--sheet", metavar="NAME", help="of a workbook")
    add("--sites", metavar="FILE", help="a site list that describes the nodes of an edge list")
    add("--distance", choices=["ceil", "hops"], help="costs are Euclidean distances rounded up, or 1 for every edge")
    add("--zeros", choices=["free", "absent"], help="what a zero in a matrix means")
    add("--undirected", action="store_const", const=True, help="use each edge of a directed graph both ways")
    add("--set", type=int, metavar="N", help="which point set of an estein file")
    add("--encoding", metavar="NAME", help="the file's code page, such as cp1250")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the file's decimal mark, where it is ambiguous")
    add = parser.add_argument_group("maps").add_argument
    add("--buildings", metavar="FILE", help="areas, points or a site list; by default the map's own")
    add("--root-file", metavar="FILE", help="plants as areas, points or a site list; each becomes a root")
    add("--layer", dest="layers", action="append", metavar="NAME", help="read only these layers; may be repeated")
    add("--crs", metavar="NAME", help="the coordinate system of layers that name none, such as EPSG:32633")
    add("--join-crossings", action="store_const", const=True, help="streets that cross at ground level meet there")
    add("--drops", type=int, metavar="N", help="offer each building its N nearest streets; default: 1")
    add("--drop-from", choices=["centre", "center", "wall"], metavar="centre|wall", help="default: centre")
    for what in ("buildings", "streets"):
        add(f"--{what}-where", action="append", metavar="KEY=V1,V2", help="or KEY!=V1,V2; may be repeated")
    add("--snap", type=float, metavar="M", help="join dead ends that miss a street by less; default: 1 metre")
    add(
        "--skip-highway",
        dest="skip_highways",
        action="append",
        metavar="KIND,...",
        help="or none; default: motorways and unbuilt ways",
    )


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
    parser = _Parser(prog="hybrid", description="Design tree and ring networks, with limits on hops, length and load.")
    parser.add_argument("--version", action="version", version=f"hybrid-netdesign {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, files: str | None = "one") -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary.capitalize() + ".")
        if files:
            sub.add_argument("file", metavar="FILE", nargs="+" if files == "many" else None, help=FILE_HELP)
            _problem_options(sub, name)
        return sub

    solve = command("solve", "solve one problem")
    solve.add_argument("--json", action="store_true", help="print the result as one JSON object")
    solve.add_argument("--output", metavar="FILE", help="save the result as JSON")
    solve.add_argument(
        "--plan", metavar="FILE", help="write the network as .geojson, .gpkg, .shp, .kml, .html, .csv or .graphml"
    )
    solve.add_argument("--plan-crs", metavar="input|EPSG:N", help="the coordinate system of a .gpkg, .shp or .csv plan")
    solve.add_argument("--plan-tiles", action="store_true", help="let an .html plan fetch a background map")
    solve.add_argument("--quantities", metavar="FILE", help="write the bill of quantities as CSV")
    solve.add_argument("--plot", metavar="FILE", help="draw the solution as PNG, SVG or PDF")
    solve.add_argument("--quiet", action="store_true", help="show neither the problem nor the progress")
    curve = command("tradeoff", "solve for a range of one limit, such as --hop-limit 2:8 or --budget 500:900:100")
    curve.add_argument("--plot", metavar="FILE", help="draw the curve as PNG, SVG or PDF")
    curve.add_argument("--csv", metavar="FILE", help="also write the table")
    curve.add_argument("--quiet", action="store_true", help="show neither the problem nor the progress")
    batch = command("batch", "solve many files in parallel, doing only what the output file lacks", "many")
    batch.add_argument("--output", metavar="FILE.jsonl", required=True, help="gets one JSON line per job")
    batch.add_argument("--jobs", type=int, default=-1, metavar="N", help="default: one per core")
    batch.add_argument("--csv", metavar="FILE", help="also write the summary table")
    batch.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    batch.add_argument("--retry-errors", action="store_true", help="run the jobs with an error row again")
    for sub in (solve, curve, batch):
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
