//! What error control is asked for.

use std::sync::Arc;

use super::Tuning;
use crate::engine::{Detail, Method};
use crate::pde::{Passage, Problem};
use crate::support::hull;
use crate::{Contract, Model, Point, Result, Settings};

/// What rounding may cost, as a share of the largest amount in the contract.
const ROUNDING: f64 = 2e-13;

/// The points that are wanted at one time.
#[derive(Clone, Debug)]
pub(crate) struct Slice {
    pub time: f64,
    pub points: Vec<Point>,
    /// The error allowed, in units of the contract's scale.
    pub allowed: f64,
}

/// A point at the time of one of a request's slices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    /// Counted from the last slice, which is today's in a request for prices.
    pub slice: usize,
    pub point: Point,
}

impl Place {
    pub fn today(point: Point) -> Self {
        Self { slice: 0, point }
    }
}

#[derive(Clone)]
pub(crate) struct Request {
    pub problem: Arc<Problem>,
    pub method: Method,
    pub settings: Settings,
    /// From the latest time to the earliest.
    pub slices: Vec<Slice>,
    /// Whether Greeks or sensitivities will be read.
    pub for_greeks: bool,
    /// What will be read at the times after today.
    pub detail: Detail,
    pub tuning: Tuning,
}

impl Request {
    /// For prices today, by the method that the settings choose.
    pub fn new(model: &Model, contract: &Contract, settings: &Settings, points: &[Point]) -> Result<Self> {
        Self::by(Method::chosen(contract, settings.cells, settings), model, contract, settings, points)
    }

    pub fn by(
        method: Method,
        model: &Model,
        contract: &Contract,
        settings: &Settings,
        points: &[Point],
    ) -> Result<Self> {
        Point::check_all(points)?;
        let problem = method.problem(model, contract);
        problem.market.require_within_range(points.iter().map(|point| point.variance))?;
        let allowed = settings.allowed_share(contract.scale());
        let slices = vec![Slice { time: 0.0, points: points.to_vec(), allowed }];
        let (settings, tuning) = (settings.clone(), Tuning::DEFAULT);
        Ok(Self { problem, method, settings, slices, for_greeks: false, detail: Detail::Greeks, tuning })
    }

    /// For a cheap first look, on the tensor engine at the degrees of the one that the settings choose.
    pub fn for_pilot(model: &Model, contract: &Contract, settings: &Settings, points: &[Point]) -> Result<Self> {
        let assembles = Method::chosen(contract, settings.cells, settings) == Method::Assembled
            || Method::matrices_are_implied(model, contract, settings);
        let degree = settings.degree.or(assembles.then_some(3));
        let plain = Settings { degree, time_steps: None, penalty: None, ..settings.clone() };
        Self::by(Method::Tensor, model, contract, &plain, points)
    }

    pub fn today(&self) -> &Slice {
        &self.slices[self.slices.len() - 1]
    }

    pub fn slice_of(&self, place: Place) -> &Slice {
        &self.slices[self.slices.len() - 1 - place.slice]
    }

    /// The points of every slice, in order.
    pub fn places(&self) -> impl Iterator<Item = Place> {
        let slices = self.slices.iter().rev().enumerate().rev();
        slices.flat_map(|(slice, Slice { points, .. })| points.iter().map(move |&point| Place { slice, point }))
    }

    pub fn least_allowed(&self) -> f64 {
        self.slices.iter().map(|slice| slice.allowed).fold(f64::INFINITY, f64::min)
    }

    /// The largest amount that the contract can pay at a spot, rebates and negative rates aside, in units of its scale.
    pub fn size(&self, spot: f64) -> f64 {
        let grows = self.problem.payout.is_unbounded() || self.problem.by_parity;
        if grows { (spot / self.problem.contract.strike).max(1.0) } else { 1.0 }
    }

    pub fn rounding(&self, spot: f64) -> f64 {
        ROUNDING * self.size(spot)
    }

    /// Whether the price at a point owes nothing to the mesh, since its variance is zero for good.
    pub fn is_exact_at(&self, point: Point) -> bool {
        self.method == Method::Tensor && point.variance == 0.0 && self.problem.market.keeps_zero_variance()
    }

    /// The x and the variance of a slice's points that the mesh must reach, by x. Without any, the strike stands in.
    pub fn positions(&self, slice: &Slice, shear: f64) -> Vec<(f64, f64)> {
        let (problem, events) = (&self.problem, self.problem.events_at(slice.time));
        let needs_mesh = |&(x, _): &(f64, f64)| Passage::new(&events, problem.state_today(), x).state.is_some();
        let places = slice.points.iter().map(|point| (problem.contract.moneyness(point.spot), point.variance));
        let mut positions: Vec<_> = places.filter(needs_mesh).map(|(x, v)| (x - shear * v, v)).collect();
        if positions.is_empty() {
            let [lower, upper] = problem.extent();
            positions.push((0.0_f64.min(upper).max(lower), self.variances(std::slice::from_ref(slice))[0]));
        }
        positions.sort_by(|a, b| a.0.total_cmp(&b.0));
        positions
    }

    /// The least and the greatest variance of some slices' points.
    pub fn variances(&self, slices: &[Slice]) -> [f64; 2] {
        let range = hull(slices.iter().flat_map(|slice| &slice.points).map(|point| point.variance));
        if range[0] <= range[1] { range } else { [self.problem.market.pieces[0].heston.theta; 2] }
    }
}
