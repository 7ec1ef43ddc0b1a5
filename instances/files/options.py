"""The options of `read`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from instances.arrays import Floats
from instances.errors import InputError
from instances.files.tables.columns import named_pairs, parse_columns
from instances.files.text import FilePath, Sheets, Source, open_source
from instances.graphs.objects.frames import is_frame
from instances.units import is_unit
from instances.validation import whole

_OF_THE_FILE = ("problem", "encoding", "decimal", "columns", "units", "sheet", "has_prizes")
_FLAGS = {
    "columns": "--column",
    "units": "--unit",
    "roots": "a second --root",
    "leaves": "--leaf",
    "skip_highways": "--skip-highway",
    "layers": "--layer",
    "crossings": "--no-crossings",
}
_SINGULARS = {"column": "columns", "layer": "layers", "unit": "units"}
_CHOICES = {"distance": ("ceil", "hops"), "zeros": ("free", "absent"), "drop_from": ("centre", "center", "wall")}
# These name another file.
PATHS = (
    "facilities",
    "sites",
    "buildings",
    "root_file",
    "cables",
    "demands",
    "root_sizes",
    "area",
    "street_prices",
    "border",
    "obstacles",
)
PHYSICS_OPTIONS = (
    "simultaneity max_parallel voltage power_factor max_voltage_drop "
    "temperatures max_pressure_drop max_gradient max_velocity"
)
LOAD_OPTIONS = (
    "capacity cables trench parallel demand demands demand_per_m2 root_capacity max_feeders max_degree crossings "
    f"opening_cost max_roots root_sizes reinforce {PHYSICS_OPTIONS}"
)


@dataclass(frozen=True)
class ReadOptions:
    problem: str | None = None
    hop_limit: int | None = None
    diameter: int | None = None
    budget: float | None = None
    length_limit: float | None = None
    alpha: float | None = None
    clusters: str | None = None
    distance: str | None = None
    root: Any = None
    roots: Any = None
    root_at: Any = None
    root_file: Any = None
    leaves: Any = None
    existing: Any = None
    forbidden: Any = None
    facilities: Any = None
    sites: Any = None
    buildings: Any = None
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    sheet: Sheets = field(default_factory=Sheets)
    set: int | None = None
    zeros: str | None = None
    undirected: bool | None = None
    layers: Any = None
    crs: Any = None
    snap: float | None = None
    skip_highways: Any = None
    join_crossings: bool | None = None
    drops: int | None = None
    drop_from: str | None = None
    buildings_where: Any = None
    streets_where: Any = None
    capacity: float | None = None
    cables: Any = None
    trench: float | None = None
    parallel: bool | None = None
    demand: float | None = None
    demands: Any = None
    root_capacity: Any = None
    max_feeders: Any = None
    max_degree: Any = None
    crossings: bool | None = None
    facility_capacity: Any = None
    prize: float | None = None
    opening_cost: float | None = None
    max_roots: int | None = None
    root_sizes: Any = None
    reinforce: bool | None = None
    area: Any = None
    demand_per_m2: float | None = None
    street_prices: Any = None
    simultaneity: Any = None
    max_parallel: int | None = None
    voltage: float | None = None
    power_factor: float | None = None
    max_voltage_drop: Any = None
    temperatures: Any = None
    max_pressure_drop: float | None = None
    max_gradient: float | None = None
    max_velocity: float | None = None
    border: Any = None
    obstacles: Any = None
    clearance: float | None = None
    protect: str | None = None
    has_prizes: bool = False  # Whether a prize, or a column of prizes, is given. Other options set this.

    @classmethod
    def of(cls, options: dict[str, Any]) -> "ReadOptions":
        options = {_SINGULARS.get(name, name): value for name, value in options.items()}
        known = [name for name in vars(cls()) if name != "has_prizes"]
        if unknown := options.keys() - known:
            raise InputError(f"unknown option {min(unknown)!r}; the options are {', '.join(known)}")
        for name, choices in _CHOICES.items():
            if options.get(name) not in (None, *choices):
                raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {options[name]!r}")
        if isinstance(options.get("root"), list) and options.get("roots") is None:
            roots = options.pop("root")
            options |= {"root": roots[0]} if len(roots) == 1 else {"roots": roots}
        for name in options.keys() & {"layers", "skip_highways"}:
            if isinstance(options[name], str):
                options[name] = [options[name]]
        if options.get("drops") is not None:
            options["drops"] = whole(options["drops"], "--drops", 1)
        options["root_at"] = None if options.get("root_at") is None else _places(options["root_at"])
        typed = named_pairs(options.get("columns"), "columns")
        names_prizes = any(role.lower() in ("prize", "prizes") and heading for role, heading in typed)
        options["has_prizes"] = names_prizes or options.get("prize") is not None
        if options.get("problem") is None and _asks_for_prizes(options):
            options["problem"] = "prize-tree"
        options["columns"] = parse_columns(options.get("columns"))
        options |= _protection(options)
        options["units"] = _parse_units(options.get("units"))
        sheets = options.get("sheet")
        sheets = sheets if isinstance(sheets, list | tuple) else [sheets]
        options["sheet"] = Sheets([str(name) for name in sheets if name is not None])
        return cls(**options)

    def given(self) -> dict[str, Any]:
        """The options that are set, but for those that suit any file and problem."""
        return {name: value for name, value in vars(self).items() if value is not None and name not in _OF_THE_FILE}

    @property
    def has_facility_loads(self) -> bool:
        """Whether they ask for facilities that fill up."""
        if self.facility_capacity is not None:
            return True
        names_a_column = any(self.columns.get(role) for role in ("demand", "capacity"))
        has_facilities = self.problem == "facility-tree" or (self.problem is None and self.facilities is not None)
        return has_facilities and (names_a_column or bool(self.given().keys() & {"demand", "demands", "demand_per_m2"}))

    @property
    def has_link_loads(self) -> bool:
        """Whether they ask for a capacitated tree. A column of demands alone does not."""
        if self.problem is not None or self.has_facility_loads:
            return self.problem == "capacitated-tree"
        return bool(self.given().keys() & LOAD_OPTIONS.split() or self.columns.get("demand"))

    @property
    def has_loads(self) -> bool:
        return self.has_link_loads or self.has_facility_loads

    @property
    def has_medium(self) -> bool:
        return self.voltage is not None or self.temperatures is not None

    @property
    def protects(self) -> bool:
        return self.problem == "protected-network"

    @property
    def names_a_root(self) -> bool:
        return bool(self.given().keys() & {"root", "roots", "root_at", "root_file"})

    def refuse(self, names: str, cause: str) -> None:
        if unfit := self.given().keys() & names.split():
            raise InputError(f"{flag(min(unfit))} does not apply to {cause}")

    def open(self, given: FilePath | Any) -> Source:
        """A file, or a frame, which has no text."""
        if is_frame(given) or hasattr(given, "geometry"):
            source = Source("the frame", "", self.decimal)
        else:
            source = open_source(given, self.encoding, self.decimal)
        source.columns = self.columns
        source.units = self.units
        source.sheets = self.sheet
        source.with_loads = self.has_loads
        source.with_medium = self.has_medium
        source.with_link_loads = self.has_link_loads
        return source


def _asks_for_prizes(options: dict[str, Any]) -> bool:
    """Whether they ask for a prize tree. Beside another problem's option, "prize" is a word for the revenue."""
    choosing = LOAD_OPTIONS
    if options.get("prize") is None:
        choosing += " budget alpha clusters facilities diameter facility_capacity"
    return options["has_prizes"] and all(options.get(name) is None for name in choosing.split())


