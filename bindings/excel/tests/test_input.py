"""Input as people type it: each form gives the bits of the clean form, or an error and its reason."""

import pytest
from pytest import approx
from standin import CLARKE_PARROTT, DIV0, NA, NUM, OMITTED, REF, VALUE, column, flat, row, transposed

NBSP, MINUS, EN_DASH, ZERO_WIDTH = "\u00a0", "\u2212", "\u2013", "\u200b"
DIVIDENDS = [["time", "cash"], [0.1, 0.2], [0.2, 0.3]]
QUARTERLY = [[0.05, 0.1], [0.1, 0.2], [0.15, 0.1], [0.2, 0.3]]
CURVES = [["time", "rd", "sigma"], [0.1, 0.05, 0.5], [0.25, 0.1, 0.9]]
BARRIERS = [["knock", "upper", "rebate"], ["Out", 12, 0.1]]
LEVERAGE = [[None, 8, 12], [0.1, 1.2, 0.9], [0.25, 1.1, 1]]
BLANK = [None, None]
PAYOFFS = "Call, Put, Digital call, Digital put, Asset call or Asset put"

# An argument, its clean value, and other ways to enter the same.
SPELLINGS = [
    ("payoff", "Put", ["put", " put ", "P", "PUT", f"{NBSP}Put{ZERO_WIDTH}", "p\t", column("p")]),
    ("payoff", "Call", ["c", "CALL "]),
    ("payoff", "Digital put", ["digital_put", "Digital-Put", "binary put", "DP"]),
    ("payoff", "Asset put", ["asset_put", "Asset-or-nothing put"]),
    ("first_exercise", 0.2, ["0.2", row("First exercise", 0.2)]),
    ("quanto", row(0.1, -0.4), [column("10%", "(0.4)"), [["Correlation", "FX vol"], [-0.4, 0.1]]]),
    ("leverage", LEVERAGE, [[["time / spot", "8", 12, None], [0.1, "120%", 0.9, ""], [0.25, 1.1, 1, None], BLANK * 2]]),
    ("leverage", OMITTED, [None, [BLANK, BLANK]]),
    ("exercise", "American", ["A", " american", "Amer"]),
    ("exercise", "European", ["e", "EU", "Euro"]),
    ("spot", 10, ["10", " 10 ", f"10{NBSP}", "+10.0", "1E1", "'10", "\uff11\uff10", "\ufeff10"]),
    ("maturity", 0.25, ["0.25", ".25", "2.5e-1"]),
    ("rd", 0.07, ["7%", f"7{NBSP}%", "7.0 %", "7\uff05"]),
    ("rho", -0.7, ["-0.7", f"{MINUS}0.7", f"{EN_DASH}0.7", "(0.7)", "-70%", "(70%)", "- 0.7"]),
    ("tolerance", OMITTED, [None, "", " ", 1e-5, "1e-5", row("Tolerance", 1e-5), column("Tolerance", None)]),
    ("dividends", OMITTED, [None, "", [BLANK, BLANK], [DIVIDENDS[0], BLANK]]),
    ("barriers", OMITTED, [None, [["knock", None], ["lower", None]]]),
    ("dividends", DIVIDENDS, [transposed(DIVIDENDS), [*DIVIDENDS, BLANK, ["", " "]], [*DIVIDENDS[1:], BLANK, BLANK]]),
    ("dividends", DIVIDENDS, [[["Amount", " Ex-date (years)", None], ["0.2", "0.1", None], [0.3, 0.2, None]]]),
    (
        "dividends",
        [DIVIDENDS[0], *QUARTERLY],
        [QUARTERLY, transposed(QUARTERLY), [*QUARTERLY[:2], BLANK, *QUARTERLY[2:]]],
    ),
    ("dividends", DIVIDENDS[:2], [row(0.1, 0.2), column(0.1, 0.2), row(0.1, 0.2, None)]),
    ("curves", CURVES, [transposed(CURVES), [["Until", "Rate", "\u03c3"], *CURVES[1:], [None] * 3]]),
    ("barriers", BARRIERS, [[["lower", None], *transposed(BARRIERS)]]),
    ("barriers", BARRIERS, [transposed(BARRIERS), row("KO", None, 12, 0.1), column("knock-out", 0, "12", 0.1)]),
    (
        "exercise_times",
        column(0.1, 0.2),
        [row(0.1, 0.2), row("Exercise dates", "0.2", 0.1, None), column("t", 0.1, 0.2, "")],
    ),
]

