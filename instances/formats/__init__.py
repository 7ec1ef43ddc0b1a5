"""One module a file format, over one layer for text and one for tables. `reading.read` is the entry."""
