"""GeoJSON."""

from typing import Any

from instances.formats.maps.features import Layer, feature_of
from instances.formats.text import Source


def recognises(document: Any) -> bool:
    return isinstance(document, dict) and (
        str(document.get("type")).lower() in ("featurecollection", "feature")
        or isinstance(document.get("features"), list)
    )


def parse(source: Source, document: dict[str, Any]) -> Layer:
    """The member `crs`, which RFC 7946 has dropped, is honoured."""
    features = []
    given = document.get("features", [document])
    if not isinstance(given, list) or not given:
        raise source.error(None, "the file holds no features")
    for number, feature in enumerate(given, 1):
        try:
            properties = {"id": feature["id"]} if feature.get("id") is not None else {}
            features.append(feature_of(feature["geometry"], properties | dict(feature.get("properties") or {})))
        except (KeyError, TypeError, ValueError, IndexError, AttributeError, RecursionError):
            raise source.error(None, f"feature {number} is not a GeoJSON feature with a valid geometry") from None
    crs = document.get("crs")
    if isinstance(crs, dict):
        named = crs["properties"] if isinstance(crs.get("properties"), dict) else {}
        crs = named.get("name") or f"EPSG:{named.get('code')}"
    return Layer(source, "", features, crs)
