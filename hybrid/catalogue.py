"""The formulations of each problem, by name. The first is the default."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from instances.errors import InputError
from instances.problems import Problem, require_problem

if TYPE_CHECKING:
    from exact.model import Formulation


@dataclass(frozen=True)
class Entry:
    """A builder in `exact.formulations`, which takes a task, whether to reduce, and the settings."""

    builder: str
    settings: dict[str, Any] = field(default_factory=dict)
    default: bool = False  # Solved by the tuned strategy, not by handing the whole model to SCIP.

    def build(self, task: Any, reduce: bool) -> "Formulation":
        module, name = self.builder.split(".")
        return getattr(import_module(f"exact.formulations.{module}"), name)(task, reduce, **self.settings)


_LAYERED = {"layered": Entry("arborescence.layered", default=True)}
_ANY_TREE = _LAYERED | {"hop-indexed": Entry("arborescence.layered", {"compact": True})}
_NODE_LAYERS = {
    "node-basic": Entry("node_layers.NodeLayers", {"improved": False}),
    "node-improved": Entry("node_layers.NodeLayers", {"improved": True}),
}


def _leitner(layers: str, cluster_graph: bool, cuts: str) -> Entry:
    return Entry("leitner.Leitner", {"layers": layers, "cluster_graph": cluster_graph, "cuts": cuts.split()})


def _facility(rows: str, layered_service: bool = False) -> Entry:
    return Entry("facility.ConnectedFacilities", {"variant": rows, "layered_service": layered_service})


CATALOGUE: dict[str, dict[str, Entry]] = {
    "hop-tree": _ANY_TREE | _NODE_LAYERS,
    "diameter-tree": _ANY_TREE,
    "cluster-tree": _ANY_TREE
    | {
        "lx+-n": _leitner("node", False, "cluster"),
        "lx+": _leitner("node", False, "cluster node"),
        "lxc++-ln": _leitner("node", False, "cluster node layered-cluster"),
        "lxc++": _leitner("node", False, "cluster node layered-cluster layered-node"),
        "ly": _leitner("node", True, "cluster"),
        "lyc+-ln": _leitner("node", True, "cluster layered-cluster"),
        "lyc+": _leitner("node", True, "cluster layered-cluster layered-node"),
        "clx+-n": _leitner("cluster", False, "cluster"),
        "clx+": _leitner("cluster", False, "cluster node"),
        "clxc+": _leitner("cluster", False, "cluster node layered-cluster"),
        "cly": _leitner("cluster", True, "cluster"),
        "clyc": _leitner("cluster", True, "cluster layered-cluster"),
        # The models that only the theorems of section 4 use.
        "lx": _leitner("node", False, "node"),
        "lxc": _leitner("node", False, "node layered-node"),
        "lxc+": _leitner("node", False, "cluster node layered-node"),
        "lyc": _leitner("node", True, "cluster layered-node"),
        "clx": _leitner("cluster", False, "node"),
        "clxc": _leitner("cluster", False, "node layered-cluster"),
    },
    "budget-tree": _ANY_TREE
    | {"pop1": Entry("ordering.PartialOrdering", {"leaves_last": False})}
    | {"pop2": Entry("ordering.PartialOrdering", {"leaves_last": True})}
    | _NODE_LAYERS,
    "facility-tree": _LAYERED
    | {
        "cut-f": _facility("cut-f"),
        "cut-r": _facility("cut-r"),
        "cut-sa": _facility("cut-sa"),
        "hop": _facility("hop"),
        "cut-f-xz": _facility("cut-f", True),
        "cut-f+-xz": _facility("cut-f+", True),
        "cut-r-xz": _facility("cut-r", True),
    },
    "ring-star": {
        "priced": Entry("ring.RingModel", {"priced": True}, default=True),
        "labbe": Entry("ring.RingModel"),
        "labbe-odd-hole": Entry("ring.RingModel", {"odd_holes": True}),
        "labbe-no-matching": Entry("ring.RingModel", {"matching": False}),
    },
}


def formulations(problem: Problem) -> list[str]:
    """The names that `formulation=` accepts for a problem. The first is the default."""
    require_problem(problem)
    return list(CATALOGUE[problem.kind])


def lookup(problem: Problem, name: str | None) -> Entry:
    names = formulations(problem)
    key = names[0] if name is None else str(name).lower()
    if key not in names:
        raise InputError(f"a {problem.kind} has no formulation {name!r}; choose from {', '.join(names)}")
    return CATALOGUE[problem.kind][key]
