//! Greeks, sensitivities and scenarios, against differences of prices.

use fastrand::Rng;
use hestondg::{Knock, Parameter, Payoff, Point, Quantity, Settings};

use crate::trade::{Misses, NONE, PARAMETERS, PAYOFFS, TOLERANCE, Trade, VANILLAS, largest, row, zip};

/// Each Greek, and its allowed error as a share of its largest value among the spots.
const GREEKS: [(Quantity, f64); 6] = [
    (Quantity::Delta, 1e-3),
    (Quantity::Gamma, 5e-3),
    (Quantity::Theta, 1e-3),
    (Quantity::Vega, 1e-3),
    (Quantity::Vanna, 5e-3),
    (Quantity::Volga, 5e-3),
];
const SPOTS: [f64; 5] = [80.0, 90.0, 100.0, 110.0, 120.0];
const TIGHT: f64 = 1e-6;

type Pricer<'a> = &'a dyn Fn(&Trade, &[Point]) -> Vec<f64>;

fn fourier(trade: &Trade, points: &[Point]) -> Vec<f64> {
    hestondg::price_fourier(&trade.model(), &trade.contract(), points).unwrap()
}

fn tight(trade: &Trade, points: &[Point]) -> Vec<f64> {
    trade.prices_at(points, TIGHT).unwrap_or_else(|error| panic!("{trade:?} at tolerance {TIGHT}: {error}"))
}

/// The same trade `time` later, with every date held fixed. A dividend today stays today.
fn aged(trade: &Trade, time: f64) -> Trade {
    let mut aged = trade.until(trade.maturity - time);
    let ends = aged.curves.iter_mut().flat_map(|curve| &mut curve.1).map(|piece| &mut piece.0);
    let dates = ends.chain(&mut aged.dates).chain(aged.dividends.iter_mut().map(|dividend| &mut dividend.0));
    dates.filter(|date| **date > 0.0).for_each(|date| *date -= time);
    aged
}

fn bumped(trade: &Trade, parameter: Parameter, bump: f64) -> Trade {
    let mut bumped = trade.clone();
    bumped.market[PARAMETERS.iter().position(|&other| other == parameter).unwrap()] += bump;
    let curves = bumped.curves.iter_mut().filter(|curve| curve.0 == parameter);
    curves.flat_map(|curve| &mut curve.1).for_each(|piece| piece.1 += bump);
    bumped
}

fn central(step: f64, at: impl Fn(f64) -> Vec<f64>) -> Vec<f64> {
    zip(&at(step), &at(-step), |up, down| (up - down) / (2.0 * step))
}

/// The Greeks by central differences, in the order of [`GREEKS`]. One call prices every spot and variance.
fn differences(trade: &Trade, spots: &[f64], pricer: Pricer, size: f64) -> [Vec<f64>; 6] {
    let (ds, dv) = (0.25 * size * trade.strike, size * trade.variance);
    let offsets = [-1.0, 0.0, 1.0];
    let stencil = |&spot: &f64| {
        offsets.map(|i| offsets.map(|j| Point { spot: spot + i * ds, variance: trade.variance + j * dv }))
    };
    let prices = pricer(trade, &spots.iter().flat_map(stencil).flatten().collect::<Vec<_>>());
    let each = |formula: &dyn Fn(&[f64]) -> f64| prices.chunks(9).map(formula).collect();
    // Each maturity needs a solve of its own, whose errors a short step would magnify: so long ones, extrapolated.
    let theta =
        |steps: f64| central(steps * size * trade.maturity, |time| pricer(&aged(trade, time), &trade.points(spots)));
    [
        each(&|p| (p[7] - p[1]) / (2.0 * ds)),
        each(&|p| (p[7] - 2.0 * p[4] + p[1]) / (ds * ds)),
        zip(&theta(2.0), &theta(4.0), |short, long| (4.0 * short - long) / 3.0),
        each(&|p| (p[5] - p[3]) / (2.0 * dv)),
        each(&|p| (p[8] - p[6] - p[2] + p[0]) / (4.0 * ds * dv)),
        each(&|p| (p[5] - 2.0 * p[4] + p[3]) / (dv * dv)),
    ]
}

fn check_greeks(misses: &mut Misses, trade: &Trade, spots: &[f64], pricer: Pricer, size: f64) {
    let solver = trade.solve(spots, TOLERANCE);
    for ((greek, share), expected) in GREEKS.into_iter().zip(differences(trade, spots, pricer, size)) {
        let got = solver.query(greek, &trade.points(spots)).unwrap();
        misses.close(&format!("{greek:?}"), trade, spots, (&got, &expected), share * largest(&expected));
    }
}

fn check_sensitivities(misses: &mut Misses, trade: &Trade, spots: &[f64]) {
    let solver = trade.solve(spots, TOLERANCE);
    for parameter in PARAMETERS {
        let got = solver.sensitivity(parameter, &trade.points(spots)).unwrap();
        let expected = central(1e-5, |bump| bumped(trade, parameter, bump).fourier(spots));
        misses.close(&format!("dV/d{parameter:?}"), trade, spots, (&got, &expected), 1e-3 * largest(&expected));
    }
}

