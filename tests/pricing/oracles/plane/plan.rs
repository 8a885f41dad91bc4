//! Where the nodes and the steps go. Every level is a smooth refinement of level 1.

use hestondg::Knock;

use super::lanes::LANES;
use crate::oracles::numerics::extremes;
use crate::oracles::schedule::{Period, Schedule};

/// At level 1: the cells to each e-fold of the distance from a focus of weight 1, and the steps over a quiet life.
const CELLS: f64 = 0.9;
const STEPS: f64 = 14.0;
/// The variances reach this many e-folds into the tail of their density.
const TAIL: f64 = 17.0;

/// A spot at which nodes gather.
struct Focus {
    spot: f64,
    width: f64,
    weight: f64,
}

pub struct Plan {
    foci: Vec<Focus>,
    /// The spots that must be nodes: the ends, and barriers that are watched without a break.
    anchors: Vec<f64>,
    /// The square roots of the highest variance, and of that below which nodes are evenly spaced.
    highest_root: f64,
    even_root: f64,
    /// The one variance, if it never moves.
    constant: Option<f64>,
    /// For each period.
    pub steps: Vec<usize>,
}

impl Plan {
    pub fn new(schedule: &Schedule, spots: &[f64]) -> Self {
        let (trade, periods) = (schedule.trade, &schedule.periods);
        let (least_leverage, most_leverage) = trade.leverage.as_ref().map_or((1.0, 1.0), |all| extremes(&all.values));
        let deviation = periods.iter().map(Period::total_variance).sum::<f64>().sqrt();
        let (mut tail, mut longest_tail, mut highest_mean) = (0.0, 0.0_f64, trade.variance);
        for period in periods {
            tail = period.tail_after(tail);
            longest_tail = longest_tail.max(tail);
            highest_mean = highest_mean.max(period.variance(period.length));
        }
        let carry: f64 = periods.iter().map(|period| period.carry().abs()).sum();
        let reach = carry + 7.0 * most_leverage * ((highest_mean + longest_tail) * trade.maturity).sqrt();
        let barriers: Vec<f64> = [schedule.lower, schedule.upper].into_iter().filter(|at| at.is_normal()).collect();
        let (_, highest_spot) = extremes(&[spots, &barriers, &[trade.strike]].concat());
        let mut anchors = vec![0.0, highest_spot * reach.clamp(0.1, 14.0).exp()];
        if periods.iter().any(|period| period.watched) {
            anchors.splice(1..1, barriers.iter().copied());
            if periods.iter().all(|period| period.watched) && matches!(trade.barriers, Some((Knock::Out, ..))) {
                anchors.retain(|&spot| schedule.lower <= spot && spot <= schedule.upper);
            }
        }

        // Where Feller's condition fails, paths linger at variances near 0, and there a kink stays sharp.
        let width = deviation.min(0.5) * least_leverage.clamp(0.5, 1.0);
        let focus = |spot: f64, share: f64, weight: f64| Focus { spot, width: share * width * spot, weight };
        let mut foci = vec![focus(trade.strike, 0.05, 0.7), focus(trade.strike, 1.0, 1.5)];
        foci.push(Focus {
            spot: 0.0,
            width: trade.strike * (-3.0 * deviation.min(4.0)).exp(),
            weight: deviation.min(1.0),
        });
        foci.extend(spots.iter().map(|&spot| focus(spot, 0.2, 1.0 / spots.len() as f64)));
        foci.extend(barriers.iter().map(|&spot| focus(spot, 0.01, 0.8)));

        let steps = |period: &Period| {
            let share = (period.length / trade.maturity).max(period.total_variance() / (deviation * deviation));
            let travel = period.carry().abs() / period.total_variance().sqrt();
            let steps = STEPS * (share.sqrt() + 0.5 * travel.min(4.0));
            (if period.exercisable { 2.0 * steps } else { steps }).round().max(1.0) as usize
        };
        let is_constant = periods.iter().all(|period| period.sigma == 0.0 && period.theta == trade.variance);
        Self {
            foci,
            anchors,
            highest_root: 1.2 * highest_mean.sqrt() + (TAIL * longest_tail).sqrt(),
            even_root: 0.7 * deviation / trade.maturity.sqrt(),
            constant: is_constant.then_some(trade.variance),
            steps: periods.iter().map(steps).collect(),
        }
    }

    /// How many cells of level 1 lie below a spot, but for a constant.
    fn cells_below(&self, spot: f64) -> f64 {
        CELLS * self.foci.iter().map(|focus| focus.weight * ((spot - focus.spot) / focus.width).asinh()).sum::<f64>()
    }

    pub fn spots(&self, level: usize) -> Vec<f64> {
        let density = |spot: f64| {
            CELLS * self.foci.iter().map(|focus| focus.weight / focus.width.hypot(spot - focus.spot)).sum::<f64>()
        };
        let mut nodes = Vec::new();
        for ends in self.anchors.windows(2) {
            let (first, last) = (self.cells_below(ends[0]), self.cells_below(ends[1]));
            let (count, mut spot) = (level * (last - first).round().max(3.0) as usize, ends[0]);
            for i in 1..=count {
                nodes.push(spot);
                let goal = first + (last - first) * i as f64 / count as f64;
                spot = (0..6).fold(spot, |spot, _| spot + (goal - self.cells_below(spot)) / density(spot));
            }
        }
        nodes.extend(self.anchors.last());
        nodes
    }

    /// The square roots of the variances. If the variance is constant they are all the same.
    pub fn roots(&self, level: usize) -> Vec<f64> {
        if let Some(variance) = self.constant {
            return vec![variance.sqrt(); LANES];
        }
        let (count, span) = (LANES * level, (self.highest_root / self.even_root).asinh());
        (0..count).map(|j| self.even_root * (span * j as f64 / (count - 1) as f64).sinh()).collect()
    }
}
