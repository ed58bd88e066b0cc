"""XTbML, the Society of Actuaries' format."""

import random
import warnings

import outsurv
import pytest
from helpers.made_up_tables import warning_of
from outsurv import DataError, DataWarning

MALE, FEMALE = {60: 0.5, 61: 0.5, 62: 1}, {60: 0.25, 61: 1 / 3, 62: 1}
# Deaths are 2, 1, 1 and 1, 1, 2: of 16 pairs the male wins 3 and ties 5.
PHI = (3 + 5 / 2) / 16


def axis(name, first, last):
    return (
        f"<AxisDef><AxisName>{name}</AxisName><MinScaleValue>{first}</MinScaleValue>"
        f"<MaxScaleValue>{last}</MaxScaleValue></AxisDef>"
    )


def table(values, description="", by="Age", scaling=0, more=""):
    cells = "".join(f'<Y t="{age}">{value}</Y>' for age, value in values.items())
    return (
        f"<Table><MetaData><ScalingFactor>{scaling}</ScalingFactor>"
        f"<TableDescription>{description}</TableDescription>"
        f"{axis(by, min(values), max(values))}{more}</MetaData>"
        f"<Values><Axis>{cells}</Axis></Values></Table>"
    )


def two_way(second):
    return (
        f"<Table><MetaData>{axis('Age', 60, 61)}{axis(second, 1, 2)}</MetaData><Values>"
        '<Axis t="60"><Axis><Y t="1">0.1</Y><Y t="2">0.2</Y></Axis></Axis></Values></Table>'
    )


def document(name, *tables, description="", content=(78, "Annuitant Mortality")):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<XTbML><ContentClassification>'
        f'<ContentType tc="{content[0]}">{content[1]}</ContentType><TableName>{name}</TableName>'
        f"<TableDescription>{description}</TableDescription></ContentClassification>"
        f"{''.join(tables)}</XTbML>"
    )


def saved(folder, *documents, encoding="utf-8"):
    paths = [folder / f"t{number}.xml" for number in range(len(documents))]
    for path, text in zip(paths, documents, strict=True):
        path.write_text(text, encoding=encoding)
    return paths


def phi(paths, **hints):
    return outsurv.period(outsurv.read(paths, **hints))["phi"].to_list()


