//! The equation, in whichever frame it is written.

/// With tau the time to maturity and L the leverage, which is 1 in plain Heston,
///
/// ```text
/// w_tau = diffusion L^2 v/2 w_yy + mixed v (L w_y + shares (L - 1) w)_v + sigma_squared v/2 w_vv
///       + (drift + drift_per_variance L^2 v) w_y + (pull - reversion v) w_v - discount w
///       + quanto L sqrt(v) (w_y + shares w)
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Coefficients {
    pub diffusion: f64,
    pub mixed: f64,
    pub sigma_squared: f64,
    pub drift: f64,
    pub drift_per_variance: f64,
    pub pull: f64,
    pub reversion: f64,
    pub discount: f64,
    pub quanto: f64,
    /// The slope in y of the unit's logarithm.
    pub shares: f64,
}

impl Coefficients {
    /// The correlation of y and the variance.
    pub fn correlation(&self) -> f64 {
        if self.mixed == 0.0 {
            0.0
        } else {
            (self.mixed / (self.sigma_squared * self.diffusion).sqrt()).clamp(-1.0, 1.0)
        }
    }

    /// 2 kappa theta / sigma^2, or 1 if Feller's condition holds. Near zero the variance's density is like v^(this - 1).
    pub fn feller_ratio(&self) -> f64 {
        let needed = 0.5 * self.sigma_squared;
        if self.pull < needed { self.pull.max(0.0) / needed } else { 1.0 }
    }

    /// w_tau at the variance `v`.
    pub fn apply(&self, v: f64, leverage: f64, w: &Derivatives) -> f64 {
        let local = leverage * leverage * v;
        0.5 * (self.diffusion * local * w.xx + self.sigma_squared * v * w.vv)
            + self.mixed * v * (leverage * w.vx + self.shares * (leverage - 1.0) * w.v)
            + (self.drift + self.drift_per_variance * local) * w.x
            + (self.pull - self.reversion * v) * w.v
            - self.discount * w.value
            + self.quanto * local.sqrt() * (w.x + self.shares * w.value)
    }
}

/// A function's value and its derivatives at one place. `x` stands for y in a frame that has one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Derivatives {
    pub value: f64,
    pub v: f64,
    pub x: f64,
    pub vv: f64,
    pub vx: f64,
    pub xx: f64,
}

impl Derivatives {
    /// The product of a function of v and a function of x, each given with its first two derivatives.
    pub fn product(f: [f64; 3], g: [f64; 3]) -> Self {
        Self { value: f[0] * g[0], v: f[1] * g[0], x: f[0] * g[1], vv: f[2] * g[0], vx: f[1] * g[1], xx: f[0] * g[2] }
    }

    /// The sum of `terms`, each times its factor.
    pub fn combination(factors: &[f64], terms: &[Self]) -> Self {
        factors.iter().zip(terms).fold(Self::default(), |sum, (factor, term)| Self {
            value: sum.value + factor * term.value,
            v: sum.v + factor * term.v,
            x: sum.x + factor * term.x,
            vv: sum.vv + factor * term.vv,
            vx: sum.vx + factor * term.vx,
            xx: sum.xx + factor * term.xx,
        })
    }

    pub fn gradient(&self) -> [f64; 2] {
        [self.v, self.x]
    }
}