# An argument, a value, the error in the cell, and the start of its reason.
REFUSALS = [
    ("payoff", "Straddle", VALUE, f'payoff is "Straddle", but must be {PAYOFFS}'),
    ("payoff", "A", VALUE, 'payoff is "A", but must be Call'),
    ("payoff", "Put (digital)", VALUE, 'payoff is "Put (digital)", but must be Call'),
    ("payoff", 102, VALUE, "payoff is 102, but must be Call"),
    ("payoff", "=1+1 \u00e9\U0001f4c8", VALUE, 'payoff is "=1+1 \u00e9\U0001f4c8", but'),
    ("payoff", "x" * 32767, VALUE, f'payoff is "{"x" * 40}...", but'),
    ("exercise", "Asian", VALUE, 'exercise is "Asian", but must be European, American or Bermudan'),
    ("exercise", "Bermudan", VALUE, "exercise_times is blank, but is required for a Bermudan"),
    ("spot", "1,000", VALUE, 'spot is "1,000", which is ambiguous: a comma'),
    ("maturity", "0,25", VALUE, 'maturity is "0,25", which is ambiguous: a comma'),
    ("spot", "1 000", VALUE, 'spot is "1 000", but must be a number'),
    ("spot", "1O", VALUE, 'spot is "1O", but must be a number'),
    ("spot", "nan", VALUE, 'spot is "nan", but must be a number'),
    ("spot", "1e999", VALUE, 'spot is "1e999", but must be a number'),
    ("rho", "--0.5", VALUE, 'rho is "--0.5", but must be a number'),
    ("rho", "(-0.5)", VALUE, 'rho is "(-0.5)", but must be a number'),
    ("spot", True, VALUE, "spot is TRUE, but must be a number"),
    ("strike", "95%", VALUE, 'strike is "95%", which is ambiguous'),
    ("strike", 0, NUM, "strike is 0, but must be above 0"),
    ("maturity", 46377, VALUE, "maturity is 46377, which looks like a date"),
    ("maturity", "2027-03-19", VALUE, 'maturity is "2027-03-19", but must be a number of years'),
    ("maturity", "3M", VALUE, 'maturity is "3M", but must be a number of years'),
    ("rd", 5, VALUE, "rd is 5, which is ambiguous: it looks like a percentage"),
    ("v0", 20, VALUE, "v0 is 20, which is ambiguous: it looks like a percentage"),
    ("v0", -0.04, NUM, "v0 is -0.04, but must be at least 0"),
    ("rho", 1.5, NUM, "rho is 1.5, but must be"),
    ("tolerance", 0.5, NUM, "tolerance is 0.5, but must be"),
    ("tolerance", "tight", VALUE, 'tolerance is "tight", but must be a number'),
    ("tolerance", row(1e-4, 1e-5), VALUE, "tolerance has 2 values, but must have one"),
    ("dividends", DIVIDENDS[1:], VALUE, "dividends is ambiguous: it could be read by rows or by columns"),
    ("dividends", [*DIVIDENDS, [46377, 1]], VALUE, "time in entry 3 of dividends is 46377, which looks like a date"),
    ("dividends", [*DIVIDENDS, [0.22, None]], VALUE, "cash in entry 3 of dividends is blank, but is required"),
    ("dividends", row(0.1, "2%"), VALUE, 'cash in dividends is "2%", which is ambiguous'),
    ("dividends", [["time", "payout"], [0.1, 1]], VALUE, 'dividends has the heading "payout", but its headings are'),
    ("dividends", [["time (days)", "cash"], [30, 1]], VALUE, 'dividends has the heading "time (days)"'),
    ("dividends", [["time", "cash", "amount"], [0.1, 1, 1]], VALUE, "dividends has two headings for cash"),
    ("dividends", [["time", "cash", None], [0.1, 1, 0.5]], VALUE, "dividends has values under a blank heading"),
    ("dividends", 0.5, VALUE, "dividends is 1 by 1 cells, but must have"),
    ("dividends", [*DIVIDENDS, [0.22, REF]], REF, "a cell of dividends is #REF!"),
    ("curves", CURVES[1:], VALUE, "curves needs headings"),
    ("curves", [["time", "rd", "rd zero"], [1, 0.1, 0.1]], VALUE, "curves has two headings for rd"),
    ("curves", [["time", "discount"], [1, 95]], VALUE, "rd_discount in curves is 95, which is ambiguous"),
    ("curves", [["time", "rf_discount"], [1, 0]], NUM, "rf_discount in curves is 0, but must be above 0"),
    ("curves", [["time", "zero rate"], [1, 5]], VALUE, "rd_zero in curves is 5, which is ambiguous"),
    ("curves", column("time", 1), VALUE, "curves has times, but no parameter"),
    ("curves", [CURVES[0], CURVES[2], CURVES[1]], NUM, "until"),
    ("barriers", row("Out", 12), VALUE, "barriers is 1 by 2 cells"),
    ("barriers", row("Out", None, None, 1), VALUE, "barriers needs a lower or an upper level"),
    ("barriers", row("Up and out", 12, None), VALUE, 'knock in barriers is "Up and out", but must be In or Out'),
    ("barriers", [*BARRIERS, ["In", 13, 0]], VALUE, "barriers has 2 entries, but must have one"),
    ("barriers", row("Out", 12, 8), NUM, "upper is 8"),
    ("exercise_times", column("Mar-27", 0.2), VALUE, 'entry 1 of exercise_times is "Mar-27", but must be a number'),
    ("exercise_times", [[0.1, 0.2], [0.15, 0.25]], VALUE, "exercise_times is 2 by 2 cells"),
    ("first_exercise", 0.3, NUM, "the first exercise time is 0.3"),
    ("first_exercise", row(0.1, 0.2), VALUE, "first_exercise has 2 values, but must have one"),
    ("barrier_times", 0.1, VALUE, "barriers is blank, but is required with barrier_times"),
    ("barrier_window", row(0, 0.1), VALUE, "barriers is blank, but is required with barrier_window"),
    ("barrier_window", 0.1, VALUE, "barrier_window is 1 by 1 cells"),
    ("leverage", 1.2, VALUE, "leverage needs spots along its first row"),
    ("leverage", LEVERAGE[1:], VALUE, "leverage needs spots along its first row"),
    ("leverage", [*LEVERAGE, [1, 1, 0]], NUM, "the value in row 4, column 3 of leverage is 0, but must be above 0"),
    ("leverage", [*LEVERAGE, [1, None, 1]], VALUE, "the value in row 4, column 2 of leverage is blank"),
    ("leverage", [*LEVERAGE, [46377, 1, 1]], VALUE, "the time in row 4, column 1 of leverage is 46377, which looks"),
    ("leverage", [*LEVERAGE, [0.2, 1, 1]], NUM, "until[2] is 0.2"),
    ("leverage", [[None, 12, 8], *LEVERAGE[1:]], NUM, "spot[1] is 8"),
    ("leverage", [[REF, 8, 12], *LEVERAGE[1:]], REF, "the corner of leverage is #REF!"),
    ("quanto", row(12, 0.4), VALUE, "fx_volatility in quanto is 12, which is ambiguous"),
    ("quanto", row(0.1, None), VALUE, "correlation in quanto is blank, but is required"),
    ("quanto", row(0.1, 2), NUM, "correlation is 2"),
]


