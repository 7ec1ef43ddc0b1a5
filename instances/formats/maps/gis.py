"""GeoPackage, Shapefile and FlatGeobuf, which GDAL reads, and GeoDataFrames. They need the extra `geo`."""

import codecs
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
from instances.files.text import FLATGEOBUF, GEOPACKAGE, SHAPEFILE, ZIP, Source, read_bytes
from instances.formats.maps import osm
from instances.formats.maps.features import Feature, Layer, feature_of
from instances.graphs.objects.frames import is_frame
from instances.validation import extra

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_DAMAGE = (UnicodeError, zipfile.BadZipFile, zlib.error)
_CODE_PAGE_BYTE = 29  # Of a .dbf file.
_PLAIN_KEYS = ("", "fid", "ogc_fid")  # A primary key of such a name only counts the rows.
_BYTES = "ISO-8859-1"  # Each byte is one letter of it. GDAL's wheels may lack the tables for other encodings.
_MAPS = (".shp", ".gpkg", ".fgb")
_ANSI = 0x57  # As that byte, it stands for whatever code page the writer's machine had.


def recognises(source: Source) -> bool:
    if source.data.startswith(ZIP):
        return any(name.lower().endswith(_MAPS) for name in zipfile.ZipFile(io.BytesIO(source.data)).namelist())
    return source.data.startswith((GEOPACKAGE, SHAPEFILE, FLATGEOBUF))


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
        (folder / name).write_bytes(data)
    return [folder / name for name in members if name.endswith(_MAPS)]


def _members(source: Source) -> dict[str, bytes]:
    """The files that make up the map, by the names that they get."""
    path = Path(source.path)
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
        paths = {name: path for name, path in paths.items() if path.suffix.lower() in (*_SHAPEFILE_PARTS, *_MAPS)}
        stems = {path.with_suffix(""): re.sub(r"[^\w -]", "_", path.stem) for path in paths.values()}
        counts = Counter(stem.lower() for stem in stems.values())
        for number, (path, stem) in enumerate(stems.items(), 1):
            if counts[stem.lower()] > 1:
                stems[path] = re.sub(r"[^\w -]", "_", str(path))[-100:] + f"_{number}"
        return {stems[path.with_suffix("")] + path.suffix.lower(): archive.read(name) for name, path in paths.items()}


def _layer(source: Source, file: Path, name: str, encoding: str | None) -> Layer:
    shapely = extra("shapely", "geo", f"{source.path}: this format")
    encoding = (encoding or _shapefile_encoding(source, file)) if file.suffix == ".shp" else None
    facts, keys, shapes, columns = import_module("pyogrio.raw").read(
        file, name, encoding=encoding and _BYTES, force_2d=True, datetime_as_string=True, return_fids=True
    )
    fields = {field: column.tolist() for field, column in zip(facts["fields"], columns)}
    if encoding:
        fields = {
            _decoded(source, field, encoding): [_decoded(source, cell, encoding) for cell in cells]
            for field, cells in fields.items()
        }
    if file.suffix == ".gpkg":
        info = import_module("pyogrio").read_info(file, name)
        fields |= {} if (info["fid_column"] or "").lower() in _PLAIN_KEYS else {info["fid_column"]: keys.tolist()}
        osm.note_credit(source, info["layer_metadata"])
    records = [dict(zip(fields, row)) for row in zip(*fields.values())] or [{} for _ in shapes]
    crs = None if re.search("Undefined (geographic|Cartesian) SRS", facts["crs"] or "") else facts["crs"]
    features = features_of(shapely.from_wkb(shapes, on_invalid="ignore"), records)
    return Layer(source, "" if name == "map" else name, features, crs)


def _decoded(source: Source, cell: Any, encoding: str) -> Any:
    if not isinstance(cell, str) or cell.isascii():
        return cell
    try:  # A field of fixed width may end within a letter, which this decoder leaves out.
        return codecs.getincrementaldecoder(encoding)().decode(cell.encode(_BYTES))
    except (LookupError, UnicodeError):
        raise source.error(None, f"the text is not valid {encoding}; name its encoding with --encoding") from None


def _shapefile_encoding(source: Source, file: Path) -> str | None:
    """None leaves it to GDAL, which follows the table's own mark, and takes any other file for Latin-1."""
    table = file.with_suffix(".dbf").read_bytes()
    headings = [table[start : start + 11] for start in range(32, int.from_bytes(table[8:10], "little") - 32, 32)]
    rows = b"".join(headings) + table[int.from_bytes(table[8:10], "little") :]
    beside = file.with_suffix(".cpg")
    named = _codec(beside.read_text("latin-1")) if beside.exists() else None
    beside.unlink(missing_ok=True)  # GDAL knows only some of its spellings, and garbles the text for the others.
    if rows.isascii():
        return named
    # Other text is hardly ever valid UTF-8 by chance, while a .cpg file is often left from an earlier save.
    text = rows.decode(errors="replace")
    if 2 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore")):
        return "utf-8"
    if named not in (None, "utf-8") or table[_CODE_PAGE_BYTE] not in (0, _ANSI):
        return None if named == "utf-8" else named
    source.about.warn("no .cpg file names the encoding, so it is read as Latin-1; if names look wrong, set --encoding")
    return _BYTES


def _codec(text: str) -> str | None:
    """From a spelling such as "UTF-8", "65001", "ANSI 1250" or "88591"."""
    name = re.sub(r"(?i)^(ansi|oem|windows|cp)[ -]?(?=\d)", "", text.strip("\xef\xbb\xbf \r\n\0"))
    if re.fullmatch(r"8859-?\d+", name):
        name = f"iso-8859-{name[4:].lstrip('-')}"
    try:
        return codecs.lookup(f"cp{name}" if name.isdigit() else name).name
    except (LookupError, ValueError):
        return None


def straightened(shapes: list[str]) -> Any:
    """From well-known text, or well-known binary in hexadecimal. shapely has no curves, so GDAL makes lines of them."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        file = Path(folder, "shapes.csv")
        cells = (re.sub(r"[^\w(),.+-]+", " ", shape, flags=re.ASCII) for shape in shapes)
        file.write_text("shape,row\n" + "".join(f'"{cell}",1\n' for cell in cells))
        linear = import_module("pyogrio.raw").read(file, force_2d=True, GEOM_POSSIBLE_NAMES="shape")[2]
    return import_module("shapely").from_wkb(linear, on_invalid="ignore")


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
