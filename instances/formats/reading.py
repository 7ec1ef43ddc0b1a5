"""From a file and options to a problem."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from instances.arrays import Floats, indices
from instances.errors import InputError
from instances.formats import graphml, lists, orlib, saved, stp, tsplib
from instances.formats.dataset import Dataset
from instances.formats.text import FilePath, Source, open_source
from instances.graphs import clustering
from instances.graphs.distances import ceiling
from instances.graphs.graph import Nodes
from instances.problems.budget_tree import BudgetTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.problem import Problem
from instances.problems.ring_star import RingStar
from instances.problems.steiner_tree import SteinerTree
from instances.validation import amount

_FORMATS = (graphml, stp, tsplib, lists, orlib)


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`."""

    problem: str | None = None
    hop_limit: int | None = None
    diameter: int | None = None
    root: Any = None
    budget: float | None = None
    alpha: float | None = None
    facilities: FilePath | None = None
    clusters: str | None = None
    distance: str | None = None
    sites: FilePath | None = None
    encoding: str | None = None
    decimal: str | None = None

    def given(self) -> dict[str, Any]:
        """The options that shape the problem, and are set."""
        reading = ("problem", "encoding", "decimal")
        return {name: value for name, value in vars(self).items() if value is not None and name not in reading}

    def open(self, path: FilePath) -> Source:
        return open_source(path, self.encoding, self.decimal)


def read(path: FilePath, **options: Any) -> Problem:
    """Read a problem from a file of any supported format, which is recognised by content.

    The options are those of the command line: `problem`, `hop_limit`, `diameter`, `root`, `budget`, `alpha`,
    `facilities`, `clusters`, `distance`, `sites`, `encoding` and `decimal`. They override the file.
    """
    if unknown := options.keys() - vars(ReadOptions()).keys():
        raise InputError(f"unknown option {min(unknown)!r}; the options are {', '.join(vars(ReadOptions()))}")
    chosen = ReadOptions(**options)
    if chosen.problem is not None and chosen.problem not in _BUILDERS:
        raise InputError(f"unknown problem {chosen.problem!r}; choose from {', '.join(_BUILDERS)}")
    source = chosen.open(path)
    if source.text.lstrip().startswith("{"):
        return saved.problem_from(source, chosen.problem, chosen.given())
    data = _parse(source, chosen)
    try:
        kind = chosen.problem or _infer(data, chosen)
        build, accepted = _BUILDERS[kind]
        if unfit := chosen.given().keys() - {*accepted.split(), "distance", "sites"}:
            raise InputError(f"--{min(unfit).replace('_', '-')} does not apply to a {kind}")
        return build(_with_distance(data, chosen.distance), chosen)
    except InputError as error:
        if chosen.facilities is not None and str(error).startswith(str(chosen.facilities)):
            raise
        raise source.error(None, str(error)) from None


def _parse(source: Source, options: ReadOptions) -> Dataset:
    if options.sites is not None:
        return lists.parse(source, options.open(options.sites))
    for reader in _FORMATS:
        if reader.recognises(source):
            return reader.parse(source)
    raise source.error(
        source.lines[0][0],
        "unknown format: expected TSPLIB, STP, OR-Library, GraphML, JSON, or CSV with a header such as "
        "from,to,cost or name,x,y",
    )


def _with_distance(data: Dataset, distance: str | None) -> Dataset:
    if distance is None:
        return data
    if distance != "ceil":
        raise InputError(f"distance must be 'ceil', not {distance!r}")
    if data.points is None:
        raise InputError("--distance needs costs that come from coordinates, but the file lists its own")
    return replace(data, metric=ceiling)


def _infer(data: Dataset, options: ReadOptions) -> str:
    asked = {
        "ring-star": options.alpha,
        "facility-tree": options.facilities,
        "cluster-tree": options.clusters,
        "budget-tree": options.budget,
    }
    implied = {"facility-tree": data.opening, "cluster-tree": data.cluster_of, "budget-tree": data.revenue}
    plain = {"diameter-tree": options.diameter, "hop-tree": options.hop_limit or data.hop_limit}
    for signs in (asked, implied, plain):
        kinds = [kind for kind, sign in signs.items() if sign is not None]
        if len(kinds) == 1:
            return kinds[0]
        if kinds:
            raise InputError(f"this could be a {' or a '.join(kinds)}; choose with --problem")
    if options.hop_limit is not None:
        return "hop-tree"
    if data.terminals is not None:
        return "steiner-tree" if options.root is None else "hop-tree"
    raise InputError("cannot tell which problem to solve; give --problem, --hop-limit, --diameter or --alpha")


def _needed(value: Any, flag: str) -> Any:
    if value is None:
        raise InputError(f"this problem needs {flag}")
    return value


def _hop_limit(data: Dataset, options: ReadOptions) -> int | None:
    return data.hop_limit if options.hop_limit is None else options.hop_limit


def _root(data: Dataset, options: ReadOptions) -> Any:
    """The option, else the file's root, else its first terminal, else its first node."""
    if options.root is not None:
        return saved.label_like(data.nodes, options.root)
    first = 0 if data.terminals is None or not len(data.terminals) else data.terminals[0]
    return data.nodes.labels[first if data.root is None else data.root]


def _terminals(data: Dataset) -> list[Any] | None:
    return None if data.terminals is None else data.nodes.named(data.terminals)


def _hop_tree(data: Dataset, options: ReadOptions) -> Problem:
    root, hop_limit = _root(data, options), _hop_limit(data, options)
    return HopTree(data.network(), root=root, hop_limit=hop_limit, terminals=_terminals(data))


