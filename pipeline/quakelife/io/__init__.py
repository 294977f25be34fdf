"""Files as text and as tables of cells, from folders, archives and workbooks."""
