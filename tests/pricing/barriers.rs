//! Barriers and one-touches, against the method of images and the tree.

use hestondg::{Knock, Parameter, Payoff, Point};

use crate::oracles::{images, tree};
use crate::trade::{Misses, NONE, PAYOFFS, TOLERANCE, Trade, VANILLAS};

const SPOTS: [f64; 3] = [91.0, 100.0, 112.0];
const CORRIDORS: [(f64, f64); 3] = [(85.0, NONE), (0.0, 125.0), (75.0, 130.0)];

fn check(misses: &mut Misses, trade: &Trade, spots: &[f64]) {
    let expected: Vec<_> = spots.iter().map(|&spot| images::price(trade, spot)).collect();
    misses.prices(trade, spots, &expected, 1e-7 * trade.scale());
}

/// A Heston market in which the images hold.
fn symmetric(payoff: Payoff, rate: f64) -> Trade {
    Trade { market: [rate, rate, 1.5, 0.06, 0.6, 0.0], ..Trade::heston(payoff) }
}

#[test]
fn black_scholes_barriers_match_their_closed_forms() {
    let mut misses = Misses::default();
    for payoff in PAYOFFS {
        let trade = Trade::black_scholes(payoff, 0.06, 0.02, 0.25);
        for (lower, upper) in CORRIDORS {
            for (knock, rebate) in [(Knock::Out, 0.0), (Knock::Out, 0.03), (Knock::In, 0.0), (Knock::In, 0.03)] {
                check(&mut misses, &trade.knock(knock, lower, upper, rebate * trade.scale()), &SPOTS);
            }
        }
    }
}

#[test]
fn barriers_may_be_near_far_at_the_strike_or_beyond_it() {
    let mut misses = Misses::default();
    for (lower, upper, spots) in [
        (95.0, NONE, [95.0001, 95.01, 96.0]),
        (0.0, 120.0, [119.0, 119.99, 119.9999]),
        (1e-3, 1e6, SPOTS),
        (100.0, NONE, [100.5, 105.0, 130.0]),
        (110.0, 160.0, [111.0, 130.0, 155.0]),
        (0.0, 80.0, [50.0, 70.0, 79.0]),
        (99.0, 101.0, [99.1, 100.0, 100.7]),
    ] {
        for (payoff, knock) in [(Payoff::Call, Knock::Out), (Payoff::Put, Knock::Out), (Payoff::Put, Knock::In)] {
            let trade = Trade::black_scholes(payoff, 0.04, 0.0, 0.2).until(0.5);
            check(&mut misses, &trade.knock(knock, lower, upper, 2.0), &spots);
        }
    }
}

/// A hit is unlikely, but so much hangs on it that the barrier still moves the price.
#[test]
fn a_far_barrier_counts_where_much_is_at_stake() {
    let mut misses = Misses::default();
    let put = Trade::black_scholes(Payoff::Put, 0.05, 0.04, 1.0).until(0.1);
    check(&mut misses, &put.knock(Knock::Out, 20.0, 130.0, 0.0), &[70.0, 129.87]);
    for lower in [14.0, 17.0, 20.0, 23.0] {
        check(&mut misses, &put.knock(Knock::In, lower, NONE, 0.0), &[70.0]);
    }
    let digital =
        Trade { market: [0.0, 0.0, 0.0, 0.09, 0.8, 0.0], variance: 0.01, ..Trade::heston(Payoff::DigitalCall) };
    check(&mut misses, &digital.until(0.1).knock(Knock::In, 0.0, 130.0, 0.05), &[99.0]);
    let call = Trade::black_scholes(Payoff::Call, -0.03, 0.04, 0.25).until(0.25);
    tree::check(&mut misses, &call.american().knock(Knock::Out, 40.0, NONE, 30.0), &[60.0, 138.0, 93.0]);
}

#[test]
fn barriers_hold_under_heavy_carry_and_negative_rates() {
    let mut misses = Misses::default();
    for (rd, rf) in [(0.3, 0.0), (0.0, 0.3), (-0.02, -0.01)] {
        for (payoff, (lower, upper)) in [Payoff::Put, Payoff::Call, Payoff::DigitalCall].into_iter().zip(CORRIDORS) {
            let trade = Trade::black_scholes(payoff, rd, rf, 0.12);
            check(&mut misses, &trade.knock(Knock::Out, lower, upper, 0.5), &SPOTS);
        }
    }
}

#[test]
fn an_american_digital_is_a_one_touch() {
    let mut misses = Misses::default();
    for (payoff, spots, touched) in [
        (Payoff::DigitalCall, [75.0, 92.0, 99.9], [100.0, 130.0]),
        (Payoff::DigitalPut, [100.1, 108.0, 130.0], [70.0, 100.0]),
    ] {
        for (rd, rf) in [(0.08, 0.01), (0.0, 0.05), (-0.02, 0.0)] {
            check(&mut misses, &Trade::black_scholes(payoff, rd, rf, 0.2).american(), &spots);
        }
        check(&mut misses, &symmetric(payoff, 0.04).american(), &spots);
        misses.prices(&Trade::heston(payoff).american(), &touched, &[1.0; 2], 0.0);
    }
}

