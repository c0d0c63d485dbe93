"""Errors, and the types of field that every other folder shares."""
