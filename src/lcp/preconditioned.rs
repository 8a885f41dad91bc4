//! PSOR under the norm preconditioner Bs = (B + B') / 2, as the paper prints it.
//!
//! Each variant projects in its transformed variables or tests its transformed residual, so each solves a problem
//! near the original one but not the same. They agree with it only while no constraint is active.

use super::LcpSolver;
use super::psor::Psor;
use crate::input::LcpMethod;
use crate::linalg::factor::{Dense, Lu, is_positive_definite};
use crate::linalg::sparse::Csr;
use crate::support::{Budget, check, limits};
use crate::{Error, Outcome, Result, Settings};

/// Where the preconditioner stands.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placement {
    /// Bs^-1 B u >= Bs^-1 rhs, with u >= obstacle.
    Left,
    /// B Bs^-1 y >= rhs, with y = Bs u >= Bs obstacle.
    Right,
    /// Bs^(-1/2) B Bs^(-1/2) y >= Bs^(-1/2) rhs, with y = Bs^(1/2) u >= Bs^(1/2) obstacle.
    TwoSided,
}

impl Placement {
    pub fn of(method: LcpMethod) -> Option<Self> {
        match method {
            LcpMethod::PsorLeft => Some(Self::Left),
            LcpMethod::PsorRight => Some(Self::Right),
            LcpMethod::PsorTwoSided => Some(Self::TwoSided),
            _ => None,
        }
    }

    pub fn admit(self, unknowns: usize, budget: &Budget) -> Result<()> {
        check::count("the number of unknowns under a dense preconditioner", unknowns, limits::DENSE_UNKNOWNS)?;
        // The two-sided variant holds the root, and its products with B on one side and on both.
        let matrices = if self == Self::TwoSided { 3.0 } else { 1.0 };
        budget.admit("the dense preconditioner", matrices * 8.0 * (unknowns as f64).powi(2))
    }
}

/// Bs^-1, or Bs^(-1/2) for the two-sided variant.
enum Inverse {
    Whole(Box<Lu>),
    Root(Dense),
}

impl Inverse {
    fn times(&self, u: &[f64]) -> Result<Vec<f64>> {
        match self {
            Self::Root(root) => Ok(root.times(u)),
            Self::Whole(lu) => {
                let mut solution = u.to_vec();
                lu.solve(&mut solution).map(|()| solution)
            }
        }
    }
}

pub(super) struct Preconditioned {
    placement: Placement,
    symmetric: Csr,
    inverse: Inverse,
    psor: Psor<Dense>,
}

impl Preconditioned {
    pub fn new(
        placement: Placement,
        matrix: &Csr,
        tolerance: f64,
        settings: &Settings,
        budget: &Budget,
    ) -> Result<Self> {
        let (n, transpose) = (matrix.size(), matrix.transposed());
        let symmetric = Csr::combination((0.5, matrix), (0.5, &transpose));
        if !is_positive_definite(&symmetric)? {
            let reason = "the matrix's symmetric part must be positive definite to precondition it";
            return Err(Error::InvalidArgument(reason.into()));
        }
        let (inverse, transformed) = if placement == Placement::TwoSided {
            let root = Dense::inverse_root(&symmetric, budget)?;
            // The root R is symmetric, so this is (B R)'.
            let half_way = Dense::from_rows(n, |i, row| {
                matrix.add_product(1.0, root.row(i), row);
                budget.poll()
            })?;
            let transformed = root.times_transpose(&half_way, budget)?;
            (Inverse::Root(root), transformed)
        } else {
            // Row i of C Bs^-1 is Bs^-1 times row i of C, and Bs^-1 B = (B' Bs^-1)'.
            let (lu, left) = (Lu::new(&symmetric, budget)?, placement == Placement::Left);
            let product = Dense::from_rows(n, |i, row| {
                if left { &transpose } else { matrix }.row(i).for_each(|(j, value)| row[j] = value);
                budget.poll().and_then(|()| lu.solve(row))
            })?;
            (Inverse::Whole(Box::new(lu)), if left { product.transposed() } else { product })
        };
        let unit = |diagonal: f64| match placement {
            Placement::Left => 1.0,
            Placement::Right => diagonal,
            Placement::TwoSided => diagonal.sqrt(),
        };
        let units = symmetric.diagonal().into_iter().map(unit).collect();
        let psor = Psor::new(transformed, units, tolerance, settings, budget)?;
        if !psor.diagonal.iter().all(|&diagonal| diagonal > 0.0) {
            return Err(Error::NotConverged("PSOR cannot start: the preconditioned diagonal is not positive".into()));
        }
        Ok(Self { placement, symmetric, inverse, psor })
    }

    /// The variables y in which PSOR runs.
    fn transformed(&self, u: &[f64]) -> Vec<f64> {
        if self.placement == Placement::Left {
            return u.to_vec();
        }
        let mut y = vec![0.0; u.len()];
        self.symmetric.add_product(1.0, u, &mut y);
        if let Inverse::Root(root) = &self.inverse { root.times(&y) } else { y }
    }
}

impl LcpSolver for Preconditioned {
    fn solve(&mut self, rhs: &[f64], obstacle: &[f64], u: &mut [f64], budget: &Budget) -> Result<Outcome<usize>> {
        let rhs = if self.placement == Placement::Right { rhs.to_vec() } else { self.inverse.times(rhs)? };
        let (floor, mut y) = (self.transformed(obstacle), self.transformed(u));
        let outcome = self.psor.solve(&rhs, &floor, &mut y, budget)?;
        u.copy_from_slice(&if self.placement == Placement::Left { y } else { self.inverse.times(&y)? });
        Ok(outcome)
    }
}