def _steiner_tree(data: Dataset, options: ReadOptions) -> Problem:
    """A root that the file names beside its terminals is one more terminal."""
    if data.terminals is not None and data.root is not None:
        data = replace(data, terminals=np.append(data.terminals, data.root))
    return SteinerTree(data.network(), terminals=_terminals(data))


def _diameter_tree(data: Dataset, options: ReadOptions) -> Problem:
    return DiameterTree(data.network(), diameter=_needed(options.diameter, "--diameter"), terminals=_terminals(data))


def _cluster_tree(data: Dataset, options: ReadOptions) -> Problem:
    cluster_of = (
        _needed(data.cluster_of, "--clusters") if options.clusters is None else _cluster(data, options.clusters)
    )
    numbers = np.unique(cluster_of[cluster_of >= 0]).tolist()
    if options.clusters is not None or options.root is not None:
        first = cluster_of[0 if options.root is None else data.nodes.index[_root(data, options)]]
        if first < 0:
            raise InputError(f"root {options.root!r} is in no cluster")
        numbers.sort(key=lambda number: number != first)
    order = np.argsort(cluster_of, kind="stable")
    ends = np.searchsorted(cluster_of[order], [numbers, np.add(numbers, 1)]).T.tolist()
    clusters = [data.nodes.named(order[first:end]) for first, end in ends]
    return ClusterTree(data.network(), clusters=clusters, hop_limit=_hop_limit(data, options))


def _cluster(data: Dataset, rule: str) -> Any:
    if rule == "center":
        return clustering.by_centres(data.complete_costs(), len(data.nodes))
    grid = re.fullmatch(r"grid:(\d+\.?\d*)", str(rule))
    if grid is None or float(grid[1]) < 1:
        raise InputError(f"clusters must be 'center' or 'grid:MU' with MU at least 1, not {rule!r}")
    return clustering.by_grid(_needed(data.nodes.coordinates, "coordinates for a grid"), float(grid[1]))


def _budget_tree(data: Dataset, options: ReadOptions) -> Problem:
    return BudgetTree(
        data.network(),
        root=_root(data, options),
        hop_limit=_hop_limit(data, options),
        budget=_needed(data.budget if options.budget is None else options.budget, "--budget"),
        revenues=data.by_label(_needed(data.revenue, "a file with revenues")),
    )


def _facility_tree(data: Dataset, options: ReadOptions) -> Problem:
    if options.facilities is None:
        opening = _needed(data.opening, "--facilities, or a site list with opening costs")
        customers = indices(len(data.nodes)) if data.terminals is None else data.terminals
        sites = np.flatnonzero(np.isfinite(opening))
        names = data.nodes.named(customers)
        service = (
            data.distances()[np.ix_(customers, sites)] if data.places is None or not (names and len(sites)) else None
        )
    else:
        opening, service = orlib.parse_facilities(options.open(options.facilities))
        sites, names = indices(len(opening)), list(range(1, len(service) + 1))
        if len(opening) > len(data.nodes):
            raise InputError(f"there are {len(opening)} facilities, but the graph has only {len(data.nodes)} nodes")
    limits: dict[str, Any] = {"diameter": options.diameter, "hop_limit": options.hop_limit, "root": options.root}
    if options.diameter is None:
        first = replace(data, root=int(sites[0]) if len(sites) else 0)
        limits |= {"root": _root(first, options), "hop_limit": _hop_limit(data, options)}
    if service is None:
        return FacilityTree(data.network(), opening_costs=data.by_label(opening), customers=names, **limits)
    labels = data.nodes.named(sites)
    offers = {name: dict(zip(labels, row)) for name, row in zip(names, service.tolist())}
    return FacilityTree(data.network(), opening_costs=data.by_label(opening), assignment_costs=offers, **limits)


def _ring_star(data: Dataset, options: ReadOptions) -> Problem:
    alpha = None if options.alpha is None else amount(options.alpha, "alpha", most=10)
    on_ring, off_ring = (1.0, 1.0) if alpha is None else (alpha, 10 - alpha)
    size, root = len(data.nodes), _root(data, options)
    opening = np.zeros(size) if data.opening is None else np.nan_to_num(data.opening, posinf=0.0)
    if data.graph is None and data.places is not None:
        return RingStar(data.places, alpha=alpha, opening_costs=data.by_label(opening), root=root)
    if data.graph is None:
        service = off_ring * data.distances()
        np.fill_diagonal(service, opening)
        return RingStar(on_ring * data.distances(), service, root=data.nodes.index[root]).relabel(data.nodes)
    client, server, length = data.graph.arcs()
    links = replace(data.graph, edges=replace(data.graph.edges, costs=on_ring * data.graph.edges.costs))
    return RingStar(links, _offers(data.nodes, opening, client, server, off_ring * length), root=root)


def _offers(nodes: Nodes, opening: Floats, client: Any, server: Any, cost: Floats) -> dict[Any, dict[Any, float]]:
    offers = {label: {label: own} for label, own in zip(nodes.labels, opening.tolist())}
    for one, other, value in zip(nodes.named(client), nodes.named(server), cost.tolist()):
        offers[one][other] = value
    return offers


_BUILDERS: dict[str, tuple[Callable[[Dataset, ReadOptions], Problem], str]] = {  # With the options that apply.
    "hop-tree": (_hop_tree, "hop_limit root"),
    "diameter-tree": (_diameter_tree, "diameter"),
    "cluster-tree": (_cluster_tree, "hop_limit root clusters"),
    "budget-tree": (_budget_tree, "hop_limit root budget"),
    "facility-tree": (_facility_tree, "hop_limit diameter root facilities"),
    "ring-star": (_ring_star, "root alpha"),
    "steiner-tree": (_steiner_tree, ""),
}
