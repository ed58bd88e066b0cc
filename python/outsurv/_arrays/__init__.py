"""Tables in numpy arrays, and samples of individual values."""


def __getattr__(name: str) -> object:
    """Pickles of release 0.2.0 look for `Outcomes` here."""
    if name != "Outcomes":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from outsurv._arrays.compare import Outcomes

    return Outcomes
