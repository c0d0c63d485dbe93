"""Zones, a series' grid of steps, and its calendar."""
