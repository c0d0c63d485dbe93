"""Settings, the database, logs and processes: what knows nothing of series or of routes."""
