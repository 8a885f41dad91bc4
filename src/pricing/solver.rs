//! The solver that a host holds: one in stages, or one that error control has finished.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::adjoint::AdjointSensitivity;
use super::bumped::BumpedSensitivity;
use super::exercise;
use crate::control::{self, Answer, Place, Request};
use crate::engine::{AssembledEngine, Detail, Engine, Method, march, not_assembled};
use crate::input::{Buckets, Exposure, HostProblem, Stencil};
use crate::support::{Budget, check, require_finite};
use crate::{
    Array, BoundaryCondition, Contract, Counters, Error, Estimate, HostFunction, Matrix, Mesh, Model, Outcome,
    Parameter, Point, Quantity, Quote, Result, Settings, Side, SparseMatrix,
};

/// A contract's price over a mesh of spots and variances.
pub struct Solver {
    model: Model,
    settings: Settings,
    state: State,
    /// A solve on assembled matrices, made when they are first asked for, if the settings imply them.
    with_matrices: OnceLock<Answer>,
    /// The last point at which the adjoint ran, and what its first sweeps gave there.
    by_adjoint: Mutex<Option<(Point, Arc<Exposure>)>>,
}

enum State {
    /// One solve, on a host's mesh.
    Staged(Box<dyn Engine>),
    Controlled(Box<Answer>),
}

impl State {
    fn engine(&self) -> &dyn Engine {
        match self {
            Self::Staged(engine) => &**engine,
            Self::Controlled(answer) => answer.engine(),
        }
    }

    fn query(&self, quantity: Quantity, points: &[Point]) -> Result<Vec<f64>> {
        let query = |&point: &Point| match self {
            Self::Staged(engine) => {
                engine.quantity(quantity, &engine.read(point, Detail::for_quantity(quantity))?, point)
            }
            Self::Controlled(answer) => answer.query(quantity, Place::today(point)),
        };
        points.iter().map(|point| require_finite(query(point)?)).collect()
    }

    fn with_model(&self, model: &Model, budget: &Budget) -> Result<Self> {
        match self {
            Self::Staged(engine) => {
                let mut engine = engine.with_model(model)?;
                march(&mut *engine, budget, |_| Ok(()))?;
                Ok(Self::Staged(engine))
            }
            Self::Controlled(answer) => Ok(Self::Controlled(Box::new(answer.with_model(model, budget)?))),
        }
    }
}

impl Solver {
    /// A solver on one mesh, with no error control. Assemble and step it, or run it.
    pub fn new(model: &Model, contract: &Contract, mesh: &Mesh, settings: &Settings) -> Result<Self> {
        let has_matrices = Method::matrices_are_implied(model, contract, settings)
            || Method::chosen(contract, mesh.cells, settings) == Method::Assembled;
        let engine: Box<dyn Engine> = if has_matrices {
            Box::new(AssembledEngine::new(&Method::Assembled.problem(model, contract), mesh, settings)?)
        } else {
            let problem = Method::Tensor.problem(model, contract);
            Method::Tensor.engine(&problem, control::plan_on(&mesh.grid, &problem, settings)?, settings)?
        };
        Ok(Self::of(model, settings, State::Staged(engine)))
    }

    pub(super) fn of_answer(model: &Model, settings: &Settings, answer: Answer) -> Self {
        Self::of(model, settings, State::Controlled(Box::new(answer)))
    }

    fn of(model: &Model, settings: &Settings, state: State) -> Self {
        let (with_matrices, by_adjoint) = Default::default();
        Self { model: model.clone(), settings: settings.clone(), state, with_matrices, by_adjoint }
    }

    /// The engine of a solver in stages. One that error control has finished refuses with `late`.
    fn staged(&mut self, late: &str) -> Result<&mut dyn Engine> {
        match &mut self.state {
            State::Staged(engine) => Ok(&mut **engine),
            State::Controlled(_) => Err(Error::WrongState(late.into())),
        }
    }

    /// The same for `what` must come before assembly, and needs matrices.
    fn staged_with_matrices(&mut self, what: &str) -> Result<&mut AssembledEngine> {
        let engine = self.staged(&format!("{what} must come before the solver is assembled"))?;
        engine.as_kind_mut().ok_or_else(|| needs_matrices(what))
    }

    fn host_problem(&mut self) -> Result<&mut HostProblem> {
        self.staged_with_matrices("a host's own problem")?.host_problem()
    }

    fn assembled(&self) -> Result<&State> {
        if self.state.engine().is_assembled() { Ok(&self.state) } else { Err(not_assembled()) }
    }

    fn finished(&self) -> Result<&State> {
        match self.assembled()?.engine().steps_left() {
            0 => Ok(&self.state),
            left => Err(Error::WrongState(format!("the solver has {left} steps left: run it first"))),
        }
    }

