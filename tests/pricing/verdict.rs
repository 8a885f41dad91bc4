//! Puts one request of a sweep to the library, and compares the answer with its oracle's.

use std::time::{Duration, Instant};

use hestondg::{Outcome, Parameter, Quantity, price, solve};

use crate::case::Case;
use crate::oracles::Reference;
use crate::trade::{Trade, excess, index_of, largest, settings};

/// A reference that is doubted by more than this share of the error allowed is blunt.
const BLUNT: f64 = 0.2;
/// The uncertainty of a blunt reference is less sure too, and counts this many times.
const MISTRUST: f64 = 3.0;

/// For each point, a value and the estimate of its error.
type Answers = hestondg::Result<Outcome<Vec<(f64, f64)>>>;

pub enum Finding {
    Refused,
    NotConverged,
    /// It converged, but its reference is blunt and shows no miss.
    Unjudged,
    /// For each point, the error beyond the reference's own uncertainty and the estimate, in tolerances.
    Judged(Vec<(f64, f64)>),
}

pub struct Verdict {
    pub finding: Finding,
    /// What the library took.
    pub time: Duration,
}

/// `label` says how to draw the case again.
pub fn of(label: &str, case: &Case) -> Verdict {
    let (trade, start) = (&case.trade, Instant::now());
    let answers = match case.sensitivity {
        Some(parameter) => sensitivities(case, parameter),
        None => {
            let quotes =
                price(&trade.model(), &trade.contract(), &settings(case.tolerance), &trade.points(&case.spots));
            answers(quotes, |quote| (quote.price, quote.error_estimate))
        }
    };
    on(label, case, answers, start.elapsed())
}

/// `read` gives a result's value and estimate.
pub fn answers<T>(results: hestondg::Result<Outcome<Vec<T>>>, read: fn(&T) -> (f64, f64)) -> Answers {
    Ok(match results? {
        Outcome::Converged(results) => Outcome::Converged(results.iter().map(read).collect()),
        Outcome::NotConverged(results, why) => Outcome::NotConverged(results.iter().map(read).collect(), why),
    })
}

/// Those of `Solver::estimate`, and then those of `Solver::sensitivity` with the same estimates.
fn sensitivities(case: &Case, parameter: Parameter) -> Answers {
    use Quantity::{ByKappa, ByRd, ByRf, ByRho, BySigma, ByTheta};
    let (trade, points) = (&case.trade, case.trade.points(&case.spots));
    let solver = match solve(&trade.model(), &trade.contract(), &settings(case.tolerance), &points)? {
        Outcome::Converged(solver) => solver,
        Outcome::NotConverged(_, why) => return Ok(Outcome::NotConverged(Vec::new(), why)),
    };
    let estimates = solver.estimate([ByRd, ByRf, ByKappa, ByTheta, BySigma, ByRho][index_of(parameter)], &points)?;
    let values = estimates.iter().map(|estimate| estimate.value).chain(solver.sensitivity(parameter, &points)?);
    Ok(Outcome::Converged(values.zip(estimates.iter().map(|estimate| estimate.error_estimate).cycle()).collect()))
}

/// Judges the library's answers, and prints the request if they are wrong or missing.
pub fn on(label: &str, case: &Case, answers: Answers, time: Duration) -> Verdict {
    // Even if nothing is to be judged, so that the cache is full on the day that there is.
    let references = case.references();
    let finding = match answers {
        Ok(Outcome::Converged(answers)) => compare(label, case, &answers, &references),
        Ok(Outcome::NotConverged(..)) => {
            describe("NOT_CONVERGED", label, case);
            Finding::NotConverged
        }
        Err(error) => {
            describe(&format!("REFUSED ({error})"), label, case);
            Finding::Refused
        }
    };
    Verdict { finding, time }
}

fn compare(label: &str, case: &Case, answers: &[(f64, f64)], references: &[Reference]) -> Finding {
    weigh(answers, references, case.allowed(references), |worst| {
        describe(&format!("SILENT MISS by {worst:.2}"), label, case);
        eprintln!("    found {answers:?}, not {references:?}");
    })
}

/// If there is a miss, `report` is told the worst error as a multiple of that allowed.
pub fn weigh(answers: &[(f64, f64)], references: &[Reference], allowed: f64, report: impl FnOnce(f64)) -> Finding {
    let is_sharp = |truth: &Reference| truth.uncertainty <= BLUNT * allowed;
    let is_broken = references.iter().any(|truth| !truth.uncertainty.is_finite());
    if is_broken && answers.iter().all(|answer| answer.0.is_finite()) {
        return Finding::Unjudged;
    }
    let doubt = |truth: &Reference| truth.uncertainty * if is_sharp(truth) { 1.0 } else { MISTRUST };
    let pairs = answers.iter().zip(references.iter().cycle());
    let errors: Vec<f64> = pairs.map(|(found, truth)| excess(found.0, truth.value, doubt(truth)) / allowed).collect();
    let is_right = largest(&errors) <= 1.0;
    if !is_right {
        report(largest(&errors));
    } else if !references.iter().all(is_sharp) {
        return Finding::Unjudged;
    }
    Finding::Judged(errors.into_iter().zip(answers.iter().map(|answer| answer.1 / allowed)).collect())
}

fn describe(what: &str, label: &str, case: &Case) {
    let Case { trade, spots, tolerance, sensitivity, .. } = case;
    let asked = sensitivity.map_or("prices".to_owned(), |parameter| format!("slopes in {parameter:?}"));
    eprintln!("{what}: {label}: {asked} to {tolerance:e} at {spots:?}\n    {}", outline(trade));
}

/// A table of leverage, or a year of dates, would fill the screen.
pub fn outline(trade: &Trade) -> String {
    let shorten = |part: &str| match part.match_indices(", ").nth(24).zip(part.find(']')) {
        Some(((cut, _), end)) if cut < end => format!("{}, ...{}", &part[..cut], &part[end..]),
        _ => part.to_owned(),
    };
    format!("{trade:?}").split('[').map(shorten).collect::<Vec<_>>().join("[")
}
