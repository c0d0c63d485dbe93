"""Readings and weather forecasts in the database."""
