"""Dates in their spellings, `born` and `until`."""

import warnings
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from helpers.studies import EIGHT, EIGHT_PHI, END, as_ages, register, study
from hypothesis import given
from hypothesis import strategies as st
from outsurv import DataError, DataWarning, follow_up, kaplan_meier
from polars.testing import assert_frame_equal

REGISTER = register()
DATES = pl.col("birth", "entry", "exit")
AGES = {"from_age": 65, "to_age": 90}
EXPECTED = follow_up(as_ages(REGISTER), **AGES)
SERIALS = DATES.cast(pl.Int32) + 25_569
DIGITS = DATES.dt.strftime("%Y%m%d").cast(int)
DECIMAL_YEARS = DATES.cast(pl.Int32) / 365.25 + 1970


def compared(records, until=END, **options):
    return follow_up(records, born="birth", until=until, **AGES, **options)


def in_words(pattern, months):
    def write(day):
        return pattern.format(day=day.day, month=months.split()[day.month - 1], year=day.year)

    return DATES.map_elements(write, pl.String)


@pytest.mark.parametrize(
    "spelling",
    [
        DATES,
        DATES.cast(pl.Datetime("ns")),
        DATES.cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo", non_existent="null"),
        DATES.cast(pl.String).cast(pl.Categorical),
        *(
            DATES.dt.strftime(f)
            for f in ("%F", "%Y/%m/%d", "%d.%m.%Y", "%-m/%-d/%Y", "%d-%m-%Y", " %-d. %-m. %Y")
        ),
        *(
            DATES.dt.strftime(f)
            for f in ("%d%b%Y", "%d-%b-%Y", "%B %-d, %Y", "%a %-d %b %Y", "%Y年%-m月%-d日")
        ),
        *(
            DATES.dt.strftime(f)
            for f in (
                "%F 00:00:00",
                "%FT00:00:00Z",
                "%m/%d/%Y 12:00 AM",
                "%d%b%Y:00:00:00",
                "%d%m%Y",
            )
        ),
        DATES.dt.strftime("%d/%m/%Y").fill_null("NA"),
        in_words(
            "{day} {month} {year}", "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."
        ),
        in_words("{day}. {month} {year}", "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez"),
        in_words("{day} de {month} de {year}", "ene feb mar abr may jun jul ago sep oct nov dic"),
        DIGITS,
        DIGITS.fill_null(99_991_231),
        SERIALS,
        SERIALS.cast(pl.String),
        DECIMAL_YEARS,
    ],
)
def test_dates_in_any_spelling_give_what_their_ages_do(spelling):
    assert_frame_equal(compared(REGISTER.with_columns(spelling)), EXPECTED)


@pytest.mark.parametrize(
    "until",
    [
        "2009-12-31",
        "31/12/2009",
        "Dec 31, 2009",
        20091231,
        datetime(2009, 12, 31),
        np.datetime64(END),
    ],
)
def test_the_end_may_be_written_as_any_date(until):
    assert_frame_equal(compared(REGISTER, until), EXPECTED)


def test_excels_serials_may_stand_beside_the_text_of_dates_before_1900():
    earlier = REGISTER.with_columns(DATES - pl.duration(days=9000))
    serials = (pl.col("birth").cast(pl.Int32) + 25_569).cast(pl.String)
    mixed = pl.when(pl.col("birth").dt.year() < 1900).then(pl.col("birth").cast(pl.String))
    found = compared(earlier.with_columns(birth=mixed.otherwise(serials)), END - timedelta(9000))
    assert_frame_equal(found, EXPECTED)


@pytest.mark.parametrize("pattern", ["%F %T", "%m/%d/%Y %-I:%M %p"])
def test_the_time_of_day_counts(pattern):
    minutes = pl.duration(minutes=pl.int_range(REGISTER.height) * 37 % 1440)
    timed = REGISTER.with_columns(pl.col("birth").cast(pl.Datetime) + minutes)
    written = timed.with_columns(pl.col("birth").dt.strftime(pattern))
    assert_frame_equal(compared(written), compared(timed), rel_tol=1e-9)


