//! The semi-analytic price of a European option.
//!
//! With m = log(F / K) and M(s) = E[(S_T / F)^s], which is finite wherever 0 <= Re s <= 1,
//!
//! ```text
//! E[min(S_T / K, 1)] = 1 / (2 pi i) * integral of exp(s m) M(s) / (s (1 - s)) ds
//! P(S_T > K)         = 1 / (2 pi i) * integral of exp(s m) M(s) / s ds
//! ```
//!
//! along any vertical line inside that strip (Lewis's formula). M can decay very slowly, so the quadrature's cost
//! must not depend on the number of oscillations.

mod bessel;
mod dual;
mod filon;
mod moments;
mod risk;
mod strip;

use std::f64::consts::PI;

use num_complex::Complex64;

use self::moments::Moments;
pub(crate) use self::risk::exposure_of_strip;
pub(crate) use self::strip::price_strip;
use super::forward::Forward;
use crate::pde::{Linear, Payout, Problem};
use crate::{Contract, Error, Estimate, Exercise, Model, Payoff, Point, Result};

/// The largest estimated error of an expectation that is still delivered. The usual error is a thousandth of it.
const ACCURACY: f64 = 1e-10;
/// The error that the integral aims at, which is near its rounding.
const AIM: f64 = 4e-14;

/// Prices a European at each point, by a Fourier integral.
///
/// All six parameters may be curves, and dividends may be proportional. Cash dividends, barriers and early exercise
/// are [`Error::Unsupported`]. The error is within 1e-10 of the discounted strike (of the discounted payment, for a
/// digital), apart from the price's own rounding; where that cannot be had the result is [`Error::NotConverged`].
pub fn price_fourier(model: &Model, contract: &Contract, points: &[Point]) -> Result<Vec<f64>> {
    Point::check_all(points)?;
    let problem = Problem::new(model, contract);
    refuse_what_has_no_formula(&problem)?;
    let (forward, moments) = (Forward::new(&problem), Moments::new(&problem.market)?);
    let price = |(i, point): (usize, &Point)| {
        let Point { spot, variance } = *point;
        price_at(contract, &forward, &moments, *point).ok_or_else(|| {
            Error::NotConverged(format!(
                "the Fourier integral cannot reach an accuracy of {ACCURACY:e} at spot[{i}] = {spot:?} and \
                 variance[{i}] = {variance:?}"
            ))
        })
    };
    let prices = points.iter().enumerate().map(price).collect::<Result<Vec<_>>>()?;
    match prices.iter().position(|price| !price.is_finite()) {
        Some(i) => Err(Error::LimitExceeded(format!("the price at spot[{i}] overflows: the rates are too large"))),
        None => Ok(prices),
    }
}

fn refuse_what_has_no_formula(problem: &Problem) -> Result<()> {
    let contract = &problem.contract;
    let feature = if contract.exercise != Exercise::European {
        format!("{:?} exercise", contract.exercise)
    } else if contract.barriers.is_some() {
        "barriers".into()
    } else if problem.timeline.has_cash_dividends() {
        "cash dividends".into()
    } else if !problem.market.is_plain_heston() {
        "leverage or a quanto adjustment".into()
    } else {
        return Ok(());
    };
    Err(Error::Unsupported(format!("there is no Fourier price with {feature}")))
}

fn price_at(contract: &Contract, forward: &Forward, moments: &Moments, point: Point) -> Option<f64> {
    let payout = Payout::of(contract.payoff);
    let moneyness = contract.moneyness(point.spot) + forward.log_growth;
    // An expectation that the payout has no share of is not worth its integral.
    let times = |factor: f64, digital: bool| {
        let integrand = Integrand { moments, variance: point.variance, moneyness, digital };
        if factor == 0.0 { Some(0.0) } else { Some(factor * integrand.expectation(integrand.abscissa())?) }
    };
    // Below the strike, cash + shares s is cash + shares min(s, 1) less the jump where s > 1. Above it is the rest.
    let Linear { cash, shares } = payout.in_the_money;
    let curved = times(shares, false)? - times(payout.jump(), true)?;
    let payment = contract.scale() * forward.log_discount.exp();
    let delivered = Linear { cash: 0.0, shares }.at(point.spot * (forward.log_growth + forward.log_discount).exp());
    let price = if payout.side > 0.0 { delivered - payment * curved } else { payment * (cash + curved) };
    // Not `max`, which would turn the NaN of an overflow into a price of 0.
    Some(if price.is_finite() && price < 0.0 { 0.0 } else { price })
}

/// One of the two integrals at the head of this file.
struct Integrand<'a> {
    moments: &'a Moments,
    variance: f64,
    /// log(F / K)
    moneyness: f64,
    digital: bool,
}

impl Integrand<'_> {
    /// Re s. It moves left for a high forward, so that exp(s m) stays small and the integral does not cancel.
    fn abscissa(&self) -> f64 {
        1.0 / self.moneyness.max(2.0)
    }

    fn expectation(&self, abscissa: f64) -> Option<f64> {
        let m = self.moneyness;
        let capped_forward = m.min(0.0).exp();
        if m.is_infinite() || self.moments.is_certain(self.variance) {
            return Some(if self.digital { Payout::of(Payoff::DigitalCall).at(m) } else { capped_forward });
        }
        let sample = |u, factors: &mut [Complex64]| {
            let s = Complex64::new(abscissa, u);
            let denominator = if self.digital { s } else { s * (1.0 - s) };
            factors[0] = (PI * denominator).inv();
            self.moments.log(s, self.variance)
        };
        // The integrand at -u is the conjugate of that at u. The nearest pole is `abscissa` away.
        let size = (abscissa * m).exp();
        let Estimate { value, error_estimate } = filon::integrate(sample, abscissa, &[AIM], &[m])[0];
        // By Jensen's and Markov's inequalities, both expectations are at most min(F / K, 1).
        (size * error_estimate <= ACCURACY).then(|| (size * value).max(0.0).min(capped_forward))
    }
}

#[cfg(test)]
mod tests;
