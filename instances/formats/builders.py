"""From what a file holds, and the options, to a problem."""

import re
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from instances.about import About, option, some
from instances.arrays import NO_INTS, Floats, Ints, as_ints, indices
from instances.errors import InputError
from instances.files import ledger
from instances.files.options import LOAD_OPTIONS, ReadOptions, flag
from instances.formats import choices, defaults
from instances.formats.dataset import Dataset
from instances.formats.loads import facility_arguments, load_arguments
from instances.formats.published import orlib
from instances.graphs import clustering
from instances.graphs.distances import ceiling
from instances.problems.budget_tree import BudgetTree
from instances.problems.capacitated_tree import CapacitatedTree
from instances.problems.cluster_tree import ClusterTree
from instances.problems.diameter_tree import DiameterTree
from instances.problems.facility_tree import FacilityTree
from instances.problems.hop_tree import HopTree
from instances.problems.prize_tree import PrizeTree
from instances.problems.problem import Problem
from instances.problems.protected_network import ProtectedNetwork
from instances.problems.ring_star import RingStar
from instances.problems.steiner_tree import SteinerTree
from instances.rules.edges import named_edges
from instances.validation import amount, listed

_SHAPING = {
    "hop_limit",
    "diameter",
    "budget",
    "alpha",
    "clusters",
    "facilities",
    "root",
    "root_at",
    "root_file",
    "facility_capacity",
    "prize",
    "protect",
    "roots",
    "leaves",
    "length_limit",
    *LOAD_OPTIONS.split(),
}
SITE_ROLES = ("cluster", "revenue", "opening", "terminal", "root", "leaf", "demand", "capacity")
_ROOTED = "hop_limit root root_at root_file roots leaves length_limit"
_CHOOSING = {
    "ring-star": "alpha",
    "facility-tree": "facilities",
    "cluster-tree": "clusters",
    "budget-tree": "budget",
    "diameter-tree": "diameter",
    "hop-tree": "hop_limit",
}
_LIMITS_ON_LOADS = ("capacity", "cables", "root_capacity", "max_feeders", "max_degree", "crossings", "root_sizes")
_IMPLIED = {"facility-tree": "opening", "cluster-tree": "cluster", "budget-tree": "revenue"}


class _Kind(NamedTuple):
    build: Callable[[Dataset, ReadOptions], Problem]
    options: str  # Those that apply.
    roles: str  # Those that it reads from a site list.


def pose(data: Dataset, options: ReadOptions, about: About) -> Problem:
    kind = options.problem or _infer(data, options, about)
    options.refuse(" ".join(_SHAPING - set(KINDS[kind].options.split())), f"a {kind}")
    _drop_unused_roles(kind, options, about)
    if (options.drops or 1) > 1 and ("leaves" not in KINDS[kind].options.split() or options.diameter is not None):
        raise InputError(f"--drops does not apply to a {kind} without a root")
    if options.distance == "ceil":
        if data.points is None:
            raise InputError("--distance needs costs that come from coordinates, but the file lists its own")
        data = replace(data, metric=ceiling)
    data.about = about
    data.passed_over = {role for role, heading in options.columns.items() if not heading}
    problem = KINDS[kind].build(data, options)
    ledger.close(about)
    problem.about = about
    return problem


def _drop_unused_roles(kind: str, options: ReadOptions, about: About) -> None:
    unused = [role for role in SITE_ROLES if role in about.used and role not in KINDS[kind].roles.split()]
    typed = [role for role in unused if options.columns.get(role)]
    # Options on loads choose the problem even if they limit nothing. They must not push others out for nothing.
    is_idle = kind == "capacitated-tree" and not options.given().keys() & _LIMITS_ON_LOADS
    if len(typed) + is_idle > 1 and options.problem is None:
        named = [f"--column {role}={options.columns[role]}" for role in typed]
        idle = [flag(name) for name in options.given() if name in LOAD_OPTIONS.split()] or ["--column demand"]
        raise InputError(
            f"{' and '.join(named + idle * is_idle)} would have no effect together, as the problem is a {kind}"
            + (" without --capacity or --cables" if is_idle else "")
            + "; leave one out"
        )
    for role in unused:
        if role in (*typed, "leaf"):
            about.warn(f"{about.used[role]!r} is ignored: a {kind} has no use for it")
        about.drop(role)