def price(excel, **changes):
    """The form of the input is under test, so the quickest tolerance will do."""
    if "exercise_times" in changes:
        changes = {"exercise": "Bermudan"} | changes
    return excel("PRICE", **{"tolerance": 1e-3} | changes)


@pytest.mark.parametrize("name, clean, others", SPELLINGS, ids=[name for name, *_ in SPELLINGS])
def test_other_spellings_give_the_clean_result(excel, name, clean, others):
    wanted = price(excel, **{name: clean})
    assert isinstance(wanted, float)
    assert [price(excel, **{name: other}) for other in others] == [wanted] * len(others)


@pytest.mark.parametrize("name, value, error, reason", REFUSALS, ids=[f"{n}={v!a:.30}" for n, v, *_ in REFUSALS])
def test_a_refusal_has_its_reason(excel, name, value, error, reason):
    shown, why = excel.refusal("PRICE", **{name: value})
    assert (shown, why[: len(reason)]) == (error, reason)


@pytest.mark.parametrize("name", CLARKE_PARROTT)
def test_a_blank_required_cell_is_an_error_and_an_error_passes_through(excel, name):
    for blank in (OMITTED, None, "", NBSP):
        assert excel.refusal("PRICE", **{name: blank}) == (VALUE, f"{name} is blank, but is required")
    for error in (NA, DIV0):
        assert excel.refusal("PRICE", **{name: error}) == (error, f"{name} is {error.name}, which is passed on")


def test_an_error_passes_through_ahead_of_other_faults(excel):
    assert price(excel, spot=None, rho=NA) == NA


