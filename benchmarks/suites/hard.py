"""The kinds of problem that end with the widest gaps, apart from those that have a suite of their own."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import hybrid
from benchmarks.places import places
from benchmarks.suites.job import Inputs, Job, Record
from instances.problems.problem import Problem

_LIMIT = 30.0
_TWO_CABLES = [hybrid.Cable("thin", capacity=30, price=1), hybrid.Cable("thick", price=2)]


def among_junctions(data: Path, country: str, terminals: int, **loads: Any) -> Problem:
    """The largest places are the terminals, and all others are junctions."""
    points, population = places(data / "sites" / f"{country}.csv")
    labels = list(population)
    return hybrid.CapacitatedTree(points, root=labels[0], terminals=labels[:terminals], **loads)


def cabinets(data: Path, country: str | None, sites: int | None, opening: float, capacity: int) -> Problem:
    """On a country's places, or on 20,000 random points. The first so many are sites, or else all."""
    if country is None:
        points = hybrid.Points(1000 * np.random.default_rng(0).random((20_000, 2)))
    else:
        points, _ = places(data / "sites" / f"{country}.csv")
    labels = list(points.nodes.labels)
    costs = dict.fromkeys(labels[:sites], opening)
    return hybrid.FacilityTree(points, root=labels[0], opening_costs=costs, facility_capacity=capacity)


def few_hops(data: Path) -> Problem:
    points, population = places(data / "sites" / "usa.csv")
    return hybrid.HopTree(points, root=next(iter(population)), hop_limit=12)


def budget_and_length(data: Path) -> Problem:
    path = data / "streets" / "north-bayreuth.osm.gz"
    return hybrid.read(path, root_at=(50.0, 11.55), budget=60_000, length_limit=6000)


def _case(make: Callable[..., Problem], *arguments: Any, **options: Any) -> Callable[[Path], Problem]:
    return lambda data: make(data, *arguments, **options)


CASES = {
    "150 of 927 places in Nigeria, two cables": _case(among_junctions, "nigeria", 150, cables=_TWO_CABLES),
    "100 of those, capacity 10": _case(among_junctions, "nigeria", 100, capacity=10),
    "150 of 3,045 places in Austria, two cables": _case(among_junctions, "austria", 150, cables=_TWO_CABLES),
    "1,000 of 7,399 places in Spain, capacity 50": _case(among_junctions, "spain", 1000, capacity=50),
    "Cabinets for 200 at 2,000 of 20,000 points": _case(cabinets, None, 2000, 3000, 200),
    "Cabinets for 50 at any of those": _case(cabinets, None, None, 300, 50),
    "Cabinets for 64 at 2,000 of 21,783 places in the USA": _case(cabinets, "usa", 2000, 1000, 64),
    "Cabinets for 48 at any of those": _case(cabinets, "usa", None, 300, 48),
    "12 hops to all of those": few_hops,
    "North Bayreuth with a budget of 60 km and a length limit of 6 km": budget_and_length,
}


def measure(data: Path, name: str) -> Record:
    result = hybrid.solve(CASES[name](data), time_limit=_LIMIT, threads=1)
    return {"objective": result.objective, "gap": result.gap, "seconds": result.runtime}


def jobs(inputs: Inputs) -> list[Job]:
    return [Job({"row": name}, partial(measure, inputs.data, name), 3 * _LIMIT) for name in CASES]