def _infer(data: Dataset, options: ReadOptions, about: About) -> str:
    if options.has_facility_loads:
        return "facility-tree"
    if options.has_link_loads:
        return "capacitated-tree"
    asked = {
        "ring-star": options.alpha,
        "facility-tree": options.facilities,
        "cluster-tree": options.clusters,
        "budget-tree": options.budget,
    }
    if data.implies_loads and not any(sign is not None for sign in (*asked.values(), options.diameter)):
        return "capacitated-tree"
    held = {"opening": data.opening, "cluster": data.cluster_of, "revenue": data.revenue}
    implied = {kind: None if role in data.unsure else held[role] for kind, role in _IMPLIED.items()}
    plain = {"diameter-tree": options.diameter, "hop-tree": options.hop_limit or data.hop_limit}
    for signs in (asked, implied, plain):
        kinds = [kind for kind, sign in signs.items() if sign is not None]
        if len(kinds) > 1 and signs is not implied:
            _refuse_both(options, kinds)
        if len(kinds) > 1:
            raise InputError(f"this could be a {' or a '.join(kinds)}; choose with --problem")
        if kinds:
            if signs is implied and (role := _IMPLIED[kinds[0]]) in about.used and role not in options.columns:
                about.warn(f"the column {about.used[role]!r} makes this a {kinds[0]}; choose with --problem")
            return kinds[0]
    if options.given().keys() & {"hop_limit", "length_limit", "roots", "root_at", "leaves"} or data.roots is not None:
        return "hop-tree"
    if data.terminals is not None:
        return "steiner-tree" if options.root is None else "hop-tree"
    raise InputError("cannot tell which problem to solve; give --problem, --hop-limit, --diameter or --alpha")


def _refuse_both(options: ReadOptions, kinds: list[str]) -> None:
    """Naming the problem would not help if the user has typed an option of each, since neither takes the other's."""
    typed = [flag(_CHOOSING[kind]) for kind in kinds if getattr(options, _CHOOSING[kind]) is not None]
    if len(typed) > 1:
        raise InputError(
            f"{' and '.join(typed)} ask for a {' and a '.join(kinds)}, which do not combine; leave one out"
        )


def _needed(value: Any, flag: str) -> Any:
    if value is None:
        raise InputError(f"this problem needs {flag}")
    return value


def _hop_limit(data: Dataset, options: ReadOptions) -> int | None:
    return data.hop_limit if options.hop_limit is None else options.hop_limit


def _named_roots(data: Dataset, options: ReadOptions) -> list[Hashable]:
    """Those of the options, else the file's."""
    typed = ([] if options.root is None else [options.root]) + listed(
        () if options.roots is None else options.roots, "roots"
    )
    roots = [] if data.roots is None else data.nodes.named(data.roots)
    if not data.placed and (typed or options.root_at is not None):
        roots = [data.label_like(root, "root") for root in typed] + (
            [] if options.root_at is None else data.nearest(options.root_at)
        )
    return roots


def _roots(data: Dataset, options: ReadOptions) -> list[Hashable]:
    """Those that are named, else the file's first terminal, else its first node."""
    roots = _named_roots(data, options)
    if not roots and data.placed:
        marking = defaults.root_column(data)
        advice = f", or {option('--column', 'root', marking)}" if marking else ""
        raise InputError(f"this problem needs a root; give --root-at LAT,LON or --root-file FILE{advice}")
    if roots:
        return roots
    first = 0 if data.terminals is None or not len(data.terminals) else data.terminals[0]
    root = data.nodes.labels[first if data.root is None else data.root]
    defaults.warn_of_root(data, f"the root is the first site, {root!r}", in_any_case=options.has_link_loads)
    return [root]


