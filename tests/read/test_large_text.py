"""A row is split and cleaned the same wherever it lies, and a large text gives a sample first."""

import random
import re

import outsurv
import polars as pl
import pytest
from helpers.made_up_tables import warning_of, write
from outsurv import DataError
from outsurv._read.formats import delimited
from outsurv._read.grid import Log

HEADER = "year,place,note,age,lx\n"
#: Over 1 MB.
LINES = [f"{2000 + i // 100},Place {i // 999},{'n' * 60},{i % 100},{i}.5\n" for i in range(16_000)]
DEEP = 12_345


def grid(text):
    return delimited.grid(text.encode(), "t.csv", None, Log("t.csv"))


def with_line(line, at=DEEP, rows=None):
    return "".join([HEADER, *LINES[:at], line, *LINES[at:rows]])


ODD_LINES = {
    '2020, "Chad",n,5,1\n': ("2020", "Chad", "n", "5", "1"),
    '2020,  "Korea, South" ,n,5,1\n': ("2020", "Korea, South", "n", "5", "1"),
    '2020,"a ""b""",5",5,"1"\r\n': ("2020", 'a "b"', '5"', "5", "1"),
    '2020,"two\r\nlines",,5,1\n': ("2020", "two\nlines", None, "5", "1"),
    '"2020,Chad,n,5,1"\n': ("2020", "Chad", "n", "5", "1"),
    '"2020,Chad,n,5,1",,,,\n': ("2020", "Chad", "n", "5", "1"),
    '２０２０,\u00a0Co\u0302te\u200b ,"",5,1\r': ("2020", "Côte", None, "5", "1"),
    "\ufeff2020,Ch\aad, ,5,\n": ("2020", "Ch\aad", None, "5", None),
    "# 1,000 people\n": ("# 1,000 people", None, None, None, None),
    "2020,Chad\n": ("2020", "Chad", None, None, None),
    "\n": (None,) * 5,
}


@pytest.mark.parametrize("line", ODD_LINES, ids=ascii)
def test_a_row_has_the_same_cells_wherever_it_lies(line):
    cells = ODD_LINES[line]
    assert grid(with_line(line, 9, rows=20)).cells.row(10) == cells
    for at in (9, 4_998, 4_999, DEEP, len(LINES)):  # The head ends after line 5,000.
        whole = grid(with_line(line, at)).whole
        text, typed = whole.as_text(), whole.typed(1, [3, 4], [0, 1, 2])
        assert (text.height, text.row(at + 1)) == (len(LINES) + 2, cells)
        assert typed.frame.equals(text[1:].cast({"3": pl.Float64, "4": pl.Float64}))


DAMAGE = {
    "2020,Chad,n,5,1,5\n": "has 6 cells where the header has 5",
    "2020;Chad;n;5;1\n": "has ';' between its cells",
    "2020;Chad;n;0,5;1,5,,\n": "has ';' between its cells",
    '2020,"Chad,n,5,1\n2020,Chad,n,6,1\n2020,Chad",n,7,1\n': "quotation mark is not closed",
}


@pytest.mark.parametrize("line", DAMAGE, ids=ascii)
@pytest.mark.parametrize("at", [9, DEEP, len(LINES) - 5])
def test_damage_is_named_by_its_true_row(line, at):
    with pytest.raises(DataError, match=f"row {at + 2}.*{DAMAGE[line]}"):
        grid(with_line(line, at)).whole.as_text()


def test_a_quote_that_is_never_closed_is_named_by_its_line():
    with pytest.raises(DataError, match=f"never closed, in line {DEEP + 2}"):
        grid(with_line('2020,"Chad,n,5,1\n')).whole.as_text()


def test_a_cut_in_the_last_row_is_refused():
    with pytest.raises(DataError, match=f"ends in the middle of row {len(LINES) + 2}"):
        grid(with_line("2020,Chad,n,5", len(LINES)))


