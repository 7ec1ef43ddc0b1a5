"""From a file and options to a problem."""

import os
from typing import Any

from instances.about import some
from instances.collector import without_collector
from instances.errors import InputError
from instances.formats.builders import KINDS, pose
from instances.formats.dataset import Dataset
from instances.formats.json_files import parse_json
from instances.formats.maps import geojson, layers, osm_files
from instances.formats.maps.town import read_town
from instances.formats.networks import gml, graphml, node_link
from instances.formats.options import PATHS, ReadOptions
from instances.formats.published import estein, orlib, stp, tsplib, turbines
from instances.formats.saved import problem_from
from instances.formats.tables import delimited
from instances.formats.tables.lists import read_list
from instances.formats.tables.matrix import read_matrix
from instances.formats.tables.opening import table_of
from instances.formats.text import Source
from instances.problems.problem import Problem
from instances.words import name_key

_MAP_OPTIONS = (
    "buildings root_file layers snap skip_highways join_crossings drops drop_from buildings_where streets_where"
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
    source = layers.source_of(path, chosen)
    document = parse_json(source) if source.text.lstrip().startswith("{") else None
    if (
        document is not None
        and not (geojson.recognises(document) or osm_files.is_json(document))
        and not (node_link.recognises(document) and "format_version" not in document)
    ):
        return problem_from(
            source, document, chosen.problem, chosen.given() | ({"columns": 0} if chosen.columns else {})
        )
    try:
        data = _parse(path, source, document, chosen)
        _check_columns(source)
        return pose(data, chosen, source.about)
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
    found = layers.map_layers(given, source, document, options)
    if found is not None and any(layer.holds("line") for layer in found):
        options.refuse("sites sheet set zeros undirected distance clusters alpha", "a map")
        return read_town(found, options, source.about)
    if found is not None and found[0].tagged:
        raise source.error(None, "the map has no way with a highway tag")
    options.refuse(_MAP_OPTIONS.replace("layers", "layers" * (found is None)), "a file without streets")
    if found is not None:
        return read_list(layers.site_table(found), None, count_hops)
    options.refuse("crs", "a file that is no map")
    if document is not None or graphml.recognises(source) or gml.recognises(source):
        options.refuse("sites sheet set zeros", "a file of this format")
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
    options.refuse("sites sheet zeros", "a file of this format")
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
    table, is_matrix = table_of(given, source, options.sheet)
    if is_matrix:
        options.refuse("sites", "a matrix")
        return read_matrix(table, options.zeros)
    options.refuse("zeros", "a list")
    sites = None if options.sites is None else layers.table_from(options.sites, options)
    return read_list(table, sites, options.distance == "hops")


def _check_columns(source: Source) -> None:
    about = source.about
    known = [*about.used.values(), *about.ignored]
    for role, heading in source.columns.items():
        if heading and name_key(heading).casefold() not in {name_key(name).casefold() for name in known}:
            raise InputError(
                f"--column {role}={heading}: there is no such column"
                + (f"; choose from {some(known, 20)}" if known else "")
            )
        if heading and role not in about.used and role != "length":
            raise InputError(f"--column {role}={heading}: this file has no use for the role {role}")
