//! The transposes of the operator's two solves, and their derivatives in its coefficients.
//!
//! A *weight* on a number is the derivative of some result in it. A transpose takes the weights on what an operator
//! gives to those on what it was given.

use super::{Constraints, TensorOperator, Workspace};
use crate::Result;
use crate::dg::along_variance::assemble_operator;
use crate::dg::along_x::{LineGradient, LocalLeverage, TransposedLine, factors_per_cell};
use crate::dg::by_degree;
use crate::linalg::blocks::{BlockFactors, BlockTridiagonal};
use crate::linalg::simd::{Kernel, Lanes, Vector, dispatch, inner_product};
use crate::pde::Coefficients;
use crate::support::try_filled;

/// The change in the Feller ratio over which a quanto's root is differenced.
const NUDGE: f64 = 1e-6;

/// What a [`TensorOperator`] needs besides, to be transposed.
pub struct TransposedOperator {
    along_variance: BlockTridiagonal,
    mixed: BlockTridiagonal,
    variance_factors: BlockFactors,
    /// The derivatives of the terms in the variance, in sigma squared, the pull and the reversion.
    derivatives: [BlockTridiagonal; 3],
    /// Those three numbers and the implicit weight, as it was last readied.
    readied: [f64; 4],
    by_leverage: Vec<[Lanes; 2]>,
    by_volatility: Vec<Lanes>,
    /// The weights on the right side of the solve in x.
    right_side: Vec<Lanes>,
}

/// The weights on what a step took from the model.
pub struct StepGradient {
    pub coefficients: Coefficients,
    /// By node in x. It is empty without leverage.
    pub leverage: Vec<LocalLeverage>,
    /// By strip.
    pub boundary_values: Vec<[Lanes; 2]>,
}

/// The two solves of a step, to be taken back.
pub struct TransposedSolve<'a> {
    pub constraints: &'a Constraints,
    /// What the solve in the variance gave, and the one in x.
    pub w: &'a [Lanes],
    pub u: &'a [Lanes],
    pub gain: f64,
    /// The weights on `u`, which become those on the history.
    pub weights: &'a mut [Lanes],
    /// Those on the prediction after the step, which become those on it before.
    pub prediction: &'a mut [Lanes],
}

impl TransposedOperator {
    pub fn new(operator: &TensorOperator) -> Result<Self> {
        let (space, matrix) = (&operator.space, || BlockTridiagonal::zeros(operator.space.strips()));
        let mut mixed = matrix()?;
        mixed.set_transposed(&operator.mixed);
        Ok(Self {
            along_variance: matrix()?,
            mixed,
            variance_factors: BlockFactors::with_room_for(space.strips())?,
            derivatives: [matrix()?, matrix()?, matrix()?],
            readied: [f64::NAN; 4],
            by_leverage: try_filled([Lanes::ZERO; 2], operator.leverage.len())?,
            by_volatility: try_filled(Lanes::ZERO, space.strips())?,
            right_side: try_filled(Lanes::ZERO, space.len())?,
        })
    }

