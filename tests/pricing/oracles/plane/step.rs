//! One step of the modified Craig-Sneyd scheme (in 't Hout and Welfert, 2009), written for the change in the values.
//!
//! Values are laid out by spot and then by variance, with [`MARGIN`] lines of zeros at either end for stencils to read.

use std::ops::Range;

use super::lanes::{LANES, Lanes};
use super::stencils::{self, Stencil};
use crate::oracles::schedule::Period;

pub const MARGIN: usize = 2;
/// The scheme is stable for any correlation from a third up, and damps less the further it is above that.
const IMPLICIT: f64 = 0.35;
/// Added to every change, because subnormal numbers are slow.
const TINY: f64 = 1e-100;

/// The stencils of a grid, which hold for any market.
pub struct Grid {
    pub spots: Vec<f64>,
    pub roots: Vec<f64>,
    in_variance: Vec<[Stencil; 2]>,
}

impl Grid {
    pub fn new(spots: Vec<f64>, roots: Vec<f64>) -> Self {
        let stencils = |j| if roots[0] == roots[1] { [[0.0; 7]; 2] } else { stencils::in_variance(&roots, j) };
        Self { in_variance: (0..roots.len()).map(stencils).collect(), spots, roots }
    }

    /// Where the line of a spot starts.
    pub fn line(&self, i: usize) -> usize {
        (i + MARGIN) * self.roots.len()
    }

    pub fn zeros(&self) -> Vec<f64> {
        vec![0.0; self.line(self.spots.len() + MARGIN)]
    }
}

/// The terms of the equation that belong to one spot.
struct AtSpot {
    /// S d/dS, and (L S)² d²/dS² / 2.
    slope: Stencil,
    bend: Stencil,
    leverage: f64,
    rd: f64,
}

/// Those that belong to [`LANES`] variances.
struct AtVariances {
    variance: Lanes,
    quanto_drift: Lanes,
    /// rho sigma v d/dv, and all the terms with derivatives in the variance alone.
    mixed: [Lanes; 7],
    alone: [Lanes; 7],
}

/// The arrays that a step works in.
#[derive(Default)]
pub struct Workspace {
    explicit: Vec<f64>,
    predicted: Vec<f64>,
    pub change: Vec<f64>,
    mixed: Vec<f64>,
    /// The LU factors along the spot: two multipliers, the inverse pivot, and two entries above it.
    by_spot: Vec<[Lanes; 5]>,
    /// Those along the variance, which every spot shares.
    by_variance: Vec<Stencil>,
    transposed: Vec<Lanes>,
}

impl Workspace {
    pub fn new(grid: &Grid) -> Self {
        let [explicit, predicted, change, mixed] = [(); 4].map(|()| grid.zeros());
        let by_spot = vec![[Lanes::default(); 5]; explicit.len() / LANES];
        let transposed = vec![Lanes::default(); grid.roots.len() + 6];
        Self { explicit, predicted, change, mixed, by_spot, by_variance: Vec::new(), transposed }
    }
}

/// The equation in one period, on a range of the spots.
pub struct Operator<'a> {
    grid: &'a Grid,
    live: Range<usize>,
    carry: f64,
    at_spots: Vec<AtSpot>,
    at_variances: Vec<AtVariances>,
    along_variance: Vec<Stencil>,
}

/// The two stages of a step, which are compiled for each set of vector instructions.
struct Stages<'a> {
    operator: &'a Operator<'a>,
    step: f64,
    values: &'a [f64],
    source: &'a [f64],
    given: &'a [(usize, Vec<f64>)],
    work: &'a mut Workspace,
}

impl pulp::WithSimd for Stages<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: pulp::Simd>(self, _: S) {
        let Self { operator, step, values, source, given, work } = self;
        let Workspace { explicit, predicted, change, mixed, by_spot, by_variance, transposed } = work;
        operator.factor_along_spot(IMPLICIT * step, by_spot);
        operator.apply(values, [step, step], (source, step), mixed, explicit);
        operator.solve_along_spot(by_spot, given, explicit, predicted);
        operator.solve_along_variance(by_variance, transposed, predicted);
        operator.apply(predicted, [step / 2.0, (0.5 - IMPLICIT) * step], (explicit, 1.0), mixed, change);
        std::mem::swap(change, explicit);
        operator.solve_along_spot(by_spot, given, explicit, change);
        operator.solve_along_variance(by_variance, transposed, change);
    }
}

