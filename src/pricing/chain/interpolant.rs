//! An answer as an interpolant in one parameter of the model, from a few solves on the same plans.
//!
//! Error control solves one model. A few others, the nodes, are solved on its mesh, at first with only its two least
//! counts of steps. Their differences from it are piecewise smooth in the parameter, and are interpolated by polynomials.

use crate::control::{Answer, CHANGE_SAFETY, DiscreteSolution, Place, Reading, Request, Solution};
use crate::engine::Detail;
use crate::pde::Greeks;
use crate::support::Budget;
use crate::{Model, Result};

/// The most nodes that one polynomial passes through.
const MOST_IN_POLYNOMIAL: usize = 5;
/// The error is this multiple of what leaving out a node changes, and more where the price has a kink between two nodes.
const SAFETY: f64 = 2.0;
const SAFETY_AT_A_KINK: f64 = 6.0;

/// A value of the parameter, and the piece of its range that holds it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Position {
    pub piece: usize,
    pub value: f64,
}

/// The answer's own model is the first node.
pub(crate) struct Interpolant<'a> {
    answer: &'a Answer,
    nodes: Vec<Node>,
    /// The largest total of the added nodes' indicators, in tolerances.
    indicated: f64,
}

struct Node {
    at: Position,
    request: Request,
    solution: Solution,
}

/// A node's weight in the interpolant at some value of the parameter, and in the estimate of its error.
///
/// That estimate is a multiple of the interpolant's change when the second nearest node is left out.
#[derive(Clone, Copy)]
pub(crate) struct Weight {
    pub node: usize,
    pub value: f64,
    pub error: f64,
    /// Whether the price has no kink between the two nearest nodes.
    pub is_smooth: bool,
}

/// The errors that an interpolant adds to its answer's.
#[derive(Clone, Copy, Default)]
pub(crate) struct Added<T> {
    pub by_interpolation: T,
    pub in_time: T,
}

impl<'a> Interpolant<'a> {
    pub fn new(answer: &'a Answer, at: Position) -> Self {
        let own = Node { at, request: answer.request.clone(), solution: answer.solution.cheapest() };
        Self { answer, nodes: vec![own], indicated: 0.0 }
    }

    /// Solves the model at another value of the parameter.
    pub fn add(&mut self, at: Position, model: &Model, budget: &Budget) -> Result<()> {
        let request = self.answer.request_under(model)?;
        let (solution, indicated) = self.answer.repeated_like(&request, &self.answer.solution.cheapest(), budget)?;
        self.nodes.push(Node { at, request, solution });
        self.indicated = self.indicated.max(indicated);
        self.catch_up(budget)
    }

    pub fn has_most_steps(&self) -> bool {
        self.nodes[0].solution.levels.len() == self.answer.solution.levels.len()
    }

    /// Gives every node, now and later, the answer's greatest count of steps too.
    pub fn take_most_steps(&mut self, budget: &Budget) -> Result<()> {
        self.nodes[0].solution.levels.clone_from(&self.answer.solution.levels);
        self.catch_up(budget)
    }

    fn catch_up(&mut self, budget: &Budget) -> Result<()> {
        let (own, others) = self.nodes.split_first_mut().expect("the answer is a node");
        for Node { request, solution, .. } in others {
            for level in &own.solution.levels[solution.levels.len()..] {
                solution.levels.push(DiscreteSolution::new(request, level.plan.clone(), budget)?);
            }
        }
        Ok(())
    }

    /// The added nodes' indicators, in tolerances. Above 1, the mesh does not suit them all.
    pub fn indicated(&self) -> f64 {
        self.indicated
    }

    /// Each node's.
    pub fn requests(&self) -> impl Iterator<Item = &Request> {
        self.nodes.iter().map(|node| &node.request)
    }

    pub fn has_node(&self, at: Position) -> bool {
        self.nodes.iter().any(|node| node.at == at)
    }

