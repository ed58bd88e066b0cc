"""The status: codes, words, value labels, and `death`."""

import warnings

import polars as pl
import pytest
from helpers.studies import EIGHT, EIGHT_PHI, with_status
from hypothesis import given
from hypothesis import strategies as st
from outsurv import DataError, DataWarning, follow_up


def phi(records, **options):
    return follow_up(records, **options)["phi"].item()


@pytest.mark.parametrize(
    "pair",
    [
        *[(1.0, 0.0), (True, False), ("1", "0"), ("1,0", "0,0"), ("TRUE", "false"), ("T", "F")],
        *[("yes", "no"), ("Y", "N"), (" Dead ", "ALIVE"), ("Deceased", "Living"), ("D", "A")],
        *[
            ("1:DECEASED", "0:LIVING"),
            ("Died of melanoma", "Lost to follow-up"),
            ("event", "censored"),
        ],
        *[
            ("dead", "not dead"),
            ("Not alive", "alive"),
            ("Event", "No event"),
            ("décédée", "vivante"),
        ],
        *[
            ("verstorben", "lebt"),
            ("ja", "nein"),
            ("WAHR", "FALSCH"),
            ("fallecido", "vivo"),
            ("sí", "no"),
        ],
        *[("óbito", "vivo"), ("overleden", "in leven"), ("död", "lever"), ("zmarł", "żyje")],
        *[("умер", "жив"), ("死亡", "生存"), ("사망", "생존"), ("V", "F"), ("M", "V")],
    ],
)
def test_the_usual_codes_and_words_are_understood(pair):
    assert phi(with_status(*pair)) == EIGHT_PHI


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["Unknown", "Dead", "Alive"])])
def test_categories_are_read_by_their_words(kind):
    assert phi(with_status("Dead", "Alive").cast({"died": kind})) == EIGHT_PHI


@pytest.mark.parametrize(
    ("dead", "alive"),
    [
        (2, 1),
        (1, 2),
        ("1", "2"),
        (0.5, 0),
        ("relapse", "well"),
        ("non-cancer death", "alive"),
        ("Dead", "1"),
    ],
)
def test_what_could_be_read_either_way_needs_death(dead, alive):
    records = with_status(dead, alive)
    with pytest.raises(DataError, match=r"does not show which value is a death.*\(--death "):
        follow_up(records, errors="null")
    assert phi(records, death=dead) == phi(records, death=[str(dead).upper()]) == EIGHT_PHI


def test_death_may_be_several_values_and_must_be_among_them():
    records = EIGHT.with_columns(
        died=pl.Series(["cancer", "stroke", "moved", "end", "cancer", *["end"] * 3])
    )
    assert phi(records, death={"cancer", "stroke"}) == EIGHT_PHI
    with pytest.raises(DataError, match="No record has died 'canser'; there is only 'cancer'"):
        follow_up(records, death="canser")
    with pytest.warns(DataWarning, match="No record has died 'fall'"):
        assert phi(records, death=["cancer", "stroke", "fall"]) == EIGHT_PHI


@pytest.mark.parametrize("name", ["censored", "CNSR", "is_alive", "Survived", "cens"])
def test_a_column_that_is_named_for_the_living_is_not_misread_in_silence(name):
    records = with_status(0, 1, name)
    with pytest.warns(DataWarning, match=r"its name suggests the opposite.*death=0"):
        follow_up(records, died=name)
    assert phi(records, died=name, death=0) == EIGHT_PHI
    assert phi(with_status(False, True, name), died=name, death=0) == EIGHT_PHI
    with pytest.raises(DataError, match="death='no'"):
        follow_up(with_status("no", "yes", name), died=name)
    assert phi(with_status("Dead", "Alive", name), died=name) == EIGHT_PHI


