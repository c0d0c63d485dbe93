"""What a model is given: load, weather and calendar on a regular grid, screened and completed."""
