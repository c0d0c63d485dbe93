"""pandas and polars frames, in and out."""
