//! American and Bermudan exercise, against the tree and against limits.

use hestondg::{Knock, Parameter, Payoff};

use crate::oracles::tree;
use crate::trade::{Misses, NONE, PAYOFFS, TOLERANCE, Trade, VANILLAS, row, zip};

const SPOTS: [f64; 5] = [70.0, 88.0, 100.0, 109.0, 135.0];

#[test]
fn americans_match_the_tree() {
    let mut misses = Misses::default();
    for payoff in VANILLAS {
        for (rd, rf, volatility, maturity) in [(0.06, 0.02, 0.2, 1.0), (0.02, 0.08, 0.35, 2.0), (0.1, 0.1, 0.5, 0.1)] {
            tree::check(
                &mut misses,
                &Trade::black_scholes(payoff, rd, rf, volatility).until(maturity).american(),
                &SPOTS,
            );
        }
    }
}

#[test]
fn americans_with_two_boundaries_match_the_tree() {
    let mut misses = Misses::default();
    let put = Trade::black_scholes(Payoff::Put, -0.02, -0.05, 0.12).until(2.0).american();
    tree::check(&mut misses, &put, &[30.0, 42.0, 60.0, 85.0, 100.0]);
    let call = Trade::black_scholes(Payoff::Call, -0.05, -0.02, 0.12).until(2.0).american();
    tree::check(&mut misses, &call, &[100.0, 118.0, 170.0, 240.0, 330.0]);
}

#[test]
fn americans_under_curves_and_a_drifting_variance_match_the_tree() {
    let mut misses = Misses::default();
    for payoff in VANILLAS {
        let trade = Trade { variance: 0.09, ..Trade::black_scholes(payoff, 0.0, 0.0, 0.2) }
            .curve(Parameter::Rd, &[(0.3, -0.02), (0.6, 0.09), (0.8, 0.0)])
            .curve(Parameter::Rf, &[(0.45, 0.07), (2.0, -0.01)]);
        tree::check(&mut misses, &trade.american(), &SPOTS);
    }
}

#[test]
fn bermudans_match_the_tree() {
    let mut misses = Misses::default();
    for payoff in PAYOFFS {
        let trade = Trade::black_scholes(payoff, 0.07, 0.05, 0.25);
        for dates in [vec![0.5], vec![0.0, 0.1, 0.95], row(0.125, 1.0, 8)] {
            tree::check(&mut misses, &trade.bermudan(&dates), &[70.0, 88.0, 101.0, 135.0]);
        }
    }
}

#[test]
fn a_bermudan_with_daily_dates_matches_the_tree() {
    let trade = Trade::black_scholes(Payoff::Put, 0.07, 0.0, 0.25).until(0.25);
    tree::check(&mut Misses::default(), &trade.bermudan(&row(0.0, 0.25, 92)[1..]), &SPOTS);
}

#[test]
fn exercise_times_may_be_unsorted_repeated_or_off_by_rounding() {
    let (mut misses, trade) = (Misses::default(), Trade::heston(Payoff::Put));
    let tidy = trade.bermudan(&[0.3, 0.5, 0.75]).prices(&SPOTS);
    assert_eq!(trade.bermudan(&[0.75, 0.3, 0.5, 0.3, 0.75]).prices(&SPOTS), tidy);
    let rounded = trade.bermudan(&[0.1 + 0.2, 0.3, 1.0 - 1e-13, 0.5, 0.75, 1.0]);
    misses.close("the price", &rounded, &SPOTS, (&rounded.prices(&SPOTS), &tidy), 1e-9);
}

#[test]
fn a_bermudan_with_no_date_between_today_and_maturity_is_a_european_or_its_payoff() {
    let mut misses = Misses::default();
    for payoff in PAYOFFS {
        let trade = Trade::heston(payoff);
        let spots = [70.0, 88.0, 99.0, 101.0, 135.0];
        let european = trade.fourier(&spots);
        misses.prices(&trade.bermudan(&[]), &spots, &european, 0.0);
        misses.prices(&trade.bermudan(&[1.0]), &spots, &european, 0.0);
        let better = zip(&spots, &european, |spot, held| trade.intrinsic(spot).max(held));
        misses.prices(&trade.bermudan(&[0.0]), &spots, &better, 0.0);
    }
}