    /// Builds the operators and the values at maturity.
    pub fn assemble(&mut self) -> Result<()> {
        const LATE: &str = "the solver is already assembled";
        let (budget, engine) = (self.settings.budget(), self.staged(LATE)?);
        if engine.is_assembled() {
            return Err(Error::WrongState(LATE.into()));
        }
        engine.assemble(&budget)
    }

    /// Takes one step, and returns the time to maturity reached. A step that fails is not taken.
    pub fn step(&mut self) -> Result<f64> {
        const LATE: &str = "the solver has already taken its last step";
        if self.assembled()?.engine().steps_left() == 0 {
            return Err(Error::WrongState(LATE.into()));
        }
        let (budget, engine) = (self.settings.budget(), self.staged(LATE)?);
        budget.poll()?;
        engine.step(&budget)?;
        Ok(engine.tau())
    }

    /// Assembles if need be, then takes the remaining steps. If it is stopped, it keeps those that it took.
    pub fn run(&mut self) -> Result<()> {
        let State::Staged(engine) = &mut self.state else { return Ok(()) };
        let (budget, steps) = (self.settings.budget(), engine.steps_left() as f64);
        march(&mut **engine, &budget, |engine| {
            budget.advance(1.0 - engine.steps_left() as f64 / steps);
            Ok(())
        })
    }

    /// The prices and error estimates at the points given to [`solve`](crate::solve). A solver in stages has none.
    pub fn quotes(&self) -> &[Quote] {
        match &self.state {
            State::Staged(_) => &[],
            State::Controlled(answer) => &answer.quotes,
        }
    }

    /// The price or a Greek at each point, at the time reached. A point outside the mesh is refused.
    pub fn query(&self, quantity: Quantity, points: &[Point]) -> Result<Vec<f64>> {
        Point::check_all(points)?;
        match quantity.require_single()?.parameter() {
            Some(parameter) => self.sensitivity(parameter, points),
            None => self.assembled()?.query(quantity, points),
        }
    }

    /// What [`query`](Self::query) gives, with an estimate of each error. A solver in stages has none.
    pub fn estimate(&self, quantity: Quantity, points: &[Point]) -> Result<Vec<Estimate>> {
        Point::check_all(points)?;
        quantity.require_single()?;
        let State::Controlled(answer) = &self.state else {
            return Err(Error::WrongState("a solver in stages has no error estimates".into()));
        };
        let Some(parameter) = quantity.parameter() else {
            let estimate =
                |place| answer.estimate(quantity, place, &answer.read(place, Detail::for_quantity(quantity))?);
            return points.iter().copied().map(Place::today).map(estimate).collect();
        };
        let ((stencil, places), budget) = (self.stencil(parameter, points)?, self.settings.budget());
        if let Some(estimate) = self.by_adjoint(answer, parameter, points, &budget)? {
            return Ok(vec![estimate]);
        }
        let full = BumpedSensitivity::full(answer, &stencil, &places, &budget)?;
        let rough = BumpedSensitivity::rough(answer, &stencil, &budget)?;
        places
            .iter()
            .map(|&place| Ok(Estimate { value: full.at(place)?, error_estimate: full.error(&rough, place) }))
            .collect()
    }

    /// Solves another model on this solver's mesh and steps, so that differences hold no mesh noise.
    ///
    /// Nothing is refined, so the new solver's error estimates can exceed the tolerance.
    pub fn reprice(&self, model: &Model) -> Result<Self> {
        Ok(Self::of(model, &self.settings, self.finished()?.with_model(model, &self.settings.budget())?))
    }

    /// The price's derivative in a parameter at each point. A curve moves in parallel.
    pub fn sensitivity(&self, parameter: Parameter, points: &[Point]) -> Result<Vec<f64>> {
        Point::check_all(points)?;
        let ((stencil, places), budget) = (self.stencil(parameter, points)?, self.settings.budget());
        if let State::Controlled(answer) = &self.state {
            if let Some(estimate) = self.by_adjoint(answer, parameter, points, &budget)? {
                return Ok(vec![estimate.value]);
            }
            let bumped = BumpedSensitivity::full(answer, &stencil, &places, &budget)?;
            return places.iter().map(|&place| bumped.at(place)).collect();
        }
        let mut slopes = vec![0.0; points.len()];
        for (weight, model) in &stencil.terms {
            let prices = self.state.with_model(model, &budget)?.query(Quantity::Price, points)?;
            slopes.iter_mut().zip(prices).for_each(|(slope, price)| *slope += weight * price);
        }
        slopes.into_iter().map(require_finite).collect()
    }

