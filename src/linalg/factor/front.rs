//! A frontal matrix: the dense part of a sparse matrix in which some unknowns are eliminated.

use std::ops::Range;

use super::product::Product;
use super::reserve;
use super::structure::Supernode;
use crate::Result;
use crate::linalg::sparse::Csr;
use crate::support::{Budget, try_filled};

/// The least share of its column's largest entry that a pivot may be. More is stabler, and delays more pivots.
const PIVOT_THRESHOLD: f64 = 0.01;
/// The share at which the diagonal is taken without a search, which saves exchanging rows.
const DIAGONAL_THRESHOLD: f64 = 0.1;
/// Pivots that are applied to the rest of the front at once.
const PANEL: usize = 32;

/// How a pivot is chosen.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pivoting {
    /// By its size.
    Threshold,
    /// On the diagonal, if that is positive.
    Positive,
}

/// A square matrix stored by columns, and the equation and the unknown that each row and column stand for.
#[derive(Default)]
pub(super) struct Block {
    pub rows: Vec<usize>,
    pub columns: Vec<usize>,
    pub values: Vec<f64>,
}

/// The front of one supernode after another. Its leading rows and columns are complete, and may hold pivots.
pub(super) struct Front {
    pub block: Block,
    complete: usize,
    /// Where each equation and each unknown stand in the block, as it was assembled.
    row_place: Vec<usize>,
    column_place: Vec<usize>,
    /// The rows of U of one panel.
    upper: Vec<f64>,
}

impl Front {
    pub fn new(unknowns: usize) -> Result<Self> {
        let (row_place, column_place) = (try_filled(0, unknowns)?, try_filled(0, unknowns)?);
        Ok(Self { block: Block::default(), complete: 0, row_place, column_place, upper: Vec::new() })
    }

    pub fn size(&self) -> usize {
        self.block.rows.len()
    }

    /// Lists the rows and columns: the supernode's own, those that its children could not eliminate, and its border.
    pub fn lay_out(&mut self, node: &Supernode, remainders: &[Block]) {
        let lay_out = |list: &mut Vec<usize>, place: &mut [usize], of: fn(&Block) -> &[usize]| {
            let delayed = node
                .children
                .iter()
                .flat_map(|&child| of(&remainders[child]).iter().copied().take_while(|&i| i < node.own.start));
            list.clear();
            list.extend(node.own.clone().chain(delayed));
            list.extend(&node.border);
            list.iter().enumerate().for_each(|(at, &i)| place[i] = at);
        };
        lay_out(&mut self.block.rows, &mut self.row_place, |block| &block.rows);
        lay_out(&mut self.block.columns, &mut self.column_place, |block| &block.columns);
        self.complete = self.size() - node.border.len();
    }

    /// Sets the block to the entries of the matrix that lie in the rows or columns `own`, and in none before.
    pub fn load(&mut self, own: Range<usize>, matrix: &Csr, transpose: &Csr) -> Result<()> {
        let (size, values) = (self.size(), &mut self.block.values);
        values.clear();
        reserve(values, size * size)?;
        values.resize(size * size, 0.0);
        self.upper.clear();
        reserve(&mut self.upper, PANEL * size)?;
        for (at, k) in own.enumerate() {
            for (j, value) in matrix.row(k).filter(|&(j, _)| j >= k) {
                values[self.column_place[j] * size + at] = value;
            }
            for (i, value) in transpose.row(k).filter(|&(i, _)| i > k) {
                values[at * size + self.row_place[i]] = value;
            }
        }
        Ok(())
    }

    /// Adds what a child left.
    pub fn add(&mut self, mut remainder: Block) {
        let size = self.size();
        remainder.rows.iter_mut().for_each(|i| *i = self.row_place[*i]);
        for (&j, terms) in remainder.columns.iter().zip(remainder.values.chunks(remainder.rows.len())) {
            let sums = &mut self.block.values[self.column_place[j] * size..][..size];
            remainder.rows.iter().zip(terms).for_each(|(&i, term)| sums[i] += term);
        }
    }