#[test]
fn heston_barriers_match_their_images() {
    let mut misses = Misses::default();
    for payoff in PAYOFFS {
        for (lower, upper) in CORRIDORS {
            check(&mut misses, &symmetric(payoff, 0.0).knock(Knock::Out, lower, upper, 0.4), &SPOTS);
        }
    }
    for (lower, upper) in CORRIDORS {
        let curved = symmetric(Payoff::Put, 0.03)
            .curve(Parameter::Theta, &[(0.4, 0.03), (1.0, 0.09)])
            .curve(Parameter::Sigma, &[(0.7, 0.3), (1.0, 0.8)]);
        check(&mut misses, &curved.knock(Knock::In, lower, upper, 2.0), &SPOTS);
    }
}

#[test]
fn one_call_prices_a_barrier_at_several_variances() {
    let mut misses = Misses::default();
    let trade = symmetric(Payoff::Call, 0.02).until(0.5).knock(Knock::Out, 0.0, 125.0, 0.0);
    let points =
        [(120.0, 0.0), (100.0, 0.002), (95.0, 0.05), (110.0, 0.8)].map(|(spot, variance)| Point { spot, variance });
    let expected = points.map(|Point { spot, variance }| images::price(&Trade { variance, ..trade.clone() }, spot));
    let prices = trade.prices_at(&points, TOLERANCE).unwrap();
    misses.close("the price", &trade, &points.map(|point| point.spot), (&prices, &expected), TOLERANCE * trade.scale());
}

#[test]
fn knock_outs_with_early_exercise_match_the_tree() {
    let mut misses = Misses::default();
    for payoff in VANILLAS {
        for ((lower, upper), rebate) in CORRIDORS.into_iter().zip([0.0, 3.0, 27.0]) {
            let trade = Trade::black_scholes(payoff, 0.05, 0.03, 0.25).knock(Knock::Out, lower, upper, rebate);
            tree::check(&mut misses, &trade.american(), &SPOTS);
            tree::check(&mut misses, &trade.bermudan(&[0.25, 0.5, 0.75]), &SPOTS);
        }
    }
}

#[test]
fn a_spot_at_or_past_a_barrier_gives_the_rebate_or_the_vanilla() {
    let (mut misses, touched) = (Misses::default(), [20.0, 80.0, 130.0, 400.0]);
    for payoff in PAYOFFS {
        let vanilla = Trade::heston(payoff);
        let (out, knock_in) = (vanilla.knock(Knock::Out, 80.0, 130.0, 0.7), vanilla.knock(Knock::In, 80.0, 130.0, 0.7));
        for out in [out.american(), out.bermudan(&[0.0, 0.5]), out.paying(&[(0.0, 5.0, 0.0)]), out] {
            assert_eq!(out.prices(&touched), [0.7; 4], "{out:?}");
        }
        misses.prices(&knock_in, &touched, &vanilla.fourier(&touched), 0.0);
    }
    let american = Trade::black_scholes(Payoff::Put, 0.05, 0.0, 0.3).american();
    let (spots, knock_in) = ([85.0, 90.0], american.knock(Knock::In, 90.0, NONE, 1.0));
    misses.prices(&knock_in, &spots, &american.prices(&spots), TOLERANCE * american.scale());
}

#[test]
fn touched_and_live_spots_share_a_call() {
    let (mut misses, vanilla) = (Misses::default(), symmetric(Payoff::Put, 0.0));
    for (knock, touched) in [(Knock::Out, vec![2.0; 2]), (Knock::In, vanilla.fourier(&[60.0, 85.0]))] {
        let trade = vanilla.knock(knock, 85.0, NONE, 2.0);
        misses.prices(&trade, &[60.0, 100.0, 85.0], &[touched[0], images::price(&trade, 100.0), touched[1]], 0.0);
    }
}

#[test]
fn an_american_knock_in_is_the_american_once_it_is_in() {
    let (mut misses, put) = (Misses::default(), Trade::heston(Payoff::Put));
    for trade in [put.american(), put.bermudan(&[0.5])] {
        misses.prices(&trade.knock(Knock::In, 80.0, NONE, 0.0), &[70.0, 80.0], &trade.prices(&[70.0, 80.0]), 1e-3);
    }
}

#[test]
fn a_one_touch_that_knocks_in_beyond_its_strike_is_the_one_touch_there() {
    let (mut misses, spots) = (Misses::default(), [95.0, 105.0]);
    let touch = Trade::heston(Payoff::DigitalCall).american();
    let at_barrier = Trade { strike: 110.0, ..touch.clone() }.prices(&spots);
    misses.prices(&touch.knock(Knock::In, 0.0, 110.0, 0.0), &spots, &at_barrier, 1e-5);
}
