//! Values at future states, against the oracles' prices of what is then left, and against the rules of a date.

use hestondg::{Error, Knock, Outcome, Parameter, Payoff, Point, Quote, Settings, price_at};

use crate::case::Oracle;
use crate::checks;
use crate::families::fourier;
use crate::oracles::quadrature;
use crate::remainder::{self, States};
use crate::trade::{DAY, Leverage, Misses, NONE, PAYOFFS, TOLERANCE, Trade};

const SPOTS: [f64; 3] = [88.0, 99.0, 113.0];
const FOURIER: Oracle = Oracle::Quick(fourier);
const QUADRATURE: Oracle = Oracle::Quick(quadrature::prices);
/// One that the plane's first grids can judge.
const LOOSE: f64 = 1e-4;

fn quotes(trade: &Trade, states: &[States], tolerance: f64) -> Vec<Vec<Quote>> {
    let quotes = remainder::quotes(trade, states, tolerance).and_then(Outcome::converged);
    quotes.unwrap_or_else(|error| panic!("{trade:?} at {states:?}: {error}"))
}

/// Each trade is asked for all the states in one call.
fn assert_agree(trades: &[Trade], states: &[States], oracle: Oracle, tolerance: f64) {
    let (mut misses, mut all) = (Misses::default(), Vec::new());
    for trade in trades {
        for (at, quotes) in states.iter().zip(quotes(trade, states, tolerance)) {
            let found = at.checks(trade, oracle, tolerance, &quotes);
            checks::require(&mut misses, trade, &found);
            all.extend(found);
        }
    }
    checks::assert_covered(&all);
}

/// `expected` has pairs (spot, value). An earlier state is asked for too, so that the time is not the solve's today.
fn require_values(misses: &mut Misses, trade: &Trade, time: f64, expected: &[(f64, f64)]) {
    let (spots, values): (Vec<_>, Vec<_>) = expected.iter().copied().unzip();
    let [asked, earlier] = [time, 0.5 * time].map(|time| States::new(time, trade.variance, &spots));
    for states in [vec![asked.clone()], vec![asked, earlier]] {
        let found: Vec<f64> = quotes(trade, &states, TOLERANCE)[0].iter().map(|quote| quote.price).collect();
        let what = format!("the value at time {time}, among {} times,", states.len());
        misses.close(&what, trade, &spots, (&found, &values), TOLERANCE * trade.scale());
    }
}

fn at(times: &[f64], variance: f64, spots: &[f64]) -> Vec<States> {
    times.iter().map(|&time| States::new(time, variance, spots)).collect()
}

fn curved(payoff: Payoff) -> Trade {
    Trade::heston(payoff)
        .curve(Parameter::Rd, &[(0.3, 0.02), (0.6, 0.07), (0.8, 0.04)])
        .curve(Parameter::Rf, &[(0.5, 0.04), (2.0, 0.0)])
        .curve(Parameter::Theta, &[(0.45, 0.03), (1.0, 0.09)])
        .curve(Parameter::Sigma, &[(0.6, 1.0), (1.0, 0.6)])
        .curve(Parameter::Rho, &[(0.2, -0.3), (1.0, -0.8)])
}

/// Its volatility is 0.2 for good.
fn steady(payoff: Payoff) -> Trade {
    Trade::black_scholes(payoff, 0.05, 0.0, 0.2).curve(Parameter::Rd, &[(0.4, 0.02), (1.0, 0.06)])
}

#[test]
fn europeans_agree_with_the_fourier_price_at_unsorted_and_repeated_times() {
    let trades = PAYOFFS.map(|payoff| curved(payoff).paying(&[(0.25, 0.0, 0.02), (0.6, 0.0, 0.03), (1.0, 0.0, 0.01)]));
    let states = [(0.6, 0.02), (0.0, 0.05), (0.9, 0.2), (0.25, 0.05), (0.6, 0.12), (0.43, 0.0), (0.6, 0.02)];
    assert_agree(&trades, &states.map(|(time, variance)| States::new(time, variance, &SPOTS)), FOURIER, TOLERANCE);
}

