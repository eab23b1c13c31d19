"""Errors and uncalculated formulas, however a workbook's XML is written."""

import io
import re
import zipfile

import pytest

import simopt
from tests.support import FAULTS, edited

CASE = FAULTS / "excel-formula-not-calculated"
FORMULA = '<c r="D2"><f>7884/8760</f><v>0</v></c>'


def with_cell(cell, asks_for_calculation=False, rewrite=lambda xml: xml):
    folder, data = edited(CASE), io.BytesIO()
    with zipfile.ZipFile(CASE / "zones.xlsx") as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            if "sheet1" in name:
                xml = rewrite(xml.replace(FORMULA, cell))
            new.writestr(name, xml if asks_for_calculation else xml.replace(' fullCalcOnLoad="1"', ""))
    (folder / "zones.xlsx").write_bytes(data.getvalue())
    return folder


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda xml: xml,
        lambda xml: xml.replace('"', "'"),
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: xml.replace("><", ">\n  <"),
        lambda xml: re.sub(r"<(/?)(\w)", r"<\1x:\2", xml).replace("xmlns=", "xmlns:x="),
    ],
)
@pytest.mark.parametrize(
    "cell",
    [
        '<c t="e" s="0" r="D2"><v>#REF!</v></c>',
        '<c r="D2" t="e"><f>1/0</f><v>#DIV/0!</v></c>',
        '<c r="D2"><f>1+1</f></c>',
        '<c r="D2" t="str"><f>1+1</f></c>',
        '<c r="D2"><f t="shared" si="0"/><v/></c>',
    ],
)
def test_a_cell_with_no_value_is_named(cell, rewrite):
    (fault,) = simopt.check(with_cell(cell, rewrite=rewrite))
    assert fault.startswith("zones.xlsx, row 2, calls_per_hour: the cell D2")


def test_a_formula_that_was_calculated_is_read_even_as_0():
    assert "0.7 calls" in simopt.load(with_cell(FORMULA)).summary
    assert "1.6 calls" in simopt.load(with_cell(FORMULA.replace(">0<", ">0.9<"), asks_for_calculation=True)).summary


def test_an_error_is_no_id_and_does_no_harm_in_a_column_that_is_not_used():
    good, error = '<c r="D2"><v>1</v></c>', '<c r="{}2" t="e"><v>#N/A</v></c>'
    assert not simopt.check(with_cell(good + error.format("E")))
    as_id = with_cell(good, rewrite=lambda xml: xml.replace('<c r="A2" t="s"><v>4</v></c>', error.format("A")))
    assert "row 2, id: the cell A2 has the error #N/A" in simopt.check(as_id)[0]
