//! Seeded risks that mix features, against differences of an oracle. `make sweep-risk` runs a thousand.
//!
//! In the table that it prints, a tolerance is a bucket's allowance.

use fastrand::Rng;
use hestondg::Quantity::{self, ByDividendCash, ByKappa, ByLeverage, ByRho, BySigma, ByTheta};
use hestondg::{Exercise, Risk};

use crate::buckets::{self, Bucket, FOURIER_KINDS, KINDS};
use crate::case::{Case, Oracle};
use crate::checks::Check;
use crate::draws::{self, with_spots};
use crate::families::{PLANE, family};
use crate::mixed_draws::{european, with_any_market};
use crate::seeded::{self, Named, mixed};
use crate::trade::{Trade, chance, pick};
use crate::verdict::Verdict;

/// The plane refines until its uncertainty is this share of the error allowed.
const SHARP: f64 = 0.15;

/// The shares add up to 50.
fn families() -> [Named; 9] {
    [
        mixed("curves", 10),
        ("undated", family("The same as Bermudans with no dates", "Fourier", 28, undated)),
        ("dividends", family("Europeans with cash dividends", PLANE, 2, dividends)),
        mixed("americans", 4),
        mixed("dated", 1),
        mixed("barriers", 1),
        mixed("exotic_quantos", 1),
        mixed("rough", 2),
        mixed("rough_heston", 1),
    ]
}

/// A European's risk comes from the Fourier integral, but this one's must come from the PDE.
fn undated(rng: &mut Rng) -> Case {
    let case = (mixed(pick(rng, &["curves", "curves", "slopes"]), 0).1.draw)(rng);
    Case { trade: case.trade.bermudan(&[]), ..case }
}

fn dividends(rng: &mut Rng) -> Case {
    let trade = european(rng);
    let mut trade = with_any_market(rng, trade);
    trade.dividends = draws::dividends(rng, trade.maturity);
    if chance(rng, 0.3) {
        trade.dividends.iter_mut().for_each(|paid| paid.1 = 0.0);
    }
    Case::new(with_spots(rng, trade), Oracle::Plane)
}

/// Cash dividends and leverage count double, since the Fourier price can judge neither.
fn kind_for_the_plane(rng: &mut Rng, trade: &Trade) -> Quantity {
    // With no vol of variance the plane has one variance, which cannot be moved.
    let can_move = |kind: &Quantity| trade.market[4] > 0.0 || ![ByKappa, ByTheta, BySigma, ByRho].contains(kind);
    let kinds = KINDS.into_iter().chain([ByDividendCash, ByLeverage]).filter(can_move);
    pick(rng, &kinds.filter(|&kind| Bucket::all(trade, kind).len() > 0).collect::<Vec<_>>())
}

/// One bucket at random, and the one that the library finds largest, whose reference sets the allowance.
fn against_the_plane(rng: &mut Rng, trade: &Trade, spot: f64, risk: &Risk) -> Vec<Check> {
    let kind = kind_for_the_plane(rng, trade);
    let found = risk.get(kind).unwrap();
    assert_eq!(found.len(), Bucket::all(trade, kind).len(), "the count of {kind:?}");
    let largest = (0..found.len()).max_by(|&a, &b| found[a].value.abs().total_cmp(&found[b].value.abs())).unwrap();
    let mut indices = vec![largest, rng.usize(..found.len())];
    indices.dedup();
    let slope = |index: usize, goal: f64| Bucket { trade, kind, index }.slope_in_the_plane(spot, goal);
    let rough = slope(largest, f64::INFINITY);
    let goal = SHARP * buckets::allowed(kind, trade.scale(), &[rough.value]);
    let truth = |&index: &usize| if index == largest && rough.uncertainty <= goal { rough } else { slope(index, goal) };
    let truths: Vec<_> = indices.iter().map(truth).collect();
    let found: Vec<_> = indices.iter().map(|&index| found[index]).collect();
    let checks = buckets::checks(kind, trade.scale(), &found, &truths).into_iter().zip(indices);
    checks.map(|(check, index)| Check { what: format!("{kind:?}[{index}]"), ..check }).collect()
}

fn judge(label: &str, case: Case, rng: &mut Rng) -> Verdict {
    let (trade, spot) = (&case.trade, pick(rng, &case.spots));
    let check = |risk: Risk| match case.oracle {
        Oracle::Quick(fourier) => {
            let european = Trade { exercise: Exercise::European, ..trade.clone() };
            buckets::against(fourier, &european, spot, &risk, &FOURIER_KINDS)
        }
        _ => against_the_plane(rng, trade, spot, &risk),
    };
    seeded::verdict(&format!("{label}: risk at {spot}"), trade, || buckets::try_risk(trade, spot), check)
}

fn sweep(rounds: u64) {
    seeded::sweep(&families(), rounds, judge).assert_sound(0.03, 0.15);
}

#[test]
#[ignore = "takes a minute: run `make test-long`"]
fn half_a_hundred_risks() {
    sweep(1);
}

#[test]
#[ignore = "takes twenty minutes the first time: run `make sweep-risk`"]
fn a_thousand_risks() {
    sweep(20);
}
