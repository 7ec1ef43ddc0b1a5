"""Tables with a column of shapes: GeoParquet, and CSV with well-known text. They need the extra `geo`."""

import io
import json
import re
from typing import Any

import numpy as np

from instances.files.tables import delimited
from instances.files.tables.columns import Columns
from instances.files.tables.numbers import split_unit
from instances.files.tables.table import Table
from instances.files.text import PARQUET, Source
from instances.formats.maps.features import Layer
from instances.formats.maps.gis import features_of, straightened
from instances.validation import extra
from instances.words import is_price

_SHAPE_HEADING = re.compile(r"(?i)_?(wkt|(the_)?geom(etry)?|shape)([_ ]?(wkt|geom|geometry))?")
_WKT = re.compile(
    r"(?i)\b(multi)?(point|linestring|polygon|geometrycollection|\w*curve\w*|surface|circularstring) ?z?m? ?\("
)
_CURVE = re.compile(r"(?i)curve|surface|circularstring")
_LAST_STRAIGHT = 7  # The type of a geometry collection in well-known binary. Curves have higher numbers.
_SRID = re.compile(r"(?i)srid=(\d+);")


def is_parquet(source: Source) -> bool:
    return source.data.startswith(PARQUET)


def read_parquet(source: Source) -> Layer:
    """GDAL's wheels have no driver for this format."""
    purpose = f"{source.path}: GeoParquet"
    arrow = extra("pyarrow", "geo", purpose)
    shapely = extra("shapely", "geo", purpose)
    try:
        table = extra("pyarrow.parquet", "geo", purpose).ParquetFile(io.BytesIO(source.data)).read()
    except (arrow.ArrowException, OSError) as error:
        raise source.error(None, f"the Parquet file is damaged or truncated: {str(error)[:200]}") from None
    try:
        facts = json.loads((table.schema.metadata or {})[b"geo"])
        column = facts["columns"][facts["primary_column"]]
        shapes = table[facts["primary_column"]].to_pylist()
        encoding = str(column["encoding"])
    except (KeyError, TypeError, ValueError):
        raise source.error(None, "this Parquet file names no geometry; save it as GeoParquet, or as CSV") from None
    if encoding.upper() != "WKB":
        raise source.error(None, f"the GeoParquet encoding {encoding!r} is not supported; save the file with WKB")
    crs = column.get("crs", "CRS84")  # A missing one means degrees, and null means that it is unknown.
    records = table.select([name for name in table.column_names if name not in facts["columns"]]).to_pylist()
    if any(shape and _is_curved(shape) for shape in shapes):
        geometries = straightened([shape.hex() if shape else "" for shape in shapes])
    else:
        geometries = shapely.from_wkb(shapes, on_invalid="ignore")
    features = features_of(geometries, records or [{} for _ in shapes])
    return Layer(source, "", features, json.dumps(crs) if isinstance(crs, dict) else crs)


def _is_curved(shape: bytes) -> bool:
    """Or a collection, which may hold a curve."""
    kind = int.from_bytes(shape[1:5], "little" if shape[0] else "big") & 0xFFFF
    return kind % 1000 >= _LAST_STRAIGHT


class _ShapeColumns(Columns):
    expected = "WKT"

    @property
    def shape(self) -> int | None:
        return next((place for place, text in enumerate(self.headings) if _SHAPE_HEADING.fullmatch(text)), None)

    @property
    def is_header(self) -> bool:
        return self.shape is not None


def has_wkt(source: Source, wants_a_map: bool) -> bool:
    """A table that also has coordinates, or the ends of edges, is a list, unless an option asks for a map."""
    if not _WKT.search(source.text[:200_000]) or (header := delimited.find_header(source, _ShapeColumns)) is None:
        return False
    columns = Columns(header[0][1], source.columns)
    return not header[2] and (wants_a_map or not (columns.has_axes or columns.lists_edges))


def read_wkt(source: Source) -> Layer:
    shapely = extra("shapely", "geo", f"{source.path}: a column of well-known text")
    table = delimited.read_table(source, _ShapeColumns)[0]
    assert isinstance(table.columns, _ShapeColumns) and table.columns.shape is not None
    heading = table.columns.headings[table.columns.shape]
    texts = [cells[table.columns.shape] for _, cells in table.rows]
    systems = {found[1] for text in texts if (found := _SRID.match(text))}
    if len(systems) > 1:
        raise source.error(None, f"the shapes are in several coordinate systems: {', '.join(sorted(systems))}")
    texts = [_SRID.sub("", text) for text in texts]
    if any(map(_CURVE.search, texts)):
        shapes = straightened(texts)
    else:
        shapes = shapely.from_wkt([text or None for text in texts], on_invalid="ignore")
    for (line, _), text, shape in zip(table.rows, texts, shapes):
        if text and shape is None:
            raise source.error(line, f"{text[:40]!r} is no well-known text of a point, a line or an area")
    records = [{key: value for key, value in record.items() if key != heading} for record in with_numbers(table)]
    return Layer(source, "", features_of(shapes, records), f"EPSG:{min(systems)}" if systems else None)


def with_numbers(table: Table) -> list[dict[str, Any]]:
    """The records of a table. Amounts are read here, where an error can name its line."""
    records = table.records()
    loads = {"demand", "capacity"} if table.source.with_loads else set()
    is_priced = "cost" in table.columns.roles and is_price(table.heading("cost"))
    for role in table.columns.roles & {"revenue", "opening", "rate", *loads, *(["cost"] if is_priced else [])}:
        values = table.amounts(role, f"the {role}", np.nan).tolist()
        heading = table.heading(role)
        # A unit that only the cells state must stay with the numbers.
        has_unit = any(split_unit(cell)[1] for _, cell in table.cells(role))
        unit = table.stated(role).measure.symbol if has_unit else ""
        for record, value in zip(records, values):
            if value == value:
                record[heading] = f"{value:.15e} {unit}" if unit else value
    return records
