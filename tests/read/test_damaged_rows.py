"""Damage to a delimited file's rows is named by its place, however far down the file it lies."""

import outsurv
import pytest
from helpers.made_up_tables import SEXES, write

pytestmark = pytest.mark.filterwarnings("error")


class File:
    """Tables for so many years, with the line `at` near their end."""

    def __init__(self, years, folder):
        self.rows = [
            ("Norway", year, sex, age, 100_000 - 900 * age, (age + 1) / 1024)
            for year in range(2020 - years, 2020)
            for sex in SEXES
            for age in range(101)
        ]
        self.lines = ["population,year,sex,age,lx,deaths"]
        self.lines += [",".join(map(str, row)) for row in self.rows]
        self.at = len(self.lines) - 150
        self.folder = folder

    def read(self, end="\n"):
        frame = outsurv.read(write(self.folder, {"t.csv": "\n".join(self.lines) + end}))
        return frame.select("population", "year", "sex", "age", "lx", "deaths").rows()

    def is_refused(self, row, cause, end="\n"):
        with pytest.raises(outsurv.DataError, match=rf"row {row}\b.*{cause}") as error:
            self.read(end)
        return len(str(error.value)) < 500


# Python splits the first; polars most of the second; and the third is large enough for shortcuts.
@pytest.fixture(params=[2, 40, 150], ids=["small", "medium", "large"])
def file(request, tmp_path):
    return File(request.param, tmp_path)


def test_file_that_ends_inside_a_row_is_refused(file):
    assert file.read(end="") == file.rows
    file.lines[-1] = file.lines[-1].rpartition(",")[0]
    assert file.is_refused(len(file.lines), "cut short", end="")


@pytest.mark.parametrize("marks", [";.", ";,", "\t.", "|."])
def test_rows_with_another_separator_are_refused(marks, file):
    separator, decimal = marks
    for i in range(len(file.lines) - 101, len(file.lines)):
        file.lines[i] = file.lines[i].replace(",", separator).replace(".", decimal)
    assert file.is_refused(len(file.lines) - 100, "between its cells, where other rows have ','")


@pytest.mark.parametrize("separator", [";", "\t", " "])
def test_row_with_commas_among_others_is_refused(separator, file):
    with_commas = file.lines[file.at]
    file.lines = [line.replace(",", separator) for line in file.lines]
    file.lines[file.at] = with_commas
    assert file.is_refused(file.at + 1, "has ',' between its cells")


@pytest.mark.parametrize("apart", [1, 2, 10])
def test_rows_between_stray_quotation_marks_are_refused(apart, file):
    for i in (file.at, file.at + apart):
        file.lines[i] = f'"{file.lines[i]}'
    assert file.is_refused(file.at + 1, "quotation mark is not closed")


def test_rows_that_are_quoted_as_a_whole_are_read(file):
    """Excel saves them so, if it took the file for one column and the rows had quotes."""
    for i in range(file.at, file.at + 3):
        file.lines[i] = '"{}"'.format(file.lines[i].replace("Norway", '""Norway""'))
    assert file.read() == file.rows


@pytest.mark.parametrize(
    "note", ["Years: 2015, 2016, 2017, 2018, 2019, 2020", '"Sources:\n1, 2, 3, 4, 5, 6"', "1;2;3"]
)
def test_footnote_with_numbers_is_no_damage(note, file):
    file.lines += ["", note if '"' in note else f'"{note}"']
    assert file.read() == file.rows


@pytest.mark.parametrize("slip", ["x", "age", "?" * 5000], ids=["x", "age", "long"])
def test_slip_in_an_age_is_refused(slip, file):
    cells = file.lines[file.at].split(",")
    file.lines[file.at] = ",".join([*cells[:3], slip, *cells[4:]])
    assert file.is_refused(file.at + 1, "is not an age")


def test_long_damaged_cell_is_shown_in_part(file):
    file.lines[file.at] = file.lines[file.at].replace("ale", "?" * 5000)
    assert file.is_refused(file.at + 1, "is not a sex")
