//! The early-exercise boundary by time and variance.

use super::region_search::exercise_regions;
use crate::engine::{AssembledEngine, Engine, Region};
use crate::pde::{Payout, Problem};
use crate::support::{Budget, check};
use crate::{Error, Exercise, Knock, Model, Result};

/// A finished engine's mesh suits today's prices and keeps no past, so the boundary gets solves of its own.
pub(super) fn boundary(
    engine: &dyn Engine,
    model: &Model,
    time: &[f64],
    variance: &[f64],
    budget: &Budget,
) -> Result<Vec<Option<[f64; 2]>>> {
    require_boundary(engine)?;
    check::same_length("variance", variance.len(), "time", time.len())?;
    let (problem, contract) = (engine.problem(), &engine.problem().contract);
    let check = |(i, (&time, &variance)): (usize, (&f64, &f64))| {
        let time = contract.date(format_args!("time[{i}]"), time)?;
        Ok((i, time, check::non_negative(format_args!("variance[{i}]"), variance)?))
    };
    let mut asked = time.iter().zip(variance).enumerate().map(check).collect::<Result<Vec<_>>>()?;
    asked.sort_by(|a, b| b.1.total_cmp(&a.1));

    let at_maturity = asked.partition_point(|&(_, time, _)| time == contract.maturity);
    let by_time = asked[at_maturity..].chunk_by(|a, b| a.1 == b.1);
    let times: Vec<(f64, Vec<f64>)> =
        by_time.map(|same| (same[0].1, same.iter().map(|pair| pair.2).collect())).collect();
    let earlier = if times.is_empty() { Vec::new() } else { exercise_regions(model, contract, &times, budget)? };
    let regions = std::iter::repeat_n(Some(problem.payout.money()), at_maturity).chain(earlier.into_iter().flatten());
    let mut answers = vec![None; asked.len()];
    for (&(i, time, _), region) in asked.iter().zip(regions) {
        answers[i] = region.and_then(|region| in_spots(problem, time, region));
    }
    Ok(answers)
}

fn require_boundary(engine: &dyn Engine) -> Result<()> {
    let contract = &engine.problem().contract;
    let kind = match contract.exercise {
        Exercise::European => "a European",
        _ if !Payout::of(contract.payoff).is_continuous() => "a digital",
        _ if contract.barriers.is_some_and(|barriers| barriers.knock == Knock::In) => "a knock-in",
        _ if engine.as_kind().is_some_and(AssembledEngine::has_host_problem) => {
            "a host's own payoff, source or boundary conditions"
        }
        _ => return Ok(()),
    };
    Err(Error::Unsupported(format!("the exercise boundary of {kind} is not supported")))
}

/// The part of a region that lies within the barriers that are watched then.
fn in_spots(problem: &Problem, time: f64, region: Region) -> Option<[f64; 2]> {
    let contract = &problem.contract;
    let [low, high] = region.map(|x| contract.strike * x.exp());
    let watched = contract.barriers.filter(|_| contract.is_watched(time));
    let (lower, upper) = watched.map_or((0.0, f64::INFINITY), |barriers| (barriers.lower, barriers.upper));
    (low.max(lower) < high.min(upper)).then(|| [low.max(lower), high.min(upper)])
}
