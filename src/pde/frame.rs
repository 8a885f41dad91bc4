//! The change of variables in which a problem's equation is easiest.
//!
//! A state's value is u(x, v) = unit w(y, v), with y = side (x - shift(t) - shear v).

use std::sync::Arc;

use super::{Coefficients, Derivatives, Greeks, Linear, Market, Parameters, Problem, State};

/// A mesh at an exercise boundary follows a carry that stays within this of its mean, since the boundary hardly moves.
const GENTLE_CARRY: f64 = 0.02;

/// How the lines of constant y move. The default stands still and upright.
#[derive(Clone, Debug, Default)]
pub(crate) struct Motion {
    /// The mean speed of the lines over the option's life.
    pub speed: f64,
    pub shear: f64,
    /// The market with whose carry they keep pace as it varies, and whose discounting the unit takes over. Its own
    /// equation is then free of the rates' curves, and that of another market has only their difference.
    pub follows: Option<Arc<Market>>,
}

impl Motion {
    /// Follows the forward, which holds the payoff's kink still, unless something that matters more stands still: a
    /// barrier, a table of leverage, a jump that exercise renews, or an exercise boundary toward which the carry drives
    /// the kink.
    ///
    /// A `shear` along the correlation removes the mixed term, but any shear puts the kink across the lines.
    pub fn best_for(problem: &Problem, shear: f64) -> Self {
        let (market, payout, mean) = (&problem.market, problem.payout, &problem.market.mean);
        if !problem.timeline.barrier_levels().is_empty()
            || market.leverage.is_some()
            || (!payout.is_continuous() && !problem.contract.exercise_times.is_empty())
        {
            return Self::default();
        }
        if problem.has_free_boundary() && payout.side * mean.carry() <= 0.0 {
            let is_gentle =
                market.pieces.iter().all(|piece| (piece.parameters.carry() - mean.carry()).abs() < GENTLE_CARRY);
            let follows = (market.pieces.len() > 1 && is_gentle).then(|| Arc::new(market.clone()));
            return Self { speed: 0.0, shear, follows };
        }
        // The line of zero variance, where the solution is sharpest, is the one to hold still.
        Self { speed: mean.carry() - shear * mean.pull, shear, follows: Some(Arc::new(market.clone())) }
    }

    pub fn is_still(&self) -> bool {
        self.speed == 0.0 && self.shear == 0.0 && self.follows.is_none()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub motion: Motion,
    /// 1, or -1 to mirror x.
    pub side: f64,
    /// Whether the unit is a share instead of cash.
    pub in_shares: bool,
}

impl Frame {
    /// Cash, over x itself.
    pub const PLAIN: Self =
        Self { motion: Motion { speed: 0.0, shear: 0.0, follows: None }, side: 1.0, in_shares: false };

    /// The frame in which the value is bounded and the money lies at low y.
    pub fn new(problem: &Problem, motion: &Motion) -> Self {
        let capped = problem.timeline.widest_barriers(State::LIVE)[1] < f64::INFINITY;
        Self { motion: motion.clone(), side: -problem.payout.side, in_shares: problem.payout.is_unbounded() && !capped }
    }

    /// The change of variables at `time`.
    pub fn at(&self, time: f64) -> Coordinates {
        let Self { motion: Motion { speed, shear, .. }, side, in_shares } = *self;
        let mut coordinates = Coordinates { side, in_shares, shear, shift: speed * time, log_discount: 0.0 };
        if let Some(followed) = &self.motion.follows {
            let ahead = followed.growth(time, followed.maturity());
            coordinates.shift += followed.mean.carry() * (followed.maturity() - time) - ahead.carry();
            coordinates.log_discount = -if in_shares { ahead.foreign } else { ahead.domestic };
        }
        coordinates
    }

    /// What the unit earns.
    fn interest(&self, parameters: &Parameters) -> f64 {
        if self.in_shares { parameters.rf } else { parameters.rd }
    }

