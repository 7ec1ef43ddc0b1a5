"""From a file and options to a problem."""

import os
from dataclasses import replace
from typing import Any

from instances.about import About, some
from instances.collector import without_collector
from instances.errors import InputError
from instances.files import ledger
from instances.files.options import PATHS, ReadOptions
from instances.files.tables import delimited
from instances.files.tables.opening import refuse_archive, table_of
from instances.files.text import Sheets, Source
from instances.formats import borders, windio
from instances.formats.builders import KINDS, SITE_ROLES, pose
from instances.formats.dataset import Dataset
from instances.formats.maps import geojson, layers, osm_files, site_lists, sites
from instances.formats.maps.town import read_town
from instances.formats.networks import gml, graphml, node_link
from instances.formats.published import estein, orlib, stp, tsplib, turbines
from instances.formats.saved import problem_from
from instances.formats.tables.lists import read_list
from instances.formats.tables.matrix import read_matrix
from instances.problems.problem import Problem
from instances.units import LENGTHS, measure_of
from instances.words import is_called

_MAP_OPTIONS = (
    "buildings root_file layers snap skip_highways join_crossings drops drop_from buildings_where streets_where "
    "area demand_per_m2 street_prices"
)


@without_collector()
def read(path: Any, **options: Any) -> Problem:
    """Read a problem from a file of any supported format, which is recognised by content, or from a data frame.

    The options are those of the command line, such as `hop_limit` for `--hop-limit`. They override the file. A flag
    that may be repeated takes a list, and `columns` also a mapping from roles to headings.
    """
    chosen = ReadOptions.of(options)
    if chosen.problem is not None and chosen.problem not in KINDS:
        raise InputError(f"unknown problem {chosen.problem!r}; choose from {', '.join(KINDS)}")
    if sites.has_candidates(chosen):
        chosen = replace(chosen, problem="capacitated-tree")
    source = chosen.open(path)
    document = layers.document_of(source)
    is_saved = document is not None and not (geojson.recognises(document) or osm_files.is_json(document))
    try:
        if is_saved and not (node_link.recognises(document) and "format_version" not in document):
            problem = problem_from(source, document, chosen)
        else:
            data = _parse(path, source, document, chosen)
            _check_columns(source, chosen, is_final=False)
            _name_lengths(source.about, chosen)
            problem = pose(borders.among_obstacles(data, chosen, source.about), chosen, source.about)
        _check_columns(source, chosen, is_final=True)
        _check_units_and_sheets(problem.about, chosen)
        return problem
    except InputError as error:
        files = [
            source.path,
            *(str(getattr(chosen, name)) for name in PATHS if isinstance(getattr(chosen, name), str | os.PathLike)),
        ]
        if str(error).startswith(tuple(files)):
            raise
        raise source.error(None, str(error)) from None


