"""The buildings, cabinets and plants of a map, from its own layers and from the files that the options name."""

from collections.abc import Hashable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from instances.about import About
from instances.errors import InputError
from instances.files.options import ReadOptions
from instances.formats.maps import doubts, layers, site_lists
from instances.formats.maps.areas import inside
from instances.formats.maps.estimates import floor_demands
from instances.formats.maps.features import Layer
from instances.formats.maps.filters import matching
from instances.formats.maps.properties import Places, read_places


class Sites(NamedTuple):
    places: Places
    kinds: list[str]  # "building", "cabinet" or "plant", in that order.


def has_candidates(options: ReadOptions) -> bool:
    """Whether only the opening costs of the plants say that roots are to be chosen."""
    chooses_otherwise = options.has_loads or options.facilities is not None
    if options.root_file is None or chooses_otherwise or options.problem not in (None, "prize-tree"):
        return False
    layer = site_lists.layer_from(options.root_file, options, "plants")
    return "opening" in layer.table(About(), ("opening",)).columns.roles


def read_sites(found: list[Layer], options: ReadOptions, about: About, area: Any) -> Sites:
    """With an `area`, only the plants may lie outside it."""
    layer = _building_layer(found, options, about)
    if options.buildings_where is None:
        layer = doubts.without_zones(layer, on_streets=True)
    cabinet_layer = (
        None if options.facilities is None else site_lists.layer_from(options.facilities, options, "cabinets")
    )
    # Demands and capacities are read only where something can fill up, so that they change no other problem.
    loads = ["demand", "capacity"] if options.has_loads or _cabinets_fill_up(layer, cabinet_layer, options) else []
    roles = ["revenue", "opening", "terminal", "protected", "root", "homes", *loads]
    buildings = read_places(layer, "buildings", roles, about)
    if area is not None:
        buildings = _within(buildings, area, about)
    buildings = _wanted(buildings, options, about)
    if options.demand_per_m2 is not None:
        buildings = _with_floor_demands(buildings, options, about)
    cabinets = None if cabinet_layer is None else _cabinets(cabinet_layer, loads[1:], about)
    plants = (
        []
        if options.root_file is None
        else [_plants(options, [*loads[1:], *["opening"] * options.has_link_loads], about)]
    )
    if cabinets is None:
        is_cabinet = ~np.isnan(buildings.opening) & ~buildings.root
        if options.has_link_loads:  # A customer may be a candidate for a root too.
            is_cabinet &= np.isnan(buildings.demand) & np.isnan(buildings.revenue)
        cabinets = buildings.only(is_cabinet)
        buildings = buildings.only(~is_cabinet)
    layers.note_use(layer, "buildings", len(buildings.labels), about)
    if cabinets.labels:
        layers.note_use(cabinet_layer or layer, "cabinets", len(cabinets.labels), about)
    parts = [buildings, cabinets, *plants]
    kinds = [kind for kind, part in zip(("building", "cabinet", "plant"), parts) for _ in part.labels]
    return Sites(reduce(Places.joined, parts), kinds)


def _building_layer(found: list[Layer], options: ReadOptions, about: About) -> Layer:
    if options.buildings is not None:
        layer = site_lists.layer_from(options.buildings, options, "buildings")
        if any(own.holds("area", "point") for own in found):
            about.remarks.append("the map's own areas and points give way to --buildings")
        return layer
    own = layers.one_layer(found, "buildings", "area", "point")
    if own is None:
        raise InputError("the map has no buildings; give them with --buildings FILE")
    return own


def _wanted(places: Places, options: ReadOptions, about: About) -> Places:
    """Roots and cabinets among the buildings stay in any case. A filter takes the place of the guess."""
    if options.buildings_where is None:
        keep = doubts.buildings_among(places.properties, about)
    else:
        keep = matching(places.properties, options.buildings_where, "--buildings-where")
        about.remarks.append(f"--buildings-where leaves out {np.count_nonzero(~keep):,} of {len(keep):,}")
    return places.only(keep | places.root | ~np.isnan(places.opening))


def _within(places: Places, area: Any, about: About) -> Places:
    keep = inside(area, places.places)
    if not keep.any():
        raise InputError("no building lies in --area")
    about.remarks.append(f"--area leaves out {np.count_nonzero(~keep):,} of {len(keep):,} buildings")
    return places.only(keep | places.root)


def _with_floor_demands(places: Places, options: ReadOptions, about: About) -> Places:
    """For the buildings without a demand of their own."""
    lacks_one = np.isnan(places.demand) & ~places.root
    if not any(feature.kind == "area" for feature in places.features):
        raise InputError("--demand-per-m2 needs the outlines of the buildings, but they are points; give --demand D")
    if not lacks_one.all() and "demand" in about.used:
        about.remarks.append(
            f"--demand-per-m2 holds for the {lacks_one.sum():,} buildings without {about.used['demand']!r}"
        )
    demand = places.demand.copy()
    demand[lacks_one] = floor_demands(places.only(lacks_one).features, options, about)
    return places._replace(demand=demand)


def _cabinets_fill_up(buildings: Layer, cabinets: Layer | None, options: ReadOptions) -> bool:
    if options.problem not in (None, "facility-tree") or options.budget is not None:
        return False
    if cabinets is None:
        return buildings.table(About(), ("opening", "capacity")).columns.roles >= {"opening", "capacity"}
    return "capacity" in cabinets.table(About(), ("capacity",)).columns.roles


def _cabinets(layer: Layer, roles: list[str], about: About) -> Places:
    cabinets = read_places(layer, "cabinets", ["opening", "cost", "root", *roles], about)
    if np.isnan(cabinets.opening).any():
        about.warn(
            f"{np.isnan(cabinets.opening).sum():,} cabinets have no opening cost, "
            "and open for free; name its column with --column opening=HEADER"
        )
    return cabinets


def _plants(options: ReadOptions, roles: list[str], about: About) -> Places:
    layer = site_lists.layer_from(options.root_file, options, "plants")
    plants = read_places(layer, "plants", roles, about)
    if options.opening_cost is None and 0 < (standing := np.isnan(plants.opening).sum()) < len(plants.labels):
        about.remarks.append(f"{standing:,} plants have no opening cost, and so are roots in any case")
    if not plants.labels:
        raise layer.source.error(None, "no plant has a place on the map")
    layers.note_use(layer, "plants", len(plants.labels), about)
    # A bare number would pass for a building's.
    labels: list[Hashable] = [f"plant {label}" if isinstance(label, int) else label for label in plants.labels]
    return plants._replace(labels=labels)