#[test]
fn the_pde_agrees_with_the_fourier_price_up_to_the_last_moment() {
    let mut misses = Misses::default();
    let times = [0.0, 0.3, 0.77, 1.0 - DAY, 1.0 - 1e-4, 1.0 - 1e-7];
    let states = [at(&times, 0.04, &[97.0, 99.9, 100.02, 104.0]), at(&[0.5, 0.95], 0.0, &SPOTS)].concat();
    for european in [curved(Payoff::Put), curved(Payoff::DigitalCall)] {
        let trade = european.bermudan(&[]);
        for (at, quotes) in states.iter().zip(quotes(&trade, &states, TOLERANCE)) {
            checks::require(&mut misses, &trade, &at.checks(&european, FOURIER, TOLERANCE, &quotes));
        }
    }
}

#[test]
fn a_dates_dividend_and_exercise_are_still_to_come() {
    let dividends = [(0.25, 2.0, 0.0), (0.5, 3.0, 0.0), (0.5, 0.0, 0.02), (1.0, 1.0, 0.0)];
    let [put, call] = [Payoff::Put, Payoff::Call].map(|payoff| steady(payoff).paying(&dividends));
    let trades = [put.bermudan(&[0.25, 0.6, 0.75]), call.bermudan(&[0.5]), call.american(), put];
    let times = [0.1, 0.25, 0.25 + 1e-6, 0.5 - DAY, 0.5, 0.6, 0.6 + DAY, 0.9];
    assert_agree(&trades, &at(&times, 0.04, &[80.0, 99.0, 125.0]), QUADRATURE, TOLERANCE);
}

#[test]
fn a_time_that_differs_from_a_date_by_rounding_is_that_date() {
    let trade = steady(Payoff::Put).paying(&[(0.3, 4.0, 0.0)]);
    for times in [&[0.1 + 0.2][..], &[0.1, 0.3 + 1e-12, 0.3, 0.3 - 1e-12]] {
        assert_agree(std::slice::from_ref(&trade), &at(times, 0.04, &SPOTS), QUADRATURE, TOLERANCE);
    }
}

/// Between the dates, and after the last, a spot beyond the barrier is no hit.
#[test]
fn barriers_on_dates_act_only_on_those_that_are_left() {
    let call = Trade { barrier_times: vec![0.25, 0.5, 0.75], ..steady(Payoff::Call).paying(&[(0.5, 3.0, 0.0)]) };
    let put = Trade { payoff: Payoff::Put, ..call.bermudan(&[0.5, 0.6]) };
    let trades = [Knock::Out, Knock::In].map(|knock| [&call, &put].map(|trade| trade.knock(knock, 90.0, 120.0, 1.5)));
    let states = at(&[0.1, 0.25, 0.5, 0.6, 0.75, 0.8], 0.04, &[85.0, 92.0, 105.0, 120.0, 124.0]);
    assert_agree(&trades.concat(), &states, QUADRATURE, TOLERANCE);
}

#[test]
fn barriers_in_a_window_act_from_its_start_to_its_end() {
    let put = Trade { barrier_window: Some((0.3, 0.6)), ..steady(Payoff::Put) };
    let trades = [Knock::Out, Knock::In].map(|knock| put.knock(knock, 88.0, NONE, 2.0));
    assert_agree(&trades, &at(&[0.2, 0.3, 0.45, 0.6, 0.7], 0.04, &[84.0, 90.0, 103.0]), Oracle::Plane, LOOSE);
}

