//! One solve on one tiling: the choices of method, assembly, and the steps.

use super::Shape;
use super::data::ProblemData;
use super::form::assembly::{Operators, SideLoad, WeakForm};
use super::form::indicator::Residual;
use super::form::space::TiledSpace;
use super::implicit::{Implicit, Level, Schedule};
use super::tiling::{Site, Tiling};
use crate::input::{LcpMethod, Side, TimeScheme};
use crate::linalg::factor::Lu;
use crate::linalg::sparse::{Csr, ENTRY_BYTES};
use crate::pde::Problem;
use crate::support::{Budget, check, limits};
use crate::{Error, Exercise, Result, Settings, lcp};

/// The default degree: the lowest that has a gamma.
const DEGREE: usize = 2;
/// The default number of steps, which leaves a vanilla an error in time near 1e-5 of the strike.
const STEPS: usize = 100;
/// The default `penalty`. Below about 1 the form is not coercive; more costs accuracy on coarse meshes.
const PENALTY_SAFETY: f64 = 1.5;
/// A solution this many times its theoretical bound is unstable. Crank-Nicolson's ripples stay well below it.
const RUNAWAY: f64 = 10.0;
/// Copies of the stiffness matrix that assembly and the cheapest factorisation need. The LU admits its own fill.
const MATRIX_COPIES: f64 = 5.0;
/// Bytes for each unknown besides the matrices: nodes, levels and work vectors.
const UNKNOWN_BYTES: f64 = 300.0;

/// The settings, with the defaults of this engine filled in.
#[derive(Clone)]
pub(super) struct Choices {
    pub degree: usize,
    pub schedule: Schedule,
    /// `None` for a European.
    lcp: Option<LcpMethod>,
    pub settings: Settings,
}

impl Choices {
    pub fn new(problem: &Problem, settings: &Settings) -> Self {
        let (maturity, scheme) = (problem.maturity(), settings.time_scheme.unwrap_or(TimeScheme::Rannacher));
        let steps = if maturity > 0.0 { settings.time_steps.unwrap_or(STEPS) } else { 0 };
        Self {
            degree: settings.degree.unwrap_or(DEGREE),
            schedule: Schedule { scheme, steps, maturity },
            lcp: (problem.contract.exercise == Exercise::American)
                .then(|| settings.lcp.unwrap_or(LcpMethod::ActiveSet)),
            settings: settings.clone(),
        }
    }

    pub fn unknowns(&self, shape: Shape) -> usize {
        shape.cells * TiledSpace::unknowns_per_cell(shape.corners, self.degree)
    }

    /// Refuses cells that cannot fit.
    pub fn admit(&self, shape: Shape, budget: &Budget) -> Result<()> {
        let unknowns = check::count("the number of unknowns", self.unknowns(shape), limits::SPARSE_UNKNOWNS)?;
        self.lcp.map_or(Ok(()), |method| lcp::admit(method, unknowns, budget))?;
        let entries_per_row = self.unknowns(Shape { cells: shape.corners + 1, ..shape }) as f64;
        budget.admit("assembly", unknowns as f64 * (MATRIX_COPIES * ENTRY_BYTES * entries_per_row + UNKNOWN_BYTES))
    }
}

pub(super) struct Run {
    pub space: TiledSpace,
    form: WeakForm,
    loads: [SideLoad; 4],
    pub stepper: Implicit,
}

impl Run {
    pub fn new(data: &ProblemData, tiling: Tiling, choices: &Choices, budget: &Budget) -> Result<Self> {
        let settings = &choices.settings;
        let form = WeakForm {
            equation: data.equation(),
            conditions: data.conditions()?,
            symmetry: settings.form.symmetry(),
            safety: settings.penalty.unwrap_or(PENALTY_SAFETY),
        };
        let space = TiledSpace::new(tiling, choices.degree, form.weight_power(), budget)?;
        let Operators { mass, stiffness, loads } = form.assemble(&space, budget)?;

        let mut initial = space.moments(|sites| data.initial(sites), budget)?;
        Lu::new(&mass, budget)?.solve(&mut initial)?;
        let exercise = choices.lcp.map(|method| Ok((data.obstacle(space.nodes())?, method))).transpose()?;
        let stepper = Implicit::new([mass, stiffness], initial, exercise, choices.schedule, settings, budget)?;
        Ok(Self { space, form, loads, stepper })
    }

    pub fn step(&mut self, data: &ProblemData, budget: &Budget) -> Result<()> {
        let load = |tau, mass: &Csr| {
            let mut load = vec![0.0; mass.size()];
            if let Some(source) = data.source(tau, self.space.nodes())? {
                mass.add_product(1.0, &source, &mut load);
            }
            for (side, on_side) in
                Side::ALL.into_iter().zip(&self.loads).filter(|(_, on_side)| !on_side.sites.is_empty())
            {
                on_side.add_load(&data.boundary(side, tau, &on_side.sites)?, &mut load);
            }
            Ok(load)
        };
        let accept = |&Level { tau, ref values, .. }: &Level| {
            let limit = RUNAWAY * data.bound(tau);
            if values.iter().all(|value| value.abs() < limit) {
                return Ok(());
            }
            Err(Error::NotConverged(format!("the scheme is unstable on this mesh: it ran away by tau = {tau:?}")))
        };
        self.stepper.step(load, accept, budget)
    }

    /// Whether unknown `i` rests on the obstacle.
    pub fn rests(&self, i: usize) -> bool {
        self.stepper.obstacle.as_ref().is_some_and(|obstacle| self.stepper.current().values[i] <= obstacle[i])
    }

    /// The square of each cell's error indicator for the last step, which is taken where its scheme is centred.
    pub fn squared_indicators(&self, data: &ProblemData, budget: &Budget) -> Result<Vec<f64>> {
        let [.., before, now] = self.stepper.levels() else {
            return Err(Error::WrongState("the error indicator needs a step to have been taken".into()));
        };
        let centred = |at: &dyn Fn(&Level) -> Result<Vec<f64>>| {
            let mut values = at(now)?;
            if now.explicit > 0.0 {
                values.iter_mut().zip(at(before)?).for_each(|(value, old)| *value += now.explicit * (old - *value));
            }
            Ok(values)
        };
        let step = now.tau - before.tau;
        let mut forcing: Vec<f64> =
            now.values.iter().zip(&before.values).map(|(new, old)| (new - old) / step).collect();
        let source = centred(&|level| Ok(data.source(level.tau, self.space.nodes())?.unwrap_or_default()))?;
        forcing.iter_mut().zip(source).for_each(|(forcing, source)| *forcing -= source);
        Residual {
            space: &self.space,
            form: &self.form,
            solution: &centred(&|level| Ok(level.values.clone()))?,
            forcing: &forcing,
            resting: &(0..forcing.len()).map(|i| self.rests(i)).collect::<Vec<_>>(),
            boundary: &|side, sites: &[Site]| centred(&|level| data.boundary(side, level.tau, sites)),
            step,
        }
        .squared_indicators(budget)
    }
}
