"""Tables and matrices fit the terminal, and lose no word of a label."""

import random

import polars as pl
import pytest
from outsurv.cli import main
from rich.cells import cell_len

PAIR = pl.DataFrame(
    {"sex": ["male"] * 3 + ["female"] * 3, "age": [0, 1, 2] * 2, "dx": [2, 1, 1, 1, 1, 2]}
)


@pytest.fixture
def shown(capsys, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")

    def call(keys, command, *flags):
        path = tmp_path / "in.parquet"
        pl.DataFrame(keys).join(PAIR, how="cross").write_parquet(path)
        assert main([command, str(path), "--format", "table", *flags]) == 0
        text = capsys.readouterr().out
        assert max(map(cell_len, text.splitlines())) <= 80
        return text

    return call


@pytest.mark.parametrize("seed", range(12))
def test_labels_of_any_length_fit_and_every_phi_is_shown(seed, shown):
    draw = random.Random(seed)
    count = draw.randint(2, 14)
    words = ["of", "Islander", "北海道札幌市", "x" * 90, "Native"]
    labels = [f"L{n} " + " ".join(draw.choices(words, k=draw.randint(1, 9))) for n in range(count)]
    keys = {"origin of the person": labels}
    matrix = shown(keys, "subgroups", "--group", *keys)
    rows = shown(keys, "subgroups", "--group", *keys, "--measure", "ex")
    # Of 16 pairs, the man outlives the woman in 3 and ties in 5.
    assert matrix.count("34.4%") == rows.count("34.4%") == count**2
    assert shown(keys, "period").count("34.4%") == count


def test_a_matrix_of_long_labels_numbers_its_columns(shown):
    labels = [f"{name} people, alone or in combination" for name in ("Blue", "Green", "Red")]
    text = shown({"Single Race 6": labels}, "subgroups", "--group", "Single Race 6")
    assert "(2) Green people, alone or in combination  34.4%  34.4%  34.4%" in text
    assert "6_a" not in text


def test_more_keys_than_fit_side_by_side_are_shown_row_by_row(shown):
    keys = {f"characteristic_{letter}": ["first kind", "second kind"] for letter in "abcdefghij"}
    text = shown(keys, "period", "--by", ",".join(keys))
    assert "characteristic_j: second kind" in text and text.count("phi: 34.4%") == 2
