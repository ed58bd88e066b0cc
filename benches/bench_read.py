"""Reading the HMD's period life tables beside pandas, and a large CSV beside polars."""

import sys
import tempfile
import time
import warnings
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import outsurv
import pandas as pd
import polars as pl

from benches.harness import Row, best_times, data_folder, extra_memory, faster, under, within


def with_pandas(paths):
    return [pd.read_csv(path, sep=r"\s+", skiprows=2, na_values=".") for path in paths]


def un_tables(places):
    """Complete life tables in the columns of the UN's CSV: 2.6 MB for each place."""
    keys = np.meshgrid(range(places), range(1950, 2024), (1, 2), range(101), indexing="ij")
    place, year, sex, age = (key.reshape(-1, 101) for key in keys)
    level = 1 + place % 50 / 50 + (2024 - year) / 100
    mx = np.minimum(level * (2e-4 + (7 - 2 * sex) * 1e-5 * np.exp(0.095 * age)), 0.9)
    qx = np.where(age == 100, 1, mx / (1 + mx / 2))
    lx = 1e5 * np.cumprod(np.where(age == 0, 1, np.roll(1 - qx, 1, axis=1)), axis=1)
    lived = lx * qx / mx
    left = lived[:, ::-1].cumsum(axis=1)[:, ::-1]
    codes = {"SortOrder": place, "LocID": place, "ISO3_code": np.char.add("A", place.astype(str))}
    codes |= {"ISO2_code": codes["ISO3_code"], "SDMX_code": place, "LocTypeID": 4}
    codes |= {"LocTypeName": "Country/Area", "ParentID": 900 + place % 20}
    labels = {"Location": np.char.add("Country ", place.astype(str)), "VarID": 2}
    labels |= {"Variant": "Medium", "Time": year, "MidPeriod": year + 0.5, "SexID": sex}
    labels |= {"Sex": np.where(sex == 1, "Male", "Female")}
    labels |= {"AgeGrp": np.where(age == 100, "100+", age.astype(str)), "AgeGrpStart": age}
    labels |= {"AgeGrpSpan": np.where(age == 100, -1, 1)}
    values = {"mx": mx, "qx": qx, "px": 1 - qx, "lx": lx, "dx": lx * qx, "Lx": lived}
    values |= {"Sx": 1 - qx, "Tx": left, "ex": left / lx, "ax": np.where(age == 100, 1 / mx, 0.5)}
    values = {name: v.round(8 if v.max() <= 1 else 3) for name, v in values.items()}
    columns = (codes | labels | values).items()
    return pl.DataFrame(
        {name: np.broadcast_to(cells, age.shape).ravel() for name, cells in columns}
    )


def as_downloaded(tables):
    """With the accents, quoted commas and empty cells of the UN's files, in one place in ten."""
    place, name = pl.col("LocID") % 10, pl.col("Location")
    accented = pl.when(place == 1).then(name + " d'Ivoire et Türkiye")
    tables = tables.with_columns(
        pl.when(place != 2).then(pl.col("ISO3_code", "ISO2_code")).name.keep(),
        Location=accented.when(place == 2).then(name + ", and islands").otherwise(name),
    )
    return tables.insert_column(2, pl.when(place == 3).then(pl.lit("2,3")).alias("Notes"))


def large_csv(what, tables, **form):
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "tables.csv"))
        tables.write_csv(path, **form)
        frame = outsurv.read(path)
        values = frame.columns[frame.columns.index("age") + 1 :]
        assert {"mx", "qx", "lx", "dx", "Lx", "ex", "ax"} <= set(values)
        assert frame.select(values).equals(tables.select(values))
        del frame
        ours, peer = best_times(
            lambda: outsurv.read(path),
            lambda: pl.read_csv(path, schema_overrides={"AgeGrp": pl.String}),
            repeats=5,
            clock=time.process_time,
        )
        yield within(f"read {what}, CPU", ours, "polars.read_csv", peer, at_most=2)
        if sys.platform == "linux":
            ours = extra_memory("from outsurv import read", f"read({path!r})")
            peer = extra_memory(
                "import polars as pl",
                f"pl.read_csv({path!r}, schema_overrides=dict(AgeGrp=pl.String))",
            )
            yield Row(
                f"read {what}, peak memory",
                f"{ours / 1e6:.0f} MB",
                f"polars.read_csv: {peer / 1e6:.0f} MB",
                f"{ours / peer:.2f}× its memory",
                "≤ 1.5×",
                ours <= 1.5 * peer,
            )


def ages_across_columns():
    """Russia's rates by region: 3.8 MB, with a column for each age."""
    folder = data_folder() / "misread/russia_rates"
    for what, hints in (
        ("from its layout", {"layout": folder.with_suffix(".toml")}),
        ("guessed", {}),
    ):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", outsurv.DataWarning)
            assert outsurv.read(folder, **hints)["age"].n_unique() == 101
            (ours,) = best_times(
                partial(outsurv.read, folder, **hints), repeats=3, clock=time.process_time
            )
        yield under(f"read Russia's rates by region, {what}, CPU", ours, limit=2, unit="s")


def run():
    tables = un_tables(76)
    yield from large_csv("a 200 MB CSV of the UN's", tables)
    yield from large_csv(
        "the same with accents, quotes and CR LF",
        as_downloaded(tables),
        include_bom=True,
        line_terminator="\r\n",
    )
    yield from ages_across_columns()
    with tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(data_folder() / "hmd/period.zip") as archive:
            archive.extractall(folder)
        paths = sorted(Path(folder).rglob("*.txt"))
        frame, tables = outsurv.read(folder), with_pandas(paths)
        assert frame.height == sum(map(len, tables))
        assert frame["lx"].sum() == sum(table["lx"].sum() for table in tables)
        ours, peer = best_times(lambda: outsurv.read(folder), lambda: with_pandas(paths), repeats=5)
    yield faster(f"read {len(paths)} HMD files", ours, "pandas.read_csv", peer, at_least=2)
