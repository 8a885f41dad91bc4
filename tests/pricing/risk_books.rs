//! A book's risk is the sum of its contracts', however they share their solves.

use hestondg::Quantity::{self, ByRdZeroRate, ByRfZeroRate, Delta, Gamma, Price, Theta, Vanna, Vega, Volga};
use hestondg::{Contract, Estimate, Knock, Parameter, Payoff, Point, Risk, Settings};

use crate::buckets::{self, KINDS};
use crate::trade::{Leverage, Misses, NONE, Trade};

const SPOT: f64 = 101.0;
const GREEKS: [Quantity; 7] = [Price, Delta, Gamma, Theta, Vega, Vanna, Volga];
/// Long and short, and in no proportion that would let errors cancel.
const AMOUNTS: [f64; 7] = [3.0, -1.0, 0.5, -2.5, 1.0, 4.0, -0.7];

fn quantities() -> impl Iterator<Item = Quantity> {
    GREEKS.into_iter().chain(KINDS).chain([ByRdZeroRate, ByRfZeroRate])
}

/// The trades are all in the market of the first.
fn book(trades: &[Trade], amounts: Option<&[f64]>, settings: &Settings) -> Risk {
    let contracts: Vec<Contract> = trades.iter().map(Trade::contract).collect();
    let point = Point { spot: SPOT, variance: trades[0].variance };
    let risk = Risk::new(&trades[0].model(), &contracts.iter().collect::<Vec<_>>(), amounts, settings, point);
    risk.unwrap().converged().unwrap()
}

fn all_of(risk: &Risk) -> Vec<Vec<Estimate>> {
    quantities().map(|quantity| risk.get(quantity).unwrap()).collect()
}

/// The difference must be within the estimates, and also within the allowances, lest large estimates hide it.
fn assert_sum_of_parts(trades: &[Trade]) {
    let mut misses = Misses::default();
    let amounts: Vec<f64> = AMOUNTS.into_iter().cycle().take(trades.len()).collect();
    let whole = book(trades, Some(&amounts), &Settings::default());
    let parts: Vec<Risk> = trades.iter().map(|trade| buckets::risk(trade, SPOT)).collect();
    for quantity in quantities() {
        let (whole, parts): (_, Vec<_>) =
            (whole.get(quantity).unwrap(), parts.iter().map(|part| part.get(quantity).unwrap()).collect());
        assert!(parts.iter().all(|part| part.len() == whole.len()), "the counts of {quantity:?}");
        let allowance = |i: usize| {
            let values: Vec<f64> = parts[i].iter().map(|bucket| bucket.value).collect();
            amounts[i].abs() * buckets::allowed(quantity, trades[i].scale(), &values)
        };
        let most = if GREEKS.contains(&quantity) { f64::INFINITY } else { (0..parts.len()).map(allowance).sum() };
        for (index, found) in whole.iter().enumerate() {
            let terms = || parts.iter().zip(&amounts).map(|(part, amount)| (part[index], amount));
            let sum: f64 = terms().map(|(part, amount)| amount * part.value).sum();
            let doubt: f64 = terms().map(|(part, amount)| amount.abs() * part.error_estimate).sum();
            let gap = (found.value - sum).abs();
            let holds = gap <= found.error_estimate + doubt + 1e-11 * (1.0 + sum.abs()) && gap <= most;
            misses.require(holds, &trades[0], || {
                format!("{quantity:?}[{index}] is {found:?}, but the parts add up to {sum} ± {doubt:.1e}")
            });
        }
    }
}

fn put() -> Trade {
    Trade::heston(Payoff::Put).until(0.5).american()
}

fn ladder(trade: &Trade, strikes: &[f64]) -> Vec<Trade> {
    strikes.iter().map(|&strike| Trade { strike, ..trade.clone() }).collect()
}

/// Puts at three strikes and calls at two.
fn both_ladders(put: &Trade) -> Vec<Trade> {
    [ladder(put, &[90.0, 100.0, 112.0]), ladder(&Trade { payoff: Payoff::Call, ..put.clone() }, &[95.0, 108.0])]
        .concat()
}

/// Two strikes at each of three maturities, of which one is on a knot.
fn maturities(trade: &Trade) -> Vec<Trade> {
    [0.6, 0.1, 0.25].iter().flat_map(|&maturity| ladder(&trade.until(maturity), &[96.0, 105.0])).collect()
}

/// So many strikes that a chain would sooner interpolate than solve each.
#[test]
fn a_ladder_of_americans_with_cash_dividends() {
    let strikes: Vec<f64> = (0..12).map(|i| 84.0 + 3.0 * f64::from(i)).collect();
    assert_sum_of_parts(&ladder(&put().paying(&[(0.1, 0.8, 0.0), (0.35, 0.8, 0.0)]), &strikes));
}

