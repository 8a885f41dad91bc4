//! Numbers that each have their own reference and allowance, judged together as one request.

use std::fmt;

use crate::oracles::Reference;
use crate::trade::{Misses, Trade, excess};
use crate::verdict::{Finding, outline, weigh};

pub struct Check {
    pub what: String,
    pub value: f64,
    pub estimate: f64,
    pub truth: Reference,
    pub allowed: f64,
}

impl Check {
    fn error(&self) -> f64 {
        excess(self.value, self.truth.value, self.truth.uncertainty)
    }

    fn is_right(&self) -> bool {
        self.error() <= self.allowed
    }
}

impl fmt::Display for Check {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { what, value, estimate, truth: Reference { value: truth, uncertainty }, allowed } = self;
        write!(out, "{what} is {value} ± {estimate:.1e}, not {truth} ± {uncertainty:.1e}, with {allowed:.1e} allowed")
    }
}

/// Every check must be right, against a reference that is sharp enough to show if it were not.
pub fn require(misses: &mut Misses, trade: &Trade, checks: &[Check]) {
    assert!(!checks.is_empty(), "nothing was checked of {trade:?}");
    for check in checks {
        let is_sharp = check.truth.uncertainty <= check.allowed;
        misses.require(check.is_right() && is_sharp && check.estimate >= 0.0, trade, || check.to_string());
    }
}

/// Estimates must cover 95% of the errors.
#[track_caller]
pub fn assert_covered(checks: &[Check]) {
    let is_covered = |check: &&Check| check.error() <= check.estimate;
    let short: Vec<String> = checks.iter().filter(|check| !is_covered(check)).map(Check::to_string).collect();
    assert!(20 * short.len() <= checks.len(), "{} of {} not covered:\n{}", short.len(), checks.len(), short.join("\n"));
}

/// For a sweep. It prints the checks that miss, under a `label` that says how to draw the request again.
pub fn finding(label: &str, trade: &Trade, checks: &[Check]) -> Finding {
    let in_allowances = |&Check { value, estimate, truth, allowed, .. }: &Check| {
        let truth = Reference { value: truth.value / allowed, uncertainty: truth.uncertainty / allowed };
        ((value / allowed, estimate / allowed), truth)
    };
    let (answers, references): (Vec<_>, Vec<_>) = checks.iter().map(in_allowances).unzip();
    weigh(&answers, &references, 1.0, |worst| {
        eprintln!("SILENT MISS by {worst:.2}: {label}\n    {}", outline(trade));
        checks.iter().filter(|check| !check.is_right()).for_each(|check| eprintln!("    {check}"));
    })
}
