"""Names the column at fault when a frame's tables do not line up."""

import polars as pl

from outsurv._errors import warn
from outsurv._frames.roles import Roles
from outsurv._frames.tidy import USUAL_KEYS


def one_age(frame: pl.DataFrame, roles: Roles, split: list[str]) -> str:
    """Advice on a table of one age."""
    schema = frame.schema
    # Beside a year, a cohort may be that year less the age.
    known = {*USUAL_KEYS} - ({"cohort"} if "year" in roles.keys else set())
    unusual = [key for key in roles.keys if key not in known]
    suspects = [key for key in unusual if schema[key].is_float()] or unusual
    if unusual:
        usual = [key for key in [*roles.keys, *split] if key not in unusual]
        age = roles.columns["age"].n_unique().alias("__ages")
        whole = frame.group_by(usual or pl.lit(0)).agg(age)["__ages"].max()

        def varies_with_age(key: str) -> bool:
            ages = frame.group_by(*usual, key).agg(age)["__ages"]
            return ages.min() == 1 and whole != 1

        suspects = [key for key in unusual if varies_with_age(key)] or suspects
    if not suspects:
        return "It takes two ages or more. If a key varies with age, name the true keys with `by`."
    return (
        f"Column {' or '.join(map(repr, suspects))} seems to vary with age, yet is taken for "
        "a key. Drop it, or name the keys with `by`."
    )


def check_paired(keys: pl.DataFrame, numbers: list[pl.Series]) -> None:
    """Warn if a key keeps every table from meeting the other side."""
    if len(numbers) != 2 or not 0 < numbers[0].null_count() == numbers[1].count() < keys.height:
        return
    a, b = (keys.filter(side.is_not_null()) for side in numbers)
    apart = [key for key in keys.columns if not set(a[key].unique()) & set(b[key].unique())]
    if apart:
        warn(
            f"No two tables pair up, as the sides never share a value of {apart[0]!r}. If it "
            "is no key, leave it out with `by`."
        )
