//! Heston's operator on a product of two lines. The forms are in `along_x` and `along_variance`.
//!
//! The mixed term is the product of two derivatives with central fluxes: v d/dv of (L du/dx + shares (L - 1) u).

use pulp::Arch;

use super::along_variance::{assemble_mixed, assemble_operator};
use super::along_x::{AlongX, LineSolve, LineTerms, LocalLeverage, factors_per_cell};
use super::line::{HIGH, InteriorPenalty, LOW};
use super::space::TensorSpace;
use crate::Result;
use crate::dg::split::{History, SplitOperator};
use crate::linalg::blocks::{BlockFactors, BlockTridiagonal};
use crate::linalg::simd::{Kernel, Lanes, Vector, WIDTH, dispatch};
use crate::pde::Coefficients;
use crate::support::try_filled;

pub struct TensorOperator {
    /// For each strip, the values at the lowest and the highest x.
    pub boundary_values: Vec<[Lanes; 2]>,
    /// The least value at each node: a whole field, or one strip that serves for all.
    pub obstacle: Vec<Lanes>,
    /// The fastest that the obstacle may raise a value.
    pub strongest_push: f64,
    arch: Arch,
    form: InteriorPenalty,
    coefficients: Coefficients,
    /// By node in x. It is empty without leverage.
    leverage: Vec<LocalLeverage>,
    variances: Vec<Lanes>,
    along_x: AlongX,
    along_variance: BlockTridiagonal,
    mixed: BlockTridiagonal,
    /// The s that each direction's factors are for, if they are current.
    x_factored: Option<f64>,
    variance_factored: Option<f64>,
    x_factors: Vec<Lanes>,
    top_fluxes: Vec<[Lanes; 2]>,
    variance_factors: BlockFactors,
    slopes: Vec<Lanes>,
    strip: Vec<Lanes>,
}

/// Runs a kernel that is generic in the nodes of a cell in x.
macro_rules! dispatch_by_degree {
    ($operator:ident, $kernel:ident $fields:tt) => {{
        let arch = $operator.arch;
        match $operator.strip.len() / $operator.along_x.cells() {
            2 => dispatch(arch, $kernel::<2> $fields),
            3 => dispatch(arch, $kernel::<3> $fields),
            4 => dispatch(arch, $kernel::<4> $fields),
            5 => dispatch(arch, $kernel::<5> $fields),
            6 => dispatch(arch, $kernel::<6> $fields),
            7 => dispatch(arch, $kernel::<7> $fields),
            _ => dispatch(arch, $kernel::<8> $fields),
        }
    }};
}

impl TensorOperator {
    /// The memory that [`Self::new`] takes.
    pub fn bytes(space: &TensorSpace) -> f64 {
        let lanes = space.len() as f64 * (space.x.per_cell + 7) as f64 + 75.0 * space.strips() as f64;
        lanes * size_of::<Lanes>() as f64 + (space.x.cells() * AlongX::CELL_BYTES) as f64
    }

    /// The operator zero, with no obstacle.
    pub fn new(space: &TensorSpace, form: InteriorPenalty, arch: Arch) -> Result<Self> {
        let strips = space.strips();
        let mut mixed = BlockTridiagonal::zeros(strips)?;
        assemble_mixed(space, &mut mixed);
        Ok(Self {
            boundary_values: try_filled([Lanes::ZERO; 2], strips)?,
            obstacle: try_filled(Lanes([f64::NEG_INFINITY; WIDTH]), space.x.len())?,
            strongest_push: 0.0,
            arch,
            form,
            coefficients: Coefficients::default(),
            leverage: Vec::new(),
            variances: space.lane_variances(),
            along_x: AlongX::new(&space.x, form)?,
            along_variance: BlockTridiagonal::zeros(strips)?,
            mixed,
            x_factored: None,
            variance_factored: None,
            x_factors: try_filled(Lanes::ZERO, strips * space.x.cells() * factors_per_cell(space.x.per_cell))?,
            top_fluxes: try_filled([Lanes::ZERO; 2], strips)?,
            variance_factors: BlockFactors::with_room_for(strips)?,
            slopes: try_filled(Lanes::ZERO, space.len())?,
            strip: try_filled(Lanes::ZERO, space.x.len())?,
        })
    }

