//! Dividends and curves: each rule of docs/contracts.md, against the Fourier price or the tree.

use hestondg::{Knock, Parameter, Payoff};

use crate::oracles::tree;
use crate::trade::{DAY, Misses, NONE, PAYOFFS, STRIKE, TOLERANCE, Trade, VANILLAS, row, zip};

const SPOTS: [f64; 4] = [75.0, 96.0, 103.0, 130.0];

fn flat(payoff: Payoff) -> Trade {
    Trade::black_scholes(payoff, 0.05, 0.0, 0.25)
}

#[test]
fn proportional_dividends_scale_the_spot() {
    let mut misses = Misses::default();
    for payoff in PAYOFFS {
        let trade = Trade::heston(payoff);
        let paying =
            trade.paying(&[(0.8, 0.0, 0.02), (0.0, 0.0, 0.01), (0.3, 0.0, 0.3), (1.0, 0.0, 0.04), (1.5, 0.0, 0.5)]);
        misses.prices(&paying, &SPOTS, &trade.fourier(&SPOTS.map(|spot| spot * 0.98 * 0.99 * 0.7 * 0.96)), 0.0);
    }
}

#[test]
fn curves_match_the_fourier_price() {
    let curves = [
        (Parameter::Rd, vec![(0.2, 0.1), (0.6, -0.01), (0.7, 0.04)]),
        (Parameter::Rf, vec![(0.5, 0.0), (3.0, 0.12)]),
        (Parameter::Kappa, vec![(0.1 + 0.2, 0.2), (1.0, 6.0)]),
        (Parameter::Theta, vec![(0.3, 0.01), (0.9, 0.2), (1.0, 0.04)]),
        (Parameter::Sigma, vec![(DAY, 1.2), (0.5, 0.0), (1.0, 0.9)]),
        (Parameter::Rho, vec![(0.4, -0.9), (1.0 - DAY, 0.5), (1.0, 0.0)]),
    ];
    let mut misses = Misses::default();
    let singly = curves.iter().map(|(parameter, pieces)| Trade::heston(Payoff::Put).curve(*parameter, pieces));
    let together =
        PAYOFFS.map(|payoff| Trade { curves: curves.to_vec(), ..Trade::heston(payoff).paying(&[(0.5, 0.0, 0.03)]) });
    for trade in singly.chain(together) {
        misses.prices(&trade, &SPOTS, &trade.fourier(&SPOTS), 0.0);
    }
}

#[test]
fn cash_dividends_match_the_tree() {
    let mut misses = Misses::default();
    for payoff in VANILLAS {
        let trade = flat(payoff).paying(&[(0.75, 3.0, 0.0), (0.25, 2.0, 0.01)]);
        for trade in [trade.american(), trade.bermudan(&[0.25, 0.5]), trade] {
            tree::check(&mut misses, &trade, &SPOTS);
        }
    }
    tree::check(&mut misses, &flat(Payoff::DigitalCall).paying(&[(0.4, 4.0, 0.0)]), &SPOTS);
}

#[test]
fn a_dividend_today_is_paid_after_the_chance_to_exercise() {
    let (mut misses, after) = (Misses::default(), SPOTS.map(|spot| spot * 0.98 - 9.0));
    for payoff in PAYOFFS {
        let trade = Trade::heston(payoff);
        misses.prices(&trade.paying(&[(0.0, 9.0, 0.02)]), &SPOTS, &trade.fourier(&after), 0.0);
    }
    let call = Trade { market: [0.05, 0.0, 2.0, 0.06, 0.5, -0.6], ..Trade::heston(Payoff::Call) };
    let expected = zip(&SPOTS, &call.fourier(&after), |spot, held| held.max(spot - STRIKE));
    for trade in [call.american(), call.bermudan(&[0.0])] {
        misses.prices(&trade.paying(&[(0.0, 9.0, 0.02)]), &SPOTS, &expected, 0.0);
    }
    tree::check(&mut misses, &flat(Payoff::Put).american().paying(&[(0.0, 9.0, 0.02)]), &SPOTS);
}

