//! Answers under a family of models with one parameter, from a few solves on one mesh.
//!
//! Error control solves one model. A few others, the nodes, are solved on its mesh with its two least counts of steps.
//! Their differences from it are smooth in the parameter, and are interpolated by a polynomial.

use super::answer::{Answer, Reading};
use super::solution::{Solution, largest_near};
use super::{Place, Request};
use crate::engine::Detail;
use crate::pde::Greeks;
use crate::support::Budget;
use crate::{Model, Result};

/// The answer's own model is the first node. The parameter is scaled to span about -1 to 1.
pub(crate) struct Family<'a> {
    answer: &'a Answer,
    nodes: Vec<Node>,
    /// The largest total of the added nodes' indicators, in tolerances.
    indicated: f64,
}

struct Node {
    at: f64,
    solution: Solution,
}

/// A node's weight in the interpolant at some value of the parameter, and in the estimate of its error.
///
/// That estimate is the next term of Newton's form, were its divided difference as large as the last.
#[derive(Clone, Copy)]
pub(crate) struct Weight {
    pub value: f64,
    pub error: f64,
}

impl<'a> Family<'a> {
    pub fn new(answer: &'a Answer, at: f64) -> Self {
        Self { answer, nodes: vec![Node { at, solution: answer.solution.cheapest() }], indicated: 0.0 }
    }

    /// Solves the model at another value of the parameter.
    pub fn add(&mut self, at: f64, model: &Model, budget: &Budget) -> Result<()> {
        let (solution, indicated) = self.answer.repeated_cheaply(model, budget)?;
        self.nodes.push(Node { at, solution });
        self.indicated = self.indicated.max(indicated);
        Ok(())
    }

    /// The added nodes' indicators, in tolerances. Above 1, the mesh does not suit them all.
    pub fn indicated(&self) -> f64 {
        self.indicated
    }

    pub fn has_node(&self, at: f64) -> bool {
        self.nodes.iter().any(|node| node.at == at)
    }

    pub fn weights(&self, at: f64) -> Vec<Weight> {
        let weight = |node: &Node| {
            let others = self.nodes.iter().filter(|other| other.at != node.at);
            let value: f64 = others.map(|other| (at - other.at) / (node.at - other.at)).product();
            Weight { value, error: value * (at - node.at) }
        };
        self.nodes.iter().map(weight).collect()
    }

    /// The error of interpolating a price, in units of the contract's scale.
    pub fn error_of_interpolation(&self, at: f64, place: Place) -> f64 {
        let (Answer { request, design, .. }, weights) = (self.answer, self.weights(at));
        let next_term = |place| {
            let mut terms = self.nodes.iter().zip(&weights);
            terms.try_fold(Greeks::default(), |sum, (node, weight)| {
                Some(sum.plus(weight.error, &node.solution.read(place, Detail::Price).ok()?))
            })
        };
        largest_near(request, place, &design.offsets_in_x(request, place), next_term).price
    }

    /// At a value of the parameter between the nodes. There are no Greeks if the nodes disagree on exercise.
    pub fn read(&self, at: f64, place: Place, detail: Detail) -> Result<Option<Reading>> {
        let own = self.answer.read(place, detail)?;
        if at == self.nodes[0].at {
            return Ok(Some(own));
        }
        let read = |node: &Node| node.solution.read_with_correction(place, detail);
        let readings = self.nodes.iter().map(read).collect::<Result<Vec<_>>>()?;
        let is_alike = readings.iter().all(|[values, _]| values.settled == own.values.settled);
        if detail == Detail::Greeks && !is_alike {
            return Ok(None);
        }
        let ([first, first_correction], mut values) = (readings[0], own.values);
        let (mut next_term, mut in_time) = (Greeks::default(), Greeks::default());
        for ([node, correction], weight) in readings.iter().zip(self.weights(at)) {
            let change = node.plus(-1.0, &first);
            values = values.plus(weight.value, &change);
            values.floor += weight.value * (node.floor - first.floor);
            next_term = next_term.plus(weight.error, &change);
            in_time = in_time.plus(weight.value, &correction.plus(-1.0, &first_correction));
        }
        if detail == Detail::Price {
            next_term.price = self.error_of_interpolation(at, place);
        }
        let Request { tuning, .. } = &self.answer.request;
        let added =
            next_term.zip(&in_time, |next_term, in_time| next_term.hypot(tuning.of_changed_correction * in_time));
        Ok(Some(Reading { values, errors: own.errors.zip(&added, f64::hypot) }))
    }
}