    /// A direction is factored again only if its own coefficients change.
    pub fn set_coefficients(&mut self, space: &TensorSpace, new: Coefficients) {
        let old = std::mem::replace(&mut self.coefficients, new);
        if (old.sigma_squared, old.pull, old.reversion) != (new.sigma_squared, new.pull, new.reversion) {
            assemble_operator(space, &new, self.form, &mut self.along_variance);
            self.variance_factored = None;
        }
        let in_x = |c: Coefficients| (c.diffusion, c.drift, c.drift_per_variance, c.discount, c.quanto);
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

    /// -`s` F1 on the strip `k`.
    #[inline(always)]
    fn line_terms<V: Vector>(&self, zero: V, k: usize, s: f64) -> LineTerms<V> {
        let (c, v) = (&self.coefficients, zero.load(&self.variances[k]));
        let quanto = zero.splat(-s * c.quanto) * zero.load(&self.variances[k].map(f64::sqrt));
        LineTerms {
            diffusion: zero.splat(0.5 * s * c.diffusion) * v,
            velocity: [zero.splat(-s * c.drift), quanto, zero.splat(-s * c.drift_per_variance) * v],
            reaction: [zero.splat(s * c.discount), quanto * zero.splat(c.shares)],
        }
    }

    /// Takes the mixed term's derivative in x, for [`Self::mixed_term`].
    #[inline(always)]
    fn differentiate<V: Vector, const M: usize>(&mut self, zero: V, field: &[Lanes]) {
        // A leaning mesh has no mixed term, which saves a third of the work.
        if self.coefficients.mixed == 0.0 {
            return;
        }
        let (n, shares) = (self.strip.len(), self.coefficients.shares);
        let strips = field.chunks_exact(n).zip(self.slopes.chunks_exact_mut(n));
        for ((values, slopes), ends) in strips.zip(&self.boundary_values) {
            self.along_x.differentiate::<V, M>(zero, values, ends, slopes);
            for ((slope, value), node) in slopes.iter_mut().zip(values).zip(&self.leverage) {
                let levered = zero.load(slope) * zero.splat(node.plain);
                *slope = levered.plus_product(zero.load(value), zero.splat(shares * (node.plain - 1.0))).store();
            }
        }
    }

    /// Writes `s` F0 on the strip `k` to `self.strip`.
    #[inline(always)]
    fn mixed_term<V: Vector>(&mut self, zero: V, k: usize, s: f64) {
        match self.coefficients.mixed {
            0.0 => self.strip.fill(Lanes::ZERO),
            mixed => self.mixed.multiply(zero, k, s * mixed, &self.slopes, &mut self.strip),
        }
    }
}

impl SplitOperator for TensorOperator {
    fn apply(&mut self, u: &[Lanes], out: &mut [Lanes]) {
        let operator = self;
        dispatch_by_degree!(operator, Apply { operator, u, out });
    }

    fn solve_variance(&mut self, s: f64, history: History, prediction: &[Lanes], w: &mut [Lanes]) {
        if self.variance_factored.replace(s) != Some(s) {
            dispatch(self.arch, FactorVariance { operator: self, s });
        }
        dispatch(self.arch, SolveVariance { operator: self, s, history, prediction, w });
    }

    fn solve_x(&mut self, s: f64, w: &mut [Lanes], prediction: &mut [Lanes], gain: f64) {
        let operator = self;
        if operator.x_factored.replace(s) != Some(s) {
            dispatch_by_degree!(operator, FactorX { operator, s });
        }
        dispatch_by_degree!(operator, SolveX { operator, s, w, prediction, gain });
    }

    fn coupling(&self) -> f64 {
        self.coefficients.coupling()
    }
}

struct Apply<'a, const M: usize> {
    operator: &'a mut TensorOperator,
    u: &'a [Lanes],
    out: &'a mut [Lanes],
}

