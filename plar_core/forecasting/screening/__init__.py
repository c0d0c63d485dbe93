"""Tell real loads from faults, by what was expected at that time and by what has recurred."""
