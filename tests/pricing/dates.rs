//! Contracts with hundreds of dates, across each of which a solve can lose its stability or its estimate.

use hestondg::{Knock, Payoff, Quantity, Settings, Solver, first_mesh};

use crate::case::Case;
use crate::families::on_plane;
use crate::oracles::values;
use crate::trade::{Misses, STRIKE, Trade};

/// Queries clamp a price to its bounds, so to be within them shows nothing. It must be near the truth.
#[test]
fn daily_barriers_stay_bounded_in_stages() {
    let (mut misses, spots) = (Misses::default(), [95.0, 100.0, 108.0]);
    for rho in [-0.99, -0.756, 0.7, 0.99] {
        let call =
            Trade { market: [0.0171, 0.0294, 1.5, 0.035, 1.129, rho], variance: 0.0609, ..Trade::heston(Payoff::Call) };
        let trade = Trade { barrier_times: call.even_dates(252), ..call.knock(Knock::Out, 0.0, 112.0, 0.0) };
        let (model, contract, points) = (trade.model(), trade.contract(), trade.points(&spots));
        let truths = values(&Case { tolerance: 1e-2, ..on_plane((trade.clone(), spots.to_vec())) }.references());
        for steps in [252, 504, 756, 1008, 2016] {
            let mut settings = Settings::default();
            settings.set_number("time_steps", f64::from(steps)).unwrap();
            let mesh = first_mesh(&model, &contract, &settings, &points).unwrap();
            let mut solver = Solver::new(&model, &contract, &mesh, &settings).unwrap();
            let what = format!("the price after {steps} steps");
            match solver.run().and_then(|()| solver.query(Quantity::Price, &points)) {
                Ok(prices) => misses.close(&what, &call, &spots, (&prices, &truths), 2e-3 * STRIKE),
                Err(error) => misses.require(false, &call, || format!("{what}: {error}")),
            }
        }
    }
}

/// An American put with a small dividend on most days, and its value at the money.
pub fn put_with_400_dividends() -> (Trade, f64) {
    let dividends: Vec<_> = (0..400).map(|i| ((f64::from(i) + 0.5) / 200.0, 0.04, 0.0)).collect();
    (Trade::index_put(0.05, 2.0).paying(&dividends), 11.46344)
}

#[test]
fn an_american_with_400_dividends_converges() {
    let (trade, value) = put_with_400_dividends();
    Misses::default().prices(&trade, &[STRIKE], &[value], 1e-5);
}
