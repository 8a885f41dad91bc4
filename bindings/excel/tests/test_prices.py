"""The worksheet functions against published and independent values."""

import math
from statistics import NormalDist

import pytest
from pytest import approx
from standin import CLARKE_PARROTT, NUM, OMITTED, VALUE, column, flat, references, row, transposed

LABELS = ["Price", "Error estimate", "Delta", "Gamma", "Theta", "Vega", "Vanna", "Volga"]
GREEKS = [label.lower() for label in LABELS[2:]]


def terms_of(reference):
    return dict(term.split("=") for term in reference["extra"].split(";") if term)


def inputs_of(reference):
    """A reference row as a worksheet would hold it. Its numbers stay text."""
    inputs = {name: reference[name] for name in CLARKE_PARROTT}
    terms = terms_of(reference)
    pairs = {name: [pair.split(":") for pair in text.split("|")] for name, text in terms.items()}
    if "knock" in terms:
        inputs["barriers"] = [list(term) for term in terms.items()]
    if "exercise_times" in terms:
        inputs["exercise_times"] = pairs["exercise_times"]
    if "dividends" in terms:
        inputs["dividends"] = [["time", "cash"], *pairs["dividends"]]
    curves = {name.removeprefix("curve."): knots for name, knots in pairs.items() if name.startswith("curve.")}
    if curves:
        times = sorted({float(until) for knots in curves.values() for until, _ in knots})
        values = [[next(v for until, v in knots if float(until) >= t) for knots in curves.values()] for t in times]
        inputs["curves"] = [["time", *curves], *([t, *line] for t, line in zip(times, values, strict=True))]
    return inputs


def near(reference, tolerance=1e-5):
    scale = 1 if reference["payoff"].startswith("digital") else float(reference["strike"])
    return approx(float(reference["value"]), abs=tolerance * scale + float(reference["uncertainty"]))


@pytest.mark.parametrize("case", ["clarke_parrott_low", "clarke_parrott_high"])
def test_clarke_parrott_prices_match_the_published_ones(excel, case):
    published = [reference for reference in references("published") if reference["case"] == case]
    spots = column(*(float(reference["spot"]) for reference in published))
    assert len(spots) == 5
    assert flat(excel("PRICE", spot=spots, v0=float(published[0]["v0"]))) == [near(r) for r in published]


@pytest.mark.parametrize("reference", references("contracts"), ids=lambda r: f"{r['case']}-{r['spot']}")
def test_optional_ranges_reach_the_library(excel, reference):
    assert excel("PRICE", **inputs_of(reference)) == near(reference)


def test_a_book_of_different_trades_is_one_call(excel):
    book = references("book")[::7]
    columns = {name: column(*(trade[name] for trade in book)) for name in CLARKE_PARROTT}
    assert flat(excel("PRICE", **columns, tolerance=1e-4)) == [near(trade, 1e-4) for trade in book]


def test_a_tighter_tolerance_is_met(excel):
    european = next(r for r in references("book") if r["exercise"] == "european" and r["spot"] == "100")
    assert excel("PRICE", **inputs_of(european), tolerance=1e-7) == near(european, 1e-7)


@pytest.mark.parametrize("greek", GREEKS)
def test_each_greek_stands_under_its_label(excel, greek):
    wanted = [r for r in references("greeks") if r["extra"] == f"quantity={greek}"][:5]
    table = excel("GREEKS", **inputs_of(wanted[0]) | {"spot": column(*(r["spot"] for r in wanted))})
    assert table[0] == LABELS
    values = [float(r["value"]) for r in wanted]
    assert transposed(table)[2 + GREEKS.index(greek)][1:] == approx(values, abs=0.01 * max(map(abs, values)))


def test_the_table_gives_the_price_and_an_estimate_within_the_tolerance(excel):
    _, (price, estimate, *_) = excel("GREEKS")
    assert price == approx(0.520030, abs=1e-4)
    assert 0 < estimate <= 1e-4


@pytest.mark.parametrize("payoff", ["Put", "Digital call", "Asset put"])
def test_a_ladder_of_strikes_agrees_with_single_strikes(excel, payoff):
    strikes = (8, 10, 12)
    option = dict(payoff=payoff, exercise="European", tolerance=1e-6)
    ladder = excel("GREEKS", strike=column(*strikes), **option)[1:]
    singles = [excel("GREEKS", strike=strike, **option)[1] for strike in strikes]
    for label, together, alone in zip(LABELS, transposed(ladder), transposed(singles), strict=True):
        allowed = 2.4e-5 if label in LABELS[:2] else 0.01 * max(map(abs, alone))
        assert together == approx(alone, abs=allowed), label


