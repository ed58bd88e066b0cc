"""Collect warnings, for tests that compare them between two ways to one result."""

import warnings


def with_warnings(compute):
    """What `compute` returns, and the sorted texts of all the warnings that it gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return compute(), sorted(str(warning.message) for warning in caught)
