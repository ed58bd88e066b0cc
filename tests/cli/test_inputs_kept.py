"""-o never replaces an input, however the input was named."""

import pytest
from helpers.made_up_tables import SEXES, table, text, write
from outsurv.cli import main


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = {sex: [["age", "lx"], *([r["x"], r["lx"]] for r in table(sex))] for sex in SEXES}
    write(tmp_path, {f"{sex}.csv": text(rows[sex]) for sex in SEXES})
    return tmp_path


@pytest.mark.parametrize("command", ["period", "table", "cohort"])
@pytest.mark.parametrize("source", ["*.csv", ".", "**/*", "mal?.csv"])
def test_table_that_a_pattern_or_folder_finds_is_not_replaced(command, source, folder, capsys):
    before = (folder / "male.csv").read_text()
    assert main([command, source, "-o", "male.csv"]) == 2
    assert "is an input" in capsys.readouterr().err
    assert (folder / "male.csv").read_text() == before


def test_table_that_only_a_hint_reveals_is_not_replaced(folder, capsys):
    write(folder, {"pay.csv": "town,income,n\nA,0,1\nA,5000,3\nB,0,1\nB,5000,1\n"})
    flags = "--group town --a A --b B --age income --value n --kind dx -o pay.csv"
    assert main(["compare", "p*.csv", *flags.split()]) == 2
    assert "is an input" in capsys.readouterr().err


def test_records_that_a_pattern_finds_are_not_replaced(folder, capsys):
    flags = "--deaths m*.csv --population f*.csv --group home -o female.csv"
    assert main(["subgroups", *flags.split()]) == 2
    assert "is an input" in capsys.readouterr().err


@pytest.mark.parametrize("command", ["period", "period --from-age all"])
@pytest.mark.parametrize("name", ["out.csv", "out.parquet", "out.xlsx", "out.json"])
def test_earlier_result_among_the_inputs_is_replaced_and_not_read(command, name, folder, capsys):
    for _ in range(2):
        assert main([*command.split(), ".", "-o", name]) == 0
    assert f"Skipped {name}" in capsys.readouterr().err
