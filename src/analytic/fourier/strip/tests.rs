use super::*;
use crate::price_fourier;

const PAYOFFS: [Payoff; 6] =
    [Payoff::Call, Payoff::Put, Payoff::DigitalCall, Payoff::DigitalPut, Payoff::AssetCall, Payoff::AssetPut];
const PRICE: Quantity = Quantity::Price;

fn options() -> Vec<(Payoff, f64)> {
    PAYOFFS.into_iter().flat_map(|payoff| [40.0, 90.0, 100.0, 103.0, 250.0].map(|strike| (payoff, strike))).collect()
}

fn single(model: &Model, (payoff, strike): (Payoff, f64), maturity: f64, point: Point) -> Result<f64> {
    Ok(price_fourier(model, &Contract::new(payoff, Exercise::European, strike, maturity)?, &[point])?[0])
}

#[test]
fn estimates_cover_the_errors_in_hard_markets() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut pick = |values: &[f64]| values[random.usize(..values.len())];
    let (mut asked, mut missed) = (0, 0);
    for _ in 0..300 {
        let (kappa, sigma) = (pick(&[0.0, 1e-6, 0.5, 3.0, 40.0]), pick(&[0.0, 1e-7, 0.3, 1.0, 4.0]));
        let rho = pick(&[-1.0, -0.999, -0.7, 0.0, 0.6, 1.0]);
        let model = Model::new(0.04, 0.01, kappa, pick(&[0.005, 0.04, 0.5]), sigma, rho).unwrap();
        let (maturity, accuracy) = (pick(&[0.005, 0.1, 1.0, 30.0]), pick(&[1e-4, 1e-6, 1e-9]));
        let point = Point { spot: 100.0, variance: pick(&[1e-4, 0.02, 0.6]) };
        let found = price_strip(&model, maturity, point, &options(), &[PRICE], accuracy).unwrap();
        for (option, found) in options().into_iter().zip(found) {
            asked += 1;
            let (Some(found), Ok(exact)) = (found, single(&model, option, maturity, point)) else {
                missed += 1;
                continue;
            };
            let (Estimate { value, error_estimate: error }, scale) =
                (found[0], if option.0.is_digital() { 1.0 } else { option.1 });
            assert!(error <= accuracy * scale);
            assert!((value - exact).abs() <= error + 1e-11 * scale, "{model:?} {maturity} {point:?} {option:?}");
        }
    }
    assert!(missed * 100 <= asked, "{missed} of {asked}");
}

#[test]
fn derivatives_are_those_of_the_price() {
    let mut curved = Model::new(0.03, 0.01, 2.0, 0.04, 0.9, -0.7).unwrap();
    curved.set_curve(Parameter::Sigma, &[0.3, 1.0], &[0.5, 1.2]).unwrap();
    curved.set_curve(Parameter::Rd, &[0.5, 1.0], &[0.01, 0.05]).unwrap();
    curved.set_dividends(&[0.4], None, Some(&[0.03])).unwrap();
    let flat = |kappa, sigma, rho| Model::new(0.03, 0.01, kappa, 0.06, sigma, rho).unwrap();
    let (maturity, point) = (0.8, Point { spot: 100.0, variance: 0.05 });
    let greeks = [Quantity::Delta, Quantity::Gamma, Quantity::Vega, Quantity::Vanna, Quantity::Volga, Quantity::Theta];
    let wanted = [
        &greeks[..],
        &[Quantity::ByRd, Quantity::ByRf, Quantity::ByKappa, Quantity::ByTheta, Quantity::BySigma, Quantity::ByRho],
    ]
    .concat();
    for model in [curved, flat(0.0, 0.0, -0.5), flat(2.0, 0.0, 0.5), flat(0.0, 0.6, 0.5), flat(15.0, 3.0, -0.9)] {
        let found = price_strip(&model, maturity, point, &options(), &wanted, 1e-9).unwrap();
        for (option, found) in options().into_iter().zip(found) {
            let at =
                |ds, dv| single(&model, option, maturity, Point { spot: 100.0 + ds, variance: 0.05 + dv }).unwrap();
            // One-sided, since kappa and sigma may be 0.
            let slope = |f: &dyn Fn(f64) -> f64, h: f64| (4.0 * f(h) - 3.0 * f(0.0) - f(2.0 * h)) / (2.0 * h);
            let (delta, vega) = (|ds, dv| slope(&|h| at(ds + h, dv), 5e-3), |dv| slope(&|h| at(0.0, dv + h), 5e-5));
            let mut expected = vec![delta(0.0, 0.0), slope(&|h| delta(h, 0.0), 5e-3), vega(0.0)];
            expected.extend([slope(&|h| delta(0.0, h), 5e-5), slope(&vega, 5e-5)]);
            let theta = slope(&|h| single(&model, option, maturity - h, point).unwrap(), 1e-4);
            let found = found.unwrap();
            expected.push(if model.dividends.is_empty() { theta } else { found[5].value });
            expected.extend(Parameter::NAMED.map(|(_, parameter)| {
                slope(&|h| single(&model.shifted(parameter, h), option, maturity, point).unwrap(), 1e-5)
            }));
            for ((found, expected), wanted) in found.iter().zip(expected).zip(&wanted) {
                let slack = if *wanted == Quantity::Volga { 1e-2 } else { 1e-5 };
                let is_close = (found.value - expected).abs() <= slack + 1e-3 * expected.abs();
                assert!(is_close, "{model:?} {option:?} {wanted:?}: {found:?}, not {expected}");
            }
        }
    }
}

#[test]
fn what_is_out_of_reach_says_so() {
    let (mut model, point) =
        (Model::new(0.03, 0.0, 2.0, 0.04, 0.5, -0.7).unwrap(), Point { spot: 100.0, variance: 0.04 });
    let strip = |model: &Model, maturity| {
        price_strip(model, maturity, point, &[(Payoff::Put, 90.0), (Payoff::Call, 1e-30)], &[PRICE], 1e-8)
    };
    assert!(matches!(strip(&model, 1.0).unwrap()[..], [Some(_), None]));
    assert!(matches!(strip(&model, 0.0).unwrap()[..], [None, None]));
    model.set_dividends(&[0.5], Some(&[1.0]), None).unwrap();
    assert!(matches!(strip(&model, 1.0), Err(crate::Error::Unsupported(_))));
}