#[test]
fn a_dividend_at_maturity_moves_the_strike_unless_the_holder_exercises_first() {
    let mut misses = Misses::default();
    for payoff in PAYOFFS {
        let trade = Trade::heston(payoff);
        let moved = Trade { strike: STRIKE + 4.0, ..trade.clone() }.fourier(&SPOTS);
        // The spot stops at 0, which caps a put's payoff.
        let cap = Trade { strike: 4.0, ..Trade::heston(Payoff::Put) }.fourier(&SPOTS);
        let expected = zip(&moved, &cap, |moved, cap| if payoff == Payoff::Put { moved - cap } else { moved });
        misses.prices(&trade.paying(&[(1.0, 4.0, 0.0)]), &SPOTS, &expected, 0.0);
    }
    let call = Trade { market: [0.05, 0.0, 2.0, 0.06, 0.5, -0.6], ..Trade::heston(Payoff::Call) };
    for trade in [call.american(), call.bermudan(&[1.0]), call.bermudan(&[])] {
        misses.prices(&trade.paying(&[(1.0, 4.0, 0.0)]), &SPOTS, &call.fourier(&SPOTS), 0.0);
    }
    tree::check(&mut misses, &flat(Payoff::Put).american().paying(&[(1.0, 4.0, 0.0)]), &SPOTS);
}

#[test]
fn a_dividend_tomorrow_or_the_day_before_maturity_matches_the_tree() {
    let mut misses = Misses::default();
    for payoff in VANILLAS {
        for time in [DAY, 0.5 - DAY] {
            let trade = flat(payoff).until(0.5).paying(&[(time, 4.0, 0.0)]);
            tree::check(&mut misses, &trade, &SPOTS);
            tree::check(&mut misses, &trade.american(), &SPOTS);
        }
    }
}

#[test]
fn a_dividend_after_maturity_is_ignored() {
    let trade = Trade::heston(Payoff::Call);
    Misses::default().prices(&trade.paying(&[(1.0 + DAY, 50.0, 0.5)]), &SPOTS, &trade.fourier(&SPOTS), 0.0);
}

#[test]
fn two_dividends_of_one_date_are_paid_in_the_order_given() {
    let mut misses = Misses::default();
    let (cash, share) = ((0.5, 10.0, 0.0), (0.5, 0.0, 0.1));
    for trade in [flat(Payoff::Put), flat(Payoff::Call).american()] {
        for dividends in [[cash, share], [share, cash], [cash, cash]] {
            tree::check(&mut misses, &trade.paying(&dividends), &SPOTS);
        }
    }
}

#[test]
fn times_that_differ_only_by_rounding_are_one_date() {
    let (mut misses, call) = (Misses::default(), Trade::heston(Payoff::Call));
    let cash = |time| (time, 5.0, 0.0);
    for (rounded, exact) in [
        (call.paying(&[cash(0.1 + 0.2), cash(0.3)]), call.paying(&[(0.3, 10.0, 0.0)])),
        (call.paying(&[cash(1.0 + 1e-12)]), call.paying(&[cash(1.0)])),
        (call.bermudan(&[]).paying(&[cash(1.0 - 1e-12)]), call.bermudan(&[]).paying(&[cash(1.0)])),
        (call.bermudan(&[1e-12]).paying(&[cash(0.0)]), call.bermudan(&[0.0]).paying(&[cash(0.0)])),
        (call.bermudan(&[0.1 + 0.2]).paying(&[cash(0.3)]), call.bermudan(&[0.3]).paying(&[cash(0.3)])),
        (call.paying(&[(0.1 + 0.2, 10.0, 0.0), (0.3, 0.0, 0.1)]), call.paying(&[(0.3, 9.0, 0.1)])),
    ] {
        misses.prices(&rounded, &SPOTS, &exact.prices(&SPOTS), TOLERANCE * STRIKE);
    }
}

#[test]
fn a_dividend_that_takes_everything_leaves_the_spot_at_0() {
    let mut misses = Misses::default();
    for dividend in [(0.5, 1e4, 0.0), (0.5, 0.0, 1.0), (0.0, 200.0, 0.0)] {
        let paying = |payoff| Trade::heston(payoff).paying(&[dividend, (0.7, 1.0, 0.0)]);
        for payoff in PAYOFFS {
            let trade = paying(payoff);
            misses.prices(&trade, &SPOTS, &[trade.intrinsic(0.0) * (-0.05_f64).exp(); 4], 0.0);
        }
        misses.prices(&paying(Payoff::Put).american(), &SPOTS, &[STRIKE * (-0.05 * dividend.0).exp(); 4], 0.0);
        let last_chance = Trade::heston(Payoff::Call).until(dividend.0).fourier(&SPOTS);
        misses.prices(&paying(Payoff::Call).bermudan(&[dividend.0]), &SPOTS, &last_chance, 0.0);
    }
}

#[test]
fn a_dividend_larger_than_some_spots_matches_the_tree() {
    let mut misses = Misses::default();
    for trade in [flat(Payoff::Put), flat(Payoff::Put).american(), flat(Payoff::Call)] {
        tree::check(&mut misses, &trade.paying(&[(0.5, 90.0, 0.0)]), &[75.0, 96.0, 130.0, 200.0]);
    }
}

