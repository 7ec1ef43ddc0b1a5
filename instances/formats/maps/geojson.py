"""GeoJSON: a collection of features, one feature, a bare geometry, or a sequence with a feature on each line."""

import json
import re
from typing import Any

from instances.files.text import Source
from instances.formats.maps import osm
from instances.formats.maps.features import Layer, feature_of

_GEOMETRY = re.compile(r"(?i)(multi)?(point|linestring|polygon)|geometrycollection")
_SEPARATOR = "\x1e"  # RFC 8142 puts it before each feature.


def recognises(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    kind = str(document.get("type"))
    is_feature = kind.lower() in ("featurecollection", "feature") or isinstance(document.get("features"), list)
    return is_feature or _GEOMETRY.fullmatch(kind) is not None


def is_sequence(source: Source) -> bool:
    """Whether the first line is a whole feature, and more follows it."""
    first = re.match(rf"\s*{_SEPARATOR}?(\{{[^\n]*\}})\s*\n\s*\S", source.text)
    try:
        return source.text.startswith(_SEPARATOR) or (first is not None and recognises(json.loads(first[1])))
    except (ValueError, RecursionError):
        return False


def parse_sequence(source: Source) -> dict[str, Any]:
    """As one collection."""
    features: list[Any] = []
    line = 1
    for text in source.text.split(_SEPARATOR if source.text.startswith(_SEPARATOR) else "\n"):
        if text.strip():
            try:
                item = json.loads(text)
                features += item.get("features", [item])
            except (ValueError, TypeError, AttributeError, RecursionError):
                raise source.error(line, "this feature of a GeoJSON sequence is broken or truncated") from None
        line += text.count("\n") or (not source.text.startswith(_SEPARATOR))
    return {"type": "FeatureCollection", "features": features}


def _warn_if_cut_short(source: Source, document: dict[str, Any], count: int) -> None:
    """By the marks of ArcGIS, of WFS, and of OGC API Features."""
    members = document | (document["properties"] if isinstance(document.get("properties"), dict) else {})
    totals = [total for name in ("numberMatched", "totalFeatures") if isinstance(total := members.get(name), int)]
    links = members["links"] if isinstance(members.get("links"), list) else []
    has_next = any(isinstance(link, dict) and link.get("rel") == "next" for link in links)
    if max(totals, default=0) > count or (not totals and has_next) or members.get("exceededTransferLimit") is True:
        share = f"{count:,} of {max(totals):,}" if totals else f"the first {count:,}"
        source.about.warn(f"the file is incomplete: its server has cut it short, and sent {share} features")


def parse(source: Source, document: dict[str, Any]) -> Layer:
    """The member `crs`, which RFC 7946 has dropped, is honoured."""
    features = []
    given = document.get("features", document.get("geometries", [document]))
    if not isinstance(given, list) or not given:
        raise source.error(None, "the file holds no features")
    for number, feature in enumerate(given, 1):
        try:
            feature = {"geometry": feature} if _GEOMETRY.fullmatch(str(feature.get("type"))) else feature
            properties = {"id": feature["id"]} if feature.get("id") is not None else {}
            features.append(feature_of(feature["geometry"], properties | dict(feature.get("properties") or {})))
        except (KeyError, TypeError, ValueError, IndexError, AttributeError, RecursionError):
            raise source.error(None, f"feature {number} is not a GeoJSON feature with a valid geometry") from None
    _warn_if_cut_short(source, document, len(features))
    osm.note_credit(source, [document.get("attribution"), document.get("copyright")])
    crs = document.get("crs")
    if isinstance(crs, dict):
        named = crs["properties"] if isinstance(crs.get("properties"), dict) else {}
        crs = named.get("name") or f"EPSG:{named.get('code')}"
    return Layer(source, "", features, crs)
