"""Formats that have a specification or a publisher of their own. Each module is a `Format`."""
