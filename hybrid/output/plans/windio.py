"""A plan as a wind farm of windIO, with the links as its `electrical_collection_array`."""

import re
from typing import Any

from instances.about import About
from instances.errors import InputError
from instances.files.text import FilePath
from instances.formats.json_files import replacing
from instances.plan import Plan
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.problem import Problem
from instances.rules.cable import Cable
from instances.units import METRES


def require_wind_farm(problem: Problem, path: FilePath) -> list[Cable]:
    """Return its cables."""
    if not isinstance(problem, CapacitatedTree) or problem.parallel or len(problem.existing_ends):
        raise InputError(f"{path}: windIO holds one new cable a link, as with --cables FILE or --capacity Q")
    if problem.nodes.geographic or METRES.get(problem.about.length_unit, 1.0) != 1:
        raise InputError(f"{path}: windIO needs x and y in metres; write the plan as .gpkg or .csv")
    return list(problem.cables) or [Cable("cable", capacity=problem.capacity)]


def write_wind_farm(plan: Plan, cables: list[Cable], path: FilePath) -> None:
    """Turbines count from 0, and the substations back from -1, the last one first."""
    import yaml

    nodes = plan.backdrop.nodes
    assert nodes.coordinates is not None
    places = nodes.coordinates.tolist()
    stations = sorted(plan.backdrop.tops.tolist())
    turbines = [node for node in range(len(nodes)) if node not in stations]
    number = dict(zip([*stations, *turbines], range(-len(stations), len(turbines))))
    kinds = {cable.name: kind for kind, cable in enumerate(cables)}

    def coordinates(chosen: list[int]) -> dict[str, Any]:
        axes = {axis: [places[node][column] for node in chosen] for column, axis in enumerate("xy")}
        return {"coordinates": axes | ({"crs": plan.crs} if plan.crs else {})}

    layout = coordinates(turbines)
    if (labels := [nodes.labels[node] for node in turbines]) != list(range(len(turbines))):
        layout["turbine_identifiers"] = list(map(str, labels))
    sections = [re.search(r"(\d+) ?mm[2²]", str(cable.name)) for cable in cables]
    farm = {
        "name": plan.title,
        "layouts": layout,
        "electrical_substations": [{"electrical_substation": coordinates([node])} for node in stations],
        "electrical_collection_array": {
            "edges": [
                [*(number[end] for end in link.nodes[::-1]), kinds.get(link.facts["cable"], 0)] for link in plan.links
            ],
            "cables": {
                "cable_type": list(range(len(cables))),
                "cross_section": [found and int(found[1]) for found in sections],
                "capacity": [cable.capacity for cable in cables],
                "cost": [cable.price for cable in cables],
            },
        },
    }
    if bent := sum(link.shape is not None and len(link.shape) > 2 for link in plan.links):
        About(str(path)).warn(f"windIO holds no bends, which {bent:,} links have; a .gpkg or .csv plan holds them")
    with replacing(path) as scratch:
        scratch.write_text(yaml.safe_dump(farm, default_flow_style=None, sort_keys=False), encoding="utf-8")
