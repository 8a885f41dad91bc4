//! Heston's operator on a product of two lines, F = F0 + F1 + F2: the mixed term, the terms in x with the boundary values
//! and the obstacle, and those in the variance. The forms are in `along_x` and `along_variance`.
//!
//! The mixed term is the product of two derivatives with central fluxes: v d/dv of (L du/dx + shares (L - 1) u).

mod transposed;

use pulp::Arch;
pub use transposed::{StepGradient, TransposedOperator, TransposedSolve};

use super::along_variance::{assemble_mixed, assemble_operator};
use super::along_x::{AlongX, LineSolve, LineTerms, LocalLeverage, factors_per_cell};
use super::by_degree;
use super::line::{HIGH, InteriorPenalty, LOW};
use super::space::TensorSpace;
use crate::Result;
use crate::linalg::blocks::{BlockFactors, BlockTridiagonal};
use crate::linalg::simd::{Kernel, Lanes, Stored, Vector, WIDTH, dispatch};
use crate::pde::Coefficients;
use crate::support::try_filled;

/// The terms and their factors. Solving changes neither, so they serve any number of right-hand sides.
/// The factors are worked out in double precision, whatever that of the solves.
pub struct TensorOperator<L: Stored = Lanes> {
    pub space: TensorSpace,
    arch: Arch,
    form: InteriorPenalty,
    coefficients: Coefficients,
    /// By node in x. It is empty without leverage.
    leverage: Vec<LocalLeverage>,
    /// By strip, the variance and what stands for its root in a quanto adjustment.
    variances: Vec<Lanes>,
    volatilities: Vec<Lanes>,
    along_x: AlongX<L>,
    along_variance: BlockTridiagonal,
    mixed: BlockTridiagonal<L>,
    /// The s of I - s F1 and of I - s F2 that the factors are for, if they are current.
    x_factored: Option<f64>,
    variance_factored: Option<f64>,
    x_factors: Vec<L>,
    top_fluxes: Vec<[L; 2]>,
    variance_factors: BlockFactors<L>,
}

/// What one solution is held to.
pub struct Constraints<L = Lanes> {
    /// For each strip, the values at the lowest and the highest x.
    pub boundary_values: Vec<[L; 2]>,
    /// The least value at each node: a whole field, or one strip that serves for all.
    pub obstacle: Vec<L>,
    /// The bound on the obstacle's multiplier, which is how fast it may raise a value.
    pub most_multiplier: f64,
}

impl<L: Stored> Constraints<L> {
    /// Boundary values of zero, and no obstacle on so many strips.
    pub fn new(space: &TensorSpace, obstacle_strips: usize) -> Result<Self> {
        Ok(Self {
            boundary_values: try_filled([L::default(); 2], space.strips())?,
            obstacle: try_filled(L::rounded(Lanes([f64::NEG_INFINITY; WIDTH])), obstacle_strips * space.x.len())?,
            most_multiplier: 0.0,
        })
    }

    pub fn remove_obstacle(&mut self) {
        self.obstacle.fill(L::rounded(Lanes([f64::NEG_INFINITY; WIDTH])));
    }

    /// On the strip `k`, of `n` nodes.
    #[inline(always)]
    fn obstacle_on(&self, k: usize, n: usize) -> &[L] {
        &self.obstacle[if self.obstacle.len() > n { k * n } else { 0 }..][..n]
    }
}

/// Room for the solves on a space, or on any part of it.
pub struct Workspace<L = Lanes> {
    slopes: Vec<L>,
    strip: Vec<L>,
}

impl<L: Stored> Workspace<L> {
    pub fn new(space: &TensorSpace) -> Result<Self> {
        Ok(Self { slopes: try_filled(L::default(), space.len())?, strip: try_filled(L::default(), space.x.len())? })
    }
}

/// The field `now` + `momentum` (`now` - `before`).
#[derive(Clone, Copy)]
pub struct History<'a, L> {
    pub now: &'a [L],
    pub before: &'a [L],
    pub momentum: f64,
}

impl<L: Stored> TensorOperator<L> {
    /// The memory that it takes, with its constraints and a workspace.
    pub fn bytes(space: &TensorSpace) -> f64 {
        let lanes = space.len() as f64 * (space.x.per_cell + 7) as f64 + 75.0 * space.strips() as f64;
        lanes * size_of::<Lanes>() as f64 + (space.x.cells() * AlongX::<L>::CELL_BYTES) as f64
    }

    /// The operator zero.
    pub fn new(space: TensorSpace, form: InteriorPenalty, arch: Arch) -> Result<Self> {
        let strips = space.strips();
        let mut mixed = BlockTridiagonal::zeros(strips)?;
        assemble_mixed(&space, &mut mixed);
        Ok(Self {
            arch,
            form,
            coefficients: Coefficients::default(),
            leverage: Vec::new(),
            variances: space.lane_variances(),
            volatilities: try_filled(Lanes::ZERO, strips)?,
            along_x: AlongX::new(&space.x, form)?,
            along_variance: BlockTridiagonal::zeros(strips)?,
            mixed: BlockTridiagonal::rounded(&mixed)?,
            x_factored: None,
            variance_factored: None,
            x_factors: try_filled(L::default(), strips * space.x.cells() * factors_per_cell(space.x.per_cell))?,
            top_fluxes: try_filled([L::default(); 2], strips)?,
            variance_factors: BlockFactors::with_room_for(strips)?,
            space,
        })
    }

