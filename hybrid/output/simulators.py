"""A plan as a network for pandapower or pandapipes, which runs as it is. Both come with the extra `physics`.

Each node of the plan is a bus or a junction, and each link a line or a pipe, in the order of the solution's edges. A
node draws what its link carries less what the links beyond it do. That is its demand, unless there is a simultaneity.
Then a fork may feed in, so that each link still carries its own load. In a grid it also makes up for the losses beyond
it, which are those of peaks that do not come at once.
"""

import json
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from hybrid.output.plans.plan import checked_submission
from hybrid.result import Result
from instances.arrays import Floats, Ints, indices
from instances.describing.geometry import shapes_of
from instances.errors import InputError
from instances.files.text import FilePath
from instances.formats.json_files import replacing
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.problem import Problem
from instances.rules import Simultaneous
from instances.rules.cable import Cable
from instances.rules.equipment import Bundle, Equipment
from instances.rules.media import Electric, HotWater
from instances.solution import Solution
from instances.validation import extra

_MEDIA = {"pandapower": (Electric, "--voltage V"), "pandapipes": (HotWater, "--temperatures SUPPLY,RETURN")}
_SHORTEST = 1e-3  # Metres. A link without any length would make the equations singular.
_LEAST_RESISTANCE = 1e-4  # Ohm/km, for the same reason.
_SPARE_PRESSURE = 3.0  # Bar at the worst node.


class _Network(NamedTuple):
    """Its nodes are numbered from 0."""

    names: list[Hashable]
    places: list[tuple[float, float]] | None
    roots: Ints
    drawn: Floats  # By node, in kW.
    ends: Ints  # By link, like all that follow, with the end nearer to the root first.
    loads: Floats
    hops: Floats
    metres: Floats
    bundles: list[Bundle]
    shapes: list[Any]
    worst_drop: float


def require_simulator(problem: Problem, name: str) -> tuple[Any, Equipment]:
    """Its module, and the problem's equipment."""
    kind, advice = _MEDIA[name]
    equipment = problem.equipment if isinstance(problem, CapacitatedTree) else None
    if equipment is None or not isinstance(equipment.physics.medium, kind):
        raise InputError(f"{name} needs a capacitated tree whose medium is {kind.__name__}, as with {advice}")
    return extra(name, "physics", "this export"), equipment


def _network(problem: Problem, solution: Solution | Result, equipment: Equipment) -> _Network:
    submission = checked_submission(problem, solution, "simulate")
    design = submission.design
    far = submission.tree.far_ends()
    edges = np.column_stack((design.edges.sum(axis=1) - far, far))
    bundles = {edge: bundle for bundle, held in equipment.bundles(submission) for edge in np.flatnonzero(held).tolist()}
    for edge in np.flatnonzero(np.isnan(submission.drops))[:1].tolist():
        cause = (
            f"the cable {bundles[edge].name!r} has no resistance"
            if edge in bundles
            else "it exists, and names no cable"
        )
        raise InputError(f"the link {tuple(problem.nodes.named(edges[edge]))!r} cannot be simulated: {cause}")
    nodes = np.sort(design.nodes)
    scale = equipment.cables.scale
    served = equipment.physics.kilowatts * scale.uncounted(submission.served(scale))
    drawn = served - np.bincount(edges[:, 0], served[far], len(served))
    coordinates = problem.nodes.coordinates
    return _Network(
        names=problem.nodes.named(nodes),
        places=None if coordinates is None else list(map(tuple, coordinates[nodes].tolist())),
        roots=np.searchsorted(nodes, design.roots),
        drawn=np.where(np.abs(drawn) > 1e-12 * served, drawn, 0.0)[nodes],
        ends=np.searchsorted(nodes, edges),
        loads=served[far],
        hops=submission.tree.hops()[far],
        metres=np.maximum(equipment.physics.metres * submission.lengths, _SHORTEST),
        bundles=[bundles[edge] for edge in range(len(edges))],
        shapes=shapes_of(problem.nodes, edges, problem.link_attributes(edges)),
        worst_drop=float(submission.tree.along(submission.drops)[nodes].max(initial=0)),
    )


def _losses_beyond(network: _Network, medium: Electric) -> Any:
    """By node, in complex kVA: those of the links between it and the next nodes that draw or feed in."""
    volts = medium.voltage * (1 - (medium.max_drop or 0))
    losses = np.zeros(len(network.names), complex)
    for link in np.argsort(-network.hops).tolist():
        near, far = network.ends[link]
        bundle = network.bundles[link]
        ohms = complex(bundle.cable.resistance or 0, bundle.cable.reactance) * network.metres[link] / 1000
        losses[near] += 1000 * (network.loads[link] / medium.power_factor / volts) ** 2 * ohms / bundle.number
        if not network.drawn[far]:
            losses[near] += losses[far]
    return losses


