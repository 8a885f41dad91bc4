//! The mesh, the solution, the indicators and the matrices, for a host to read.

use super::AssembledEngine;
use crate::engine::{Array, Engine, Matrix};
use crate::linalg::sparse::SparseMatrix;
use crate::{Error, Result};

impl AssembledEngine {
    pub fn export_matrix(&self, matrix: Matrix) -> Result<SparseMatrix<'_>> {
        let stepper = &self.run()?.stepper;
        Ok(if matrix == Matrix::Mass { stepper.mass.view() } else { stepper.stiffness.view() })
    }

    pub fn export(&self, array: Array) -> Result<Vec<f64>> {
        let (run, scale) = (self.run()?, self.problem().contract.scale());
        let (tiling, nodes) = (&run.space.tiling, run.space.nodes());
        let corners = || (0..tiling.cells()).flat_map(|cell| tiling.corners(cell));
        let values: Vec<f64> = match array {
            Array::CornerVariance => corners().map(|[v, _]| v).collect(),
            Array::CornerX => corners().map(|[_, x]| x).collect(),
            Array::NodeVariance => nodes.iter().map(|&[v, _]| v).collect(),
            Array::NodeX => nodes.iter().map(|&[_, x]| x).collect(),
            Array::Solution => {
                let now = run.stepper.current();
                nodes.iter().zip(&now.values).map(|(&[_, x], &w)| scale * self.data.price(now.tau, x, w)).collect()
            }
            Array::Indicator => {
                let squares = run.squared_indicators(&self.data, &self.choices.settings.budget())?;
                squares.into_iter().map(|square| scale * square.sqrt()).collect()
            }
        };
        match values.iter().all(|value| value.is_finite()) {
            true => Ok(values),
            false => Err(Error::Unsupported(format!("the array {array:?} overflows on this mesh"))),
        }
    }
}
