"""From what a file holds, and the options, to the arguments that only a capacitated tree has."""

from pathlib import Path
from typing import Any

import numpy as np

from instances.about import About, some
from instances.arrays import indices, mask
from instances.errors import InputError
from instances.formats.dataset import Dataset
from instances.formats.options import ReadOptions
from instances.formats.published import orlib
from instances.formats.tables.cables import read_cables
from instances.graphs.lengths import lengths_of
from instances.validation import amount


def load_arguments(data: Dataset, options: ReadOptions, about: About, roots: list[Any]) -> dict[str, Any]:
    limits = {name: getattr(options, name) for name in ("root_capacity", "max_feeders", "max_degree")}
    if limits["max_feeders"] is None and data.feeders is not None:
        limits["max_feeders"] = data.by_label(data.feeders)
    arguments = limits | _demands(data, options, about, roots) | _cables(data, options, about)
    arguments["capacity"] = options.capacity
    if options.capacity is None and options.cables is None:
        arguments["capacity"] = data.capacity
    if arguments["capacity"] is not None and options.capacity is None:
        about.ignored.remove(orlib.CAPACITY)
    arguments["crossings"] = options.crossings is None or options.crossings
    return arguments


def _demands(data: Dataset, options: ReadOptions, about: About, roots: list[Any]) -> dict[str, Any]:
    """The option's demand holds for each terminal that has none of its own."""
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
    if own is None:
        own = np.full(size, np.nan)
    elif options.demand is None and (blank := np.flatnonzero(is_site & np.isnan(own))).size:
        raise InputError(
            f"{some([data.called(node) for node in blank.tolist()], 3)} has no demand, but others have; "
            "fill it in, or give --demand D for such sites"
        )
    default = 1.0 if options.demand is None else amount(options.demand, "--demand")
    demand = np.where(np.isnan(own), default * is_site, own)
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
    if length and data.graph and np.allclose(lengths_of(data.graph, length), data.graph.edges.costs, rtol=1e-9):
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