def to_pandapower(problem: Problem, result: Solution | Result) -> Any:
    """The plan of an electric grid as a pandapower network. Each root is an external grid at the full voltage."""
    pandapower, equipment = require_simulator(problem, "pandapower")
    network = _network(problem, result, equipment)
    medium = equipment.physics.medium
    assert isinstance(medium, Electric)
    net = pandapower.create_empty_network(name="plan")
    if not network.names:
        return net
    names = list(map(str, network.names))
    pandapower.create_buses(net, len(names), medium.voltage / 1000, name=names, geodata=network.places)
    for root in network.roots.tolist():
        pandapower.create_ext_grid(net, root, name=names[root])
    buses = np.flatnonzero(network.drawn)
    power = network.drawn * complex(1, np.tan(np.arccos(medium.power_factor)))
    if problem.rule(Simultaneous) is not None:
        power -= _losses_beyond(network, medium)
    power = power[buses] / 1000
    pandapower.create_loads(net, buses, power.real, power.imag, name=[names[bus] for bus in buses.tolist()])
    cables = [bundle.cable for bundle in network.bundles]
    kilowatts_per_ampere = medium.capacity(Cable("one ampere", current=1))
    capacities = [equipment.physics.rated(cable).capacity or 0 for cable in cables]
    pandapower.create_lines_from_parameters(
        net,
        *network.ends.T,
        length_km=network.metres / 1000,
        r_ohm_per_km=[max(cable.resistance or 0, _LEAST_RESISTANCE) for cable in cables],
        x_ohm_per_km=[max(cable.reactance, _LEAST_RESISTANCE) for cable in cables],
        c_nf_per_km=0.0,
        max_i_ka=[
            (cable.current or equipment.physics.kilowatts * capacity / kilowatts_per_ampere) / 1000
            for cable, capacity in zip(cables, capacities)
        ],
        parallel=[bundle.number for bundle in network.bundles],
        name=[str(cable.name) for cable in cables],
    )
    if network.places is not None:
        net.line["geo"] = [
            json.dumps({"coordinates": shape.tolist(), "type": "LineString"}) for shape in network.shapes
        ]
    return net


def to_pandapipes(problem: Problem, result: Solution | Result) -> Any:
    """The plan of a hot-water network as a pandapipes network, at the mean temperature.

    One pipe of twice a link's length stands for its supply and its return, so the pressure falls by the plan's drop.
    """
    pandapipes, equipment = require_simulator(problem, "pandapipes")
    network = _network(problem, result, equipment)
    medium = equipment.physics.medium
    assert isinstance(medium, HotWater)
    net = pandapipes.create_empty_network(name="plan", fluid="water")
    pandapipes.set_user_pf_options(net, friction_model="swamee-jain", max_iter_hyd=50)
    if not network.names:
        return net
    names = list(map(str, network.names))
    pressure = float(np.ceil(network.worst_drop + _SPARE_PRESSURE))
    pandapipes.create_junctions(net, len(names), pressure, medium.kelvin, name=names, geodata=network.places)
    for root in network.roots.tolist():
        pandapipes.create_ext_grid(net, root, pressure, medium.kelvin, name=names[root])
    flows = medium.mass_flow(network.drawn)
    for create, sign in ((pandapipes.create_sinks, 1), (pandapipes.create_sources, -1)):
        if (junctions := np.flatnonzero(sign * flows > 0)).size:
            create(net, junctions, sign * flows[junctions], name=[names[junction] for junction in junctions.tolist()])
    link = np.repeat(indices(len(network.bundles)), [bundle.number for bundle in network.bundles])
    pipes = [network.bundles[own].cable for own in link.tolist()]
    if pipes:
        pandapipes.create_pipes_from_parameters(
            net,
            *network.ends[link].T,
            length_km=2 * network.metres[link] / 1000,
            inner_diameter_mm=np.array([pipe.diameter for pipe in pipes]),
            k_mm=np.array([pipe.roughness for pipe in pipes]),
            name=[str(pipe.name) for pipe in pipes],
        )
    for number, own in enumerate(link.tolist() if network.places is not None else ()):
        net.pipe_geodata.at[number, "coords"] = list(map(tuple, network.shapes[own].tolist()))
    return net


def write_network(problem: Problem, result: Result, name: str, path: FilePath) -> None:
    """As the JSON that the simulator's `from_json` reads."""
    net = (to_pandapower if name == "pandapower" else to_pandapipes)(problem, result)
    with replacing(path) as scratch:
        require_simulator(problem, name)[0].to_json(net, str(scratch))
