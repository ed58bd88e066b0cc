"""What each line of a layout does, and what is said of a wrong one."""

import random
import re
import shlex
import time
import warnings
from pathlib import Path

import outsurv
import polars as pl
import pytest
from helpers.made_up_tables import ABRIDGED, SEXES, band, pairs, table, text, warning_of, write
from outsurv.cli import main
from polars.testing import assert_frame_equal

STORED = Path(__file__).with_name("layout_v1")
STORED_FILES = sorted(STORED.glob("*.csv"))
TABLE = (
    "Life table,,,\nRegion,Age,Men,Women\nNorth,0,100,100\n,1,90,95\nSouth,0,100,100\n,1,80,85\n"
)
LINES = {
    "values": '"C3"',
    "quantity": '"lx"',
    "age": '{ column = "Age" }',
    "sex": "{ row = 2 }",
    "region": '{ column = "#A" }',
}


def layout(*tables):
    """Each table is its lines by name; the first line of the first is line 3."""
    blocks = ["[[table]]\n" + "".join(f"{n} = {v}\n" for n, v in t.items() if v) for t in tables]
    return outsurv.Layout("version = 1\n" + "".join(blocks))


def read(folder, content=TABLE, hints=None, **lines):
    files = content if isinstance(content, dict) else {"t.csv": content}
    return outsurv.read(write(folder, files), layout=layout(LINES | lines), **(hints or {}))


def test_stored_layout_of_format_1_gives_its_frame():
    frame = outsurv.read(STORED_FILES, layout=STORED / "layout.toml")
    assert frame.columns == ["year", "country", "region", "sex", "age", "deaths", "exposure"]
    assert set(frame.select("country", "region").rows()) == {("Ruritania", "north")}
    assert sorted(frame.drop("country", "region").rows()) == [
        (2019, "female", 0, 12, 11_000),
        (2019, "female", 60, 170, 5_000),
        (2019, "male", 0, 30, 11_000),
        (2019, "male", 60, 220, 4_000),
        (2020, "female", 0, 14, 12_000),
        (2020, "female", 60, 180, 7_000),
        (2020, "male", 0, 32, 13_000),
        (2020, "male", 60, 240, 5_000),
    ]


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ('"C3"', [100, 90, 100, 80, 100, 95, 100, 85]),
        ('"C3:C"', [100, 90, 100, 80]),
        ('"D3:D4"', [100, 95]),
        ('"c5:d999"', [100, 80, 100, 85]),
        ('"D3:D4,C3:C4"', [100, 90, 100, 95]),
    ],
)
def test_range_takes_its_cells(values, wanted, tmp_path):
    assert read(tmp_path, values=values, header="2")["lx"].to_list() == wanted


@pytest.mark.parametrize(
    ("lines", "wanted"),
    [
        ({"values": '"C4:C4"'}, ["North"]),
        ({"values": '["Men"]'}, ["North", None, "South"]),
        ({"values": '["Men"]', "region": '{ column = "Region", fill = true }'}, ["North", "South"]),
        ({"values": '"C3:C4"', "region": '{ column = "#A", fill = false }'}, ["North", None]),
    ],
)
def test_empty_label_repeats_the_one_before_except_under_headings(lines, wanted, tmp_path):
    frame = read(tmp_path, TABLE.rpartition(",1,80")[0], header="2", **lines)
    assert frame["region"].unique(maintain_order=True).to_list() == wanted


@pytest.mark.parametrize(
    ("pattern", "label", "wanted"),
    [
        ("{}_*", "a_b_c", "a"),
        ("*_{}", "a_b_c", "c"),
        ("r_{}9*", "r_dths9716_r9", "dths"),
        ("(*) {} [x]", "(1) a.b [x]", "a.b"),
        ("a*", "abc", "abc"),
    ],
)
def test_pattern_takes_the_shortest_part(pattern, label, wanted, tmp_path):
    content = TABLE.replace("North", label)
    frame = read(tmp_path, content, region=f'{{ column = "#A", pattern = "{pattern}" }}')
    assert set(frame["region"]) == {wanted}


def test_keep_and_drop_come_after_the_pattern_and_before_the_labels(tmp_path):
    field = '{ column = "#A", pattern = "{}th", %s, labels = { Nor = "N", Sou = "S" } }'
    assert set(read(tmp_path, region=field % 'keep = ["Sou"]')["region"]) == {"S"}
    assert set(read(tmp_path, region=field % 'drop = ["Sou"]')["region"]) == {"N"}


