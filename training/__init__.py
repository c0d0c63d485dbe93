"""Trains the weights of the kind `pretrained`. It is outside the wheel, and CI does not run it."""
