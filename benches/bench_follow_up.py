"""`follow_up` against lifelines, and how its time grows with the number of people."""

import numpy as np
import outsurv
import polars as pl

from benches.harness import best_times, faster, within

PEOPLE = 10_000_000


def cohort(people, *, in_days):
    """Gompertz lives, entered at 50 to 85 and followed for 5 to 15 years."""
    random = np.random.default_rng(0)
    is_male = random.random(people) < 0.5
    entry = random.uniform(50, 85, people)
    hazard = np.where(is_male, 3e-5, 2e-5) * np.exp(0.1 * entry)
    life = 10 * np.log1p(0.1 * random.exponential(size=people) / hazard)
    followed = random.uniform(5, 15, people)
    exit = entry + np.minimum(life, followed)
    if in_days:
        entry, exit = np.floor(entry * 365.25), np.ceil(exit * 365.25)
    sex = pl.Series(["female", "male"]).gather(is_male.astype(np.uint8))
    return pl.DataFrame({"sex": sex, "entry": entry, "exit": exit, "died": life < followed})


def as_dates(records):
    """The same people with dates of birth, entry and exit in place of ages in days, and an id."""
    random = np.random.default_rng(1)
    born = pl.Series(random.integers(-25_000, -10_000, records.height))
    days = {"born": born, "entry": born + records["entry"], "exit": born + records["exit"]}
    dates = {name: column.cast(pl.Int32).cast(pl.Date) for name, column in days.items()}
    return records.with_columns(**dates, id=np.arange(records.height))


def with_lifelines(records):
    """φ from two Kaplan–Meier fits and a sum."""
    from lifelines import KaplanMeierFitter

    curves, last = [], np.inf
    for sex in ("male", "female"):
        entry, exit, died = (c.to_numpy() for c in records.filter(sex=sex).drop("sex"))
        curves.append(KaplanMeierFitter().fit(exit, died, entry=entry).survival_function_)
        last = min(last, exit.max())
    ages = np.union1d(curves[0].index, curves[1].index)
    ages = ages[ages <= last]
    a, b = (
        np.r_[1, curve.iloc[:, 0]][np.r_[0, np.searchsorted(curve.index, ages, "right")]]
        for curve in curves
    )
    return 0.5 + (a[1:] @ b[:-1] - a[:-1] @ b[1:]) / 2


def compared(people, in_days):
    many, few = (cohort(n, in_days=in_days) for n in (people, people // 10))
    # lifelines counts those who enter at the age of a death as at risk; it moves φ a little.
    assert abs(outsurv.follow_up(few)["phi"].item() - with_lifelines(few)) < 1e-4
    ours, of_few = best_times(lambda: outsurv.follow_up(many), lambda: outsurv.follow_up(few))
    (peer,) = best_times(lambda: with_lifelines(many), repeats=2)
    work = f"`follow_up`, {people:,} people, ages {'in days' if in_days else 'all different'}"
    yield faster(work, ours, "lifelines", peer, at_least=10)
    yield within(work, ours, "a tenth of them", of_few, at_most=13)
    if in_days:
        dated = as_dates(many)
        calls = (
            lambda: outsurv.follow_up(dated, born="born", id="id"),
            lambda: outsurv.follow_up(many),
        )
        with_dates, ours = best_times(*calls)
        work = f"`follow_up`, {people:,} people, with dates and `id`"
        yield within(work, with_dates, "ages in days", ours, at_most=3)


def run():
    for in_days in (False, True):
        yield from compared(PEOPLE, in_days)
