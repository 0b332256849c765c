"""A sheet's XML in the forms that other programs than Excel write."""

import io
import zipfile

import pytest
from openpyxl import Workbook

from lotwise.tables.xlsx import read_workbook

SPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
PLAIN = (
    f'<worksheet xmlns="{SPACE}"><cols><col min="1" max="1"/></cols><sheetData><row r="1"/><row r="2">'
    '<c r="A2" t="inlineStr"><is><t>a &amp; b</t></is></c><c r="B2" s="0"/><c r="C2"><v>1.5</v></c>'
    "</row></sheetData><rowBreaks/></worksheet>"
)


def sheet_of(xml):
    Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as source, zipfile.ZipFile(changed := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, xml if name.endswith("sheet1.xml") else source.read(name))
    return read_workbook(changed.getvalue())[0].rows


@pytest.mark.parametrize(
    "xml",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        PLAIN.replace('"', "'"),
        PLAIN.replace("><", ">\n  <"),
        PLAIN.replace("<", "<x:").replace("<x:/", "</x:").replace("xmlns", "xmlns:x"),
        PLAIN.replace('r="A2" t="inlineStr"', 't="inlineStr" r="A2"'),
        PLAIN.replace(' r="A2"', "").replace(' r="B2"', "").replace(' r="C2"', "").replace(' r="2"', ""),
        PLAIN.replace("<t>a &amp; b</t>", "<r><t>a </t></r><r><t><![CDATA[& b]]></t></r><rPh><t>x</t></rPh>"),
    ],
)
def test_any_form_gives_the_same_cells(xml):
    assert sheet_of(xml) == {2: ["a & b", None, 1.5]}


@pytest.mark.parametrize(
    "xml",
    [
        PLAIN.partition("</sheetData>")[0],
        PLAIN.replace("</v>", ""),
        '<!DOCTYPE a [<!ENTITY e "text">]>' + PLAIN.replace("&amp;", "&e;"),
    ],
)
def test_damage_and_entities_are_refused(xml):
    with pytest.raises(ValueError, match="is damaged"):
        sheet_of(xml)
