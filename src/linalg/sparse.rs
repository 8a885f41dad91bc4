//! Square matrices in compressed sparse rows, on sprs.

use crate::support::{check, try_filled};
use crate::{Error, Result};

/// The bytes that one stored entry takes: its value and its column.
pub const ENTRY_BYTES: f64 = (size_of::<f64>() + size_of::<usize>()) as f64;

/// A square matrix whose columns ascend within each row.
#[derive(Clone, Debug)]
pub struct Csr(sprs::CsMat<f64>);

/// A square matrix in compressed sparse rows, from zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SparseMatrix<'a> {
    /// Where each row starts among the entries, and last their number.
    pub row_start: &'a [usize],
    /// Each entry's column.
    pub column: &'a [usize],
    /// Each entry's value.
    pub value: &'a [f64],
}

impl Csr {
    pub fn view(&self) -> SparseMatrix<'_> {
        let (row_start, column, value) = self.parts();
        SparseMatrix { row_start, column, value }
    }

    /// Takes arrays that are known to be well formed.
    pub fn new(row_start: Vec<usize>, column: Vec<usize>, value: Vec<f64>) -> Self {
        let n = row_start.len() - 1;
        Self(sprs::CsMat::new((n, n), row_start, column, value))
    }

    pub fn from_diagonal(diagonal: Vec<f64>) -> Self {
        Self::new((0..=diagonal.len()).collect(), (0..diagonal.len()).collect(), diagonal)
    }

    /// Checks a host's row offsets, and returns the number of entries that they promise.
    pub fn check_row_start(row_start: &[usize]) -> Result<usize> {
        if row_start[0] != 0 {
            return Err(Error::invalid("row_start[0]", row_start[0], "0"));
        }
        let n = row_start.len() - 1;
        for (i, ends) in row_start.windows(2).enumerate() {
            if ends[1] < ends[0] || ends[1] - ends[0] > n {
                let allowed = format!("from row_start[{i}], which is {}, to n = {n} more than that", ends[0]);
                return Err(Error::invalid(format_args!("row_start[{}]", i + 1), ends[1], &allowed));
            }
        }
        Ok(row_start[n])
    }

    /// Checks and copies a host's entries, after [`Self::check_row_start`]. A row's columns may come in any order.
    pub fn from_host(row_start: &[usize], column: &[usize], value: &[f64]) -> Result<Self> {
        let n = row_start.len() - 1;
        let (mut sorted_column, mut sorted_value) = (try_filled(0, column.len())?, try_filled(0.0, column.len())?);
        let mut entries = Vec::new();
        for ends in row_start.windows(2) {
            entries.clear();
            entries.extend(ends[0]..ends[1]);
            entries.sort_by_key(|&k| column[k]);
            for (place, &k) in (ends[0]..).zip(&entries) {
                if column[k] >= n || (place > ends[0] && sorted_column[place - 1] == column[k]) {
                    let allowed = format!("below n, which is {n}, and appear once in its row");
                    return Err(Error::invalid(format_args!("column[{k}]"), column[k], &allowed));
                }
                sorted_column[place] = column[k];
                sorted_value[place] = check::finite(format_args!("value[{k}]"), value[k])?;
            }
        }
        Ok(Self::new(row_start.to_vec(), sorted_column, sorted_value))
    }

    /// Zeros in square blocks of side `block`. Block row i holds the block columns `pattern[i]`, which ascend.
    pub fn from_blocks(pattern: &[Vec<usize>], block: usize) -> Result<Self> {
        let entries = pattern.iter().map(Vec::len).sum::<usize>() * block * block;
        let (mut row_start, mut column) = (vec![0], try_filled(0, entries)?);
        let mut end = 0;
        for blocks in pattern.iter().flat_map(|blocks| std::iter::repeat_n(blocks, block)) {
            for j in blocks.iter().flat_map(|first| first * block..(first + 1) * block) {
                column[end] = j;
                end += 1;
            }
            row_start.push(end);
        }
        Ok(Self::new(row_start, column, try_filled(0.0, entries)?))
    }

    /// Adds `values`, a square block of side `block` stored by rows, at a block of the pattern.
    pub fn add_block(&mut self, [row, column]: [usize; 2], block: usize, values: &[f64]) {
        for (i, values) in (row * block..).zip(values.chunks(block)) {
            let first = self.0.nnz_index(i, column * block).expect("the block is in the pattern").0;
            self.0.data_mut()[first..].iter_mut().zip(values).for_each(|(entry, value)| *entry += value);
        }
    }

    pub fn size(&self) -> usize {
        self.0.rows()
    }

    pub fn entries(&self) -> usize {
        self.0.nnz()
    }

    /// The row offsets, the columns and the values.
    pub fn parts(&self) -> (&[usize], &[usize], &[f64]) {
        (self.0.indptr().into_raw_storage(), self.0.indices(), self.0.data())
    }

    /// The (column, value) pairs of a row.
    pub fn row(&self, i: usize) -> impl Iterator<Item = (usize, f64)> {
        let (row_start, column, value) = self.parts();
        let range = row_start[i]..row_start[i + 1];
        column[range.clone()].iter().copied().zip(value[range].iter().copied())
    }

    /// Row `i` times `u`.
    pub fn row_times(&self, i: usize, u: &[f64]) -> f64 {
        self.row(i).map(|(j, value)| value * u[j]).sum()
    }

    /// Adds `factor` times this matrix times `u` to `sum`.
    pub fn add_product(&self, factor: f64, u: &[f64], sum: &mut [f64]) {
        sum.iter_mut().enumerate().for_each(|(i, sum)| *sum += factor * self.row_times(i, u));
    }

    pub fn diagonal(&self) -> Vec<f64> {
        (0..self.size()).map(|i| self.0.get(i, i).copied().unwrap_or(0.0)).collect()
    }

    pub fn transposed(&self) -> Self {
        Self(self.0.transpose_view().to_other_storage())
    }

    /// The sum of two matrices, each times its factor.
    pub fn combination((a, first): (f64, &Self), (b, second): (f64, &Self)) -> Self {
        Self(sprs::binop::csmat_binop(first.0.view(), second.0.view(), |x, y| a * x + b * y))
    }

    /// The rows and columns in `kept`, in that order, with entry (i, j) multiplied by `scale[i] * scale[j]`.
    pub fn scaled_part(&self, kept: &[usize], scale: &[f64]) -> Result<Self> {
        let mut place = try_filled(None, self.size())?;
        kept.iter().enumerate().for_each(|(new, &old)| place[old] = Some(new));
        let (mut column, mut value) = (try_filled(0, self.entries())?, try_filled(0.0, self.entries())?);
        let (mut row_start, mut row, mut end) = (vec![0], Vec::new(), 0);
        for &i in kept {
            row.extend(self.row(i).filter_map(|(j, entry)| Some((place[j]?, scale[i] * entry * scale[j]))));
            row.sort_unstable_by_key(|&(j, _)| j);
            for entry in row.drain(..) {
                (column[end], value[end]) = entry;
                end += 1;
            }
            row_start.push(end);
        }
        column.truncate(end);
        value.truncate(end);
        Ok(Self::new(row_start, column, value))
    }
}
