"""Real downloads that are hard to read: each gives its φ, and its saved layout gives its frame."""

import warnings

import outsurv
import polars as pl
import pytest
from helpers.made_up_tables import warning_of
from polars.testing import assert_frame_equal

#: Each φ was computed apart from outsurv, to this many digits from life tables and from rates.
TABLES, RATES = 2e-5, 0.002
COMMON_AGES, ABSENT, CODE_PAGE = "summed to common", "Absent age groups", "read as cp1252"
BY_NUMBERS, YEARS, RATIO = "rise as mortality does", "holds only years", "by their ratio"
#: The φ of each case and its tolerance; its table by the layout's keys; and the layout's warnings.
CASES = {
    "ssa_cohorts": (0.398432, TABLES, {"cohort": 1950}, []),
    "michoacan_lx": (0.403055, TABLES, {"year": 2019}, []),
    "denmark_lx": (0.403289, TABLES, {"year": 2018}, []),
    "cmi_92": (0.363727, TABLES, {}, []),
    "smokers": (0.400735, TABLES, {"smoker": "NF"}, []),
    "russia_rates": (0.3128, RATES, {"year": 2019, "region": 1100, "setting": "T"}, []),
    "japan_rates": (0.3449, RATES, {"year": 2018}, []),
    "wonder_causes": (0.359, RATES, {"year": 1978, "race": "White"}, []),
    "spain_causes": (0.3713, RATES, {"year": 2019, "education": "Superior"}, []),
    "denmark_towns": (0.3726, RATES, {"year": 2019, "population": "Copenhagen"}, [COMMON_AGES]),
    "nz_infoshare": (0.4152, RATES, {"year": 2019}, [COMMON_AGES]),
    "nz_regions": (
        0.4336,
        RATES,
        {"year": 2016, "population": "Auckland Region"},
        [ABSENT, CODE_PAGE],
    ),
    "michoacan_counts": (0.3774, RATES, {}, [COMMON_AGES, "summed as 0"]),
    "wpp2017_counts": (0.3804, RATES, {}, [COMMON_AGES]),
}
WITHOUT_LAYOUT = {
    "scotland_deciles": (0.384509, TABLES),
    "england_arrays": (0.4254, RATES),
    "german_states": (0.3959, RATES),
}
#: Each case's table by the keys of the guess, and the warnings of the guess.
GUESSED = {
    "ssa_cohorts": ({"cohort": 1950}, []),
    "michoacan_lx": ({"year": 2019}, [YEARS]),
    "denmark_lx": ({"year": 2018}, ["Left out the rows of 'Mortality of group"]),
    "cmi_92": (
        {"population": "A92", "group": "Durations 2+"},
        [BY_NUMBERS, "Nothing gives the sex"],
    ),
    "smokers": ({"group": "NF"}, [BY_NUMBERS, "by their initials"]),
    "russia_rates": ({"year": 2019, "Reg": 1100, "Group": "T"}, [BY_NUMBERS, "per 1,000,000"]),
    "japan_rates": ({"year": 2018}, [BY_NUMBERS, YEARS, "per 100,000"]),
    "scotland_deciles": ({"year": 2011, "decile": 1}, ["ISO 5218", "Left out the columns"]),
    "wonder_causes": ({"year": 1978, "Race": "White"}, []),
    "spain_causes": ({"year": 2019, "educ": "Superior"}, []),
    "denmark_towns": ({"year": 2019, "population": "Copenhagen"}, [COMMON_AGES, "mostly the same"]),
    "nz_infoshare": ({"year": 2019}, [COMMON_AGES]),
    "nz_regions": ({"year": 2016, "rc13desc": "Auckland Region"}, [ABSENT, CODE_PAGE, RATIO]),
    "michoacan_counts": ({"year": 2020}, [YEARS, "file's name", "'Total' was taken", COMMON_AGES]),
    "england_arrays": ({"population": "County Durham"}, [RATIO]),
    "german_states": ({"year": 2019, "population": "Bayern"}, [COMMON_AGES]),
}


def result_of(frame, keys):
    frame = frame.filter(**keys) if keys else frame
    if "cause" in frame.columns:
        frame = outsurv.pool(frame, "cause")
    return (outsurv.cohort if "cohort" in keys else outsurv.period)(frame)


@pytest.mark.parametrize("case", CASES)
def test_layout_gives_the_phi(case, data):
    phi, tolerance, keys, warned = CASES[case]
    with warning_of(*warned):
        frame = outsurv.read(data / "misread" / case, layout=data / f"misread/{case}.toml")
    assert result_of(frame, keys)["phi"].item() == pytest.approx(phi, abs=tolerance)


@pytest.mark.parametrize("case", GUESSED)
def test_guess_gives_the_phi(case, data):
    (phi, tolerance, *_), (keys, warned) = (CASES | WITHOUT_LAYOUT)[case], GUESSED[case]
    with warning_of(*warned):
        frame = outsurv.read(data / "misread" / case)
    assert result_of(frame, keys)["phi"].item() == pytest.approx(phi, abs=tolerance)


def test_deaths_of_five_years_are_not_set_beside_one_years_population_in_silence(data):
    with warning_of("deaths of 2010-2015 stand beside the population of 2010", YEARS, COMMON_AGES):
        outsurv.read(data / "misread/wpp2017_counts/*_MALE.csv")


def test_population_at_the_years_end_gives_its_phi_and_no_false_note(data):
    with warning_of(COMMON_AGES):
        frame = outsurv.read(data / "misread/german_states", counted="end")
    result = result_of(frame, {"year": 2019, "population": "Bayern"})
    assert result.select("phi", "note").row(0) == (pytest.approx(0.3950, abs=5e-4), None)


def test_causes_under_their_own_heading_are_decomposed(data):
    frame = outsurv.read(data / "misread/wonder_causes").filter(Race="White")
    parts = outsurv.decompose(frame, 1968, 1978).filter(pl.col("cause").str.contains("circulatory"))
    assert parts["contribution"].sum() == pytest.approx(0.0021, abs=5e-5)


def test_wonder_keeps_its_year_code_and_says_that_a_year_is_partial(data):
    with warning_of("'2022 .provisional and partial.' is partial", "suppressed"):
        frame = outsurv.read(data / "downloads/wonder_race")
    assert frame["Year Code"].equals(frame["year"])


def real_sources(data):
    slow = ("nz_cohort", "wpp2017_counts")
    unread = ("acs_sample", "finland_rdata", "EXPECTED.tsv", *slow)
    folders = [p for top in ("downloads", "misread") for p in (data / top).iterdir() if p.is_dir()]
    return sorted(p for p in (*folders, *(data / "offices").iterdir()) if p.name not in unread)


@pytest.mark.parametrize("part", range(4))
def test_saved_layout_gives_the_frame_that_was_guessed(part, data, tmp_path):
    for source in real_sources(data)[part::4]:
        outsurv.inspect(source).save(tmp_path / "layout.toml")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            guessed = outsurv.read(source)
            said = len(caught)
            assert_frame_equal(
                outsurv.read(source, layout=tmp_path / "layout.toml"), guessed, check_exact=True
            )
        # What the user has stated needs no more warnings than the guess did.
        assert len(caught) <= 2 * said, source
