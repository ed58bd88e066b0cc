"""The names of the columns that the reader adds while it works. None is left in its result."""

# A control character, so that no user's column can have one of these names.
_PREFIX = "\x1f"

# Labels that become keys if tables cannot be told apart without them.
#: Text from the header, followed by the number of its row from the bottom.
LABEL = f"{_PREFIX}label"
#: Text from a title, followed by the number of its row from the bottom.
TITLE = f"{_PREFIX}title"
SHEET, FILE, FOLDER = f"{_PREFIX}sheet", f"{_PREFIX}file", f"{_PREFIX}folder"
#: The filters of a database query, as its footer lists them.
QUERY = f"{_PREFIX}query"
#: A year or a span of years, as text.
PERIOD = f"{_PREFIX}period"
#: A publisher's notes and bookkeeping, followed by the column's own heading.
ANCILLARY = f"{_PREFIX}ancillary "
#: What the name of a quantity says besides the quantity, as if in the header's lowest row.
QUANTITY_LABEL = f"{LABEL}0"
#: What the labels of the sexes say besides the sex, as if in the header's highest row.
SEX_LABEL = f"{LABEL}99"

#: The upper bound of an age label.
HIGH = f"{_PREFIX}high"
#: The first age past an interval, if its label says so; inf if it is open.
END = f"{_PREFIX}end"
#: The number of the file that a row came from.
SOURCE = f"{_PREFIX}source"
#: Which of a stack's sets of value columns a row has.
KIND = f"{_PREFIX}kind"
#: True for a sum of deaths that is missing because one of its parts is.
LACKS_PART = f"{_PREFIX}lacks part"
#: Numbers whose quantity is named in another column.
VALUE = f"{_PREFIX}value"


def scratch(name: str) -> str:
    """A name for a column that one function adds and drops."""
    return _PREFIX + name


def is_internal(name: str) -> bool:
    return name.startswith(_PREFIX)
