"""GeoPackage, Shapefile, FlatGeobuf and KML, which GDAL reads, and GeoDataFrames. They need the extra `geo`."""

import io
import os
import re
import tempfile
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any

from instances.documents import dump_record
from instances.formats.maps.features import Feature, Layer, feature_of
from instances.formats.text import FLATGEOBUF, GEOPACKAGE, SHAPEFILE, ZIP, Source, read_bytes
from instances.graphs.objects.frames import is_frame
from instances.validation import extra

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DAMAGE = (UnicodeError, zipfile.BadZipFile, zlib.error)
_CODE_PAGE_BYTE = 29  # Of a .dbf file.
_PLAIN_KEYS = ("", "fid", "ogc_fid")  # A primary key of such a name only counts the rows.
# GDAL gives every placemark these fields, which say how it is drawn.
_KML_STYLE = ("timestamp", "begin", "end", "altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")


def recognises(source: Source) -> bool:
    if source.data.startswith(ZIP):
        return any(
            name.lower().endswith((".shp", ".kml")) for name in zipfile.ZipFile(io.BytesIO(source.data)).namelist()
        )
    is_kml = re.search(r"<(\w+:)?kml[\s>]", source.text[:20_000]) is not None
    return is_kml or source.data.startswith((GEOPACKAGE, SHAPEFILE, FLATGEOBUF))


def parse(source: Source, encoding: str | None) -> list[Layer]:
    """GDAL gets a copy of the bytes under a name of ours, so that it reads just what was recognised."""
    pyogrio = extra("pyogrio", "geo", f"{source.path}: this format")
    errors = pyogrio.errors
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if re.search("[\ud800-\udfff]", folder):
            raise source.error(None, "the temporary folder has a name that is not UTF-8; choose another with TMPDIR")
        try:
            files = _unpacked(source, Path(folder))
            names = [(file, name) for file in files for name, shape in pyogrio.list_layers(file) if shape is not None]
            found = [_layer(source, file, name, encoding) for file, name in names]
        except (errors.DataSourceError, errors.DataLayerError, errors.CRSError, *_DAMAGE) as error:
            cause = str(error).replace(folder + os.sep, "")[:200]
            raise source.error(None, f"the map is damaged or truncated: {cause}") from None
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if "Non closed ring" not in message:
            source.about.warn(message.replace(folder + os.sep, ""))
    if not any(layer.features for layer in found):
        raise source.error(None, "the file holds no features")
    return found


def _unpacked(source: Source, folder: Path) -> list[Path]:
    members = _members(source)
    for name, data in members.items():
        if name.endswith(".shp"):
            for ending in (".shx", ".dbf"):
                if name[:-4] + ending not in members:
                    raise source.error(None, f"a shapefile needs its {ending} file beside it")
        if name.endswith(".kml") and re.search(rb"<(\w+:)?NetworkLink[\s>]", data):
            source.about.warn("the file links to other KML files, which are not fetched; save their places into it")
        (folder / name).write_bytes(data)
    return [folder / name for name in members if name.endswith((".shp", ".gpkg", ".fgb", ".kml"))]


def _members(source: Source) -> dict[str, bytes]:
    """The files that make up the map, by the names that they get."""
    path = Path(source.path)
    if source.text:  # The text is decoded already, so its own declaration no longer holds.
        return {"map.kml": re.sub(r"^\s*<\?xml[^>]*>", "", source.text).encode()}
    if source.data.startswith(ZIP):
        return _zipped_members(source.data)
    if source.data.startswith(FLATGEOBUF):
        return {"map.fgb": source.data}
    if source.data.startswith(SHAPEFILE):
        beside = [file for file in path.parent.iterdir() if file.stem == path.stem]
        parts = {f"map{file.suffix.lower()}": file for file in beside if file.suffix.lower() in _SHAPEFILE_PARTS[1:]}
        return {"map.shp": source.data} | {name: read_bytes(file) for name, file in parts.items()}
    # While a GIS has the file open, the edits that it has saved are in SQLite's write-ahead log.
    log = Path(f"{os.path.realpath(path)}-wal")
    return {"map.gpkg": source.data} | ({"map.gpkg-wal": read_bytes(log)} if log.is_file() else {})


def _zipped_members(data: bytes) -> dict[str, bytes]:
    """A layer is named after its file, and also after its folder if two have the same name."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        paths = {name: PurePosixPath(name) for name in archive.namelist() if "__MACOSX" not in name}
        paths = {name: path for name, path in paths.items() if path.suffix.lower() in (*_SHAPEFILE_PARTS, ".kml")}
        stems = {path.with_suffix(""): re.sub(r"[^\w -]", "_", path.stem) for path in paths.values()}
        counts = Counter(stem.lower() for stem in stems.values())
        for number, (path, stem) in enumerate(stems.items(), 1):
            if counts[stem.lower()] > 1:
                stems[path] = re.sub(r"[^\w -]", "_", str(path))[-100:] + f"_{number}"
        return {stems[path.with_suffix("")] + path.suffix.lower(): archive.read(name) for name, path in paths.items()}


def _layer(source: Source, file: Path, name: str, encoding: str | None) -> Layer:
    shapely = extra("shapely", "geo", f"{source.path}: this format")
    encoding = _shapefile_encoding(source, file, encoding) if file.suffix == ".shp" else None
    facts, keys, shapes, columns = import_module("pyogrio.raw").read(
        file, name, encoding=encoding, force_2d=True, datetime_as_string=True, return_fids=True
    )
    fields = {field: column.tolist() for field, column in zip(facts["fields"], columns)}
    if file.suffix == ".gpkg" and (key := import_module("pyogrio").read_info(file, name)["fid_column"]):
        fields |= {} if key.lower() in _PLAIN_KEYS else {key: keys.tolist()}
    is_kml = file.suffix == ".kml"
    if is_kml:
        fields = {field: cells for field, cells in fields.items() if field not in _KML_STYLE}
        fields = {field: [None if cell == "" else cell for cell in cells] for field, cells in fields.items()}
    records = [dict(zip(fields, row)) for row in zip(*fields.values())] or [{} for _ in shapes]
    crs = None if re.search("Undefined (geographic|Cartesian) SRS", facts["crs"] or "") else facts["crs"]
    features = features_of(shapely.from_wkb(shapes, on_invalid="ignore"), records)
    return Layer(source, "" if name == "map" else name, features, crs, is_folder=is_kml)


def _shapefile_encoding(source: Source, file: Path, chosen: str | None) -> str | None:
    """None leaves it to GDAL, which takes a file that names no encoding for Latin-1."""
    table = file.with_suffix(".dbf").read_bytes()
    if chosen is not None or file.with_suffix(".cpg").exists() or any(table[_CODE_PAGE_BYTE : _CODE_PAGE_BYTE + 1]):
        return chosen
    rows = table[int.from_bytes(table[8:10], "little") :]
    try:
        rows.decode()
    except UnicodeDecodeError:
        source.about.warn(
            "no .cpg file names the encoding, so it is read as Latin-1; if names look wrong, set --encoding"
        )
        return None
    return "utf-8"


def features_of(shapes: Iterable[Any], records: list[dict[str, Any]]) -> list[Feature]:
    """From shapely's geometries."""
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
    return Layer(source, "", features_of(frame.geometry, records), frame.crs and frame.crs.to_string())
