//! The primal-dual active-set method: guess which unknowns rest on the obstacle, solve exactly for the others,
//! and move those that break an inequality.

use super::LcpSolver;
use super::psor::Psor;
use crate::linalg::factor::{Lu, elimination_order};
use crate::linalg::sparse::Csr;
use crate::support::Budget;
use crate::{Outcome, Result, Settings};

/// The default `lcp_max_iterations`. A good guess needs two or three, and each is a factorisation.
const MAX_ITERATIONS: usize = 1000;
/// Gauss-Seidel sweeps before a factorisation, over the root of the size. They settle the edge of the set, and on a
/// plane mesh cost about half of one factorisation.
const SWEEPS_PER_ROOT: f64 = 0.6;
/// Iterations after which the guess is taken to be far off. Sooner wastes a path on guesses that were nearly right.
const NEAR: usize = 6;
/// The factor between penalties on the path. With more, one Newton step for each falls behind.
const PATH_RATIO: f64 = 3.0;
/// Iterations that may fail to lower the number of broken inequalities before they are moved one at a time.
const PATIENCE: usize = 10;
/// The share of the tolerance allowed to a negative multiplier, whose effect a stiff matrix magnifies.
const MULTIPLIER_SHARE: f64 = 1e-3;

pub(super) struct ActiveSet {
    smoother: Psor<Csr>,
    order: Vec<usize>,
    /// The last set of held unknowns, and the factors for the rest. Successive steps often share them.
    factored: Option<(Vec<bool>, Lu)>,
    tolerance: f64,
    max_iterations: usize,
}

impl ActiveSet {
    pub fn new(matrix: Csr, tolerance: f64, settings: &Settings) -> Result<Self> {
        let (order, units) = (elimination_order(&matrix)?, vec![1.0; matrix.size()]);
        let max_iterations = settings.lcp_max_iterations.unwrap_or(MAX_ITERATIONS);
        let smoother = Psor::gauss_seidel(matrix, units, tolerance);
        Ok(Self { smoother, order, factored: None, tolerance, max_iterations })
    }

    /// The multiplier (B u - rhs) of row `i`, as a share of the unknown's size.
    fn multiplier(&self, i: usize, rhs: &[f64], u: &[f64]) -> f64 {
        let Psor { matrix, diagonal, .. } = &self.smoother;
        (matrix.row_times(i, u) - rhs[i]) / (diagonal[i] * self.smoother.size(i, u[i]))
    }

    /// The unknowns that rest on the obstacle after some sweeps from `u`, unless the sweeps diverge.
    fn predict(&self, rhs: &[f64], obstacle: &[f64], u: &[f64], budget: &Budget) -> Result<Option<Vec<bool>>> {
        let mut swept: Vec<f64> = u.iter().zip(obstacle).map(|(u, floor)| u.max(*floor)).collect();
        let first = self.smoother.sweep(rhs, obstacle, &mut swept);
        let mut change = first;
        for _ in 1..(SWEEPS_PER_ROOT * (u.len() as f64).sqrt()) as usize {
            if change <= MULTIPLIER_SHARE * self.tolerance || change > 2.0 * first {
                break;
            }
            budget.poll()?;
            change = self.smoother.sweep(rhs, obstacle, &mut swept);
        }
        let converging = change.is_finite() && change <= first;
        Ok(converging.then(|| self.resting(rhs, obstacle, &swept)))
    }

    fn resting(&self, rhs: &[f64], obstacle: &[f64], u: &[f64]) -> Vec<bool> {
        (0..u.len()).map(|i| u[i] <= obstacle[i] && self.multiplier(i, rhs, u) > 0.0).collect()
    }

    /// Puts the `held` unknowns on the obstacle, and solves the other rows as equations.
    fn solve_with(&mut self, held: &[bool], rhs: &[f64], obstacle: &[f64], budget: &Budget) -> Result<Vec<f64>> {
        let matrix = &self.smoother.matrix;
        let kept = self.factored.take().filter(|(factored, _)| factored == held);
        let (_, lu) = self.factored.insert(match kept {
            Some(kept) => kept,
            None => {
                let free = self.order.iter().copied().filter(|&i| !held[i]).collect();
                (held.to_vec(), Lu::of_part(matrix, free, budget)?)
            }
        });
        let fixed: Vec<f64> = obstacle.iter().zip(held).map(|(&floor, &held)| if held { floor } else { 0.0 }).collect();
        let entry = |i| if held[i] { obstacle[i] } else { rhs[i] - matrix.row_times(i, &fixed) };
        let mut u: Vec<f64> = (0..held.len()).map(entry).collect();
        lu.solve(&mut u).map(|()| u)
    }

