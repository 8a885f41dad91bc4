//! A solve as plain data. Error control makes it, and a model only gives it numbers.

use crate::mesh::Grid;
use crate::pde::{Frame, Motion, Piece, Problem};
use crate::time::{Mark, TimeGrid};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Degrees {
    pub x: usize,
    pub variance: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    /// Its x is the frame's y, without the mirror.
    pub grid: Grid,
    pub degrees: Degrees,
    pub motion: Motion,
    /// The steps, and the dates that are crossed between them.
    pub times: TimeGrid,
    pub stability: Stability,
    pub precision: Precision,
}

/// That of the steps. Factors, events and readings are always in double.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Precision {
    Single,
    Double,
}

impl Precision {
    /// What a step's rounding adds to a price's error at most, as a share of that price. That of doubles is too small to count.
    pub fn per_step(self) -> f64 {
        if self == Self::Single { 4.5e-8 } else { 0.0 }
    }
}

/// The hardest that a model gets for the scheme, over the whole life.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stability {
    /// The least Feller ratio, which sets the weight of the test functions in the variance.
    pub feller_ratio: f64,
    /// The strongest correlation of y and the variance, which sets the scheme's relaxation.
    pub coupling: f64,
}

impl Stability {
    pub fn of(problem: &Problem, motion: &Motion) -> Self {
        let frame = Frame::new(problem, motion);
        let worse = |so_far: Self, piece: &Piece| {
            let c = frame.coefficients(&problem.market, |market| market.at(piece.start));
            // Its limit as sigma falls to zero, so that a difference between scenarios finds no jump there.
            let correlation = if c.sigma_squared > 0.0 { c.correlation() } else { piece.heston.rho };
            Self {
                feller_ratio: so_far.feller_ratio.min(c.feller_ratio()),
                coupling: so_far.coupling.max(correlation.abs()),
            }
        };
        problem.market.pieces.iter().fold(Self { feller_ratio: 1.0, coupling: 0.0 }, worse)
    }
}

impl Plan {
    pub fn unknowns(&self) -> usize {
        let Self { grid, degrees, .. } = self;
        (grid.x.len() - 1) * (degrees.x + 1) * (grid.variance.len() - 1) * (degrees.variance + 1)
    }

    pub fn in_double(&self) -> Self {
        Self { precision: Precision::Double, ..self.clone() }
    }

    /// Whether it crosses every date of the problem. A date that the problem lacks is crossed to no effect.
    pub fn has_dates_of(&self, problem: &Problem) -> bool {
        let is_same = |a: f64, b: f64| problem.contract.same_date(a, b);
        let mut crossed = self.times.intervals.iter().filter(|interval| interval.mark == Mark::Date);
        problem
            .timeline
            .inner_dates()
            .iter()
            .rev()
            .all(|date| crossed.any(|interval| is_same(interval.from, date.time)))
    }

    /// For a model that may be far from the one that it was made for. The steps stay, unless dividends have moved.
    pub fn for_scenario(&self, problem: &Problem) -> Self {
        let mut plan = Self { stability: Stability::of(problem, &self.motion), ..self.clone() };
        if !self.has_dates_of(problem) {
            let dates = problem.timeline.inner_dates().iter().map(|date| (date.time, Mark::Date));
            let others = self.times.intervals.iter().filter(|interval| interval.mark != Mark::Date);
            let marks = dates.chain(others.map(|interval| (interval.from, interval.mark)));
            plan.times = self.times.with_marks(marks, |a, b| problem.contract.same_date(a, b));
        }
        plan
    }
}
