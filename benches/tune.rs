//! Sets the numbers of `src/control/tuning.rs`, by a pattern search over seeded requests of the sweep's families.
//!
//! ```text
//! make tune ARGS="rounds=4 passes=3 only=aim,history depth=0.8"
//! ```
//!
//! It minimises the mean logarithm of the work, plus a penalty on errors that come near the tolerance. Its seeds are
//! not the sweep's, which therefore checks the result. `passes=0` only prints how the numbers fare, by family.

#![allow(unused, reason = "the tests' modules hold more than this needs")]

#[path = "../tests/pricing/case.rs"]
mod case;
#[path = "../tests/pricing/draws.rs"]
mod draws;
#[path = "../tests/pricing/families.rs"]
mod families;
#[path = "../tests/pricing/markets.rs"]
mod markets;
#[path = "../tests/pricing/oracles/mod.rs"]
mod oracles;
#[path = "../tests/pricing/trade.rs"]
mod trade;

use std::collections::HashMap;

use case::Case;
use families::{FAMILIES, PLANE};
use fastrand::Rng;
use hestondg::Outcome;
use hestondg::tuning::{Tuning, price_tuned};
use oracles::Reference;
use rayon::prelude::*;

const FIRST_SEED: u64 = 1 << 40;
/// What the cube of an error, in tolerances, costs in e-folds of work. It puts the usual error near a fifth.
const PENALTY: f64 = 25.0;
/// The markets that users have count for this many times their share of the sweep.
const WEIGHT_OF_REAL: u64 = 3;
/// The factor by which the first pass moves a number. Each later pass takes a root of it.
const FIRST_STRIDE: f64 = 1.4;

struct Sample {
    family: usize,
    seed: u64,
    case: Case,
    references: Vec<Reference>,
}

struct Score {
    work: f64,
    /// In tolerances, or `None` if it did not converge.
    error: Option<f64>,
}

impl Sample {
    fn score(&self, tuning: Tuning, tolerance: f64) -> Score {
        let trade = &self.case.trade;
        let points = trade.points(&self.case.spots);
        match price_tuned(&trade.model(), &trade.contract(), &trade::settings(tolerance), &points, tuning) {
            Ok(Outcome::Converged((quotes, work))) => {
                let beyond = |(quote, truth): (&hestondg::Quote, &Reference)| {
                    trade::excess(quote.price, truth.value, truth.uncertainty)
                };
                let error = trade::largest(&quotes.iter().zip(&self.references).map(beyond).collect::<Vec<_>>());
                Score { work, error: Some(error / (tolerance * trade.scale())) }
            }
            Ok(Outcome::NotConverged((_, work), _)) => Score { work, error: None },
            Err(error) => panic!("{error}: {trade:?}"),
        }
    }
}

fn objective(samples: &[Sample], tuning: Tuning, tolerance: f64) -> f64 {
    let cost = |sample: &Sample| {
        let Score { work, error } = sample.score(tuning, tolerance);
        work.ln() + PENALTY * error.unwrap_or(0.5).min(1.2).powi(3)
    };
    samples.par_iter().map(cost).collect::<Vec<_>>().iter().sum::<f64>() / samples.len() as f64
}

fn report(samples: &[Sample], tuning: Tuning, tolerance: f64) {
    for group in samples.chunk_by(|a, b| a.family == b.family) {
        let scores: Vec<Score> = group.par_iter().map(|sample| sample.score(tuning, tolerance)).collect();
        let work = (scores.iter().map(|score| score.work.ln()).sum::<f64>() / scores.len() as f64).exp();
        let mut errors: Vec<(f64, u64)> =
            scores.iter().zip(group).filter_map(|(s, sample)| Some((s.error?, sample.seed))).collect();
        errors.sort_by(|a, b| b.0.total_cmp(&a.0));
        let short: Vec<u64> =
            scores.iter().zip(group).filter(|(s, _)| s.error.is_none()).map(|(_, s)| s.seed).collect();
        let (name, worst) = (FAMILIES[group[0].family].contracts, &errors[..errors.len().min(3)]);
        println!(
            "{:2} {name:44.44} {:4} work {:6.0}k worst {worst:.2?} short {short:?}",
            group[0].family,
            group.len(),
            work / 1e3
        );
    }
}

fn main() {
    let arguments =
        std::env::args().filter_map(|argument| argument.split_once('=').map(|(a, b)| (a.to_owned(), b.to_owned())));
    let options: HashMap<String, String> = arguments.collect();
    let number = |name: &str, default: f64| options.get(name).map_or(default, |text| text.parse().unwrap());
    let listed =
        |option: &str, item: &str| options.get(option).is_none_or(|list| list.split(',').any(|entry| entry == item));
    let (mut tuning, tolerance) = (Tuning::DEFAULT, number("tolerance", 1e-5));
    tuning.entries().into_iter().for_each(|(name, value)| *value = number(name, *value));

    let families = FAMILIES.iter().enumerate().filter(|(index, _)| listed("families", &index.to_string()));
    let draws: Vec<(usize, u64)> = families
        .flat_map(|(index, family)| {
            let is_real = family.reference == PLANE && !family.contracts.starts_with("Wild");
            let count = number("rounds", 4.0) as u64 * family.share * if is_real { WEIGHT_OF_REAL } else { 1 };
            (0..count).map(move |seed| (index, seed))
        })
        .filter(|(_, seed)| listed("seeds", &seed.to_string()))
        .collect();
    let sample = |&(family, seed): &(usize, u64)| {
        let case = (FAMILIES[family].draw)(&mut Rng::with_seed(FIRST_SEED + seed * 64 + family as u64));
        Sample { family, seed, references: case.references(), case }
    };
    let samples: Vec<Sample> = draws.par_iter().map(sample).collect();

    let mut best = objective(&samples, tuning, tolerance);
    for pass in 1..=number("passes", 3.0) as u32 {
        let stride = FIRST_STRIDE.powf(f64::from(pass).sqrt().recip());
        for index in
            (0..tuning.entries().len()).filter(|&index| listed("only", Tuning::DEFAULT.clone().entries()[index].0))
        {
            for factor in [stride, stride.recip()] {
                let before = best;
                loop {
                    let mut trial = tuning;
                    *trial.entries()[index].1 *= factor;
                    let score = objective(&samples, trial, tolerance);
                    // A gain this small is noise.
                    if score > best - 0.003 {
                        break;
                    }
                    (tuning, best) = (trial, score);
                    let (name, value) = &trial.entries()[index];
                    println!("{best:.4} with {name}={value:.3}");
                }
                if best < before {
                    break;
                }
            }
        }
    }
    report(&samples, tuning, tolerance);
    println!(
        "{best:.4}: {}",
        tuning.entries().iter().map(|(name, value)| format!("{name}={value:.3}")).collect::<Vec<_>>().join(" ")
    );
}