def test_key_can_have_the_name_of_a_setting(tmp_path):
    for lines in ({"unit": '{ column = "#A" }'}, {"other": '{ column = "#A", as = "unit" }'}):
        assert set(read(tmp_path, region=None, **lines)["unit"]) == {"North", "South"}


def test_headings_name_the_quantities_if_no_line_does(tmp_path):
    content = "Age,Deaths,Population\n0,1,900\n70,30,1000\n"
    lines = dict.fromkeys(("quantity", "sex", "region")) | {"values": '["Deaths", "Population"]'}
    assert read(tmp_path, content, **lines).columns == ["age", "deaths", "exposure"]


def test_nothing_is_guessed_beside_a_layout(tmp_path):
    frame = read(tmp_path, {"Peru women 2020.csv": TABLE}, values='"C3:C"', sex=None)
    assert frame.columns == ["region", "age", "lx"]


def test_sheets_and_files_are_chosen_by_patterns_and_give_labels(tmp_path):
    rows = [line.split(",") for line in TABLE.splitlines()]
    book = {"Y2019": rows, "Y2020": rows, "Notes": [["Made up"]]}
    files = {"a_Peru.xlsx": book, "a_Chad.xlsx": book, "b.xlsx": book}
    lines = {"file": '"a_*"', "sheet": '"Y????"', "year": '{ name = "sheet" }'}
    with warning_of("Skipped b.xlsx"):
        frame = read(tmp_path, files, **lines, population='{ name = "file", pattern = "a_{}" }')
    tables = frame.select("population", "year").unique().rows()
    assert sorted(tables) == [("Chad", 2019), ("Chad", 2020), ("Peru", 2019), ("Peru", 2020)]


def test_sheet_that_a_table_does_not_fit_is_named(tmp_path):
    book = {"Data": [line.split(",") for line in TABLE.splitlines()], "Notes": [["Made up"]]}
    with warning_of("Skipped t.xlsx, sheet 'Notes'"):
        assert read(tmp_path, {"t.xlsx": book}).height == 8


def test_frame_from_parquet_has_its_names_in_row_1(tmp_path):
    frame = pl.DataFrame({"sex": "male", "age": [0, 1], "lx": [9.0, 8.0], "other": [9.0, 7.0]})
    frame.write_parquet(tmp_path / "t.parquet")
    lines = {"values": '["other"]', "quantity": '"lx"', "age": '{ column = "age" }'}
    assert outsurv.read(tmp_path / "t.parquet", layout=layout(lines)).rows() == [(0, 9), (1, 7)]


COUNTS = {"values": '["deaths", "exposure"]', "age": '{ column = "age" }'}


def summed(folder, key, rows, *warned):
    (path,) = write(folder, {"t.csv": text([[key, "age", "deaths", "exposure"], *rows])})
    lines = COUNTS | {key: f'{{ column = "{key}" }}', "sum": f'["{key}"]'}
    with warning_of(*warned):
        return outsurv.read(path, layout=layout(lines)).rows()


def test_sum_leaves_out_totals(tmp_path):
    rows = [["a", 70, 10, 500], ["b", 70, 20, 700], ["Insgesamt", 70, 30, 1200]]
    assert summed(tmp_path, "town", rows) == [(70, 30, 1200)]


def test_sum_counts_a_repeated_population_once(tmp_path):
    rows = [["a", 70, 10, 900], ["b", 70, 20, 900], ["All causes", 70, 30, 900]]
    assert summed(tmp_path, "cause", rows) == [(70, 30, 900)]
    assert summed(tmp_path, "chapter", rows, "counted once") == [(70, 30, 900)]


def test_sum_reports_a_total_that_its_parts_miss_or_that_no_word_marks(tmp_path):
    parts = [["a", 70, 10, 500], ["b", 70, 20, 700]]
    assert summed(tmp_path, "town", [*parts, ["Total", 70, 40, 1300]], "75.0%") == [(70, 30, 1200)]
    summed(tmp_path, "town", [*parts, ["Spain", 70, 30, 1200]], "'Spain' are the sum")


def test_sum_of_each_months_whole_population_is_reported(tmp_path):
    summed(tmp_path, "month", [[m, 70, 5, 1000 + m] for m in range(1, 13)], "exposure = 12")


def test_sum_with_a_missing_part_is_missing(tmp_path):
    rows = [["a", 70, "..", 500], ["b", 70, 20, 700], ["a", 80, 5, 50], ["b", 80, 6, 60]]
    assert summed(tmp_path, "town", rows, "lack a part") == [(70, None, None), (80, 11, 110)]


