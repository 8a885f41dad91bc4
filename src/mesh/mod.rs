//! Geometry: edges and grading. Coordinates are the variance v and x = log(spot / strike).

mod grading;
mod grid;

pub(crate) use grading::Ruler;
pub(crate) use grid::{Grid, cell_of};

use crate::{Cells, Result};

/// A mesh of a rectangle in the variance and x = log(spot / strike), for a [`Solver`](crate::Solver) in stages.
#[derive(Clone, Debug)]
pub struct Mesh {
    pub(crate) cells: Cells,
    pub(crate) grid: Grid,
}

impl Mesh {
    /// The mesh with these ascending edges, at least two in each direction.
    pub fn from_edges(cells: Cells, variance: &[f64], x: &[f64]) -> Result<Self> {
        Ok(Self { cells, grid: Grid::from_edges(variance, x)? })
    }
}
