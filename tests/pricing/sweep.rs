//! Seeded requests of every family at the default tolerance, against their references.
//!
//! `make sweep` runs the long version and prints its table.

use fastrand::Rng;
use hestondg::{Exercise, Outcome, Quantity, Settings, price, price_chain};
use rayon::prelude::*;

use crate::families::{Case, FAMILIES, Family, OWN};
use crate::markets;
use crate::trade::{STRIKE, TOLERANCE, Trade, VANILLAS, log_uniform, settings, uniform};

/// A reference that is doubted by more than this share of the tolerance judges nothing.
const BLUNT: f64 = 0.2;

/// The families whose strikes share a solve in a chain.
const SHARING: [usize; 10] = [2, 3, 4, 5, 7, 10, 15, 16, 18, 19];

enum Verdict {
    NotConverged,
    /// It converged, but its reference did not.
    Unjudged,
    /// For each point, the error beyond the reference's own uncertainty and the estimate, in tolerances.
    Judged(Vec<(f64, f64)>),
}

fn describe(what: &str, family: &Family, seed: u64, case: &Case) {
    eprintln!("{what}: {}, seed {seed}: {:.600} at {:?}", family.contracts, format!("{:?}", case.trade), case.spots)
}

fn judge(family: &Family, seed: u64) -> Verdict {
    let case = (family.draw)(&mut Rng::with_seed(seed));
    let trade = &case.trade;
    let quotes = price(&trade.model(), &trade.contract(), &Settings::default(), &trade.points(&case.spots));
    verdict(family, seed, &case, quotes, |quote| (quote.price, quote.error_estimate))
}

/// Prices a chain around the family's draw, and judges one of its contracts.
fn judge_in_chain(family: &Family, seed: u64) -> Verdict {
    let mut rng = Rng::with_seed(seed);
    let case = (family.draw)(&mut rng);
    let (trade, spot) = (&case.trade, case.spots[0]);
    let has_dates = trade.exercise == Exercise::Bermudan || trade.first_exercise > 0.0 || trade.barriers.is_some();
    let mut trades = Vec::new();
    for _ in 0..if has_dates || !trade.dividends.is_empty() || !trade.curves.is_empty() { 1 } else { 5 } {
        let trade = if trades.is_empty() {
            trade.clone()
        } else {
            trade.until(trade.maturity * log_uniform(&mut rng, 0.2, 1.0))
        };
        let reach = (2.0 * trade.deviation()).min(0.8);
        trades.extend(
            (0..12).map(|_| Trade { strike: STRIKE * uniform(&mut rng, -reach, reach).exp(), ..trade.clone() }),
        );
    }
    let contracts: Vec<_> = trades.iter().map(Trade::contract).collect();
    let (contracts, point) = (contracts.iter().collect::<Vec<_>>(), trade.points(&[spot])[0]);
    let mut rows = price_chain(&trade.model(), &contracts, &Settings::default(), point, &[Quantity::Price]).unwrap();
    let judged = rng.usize(..trades.len());
    let case = case.with((trades.swap_remove(judged), vec![spot]));
    verdict(family, seed, &case, rows.swap_remove(judged), |price| (price.value, price.error_estimate))
}

