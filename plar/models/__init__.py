"""A fitted model: when to fit one, how, and its stored form."""
