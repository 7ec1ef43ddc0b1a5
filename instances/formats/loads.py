"""From what a file holds, and the options, to the arguments on demands, capacities and cables."""

from pathlib import Path
from typing import Any

import numpy as np

from instances.about import About, option, some
from instances.arrays import Bools, Floats, Ints, indices, mask
from instances.errors import InputError
from instances.files import ledger
from instances.files.options import ReadOptions, flag
from instances.files.tables.cables import read_cables
from instances.formats import choices, defaults
from instances.formats.dataset import Dataset
from instances.formats.demands import read_demands
from instances.formats.physics import physics_arguments
from instances.formats.published import orlib
from instances.graphs.lengths import lengths_of
from instances.rules.cable import Cable, capacity_of
from instances.rules.edges import named_edges
from instances.rules.media import Medium
from instances.units import Measure, Stated, measure_of
from instances.validation import amount

_AMOUNTS_OF_LOAD = ("demand", "capacity", "root_capacity", "facility_capacity")  # Among the options.


def load_arguments(data: Dataset, options: ReadOptions, rooted: dict[str, Any], opening: Floats) -> dict[str, Any]:
    """`rooted` holds the arguments on roots and edges. The demands come first, so that loads keep their unit."""
    about = data.about
    roots = data.nodes.numbers(rooted["roots"], "root")
    is_root = mask(len(data.nodes), roots)
    own = _own_demands(data, options, is_root)
    arguments = physics_arguments(options)
    if options.has_medium and not about.load_unit:
        ledger.enter(about, ledger.LOAD, Stated(measure_of("kW"), "the medium"))
    arguments |= _cables(data, options, arguments["medium"])
    arguments["existing"] = _rated_edges(data, rooted["existing"])
    arguments |= choices.root_arguments(data, options, rooted["roots"], opening)
    arguments["root_sizes"] = _root_sizes(options, about)
    arguments["reinforce"] = bool(options.reinforce)
    arguments["budget"] = options.budget
    possible_roots = np.flatnonzero(is_root | (opening < np.inf))
    arguments["root_capacity"] = _capacities(data, possible_roots, options.root_capacity, "root")
    arguments["max_degree"] = options.max_degree
    arguments["max_feeders"] = options.max_feeders
    if options.max_feeders is None and data.feeders is not None:
        arguments["max_feeders"] = data.by_label(data.feeders)
    arguments["capacity"] = options.capacity
    if options.capacity is None and options.cables is None and data.capacity is not None:
        arguments["capacity"] = data.capacity
        about.ignored.remove(orlib.CAPACITY)
    arguments["crossings"] = options.crossings is None or options.crossings
    _enter_options(options, about)
    data.demand = own
    name, worth = choices.worth(data, options, is_root)
    if name:
        arguments[name] = data.by_label(worth)
    # A candidate with a blank among the demands is only a place for a root.
    is_bare = is_root if own is None or options.demand is not None else is_root | ((opening < np.inf) & np.isnan(own))
    arguments |= _terminals(data, options, own, is_bare, ~np.isnan(worth))
    if options.has_medium:
        arguments |= {"load_unit": about.load_unit, "length_unit": about.length_unit}
    arguments |= _homes(data, options, own, arguments["demands"])
    _warn_of_idle_cables(about, arguments.get("cables"), arguments["demands"])
    _warn_of_unread_costs(data, roots[np.isinf(opening[roots])])
    return arguments


def facility_arguments(data: Dataset, options: ReadOptions, customers: Ints | Floats, sites: Ints) -> dict[str, Any]:
    """`customers` are nodes. Where they are none, it holds their demands."""
    if customers.dtype == float:
        options.refuse("demand demands", "a facility file, in which every customer has a demand")
    own = _own_demands(data, options, np.zeros(len(data.nodes), np.bool_))
    capacity = _capacities(data, sites, options.facility_capacity, "facility")
    if capacity is None:
        if options.has_facility_loads:
            data.about.warn("the demands make no difference, since no facility has a capacity; see --facility-capacity")
        return {}
    if customers.dtype == float:
        return {"facility_capacity": capacity, "demands": dict(enumerate(customers.tolist(), 1))}
    _enter_options(options, data.about)
    demand = _own_or_default(data, options, own, mask(len(data.nodes), customers))[customers]
    return {"facility_capacity": capacity, "demands": dict(zip(data.nodes.named(customers), demand.tolist()))}


