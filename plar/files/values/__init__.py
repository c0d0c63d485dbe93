"""From a table's other columns to numbers."""
