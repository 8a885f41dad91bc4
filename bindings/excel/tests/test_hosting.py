"""The add-in as a guest in Excel's process, and the DLL as one in a C program's."""

import re
import subprocess

import pytest
from pytest import approx
from standin import NA, ROOT, SHIPPED, VALUE, WORK, column, references, row, run_host, wine

MINGW = "x86_64-w64-mingw32"
WINDOWS_OWN = {"kernel32", "ntdll", "msvcrt", "advapi32", "user32", "userenv", "ws2_32", "bcryptprimitives"}
ONLY_V0 = [["parameter", "fixed_at"], ["kappa", 5], ["theta", 0.16], ["sigma", 0.9], ["rho", 0.1]]


def mixed_formulas(excel):
    """Every function, with results, arrays, text, and refusals by both the add-in and the library."""
    quick = dict(tolerance=1e-2)
    calls = [
        ("PRICE", quick),
        ("PRICE", quick | dict(exercise="E", spot=column("Spot", 9, "x", 11, None), dividends=row(0.1, 0.2))),
        ("PRICE", dict(rho=2)),
        ("PRICE.WHY", dict(maturity=46377)),
        ("GREEKS", quick | dict(strike=row(9, 11))),
        ("GREEKS.WHY", dict(barriers=row("Out", 12, 8))),
        ("BOUNDARY", quick | dict(time=0, variance=0.04)),
        ("BOUNDARY.WHY", dict(time=NA)),
        ("IMPLIEDVOL", dict(price=row(0.5, 50))),
        ("IMPLIEDVOL.WHY", dict(price=50)),
        ("CHAIN", quick | dict(exercise="E", maturity=column(0.25, 0.5, "x"))),
        ("CHAIN.WHY", dict(quantities="Detla")),
        ("CHAINVOL", quick | dict(price=row(0.5, 50))),
        ("CHAINVOL.WHY", dict(price=row(50, 60))),
        ("CALIBRATE", dict(exercise="E", price=column(0.5, 50, NA), parameters=ONLY_V0)),
        ("CALIBRATE.WHY", dict(price=0.5)),
        ("RISK", dict(exercise="E", amount=column(1, -2), strike=column(9, 11))),
        ("RISK.WHY", dict(amount=row(1, "x"))),
        ("PRICEAT", quick | dict(exercise="E", time=row(0.1, 5), variance=0.04)),
        ("PRICEAT.WHY", dict(time=5, variance=0.04)),
        ("VERSION", {}),
    ]
    assert {function for function, _ in calls} == set(excel.arguments)
    assert isinstance(excel("PRICE", **quick), float)
    return [excel.formula(function, **changes) for function, changes in calls]


def test_the_functions_are_registered_in_their_own_category(excel):
    """The stand-in has already checked each one's type text, export and help."""
    main = {"PRICE", "GREEKS", "BOUNDARY", "IMPLIEDVOL", "CHAIN", "CHAINVOL", "CALIBRATE", "RISK", "PRICEAT"}
    assert set(excel.arguments) == main | {f"{name}.WHY" for name in main} | {"VERSION"}
    assert all(excel.arguments[name] == excel.arguments[f"{name}.WHY"] for name in main)
    assert {function["category"] for function in excel.registered["functions"].values()} == {"hestondg"}


def test_the_version_is_the_crates(excel):
    version = re.search(r'^version = "(.*)"', (ROOT / "Cargo.toml").read_text(), re.MULTILINE)[1]
    assert excel("VERSION") == version
    assert (excel.registered["title"], excel.registered["other_info"]) == (f"hestondg {version}", VALUE)


def test_ten_thousand_calls_on_eight_threads_agree_and_leak_nothing(excel):
    formulas = mixed_formulas(excel)
    # A boundary costs as much as a hundred of the others, so it comes round less often.
    formulas += 5 * [formula for formula in formulas if not formula.startswith("HESTONDG.BOUNDARY(")]
    ledger = run_host("repeat", 10_000, formulas=formulas)
    assert ledger["allocations"] > 10_000
    assert (ledger["leaked_blocks"], ledger["leaked_bytes"]) == (0, 0)


def test_the_ledger_sees_a_leak(excel):
    assert run_host("forget", 100, formulas=["HESTONDG.VERSION()"])["leaked_blocks"] == 100


def test_the_add_in_opens_and_closes_five_hundred_times(excel):
    ledger = run_host("reopen", 500, formulas=mixed_formulas(excel)[:4])
    assert (ledger["leaked_blocks"], ledger["leaked_bytes"]) == (0, 0)