def _own_demands(data: Dataset, options: ReadOptions, is_root: Bools) -> Floats | None:
    """By node, with NaN where the files give none."""
    own = data.demand
    given = _beside(data.about, data.demands_file) if options.demands is None else options.demands
    if given is not None:
        own = read_demands(given, data, options, is_root)
    elif data.demands_file and options.demand is None:
        raise InputError(f"the demands stand in a file of their own, such as {data.demands_file}; give --demands FILE")
    return None if own is None else ledger.merged(data.about, ledger.LOAD, "demand", own)


def _enter_options(options: ReadOptions, about: About) -> None:
    for name in _AMOUNTS_OF_LOAD:
        if getattr(options, name) is not None:
            ledger.enter(about, ledger.LOAD, Stated(Measure(), flag(name)))


def _rated_edges(data: Dataset, existing: list[Any]) -> Any:
    """The argument `existing`, as a mapping if the file gives any of these edges a cable or a capacity."""
    edges = [] if data.existing is None else named_edges(data.nodes, data.existing)
    rated: dict[Any, Any] = {}
    if data.existing_capacity is not None and not np.isnan(data.existing_capacity).all():
        capacity = ledger.merged(data.about, ledger.LOAD, "existing", data.existing_capacity)
        rated = {edge: value for edge, value in zip(edges, capacity.tolist()) if value == value}
    named = {edge: name for edge, name in zip(edges, data.existing_cables) if name}
    if both := len(named.keys() & rated.keys()):
        data.about.warn(f"{both:,} existing links have both a cable and a capacity; they carry what the cable does")
    if not (rated or named):
        defaults.warn_of_existing(data)
        return existing
    return dict.fromkeys(existing) | rated | named


def _homes(data: Dataset, options: ReadOptions, own: Floats | None, demand: Floats) -> dict[str, Any]:
    """A site's own demand is that of all its homes. The option's is that of one."""
    if data.homes is None:
        return {}
    if options.simultaneity is None:
        raise InputError(
            "--column homes needs --simultaneity FLOOR,EXPONENT; for a demand of 1 a home, give --column demand"
        )
    homes = np.where(demand > 0, data.homes, np.nan)
    if (few := np.flatnonzero((demand > 0) & ~(homes >= 1))).size:
        data.about.warn(f"{some([data.called(node) for node in few.tolist()], 3)} has no homes, and counts as one")
    homes[~(homes >= 1)] = np.nan
    is_usual = ~np.isnan(homes) & (own is None or np.isnan(own))
    if is_usual.any():
        data.about.remarks.append("a site without a demand of its own has the usual one for each of its homes")
    return {"homes": data.by_label(homes), "demands": np.where(is_usual, demand * homes, demand)}


def _capacities(data: Dataset, sites: Ints, default: Any, what: str) -> Any:
    """The option's capacity holds for each of the sites that has none of its own."""
    if data.site_capacity is None or np.isnan(data.site_capacity[sites]).all():
        if default is None:
            defaults.warn_of_capacities(data, sites, what)
        return default
    labels = data.nodes.named(sites)
    values = ledger.merged(data.about, ledger.LOAD, "capacity", data.site_capacity[sites])
    own = {label: value for label, value in zip(labels, values.tolist()) if value == value}
    if default is None or hasattr(default, "items"):
        return own | dict(default or {})
    return dict.fromkeys(labels, capacity_of(default, "the capacity")) | own


def _own_or_default(data: Dataset, options: ReadOptions, own: Floats | None, is_site: Bools) -> Floats:
    """The option's demand holds for each site that has none of its own."""
    usual = None if options.demand is None else amount(options.demand, "--demand")
    if own is None:
        defaults.warn_of_demands(data, np.flatnonzero(is_site), usual)
        own = np.full(len(is_site), np.nan)
    elif usual is None and (blank := np.flatnonzero(is_site & np.isnan(own))).size:
        raise InputError(
            f"{some([data.called(node) for node in blank.tolist()], 3)} has no demand, but others have; "
            "fill it in, or give --demand D for such sites"
        )
    return np.where(np.isnan(own), (1.0 if usual is None else usual) * is_site, own)


