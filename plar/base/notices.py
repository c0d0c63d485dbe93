import warnings
from collections.abc import Iterable


class PlarWarning(UserWarning):
    """What the service would list in a reply's `warnings`."""


def warn(messages: Iterable[str]) -> None:
    """For a public function to call, so that the warning points at its caller."""
    for message in dict.fromkeys(messages):
        warnings.warn(message, PlarWarning, stacklevel=3)
