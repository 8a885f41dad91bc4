//! Projected successive over-relaxation.

use super::LcpSolver;
use crate::linalg::factor::Dense;
use crate::linalg::sparse::Csr;
use crate::support::Budget;
use crate::{Outcome, Result, Settings};

/// The default `lcp_max_iterations`: enough for fine meshes, and few enough to give up in seconds.
const MAX_SWEEPS: usize = 20_000;
/// Double steps of the power iteration. More sharpen omega, and each costs two sweeps.
const POWER_STEPS: usize = 50;
/// Sweeps over which the rate of convergence is averaged. Fewer stop sooner, and are fooled by oscillation.
const RATE_WINDOW: usize = 10;
/// A sweep that changes this many times more than the first one did is diverging.
const DIVERGENCE: f64 = 1e6;
/// Sweeps without a new smallest change, after which the iteration is taken to cycle.
const STALL: usize = 500;
/// The library stops lowering its omega here, since sweeps grow as its inverse.
const LEAST_OMEGA: f64 = 0.1;
/// A change this small is rounding, whatever the rate seems to be.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// A matrix that is read row by row.
pub(super) trait Rows: Send + Sync {
    fn row_times(&self, i: usize, u: &[f64]) -> f64;
    fn diagonal_entry(&self, i: usize) -> f64;
}

impl Rows for Csr {
    fn row_times(&self, i: usize, u: &[f64]) -> f64 {
        self.row_times(i, u)
    }

    fn diagonal_entry(&self, i: usize) -> f64 {
        self.row(i).find(|&(j, _)| j == i).map_or(0.0, |(_, value)| value)
    }
}

impl Rows for Dense {
    fn row_times(&self, i: usize, u: &[f64]) -> f64 {
        self.row_times(i, u)
    }

    fn diagonal_entry(&self, i: usize) -> f64 {
        self.row(i)[i]
    }
}

pub(super) struct Psor<M> {
    pub matrix: M,
    pub diagonal: Vec<f64>,
    /// The size of each unknown below which the tolerance is absolute; above, it is relative.
    units: Vec<f64>,
    pub omega: f64,
    omega_is_ours: bool,
    tolerance: f64,
    max_sweeps: usize,
}

enum Stop {
    Converged,
    Diverged,
    OutOfSweeps,
}

impl<M: Rows> Psor<M> {
    /// PSOR with the host's omega, or else with 2 / (1 + sqrt(1 - rho^2)) for the Jacobi spectral radius rho.
    pub fn new(matrix: M, units: Vec<f64>, tolerance: f64, settings: &Settings, budget: &Budget) -> Result<Self> {
        let mut psor = Self::gauss_seidel(matrix, units, tolerance);
        psor.max_sweeps = settings.lcp_max_iterations.unwrap_or(MAX_SWEEPS);
        psor.omega_is_ours = settings.omega.is_none();
        psor.omega = match settings.omega {
            Some(omega) => omega,
            // The formula has no value where Jacobi's iteration diverges.
            None => Some(psor.jacobi_radius(budget)?)
                .filter(|&radius| radius < 1.0)
                .map_or(1.0, |radius| 2.0 / (1.0 + (1.0 - radius * radius).sqrt())),
        };
        Ok(psor)
    }

    pub fn gauss_seidel(matrix: M, units: Vec<f64>, tolerance: f64) -> Self {
        let diagonal = (0..units.len()).map(|i| matrix.diagonal_entry(i)).collect();
        Self { matrix, diagonal, units, omega: 1.0, omega_is_ours: false, tolerance, max_sweeps: MAX_SWEEPS }
    }

    /// The spectral radius of D^-1 (B - D), by power iteration on its square: its eigenvalues often come in pairs.
    fn jacobi_radius(&self, budget: &Budget) -> Result<f64> {
        let jacobi = |u: &[f64]| -> Vec<f64> {
            (0..u.len()).map(|i| self.matrix.row_times(i, u) / self.diagonal[i] - u[i]).collect()
        };
        let norm = |u: &[f64]| u.iter().zip(&self.diagonal).map(|(u, d)| d.abs() * u * u).sum::<f64>().sqrt();
        // The slowest mode is usually smooth; the ripple keeps the start from missing it when it is not.
        let mut u: Vec<f64> = (0..self.diagonal.len()).map(|i| 1.0 + 0.5 * (i as f64).sin()).collect();
        let mut growth = 0.0;
        for _ in 0..POWER_STEPS {
            budget.poll()?;
            let next = jacobi(&jacobi(&u));
            growth = norm(&next) / norm(&u);
            if !growth.is_normal() {
                break;
            }
            u = next.iter().map(|value| value / growth).collect();
        }
        Ok(growth.sqrt())
    }