#[test]
fn a_dividend_can_take_the_spot_through_a_barrier() {
    let mut misses = Misses::default();
    for payoff in VANILLAS {
        for (lower, upper) in [(70.0, NONE), (70.0, 140.0)] {
            let trade = flat(payoff).knock(Knock::Out, lower, upper, 1.0).paying(&[(0.5, 6.0, 0.02)]);
            tree::check(&mut misses, &trade, &SPOTS);
            tree::check(&mut misses, &trade.american(), &SPOTS);
        }
    }
    let put = Trade::heston(Payoff::Put).paying(&[(0.0, 0.0, 0.1)]);
    misses.prices(&put.knock(Knock::Out, 90.0, NONE, 2.0), &[95.0, 99.0], &[2.0; 2], 0.0);
    misses.prices(&put.knock(Knock::In, 90.0, NONE, 2.0), &[95.0, 99.0], &put.fourier(&[95.0, 99.0]), 0.0);
}

#[test]
fn with_no_variance_a_dividend_only_moves_the_forward() {
    let put = Trade { market: [0.051, 0.103, 1.0, 0.0, 0.5, -0.5], variance: 0.0, ..Trade::heston(Payoff::Put) };
    let put = put.until(0.25).american().paying(&[(0.24925, 0.0, 0.0), (0.0625, 1.0, 0.4)]);
    let (spots, growth) = ([81.0, 99.0, 138.0], |time: f64| (-0.052 * time).exp());
    let forward = |spot: f64, time: f64| (spot * growth(0.0625) * 0.6 - 1.0) * growth(time - 0.0625);
    let exercised = |spot, time: f64| (-0.051 * time).exp() * (STRIKE - forward(spot, time));
    let best = |spot| row(0.0625, 0.25, 501).into_iter().map(|time| exercised(spot, time)).fold(0.0, f64::max);
    Misses::default().prices(&put, &spots, &spots.map(best), 0.0);
}

/// The mesh leans in these markets. A barrier too far to matter keeps it upright, and dividends are then crossed by
/// other code.
#[test]
fn a_dividend_keeps_the_kink_that_exercise_leaves_at_low_variance() {
    let mut misses = Misses::default();
    for (rd, variance, sigma, cash, first, strike, maturity, tolerance) in [
        (0.0485, 0.03812, 0.9734, 0.9844, 0.2141, 109.087, 1.2311, 1e-5),
        (0.0516, 0.0104, 0.9698, 2.2079, 0.2173, 100.368, 0.3407, 1e-6),
    ] {
        let market = [rd, 0.0, 2.0, variance, sigma, -0.6];
        let dividends: Vec<_> = (0..5).map(|k| (first + 0.25 * f64::from(k), cash, 0.0)).collect();
        let put =
            Trade { market, variance, strike, maturity, ..Trade::heston(Payoff::Put) }.american().paying(&dividends);
        let points = put.points(&[100.0]);
        let upright = put.knock(Knock::Out, 0.0, 1e4, 0.0).prices_at(&points, 0.3 * tolerance).unwrap();
        let leaning = put.prices_at(&points, tolerance).unwrap();
        misses.close("the price", &put, &[100.0], (&leaning, &upright), tolerance * strike);
    }
}

/// The price of a European with strike 100 and a year to run, at spot 100 and variance 0.04.
fn price_with_cash(rd: f64, contract: &hestondg::Contract, times: &[f64], cash: &[f64]) -> f64 {
    let mut model = hestondg::Model::new(rd, 0.0, 2.0, 0.04, 0.3, -0.5).unwrap();
    model.set_dividends(times, Some(cash), None).unwrap();
    let point = hestondg::Point { spot: 100.0, variance: 0.04 };
    hestondg::price(&model, contract, &hestondg::Settings::default(), &[point]).unwrap().converged().unwrap()[0].price
}

#[test]
fn a_ruined_spot_pays_no_later_dividend_and_never_knocks_in() {
    let european = |payoff| hestondg::Contract::new(payoff, hestondg::Exercise::European, 100.0, 1.0).unwrap();
    let put = price_with_cash(0.03, &european(Payoff::Put), &[0.1, 0.5], &[300.0, 0.05]);
    assert!((put - 100.0 * (-0.03_f64).exp()).abs() < 1e-3, "{put}");

    let mut knock_in = european(Payoff::Call);
    knock_in.set_barriers(hestondg::Knock::In, 0.0, 200.0, 10.0).unwrap();
    let rebate = price_with_cash(-0.03, &knock_in, &[0.05], &[300.0]);
    assert!((rebate - 10.0 * 0.03_f64.exp()).abs() < 1e-3, "{rebate}");
}
