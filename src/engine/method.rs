//! Which engine a request gets, and what error control may know of it.

use std::sync::Arc;

use super::Engine;
use super::assembled::{self, AssembledEngine};
use super::tensor::{self, TensorEngine};
use crate::linalg::simd::WIDTH;
use crate::mesh::{Grid, Mesh};
use crate::pde::{Motion, Payout, Problem};
use crate::time::{Grading, Mark, TimeGrid};
use crate::{Cells, Contract, Error, Exercise, LcpMethod, Model, Result, Settings, TimeScheme};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Degrees {
    pub x: usize,
    pub variance: usize,
}

/// Everything about a solve that is not the problem.
#[derive(Clone, Debug)]
pub(crate) struct Discretisation {
    /// Its x is the frame's y, without the mirror.
    pub grid: Grid,
    pub motion: Motion,
    pub degrees: Degrees,
    pub times: TimeGrid,
}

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

    /// Whether its mesh may move and lean.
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

    /// The cost of one unknown for one step, as a multiple of the tensor engine's.
    pub fn unit_cost(self, problem: &Problem) -> f64 {
        match self {
            Self::Tensor => 1.0,
            Self::Assembled if problem.has_free_boundary() => 60.0,
            Self::Assembled => 20.0,
        }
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

    /// The intervals that a solve needs, with a stop at each of these times, and one step in each.
    pub fn time_grid(problem: &Problem, motion: Motion, stops: impl IntoIterator<Item = f64>) -> TimeGrid {
        let restarts = tensor::restarts(problem, motion).into_iter().map(|time| (time, Mark::Restart));
        let marks = restarts.chain(stops.into_iter().map(|time| (time, Mark::Stop)));
        // A jump in the values leaves a layer that only short steps follow, while a kink is soon forgotten. Beside a
        // free boundary, splitting leaves an error of first order, which short steps at the end remove.
        let closes = problem.has_free_boundary();
        let power = match (problem.has_jumps(), closes) {
            (true, _) => 1.6,
            (false, true) => 1.15,
            (false, false) => 1.3,
        };
        let grading = Grading { power, closes };
        TimeGrid::new(problem.maturity(), grading, marks, |a, b| problem.contract.same_date(a, b))
    }

    pub fn engine(self, problem: &Arc<Problem>, how: Discretisation, settings: &Settings) -> Result<Box<dyn Engine>> {
        Ok(match self {
            Self::Tensor => Box::new(TensorEngine::new(Arc::clone(problem), how, settings)),
            Self::Assembled => {
                let (degree, time_steps) = (Some(how.degrees.x), Some(how.times.steps()));
                let mesh = Mesh { cells: settings.cells, grid: how.grid };
                Box::new(AssembledEngine::new(problem, &mesh, &Settings { degree, time_steps, ..settings.clone() })?)
            }
        })
    }

    /// An engine on a host's mesh. Unless the settings give the steps, the tensor engine gets about `typical_steps`.
    pub fn staged_engine(
        model: &Model,
        contract: &Contract,
        mesh: &Mesh,
        settings: &Settings,
        typical_steps: f64,
    ) -> Result<Box<dyn Engine>> {
        let implied = Self::matrices_are_implied(model, contract, settings);
        let method = if implied { Self::Assembled } else { Self::chosen(contract, mesh.cells, settings) };
        let problem = method.problem(model, contract);
        if method == Self::Assembled {
            return Ok(Box::new(AssembledEngine::new(&problem, mesh, settings)?));
        }
        problem.market.require_within_range([])?;
        let (motion, degrees) = (Motion::default(), method.degrees(&problem, settings));
        let times = Self::time_grid(&problem, motion, []);
        let times = settings.time_steps.map_or_else(|| times.as_accurate_as(typical_steps), |n| times.with_total(n));
        method.engine(&problem, Discretisation { grid: mesh.grid.clone(), motion, degrees, times }, settings)
    }
}

fn names_iteration(settings: &Settings) -> bool {
    settings.lcp.is_some_and(|lcp| lcp != LcpMethod::Splitting)
}