    /// The size against which an error in unknown `i`, whose value is `value`, is measured.
    pub fn size(&self, i: usize, value: f64) -> f64 {
        self.units[i].max(value.abs())
    }

    /// One pass over the rows. Returns the largest change, which is infinite after an overflow.
    pub fn sweep(&self, rhs: &[f64], obstacle: &[f64], u: &mut [f64]) -> f64 {
        let mut largest = 0.0_f64;
        for i in 0..u.len() {
            let relaxed = u[i] + self.omega * (rhs[i] - self.matrix.row_times(i, u)) / self.diagonal[i];
            if !relaxed.is_finite() {
                return f64::INFINITY;
            }
            let projected = relaxed.max(obstacle[i]);
            largest = largest.max((projected - u[i]).abs() / self.size(i, projected));
            u[i] = projected;
        }
        largest
    }

    /// Sweeps until the distance to the solution, judged by the rate of convergence, is within the tolerance.
    fn iterate(
        &self,
        rhs: &[f64],
        obstacle: &[f64],
        u: &mut [f64],
        sweeps: &mut usize,
        budget: &Budget,
    ) -> Result<Stop> {
        let magnitude = |u: &[f64]| u.iter().zip(&self.units).fold(1.0_f64, |most, (u, unit)| most.max(u.abs() / unit));
        let (mut recent, mut first_magnitude) = (std::collections::VecDeque::new(), None);
        let (mut least, mut least_at) = (f64::INFINITY, *sweeps);
        while *sweeps < self.max_sweeps {
            budget.poll()?;
            let change = self.sweep(rhs, obstacle, u);
            *sweeps += 1;
            let rate = recent.front().map_or(1.0, |oldest: &f64| (change / oldest).powf(1.0 / recent.len() as f64));
            if change <= ROUNDING || change <= self.tolerance * (1.0 - rate) {
                return Ok(Stop::Converged);
            }
            if change < least {
                (least, least_at) = (change, *sweeps);
            }
            let grown = magnitude(u) > DIVERGENCE * *first_magnitude.get_or_insert_with(|| magnitude(u));
            if change.is_infinite() || grown || *sweeps > least_at + STALL.max(u.len()) {
                return Ok(Stop::Diverged);
            }
            if recent.len() == RATE_WINDOW {
                recent.pop_front();
            }
            recent.push_back(change);
        }
        Ok(Stop::OutOfSweeps)
    }
}

impl<M: Rows> LcpSolver for Psor<M> {
    fn solve(&mut self, rhs: &[f64], obstacle: &[f64], u: &mut [f64], budget: &Budget) -> Result<Outcome<usize>> {
        let (guess, mut sweeps) = (u.to_vec(), 0);
        loop {
            let failure = match self.iterate(rhs, obstacle, u, &mut sweeps, budget)? {
                Stop::Converged => return Ok(Outcome::Converged(sweeps)),
                Stop::OutOfSweeps => {
                    format!("did not reach the lcp_tolerance of {:?} in {sweeps} sweeps", self.tolerance)
                }
                Stop::Diverged => {
                    u.copy_from_slice(&guess);
                    // The formula for omega assumes a symmetric matrix. Strong convection needs less, even below 1.
                    if self.omega_is_ours && self.omega > LEAST_OMEGA {
                        self.omega = if self.omega > 1.0 { 1.0 } else { self.omega / 2.0 };
                        continue;
                    }
                    "diverges or stalls on this matrix; the lcp method active_set may not".into()
                }
            };
            return Ok(Outcome::NotConverged(sweeps, format!("PSOR with omega = {:.4} {failure}", self.omega)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn omega_is_youngs_optimum_for_the_laplacian() {
        let n = 12_usize;
        let entry = |i: usize, j: usize| [2.0, -1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0);
        let matrix = Dense::from_rows(n, |i, row| {
            row.iter_mut().enumerate().for_each(|(j, value)| *value = entry(i, j));
            Ok(())
        });
        let settings = Settings::default();
        let psor = Psor::new(matrix.unwrap(), vec![1.0; n], 1e-9, &settings, &settings.budget()).unwrap();
        let optimum = 2.0 / (1.0 + (std::f64::consts::PI / (n + 1) as f64).sin());
        assert!((psor.omega - optimum).abs() < 1e-6, "{} against {optimum}", psor.omega);
    }
}