/// `read` gives a result's price and estimate.
fn verdict<T>(
    family: &Family,
    seed: u64,
    case: &Case,
    results: hestondg::Result<Outcome<Vec<T>>>,
    read: fn(&T) -> (f64, f64),
) -> Verdict {
    let goal = TOLERANCE * case.trade.scale();
    let quotes = match results {
        Ok(Outcome::Converged(quotes)) => quotes,
        Ok(Outcome::NotConverged(..)) => {
            describe("NOT_CONVERGED", family, seed, case);
            return Verdict::NotConverged;
        }
        Err(error) => panic!("{error}: {}, seed {seed}", family.contracts),
    };
    let Some(references) = case.references().filter(|all| all.iter().all(|truth| truth.uncertainty <= BLUNT * goal))
    else {
        return Verdict::Unjudged;
    };
    let errors = quotes.iter().map(read).zip(references).map(|((price, estimate), truth)| {
        (((price - truth.value).abs() - truth.uncertainty).max(0.0) / goal, estimate / goal)
    });
    let errors: Vec<(f64, f64)> = errors.collect();
    if let Some((error, _)) = errors.iter().find(|&&(error, _)| error > 1.0 || error.is_nan()) {
        describe(&format!("SILENT MISS by {error:.2}"), family, seed, case);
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

/// Judges each family's share of requests for each of the `rounds`, prints the table, and asserts that none is wrong.
fn sweep(families: &[usize], judge: fn(&Family, u64) -> Verdict, rounds: u64, most_short: f64) -> Tally {
    println!(
        "| Contracts | Reference | Requests | `NOT_CONVERGED` | Reference too blunt | Silent misses | Worst error, in \
         tolerances | Errors covered | Median estimate / error |\n|---|---|--:|--:|--:|--:|--:|--:|--:|",
    );
    let [mut independent, mut all] = [(); 2].map(|()| Tally::default());
    for (index, family) in families.iter().map(|&index| (index as u64, &FAMILIES[index])) {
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
    assert!(all.coverage() >= 0.95, "estimates are too small");
    all
}

/// Each round is 200 requests.
fn sweep_singles(rounds: u64, most_short: f64) {
    let all = sweep(&(0..FAMILIES.len()).collect::<Vec<_>>(), judge, rounds, most_short);
    assert!(all.overstatement() <= 10.0, "estimates are too large");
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
        (60417, "a splitting error that grows on a finer mesh"),
        (49168, "an exercise date tomorrow"),
    ];
    for (seed, kind) in kinds {
        let Verdict::Judged(points) = judge(&FAMILIES[seed as usize % 64], seed) else {
            panic!("{kind} was not judged")
        };
        assert!(points.iter().all(|&(error, _)| error <= 1.0), "{kind}: {points:?}");
    }
}

/// Its strikes lie on both sides of the one above which a call is never exercised before a dividend.
#[test]
fn a_chain_is_not_interpolated_across_the_onset_of_exercise() {
    let Verdict::Judged(points) = judge_in_chain(&FAMILIES[3], 10243) else { panic!("it was not judged") };
    assert!(points.iter().all(|&(error, _)| error <= 1.0), "{points:?}");
}

#[test]
#[ignore = "takes half a minute: run `make test-long`"]
fn four_hundred_requests() {
    sweep_singles(2, 0.005);
}

#[test]
#[ignore = "takes minutes: run `make sweep`"]
fn twenty_thousand_requests() {
    sweep_singles(100, 0.003);
}

#[test]
#[ignore = "takes half a minute: run `make test-long`"]
fn a_hundred_chains() {
    sweep(&SHARING, judge_in_chain, 1, 0.03);
}

#[test]
#[ignore = "takes minutes: run `make sweep`"]
fn two_thousand_chains() {
    sweep(&SHARING, judge_in_chain, 21, 0.01);
}

/// The triangles share only the statement of the problem with the default engine. They take seconds in wild markets.
#[test]
#[ignore = "takes a minute: run `make sweep`"]
fn wild_americans_agree_with_triangles() {
    (0..8).into_par_iter().for_each(|seed| {
        let (trade, spots) = markets::wild(&mut Rng::with_seed(seed * 8 + 4), &VANILLAS, Exercise::American);
        let mut on_triangles = settings(2e-4);
        on_triangles.set_text("cells", "triangles").unwrap();
        on_triangles.set_text("lcp", "splitting").unwrap();
        let others = price(&trade.model(), &trade.contract(), &on_triangles, &trade.points(&spots)).unwrap();
        for (ours, other) in trade.prices(&spots).iter().zip(others.converged().unwrap()) {
            assert!((ours - other.price).abs() <= (2e-4 + TOLERANCE) * STRIKE, "{ours} and {other:?}: {trade:?}");
        }
    });
}
