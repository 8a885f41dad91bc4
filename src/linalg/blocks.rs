//! Block-tridiagonal matrices of 8 x 8 blocks, applied to many vectors at once.
//!
//! The vectors are stored block by block: a *strip* holds one block of each of them, as one [`Lanes`] apiece.

use std::array::from_fn;
use std::ops::Range;

use super::simd::{Lanes, Register, Stored, Vector, WIDTH};
use crate::Result;
use crate::support::try_filled;

/// An 8 x 8 matrix, by columns.
type Block<L = Lanes> = [L; WIDTH];

const HALF: usize = WIDTH / 2;

#[derive(Clone, Copy, Default)]
struct Row<L = Lanes> {
    before: Block<L>,
    own: Block<L>,
    after: Block<L>,
}

impl Row {
    #[inline(always)]
    fn rounded<L: Stored>(&self) -> Row<L> {
        let mut row = Row::default();
        for k in 0..WIDTH {
            [row.before[k], row.own[k], row.after[k]] =
                [L::rounded(self.before[k]), L::rounded(self.own[k]), L::rounded(self.after[k])];
        }
        row
    }
}

pub struct BlockTridiagonal<L = Lanes> {
    rows: Vec<Row<L>>,
    /// Whether blocks touch only the near half of their neighbours, which halves the cost of the coupling.
    narrow: bool,
}

impl BlockTridiagonal {
    pub fn clear(&mut self) {
        self.rows.fill(Row::default());
    }

    pub fn add(&mut self, row: usize, column: usize, value: f64) {
        let blocks = &mut self.rows[row / WIDTH];
        let (block, far) = match (column / WIDTH).cmp(&(row / WIDTH)) {
            std::cmp::Ordering::Less => (&mut blocks.before, column % WIDTH < HALF || row % WIDTH >= HALF),
            std::cmp::Ordering::Equal => (&mut blocks.own, false),
            std::cmp::Ordering::Greater => (&mut blocks.after, column % WIDTH >= HALF || row % WIDTH < HALF),
        };
        block[column % WIDTH].0[row % WIDTH] += value;
        self.narrow &= !far;
    }

    /// Becomes the transpose of another of its size.
    pub fn set_transposed(&mut self, other: &Self) {
        let flipped = |block: &Block| from_fn(|column| Lanes(from_fn(|row| block[row].0[column])));
        let beside = |k: usize, side: fn(&Row) -> &Block| other.rows.get(k).map(side).map(flipped).unwrap_or_default();
        for (k, row) in self.rows.iter_mut().enumerate() {
            let (before, after) = (beside(k.wrapping_sub(1), |row| &row.after), beside(k + 1, |row| &row.before));
            *row = Row { before, own: flipped(&other.rows[k].own), after };
        }
        self.narrow = other.narrow;
    }

    /// For each of some `matrices` of one size, the product of `left` with that matrix times `right`.
    #[inline(always)]
    pub fn forms<V: Vector, const N: usize>(
        zero: V,
        matrices: &[Self; N],
        left: &[Lanes],
        right: &[Lanes],
    ) -> [f64; N] {
        let (blocks, mut sums) = (matrices[0].rows.len(), [zero; N]);
        let (n, narrow) = (left.len() / blocks, matrices.iter().all(|matrix| matrix.narrow));
        for (k, left) in left.chunks_exact(n).enumerate() {
            let (mut outer, one) = (Row::<Lanes>::default(), zero.register());
            outer_product::<_, 0, WIDTH>(one, 0..WIDTH, left, &right[k * n..], &mut outer.own);
            let (before, after) = (&right[k.saturating_sub(1) * n..], &right[(k + 1) * n..]);
            if narrow {
                outer_product::<_, HALF, HALF>(one, 0..HALF, left, before, &mut outer.before);
                outer_product::<_, 0, HALF>(one, HALF..WIDTH, left, after, &mut outer.after);
            } else {
                outer_product::<_, 0, WIDTH>(one, 0..WIDTH, left, before, &mut outer.before);
                outer_product::<_, 0, WIDTH>(one, 0..WIDTH, left, after, &mut outer.after);
            }
            for (sum, matrix) in sums.iter_mut().zip(matrices) {
                let Row { before, own, after } = &matrix.rows[k];
                for (block, outer) in [(before, &outer.before), (own, &outer.own), (after, &outer.after)] {
                    for (column, outer) in block.iter().zip(outer) {
                        *sum = sum.plus_product(zero.load(column), zero.load(outer));
                    }
                }
            }
        }
        sums.map(V::total)
    }
}

