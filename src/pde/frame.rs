//! The change of variables in which a problem's equation is easiest.
//!
//! A claim's value is u(x, v) = unit w(y, v), with y = side (x - shift(t) - shear v).

use super::{Claim, Coefficients, Derivatives, Greeks, Linear, Market, Parameters, Problem};

/// A mesh at an exercise boundary follows a carry that stays within this of its mean, since the boundary hardly moves.
const GENTLE_CARRY: f64 = 0.02;

/// How the lines of constant y move. The default stands still and upright.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Motion {
    /// The mean speed of the lines over the option's life.
    pub speed: f64,
    pub shear: f64,
    /// Whether they keep pace with the carry as it varies, and the unit takes over the discounting. The equation is
    /// then free of the rates' curves.
    pub follows_forward: bool,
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
            return Self { speed: 0.0, shear, follows_forward: market.pieces.len() > 1 && is_gentle };
        }
        // The line of zero variance, where the solution is sharpest, is the one to hold still.
        Self { speed: mean.carry() - shear * mean.pull, shear, follows_forward: true }
    }
}

#[derive(Clone, Copy, Debug)]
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
        Self { motion: Motion { speed: 0.0, shear: 0.0, follows_forward: false }, side: 1.0, in_shares: false };

    /// The frame in which the value is bounded and the money lies at low y.
    pub fn new(problem: &Problem, motion: Motion) -> Self {
        let capped = problem.timeline.widest_walls(Claim::Live)[1] < f64::INFINITY;
        Self { motion, side: -problem.payout.side, in_shares: problem.payout.is_unbounded() && !capped }
    }

    /// The change of variables at `time`.
    pub fn at(&self, market: &Market, time: f64) -> Coordinates {
        let mut coordinates = Coordinates { frame: *self, shift: self.motion.speed * time, log_discount: 0.0 };
        if self.motion.follows_forward {
            let ahead = market.growth(time, market.maturity());
            coordinates.shift += market.mean.carry() * (market.maturity() - time) - ahead.carry();
            coordinates.log_discount = -if self.in_shares { ahead.foreign } else { ahead.domestic };
        }
        coordinates
    }

    /// The speed of the lines, and the rate at which the unit grows, under these parameters.
    fn pace(&self, market: &Market, now: &Parameters) -> (f64, f64) {
        match self.motion.follows_forward {
            true => (self.motion.speed + (now.carry() - market.mean.carry()), self.interest(now)),
            false => (self.motion.speed, 0.0),
        }
    }

    /// What the unit earns.
    fn interest(&self, parameters: &Parameters) -> f64 {
        if self.in_shares { parameters.rf } else { parameters.rd }
    }

    pub fn coefficients(&self, market: &Market, now: &Parameters) -> Coefficients {
        let &Parameters { kappa, pull, sigma_squared, covariance, .. } = now;
        let Motion { speed, shear, follows_forward } = self.motion;
        let (convexity, reversion) = if self.in_shares { (0.5, kappa - covariance) } else { (-0.5, kappa) };
        let carry = if follows_forward { market.mean.carry() } else { now.carry() };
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
            discount: if follows_forward { 0.0 } else { self.interest(now) },
            quanto: -self.side * market.quanto,
            shares: self.side * f64::from(self.in_shares),
            stated_rho: now.stated_rho,
        }
    }

    /// A claim's Greeks at `x` and `time`, from the derivatives of w in y, v and tau.
    pub fn greeks(&self, market: &Market, time: f64, x: f64, w: &Derivatives, w_tau: f64) -> Greeks {
        let (unit, power, spot) = (self.at(market, time).unit(x), f64::from(self.in_shares), x.exp());
        let (speed, interest) = self.pace(market, &market.at(time));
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
    pub frame: Frame,
    pub shift: f64,
    log_discount: f64,
}

impl Coordinates {
    pub fn y(&self, x: f64, v: f64) -> f64 {
        self.frame.side * (x - self.shift - self.frame.motion.shear * v)
    }

    pub fn x(&self, y: f64, v: f64) -> f64 {
        self.frame.side * y + self.shift + self.frame.motion.shear * v
    }

    /// The power of the spot in which a holding is linear, once it is counted in units.
    pub fn power(&self) -> f64 {
        if self.frame.in_shares { -1.0 } else { 1.0 }
    }

    /// A holding in units, as a function of the spot to that power.
    pub fn in_units(&self, Linear { cash, shares }: Linear) -> Linear {
        let (scale, [cash, shares]) =
            (self.unit(0.0).recip(), if self.frame.in_shares { [shares, cash] } else { [cash, shares] });
        Linear { cash: scale * cash, shares: scale * shares }
    }

    /// The value u for which w = 1.
    pub fn unit(&self, x: f64) -> f64 {
        let exponent = if self.frame.in_shares { x } else { 0.0 } + self.log_discount;
        if exponent == 0.0 { 1.0 } else { exponent.exp() }
    }
}
