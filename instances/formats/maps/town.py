"""From streets, buildings, cabinets and plants to one graph."""

from collections.abc import Hashable
from functools import cache, partial
from typing import Any

import numpy as np

from instances.about import About, some
from instances.arrays import NO_INTS, Bools, Floats, Ints, as_ints, best_of_each, indices, least_by, mask
from instances.errors import InputError
from instances.files.options import ReadOptions
from instances.formats.dataset import Dataset
from instances.formats.maps import areas, layers, overlaps
from instances.formats.maps.drops import Drops, offered_drops
from instances.formats.maps.features import Layer
from instances.formats.maps.junctions import SNAP, joined_streets
from instances.formats.maps.properties import Lines, Places, read_lines
from instances.formats.maps.sites import Sites, read_sites
from instances.formats.maps.streets import Spots
from instances.graphs.algorithms.paths import cheapest_paths
from instances.graphs.geodesy import metres
from instances.graphs.graph import Graph, Nodes
from instances.rules.edges import ruled_edges, under_rules
from instances.validation import amount, listed

LONG_DROP = 100.0  # Metres.
_OFF_STREET = 25.0  # Metres from a street, beyond which a root's own way to it is worth a warning.
_ON_STREET = 0.01  # Metres.
_FAR_ROOT = 5000.0  # Metres from a street, beyond which a root's coordinates must be wrong.
_SCRAP = 0.02  # A piece with less than this share of all streets is no place for a root, if another is near.
_OFFERS = 2_000_000  # With more pairs of buildings and cabinets, each building is offered only its nearest.


def read_town(found: list[Layer], options: ReadOptions, about: About) -> Dataset:
    street_layer = layers.one_layer(found, "streets", "line")
    assert street_layer is not None
    lines = read_lines(street_layer, options, about)
    area = areas.read_area(options)
    if area is not None:
        lines = areas.clipped(lines, area)
    if options.street_prices is not None and (options.cables is None or options.trench is None):
        _require_prices(lines, options, about)
    layers.note_use(street_layer, "streets", len(lines.features), about)
    about.crs = "" if street_layer.crs is None else str(street_layer.crs)
    sites = read_sites(found, options, about, area)
    return _Town(lines, options, about).dataset(sites)


def _require_prices(lines: Lines, options: ReadOptions, about: About) -> None:
    is_dug = ~lines.forbidden & (~lines.existing | bool(options.reinforce))
    key = about.used["street prices"]
    unpriced = lines.only(is_dug & np.isnan(lines.rate) & np.isnan(lines.whole)).features
    if values := sorted({str(feature.properties.get(key) or "(blank)") for feature in unpriced}):
        raise InputError(
            f"--street-prices has no price for the {key} {some(values, 20)}; add those rows, or a row * for all others"
        )


