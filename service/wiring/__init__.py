"""What ties the features together, so that none calls one that depends on it."""
