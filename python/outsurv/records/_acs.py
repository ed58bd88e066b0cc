"""The person files of the American Community Survey's public-use microdata (PUMS)."""

import re
from collections import Counter
from functools import partial

import polars as pl

from outsurv._errors import DataError, warn
from outsurv._files.paths import Paths
from outsurv._files.unpack import File
from outsurv._labels.numbers import MISSING_MARKS
from outsurv.records._columns import find, of_file
from outsurv.records._groupings import EDUCATION, Grouping, GroupName, grouping
from outsurv.records._streams import record_files
from outsurv.records._tabulation import OLDEST, REPLICATES, Tabulation
from outsurv.records._tally import Decoder, Malformed, Tally, counted, summed, whole_number
from outsurv.records._top_coding import TopCoding, check_top_age

_STATUS = {"education": ("SCHL", 24), "marital": ("MAR", 5)}  # the column and its highest code
_REPLICATES = 80
_TOP_AGE = 90  # Higher ages are top-coded, from an age that differs by state.
_FIRST_YEAR = 2008  # Before it, SCHL ran from 1 to 16, and 13 was a bachelor's degree.
_HIGHEST_OLD_SCHL = 16
#: Most adults have some college, and so a higher code. Among this many, none is no chance.
_ENOUGH_ADULTS, _ADULT_AGE = 30, 25


def read_acs(
    source: Paths,
    group: GroupName | Grouping,
    *,
    replicates: bool = True,
    malformed: Malformed = "raise",
    top_age: int | None = None,
) -> Tabulation:
    """Sum the weights of ACS person files of 2008 and later into person-years.

    The files, CSV or Parquet, are streamed, and may be zipped or compressed. The weights of a
    five-year file add up to the population of one year, so they are multiplied by five.

    Args:
        source: a path, pattern or folder, or several.
        group: `education`, `marital` or a `Grouping`.
        replicates: sum `PWGTP1` to `PWGTP80` too, where the files have them.
        malformed: `raise` for an error that names the line; `count` to exclude and count it.
        top_age: ages from this one are top-coded, and are to be pooled and spread. By default 90,
            or a lower age where the records show one.

    Returns:
        A `Tabulation`, which holds the counts and the account of the records.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ss15pusa.csv")
    ...     _ = path.write_text("AGEP,SEX,MAR,PWGTP\\n40,1,4,120")
    ...     read_acs(folder, "marital").table.row(0)
    (2015, 'male', 40, 'married', 1, 120.0)
    """
    check_top_age(top_age)
    groups = grouping(group)
    top_coding = TopCoding()
    tally = Tally(groups.name, malformed)
    status, highest = _STATUS[groups.name]
    decoders: dict[str, tuple[str, Decoder]] = {
        "year": ("SERIALNO", int),
        "sex": ("SEX", lambda code: {1: "male", 2: "female"}[whole_number(code)]),
        "age": ("AGEP", partial(_within, 0, OLDEST)),
        "label": (status, partial(_label, groups, highest)),
    }
    years: set[int | str] = set()
    for file in record_files(source):
        columns = {"sex": "SEX", "age": "AGEP", "label": status, "count": "PWGTP"}
        people = of_file(file, columns.values(), keeps_code=lambda *_: True)
        if replicates and find(people.names, "PWGTP1"):
            columns |= {f"replicate_{i}": f"PWGTP{i}" for i in range(1, _REPLICATES + 1)}
        serial = {"year": "SERIALNO"} if find(people.names, "SERIALNO") else {}
        state_column = find(people.names, "ST") or find(people.names, "STATE")
        state = {"state": state_column} if state_column else {}
        cells = None
        statuses: Counter[float] = Counter()
        for batch in people.batches(columns | serial | state):
            batch = batch.with_columns(year=_year(file, bool(serial)))
            top_coding.add(batch)
            batch = counted(batch.drop(*state), columns | {"year": "SERIALNO"})
            statuses += _codes_of_adults(batch)
            batch = tally.decode(batch, people.place, decoders)
            cells = batch if cells is None else pl.concat([cells, batch], how="diagonal")
            cells = summed(cells, [*decoders])
        if cells is None:
            continue
        dated = sorted(cells["year"].drop_nulls().unique())
        if groups.acs == EDUCATION.acs and (old := _sign_of_old_codes(dated, statuses)):
            raise DataError(
                f"{file.path} {old}, and SCHL had other codes before {_FIRST_YEAR}. Use later "
                "files, or a Grouping of those codes."
            )
        if len(dated) > 1:
            warn(
                f"{file.on_disk} is taken for a {len(dated)}-year ACS file, {dated[0]} to "
                f"{dated[-1]}, so its weights are multiplied by {len(dated)} to give person-years."
            )
            cells = cells.with_columns(
                pl.col("count") * len(dated), pl.col(REPLICATES) * len(dated)
            )
        # The parts of one survey share an archive, or a name but for its last letter.
        years.update(dated or [re.sub(r"(?i)(pus)[a-d]\b", r"\1", str(file.on_disk))])
        tally.add(cells)
    return tally.result(
        lambda _: groups.labels,
        top_age=top_age or top_coding.top_age(_TOP_AGE),
        replicate_scale=4 / _REPLICATES,
        span=len(years),
    )


def _codes_of_adults(cells: pl.DataFrame) -> Counter[float]:
    """How many records of adults have each code of the status."""
    age, code = (pl.col(name).cast(pl.Float64, strict=False) for name in ("age", "label"))
    adults = cells.filter(age >= _ADULT_AGE, code.is_not_null())
    return Counter(dict(adults.group_by(code).agg(pl.col("records").sum()).iter_rows()))


def _sign_of_old_codes(years: list[int], codes: Counter[float]) -> str | None:
    """What shows that a file is from before 2008: its years, or if it has none, its `codes`."""
    if years:
        return f"has records of {years[0]}" if years[0] < _FIRST_YEAR else None
    if codes.total() >= _ENOUGH_ADULTS and max(codes) <= _HIGHEST_OLD_SCHL:
        return f"has no year, and no SCHL above {_HIGHEST_OLD_SCHL}, as in the oldest files"
    return None


def _label(groups: Grouping, highest: int, code: str) -> str | None:
    """A code's group, or None if it is blank. The data dictionary writes a blank as `bb`."""
    if code.lower() in (*MISSING_MARKS, "bb"):
        return None
    return groups.acs.get(_within(1, highest, code))


def _within(low: int, high: int, code: str) -> int:
    if not low <= (number := whole_number(code)) <= high:
        raise ValueError(code)
    return number


def _year(file: File, has_serial: bool) -> pl.Expr:
    """Serial numbers of 13 characters begin with the year. Older files have it in their name."""
    named = re.match(r"ss(\d\d)p", file.name.lower())
    year = pl.lit(f"20{named[1]}" if named else None, pl.String)
    serial = pl.col("year").cast(pl.String).str.extract(r"^(20[0-9]{2})(?:HU|GQ|[0-9]{2})[0-9]{7}$")
    return serial.fill_null(year) if has_serial else year