def test_sum_takes_empty_cells_for_none_where_no_zero_is_written(tmp_path):
    rows = [["a", 70, "", 50], ["b", 70, 1, 70]]
    assert summed(tmp_path, "town", rows, "summed as 0") == [(70, 1, 120)]


def test_unlike_age_groups_are_not_summed(tmp_path):
    with pytest.raises(outsurv.DataError, match="from age 85 is not the same for each 'town'"):
        summed(tmp_path, "town", [["a", "85+", 9, 50], ["b", "85-89", 9, 70]])


@pytest.mark.parametrize(
    ("counted", "year", "lacking"), [("start", 2019, 2020), ("end", 2020, 2019)]
)
@pytest.mark.parametrize("by", ["layout", "hint"])
def test_counted_population_gives_the_mean_of_the_years_two_ends(
    counted, year, lacking, by, tmp_path
):
    rows = [[y, age, 30, n] for y, n in ((2019, 1000), (2020, 1200)) for age in (0, 70)]
    (path,) = write(tmp_path, {"t.csv": text([["year", "age", "deaths", "exposure"], *rows])})
    lines = COUNTS | {"year": '{ column = "year" }', "counted": f'"{counted}"'}
    with warning_of(f"no exposure for {lacking}"):
        frame = outsurv.read(
            path, **{"layout": layout(lines)} if by == "layout" else {"counted": counted}
        )
    assert dict(frame.select("year", "exposure").rows()) == {year: 1100, lacking: None}


WRONG = {
    "heading": ({"age": '{ column = "Aeg" }'}, 5, "Did you mean 'Age'"),
    "heading in another row": ({"values": '"C4"'}, 5, "write header = 2"),
    "listed heading": ({"values": '["Menn"]', "header": "2"}, 3, "Did you mean 'Men'"),
    "option": ({"sex": "{ rwo = 2 }"}, 6, "Did you mean 'row'"),
    "two places": ({"sex": '{ row = 2, column = "#A" }'}, 6, "just one of"),
    "setting": ({"pre": "1000"}, 8, "Did you mean 'per'"),
    "list setting": ({"summ": '["region"]'}, 8, "Did you mean 'sum'"),
    "field": ({"age": None, "agee": '{ column = "Age" }'}, 7, "Did you mean 'age'"),
    "no range": ({"values": '"C3:"'}, 3, "no range"),
    "unknown quantity": ({"quantity": '"exposur"'}, 4, "Did you mean 'exposure'"),
    "open line": ({"quantity": '"?"'}, 4, "still open"),
    "no quantity": ({"quantity": None}, 2, "no line for quantity"),
    "file": ({"file": '"tt.csv"'}, 8, "Did you mean 't.csv'"),
    "sheet": ({"sheet": '"Data"'}, 8, "No sheet is named 'Data'"),
    "keep": ({"region": '{ column = "#A", keep = ["North", "Suoth"] }'}, 7, "mean 'South'"),
    "drop": ({"region": '{ column = "#A", drop = ["north"] }'}, 7, "Did you mean 'North'"),
    "labels": ({"sex": '{ row = 2, labels = { Mne = "male" } }'}, 6, "Did you mean 'Men'"),
    "pattern": ({"region": '{ column = "#A", pattern = "x{}" }'}, 7, "matches no label.*'North'"),
    "range": ({"values": '"C30"'}, 3, "ends at D6"),
    "column": ({"region": '{ column = "#Z" }'}, 7, "its last is D"),
    "row": ({"sex": "{ row = 99 }"}, 6, "only 6 rows"),
    "empty cell": ({"year": '{ cell = "B1" }'}, 8, "row 1, column B is empty"),
    "no ages": ({"age": '{ column = "#A" }'}, 5, "No label is an age.*'North'"),
    "no sex": ({"sex": '{ column = "#A" }', "values": '"C3:C"'}, 6, "'North' is not a sex"),
    "no year": ({"year": '{ column = "#A" }'}, 8, "'North' is not a year"),
    "no numbers": ({"values": '"A3:A"', "sex": None}, 3, "'North' is not a number"),
    "columns alike": ({"sex": None}, 3, "column D repeats lx"),
    "rows alike": ({"region": None}, 2, "is repeated with different values"),
    "sum of no key": ({"sum": '["regoin"]'}, 8, "Did you mean 'region'"),
    "sum of survivors": ({"sum": '["region"]'}, 8, "Only counts can be summed"),
    "counted": ({"counted": '"begin"'}, 8, "counted cannot be 'begin'"),
    "per": ({"per": "0"}, 8, "positive number"),
    "encoding": ({"encoding": '"nope"'}, 8, "no encoding"),
    "key like a field": ({"yaer": '{ column = "#A" }'}, 8, "Did you mean 'year'"),
    "hint": ({"skip": "1"}, 8, "is a hint"),
    "option outside": ({"fill": "false"}, 8, "inside a field's braces"),
    "letter": ({"region": '{ column = "A" }'}, 7, 'write "#A"'),
    "per of nothing": ({"per": "{ mx = 1000 }"}, 8, "has no mx, but lx"),
    "bare text": ({"quantity": "lx"}, 4, "not TOML"),
    "repeated line": ({"sex ": "{ row = 2 }"}, 8, "not TOML"),
    "key like a pattern": ({'"^a$"': '{ column = "#A" }'}, 8, "for a pattern"),
}


