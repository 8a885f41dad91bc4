//! Dense square matrices.

use super::product::{Product, dot};
use crate::Result;
use crate::support::{Budget, try_filled};

/// The rows and columns of a block of a product's second factor, which stays in the cache while the first passes it.
const BLOCK: [usize; 2] = [144, 256];
/// Entries below this are dropped. An inverse decays towards denormals, which cost a hundredfold to multiply.
pub(super) const NEGLIGIBLE: f64 = 1e-100;

/// A square matrix, stored by rows.
pub(crate) struct Dense {
    pub(super) size: usize,
    pub(super) values: Vec<f64>,
}

impl Dense {
    /// The matrix whose row i is written by `fill(i, zeros)`.
    pub fn from_rows(size: usize, mut fill: impl FnMut(usize, &mut [f64]) -> Result<()>) -> Result<Self> {
        let mut values = try_filled(0.0, size * size)?;
        for (i, row) in values.chunks_mut(size).enumerate() {
            fill(i, row)?;
            row.iter_mut().filter(|value| value.abs() < NEGLIGIBLE).for_each(|value| *value = 0.0);
        }
        Ok(Self { size, values })
    }

    pub fn row(&self, i: usize) -> &[f64] {
        &self.values[i * self.size..][..self.size]
    }

    /// Row `i` times `u`.
    pub fn row_times(&self, i: usize, u: &[f64]) -> f64 {
        dot(self.row(i), u)
    }

    pub fn times(&self, u: &[f64]) -> Vec<f64> {
        (0..self.size).map(|i| self.row_times(i, u)).collect()
    }

    pub fn transposed(mut self) -> Self {
        for i in 0..self.size {
            (0..i).for_each(|j| self.values.swap(i * self.size + j, j * self.size + i));
        }
        self
    }

    /// This matrix times the transpose of `other`.
    pub fn times_transpose(&self, other: &Self, budget: &Budget) -> Result<Self> {
        let (n, [height, width]) = (self.size, BLOCK);
        let (mut values, mut block) = (try_filled(0.0, n * n)?, try_filled(0.0, height * width)?);
        // Read by columns, the result is `other` times the transpose of this matrix.
        for first_row in (0..n).step_by(height) {
            for first_term in (0..n).step_by(width) {
                budget.poll()?;
                let (rows, terms) = (height.min(n - first_row), width.min(n - first_term));
                for i in 0..rows {
                    let row = &other.row(first_row + i)[first_term..][..terms];
                    row.iter().enumerate().for_each(|(k, entry)| block[k * height + i] = -entry);
                }
                let (a, b) = ((&block[..], height), (&self.values[first_term..], [1, n]));
                Product { rows, columns: n, terms, a, b, c: (&mut values[first_row..], n) }.subtract();
            }
        }
        Ok(Self { size: n, values })
    }
}
