//! Backward Euler, Crank-Nicolson and Rannacher's mix of the two, for mass du/dtau + stiffness u = load.
//!
//! Steps are equal, so one matrix serves them all: Rannacher's half steps share Crank-Nicolson's.

use crate::input::{LcpMethod, TimeScheme};
use crate::lcp::{self, LcpSolver};
use crate::linalg::factor::Lu;
use crate::linalg::sparse::Csr;
use crate::support::Budget;
use crate::{Error, Result, Settings};

/// Rannacher replaces this many steps by two half steps of backward Euler each.
const SMOOTHED_STEPS: usize = 2;

/// Equal steps of one scheme, from 0 to `maturity`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub scheme: TimeScheme,
    pub steps: usize,
    pub maturity: f64,
}

impl Schedule {
    fn time(&self, steps: f64) -> f64 {
        self.maturity * (steps / self.steps as f64)
    }

    /// The factor on the stiffness in the matrix that is solved.
    fn implicit_length(&self) -> f64 {
        self.time(if self.scheme == TimeScheme::BackwardEuler { 1.0 } else { 0.5 })
    }

    /// The solves that make up step `n`: where each ends, and the share of its right-hand side taken at its start.
    fn stages(&self, n: usize) -> Vec<(f64, f64)> {
        let [middle, end] = [0.5, 1.0].map(|part| self.time(n as f64 + part));
        match self.scheme {
            TimeScheme::BackwardEuler => vec![(end, 0.0)],
            TimeScheme::Rannacher if n < SMOOTHED_STEPS => vec![(middle, 0.0), (end, 0.0)],
            _ => vec![(end, 0.5)],
        }
    }
}

/// The solution at one time.
#[derive(Clone)]
pub(crate) struct Level {
    pub tau: f64,
    pub values: Vec<f64>,
    /// The share of the solve that led here which was taken at the level before.
    pub explicit: f64,
    /// Empty at the start, where backward Euler has no use for it.
    load: Vec<f64>,
    /// Splitting's estimate of the force with which the obstacle holds the solution up.
    multiplier: Vec<f64>,
}

enum StepSolver {
    /// For a European, or for an American by Ikonen and Toivanen's splitting.
    Linear(Box<Lu>),
    Complementarity(Box<dyn LcpSolver>),
}

pub(crate) struct Implicit {
    pub mass: Csr,
    pub stiffness: Csr,
    pub obstacle: Option<Vec<f64>>,
    schedule: Schedule,
    method: StepSolver,
    /// The last three at most, oldest first.
    levels: Vec<Level>,
    pub steps_taken: usize,
    pub lcp_iterations: usize,
}

impl Implicit {
    /// Factors the step's matrix. `exercise` is an American's obstacle and the method for it.
    pub fn new(
        [mass, stiffness]: [Csr; 2],
        initial: Vec<f64>,
        exercise: Option<(Vec<f64>, LcpMethod)>,
        schedule: Schedule,
        settings: &Settings,
        budget: &Budget,
    ) -> Result<Self> {
        let length = if schedule.steps == 0 { 0.0 } else { schedule.implicit_length() };
        let matrix = Csr::combination((1.0, &mass), (length, &stiffness));
        if !matrix.parts().2.iter().all(|entry| entry.is_finite()) {
            return Err(Error::Unsupported("the matrices overflow on this mesh with these parameters".into()));
        }
        let (obstacle, lcp) = exercise.unzip();
        let method = match lcp {
            None | Some(LcpMethod::Splitting) => StepSolver::Linear(Box::new(Lu::new(&matrix, budget)?)),
            Some(lcp) => StepSolver::Complementarity(lcp::prepare(lcp, matrix, settings, budget)?),
        };
        let multiplier = vec![0.0; obstacle.as_ref().map_or(0, Vec::len)];
        let levels = vec![Level { tau: 0.0, values: initial, explicit: 0.0, load: Vec::new(), multiplier }];
        Ok(Self { mass, stiffness, obstacle, schedule, method, levels, steps_taken: 0, lcp_iterations: 0 })
    }

