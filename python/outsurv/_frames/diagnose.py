"""Names the column at fault when a frame's tables do not line up."""

import polars as pl

from outsurv._errors import warn
from outsurv._frames import tidy
from outsurv._frames.job import Job
from outsurv._frames.keys import TABLE
from outsurv._frames.roles import Roles


def one_age(frame: pl.DataFrame, roles: Roles, split: list[str]) -> str:
    """Advice on a table of one age."""
    schema = frame.schema
    # Beside a year, a cohort may be that year less the age.
    known = {*tidy.USUAL_KEYS} - ({"cohort"} if "year" in roles.keys else set())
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


def check_paired(items: pl.DataFrame, keys: list[str], job: Job) -> None:
    """Warn if a key keeps every table from meeting the other side, or any label but its own."""
    if len(job.sides) != 2:
        return
    numbers = [items[f"{TABLE}_{i}"] for i in range(2)]
    apart: list[str] = []
    if all(side.each for side in job.sides):
        a, b = (items[next(iter(side.each.values()))] for side in job.sides)
        if a.eq_missing(b).all() and a.n_unique() > 1:
            apart = [key for key in keys if items[key].n_unique() >= a.n_unique()] or keys
    elif 0 < numbers[0].null_count() == numbers[1].count() < items.height:
        of_a, of_b = (items.filter(side.is_not_null()) for side in numbers)
        apart = [key for key in keys if not set(of_a[key].unique()) & set(of_b[key].unique())]
    elif job.against_one and items.height and not numbers[1].count():
        apart = [key for key in keys if items[key].n_unique() > 1][:1]
    if apart:
        warn(
            f"No two tables pair up, as the sides never share a value of {apart[0]!r}. If it "
            "is no key, leave it out with `by`."
        )


def check_one_start(result: pl.DataFrame, keys: list[str]) -> None:
    """Warn if the user named no `from_age`, and the rows start at different ages."""
    if result["from_age"].min() == result["from_age"].max():
        return
    answered = result.filter(pl.col("phi").is_not_null())
    if answered["from_age"].n_unique() > 1:
        latest = answered.row(answered["from_age"].arg_max() or 0, named=True)
        where = tidy.place({key: latest[key] for key in keys})
        warn(
            f"The tables start at different ages, so from_age runs from "
            f"{answered['from_age'].sort()[0]:g} to {latest['from_age']:g} ({where}), and these φ "
            "cannot be compared. Pass one from_age for all."
        )
