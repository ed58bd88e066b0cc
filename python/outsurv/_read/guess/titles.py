"""Read the sex, year and quantity that only a title, a sheet's name or a file's name gives."""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from outsurv._labels import words
from outsurv._read import age_reached, publishers
from outsurv._read.formats import hmd
from outsurv._read.grid import Grid, HmdIdentity, Row
from outsurv._read.hints import Hints, hint_usage, pick
from outsurv._read.layout.model import LineError
from outsurv._read.quantities import OTHER, Evidence, Named, named

_MOST_TITLES = 10
#: Text further below a table is no footnote to it.
_MOST_NOTES = 50


@dataclass(frozen=True)
class Context:
    """What the titles above some rows, and the names of their sheet and file, say about them."""

    sex: str | None = None
    period: str | None = None
    name: Named | None = None
    per: int | None = None
    thousands: bool = False
    #: Whether the titles name a kind of table whose unnamed numbers are qx.
    probabilities: bool = False
    #: Whether the titles or the names speak of mortality.
    is_about_mortality: bool = False
    #: Whether nothing but the file's name gives the `period`.
    is_dated_by_file: bool = False
    cohort: bool = False
    #: Whether a title, heading or note says that the ages are those reached in the year.
    by_age_reached: bool = False
    #: The end of the year at which a title says that the population was counted.
    counted: str | None = None
    #: Given for an HMD file that was saved in another form.
    hmd: HmdIdentity | None = None
    #: The filters of the query that gave the table, other than on year, sex and age.
    query: str | None = None
    #: What else the titles say, the nearest last. It may be all that tells two tables apart.
    lines: tuple[str, ...] = field(default=())

    @property
    def is_named_by_hint(self) -> bool:
        return self.name is not None and self.name.evidence == Evidence.HINT and self.name != OTHER

    def below(self, titles: list[str], continues: bool) -> "Context":
        """The context of the rows under further `titles`, which overrule only what they state."""
        titles = [text for title in titles if (text := words.undated(title))][-30:]
        sexes = [words.sex(title) for title in reversed(titles)]
        sex = next((s for s in sexes if s in ("male", "female")), None)
        if not sex and ("total" in sexes or any(words.is_only(t, "total") for t in titles)):
            sex = "total"
        names = [name for title in titles if (name := named(title))]
        if len({name.quantity for name in names}) > 1 and not (
            len(titles[-1]) < 60 and named(titles[-1])
        ):
            names = []
        lines = [rest for title in titles if not continues and (rest := words.remainder(title))]
        kept = self.lines[: max(len(self.lines) - len(lines), 0)]
        return replace(
            self,
            sex=sex or self.sex,
            period=next((t for t in reversed(titles) if words.span(t)), self.period),
            is_dated_by_file=self.is_dated_by_file and not any(map(words.span, titles)),
            name=names[-1] if names and not self.is_named_by_hint else self.name,
            per=next(filter(None, map(words.per, reversed(titles))), None if names else self.per),
            thousands=any(map(words.in_thousands, titles)) or (self.thousands and not names),
            probabilities=self.probabilities or any(words.says(t, "probabilities") for t in titles),
            cohort=self.cohort or any(words.says(title, "generation") for title in titles),
            lines=(*kept, *lines)[-_MOST_TITLES:],
        )


def joined(rows: dict[int, Row]) -> list[str]:
    """Each row of titles as one text."""
    return [" ".join(filter(None, row)) for row in rows.values()]


def cells_of(rows: dict[int, Row]) -> dict[tuple[int, int], str]:
    """The filled cells of some rows of titles, by their positions; the lowest first."""
    nearest = list(rows.items())[: -_MOST_TITLES - 1 : -1]
    return {(at, i): text for at, row in nearest for i, text in enumerate(row) if text}


def names_of(grid: Grid) -> list[str]:
    """The sheet's name, the file's less its extensions, and the folder's."""
    return [grid.sheet or "", grid.stem, PurePath(grid.path).parent.name]


def opening(
    grid: Grid, rows: dict[int, Row], above: list[tuple[int, Row]], below: list[Row], hints: Hints
) -> Context:
    """The context of a grid's first data. Of the rows `above` them, these `rows` are titles."""
    top = " ".join(filter(None, above[0][1])) if above else ""
    if identity := hmd.identify(grid.path, top):
        return _of_hmd(hmd.hinted(identity, grid.path, hints), joined(rows))
    sheet, stem, folder = names_of(grid)
    notes, titles = publishers.wonder_filters(below), joined(rows)
    context = Context().below([*notes, *titles], False)
    dated = Context().below([*notes, *(t for t in titles if t not in grid.shared_titles)], False)
    title = dated.period if words.span(sheet) else context.period
    period = _period(title, sheet, stem)
    name = context.name or named(sheet) or named(stem)
    name = name and replace(name, evidence=min(name.evidence, Evidence.WORDING), rest="")
    quantity = pick(hints.quantity, grid.names)
    around = [*(row for _, row in above), *below[:_MOST_NOTES]]
    return replace(
        context,
        sex=_sex(context.sex, sheet, stem, folder),
        period=period,
        is_dated_by_file=period is not None and period not in (title, sheet),
        name=Named(quantity, Evidence.HINT) if quantity else name,
        is_about_mortality=any(words.says(t, "mortality", "rate") for t in (*titles, sheet, stem)),
        by_age_reached=age_reached.is_stated(
            [t for row in around for t in row if t and len(t) > 10]
        ),
        counted=next(
            (e for e in ("start", "end") for t in titles if words.says(t, f"counted {e}")), None
        ),
        query=publishers.wonder_query(below),
    )


def _of_hmd(identity: HmdIdentity, titles: list[str]) -> Context:
    name = Named(identity.quantity, Evidence.HINT) if identity.quantity else None
    sex = identity.sex or Context().below(titles, False).sex
    return Context(sex=sex, name=name, cohort=identity.cohort, hmd=identity)


def check_sex(grid: Grid, sex: str | None) -> None:
    """Refuse a table whose title and whose sheet or file name give opposite sexes."""
    name = next((name for name in names_of(grid)[:2] if words.sex(name)), "")
    if {sex, words.sex(name)} == {"male", "female"}:
        raise LineError(
            f"The title in {grid.log.origin} says {sex}, but its name says the opposite.",
            "sex",
            hint=f"Say which is right, as in {hint_usage('sex', {name: sex})}.",
        )


def _sex(titled: str | None, sheet: str, stem: str, folder: str) -> str | None:
    """The sex by the title, or else by the name of the sheet, the file or the folder."""
    worded = [titled, words.sex(sheet), words.sex(stem)]
    if words.is_only(sheet, "total"):
        worded[1] = "total"
    for name, sex in zip(("", sheet, stem), worded, strict=True):
        if sex in ("male", "female") or (sex == "total" and name):
            return sex
        initials = set(re.findall(r"(?<![^\W\d])(?!v\d)[mfhwkv](?![^\W\d])", words.fold(name)))
        if len(initials) == 1 and not titled:
            return str(initials.pop())
    return titled or (words.sex(folder) if words.is_only(folder, "male", "female") else None)


def _period(title: str | None, sheet: str, stem: str) -> str | None:
    """The text that dates a table: the sheet's name, unless a title's short span includes it."""
    own, titled = words.span(sheet), words.span(title or "")
    if own and not (titled and titled[0] <= own[0] <= titled[1] <= titled[0] + 5):
        return sheet
    return title or (stem if words.span(stem := words.undated(stem)) else None)
