"""The tables of a plan. What is particular to a problem comes from its parts: the problem itself, and its terms."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from instances.arrays import Floats, Ints, as_ints
from instances.describing.accounts import account_of
from instances.describing.assumptions import assumptions_of
from instances.describing.geometry import along_streets, metres_of, shapes_of
from instances.describing.totals import bill_of, summary_of
from instances.documents import dump_record, finite_or_none
from instances.graphs.complete import CompleteGraph
from instances.plan import NO_NODE, UNCONNECTED, UNUSED_ROOT, Assignment, Backdrop, Entry, LinkTable, Plan
from instances.problems.problem import Problem
from instances.rules.edges import among, named_edges
from instances.rules.submission import Submission
from instances.shapes import LOOPS, Tree


def plan_of(problem: Problem, submission: Submission, currency: str = "") -> Plan:
    """Of a design that has been checked."""
    return _Draft(problem, submission).plan(currency)


class _Draft:
    def __init__(self, problem: Problem, submission: Submission) -> None:
        self.problem = problem
        self.submission = submission
        self.nodes = problem.nodes
        self.design = submission.design
        self.network = submission.network
        self.tops = tuple(problem.measured_from(submission).tolist())
        self.assignments = [each for part in self.problem.parts for each in part.assignments(submission)]
        # The tables are by edge of the design. Only the links of the plan are in the order from the tops outwards.
        self.order, outwards = self.network.outwards(self.tops)
        self.edges = outwards[np.argsort(self.order)]
        self.attributes = problem.link_attributes(self.edges) or [{}] * len(self.edges)
        self.metres = metres_of(problem, self.edges, self.attributes)

    def plan(self, currency: str) -> Plan:
        problem = self.problem
        edge_links = self._edge_links()
        assigned = self._assignment_links()
        points = self._points(assigned)
        # A site that serves itself for nothing needs no link.
        assigned = [link for link in assigned if link.nodes[0] != link.nodes[1] or link.facts["cost"]]
        links = [*(edge_links[edge] for edge in self.order.tolist()), *assigned]
        bill, total = bill_of(problem, self.submission, self._table([*edge_links, *assigned]))
        account = account_of(problem, self.submission, currency)
        lines = [line for part in problem.parts for line in part.lines(self.submission, account)]
        return Plan(
            links=links,
            points=points,
            bill=bill,
            total=total,
            account=account,
            summary=summary_of(self.design, links, points) + lines,
            assumptions=assumptions_of(problem, account, problem.nouns),
            nouns=problem.nouns,
            title=problem.title(self.submission),
            shape=problem.shape,
            has_loads="load" in problem.link_fields(self.submission),
            load_unit=problem.about.load_unit,
            is_in_metres=all(link.facts["length_m"] is not None for link in links),
            coordinate_unit=problem.about.length_unit or problem.about.unit,
            sizes=[name for part in problem.parts for name in part.sizes(self.submission)],
            crs="EPSG:4326" if self.nodes.geographic else problem.about.crs or None,
            credit=problem.about.credit,
            areas=[] if self.nodes.terrain is None else self.nodes.terrain.areas,
            backdrop=self._backdrop(),
            gauges={name: gauge for part in problem.parts for name, gauge in part.gauges().items()},
        )

    def _edge_links(self) -> list[Entry]:
        problem = self.problem
        ends = named_edges(self.nodes, self.edges)
        kind = problem.shape.link_kind
        is_of_a_map = kind == "link" and self.nodes.kinds
        columns: dict[str, Any] = {
            "kind": [own.get("kind", "street") if is_of_a_map else kind for own in self.attributes],
            "from": [pair[0] for pair in ends],
            "to": [pair[1] for pair in ends],
            "length_m": list(map(finite_or_none, self.metres.tolist())),
            "cost": problem.link_costs(self.submission).tolist(),
            "existing": self.submission.kept.tolist(),
        }
        for part in self.problem.parts:
            columns |= part.link_fields(self.submission)
        if self.nodes.kinds and isinstance(self.network, Tree):
            columns["buildings"] = self._buildings_beyond(self.network)
        shapes = shapes_of(self.nodes, self.edges, self.attributes)
        return [
            _with_own(Entry(shape, dict(zip(columns, values)), tuple(pair)), own, "from", "to")
            for shape, values, own, pair in zip(shapes, zip(*columns.values()), self.attributes, self.edges.tolist())
        ]

    def _buildings_beyond(self, tree: Tree) -> list[int]:
        """Where buildings are assigned, each counts at its server."""
        counts = 1 * (np.array(self.nodes.kinds) == "building")
        if len(self.design.server):
            counts = np.bincount(self.design.server, minlength=len(self.nodes))
        return as_ints(tree.beyond(counts, self.tops)[tree.far_ends(self.tops)]).tolist()

    def _assignment_links(self) -> list[Entry]:
        pairs = as_ints([each[:2] for each in self.assignments]).reshape(-1, 2)
        shapes: list[Any] = [None] * len(pairs)
        metres = np.full(len(pairs), np.nan)
        if (pairs != NO_NODE).all():
            shapes = shapes_of(self.nodes, pairs, [])
            metres = metres_of(self.problem, pairs, [])
            for number, shape, length in (
                along_streets(self.problem, pairs) if self.problem.serves_along_streets else ()
            ):
                shapes[number] = shape
                metres[number] = length
        return list(map(self._assignment_link, self.assignments, shapes, metres.tolist()))

    def _assignment_link(self, assignment: Assignment, shape: Floats | None, metres: float) -> Entry:
        facts = {
            "kind": "assignment",
            "from": self.nodes.labels[assignment.server],
            "to": assignment.label,
            "length_m": finite_or_none(metres),
            "cost": assignment.cost,
            "existing": False,
        }
        return Entry(shape, facts | ({"buildings": 1} if self.nodes.kinds else {}), assignment[:2])

    def _points(self, assigned: list[Entry]) -> list[Entry]:
        hops = self.network.hops(self.tops).copy()
        distance = self.network.along(np.where(np.isnan(self.metres), np.inf, self.metres), self.tops)
        for link in assigned:
            server, client = link.nodes
            if client != NO_NODE and hops[client] == np.inf:
                hops[client] = hops[server] + 1
                distance[client] = distance[server] + np.array(link.facts["length_m"], float)
        fields: dict[str, Mapping[int, Any]] = {}
        for part in reversed(self.problem.parts):
            fields |= part.point_fields(self.submission)
        if self.problem.shape is LOOPS:
            exposed = self.network.single_cuts(self.problem.leaf_indices).along(self._lengths()).round(3)
            fields["exposed_m"] = dict(zip(self.design.nodes.tolist(), exposed[self.design.nodes].tolist()))
        points = []
        for node, kind in self._point_kinds().items():
            facts = {"kind": kind, "id": self.nodes.labels[node], "hops": None, "distance_m": None}
            if hops[node] < np.inf:
                facts |= {"hops": int(hops[node]), "distance_m": finite_or_none(round(float(distance[node]), 3))}
            facts |= {name: values[node] for name, values in fields.items() if node in values}
            shape = None if self.nodes.coordinates is None else self.nodes.coordinates[node, None]
            own = self.nodes.attributes[node] if self.nodes.attributes else {}
            points.append(_with_own(Entry(shape, facts, (node,)), own))
        return points

    def _point_kinds(self) -> dict[int, str]:
        """By node, in the order of the table: roots, facilities, other sites, and those that are left out."""
        design = self.design
        clients = [each.client for each in self.assignments if each.client != NO_NODE]
        by_terms = [values for term in self.problem.terms for values in term.point_fields(self.submission).values()]
        charged = [node for values in by_terms for node, value in values.items() if value]
        charged = np.setdiff1d(charged, self.problem.possible_roots).tolist()
        left_out = set(self.problem.left_out(design).tolist())
        sites = {
            *self.problem.sites(design).tolist(),
            *clients,
            *np.intersect1d(charged, design.nodes).astype(int).tolist(),
        }
        kinds = dict.fromkeys(sorted(design.roots.tolist()), "root")
        for node in sorted(design.opened.tolist()):
            kinds.setdefault(node, "facility")
        buildings = {node for node, kind in enumerate(self.nodes.kinds or ()) if kind == "building"}
        for node in sorted(sites):
            kinds.setdefault(node, "building" if node in buildings else "site")
        for node in np.setdiff1d(self.problem.possible_roots, design.roots).tolist():
            if node not in buildings and node not in sites and node not in left_out:
                kinds.setdefault(node, UNUSED_ROOT)
        for node in sorted((left_out | buildings) - set(design.nodes.tolist())):
            kinds.setdefault(node, UNCONNECTED)
        return kinds

    def _lengths(self) -> Floats:
        """By edge. Where the input names no unit, they stay in its own."""
        lengths = self.metres.copy()
        unknown = np.flatnonzero(np.isnan(lengths))
        lengths[unknown] = self.problem.lengths(*self.edges[unknown].T)
        return lengths

    def _table(self, links: list[Entry]) -> LinkTable:
        kind, length, cost, existing = (
            [link.facts[name] for link in links] for name in ("kind", "length_m", "cost", "existing")
        )
        lengths = np.array(length, float)
        lengths[: len(self.edges)] = self._lengths()
        return LinkTable(np.array(kind, str), lengths, np.array(cost, float), ~np.array(existing, np.bool_))

    def _backdrop(self) -> Backdrop:
        problem = self.problem
        is_complete = isinstance(problem.given, CompleteGraph) or self.nodes.terrain is not None
        is_site = (
            np.array(self.nodes.kinds) == "building" if self.nodes.kinds else np.full(len(self.nodes), is_complete)
        )
        return Backdrop(
            nodes=self.nodes,
            members=self.design.nodes,
            tops=as_ints(self.tops),
            anchor="root" if len(problem.possible_roots) else problem.stand_in_root,
            hops=self.network.hops(self.tops),
            worth=problem.worth,
            cluster=problem.cluster_of,
            is_site=is_site,
            edges=list if is_complete else partial(_all_edges, problem),
        )


def _all_edges(problem: Problem) -> list[Entry]:
    graph = problem.given
    edges: Ints = np.column_stack((graph.edges.row, graph.edges.column))
    attributes = graph.attributes or [{}] * len(edges)
    is_forbidden = among(edges, problem.forbidden_ends, len(problem.nodes)).tolist()
    return [
        Entry(shape, {"kind": own.get("kind"), "forbidden": forbidden})
        for shape, own, forbidden in zip(shapes_of(problem.nodes, edges, attributes), attributes, is_forbidden)
    ]


def _with_own(entry: Entry, own: Mapping[Any, Any], *without: str) -> Entry:
    """A property of the input whose name is taken, by another value, gets a prefix."""
    facts = dict(entry.facts)
    taken = {name.lower(): value for name, value in facts.items()}
    for key, value in dump_record(
        {key: value for key, value in own.items() if key not in ("geometry", *without)}
    ).items():
        while key.lower() in taken and str(taken[key.lower()]) != str(value):
            key = f"input_{key}"
        if key.lower() not in taken:
            facts[key] = taken[key.lower()] = value
    return entry._replace(facts=facts, derived=len(entry.facts), given=own)