@pytest.mark.parametrize("case", WRONG)
def test_wrong_line_is_named_with_what_may_be_meant(case, tmp_path):
    lines, number, advice = WRONG[case]
    with pytest.raises(outsurv.DataError, match=f"^The layout, line {number}: .*{advice}"):
        read(tmp_path, **lines)


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("version = 2", "a later outsurv"),
        ("[[table]]", "version = 1"),
        ("version = 1", "two brackets"),
    ],
)
def test_layout_of_another_version_or_without_tables_is_refused(content, fault, tmp_path):
    path, wrong = write(tmp_path, {"t.csv": TABLE, "wrong.toml": content})
    with pytest.raises(outsurv.DataError, match=f"wrong.toml, line 1: .*{fault}"):
        outsurv.read(path, layout=wrong)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_layout_is_read_as_notepad_saves_it(encoding, tmp_path):
    saved = str(layout(LINES)).replace("\n", "\r\n").encode(encoding)
    path, own = write(tmp_path, {"t.csv": TABLE, "layout.toml": saved})
    assert outsurv.read(path, layout=own).height == 8


def test_hints_edit_a_layout(tmp_path):
    hints = {"year": 2020, "sex": {"Men": "total"}, "columns": {"Region": "population"}}
    frame = read(tmp_path, hints=hints)
    assert frame.select("population", "year", "sex").row(0) == ("North", 2020, "total")
    edited = outsurv.inspect(tmp_path / "t.csv", layout=layout(LINES), **hints)
    assert_frame_equal(outsurv.read(tmp_path / "t.csv", layout=edited), frame)


@pytest.mark.parametrize(
    "hints",
    [
        {"sex": "male"},
        {"year": {"other.csv": 2020}},
        {"per": 1000},
        {"sheet": "Data"},
        {"counted": "end"},
        {"cohort": True},
    ],
    ids=str,
)
@pytest.mark.parametrize("stated", [True, False])
def test_hint_that_has_no_effect_is_named(hints, stated, tmp_path):
    (path,) = write(tmp_path, {"t.csv": TABLE.replace("Life table", "Survivors")})
    with warning_of(f"^{next(iter(hints))}=.*had no effect"):
        assert outsurv.read(path, layout=layout(LINES) if stated else None, **hints).height == 8


def test_failed_guess_names_the_command_whose_layout_needs_only_its_open_lines(tmp_path, capsys):
    rows = [["Age", "Men", "Women"], *([band(m), m["mx"], f["mx"]] for m, f in pairs(ABRIDGED))]
    (path,) = write(tmp_path, {"my table.csv": text(rows)})
    assert main(["period", str(path)]) == 1
    *command, name = shlex.split(re.search("`outsurv (.*)`", capsys.readouterr().err)[1])
    saved = tmp_path / name
    assert main([*command, str(saved)]) == 0
    assert [line for line in saved.read_text().splitlines() if '"?"' in line] == ['quantity = "?"']
    assert "# OPEN: what the numbers are" in saved.read_text()
    saved.write_text(saved.read_text().replace('"?"', '"mx"'))
    capsys.readouterr()
    assert main(["table", str(path), "--layout", str(saved), "--format", "csv"]) == 0
    found = pl.read_csv(capsys.readouterr().out.encode())
    for sex in SEXES:
        assert found.filter(sex=sex)["mx"].to_list() == [r["mx"] for r in table(sex, ABRIDGED)]


def test_line_that_gave_an_error_is_marked(tmp_path):
    (path,) = write(
        tmp_path, {"t.csv": "Sex,Age,lx\nGents,0,9\nGents,1,8\nLadies,0,9\nLadies,1,7\n"}
    )
    shown = str(outsurv.inspect(path))
    assert re.search(r"# OPEN: (.|\n#)*'Gents' is not a sex(.|\n#)*\nsex = ", shown)


