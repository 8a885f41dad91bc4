//! From derivatives in a problem's numbers to those in the numbers that its model was given.

use super::{Dividend, Parameters, Problem};
use crate::input::Buckets;
use crate::{Model, Parameter, Quantity};

impl Problem {
    /// Adds to the curves' buckets. `over` gives the derivatives in the parameters, as they move over a stretch of time.
    pub fn add_to_curves(&self, buckets: &mut Buckets, model: &Model, over: impl Fn([f64; 2]) -> Parameters) {
        for stretch @ [_, end] in model.stretches(&Parameter::ALL, self.maturity()) {
            buckets.add_at(model, end, &over(stretch).by_heston(&model.at(end)));
        }
        buckets.derive_zero_rates(model);
    }

    /// Sets the dividends' buckets, from the derivatives in each date's dividend.
    pub fn set_dividends(&self, buckets: &mut Buckets, model: &Model, mut by_date: Vec<Dividend>) {
        // Each payment's date, and the dividend of those before it on that date.
        let (mut so_far, mut paid) = (vec![Dividend::NONE; by_date.len()], Vec::new());
        for (i, payment) in model.dated_dividends() {
            if let Some(date) = self.date_at(payment.time) {
                paid.push((i, payment, date, so_far[date]));
                so_far[date] = so_far[date].then(payment, self.contract.strike);
            }
        }
        for (i, payment, date, before) in paid.into_iter().rev() {
            let (by, kept) = (by_date[date], 1.0 - payment.proportional);
            buckets.of_mut(Quantity::ByDividendCash)[i] = by.cash / self.contract.strike;
            buckets.of_mut(Quantity::ByDividendProportional)[i] = -(by.kept * before.kept + by.cash * before.cash);
            by_date[date] = Dividend { kept: by.kept * kept, cash: by.cash * kept };
        }
    }
}