    /// A direction is factored again only if its own coefficients change.
    pub fn set_coefficients(&mut self, new: Coefficients) {
        let old = std::mem::replace(&mut self.coefficients, new);
        if (old.sigma_squared, old.pull, old.reversion) != (new.sigma_squared, new.pull, new.reversion) {
            assemble_operator(&self.space, &new, &new, self.form, &mut self.along_variance);
            self.variance_factored = None;
        }
        let quanto = |c: Coefficients| (c.quanto != 0.0).then(|| (c.quanto, c.feller_ratio()));
        if quanto(old) != quanto(new) {
            self.volatilities = self.space.in_lanes(&self.space.variance.roots(new.feller_ratio()));
        }
        let in_x = |c: Coefficients| (c.diffusion, c.drift, c.drift_per_variance, c.discount, quanto(c));
        self.x_factored = self.x_factored.filter(|_| in_x(old) == in_x(new));
    }

    /// Sets the leverage at each node in x.
    pub fn set_leverage(&mut self, nodes: &[LocalLeverage]) {
        if self.leverage != nodes {
            nodes.clone_into(&mut self.leverage);
            self.along_x.set_leverage(nodes);
            self.x_factored = None;
        }
    }

    /// Readies both solves for the implicit weight `s`.
    pub fn factor(&mut self, s: f64) {
        if self.variance_factored.replace(s) != Some(s) {
            dispatch(self.arch, FactorVariance { operator: self, s });
        }
        if self.x_factored.replace(s) != Some(s) {
            by_degree!(self.arch, self.space.x.per_cell, FactorX<L> { operator: self, s });
        }
    }

    /// Solves w = `history` + s (F2(w) + `prediction`).
    pub fn solve_variance(&self, history: History<L>, prediction: &[L], w: &mut [L], work: &mut Workspace<L>) {
        let (s, strip) = (self.variance_factored.expect("it is factored"), &mut work.strip[..self.space.x.len()]);
        dispatch(self.arch, SolveVariance { factors: &self.variance_factors, s, history, prediction, w, strip });
    }

    /// Solves u = w + s (F1(u) + F0(w) - `prediction`) in place of `w`, and adds `gain` (u - w) to the prediction.
    pub fn solve_x(
        &self,
        constraints: &Constraints<L>,
        w: &mut [L],
        prediction: &mut [L],
        gain: f64,
        work: &mut Workspace<L>,
    ) {
        let (operator, s) = (self, self.x_factored.expect("it is factored"));
        by_degree!(self.arch, self.space.x.per_cell, SolveX<L> { operator, s, constraints, w, prediction, gain, work });
    }

    /// -`s` F1 on the strip `k`.
    #[inline(always)]
    fn line_terms<V: Vector>(&self, zero: V, k: usize, s: f64) -> LineTerms<V> {
        let (c, v) = (&self.coefficients, zero.load(&self.variances[k]));
        let quanto = zero.splat(-s * c.quanto) * zero.load(&self.volatilities[k]);
        LineTerms {
            diffusion: zero.splat(0.5 * s * c.diffusion) * v,
            velocity: [zero.splat(-s * c.drift), quanto, zero.splat(-s * c.drift_per_variance) * v],
            reaction: [zero.splat(s * c.discount), quanto * zero.splat(c.shares)],
        }
    }

    /// Takes the mixed term's derivative in x, for [`Self::mixed_term`].
    #[inline(always)]
    fn differentiate<V: Vector<L>, const M: usize>(&self, zero: V, field: &[L], ends: &[[L; 2]], out: &mut [L]) {
        let (n, shares) = (self.space.x.len(), self.coefficients.shares);
        for ((values, slopes), ends) in field.chunks_exact(n).zip(out.chunks_exact_mut(n)).zip(ends) {
            self.along_x.differentiate::<V, M>(zero, values, ends, slopes);
            for ((slope, value), node) in slopes.iter_mut().zip(values).zip(&self.leverage) {
                let levered = zero.load(slope) * zero.splat(node.plain);
                *slope = levered.plus_product(zero.load(value), zero.splat(shares * (node.plain - 1.0))).store();
            }
        }
    }

    /// Writes `s` F0 on the strip `k`.
    #[inline(always)]
    fn mixed_term<V: Vector<L>>(&self, zero: V, k: usize, s: f64, slopes: &[L], out: &mut [L]) {
        match self.coefficients.mixed {
            0.0 => out.fill(L::default()),
            mixed => self.mixed.multiply(zero, k, s * mixed, slopes, out),
        }
    }
}

struct FactorVariance<'a, L: Stored> {
    operator: &'a mut TensorOperator<L>,
    s: f64,
}

impl<L: Stored> Kernel for FactorVariance<'_, L> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        self.operator.variance_factors.factor(zero, &self.operator.along_variance, self.s);
    }
}