def _root(data: Dataset, options: ReadOptions) -> Hashable:
    roots = _roots(data, options)
    if len(roots) > 1:
        raise InputError(f"this problem has one root, but there are {len(roots)}: {some(roots)}")
    return roots[0]


def _edge_rules(data: Dataset, options: ReadOptions) -> dict[str, Any]:
    """Those of the file and those of the options."""
    rules = {}
    for name in ("existing", "forbidden"):
        ends = getattr(data, name)
        typed = getattr(options, name)
        rules[name] = ([] if ends is None else named_edges(data.nodes, ends)) + (
            [] if typed is None else data.edges_like(typed, name)
        )
    return rules


def _rooted(data: Dataset, options: ReadOptions, roots: list[Hashable] | None = None) -> dict[str, Any]:
    """The arguments of a `RootedTree`. `roots` take the place of the usual ones."""
    leaves = [
        data.label_like(leaf, "leaf") for leaf in listed(() if options.leaves is None else options.leaves, "leaves")
    ]
    measured = data.lengths is not None and (
        options.length_limit is not None or data.placed or "length" in options.columns
    )
    return _edge_rules(data, options) | {
        "roots": _roots(data, options) if roots is None else roots,
        "hop_limit": _hop_limit(data, options),
        "length_limit": options.length_limit,
        "length": data.lengths() if data.lengths and measured else None,
        "leaves": leaves + ([] if data.leaves is None else data.nodes.named(data.leaves)),
    }


def _as_money(data: Dataset, role: str, values: Floats) -> Floats:
    """Prizes and opening costs are added to the costs of links, so they need the same unit."""
    return ledger.merged(data.about, ledger.MONEY, role, values)


def _terminals(data: Dataset) -> list[Any] | None:
    return None if data.terminals is None else data.nodes.named(data.terminals)


def _hop_tree(data: Dataset, options: ReadOptions) -> Problem:
    return HopTree(data.network(), terminals=_terminals(data), **_rooted(data, options))


def _capacitated_tree(data: Dataset, options: ReadOptions) -> Problem:
    """Where roots may be opened, none is taken by default."""
    roots = _named_roots(data, options)
    opening = choices.opening_costs(data, options, roots)
    rooted = _rooted(data, options, roots if np.isfinite(opening).any() else None)
    return CapacitatedTree(data.network(), **rooted | load_arguments(data, options, rooted, opening))


def _protected_network(data: Dataset, options: ReadOptions) -> Problem:
    if options.columns.get("demand") or options.has_prizes or data.hop_limit is not None:
        cause = "the file's hop limit" if data.hop_limit is not None else "a column of demands or prizes"
        raise InputError(f"{cause} does not apply to a protected-network")
    rules = {name: value for name, value in _rooted(data, options).items() if not name.startswith(("hop", "length"))}
    protected = None if data.protected is None else data.nodes.named(data.protected)
    if protected == []:
        data.about.warn(f"no site has a yes in {data.about.used['protected']!r}, so none is protected")
    return ProtectedNetwork(data.network(), terminals=_terminals(data), protected=protected, **rules)


def _steiner_tree(data: Dataset, options: ReadOptions) -> Problem:
    """A root that the file names beside its terminals is one more terminal."""
    roots = data.roots if data.root is None else as_ints([data.root])
    if data.terminals is not None and roots is not None:
        data = replace(data, terminals=np.append(data.terminals, roots))
    return SteinerTree(data.network(), terminals=_terminals(data), **_edge_rules(data, options))


def _diameter_tree(data: Dataset, options: ReadOptions) -> Problem:
    return DiameterTree(
        data.network(),
        diameter=_needed(options.diameter, "--diameter"),
        terminals=_terminals(data),
        **_edge_rules(data, options),
    )


