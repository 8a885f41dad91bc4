//! The data of the initial and boundary value problem, at places (v, x): the problem's own, or a host's.

use std::sync::Arc;

use super::form::assembly::Imposed;
use super::form::equation::DivergenceForm;
use super::tiling::Site;
use crate::input::HostProblem;
use crate::pde::{Coordinates, FarField, Frame, Linear, Payout, Problem, State};
use crate::{BoundaryCondition, Error, Exercise, HostFunction, Result, Side};

/// Refuses what the assembled engine does not price.
pub(in crate::engine) fn require_plain(problem: &Problem) -> Result<()> {
    let contract = &problem.contract;
    let beyond = [
        (problem.market.pieces.len() > 1, "parameter curves"),
        (!problem.market.is_plain_heston(), "leverage or a quanto adjustment"),
        (problem.timeline.dates.iter().any(|date| date.dividend().is_some()), "discrete dividends"),
        (contract.exercise == Exercise::Bermudan, "Bermudan exercise"),
        (contract.first_exercise > 0.0, "a first exercise time"),
        (contract.barriers.is_some(), "barriers"),
        (contract.exercise == Exercise::American && !problem.payout.is_continuous(), "American digitals"),
    ];
    match beyond.iter().find(|(asked, _)| *asked) {
        None => Ok(()),
        Some((_, feature)) => Err(Error::Unsupported(format!(
            "{feature} cannot be combined with triangles, an implicit time_scheme or an lcp other than splitting"
        ))),
    }
}

#[derive(Clone)]
pub(super) struct ProblemData {
    pub problem: Arc<Problem>,
    pub host: HostProblem,
    /// The problem without parity, which a host's data would not share.
    direct: Arc<Problem>,
}

impl ProblemData {
    pub fn new(problem: Arc<Problem>, host: HostProblem) -> Result<Self> {
        require_plain(&problem)?;
        let direct = Problem { by_parity: false, payout: Payout::of(problem.contract.payoff), ..(*problem).clone() };
        Ok(Self { problem, host, direct: Arc::new(direct) })
    }

    /// The problem whose value is the unknown.
    pub fn solved(&self) -> &Problem {
        if self.host.is_empty() { &self.problem } else { &self.direct }
    }

    /// A host's data is in cash, over x itself.
    pub fn frame(&self) -> Frame {
        Frame { in_shares: self.host.is_empty() && self.problem.payout.is_unbounded(), ..Frame::PLAIN }
    }

    fn coordinates(&self) -> Coordinates {
        self.frame().at(0.0)
    }

    fn in_units(&self, holding: Linear, x: f64) -> f64 {
        let coordinates = self.coordinates();
        coordinates.in_units(holding).at((coordinates.power() * x).exp())
    }

    pub fn is_american(&self) -> bool {
        self.problem.contract.exercise == Exercise::American
    }

    pub fn equation(&self) -> DivergenceForm {
        DivergenceForm(self.frame().coefficients(&self.problem.market, |market| market.mean))
    }

    /// What is imposed on each [`Side`].
    pub fn conditions(&self) -> Result<[Imposed; 4]> {
        let given = |side: Side| self.host.sides[side as usize].as_ref();
        if self.host.payoff.is_some() && (given(Side::LowSpot).is_none() || given(Side::HighSpot).is_none()) {
            return Err(Error::WrongState("a host's payoff needs its own conditions on both spot sides".into()));
        }
        Ok(Side::ALL.map(|side| match (given(side), side) {
            (Some(BoundaryCondition::Dirichlet(_)), _) | (None, Side::LowSpot | Side::HighSpot) => Imposed::Value,
            (Some(BoundaryCondition::Neumann(_)), _) => Imposed::Flux,
            (Some(BoundaryCondition::Outflow), _) | (None, Side::LowVariance) => Imposed::Free,
            (None, Side::HighVariance) => Imposed::Slope,
        }))
    }

    fn ask(&self, function: &HostFunction, name: &str, tau: f64, sites: &[Site]) -> Result<Vec<f64>> {
        Ok(function.at(name, tau, sites)?.into_iter().map(|value| value / self.problem.contract.scale()).collect())
    }

