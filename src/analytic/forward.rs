//! The discount factor and the forward that a model's rates and dividends imply.

use crate::pde::Problem;

/// The forward to maturity is `spot * exp(log_growth) - cash`, if no dividend takes the spot to zero.
#[derive(Clone, Copy, Debug)]
pub(super) struct Forward {
    pub log_discount: f64,
    pub log_growth: f64,
    pub cash: f64,
    /// The part of `cash` that is late: each dividend counts by the share of the life that has passed.
    pub late_cash: f64,
}

impl Forward {
    pub fn new(problem: &Problem) -> Self {
        let growth_from = |time: f64| problem.market.growth(time, problem.maturity());
        let whole = growth_from(0.0);
        let mut forward = Self { log_discount: -whole.domestic, log_growth: whole.carry(), cash: 0.0, late_cash: 0.0 };
        for date in &problem.timeline.dates {
            let Some(dividend) = date.dividend() else { continue };
            forward.log_growth += dividend.kept.ln();
            forward.cash *= dividend.kept;
            forward.late_cash *= dividend.kept;
            if dividend.cash > 0.0 {
                let grown = problem.contract.strike * dividend.cash * growth_from(date.time).carry().exp();
                forward.cash += grown;
                forward.late_cash += grown * date.time / problem.maturity();
            }
        }
        forward
    }

    pub fn at(&self, spot: f64) -> f64 {
        spot * self.log_growth.exp() - self.cash
    }
}