impl<'a> Operator<'a> {
    /// `leverage` is that of each spot. The nodes in `fixed` are barriers, whose values are given.
    pub fn new(
        grid: &'a Grid,
        period: &Period,
        quanto: f64,
        leverage: &[f64],
        live: Range<usize>,
        fixed: &[usize],
    ) -> Self {
        let at_spot = |i: usize| {
            if fixed.contains(&i) {
                return AtSpot { slope: [0.0; 7], bend: [0.0; 7], leverage: 0.0, rd: 0.0 };
            }
            let [slope, bend] = stencils::in_spot(&grid.spots[live.clone()], i - live.start);
            let leverage = leverage[i];
            AtSpot { slope, bend: bend.map(|weight| weight * leverage * leverage / 2.0), leverage, rd: period.rd }
        };
        let (count, &Period { kappa, theta, sigma, rho, .. }) = (grid.roots.len(), period);
        let variance = |j: usize| grid.roots[j] * grid.roots[j];
        // Paths do not come as high as the last variance. Only its drift is kept, which needs no condition there.
        let sigma = |j: usize| if j + 1 == count { 0.0 } else { sigma };
        let alone = |j: usize| -> Stencil {
            let ([first, second], drift) = (grid.in_variance[j], kappa * (theta - variance(j)));
            let drift = if j + 1 == count { drift.min(0.0) } else { drift };
            std::array::from_fn(|k| drift * first[k] + sigma(j) * sigma(j) / 2.0 * second[k])
        };
        let along_variance: Vec<Stencil> = (0..count).map(alone).collect();
        let at_variances = |first: usize| {
            let lanes = |of: &dyn Fn(usize) -> f64| Lanes(std::array::from_fn(|lane| of(first + lane)));
            AtVariances {
                variance: lanes(&variance),
                quanto_drift: lanes(&|j| quanto * grid.roots[j]),
                mixed: std::array::from_fn(|k| lanes(&|j| rho * sigma(j) * variance(j) * grid.in_variance[j][0][k])),
                alone: std::array::from_fn(|k| lanes(&|j| along_variance[j][k])),
            }
        };
        let at_variances = (0..count).step_by(LANES).map(at_variances).collect();
        let at_spots = live.clone().map(at_spot).collect();
        Self { grid, live, carry: period.rd - period.rf, at_spots, at_variances, along_variance }
    }

    /// Leaves the change over a step in `work.change`. `source` is a payment per year, and `given` holds the change
    /// along the line of each barrier.
    pub fn step(&self, step: f64, values: &[f64], source: &[f64], given: &[(usize, Vec<f64>)], work: &mut Workspace) {
        // The solve along the variance undoes this, and leaves a barrier with the change that it was given.
        let unsolved = |(i, change): &(usize, Vec<f64>)| {
            let at = |j: usize| {
                let around = (j..j + 7).map(|k| change.get(k.wrapping_sub(2)).unwrap_or(&0.0));
                change[j] - IMPLICIT * step * around.zip(self.along_variance[j]).map(|(a, b)| a * b).sum::<f64>()
            };
            (self.grid.line(*i), (0..change.len()).map(at).collect())
        };
        let given: Vec<(usize, Vec<f64>)> = given.iter().map(unsolved).collect();
        self.factor_along_variance(IMPLICIT * step, &mut work.by_variance);
        pulp::Arch::new().dispatch(Stages { operator: self, step, values, source, given: &given, work });
    }

    /// Sets `out` to the mixed term of `values` and their other terms, each with its weight, plus a multiple of `base`.
    #[inline(always)]
    fn apply(&self, values: &[f64], weights: [f64; 2], base: (&[f64], f64), mixed: &mut [f64], out: &mut [f64]) {
        let count = self.grid.roots.len();
        for i in self.live.clone() {
            for (block, terms) in self.at_variances.iter().enumerate() {
                let at = self.grid.line(i) + block * LANES;
                let around = &values[at - 2..at + LANES + 4];
                let (mut cross, mut alone) = (Lanes::default(), Lanes::default());
                for k in 0..7 {
                    if k < 5 || block == 0 {
                        let value = Lanes::load(around, k);
                        (cross, alone) = (cross + terms.mixed[k] * value, alone + terms.alone[k] * value);
                    }
                }
                cross.store(mixed, at);
                (alone * weights[1] + Lanes::load(base.0, at) * base.1 + TINY).store(out, at);
            }
        }
        for (i, spot) in self.live.clone().zip(&self.at_spots) {
            for (block, terms) in self.at_variances.iter().enumerate() {
                let at = self.grid.line(i) + block * LANES;
                let (mut slope, mut bend, mut cross) = (Lanes::default(), Lanes::default(), Lanes::default());
                for k in 0..5 {
                    let value = Lanes::load(values, at + k * count - 2 * count);
                    (slope, bend) = (slope + value * spot.slope[k], bend + value * spot.bend[k]);
                    cross = cross + Lanes::load(mixed, at + k * count - 2 * count) * spot.slope[k];
                }
                let drift = Lanes::all(self.carry) - terms.quanto_drift * spot.leverage;
                let plain = drift * slope + terms.variance * bend - Lanes::load(values, at) * spot.rd;
                (Lanes::load(out, at) + cross * (weights[0] * spot.leverage) + plain * weights[1]).store(out, at);
            }
        }
    }

