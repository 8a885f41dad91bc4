//! Small cases in which a price, a boundary or an estimate is easily wrong without a sign of it.

use hestondg::{Parameter, Payoff, Point, Quantity, Settings, price};

use crate::case::Case;
use crate::families::on_plane;
use crate::oracles::values;
use crate::trade::{Misses, STRIKE, TOLERANCE, Trade, index_of};

fn boundary(trade: &Trade, time: f64) -> Option<[f64; 2]> {
    trade.solve(&[STRIKE], TOLERANCE).exercise_boundary(&[time], &[trade.variance]).unwrap()[0]
}

#[test]
fn the_boundary_is_found_far_from_the_strike_before_a_dividend() {
    let put = Trade::black_scholes(Payoff::Put, 0.05, 0.0, 0.3).until(0.55).american().paying(&[(0.05, 0.0, 0.02)]);
    let [low, high] = boundary(&put, 0.0).expect("there is exercise");
    assert!(low == 0.0 && (high / 12.38 - 1.0).abs() < 0.01, "{low} to {high}");
}

#[test]
fn the_boundary_is_found_an_hour_before_maturity() {
    let put = Trade::black_scholes(Payoff::Put, 0.05, 0.0, 0.3).until(0.55).american();
    let [_, high] = boundary(&put, 0.55 - 1e-4).expect("there is exercise");
    assert!((high / 99.07 - 1.0).abs() < 0.003, "{high}");
}

#[test]
fn a_repriced_solver_owns_up_to_a_large_shock() {
    let spots = [70.0, 90.0, 100.0, 110.0, 140.0];
    let base =
        Trade { market: [0.03, 0.01, 2.0, 0.04, 0.4, -0.6], variance: 0.04, ..Trade::heston(Payoff::Put).until(1.0) };
    let solver = base.solve(&spots, TOLERANCE);
    let shocks = [(Parameter::Theta, 0.4), (Parameter::Theta, 0.004), (Parameter::Sigma, 1.5), (Parameter::Rho, 0.8)];
    for (parameter, value) in
        shocks.into_iter().chain([(Parameter::Rd, 0.25), (Parameter::Kappa, 0.1), (Parameter::Kappa, 2.01)])
    {
        let mut shocked = base.clone();
        shocked.market[index_of(parameter)] = value;
        let repriced = solver.reprice(&shocked.model()).unwrap();
        for (quote, truth) in repriced.quotes().iter().zip(shocked.fourier(&spots)) {
            let error = (quote.price - truth).abs();
            assert!(error <= quote.error_estimate, "{parameter:?} at {value}: {quote:?}, not {truth}");
            assert!(value != 2.01 || quote.error_estimate <= 2.0 * TOLERANCE * STRIKE, "{quote:?} after a small bump");
        }
    }
}

#[test]
fn an_absolute_tolerance_makes_a_call_struck_near_zero_easy() {
    let call = Trade { strike: 1e-8, ..Trade::heston(Payoff::Call) };
    let mut settings = Settings::default();
    settings.set_number("absolute_tolerance", 1e-4).unwrap();
    let point = Point { spot: 100.0, variance: call.variance };
    let quote = price(&call.model(), &call.contract(), &settings, &[point]).unwrap().converged().unwrap()[0];
    let forward = 100.0 * (-call.market[1] * call.maturity).exp();
    assert!((quote.price - forward).abs() <= 1e-4 && quote.error_estimate <= 1e-4, "{quote:?}, not {forward}");
}

#[test]
fn an_absolute_tolerance_is_met_in_price_units() {
    let (put, spots) = (Trade { strike: 5000.0, ..Trade::heston(Payoff::Put) }, [4500.0, 5000.0, 5600.0]);
    let mut settings = Settings::default();
    settings.set_number("absolute_tolerance", 1e-3).unwrap();
    let quotes = price(&put.model(), &put.contract(), &settings, &put.points(&spots)).unwrap().converged().unwrap();
    for (quote, truth) in quotes.iter().zip(put.fourier(&spots)) {
        assert!((quote.price - truth).abs() <= 1e-3 && quote.error_estimate <= 1e-3, "{quote:?}, not {truth}");
    }
}

