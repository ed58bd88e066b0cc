"""What a command's help shows beside its docstring: examples, and the sections of its flags."""

from outsurv.cli._hints import HintFlags
from outsurv.cli._options import AreaComparison, Comparison, TableFlags
from outsurv.cli._output import Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._source import Source

_OWN, _FILES = "Options", "Rows and output"
_SHARED: dict[type, str] = {
    Comparison: "The comparison",
    AreaComparison: "The comparison",
    Source: _FILES,
    Pooling: _FILES,
    TableFlags: "Finding the life tables",
    HintFlags: "Hints, for a file that is not understood",
}
SECTIONS = list(dict.fromkeys([_OWN, *_SHARED.values()]))

# What follows `outsurv COMMAND`. The tests run each line, on made-up files of these names.
EXAMPLES = {
    "demo": [""],
    "period": [
        "tables.csv",
        "tables.csv --where population=Sweden --from-age 0,65",
        "counts.csv --ci 0.95 -o phi.xlsx",
    ],
    "cohort": ["cohorts.csv", "tables.csv --from-period --born 1960 --from-age 50"],
    "compare": [
        "tables.csv --group population --a Japan --b Sweden",
        "tables.csv --group year --b 2000",
    ],
    "subgroups": [
        "education.csv --group education",
        "education.csv --group education --across none --from-age 40",
    ],
    "couple": [
        "tables.csv --age-male 65 --age-female 62 --where year=2019",
        "tables.csv --age-male 65 --age-female 62 --start 2020",
    ],
    "follow-up": ["people.csv", "people.csv --group smoker --a yes --b no --to-age 85"],
    "table": ["counts.csv -o full.csv", "counts.csv --pool year --regroup 0,1,5,10,...,85"],
    "inspect": ["tables.csv", "tables.csv -o layout.toml"],
    "decompose": [
        "tables.csv --where population=Sweden --start 2000 --end 2019",
        "tables.csv --along population --start Sweden --end Japan",
    ],
    "gap": ["tables.csv --where year=2019", "tables.csv --show effects"],
    "forecast": [
        "tables.csv --model ratio_trend --horizon 20 --paths 200",
        "tables.csv --model ratio_trend --leave-out 2017..2018",
    ],
    "plot": [
        "trend tables.csv -o trend.svg",
        "trend phi --where from_age=0 -o draws.svg  # the output of batch",
        "distributions counts.csv --where year=2019 -o lives.png",
    ],
    "report": ["tables.csv -o report.html"],
    "batch": ["draws.parquet -o phi --from-age 0,65"],
    "summarise": [
        "phi --level 0.05,0.5,0.95 -o quantiles.csv",
        "phi --where from_age=65 -o trend.svg",
    ],
}


def section(owner: type | None) -> str:
    """The heading of the flags that the class `owner` declares."""
    if owner is None:
        return _OWN
    return _FILES if issubclass(owner, Output) else _SHARED.get(owner, _OWN)
