"""The cells of a workbook that its library reads as blank, though they are not.

They hold an error, or a formula without a stored value, or they are merged with a cell above in an OpenDocument file.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree

from instances.files.text import ZIP

Place = tuple[int, int]  # A row and a column, from 0.
Faults = dict[Place, str]  # What each cell shows.

_SUSPECT = re.compile(rb"""\bt=["']e["']|<(\w+:)?f[\s>/]|table:formula""")


def faulty_cells(data: bytes) -> dict[str, Faults]:
    """By sheet. The binary formats of Excel are not looked into."""
    if not data.startswith(ZIP):
        return {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _in_open_document(archive.read("content.xml"))
        return {name: _in_excel_sheet(archive.read(member)) for name, member in _excel_sheets(archive)}


def _attribute(element: ElementTree.Element, name: str) -> str:
    """In any namespace."""
    return next((value for key, value in element.items() if key.rpartition("}")[2] == name), "")


def _excel_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """The name of each, and its file."""
    members = set(archive.namelist())
    if not members >= {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
        return
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        member = str(PurePosixPath("/xl") / targets.get(_attribute(sheet, "id"), "")).lstrip("/")
        if member in members:
            yield sheet.get("name", ""), member


def _in_excel_sheet(text: bytes) -> Faults:
    faults: Faults = {}
    if not _SUSPECT.search(text):
        return faults
    for _, element in ElementTree.iterparse(io.BytesIO(text)):
        if element.tag.endswith("}row"):
            element.clear()
        place = re.fullmatch(r"([A-Z]+)(\d+)", element.get("r", "")) if element.tag.endswith("}c") else None
        if place is None:
            continue
        value = element.findtext("{*}v")
        formula = element.findtext("{*}f")
        is_uncomputed = formula is not None and not value and element.get("t") not in ("str", "inlineStr")
        if is_uncomputed or element.get("t") == "e":
            faults[int(place[2]) - 1, column_number(place[1]) - 1] = value or f"={formula}"
    return faults


def column_number(letters: str) -> int:
    """From 1, for A."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _in_open_document(text: bytes) -> dict[str, Faults]:
    sheets: dict[str, Faults] = {}
    if not _SUSPECT.search(text):
        return sheets
    for sheet, place, cell in _open_document_cells(text):
        shown = "".join(cell.itertext()).strip()
        types = [value for key, value in cell.items() if key.endswith("}value-type")]
        formula = _attribute(cell, "formula")
        if formula and ("error" in types or shown.startswith(("#", "Err:")) or not (types or len(cell))):
            sheets.setdefault(sheet, {})[place] = shown or formula.partition(":")[2]
    return sheets


def merged_in_open_document(data: bytes, name: str) -> list[tuple[Place, Place]]:
    """The first and the last cell of each range of this sheet that spans several rows."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        text = archive.read("content.xml")
    if b"number-rows-spanned" not in text:
        return []
    return [
        ((row, column), (row + rows - 1, column))
        for sheet, (row, column), cell in _open_document_cells(text)
        if sheet == name and (rows := _count(cell, "number-rows-spanned")) > 1
    ]


def _open_document_cells(text: bytes) -> Iterator[tuple[str, Place, ElementTree.Element]]:
    """With the name of its sheet. Rows and cells can be written once with a number of repeats, and then come once."""
    for table in ElementTree.fromstring(text).iterfind(".//{*}table"):
        sheet = _attribute(table, "name")
        row = 0
        for cells in table.iterfind(".//{*}table-row"):
            column = 0
            for cell in cells:
                yield sheet, (row, column), cell
                column += _count(cell, "number-columns-repeated")
            row += _count(cells, "number-rows-repeated")


def _count(element: ElementTree.Element, name: str) -> int:
    count = _attribute(element, name)
    return int(count) if count.isdecimal() else 1