#[test]
fn calls_and_puts_with_dividends_of_both_kinds() {
    assert_sum_of_parts(&both_ladders(&put().paying(&[(0.0, 0.5, 0.0), (0.3, 1.5, 0.01), (0.7, 1.0, 0.0)])));
}

/// Prices then scale with the strike, but slopes in cash do not.
#[test]
fn ladders_with_only_proportional_dividends() {
    assert_sum_of_parts(&both_ladders(&put().paying(&[(0.1, 0.0, 0.01), (0.35, 0.0, 0.02)])));
}

#[test]
fn ladders_with_only_dividends_of_nothing() {
    assert_sum_of_parts(&both_ladders(&put().paying(&[(0.1, 0.0, 0.0), (0.35, 0.0, 0.0)])));
}

#[test]
fn maturities_in_a_flat_market() {
    assert_sum_of_parts(&maturities(&put()));
}

/// One solve could price them all, but a time to maturity falls in another bucket for each.
#[test]
fn maturities_under_equal_pieces() {
    let pieces = |value: f64| [0.05, 0.25, 0.4, 1.0].map(|until| (until, value));
    let trade = put().curve(Parameter::Rd, &pieces(0.05)).curve(Parameter::Theta, &pieces(0.06));
    assert_sum_of_parts(&maturities(&trade));
}

#[test]
fn maturities_with_a_dividend_of_nothing() {
    assert_sum_of_parts(&maturities(&put().paying(&[(0.2, 0.0, 0.0)])));
}

#[test]
fn maturities_under_unequal_pieces() {
    let trade = put().curve(Parameter::Rd, &[(0.05, 0.05), (0.25, 0.04), (1.0, 0.06)]);
    assert_sum_of_parts(&maturities(&trade.curve(Parameter::Sigma, &[(0.25, 0.8), (1.0, 0.5)])));
}

/// A digital's payment does not scale with its strike.
#[test]
fn digitals_and_one_touches() {
    let touch = Trade { payoff: Payoff::DigitalPut, ..put().paying(&[(0.2, 0.0, 0.01)]) };
    let digital = Trade::heston(Payoff::DigitalCall).until(0.5).paying(&touch.dividends);
    let asset = Trade { payoff: Payoff::AssetPut, ..digital.bermudan(&[]) };
    assert_sum_of_parts(&[touch, digital, asset].map(|trade| ladder(&trade, &[80.0, 93.0])).concat());
}

/// A table of ones leaves prices to scale with the strike, but not its own slopes.
#[test]
fn ladders_under_leverage() {
    for values in [vec![1.0; 3], vec![1.2, 1.0, 0.9]] {
        let leverage = Some(Leverage::steady((vec![85.0, 100.0, 115.0], values)));
        assert_sum_of_parts(&ladder(&Trade { leverage, ..put().until(0.25) }, &[88.0, 100.0, 108.0]));
    }
}

fn medley() -> Vec<Trade> {
    let european = Trade::heston(Payoff::Put).until(0.3).curve(Parameter::Rd, &[(0.1, 0.04), (1.0, 0.05)]);
    let barriers = [Knock::Out, Knock::In].map(|knock| european.knock(knock, 88.0, NONE, 1.0));
    let others = [european.american(), european.bermudan(&[0.1, 0.2]), european.american(), european.until(0.0)];
    [&[european][..], &barriers, &others].concat()
}

#[test]
fn contracts_of_every_kind_and_one_of_them_twice() {
    assert_sum_of_parts(&medley());
}

#[test]
fn no_amounts_means_one_of_each_and_threads_change_nothing() {
    let (trades, mut settings) = (medley(), Settings::default());
    let ones = all_of(&book(&trades, Some(&vec![1.0; trades.len()]), &settings));
    assert_eq!(all_of(&book(&trades, None, &settings)), ones);
    settings.set_number("threads", 3.0).unwrap();
    assert_eq!(all_of(&book(&trades, None, &settings)), ones);
}

#[test]
fn a_short_position_turns_the_values_and_not_the_estimates() {
    let of = |amount: f64| all_of(&book(&[put()], Some(&[amount]), &Settings::default())).concat();
    let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-9 * (1.0 + b.abs());
    for amount in [-1000.0, 0.0] {
        for (found, one) in of(amount).into_iter().zip(of(1.0)) {
            let estimate = amount.abs() * one.error_estimate;
            let holds = is_close(found.value, amount * one.value) && is_close(found.error_estimate, estimate);
            assert!(holds, "{found:?} is not {amount} times {one:?}");
        }
    }
}
