//! The product of dense matrices, which is where a factorisation spends its time. It allocates nothing.

use pulp::{Arch, Simd, WithSimd};

/// The columns of a tile. With two registers for each, the sums and their operands fill AVX2's sixteen.
const TILE_COLUMNS: usize = 6;

/// C -= A B, where C is `rows` by `columns` and each entry is a sum of `terms` products.
pub(super) struct Product<'a> {
    pub rows: usize,
    pub columns: usize,
    pub terms: usize,
    /// A by columns, and the distance between two of them.
    pub a: (&'a [f64], usize),
    /// B, and the distances between two of its rows and between two of its columns.
    pub b: (&'a [f64], [usize; 2]),
    /// C by columns, and the distance between two of them.
    pub c: (&'a mut [f64], usize),
}

impl WithSimd for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let tiled = self.columns - self.columns % TILE_COLUMNS;
        for column in (0..tiled).step_by(TILE_COLUMNS) {
            self.strip::<S, 2, TILE_COLUMNS>(simd, column);
        }
        for column in tiled..self.columns {
            self.strip::<S, 4, 1>(simd, column);
        }
    }
}

impl Product<'_> {
    pub fn subtract(self) {
        if self.rows > 0 && self.terms > 0 {
            Arch::new().dispatch(self);
        }
    }

    /// Updates `N` columns, in tiles that are `R` registers high for as long as those fit.
    #[inline(always)]
    fn strip<S: Simd, const R: usize, const N: usize>(&mut self, simd: S, column: usize) {
        let (lanes, mut row) = (S::F64_LANES, 0);
        while row + R * lanes <= self.rows {
            self.tile::<S, R, N>(simd, [row, column], lanes);
            row += R * lanes;
        }
        while row < self.rows {
            self.tile::<S, 1, N>(simd, [row, column], lanes.min(self.rows - row));
            row += lanes;
        }
    }

    /// Updates `R` by `N` registers of C, of which the first `used` lanes lie inside it.
    #[inline(always)]
    fn tile<S: Simd, const R: usize, const N: usize>(&mut self, simd: S, [row, column]: [usize; 2], used: usize) {
        let ((a, a_stride), (b, [b_down, b_across])) = (self.a, self.b);
        let mut b_columns = [b; N];
        for (j, b_column) in b_columns.iter_mut().enumerate() {
            *b_column = &b[(column + j) * b_across..][..(self.terms - 1) * b_down + 1];
        }
        let mut sums = [[simd.splat_f64s(0.0); R]; N];
        for term in 0..self.terms {
            let (a_column, mut left) = (&a[term * a_stride + row..][..R * used], [simd.splat_f64s(0.0); R]);
            for (i, left) in left.iter_mut().enumerate() {
                *left = load(simd, &a_column[i * used..][..used]);
            }
            for (sums, b_column) in sums.iter_mut().zip(b_columns) {
                let right = simd.splat_f64s(b_column[term * b_down]);
                for (sum, left) in sums.iter_mut().zip(left) {
                    *sum = simd.mul_add_e_f64s(left, right, *sum);
                }
            }
        }
        for (j, sums) in sums.into_iter().enumerate() {
            let c_column = &mut self.c.0[(column + j) * self.c.1 + row..][..R * used];
            for (i, sum) in sums.into_iter().enumerate() {
                let entries = &mut c_column[i * used..][..used];
                let difference = simd.sub_f64s(load(simd, entries), sum);
                match S::as_mut_simd_f64s(entries) {
                    ([whole], _) => *whole = difference,
                    (_, part) => simd.partial_store_f64s(part, difference),
                }
            }
        }
    }
}

#[inline(always)]
fn load<S: Simd>(simd: S, entries: &[f64]) -> S::f64s {
    match S::as_simd_f64s(entries) {
        ([whole], _) => *whole,
        (_, part) => simd.partial_load_f64s(part),
    }
}

/// The sum of the products of `a` and `b`, which are equally long.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    // Independent partial sums, so that the compiler may use vector instructions.
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| sums[lane] += a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
