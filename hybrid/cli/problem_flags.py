"""The flags that describe a problem, grouped by the planner's task. Each is an option of `hybrid.read`."""

import argparse
from collections.abc import Callable
from functools import partial

from hybrid.cli.ranges import capacities, shares, span, sweep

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
    "protected-network",
]

Add = Callable[..., object]


def add_problem_flags(parser: argparse.ArgumentParser, command: str) -> None:
    def group(title: str) -> Add:
        return parser.add_argument_group(title).add_argument

    _sources(group("the problem and its sources"))
    _limits(group("limits and rules for the routes"), command)
    _loads(group("loads, cables and pipes"), command)
    _physics(group("voltage drop, pressure drop and simultaneity"), command)
    _customers(group("whom to connect"), command)
    _plants(group("where the plants go"), command)
    _facilities(group("cabinets, clusters and rings"))
    _maps(group("reading a map"))
    _tables(group("reading a table or a graph"))


def _sources(add: Add) -> None:
    add(
        "--problem",
        choices=KINDS,
        metavar="KIND",
        help=f"{', '.join(KINDS)}; by default the file and the options decide",
    )
    add(
        "--root",
        action="append",
        metavar="NODE",
        help="the source; by default the file's root, first terminal or first node; may be repeated",
    )
    add("--root-at", action="append", metavar="LAT,LON", help="a root at the nearest street or site; may be repeated")
    add(
        "--root-file",
        metavar="FILE",
        help="on a map: plants, which are roots, or candidates if they have an opening cost",
    )


def _limits(add: Add, command: str) -> None:
    count = partial(span, number=int) if command == "tradeoff" else int
    amount = span if command == "tradeoff" else float
    if command == "batch":
        add(
            "--hop-limit",
            "--hop-limits",
            type=sweep,
            action="extend",
            metavar="H",
            help="most links from the root to a node; one or more, as 3,4,5 or 3-5",
        )
    else:
        add("--hop-limit", type=count, metavar="H", help="most links from the root to a node")
    add("--length-limit", type=amount, metavar="L", help="greatest length from the root to a node; metres on a map")
    add("--diameter", type=count, metavar="D", help="most links between any two nodes")
    add("--leaf", dest="leaves", action="append", metavar="NODE", help="a node that relays nothing; may be repeated")
    add("--existing", nargs=2, action="append", metavar="NODE", help="a link that costs nothing; may be repeated")
    add("--forbidden", nargs=2, action="append", metavar="NODE", help="a link that is never used; may be repeated")
    add("--border", metavar="FILE", help="between sites: links stay inside these polygons")
    add("--obstacles", metavar="FILE", help="between sites: links bend around these polygons")
    add("--clearance", type=float, metavar="M", help="metres that a link keeps from obstacles and from other sites")
    add(
        "--protect",
        metavar="all|HEADER",
        help="no single link's loss may cut off these sites; by a column of yes and no",
    )


def _loads(add: Add, command: str) -> None:
    add("--cables", metavar="FILE", help="a table with the columns name, capacity, price and perhaps per_load")
    add("--capacity", type=capacities if command == "tradeoff" else float, metavar="Q", help="most load on a link")
    add("--demand", type=float, metavar="D", help="the demand of each site that has none of its own")
    add("--trench", type=float, metavar="P", help="with cables: the price of digging a unit of length")
    add("--parallel", action="store_const", const=True, help="a link may hold several cables")
    add("--root-capacity", type=float, metavar="Q", help="most demand that a root serves, unless it has its own")
    add("--max-feeders", type=int, metavar="N", help="most links at a root")
    add("--max-degree", type=int, metavar="N", help="most links at any other node; 2 makes strings")
    add("--no-crossings", dest="crossings", action="store_const", const=False, help="straight links may not cross")
    add("--reinforce", action="store_const", const=True, help="an existing link may be replaced by a new one")
    add("--demand-per-m2", type=float, metavar="D", help="on a map: a building's demand for each m2 on each level")
    add("--demands", metavar="FILE", help="a table with the id and the demand of each building or site")