def _cluster_tree(data: Dataset, options: ReadOptions) -> Problem:
    cluster_of = (
        _needed(data.cluster_of, "--clusters") if options.clusters is None else _cluster(data, options.clusters)
    )
    numbers = np.unique(cluster_of[cluster_of >= 0]).tolist()
    rooted = options.root is not None or options.root_at is not None or data.roots is not None
    if options.clusters is not None or rooted:
        first = cluster_of[data.nodes.index[_root(data, options)] if rooted else 0]
        if first < 0:
            raise InputError(f"root {_root(data, options)!r} is in no cluster")
        numbers.sort(key=lambda number: number != first)
    order = np.argsort(cluster_of, kind="stable")
    ends = np.searchsorted(cluster_of[order], [numbers, np.add(numbers, 1)]).T.tolist()
    clusters = [data.nodes.named(order[first:end]) for first, end in ends]
    return ClusterTree(
        data.network(), clusters=clusters, hop_limit=_hop_limit(data, options), **_edge_rules(data, options)
    )


def _cluster(data: Dataset, rule: str) -> Any:
    if rule == "center":
        return clustering.by_centres(data.complete_costs(), len(data.nodes))
    grid = re.fullmatch(r"grid:(\d+\.?\d*)", str(rule))
    if grid is None or float(grid[1]) < 1:
        raise InputError(f"clusters must be 'center' or 'grid:MU' with MU at least 1, not {rule!r}")
    return clustering.by_grid(_needed(data.nodes.coordinates, "coordinates for a grid"), float(grid[1]))


def _prize_tree(data: Dataset, options: ReadOptions) -> Problem:
    """It has a root only if the file or the options name one."""
    if options.prize is None:
        _needed(data.revenue, "prizes; give --prize P, or name their column with --column prize=HEADER")
    own = np.full(len(data.nodes), np.nan) if data.revenue is None else _as_money(data, "revenue", data.revenue)
    roots = _named_roots(data, options) or ([] if data.root is None else [data.nodes.labels[data.root]])
    usual = np.full(len(own), amount(options.prize or 0, "--prize"))
    usual[data.nodes.numbers(roots, "root")] = 0.0
    if options.prize and not usual[np.isnan(own)].any() and "revenue" in data.about.used:
        heading = data.about.used["revenue"]
        data.about.warn(f"--prize has no effect, as every site has its own {heading!r}; --column prize= ignores those")
    if not roots:
        defaults.warn_of_root(data, "no root is named, so the network may lie anywhere")
    if data.placed and not roots:  # A building has only its drop line, so it is a leaf in any case.
        data = replace(data, leaves=None)
    rules = _rooted(data, options, roots)
    if not roots and (rules["hop_limit"] is not None or rules["length_limit"] is not None or rules["leaves"]):
        advice = "--root-at LAT,LON or --root-file FILE" if data.placed else "--root NODE"
        raise InputError(f"limits and leaves need a root; give {advice}")
    prizes = data.by_label(np.where(np.isnan(own), usual, own))
    return PrizeTree(data.network(), prizes=prizes, terminals=_terminals(data), **rules)


def _budget_tree(data: Dataset, options: ReadOptions) -> Problem:
    budget = _needed(data.budget if options.budget is None else options.budget, "--budget")
    revenue = _needed(data.revenue, "revenues; name their column with --column revenue=HEADER")
    return BudgetTree(
        data.network(), budget=budget, revenues=data.by_label(np.nan_to_num(revenue)), **_rooted(data, options)
    )