def _protection(options: dict[str, Any]) -> dict[str, Any]:
    """--protect HEADER stands for --column protected=HEADER, and either asks for a protected network."""
    protect = options.get("protect")
    columns = options["columns"]
    if protect is not None and not (isinstance(protect, str) and protect.strip()):
        raise InputError(f"--protect takes all, or the heading of a column of yes and no, not {protect!r}")
    if protect is not None and columns.get("protected", protect) != protect:
        raise InputError("give either --protect or --column protected=HEADER")
    if protect is not None and protect.lower() != "all":
        columns = columns | {"protected": protect}
    protect = protect or columns.get("protected")
    if not protect:
        return {}
    return {"protect": protect, "columns": columns, "problem": options.get("problem") or "protected-network"}


def _parse_units(given: Any) -> dict[str, str]:
    units = {}
    for heading, unit in named_pairs(given, "units"):
        if unit is None or not (unit == "" or is_unit(str(unit))):
            raise InputError(
                f"--unit takes HEADER=UNIT with a unit such as m, kW, MWh, kVA, A or EUR/km, not {unit or heading!r}"
            )
        units[heading] = str(unit)
    return units


def flag(option: str) -> str:
    return _FLAGS.get(option, f"--{option.replace('_', '-')}")


def _places(given: Any) -> Floats:
    """One row a place: longitude and latitude."""
    entries = [given] if isinstance(given, str) else given
    try:
        places = np.array(
            [entry.split(",") if isinstance(entry, str) and "," in entry else entry for entry in entries], float
        )
    except (TypeError, ValueError):
        places = np.zeros(0)
    if not places.size or places.ndim > 2 or places.shape[-1] != 2 or not (np.abs(places) <= (90, 360)).all():
        raise InputError(f"--root-at takes a latitude and a longitude in degrees, such as 48.41,15.61, not {given!r}")
    return places.reshape(-1, 2)[:, ::-1]