def _physics(add: Add, command: str) -> None:
    is_range = command == "tradeoff"
    add("--simultaneity", metavar="FLOOR,EXPONENT", help="not all peaks come at once; Kerber's rule is 0.07,0.75")
    add("--voltage", type=float, metavar="V", help="a three-phase grid, with so many volts between phases")
    add("--power-factor", type=float, metavar="F", help="default: 0.95")
    add(
        "--max-voltage-drop",
        type=shares if is_range else str,
        metavar="PERCENT",
        help="from a root to any node, such as 5%%",
    )
    add("--max-parallel", type=int, metavar="N", help="most cables in a link")
    add("--temperatures", metavar="SUPPLY,RETURN", help="a hot-water network, in degrees Celsius")
    add("--max-pressure-drop", type=span if is_range else float, metavar="BAR", help="supply and return together")
    add("--max-gradient", type=float, metavar="PA_PER_M", help="in one pipe")
    add("--max-velocity", type=float, metavar="M_PER_S", help="of the water")


def _customers(add: Add, command: str) -> None:
    amount = span if command == "tradeoff" else float
    add(
        "--prize",
        type=float,
        metavar="P",
        help="connect only what pays; P is the worth of a site that has no prize of its own",
    )
    add(
        "--budget", type=amount, metavar="B", help="the most that the network costs; it then brings in the most revenue"
    )


def _plants(add: Add, command: str) -> None:
    count = partial(span, number=int) if command == "tradeoff" else int
    add(
        "--opening-cost",
        type=float,
        metavar="C",
        help="makes the roots candidates, at C if they have no price",
    )
    add("--max-roots", type=count, metavar="N", help="most roots in all")
    add("--root-sizes", metavar="FILE", help="a table like that of the cables; each opened root pays for a size")


def _facilities(add: Add) -> None:
    add("--facilities", metavar="FILE", help="candidate cabinets for a map, or an OR-Library facility file")
    add(
        "--facility-capacity", type=float, metavar="Q", help="most demand that a facility serves, unless it has its own"
    )
    add("--clusters", metavar="center|grid:MU", help="form clusters by this rule, and connect one site of each")
    add("--alpha", type=float, metavar="A", help="ring star: a distance costs A on the ring and 10 - A off it")


def _maps(add: Add) -> None:
    add("--buildings", metavar="FILE", help="areas, points or a site list; by default the map's own")
    add("--area", metavar="FILE", help="keep only what lies in these polygons")
    add("--street-prices", metavar="FILE", help="a price of digging for each value of a property such as highway")
    add("--layer", dest="layers", action="append", metavar="NAME", help="read only these layers; may be repeated")
    add("--crs", metavar="NAME", help="the coordinate system of layers that name none, such as EPSG:32633")
    for what in ("buildings", "streets"):
        add(
            f"--{what}-where",
            action="append",
            metavar="KEY=V1,V2",
            help=f"keep only these {what}, or with KEY!=V1,V2 the others; may be repeated",
        )
    add(
        "--skip-highway",
        dest="skip_highways",
        action="append",
        metavar="KIND,...",
        help="leave out these kinds of street, or none; default: motorways, unbuilt and indoor ways",
    )
    add("--snap", type=float, metavar="M", help="join dead ends that miss a street by less; default: 1 metre")
    add("--join-crossings", action="store_const", const=True, help="streets that cross at ground level meet there")
    add("--drops", type=int, metavar="N", help="offer each building its N nearest streets; default: 1")
    add(
        "--drop-from",
        choices=["centre", "center", "wall"],
        metavar="centre|wall",
        help="where a building's drop line starts; default: centre",
    )


def _tables(add: Add) -> None:
    add(
        "--column",
        dest="columns",
        action="append",
        metavar="ROLE=HEADER",
        help="which column, or property of a map, has a role, such as demand=kW or prize=income; may be repeated",
    )
    add(
        "--unit",
        dest="units",
        action="append",
        metavar="HEADER=UNIT",
        help="the unit of a column, such as ts_0=kW or price=EUR/km, or of all lengths as length=m; may be repeated",
    )
    add("--sheet", action="append", metavar="NAME", help="the sheet of a workbook; repeat it for several tables")
    add("--sites", metavar="FILE", help="a site list that describes the nodes of an edge list")
    add("--distance", choices=["ceil", "hops"], help="costs are Euclidean distances rounded up, or 1 for every edge")
    add("--zeros", choices=["free", "absent"], help="what a zero in a matrix means")
    add("--undirected", action="store_const", const=True, help="use each edge of a directed graph both ways")
    add("--set", type=int, metavar="N", help="which point set of an estein file")
    add("--encoding", metavar="NAME", help="the file's code page, such as cp1250")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark of files that do not show theirs")
