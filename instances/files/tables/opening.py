"""A frame, a workbook or a text file as a table."""

from typing import Any

from instances.files.tables import delimited, workbook
from instances.files.tables.columns import Columns
from instances.files.tables.headers import refuse_sums
from instances.files.tables.table import Table
from instances.files.text import Source
from instances.graphs.objects.frames import is_frame


def table_of(given: Any, source: Source, kind: type[Columns] = Columns) -> tuple[Table, bool]:
    """Also whether it is a matrix. `kind` says which headings are known."""
    if is_frame(given):
        index_is_data = all(name is not None and name not in given for name in given.index.names)
        frame = given.reset_index() if index_is_data else given
        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        if not records:
            raise source.error(None, "there are no rows")
        table = Table.of_records(source, [(0, record) for record in records], {})
        table.columns = kind(table.columns.headings, source.columns)
        refuse_sums(source, table.rows)
        return table, False
    if workbook.recognises(source):
        return workbook.read_sheet(source, kind=kind)
    refuse_archive(source)
    return delimited.read_table(source, kind)


def refuse_archive(source: Source) -> None:
    """For a file that is known to be no map."""
    if source.data and not workbook.recognises(source):
        raise source.error(None, "the zip archive holds several files, and is no workbook or map; unpack it")
