//! The kinds of request that the sweep judges and the tuned numbers are set on, each with its reference.

use fastrand::Rng;
use hestondg::{Exercise, Payoff};

use crate::case::{Case, Oracle, Pricer};
use crate::draws::{self, Draw};
use crate::markets;
use crate::oracles::{Reference, differences, kim, quadrature, series};
use crate::trade::{Leverage, PAYOFFS, STRIKE, Trade, VANILLAS, chance, log_uniform, pick, row, uniform};

pub struct Family {
    pub contracts: &'static str,
    pub reference: &'static str,
    /// Its requests in each round of its sweep.
    pub share: u64,
    pub draw: fn(&mut Rng) -> Case,
}

pub const fn family(
    contracts: &'static str,
    reference: &'static str,
    share: u64,
    draw: fn(&mut Rng) -> Case,
) -> Family {
    Family { contracts, reference, share, draw }
}

pub const PLANE: &str = "Differences in the plane";
const JUMPS: [Payoff; 4] = [Payoff::DigitalCall, Payoff::DigitalPut, Payoff::AssetCall, Payoff::AssetPut];

pub const FAMILIES: [Family; 20] = [
    family("Wild European calls and puts", "Fourier", 40, |rng| {
        judged(markets::wild(rng, &VANILLAS, Exercise::European), fourier)
    }),
    family("Wild digitals and asset-or-nothings", "Fourier", 20, |rng| {
        judged(markets::wild(rng, &JUMPS, Exercise::European), fourier)
    }),
    family("Black-Scholes Americans", "Kim's equation", 20, |rng| judged(draws::flat_american(rng), kim::prices)),
    family("American calls before a dividend", "Quadrature", 12, |rng| {
        judged(draws::call_before_dividend(rng), quadrature::prices)
    }),
    family("Europeans with dividends and curves", "Quadrature", 6, |rng| {
        judged(draws::european_with_dividends(rng), quadrature::prices)
    }),
    family("Bermudans", "Quadrature", 8, |rng| judged(draws::bermudan(rng), quadrature::prices)),
    family("Barriers on dates", "Quadrature", 6, |rng| judged(draws::barrier_on_dates(rng), quadrature::prices)),
    family("Americans with steps in curves, dividends, two boundaries", "Differences", 16, |rng| {
        judged(draws::american_with_events(rng), doubted)
    }),
    family("Knock-outs with early exercise", "Differences", 6, |rng| {
        judged(draws::knock_out_with_exercise(rng), doubted)
    }),
    family("Knock-ins with early exercise", "Differences", 4, |rng| {
        judged(draws::knock_in_with_exercise(rng), doubted)
    }),
    family("Windows and late exercise", "Differences", 5, |rng| judged(draws::late_start(rng), doubted)),
    family("Heston barriers and one-touches at rho = 0", "Series", 12, |rng| {
        judged(draws::heston_barrier(rng), series::prices)
    }),
    family("Constant leverage", "Those, with the variance rescaled", 4, levered),
    family("Leverage (S - a) / S", "Those, for the spot S - a", 6, displaced),
    family("Quanto", "Those, with the yield raised", 3, quanto),
    family("Textbook Americans", PLANE, 8, |rng| on_plane(draws::textbook(rng))),
    family("Calls and puts in fitted markets", PLANE, 10, |rng| on_plane(draws::fitted(rng))),
    family("Barriers in fitted markets", PLANE, 3, |rng| on_plane(draws::fitted_barrier(rng))),
    family("Wild Americans", PLANE, 8, |rng| on_plane(markets::wild(rng, &VANILLAS, Exercise::American))),
    family("Wild barriers, dividends, Bermudans, curves", PLANE, 3, |rng| on_plane(markets::exotic(rng))),
];

fn judged(draw: Draw, pricer: Pricer) -> Case {
    Case::new(draw, Oracle::Quick(pricer))
}

pub fn on_plane(draw: Draw) -> Case {
    Case::new(draw, Oracle::Plane)
}

pub fn fourier(trade: &Trade, spots: &[f64]) -> Vec<Reference> {
    trade.fourier(spots).into_iter().map(|value| Reference { value, uncertainty: 1e-11 * trade.scale() }).collect()
}

/// The differences' errors have been seen at 1.6 times their own uncertainty.
fn doubted(trade: &Trade, spots: &[f64]) -> Vec<Reference> {
    let doubled = |reference: Reference| Reference { uncertainty: 2.0 * reference.uncertainty, ..reference };
    differences::prices(trade, spots).into_iter().map(doubled).collect()
}

fn ordinary_european(rng: &mut Rng) -> Case {
    let trade = Trade::ordinary(pick(rng, &PAYOFFS), rng);
    let reach = (1.5 * trade.deviation()).exp();
    judged((trade, row(STRIKE / reach, STRIKE * reach, 3)), fourier)
}

/// A constant leverage c is plain Heston with the variance times c^2, and sigma times c.
fn levered(rng: &mut Rng) -> Case {
    let family = pick(rng, &[2, 3, 5, 11]);
    let mut case = if chance(rng, 0.3) { ordinary_european(rng) } else { (FAMILIES[family].draw)(rng) };
    let (trade, leverage) = (&mut case.trade, log_uniform(rng, 0.4, 2.5));
    trade.leverage = Some(Leverage::steady((vec![STRIKE], vec![leverage])));
    trade.variance /= leverage * leverage;
    trade.market[3] /= leverage * leverage;
    trade.market[4] /= leverage;
    case
}

/// Without carry, the leverage (S - a) / S makes S - a a plain Heston spot.
fn displaced(rng: &mut Rng) -> Case {
    let ((mut plain, spots), oracle): (Draw, Pricer) = match rng.usize(..4) {
        0 => (draws::heston_barrier(rng), series::prices),
        1 => (draws::knock_out_with_exercise(rng), doubted),
        2 => (draws::flat_american(rng), doubted),
        _ => (ordinary_european(rng).equivalent, fourier),
    };
    (plain.market[1], plain.curves, plain.dividends) = (plain.market[0], Vec::new(), Vec::new());
    let shift = uniform(rng, 0.1, 0.6) * STRIKE;
    // Knots this close follow the curve to about 1e-6.
    let table =
        row(-14.0, 9.0, 6000).into_iter().map(|x| STRIKE * x.exp()).map(|spot| (spot + shift, spot / (spot + shift)));
    let moved = |level: f64| if level > 0.0 { level + shift } else { level };
    let trade = Trade {
        strike: STRIKE + shift,
        barriers: plain.barriers.map(|(knock, lower, upper, rebate)| (knock, moved(lower), moved(upper), rebate)),
        leverage: Some(Leverage::steady(table.collect())),
        ..plain.clone()
    };
    Case { trade, spots: spots.iter().map(|spot| spot + shift).collect(), ..judged((plain, spots), oracle) }
}

/// At a constant variance, the quanto adjustment is a yield.
fn quanto(rng: &mut Rng) -> Case {
    let mut case = judged(draws::flat_american(rng), kim::prices);
    let trade = &mut case.trade;
    trade.quanto = (uniform(rng, 0.05, 0.3), uniform(rng, -1.0, 1.0));
    trade.market[1] -= trade.quanto.0 * trade.quanto.1 * trade.variance.sqrt();
    case
}
