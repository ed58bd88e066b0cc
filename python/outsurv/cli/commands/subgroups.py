"""`outsurv subgroups`."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated

import outsurv
from outsurv._frames.sides import crosses_sexes
from outsurv.cli._comparing import compared
from outsurv.cli._hints import HintFlags
from outsurv.cli._options import AreaComparison, across_option, argument, option
from outsurv.cli._output import Output
from outsurv.cli._pooling import Pooling
from outsurv.cli._records import Records
from outsurv.cli._source import Source
from outsurv.cli._text_matrix import matrices, pairs_title


@dataclass(frozen=True, kw_only=True)
class _OptionalSource(Source):
    paths: Annotated[
        list[str] | None,
        argument("[PATH]...", "Life tables: files, folders, archives or globs."),
    ] = None  # type: ignore[assignment]


def command(
    source: _OptionalSource,
    group: Annotated[str, option("--group", "COL", "The column whose labels are paired.")],
    pooling: Pooling,
    options: AreaComparison,
    output: Output,
    records: Records,
    across: Annotated[
        str,
        option(
            "--across",
            "sex|none",
            "sex (the default) sets the males of each label against the females of each; "
            "none pairs the labels themselves.",
        ),
    ] = "sex",
) -> None:
    """Every ordered pair of labels of a column, as a matrix."""
    crossed = across_option(across)
    # --age and --value are options of the comparison as well as hints.
    hinted = replace(source.hints, age=None, value=None) != HintFlags()
    if not (source.paths or source.where or hinted):
        if options.smooth is not None or pooling.pool:
            flag = "--pool" if pooling.pool else "--smooth"
            raise ValueError(f"{flag} is for a PATH of deaths and exposure, not for records.")
        return records.run(group, crossed, options, output)
    if not source.paths or records != Records():
        raise ValueError(
            "Give life tables (PATH, --where, hints) or records (--deaths, --population), not both."
        )
    frame = pooling.apply(source.read())
    result = compared(outsurv.subgroups, frame, options, group=group, across=crossed)
    # The matrix has room for φ alone.
    wants_more = options.measures or options.ci or options.smooth
    output.write(
        result,
        title=pairs_title(group, crosses_sexes(frame.columns, group, crossed)),
        view=None if wants_more else partial(matrices, group=group),
    )
