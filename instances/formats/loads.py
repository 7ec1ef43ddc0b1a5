"""From what a file holds, and the options, to the arguments on demands, capacities and cables."""

from pathlib import Path
from typing import Any

import numpy as np

from instances.about import About, some
from instances.arrays import Bools, Floats, Ints, indices, mask
from instances.errors import InputError
from instances.formats.dataset import Dataset
from instances.formats.options import ReadOptions
from instances.formats.published import orlib
from instances.formats.tables.cables import read_cables
from instances.graphs.lengths import lengths_of
from instances.rules.edges import named_edges
from instances.rules.loads import capacity_of
from instances.validation import amount


def load_arguments(data: Dataset, options: ReadOptions, about: About, roots: list[Any]) -> dict[str, Any]:
    limits = {name: getattr(options, name) for name in ("root_capacity", "max_feeders", "max_degree")}
    if limits["max_feeders"] is None and data.feeders is not None:
        limits["max_feeders"] = data.by_label(data.feeders)
    if data.site_capacity is not None and data.placed:
        limits["root_capacity"] = _capacities(data, data.nodes.numbers(roots, "root"), options.root_capacity)
    arguments = limits | _demands(data, options, about, roots) | _cables(data, options, about)
    arguments["capacity"] = options.capacity
    if options.capacity is None and options.cables is None:
        arguments["capacity"] = data.capacity
    if arguments["capacity"] is not None and options.capacity is None:
        about.ignored.remove(orlib.CAPACITY)
    arguments["crossings"] = options.crossings is None or options.crossings
    return arguments


def rated_edges(data: Dataset, existing: list[Any]) -> Any:
    """The argument `existing`, as a mapping if the file gives any of these edges a capacity."""
    if data.existing is None or data.existing_capacity is None:
        return existing
    is_rated = ~np.isnan(data.existing_capacity)
    rated = zip(named_edges(data.nodes, data.existing[is_rated]), data.existing_capacity[is_rated].tolist())
    return dict.fromkeys(existing) | dict(rated)


def facility_arguments(data: Dataset, options: ReadOptions, customers: Ints | Floats, sites: Ints) -> dict[str, Any]:
    """`customers` are nodes. Where they are none, it holds their demands."""
    capacity = _capacities(data, sites, options.facility_capacity)
    if capacity is None:
        if options.has_facility_loads:
            data.about.warn("the demands make no difference, since no facility has a capacity; see --facility-capacity")
        return {}
    if customers.dtype == float:
        options.refuse("demand", "a facility file, in which every customer has a demand")
        return {"facility_capacity": capacity, "demands": dict(enumerate(customers.tolist(), 1))}
    demand = _own_or_default(data, options, data.demand, mask(len(data.nodes), customers))[customers]
    return {"facility_capacity": capacity, "demands": dict(zip(data.nodes.named(customers), demand.tolist()))}


def _capacities(data: Dataset, sites: Ints, default: Any) -> Any:
    """The option's capacity holds for each of the sites that has none of its own."""
    if data.site_capacity is None or np.isnan(data.site_capacity[sites]).all():
        return default
    labels = data.nodes.named(sites)
    own = {label: value for label, value in zip(labels, data.site_capacity[sites].tolist()) if value == value}
    if default is None or hasattr(default, "items"):
        return own | dict(default or {})
    return dict.fromkeys(labels, capacity_of(default, "the capacity")) | own


def _own_or_default(data: Dataset, options: ReadOptions, own: Floats | None, is_site: Bools) -> Floats:
    """The option's demand holds for each site that has none of its own."""
    if own is None:
        own = np.full(len(is_site), np.nan)
    elif options.demand is None and (blank := np.flatnonzero(is_site & np.isnan(own))).size:
        raise InputError(
            f"{some([data.called(node) for node in blank.tolist()], 3)} has no demand, but others have; "
            "fill it in, or give --demand D for such sites"
        )
    default = 1.0 if options.demand is None else amount(options.demand, "--demand")
    return np.where(np.isnan(own), default * is_site, own)


def _demands(data: Dataset, options: ReadOptions, about: About, roots: list[Any]) -> dict[str, Any]:
    size = len(data.nodes)
    is_root = mask(size, data.nodes.numbers(roots, "root"))
    is_site = mask(size, indices(size) if data.terminals is None else data.terminals) & ~is_root
    own = data.demand
    path = options.demands or _beside(about, data.demands_file)
    if path is not None:
        own = np.full(size, np.nan)
        own[~is_root] = orlib.parse_demands(options.open(path), size - int(is_root.sum()))
    elif data.demands_file and options.demand is None:
        raise InputError(f"the demands stand in a file of their own, such as {data.demands_file}; give --demands FILE")
    demand = _own_or_default(data, options, own, is_site)
    if data.terminals is None and (idle := np.count_nonzero(is_site & (demand == 0))):
        about.warn(f"{idle:,} sites have a demand of 0, so they are optional junctions unless a column marks terminals")
    terminals = None if data.terminals is None else data.nodes.named(data.terminals)
    return {"demands": demand, "terminals": terminals}


def _cables(data: Dataset, options: ReadOptions, about: About) -> dict[str, Any]:
    arguments = {"trench": options.trench or 0, "parallel": bool(options.parallel)}
    given = options.cables
    if given is None and data.implies_loads and options.capacity is None:
        given = _beside(about, *(Path(about.source).with_suffix(ending).name for ending in (".cbl", ".cable")))
    if given is None:
        return arguments
    # Where the costs are the lengths, nothing in the file is a price for digging.
    length = data.lengths() if data.lengths else None
    if data.prices_digging:
        arguments["trench"] = 0
    elif length and data.graph and np.allclose(lengths_of(data.graph, length), data.graph.edges.costs, rtol=1e-9):
        length = None
    if not isinstance(given, list | tuple):
        reading = {"encoding": options.encoding, "decimal": options.decimal}
        given = read_cables(given, links=len(data.nodes) - 1, length_unit=about.length_unit, **reading)
    if about.length_unit not in ("", "m"):
        about.remarks.append(f"a cable's price is by the {about.length_unit}, unless its heading names another unit")
    return arguments | {"cables": given, "length": length}


def _beside(about: About, *names: str) -> Path | None:
    """The first of these files that lies in the folder of the main one."""
    for path in (Path(about.source).with_name(name) for name in names if name):
        if path.is_file():
            about.remarks.append(f"{path.name} beside the file was read with it")
            return path
    return None
