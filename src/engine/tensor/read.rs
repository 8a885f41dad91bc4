//! The price and the Greeks at a point.

use super::Surface;
use super::component::Component;
use crate::analytic::value_without_variance;
use crate::dg::Recovery;
use crate::engine::{Detail, no_variance};
use crate::pde::{Greeks, Market, Pasting, State};
use crate::time::Step;
use crate::{Error, Point, Quantity, Result};

impl Surface {
    pub fn read(&self, point: Point, detail: Detail) -> Result<Greeks> {
        self.require_bounded()?;
        let (problem, v) = (self.problem(), point.variance);
        let x = problem.contract.moneyness(point.spot);
        problem.greeks(self.period, self.time, self.events_on_date(), x, |state, x| {
            if x == f64::NEG_INFINITY {
                return Ok(Greeks::accruing(
                    self.far_field.holding(state, x, false),
                    0.0,
                    &problem.market.at(self.time),
                ));
            }
            let component = self.component(state);
            self.require_on_mesh(component, x, point)?;
            let mut greeks = match detail {
                Detail::Price => Greeks::of_price(self.value(component, x, v)),
                Detail::Greeks => self.greeks(component, x, v),
            };
            if self.has_no_variance(point) {
                if !problem.market.keeps_zero_variance() {
                    return Err(no_variance());
                }
                greeks.price = value_without_variance(problem, state, x);
            }
            Ok(greeks)
        })
    }

    fn has_no_variance(&self, point: Point) -> bool {
        point.variance == 0.0 && self.time == 0.0 && self.setup.made_for_zero_variance && !self.components.is_empty()
    }

    pub fn require_variance(&self, quantity: Quantity, greeks: &Greeks, point: Point) -> Result<()> {
        let in_variance = matches!(quantity, Quantity::Vega | Quantity::Vanna | Quantity::Volga);
        if in_variance && !greeks.settled && self.has_no_variance(point) { Err(no_variance()) } else { Ok(()) }
    }

    /// `x` is the point's, after any dividend today.
    fn require_on_mesh(&self, component: &Component, x: f64, point: Point) -> Result<()> {
        let outside = |name: &str, value: f64, [a, b]: [f64; 2]| {
            let allowed = format!("on the mesh, from {:?} to {:?}", a.min(b), a.max(b));
            Err(Error::invalid(format_args!("the query's {name}"), value, &allowed))
        };
        let [low, high] = component.space.variance.ends();
        if !(low..=high).contains(&point.variance) {
            return outside("variance", point.variance, [low, high]);
        }
        // A spot computed from an edge may miss it by rounding.
        let ([low, high], slack) = (component.space.x.ends(), 4.0 * f64::EPSILON * (1.0 + x.abs()));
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
    pub fn value(&self, component: &Component, x: f64, v: f64) -> f64 {
        self.coordinates.unit(x) * component.space.value(component.scheme.solution(), self.coordinates.y(x, v), v)
    }

    /// Second derivatives jump at an exercise boundary, and a fit across a jump rings. So beside the boundary they are
    /// pasted onto the payout from the nearest fit that stays clear of it.
    fn greeks(&self, component: &Component, x: f64, v: f64) -> Greeks {
        let Some([low, high]) = (component.state == State::LIVE).then(|| self.free_region(v)).flatten() else {
            return self.fitted(component, x, v);
        };
        let (end, outward) = if x - low > high - x { (high, 1.0) } else { (low, -1.0) };
        let pasting = self.pasting(component, x, v, end, outward);
        let end = pasting.as_ref().map_or(end, |pasting| pasting.boundary().ln());
        let (price, exercised) =
            (self.value(component, x, v), Greeks::delivered(self.problem().payout.piece(x), x.exp()));
        if outward * (x - end) <= 0.0 {
            return Greeks { price: price.max(exercised.price), ..exercised };
        }
        let greeks = pasting.map_or_else(|| self.fitted(component, x, v), |pasting| pasting.at(x.exp()));
        Greeks { price: price.max(exercised.price.next_up()), ..greeks }
    }

    /// For an `x` near the `end` of the exercise region, as the nodes show it. `outward` is the way out, 1 or -1.
    fn pasting(&self, component: &Component, x: f64, v: f64, end: f64, outward: f64) -> Option<Pasting> {
        // A fit at an edge takes in the cell on each side of it.
        let (line, y) = (&component.space.x, self.coordinates.y(end, v));
        let cell = line.cell_of(y);
        let edge = if outward * self.setup.frame.side > 0.0 { cell + 2 } else { cell.checked_sub(1)? };
        let clear = self.coordinates.x(*line.edges[..line.cells()].get(edge).filter(|_| edge > 0)?, v);
        let is_near = |x: f64| outward * (clear - x) > 0.0 && outward * (end - x) < line.width(cell);
        let is_near_end = |pasting: &Pasting| (pasting.boundary().ln() - end).abs() < 0.5 * line.width(cell);
        let outside = (end.is_finite() && is_near(x)).then(|| self.fitted(component, clear, v))?;
        Pasting::new(self.problem(), self.time, clear.exp(), v, outside).filter(is_near_end)
    }

    fn fitted(&self, component: &Component, x: f64, v: f64) -> Greeks {
        let (problem, frame) = (self.problem(), &self.setup.frame);
        let (market, recovery) = (&problem.market, Recovery::new(&component.space, self.coordinates.y(x, v), v));
        let w = recovery.derivatives(component.scheme.solution());
        let stepped: f64 =
            component.scheme.derivative().iter().map(|(field, weight)| weight * recovery.value(field)).sum();
        // The last step may have averaged over a knot, and theta is for the coefficients of this moment.
        let spot = problem.contract.strike * x.exp();
        let now = frame.coefficients(market, |market| market.at(self.time));
        let taken = |step: Step| self.coefficients_taken().apply(v, leverage_taken(market, &step, spot), &w);
        let w_tau = stepped + (now.apply(v, market.leverage_at(self.time, spot), &w) - self.last.map_or(0.0, taken));
        Greeks { price: self.value(component, x, v), ..frame.greeks(self.time, x, &w, w_tau) }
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
