//! No-arbitrage bounds on the values that queries go on to clamp.

use fastrand::Rng;

use super::{Answer, Place, Request, solve};
use crate::engine::{Detail, TensorEngine};
use crate::pde::Greeks;
use crate::{Contract, Exercise, Knock, Model, Payoff, Point, Settings};

const TOLERANCE: f64 = 1e-5;

/// In a seeded market, over a dense row of spots.
fn solved(seed: u64, contract: &Contract) -> (Answer, Vec<Point>) {
    let mut rng = Rng::with_seed(seed);
    let mut draw = |low: f64, high: f64| low + (high - low) * rng.f64();
    let (rd, rf, variance) = (draw(0.0, 0.08), draw(0.0, 0.05), draw(0.02, 0.15));
    let model = Model::new(rd, rf, draw(0.5, 4.0), draw(0.02, 0.12), draw(0.2, 0.9), draw(-0.9, 0.3)).unwrap();
    let points: Vec<Point> = (240..=600).map(|i| Point { spot: 0.25 * f64::from(i), variance }).collect();
    let settings = Settings::default();
    let request = Request { for_greeks: true, ..Request::new(&model, contract, &settings, &points).unwrap() };
    (solve(request, &settings.budget()).unwrap().converged().unwrap(), points)
}

/// In units of the strike.
fn unclamped(seed: u64, contract: &Contract) -> Vec<Greeks> {
    let (answer, points) = solved(seed, contract);
    points.iter().map(|&point| answer.read(Place::today(point), Detail::Greeks).unwrap().values).collect()
}

#[test]
fn a_vanilla_is_positive_and_convex_and_its_delta_is_bounded() {
    for seed in 0..16 {
        let (payoff, side) = [(Payoff::Put, -1.0), (Payoff::Call, 1.0)][seed as usize % 2];
        let exercise = [Exercise::European, Exercise::American][seed as usize / 2 % 2];
        let row = unclamped(seed, &Contract::new(payoff, exercise, 100.0, 0.1 + 0.1 * seed as f64).unwrap());
        let peak = row.iter().map(|greeks| greeks.gamma).fold(0.0, f64::max);
        for greeks in row {
            let delta_is_bounded = (-1e-3..=1.0 + 1e-3).contains(&(side * greeks.delta));
            assert!(
                greeks.price >= -TOLERANCE && delta_is_bounded && greeks.gamma >= -0.01 * peak,
                "{seed}: {greeks:?}"
            );
        }
    }
}

#[test]
fn a_knock_out_is_positive() {
    for (seed, payoff) in (0..).zip([Payoff::Call, Payoff::Put, Payoff::DigitalCall, Payoff::DigitalPut]) {
        let mut contract = Contract::new(payoff, Exercise::European, 100.0, 0.5).unwrap();
        contract.set_barriers(Knock::Out, 70.0, 135.0, 0.0).unwrap();
        let least = unclamped(seed, &contract).iter().map(|greeks| greeks.price).fold(0.0, f64::min);
        assert!(least >= -TOLERANCE, "{payoff:?}: {least}");
    }
}

/// A reading takes the larger of the solution and the payout, so this looks at the solution itself.
#[test]
fn an_americans_solution_stays_above_its_payout() {
    for seed in 0..8 {
        let (payoff, side) = [(Payoff::Put, -1.0), (Payoff::Call, 1.0)][seed as usize % 2];
        let (answer, points) = solved(seed, &Contract::new(payoff, Exercise::American, 100.0, 0.7).unwrap());
        let engine: &TensorEngine = answer.engine().as_kind().unwrap();
        for point in points {
            let (held, payout) = (engine.held(point), (side * (point.spot / 100.0 - 1.0)).max(0.0));
            assert!(held >= payout - TOLERANCE, "{seed}: {held} at {point:?}");
        }
    }
}