    /// The newest levels, oldest first: one before the first step, and three at most.
    pub fn levels(&self) -> &[Level] {
        &self.levels
    }

    pub fn current(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }

    /// The factors on [`Self::levels`] that give the derivative in tau at the newest.
    pub fn derivative_factors(&self) -> Vec<f64> {
        let (now, earlier) = (self.current().tau, &self.levels[..self.levels.len() - 1]);
        let lagrange_slope = |own: &Level| {
            let others = earlier.iter().filter(|other| other.tau != own.tau);
            others.map(|other| (now - other.tau) / (own.tau - other.tau)).product::<f64>() / (own.tau - now)
        };
        let mut factors: Vec<f64> = earlier.iter().map(lagrange_slope).collect();
        factors.push(-factors.iter().sum::<f64>());
        factors
    }

    /// Takes a step, if `accept` accepts its result. A failure leaves the solution as it was.
    ///
    /// `load` gives the right-hand side at a time, and is passed the mass matrix.
    pub fn step(
        &mut self,
        load: impl Fn(f64, &Csr) -> Result<Vec<f64>>,
        accept: impl Fn(&Level) -> Result<()>,
        budget: &Budget,
    ) -> Result<()> {
        let (known, mut iterations) = (self.levels.len(), 0);
        let stages = self.schedule.stages(self.steps_taken).into_iter().try_for_each(|(tau, explicit)| {
            if explicit > 0.0 && self.current().load.is_empty() {
                self.levels[known - 1].load = load(self.current().tau, &self.mass)?;
            }
            let (values, multiplier) = (self.guess(tau), self.current().multiplier.clone());
            let mut level = Level { tau, values, explicit, load: load(tau, &self.mass)?, multiplier };
            iterations += self.solve(&mut level, budget)?;
            accept(&level).map(|()| self.levels.push(level))
        });
        stages.inspect_err(|_| self.levels.truncate(known))?;
        self.levels.drain(..self.levels.len().saturating_sub(3));
        self.steps_taken += 1;
        self.lcp_iterations += iterations;
        Ok(())
    }

    /// The line through the last two levels.
    fn guess(&self, tau: f64) -> Vec<f64> {
        let [.., before, now] = &self.levels[..] else { return self.current().values.clone() };
        let reach = (tau - now.tau) / (now.tau - before.tau);
        now.values.iter().zip(&before.values).map(|(now, before)| now + reach * (now - before)).collect()
    }

    /// Finds the values of the level after the current one, and returns the LCP iterations that this took.
    fn solve(&mut self, next: &mut Level, budget: &Budget) -> Result<usize> {
        let (now, implicit) = (self.current(), self.schedule.implicit_length());
        let length = implicit / (1.0 - next.explicit);
        let mut rhs: Vec<f64> = next.load.iter().map(|load| implicit * load).collect();
        self.mass.add_product(1.0, &now.values, &mut rhs);
        if next.explicit > 0.0 {
            rhs.iter_mut().zip(&now.load).for_each(|(sum, load)| *sum += (length - implicit) * load);
            self.stiffness.add_product(implicit - length, &now.values, &mut rhs);
        }
        let obstacle = self.obstacle.as_deref().unwrap_or_default();
        match &mut self.method {
            StepSolver::Complementarity(solver) => solver.solve(&rhs, obstacle, &mut next.values, budget)?.converged(),
            StepSolver::Linear(factors) => {
                if !obstacle.is_empty() {
                    self.mass.add_product(length, &next.multiplier, &mut rhs);
                }
                factors.solve(&mut rhs)?;
                for ((u, multiplier), floor) in rhs.iter_mut().zip(&mut next.multiplier).zip(obstacle) {
                    let unforced = *u - length * *multiplier;
                    *u = unforced.max(*floor);
                    *multiplier = (*u - unforced) / length;
                }
                next.values = rhs;
                Ok(0)
            }
        }
    }
}