    /// The penalties of the path, as shares of the diagonal: from the matrix's softest mode up to 1.
    fn penalties(&self, budget: &Budget) -> Result<Vec<f64>> {
        let mut response = self.smoother.diagonal.clone();
        let solved = Lu::of_part(&self.smoother.matrix, self.order.clone(), budget)?.solve(&mut response);
        let softest = solved.map_or(0.0, |()| response.iter().fold(1.0_f64, |most, r| most.max(r.abs())).recip());
        let growing = std::iter::successors(Some(softest.max(f64::EPSILON)), |penalty| Some(penalty * PATH_RATIO));
        Ok(growing.take_while(|&penalty| penalty < 1.0).collect())
    }

    /// A Newton step on which the `held` unknowns are only pulled towards the obstacle. Returns those left below it.
    ///
    /// An exact step moves the edge of the set by one node. This one moves it by about 1 / sqrt(`penalty`) nodes, so a
    /// path of growing penalties (Moreau-Yosida) crosses any mesh in a number of steps that grows as its logarithm.
    fn penalised(
        &self,
        held: &[bool],
        penalty: f64,
        rhs: &[f64],
        obstacle: &[f64],
        budget: &Budget,
    ) -> Result<Vec<bool>> {
        let (Psor { matrix, diagonal, .. }, n) = (&self.smoother, held.len());
        let pull: Vec<f64> = (0..n).map(|i| if held[i] { penalty * diagonal[i] } else { 0.0 }).collect();
        let mut u: Vec<f64> = (0..n).map(|i| rhs[i] + pull[i] * obstacle[i]).collect();
        let stiffened = Csr::combination((1.0, matrix), (1.0, &Csr::from_diagonal(pull)));
        Lu::of_part(&stiffened, self.order.clone(), budget)?.solve(&mut u)?;
        Ok(u.iter().zip(obstacle).map(|(u, floor)| u < floor).collect())
    }
}

impl LcpSolver for ActiveSet {
    fn solve(&mut self, rhs: &[f64], obstacle: &[f64], u: &mut [f64], budget: &Budget) -> Result<Outcome<usize>> {
        let mut held = self.predict(rhs, obstacle, u, budget)?.unwrap_or_else(|| self.resting(rhs, obstacle, u));
        let (mut fewest, mut failures, mut path) = (usize::MAX, 0, Vec::new().into_iter());
        for iteration in 1..=self.max_iterations {
            if iteration == NEAR + 1 {
                self.factored = None;
                (fewest, failures, path) = (usize::MAX, 0, self.penalties(budget)?.into_iter());
            }
            if let Some(penalty) = path.next() {
                held = self.penalised(&held, penalty, rhs, obstacle, budget)?;
                continue;
            }
            u.copy_from_slice(&self.solve_with(&held, rhs, obstacle, budget)?);
            let breaks = |&i: &usize| match held[i] {
                true => self.multiplier(i, rhs, u) < -MULTIPLIER_SHARE * self.tolerance,
                false => obstacle[i] - u[i] > self.tolerance * self.smoother.size(i, u[i]),
            };
            let mut broken: Vec<usize> = (0..u.len()).filter(breaks).collect();
            u.iter_mut().zip(obstacle).for_each(|(u, floor)| *u = u.max(*floor));
            if broken.is_empty() {
                return Ok(Outcome::Converged(iteration));
            }
            (fewest, failures) = if broken.len() < fewest { (broken.len(), 0) } else { (fewest, failures + 1) };
            // Moving them all at once can cycle unless B is an M-matrix. Murty's rule, the first one alone, cannot
            // if the problem has a unique solution (Judice and Pires' safeguard).
            if failures > 2 * PATIENCE {
                broken.truncate(1);
            }
            let predicted = if failures < PATIENCE { self.predict(rhs, obstacle, u, budget)? } else { None };
            match predicted.filter(|predicted| *predicted != held) {
                Some(predicted) => held = predicted,
                None => broken.iter().for_each(|&i| held[i] = !held[i]),
            }
        }
        let reason = format!("the active set did not settle in lcp_max_iterations = {}", self.max_iterations);
        Ok(Outcome::NotConverged(self.max_iterations, reason))
    }
}
