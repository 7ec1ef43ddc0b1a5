"""The lines that may be no streets, and the points and areas that may be no buildings.

An export of OpenStreetMap data holds whatever was asked for, in one layer. Its keys tell what each feature is.
"""

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from instances.about import About, some
from instances.arrays import Bools
from instances.files.tables import roots
from instances.files.tables.numbers import Number
from instances.formats.maps.features import Feature, Layer
from instances.formats.maps.osm import is_building
from instances.words import is_called, meanings

Records = Sequence[dict[str, Any]]

_LAND = "waterway railway power barrier boundary natural landuse leisure aeroway aerialway"
_NO_STREET_KEYS = f"{_LAND} building route man_made admin_level".split()
_NO_BUILDING_KEYS = f"{_LAND} highway place entrance traffic_sign crossing public_transport".split()
# Geofabrik's shapefiles name the kind of every feature under one heading.
_RAILS = "rail light_rail subway tram narrow_gauge funicular monorail"
_NO_STREET_CLASSES = f"{_RAILS} river stream canal drain".split()
_GONE = ("no", "demolished", "razed", "destroyed", "removed", "dismantled", "collapsed", "ruins")  # Of buildings.
_UNHEATED = ("roof", "carport", "garage", "garages", "shed", "hut", "proposed", "planned", "construction")
_SITE_ROLES = ("demand", "revenue", "opening", "terminal", "root")
_ZONE = re.compile(r"(?i)boundar|border|exclu|obstacle|zone|perimeter|lease|no.?go|constraint|grenze|gebiet")
_NO = ("", "no", "false", "f", "0", "0.0", "none", "nan", "null")


def says_yes(value: Any) -> bool:
    return value is not None and str(value).strip().lower() not in _NO


def streets_among(records: Records, kinds: list[str], about: About) -> Bools:
    """`kinds` holds each line's highway, or ""."""
    marks = [
        f"fclass={kind}" if kind in _NO_STREET_CLASSES else "" if kind else _mark(record, _NO_STREET_KEYS)
        for record, kind in zip(records, kinds)
    ]
    keep = _without_marked(marks, "lines", "streets", "--streets-where", about)
    unnamed = sum(not (kind or mark) for kind, mark in zip(kinds, marks))
    if 0 < unnamed < len(kinds) / 2:
        about.warn(f"{unnamed:,} lines have no highway, and are taken as streets; --streets-where highway!= drops them")
    return keep


def buildings_among(records: Records, about: About) -> Bools:
    marks = ["" if is_building(record) else _mark(record, _NO_BUILDING_KEYS) for record in records]
    kinds = [str(record.get("building")).lower() for record in records]
    marks = [f"building={kind}" if kind in _GONE else mark for kind, mark in zip(kinds, marks)]
    if unheated := Counter(kind for kind in kinds if kind in _UNHEATED):
        counts = some([f"{count:,} {kind}" for kind, count in unheated.most_common()], 9)
        about.remarks.append(f"also connected: {counts}; --buildings-where 'building!={','.join(unheated)}' drops them")
    keep = _without_marked(marks, "points and areas", "buildings", "--buildings-where", about)
    unnamed = sum(not (is_building(record) or mark) for record, mark in zip(records, marks))
    if 0 < unnamed < sum(map(is_building, records)):
        about.warn(
            f"{unnamed:,} points and areas have no 'building', and are taken as buildings; "
            "--buildings-where building!= drops them"
        )
    return keep


def without_zones(layer: Layer, *, on_streets: bool = False) -> Layer:
    """Among points, an area may be a border or an obstacle. Beside streets it is more likely a building."""
    points = [feature for feature in layer.features if feature.kind == "point"]
    customers = [feature for feature in points if not _is_root(feature)]
    if layer.tagged or not layer.holds("area"):
        return layer
    is_zone = [
        feature.kind == "area"
        and not _is_site(layer, feature)
        and (_is_called_zone(feature) or _encloses(feature, points) or (bool(customers) and not on_streets))
        for feature in layer.features
    ]
    if not any(is_zone) or all(is_zone):
        return layer
    names = [some(list(zone.properties.values()), 2) or "?" for zone in itertools.compress(layer.features, is_zone)]
    layer.source.about.warn(
        f"{len(names):,} areas are no sites, and are left out, so links may cross them: {'; '.join(names[:3])}; "
        "to keep one as a site, give it the property building=yes"
    )
    return replace(layer, features=[feature for feature, zone in zip(layer.features, is_zone) if not zone])


def _is_root(feature: Feature) -> bool:
    return bool(roots.by_word([value for value in feature.properties.values() if isinstance(value, str)]).any())


def _is_site(layer: Layer, feature: Feature) -> bool:
    """By a property that only a site has."""
    named = [heading for role, heading in layer.source.columns.items() if role != "name"]
    filled = [key for key, value in feature.properties.items() if says_yes(value)]
    has_role = any(meaning.role in _SITE_ROLES for key in filled for meaning in meanings(key))
    is_named = any(is_called(key, typed) for key in filled for typed in named)
    return has_role or is_named or is_building(feature.properties) or _is_root(feature)


def _is_called_zone(feature: Feature) -> bool:
    kinds = (value for key, value in feature.properties.items() if key.lower().endswith(roots.KIND_HEADINGS))
    return any(_ZONE.search(Number.cell(kind)) for kind in kinds)


def _encloses(area: Feature, points: list[Feature]) -> bool:
    """Whether most of a sample of the points lie within its bounding box."""
    if len(points) < 2:
        return False
    corners = np.vstack(area.parts)
    sample = np.array([point.parts[0][0] for point in points[:: 1 + len(points) // 8]])
    return bool(((corners.min(axis=0) < sample) & (sample < corners.max(axis=0))).all(axis=1).mean() > 0.5)


def _mark(record: dict[str, Any], keys: list[str]) -> str:
    """A property that shows a feature to be something else, or "". A flag or an amount shows nothing."""
    for key in record.keys() & keys:
        value = record[key]
        is_kind = isinstance(value, str) and value[:1].isalpha() and (key == "building" or value.lower() != "yes")
        if is_kind and says_yes(value):
            return f"{key}={value}"
    return ""


def _without_marked(marks: list[str], features: str, what: str, option: str, about: About) -> Bools:
    """A layer that holds nothing else was chosen on purpose, as railways are for a cable along them."""
    keep = np.array([not mark for mark in marks], np.bool_)
    if keep.all():
        return keep
    examples = some([f"{count:,} {mark}" for mark, count in Counter(itertools.compress(marks, ~keep)).most_common()])
    if keep.any():
        about.warn(
            f"{np.count_nonzero(~keep):,} {features} are no {what}, and are left out: {examples}; choose with {option}"
        )
        return keep
    about.warn(f"all {len(keep):,} {features} are taken as {what}, but may be none: {examples}; choose with {option}")
    return ~keep


def report_unread_kinds(records: Records, skipped: set[str], about: About) -> None:
    """For a layer without a highway: another heading may name the kinds that would be left out."""
    telling = skipped - {"no"}
    found = Counter(
        (key, value)
        for record in records
        for key, value in record.items()
        if isinstance(value, str) and value in telling
    )
    for (key, value), count in found.most_common(1):
        about.warn(f"{count:,} streets have {key}={value}, and are used; --column highway={key} leaves them out")
