"""A workbook with one far cell is refused before the parser asks for gigabytes."""

import re
import struct
import zipfile

import outsurv
import pytest
import xlsxwriter

pytestmark = pytest.mark.filterwarnings("error")
ROWS = [["age", "lx"], [0, 10], [1, 5]]
FAR = "reaches to row 60,001 and column DKK.*limit of 10,000,000 empty cells"


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def xlsx(path, stray, edit=lambda xml: xml):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Table")
        for i, row in enumerate(ROWS):
            sheet.write_row(i, 0, row)
        sheet.write_blank("XFD1048576", None, book.add_format({"bold": True}))
        book.add_worksheet("Scraps").write(stray, "x")
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    return zipped(path, {n: edit(xml) if "worksheets" in n else xml for n, xml in parts.items()})


@pytest.mark.parametrize("dimension", [r"\g<0>", '<dimension ref="A1:B3"/>', ""])
def test_far_cell_is_found_whatever_the_sheet_states(dimension, tmp_path):
    path = xlsx(tmp_path / "t.xlsx", "DKK60001", lambda x: re.sub("<dimension.*?>", dimension, x))
    with pytest.raises(outsurv.DataError, match=f"'Scraps' {FAR}"):
        outsurv.read(path)
    assert outsurv.read(path, sheet="Table").rows() == [(0, 10), (1, 5)]


def test_far_cell_that_is_only_formatted_does_no_harm(tmp_path):
    assert outsurv.read(xlsx(tmp_path / "t.xlsx", "C9")).height == 2


def test_far_cell_in_ods_is_found_behind_repeated_empty_ones(tmp_path):
    content = (
        '<table:table table:name="Scraps">'
        '<table:table-row table:number-rows-repeated="60000"><table:table-cell/></table:table-row>'
        '<table:table-row><table:table-cell table:number-columns-repeated="3000"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
        "</table:table>"
    )
    with pytest.raises(outsurv.DataError, match=FAR):
        outsurv.read(zipped(tmp_path / "t.ods", {"content.xml": content}))


def test_far_cell_in_xlsb_is_found(tmp_path):
    row, cell = struct.pack("<BBI", 0, 4, 60_000), struct.pack("<BBIId", 5, 16, 3_000, 0, 1.0)
    parts = {"xl/workbook.bin": b"", "xl/worksheets/sheet1.bin": row + cell}
    with pytest.raises(outsurv.DataError, match=FAR):
        outsurv.read(zipped(tmp_path / "t.xlsb", parts))


def test_far_cell_in_xls_is_found(tmp_path):
    starts = b"".join(struct.pack("<4H12x", 0x0809, 16, 0x0600, kind) for kind in (5, 16))
    cell = struct.pack("<5Hd", 0x0203, 14, 65_535, 255, 0, 1.0)
    (tmp_path / "t.xls").write_bytes(b"\xd0\xcf\x11\xe0".ljust(512, b"\0") + starts + cell)
    with pytest.raises(outsurv.DataError, match="row 65,536 and column IV"):
        outsurv.read(tmp_path / "t.xls")