#[test]
fn early_exercise_is_worthless_where_waiting_costs_nothing() {
    let mut misses = Misses::default();
    for (payoff, rd, rf) in [(Payoff::Call, 0.05, 0.0), (Payoff::Put, 0.0, 0.03), (Payoff::Put, -0.02, 0.0)] {
        let trade = Trade { market: [rd, rf, 2.0, 0.06, 0.5, -0.6], ..Trade::heston(payoff) };
        misses.prices(&trade.american(), &SPOTS, &trade.fourier(&SPOTS), 0.0);
        misses.prices(&trade.bermudan(&[0.2, 0.7]), &SPOTS, &trade.fourier(&SPOTS), 0.0);
    }
}

/// With the share as the unit of account, a call is a put with the rates swapped, -rho and kappa - rho sigma.
#[test]
fn an_american_call_is_a_put_seen_from_the_other_currency() {
    let call = Trade { market: [0.02, 0.07, 2.0, 0.06, 0.5, -0.6], ..Trade::heston(Payoff::Put) };
    let put = Trade { market: [0.07, 0.02, 2.3, 0.12 / 2.3, 0.5, 0.6], ..call.american() };
    let call = Trade { payoff: Payoff::Call, ..call.american() };
    let mirrored = put.prices(&SPOTS.map(|spot| put.strike * put.strike / spot));
    let expected = zip(&mirrored, &SPOTS, |price, spot| price * spot / put.strike);
    Misses::default().prices(&call, &SPOTS, &expected, TOLERANCE * SPOTS[4]);
}

#[test]
fn with_no_variance_the_holder_picks_the_best_moment_on_the_forward() {
    let mut misses = Misses::default();
    for (payoff, rd, rf) in [(Payoff::Put, 0.05, 0.1), (Payoff::Call, 0.1, 0.05)] {
        let trade = Trade { market: [rd, rf, 2.0, 0.0, 0.5, -0.6], variance: 0.0, ..Trade::heston(payoff) }.until(5.0);
        let spots = [40.0, 55.0, 90.0, 110.0, 180.0, 250.0];
        let best = |times: &[f64]| {
            let at = |spot: f64, time: f64| (-rd * time).exp() * trade.intrinsic(spot * ((rd - rf) * time).exp());
            spots.map(|spot| times.iter().map(|&time| at(spot, time)).fold(0.0, f64::max))
        };
        misses.prices(&trade.american(), &spots, &best(&row(0.0, 5.0, 5001)), 1e-6);
        misses.prices(&trade.bermudan(&[1.0, 3.0]), &spots, &best(&[1.0, 3.0, 5.0]), 0.0);
    }
}

#[test]
fn at_maturity_0_the_price_is_the_payoff() {
    for payoff in PAYOFFS {
        let trade = Trade::heston(payoff).until(0.0);
        let payoffs = SPOTS.map(|spot| trade.intrinsic(spot));
        for trade in [trade.bermudan(&[0.0]), trade.knock(Knock::Out, 50.0, NONE, 3.0), trade.clone()] {
            assert_eq!(trade.prices(&SPOTS), payoffs, "{trade:?}");
        }
        assert_eq!(trade.american().prices(&[70.0, 135.0]), [payoffs[0], payoffs[4]]);
        assert_eq!(trade.knock(Knock::Out, 80.0, NONE, 3.0).prices(&[70.0, 135.0]), [3.0, payoffs[4]]);
        assert_eq!(trade.knock(Knock::In, 80.0, NONE, 3.0).prices(&[70.0, 135.0]), [payoffs[0], 3.0]);
    }
}