@pytest.mark.parametrize(
    "fixed_in_money",
    [dict(barriers=row("Out", 7, None)), dict(dividends=row(0.1, 0.5)), dict(leverage=[[None, 8, 12], [1, 1.3, 0.8]])],
)
def test_barriers_cash_dividends_and_leverage_do_not_scale_with_the_strike(excel, fixed_in_money):
    ladder = excel("PRICE", strike=row(9, 11), **fixed_in_money)
    assert ladder == row(*(excel("PRICE", strike=strike, **fixed_in_money) for strike in (9, 11)))


def test_spots_against_strikes_take_one_solve(excel):
    """The count of allocations stands in for the count of solves, and unlike a time it repeats exactly."""
    spots, strikes = column(9, 10, 11), [9 + i / 5 for i in range(11)]
    excel("PRICE", spot=spots, strike=row(*strikes))
    together, apart = excel.allocations, 0
    for strike in strikes:
        excel("PRICE", spot=spots, strike=strike)
        apart += excel.allocations
    assert together < apart / 3


def test_maturities_against_spots_make_a_grid(excel):
    grid = excel("PRICE", spot=column(9, 10, 11), maturity=row(0, 0.25))
    assert transposed(grid) == [approx([1, 0, 0], abs=1e-12), approx([1.107621, 0.520030, 0.213677], abs=1e-4)]


def test_bermudans_of_several_maturities_share_their_exercise_times(excel):
    both = excel("PRICE", exercise="B", maturity=row(0.25, 0.5), exercise_times=column(0.1, 0.2, 0.4))
    short = excel("PRICE", exercise="B", maturity=0.25, exercise_times=column(0.1, 0.2))
    long = excel("PRICE", exercise="B", maturity=0.5, exercise_times=column(0.1, 0.2, 0.4))
    assert flat(both) == approx([short, long], abs=2e-4)


def test_an_asset_put_is_digitals_less_a_put(excel):
    asset, digital, put = flat(excel("PRICE", payoff=row("Asset put", "DP", "P"), exercise="E"))
    assert asset == approx(10 * digital - put, abs=3e-4)


def test_a_first_exercise_at_maturity_makes_a_european_and_others_ignore_it(excel):
    assert flat(excel("PRICE", exercise=row("A", "E"), first_exercise=0.25)) == approx([0.501466] * 2, abs=1e-4)


def test_a_barrier_watched_at_maturity_alone_cuts_the_payoff(excel):
    put, beyond, digital = flat(excel("PRICE", payoff=row("P", "P", "DP"), exercise="E", strike=row(10, 9, 9)))
    for watch in (dict(barrier_times=0.25), dict(barrier_window=row(0.25, None))):
        cut = excel("PRICE", exercise="E", barriers=row("Out", 9, None), **watch)
        assert cut == approx(put - beyond - digital, abs=3e-4)


def test_options_of_several_maturities_share_their_watch(excel):
    def price(maturity, **watch):
        return excel("PRICE", exercise="E", maturity=maturity, barriers=row("Out", 9, None), **watch)

    times, window = row(0.1, 0.4), [["end", "start"], [0.45, 0.3]]
    alone = [price(0.25, barrier_times=0.1), price(0.5, barrier_times=times)]
    assert flat(price(row(0.25, 0.5), barrier_times=times)) == alone
    short, long = flat(price(row(0.25, 0.5), barrier_window=window))
    assert short == approx(0.501466, abs=1e-4) and long == price(0.5, barrier_window=row(0.3, 0.45))


def test_a_leverage_that_shifts_the_spot_gives_a_shifted_option(excel):
    """With no carry, L = (S - 2) / S makes S - 2 a plain spot. The second row starts at the maturity."""
    spots = [3 * 1.005**i for i in range(500)]
    table = [[None, *spots], [0.25, *((spot - 2) / spot for spot in spots)], [1, *[3] * len(spots)]]
    plain = excel("PRICE", exercise="E", rd=0, spot=8, strike=8)
    assert excel("PRICE", exercise="E", rd=0, leverage=table) == approx(plain, abs=2e-4)


def test_a_quanto_adds_to_the_yield_where_the_volatility_is_constant(excel):
    black = dict(v0=0.16, sigma=0)
    assert excel("PRICE", **black, quanto=row(0.2, 0.5)) == approx(excel("PRICE", **black, rf=0.04), abs=2e-4)


