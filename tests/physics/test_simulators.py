"""pandapower and pandapipes judge the plans for seeded towns."""

import random

import networkx as nx
import numpy as np
import pandapipes
import pandapower
import pytest

import hybrid
from hybrid.cli import main

SIMULTANEITIES = [None, hybrid.Simultaneity(0.07, 0.75), hybrid.Simultaneity(0.62, 1)]


def seeded_town(seed, demands):
    """A grid of streets with gaps, and buildings at most of its junctions."""
    chance = random.Random(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(8, 7), label_attribute="cell")
    for node, cell in graph.nodes(data="cell"):
        graph.nodes[node]["pos"] = 50 * cell[0] + chance.uniform(0, 20), 50 * cell[1] + chance.uniform(0, 20)
    for edge in chance.sample(sorted(graph.edges), 20):
        graph.remove_edge(*edge)
        if not nx.is_connected(graph):
            graph.add_edge(*edge)
    for one, other, data in graph.edges(data=True):
        data["weight"] = round(float(np.hypot(*np.subtract(graph.nodes[one]["pos"], graph.nodes[other]["pos"]))), 1)
    roots = [27, 8][: 1 + seed % 2]
    customers = [node for node in graph if node not in roots and chance.random() < 0.8]
    return graph, {
        "roots": roots,
        "demands": {node: chance.choice(demands) for node in customers},
        "terminals": customers,
        "simultaneity": SIMULTANEITIES[seed % 3],
        "parallel": seed % 4 < 2,
        "trench": 60,
    }


def planned(problem, folder):
    """The result, and the plan as a graph."""
    # Some towns have no plan until the search has run for a while, which takes longer on a busy machine.
    first = hybrid.solve(problem, threads=1, gap=0.9, time_limit=60)
    result = hybrid.solve(problem, threads=1, time_limit=0.5, initial_solution=first.solution)
    hybrid.write_plan(problem, result, folder / "plan.graphml")
    return result, nx.read_graphml(folder / "plan.graphml").to_undirected()


@pytest.mark.parametrize("seed", [*range(6), *range(10, 28)])
def test_no_load_flow_passes_a_limit_of_the_grid(seed, tmp_path):
    graph, rules = seeded_town(seed, [2, 4, 4, 9])
    medium = hybrid.Electric(400, power_factor=[0.95, 0.9][seed % 2], max_drop=0.03)
    problem = hybrid.CapacitatedTree(graph, cables="example:grid-cables", medium=medium, **rules)
    result, plan = planned(problem, tmp_path)
    links = [plan.edges[str(one), str(other)] for one, other in result.solution.edges]
    net = hybrid.to_pandapower(problem, result)
    pandapower.runpp(net, numba=False)
    drops = dict(zip(net.bus.name, 1 - net.res_bus.vm_pu))
    assert 0.02 < max(drops.values()) <= 0.03 and net.res_line.loading_percent.max() <= 100
    for node, planned_drop in nx.get_node_attributes(plan, "voltage_drop").items():
        assert 0.93 * planned_drop - 1e-9 <= drops[node] <= planned_drop + 1e-9
    # A line also carries the losses beyond it.
    assert list(-1000 * net.res_line.p_to_mw) == pytest.approx([link["load"] for link in links], rel=0.04)
    assert all(net.res_line.loading_percent <= [100 * link["loading"] + 1e-6 for link in links])
    assert net.bus.geo.notna().all() and net.line.geo.notna().all()


@pytest.mark.parametrize("seed", [*range(6), *range(10, 28)])
@pytest.mark.slow
def test_the_pressure_drops_agree_with_a_hydraulic_calculation(seed, tmp_path):
    graph, rules = seeded_town(seed, [15, 20, 40, 90])
    medium = hybrid.HotWater(*[(80, 50), (110, 60), (55, 30)][seed % 3], max_drop=1.5, max_velocity=1.8)
    problem = hybrid.CapacitatedTree(graph, cables="example:steel-pipes", medium=medium, **rules)
    result, plan = planned(problem, tmp_path)
    net = hybrid.to_pandapipes(problem, result)
    pandapipes.pipeflow(net)
    drops = dict(zip(net.junction.name, net.res_junction.p_bar.max() - net.res_junction.p_bar))
    assert 1 < max(drops.values()) <= 1.5 and net.res_pipe.v_mean_m_per_s.abs().max() <= 1.8
    planned_drops = nx.get_node_attributes(plan, "pressure_drop")
    assert len(planned_drops) > 30
    assert {node: drops[node] for node in planned_drops} == pytest.approx(planned_drops, rel=0.02, abs=1e-6)
    assert len(net.junction_geodata) == len(net.junction) and len(net.pipe_geodata) == len(net.pipe)


@pytest.mark.slow
def test_the_command_writes_networks_that_run(tmp_path):
    common = ["solve", "example:district", "--method", "heuristic", "--time-limit", "0.5", "--quiet"]
    water = ["--cables", "example:steel-pipes", "--temperatures", "80,50", "--max-pressure-drop", "2"]
    assert main([*common, *water, "--pandapipes", str(tmp_path / "heat.json")]) == 0
    net = pandapipes.from_json(str(tmp_path / "heat.json"))
    pandapipes.pipeflow(net)
    assert 1.9 < np.ptp(net.res_junction.p_bar) <= 2

    grid = ["--cables", "example:grid-cables", "--voltage", "400", "--max-voltage-drop", "4%", "--parallel"]
    loads = ["--column", "demand=homes", "--root-file", "example:stations", "--prize", "9000"]
    assert main([*common, *grid, *loads, "--pandapower", str(tmp_path / "grid.json")]) == 0
    net = pandapower.from_json(str(tmp_path / "grid.json"))
    pandapower.runpp(net, numba=False)
    assert 0.96 <= net.res_bus.vm_pu.min() < 0.97


def test_the_wrong_simulator_is_refused_before_the_solve(capsys, tmp_path):
    assert main(["solve", "example:district", "--cables", "example:pipes", "--pandapower", str(tmp_path / "x")]) == 2
    assert "--voltage" in capsys.readouterr().err
