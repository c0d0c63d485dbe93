"""Outside things that some tests need. Without one they skip, except in CI, where they fail."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared" / "data"


def missing(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


def shared(name):
    if not (SHARED / name).exists():
        missing(f"../shared/data/{name} is absent")
    return SHARED / name
