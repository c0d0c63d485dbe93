"""Read the files that operators have. `reader.read` is the way in; see docs/files.md."""
