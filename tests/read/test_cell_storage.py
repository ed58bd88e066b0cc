"""What a grid says of how a workbook stored its cells."""

from helpers.made_up_tables import write
from outsurv._read.formats import workbook
from outsurv._read.hints import Hints


def test_numbers_stored_as_text_are_told_from_true_numbers(tmp_path):
    rows = [
        ["text", "true", "text beside whole numbers", "text beside fractions", "words"],
        ["1.211", 1.211, "1.211", "1.211", "a"],
        ["950", 950, 950, 2.5, 3],
    ]
    (path,) = write(tmp_path, {"t.xlsx": {"one": rows}})
    (grid,) = workbook.sheets(str(path), path.read_bytes(), Hints())
    assert [grid.stored_as_text(i) for i in range(5)] == [True, False, True, False, False]