impl<L: Stored> BlockTridiagonal<L> {
    pub fn zeros(blocks: usize) -> Result<Self> {
        Ok(Self { rows: try_filled(Row::default(), blocks)?, narrow: true })
    }

    pub fn rounded(matrix: &BlockTridiagonal) -> Result<Self> {
        let mut rounded = Self { narrow: matrix.narrow, ..Self::zeros(matrix.rows.len())? };
        rounded.rows.iter_mut().zip(&matrix.rows).for_each(|(to, from)| *to = from.rounded());
        Ok(rounded)
    }

    /// Writes `scale` times block row `k` of the product with `strips` to `out`.
    #[inline(always)]
    pub fn multiply<V: Vector<L>>(&self, zero: V, k: usize, scale: f64, strips: &[L], out: &mut [L]) {
        let n = out.len();
        accumulate::<L, V, false>(zero, &self.rows[k].own, scale, &strips[k * n..][..n], out);
        if k > 0 {
            self.add_before(zero, k, scale, &strips[(k - 1) * n..][..n], out);
        }
        if k + 1 < self.rows.len() {
            self.add_after(zero, k, HALF..WIDTH, scale, &strips[(k + 1) * n..][..n], out);
        }
    }

    #[inline(always)]
    fn add_before<V: Vector<L>>(&self, zero: V, k: usize, scale: f64, strip: &[L], out: &mut [L]) {
        match self.narrow {
            true => accumulate_part::<L, _, HALF, HALF, true>(
                zero.register(),
                &self.rows[k].before,
                0..HALF,
                scale,
                strip,
                out,
            ),
            false => accumulate::<L, V, true>(zero, &self.rows[k].before, scale, strip, out),
        }
    }

    #[inline(always)]
    fn add_after<V: Vector<L>>(&self, zero: V, k: usize, rows: Range<usize>, scale: f64, strip: &[L], out: &mut [L]) {
        match self.narrow {
            true => {
                accumulate_part::<L, _, 0, HALF, true>(zero.register(), &self.rows[k].after, rows, scale, strip, out)
            }
            false => accumulate::<L, V, true>(zero, &self.rows[k].after, scale, strip, out),
        }
    }
}

/// The block LU factors of I + s A. Each row holds s A's own `before`, the inverse pivot, and that times `after`.
pub struct BlockFactors<L = Lanes>(BlockTridiagonal<L>);

impl<L: Stored> BlockFactors<L> {
    pub fn with_room_for(blocks: usize) -> Result<Self> {
        BlockTridiagonal::zeros(blocks).map(Self)
    }

    #[inline(always)]
    pub fn factor<V: Vector>(&mut self, zero: V, matrix: &BlockTridiagonal, s: f64) {
        self.0.narrow = matrix.narrow;
        let mut factors = Row::<Lanes>::default();
        for (out, row) in self.0.rows.iter_mut().zip(&matrix.rows) {
            let mut pivot = IDENTITY;
            accumulate::<_, V, true>(zero, &row.before, -s, &factors.after, &mut pivot);
            for (k, column) in pivot.iter_mut().enumerate() {
                *column = zero.load(column).plus_product(zero.splat(s), zero.load(&row.own[k])).store();
                factors.before[k] = (zero.splat(s) * zero.load(&row.before[k])).store();
            }
            factors.own = invert(zero, pivot);
            accumulate::<_, V, false>(zero, &factors.own, s, &row.after, &mut factors.after);
            *out = factors.rounded();
        }
    }

    /// Step `k` of the forward pass: turns strip `k` of the right side, which it spoils, into strip `k` of `strips`.
    #[inline(always)]
    pub fn forward<V: Vector<L>>(&self, zero: V, k: usize, right_side: &mut [L], strips: &mut [L]) {
        let n = right_side.len();
        if k > 0 {
            self.0.add_before(zero, k, -1.0, &strips[(k - 1) * n..][..n], right_side);
        }
        accumulate::<L, V, false>(zero, &self.0.rows[k].own, 1.0, right_side, &mut strips[k * n..][..n]);
    }