@pytest.mark.parametrize("end", ["NA", "nan", "inf", "1 p", '"1,5"', "１", "1,5", "1,,x"])
def test_no_columns_are_typed_if_a_number_is_not_plain_or_a_row_is_long(end):
    assert grid(with_line(f"2020,Chad,n,5,{end}\n")).whole.typed(1, [4], [1]) is None


def test_the_sample_has_the_first_rows_the_last_and_some_from_all_over():
    found = grid(with_line(""))
    whole, head = found.whole.as_text(), found.whole.head_rows
    assert found.cells[:head].equals(whole[:head])
    assert found.cells[-100:].equals(whole[-100:])
    rows = found.cells["4"][1:].cast(pl.Float64)
    assert head < len(rows) < len(LINES)
    assert 0 < rows.diff().min() <= rows.diff().max() < len(LINES) / 20


def test_cells_of_several_lines_may_lie_anywhere_in_several_megabytes():
    rng = random.Random(1)
    notes = ["\n".join(["word " * 20] * rng.randint(1, 30)).strip() for _ in range(6_000)]
    whole = grid("age,note,lx\n" + "".join(f'1,"{note}",2\n' for note in notes)).whole
    assert whole.as_text()["1"][1:].to_list() == notes
    assert whole.typed(1, [2], [1]).frame["1"].to_list() == notes


TABLE = "population,sex,age,qx\n" + "".join(f"{{0}},male,{age},0.5\n" for age in range(60, 70))


def test_a_control_character_in_every_row_is_part_of_its_label(tmp_path):
    frame = outsurv.read(write(tmp_path, {"t.csv": TABLE.format("Ch\aad")}))
    assert frame["population"].to_list() == ["Ch\aad"] * 10


def test_text_that_is_taken_for_binary_has_the_character_named(tmp_path):
    with pytest.raises(DataError, match=r"is not text.* U\+0000 in line 2"):
        outsurv.read(write(tmp_path, {"t.csv": TABLE.format("Ch\0ad")}))


def test_a_stray_byte_of_a_code_page_garbles_no_other_label(tmp_path):
    content = TABLE.format("Zürich").encode() + "Zürich,male,70,1\n".encode("cp1252")
    with warning_of("UTF-8 but for some bytes, which were read as cp1252"):
        frame = outsurv.read(write(tmp_path, {"t.csv": content}))
    assert frame["population"].to_list() == ["Zürich"] * 11


def test_a_number_beyond_the_header_is_refused_though_every_row_ends_in_a_separator():
    lines = [line.replace("\n", ",\n") for line in LINES]
    lines[DEEP] = "2020,Chad,n,5,1,5\n"
    with pytest.raises(DataError, match=f"row {DEEP + 2} has 6 cells where the header has 5"):
        grid(HEADER + "".join(lines)).whole.as_text()


def test_random_rows_are_read_or_refused_alike_in_a_small_text_and_a_large():
    def outcome(text):
        try:
            found = grid(text)
            cells = found.whole.as_text() if found.whole else found.cells
        except DataError as error:
            return re.sub(r"row \d+", "row", str(error))
        return cells.width, cells.tail(2).rows()

    rng = random.Random(1)
    cells = ["", "", "", "1", "2", " ", '""', "#", ' "a,b"', '"1,2,3,4,5"', "1;2;3;4", "5;6"]
    # Long lines make a large text of few rows.
    padding = f"2000,Chad,{'n' * 10_000},5,1\n"
    for _ in range(60):
        row = ",".join(rng.choices(cells, k=rng.randint(1, 7))) + rng.choice(["\n", "\r\n"])
        assert outcome(HEADER + padding * 110 + row) == outcome(HEADER + padding * 5 + row), row


def test_a_file_that_changes_after_it_was_sampled_is_refused(tmp_path):
    (path,) = write(tmp_path, {"t.csv": with_line("")})
    whole = delimited.grid(path.read_bytes(), "t.csv", None, Log("t.csv"), path).whole
    assert whole.as_text().equals(grid(with_line("")).whole.as_text())
    path.write_text(with_line("", rows=DEEP))
    with pytest.raises(DataError, match="was changed while it was being read"):
        whole.as_text()
