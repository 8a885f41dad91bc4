//! Seeded requests of every family at the default tolerance, against their references.
//!
//! `make sweep` runs the long version and prints its table. `SWEEP_SEED` picks another series of requests, and
//! `SWEEP_ROUNDS` the long version's length, in rounds of 200.

use std::time::Instant;

use fastrand::Rng;
use hestondg::{Exercise, Quantity, Settings, price, price_chain};
use rayon::prelude::*;

use crate::families::{FAMILIES, Family};
use crate::markets;
use crate::seeded;
use crate::tally::Tally;
use crate::trade::{STRIKE, TOLERANCE, Trade, VANILLAS, log_uniform, settings, uniform};
use crate::verdict::{self, Finding, Verdict};

/// The families whose strikes share a solve in a chain.
const SHARING: [usize; 10] = [2, 3, 4, 5, 7, 10, 15, 16, 18, 19];

fn judge(family: &Family, seed: u64) -> Verdict {
    verdict::of(&format!("{}, seed {seed}", family.contracts), &(family.draw)(&mut Rng::with_seed(seed)))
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
    let start = Instant::now();
    let mut rows = price_chain(&trade.model(), &contracts, &Settings::default(), point, &[Quantity::Price]).unwrap();
    let (time, judged) = (start.elapsed(), rng.usize(..trades.len()));
    let case = case.with((trades.swap_remove(judged), vec![spot]));
    let answers = verdict::answers(rows.swap_remove(judged), |price| (price.value, price.error_estimate));
    verdict::on(&format!("a chain of {}, seed {seed}", family.contracts), &case, answers, time)
}

/// Judges each family's share of requests for each of the `rounds`, prints the table, and asserts that none is wrong.
fn sweep(families: &[usize], judge: fn(&Family, u64) -> Verdict, rounds: u64, most_short: f64) -> Tally {
    let series = seeded::number("SWEEP_SEED").unwrap_or(0);
    let requests = |&index: &usize| {
        let family = &FAMILIES[index];
        let seeds = (0..family.share * rounds).into_par_iter().map(|k| (series << 32) + k * 64 + index as u64);
        (family, seeds.map(|seed| judge(family, seed)).collect())
    };
    let all = Tally::table(families.iter().map(requests));
    all.assert_sound(most_short, 0.05);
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
        (70530, "spots beside a boundary that no variance spreads"),
        (34626, "such a boundary over many years"),
        (12481, "an error in time of first order"),
        (90369, "an asset-or-nothing whose mesh is sheared across the strike"),
    ];
    for (seed, kind) in kinds {
        let Finding::Judged(points) = judge(&FAMILIES[seed as usize % 64], seed).finding else {
            panic!("{kind} was not judged")
        };
        assert!(points.iter().all(|&(error, _)| error <= 1.0), "{kind}: {points:?}");
    }
}

/// Its strikes lie on both sides of the one above which a call is never exercised before a dividend.
#[test]
fn a_chain_is_not_interpolated_across_the_onset_of_exercise() {
    let Finding::Judged(points) = judge_in_chain(&FAMILIES[3], 10243).finding else { panic!("it was not judged") };
    assert!(points.iter().all(|&(error, _)| error <= 1.0), "{points:?}");
}

#[test]
#[ignore = "takes a minute or two: run `make test-long`"]
fn four_hundred_requests() {
    sweep_singles(2, 0.005);
}

#[test]
#[ignore = "takes hours, nearly all in its oracles: run `make sweep`"]
fn twenty_thousand_requests() {
    sweep_singles(seeded::number("SWEEP_ROUNDS").unwrap_or(100), 0.003);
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
