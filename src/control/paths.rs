//! How far the spot and the variance are likely to wander, from the first moments and the rates of the tails.

use std::f64::consts::PI;

use crate::pde::{Coefficients, Frame, Linear, Piece, Problem};

/// The least standard deviation of x that meshes allow for. A kink this narrow costs less than any tolerance.
pub const LEAST_DEVIATION: f64 = 1e-10;
/// The integrated variance beyond which nothing depends on the variance any more: the spot has gone to zero.
const SATURATION: f64 = 400.0;
/// Counted in shares, the variance may grow instead of reverting. This many e-folds say enough of that.
const MOST_GROWTH: f64 = 4.0;

/// The paths of a problem, under the measure of a frame's unit.
pub struct Paths<'a> {
    pub problem: &'a Problem,
    pub frame: Frame,
    /// The means over the life.
    pub mean: Coefficients,
    /// Each stretch in which the variance's parameters are constant, by its end.
    stretches: Vec<(f64, Coefficients)>,
    /// Each dividend's time, and the spot after it in terms of the one before.
    dividends: Vec<(f64, Linear)>,
}

/// The moments of the variance after some time.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    pub start: f64,
    pub elapsed: f64,
    pub mean: f64,
    /// The lowest and the highest mean on the way.
    pub mean_range: [f64; 2],
    /// The mean of its integral, and the effect of `start` on that.
    pub integrated: f64,
    pub persistence: f64,
    /// The scale of its exponential tail at the end, and the largest on the way.
    pub tail: f64,
    pub widest_tail: f64,
}

impl Spread {
    /// The standard deviation of x, were the variance to follow its mean.
    pub fn deviation(&self) -> f64 {
        self.integrated.min(SATURATION).sqrt().max(LEAST_DEVIATION)
    }

    /// The constant variance that would give the same deviation.
    pub fn typical_variance(&self) -> f64 {
        self.deviation().powi(2) / self.elapsed
    }
}

impl<'a> Paths<'a> {
    pub fn new(problem: &'a Problem, frame: Frame) -> Self {
        let market = &problem.market;
        let of_piece = |piece: &Piece| (piece.end, frame.coefficients(market, &piece.parameters));
        let mut stretches: Vec<_> = market.pieces.iter().map(of_piece).collect();
        stretches.dedup_by(|(end, later), (kept_end, kept)| {
            let same =
                (later.pull, later.reversion, later.sigma_squared) == (kept.pull, kept.reversion, kept.sigma_squared);
            *kept_end = if same { *end } else { *kept_end };
            same
        });
        let paid = problem.timeline.dates.iter().filter_map(|date| Some((date.time, date.dividend()?.spot_after())));
        Self { problem, frame, mean: frame.coefficients(market, &market.mean), stretches, dividends: paid.collect() }
    }

    /// Of the paths that have the variance `start` at the time `from`, at the time `to`.
    pub fn spread(&self, start: f64, from: f64, to: f64) -> Spread {
        let mut spread = Spread {
            start,
            elapsed: to - from,
            mean: start,
            mean_range: [start; 2],
            integrated: 0.0,
            persistence: 0.0,
            tail: 0.0,
            widest_tail: 0.0,
        };
        let (mut time, mut survival) = (from, 1.0);
        for &(end, Coefficients { pull, reversion, sigma_squared, .. }) in &self.stretches {
            let length = end.min(to) - time;
            if length <= 0.0 {
                continue;
            }
            let folds = (reversion * length).max(-MOST_GROWTH);
            let lost = -(-folds).exp_m1();
            // The integrals of exp(-reversion t), once and twice.
            let (once, twice) = match folds.abs() < 1e-4 {
                true => (length, 0.5 * length * length),
                false => (lost / folds * length, (folds - lost) / (folds * folds) * length * length),
            };
            spread.integrated += spread.mean * once + pull * twice;
            spread.persistence += survival * once;
            spread.mean = spread.mean * (1.0 - lost) + pull * once;
            spread.tail = spread.tail * (1.0 - lost) + 0.5 * sigma_squared * once;
            spread.mean_range = [spread.mean_range[0].min(spread.mean), spread.mean_range[1].max(spread.mean)];
            spread.widest_tail = spread.widest_tail.max(spread.tail);
            (time, survival) = (end, survival * (1.0 - lost));
        }
        spread
    }