class _Town:
    def __init__(self, lines: Lines, options: ReadOptions, about: About) -> None:
        self.lines = lines
        self.options = options
        self.about = about
        self.streets = streets = joined_streets(lines, options, about)
        length = np.bincount(streets.line, streets.lengths * ~streets.is_gap, len(lines.features))
        self.rate = np.where(np.isnan(lines.whole), lines.rate, lines.whole / np.maximum(length, 1e-9))  # Or NaN.
        if lines.forbidden.all():
            raise InputError("every street is forbidden")

    @property
    def usable(self) -> Bools:
        return ~self.lines.forbidden[self.streets.line]

    def _at_ground_level(self, among: Bools) -> Bools:
        """No drop line leads into a tunnel or up to a bridge, unless the map has nothing else."""
        on_the_ground = among & (self.lines.level[self.streets.line] == 0)
        return on_the_ground if on_the_ground.any() else among

    def dataset(self, found: Sites) -> Dataset:
        """The nodes are the junctions, then the buildings, the cabinets and the plants."""
        streets = self.streets
        options = self.options
        sites = found.places
        kinds = np.array(found.kinds, str)
        is_root = self._marked_roots(sites) | (kinds == "plant")
        placed = streets.split(self._root_spots(np.zeros((0, 2)) if options.root_at is None else options.root_at))
        drops, anchor = self._drop_lines(sites, kinds == "building", is_root, placed)
        merged = overlaps.share_vertices(streets, self.lines.existing, self.lines.level, of_all=options.protects)
        anchor, placed = merged[anchor], merged[placed]
        is_rated = ~np.isnan(self.lines.capacity) | (self.lines.existing & (np.array(self.lines.cable) != ""))
        overlaps.keep_beside_rated(streets, is_rated & (not options.protects))
        start = streets.chains(np.append(anchor, placed))
        vertices, ends = np.unique(
            np.column_stack((streets.ends[start[:-1], 0], streets.ends[start[1:] - 1, 1])), return_inverse=True
        )
        first = len(vertices)
        roots = np.searchsorted(vertices, as_ints(list(dict.fromkeys(placed.tolist()))))
        labels = _labels(first, roots, sites.labels, found.kinds)
        nodes = Nodes(
            labels,
            np.vstack((streets.places[vertices], sites.places)),
            [{}] * first + sites.properties,
            True,
            ["junction"] * first + found.kinds,
        )
        own = first + indices(len(kinds))
        drop_ends = np.column_stack((np.searchsorted(vertices, anchor), own[drops.site]))
        data = self._wired(nodes, start, ends.reshape(-1, 2), drop_ends, drops.start, sites.rate[drops.site])
        roots = np.append(roots, own[is_root])
        wanted = own[(kinds == "building") & ~is_root]
        data.roots = roots if len(roots) else None
        data.leaves = wanted
        # A plant that gives way to the roots of the options is a customer only if it has a demand.
        is_former_root = sites.root & np.isnan(sites.demand) & ("demand" in self.about.used)
        data.terminals = wanted[(sites.terminal & ~is_former_root)[wanted - first]]
        data.protected = own[sites.protected] if "protected" in self.about.used else None
        data.revenue = np.zeros(len(nodes))
        data.unsure = {"revenue"}
        data.revenue[wanted] = sites.revenue[wanted - first]
        if options.problem == "prize-tree":
            data.terminals = data.terminals if "terminal" in self.about.used else None
            data.revenue = data.revenue if "revenue" in self.about.used or options.prize is not None else None
        elif "revenue" not in self.about.used:
            data.revenue[wanted] = 1.0
            if options.budget is not None and not options.has_prizes:
                self.about.remarks.append(
                    "each building has a revenue of 1; name a column with --column revenue=HEADER"
                )
        is_server = (kinds == "cabinet") | is_root
        if options.has_link_loads and "opening" in self.about.used:
            data.opening = np.append(np.full(first, np.inf), np.nan_to_num(sites.opening, nan=np.inf))
            is_server |= ~np.isnan(sites.opening)
        elif "cabinet" in found.kinds:
            data.opening = np.full(len(nodes), np.inf)
            data.opening[own[is_server]] = np.nan_to_num(sites.opening[is_server])
            data.offers = partial(_offers, data, self.about)
        at_junctions = np.full(first, np.nan)
        if "demand" in self.about.used:
            may_be_served = sites.terminal | is_root | options.has_prizes | (options.budget is not None)
            data.demand = np.append(at_junctions, np.where(may_be_served, sites.demand, np.nan))
        if "homes" in self.about.used:
            data.homes = np.append(at_junctions, sites.homes)
        if not np.isnan(sites.capacity[is_server]).all():
            data.site_capacity = np.append(at_junctions, np.where(is_server, sites.capacity, np.nan))
        return data

    def _drop_lines(self, sites: Places, is_building: Bools, is_root: Bools, placed: Ints) -> tuple[Drops, Ints]:
        """Also the vertex at which each meets its street. Those of the roots say which streets the others may use."""
        streets = self.streets
        count = self.options.drops or 1
        if count > 1 and not (len(placed) or is_root.any()):
            raise InputError("--drops needs a root, or a path could lead through a building; give --root-at LAT,LON")
        roots = np.flatnonzero(is_root)
        spots = self._root_spots(sites.places[roots], has_drop=True)
        parts = [Drops(roots, sites.places[roots], spots)]
        anchors = [streets.split(spots)]
        for chosen, most in ((is_building & ~is_root, count), (~is_building & ~is_root, 1)):
            if chosen.any():
                among = self._at_ground_level(self._reached(np.append(placed, anchors[0])))
                group = sites.only(chosen)
                outlines = group.outlines if self.options.drop_from == "wall" else []
                drops = offered_drops(streets, among, group.places, outlines, most)
                parts.append(drops._replace(site=np.flatnonzero(chosen)[drops.site]))
                anchors.append(streets.split(drops.spots))
        site, start, anchor = map(
            np.concatenate, ([part.site for part in parts], [part.start for part in parts], anchors)
        )
        lengths = metres(start, streets.places[anchor])
        kept = np.unique(site * len(streets.places) + anchor, return_index=True)[1]
        self._report_drops(sites.labels, least_by(site, lengths, len(is_root)))
        self._report_junctions(sites, anchor[lengths < _ON_STREET])
        return Drops(site[kept], start[kept], Spots(NO_INTS, np.zeros(0), lengths[kept])), anchor[kept]

    def _report_junctions(self, sites: Places, vertices: Ints) -> None:
        """`vertices` are those on which a site stands. A building may end a line, but does not stand on a junction."""
        degree = np.bincount(self.streets.ends.ravel())[vertices]
        counted = sum("street_count" in own for own in sites.properties)  # As OSMnx writes its nodes.
        count = max(counted, int(np.count_nonzero(degree > 2)))
        if counted or count > len(sites.labels) / 10:
            self.about.warn(
                f"{count:,} of {len(sites.labels):,} points look like junctions, but are taken as buildings; "
                "give the buildings with --buildings FILE"
            )

    def _marked_roots(self, sites: Places) -> Bools:
        """The buildings that the options name, or without any option those that the map marks."""
        options = self.options
        typed = ([] if options.root is None else [options.root]) + listed(
            () if options.roots is None else options.roots, "roots"
        )
        if sites.root.any() and options.root_file is not None and not typed:
            marked = some([label for label, is_root in zip(sites.labels, sites.root) if is_root])
            self.about.remarks.append(f"{marked} is no root beside those of --root-file, unless --root names it")
        if not typed:
            return sites.root & (not options.names_a_root)
        known = Dataset(Nodes(sites.labels), aliases=[[str(own.get("name") or "") for own in sites.properties]])
        return mask(len(sites.labels), [known.nodes.index[known.label_like(root, "root")] for root in typed])

    def _root_spots(self, places: Floats, has_drop: bool = False) -> Spots:
        streets = self.streets
        usable = self.usable
        if not len(places):
            return Spots(NO_INTS, np.zeros(0), np.zeros(0))
        piece = streets.components(usable)[streets.ends[:, 0]]
        share = np.bincount(piece, streets.lengths * usable) / streets.lengths[usable].sum()
        spots = self._open_spots(places, usable)
        large = self._open_spots(places, usable & (share[piece] >= min(_SCRAP, share.max())))
        moved = (large.distance > spots.distance) & (large.distance < spots.distance + LONG_DROP)
        spots = Spots(*(np.where(moved, *parts) for parts in zip(large, spots)))
        for (east, north), distance, instead in zip(places, spots.distance, moved):
            root = f"the root at {north:.6g},{east:.6g} is {distance:,.0f} m from"
            if distance > _FAR_ROOT:
                raise InputError(f"{root} the nearest street; give its latitude first, then its longitude")
            if instead:
                self.about.warn(f"{root} its street; a nearer one was passed over, because it leads nowhere")
            elif distance > _OFF_STREET and not has_drop:
                self.about.warn(f"{root} the nearest street; that way is not counted, as it is with --root-file")
            elif distance > LONG_DROP:
                self.about.warn(f"{root} the nearest street")
        return spots

    def _open_spots(self, places: Floats, among: Bools) -> Spots:
        """The nearest at ground level, or at the end of a bridge or a tunnel."""
        streets = self.streets
        nearest = streets.nearest(places, among)
        if not self.lines.level[streets.line[nearest.segment]].any():
            return nearest
        is_open = streets.at_tips(nearest, SNAP)
        on_the_ground = streets.nearest(places, self._at_ground_level(among))
        return Spots(*(np.where(is_open, *parts) for parts in zip(nearest, on_the_ground)))

    def _reached(self, roots: Ints) -> Bools:
        """The segments that a root can reach. Without a root, those of the largest piece."""
        streets = self.streets
        usable = self.usable
        lengths = self.streets.lengths
        component = streets.components(usable)
        piece = component[streets.ends[:, 0]]
        reached = usable & np.isin(
            piece, component[roots] if len(roots) else np.argmax(np.bincount(piece, lengths * usable))
        )
        lost = lengths[usable & ~reached].sum()
        remark = (
            f"{lost / 1000:,.1f} of {lengths[usable].sum() / 1000:,.1f} km of streets "
            f"are cut off from the {'root' if len(roots) else 'rest'}, and are not used"
        )
        if lost > 0 and remark not in self.about.remarks:
            self.about.remarks.append(remark)
        return reached

    def _report_drops(self, labels: list[Hashable], drops: Floats) -> None:
        if len(drops) and drops.min() > 10 * _FAR_ROOT:
            raise InputError(
                f"every building is at least {drops.min() / 1000:,.0f} km from the streets; "
                "are the coordinates swapped, or in another system?"
            )
        long = [
            f"{labels[site]} ({drops[site]:,.0f} m)"
            for site in np.argsort(-drops)[: np.count_nonzero(drops > LONG_DROP)]
        ]
        if long:
            self.about.warn(f"{len(long):,} drop lines are longer than {LONG_DROP:g} m: {some(long)}")

    def _wired(
        self, nodes: Nodes, start: Ints, ends: Ints, drop_ends: Ints, drop_starts: Floats, drop_rate: Floats
    ) -> Dataset:
        """Lengths and costs are rounded to three decimals. Of streets that lie on one another, the best stays."""
        streets = self.streets
        lines = self.lines
        line = self.streets.line[start[:-1]]
        lengths = np.round(np.add.reduceat(streets.lengths, start[:-1]), 3)
        assert nodes.coordinates is not None
        on_street = nodes.coordinates[drop_ends[:, 0]]
        drops = np.round(metres(drop_starts, on_street), 3)
        # A gap between two existing lines must be dug too, unless it is as small as an error of drawing.
        exists = lines.existing[line] & ~(streets.is_gap[start[:-1]] & (lengths >= SNAP))
        prices_digging = self.options.cables is not None and not np.isnan(np.append(self.rate, drop_rate)).all()
        usual_rate = amount(self.options.trench or 0, "--trench") if prices_digging else 1.0
        costs = np.round(lengths * np.nan_to_num(self.rate, nan=usual_rate)[line], 3)
        kept = best_of_each(
            np.sort(ends, axis=1) @ [len(nodes), 1],
            np.where(lines.forbidden[line], np.inf, np.where(exists, -1.0, costs)),
        )
        tails, heads = (
            streets.places[streets.ends[:, 0]].tolist(),
            streets.places[streets.ends[start[1:] - 1, 1]].tolist(),
        )
        shown = cache(lines.shown)
        attributes = [
            {"kind": "street", "length_m": float(lengths[chain])}
            | shown(int(line[chain]))
            | {"geometry": [*tails[start[chain] : start[chain + 1]], heads[chain]]}
            for chain in kept.tolist()
        ]
        attributes += [{"kind": "drop", "length_m": length} for length in drops.tolist()]
        for drop in np.flatnonzero((drop_starts != nodes.coordinates[drop_ends[:, 1]]).any(axis=1)).tolist():
            attributes[len(kept) + drop]["geometry"] = [on_street[drop].tolist(), drop_starts[drop].tolist()]
        costs = np.append(costs[kept], np.round(drops * np.nan_to_num(drop_rate, nan=usual_rate), 3))
        one, other = np.vstack((ends[kept], drop_ends)).T
        graph = Graph.build(nodes, one, other, costs, attributes)
        existing, forbidden = (ends[kept[flags[kept]]] for flags in (exists, lines.forbidden[line]))
        if not self.about.unit and np.isnan(drop_rate).all():
            price = f"costs {usual_rate:g} a metre{' to dig' * prices_digging}"
            self.about.remarks.append(f"a drop line {price}, unless its building has a cost per metre")
        data = Dataset(nodes, graph, existing=existing, forbidden=forbidden, lengths=lambda: "length_m", placed=True)
        data.prices_digging = prices_digging
        data.existing_capacity = lines.capacity[line[kept[exists[kept]]]]
        data.existing_cables = [lines.cable[own] for own in line[kept[exists[kept]]].tolist()]
        return data


