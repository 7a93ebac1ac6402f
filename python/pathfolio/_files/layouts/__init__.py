"""From a `Table` of cells to a `Panel`, whichever way the table is laid out."""