/// Seeded ordinary markets, and one with curves and dividends.
fn europeans() -> Vec<Trade> {
    let mut rng = Rng::with_seed(4);
    let mut trades: Vec<_> = (0..12).map(|case| Trade::ordinary(PAYOFFS[case % 4], &mut rng)).collect();
    let curved = Trade::heston(Payoff::Call)
        .curve(Parameter::Rd, &[(0.3, 0.01), (1.0, 0.06)])
        .curve(Parameter::Sigma, &[(0.6, 0.7), (2.0, 0.3)]);
    trades.push(curved.paying(&[(0.0, 0.0, 0.05), (0.5, 0.0, 0.03)]));
    trades
}

/// Contracts with no formula, each with spots that keep clear of its barriers and exercise boundary.
fn exotics() -> Vec<(Trade, [f64; 3])> {
    let (put, call) = (Trade::heston(Payoff::Put), Trade::heston(Payoff::Call));
    let yielding = Trade { market: [0.02, 0.06, 2.0, 0.06, 0.5, -0.6], ..call.clone() };
    let near = [90.0, 100.0, 112.0];
    vec![
        (put.american(), near),
        (yielding.american(), near),
        (put.bermudan(&[0.25, 0.5, 0.75]), near),
        (call.knock(Knock::Out, 80.0, NONE, 1.0), near),
        (put.knock(Knock::In, 75.0, 140.0, 1.0), near),
        (put.american().knock(Knock::Out, 0.0, 125.0, 0.0), near),
        (call.american().paying(&[(0.5, 4.0, 0.0)]), near),
        (put.american().paying(&[(0.0, 3.0, 0.05)]), [100.0, 110.0, 120.0]),
        (Trade::heston(Payoff::DigitalPut).american(), [106.0, 115.0, 130.0]),
    ]
}

#[test]
fn european_greeks_match_differences_of_the_fourier_price() {
    let mut misses = Misses::default();
    europeans().iter().for_each(|trade| check_greeks(&mut misses, trade, &SPOTS, &fourier, 1e-3));
}

#[test]
fn european_sensitivities_match_differences_of_the_fourier_price() {
    let mut misses = Misses::default();
    europeans().iter().for_each(|trade| check_sensitivities(&mut misses, trade, &SPOTS));
}

/// At a correlation of 1 the density has a cusp near a spot of 80, where only the estimate can be relied on.
#[test]
fn sensitivities_hold_at_the_ends_of_the_parameters_ranges() {
    let spots = [80.0, 90.0, 100.0, 115.0];
    for (parameter, quantity, end, inward) in [
        (Parameter::Sigma, Quantity::BySigma, 0.0, 1e-5),
        (Parameter::Kappa, Quantity::ByKappa, 0.0, 1e-5),
        (Parameter::Rho, Quantity::ByRho, 1.0, -1e-5),
    ] {
        let mut trade = Trade::heston(Payoff::Put);
        trade.market[PARAMETERS.iter().position(|&other| other == parameter).unwrap()] = end;
        let found = trade.solve(&spots, TOLERANCE).estimate(quantity, &trade.points(&spots)).unwrap();
        let expected = central(inward, |bump| bumped(&trade, parameter, inward + bump).fourier(&spots));
        for ((found, truth), spot) in found.iter().zip(&expected).zip(spots) {
            let is_cusp = (parameter, spot) == (Parameter::Rho, 80.0);
            let allowed = if is_cusp { found.error_estimate } else { 2e-3 * largest(&expected) };
            assert!((found.value - truth).abs() <= allowed, "{quantity:?} at {spot} is {found:?}, not {truth}");
        }
    }
}

#[test]
fn exotic_greeks_match_differences_of_tight_solves() {
    let mut misses = Misses::default();
    exotics().iter().for_each(|(trade, spots)| check_greeks(&mut misses, trade, spots, &tight, 0.02));
}

/// Each contract takes two of the parameters, which keeps the test quick.
#[test]
#[ignore = "takes seconds: run `make test-long`"]
fn exotic_sensitivities_match_differences_of_tight_solves() {
    let mut misses = Misses::default();
    let bumps = PARAMETERS.into_iter().zip([1e-3, 1e-3, 0.05, 1e-3, 0.01, 0.02]).collect::<Vec<_>>();
    for ((trade, spots), bumps) in exotics().iter().zip(bumps.chunks(2).cycle()) {
        let (solver, points) = (trade.solve(spots, TOLERANCE), trade.points(spots));
        let fine = trade.solve(spots, TIGHT);
        for &(parameter, bump) in bumps {
            let reprice = |bump| fine.reprice(&bumped(trade, parameter, bump).model()).unwrap();
            let expected = central(bump, |bump| reprice(bump).query(Quantity::Price, &points).unwrap());
            let got = solver.sensitivity(parameter, &points).unwrap();
            misses.close(&format!("dV/d{parameter:?}"), trade, spots, (&got, &expected), 1e-3 * largest(&expected));
        }
    }
}

