//! The Europeans of one maturity, with their Greeks and sensitivities, from one set of moments.
//!
//! A price is a sum of terms exp(s m) M(s), discounted: an integral along Re s = 1/2, and one term at s = 0 or 1. A
//! derivative multiplies each term by a factor that does not depend on the strike.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::filon::integrate;
use super::moments::{Exponent, Moments};
use super::refuse_what_has_no_formula;
use crate::analytic::forward::Forward;
use crate::pde::{Linear, Parameters, Payout, Problem};
use crate::support::hull;
use crate::{Contract, Estimate, Exercise, Model, Parameter, Payoff, Point, Quantity, Result};

const ABSCISSA: f64 = 0.5;
/// The rounding error of the term at s = 0 or 1, as a share of its size.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// What is `wanted` of each European in `options`, given as its payoff and its strike, in the contract's own units.
///
/// `accuracy` is the error allowed in a price, as a share of the strike (of the payment, for a digital). A derivative
/// is allowed what that error becomes over a typical move, such as one deviation of the spot. An option gets `None`
/// if that is not reached, as when the spot at maturity is certain. A model with no Fourier price is `Unsupported`.
pub(crate) fn price_strip(
    model: &Model,
    maturity: f64,
    point: Point,
    options: &[(Payoff, f64)],
    wanted: &[Quantity],
    accuracy: f64,
) -> Result<Vec<Option<Vec<Estimate>>>> {
    Ok(Strip::new(model, maturity, point, wanted, accuracy)?.price_all(options))
}

/// The transform of a payoff, which its call and its put share.
#[derive(Clone, Copy, PartialEq)]
enum Transform {
    Vanilla,
    Digital,
    Asset,
}

impl Transform {
    fn of(payoff: Payoff) -> Self {
        match Payout::of(payoff) {
            payout if payout.is_continuous() => Self::Vanilla,
            _ if payoff.is_digital() => Self::Digital,
            _ => Self::Asset,
        }
    }

    fn at(self, s: Complex64) -> Complex64 {
        let denominator = match self {
            Self::Vanilla => s * (1.0 - s),
            Self::Digital => -s,
            Self::Asset => 1.0 - s,
        };
        (PI * denominator).inv()
    }
}

pub(super) struct Strip<'a> {
    moments: Moments,
    /// Whether what is wanted is followed by the derivatives in each period of the moments.
    by_period: bool,
    forward: Forward,
    today: Parameters,
    maturity: f64,
    point: Point,
    wanted: &'a [Quantity],
    accuracy: f64,
}

impl<'a> Strip<'a> {
    pub fn new(model: &Model, maturity: f64, point: Point, wanted: &'a [Quantity], accuracy: f64) -> Result<Self> {
        let problem = Problem::new(model, &Contract::new(Payoff::Put, Exercise::European, 1.0, maturity)?);
        refuse_what_has_no_formula(&problem)?;
        let (forward, moments, today) =
            (Forward::new(&problem), Moments::new(&problem.market)?, problem.market.at(0.0));
        Ok(Self { moments, by_period: false, forward, today, maturity, point, wanted, accuracy })
    }

    /// With the derivatives in each period of these moments, which are the same model's.
    pub fn by_period(self, moments: Moments) -> Self {
        Self { moments, by_period: true, ..self }
    }

    pub fn price_all(&self, options: &[(Payoff, f64)]) -> Vec<Option<Vec<Estimate>>> {
        let mut results = vec![self.wanted.is_empty().then(Vec::new); options.len()];
        if self.wanted.is_empty() || self.moments.is_certain(self.point.variance) {
            return results;
        }
        for transform in [Transform::Vanilla, Transform::Digital, Transform::Asset] {
            let is_member =
                |&i: &usize| Transform::of(options[i].0) == transform && self.moneyness(options[i].1).is_finite();
            let members: Vec<usize> = (0..options.len()).filter(is_member).collect();
            if !members.is_empty() {
                let alike: Vec<_> = members.iter().map(|&i| options[i]).collect();
                members.into_iter().zip(self.price(transform, &alike)).for_each(|(i, result)| results[i] = result);
            }
        }
        results
    }

    /// The logarithm of the moment at `s`. Writes what each derivative multiplies its term by.
    fn sample(&self, s: Complex64, factors: &mut [Complex64]) -> Complex64 {
        let (factors, of_periods) = factors.split_at_mut(self.wanted.len());
        let is_in_gradient = |w: &Quantity| w.parameter().is_some_and(|p| !matches!(p, Parameter::Rd | Parameter::Rf));
        let exponent = match self.by_period {
            true => self.moments.exponent_by_period(s, self.point.variance, of_periods),
            false => self.moments.exponent(s, self.point.variance, self.wanted.iter().any(is_in_gradient)),
        };
        factors.iter_mut().zip(self.wanted).for_each(|(factor, &wanted)| *factor = self.factor(wanted, s, &exponent));
        exponent.value
    }