def _parse(given: Any, source: Source, document: Any, options: ReadOptions) -> Dataset:
    count_hops = options.distance == "hops"
    found = layers.map_layers(
        given, source, document, options, expects_streets=options.buildings is not None, plane="if need be"
    )
    if found is not None and any(layer.holds("line") for layer in found):
        options.refuse("sites set zeros undirected distance clusters alpha", "a map")
        return read_town(found, options, source.about)
    if found is not None and found[0].tagged:
        raise source.error(None, "the map has no way with a highway tag")
    if found is None:
        refuse_archive(source)
    options.refuse(_MAP_OPTIONS.replace("layers", "layers" * (found is None)), "a file without streets")
    if found is not None:
        found, areas = borders.without_areas(found)
        crs = next((str(layer.crs) for layer in found if layer.crs and layer.holds("point")), "")
        return replace(read_list(site_lists.as_table(found), None, count_hops), areas=areas, crs=crs)
    options.refuse("crs", "a file that is no map")
    if document is None and windio.recognises(source):
        options.refuse("sites zeros", "a file of this format")
        return windio.parse(source, options)
    if document is not None or graphml.recognises(source) or gml.recognises(source):
        options.refuse("sites set zeros", "a file of this format")
        graph = (
            node_link.parse(source, document)
            if document
            else (graphml if graphml.recognises(source) else gml).parse(source)
        )
        return graph.dataset(source, bool(options.undirected), count_hops)
    published = [reader for reader in (stp, tsplib) if source.text and reader.recognises(source)]
    if not published and (not source.text or options.sites is not None or delimited.find_header(source)):
        options.refuse("set", "a table")
        return _tabular(given, source, options)
    options.refuse("sites zeros", "a file of this format")
    if count_hops:
        raise InputError("--distance hops does not apply to a file of this format")
    if not published and options.set is None and orlib.is_cm(source):
        return orlib.parse_cm(source)
    if not published and estein.recognises(source):
        return estein.parse(source, options.set)
    options.refuse("set", "a file of this format")
    if not published and turbines.recognises(source):
        return turbines.parse(source)
    if stp in published:
        return stp.parse(source, with_prizes=options.problem == "prize-tree")
    if published or orlib.recognises(source):
        return (tsplib if published else orlib).parse(source)
    raise source.error(
        source.lines[0][0],
        (
            "unknown format: expected a map, a workbook, GraphML, GML, JSON, TSPLIB, STP, OR-Library, "
            "or CSV with a header such as from,to,cost or name,x,y; other headings can be named with --column"
        ),
    )


def _tabular(given: Any, source: Source, options: ReadOptions) -> Dataset:
    table, is_matrix = table_of(given, source)
    if is_matrix:
        options.refuse("sites", "a matrix")
        return read_matrix(table, options.zeros)
    options.refuse("zeros", "a list")
    site_table = None if options.sites is None else site_lists.table_from(options.sites, options)
    return read_list(table, site_table, options.distance == "hops")


def _check_columns(source: Source, options: ReadOptions, *, is_final: bool) -> None:
    """The tables of cables and of demands are read last, so a heading that they may hold is checked only then."""
    about = source.about
    if is_final == (options.cables is None and options.demands is None and options.root_sizes is None):
        return
    known = list(dict.fromkeys([*about.read, *about.ignored]))
    for role, typed in options.columns.items():
        if typed and not any(is_called(heading, typed) for heading in known):
            advice = f"; choose from {some(known, 20)}" if known else ""
            raise InputError(f"--column {role}={typed}: there is no such column{advice}")
        is_read = any(is_called(heading, typed) for heading in about.read)
        if typed and role != "length" and not is_read and not (is_final and role in SITE_ROLES):
            raise InputError(f"--column {role}={typed}: this file has no use for the role {role}")


def _name_lengths(about: About, options: ReadOptions) -> None:
    """`--unit length=m` serves any input whose lengths name no unit, such as a matrix."""
    unit = measure_of(options.units.get("length", "")).symbol
    if not unit or unit == about.length_unit:
        return
    if unit not in LENGTHS or about.length_unit in LENGTHS:
        raise InputError(f"--unit length={unit} does not apply: the lengths are in {about.length_unit or 'no unit'}")
    if about.unit == about.length_unit and ledger.standard(about, ledger.MONEY) is None:
        about.unit = unit
    about.length_unit = unit


def _check_units_and_sheets(about: About, options: ReadOptions) -> None:
    for typed in options.units.keys() - {"length"}:
        if not any(is_called(heading, typed) for heading in about.read):
            raise InputError(f"--unit {typed}=: no such column is read; choose from length, {some(about.read, 20)}")
    sheets = options.sheet
    if sheets.unread and not sheets.offered:
        raise InputError("--sheet does not apply: this is no workbook")
    for name in sheets.unread:
        is_there = Sheets([name]).among(sheets.offered)
        cause = f"the sheet {name!r} holds no table that is needed" if is_there else f"there is no sheet {name!r}"
        raise InputError(f"{cause}; choose from {some(list(dict.fromkeys(sheets.offered)), 20)}")