def test_a_huge_rate_can_be_meant(excel):
    assert 'text such as "150%"' in excel("PRICE.WHY", rd=1.5)
    assert excel("PRICE.WHY", rd="150%", tolerance=1e-3) == "OK"


def test_what_the_library_cannot_price_is_named(excel):
    error, reason = excel.refusal("BOUNDARY", time=0, variance=0.0625, barriers=row("In", 8, None))
    assert error[1] == [NUM, NUM] and "knock-in" in reason


def test_exercise_times_after_the_maturity_are_refused(excel):
    error, reason = excel.refusal("PRICE", exercise="B", exercise_times=column(3, 6))
    assert error == NUM and "exercise time" in reason


@pytest.mark.parametrize(
    "watch, error, reason",
    [
        (dict(barrier_times=row(0.1, 3)), NUM, "barrier time[1] is 3"),
        (dict(barrier_window=row(0.2, 0.1)), NUM, "the window's end is 0.1"),
        (dict(barrier_times=0.1, barrier_window=row(0, 0.1)), VALUE, "barrier_times and barrier_window are both given"),
    ],
)
def test_a_bad_watch_is_refused(excel, watch, error, reason):
    shown, why = excel.refusal("PRICE", barriers=BARRIERS, **watch)
    assert (shown, why[: len(reason)]) == (error, reason)


@pytest.mark.parametrize("shape", [column, row])
def test_headings_and_trailing_blanks_keep_their_places(excel, shape):
    clean = flat(price(excel, spot=column(9, 10), v0=column(0.04, 0.09)))
    typed = dict(spot=shape("Spot", 9, "10", None, ""), v0=shape("v0", "4%", 0.09, None, None))
    assert price(excel, **typed) == shape("Price", *clean, "", "")
    assert excel("PRICE.WHY", **typed) == shape("Reason", "OK", "OK", "", "")
    table = excel("GREEKS", **typed)
    assert [line[0] != "" for line in (table if shape is column else transposed(table))] == [True] * 3 + [False] * 2


def test_a_block_of_spots_keeps_its_shape(excel):
    prices = flat(price(excel, spot=row(8, 9, 10, 11, 12, 13)))
    assert price(excel, spot=[[8, 9, 10], [11, 12, 13]]) == [prices[:3], prices[3:]]


def test_a_mistyped_first_cell_is_not_taken_for_a_heading(excel):
    assert price(excel, spot=column("1O", 10))[0] == [VALUE]
    assert price(excel, payoff=column("Pt", "Put"), spot=column(9, 10))[0] == [VALUE]
    assert isinstance(price(excel, payoff=column("Call", "Put"))[0][0], float)


def test_one_bad_cell_spoils_only_its_own_result(excel):
    first, last = flat(price(excel, spot=column(9, 11)))
    spots = column(9, "ten", None, NA, -1, "1,5", 11)
    assert price(excel, spot=spots) == column(first, VALUE, VALUE, NA, NUM, VALUE, last)
    reasons = flat(excel("PRICE.WHY", spot=spots))
    assert reasons[0] == reasons[-1] == "OK" and all(reason.startswith("spot is ") for reason in reasons[1:-1])
    assert price(excel, rho=row(0.1, 2)) == row(price(excel), NUM)


def test_a_point_that_only_the_library_refuses_spoils_only_itself(excel):
    _, first, late, last = excel("BOUNDARY", time=column(0, 5, 0.1), variance=0.0625)
    assert late == [NUM, NUM] and 0 < first[1] < last[1]


def test_a_wild_spot_leaves_its_neighbours_their_prices(excel):
    prices = flat(excel("PRICE", spot=column(9, 1e300, 1e-300, 11)))
    assert [prices[0], prices[-1]] == approx([1.107621, 0.213677], abs=1e-4)


def test_ranges_of_different_lengths_are_refused(excel):
    reason = "strike has 2 rows, but must have 1 or as many as spot, 3"
    assert excel.refusal("PRICE", spot=column(9, 10, 11), strike=column(9, 10)) == (VALUE, reason)


def test_a_whole_column_may_be_selected(excel):
    spots = column("Spot", 9, 10)
    assert price(excel, spot=spots + [[None]] * (2**20 - 3)) == price(excel, spot=spots)


def test_too_many_options_are_refused(excel):
    reason = "the ranges make 1000000 options, but one call takes at most 100000"
    assert excel.refusal("PRICE", spot=column(*[10] * 1000), maturity=row(*[1] * 1000)) == (NUM, reason)