    #[inline(always)]
    fn factor_along_spot(&self, weight: f64, factors: &mut [[Lanes; 5]]) {
        let blocks = self.at_variances.len();
        for (i, spot) in self.live.clone().zip(&self.at_spots) {
            for (block, terms) in self.at_variances.iter().enumerate() {
                let at = (i + MARGIN) * blocks + block;
                let drift = (terms.quanto_drift * spot.leverage - self.carry) * weight;
                let (variance, mut row) = (terms.variance * weight, [Lanes::default(); 5]);
                for (k, entry) in row.iter_mut().enumerate() {
                    *entry = drift * spot.slope[k] - variance * spot.bend[k];
                }
                let (far, near) = (&factors[at - 2 * blocks], &factors[at - blocks]);
                let first = row[0] * far[2];
                let second = (row[1] - first * far[3]) * near[2];
                let pivot = row[2] + (1.0 + weight * spot.rd) - first * far[4] - second * near[3];
                factors[at] = [first, second, Lanes::all(1.0) / pivot, row[3] - second * near[4], row[4]];
            }
        }
    }

    #[inline(always)]
    fn solve_along_spot(
        &self,
        factors: &[[Lanes; 5]],
        given: &[(usize, Vec<f64>)],
        known: &mut [f64],
        out: &mut [f64],
    ) {
        for (at, line) in given {
            known[*at..at + line.len()].copy_from_slice(line);
        }
        let count = self.grid.roots.len();
        let blocks = self.grid.line(self.live.start) / LANES..self.grid.line(self.live.end) / LANES;
        for block in blocks.clone() {
            let (at, row) = (block * LANES, &factors[block]);
            let below = row[0] * Lanes::load(out, at - 2 * count) + row[1] * Lanes::load(out, at - count);
            (Lanes::load(known, at) - below).store(out, at);
        }
        for block in blocks.rev() {
            let (at, row) = (block * LANES, &factors[block]);
            let above = row[4] * Lanes::load(out, at + 2 * count) + row[3] * Lanes::load(out, at + count);
            ((Lanes::load(out, at) - above) * row[2]).store(out, at);
        }
    }

    /// Each row becomes its two multipliers, its inverse pivot, and the entries above it.
    fn factor_along_variance(&self, weight: f64, factors: &mut Vec<Stencil>) {
        factors.clear();
        for (j, stencil) in self.along_variance.iter().enumerate() {
            let mut row = stencil.map(|entry| -weight * entry);
            row[2] += 1.0;
            for k in 2_usize.saturating_sub(j)..2 {
                let earlier = factors[j + k - 2];
                row[k] *= earlier[2];
                (1..5).for_each(|above| row[k + above] -= row[k] * earlier[2 + above]);
            }
            row[2] = row[2].recip();
            factors.push(row);
        }
    }

    /// Solves for [`LANES`] spots at a time.
    #[inline(always)]
    fn solve_along_variance(&self, factors: &[Stencil], transposed: &mut [Lanes], values: &mut [f64]) {
        let count = factors.len();
        let live = &mut values[self.grid.line(self.live.start)..self.grid.line(self.live.end)];
        for lines in live.chunks_mut(LANES * count) {
            for (lane, line) in lines.chunks_exact(count).enumerate() {
                for (lanes, value) in transposed.iter_mut().zip(line) {
                    lanes.0[lane % LANES] = *value;
                }
            }
            let (mut far, mut near) = (Lanes::default(), Lanes::default());
            for (lanes, row) in transposed.iter_mut().zip(factors) {
                (far, near) = (near, *lanes - far * row[0] - near * row[1]);
                *lanes = near;
            }
            (far, near) = (Lanes::default(), Lanes::default());
            for (j, row) in factors.iter().enumerate().rev() {
                let mut known = transposed[j] - far * row[4];
                if j < 2 {
                    known = known - transposed[j + 3] * row[5] - transposed[j + 4] * row[6];
                }
                (far, near) = (near, (known - near * row[3]) * row[2]);
                transposed[j] = near;
            }
            for (lane, line) in lines.chunks_exact_mut(count).enumerate() {
                for (lanes, value) in transposed.iter().zip(line) {
                    *value = lanes.0[lane % LANES];
                }
            }
        }
    }
}
