//! Which contracts of a chain share their work.

use std::collections::HashMap;

use crate::engine::Method;
use crate::pde::Problem;
use crate::{Contract, Exercise, Model, Settings};

/// The most contracts of one maturity in a group, which bounds the work between two polls and what a time limit loses.
const MOST_STRIKES: usize = 256;
/// The most maturities in one solve, which keeps a solution for each.
const MOST_MATURITIES: usize = 8;
/// The most by which they differ, since the mesh must be as fine as the shortest needs and as wide as the longest does.
const MATURITY_RATIO: f64 = 4.0;

/// What contracts that differ only in the strike can share.
enum Sharing {
    Nothing,
    /// Samples of the characteristic function, with any other payoff of the maturity.
    Fourier,
    Solve,
    /// A solve, with other maturities too: nothing depends on the date, so the solve passes through each.
    Maturities,
}

impl Sharing {
    fn of(model: &Model, contract: &Contract, settings: &Settings) -> Self {
        let problem = Problem::new(model, contract);
        let is_steady = problem.market.pieces.len() == 1
            && problem.timeline.periods.len() == 1
            && problem.timeline.dates.iter().all(|date| date.dividend().is_none())
            && (contract.exercise, contract.first_exercise) == (Exercise::American, 0.0)
            && !problem.market.keeps_zero_variance();
        if contract.barriers.is_some() || problem.market.leverage.is_some() {
            Self::Nothing
        } else if problem.is_european_without_barriers() && problem.scales_with_strike() && model.quanto() == 0.0 {
            Self::Fourier
        } else if is_steady && Method::may_stop(contract, settings) {
            Self::Maturities
        } else {
            Self::Solve
        }
    }
}

/// The indices of the contracts, in groups. One that shares a solve is in order of maturity, and then of strike.
/// Maturities share one only if that may be `across_maturities`.
pub(crate) fn groups(
    model: &Model,
    contracts: &[&Contract],
    settings: &Settings,
    across_maturities: bool,
) -> Vec<Vec<usize>> {
    let (mut groups, mut europeans, mut steady) = (Vec::new(), HashMap::<_, Vec<_>>::new(), Vec::new());
    for strip in strips(contracts) {
        let first = contracts[strip[0]];
        match Sharing::of(model, first, settings) {
            Sharing::Nothing => groups.extend(strip.into_iter().map(|i| vec![i])),
            Sharing::Fourier => europeans.entry(first.maturity.to_bits()).or_default().extend(strip),
            Sharing::Maturities if across_maturities && strip.len() <= MOST_STRIKES => steady.push((first, strip)),
            Sharing::Maturities | Sharing::Solve => groups.extend(strip.chunks(MOST_STRIKES).map(Vec::from)),
        }
    }
    groups.extend(europeans.values().flat_map(|strip| strip.chunks(MOST_STRIKES).map(Vec::from)));

    steady.sort_by(|(a, _), (b, _)| (a.payoff as u8).cmp(&(b.payoff as u8)).then(a.maturity.total_cmp(&b.maturity)));
    while let Some(&(longest, _)) = steady.last() {
        let joins = |(shorter, _): &&(&Contract, _)| {
            shorter.payoff == longest.payoff && MATURITY_RATIO * shorter.maturity >= longest.maturity
        };
        let count = steady.iter().rev().take(MOST_MATURITIES).take_while(joins).count();
        groups.push(steady.drain(steady.len() - count..).flat_map(|(_, strip)| strip).collect());
    }
    groups.sort_by_cached_key(|group| group.iter().min().copied());
    groups
}

/// The indices of the contracts that differ in the strike alone, or else have barriers, in order of strike.
fn strips(contracts: &[&Contract]) -> Vec<Vec<usize>> {
    let (mut strips, mut found) = (Vec::<Vec<usize>>::new(), HashMap::new());
    for (i, contract) in contracts.iter().enumerate() {
        let dates = contract.exercise_times.iter().chain([&contract.first_exercise, &contract.maturity]);
        let dates: Vec<u64> = dates.map(|time| time.to_bits()).collect();
        let terms = (contract.payoff as u8, contract.exercise as u8, dates, contract.barriers.is_some());
        let strip = *found.entry(terms).or_insert(strips.len());
        strips.resize_with(strips.len().max(strip + 1), Vec::new);
        strips[strip].push(i);
    }
    strips.iter_mut().for_each(|strip| strip.sort_by(|&a, &b| contracts[a].strike.total_cmp(&contracts[b].strike)));
    strips
}