    /// `when` takes a market's parameters at a time, or over a stretch.
    pub fn coefficients(&self, market: &Market, when: impl Fn(&Market) -> Parameters) -> Coefficients {
        let (now, Motion { speed, shear, follows }) = (when(market), &self.motion);
        let Parameters { kappa, pull, sigma_squared, covariance, .. } = now;
        let (convexity, reversion) = if self.in_shares { (0.5, kappa - covariance) } else { (-0.5, kappa) };
        let (carry, discount) = follows.as_ref().map_or((now.carry(), self.interest(&now)), |followed| {
            let taken = when(followed);
            (followed.mean.carry() + (now.carry() - taken.carry()), self.interest(&now) - self.interest(&taken))
        });
        let mixed = covariance - shear * sigma_squared;
        let mixed = if mixed.abs() < 4.0 * f64::EPSILON * covariance.abs() { 0.0 } else { mixed };
        Coefficients {
            diffusion: (1.0 - shear * (covariance + mixed)).max(0.0),
            mixed: self.side * mixed,
            sigma_squared,
            drift: self.side * (carry - speed - shear * pull),
            drift_per_variance: self.side * (convexity + shear * reversion),
            pull,
            reversion,
            discount,
            quanto: -self.side * market.quanto,
            shares: self.side * f64::from(self.in_shares),
        }
    }

    /// The transpose of [`Self::coefficients`]: from the derivatives in those to the derivatives in the parameters.
    pub fn by_parameters(&self, by: &Coefficients) -> Parameters {
        let (side, shear, in_shares) = (self.side, self.motion.shear, f64::from(self.in_shares));
        let by_reversion = by.reversion + side * shear * by.drift_per_variance;
        Parameters {
            rd: side * by.drift + (1.0 - in_shares) * by.discount,
            rf: -side * by.drift + in_shares * by.discount,
            kappa: by_reversion,
            pull: by.pull - side * shear * by.drift,
            sigma_squared: by.sigma_squared + shear * (shear * by.diffusion - side * by.mixed),
            covariance: side * by.mixed - 2.0 * shear * by.diffusion - in_shares * by_reversion,
        }
    }

    /// A state's Greeks at `x` and `time`, from the derivatives of w in y, v and tau.
    pub fn greeks(&self, time: f64, x: f64, w: &Derivatives, w_tau: f64) -> Greeks {
        let (unit, power, spot) = (self.at(time).unit(x), f64::from(self.in_shares), x.exp());
        let (speed, interest) = self.motion.follows.as_ref().map_or((self.motion.speed, 0.0), |followed| {
            let now = followed.at(time);
            (self.motion.speed + (now.carry() - followed.mean.carry()), self.interest(&now))
        });
        let (shear, w_x, along_lines) = (self.motion.shear, self.side * w.x, self.side * w.vx);
        let (w_v, w_vx) = (w.v - shear * w_x, along_lines - shear * w.xx);
        Greeks {
            price: unit * w.value,
            delta: unit / spot * (w_x + power * w.value),
            gamma: unit / spot / spot * (w.xx + (2.0 * power - 1.0) * w_x),
            theta: unit * (interest * w.value - speed * w_x - w_tau),
            vega: unit * w_v,
            vanna: unit / spot * (w_vx + power * w_v),
            volga: unit * (w.vv - shear * (along_lines + w_vx)),
            ..Greeks::default()
        }
    }
}

/// A frame at one time.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Coordinates {
    pub side: f64,
    pub in_shares: bool,
    pub shear: f64,
    pub shift: f64,
    log_discount: f64,
}

impl Coordinates {
    pub fn y(&self, x: f64, v: f64) -> f64 {
        self.side * (x - self.shift - self.shear * v)
    }

    pub fn x(&self, y: f64, v: f64) -> f64 {
        self.side * y + self.shift + self.shear * v
    }

    /// The power of the spot in which a holding is linear, once it is counted in units.
    pub fn power(&self) -> f64 {
        if self.in_shares { -1.0 } else { 1.0 }
    }

    /// A holding in units, as a function of the spot to that power.
    pub fn in_units(&self, Linear { cash, shares }: Linear) -> Linear {
        let (scale, [cash, shares]) =
            (self.unit(0.0).recip(), if self.in_shares { [shares, cash] } else { [cash, shares] });
        Linear { cash: scale * cash, shares: scale * shares }
    }

    /// The value u for which w = 1.
    pub fn unit(&self, x: f64) -> f64 {
        let exponent = if self.in_shares { x } else { 0.0 } + self.log_discount;
        if exponent == 0.0 { 1.0 } else { exponent.exp() }
    }
}
