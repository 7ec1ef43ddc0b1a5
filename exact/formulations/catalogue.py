"""The formulations of each problem by name. Each builds a whole model, from a task and whether to reduce.

The first of a problem is the model of its default proof. Only those for loads can express a length limit.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from exact.arborescence.model import whole_tree
from exact.budget.proof import whole_budget_tree
from exact.facility.model import whole_facility_tree
from exact.formulations.facility import ConnectedFacilities
from exact.formulations.leitner import Leitner
from exact.formulations.node_layers import BudgetNodeLayers, NodeLayers
from exact.formulations.ordering import PartialOrdering
from exact.loads.model import whole_model
from exact.models.model import Formulation
from exact.prize.model import whole_prize_tree
from exact.protection.model import LoopModel
from exact.ring.model import RingModel
from instances.methods import Method
from instances.problems.ring_star import RingStar
from instances.rules import (
    Budget,
    Cables,
    Capacity,
    Diameter,
    ExistingCapacity,
    FacilityCapacity,
    HopLimit,
    Leaves,
    LengthLimit,
    MaxDegree,
    MaxFeeders,
    MaxRoots,
    NoCrossings,
    OpeningCosts,
    Protection,
    Reinforce,
    RootCapacity,
    Roots,
    RootSizes,
    Rule,
)
from instances.tasks.loads import LoadTask
from instances.tasks.protection.task import ProtectionTask
from instances.tasks.tree import TreeTask
from instances.tasks.variants import BudgetTask, ClusterTask, FacilityTask, PrizeTask
from instances.terms import Assignments, Cabling, Openings, Prizes, Revenues, RootOpenings, RootSizing, Term

Subject = TypeVar("Subject")
Build = Callable[[Subject, bool], Formulation]
Formulations = list[Method[Build[Subject]]]


def _methods(keeps: list[type[Rule]], builders: dict[str, Build[Subject]], *terms: type[Term]) -> Formulations[Subject]:
    return [Method(name, build, keeps=keeps, terms=terms) for name, build in builders.items()]


def _leitner(layers: str, cuts: str, *, cluster_graph: bool = False) -> Build[ClusterTask]:
    return partial(Leitner, layers=layers, cluster_graph=cluster_graph, cuts=cuts.split())


def _connected_facilities(variant: str, *, layered_service: bool = False) -> Build[FacilityTask]:
    return partial(ConnectedFacilities, variant=variant, layered_service=layered_service)


_ANY_TREE: dict[str, Build[TreeTask]] = {"layered": whole_tree, "hop-indexed": partial(whole_tree, compact=True)}

STEINER_TREE: Formulations[TreeTask] = _methods([], {"directed-cut": whole_tree})

DIAMETER_TREE: Formulations[TreeTask] = _methods([Diameter], _ANY_TREE)

HOP_TREE: Formulations[TreeTask] = _methods(
    [HopLimit, Leaves],
    {
        **_ANY_TREE,
        "node-basic": partial(NodeLayers, improved=False),
        "node-improved": partial(NodeLayers, improved=True),
    },
)

CLUSTER_TREE: Formulations[ClusterTask] = _methods(
    [HopLimit],
    {
        **_ANY_TREE,
        "lx+-n": _leitner("node", "cluster"),
        "lx+": _leitner("node", "cluster node"),
        "lxc++-ln": _leitner("node", "cluster node layered-cluster"),
        "lxc++": _leitner("node", "cluster node layered-cluster layered-node"),
        "ly": _leitner("node", "cluster", cluster_graph=True),
        "lyc+-ln": _leitner("node", "cluster layered-cluster", cluster_graph=True),
        "lyc+": _leitner("node", "cluster layered-cluster layered-node", cluster_graph=True),
        "clx+-n": _leitner("cluster", "cluster"),
        "clx+": _leitner("cluster", "cluster node"),
        "clxc+": _leitner("cluster", "cluster node layered-cluster"),
        "cly": _leitner("cluster", "cluster", cluster_graph=True),
        "clyc": _leitner("cluster", "cluster layered-cluster", cluster_graph=True),
        # Only the theorems in section 4 of the paper use these.
        "lx": _leitner("node", "node"),
        "lxc": _leitner("node", "node layered-node"),
        "lxc+": _leitner("node", "cluster node layered-node"),
        "lyc": _leitner("node", "cluster layered-node", cluster_graph=True),
        "clx": _leitner("cluster", "node"),
        "clxc": _leitner("cluster", "node layered-cluster"),
    },
)

BUDGET_TREE: Formulations[BudgetTask] = _methods(
    [HopLimit, Budget, Leaves],
    {
        "layered": whole_budget_tree,
        "hop-indexed": partial(whole_budget_tree, compact=True),
        "pop1": partial(PartialOrdering, leaves_last=False),
        "pop2": partial(PartialOrdering, leaves_last=True),
        "node-basic": partial(BudgetNodeLayers, improved=False),
        "node-improved": partial(BudgetNodeLayers, improved=True),
    },
    Revenues,
)

PRIZE_TREE: Formulations[PrizeTask] = _methods(
    [HopLimit, Leaves], {"layered": whole_prize_tree, "hop-indexed": partial(whole_prize_tree, compact=True)}, Prizes
)

FACILITY_TREE: Formulations[FacilityTask] = _methods(
    [HopLimit, Diameter, Leaves, FacilityCapacity], {"layered": whole_facility_tree}, Assignments, Openings
)
FACILITY_TREE += _methods(
    [HopLimit, Diameter, Leaves],
    {
        "cut-f": _connected_facilities("cut-f"),
        "cut-r": _connected_facilities("cut-r"),
        "cut-sa": _connected_facilities("cut-sa"),
        "hop": _connected_facilities("hop"),
        "cut-f-xz": _connected_facilities("cut-f", layered_service=True),
        "cut-f+-xz": _connected_facilities("cut-f+", layered_service=True),
        "cut-r-xz": _connected_facilities("cut-r", layered_service=True),
    },
    Assignments,
    Openings,
)

CAPACITATED_TREE: Formulations[LoadTask] = _methods(
    [
        Roots,
        HopLimit,
        LengthLimit,
        Leaves,
        Capacity,
        Cables,
        ExistingCapacity,
        RootCapacity,
        MaxFeeders,
        MaxDegree,
        NoCrossings,
        Reinforce,
        OpeningCosts,
        MaxRoots,
        RootSizes,
        Budget,
    ],
    {"load-indexed-cuts": whole_model, "load-indexed": partial(whole_model, compact=True)},
    Cabling,
    Prizes,
    Revenues,
    RootOpenings,
    RootSizing,
)

RING_STAR: Formulations[RingStar] = _methods(
    [],
    {
        "priced": partial(RingModel, priced=True),
        "labbe": RingModel,
        "labbe-odd-hole": partial(RingModel, odd_holes=True),
        "labbe-no-matching": partial(RingModel, matching=False),
    },
    Assignments,
    Openings,
)

PROTECTED_NETWORK: Formulations[ProtectionTask] = _methods([Roots, Leaves, Protection], {"loop-cuts": LoopModel})
