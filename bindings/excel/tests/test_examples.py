"""The example workbook's formulas and the manual's, calculated by the real add-in."""

import re
import zipfile

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula
from pytest import approx
from standin import ROOT, SHIPPED, WORK, Error, flat, literal

WORKBOOK = SHIPPED / "hestondg-example.xlsx"
MANUAL = (ROOT / "docs/excel.md").read_text()


def contents(sheet, address):
    cells = sheet[address.replace("$", "")]
    return [[cell.value for cell in line] for line in cells] if ":" in address else cells.value


def calculate(excel, sheet):
    """Replaces each formula by its result, in reading order, and counts them."""
    formulas = [cell for line in sheet.iter_rows() for cell in line if cell.data_type == "f"]
    for cell in formulas:
        assert isinstance(cell.value, ArrayFormula)
        function, addresses = re.fullmatch(r"=_xll\.HESTONDG\.([A-Z.]+)\((.*)\)", cell.value.text).groups()
        addresses = addresses.split(",")
        assert len(addresses) <= len(excel.arguments[function])
        arguments = (literal(contents(sheet, address)) if address else "" for address in addresses)
        result = excel.evaluate(f"HESTONDG.{function}({','.join(arguments)})")
        result = result if isinstance(result, list) else [[result]]
        assert not any(isinstance(value, Error) for value in flat(result)), cell.coordinate
        area = sheet[cell.value.ref] if ":" in cell.value.ref else [[cell]]
        for targets, values in zip(area, result, strict=True):
            for target, value in zip(targets, values, strict=True):
                target.value = value
    return len(formulas)


@pytest.mark.parametrize(
    "name, formulas, expected",
    [
        ("American put", 4, {"E4": approx(0.520030, abs=1e-4), "E5": "OK", "E9": approx(1.107621, abs=1e-4)}),
        ("Strike ladder", 2, {"E4": "Price", "F4": "Implied volatility", "F11": approx(0.225, abs=0.015)}),
        ("Barrier", 3, {"E4": approx(6.042754, abs=1e-3), "E5": "OK", "E12": approx(16.156070, abs=1e-3)}),
    ],
)
@pytest.mark.parametrize("workbook", [WORKBOOK, WORK / "released.xlsx"], ids=["today", "release 0.1"])
def test_the_workbook_calculates(excel, workbook, name, formulas, expected):
    sheet = openpyxl.load_workbook(workbook)[name]
    assert calculate(excel, sheet) == formulas
    assert {address: sheet[address].value for address in expected} == expected


def test_the_workbook_goes_from_quotes_to_greeks(excel):
    sheet = openpyxl.load_workbook(WORKBOOK)["Calibration"]
    assert calculate(excel, sheet) == 4
    labels, *lines = contents(sheet, "D4:U13")
    for quote in (dict(zip(labels, line, strict=True)) for line in lines):
        assert quote["Status"] == "OK"
        assert quote["Model price"] == approx(quote["Mid"], abs=0.1)
        assert quote["Price"] == approx(quote["Model price"], abs=1.1e-4 * quote["Strike"])
        assert (quote["Delta"] > 0) == (quote["Payoff"] == "Call")
    market, model = (flat(contents(sheet, address)) for address in ("H5:H13", "P5:P13"))
    assert model == approx(market, abs=0.01)


def test_the_workbook_has_a_books_risk_and_future_values(excel):
    sheet = openpyxl.load_workbook(WORKBOOK)["Risk"]
    assert calculate(excel, sheet) == 2
    lines = contents(sheet, "J5:P27")
    assert [line[3] for line in lines if line[0] == "By rd zero rate"] == [0.25, 0.5, 1]
    assert [line[3] for line in lines if line[0] == "By dividend cash"] == [0.3, 0.8]
    assert contents(sheet, "E14:G14") == [[approx(10), approx(0), approx(0)]]


def test_the_chart_plots_the_ladder():
    with zipfile.ZipFile(WORKBOOK) as archive:
        chart = archive.read("xl/charts/chart1.xml").decode()
    assert set(re.findall(r"'Strike ladder'!([$\w:]+)", chart)) == {f"${c}$5:${c}$17" for c in "DEF"}


def test_the_manuals_formulas_give_what_it_says(excel):
    examples = re.findall(r"^=(HESTONDG.*\))\n +(?:gives|starts) (.*)$", MANUAL, re.MULTILINE)
    assert len(examples) == MANUAL.count("\n=HESTONDG") > 0
    for formula, said in examples:
        result = excel.evaluate(formula)
        if isinstance(result, str):
            assert result.startswith(said.removesuffix(" ..."))
            continue
        values = [v for v in flat(result) if not isinstance(v, str)] if isinstance(result, list) else [result]
        assert values == [approx(float(n), abs=10.0 ** -len(n.partition(".")[2])) for n in said.split(", ")]


def test_the_manual_lists_the_registered_arguments(excel):
    listed = dict(re.findall(r"^\| `HESTONDG\.(\w+)\((.*?)\)`", MANUAL, re.MULTILINE))
    registered = {name: ", ".join(names) for name, names in excel.arguments.items() if not name.endswith(".WHY")}
    assert {name: re.sub(r"[][]", "", names) for name, names in listed.items()} == registered
