"""The plant files of windIO: a wind farm, or a system with its site. Both today's schema and the older form are read.

Turbines are numbered from 0 unless they have identifiers. Substations count back from -1, the last one first, as in
the edges of a collection array. An included file is opened only once something in it is needed.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import yaml

from instances.arrays import Floats, indices
from instances.errors import InputError
from instances.files.options import ReadOptions
from instances.files.text import Source
from instances.formats.dataset import Dataset
from instances.graphs.distances import euclidean
from instances.graphs.graph import Nodes
from instances.graphs.polygons import mended
from instances.graphs.terrain.ways import BORDER, OBSTACLE
from instances.rules.cable import Cable

_MOST_INCLUDES = 20  # In a row, which only a circle of them needs.
_MOST_TURBINES = 30  # On a cable. A larger capacity must be a power or a current.
_CIRCLE_SIDES = 64


class _Include(NamedTuple):
    path: Path


class _Loader(yaml.SafeLoader):
    folder = Path()

    def include(self, node: yaml.Node) -> _Include:
        return _Include(self.folder / str(node.value))


_Loader.add_constructor("!include", _Loader.include)


def recognises(source: Source) -> bool:
    return re.search(r"(?m)^(layouts|wind_farm) *:", source.text) is not None


class _Entry:
    """A value of a document, with the name by which an error calls it."""

    def __init__(self, value: Any, name: str, options: ReadOptions) -> None:
        self.name = name
        self.options = options
        for _ in range(_MOST_INCLUDES):
            if isinstance(value, _Include):
                value = _loaded(options.open(value.path))
        self.value = value

    def get(self, key: str) -> "_Entry | None":
        if not isinstance(self.value, dict):
            raise InputError(f"{self.name or 'the file'} must be a mapping, with an entry such as {key}")
        value = self.value.get(key)
        return None if value is None else _Entry(value, f"{self.name}.{key}".lstrip("."), self.options)

    def __getitem__(self, key: str) -> "_Entry":
        if (entry := self.get(key)) is None:
            raise InputError(f"{self.name or 'the file'} lacks {key}")
        return entry

    def each(self) -> list["_Entry"]:
        """The items of a list. Anything else stands for a list of itself."""
        if not isinstance(self.value, list):
            return [self]
        return [_Entry(item, f"{self.name}[{number}]", self.options) for number, item in enumerate(self.value)]

    def texts(self, count: int | None = None) -> list[str]:
        items = [item.value for item in self.each()]
        if any(isinstance(item, list | dict) for item in items) or count not in (None, len(items)):
            raise InputError(f"{self.name} must be a list of {'plain' if count is None else count} values")
        return list(map(str, items))

    def numbers(self, count: int | None = None) -> Floats:
        texts = self.texts(count)
        for text in texts:
            if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text):
                raise InputError(f"{self.name} holds {text[:40]!r}, which is no number")
        return np.array(texts, float)

    def places(self) -> Floats:
        x = self["x"].numbers()
        return np.column_stack((x, self["y"].numbers(len(x))))


def _loaded(source: Source) -> Any:
    loader = _Loader(source.text)
    loader.folder = Path(source.path).parent
    try:
        return loader.get_single_data()
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        raise source.error(
            mark and mark.line + 1, f"this is no safe YAML: {getattr(error, 'problem', error)}"
        ) from None


def parse(source: Source, options: ReadOptions) -> Dataset:
    about = source.about
    about.unit = about.length_unit = "m"
    document = _Entry(_loaded(source), "", options)
    farm = document.get("wind_farm") or document
    layout = _layout(farm["layouts"], options.set)
    turbines = layout["coordinates"].places()
    stations = farm.get("electrical_substations")
    entries = [own.get("electrical_substation") or own for own in stations.each()] if stations else []
    places = np.vstack([turbines, *(entry["coordinates"].places() for entry in entries)])
    identifiers = layout.get("turbine_identifiers")
    labels = [*(identifiers.texts(len(turbines)) if identifiers else range(len(turbines)))]
    labels += range(len(turbines) - len(places), 0)
    if len(set(labels)) < len(labels) or not len(turbines):
        raise InputError("there must be turbines, and each needs an identifier of its own")
    if crs := layout["coordinates"].get("crs"):
        about.crs = str(crs.value)
    data = Dataset(Nodes(labels, places), points=places, metric=euclidean)
    data.roots = indices(len(places))[len(turbines) :] if entries else None
    if site := document.get("site"):
        data.areas = _areas(site.get("boundaries"), BORDER) + _areas(site.get("exclusions"), OBSTACLE)
    array = farm.get("electrical_collection_array")
    if array and options.cables is None and options.capacity is None:
        data.cables = _cables(array["cables"], source, options)
        data.implies_loads = True
    if array and array.get("edges"):
        about.remarks.append("the file's own edges are not read, and the cables are planned anew")
    if any(entry.get("capacity") for entry in entries) and options.root_capacity is None:
        about.warn("the substations' capacities in MW are not read; give --root-capacity Q in the unit of the demands")
    return data


def _layout(layouts: _Entry, number: int | None) -> _Entry:
    """The older form gives each layout a name."""
    is_named = isinstance(layouts.value, dict) and "coordinates" not in layouts.value
    found = [layouts[name] for name in layouts.value] if is_named else layouts.each()
    if (number is None and len(found) != 1) or not 1 <= (number or 1) <= len(found):
        raise InputError(f"the file has {len(found)} layouts; choose one with --set N, from 1")
    return found[(number or 1) - 1]


def _areas(entry: _Entry | None, kind: str) -> list[tuple[str, Any]]:
    if entry is None:
        return []
    circle = entry.get("circle")
    polygons = entry.get("polygons") if circle else entry["polygons"]
    outlines = {own.name: own.places() for own in polygons.each()} if polygons else {}
    if circle:
        angles = np.linspace(0, 2 * np.pi, _CIRCLE_SIDES, endpoint=False)
        # The sides lie around the circle, so that turbines on a border's are inside, and an obstacle's is kept clear.
        radius = circle["radius"].numbers(1) / np.cos(np.pi / _CIRCLE_SIDES)
        outlines[circle.name] = circle["center"].places()[:1] + radius * np.column_stack(
            (np.cos(angles), np.sin(angles))
        )
    return [(kind, mended(corners, name)) for name, corners in outlines.items()]


def _cables(table: _Entry, source: Source, options: ReadOptions) -> list[Cable]:
    """Today's schema does not say what a capacity counts."""
    counted = table.get("turbines_supplied")
    capacity = (counted or table["capacity"]).numbers()
    if counted is None and options.demand is None:
        advice = "give --demand D with a turbine's power or current in that unit"
        if capacity.max(initial=0) > _MOST_TURBINES or (capacity % 1).any():
            raise InputError(f"the cables' capacities are no numbers of turbines, and name no unit; {advice}")
        source.about.warn(f"the cables' capacities are taken as numbers of turbines; if they have a unit, {advice}")
    costs = table.get("cost")
    if costs is None:
        source.about.warn("the cables have no prices, so the shortest network is sought; give --cables FILE for others")
    prices = costs.numbers(len(capacity)) if costs else np.ones(len(capacity))
    names = table["cable_type"].texts(len(capacity))
    sections = table.get("cross_section")
    if (
        sections
        and all(name.isdigit() for name in names)
        and len(set(own := sections.texts()) - {"None"}) == len(names)
    ):
        names = [f"{section} mm2" for section in own]
    return [
        Cable(name, capacity=most, price=price) for name, most, price in zip(names, capacity.tolist(), prices.tolist())
    ]