    /// The transpose of [`TensorOperator::solve_variance`] and [`TensorOperator::solve_x`], as `operator` is factored.
    pub fn solve(
        &mut self,
        operator: &TensorOperator,
        mut solve: TransposedSolve,
        work: &mut Workspace,
    ) -> StepGradient {
        let (space, c, s) = (&operator.space, &operator.coefficients, operator.x_factored.expect("it is factored"));
        let [sigma_squared, pull, reversion, factored] =
            std::mem::replace(&mut self.readied, [c.sigma_squared, c.pull, c.reversion, s]);
        let has_changed = (sigma_squared, pull, reversion) != (c.sigma_squared, c.pull, c.reversion);
        if has_changed {
            self.along_variance.set_transposed(&operator.along_variance);
            let zero = Coefficients::default();
            let units = [
                Coefficients { sigma_squared: 1.0, ..zero },
                Coefficients { pull: 1.0, ..zero },
                Coefficients { reversion: 1.0, ..zero },
            ];
            for (unit, matrix) in units.iter().zip(&mut self.derivatives) {
                assemble_operator(space, unit, c, operator.form, matrix);
            }
        }
        let boundary_values = vec![[Lanes::ZERO; 2]; space.strips()];
        let mut found = StepGradient { coefficients: Coefficients::default(), leverage: Vec::new(), boundary_values };
        let (transposed, solve, gradient) = (&mut *self, &mut solve, &mut found);
        by_degree!(operator.arch, space.x.per_cell, SolveX { operator, transposed, s, solve, gradient, work });
        let (transposed, gradient, needs_factors) = (&mut *self, &mut found.coefficients, has_changed || factored != s);
        dispatch(operator.arch, SolveVariance { transposed, s, needs_factors, solve, gradient, work });

        let totals = |sums: &mut [Lanes; 2]| std::mem::take(sums).map(|sum| -sum.0.iter().sum::<f64>());
        found.leverage =
            self.by_leverage.iter_mut().map(totals).map(|[squared, plain]| LocalLeverage { squared, plain }).collect();
        // What stands for a quanto's root of the variance moves with the Feller ratio.
        if c.quanto != 0.0 && c.feller_ratio() < 1.0 {
            let nudged = space.in_lanes(&space.variance.roots(c.feller_ratio() + NUDGE));
            let [nudged, own] =
                [&nudged, &operator.volatilities].map(|roots| inner_product(&self.by_volatility, roots));
            found.coefficients.pull += (nudged - own) / NUDGE * 2.0 / c.sigma_squared;
            found.coefficients.sigma_squared -= (nudged - own) / NUDGE * c.feller_ratio() / c.sigma_squared;
        }
        found
    }
}

/// Leaves the weights on w in place of those on u.
struct SolveX<'a, 'b, const M: usize> {
    operator: &'a TensorOperator,
    transposed: &'a mut TransposedOperator,
    s: f64,
    solve: &'a mut TransposedSolve<'b>,
    gradient: &'a mut StepGradient,
    work: &'a mut Workspace,
}

impl<const M: usize> Kernel for SolveX<'_, '_, M> {
    #[inline(always)]
    fn run<V: Vector>(mut self, zero: V) {
        for k in 0..self.operator.space.strips() {
            self.solve_line(zero, k);
        }
        for k in 0..self.operator.space.strips() {
            self.add_mixed_term(zero, k);
        }
    }
}

impl<const M: usize> SolveX<'_, '_, M> {
    #[inline(always)]
    fn solve_line<V: Vector>(&mut self, zero: V, k: usize) {
        let Self { operator, s, ref mut transposed, ref mut solve, ref mut gradient, .. } = *self;
        let (n, length) = (operator.space.x.len(), operator.space.x.cells() * factors_per_cell(M));
        let (weights, prediction) = (&mut solve.weights[k * n..][..n], &mut solve.prediction[k * n..][..n]);
        let (right_side, u, gain) = (&mut transposed.right_side[k * n..][..n], &solve.u[k * n..][..n], solve.gain);
        for ((sum, weight), rate) in right_side.iter_mut().zip(&*weights).zip(&*prediction) {
            *sum = zero.load(weight).plus_product(zero.splat(gain), zero.load(rate)).store();
        }
        let line = TransposedLine {
            factors: &operator.x_factors[k * length..][..length],
            top: &operator.top_fluxes[k],
            solution: u,
            obstacle: solve.constraints.obstacle_on(k, n),
            weights: right_side,
        };
        gradient.boundary_values[k] = operator.along_x.solve_transposed::<V, M>(zero, line);
        for ((weight, rate), right_side) in weights.iter_mut().zip(prediction).zip(&*right_side) {
            *weight = zero.load(right_side).minus_product(zero.splat(gain), zero.load(rate)).store();
            *rate = zero.load(rate).minus_product(zero.splat(s), zero.load(right_side)).store();
        }

        let (beyond, by_leverage) = (&solve.constraints.boundary_values[k], &mut transposed.by_leverage[..]);
        let line = LineGradient { weights: right_side, u, beyond, by_leverage };
        let by = operator.along_x.gradient::<V, M>(zero, &operator.line_terms(zero, k, s), line);
        let (sums, c, v) = (&mut gradient.coefficients, &operator.coefficients, zero.load(&operator.variances[k]));
        sums.diffusion -= 0.5 * s * (by.diffusion * v).total();
        sums.drift += s * by.velocity[0].total();
        sums.drift_per_variance += s * (by.velocity[2] * v).total();
        sums.discount -= s * by.reaction[0].total();
        let by_quanto = by.velocity[1].plus_product(by.reaction[1], zero.splat(c.shares));
        transposed.by_volatility[k] = (by_quanto * zero.splat(s * c.quanto)).store();
    }