    /// The unknown at an end of the mesh in x.
    fn far_value(&self, tau: f64, x: f64, above: bool) -> f64 {
        let problem = self.solved();
        let mut far_field = FarField::at_maturity(problem, [x; 2]);
        far_field.discount(problem, problem.maturity() - tau, problem.maturity());
        problem.timeline.periods.iter().for_each(|period| far_field.cross(problem, &period.events, [x; 2]));
        self.in_units(far_field.holding(State::LIVE, x, above), x)
    }

    /// The unknown's slope in the variance for a European, if the variance just follows its mean (Black and Scholes).
    fn slope_without_noise(&self, tau: f64, [v, x]: Site) -> f64 {
        let (heston, payout) = (self.problem.market.pieces[0].heston, self.solved().payout);
        let lasting = if heston.kappa * tau > 0.0 { -(-heston.kappa * tau).exp_m1() / heston.kappa } else { tau };
        let deviation = (v * lasting + heston.theta * (tau - lasting)).sqrt();
        let d = (x + (heston.rd - heston.rf) * tau) / deviation - deviation / 2.0;
        let per_share = if self.frame().in_shares { x } else { 0.0 };
        let density = (-heston.rd * tau - d * d / 2.0 - per_share).exp() / std::f64::consts::TAU.sqrt();
        let shape = payout.side * (payout.in_the_money.shares - payout.jump() * (d / deviation + 1.0));
        // At maturity, and far from the strike, the density is zero or has no value.
        if density > 0.0 { lasting * density * shape / (2.0 * deviation) } else { 0.0 }
    }

    /// The unknown at maturity.
    pub fn initial(&self, sites: &[Site]) -> Result<Vec<f64>> {
        match &self.host.payoff {
            Some(payoff) => self.ask(payoff, "payoff", 0.0, sites),
            None => Ok(sites.iter().map(|&[_, x]| self.in_units(self.solved().payout.piece(x), x)).collect()),
        }
    }

    /// What an American's unknown may not fall below.
    pub fn obstacle(&self, sites: &[Site]) -> Result<Vec<f64>> {
        match self.host.payoff {
            Some(_) => self.initial(sites),
            // Negative out of the money: holding the polynomials' ripples up to zero there would only add a bias.
            None => {
                Ok(sites.iter().map(|&[_, x]| self.in_units(self.solved().payout.in_the_money, x).max(-1.0)).collect())
            }
        }
    }

    /// The value, flux or slope that the condition on `side` imposes.
    pub fn boundary(&self, side: Side, tau: f64, sites: &[Site]) -> Result<Vec<f64>> {
        match (&self.host.sides[side as usize], side) {
            (Some(BoundaryCondition::Dirichlet(Some(function)) | BoundaryCondition::Neumann(Some(function))), _) => {
                self.ask(function, "boundary function", tau, sites)
            }
            (None, Side::LowSpot | Side::HighSpot) => {
                Ok(vec![
                    sites.first().map_or(0.0, |&[_, x]| self.far_value(tau, x, side == Side::HighSpot));
                    sites.len()
                ])
            }
            (None, Side::HighVariance) if self.host.payoff.is_none() => {
                Ok(sites.iter().map(|&site| self.slope_without_noise(tau, site)).collect())
            }
            _ => Ok(vec![0.0; sites.len()]),
        }
    }

    pub fn source(&self, tau: f64, sites: &[Site]) -> Result<Option<Vec<f64>>> {
        self.host.source.as_ref().map(|source| self.ask(source, "source", tau, sites)).transpose()
    }

    /// A bound on the size of the true unknown. Nothing is known of a host's problem.
    pub fn bound(&self, tau: f64) -> f64 {
        if self.host.is_empty() { (-self.equation().0.discount * tau).exp().max(1.0) } else { f64::INFINITY }
    }

    /// The price where the unknown is `w`.
    pub fn price(&self, tau: f64, x: f64, w: f64) -> f64 {
        self.coordinates().unit(x) * w + self.solved().parity_forward(0, self.problem.maturity() - tau).at(x.exp())
    }
}