def test_escape_stops_a_long_calculation(excel):
    maturities = column(*(1 + i / 1000 for i in range(20_000)))
    prices = run_host("escape", formulas=[excel.formula("PRICE", maturity=maturities)])["result"]
    assert prices.count([NA]) > 19_000
    reason = run_host("escape", formulas=[excel.formula("PRICE.WHY", tolerance=1e-10)])["result"]
    assert reason.startswith("Esc stopped the calculation")


def test_the_function_wizard_shows_quick_prices_and_gives_up_on_slow_ones(excel):
    assert run_host("wizard", formulas=[excel.formula("PRICE")])["result"] == excel("PRICE")
    assert run_host("wizard", formulas=[excel.formula("PRICE", tolerance=1e-10)])["result"] == NA
    reason = run_host("wizard", formulas=[excel.formula("PRICE.WHY", tolerance=1e-10)])["result"]
    assert "Function Wizard" in reason


@pytest.mark.parametrize("function", ["CHAIN", "CHAINVOL", "CALIBRATE", "RISK"])
@pytest.mark.parametrize("mode, words", [("escape", "Esc stopped"), ("wizard", "Function Wizard")])
def test_escape_and_the_function_wizard_stop_a_long_chain(excel, function, mode, words):
    book = dict(maturity=column(*(1 + i / 10_000 for i in range(50_000))))
    book |= {"CHAIN": {}, "RISK": dict(amount=1)}.get(function, dict(price=1))
    cells, reasons = (
        run_host(mode, formulas=[excel.formula(f, **book)])["result"] for f in (function, f"{function}.WHY")
    )
    if function in ("CALIBRATE", "RISK"):
        assert cells == NA and words in reasons
    else:
        assert set(cells[-1]) == {NA} and words in reasons[-1][0]


def test_find_and_replace_is_not_taken_for_the_function_wizard(excel):
    book = excel.formula("PRICE", maturity=column(*(1 + i / 1000 for i in range(2000))))
    assert [NA] in run_host("wizard", formulas=[book])["result"]
    assert [NA] not in run_host("replace", formulas=[book])["result"]


def test_removing_the_add_in_takes_its_names_away(windows):
    assert run_host("remove") == 0


def test_the_advice_on_dates_is_not_volatile(excel):
    assert excel("PRICE.WHY", maturity=46377).endswith("Use (date - valuation date) / 365")


def headers(file):
    return subprocess.check_output([f"{MINGW}-objdump", "-p", SHIPPED / file], text=True)


def exports(file):
    return set(re.findall(r"^\t\[ *\d+\] (\w+)$", headers(file), re.MULTILINE))


@pytest.mark.parametrize("file", ["hestondg.xll", "hestondg.dll"])
def test_only_windows_own_dlls_are_needed(file):
    assert "pei-x86-64" in headers(file)
    needed = {name.lower() for name in re.findall(r"DLL Name: (.*)\.dll", headers(file))}
    assert "kernel32" in needed
    assert {name for name in needed if not name.startswith("api-ms-win-core-")} <= WINDOWS_OWN


def test_each_file_exports_only_its_own_interface():
    assert exports("hestondg.dll") == set((ROOT / "include/hestondg.symbols").read_text().split())
    assert {name[:2] for name in exports("hestondg.xll")} == {"xl"}


def built_against_the_dll(source):
    """As a Windows host would build it: from the shipped header, and an import library made from the .def."""
    library, program = WORK / "libhestondg.dll.a", WORK / source.with_suffix(".exe").name
    subprocess.run([f"{MINGW}-dlltool", "-d", SHIPPED / "hestondg.def", "-l", library], check=True)
    subprocess.run([f"{MINGW}-gcc", "-I", SHIPPED, source, library, "-o", program], check=True)
    return program


def test_a_batch_gives_the_same_bits_on_any_number_of_threads(windows):
    wine(built_against_the_dll(ROOT / "tests/c/workers.c"))


def test_the_c_example_runs_against_the_dll(windows):
    program = built_against_the_dll(ROOT / "examples/c/price.c")
    lines = [re.findall(r"\d+\.?\d*(?:e-\d+)?", line) for line in wine(program).splitlines() if re.match(r" *\d", line)]
    printed = {float(spot): float(price) for spot, price, *_ in lines[:5]}
    published = [r for r in references("published") if r["case"] == "clarke_parrott_low"]
    assert printed == {float(r["spot"]): approx(float(r["value"]), abs=1e-4) for r in published}
