"""The simple kinds of model, and what every kind is asked for and shows."""
