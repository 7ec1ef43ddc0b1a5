"""A tree with loads as a multi-commodity flow model in HiGHS. It shares nothing with the solver's own model."""

import dataclasses
import itertools
import math

import highspy

from tests.loads.samples import OPENED


def _options(made, edge, total):
    """The ways to build a link: the most load, the fixed cost, and the cost for a unit of load."""
    most = min(total, made.capacity or total)
    if made.existing.get(edge) is not None:
        new = _options(dataclasses.replace(made, existing={}), edge, total) if made.reinforce else []
        return [(min(most, made.existing[edge]), 0, 0), *new]
    weight = 0 if edge in made.existing else made.edges[edge][0]
    length = 0 if edge in made.existing else made.length(edge)
    if not made.cables:
        return [(most, weight, 0)]
    digging = weight if made.has_lengths else weight * made.trench
    cables = made.cables
    if made.parallel:
        sizes = [capacity or total or 1 for capacity, _, _ in cables]
        counts = itertools.product(*(range(math.ceil(most / size) + 2) for size in sizes))
        loads = {min(most, sum(count * size for count, size in zip(each, sizes))) for each in counts if any(each)}
        cables = [(load, price, 0) for price, load in {made.rate(load): load for load in sorted(loads)}.items()]
    return [(min(most, capacity or most), digging + length * price, length * rate) for capacity, price, rate in cables]


def _opening_options(made, node, total):
    most = min(total, made.limit("root_capacity", node))
    sizes = made.root_sizes or [(None, 0, 0)]
    return [(min(most, capacity or most), made.opening_costs[node] + price, rate) for capacity, price, rate in sizes]


def optimum(made):
    """None if there is no solution."""
    model = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": 0.0}.items():
        model.setOptionValue(name, value)
    unit = min((demand for demand in made.demand.values() if demand), default=1)
    total = sum(made.demand.values())
    worth = made.prizes or made.revenues or {}
    candidates = list(made.opening_costs or ())
    customers = sorted({*made.terminals, *worth} - set(made.roots))
    links = [(u, v) for edge in made.usable for u, v in (edge, edge[::-1]) if v not in made.roots]
    arcs = links + [(OPENED, node) for node in candidates]
    nothing = model.addVariable(0, 0)

    def add_up(terms):
        return model.qsum([nothing, *terms])

    used, load_of, costs = {}, {}, []
    for arc in arcs:
        is_link = arc[0] != OPENED
        options = _options(made, tuple(sorted(arc)), total) if is_link else _opening_options(made, arc[1], total)
        built = [model.addBinary() for _ in options]
        loads = [model.addVariable(0) for _ in options]
        for (most, fixed, rate), chosen, load in zip(options, built, loads):
            model.addConstr(load <= float(most / unit) * chosen)
            costs += [float(fixed) * chosen, float(rate * unit) * load]
        used[arc], load_of[arc] = add_up(built), add_up(loads)
    into = {node: [arc for arc in arcs if arc[1] == node] for node in made.nodes}
    out_of = {node: [arc for arc in arcs if arc[0] == node] for node in made.nodes}
    served = {node: add_up(used[arc] for arc in into[node]) + int(node in made.roots) for node in made.nodes}

    flows = {customer: {arc: model.addVariable(0, 1) for arc in arcs} for customer in customers}
    for customer, flow in flows.items():
        for arc in arcs:
            model.addConstr(flow[arc] <= used[arc])
        for node in set(made.nodes) - set(made.roots):
            balance = add_up(flow[arc] for arc in into[node]) - add_up(flow[arc] for arc in out_of[node])
            model.addConstr(balance == (served[node] if node == customer else 0))
        if made.hop_limit is not None:
            model.addConstr(add_up(flow[arc] for arc in links) <= made.hop_limit)
        if made.length_limit is not None:
            length = add_up(float(made.length(tuple(sorted(arc)))) * flow[arc] for arc in links)
            model.addConstr(length <= float(made.length_limit))
    for arc in arcs:
        carried = add_up(float(made.demand.get(customer, 0) / unit) * flows[customer][arc] for customer in customers)
        model.addConstr(load_of[arc] == carried)
    for node in made.nodes:
        model.addConstr(int(node in made.terminals) <= served[node] <= 1)
        as_root, otherwise = (min(made.most_links(node, is_root), len(arcs)) for is_root in (True, False))
        is_root = used.get((OPENED, node), nothing + int(node in made.roots))
        degree = add_up(used[arc] for arc in links if node in arc)
        model.addConstr(degree <= otherwise + (as_root - otherwise) * is_root)
    for root in made.roots:
        if (most := made.limit("root_capacity", root)) < math.inf:
            room = (most - made.demand.get(root, 0)) / unit
            model.addConstr(add_up(load_of[arc] for arc in out_of[root]) <= float(room))
    for pair in () if made.crossings else itertools.combinations(made.usable, 2):
        if made.cross(*pair):
            model.addConstr(add_up(used[arc] for edge in pair for arc in (edge, edge[::-1]) if arc in used) <= 1)
    if made.max_roots is not None:
        model.addConstr(add_up(used[OPENED, node] for node in candidates) <= made.max_roots - len(made.roots))
    if made.budget is not None:
        model.addConstr(add_up(costs) <= float(made.budget))
    collected = add_up(float(value) * served[node] for node, value in worth.items())
    model.minimize(-1 * collected if made.sign < 0 else add_up(costs) + float(sum(worth.values())) - collected)
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return made.sign * model.getObjectiveValue()
