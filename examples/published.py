"""What the scripts of the papers share: finding the data, and our values beside the published."""

import argparse
import re
from pathlib import Path

import outsurv
import polars as pl

_UN_FILE = re.compile(r"WPP\d{4}|mx[MF]\.txt$")
_NOT_HMD = ("published", "authors", "wpp", "un")


def folders(description):
    """The data folder and the output folder, from the command line."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("data", type=Path, help="the folder that holds your downloads")
    parser.add_argument("output", type=Path, help="the folder for tables and figures")
    arguments = parser.parse_args()
    if not arguments.data.is_dir():
        parser.error(f"there is no folder {arguments.data}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    return arguments.data, arguments.output


def hmd(data, output, name):
    """The HMD's `period` tables, `cohort` tables or `counts` in the data folder, or None.

    They are taken from hmd/NAME.zip, or else from all of hmd, or else from the folder itself.
    """
    if (data / f"hmd/{name}.zip").exists():
        paths = [data / f"hmd/{name}.zip"]
    else:
        folder = data / "hmd" if (data / "hmd").is_dir() else data
        paths = [
            path
            for path in sorted(folder.iterdir())
            if (path.is_dir() or path.suffix in (".zip", ".txt"))
            and not (path.name in _NOT_HMD or path.name[0] == "." or _UN_FILE.match(path.name))
            and not path.samefile(output)
        ]
    frame = _read(paths)
    time = "cohort" if name == "cohort" else "year"
    needed = ["population", time, *(["deaths", "exposure"] if name == "counts" else ["lx"])]
    if frame is None or not set(needed) <= set(frame.columns):
        return None
    # A whole download also has tables by five years, of both sexes together, and of other kinds.
    frame = frame.filter(pl.col("sex") != "total", pl.col(time).is_not_null())
    if "grouping" in frame.columns:
        frame = frame.filter(pl.col("grouping") == "1x1")
    frame = frame.drop("grouping", "year" if time == "cohort" else "cohort", strict=False)
    frame = frame.filter(pl.col(needed[-1]).is_not_null().any().over("population", time))
    return frame if frame.height else None


def un(data):
    """The UN's tables anywhere in the data folder, under the UN's own names, or None."""
    return _read([path for path in sorted(data.rglob("*.*")) if _UN_FILE.match(path.name)])


def _read(paths):
    if not paths:
        return None
    try:
        return outsurv.read(paths)
    except outsurv.DataError as error:
        print(f"Not read: {error}")
        return None


def published(data, name):
    """A table of the paper's values under published/, or None if it is not at hand."""
    path = data / "published" / name
    if path.exists():
        return pl.read_csv(path)
    print(f"There is no {path}, so nothing is set beside it.")
    return None


def among(frame, *populations):
    """Those of the populations that the frame has."""
    return [name for name in populations if (frame["population"] == name).any()]


def save(figures, output):
    for name, figure in figures.items():
        outsurv.plot.save(figure, output / f"{name}.png")
    print(f"\nThe tables and {len(figures)} figures are in {output}")


def show(title, table, path, digits=3):
    """Print a table and write it as CSV. A list has rows of `what`, `ours` and `published`.

    Rows for which the data give no value of ours are left out.
    """
    if not isinstance(table, pl.DataFrame):
        schema = {"what": pl.String, "ours": pl.Float64, "published": pl.Float64}
        table = pl.DataFrame(table, schema=schema, orient="row")
    table = table.drop_nulls("ours")
    if table.is_empty():
        return
    if "published" in table.columns:
        table = table.with_columns(difference=pl.col("ours") - pl.col("published"))
    table.write_csv(path)
    with pl.Config(
        tbl_formatting="ASCII_MARKDOWN",
        tbl_rows=-1,
        tbl_cols=-1,
        tbl_width_chars=140,
        fmt_str_lengths=80,
        float_precision=digits,
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
    ):
        print(f"\n{title}\n{table}")