    /// Eliminates the complete columns up to the first that has no pivot, and returns how many that was.
    pub fn eliminate(&mut self, pivoting: Pivoting, budget: &Budget) -> Result<usize> {
        for first in (0..self.complete).step_by(PANEL) {
            budget.poll()?;
            for k in first..self.complete.min(first + PANEL) {
                self.update_column(first..k);
                if !self.pivot(k, pivoting) {
                    self.update_from(k + 1, first..k);
                    return Ok(k);
                }
            }
            let end = self.complete.min(first + PANEL);
            self.update_from(end, first..end);
        }
        Ok(self.complete)
    }

    /// The Schur complement that is left after so many `pivots`.
    pub fn remainder(&self, pivots: usize) -> Result<Block> {
        let (Block { rows, columns, values: all }, size) = (&self.block, self.size());
        let mut values = Vec::new();
        reserve(&mut values, (size - pivots).pow(2))?;
        all.chunks(size).skip(pivots).for_each(|column| values.extend(&column[pivots..]));
        Ok(Block { rows: rows[pivots..].to_vec(), columns: columns[pivots..].to_vec(), values })
    }

    /// Brings a pivot to the diagonal of column `k` and divides the entries below by it, if there is one.
    ///
    /// A column of zeros has one, so that a singular matrix shows in its solutions.
    fn pivot(&mut self, k: usize, pivoting: Pivoting) -> bool {
        let size = self.size();
        let column = &self.block.values[k * size..][..size];
        let largest = column[k..].iter().fold(0.0, |most, entry| if entry.abs() > most { entry.abs() } else { most });
        if pivoting == Pivoting::Positive {
            if column[k] <= 0.0 || column[k].is_nan() {
                return false;
            }
        } else if column[k].abs() < DIAGONAL_THRESHOLD * largest {
            let best =
                (k..self.complete).fold(k, |best, i| if column[i].abs() > column[best].abs() { i } else { best });
            if column[best].abs() < PIVOT_THRESHOLD * largest {
                return false;
            }
            self.block.rows.swap(k, best);
            self.block.values.chunks_mut(size).for_each(|column| column.swap(k, best));
        }
        let column = &mut self.block.values[k * size..][k..size];
        let inverse = column[0].recip();
        column[1..].iter_mut().for_each(|entry| *entry *= inverse);
        true
    }

    /// Applies the `pivots` to the column that follows them.
    fn update_column(&mut self, pivots: Range<usize>) {
        let (size, first, terms) = (self.size(), pivots.start, pivots.len());
        let (lower, column) = self.block.values[first * size + first..].split_at_mut(terms * size);
        let (upper, rest) = column.split_at_mut(terms);
        for k in 0..terms {
            let (known, multipliers) = (upper[k], &lower[k * size..][k + 1..terms]);
            upper[k + 1..].iter_mut().zip(multipliers).for_each(|(entry, multiplier)| *entry -= multiplier * known);
        }
        let (a, b) = ((&lower[terms..], size), (&*upper, [1, 0]));
        Product { rows: size - pivots.end, columns: 1, terms, a, b, c: (rest, 0) }.subtract();
    }

    /// Applies the `pivots` to every column from `start` on: U12 = L11^-1 A12, and A22 -= L21 U12.
    fn update_from(&mut self, start: usize, pivots: Range<usize>) {
        let (size, first, terms) = (self.size(), pivots.start, pivots.len());
        let width = size - start;
        if width == 0 {
            return;
        }
        let (lower, rest) = self.block.values.split_at_mut(start * size);
        let lower = &lower[first * size..];
        self.upper.clear();
        for (k, i) in pivots.clone().enumerate() {
            self.upper.extend(rest.chunks_exact(size).map(|column| column[i]));
            let (above, row) = self.upper.split_at_mut(k * width);
            let (a, b) = ((&*above, width), (&lower[i..], [size, 0]));
            Product { rows: width, columns: 1, terms: k, a, b, c: (row, 0) }.subtract();
            rest.chunks_exact_mut(size).zip(row).for_each(|(column, entry)| column[i] = *entry);
        }
        let (a, b) = ((&lower[pivots.end..], size), (&self.upper[..], [width, 1]));
        Product { rows: size - pivots.end, columns: width, terms, a, b, c: (&mut rest[pivots.end..], size) }.subtract();
    }
}
