//! The derivatives in the model of contracts that share a solve.

use super::interpolant::Weight;
use super::solve::{Member, Solved};
use super::{Job, Rows};
use crate::engine::Seed;
use crate::input::{Buckets, Exposure, Stencil};
use crate::pricing::adjoint::{AIM_OF_A_BOOK, AIM_OF_A_PRICE, AdjointSensitivity, Term};
use crate::pricing::bumped::BumpedSensitivity;
use crate::{Estimate, Parameter, Result};

/// The errors of a book's solves partly cancel, so one of many may err by up to this factor more.
const MOST_SLACK: f64 = 1.75;

impl Job<'_> {
    /// For each parameter that is asked for, each member's derivative in it.
    ///
    /// A bump serves all the members, and the adjoint all the parameters, at about the same cost.
    pub(super) fn sensitivities(&self, solved: &Solved) -> Result<Vec<Vec<Estimate>>> {
        let parameters: Vec<_> = self.quantities.iter().filter_map(|quantity| quantity.parameter()).collect();
        if parameters.len() < solved.members.len() || !AdjointSensitivity::serves(solved.answer, self.point) {
            return parameters.into_iter().map(|parameter| self.bumped(solved, parameter)).collect();
        }
        let scale = solved.answer.request.problem.contract.scale();
        let exposures = solved.members.iter().map(|member| self.exposure(solved, &[(member, scale)]));
        let exposures: Vec<Exposure> = exposures.collect::<Result<_>>()?;
        let column = |parameter| exposures.iter().map(|exposure| exposure.in_parallel(parameter)).collect();
        Ok(parameters.into_iter().map(column).collect())
    }

    /// Adds the members that have `rows` to the job's book, if it has one. They share each sweep.
    pub(super) fn add_to_book(&mut self, solved: &Solved, rows: &Rows) -> Result<()> {
        let Some(amounts) = self.book.as_ref().map(|book| book.amounts) else { return Ok(()) };
        let members = solved.members.iter().zip(rows).filter(|(_, row)| row.is_some());
        let weight = |member: &Member| amounts[member.index] * self.contracts[member.index].scale();
        let exposure =
            self.exposure(solved, &members.map(|(member, _)| (member, weight(member))).collect::<Vec<_>>())?;
        self.book.iter_mut().for_each(|book| book.exposure.add(&exposure));
        Ok(())
    }

    /// Of the sum of some members' prices in units of their scales, each times its weight.
    fn exposure(&self, solved: &Solved, members: &[(&Member, f64)]) -> Result<Exposure> {
        let Solved { answer, interpolant, models, .. } = solved;
        let mut interpolated = Vec::new();
        for (request, (model, unit_of_cash)) in interpolant.requests().zip(models) {
            interpolated.push(Term { model, request, unit_of_cash: *unit_of_cash, seeds: Vec::new() });
        }
        let (mut own, mut at_kinks, mut allowed) = (interpolated[0].clone(), interpolated.clone(), 0.0);
        for &(&Member { place, size, .. }, weight) in members {
            let slice = answer.request.slice_of(place);
            let seed = |share: f64| Seed { time: slice.time, point: place.point, weight: share * weight };
            own.seeds.push(seed(1.0));
            for Weight { node, value, error, is_smooth } in interpolant.weights(size) {
                interpolated[node].seeds.push(seed(value));
                at_kinks[node].seeds.push(seed(if is_smooth { 0.0 } else { error }));
            }
            allowed += weight.abs() * slice.allowed;
        }
        interpolated.retain(|_| models.len() > 1);
        let in_book = AIM_OF_A_BOOK * (self.contracts.len() as f64 / members.len() as f64).sqrt().min(MOST_SLACK);
        let (aim, kinds) =
            if self.book.is_some() { (in_book, &Buckets::KINDS[..]) } else { (AIM_OF_A_PRICE, self.quantities) };
        AdjointSensitivity { answer, own, interpolated, at_kinks, allowed, aim, kinds, budget: &self.budget }.exposure()
    }

    /// The change from node to node is small, so one solve of each model will do for it.
    fn bumped(&self, solved: &Solved, parameter: Parameter) -> Result<Vec<Estimate>> {
        let (answer, places) = (solved.answer, solved.members.iter().map(|member| member.place).collect::<Vec<_>>());
        let stencil = |model| Stencil::new(model, parameter, answer.engine().problem().maturity());
        let (mut light, mut rough) = (Vec::new(), Vec::new());
        for stencil in solved.models.iter().map(|(model, _)| stencil(model)) {
            light.push(BumpedSensitivity::light(answer, &stencil, &places, &self.budget)?);
            rough.push(BumpedSensitivity::rough(answer, &stencil, &self.budget)?);
        }
        let full = BumpedSensitivity::full(answer, &stencil(&solved.models[0].0), &places, &self.budget)?;
        let estimate = |&Member { place, size, .. }: &Member| {
            let (mut value, mut next_term, mut of_node) = (full.at(place)?, 0.0, 0.0_f64);
            for weight in solved.interpolant.weights(size).into_iter().filter(|weight| weight.node > 0) {
                let (light_here, rough) = (&light[weight.node], &rough[weight.node]);
                let change = light_here.at(place)? - light[0].at(place)?;
                (value, next_term) = (value + weight.value * change, next_term + weight.error * change);
                of_node = of_node.max(light_here.error(rough, place));
            }
            Ok(Estimate { value, error_estimate: full.error(&rough[0], place).hypot(of_node).hypot(next_term) })
        };
        solved.members.iter().map(estimate).collect()
    }
}