def _labels(junctions: int, roots: Ints, own: list[Hashable], kinds: list[str]) -> list[Hashable]:
    """Buildings keep their labels, and so does a cabinet or a plant unless a building has the same."""
    labels: list[Hashable] = [f"j{number}" for number in range(1, junctions + 1)]
    for number, root in enumerate(roots.tolist(), 1):
        labels[root] = f"root {number}" if len(roots) > 1 else "root"
    taken: set[str] = set()

    def distinct(label: Hashable, kind: str) -> Hashable:
        while str(label) in taken:
            label = f"{kind} {label}"
        taken.add(str(label))
        return label

    own = [distinct(*site) for site in zip(own, kinds)]
    return [distinct(label, "junction") for label in labels] + own


def _offers(data: Dataset, about: About, rules: dict[str, Any]) -> dict[Hashable, dict[Hashable, float]]:
    """A building pays for the cheapest way along the streets to a cabinet or a root."""
    assert data.graph is not None and data.opening is not None and data.terminals is not None
    graph = under_rules(data.graph, *ruled_edges(data.graph, rules["existing"], rules["forbidden"]))
    roots = data.nodes.numbers(rules.get("roots", []), "root")
    sites = np.append(roots, np.setdiff1d(np.flatnonzero(data.opening < np.inf), roots))
    if about.unit != "m":
        about.warn(
            "each building pays for its own way to its cabinet at the streets' prices, so a trench that they share is "
            "paid again by each; to pay by the metre of line, give --column cost= --column rate="
        )
    lists = graph.without_relaying(data.nodes.numbers(rules.get("leaves", []), "leaf"))
    costs = np.round([cheapest_paths(lists, site)[0][data.terminals] for site in sites[:, None]], 3).T
    most = len(roots) + max(_OFFERS // max(len(costs), 1), 1)
    order = np.argsort(np.where(indices(len(sites)) < len(roots), -1.0, costs), axis=1)[:, :most]
    if most < len(sites):
        about.warn(f"each building is offered only its {most - len(roots):,} nearest cabinets, and the roots")
    return {
        building: dict(zip(data.nodes.named(sites[near]), row[near].tolist()))
        for building, near, row in zip(data.nodes.named(data.terminals), order, costs)
    }
