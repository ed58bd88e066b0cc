"""The largest input that is read. A full download of the UN's WPP is well within each limit."""

UNPACKED_BYTES = 4 * 2**30
FILES = 100_000
ARCHIVE_DEPTH = 3
SHEETS = 2_000
COLUMNS = 10_000
CELLS = 200_000_000
#: In sheets that are nearly empty. Each takes about 50 bytes while its workbook is read.
EMPTY_CELLS = 10_000_000
AGES = 5_000
#: A layout's file, and the fields of one of its tables.
LAYOUT_BYTES = 2**20
FIELDS = 200
#: The Society of Actuaries' largest table is under 1 MB, and 6 elements deep.
XML_BYTES = 16 * 2**20
XML_DEPTH = 32
#: An R file, unpacked. It is parsed whole, and text then takes some fifty times its size.
R_BYTES = 2**30
