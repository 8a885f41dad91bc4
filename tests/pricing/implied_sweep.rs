//! Seeded implied volatilities at tolerances from 1e-3 to 1e-6. An oracle's price is inverted, and the oracle says what
//! the volatility found is worth.
//!
//! `make sweep` runs the long version and prints its table.

use fastrand::Rng;
use hestondg::{Outcome, Payoff};
use rayon::prelude::*;

use crate::draws::{self, Draw};
use crate::implied_chain::{at_volatility, implied};
use crate::oracles::{Reference, differences, kim, quadrature};
use crate::trade::{DAY, STRIKE, Trade, VANILLAS, log_uniform, pick, settings, uniform};

/// An oracle that is doubted by more than this share of the tolerance judges nothing.
const BLUNT: f64 = 0.2;

struct Family {
    /// The first two columns of the table.
    name: &'static str,
    /// Its quotes in each round.
    share: u64,
    draw: fn(&mut Rng) -> Draw,
    oracle: fn(&Trade, &[f64]) -> Vec<Reference>,
}

const FAMILIES: [Family; 5] = [
    Family { name: "Americans | Kim's equation", share: 40, draw: any_american, oracle: kim::prices },
    Family {
        name: "Americans, most beside the boundary | Kim's equation",
        share: 8,
        draw: draws::flat_american,
        oracle: kim::prices,
    },
    Family {
        name: "American calls before a dividend | Quadrature",
        share: 6,
        draw: draws::call_before_dividend,
        oracle: quadrature::prices,
    },
    Family {
        name: "Americans with steps in curves, dividends, two boundaries | Differences",
        share: 4,
        draw: draws::american_with_events,
        oracle: differences::prices,
    },
    Family { name: "Bermudans | Quadrature", share: 2, draw: draws::bermudan, oracle: quadrature::prices },
];

fn any_american(rng: &mut Rng) -> Draw {
    let (rd, rf, volatility) = (uniform(rng, 0.0, 0.1), uniform(rng, 0.0, 0.1), log_uniform(rng, 0.08, 1.5));
    let trade = Trade::black_scholes(pick(rng, &VANILLAS), rd, rf, volatility);
    let trade = trade.until(log_uniform(rng, 3.0 * DAY, 5.0)).american();
    let spot = STRIKE * (trade.deviation().min(0.6) * uniform(rng, -2.0, 2.0)).exp();
    (trade, vec![spot])
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    /// It is refused, and rightly: a whole range of volatilities gives that price.
    AtThePayoff,
    NotConverged,
    Unjudged,
    /// The error beyond the oracle's own uncertainty, in tolerances.
    Judged(f64),
}

fn judge(family: &Family, seed: u64) -> Verdict {
    let rng = &mut Rng::with_seed(seed);
    let (trade, spots) = (family.draw)(rng);
    let payoff = if VANILLAS.contains(&trade.payoff) { trade.payoff } else { Payoff::Put };
    let (trade, spot, tolerance) = (Trade { payoff, ..trade }, spots[0], log_uniform(rng, 1e-6, 1e-3));
    let worth = |volatility| (family.oracle)(&at_volatility(&trade, volatility), &[spot])[0];
    let (volatility, allowed) = (trade.variance.sqrt(), tolerance * STRIKE);
    let price = worth(volatility).value.abs();
    let back = match implied(&trade, &settings(tolerance), spot, price) {
        // The oracles cannot price at 0. If that gives the price, so does any volatility between.
        Ok(Outcome::Converged(0.0)) => worth(0.5 * volatility),
        Ok(Outcome::Converged(found)) => worth(found),
        Ok(Outcome::NotConverged(..)) => return Verdict::NotConverged,
        Err(_) if price <= trade.intrinsic(spot) + allowed => return Verdict::AtThePayoff,
        Err(error) => panic!("{error}: {}, seed {seed}", family.name),
    };
    if back.uncertainty > BLUNT * allowed {
        return Verdict::Unjudged;
    }
    Verdict::Judged(((back.value - price).abs() - back.uncertainty) / allowed)
}

/// Judges each family's share of quotes for each of the `rounds`, prints the table, and asserts that none is wrong.
fn sweep(first_seed: u64, rounds: u64) {
    println!(
        "| Contracts | Reference | Quotes | At the payoff | `NOT_CONVERGED` | Reference too blunt | Silent misses | \
         Worst error, in tolerances |\n|---|---|--:|--:|--:|--:|--:|--:|",
    );
    let (mut all, mut undecided, mut misses) = (0, 0, Vec::new());
    for family in &FAMILIES {
        let seeds = first_seed..first_seed + family.share * rounds;
        let verdicts: Vec<Verdict> = seeds.clone().into_par_iter().map(|seed| judge(family, seed)).collect();
        let [bound, short, blunt] = [Verdict::AtThePayoff, Verdict::NotConverged, Verdict::Unjudged]
            .map(|kind| verdicts.iter().filter(|&&verdict| verdict == kind).count());
        let (mut worst, missed_before) = (0.0_f64, misses.len());
        for (seed, verdict) in seeds.zip(&verdicts) {
            let &Verdict::Judged(error) = verdict else { continue };
            worst = worst.max(error);
            if error > 1.0 || error.is_nan() {
                misses.push((family.name, seed, error));
            }
        }
        let (name, quotes, missed) = (family.name, verdicts.len(), misses.len() - missed_before);
        println!("| {name} | {quotes} | {bound} | {short} | {blunt} | {missed} | {worst:.2} |");
        (all, undecided) = (all + quotes, undecided + short + blunt);
    }
    assert!(misses.is_empty(), "silent misses: {misses:?}");
    assert!(undecided * 50 <= all, "{undecided} of {all} did not converge or were not judged");
}

#[test]
fn sixty_quotes() {
    sweep(0, 1);
}

#[test]
#[ignore = "takes minutes: run `make sweep`"]
fn six_thousand_quotes() {
    sweep(1_000_000, 100);
}
