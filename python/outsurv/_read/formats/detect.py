"""Tell a file's format from its content, never from its extension, and read it."""

import re

from outsurv._files.encoding import blocks
from outsurv._files.unpack import WORKBOOK_SIGNATURES, File
from outsurv._read import publishers
from outsurv._read.formats import hmd
from outsurv._read.grid import Grid, Log, NoTableError, Pieces, Table
from outsurv._read.hints import Hints

#: What a file is, and what to do about it, by a pattern for its first bytes.
_NOT_DATA = {
    rb"%PDF": "a PDF document. Download the table as CSV or as a workbook",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "an image",
    rb"7z\xbc|Rar!|\x28\xb5\x2f\xfd|(?s:.{257}ustar)": "an archive but not a zip. Unpack it first",
    rb"\0{12}\xc2\xea\x81\x63": "a SAS catalog of value labels. Give the data file beside it",
    rb"\*\*COMPRESSED\*\*": "a SAS file from PROC CPORT. Save it as sas7bdat or CSV",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch it with git lfs pull",
    rb"(?is)\s*(<!--((?!-->).)*-->\s*)*"
    rb"(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|script|div)": (
        "a web page (HTML), not data: often a login or error page that was saved in place of the "
        "file. Log in with a browser and download the file again"
    ),
    rb"\s*<(\?xml|!DOCTYPE|!--|[A-Za-z][\w:.-]*(\s+[\w:]+=|>\s*<))": (
        "XML, but not XTbML. Download or save the table as CSV or xlsx"
    ),
    rb"\s*(\{\s*\"|\[\s*[{\[])": "JSON. Download or save the table as CSV",
    rb"CHARSET=|AXIS-VERSION=": "a PC-Axis file. Download the table as CSV or xlsx",
}


def contents(file: File, hints: Hints, log: Log) -> list[Grid | Pieces | Table]:
    """A grid for the file or for each of its sheets.

    A format that states its own layout skips stages: a tidy Parquet file gives its pieces, and an
    HMD file its finished table.
    """
    hmd.refuse_other_files(file)
    path, data = file.path, file.read()
    if table := hmd.read(path, data, hints, log):
        return [table]
    # Imported here, so that reading the HMD does not wait for the general reader to load.
    from outsurv._files.statistical.load import format_of
    from outsurv._read.formats import columnar, delimited, statistical, text, workbook, xtbml

    found: list[Grid | Pieces | Table]
    if data.startswith(WORKBOOK_SIGNATURES):
        found = [*workbook.sheets(path, data, hints)]
    elif data.startswith(columnar.SIGNATURES):
        found = [columnar.read(path, data, hints, log)]
    elif format := format_of(data):
        found = [*statistical.data_sets(file, format, hints)]
    elif xtbml.is_xtbml(data):
        found = [*xtbml.read(path, data, hints, log)]
    else:
        _refuse_non_data(path, data)
        utf8 = text.as_utf8(data, hints.encoding, log)
        stored_at, data = file.bare_path() if utf8 is data else None, utf8
        _refuse_non_data(path, next(filter(bytes.strip, map(text.cleaned, blocks(data))), b""))
        found = [delimited.grid(data, path, hints.separator, log, stored_at)]
    for grid in found:
        if isinstance(grid, Grid) and grid.cells.width == 1:
            with grid.log.skipping():
                delimited.split_lone_column(grid, hints.separator)
        if isinstance(grid, Grid) and not file.named and publishers.outsurv_is_result(grid.cells):
            grid.log.skipped = NoTableError(f"{grid.log.origin} is a result, not a table.")
    return found


def _refuse_non_data(path: str, data: bytes) -> None:
    if not data or data.isspace():
        raise NoTableError(f"{path} is empty.")
    for signature, what in _NOT_DATA.items():
        if re.match(signature, data[:2048]):
            raise NoTableError(f"{path} is {what}.")