    /// Of the nodes around a value.
    pub fn weights(&self, at: Position) -> Vec<Weight> {
        let mut offsets: Vec<_> = self.nodes.iter().map(|node| at.value - node.at.value).enumerate().collect();
        offsets.sort_by(|a, b| a.1.total_cmp(&b.1));
        let middle = offsets.partition_point(|&(_, offset)| offset < 0.0);
        let around = |count: usize| {
            let count = count.min(offsets.len());
            &offsets[middle.saturating_sub(count / 2).min(offsets.len() - count)..][..count]
        };
        let is_smooth = around(2).iter().all(|&(node, _)| self.nodes[node].at.piece == at.piece);
        let safety = if is_smooth { SAFETY } else { SAFETY_AT_A_KINK };

        let near = around(MOST_IN_POLYNOMIAL);
        let mut distances: Vec<f64> = near.iter().map(|(_, offset)| offset.abs()).collect();
        distances.sort_by(f64::total_cmp);
        let second_nearest = distances.get(1).unwrap_or(&1.0);
        let weight = |&(node, offset): &(usize, f64)| {
            let others = near.iter().filter(|&&(other, _)| other != node);
            let value: f64 = others.map(|(_, other)| other / (other - offset)).product();
            Weight { node, value, error: safety * value * offset / second_nearest, is_smooth }
        };
        near.iter().map(weight).collect()
    }

    /// The interpolated change from the answer's own values, and the signed measures of its errors.
    fn change(&self, weights: &[Weight], place: Place, detail: Detail) -> Result<(Greeks, Added<Greeks>)> {
        let [own, own_correction] = self.nodes[0].solution.read_with_correction(place, detail)?;
        let (mut change, mut added) = (Greeks::default(), Added::<Greeks>::default());
        for weight in weights {
            let [values, correction] = self.nodes[weight.node].solution.read_with_correction(place, detail)?;
            let (difference, in_time) = (values.plus(-1.0, &own), correction.plus(-1.0, &own_correction));
            change = change.plus(weight.value, &difference);
            change.floor += weight.value * (values.floor - own.floor);
            added.by_interpolation = added.by_interpolation.plus(weight.error, &difference);
            added.in_time = added.in_time.plus(weight.value * CHANGE_SAFETY, &in_time);
        }
        Ok((change, added))
    }

    /// Those of a price, in units of the contract's scale.
    pub fn added_errors(&self, at: Position, place: Place) -> Added<f64> {
        let weights = self.weights(at);
        let largest = |part: fn(Added<Greeks>) -> Greeks| {
            let measure = |place| Some(part(self.change(&weights, place, Detail::Price).ok()?.1));
            self.answer.estimator().largest_near(place, measure).price
        };
        Added { by_interpolation: largest(|added| added.by_interpolation), in_time: largest(|added| added.in_time) }
    }

    /// At a value of the parameter between the nodes. There are no Greeks if the nodes disagree on exercise.
    pub fn read(&self, at: Position, place: Place, detail: Detail) -> Result<Option<Reading>> {
        let own = self.answer.read(place, detail)?;
        if at == self.nodes[0].at {
            return Ok(Some(own));
        }
        let weights = self.weights(at);
        let (change, Added { by_interpolation, in_time }) = self.change(&weights, place, detail)?;
        let is_alike = |weight: &Weight| {
            self.nodes[weight.node]
                .solution
                .read(place, Detail::Price)
                .is_ok_and(|read| read.settled == own.values.settled)
        };
        let added = match detail {
            Detail::Price => {
                let Added { by_interpolation, in_time } = self.added_errors(at, place);
                Greeks::of_price(by_interpolation.hypot(in_time))
            }
            Detail::Greeks if weights.iter().all(is_alike) => by_interpolation.zip(&in_time, f64::hypot),
            Detail::Greeks => return Ok(None),
        };
        let values = Greeks { floor: own.values.floor + change.floor, ..own.values.plus(1.0, &change) };
        Ok(Some(Reading { values, errors: own.errors.zip(&added, f64::hypot) }))
    }
}
