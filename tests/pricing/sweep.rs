//! Seeded requests of every family at the default tolerance, against their references.
//!
//! `make sweep` runs the long version and prints its table.

use fastrand::Rng;
use hestondg::{Outcome, Settings, price};
use rayon::prelude::*;

use crate::families::{FAMILIES, Family, OWN};
use crate::markets;
use crate::trade::{STRIKE, TOLERANCE, VANILLAS, settings};

/// A reference that is doubted by more than this share of the tolerance judges nothing.
const BLUNT: f64 = 0.2;

enum Verdict {
    NotConverged,
    /// It converged, but its reference did not.
    Unjudged,
    /// For each point, the error beyond the reference's own uncertainty and the estimate, in tolerances.
    Judged(Vec<(f64, f64)>),
}

fn judge(family: &Family, seed: u64) -> Verdict {
    let case = (family.draw)(&mut Rng::with_seed(seed));
    let (trade, goal) = (&case.trade, TOLERANCE * case.trade.scale());
    let describe = |what: &str| {
        eprintln!("{what}: {}, seed {seed}: {:.600} at {:?}", family.contracts, format!("{trade:?}"), case.spots)
    };
    let quotes = match price(&trade.model(), &trade.contract(), &Settings::default(), &trade.points(&case.spots)) {
        Ok(Outcome::Converged(quotes)) => quotes,
        Ok(Outcome::NotConverged(..)) => {
            describe("NOT_CONVERGED");
            return Verdict::NotConverged;
        }
        Err(error) => panic!("{error}: {}, seed {seed}", family.contracts),
    };
    let Some(references) = case.references().filter(|all| all.iter().all(|truth| truth.uncertainty <= BLUNT * goal))
    else {
        return Verdict::Unjudged;
    };
    let errors = quotes.iter().zip(references).map(|(quote, truth)| {
        (((quote.price - truth.value).abs() - truth.uncertainty).max(0.0) / goal, quote.error_estimate / goal)
    });
    let errors: Vec<(f64, f64)> = errors.collect();
    if let Some((error, _)) = errors.iter().find(|&&(error, _)| error > 1.0 || error.is_nan()) {
        describe(&format!("SILENT MISS by {error:.2}"));
    }
    Verdict::Judged(errors)
}

#[derive(Default)]
struct Tally {
    requests: usize,
    short: usize,
    unjudged: usize,
    missed: usize,
    /// For each point judged, its error and its estimate.
    points: Vec<(f64, f64)>,
}

impl Tally {
    fn add(&mut self, verdict: &Verdict) {
        self.requests += 1;
        match verdict {
            Verdict::NotConverged => self.short += 1,
            Verdict::Unjudged => self.unjudged += 1,
            Verdict::Judged(points) => {
                self.missed += usize::from(!points.iter().all(|&(error, _)| error <= 1.0));
                self.points.extend(points);
            }
        }
    }

    fn coverage(&self) -> f64 {
        self.points.iter().filter(|(error, estimate)| error <= estimate).count() as f64 / self.points.len() as f64
    }

    /// The median of the estimate over the error, where the reference can tell the error.
    fn overstatement(&self) -> f64 {
        let told = self.points.iter().filter(|&&(error, _)| error > 0.0);
        let mut ratios: Vec<f64> = told.map(|(error, estimate)| estimate / error).collect();
        ratios.sort_by(f64::total_cmp);
        ratios.get(ratios.len() / 2).copied().unwrap_or(f64::NAN)
    }

    fn print(&self, contracts: &str, reference: &str) {
        let Self { requests, short, unjudged, missed, .. } = self;
        let worst = self.points.iter().map(|&(error, _)| error).fold(0.0, f64::max);
        let (covered, ratio) = (100.0 * self.coverage(), self.overstatement());
        println!(
            "| {contracts} | {reference} | {requests} | {short} | {unjudged} | {missed} | {worst:.2} | {covered:.1}% | {ratio:.1} |"
        );
    }
}

/// Judges 200 requests for each of the `rounds`, prints the table, and asserts the library's promises.
fn sweep(rounds: u64, most_short: f64) {
    println!(
        "| Contracts | Reference | Requests | `NOT_CONVERGED` | Reference too blunt | Silent misses | Worst error, in \
         tolerances | Errors covered | Median estimate / error |\n|---|---|--:|--:|--:|--:|--:|--:|--:|",
    );
    let [mut independent, mut all] = [(); 2].map(|()| Tally::default());
    for (index, family) in (0..).zip(&FAMILIES) {
        let seeds = (0..family.share * rounds).into_par_iter().map(|k| k * 64 + index);
        let mut tally = Tally::default();
        for verdict in seeds.map(|seed| judge(family, seed)).collect::<Vec<_>>() {
            tally.add(&verdict);
            all.add(&verdict);
            if family.reference != OWN {
                independent.add(&verdict);
            }
        }
        tally.print(family.contracts, family.reference);
    }
    independent.print("**All with an independent reference**", "");
    all.print("**All**", "");
    assert_eq!(all.missed, 0, "silent misses");
    assert!(all.short as f64 <= most_short * all.requests as f64, "{} requests did not converge", all.short);
    assert!(all.unjudged * 20 <= all.requests, "{} references were too blunt", all.unjudged);
    assert!(all.coverage() >= 0.95 && all.overstatement() <= 10.0, "estimates are too small or too large");
}

/// Each stands for a kind of error that differences between solves easily hide.
#[test]
fn hidden_errors_are_found() {
    let kinds = [
        (273, "a barrier's corner at zero variance"),
        (4429, "a leverage that vanishes within a cell"),
        (22861, "a leverage with kinks"),
        (32901, "exercise dates that are never used"),
        (51968, "a correlation of 1"),
        (100544, "a density with a sharp peak"),
        (116801, "a jump across a leaning mesh"),
        (19591, "two exercise boundaries that meet"),
    ];
    for (seed, kind) in kinds {
        let Verdict::Judged(points) = judge(&FAMILIES[seed as usize % 64], seed) else {
            panic!("{kind} was not judged")
        };
        assert!(points.iter().all(|&(error, _)| error <= 1.0), "{kind}: {points:?}");
    }
}

#[test]
#[ignore = "takes half a minute: run `make test-long`"]
fn four_hundred_requests() {
    sweep(2, 0.005);
}

#[test]
#[ignore = "takes minutes: run `make sweep`"]
fn twenty_thousand_requests() {
    sweep(100, 0.003);
}

/// The triangles share only the statement of the problem with the default engine. They take seconds in wild markets.
#[test]
#[ignore = "takes a minute: run `make sweep`"]
fn wild_americans_agree_with_triangles() {
    (0..8).into_par_iter().for_each(|seed| {
        let (trade, spots) = markets::wild(&mut Rng::with_seed(seed * 8 + 4), &VANILLAS, hestondg::Exercise::American);
        let mut on_triangles = settings(2e-4);
        on_triangles.set_text("cells", "triangles").unwrap();
        on_triangles.set_text("lcp", "splitting").unwrap();
        let others = price(&trade.model(), &trade.contract(), &on_triangles, &trade.points(&spots)).unwrap();
        for (ours, other) in trade.prices(&spots).iter().zip(others.converged().unwrap()) {
            assert!((ours - other.price).abs() <= (2e-4 + TOLERANCE) * STRIKE, "{ours} and {other:?}: {trade:?}");
        }
    });
}
