//! The paper's engine: assembled sparse matrices, on triangles or rectangles.

mod adapt;
mod bisection;
mod data;
mod export;
mod form;
mod implicit;
mod read;
mod run;
#[cfg(test)]
mod tests;
mod tiling;

use std::sync::Arc;

use data::ProblemData;
pub(super) use data::require_plain;
use run::{Choices, Run};
use tiling::{Cut, Tiling};

use super::{CellErrors, Counters, Detail, Engine, MatrixCounters, Method, not_assembled};
use crate::input::HostProblem;
use crate::mesh::{Grid, Mesh};
use crate::pde::{Greeks, Problem};
use crate::support::Budget;
use crate::{Cells, Error, Model, Point, Quantity, Result, Settings, TimeScheme};

/// How many cells there are, and the corners of each.
#[derive(Clone, Copy)]
struct Shape {
    cells: usize,
    corners: usize,
}

/// The cells. A host's grid is only cut once its memory has been admitted.
#[derive(Clone)]
enum Geometry {
    Uncut(Grid, Cut),
    Adapted(Tiling),
}

impl Geometry {
    fn shape(&self) -> Shape {
        match self {
            Self::Adapted(tiling) => Shape { cells: tiling.cells(), corners: tiling.corners_per_cell() },
            Self::Uncut(grid, cut) => {
                let cells = (grid.variance.len() - 1) * (grid.x.len() - 1);
                if *cut == Cut::Whole { Shape { cells, corners: 4 } } else { Shape { cells: 2 * cells, corners: 3 } }
            }
        }
    }
}

pub(crate) struct AssembledEngine {
    data: ProblemData,
    geometry: Geometry,
    choices: Choices,
    /// Present once assembled.
    run: Option<Run>,
}

impl AssembledEngine {
    pub fn new(problem: &Arc<Problem>, mesh: &Mesh, settings: &Settings) -> Result<Self> {
        if settings.time_scheme == Some(TimeScheme::Adi) {
            let clash = if mesh.cells == Cells::Triangles { "on triangles" } else { "unless lcp is splitting" };
            let allowed = format!("rannacher, crank_nicolson or backward_euler {clash}");
            return Err(Error::invalid("time_scheme", "adi", &allowed));
        }
        let data = ProblemData::new(Arc::clone(problem), HostProblem::default())?;
        let cut = if mesh.cells == Cells::Triangles { Cut::Halved } else { Cut::Whole };
        let geometry = Geometry::Uncut(mesh.grid.clone(), cut);
        Ok(Self { choices: Choices::new(problem, settings), data, geometry, run: None })
    }

    /// Whether a host has replaced a part of the problem.
    pub fn has_host_problem(&self) -> bool {
        !self.data.host.is_empty()
    }

    /// The host's own parts of the problem, to be changed before assembly.
    pub fn host_problem(&mut self) -> Result<&mut HostProblem> {
        self.require_unassembled("a host's own problem")?;
        Ok(&mut self.data.host)
    }

    fn start(&self, geometry: &Geometry, budget: &Budget) -> Result<Run> {
        self.choices.admit(geometry.shape(), budget)?;
        let tiling = match geometry {
            Geometry::Uncut(grid, cut) => Tiling::new(grid, *cut),
            Geometry::Adapted(tiling) => tiling.clone(),
        };
        Run::new(&self.data, tiling, &self.choices, budget)
    }

    fn run(&self) -> Result<&Run> {
        self.run.as_ref().ok_or_else(not_assembled)
    }

    fn require_unassembled(&self, what: &str) -> Result<()> {
        match self.run {
            None => Ok(()),
            Some(_) => Err(Error::WrongState(format!("{what} must come before the solver is assembled"))),
        }
    }
}

impl Engine for AssembledEngine {
    fn problem(&self) -> &Problem {
        &self.data.problem
    }

    fn assemble(&mut self, budget: &Budget) -> Result<()> {
        self.run = Some(self.start(&self.geometry, budget)?);
        Ok(())
    }

    fn is_assembled(&self) -> bool {
        self.run.is_some()
    }

    fn step(&mut self, budget: &Budget) -> Result<()> {
        self.run.as_mut().ok_or_else(not_assembled)?.step(&self.data, budget)
    }

    fn steps_left(&self) -> usize {
        self.choices.schedule.steps - self.run.as_ref().map_or(0, |run| run.stepper.steps_taken)
    }

    fn tau(&self) -> f64 {
        self.run.as_ref().map_or(0.0, |run| run.stepper.current().tau)
    }

    fn read(&self, point: Point, _: Detail) -> Result<Greeks> {
        self.run()?.read(&self.data, point)
    }

    fn quantity(&self, quantity: Quantity, greeks: &Greeks, Point { spot, variance }: Point) -> Result<f64> {
        if self.choices.degree < 2 && matches!(quantity, Quantity::Gamma | Quantity::Vanna | Quantity::Volga) {
            return Err(Error::Unsupported(format!("{quantity:?} is a second derivative, and needs degree 2 or more")));
        }
        match greeks.get(quantity) * self.problem().contract.unit_of(quantity) {
            value if value.is_finite() => Ok(value + 0.0),
            _ => Err(Error::Unsupported(format!(
                "{quantity:?} overflows at the spot {spot:?} and the variance {variance:?}"
            ))),
        }
    }

    fn cell_errors(&self) -> Result<Vec<CellErrors>> {
        Ok(self.run()?.cell_errors(self.choices.degree))
    }

    fn with_model(&self, model: &Model) -> Result<Box<dyn Engine>> {
        let data =
            ProblemData::new(Method::Assembled.problem(model, &self.problem().contract), self.data.host.clone())?;
        Ok(Box::new(Self { data, geometry: self.geometry.clone(), choices: self.choices.clone(), run: None }))
    }

    fn counters(&self) -> Counters {
        let shape = self.geometry.shape();
        let count = |of: fn(&Run) -> usize| self.run.as_ref().map_or(0, of);
        Counters {
            unknowns: self.choices.unknowns(shape),
            cells: shape.cells,
            time_steps: count(|run| run.stepper.steps_taken),
            lcp_iterations: count(|run| run.stepper.lcp_iterations),
            matrices: Some(MatrixCounters {
                corners: shape.cells * shape.corners,
                degree: self.choices.degree,
                mass_entries: count(|run| run.stepper.mass.entries()),
                stiffness_entries: count(|run| run.stepper.stiffness.entries()),
            }),
        }
    }
}
