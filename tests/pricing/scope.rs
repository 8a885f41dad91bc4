//! Inputs and settings that have no bearing on a price must change neither it nor its cost.

use hestondg::{Matrix, Parameter, Payoff, Settings, Solver, solve};

use crate::trade::{TOLERANCE, Trade, row};

const SPOT: [f64; 1] = [100.0];

fn put() -> Trade {
    Trade { market: [0.04, 0.01, 3.0, 0.01, 0.2, -0.6], variance: 0.01, ..Trade::heston(Payoff::Put).until(1.0) }
}

fn steps(solver: &Solver) -> usize {
    solver.counters().unwrap().time_steps
}

#[test]
fn a_curve_after_maturity_leaves_a_sensitivity_alone() {
    let by_theta =
        |trade: Trade| trade.solve(&SPOT, TOLERANCE).sensitivity(Parameter::Theta, &trade.points(&SPOT)).unwrap()[0];
    let plain = by_theta(put());
    assert_eq!(by_theta(put().curve(Parameter::Theta, &[(2.0, 0.01), (3.0, 5.0)])), plain);
    let fourier = |theta: f64| put().curve(Parameter::Theta, &[(1.0, theta)]).fourier(&SPOT)[0];
    let truth = (fourier(0.01 + 1e-5) - fourier(0.01 - 1e-5)) / 2e-5;
    assert!((plain / truth - 1.0).abs() < 1e-3, "{plain}, not {truth}");
}

#[test]
fn the_knots_of_a_rate_curve_cost_no_steps() {
    for trade in [put(), put().american()] {
        let with_slope = |slope: f64| {
            let pieces: Vec<_> = row(0.004, 1.0, 250).into_iter().map(|until| (until, 0.04 + slope * until)).collect();
            trade.curve(Parameter::Rd, &pieces).solve(&SPOT, TOLERANCE)
        };
        let (plain, flat, sloping) = (trade.solve(&SPOT, TOLERANCE), with_slope(0.0), with_slope(0.005));
        assert_eq!((flat.quotes()[0].price, steps(&flat)), (plain.quotes()[0].price, steps(&plain)));
        assert!(steps(&sloping) <= 2 * steps(&plain), "{} steps against {}", steps(&sloping), steps(&plain));
    }
}

#[test]
fn lcp_leaves_a_european_alone_and_its_matrices_within_reach() {
    let (trade, mut settings) = (put(), Settings::default());
    settings.set_text("lcp", "psor").unwrap();
    let solver =
        solve(&trade.model(), &trade.contract(), &settings, &trade.points(&SPOT)).unwrap().converged().unwrap();
    assert_eq!(solver.quotes()[0].price, trade.prices(&SPOT)[0]);
    assert_eq!(solver.export_matrix(Matrix::Mass).unwrap().row_start.len(), solver.counters().unwrap().unknowns + 1);
}

#[test]
fn a_call_that_is_never_exercised_early_is_the_european() {
    let call = Trade { market: [0.04, 0.0, 2.0, 0.05, 0.5, -0.6], ..Trade::heston(Payoff::Call) };
    let solver = call.american().solve(&SPOT, TOLERANCE);
    assert!((solver.quotes()[0].price - call.fourier(&SPOT)[0]).abs() <= 1e-3);
    assert_eq!(solver.counters().unwrap().lcp_iterations, 0);
    assert_eq!(solver.exercise_boundary(&[0.0, 0.5], &[0.05; 2]).unwrap(), [None; 2]);
}
