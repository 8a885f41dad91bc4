//! The exercise region at some times and variances, by refining around wherever the last solve found its ends.

use crate::control::{Design, MOST_UNKNOWNS, Marks, Request, Slice, Tally, observe, passing};
use crate::engine::{Method, Plan, Region};
use crate::mesh::cell_of;
use crate::pde::Motion;
use crate::support::Budget;
use crate::{Contract, Model, Point, Result, Settings};

/// How far into the money the first solve looks for a region, in x.
const PROBES: [f64; 6] = [0.0, 0.3, 1.0, 2.0, 4.0, 8.0];
/// The error allowed in a price, as a share of what waiting costs until maturity, or for a year.
const SHARE_OF_COST: f64 = 3e-4;
/// The cell at an end of the region is at most this wide in x, and this many deviations.
const WIDEST_CELL: f64 = 0.02;
const WIDEST_IN_DEVIATIONS: f64 = 0.15;
/// The ends are found once a solve moves none by more than this share of that cell.
const SETTLED: f64 = 0.1;
const STEPS: f64 = 80.0;
const MOST_SOLVES: usize = 8;

/// For each of the descending `times`, which lie before maturity, the region at each of its variances.
pub(crate) fn exercise_regions(
    model: &Model,
    contract: &Contract,
    times: &[(f64, Vec<f64>)],
    budget: &Budget,
) -> Result<Vec<Vec<Option<Region>>>> {
    let mut request = Request::by(Method::Tensor, model, contract, &Settings::default(), &[])?;
    let problem = request.problem.clone();
    problem.market.require_within_range(times.iter().flat_map(|(_, variances)| variances.iter().copied()))?;
    let mut regions: Vec<Vec<Option<Region>>> =
        times.iter().map(|(_, variances)| vec![None; variances.len()]).collect();
    let slices = |regions: &[Vec<Option<Region>>]| -> Vec<Slice> {
        let slice = |((time, variances), regions): (&(f64, Vec<f64>), &Vec<Option<Region>>)| {
            let points = variances.iter().zip(regions).flat_map(|(&variance, region)| {
                let probes = PROBES.iter().map(|depth| problem.payout.side * depth).filter(|_| region.is_none());
                ends(region).chain(probes).map(move |x| Point { spot: contract.strike * x.exp(), variance })
            });
            let rates = problem.market.mean_over(*time, contract.maturity);
            let cost = rates.rd.abs().max(rates.rf.abs()).max(0.01) * (contract.maturity - time).min(1.0);
            Slice { time: *time, points: points.collect(), allowed: SHARE_OF_COST * cost }
        };
        times.iter().zip(regions).map(slice).collect()
    };
    request.slices = slices(&regions);
    let design = Design::new(&request, Some(Motion::default()));
    let first = design.first_plan(&request, 0.0)?;
    let mut plan = Plan { times: first.times.as_accurate_as(STEPS), ..first };
    for solves in 1..=MOST_SOLVES {
        budget.advance(solves as f64 / MOST_SOLVES as f64);
        let (before, mut tally) = (regions.clone(), Tally::new(&request, &design, &plan.grid));
        observe(&request, &plan, Some(&mut tally), budget, |slice, engine| {
            regions[slice] = times[slice]
                .1
                .iter()
                .map(|&v| budget.poll().and_then(|()| passing(engine).exercise_region(v)))
                .collect::<Result<_>>()?;
            Ok(())
        })?;
        let mut marks = Marks::equidistributing(&tally.finish(), 1.0, &design);
        let mut is_settled = solves > 1 && marks.largest() <= request.tuning.least_ratio;
        for (((time, variances), now), before) in times.iter().zip(&regions).zip(&before) {
            for ((&v, now), before) in variances.iter().zip(now).zip(before) {
                let deviation =
                    design.leverage * design.paths(&request).spread(v, *time, contract.maturity).deviation();
                let widest = (WIDEST_IN_DEVIATIONS * deviation).clamp(1e-3 * WIDEST_CELL, WIDEST_CELL);
                is_settled &= ends(now).count() == ends(before).count()
                    && ends(now).zip(ends(before)).all(|(now, before)| (now - before).abs() <= SETTLED * widest);
                for cell in ends(now).map(|x| cell_of(&plan.grid.x, x)) {
                    let ratio = (plan.grid.x[cell + 1] - plan.grid.x[cell]) / widest;
                    marks.x[cell] = marks.x[cell].max(ratio);
                    is_settled &= ratio <= request.tuning.least_ratio;
                }
            }
        }
        if is_settled {
            break;
        }
        plan.grid = marks.refine(&plan.grid, &request, &design)?;
        if plan.unknowns() > MOST_UNKNOWNS {
            break;
        }
        request.slices = slices(&regions);
    }
    Ok(regions)
}

fn ends(region: &Option<Region>) -> impl Iterator<Item = f64> + use<> {
    (*region).into_iter().flatten().filter(|x| x.is_finite())
}
