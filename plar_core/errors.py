class NotEnoughData(ValueError):
    """The series is too short for the model asked for; the message says how much is needed."""


class NoSuchEquation(LookupError):
    """The message lists those that the model has."""
