"""What live meters send: single values at any instant, which are made into steps."""
