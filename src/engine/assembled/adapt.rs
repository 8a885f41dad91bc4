//! Adaptivity on triangles: solve, estimate, mark, refine.

use super::tiling::Tiling;
use super::{AssembledEngine, Geometry, Shape};
use crate::support::{Budget, check, limits};
use crate::{Error, Outcome, Result};

/// The share of the squared indicator that the marked cells hold (Doerfler). Less gives leaner meshes, in more rounds.
const BULK: f64 = 0.5;

/// A last round is made if at least one in this many of the marked cells fits the budget.
const LEAST_SHARE: usize = 20;

impl AssembledEngine {
    /// Refines the triangles until the indicator over the first `steps` steps, or all if 0, is within `tolerance`.
    /// Returns the indicator on the mesh that is kept.
    pub fn adapt(&mut self, tolerance: f64, max_unknowns: usize, steps: usize) -> Result<Outcome<f64>> {
        self.require_unassembled("adaptivity")?;
        check::non_negative("tolerance", tolerance)?;
        check::count("max_unknowns", max_unknowns, limits::SPARSE_UNKNOWNS)?;
        let (shape, all_steps) = (self.geometry.shape(), self.choices.schedule.steps);
        let unknowns = self.choices.unknowns(shape);
        if shape.corners != 3 {
            return Err(Error::Unsupported("adaptivity needs a mesh of triangles".into()));
        }
        if max_unknowns < unknowns {
            return Err(Error::invalid("max_unknowns", max_unknowns, &format!("at least the mesh's {unknowns}")));
        }
        if steps > all_steps {
            return Err(Error::invalid("steps", steps, &format!("at most the solver's {all_steps}")));
        }
        let steps = if steps == 0 { all_steps } else { steps };
        let budget = self.choices.settings.budget();
        let max_cells = max_unknowns / self.choices.unknowns(Shape { cells: 1, ..shape });
        let (mut tiling, mut squares) = self.estimate(&self.geometry, steps, &budget)?;
        loop {
            let indicator = self.data.problem.contract.scale() * squares.iter().sum::<f64>().sqrt();
            let shortfall = if indicator <= tolerance {
                None
            } else if let Some(finer) = refine(&tiling, &squares, max_cells) {
                budget.advance(tiling.cells() as f64 / max_cells as f64);
                match self.estimate(&Geometry::Adapted(finer), steps, &budget) {
                    Ok(estimated) => {
                        (tiling, squares) = estimated;
                        continue;
                    }
                    Err(Error::LimitExceeded(reason)) => Some(format!("adaptivity stopped because {reason}")),
                    Err(error) => return Err(error),
                }
            } else {
                let reason =
                    format!("the indicator is {indicator:?} at max_unknowns, above the tolerance {tolerance:?}");
                (tolerance > 0.0).then_some(reason)
            };
            self.geometry = Geometry::Adapted(tiling);
            return Ok(Outcome::new(indicator, shortfall));
        }
    }

    /// The cells, and the square of the indicator on each as a mean over the first `steps`, weighted by tau^2.
    fn estimate(&self, geometry: &Geometry, steps: usize, budget: &Budget) -> Result<(Tiling, Vec<f64>)> {
        let mut run = self.start(geometry, budget)?;
        let mut means = vec![0.0; run.space.tiling.cells()];
        // A payoff's kink makes the first steps' residuals the largest, though diffusion soon forgets them.
        let weight = |step: usize| (step as f64).powi(2);
        let total: f64 = (1..=steps).map(weight).sum();
        for step in 1..=steps {
            run.step(&self.data, budget)?;
            let squares = run.squared_indicators(&self.data, budget)?;
            means.iter_mut().zip(squares).for_each(|(mean, square)| *mean += square * weight(step) / total);
        }
        if !(self.data.problem.contract.scale() * means.iter().sum::<f64>().sqrt()).is_finite() {
            return Err(Error::Unsupported("the error indicator overflows".into()));
        }
        Ok((run.space.tiling, means))
    }
}

/// Bisects the cells that hold the bulk of the indicator, or as many of the worst as `max_cells` allows.
fn refine(tiling: &Tiling, squares: &[f64], max_cells: usize) -> Option<Tiling> {
    let mut worst_first: Vec<usize> = (0..squares.len()).collect();
    worst_first.sort_by(|&a, &b| squares[b].total_cmp(&squares[a]));
    let mut wanted = BULK * squares.iter().sum::<f64>();
    let in_bulk = worst_first.iter().take_while(|&&cell| {
        let short = wanted > 0.0;
        wanted -= squares[cell];
        short
    });
    let counts: Vec<usize> = (1..=in_bulk.count().max(1)).collect();
    let refined = |count: usize| tiling.refined(&worst_first[..count]);
    let whole = refined(counts.len());
    if whole.cells() <= max_cells {
        return Some(whole);
    }
    let fitting = counts.partition_point(|&count| refined(count).cells() <= max_cells);
    // Each round is a whole solve, so the last few places are not worth filling.
    (fitting * LEAST_SHARE >= counts.len()).then(|| refined(fitting))
}
