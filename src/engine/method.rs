//! Which engine a request gets, and what error control may know of it.

use std::sync::Arc;

use super::assembled::{self, AssembledEngine};
use super::tensor::TensorEngine;
use super::{Degrees, Engine, Plan};
use crate::linalg::simd::WIDTH;
use crate::mesh::Mesh;
use crate::pde::{Payout, Problem};
use crate::{Cells, Contract, Error, Exercise, LcpMethod, Model, Result, Settings, TimeScheme};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Rectangles, solved one direction at a time.
    Tensor,
    /// The paper's method, with sparse matrices.
    Assembled,
}

impl Method {
    /// The method that the settings call for. `lcp` has a say only where there is a complementarity problem.
    pub fn chosen(contract: &Contract, cells: Cells, settings: &Settings) -> Self {
        let free_boundary = contract.exercise == Exercise::American && Payout::of(contract.payoff).is_continuous();
        let assembles = cells == Cells::Triangles
            || settings.time_scheme.is_some_and(|scheme| scheme != TimeScheme::Adi)
            || (free_boundary && names_iteration(settings));
        if assembles { Self::Assembled } else { Self::Tensor }
    }

    /// Whether a solve under these settings can be read on its way to today.
    pub fn may_stop(contract: &Contract, settings: &Settings) -> bool {
        Self::chosen(contract, settings.cells, settings) == Self::Tensor && settings.time_steps.is_none()
    }

    /// Whether an iterative `lcp` on a contract that has no use for one is a request for the matrices.
    pub fn matrices_are_implied(model: &Model, contract: &Contract, settings: &Settings) -> bool {
        names_iteration(settings)
            && settings.time_scheme.is_none()
            && assembled::require_plain(&Problem::as_stated(model, contract)).is_ok()
    }

    pub fn problem(self, model: &Model, contract: &Contract) -> Arc<Problem> {
        Arc::new(match self {
            Self::Tensor => Problem::new(model, contract),
            // A host may yet replace the payoff.
            Self::Assembled => Problem::as_stated(model, contract),
        })
    }

    /// Whether its mesh may move and be sheared.
    pub fn may_move(self) -> bool {
        self == Self::Tensor
    }

    /// An exercise boundary gains little from high degrees, and 3 in the variance fills the SIMD lanes.
    pub fn degrees(self, problem: &Problem, settings: &Settings) -> Degrees {
        let x = if self == Self::Tensor && !problem.has_free_boundary() { 5 } else { 3 };
        Degrees { x: settings.degree.unwrap_or(x), variance: settings.degree.unwrap_or(3) }
    }

    /// Any count of cells in the variance costs as much as the next multiple of this.
    pub fn variance_cells_at_once(self, degrees: Degrees) -> usize {
        if self == Self::Tensor { WIDTH / (degrees.variance + 1) } else { 1 }
    }

    /// The order of the scheme in time, where the solution lets it show.
    pub fn order_in_time(self, problem: &Problem, settings: &Settings) -> f64 {
        // Crank-Nicolson rings on a kink, and even steps resolve the start of an exercise boundary slowly.
        let first_order = matches!(settings.time_scheme, Some(TimeScheme::BackwardEuler | TimeScheme::CrankNicolson))
            || (self == Self::Assembled && problem.has_free_boundary());
        if first_order { 1.0 } else { 2.0 }
    }

    /// Whether a further solve for the sake of the Greeks costs little.
    pub fn is_cheap(self) -> bool {
        self == Self::Tensor
    }

    /// The cost of a solve, in units of one unknown for one step of the tensor engine. A step costs some unknowns more,
    /// and a solve and each of its intervals cost a few steps to begin.
    pub fn work(self, problem: &Problem, plan: &Plan) -> f64 {
        let unit = match self {
            Self::Tensor => 1.0,
            Self::Assembled if problem.has_free_boundary() => 60.0,
            Self::Assembled => 20.0,
        };
        let steps = plan.times.steps() + 5 * plan.times.intervals.len() + 8;
        unit * (problem.states().len() * plan.unknowns() + 300) as f64 * steps as f64
    }

    /// Refuses settings under which refining would not reveal the error.
    pub fn require_consistent(self, problem: &Problem, settings: &Settings) -> Result<()> {
        let preconditioned =
            matches!(settings.lcp, Some(LcpMethod::PsorLeft | LcpMethod::PsorRight | LcpMethod::PsorTwoSided));
        if preconditioned && problem.has_free_boundary() {
            return Err(Error::Unsupported(
                "error control with a preconditioned PSOR is not supported: those solve another problem, so refining \
                 would not reveal their error. Run them stage by stage"
                    .into(),
            ));
        }
        Ok(())
    }

    pub fn engine(self, problem: &Arc<Problem>, plan: Plan, settings: &Settings) -> Result<Box<dyn Engine>> {
        Ok(match self {
            Self::Tensor => Box::new(TensorEngine::new(Arc::clone(problem), plan, settings)),
            Self::Assembled => {
                let (degree, time_steps) = (Some(plan.degrees.x), Some(plan.times.steps()));
                let mesh = Mesh { cells: settings.cells, grid: plan.grid };
                Box::new(AssembledEngine::new(problem, &mesh, &Settings { degree, time_steps, ..settings.clone() })?)
            }
        })
    }
}

fn names_iteration(settings: &Settings) -> bool {
    settings.lcp.is_some_and(|lcp| lcp != LcpMethod::Splitting)
}