#[test]
fn one_day_of_high_leverage_is_not_averaged_away() {
    let (mut misses, call) = (Misses::default(), Trade::black_scholes(Payoff::Call, 0.0, 0.0, 0.2).until(42.0 / 252.0));
    let until: Vec<f64> = (1..=42).map(|day| f64::from(day) / 252.0).collect();
    let truth = Trade::black_scholes(Payoff::Call, 0.0, 0.0, 0.2 * (57.0_f64 / 42.0).sqrt())
        .until(call.maturity)
        .fourier(&[100.0]);
    for day in [0, 16, 40, 41] {
        let (mut model, mut leverage) = (call.model(), vec![1.0; 42]);
        leverage[day] = 4.0;
        model.set_leverage(&until, &[100.0], &leverage).unwrap();
        let quotes =
            price(&model, &call.contract(), &Settings::default(), &call.points(&[100.0])).unwrap().converged().unwrap();
        misses.close("the price", &call, &[100.0], (&[quotes[0].price], &truth), TOLERANCE * STRIKE);
    }
}

/// The true values are from the closed form of a touch, which the first integrates over the spot at its start.
#[test]
fn a_one_touch_is_right_in_a_thin_layer_and_at_a_loose_tolerance() {
    let (mut misses, touch) = (Misses::default(), Trade::black_scholes(Payoff::DigitalCall, 0.0, 0.0, 0.2).american());
    let carried = Trade::black_scholes(Payoff::DigitalPut, 0.1, 0.0, 0.03).until(3.0).american();
    for (trade, spot, tolerance, truth) in [
        (Trade { first_exercise: 0.999, ..touch.clone() }, 100.0, 1e-5, 0.4702094),
        (touch, 80.0, 1e-3, 0.235952),
        (carried, 101.0, 1e-2, 0.10957),
    ] {
        let found = trade.prices_at(&trade.points(&[spot]), tolerance).unwrap();
        misses.close("the price", &trade, &[spot], (&found, &[truth]), tolerance);
    }
}

#[test]
fn a_one_touch_with_a_dividend_and_a_dying_variance_converges() {
    let market = [0.111, 0.084, 0.25, 0.178, 1.23, 0.742];
    let touch = Trade { market, variance: 0.05, strike: 8.917, ..Trade::heston(Payoff::DigitalPut).until(1.829) };
    let touch = touch.paying(&[(0.05, 0.4, 0.0)]);
    let (american, european) = (touch.american().prices(&[10.385])[0], touch.prices(&[10.385])[0]);
    assert!(european < american && american < 1.0, "{american} against {european}");
}

/// A step of just 0.01 is a likely threshold for a solver's choices, and a bump moves it to either side.
#[test]
fn a_rate_sensitivity_is_right_under_a_curve_with_a_step() {
    let (mut misses, spots) = (Misses::default(), [STRIKE]);
    let put = Trade { market: [0.03, 0.0, 2.0, 0.04, 0.5, -0.6], variance: 0.04, ..Trade::heston(Payoff::Put) };
    for later in [0.04, 0.035, 0.05] {
        let trade = put.american().curve(Parameter::Rd, &[(0.5, 0.03), (1.0, later)]);
        let (solver, points) = (trade.solve(&spots, TOLERANCE), trade.points(&spots));
        let case = Case { sensitivity: Some(Parameter::Rd), ..on_plane((trade.clone(), spots.to_vec())) };
        let truth = values(&case.references());
        let found = [
            ("the sensitivity", solver.sensitivity(Parameter::Rd, &points).unwrap()[0]),
            ("the estimated sensitivity", solver.estimate(Quantity::ByRd, &points).unwrap()[0].value),
        ];
        for (what, slope) in found {
            misses.close(what, &trade, &spots, (&[slope], &truth), 5e-3 * truth[0].abs());
        }
    }
}

#[test]
fn an_american_converges_at_many_small_variances_at_once() {
    let (mut misses, spots) = (Misses::default(), [96.0, 100.0]);
    let at = |i: i32| Trade {
        variance: 0.003 * (0.08_f64 / 0.003).powf(f64::from(i) / 11.0),
        ..Trade::index_put(0.055, 0.25)
    };
    let trades: Vec<Trade> = (0..12).map(at).collect();
    let points: Vec<Point> = trades.iter().flat_map(|trade| trade.points(&spots)).collect();
    let truths: Vec<_> = trades.iter().map(|trade| on_plane((trade.clone(), spots.to_vec())).references()).collect();
    let goal = TOLERANCE * STRIKE;
    assert!(truths.iter().flatten().all(|truth| truth.uncertainty <= goal / 3.0), "{truths:?}");
    let prices = trades[0].prices_at(&points, TOLERANCE).unwrap();
    for ((trade, prices), truths) in trades.iter().zip(prices.chunks(spots.len())).zip(truths) {
        for ((&spot, &price), truth) in spots.iter().zip(prices).zip(truths) {
            misses.close("the price", trade, &[spot], (&[price], &[truth.value]), goal + truth.uncertainty);
        }
    }
}