def _facility_tree(data: Dataset, options: ReadOptions) -> Problem:
    if data.offers is None and options.facilities is not None:
        return _published_facility_tree(data, options)
    hint = "--facilities" if data.offers else "--facilities, or a site list with opening costs"
    opening = _as_money(data, "opening", _needed(data.opening, hint))
    customers = indices(len(data.nodes)) if data.terminals is None else data.terminals
    sites = np.flatnonzero(np.isfinite(opening))
    limits = _facility_limits(data, options, NO_INTS if data.offers else sites)
    names = data.nodes.named(customers)
    service: dict[str, Any] = {"customers": names}
    if data.offers is not None:
        service = {"assignment_costs": data.offers(limits)}
    elif data.places is None or not (names and len(sites)):
        service = _offers(data, names, sites, data.distances()[np.ix_(customers, sites)])
    servers = np.union1d(sites, data.nodes.numbers(limits.get("roots", []), "root"))
    loads = facility_arguments(data, options, customers, servers)
    return FacilityTree(data.network(), opening_costs=data.by_label(opening), **service, **limits, **loads)


def _published_facility_tree(data: Dataset, options: ReadOptions) -> Problem:
    """The facilities of an OR-Library file are the first nodes of the graph."""
    opening, costs, demands = orlib.parse_facilities(options.open(options.facilities))
    if len(opening) > len(data.nodes):
        raise InputError(f"there are {len(opening)} facilities, but the graph has only {len(data.nodes)} nodes")
    sites = indices(len(opening))
    service = _offers(data, list(range(1, len(costs) + 1)), sites, costs)
    limits = _facility_limits(data, options, sites)
    loads = facility_arguments(data, options, demands, sites)
    return FacilityTree(data.network(), opening_costs=data.by_label(opening), **service, **limits, **loads)


def _facility_limits(data: Dataset, options: ReadOptions, sites: Ints) -> dict[str, Any]:
    """By default the root is the first of the sites."""
    if options.diameter is None:
        return _rooted(replace(data, root=int(sites[0]) if len(sites) else 0), options)
    options.refuse(_ROOTED, "a facility tree with --diameter")
    return {"diameter": options.diameter} | _edge_rules(data, options)


def _offers(data: Dataset, customers: list[Any], sites: Ints, costs: Floats) -> dict[str, Any]:
    labels = data.nodes.named(sites)
    return {"assignment_costs": {name: dict(zip(labels, row)) for name, row in zip(customers, costs.tolist())}}


def _ring_star(data: Dataset, options: ReadOptions) -> Problem:
    """Without alpha, a distance costs the same on the ring and off it."""
    opening = np.zeros(len(data.nodes)) if data.opening is None else np.nan_to_num(data.opening, posinf=0.0)
    opening = _as_money(data, "opening", opening)
    if data.placed:
        data.about.warn(
            "on a map, a ring star serves every junction and dead end of the streets as if it were a building, and "
            "only from its neighbours; to join the buildings alone, give them as a site list"
        )
    ring = data.places if data.graph is None and data.places is not None else data.network()
    rules: dict[str, Any] = {"root": _root(data, options), "opening_costs": data.by_label(opening)} | _edge_rules(
        data, options
    )
    return RingStar(ring, alpha=options.alpha, **rules)


KINDS = {
    "hop-tree": _Kind(_hop_tree, _ROOTED, "terminal root leaf"),
    "diameter-tree": _Kind(_diameter_tree, "diameter", "terminal"),
    "cluster-tree": _Kind(_cluster_tree, "hop_limit root root_at clusters", "cluster root"),
    "budget-tree": _Kind(_budget_tree, f"{_ROOTED} budget", "revenue root leaf"),
    "facility-tree": _Kind(
        _facility_tree,
        f"{_ROOTED} diameter facilities facility_capacity demand demands demand_per_m2",
        "opening terminal root leaf demand capacity",
    ),
    "prize-tree": _Kind(_prize_tree, f"{_ROOTED} prize", "revenue terminal root leaf"),
    "ring-star": _Kind(_ring_star, "root root_at alpha", "opening root"),
    "steiner-tree": _Kind(_steiner_tree, "", "terminal root"),
    "capacitated-tree": _Kind(
        _capacitated_tree,
        f"{_ROOTED} {LOAD_OPTIONS} prize budget",
        "terminal root leaf demand capacity opening revenue",
    ),
    "protected-network": _Kind(_protected_network, "root root_at root_file roots leaves protect", "terminal root leaf"),
}