@pytest.mark.parametrize(
    "pair", [(1, None), (1.0, float("nan")), ("Dead", ""), ("yes", "NA"), (True, None)]
)
def test_a_status_that_is_empty_for_the_living_needs_death(pair):
    with pytest.raises(DataError, match=r"only deaths, and is empty in 5 rows.*death="):
        follow_up(with_status(*pair), errors="null")
    assert phi(with_status(*pair), death=pair[0]) == EIGHT_PHI


@pytest.mark.parametrize("missing", [None, "", "Unknown", "don't know", "inconnu"])
@pytest.mark.parametrize("death", [None, "dead"])
def test_a_missing_status_beside_the_living_is_left_out(missing, death):
    extra = pl.DataFrame([("male", 4, missing)], with_status("", "").schema, orient="row")
    found = follow_up(pl.concat([with_status("Dead", "Alive"), extra]), death=death)
    assert found["phi"].item() == EIGHT_PHI
    assert "1 row with no status is left out" in found["note"].item()


def test_empty_cells_that_outnumber_the_living_are_warned_of():
    records = EIGHT.with_columns(
        died=pl.Series(["a", "a", None, "moved", "a", None, None, "moved"])
    )
    with pytest.warns(DataWarning, match="empty in 3 rows"):
        follow_up(records, death="a")


@pytest.fixture(params=["dta", "sav"])
def labelled(request, tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")

    def write(records, labels):
        path = tmp_path / f"study.{request.param}"
        save = getattr(pyreadstat, f"write_{request.param}")
        save(records.to_pandas(), str(path), variable_value_labels={"died": labels})
        return path

    return write


@pytest.mark.parametrize(
    ("codes", "labels"),
    [
        ((0, 1), {0: "Dead", 1: "Living"}),
        ((1, 2), {1: "yes", 2: "no"}),
        ((1, 0), {0: "Alive", 1: "Dead", 9: "Unknown"}),
        ((1, 0), {9: "Unknown"}),
        ((1, 0), {1: "Dead"}),
        ((1, 0), {0: "Censored", 1: "Relapse"}),
    ],
)
def test_value_labels_are_understood(labelled, codes, labels):
    assert phi(labelled(with_status(*codes), labels)) == EIGHT_PHI


def test_death_names_a_code_or_its_label(labelled):
    unknown = pl.DataFrame({"sex": "male", "exit": 4, "died": 9}, EIGHT.schema)
    path = labelled(pl.concat([with_status(2, 1), unknown]), {1: "Well", 2: "Gone", 9: "Unknown"})
    with pytest.raises(DataError, match=r"holds 1 \(Well\), 2 \(Gone\)"):
        follow_up(path)
    assert phi(path, death=2) == phi(path, death="gone") == EIGHT_PHI


def test_labels_that_leave_the_codes_in_doubt_are_told(labelled):
    with pytest.raises(DataError, match="which value is a death"):
        follow_up(labelled(with_status(0, 1), {0: "Dead"}))
    with pytest.warns(DataWarning, match="labels of 'died' were not understood"):
        assert phi(labelled(EIGHT, {0: "Well", 1: "Gone"})) == EIGHT_PHI


WORDS = st.sampled_from(["dead", "alive", "no", "T", "1", "0", "2", "", "NA", "1,0", "nan", "not"])
TEXT = st.none() | WORDS | st.text(max_size=6)
CELLS = st.sampled_from(
    [TEXT, st.none() | st.floats(), st.none() | st.integers(-2, 3), st.none() | st.booleans()]
)


@given(CELLS.flatmap(lambda cell: st.tuples(st.lists(cell, min_size=8, max_size=8), cell | TEXT)))
def test_any_status_gives_a_result_or_a_message(drawn):
    cells, death = drawn
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            found = phi(EIGHT.with_columns(died=pl.Series(cells)), death=death)
        except DataError as error:
            assert "died" in str(error)
        else:
            assert found is None or 0 <= found <= 1
    assert all("died" in str(warning.message) for warning in caught)