def test_a_curve_replaces_its_argument(excel):
    curve = [["time", "rd"], [1, 0.1]]
    assert excel("PRICE", rd=OMITTED, curves=curve) == excel("PRICE", rd=0.02, curves=curve) == excel("PRICE")


def test_zero_rates_and_discount_factors_give_their_forward_rates(excel):
    times, rd, rf = (0.1, 0.25), (0.02, 0.08), (0.03, 0.015)
    wanted = excel("PRICE", curves=[["time", "rd", "rf"], [0.1, 0.02, 0.03], [0.25, 0.12, 0.005]])
    assert abs(wanted - excel("PRICE", curves=transposed([["time", *times], ["rd", *rd], ["rf", *rf]]))) > 1e-2

    def factors(rates):
        return [1, *(math.exp(-rate * time) for rate, time in zip(rates, times, strict=True))]

    zeros = [["time", *times], ["rd_zero", *rd], ["rf_zero", *rf]]
    discounts = [["time", 0, *times], ["Discount factor", *factors(rd)], ["rf_discount", *factors(rf)]]
    assert [excel("PRICE", rd=OMITTED, rf=OMITTED, curves=c) for c in (zeros, discounts)] == approx([wanted] * 2)


def test_a_proportional_dividend_lowers_the_spot_of_a_european(excel):
    paid = excel("PRICE", exercise="E", dividends=[["time", "proportional"], [0.1, "10%"]])
    assert paid == approx(excel("PRICE", exercise="E", spot=9), abs=2e-4)


def test_a_price_that_missed_its_tolerance_is_an_error(excel):
    """A price of ten trillion cannot be held to 1e-4 in a double."""
    call = dict(payoff="Call", exercise="European", spot=column(10, 1e13))
    prices, reasons = map(flat, excel.refusal("PRICE", **call))
    assert prices == [approx(excel("PRICE", **call | {"spot": 10}), abs=2e-4), NUM]
    assert reasons[0] == "OK" and reasons[1].startswith("the tolerance was not met. The best price is ")
    *_, (price, estimate, *greeks) = excel("GREEKS", **call)
    assert [price, *greeks] == [NUM] * 7
    assert estimate > 1e-4


def test_the_boundary_parts_exercise_from_waiting(excel):
    labels, today, later = excel("BOUNDARY", time=column(0, 0.2), variance=0.0625)
    assert labels == ["Exercise from", "Exercise up to"]
    assert today[0] == later[0] == 0 and today[1] < later[1] < 10
    below, above = 0.98 * today[1], 1.04 * today[1]
    assert excel("PRICE", spot=below) == approx(10 - below, abs=1e-4)
    assert excel("PRICE", spot=above) > 10 - above + 1e-3


def test_the_boundary_says_in_words_what_is_not_a_level(excel):
    call = dict(payoff="Call", time=0, variance=0.0625)
    assert excel("BOUNDARY", **call)[1] == ["never", "never"]
    _, first, second = excel("BOUNDARY", **call, rd=0, rf=0.1, strike=column(10, 20))
    assert first[0] > 10 and second[0] == approx(2 * first[0]) and first[1] == second[1] == "unbounded"


def test_implied_volatility_inverts_blacks_formula(excel):
    def black_call(strike, volatility):
        forward, width, cdf = 10 * math.exp(0.07 * 0.25), volatility * 0.5, NormalDist().cdf
        d = math.log(forward / strike) / width + width / 2
        return math.exp(-0.1 * 0.25) * (forward * cdf(d) - strike * cdf(d - width))

    prices = row(black_call(9, 0.3), black_call(11, 0.2), 50, black_call(11, 0.4))
    inputs = dict(payoff="C", rf=0.03, price=prices, strike=row(9, 11, 11, 11))
    volatilities, reasons = excel.refusal("IMPLIEDVOL", **inputs)
    assert volatilities == row(approx(0.3), approx(0.2), NUM, approx(0.4))
    assert [reason == "OK" for reason in flat(reasons)] == [True, True, False, True]
    assert "50" in reasons[0][2]


def test_a_table_runs_across_a_row_of_inputs(excel):
    assert excel("GREEKS", spot=row(9, 10)) == transposed(excel("GREEKS", spot=column(9, 10)))
    error, reason = excel.refusal("GREEKS", spot=column(9, 10), strike=row(9, 10))
    assert error == VALUE and "one row or one column" in reason
