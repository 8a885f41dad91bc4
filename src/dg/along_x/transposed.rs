//! The transposes of the solve and of the derivative along x, and the gradient of its form.

use super::{AlongX, HIGH, LOW, Layout, LineTerms, NORMALS, dot, factors_per_cell, load};
use crate::linalg::simd::{Lanes, Vector};

/// One strip of a solve that is taken back.
pub struct TransposedLine<'a> {
    pub factors: &'a [Lanes],
    pub top: &'a [Lanes; 2],
    /// What the solve gave. It owes nothing to the right side where it rests on the obstacle.
    pub solution: &'a [Lanes],
    pub obstacle: &'a [Lanes],
    /// The weights on the solution, which become those on the right side.
    pub weights: &'a mut [Lanes],
}

/// The derivatives of `weights` . A `u` on one strip.
pub struct LineGradient<'a> {
    pub weights: &'a [Lanes],
    pub u: &'a [Lanes],
    pub beyond: &'a [Lanes; 2],
    /// For each node, the sums to which those in L^2 and in L are added. It is empty without leverage.
    pub by_leverage: &'a mut [[Lanes; 2]],
}

impl AlongX {
    /// The transpose of [`Self::eliminate`] and [`Self::substitute`]. Returns the weights on the two boundary values.
    #[inline(always)]
    pub fn solve_transposed<V: Vector, const M: usize>(&self, zero: V, line: TransposedLine) -> [Lanes; 2] {
        let TransposedLine { factors, top, solution, obstacle, weights } = line;
        let cells = self.cells.iter().zip(factors.chunks_exact(factors_per_cell(M)));
        let (weights, mut trace) = (weights.as_chunks_mut::<M>().0, [zero; 2]);
        let contact = solution.as_chunks::<M>().0.iter().zip(obstacle.as_chunks::<M>().0);
        for (((cell, factors), (solution, obstacle)), weights) in cells.clone().zip(contact).zip(&mut *weights).rev() {
            let (mut y, above) = ([zero; M], trace);
            trace = [zero; 2];
            for i in (0..M).rev() {
                y[i] = zero
                    .load(&weights[i])
                    .plus_product(above[0], zero.splat(cell.ends[HIGH].value[i]))
                    .plus_product(above[1], zero.splat(cell.ends[HIGH].slope[i]));
                for j in i + 1..M {
                    y[i] = y[i].minus_product(zero.load(&factors[j * M + i]), y[j]);
                }
                y[i] = y[i] * (zero.load(&solution[i]) - zero.load(&obstacle[i])).abs().is_positive();
                trace[0] = trace[0].minus_product(zero.load(&factors[Layout::<M>::FROM_VALUE + i]), y[i]);
                trace[1] = trace[1].minus_product(zero.load(&factors[Layout::<M>::FROM_SLOPE + i]), y[i]);
                weights[i] = y[i].store();
            }
        }
        let mut fluxes = [zero; 2];
        for ((cell, factors), weights) in cells.zip(weights) {
            let (mut z, below) = ([zero; M], fluxes);
            fluxes = [zero; 2];
            for i in 0..M {
                z[i] = zero
                    .load(&weights[i])
                    .plus_product(below[0], zero.load(&factors[Layout::<M>::TO_VALUE + i]))
                    .plus_product(below[1], zero.load(&factors[Layout::<M>::TO_SLOPE + i]))
                    * zero.load(&factors[i * M + i]);
                for j in 0..i {
                    z[i] = z[i].minus_product(zero.load(&factors[j * M + i]), z[j]);
                }
                fluxes[0] = fluxes[0].minus_product(z[i], zero.splat(cell.ends[HIGH].lifted_value[i]));
                fluxes[1] = fluxes[1].minus_product(z[i], zero.splat(cell.ends[HIGH].lifted_slope[i]));
                weights[i] = z[i].store();
            }
        }
        [trace[0].store(), (fluxes[0] * zero.load(&top[0])).plus_product(fluxes[1], zero.load(&top[1])).store()]
    }

    /// The transpose of [`Self::differentiate`], which adds to `out` and to the weights on the values `beyond`.
    #[inline(always)]
    pub fn differentiate_transposed<V: Vector, const M: usize>(
        &self,
        zero: V,
        weights: &[Lanes],
        beyond: &mut [Lanes; 2],
        out: &mut [Lanes],
    ) {
        let weights = weights.as_chunks::<M>().0;
        let mut own = stretched(zero, &weights[0], self.cells[0].stretch);
        let mut low_jump = dot(zero, &self.lifts[LOW], &own);
        beyond[LOW] = (zero.load(&beyond[LOW]) - low_jump).store();
        for (k, (cell, out)) in self.cells.iter().zip(out.as_chunks_mut::<M>().0).enumerate() {
            let is_last = k + 1 == weights.len();
            let next = if is_last { [zero; M] } else { stretched(zero, &weights[k + 1], self.cells[k + 1].stretch) };
            let high_jump = (dot(zero, &self.lifts[HIGH], &own) + dot(zero, &self.lifts[LOW], &next))
                * zero.splat(cell.share[HIGH]);
            for j in 0..M {
                let mut sum = zero
                    .load(&out[j])
                    .plus_product(low_jump, zero.splat(self.basis.end_values[LOW][j]))
                    .minus_product(high_jump, zero.splat(self.basis.end_values[HIGH][j]));
                for i in 0..M {
                    sum = sum.plus_product(own[i], zero.splat(self.basis.derivative[i][j]));
                }
                out[j] = sum.store();
            }
            (own, low_jump) = (next, high_jump);
        }
        beyond[HIGH] = (zero.load(&beyond[HIGH]) + low_jump).store();
    }

