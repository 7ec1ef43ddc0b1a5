"""Plans as GeoPackage and Shapefile, which GDAL writes. They need the extra `geo`."""

import tempfile
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from hybrid.output.plans.fields import LINK_FIELDS, columns_of, well_known_text
from instances.about import About, some
from instances.errors import InputError
from instances.files.text import FilePath
from instances.formats.json_files import replacing
from instances.plan import Entry, Plan

_SHAPES = {"links": "LineString", "points": "Point"}
_SHORT_NAME = 10  # Bytes of a heading in a shapefile.
_MOST_FIELDS = 255  # Of a shapefile.
_STALE = (".prj", ".qix", ".sbn", ".sbx")  # These would describe an earlier shapefile of the same name.


def write_geopackage(plan: Plan, path: FilePath) -> None:
    """With the layers `links` and `points`, and `areas` if there are any."""
    credit = {"DESCRIPTION": plan.credit} if plan.credit else None
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "plan.gpkg"
        for layer, entries, first in (("links", plan.links, LINK_FIELDS), ("points", plan.points, ["kind"])):
            columns = columns_of(entries, first)
            columns = dict(zip(_sqlite_names(list(columns)), columns.values()))
            _write(path, file, _texts(entries), columns, _SHAPES[layer], plan.crs, layer=layer, layer_metadata=credit)
        if plan.areas:
            _write_areas(plan, path, file, layer="areas")
        with replacing(path) as scratch:
            scratch.write_bytes(file.read_bytes())


def _texts(entries: list[Entry]) -> list[Any]:
    return [well_known_text(entry.shape) for entry in entries]


def _write_areas(plan: Plan, path: FilePath, file: Path, **options: Any) -> None:
    kinds, polygons = map(list, zip(*plan.areas))
    texts = [polygon.wkt for polygon in polygons]
    _write(path, file, texts, {"kind": kinds}, "MultiPolygon", plan.crs, promote_to_multi=True, **options)


def _sqlite_names(names: Sequence[str]) -> list[str]:
    """SQLite ignores case, and has two columns of its own."""
    taken = {"fid", "geom", ""}
    free = []
    for name in names:
        while name.lower() in taken:
            name = f"input_{name}"
        taken.add(name.lower())
        free.append(name)
    return free


def shapefile_parts(path: FilePath) -> list[Path]:
    """A shapefile holds one kind of shape, so the points and the areas have their own."""
    return [Path(path), *(Path(path).with_stem(f"{Path(path).stem}_{part}") for part in ("points", "areas"))]


def write_shapefiles(plan: Plan, path: FilePath) -> None:
    about = About(str(path))
    with tempfile.TemporaryDirectory() as folder:
        for entries, first, target in zip((plan.links, plan.points), (LINK_FIELDS, ["kind"]), shapefile_parts(path)):
            columns = columns_of(entries, first)
            if plan.credit:
                columns["credit"] = [plan.credit] * len(entries)
            if len(columns) > _MOST_FIELDS:
                raise InputError(f"{path}: a shapefile cannot hold {len(columns):,} fields; write the plan as .gpkg")
            short = _short_names(list(columns))
            if cut := [f"{name} as {own}" for name, own in zip(columns, short) if name != own]:
                about.warn(f"a shapefile's headings have ten letters, so {target.name} has {some(cut)}")
            file = Path(folder) / f"{'links' if entries is plan.links else 'points'}.shp"
            _write(path, file, _texts(entries), dict(zip(short, columns.values())), _SHAPES[file.stem], plan.crs)
        if plan.areas:
            _write_areas(plan, path, Path(folder) / "areas.shp")
        for stem, target in zip(["links", "points", *["areas"] * bool(plan.areas)], shapefile_parts(path)):
            parts = {part.suffix: part for part in Path(folder).glob(f"{stem}.*")}
            for ending, part in parts.items():
                with replacing(target if ending == ".shp" else target.with_suffix(ending)) as scratch:
                    scratch.write_bytes(part.read_bytes())
            for ending in set(_STALE) - parts.keys():
                target.with_suffix(ending).unlink(missing_ok=True)


def _short_names(names: Sequence[str]) -> list[str]:
    """Distinct in any case. The plan's own fields come first, and keep their names."""
    taken: dict[str, str] = {}
    for name in names:
        plain = "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in name) or "_"
        short = plain[:_SHORT_NAME]
        number = 0
        while short.lower() in taken:
            number += 1
            short = f"{plain[: _SHORT_NAME - 1 - len(str(number))]}_{number}"
        taken[short.lower()] = short
    return list(taken.values())


def _write(
    path: FilePath,
    file: Path,
    texts: list[Any],
    columns: dict[str, list[Any]],
    kind: str,
    crs: str | None,
    **options: Any,
) -> None:
    """Write one layer to `file`. Messages name `path`."""
    import shapely
    from pyogrio import errors, raw

    shapes = shapely.to_wkb(shapely.from_wkt(np.array(texts, object)))
    values = [_array(name, cells) for name, cells in columns.items()]
    blanks = [np.array([cell is None for cell in cells], np.bool_) for cells in columns.values()]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", "'crs' was not provided")
        try:
            raw.write(file, shapes, values, list(columns), field_mask=blanks, geometry_type=kind, crs=crs, **options)
        except (errors.DataSourceError, errors.DataLayerError, errors.CRSError) as error:
            raise InputError(f"{path}: cannot write: {error}") from None
    for message in list(dict.fromkeys(str(warning.message) for warning in caught))[:3]:
        About(str(path)).warn(message[:300])


def _array(name: str, values: list[Any]) -> Any:
    """Of numbers or truth values if all are, and else of text."""
    kinds = {type(value) for value in values} - {type(None)} or {float if name.endswith("_m") else str}
    if kinds == {bool} or (kinds <= {int, float} and all(abs(value or 0) < 2**53 for value in values)):
        whole_type = np.int64 if int in kinds else np.bool_
        return np.array([value or 0 for value in values], float if float in kinds else whole_type)
    return np.array([str(value) for value in values], object)
