"""GeoPackage, Shapefile and OSM's PBF, which need the extra `geo`, and GeoDataFrames."""

import io
import os
import re
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

from instances.documents import dump_record
from instances.formats.maps import osm
from instances.formats.maps.features import Feature, Layer, feature_of
from instances.formats.text import GEOPACKAGE, SHAPEFILE, ZIP, Source, read_bytes
from instances.graphs.objects.frames import is_frame
from instances.validation import extra

_TAG = re.compile(r'"((?:[^"\\]|\\.)*)"=>"((?:[^"\\]|\\.)*)"')


def recognises(source: Source) -> bool:
    if source.data.startswith(ZIP):
        return any(name.lower().endswith(".shp") for name in zipfile.ZipFile(io.BytesIO(source.data)).namelist())
    return source.data.startswith((GEOPACKAGE, SHAPEFILE)) or _is_pbf(source)


def _is_pbf(source: Source) -> bool:
    return source.data[6:15] == b"OSMHeader"


def parse(source: Source, encoding: str | None) -> list[Layer]:
    """GDAL gets a copy of the bytes under a name of ours, so that it reads just what was recognised."""
    pyogrio = extra("pyogrio", "geo", f"{source.path}: this format")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            files = _unpacked(source, Path(folder))
            names = [(file, name) for file in files for name, shape in pyogrio.list_layers(file) if shape is not None]
            found = [
                _layer(source, file, name, encoding if file.suffix == ".shp" else None)
                for file, name in names
                if not _is_pbf(source) or name in ("points", "lines", "multipolygons")
            ]
        except (
            pyogrio.errors.DataSourceError,
            pyogrio.errors.DataLayerError,
            pyogrio.errors.CRSError,
            UnicodeError,
            zipfile.BadZipFile,
            zlib.error,
        ) as error:
            raise source.error(
                None, f"the map is damaged or truncated: {str(error).replace(folder + os.sep, '')[:200]}"
            ) from None
    for message in dict.fromkeys(
        str(warning.message) for warning in caught if "Non closed ring" not in str(warning.message)
    ):
        source.about.warn(message.replace(folder + os.sep, ""))
    if not any(layer.features for layer in found):
        raise source.error(None, "the file holds no features")
    return _from_tags(source, found) if _is_pbf(source) else found


def _unpacked(source: Source, folder: Path) -> list[Path]:
    members = {"map.pbf" if _is_pbf(source) else "map.gpkg": source.data}
    if source.data.startswith(ZIP):
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            names = [
                name
                for name in archive.namelist()
                if "__MACOSX" not in name and re.search(r"(?i)\.(shp|shx|dbf|prj|cpg)$", name)
            ]
            members = {
                re.sub(r"[^\w -]", "_", PurePosixPath(name).stem) + name[-4:].lower(): archive.read(name)
                for name in names
            }
    elif source.data.startswith(SHAPEFILE):
        path = Path(source.path)
        beside = [
            file
            for file in path.parent.iterdir()
            if file.stem == path.stem and file.suffix.lower() in (".shx", ".dbf", ".prj", ".cpg")
        ]
        members = {"map.shp": source.data} | {f"map{file.suffix.lower()}": read_bytes(file) for file in beside}
    for name, data in members.items():
        if name.endswith(".shp"):
            for ending in (".shx", ".dbf"):
                if name[:-4] + ending not in members:
                    raise source.error(None, f"a shapefile needs its {ending} file beside it")
        (folder / name).write_bytes(data)
    return [folder / name for name in members if name.endswith((".shp", ".gpkg", ".pbf"))]


def _layer(source: Source, file: Path, name: str, encoding: str | None) -> Layer:
    shapely = extra("shapely", "geo", f"{source.path}: this format")
    facts, _, shapes, columns = import_module("pyogrio.raw").read(
        file, name, encoding=encoding, force_2d=True, datetime_as_string=True
    )
    records = [dict(zip(facts["fields"], row)) for row in zip(*(column.tolist() for column in columns))] or [
        {} for _ in shapes
    ]
    crs = None if re.search("Undefined (geographic|Cartesian) SRS", facts["crs"] or "") else facts["crs"]
    return Layer(
        source, "" if name == "map" else name, _features(shapely.from_wkb(shapes, on_invalid="ignore"), records), crs
    )


def _features(shapes: Iterable[Any], records: list[dict[str, Any]]) -> list[Feature]:
    plain = ({key: value for key, value in dump_record(record).items() if value is not None} for record in records)
    return [feature_of(getattr(shape, "__geo_interface__", None), record) for shape, record in zip(shapes, plain)]


def is_geo_frame(given: Any) -> bool:
    return hasattr(given, "geometry") and hasattr(given, "crs")


def from_frame(source: Source, frame: Any) -> Layer:
    """An index with a name counts as columns."""
    frame = frame.to_frame("geometry") if not is_frame(frame) else frame
    table = frame.drop(columns=frame.geometry.name)
    table = table.reset_index() if all(name is not None and name not in table for name in table.index.names) else table
    records = (
        table.astype(object).where(table.notna(), None).to_dict("records") if len(table.columns) else [{}] * len(frame)
    )
    return Layer(source, "", _features(frame.geometry, records), frame.crs and frame.crs.to_string())


def _from_tags(source: Source, found: list[Layer]) -> list[Layer]:
    """The same streets and buildings as in the XML form."""
    streets = []
    buildings = []
    for feature in (feature for layer in found for feature in layer.features):
        tags = feature.properties
        tags |= {key: re.sub(r"\\(.)", r"\1", value) for key, value in _TAG.findall(tags.pop("other_tags", ""))}
        tags.pop("z_order", None)
        is_way = feature.kind == "line" or "osm_way_id" in tags
        number = int(tags.pop("osm_way_id", None) or tags["osm_id"])
        tags["osm_id"] = number if is_way else f"{'n' if feature.kind == 'point' else 'r'}{number}"
        if osm.is_building(tags):
            buildings.append(feature._replace(kind="point") if feature.kind == "line" else feature)
        elif "highway" in tags and is_way:
            streets.append(feature._replace(kind="line"))
    source.about.credit = osm.CREDIT
    return [Layer(source, "streets", streets, tagged=True), Layer(source, "buildings", buildings, tagged=True)]
