"""Excel and OpenDocument workbooks. They need the extra `excel`."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

from instances.about import some
from instances.files.tables.columns import Columns
from instances.files.tables.headers import header_place, tabulated
from instances.files.tables.numbers import Number
from instances.files.tables.raw_cells import Faults, Place, column_number, faulty_cells, merged_in_open_document
from instances.files.tables.table import Row, Table
from instances.files.text import OLD_EXCEL, ZIP, Source
from instances.validation import extra

MAX_CELLS = 30_000_000  # From the first used cell to the last. The library lays them all out at once.
_MARKS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")
_CELL = re.compile(rb"<(?:\w+:)?c\b[^>]*?\br=[\"']([A-Z]+)(\d+)[^>]*(?<!/)>")


def recognises(source: Source) -> bool:
    if source.data.startswith(ZIP):
        return any(name in _MARKS for name in zipfile.ZipFile(io.BytesIO(source.data)).namelist())
    return source.data.startswith(OLD_EXCEL)


def read_sheet(source: Source, sites: bool = False, kind: type[Columns] = Columns) -> tuple[Table, bool]:
    """The one sheet with a table of this kind, or of `sites`. Also whether it is a matrix.

    It is sought among the sheets that the user has named, and then among the visible ones.
    """
    calamine = extra("python_calamine", "excel", f"{source.path}: a workbook")
    try:
        _check_size(source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        visible = [sheet.name for sheet in book.sheets_metadata if sheet.visible == calamine.SheetVisibleEnum.Visible]
        faults = faulty_cells(source.data)
        for names in (source.sheets.among(book.sheet_names), visible):
            sheets = {name: _rows(*_sheet(calamine, book, source, name), faults.get(name, {})) for name in names}
            if headers := _headers(source, sheets, sites, kind):
                break
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, expat.ExpatError, ElementTree.ParseError) as error:
        raise source.error(None, f"the workbook is damaged or locked: {error}") from None
    source.sheets.offered += book.sheet_names
    if len(headers) > 1:
        named = f", and none is {some(source.sheets.unread)}" if source.sheets.unread and names is visible else ""
        raise source.error(None, f"the sheets {some(list(headers), 20)} each hold a table{named}; add --sheet NAME")
    if not headers:
        hidden = [name for name in book.sheet_names if name not in visible]
        advice = f"; the hidden {some(hidden)} can be chosen with --sheet" if hidden else ""
        raise source.error(None, f"the sheets {some(names, 20)} have no header such as {kind.expected}{advice}")
    ((name, (place, matrix)),) = headers.items()
    source.sheets.read.append(name)
    if cells := faults.get(name):
        examples = some([f"{text} in row {row + 1}" for (row, _), text in cells.items()], 3)
        source.about.warn(f"{len(cells):,} cells hold an error, or a formula that was never computed: {examples}")
    others = [other + " (hidden)" * (other not in visible) for other in book.sheet_names if other != name]
    source.about.remarks.append(f"sheet {name!r} was read" + (f", and not {some(others)}" if others else ""))
    return tabulated(
        source, sheets[name][place], sheets[name][place + 1 :], ";" if source.decimal == "," else ",", matrix, kind
    ), matrix


def _sheet(calamine: Any, book: Any, source: Source, name: str) -> tuple[Any, list[tuple[Place, Place]]]:
    """Also the first and the last cell of each merged range."""
    try:
        sheet = book.get_sheet_by_name(name, load_merged_cells=True)
    except calamine.MergedCellsNotSupported:
        return book.get_sheet_by_name(name, load_merged_cells=False), merged_in_open_document(source.data, name)
    return sheet, sheet.merged_cell_ranges


def _headers(
    source: Source, sheets: dict[str, list[Row]], sites: bool, kind: type[Columns]
) -> dict[str, tuple[int, bool]]:
    """By sheet with a table: the place of its header, and whether it is a matrix. Complete tables come first."""
    headers = {name: at for name, rows in sheets.items() if (at := header_place(rows, source.columns, kind))}
    columns = {name: kind(sheets[name][place][1], source.columns) for name, (place, _) in headers.items()}
    if sites:
        headers = {name: at for name, at in headers.items() if not columns[name].lists_edges}
    return {name: at for name, at in headers.items() if at[1] or columns[name].is_complete} or headers


def _rows(sheet: Any, merged: list[tuple[Place, Place]], faults: Faults) -> list[Row]:
    """A cell in error has its text, so that it passes for no blank. One merged over several rows holds for them all."""
    top, left = sheet.start or (0, 0)
    rows = [[Number.cell(value) for value in values] for values in sheet.to_python()]
    texts = dict(faults)
    for (first, column), (last, _) in merged:
        if 0 <= first - top < len(rows) and 0 <= column - left < len(rows[0]):
            below = range(first + 1, min(last + 1, top + len(rows)))
            texts |= dict.fromkeys(((row, column) for row in below), rows[first - top][column - left])
    for (row, column), text in texts.items():
        if 0 <= row - top < len(rows) and 0 <= column - left < len(rows[0]) and any(rows[row - top]):
            rows[row - top][column - left] = text
    return [(line, cells) for line, cells in enumerate(rows, top + 1) if any(cells)]


def _check_size(source: Source) -> None:
    if not source.data.startswith(ZIP):
        return
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for name in archive.namelist():
            if name == "content.xml" or re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                with archive.open(name) as member:
                    for rows, columns in (
                        _open_document_extent(member) if name == "content.xml" else _excel_extent(member)
                    ):
                        if rows * columns > MAX_CELLS:
                            raise source.error(
                                None,
                                (
                                    f"a sheet spans {rows:,} rows and {columns:,} columns, "
                                    f"over the limit of {MAX_CELLS:,} cells"
                                ),
                            )


def _excel_extent(member: Any) -> Iterator[tuple[int, int]]:
    rows = 0
    columns = 0
    tail = b""
    while block := member.read(1 << 22):
        cells = _CELL.findall(tail + block)
        tail = block[-200:]
        if cells:
            letters = max((cell[0] for cell in cells), key=lambda letters: (len(letters), letters))
            rows = max(rows, max(int(cell[1]) for cell in cells))
            columns = max(columns, column_number(letters.decode()))
            yield rows, columns


def _open_document_extent(member: Any) -> Iterator[tuple[int, int]]:
    """Rows and cells can be written once with a number of repeats."""
    at = {"row": 0, "cell": 0}
    extent = [0, 0]
    parser = expat.ParserCreate()

    def start(tag: str, attributes: dict[str, str]) -> None:
        repeats = next(
            (int(value) for key, value in attributes.items() if key.endswith("-repeated") and value.isdigit()), 1
        )
        if tag.endswith(":table"):
            at["row"] = 0
        elif tag.endswith(":table-row"):
            at.update(row=at["row"] + repeats, cell=0)
        elif tag.endswith("table-cell"):
            at["cell"] += repeats
            if any(key.endswith(":value-type") for key in attributes):
                extent[:] = max(extent[0], at["row"]), max(extent[1], at["cell"])

    parser.StartElementHandler = start
    while block := member.read(1 << 22):
        parser.Parse(block)
        yield extent[0], extent[1]