    #[inline(always)]
    fn add_mixed_term<V: Vector>(&mut self, zero: V, k: usize) {
        let Self { operator, s, ref mut transposed, ref mut solve, ref mut gradient, ref mut work } = *self;
        let (n, Coefficients { mixed, shares, .. }) = (operator.space.x.len(), operator.coefficients);
        let (w, out) = (&solve.w[k * n..][..n], &mut solve.weights[k * n..][..n]);
        let (slopes, weights, mut sum) = (&mut work.slopes[..n], &mut work.strip[..n], zero);
        operator.along_x.differentiate::<V, M>(zero, w, &solve.constraints.boundary_values[k], slopes);
        transposed.mixed.multiply(zero, k, s, &transposed.right_side, weights);
        for i in 0..n {
            let (mut weight, slope) = (zero.load(&weights[i]), zero.load(&slopes[i]));
            if let Some(node) = operator.leverage.get(i) {
                let (w, by_plain) = (zero.load(&w[i]), &mut transposed.by_leverage[i][1]);
                let by_leverage = weight * slope.plus_product(w, zero.splat(shares));
                *by_plain = zero.load(by_plain).minus_product(by_leverage, zero.splat(mixed)).store();
                let on_value = weight * zero.splat(shares * (node.plain - 1.0));
                out[i] = zero.load(&out[i]).plus_product(on_value, zero.splat(mixed)).store();
                (sum, weight) = (sum.plus_product(on_value, w), weight * zero.splat(node.plain));
            }
            sum = sum.plus_product(weight, slope);
            weights[i] = (weight * zero.splat(mixed)).store();
        }
        gradient.coefficients.mixed += sum.total();
        operator.along_x.differentiate_transposed::<V, M>(zero, weights, &mut gradient.boundary_values[k], out);
    }
}

struct SolveVariance<'a, 'b> {
    transposed: &'a mut TransposedOperator,
    s: f64,
    needs_factors: bool,
    solve: &'a mut TransposedSolve<'b>,
    gradient: &'a mut Coefficients,
    work: &'a mut Workspace,
}

impl Kernel for SolveVariance<'_, '_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self {
            transposed,
            s,
            needs_factors,
            solve: TransposedSolve { w, weights, prediction, .. },
            gradient,
            work,
        } = self;
        if needs_factors {
            transposed.variance_factors.factor(zero, &transposed.along_variance, s);
        }
        let n = w.len() / transposed.by_volatility.len();
        for k in 0..w.len() / n {
            work.strip[..n].copy_from_slice(&weights[k * n..][..n]);
            transposed.variance_factors.forward(zero, k, &mut work.strip[..n], weights);
        }
        transposed.variance_factors.backward(zero, n, weights);
        for (rate, weight) in prediction.iter_mut().zip(&**weights) {
            *rate = zero.load(rate).plus_product(zero.splat(s), zero.load(weight)).store();
        }
        let forms = BlockTridiagonal::forms(zero, &transposed.derivatives, weights, w);
        [gradient.sigma_squared, gradient.pull, gradient.reversion] = [-s * forms[0], -s * forms[1], -s * forms[2]];
    }
}