    /// log(F / K)
    fn moneyness(&self, strike: f64) -> f64 {
        (self.point.spot / strike).ln() + self.forward.log_growth
    }

    fn price(&self, transform: Transform, options: &[(Payoff, f64)]) -> Vec<Option<Vec<Estimate>>> {
        let moneyness: Vec<f64> = options.iter().map(|&(_, strike)| self.moneyness(strike)).collect();
        let size = |m: f64| (ABSCISSA * m + self.forward.log_discount).exp();

        // Under Black's model log M(1/2) is an eighth of the total variance, and M falls over one over its root.
        let deviation = (-8.0 * self.moments.log(ABSCISSA.into(), self.point.variance).re).max(f64::EPSILON).sqrt();
        let mut typical =
            vec![Complex64::ZERO; self.wanted.len() + 4 * usize::from(self.by_period) * self.moments.periods()];
        self.sample(Complex64::new(ABSCISSA, deviation.recip()), &mut typical);
        let allowed: Vec<f64> = typical.iter().map(|factor| self.accuracy * factor.norm().max(1.0)).collect();
        let largest = size(hull(moneyness.iter().copied())[1]);
        let aims: Vec<f64> = allowed.iter().map(|allowed| (allowed / largest).max(f64::EPSILON)).collect();

        let sample = |u: f64, factors: &mut [Complex64]| {
            let s = Complex64::new(ABSCISSA, u);
            let (exponent, transform) = (self.sample(s, factors), transform.at(s));
            factors.iter_mut().for_each(|factor| *factor *= transform);
            exponent
        };
        let integrals = integrate(sample, ABSCISSA, &aims, &moneyness);

        let discount = self.forward.log_discount.exp();
        let finish = |((&(payoff, strike), &m), integrals): ((&(Payoff, f64), &f64), &[Estimate])| {
            let Payout { side, in_the_money: Linear { cash, shares } } = Payout::of(payoff);
            let (pole, residue) = if side > 0.0 { (1.0, shares * m.exp()) } else { (0.0, cash) };
            let sign = if transform == Transform::Vanilla { -1.0 } else { -side };
            let (size, scale) = (size(m), if payoff.is_digital() { 1.0 } else { strike });
            let one = |((&wanted, integral), &allowed): ((&Quantity, &Estimate), &f64)| {
                let exact = discount * residue * self.factor(wanted, pole.into(), &Exponent::default()).re;
                let (value, error) =
                    (exact + sign * size * integral.value, size * integral.error_estimate + ROUNDING * exact.abs());
                let unit = match wanted {
                    Quantity::Delta | Quantity::Vanna => scale / self.point.spot,
                    Quantity::Gamma => scale / self.point.spot / self.point.spot,
                    _ => scale,
                };
                let is_reached = error <= allowed && (unit * value).is_finite();
                let value = if wanted == Quantity::Price { value.max(0.0) } else { value };
                is_reached.then_some(Estimate { value: unit * value, error_estimate: unit * error })
            };
            // A period's parameter is like a whole curve's here: it has no part in the term at the pole.
            let wanted = self.wanted.iter().chain(std::iter::repeat(&Quantity::ByKappa));
            wanted.zip(integrals).zip(&allowed).map(one).collect()
        };
        options.iter().zip(&moneyness).zip(integrals.chunks_exact(allowed.len())).map(finish).collect()
    }

    /// What a derivative multiplies the term at `s` by, apart from its powers of one over the spot.
    #[inline]
    fn factor(&self, wanted: Quantity, s: Complex64, exponent: &Exponent) -> Complex64 {
        let b = exponent.by_variance;
        match wanted {
            Quantity::Price => Complex64::ONE,
            Quantity::Delta => s,
            Quantity::Gamma => s * (s - 1.0),
            Quantity::Theta => {
                let Parameters { rd, rf, kappa, pull, sigma_squared, covariance, .. } = self.today;
                let riccati = 0.5 * s * (s - 1.0) + b * (covariance * s - kappa + 0.5 * sigma_squared * b);
                rd - (rd - rf) * s - pull * b - self.point.variance * riccati
            }
            Quantity::Vega => b,
            Quantity::Vanna => s * b,
            Quantity::Volga => b * b,
            Quantity::ByRd => self.maturity * (s - 1.0),
            Quantity::ByRf => -self.maturity * s,
            Quantity::ByKappa => exponent.gradient[0],
            Quantity::ByTheta => exponent.gradient[1],
            Quantity::BySigma => exponent.gradient[2],
            Quantity::ByRho => exponent.gradient[3],
            _ => unreachable!("a quantity by bucket has no factor of its own"),
        }
    }
}

#[cfg(test)]
mod tests;
