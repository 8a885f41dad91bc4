//! Barrier prices by the method of images, from European prices.
//!
//! It is exact under Black-Scholes, where it gives the usual closed forms, and under Heston with rho = 0 and rd = rf.

use hestondg::{Exercise, Knock, Payoff};

use crate::oracles::black;
use crate::trade::{NONE, Trade};

/// Intervals of Simpson's rule for the discounting of a rebate. Its error is then under 1e-8 of the rebate.
const INTERVALS: usize = 128;

/// The price of a European barrier option or a one-touch, at a spot that has not touched.
pub fn price(trade: &Trade, spot: f64) -> f64 {
    if trade.exercise == Exercise::American {
        return match trade.payoff {
            Payoff::DigitalCall => paid_at_the_hit(trade, (0.0, trade.strike), spot),
            Payoff::DigitalPut => paid_at_the_hit(trade, (trade.strike, NONE), spot),
            other => panic!("an American {other:?} has no closed form"),
        };
    }
    let (knock, lower, upper, rebate) = trade.barriers.unwrap();
    let (alive, strike) = ((lower, upper), trade.strike);
    let (above, below) = ((lower.max(strike), upper), (lower, upper.min(strike)));
    let (range, cash, shares) = match trade.payoff {
        Payoff::Call => (above, -strike, 1.0),
        Payoff::Put => (below, strike, -1.0),
        Payoff::DigitalCall => (above, 1.0, 0.0),
        _ => (below, 1.0, 0.0),
    };
    let out = reflect(trade, alive, spot, |spot| pays_within(trade, range, cash, shares, spot));
    match knock {
        Knock::In => european(trade, trade.payoff, strike, spot) - out + rebate * no_touch(trade, alive, spot),
        _ if rebate == 0.0 => out,
        _ => out + rebate * paid_at_the_hit(trade, alive, spot),
    }
}

fn european(trade: &Trade, payoff: Payoff, strike: f64, spot: f64) -> f64 {
    let ([rd, rf, _, theta, sigma, _], time) = (trade.market, trade.maturity);
    if strike == 0.0 || strike == NONE {
        return 0.0;
    }
    let trade = Trade { payoff, strike, exercise: Exercise::European, barriers: None, ..trade.clone() };
    if sigma == 0.0 && theta == trade.variance {
        trade.scale() * (-rd * time).exp() * black(payoff, spot / strike * ((rd - rf) * time).exp(), theta * time)
    } else {
        trade.fourier(&[spot])[0]
    }
}

/// The value of `cash` and `shares`, paid if the spot ends in the range. Options out of the money avoid cancellation.
fn pays_within(trade: &Trade, (low, high): (f64, f64), cash: f64, shares: f64, spot: f64) -> f64 {
    if low >= high {
        return 0.0;
    }
    let (digital, vanilla, sign) = match high == NONE || spot < low {
        true => (Payoff::DigitalCall, Payoff::Call, 1.0),
        false => (Payoff::DigitalPut, Payoff::Put, -1.0),
    };
    let beyond = |level: f64| match level {
        NONE => 0.0,
        _ if shares == 0.0 => cash * european(trade, digital, level, spot),
        _ => {
            (cash + shares * level) * european(trade, digital, level, spot)
                + sign * shares * european(trade, vanilla, level, spot)
        }
    };
    sign * (beyond(low) - beyond(high))
}

/// Adds to `value` the images that make it vanish on the barriers.
fn reflect(trade: &Trade, (lower, upper): (f64, f64), spot: f64, value: impl Fn(f64) -> f64) -> f64 {
    let [rd, rf, _, theta, sigma, rho] = trade.market;
    assert!((sigma == 0.0 && theta == trade.variance) || (rho == 0.0 && rd == rf), "images do not hold: {trade:?}");
    let power = if rd == rf { -1.0 } else { 2.0 * (rd - rf) / theta - 1.0 };
    let image = |ratio: f64| match value(spot * ratio * ratio) {
        0.0 => 0.0,
        value => ratio.powf(power) * value,
    };
    if lower == 0.0 || upper == NONE {
        return value(spot) - image(if lower == 0.0 { upper } else { lower } / spot);
    }
    let mut sum = value(spot);
    for n in 0.. {
        let (width, shift) = (upper / lower, (upper / lower).powi(n));
        let terms = [
            -image(upper / spot * shift),
            -image(lower / spot / shift),
            image(shift * width),
            image(1.0 / shift / width),
        ];
        sum += terms.iter().sum::<f64>();
        assert!(sum.is_finite(), "the images overflow: {trade:?}");
        if terms.iter().all(|term| term.abs() < 1e-10) {
            break;
        }
    }
    sum
}

/// The value of 1 paid at maturity if no barrier was touched.
fn no_touch(trade: &Trade, alive: (f64, f64), spot: f64) -> f64 {
    reflect(trade, alive, spot, |spot| pays_within(trade, alive, 1.0, 0.0, spot))
}

/// By parts, 1 paid at the hit is worth 1 - N(T) - rd * (the integral of N), for no-touches N. Here t = T u^4.
fn paid_at_the_hit(trade: &Trade, alive: (f64, f64), spot: f64) -> f64 {
    let term = |i: usize| {
        let u = i as f64 / INTERVALS as f64;
        let weight = if i == INTERVALS { 1.0 } else { [2.0, 4.0][i % 2] };
        weight * 4.0 * u.powi(3) * no_touch(&trade.until(trade.maturity * u.powi(4)), alive, spot)
    };
    let rd = trade.market[0];
    let sum = if rd == 0.0 { 0.0 } else { (1..=INTERVALS).map(term).sum::<f64>() };
    1.0 - no_touch(trade, alive, spot) - rd * sum * trade.maturity / (3 * INTERVALS) as f64
}

/// Haug, The Complete Guide to Option Pricing Formulas, 2nd edition: the table of standard barrier options.
#[test]
fn the_images_give_published_prices() {
    let call = Trade::black_scholes(Payoff::Call, 0.08, 0.04, 0.25).until(0.5);
    let put = Trade { payoff: Payoff::Put, ..call.clone() };
    for (trade, published) in [
        (call.knock(Knock::Out, 95.0, NONE, 3.0), 6.7924),
        (call.knock(Knock::In, 95.0, NONE, 3.0), 4.0109),
        (put.knock(Knock::Out, 0.0, 105.0, 3.0), 5.4932),
        (put.knock(Knock::In, 0.0, 105.0, 3.0), 3.3721),
    ] {
        assert!((price(&trade, 100.0) - published).abs() < 1e-4, "{}, not {published}", price(&trade, 100.0));
    }
}
