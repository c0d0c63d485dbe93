"""The messages of the HTTP API, which the service and the client share."""
