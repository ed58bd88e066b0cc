"""Real life tables that come with the package."""

from importlib.resources import files

import polars as pl

from outsurv._frames.fork import check_polars

# Each column is stored in units of its last published decimal, as the change from the year before.
DECIMALS = {"mx": 5, "qx": 5, "ax": 2, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}
FILE = "usa.parquet"


def demo_data() -> pl.DataFrame:
    """Period life tables of the United States, by sex, for 1933–2022 and ages 0 to 110+.

    The columns are `population`, `year`, `sex`, `age`, `mx`, `qx`, `ax`, `lx`, `dx`, `Lx`, `Tx`
    and `ex`, with the values as published.

    Source: Human Mortality Database. Max Planck Institute for Demographic Research, University of
    California, Berkeley, and French Institute for Demographic Studies. www.mortality.org, version
    of 5 September 2024. Licensed under CC BY 4.0.

    >>> import outsurv
    >>> outsurv.demo_data().filter(year=1933, sex="male", age=0)["ex"].item()
    59.19
    """
    check_polars()
    stored = pl.read_parquet(files(__name__).joinpath(FILE).read_bytes())
    return stored.select(
        pl.lit("USA").alias("population"),
        pl.col("year").cast(pl.Int64),
        "sex",
        pl.col("age").cast(pl.Int64),
        *(
            (pl.col(name).cum_sum().over("sex", "age") / 10**places).round(places)
            for name, places in DECIMALS.items()
        ),
    ).sort("year", "sex", "age")