impl<const M: usize> Kernel for Apply<'_, M> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self { operator, u, out } = self;
        let n = operator.strip.len();
        operator.differentiate::<V, M>(zero, u);
        for (k, (values, out)) in u.chunks_exact(n).zip(out.chunks_exact_mut(n)).enumerate() {
            operator.along_variance.multiply(zero, k, -1.0, u, out);
            operator.mixed_term(zero, k, 1.0);
            for (sum, term) in out.iter_mut().zip(&operator.strip) {
                sum.add_scaled(1.0, term);
            }
            let terms = operator.line_terms(zero, k, 1.0);
            operator.along_x.subtract::<V, M>(zero, &terms, values, &operator.boundary_values[k], out);
        }
    }
}

struct FactorVariance<'a> {
    operator: &'a mut TensorOperator,
    s: f64,
}

impl Kernel for FactorVariance<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        self.operator.variance_factors.factor(zero, &self.operator.along_variance, self.s);
    }
}

struct FactorX<'a, const M: usize> {
    operator: &'a mut TensorOperator,
    s: f64,
}

impl<const M: usize> Kernel for FactorX<'_, M> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self { operator, s } = self;
        let length = operator.along_x.cells() * factors_per_cell(M);
        for k in 0..operator.variances.len() {
            let terms = operator.line_terms(zero, k, s);
            let factors = &mut operator.x_factors[k * length..][..length];
            operator.along_x.factor::<V, M>(zero, &terms, factors, &mut operator.top_fluxes[k]);
        }
    }
}

struct SolveVariance<'a> {
    operator: &'a mut TensorOperator,
    s: f64,
    history: History<'a>,
    prediction: &'a [Lanes],
    w: &'a mut [Lanes],
}

impl Kernel for SolveVariance<'_> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self { operator, s, history: History { now, before, momentum }, prediction, w } = self;
        let (n, strips) = (operator.strip.len(), operator.variances.len());
        let (s, momentum) = (zero.splat(s), zero.splat(momentum));
        for k in 0..strips {
            let sources = now[k * n..].iter().zip(&before[k * n..]).zip(&prediction[k * n..]);
            for (out, ((now, before), rate)) in operator.strip.iter_mut().zip(sources) {
                let now = zero.load(now);
                *out = now.plus_product(momentum, now - zero.load(before)).plus_product(s, zero.load(rate)).store();
            }
            operator.variance_factors.forward(zero, k, &mut operator.strip, w);
        }
        for k in (0..strips - 1).rev() {
            let (strip, after) = w[k * n..].split_at_mut(n);
            operator.variance_factors.backward(zero, k, after, strip);
        }
    }
}

struct SolveX<'a, const M: usize> {
    operator: &'a mut TensorOperator,
    s: f64,
    w: &'a mut [Lanes],
    prediction: &'a mut [Lanes],
    gain: f64,
}

impl<const M: usize> Kernel for SolveX<'_, M> {
    #[inline(always)]
    fn run<V: Vector>(self, zero: V) {
        let Self { operator, s, w, prediction, gain } = self;
        let (n, length) = (operator.strip.len(), operator.along_x.cells() * factors_per_cell(M));
        operator.differentiate::<V, M>(zero, w);
        for (k, (values, prediction)) in w.chunks_exact_mut(n).zip(prediction.chunks_exact_mut(n)).enumerate() {
            operator.mixed_term(zero, k, s);
            let TensorOperator { along_x, strip, obstacle, .. } = operator;
            let (factors, ends) = (&operator.x_factors[k * length..][..length], &operator.boundary_values[k]);
            let obstacle = &obstacle[if obstacle.len() > n { k * n } else { 0 }..][..n];
            let mut line = LineSolve { s, gain, factors, values, prediction, work: strip };
            along_x.eliminate::<V, M>(zero, &mut line, &operator.top_fluxes[k], &ends[HIGH]);
            along_x.substitute::<V, M>(zero, &mut line, &ends[LOW], obstacle, s * operator.strongest_push);
        }
    }
}