def test_curves_and_lazy_frames_take_dates():
    found = kaplan_meier(REGISTER.lazy(), "sex", born="birth", until=END, **AGES).collect()
    assert_frame_equal(found, kaplan_meier(as_ages(REGISTER), "sex", **AGES))
    text = REGISTER.with_columns(DATES.dt.strftime("%d.%m.%Y")).lazy()
    assert_frame_equal(compared(text).collect(), EXPECTED)


def test_many_dates_give_every_bit_that_their_ages_do():
    many = pl.concat([REGISTER] * 150)
    assert_frame_equal(compared(many), follow_up(as_ages(many), **AGES), check_exact=True)


def test_years_and_months_are_taken_at_the_middle_of_the_month():
    months = REGISTER.with_columns(pl.col("birth").dt.strftime("%Y.%m").cast(pl.Float32))
    middles = compared(REGISTER.with_columns(pl.col("birth").dt.replace(day=15)))
    for records in (months, REGISTER.with_columns(pl.col("birth").dt.strftime("%m/%Y"))):
        with pytest.warns(DataWarning, match="Dates in 'birth' have no day"):
            assert_frame_equal(compared(records), middles)


def test_a_placeholder_among_years_and_months_is_far_in_the_future():
    records = REGISTER.head(2).with_columns(exit=pl.Series([2008.11, 99_991_231]), died=1)
    with pytest.warns(DataWarning, match="no day"), pytest.raises(DataError, match="the future"):
        compared(records, None)


def test_without_born_dates_are_years_since_entry_and_that_is_said():
    with pytest.warns(DataWarning, match=r"years since entry.*born"):
        found = follow_up(REGISTER, until=END, to_age=4)
    assert_frame_equal(found, follow_up(as_ages(REGISTER, "entry"), to_age=4))
    assert_frame_equal(follow_up(REGISTER, born="entry", until=END, to_age=4), found)
    with pytest.raises(DataError, match=r"born.*entry"):
        follow_up(REGISTER.drop("entry"), until=END)


def test_spells_that_would_each_restart_at_0_are_warned_of():
    middle = pl.col("entry") + pl.duration(days=1)
    whole = REGISTER.with_row_index("id").with_columns(died=pl.col("exit").is_not_null())
    cut = pl.concat([whole.with_columns(exit=middle, died=False), whole.with_columns(entry=middle)])
    with (
        pytest.warns(DataWarning, match="since entry"),
        pytest.warns(DataWarning, match="starts again"),
    ):
        follow_up(cut, until=END, id="id")


@pytest.mark.parametrize(
    "spelling", [DIGITS, SERIALS, DECIMAL_YEARS, DATES.dt.strftime("%Y.%m").cast(float)]
)
def test_dates_as_numbers_do_not_pass_for_ages(spelling):
    records = REGISTER.with_columns(
        pl.col("exit").fill_null(END), died=pl.col("exit").is_not_null()
    )
    with pytest.warns(DataWarning, match=r"taken for ages, but look like.*born"):
        follow_up(records.with_columns(spelling).drop("birth"))


def test_born_with_ages_is_refused():
    with pytest.raises(DataError, match=r"'entry' holds numbers.*which are no dates"):
        follow_up(study(5).with_columns(birth=date(1930, 1, 1)), born="birth")


