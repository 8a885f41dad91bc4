//! The formula of Black and Scholes.

use hestondg::Payoff;
use implied_vol::{DefaultSpecialFn, SpecialFn};

/// Black's undiscounted price at strike 1.
pub fn black(payoff: Payoff, forward: f64, total_variance: f64) -> f64 {
    let (normal, deviation) = (DefaultSpecialFn::norm_cdf, total_variance.sqrt());
    let d2 = forward.ln() / deviation - deviation / 2.0;
    match payoff {
        Payoff::Call => forward * normal(d2 + deviation) - normal(d2),
        Payoff::Put => normal(-d2) - forward * normal(-d2 - deviation),
        Payoff::DigitalCall => normal(d2),
        _ => normal(-d2),
    }
}