#[test]
fn in_the_exercise_region_the_greeks_are_those_of_the_payoff() {
    let call = Trade { market: [0.02, 0.1, 2.0, 0.06, 0.5, -0.6], ..Trade::heston(Payoff::Call) };
    let before_a_dividend = Trade::heston(Payoff::Call).paying(&[(0.0, 30.0, 0.0)]);
    for (trade, spot, delta) in
        [(Trade::heston(Payoff::Put), 55.0, -1.0), (call, 180.0, 1.0), (before_a_dividend, 140.0, 1.0)]
    {
        let solver = trade.american().solve(&[spot, 100.0], TOLERANCE);
        for (greek, _) in GREEKS {
            let got = solver.query(greek, &trade.points(&[spot])).unwrap()[0];
            let expected = if greek == Quantity::Delta { delta } else { 0.0 };
            assert!((got - expected).abs() < 1e-9, "{greek:?} is {got}, not {expected}: {trade:?}");
        }
    }
}

/// The largest jump between two points, and where it is. Third differences show a jump whole, and also a kink in
/// proportion to the spacing, so the search closes in on the worst place until only a jump is left.
fn largest_jump(values_at: impl Fn(&[Point]) -> Vec<f64>, mut ends: [Point; 2]) -> (f64, Point) {
    let (mut jump, mut size) = (0.0, 0.0_f64);
    for count in [401, 41, 41, 41] {
        let (spots, variances) =
            (row(ends[0].spot, ends[1].spot, count), row(ends[0].variance, ends[1].variance, count));
        let line: Vec<_> = spots.into_iter().zip(variances).map(|(spot, variance)| Point { spot, variance }).collect();
        let values = values_at(&line);
        let jumps: Vec<_> = values.windows(4).map(|v| (v[3] - 3.0 * v[2] + 3.0 * v[1] - v[0]).abs() / 2.0).collect();
        (jump, size) = (largest(&jumps), size.max(largest(&values)));
        let worst = jumps.iter().position(|&other| other == jump).unwrap();
        ends = [line[worst], line[worst + 3]];
    }
    (jump / size, ends[0])
}

#[test]
fn greeks_are_continuous_along_the_spot_and_the_variance() {
    let mut misses = Misses::default();
    let plain = [Payoff::Call, Payoff::DigitalPut].map(|payoff| (Trade::heston(payoff), [70.0, 100.0, 140.0]));
    for (trade, spots) in plain.into_iter().chain(exotics()) {
        let along_spot = [spots[0], spots[2]].map(|spot| Point { spot, variance: trade.variance });
        let along_variance = [0.02, 0.08].map(|variance| Point { spot: spots[1], variance });
        let points = [along_spot, along_variance].concat();
        let solver = hestondg::solve(&trade.model(), &trade.contract(), &Settings::default(), &points).unwrap();
        let solver = solver.converged().unwrap();
        for (greek, _) in GREEKS {
            for ends in [along_spot, along_variance] {
                let (jump, point) = largest_jump(|line| solver.query(greek, line).unwrap(), ends);
                misses
                    .require(jump < 1e-5, &trade, || format!("{greek:?} jumps by {jump:.1e} of its size at {point:?}"));
            }
        }
    }
}

/// At this tolerance a new mesh would move the price by far more than the bumps do.
#[test]
fn repricing_holds_no_mesh_noise() {
    let mut misses = Misses::default();
    let plain = VANILLAS.map(|payoff| (Trade::heston(payoff), [90.0, 100.0, 112.0]));
    for (trade, spots) in plain.into_iter().chain(exotics()) {
        let (solver, points) = (trade.solve(&spots, 1e-4), trade.points(&spots));
        let reprice = |trade: &Trade| solver.reprice(&trade.model()).unwrap().query(Quantity::Price, &points).unwrap();
        assert_eq!(reprice(&trade), solver.query(Quantity::Price, &points).unwrap(), "{trade:?}");
        for parameter in [Parameter::Rd, Parameter::Theta, Parameter::Rho] {
            let slope = |step| central(step, |bump| reprice(&bumped(&trade, parameter, bump)));
            let (tiny, usual) = (slope(1e-7), slope(1e-3));
            misses.close(
                &format!("the slope in {parameter:?}"),
                &trade,
                &spots,
                (&tiny, &usual),
                0.01 * largest(&usual),
            );
        }
    }
}

#[test]
fn repricing_follows_a_scenario_with_other_dates() {
    let (mut misses, trade) = (Misses::default(), Trade::heston(Payoff::Put));
    let solver = trade.solve(&SPOTS, TIGHT);
    for scenario in [
        bumped(&trade, Parameter::Sigma, 0.05),
        trade.curve(Parameter::Rd, &[(0.37, 0.045), (1.0, 0.06)]),
        trade.paying(&[(0.6, 0.0, 0.01)]),
    ] {
        let got = solver.reprice(&scenario.model()).unwrap().query(Quantity::Price, &trade.points(&SPOTS)).unwrap();
        misses.close("the scenario", &scenario, &SPOTS, (&got, &scenario.fourier(&SPOTS)), TOLERANCE * trade.scale());
    }
}