#[test]
fn exercise_leverage_and_quanto_agree_with_the_plane() {
    let put = curved(Payoff::Put).paying(&[(0.7, 2.0, 0.0)]);
    let values = vec![0.7, 1.3, 1.3, 0.8, 1.0, 1.1];
    let leverage = Some(Leverage { until: vec![0.5, 0.8, 0.9], spots: vec![80.0, 120.0], values });
    let trades = [
        Trade { first_exercise: 0.8, ..put.american() },
        Trade { leverage, ..put.clone() },
        Trade { quanto: (0.2, 0.6), ..put.knock(Knock::In, 90.0, NONE, 1.0) },
    ];
    let states = [States::new(0.55, 0.1, &SPOTS), States::new(0.8, 0.02, &SPOTS)];
    assert_agree(&trades, &states, Oracle::Plane, LOOSE);
}

#[test]
fn beyond_a_watched_barrier_is_the_rebate_or_the_vanilla() {
    let (put, mut misses) = (Trade::heston(Payoff::Put), Misses::default());
    let spots = [40.0, 85.0, 120.0, 300.0];
    for trade in [put.clone(), put.american()] {
        require_values(&mut misses, &trade.knock(Knock::Out, 85.0, 120.0, 2.0), 0.4, &spots.map(|spot| (spot, 2.0)));
    }
    let vanillas: Vec<_> = spots.into_iter().zip(put.until(0.6).fourier(&spots)).collect();
    require_values(&mut misses, &put.knock(Knock::In, 85.0, 120.0, 2.0), 0.4, &vanillas);
    require_values(&mut misses, &put.american().knock(Knock::In, 85.0, NONE, 2.0), 0.4, &[(40.0, 60.0)]);
    require_values(&mut misses, &Trade::heston(Payoff::DigitalPut).american(), 0.4, &[(70.0, 1.0), (100.0, 1.0)]);
    let paying = put.paying(&[(0.4, 5.0, 0.0)]).knock(Knock::Out, 85.0, NONE, 2.0);
    require_values(&mut misses, &paying, 0.4, &[(88.0, 2.0)]);
}

#[test]
fn at_the_maturity_is_the_payoff_after_that_dates_events() {
    let (put, mut misses) = (Trade::heston(Payoff::Put), Misses::default());
    let call = Trade::heston(Payoff::Call).paying(&[(0.5, 9.0, 0.0), (1.0, 2.0, 0.0)]);
    let dated = Trade { barrier_times: vec![0.5], ..put.clone() };
    let cases: [(Trade, &[(f64, f64)]); 9] = [
        (put.american(), &[(90.0, 10.0), (100.0, 0.0), (110.0, 0.0)]),
        (Trade::heston(Payoff::DigitalCall), &[(99.99, 0.0), (100.0, 0.5), (100.01, 1.0)]),
        (call.clone(), &[(101.0, 0.0), (110.0, 8.0)]),
        (call.american(), &[(101.0, 1.0), (110.0, 10.0)]),
        (call.bermudan(&[0.5]), &[(110.0, 10.0)]),
        (put.knock(Knock::Out, 85.0, NONE, 2.0), &[(80.0, 2.0), (90.0, 10.0)]),
        (put.knock(Knock::In, 85.0, NONE, 2.0), &[(80.0, 20.0), (90.0, 2.0)]),
        (dated.knock(Knock::Out, 85.0, NONE, 2.0), &[(80.0, 20.0)]),
        (dated.knock(Knock::In, 85.0, NONE, 2.0), &[(80.0, 2.0)]),
    ];
    for (trade, expected) in cases {
        require_values(&mut misses, &trade, 1.0, expected);
    }
    require_values(&mut misses, &put.until(0.0), 0.0, &[(90.0, 10.0)]);
}

