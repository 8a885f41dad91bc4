//! The price and the Greeks at a point.

use super::Surface;
use super::leg::Leg;
use crate::analytic::value_without_variance;
use crate::dg::tensor::Recovery;
use crate::engine::{Detail, no_variance};
use crate::pde::{Claim, Greeks, Market};
use crate::time::Step;
use crate::{Error, Point, Quantity, Result};

/// The cells beyond an exercise boundary within which fitted second derivatives are not trusted.
const BERTH: f64 = 1.0;

impl Surface {
    pub fn read(&self, point: Point, detail: Detail) -> Result<Greeks> {
        let (problem, v) = (self.problem(), point.variance);
        problem.greeks(self.period, self.time, problem.contract.moneyness(point.spot), |claim, x| {
            if x == f64::NEG_INFINITY {
                return Ok(Greeks::accruing(
                    self.far_field.holding(claim, x, false),
                    0.0,
                    &problem.market.at(self.time),
                ));
            }
            let leg = self.leg(claim);
            self.require_on_mesh(leg, x, point)?;
            let mut greeks = match detail {
                Detail::Price => Greeks::of_price(self.value(leg, x, v)),
                Detail::Greeks => self.greeks(leg, x, v),
            };
            if self.has_no_variance(point) {
                if !problem.market.keeps_zero_variance() {
                    return Err(no_variance());
                }
                greeks.price = value_without_variance(problem, claim, x);
            }
            Ok(greeks)
        })
    }

    fn has_no_variance(&self, point: Point) -> bool {
        point.variance == 0.0 && self.time == 0.0 && self.setup.made_for_zero_variance && !self.legs.is_empty()
    }

    pub fn require_variance(&self, quantity: Quantity, greeks: &Greeks, point: Point) -> Result<()> {
        let in_variance = matches!(quantity, Quantity::Vega | Quantity::Vanna | Quantity::Volga);
        if in_variance && !greeks.settled && self.has_no_variance(point) { Err(no_variance()) } else { Ok(()) }
    }

    /// `x` is the point's, after any dividend today.
    fn require_on_mesh(&self, leg: &Leg, x: f64, point: Point) -> Result<()> {
        let outside = |name: &str, value: f64, [a, b]: [f64; 2]| {
            let allowed = format!("on the mesh, from {:?} to {:?}", a.min(b), a.max(b));
            Err(Error::invalid(format_args!("the query's {name}"), value, &allowed))
        };
        let [low, high] = leg.space.variance.ends();
        if !(low..=high).contains(&point.variance) {
            return outside("variance", point.variance, [low, high]);
        }
        // A spot computed from an edge may miss it by rounding.
        let ([low, high], slack) = (leg.space.x.ends(), 4.0 * f64::EPSILON * (1.0 + x.abs()));
        if (low - slack..=high + slack).contains(&self.coordinates.y(x, point.variance)) {
            return Ok(());
        }
        let problem = self.problem();
        let dividend = problem.timeline.dates[0].dividend().filter(|_| self.time == 0.0);
        let ends = [low, high].map(|y| self.coordinates.x(y, point.variance));
        outside(
            "spot",
            point.spot,
            ends.map(|x| problem.contract.strike * dividend.map_or(x, |paid| paid.before(x)).exp()),
        )
    }

    /// From the cell's own polynomial.
    pub fn value(&self, leg: &Leg, x: f64, v: f64) -> f64 {
        self.coordinates.unit(x) * leg.space.value(leg.scheme.solution(), self.coordinates.y(x, v), v)
    }

    /// Second derivatives jump at an exercise boundary, and a fit across a jump rings. So inside the exercise region
    /// the derivatives are the payout's, and just outside it the second ones are continued from a little further out.
    fn greeks(&self, leg: &Leg, x: f64, v: f64) -> Greeks {
        let region = (leg.claim == Claim::Live).then(|| self.free_region(v)).flatten();
        let Some([low, high]) = region else {
            return self.fitted(leg, x, v);
        };
        let price = self.value(leg, x, v);
        let exercised = Greeks::delivered(self.problem().payout.piece(x), x.exp());
        if (low..=high).contains(&x) {
            return Greeks { price: price.max(exercised.price), ..exercised };
        }
        let mut greeks = self.fitted(leg, x, v);
        greeks.price = price.max(exercised.price.next_up());
        let (boundary, outward) = if x > high { (high, 1.0) } else { (low, -1.0) };
        let line = &leg.space.x;
        let berth = outward * BERTH * line.width(line.cell_of(self.coordinates.y(boundary, v)));
        let depth = 1.0 - (x - boundary) / berth;
        let [first, last] = line.ends();
        if depth > 0.0 && (first..=last).contains(&self.coordinates.y(boundary + 2.0 * berth, v)) {
            let [near, far] = [1.0, 2.0].map(|berths| self.fitted(leg, boundary + berths * berth, v));
            let continued = near.plus(depth, &near.plus(-1.0, &far));
            (greeks.gamma, greeks.vanna, greeks.volga) = (continued.gamma, continued.vanna, continued.volga);
        }
        greeks
    }

    fn fitted(&self, leg: &Leg, x: f64, v: f64) -> Greeks {
        let (problem, frame) = (self.problem(), &self.setup.frame);
        let (market, recovery) = (&problem.market, Recovery::new(&leg.space, self.coordinates.y(x, v), v));
        let w = recovery.derivatives(leg.scheme.solution());
        let stepped: f64 = leg.scheme.derivative().iter().map(|(field, weight)| weight * recovery.value(field)).sum();
        // The last step may have averaged over a knot, and theta is for the coefficients of this moment.
        let rate = |parameters, leverage| frame.coefficients(market, parameters).apply(v, leverage, &w);
        let spot = problem.contract.strike * x.exp();
        let taken = leg.scheme.last.map_or(1.0, |step| leverage_taken(market, &step, spot));
        let w_tau = stepped
            + (rate(&market.at(self.time), market.leverage_at(self.time, spot)) - rate(&self.parameters, taken));
        Greeks { price: self.value(leg, x, v), ..frame.greeks(market, self.time, x, &w, w_tau) }
    }
}

/// The leverage that a step took at a spot.
fn leverage_taken(market: &Market, step: &Step, spot: f64) -> f64 {
    let Some(table) = &market.leverage else { return 1.0 };
    let ([before, now, next], integral) = (step.times, |start, end| table.integral_of_square(spot, start, end));
    match now > next {
        true => ((integral(next, now) - step.momentum * integral(now, before)) / step.implicit).max(0.0).sqrt(),
        false => market.leverage_at(now, spot),
    }
}
