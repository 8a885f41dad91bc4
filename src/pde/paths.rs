//! How far the spot and the variance are likely to wander, from the first moments and the rates of the tails.

use std::f64::consts::PI;

use super::{Coefficients, Frame, Linear, Piece, Problem};

/// The least standard deviation of x that meshes allow for. A kink this narrow costs less than any tolerance.
const LEAST_DEVIATION: f64 = 1e-10;
/// The integrated variance beyond which nothing depends on the variance any more: the spot has gone to zero.
const SATURATION: f64 = 400.0;
/// Counted in shares, the variance may grow instead of reverting. This many e-folds say enough of that.
const MOST_GROWTH: f64 = 4.0;
/// On a sheared mesh x may hardly diffuse, and spread by its drift instead. It counts as diffusing at this share.
const LEAST_DIFFUSION: f64 = 0.1;

/// The paths of a problem, under the measure of a frame's unit.
pub struct Paths<'a> {
    pub problem: &'a Problem,
    pub frame: Frame,
    /// The means over the life.
    pub mean: Coefficients,
    /// Each stretch in which nothing but the rates changes, by its end.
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
        let diffusing = |c: Coefficients| Coefficients { diffusion: c.diffusion.max(LEAST_DIFFUSION), ..c };
        let of_piece = |piece: &Piece| (piece.end, diffusing(frame.coefficients(market, |of| of.at(piece.start))));
        let mut stretches: Vec<_> = market.pieces.iter().map(of_piece).collect();
        stretches.dedup_by(|(end, later), (kept_end, kept)| {
            let same = Coefficients { drift: kept.drift, discount: kept.discount, ..*later } == *kept;
            *kept_end = if same { *end } else { *kept_end };
            same
        });
        let paid = problem.timeline.dates.iter().filter_map(|date| Some((date.time, date.dividend()?.spot_after())));
        Self {
            problem,
            mean: diffusing(frame.coefficients(market, |of| of.mean)),
            frame,
            stretches,
            dividends: paid.collect(),
        }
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

    /// The distances below and above its forward that the mesh's x exceeds with a chance of e^-`depth` at most, by
    /// Chernoff's bound. One wild stretch can set them, so the means over the life would not do.
    pub fn reach_in_x(&self, spread: &Spread, depth: f64) -> [f64; 2] {
        let leverage = self.problem.market.most_leverage;
        let if_normal = (2.0 * depth / self.mean.diffusion).sqrt() / (leverage * spread.deviation());
        [-self.frame.side, self.frame.side].map(|direction| {
            let orders = std::iter::successors(Some(if_normal.min(f64::MAX)), |order| Some(0.8 * order));
            let mut least = f64::INFINITY;
            for order in orders.take_while(|&order| order > LEAST_DEVIATION) {
                let reach = (depth + self.log_moment(direction * order, spread.start)) / order;
                if reach > least {
                    break;
                }
                least = reach;
            }
            let quanto = (direction * self.mean.quanto).max(0.0) * leverage * spread.elapsed.sqrt();
            least + quanto * spread.deviation()
        })
    }

    /// About log E exp(`order` y) at maturity, without any drift that lowers it. It is infinite where that explodes.
    fn log_moment(&self, order: f64, start: f64) -> f64 {
        let (leverage, (mut constant, mut slope)) = (self.problem.market.most_leverage, (0.0, 0.0));
        for (k, &(end, c)) in self.stretches.iter().enumerate().rev() {
            let length = end - k.checked_sub(1).map_or(0.0, |before| self.stretches[before].0);
            let source =
                leverage.powi(2) * (0.5 * c.diffusion * order * order + (c.drift_per_variance * order).max(0.0));
            let terms = [source, c.mixed * leverage * order - c.reversion, 0.5 * c.sigma_squared];
            let [halfway, last] = [0.5 * length, length].map(|time| riccati(terms, slope, time));
            if !last.is_finite() {
                return f64::INFINITY;
            }
            (constant, slope) = (constant + c.pull * length * (slope + 4.0 * halfway + last) / 6.0, last);
        }
        constant + slope * start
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

/// The solution of y' = a + b y + c y^2 after a `time`, from y = `start`. It is infinite once it has exploded.
fn riccati([a, b, c]: [f64; 3], start: f64, time: f64) -> f64 {
    let discriminant = b * b - 4.0 * a * c;
    let angle = (0.5 * time * discriminant.abs().sqrt()).max(f64::MIN_POSITIVE);
    let (sine, cosine) = if discriminant < 0.0 { angle.min(PI).sin_cos() } else { (angle.tanh(), 1.0) };
    let half = 0.5 * time * (sine / angle);
    let denominator = cosine - half * (b + 2.0 * c * start);
    if denominator > 0.0 { (cosine * start + half * (2.0 * a + b * start)) / denominator } else { f64::INFINITY }
}

#[cfg(test)]
mod tests {
    use super::{Frame, Paths, Problem, riccati};
    use crate::{Contract, Exercise, Model, Payoff};

    #[test]
    fn the_search_for_a_reach_ends_at_any_depth() {
        let model = Model::new(0.03, 0.0, 2.0, 0.04, 0.5, -0.7).unwrap();
        let problem = Problem::new(&model, &Contract::new(Payoff::Put, Exercise::European, 100.0, 1.0).unwrap());
        let paths = Paths::new(&problem, Frame::PLAIN);
        let [usual, endless] = [5.0, f64::INFINITY].map(|depth| paths.reach_in_x(&paths.spread(0.04, 0.0, 1.0), depth));
        assert!(usual.iter().all(|reach| (0.3..3.0).contains(reach)), "{usual:?}");
        assert_eq!(endless, [f64::INFINITY; 2]);
    }

    #[test]
    fn riccatis_equation_has_its_textbook_solutions() {
        for (terms, start, time, expected) in [
            ([1.0, 0.0, 1.0], 0.0, 1.2, 1.2_f64.tan()),
            ([1.0, 0.0, -1.0], 0.0, 0.7, 0.7_f64.tanh()),
            ([0.0, 0.0, 1.0], 2.0, 0.25, 4.0),
            ([0.0, -3.0, 0.0], 2.0, 0.5, 2.0 * (-1.5_f64).exp()),
        ] {
            assert!((riccati(terms, start, time) - expected).abs() < 1e-12, "{terms:?}");
        }
        for time in [1.6, 3.5, 100.0] {
            assert_eq!(riccati([1.0, 0.0, 1.0], 0.0, time), f64::INFINITY, "the tangent has exploded by {time}");
        }
    }
}
