//! Counts a sweep's verdicts, and prints them as a table.

use std::time::Duration;

use crate::families::Family;
use crate::trade::largest;
use crate::verdict::{Finding, Verdict};

#[derive(Default)]
pub struct Tally {
    requests: usize,
    judged: usize,
    refused: usize,
    short: usize,
    unjudged: usize,
    missed: usize,
    time: Duration,
    /// For each point judged, its error and its estimate.
    points: Vec<(f64, f64)>,
}

impl Tally {
    /// Prints a row for each family, and returns the total.
    pub fn table<'a>(families: impl Iterator<Item = (&'a Family, Vec<Verdict>)>) -> Self {
        let (mut all, mut rows) = (Self::default(), Vec::new());
        for (family, verdicts) in families {
            let mut tally = Self::default();
            for verdict in &verdicts {
                tally.add(verdict);
                all.add(verdict);
            }
            rows.push(tally.row(family.contracts, family.reference));
        }
        println!(
            "| Contracts | Reference | Requests | Judged | `NOT_CONVERGED` or refused | Reference too blunt | Silent misses \
             | Worst error, in tolerances | Errors covered | Median estimate / error | Mean time, ms |\n|---|---|{}\n{}\n{}",
            "--:|".repeat(9),
            rows.join("\n"),
            all.row("**All**", ""),
        );
        all
    }

    /// `most_short` and `most_unjudged` are shares of the requests.
    pub fn assert_sound(&self, most_short: f64, most_unjudged: f64) {
        let Self { requests, refused, short, unjudged, missed, .. } = *self;
        assert_eq!(missed, 0, "silent misses");
        assert_eq!(refused, 0, "refusals");
        assert!(short as f64 <= most_short * requests as f64, "{short} requests did not converge");
        assert!(unjudged as f64 <= most_unjudged * requests as f64, "{unjudged} references were too blunt");
        assert!(self.coverage() >= 0.95, "estimates are too small");
    }

    /// The median of the estimate over the error, where the reference can tell the error.
    pub fn overstatement(&self) -> f64 {
        let told = self.points.iter().filter(|&&(error, _)| error > 0.0);
        let mut ratios: Vec<f64> = told.map(|(error, estimate)| estimate / error).collect();
        ratios.sort_by(f64::total_cmp);
        ratios.get(ratios.len() / 2).copied().unwrap_or(f64::NAN)
    }

    fn add(&mut self, verdict: &Verdict) {
        self.requests += 1;
        self.time += verdict.time;
        match &verdict.finding {
            Finding::Refused => self.refused += 1,
            Finding::NotConverged => self.short += 1,
            Finding::Unjudged => self.unjudged += 1,
            Finding::Judged(points) => {
                self.judged += 1;
                self.missed += usize::from(!points.iter().all(|&(error, _)| error <= 1.0));
                self.points.extend(points);
            }
        }
    }

    fn coverage(&self) -> f64 {
        self.points.iter().filter(|(error, estimate)| error <= estimate).count() as f64 / self.points.len() as f64
    }

    fn row(&self, contracts: &str, reference: &str) -> String {
        let Self { requests, judged, unjudged, missed, .. } = self;
        let worst = largest(&self.points.iter().map(|&(error, _)| error).collect::<Vec<_>>());
        let (short, covered, ratio) = (self.short + self.refused, 100.0 * self.coverage(), self.overstatement());
        let time = 1e3 * self.time.as_secs_f64() / self.requests as f64;
        format!(
            "| {contracts} | {reference} | {requests} | {judged} | {short} | {unjudged} | {missed} | {worst:.2} \
             | {covered:.1}% | {ratio:.1} | {time:.0} |"
        )
    }
}