    /// The forward for the time `to` in terms of the spot at `from`, with the dividends of both those times.
    pub fn forward(&self, from: f64, to: f64) -> Linear {
        let grown = |start, end| Linear { cash: 0.0, shares: self.problem.market.growth(start, end).carry().exp() };
        let paid = self.dividends.iter().skip_while(|&&(time, _)| time < from).take_while(|&&(time, _)| time <= to);
        let (forward, last) = paid
            .fold((Linear::SPOT, from), |(spot, last), &(time, after)| (after.of(grown(last, time).of(spot)), time));
        grown(last, to).of(forward)
    }

    /// Each time from today at which the forward may turn, and the forward then.
    pub fn forwards(&self) -> Vec<(f64, Linear)> {
        let (mut all, mut spot, mut time) = (vec![(0.0, Linear::SPOT)], Linear::SPOT, 0.0);
        let knots = self.problem.market.pieces.iter().map(|piece| (piece.end, Linear::SPOT));
        let mut turns: Vec<_> = self.dividends.iter().copied().chain(knots).collect();
        turns.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (next, after) in turns {
            let grown = Linear { cash: 0.0, shares: self.problem.market.growth(time, next).carry().exp() }.of(spot);
            (spot, time) = (after.of(grown), next);
            all.extend([(time, grown), (time, spot)]);
        }
        all
    }

    /// The width of x's peak where the variance may die out: the variance supplied, over sigma.
    pub fn peak(&self, spread: &Spread) -> f64 {
        ((spread.start + spread.elapsed * self.mean.pull) / self.mean.sigma_squared.sqrt()).max(LEAST_DEVIATION)
    }

    /// The distances below and above its forward that the mesh's x exceeds with a chance of about e^-`depth`.
    pub fn reach_in_x(&self, spread: &Spread, depth: f64) -> [f64; 2] {
        let (c, market, life) = (&self.mean, &self.problem.market, spread.elapsed);
        let (reversion, diffusion) = (c.reversion.max(0.0), c.diffusion.sqrt() * market.most_leverage);
        // The moment of order p explodes at about sigma p = 2 acos(rho) / (T sqrt(1 - rho^2)) + kappa / (1 + rho).
        let tail = |rho: f64| {
            let rho = rho.clamp(-0.999, 0.999);
            c.sigma_squared.sqrt() / (2.0 * rho.acos() / (life * (1.0 - rho * rho).sqrt()) + reversion / (1.0 + rho))
        };
        // The drift is proportional to the integrated variance, which has an exponential tail of its own.
        let integrated_tail = 2.0 * c.sigma_squared / ((PI / life).powi(2) + reversion * reversion);
        let integrated = spread.deviation().powi(2) + depth * integrated_tail;
        // Even an x that hardly diffuses needs some room.
        let bulk = diffusion.max(0.2 * market.most_leverage) * spread.deviation() * (2.0 * depth).sqrt();
        [-self.frame.side, self.frame.side].map(|direction| {
            let drift = (direction * c.drift_per_variance).max(0.0) * market.most_leverage.powi(2) * integrated;
            let quanto = (direction * c.quanto).max(0.0) * market.most_leverage * (integrated * life).sqrt();
            bulk + drift + quanto + depth * diffusion * tail(direction * c.correlation())
        })
    }

    /// The variances that paths go below, and above, with a chance of about e^-`depth`.
    pub fn reach_in_variance(&self, spread: &Spread, depth: f64) -> [f64; 2] {
        // Mean reversion lets the variance try many excursions.
        let excursions = self.mean.reversion.max(0.0) * spread.elapsed;
        let swing = (spread.widest_tail * (depth + excursions.ln_1p())).sqrt();
        let [low, high] = spread.mean_range.map(f64::sqrt);
        let saturated = SATURATION * (depth / 4.0).powi(2) / spread.elapsed;
        [(low - swing).max(0.0).powi(2), (high + swing).powi(2).min(2.0 * high * high + saturated)]
    }
}
