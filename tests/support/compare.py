import pytest


def assert_same(found, expected, place=""):
    """Replies that differ by no more than single precision's rounding."""
    if isinstance(expected, dict):
        assert found.keys() == expected.keys(), place
        for key, each in expected.items():
            assert_same(found[key], each, f"{place}.{key}")
    elif isinstance(expected, list) and any(isinstance(each, dict | float) for each in expected):
        for k, pair in enumerate(zip(found, expected, strict=True)):
            assert_same(*pair, f"{place}[{k}]")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-5), place
    else:
        assert found == expected, place
