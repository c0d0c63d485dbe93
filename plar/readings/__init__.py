"""Readings and weather forecasts in memory, and the checks on them."""