struct FactorX<'a, L: Stored, const M: usize> {
    operator: &'a mut TensorOperator<L>,
    s: f64,
}

impl<L: Stored, const M: usize> Kernel for FactorX<'_, L, M> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self { operator, s } = self;
        let length = operator.space.x.cells() * factors_per_cell(M);
        for k in 0..operator.variances.len() {
            let terms = operator.line_terms(zero, k, s);
            let factors = &mut operator.x_factors[k * length..][..length];
            operator.along_x.factor::<V, M>(zero, &terms, factors, &mut operator.top_fluxes[k]);
        }
    }
}

struct SolveVariance<'a, L> {
    factors: &'a BlockFactors<L>,
    s: f64,
    history: History<'a, L>,
    prediction: &'a [L],
    w: &'a mut [L],
    strip: &'a mut [L],
}

impl<L: Stored> Kernel<L> for SolveVariance<'_, L> {
    #[inline(always)]
    fn run<V: Vector<L>>(self, zero: V) {
        let Self { factors, s, history: History { now, before, momentum }, prediction, w, strip } = self;
        let (n, strips) = (strip.len(), w.len() / strip.len());
        let (s, momentum) = (zero.splat(s), zero.splat(momentum));
        for k in 0..strips {
            let sources = now[k * n..].iter().zip(&before[k * n..]).zip(&prediction[k * n..]);
            for (out, ((now, before), rate)) in strip.iter_mut().zip(sources) {
                let now = zero.load(now);
                *out = now.plus_product(momentum, now - zero.load(before)).plus_product(s, zero.load(rate)).store();
            }
            factors.forward(zero, k, strip, w);
        }
        factors.backward(zero, n, w);
    }
}

struct SolveX<'a, L: Stored, const M: usize> {
    operator: &'a TensorOperator<L>,
    s: f64,
    constraints: &'a Constraints<L>,
    w: &'a mut [L],
    prediction: &'a mut [L],
    gain: f64,
    work: &'a mut Workspace<L>,
}

impl<L: Stored, const M: usize> Kernel<L> for SolveX<'_, L, M> {
    #[inline(always)]
    fn run<V: Vector<L>>(self, zero: V) {
        let Self { operator, s, constraints, w, prediction, gain, work: Workspace { slopes, strip } } = self;
        let Constraints { boundary_values, most_multiplier, .. } = constraints;
        let (n, length) = (operator.space.x.len(), operator.space.x.cells() * factors_per_cell(M));
        // A mesh that is sheared along the correlation has no mixed term, which saves a third of the work.
        if operator.coefficients.mixed != 0.0 {
            operator.differentiate::<V, M>(zero, w, boundary_values, slopes);
        }
        for (k, (values, prediction)) in w.chunks_exact_mut(n).zip(prediction.chunks_exact_mut(n)).enumerate() {
            operator.mixed_term(zero, k, s, slopes, &mut strip[..n]);
            let (factors, ends) = (&operator.x_factors[k * length..][..length], &boundary_values[k]);
            let obstacle = constraints.obstacle_on(k, n);
            let mut line = LineSolve { s, gain, factors, values, prediction, work: &mut strip[..n] };
            operator.along_x.eliminate::<V, M>(zero, &mut line, &operator.top_fluxes[k], &ends[HIGH]);
            operator.along_x.substitute::<V, M>(zero, &mut line, &ends[LOW], obstacle, s * most_multiplier);
        }
    }
}

#[cfg(test)]
impl TensorOperator {
    /// F(`u`), with boundary values of zero.
    pub fn applied(&self, u: &[Lanes]) -> Vec<Lanes> {
        struct Apply<'a, const M: usize> {
            operator: &'a TensorOperator,
            u: &'a [Lanes],
            out: &'a mut [Lanes],
        }

        impl<const M: usize> Kernel for Apply<'_, M> {
            fn run<V: Vector>(self, zero: V) {
                let Self { operator, u, out } = self;
                let (n, ends) = (operator.space.x.len(), vec![[Lanes::ZERO; 2]; operator.space.strips()]);
                let (mut slopes, [mut mixed, mut in_x]) = (u.to_vec(), [0; 2].map(|_| vec![Lanes::ZERO; n]));
                operator.differentiate::<V, M>(zero, u, &ends, &mut slopes);
                for (k, (values, out)) in u.chunks_exact(n).zip(out.chunks_exact_mut(n)).enumerate() {
                    operator.along_variance.multiply(zero, k, -1.0, u, out);
                    operator.mixed_term(zero, k, 1.0, &slopes, &mut mixed);
                    let terms = operator.line_terms(zero, k, 1.0);
                    operator.along_x.multiply::<V, M>(zero, &terms, values, &ends[k], &mut in_x);
                    for (i, sum) in out.iter_mut().enumerate() {
                        *sum = Lanes::combination(&[1.0, 1.0, 1.0, -1.0], &[*sum, mixed[i], values[i], in_x[i]]);
                    }
                }
            }
        }

        let mut out = u.to_vec();
        by_degree!(self.arch, self.space.x.per_cell, Apply { operator: self, u, out: &mut out });
        out
    }
}
