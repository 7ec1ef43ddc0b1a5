"""Plans as KML, with a folder for each cable or kind.

GDAL would write each value into a balloon that viewers render as HTML, and in one colour. Here a balloon shows an
escaped table, and the values stand beside it as data.
"""

from xml.etree.ElementTree import Element, ElementTree, SubElement

import numpy as np

from hybrid.output.plans.fields import flat
from hybrid.output.plans.legend import html_table, link_groups, point_groups
from hybrid.output.style import GREY
from instances.arrays import Floats
from instances.files.text import FilePath
from instances.formats.json_files import replacing
from instances.graphs.geodesy import offset
from instances.graphs.polygons import rings_of
from instances.plan import Entry, Plan
from instances.words import printable

_NO_MARKUP = str.maketrans("<>", "\u2039\u203a")  # Some viewers render a folder's name as HTML, and others do not.


def write_kml(plan: Plan, path: FilePath) -> None:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _add(document, "name", "Plan")
    if plan.credit:
        _add(document, "description", html_table([[plan.credit]]))
    groups = [
        (name, colour, [entries[member] for member in members])
        for entries, own in ((plan.links, link_groups(plan)), (plan.points, point_groups(plan)))
        for name, colour, members in own
    ]
    for number, (_, colour, _) in enumerate(groups):
        _add_style(document, f"style{number}", colour)
    if plan.areas:
        _add_style(document, "area", GREY)
    for number, (name, _, entries) in enumerate(groups):
        folder = SubElement(document, "Folder")
        _add(folder, "name", name.translate(_NO_MARKUP))
        for entry in entries:
            _add_placemark(folder, entry, f"#style{number}")
    for kind, polygon in plan.areas:
        placemark = SubElement(document, "Placemark")
        _add(placemark, "name", kind)
        _add(placemark, "styleUrl", "#area")
        parts = SubElement(placemark, "MultiGeometry")
        for part in getattr(polygon, "geoms", [polygon]):
            shape = SubElement(parts, "Polygon")
            for number, ring in enumerate(rings_of(part)):
                boundary = SubElement(shape, "innerBoundaryIs" if number else "outerBoundaryIs")
                _add_coordinates(SubElement(boundary, "LinearRing"), ring)
    with replacing(path) as scratch:
        ElementTree(root).write(scratch, "utf-8", xml_declaration=True)


def _add(parent: Element, tag: str, text: object) -> None:
    SubElement(parent, tag).text = printable(text).replace("\ufffe", "").replace("\uffff", "")


def _add_style(document: Element, name: str, colour: str) -> None:
    style = SubElement(document, "Style", id=name)
    opaque = f"ff{colour[5:7]}{colour[3:5]}{colour[1:3]}"  # KML writes blue first.
    icon = SubElement(style, "IconStyle")
    _add(icon, "color", opaque)
    _add(icon, "scale", 0.5)
    line = SubElement(style, "LineStyle")
    _add(line, "color", opaque)
    _add(line, "width", 3)
    _add(SubElement(style, "PolyStyle"), "fill", 0)
    _add(SubElement(style, "BalloonStyle"), "text", "$[description]")


def _add_placemark(folder: Element, entry: Entry, style: str) -> None:
    assert entry.shape is not None
    facts = {name: value for name, value in entry.facts.items() if value is not None}
    placemark = SubElement(folder, "Placemark")
    _add(placemark, "description", html_table(facts.items()))
    _add(placemark, "styleUrl", style)
    data = SubElement(placemark, "ExtendedData")
    for name, value in facts.items():
        _add(SubElement(data, "Data", name=printable(name)), "value", flat(value))
    shape = SubElement(placemark, "Point" if len(entry.shape) == 1 else "LineString")
    if len(entry.shape) > 1:
        _add(shape, "tessellate", 1)
    _add_coordinates(shape, entry.shape)


def _add_coordinates(shape: Element, places: Floats) -> None:
    vertices = offset(np.zeros(2), places).tolist()
    _add(shape, "coordinates", " ".join(f"{east:.9f},{north:.9f}" for east, north in vertices))