    /// Returns the derivatives in each of the terms `c`.
    #[inline(always)]
    pub fn gradient<V: Vector, const M: usize>(&self, zero: V, c: &LineTerms<V>, line: LineGradient) -> LineTerms<V> {
        let LineGradient { weights, u: values, beyond, by_leverage } = line;
        let (values, weights) = (values.as_chunks::<M>().0, weights.as_chunks::<M>().0);
        let unit = LineTerms { diffusion: zero.splat(1.0), velocity: [zero; 3], reaction: [zero; 2] };
        let mut sums = LineTerms { diffusion: zero, ..unit };
        let mut u = load(zero, &values[0]);
        // The jumps in the value and in the slope at the low end, from outside the cell to inside.
        let mut low_jumps = [dot(zero, &self.basis.end_values[LOW], &u) - zero.load(&beyond[LOW]), zero];
        for (k, (cell, weights)) in self.cells.iter().zip(weights).enumerate() {
            let (high, weights, mut next) = (&cell.ends[HIGH], load(zero, weights), u);
            let mut high_jumps = [dot(zero, &high.value, &u) - zero.load(&beyond[HIGH]), zero];
            if let Some(above) = self.cells.get(k + 1) {
                next = load(zero, &values[k + 1]);
                high_jumps[0] = dot(zero, &high.value, &u) - dot(zero, &above.ends[LOW].value, &next);
                high_jumps[1] = dot(zero, &high.slope, &u) - dot(zero, &above.ends[LOW].slope, &next);
            }
            let (mut fluxes, mut upwinding) = ([[zero; 2]; 2], [zero; 2]);
            for (end, jumps) in [(LOW, low_jumps), (HIGH, high_jumps)] {
                fluxes[end] = unit.at_end(zero, cell, end, self.symmetry).fluxes(jumps[0], jumps[1]);
                let (inflow, inverse) = (c.inflow(zero, cell, end), zero.splat(cell.inverse_leverage[end]));
                upwinding[end] = inflow.max(zero) * jumps[0];
                let tested = dot(zero, &cell.ends[end].lifted_value, &weights);
                let by_flow = inflow.is_positive() * zero.splat(-NORMALS[end]) * jumps[0] * tested;
                sums.velocity[0] = sums.velocity[0].plus_product(by_flow * inverse, inverse);
                sums.velocity[1] = sums.velocity[1].plus_product(by_flow, inverse);
                sums.velocity[2] = sums.velocity[2] + by_flow;
            }
            for i in 0..M {
                let (squared, plain) = (zero.splat(cell.squared[i]), zero.splat(cell.leverage[i]));
                let mut diffused = dot(zero, &self.basis.second_derivative[i], &u)
                    * zero.splat(-cell.squared[i] * cell.stretch * cell.stretch);
                for end in [LOW, HIGH] {
                    diffused = diffused
                        .plus_product(fluxes[end][0], zero.splat(cell.ends[end].lifted_value[i]))
                        .plus_product(fluxes[end][1], zero.splat(cell.ends[end].lifted_slope[i]));
                }
                let carried = weights[i] * dot(zero, &self.basis.derivative[i], &u) * zero.splat(cell.stretch);
                let (diffused, held) = (weights[i] * diffused, weights[i] * u[i]);
                sums.diffusion = sums.diffusion + diffused;
                sums.velocity[0] = sums.velocity[0] + carried;
                sums.velocity[1] = sums.velocity[1].plus_product(carried, plain);
                sums.velocity[2] = sums.velocity[2].plus_product(carried, squared);
                sums.reaction = [sums.reaction[0] + held, sums.reaction[1].plus_product(held, plain)];
                if let Some([by_squared, by_plain]) = by_leverage.get_mut(k * M + i) {
                    let upwinded = (upwinding[LOW] * zero.splat(cell.ends[LOW].lifted_value[i]))
                        .plus_product(upwinding[HIGH], zero.splat(high.lifted_value[i]));
                    let with_factor = (c.diffusion * diffused).plus_product(weights[i], upwinded);
                    *by_squared = zero
                        .load(by_squared)
                        .plus_product(with_factor, zero.splat(cell.squared[i].recip()))
                        .plus_product(c.velocity[2], carried)
                        .store();
                    *by_plain = zero
                        .load(by_plain)
                        .plus_product(c.velocity[1], carried)
                        .plus_product(c.reaction[1], held)
                        .store();
                }
            }
            (u, low_jumps) = (next, [zero - high_jumps[0], zero - high_jumps[1]]);
        }
        sums
    }
}

#[inline(always)]
fn stretched<V: Vector, const M: usize>(zero: V, values: &[Lanes; M], stretch: f64) -> [V; M] {
    let mut u = load(zero, values);
    for value in &mut u {
        *value = *value * zero.splat(stretch);
    }
    u
}
