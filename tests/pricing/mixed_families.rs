//! The kinds of request that mix features, each with an oracle that has a vol of variance wherever the request has.

use fastrand::Rng;
use hestondg::{Parameter, Payoff};

use crate::case::{Case, Oracle};
use crate::draws::{self, with_spots};
use crate::families::{Family, PLANE, family, fourier};
use crate::mixed_draws::{
    european, with_any_market, with_barriers, with_curves, with_dated_barriers, with_exercise, with_leverage,
    with_quanto, with_round_step, with_two_boundaries,
};
use crate::trade::{PARAMETERS, Trade, chance, pick, uniform};

const TOLERANCES: [f64; 8] = [1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-5, 3e-6, 1e-6];

/// Each with the name by which `SWEEP_FAMILY` picks it. Their shares add up to 100.
pub const MIXED: [(&str, Family); 10] = [
    ("curves", family("Europeans under curves", "Fourier", 25, curves)),
    ("americans", family("Americans and Bermudans with dividends and curves", PLANE, 16, americans)),
    ("dated", family("Barriers on 4 to 252 dates", PLANE, 6, dated)),
    ("barriers", family("Barriers watched throughout or in a window", PLANE, 5, barriers)),
    ("quantos", family("European quantos", "Fourier and Galerkin", 6, quantos)),
    ("exotic_quantos", family("Quantos with exercise, barriers, dividends and curves", PLANE, 4, exotic_quantos)),
    ("rough", family("Rough leverage at a constant variance", PLANE, 6, rough)),
    ("rough_heston", family("Rough leverage with a vol of variance", PLANE, 3, rough_heston)),
    ("slopes", family("Europeans' sensitivities under steps", "Fourier", 24, slopes)),
    ("exotic_slopes", family("Sensitivities under steps, with exercise or barriers", PLANE, 5, exotic_slopes)),
];

fn case(rng: &mut Rng, trade: Trade, oracle: Oracle) -> Case {
    Case { tolerance: pick(rng, &TOLERANCES), ..Case::new(with_spots(rng, trade), oracle) }
}

fn in_any_market(rng: &mut Rng, trade: Trade) -> Case {
    let trade = with_any_market(rng, trade);
    case(rng, trade, Oracle::Plane)
}

/// A European, or one with early exercise, or one with barriers.
fn any_contract(rng: &mut Rng) -> Trade {
    let trade = european(rng);
    match rng.usize(..10) {
        0..3 => trade,
        3..8 => with_exercise(rng, trade),
        _ => with_barriers(rng, trade),
    }
}

fn curves(rng: &mut Rng) -> Case {
    let mut trade = european(rng);
    if chance(rng, 0.3) {
        trade.dividends = vec![(trade.maturity * rng.f64(), 0.0, uniform(rng, 0.0, 0.05))];
    }
    let trade = with_curves(rng, trade);
    case(rng, trade, Oracle::Quick(fourier))
}

fn americans(rng: &mut Rng) -> Case {
    let trade = european(rng);
    let trade = match rng.usize(..10) {
        0..2 => with_two_boundaries(rng, trade),
        2 => draws::with_steps(rng, &trade),
        _ => trade,
    };
    let trade = with_exercise(rng, trade);
    in_any_market(rng, trade)
}

fn dated(rng: &mut Rng) -> Case {
    let trade = european(rng);
    let trade = with_dated_barriers(rng, trade);
    in_any_market(rng, trade)
}

fn barriers(rng: &mut Rng) -> Case {
    let mut trade = european(rng);
    if chance(rng, 0.25) {
        let (start, end) = (uniform(rng, 0.05, 0.45) * trade.maturity, uniform(rng, 0.55, 0.95) * trade.maturity);
        trade.barrier_window = Some(pick(rng, &[(0.0, end), (start, end), (start, trade.maturity)]));
    }
    let trade = with_barriers(rng, trade);
    in_any_market(rng, trade)
}

fn quantos(rng: &mut Rng) -> Case {
    let mut trade = european(rng);
    if chance(rng, 0.3) {
        trade = trade.curve(Parameter::Rd, &draws::rate_curve(rng, trade.market[0]));
    }
    let trade = with_quanto(rng, trade);
    case(rng, trade, Oracle::Quanto)
}

fn exotic_quantos(rng: &mut Rng) -> Case {
    let trade = any_contract(rng);
    let trade = with_quanto(rng, trade);
    in_any_market(rng, trade)
}

/// With one variance the plane is a line, and can afford far more rows and nodes.
fn rough(rng: &mut Rng) -> Case {
    let mut trade = any_contract(rng);
    (trade.variance, trade.market[4]) = (trade.market[3], 0.0);
    if chance(rng, 0.3) {
        trade.dividends = draws::dividends(rng, trade.maturity);
    }
    let trade = with_leverage(rng, trade, 250);
    case(rng, trade, Oracle::Plane)
}

fn rough_heston(rng: &mut Rng) -> Case {
    let trade = any_contract(rng);
    let trade = with_leverage(rng, trade, 100);
    in_any_market(rng, trade)
}

/// Mostly in the parameter whose curve has the round step.
fn sensitivity(rng: &mut Rng, trade: Trade, among: &[Parameter], oracle: Oracle) -> Case {
    let trade = if chance(rng, 0.3) { with_curves(rng, trade) } else { trade };
    let stepped = pick(rng, among);
    let trade = with_round_step(rng, trade, stepped);
    let parameter = if chance(rng, 0.8) { stepped } else { pick(rng, &PARAMETERS) };
    Case { sensitivity: Some(parameter), ..case(rng, trade, oracle) }
}

fn slopes(rng: &mut Rng) -> Case {
    let trade = european(rng);
    sensitivity(rng, trade, &PARAMETERS, Oracle::Quick(fourier))
}

/// The rates count double, as they move an exercise boundary most.
fn exotic_slopes(rng: &mut Rng) -> Case {
    let mut trade = Trade { payoff: pick(rng, &[Payoff::Put, Payoff::Put, Payoff::Call]), ..european(rng) };
    if chance(rng, 0.3) {
        trade.dividends = draws::dividends(rng, trade.maturity);
    }
    let trade = if chance(rng, 0.8) { with_exercise(rng, trade) } else { with_barriers(rng, trade) };
    sensitivity(rng, trade, &[&PARAMETERS[..], &PARAMETERS[..2]].concat(), Oracle::Plane)
}
