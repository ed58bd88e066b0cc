"""A large file takes shortcuts, which must not hide what lies far down it."""

import random

import outsurv
import pytest
from helpers.made_up_tables import text, warning_of, write

pytestmark = pytest.mark.filterwarnings("error")
UN_HEADER = "SortOrder,LocID,Notes,Location,Time,MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,lx"


def un_rows(places):
    """The rows of the UN's layout, and what the frame must hold."""
    rows, wanted = [], []
    for code, place in enumerate(places):
        for number, sex in enumerate(("Male", "Female"), 1):
            for age in range(101):
                lx = 100_000 - age * (900 + code % 50)
                rows.append([code, code, "", place, 2000, 2000.5, number, sex, age, age, lx])
                wanted.append((place.strip(), code, 2000, sex.lower(), age, lx))
    return rows, wanted


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("odd", ["Last", " Spaced ", "Côte", "Korea, South", "Two\nlines"])
def test_large_file_is_read_as_a_small_one_is(odd, line_end, tmp_path):
    rows, wanted = un_rows([*(f"Place {i}" for i in range(120)), odd])
    content = f"\ufeff{UN_HEADER}\n{text(rows)}".replace("\n", line_end)
    assert read(tmp_path, content).rows() == wanted


def test_bookkeeping_of_a_large_un_file_can_be_asked_for(tmp_path):
    rows, _ = un_rows([f"Place {i}" for i in range(40)])
    frame = read(tmp_path, f"{UN_HEADER}\n{text(rows)}", columns={"SortOrder": "key"})
    assert frame["SortOrder"].n_unique() == 40


def test_bad_cell_far_down_a_large_file_is_named_by_its_place(tmp_path):
    rows, _ = un_rows([f"Place {i}" for i in range(40)])
    rows[7_000][-1] = "9o"
    with pytest.raises(outsurv.DataError, match=r"row 7002, column K .* '9o'"):
        read(tmp_path, f"{UN_HEADER}\n{text(rows)}")


# Over 1 MB and 20,000 rows, from where the shortcuts are taken.
ROWS, WANTED = un_rows(
    [f"{name} {i}" for i in range(30) for name in ("Peru", "Türkiye", "Korea, South", "Fiji")]
)
LINES = [UN_HEADER, *text(ROWS).splitlines()]
#: The line of age 50 in one of the last tables of Fiji, whose name needs no quotes.
DEEP = 1 + 115 * 202 + 50
START, _, LX = LINES[DEEP].rpartition(",")


def read(folder, content, **hints):
    return outsurv.read(write(folder, {"t.csv": content}), **hints)


def with_deep(*lines):
    """The file, with these `lines` in place of the deep one."""
    return "\r\n".join(["\ufeff" + UN_HEADER, *LINES[1:DEEP], *lines, *LINES[DEEP + 1 :], ""])


SAME_TABLES = {
    "as it is": with_deep(LINES[DEEP]),
    "space before a number": with_deep(f"{START}, {LX}"),
    "space before the line end": with_deep(f"{START},{LX} "),
    "quoted number": with_deep(f'{START},"{LX}"'),
    "plus sign": with_deep(f"{START},+{LX}"),
    "exponent": with_deep(f"{START},{int(LX) / 10}e1"),
    "decimal comma": with_deep(f'{START},"{LX},0"'),
    "flag": with_deep(f"{START},{LX} p"),
    "wide digits": with_deep(f"{START},{LX.replace('0', '０')}"),
    **{
        f"label {label!a}": with_deep(LINES[DEEP].replace("Fiji 28", label))
        for label in (
            *(" Fiji 28", "Fiji 28 ", "Fiji 28\t", '" Fiji 28"', '"Fiji 28 "', '"Fiji 28\n"'),
            *("Fiji\u00a028", "Fiji\u200928", "Fi\u200bji 28", "\ufeffFiji 28", "Fiji 28\u3000"),
        )
    },
    "accent apart from its letter": with_deep(LINES[DEEP]).replace("ürkiye 28", "u\u0308rkiye 28"),
    "repeated heading": with_deep(UN_HEADER, LINES[DEEP]),
    "blank line": with_deep("", LINES[DEEP]),
    "one line ends in CR": with_deep(f"{LINES[DEEP]}\r"),
    "footnote": with_deep(LINES[DEEP]) + "Source: made up\r\n",
    "title of two lines": '"Life\r\ntables"\r\n\r\n' + with_deep(LINES[DEEP])[1:],
    "title that ends in CR": "Life tables\r" + with_deep(LINES[DEEP])[1:],
    "declared separator": "sep=,\r\n" + with_deep(LINES[DEEP])[1:],
    "tabs": text([UN_HEADER.split(","), *ROWS], "\t"),
}


@pytest.mark.parametrize("form", SAME_TABLES)
def test_oddity_far_down_changes_no_table(form, tmp_path):
    assert read(tmp_path, SAME_TABLES[form]).rows() == WANTED


@pytest.mark.parametrize(
    ("cell", "lx"),
    [(",NaN", None), (",..", None), (",", None), (',""', None), ("", None), (",inf", float("inf"))],
)
def test_missing_or_infinite_number_far_down_is_kept_so(cell, lx, tmp_path):
    wanted = [row[-1] for row in WANTED]
    wanted[DEEP - 1] = lx
    assert read(tmp_path, with_deep(START + cell))["lx"].to_list() == wanted


@pytest.mark.parametrize("following", [[], [START]], ids=["alone", "beside a short one"])
def test_long_row_far_down_is_refused(following, tmp_path):
    with pytest.raises(outsurv.DataError, match=f"row {DEEP + 1} has 12 cells"):
        read(tmp_path, with_deep(f"{LINES[DEEP]},5", *following))


def test_word_among_the_numbers_far_down_is_named_by_its_place(tmp_path):
    with pytest.raises(outsurv.DataError, match=rf"row {DEEP + 1}, column K .* 'oops'"):
        read(tmp_path, with_deep(f"{START},oops"))


def test_repeated_row_far_down_is_dropped(tmp_path):
    with warning_of("Dropped exact repeats of other rows: 1"):
        frame = read(tmp_path, with_deep(LINES[DEEP], LINES[DEEP]))
    assert frame.rows() == WANTED


def test_table_in_two_stretches_is_joined(tmp_path):
    moved = [*LINES[: DEEP + 1], *LINES[DEEP + 51 :], *LINES[DEEP + 1 : DEEP + 51], ""]
    assert read(tmp_path, "\n".join(moved)).rows() == WANTED


def test_shuffled_ages_are_put_in_order(tmp_path):
    table = LINES[DEEP : DEEP + 50]
    random.Random(1).shuffle(table)
    shuffled = [*LINES[:DEEP], *table, *LINES[DEEP + 50 :], ""]
    assert read(tmp_path, "\n".join(shuffled)).rows() == WANTED


def test_large_file_of_blank_lines_is_empty(tmp_path):
    with pytest.raises(outsurv.DataError, match="is empty"):
        read(tmp_path, "\ufeff" + " \n" * 600_000)