    /// The backward pass, which completes the solution in `strips` of length `n`.
    #[inline(always)]
    pub fn backward<V: Vector<L>>(&self, zero: V, n: usize, strips: &mut [L]) {
        for k in (0..self.0.rows.len() - 1).rev() {
            let (strip, after) = strips[k * n..].split_at_mut(n);
            self.0.add_after(zero, k, 0..WIDTH, -1.0, after, strip);
        }
    }
}

const IDENTITY: Block = {
    let mut block = [Lanes::ZERO; WIDTH];
    let mut k = 0;
    while k < WIDTH {
        block[k].0[k] = 1.0;
        k += 1;
    }
    block
};

/// Writes `scale` times the product of `block` with `input` to `out`, on top of what is there if `KEEP`.
#[inline(always)]
fn accumulate<L: Stored, V: Vector<L>, const KEEP: bool>(
    zero: V,
    block: &Block<L>,
    scale: f64,
    input: &[L],
    out: &mut [L],
) {
    accumulate_part::<L, V::Register, 0, WIDTH, KEEP>(zero.register(), block, 0..WIDTH, scale, input, out);
}

/// The same for `COUNT` columns from `FIRST`, of a block that is zero outside some `rows`.
///
/// It takes a register's rows at a time, so that their columns all stay in registers.
#[inline(always)]
fn accumulate_part<L: Stored, R: Register<L>, const FIRST: usize, const COUNT: usize, const KEEP: bool>(
    zero: R,
    block: &Block<L>,
    rows: Range<usize>,
    scale: f64,
    input: &[L],
    out: &mut [L],
) {
    for part in rows.start / R::WIDTH..rows.end.div_ceil(R::WIDTH) {
        let (row, mut columns) = (part * R::WIDTH, [zero; COUNT]);
        for (column, source) in columns.iter_mut().zip(&block[FIRST..]) {
            *column = zero.plus_product(zero.load(source, row), zero.broadcast(L::real(scale)));
        }
        for (out, input) in out.iter_mut().zip(input) {
            let mut sum = if KEEP { zero.load(out, row) } else { zero };
            for (j, &column) in columns.iter().enumerate() {
                sum = sum.plus_product(column, zero.broadcast(input.lane(FIRST + j)));
            }
            sum.store(out, row);
        }
    }
}

/// Writes the sum of each of `left` times each of `right` transposed, in some `rows` of `COUNT` columns from `FIRST`.
#[inline(always)]
fn outer_product<R: Register, const FIRST: usize, const COUNT: usize>(
    zero: R,
    rows: Range<usize>,
    left: &[Lanes],
    right: &[Lanes],
    out: &mut Block,
) {
    for part in rows.start / R::WIDTH..rows.end.div_ceil(R::WIDTH) {
        let (row, mut sums) = (part * R::WIDTH, [zero; COUNT]);
        for (left, right) in left.iter().zip(right) {
            for (j, sum) in sums.iter_mut().enumerate() {
                *sum = sum.plus_product(zero.load(left, row), zero.broadcast(right.0[FIRST + j]));
            }
        }
        for (sum, column) in sums.into_iter().zip(&mut out[FIRST..]) {
            sum.store(column, row);
        }
    }
}

/// Gauss-Jordan by columns. It does not pivot: I + s A is coercive, and a breakdown shows as a non-finite price.
#[inline(always)]
fn invert<V: Vector>(zero: V, mut block: Block) -> Block {
    let mut inverse = IDENTITY;
    for k in 0..WIDTH {
        let scale = zero.splat(1.0 / block[k].0[k]);
        let (column, inverse_column) = (zero.load(&block[k]) * scale, zero.load(&inverse[k]) * scale);
        for j in 0..WIDTH {
            let multiple = zero.splat(block[j].0[k]);
            block[j] = zero.load(&block[j]).minus_product(multiple, column).store();
            inverse[j] = zero.load(&inverse[j]).minus_product(multiple, inverse_column).store();
        }
        (block[k], inverse[k]) = (column.store(), inverse_column.store());
    }
    inverse
}
