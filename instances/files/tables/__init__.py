"""Edge lists, site lists and matrices, in CSV files and workbooks."""
