//! Whether the solution has left the range that no price can leave, as it does when the scheme is unstable.

use super::Surface;
use crate::pde::{Event, Linear, State};
use crate::support::overflow;
use crate::{Error, Result};

/// A solution this many times its bound has run away. The overshoots of a coarse mesh stay well below it.
const RUNAWAY: f64 = 10.0;

impl Surface {
    pub fn require_bounded(&self) -> Result<()> {
        let values =
            || self.components.iter().flat_map(|component| component.scheme.solution()).flat_map(|lanes| lanes.0);
        let is_bounded = self.is_bounded.get_or_init(|| {
            let limit = RUNAWAY * self.bound();
            values().fold(true, |so_far, value| so_far & (value.abs() < limit))
        });
        match is_bounded {
            true => Ok(()),
            false if values().all(f64::is_finite) => Err(Error::Unsupported(
                "this mesh, these steps and this penalty are not supported together: the solution runs away".into(),
            )),
            false => Err(overflow()),
        }
    }

    /// In units: the most that the contract pays anywhere on the mesh, grown at the worst rates.
    fn bound(&self) -> f64 {
        let (problem, space, coordinates) = (self.problem(), &self.setup.whole, &self.coordinates);
        let (market, [low, high]) = (&problem.market, self.setup.ends(coordinates));
        let most = |pays: Linear, range: [f64; 2]| {
            let in_units = |x: f64| coordinates.in_units(pays).at((coordinates.power() * x.clamp(low, high)).exp());
            in_units(range[0]).abs().max(in_units(range[1]).abs())
        };
        let on_the_way = problem.timeline.events().filter_map(Event::barrier).map(|hit| most(hit.pays, hit.range));
        let at_maturity = most(problem.at_maturity(State::PENDING, 0.0), [low, high]);
        let paid =
            on_the_way.fold(most(problem.payout.in_the_money, problem.payout.money()).max(at_maturity), f64::max);
        let rates: f64 = market.between(0.0, market.maturity()).map(|(t, now)| t * (now.rd.abs() + now.rf.abs())).sum();
        let quanto = market.quanto.abs() * market.most_leverage * space.variance.ends()[1].sqrt() * market.maturity();
        paid.max(1.0) * (2.0 * rates + quanto).exp()
    }
}
