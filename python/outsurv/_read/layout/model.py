"""A layout: which cells of a file hold numbers, and where each number's labels stand."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from outsurv._errors import DataError

VERSION = 1
#: What stands in a saved layout for a line that the guess could not settle.
OPEN = "?"
#: Starts the comment of such a line, and of one that gave an error.
OPEN_MARK = "OPEN:"
#: `text` is one label for the whole block. `name` is that of the `sheet` or the `file`.
Where = Literal["text", "column", "row", "cell", "name"]


@dataclass(frozen=True)
class Field:
    """Where one label of each number stands, and what is done to its text, in this order."""

    where: Where
    #: The text itself, a heading or `#B`, a row's number from 1, `A1`, or `sheet` or `file`.
    at: str | int
    fill: bool | None = None
    pattern: str | None = None
    keep: tuple[str, ...] | None = None
    drop: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    #: False if the field only selects numbers, and gives the frame no column.
    key: bool = True
    #: Why the guess chose it, for a comment.
    reason: str = field(default="", compare=False)

    @property
    def varies(self) -> bool:
        """Whether it can give the numbers of one block different labels."""
        return self.where in ("column", "row")

    def relabelled(self, words: Mapping[str, str]) -> "Field":
        """The field with other `words` for the labels that it gives now."""
        if self.where == "text":
            return replace(self, at=words.get(str(self.at), self.at))
        renamed = set(self.labels.values())
        labels = {text: word for text, word in words.items() if text not in renamed}
        labels |= {text: words.get(label, label) for text, label in self.labels.items()}
        return replace(self, labels={text: word for text, word in labels.items() if text != word})


@dataclass(frozen=True, kw_only=True)
class Block:
    """One `[[table]]` of a layout. docs/reading.md explains each line."""

    file: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()
    #: Set, in place of `values`, for a format that states its own layout.
    format: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | None = None
    #: A range of cells, or headings.
    values: str | tuple[str, ...] = ()
    fields: Mapping[str, Field] = field(default_factory=dict)
    #: These two hold for all the numbers, or else for each quantity that they name.
    per: float | Mapping[str, float] | None = None
    unit: float | Mapping[str, float] | None = None
    sum: tuple[str, ...] = ()
    counted: str | None = None
    age_reached: bool = False
    ordered: tuple[str, ...] = ()
    tidy: bool = False
    #: Comments, by the name of their line. One for a line that is absent stands alone.
    reasons: Mapping[str, str] = field(default_factory=dict, compare=False)
    #: The number of each line in the layout's file, by name; that of `[[table]]` under "".
    lines: Mapping[str, int] = field(default_factory=dict, compare=False)

    def with_field(self, name: str, new: Field | None) -> "Block":
        """The block with a field set, or removed if `new` is None."""
        if new is None:
            fields = {other: found for other, found in self.fields.items() if other != name}
            return replace(self, fields=fields, ordered=tuple(n for n in self.ordered if n != name))
        return replace(self, fields={**self.fields, name: new})

    def with_reason(self, name: str, reason: str) -> "Block":
        return replace(self, reasons={**self.reasons, name: reason})


@dataclass(frozen=True)
class LayoutSpec:
    """A whole layout. Users see it as a `Layout`, which is its text."""

    blocks: tuple[Block, ...]
    #: The hints that hold for the whole frame: `age`, `value`, `cohort` and `countries`.
    settings: Mapping[str, str | bool]
    #: Comments for the top of the file.
    remarks: tuple[str, ...] = field(default=(), compare=False)


class LineError(DataError):
    """A fault that lies with one line of a block.

    The remedy depends on who wrote that line. If it was guessed, the user gives a hint; if it
    stands in a layout's file, they edit it.
    """

    def __init__(
        self, fault: str, line: str, *, hint: str = "", edit: str = "", block: Block | None = None
    ) -> None:
        super().__init__(" ".join(filter(None, [fault, hint])))
        self.fault, self.line, self.edit = fault, line, edit
        #: If it is not known where the error arises, `apply` sets it.
        self.block = block


class NoMatchError(LineError):
    """A line names something that a sheet lacks. Another sheet may have it."""
