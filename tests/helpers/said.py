"""What a call warns of."""

import warnings

import outsurv


def with_warnings(call):
    """The result of `call`, and the text of each `DataWarning` that it gave."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", outsurv.DataWarning)
        result = call()
    assert [w for w in caught if w.category is not outsurv.DataWarning] == []
    return result, [str(warning.message) for warning in caught]