def _terminals(
    data: Dataset, options: ReadOptions, own: Floats | None, is_root: Bools, has_worth: Bools
) -> dict[str, Any]:
    """The arguments `demands` and `terminals`. A site without any demand needs no link, unless a column says so."""
    about = data.about
    size = len(data.nodes)
    is_site = mask(size, indices(size) if data.terminals is None else data.terminals) & ~is_root | has_worth
    demand = _own_or_default(data, options, own, is_site)
    terminals = data.terminals
    idle = np.flatnonzero(is_site & (demand == 0) & ~has_worth)
    if data.placed:
        demand[~is_site & ~is_root] = 0.0
    if len(idle) and terminals is None:
        about.warn(
            f"{len(idle):,} sites have a demand of 0, so they are optional junctions unless a column marks terminals"
        )
    elif len(idle) and data.placed and "terminal" not in about.used:
        about.warn(f"{len(idle):,} buildings have a demand of 0, and are not connected: {some(data.nodes.named(idle))}")
        terminals = np.flatnonzero(is_site & (demand > 0))
    if terminals is not None and data.placed and "terminal" not in about.used:
        terminals = terminals[~has_worth[terminals]]
    if data.roots_by_word and not options.names_a_root and (fed := np.flatnonzero(is_root & (demand > 0))).size:
        about.warn(
            f"{some(data.nodes.named(fed))} has a demand, but is a root by its {about.used['root']!r}, and so needs "
            "no link; if it is a customer, name the roots with --root NODE"
        )
    return {"demands": demand, "terminals": None if terminals is None else data.nodes.named(terminals)}


def _cables(data: Dataset, options: ReadOptions, medium: Medium | None) -> dict[str, Any]:
    about = data.about
    arguments = {"trench": options.trench or 0, "parallel": bool(options.parallel)}
    given = data.cables if options.cables is None else options.cables
    if given is None and data.implies_loads and options.capacity is None:
        given = _beside(about, *(Path(about.source).with_suffix(ending).name for ending in (".cbl", ".cable")))
    if given is None and medium is not None:
        raise InputError("a medium needs a table of cables with their physical data; give --cables FILE")
    if given is None:
        return arguments
    length = _length_beside_prices(data)
    if data.prices_digging:
        arguments["trench"] = 0
    if not isinstance(given, list | tuple):
        given = read_cables(given, options, about, links=len(data.nodes) - 1, medium=medium)
    elif about.length_unit not in ("", "m"):
        about.remarks.append(f"a cable's price is by the {about.length_unit}")
    if length is None:
        about.unit = about.length_unit
    return arguments | {"cables": given, "length": length}


def _root_sizes(options: ReadOptions, about: About) -> Any:
    if isinstance(options.root_sizes, list | tuple | None):
        return options.root_sizes
    return read_cables(options.root_sizes, options, about, links=0, by_length=False)


def _length_beside_prices(data: Dataset) -> str | None:
    """The attribute with the edges' lengths, if their costs are prices for digging. None if the costs are lengths."""
    about = data.about
    length = data.lengths() if data.lengths else None
    costs = ledger.standard(about, ledger.MONEY)
    are_money = costs is not None and costs.measure.unit is not None and not data.placed
    if are_money and "length" not in about.used:
        raise InputError(
            f"a cable is priced by its length, but the edges have only a cost in {about.unit}; "
            "add a column of lengths, or name it with --column length=HEADER"
        )
    if data.prices_digging or are_money or length is None or data.graph is None:
        return length
    return None if np.allclose(lengths_of(data.graph, length), data.graph.edges.costs, rtol=1e-9) else length


def _warn_of_idle_cables(about: About, cables: list[Cable] | None, demand: Floats) -> None:
    """If only one side states a unit, and the thinnest cable could carry all, the other side may well have another."""
    columns = about.stated.get(ledger.LOAD, [])
    bare = [column.origin for column in columns if column.measure.unit is None]
    if about.load_unit and bare and cables and len(cables) > 1 and any(cable.capacity for cable in cables):
        capacities = [cable.capacity or np.inf for cable in cables]
        if demand.sum() < min(capacities) / 10 or demand.max(initial=0) > 10 * max(capacities):
            about.warn(
                f"the numbers of {some(bare)} are taken as {about.load_unit}, in which the demands and the cables are "
                f"far apart; if they are in another unit, give it as in {option('--unit', 'HEADER', 'MW')}"
            )


def _warn_of_unread_costs(data: Dataset, roots: Ints) -> None:
    if headings := defaults.unread_prices(data, roots):
        data.about.warn(
            f"every root is built and costs nothing, so their {some(list(map(repr, headings)))} is not read; "
            f"to choose among them, give {option('--column', 'opening_cost', headings[0])}"
        )


def _beside(about: About, *names: str) -> Path | None:
    """The first of these files that lies in the folder of the main one."""
    for path in (Path(about.source).with_name(name) for name in names if name):
        if path.is_file():
            about.remarks.append(f"{path.name} beside the file was read with it")
            return path
    return None