def test_day_and_month_are_settled_by_any_column_or_refused():
    early = REGISTER.with_columns(DATES.dt.replace(day=3))
    slashed = early.with_columns(DATES.dt.strftime("%m/%d/%Y"))
    with pytest.raises(DataError, match=r"birth is '.*whether the day or the month comes first"):
        compared(slashed)
    settled = early.with_columns(birth=REGISTER["birth"])
    found = compared(settled.with_columns(DATES.dt.strftime("%m/%d/%Y")), "12/01/2009")
    assert_frame_equal(found, compared(settled, date(2009, 12, 1)))
    with pytest.raises(ValueError, match="until is '12/01/2009', and no date shows"):
        compared(REGISTER, "12/01/2009")


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("02/13/1930", "day and month have no one order"),
        ("31/02/1930", "must be a date, not '31/02/1930'"),
        ("soon", "must be a date"),
        ("13/02/30", "century is unknown"),
    ],
)
def test_a_bad_date_is_named_with_its_row(cell, cause):
    records = REGISTER.with_columns(DATES.dt.strftime("%d/%m/%Y"))
    records[200, "birth"] = cell
    with pytest.raises(DataError, match=f"Row 200, counted from 0: birth .*{cause}"):
        compared(records)


def test_an_exit_that_is_empty_for_the_living_needs_until():
    records = REGISTER.with_columns(died=pl.col("exit").is_not_null())
    with pytest.raises(DataError, match=r"'exit' is empty for .* the living.*until"):
        compared(records, None, errors="null")
    assert_frame_equal(compared(records), EXPECTED)
    assert_frame_equal(
        compared(records.with_columns(pl.col("died").replace(False, None))), EXPECTED
    )
    with pytest.raises(DataError, match=r"far in the future.*until"):
        compared(records.with_columns(pl.col("exit").fill_null(date(9999, 12, 31))), None)
    for empty in (None, float("nan")):
        times = EIGHT.with_columns(pl.col("exit").cast(float).replace(5, empty))
        with pytest.raises(DataError, match="until"):
            follow_up(times)
        assert follow_up(times, until=5)["phi"].item() == EIGHT_PHI


def test_an_earlier_until_ends_everyones_follow_up():
    end = date(2003, 6, 30)
    with pytest.warns(DataWarning, match="start after until are left out"):
        found = compared(REGISTER, end)
    earlier = as_ages(REGISTER.filter(pl.col("entry") <= end), end=end)
    assert_frame_equal(found, follow_up(earlier, **AGES))


def test_until_does_not_ignore_a_status_or_late_entry_in_silence():
    with pytest.warns(DataWarning, match="whatever the column 'status' says"):
        compared(REGISTER.with_columns(status=1))
    with pytest.warns(DataWarning, match="at risk from birth"):
        compared(REGISTER.rename({"entry": "diagnosis"}))


def test_days_from_another_origin_need_an_until_from_that_origin():
    as_stata = REGISTER.with_columns(DATES.cast(pl.Int32) + 3653)
    with pytest.raises(DataError, match="another origin"):
        compared(as_stata)
    assert_frame_equal(compared(as_stata, 18_262), EXPECTED)


PIECES = st.sampled_from(
    [*"0123456789/-.: ,T", "1967", "2001", "12", "31", "nov", "PM", "年", "²", "٣"]
)
TEXT = (
    st.none()
    | st.lists(PIECES, max_size=8).map("".join)
    | st.dates().map(str)
    | st.text(max_size=5)
)
NUMBERS = st.none() | st.floats() | st.floats(1500, 60_000) | st.integers(0, 10**8).map(float)
COLUMN = st.sampled_from(
    [TEXT, NUMBERS, st.none() | st.dates(), st.none() | st.datetimes()]
).flatmap(lambda cell: st.lists(cell, min_size=2, max_size=2))


@given(
    st.dictionaries(st.sampled_from(["birth", "entry", "exit"]), COLUMN),
    TEXT | NUMBERS,
    st.booleans(),
)
def test_any_dates_give_a_result_or_a_message(columns, until, has_births):
    records = REGISTER.head(2).with_columns(
        *(pl.Series(*column) for column in columns.items()), died=1
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            found = follow_up(records, born="birth" if has_births else None, until=until)
        except ValueError as error:
            assert any(name in str(error) for name in ("birth", "entry", "exit", "until"))
        else:
            assert found["phi"].item() in (None, 0, 0.5, 1)
    assert all(warning.category is DataWarning for warning in caught)