#[test]
fn a_variance_that_is_zero_for_good_leaves_the_discounted_forward() {
    let mut misses = Misses::default();
    let put = Trade { market: [0.05, 0.01, 2.0, 0.0, 0.5, -0.6], variance: 0.0, ..Trade::heston(Payoff::Put) };
    let forward = |spot: f64| (spot, (100.0 * (-0.03f64).exp() - spot * (-0.006f64).exp()).max(0.0));
    // Theta is 0 only from a time before the one asked for.
    let late = put.curve(Parameter::Theta, &[(0.3, 0.06), (1.0, 0.0)]);
    let no_kappa = Trade { market: [0.05, 0.01, 0.0, 0.06, 0.5, -0.6], ..put.clone() };
    for trade in [put.clone(), put.bermudan(&[]), late.bermudan(&[]), no_kappa.bermudan(&[])] {
        require_values(&mut misses, &trade, 0.4, &[80.0, 97.0, 98.0, 110.0].map(forward));
    }
    require_values(&mut misses, &put.american(), 0.4, &[(80.0, 20.0), (99.0, 1.0), (101.0, 0.0)]);
    let states = [States::new(0.2, 0.05, &SPOTS), States::new(0.4, 0.0, &[80.0]), States::new(0.4, 0.05, &SPOTS)];
    let trade = put.bermudan(&[]);
    let found = quotes(&trade, &states, TOLERANCE);
    misses.close("the value", &trade, &[80.0], (&[found[1][0].price], &[forward(80.0).1]), TOLERANCE * trade.scale());
    for i in [0, 2] {
        checks::require(&mut misses, &trade, &states[i].checks(&put, FOURIER, TOLERANCE, &found[i]));
    }
}

/// More times than one solve is likely to keep.
#[test]
fn a_path_has_a_value_at_each_of_its_times() {
    let state = |i: u32| {
        let wave = f64::from(i).sin();
        States::new(f64::from(i) / 40.0, 0.05 - 0.03 * wave, &[100.0 + 12.0 * wave])
    };
    let (european, states): (_, Vec<_>) = (curved(Payoff::Call), (0..40).map(state).collect());
    let (trade, mut misses) = (european.bermudan(&[]), Misses::default());
    for (at, quotes) in states.iter().zip(quotes(&trade, &states, TOLERANCE)) {
        checks::require(&mut misses, &trade, &at.checks(&european, FOURIER, TOLERANCE, &quotes));
    }
}

/// A late state needs a fine mesh and an early one a wide mesh, and at a strong correlation one may not serve both.
#[test]
fn states_that_converge_alone_converge_together() {
    let digital = Trade { market: [0.0035, 0.0044, 4.0, 0.02, 0.75, -0.75], ..Trade::heston(Payoff::DigitalPut) };
    let digital = digital.until(2.32).curve(Parameter::Rho, &[(1.64, -0.75), (2.32, -0.99)]);
    let states = [(1.96, 0.02, 94.3), (1.13, 0.007, 101.7), (0.0, 0.03, 80.0)];
    assert_agree(
        &[digital],
        &states.map(|(time, variance, spot)| States::new(time, variance, &[spot])),
        FOURIER,
        LOOSE,
    );
}

#[test]
fn bad_states_are_named() {
    let (trade, point) = (Trade::heston(Payoff::Put).american(), Point { spot: 100.0, variance: 0.05 });
    let cases: [(&[f64], &[Point], &[&str]); 6] = [
        (&[0.5, -0.25], &[point; 2], &["time", "-0.25"]),
        (&[1.5], &[point], &["time", "1.5"]),
        (&[f64::NAN], &[point], &["time", "NaN"]),
        (&[0.5; 3], &[point; 2], &["3", "2"]),
        (&[0.5, 1.0], &[point, Point { spot: -3.0, ..point }], &["spot", "[1]", "-3"]),
        (&[0.5, 0.2], &[point, Point { variance: -0.5, ..point }], &["variance", "[1]", "-0.5"]),
    ];
    for (times, points, words) in cases {
        let result = price_at(&trade.model(), &trade.contract(), &Settings::default(), times, points);
        let is_named = |text: &str| words.iter().all(|word| text.contains(word));
        assert!(matches!(&result, Err(Error::InvalidArgument(text)) if is_named(text)), "{words:?}: {result:?}");
    }
}
