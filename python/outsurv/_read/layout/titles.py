"""Read the sex, year and quantity that only a title, a sheet's name or a file's name gives."""

import re
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from outsurv._errors import DataError
from outsurv._labels import words
from outsurv._read import publishers
from outsurv._read.grid import Grid, HmdIdentity, Row
from outsurv._read.hints import Hints, hint_usage, pick
from outsurv._read.quantities import Evidence, Named, named

_MOST_TITLES = 10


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
    population: str | None = None
    cohort: bool = False
    #: The filters of the query that gave the table, other than on year, sex and age.
    query: str | None = None
    #: What else the titles say, the nearest last. It may be all that tells two tables apart.
    lines: tuple[str, ...] = field(default=())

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
            name=names[-1] if names else self.name,
            per=next(filter(None, map(words.per, reversed(titles))), None if names else self.per),
            thousands=any(map(words.in_thousands, titles)) or (self.thousands and not names),
            probabilities=self.probabilities or any(words.says(t, "probabilities") for t in titles),
            cohort=self.cohort or any(words.says(title, "generation") for title in titles),
            lines=(*kept, *lines)[-_MOST_TITLES:],
        )


def names_of(grid: Grid) -> list[str]:
    """The sheet's name, the file's less its extensions, and the folder's."""
    path = PurePath(grid.path)
    stem = re.sub(r"(\.[A-Za-z][a-z\d]{1,6}|\.[A-Z]{3,4})(\.gz|\.bz2|\.xz)?$", "", path.name)
    return [grid.sheet or "", stem, path.parent.name]


def opening(grid: Grid, titles: list[str], below: list[Row], hints: Hints) -> Context:
    """The context of a grid's first rows."""
    sheet, stem, folder = names_of(grid)
    notes = publishers.wonder_filters(below)
    context = Context().below([*notes, *grid.titles, *titles], False)
    dated = Context().below([*notes, *(t for t in titles if t not in grid.shared_titles)], False)
    name = context.name or named(sheet) or named(stem)
    return replace(
        context,
        sex=_sex(context.sex, sheet, stem, folder),
        period=_period(dated.period if words.span(sheet) else context.period, sheet, stem),
        name=name and replace(name, evidence=min(name.evidence, Evidence.WORDING), rest=""),
        cohort=context.cohort or bool(hints.cohort),
        query=publishers.wonder_query(below),
    )


def of_hmd(context: Context, identity: HmdIdentity) -> Context:
    name = Named(identity.quantity, Evidence.HINT) if identity.quantity else None
    sex = identity.sex or context.sex
    return Context(sex=sex, name=name, population=identity.population, cohort=identity.cohort)


def check_sex(grid: Grid, sex: str | None) -> None:
    """Refuse a table whose title and whose sheet or file name give opposite sexes."""
    name = next((name for name in names_of(grid)[:2] if words.sex(name)), "")
    if {sex, words.sex(name)} == {"male", "female"}:
        raise DataError(
            f"The title in {grid.log.origin} says {sex}, but its name says the opposite. Say which "
            f"is right, as in {hint_usage('sex', {name: sex})}."
        )


def hinted(context: Context, grid: Grid, hints: Hints) -> Context:
    """`context`, overruled by the hints for this sheet or file."""
    names = [*names_of(grid)[:2], PurePath(grid.path).name]
    year, quantity = pick(hints.year, names), pick(hints.quantity, names)
    return replace(
        context,
        sex=pick(hints.sex, names) or context.sex,
        period=context.period if year is None else str(year),
        population=pick(hints.population, names) or context.population,
        name=Named(quantity, Evidence.HINT) if quantity else context.name,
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