def coded_pair():
    return [
        document(
            f"Z{sex[0]}_95",
            table(values),
            description=f"Zürich (Z{sex[0]}_95) – {sex}. Minimum Age: 60. Maximum Age: {last}",
        )
        for sex, values, last in (("Male", MALE, 62), ("Female", FEMALE, 63))
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_pair_with_different_names_gives_the_phi_of_its_qx(tmp_path, encoding):
    paths = saved(tmp_path, *coded_pair(), encoding=encoding)
    assert outsurv.read(paths).columns == ["sex", "age", "qx"]
    assert phi(paths) == pytest.approx([PHI])


def test_a_declared_code_page_is_believed(tmp_path):
    pair = [text.replace("utf-8", "windows-1252") for text in coded_pair()]
    assert phi(saved(tmp_path, *pair, encoding="cp1252")) == pytest.approx([PHI])


def test_several_pairs_get_labels_that_tell_them_apart(tmp_path):
    others = [
        document("NZ 1990-1992 - Males, Smoker (NZ90M)", table(FEMALE)),
        document("NZ 1990-92 Females Smoker (NZ90F)", table(MALE)),
    ]
    result = outsurv.period(outsurv.read(saved(tmp_path, *coded_pair(), *others)))
    assert dict(result.select("population", "phi").rows()) == pytest.approx(
        {"Zürich": PHI, "NZ 1990-92 Smoker NZ90": 1 - PHI}
    )


def test_the_tables_of_one_file_keep_their_own_labels_and_ages(tmp_path):
    long = dict.fromkeys(range(40, 70), 0.1)
    short = dict.fromkeys(range(40, 60), 0.05)
    text = document("RP", table(short, "RP-Employee-Male"), table(long, "RP-Retiree-Male"))
    frame = outsurv.read(saved(tmp_path, text))
    assert dict(frame["population"].value_counts().rows()) == {"Employee": 20, "Retiree": 30}


@pytest.mark.parametrize(
    "tables",
    [
        [two_way("Duration"), table(MALE)],
        [two_way("Duration"), table(MALE, more=axis("Duration", 3, 3))],
        [table(FEMALE, "Minimum Select Age: 60"), table(MALE, "Minimum Ultimate Age: 60")],
    ],
)
def test_the_ultimate_table_is_taken_with_a_warning(tmp_path, tables):
    with pytest.warns(DataWarning, match="Took the ultimate table"):
        frame = outsurv.read(saved(tmp_path, document("VBT Male", *tables)))
    assert dict(frame.select("age", "qx").rows()) == MALE


def test_the_parts_of_an_abridged_table_are_joined(tmp_path):
    young = table({0: 0.1, 1: 0.04}, "Peru Males. Minimum Age: 0")
    old = table({5: 0.02, 10: 1}, "Peru, abridged, Males. Minimum Age: 5")
    frame = outsurv.read(saved(tmp_path, document("Peru Males", young, old)))
    assert frame.rows() == [("male", 0, 0.1), ("male", 1, 0.04), ("male", 5, 0.02), ("male", 10, 1)]


def test_values_that_fall_from_a_radix_are_survivors(tmp_path):
    males = document("Old Males", table({60: 1000, 61: 500, 62: 250}))
    females = document("Old Females", table({60: 1000, 61: 750, 62: 500}))
    assert phi(saved(tmp_path, males, females)) == pytest.approx([PHI])


def test_a_blend_is_of_both_sexes(tmp_path):
    frame = outsurv.read(saved(tmp_path, document("Table B (80% Male Blend)", table(MALE))))
    assert set(frame["sex"]) == {"total"}


def test_a_name_and_a_description_of_opposite_sexes_get_a_warning_whose_hint_works(tmp_path):
    paths = saved(tmp_path, document("X Female", table(MALE), description="X Male"))
    with pytest.warns(DataWarning, match=r"sex=\{'t0.xml': 'male'\}"):
        assert set(outsurv.read(paths)["sex"]) == {"female"}
    assert set(outsurv.read(paths, sex={"t0.xml": "male"})["sex"]) == {"male"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (document("AA", table(MALE), content=(22, "Projection Scale")), "'Projection Scale'"),
        (document("L", table(MALE), content=(5, "Termination Voluntary")), "'Termination Vol"),
        (document("Adjustment Factors", table(MALE)), "holds factors"),
        (document("S", two_way("Duration")), "select table with no ultimate"),
        (document("G", two_way("Year")), "a table by age and year"),
        (document("D", table(MALE, by="Duration")), "a table by duration"),
        (document("K", table(MALE, scaling=3)), "scaling factor 3"),
        (document("M", table(MALE, "Monthly rates")), "'Monthly'"),
        (document("N", table({60: 0.5, 61: "nan"})), "'nan' at age 61"),
        (document("O", table({60: 0.5, 61: 1.5})), "1.5 at age 61"),
        (document("E"), "no table in it"),
        (document("C", table(MALE))[:-30], "damaged or was not fully downloaded"),
        ('<!DOCTYPE XTbML [<!ENTITY a "b">]><XTbML>&a;</XTbML>', "has a DOCTYPE"),
        ("<XTbML>" + "<a>" * 100_000, "nested beyond the limit"),
        ("<XTbML>" + " " * 2**24, "more than the limit of 16 MB"),
        ('<?xml version="1.0"?><data/>', "XML, but not XTbML"),
        ("<data>\n<row>1</row></data>", "XML, but not XTbML"),
        ("<!-- -->" * 250 + "<data/>", "XML, but not XTbML"),
    ],
    ids=lambda value: value[-24:].strip(),
)
def test_what_is_no_mortality_table_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(DataError, match=message):
        outsurv.read(saved(tmp_path, text))


def test_a_damaged_file_gives_a_table_or_a_data_error(tmp_path):
    sound, chance = coded_pair()[0].encode(), random.Random(1)
    for _ in range(200):
        data = bytearray(sound)
        data[chance.randrange(len(data))] ^= 1 << chance.randrange(8)
        (tmp_path / "t.xml").write_bytes(data)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                assert outsurv.read(tmp_path / "t.xml").height
            except DataError as error:
                assert "t.xml" in str(error)
        assert all(w.category is DataWarning and "t.xml" in str(w.message) for w in caught)


def test_the_swiss_annuitants_give_their_phi(data):
    assert phi(data / "downloads/soa_xtbml") == pytest.approx([0.318116], abs=2e-5)


@pytest.mark.parametrize("labelled_by", ["attained age", "age at selection"])
def test_ultimate_rates_get_their_attained_ages(labelled_by, tmp_path):
    def qx(age):
        return 1e-4 * 1.1**age

    period, ages = 15, range(20, 61)
    cells = "".join(
        f'<Axis t="{age}"><Axis>'
        + "".join(f'<Y t="{year + 1}">{0.9 * qx(age + year)}</Y>' for year in range(period))
        + "</Axis></Axis>"
        for age in ages
    )
    axes = axis("Age", 20, 60) + axis("Duration", 1, period)
    select = f"<Table><MetaData>{axes}</MetaData><Values>{cells}</Values></Table>"
    shift = period if labelled_by == "attained age" else 0
    ultimate = table({age + shift: qx(age + period) for age in ages})
    with warning_of("Took the ultimate table", *["15 years were added"] * (not shift)):
        frame = outsurv.read(saved(tmp_path, document("Insured males", select, ultimate)))
    assert frame.select("age", "qx").rows() == [(age, qx(age)) for age in range(35, 76)]