    /// The adjoint serves one point. It gives every parameter for about the cost of one bump, so its result is kept.
    fn by_adjoint(
        &self,
        answer: &Answer,
        parameter: Parameter,
        points: &[Point],
        budget: &Budget,
    ) -> Result<Option<Estimate>> {
        let &[point] = points else { return Ok(None) };
        if !AdjointSensitivity::serves(answer, point) {
            return Ok(None);
        }
        let kinds = [Buckets::KINDS[parameter as usize]];
        let adjoint = AdjointSensitivity::of_price(answer, &self.model, point, &kinds, budget);
        let kept = || self.by_adjoint.lock().unwrap_or_else(PoisonError::into_inner);
        let known = kept().clone().filter(|(at, _)| *at == point).map(|(_, first)| first);
        // Every parameter starts from the same sweeps, so that its result does not depend on what was asked before.
        let first =
            known.map_or_else(|| AdjointSensitivity { kinds: &[], ..adjoint.clone() }.exposure().map(Arc::new), Ok)?;
        *kept() = Some((point, Arc::clone(&first)));
        let estimate = if adjoint.is_met_by(&first) {
            first.in_parallel(parameter)
        } else {
            adjoint.exposure()?.in_parallel(parameter)
        };
        require_finite(estimate.value).map(|_| Some(estimate))
    }

    /// The models of a sensitivity, and the points as places. Bad points are refused before any solve.
    fn stencil(&self, parameter: Parameter, points: &[Point]) -> Result<(Stencil, Vec<Place>)> {
        self.finished()?.query(Quantity::Price, points)?;
        let stencil = Stencil::new(&self.model, parameter, self.state.engine().problem().maturity());
        Ok((stencil, points.iter().copied().map(Place::today).collect()))
    }

    /// For each `time[i]` and `variance[i]`, the lowest and the highest spot at which to exercise, if there is any.
    pub fn exercise_boundary(&self, time: &[f64], variance: &[f64]) -> Result<Vec<Option<[f64; 2]>>> {
        exercise::boundary(self.finished()?.engine(), &self.model, time, variance, &self.settings.budget())
    }

    /// Replaces the contract's payoff before assembly, or restores it. Both spot sides then need a condition.
    ///
    /// This and the methods below need assembled matrices: triangles, or a time scheme other than `Adi`.
    pub fn set_payoff(&mut self, payoff: Option<HostFunction>) -> Result<()> {
        self.host_problem().map(|host| host.payoff = payoff)
    }

    /// Adds a payment per year to the holder before assembly, or removes it.
    pub fn set_source(&mut self, source: Option<HostFunction>) -> Result<()> {
        self.host_problem().map(|host| host.source = source)
    }

    /// Imposes a condition on one side of the mesh, before assembly.
    pub fn set_boundary(&mut self, side: Side, condition: BoundaryCondition) -> Result<()> {
        self.host_problem().map(|host| host.sides[side as usize] = Some(condition))
    }

    /// Refines the triangles before assembly, until the residual indicator over the first `steps` steps (all, if 0) is
    /// within `tolerance` or the mesh would pass `max_unknowns`. Returns the indicator on the mesh that is kept.
    pub fn adapt(&mut self, tolerance: f64, max_unknowns: usize, steps: usize) -> Result<Outcome<f64>> {
        self.staged_with_matrices("adaptivity")?.adapt(tolerance, max_unknowns, steps)
    }

    /// An array at the time reached.
    pub fn export(&self, array: Array) -> Result<Vec<f64>> {
        self.exported_matrices()?.export(array)
    }

    /// One of the assembled matrices.
    pub fn export_matrix(&self, matrix: Matrix) -> Result<SparseMatrix<'_>> {
        self.exported_matrices()?.export_matrix(matrix)
    }

    /// The size of the last solve, or of the one that the exports come from.
    pub fn counters(&self) -> Result<Counters> {
        Ok(self.exporter()?.counters())
    }

    /// One of the [`counters`](Self::counters) by name, such as "unknowns" or "time_steps".
    pub fn stat(&self, name: &str) -> Result<f64> {
        check::choice("the counter's name", name, &self.counters()?.named()).map(|count| count as f64)
    }

    fn exported_matrices(&self) -> Result<&AssembledEngine> {
        self.exporter()?.as_kind().ok_or_else(|| needs_matrices("an export"))
    }

    /// An iterative `lcp` gives a solver matrices to export, even if its contract had no use for them.
    fn exporter(&self) -> Result<&dyn Engine> {
        let (engine, model, settings) = (self.state.engine(), &self.model, &self.settings);
        let contract = &engine.problem().contract;
        match (&self.state, self.with_matrices.get()) {
            (_, Some(answer)) => Ok(answer.engine()),
            (State::Controlled(answer), None)
                if engine.counters().matrices.is_none() && Method::matrices_are_implied(model, contract, settings) =>
            {
                let request = Request::by(Method::Assembled, model, contract, settings, answer.points())?;
                let (answer, _) = control::solve(request, &settings.budget())?.into_parts();
                Ok(self.with_matrices.get_or_init(|| answer).engine())
            }
            _ => Ok(engine),
        }
    }
}

fn needs_matrices(what: &str) -> Error {
    Error::Unsupported(format!(
        "{what} needs assembled matrices: use triangles, or set time_scheme to rannacher, crank_nicolson or \
         backward_euler"
    ))
}