def test_text_from_a_file_stays_text_in_its_layout(tmp_path):
    odd = 'a"b\\c # d\nversion = 2\x1b[0m'
    rows = [["Age", "lx", "sheet"], *([x, 9 - x, label] for label in (odd, "b") for x in (0, 1))]
    path = tmp_path / "t [1].csv"
    pl.DataFrame(rows[1:], rows[0], orient="row").rename({"lx": f"lx\n{odd[:9]}"}).write_csv(path)
    shown = outsurv.inspect(path)
    assert "\x1b" not in str(shown)
    assert_frame_equal(outsurv.read(path, layout=shown), outsurv.read(path))


@pytest.mark.parametrize(
    "lines",
    [
        {"values": '"C3:ZZZ999999999"'},
        {"values": '"' + ",".join(["C3:D"] * 20_000) + '"'},
        {"region": '{ column = "#A", pattern = "' + "*a" * 90 + '{}b" }'},
        {"file": '"' + "*a" * 200 + 'b"'},
        {"region": "[" * 5_000},
    ],
    ids=["range", "many ranges", "pattern", "file", "nesting"],
)
def test_range_or_pattern_cannot_take_long(lines, tmp_path):
    start = time.process_time()
    with warnings.catch_warnings(record=True):
        try:
            assert (
                read(
                    tmp_path, {"a" * 200 + ".csv": TABLE.replace("North", "a" * 20_000)}, **lines
                ).height
                == 8
            )
        except outsurv.DataError as error:
            assert str(error).startswith("The layout")
    assert time.process_time() - start < 20  # It would take years if the work were exponential.


def test_tables_cannot_multiply_a_file(tmp_path):
    (path,) = write(tmp_path, {"t.csv": TABLE})
    with pytest.raises(outsurv.DataError, match="over 8 times"):
        outsurv.read(path, layout=layout(*(LINES | {"copy": i} for i in range(1, 100))))


JUNK = [
    *('""', '"?"', '"*"', '"{}"', '"#A"', '"#ZZ"', '"A1"', '"B2:A1"', '"age"', '"year"', '"file"'),
    *("0", "1", "2", "-1", "99999999999", "1.5", "nan", "true", "[]", "{}", "[[1]]", "1979-05-27"),
    *('["age"]', '["sex"]', '["year", "year"]', '"hmd"', '"cause"', '"deaths"', '"^.*$"'),
    *("{ row = 1 }", '{ column = "#A" }', '{ name = "sheet" }', '{ cell = "A1", key = false }'),
]
NAMES = (
    "age sex year cohort cause quantity values header sum counted per tidy ordered format territory"
)


def mutated(chance, lines):
    lines = list(lines)
    for _ in range(chance.randint(1, 3)):
        at, kind = chance.randrange(2, len(lines)), chance.random()
        values = list(re.finditer(r'"[^"]*"|\b\d+\b|\{.*\}|\[.*\]', lines[at]))
        if kind < 0.5 and values:
            start, end = chance.choice(values).span()
            lines[at] = lines[at][:start] + chance.choice(JUNK) + lines[at][end:]
        elif kind < 0.7:
            lines[at] = re.sub(r"^\w+", chance.choice(NAMES.split()), lines[at])
        elif kind < 0.85:
            lines.insert(at, f"{chance.choice(NAMES.split())} = {chance.choice(JUNK)}")
        else:
            del lines[at]
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(8))
def test_any_layout_gives_a_frame_or_a_clear_error(seed):
    chance, lines = random.Random(seed), (STORED / "layout.toml").read_text().splitlines()
    for _ in range(25):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                frame = outsurv.read(STORED_FILES, layout=outsurv.Layout(mutated(chance, lines)))
                assert "age" in frame.columns
            except outsurv.DataError as error:
                assert re.search(r"The layout, line \d+|\.csv", str(error))
        assert all(warning.category is outsurv.DataWarning for warning in caught)


def test_layout_may_lie_in_the_folder_that_it_reads(tmp_path):
    write(tmp_path, {"t.csv": TABLE})
    layout(LINES).save(tmp_path / "layout.toml")
    assert outsurv.read(tmp_path, layout=tmp_path / "layout.toml").height == 8


def test_slip_beside_an_age_that_is_written_once_is_refused(tmp_path):
    content = "Age,Region,lx\n0,North,100\n,South,1oo\n1,North,90\n,South,80\n"
    with pytest.raises(outsurv.DataError, match=r"row 3, column C .* '1oo' is not a number"):
        read(tmp_path, content, values='"C2"', sex=None, region='{ column = "Region" }')
