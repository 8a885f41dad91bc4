//! Runs a sweep that asks something other than today's prices of the mixed draws.
//!
//! It reads the variables that `mixed_sweep.rs` describes.

use std::time::Instant;

use fastrand::Rng;
use hestondg::Outcome;
use rayon::prelude::*;

use crate::case::Case;
use crate::checks::{self, Check};
use crate::families::Family;
use crate::mixed_families::MIXED;
use crate::tally::Tally;
use crate::trade::Trade;
use crate::verdict::{Finding, Verdict, outline};

/// A family, with the name by which `SWEEP_FAMILY` picks it.
pub type Named = (&'static str, Family);
/// Puts a case to the library. It takes the label of the request, and draws whatever the case leaves open.
pub type Judge = fn(&str, Case, &mut Rng) -> Verdict;

/// A family of the mixed sweep, with another share.
pub fn mixed(name: &'static str, share: u64) -> Named {
    let (_, family) = MIXED.into_iter().find(|family| family.0 == name).expect("a mixed family has this name");
    (name, Family { share, ..family })
}

/// A family's place in `families` is part of its seeds.
pub fn sweep(families: &[Named], rounds: u64, judge: Judge) -> Tally {
    let seed = number("SWEEP_SEED").unwrap_or(1);
    let of_family = |index: usize| -> (&Family, Vec<_>) {
        let (name, family) = &families[index];
        let count = number("SWEEP_COUNT").unwrap_or(family.share * rounds);
        let verdict = |request: u64| {
            let mut rng = Rng::with_seed((seed << 32) + request * 64 + index as u64);
            let label = format!("SWEEP_FAMILY={name} SWEEP_SEED={seed} SWEEP_REQUEST={request}");
            judge(&label, (family.draw)(&mut rng), &mut rng)
        };
        (family, number("SWEEP_REQUEST").map_or(0..count, |only| only..only + 1).into_par_iter().map(verdict).collect())
    };
    Tally::table(chosen(families).into_iter().map(of_family))
}

/// Times `ask`, and judges what it gives by `check`.
pub fn verdict<T>(
    label: &str,
    trade: &Trade,
    ask: impl FnOnce() -> hestondg::Result<Outcome<T>>,
    check: impl FnOnce(T) -> Vec<Check>,
) -> Verdict {
    let start = Instant::now();
    let (answer, time) = (ask(), start.elapsed());
    let finding = match answer {
        Ok(Outcome::Converged(answer)) => checks::finding(label, trade, &check(answer)),
        Ok(Outcome::NotConverged(_, why)) => {
            eprintln!("NOT_CONVERGED ({why}): {label}\n    {}", outline(trade));
            Finding::NotConverged
        }
        Err(error) => {
            eprintln!("REFUSED ({error}): {label}\n    {}", outline(trade));
            Finding::Refused
        }
    };
    Verdict { finding, time }
}

pub fn number(variable: &str) -> Option<u64> {
    let text = std::env::var(variable).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{variable} is {text:?}, but must be a whole number")))
}

/// The indices of the families that are asked for.
pub fn chosen(families: &[Named]) -> Vec<usize> {
    let Ok(list) = std::env::var("SWEEP_FAMILY") else { return (0..families.len()).collect() };
    let names: Vec<&str> = families.iter().map(|family| family.0).collect();
    let index = |name| names.iter().position(|&other| other == name);
    list.split(',').map(|name| index(name).unwrap_or_else(|| panic!("{name:?} is not among {names:?}"))).collect()
}
