//! The constants that stand for enums. Each family has its own hundred, so that swapped arguments are caught.

use crate::input::Cells;
use crate::{Error, Exercise, Knock, Payoff, Quantity, RateForm, Result};

/// Payoff: max(spot - strike, 0).
pub const HESTONDG_CALL: i32 = 101;
/// Payoff: max(strike - spot, 0).
pub const HESTONDG_PUT: i32 = 102;
/// Payoff: 1 if the spot is above the strike.
pub const HESTONDG_DIGITAL_CALL: i32 = 103;
/// Payoff: 1 if the spot is below the strike.
pub const HESTONDG_DIGITAL_PUT: i32 = 104;
/// Payoff: the spot, if it is above the strike. The tolerance is a share of the strike.
pub const HESTONDG_ASSET_CALL: i32 = 105;
/// Payoff: the spot, if it is below the strike. The tolerance is a share of the strike.
pub const HESTONDG_ASSET_PUT: i32 = 106;

/// Exercise: at maturity.
pub const HESTONDG_EUROPEAN: i32 = 201;
/// Exercise: at any time. An American digital or asset-or-nothing is a one-touch that pays at the hit.
pub const HESTONDG_AMERICAN: i32 = 202;
/// Exercise: at the times given to `hestondg_contract_set_exercise_times`, and at maturity.
pub const HESTONDG_BERMUDAN: i32 = 203;

/// Quantity: the price.
pub const HESTONDG_PRICE: i32 = 301;
/// Quantity: the price's derivative in the spot.
pub const HESTONDG_DELTA: i32 = 302;
/// Quantity: the price's second derivative in the spot.
pub const HESTONDG_GAMMA: i32 = 303;
/// Quantity: the price's change per year of calendar time.
pub const HESTONDG_THETA: i32 = 304;
/// Quantity: the price's derivative in the variance (not in the volatility).
pub const HESTONDG_VEGA: i32 = 305;
/// Quantity: the price's mixed derivative in the spot and the variance.
pub const HESTONDG_VANNA: i32 = 306;
/// Quantity: the price's second derivative in the variance.
pub const HESTONDG_VOLGA: i32 = 307;
/// Quantity: the price's derivative in rd, as `hestondg_solver_sensitivity` gives it.
pub const HESTONDG_BY_RD: i32 = 308;
/// Quantity: the price's derivative in rf, as `hestondg_solver_sensitivity` gives it.
pub const HESTONDG_BY_RF: i32 = 309;
/// Quantity: the price's derivative in kappa, as `hestondg_solver_sensitivity` gives it.
pub const HESTONDG_BY_KAPPA: i32 = 310;
/// Quantity: the price's derivative in theta, as `hestondg_solver_sensitivity` gives it.
pub const HESTONDG_BY_THETA: i32 = 311;
/// Quantity: the price's derivative in sigma, as `hestondg_solver_sensitivity` gives it.
pub const HESTONDG_BY_SIGMA: i32 = 312;
/// Quantity: the price's derivative in rho, as `hestondg_solver_sensitivity` gives it.
pub const HESTONDG_BY_RHO: i32 = 313;
/// Quantity, for `hestondg_risk_get` alone: the derivative in each dividend's cash.
pub const HESTONDG_BY_DIVIDEND_CASH: i32 = 314;
/// Quantity, for `hestondg_risk_get` alone: the derivative in each dividend's proportional part.
pub const HESTONDG_BY_DIVIDEND_PROPORTIONAL: i32 = 315;
/// Quantity, for `hestondg_risk_get` alone: the derivative in each entry of the leverage, row by row.
pub const HESTONDG_BY_LEVERAGE: i32 = 316;
/// Quantity, for `hestondg_risk_get` alone: the derivative in the zero rate to the end of each piece of rd, while the
/// other zero rates stay.
pub const HESTONDG_BY_RD_ZERO_RATE: i32 = 318;
/// Quantity, for `hestondg_risk_get` alone: the same for rf.
pub const HESTONDG_BY_RF_ZERO_RATE: i32 = 319;

/// Cells: rectangles.
pub const HESTONDG_RECTANGLES: i32 = 401;
/// Cells: triangles, two to a rectangle.
pub const HESTONDG_TRIANGLES: i32 = 402;

/// Knock: the option dies at a barrier, and its rebate is paid at the hit.
pub const HESTONDG_KNOCK_OUT: i32 = 501;
/// Knock: the option comes alive at a barrier. If it never does, its rebate is paid at maturity.
pub const HESTONDG_KNOCK_IN: i32 = 502;

/// Rates: continuously compounded, from today to each time.
pub const HESTONDG_ZERO_RATES: i32 = 801;
/// Rates: what 1 at each time is worth today.
pub const HESTONDG_DISCOUNT_FACTORS: i32 = 802;

/// Each constant of a family, its name without the prefix, and its meaning.
type Family<T> = &'static [(i32, &'static str, T)];

pub(super) const PAYOFFS: Family<Payoff> = &[
    (HESTONDG_CALL, "CALL", Payoff::Call),
    (HESTONDG_PUT, "PUT", Payoff::Put),
    (HESTONDG_DIGITAL_CALL, "DIGITAL_CALL", Payoff::DigitalCall),
    (HESTONDG_DIGITAL_PUT, "DIGITAL_PUT", Payoff::DigitalPut),
    (HESTONDG_ASSET_CALL, "ASSET_CALL", Payoff::AssetCall),
    (HESTONDG_ASSET_PUT, "ASSET_PUT", Payoff::AssetPut),
];
pub(super) const EXERCISES: Family<Exercise> = &[
    (HESTONDG_EUROPEAN, "EUROPEAN", Exercise::European),
    (HESTONDG_AMERICAN, "AMERICAN", Exercise::American),
    (HESTONDG_BERMUDAN, "BERMUDAN", Exercise::Bermudan),
];
pub(super) const QUANTITIES: Family<Quantity> = &[
    (HESTONDG_PRICE, "PRICE", Quantity::Price),
    (HESTONDG_DELTA, "DELTA", Quantity::Delta),
    (HESTONDG_GAMMA, "GAMMA", Quantity::Gamma),
    (HESTONDG_THETA, "THETA", Quantity::Theta),
    (HESTONDG_VEGA, "VEGA", Quantity::Vega),
    (HESTONDG_VANNA, "VANNA", Quantity::Vanna),
    (HESTONDG_VOLGA, "VOLGA", Quantity::Volga),
    (HESTONDG_BY_RD, "BY_RD", Quantity::ByRd),
    (HESTONDG_BY_RF, "BY_RF", Quantity::ByRf),
    (HESTONDG_BY_KAPPA, "BY_KAPPA", Quantity::ByKappa),
    (HESTONDG_BY_THETA, "BY_THETA", Quantity::ByTheta),
    (HESTONDG_BY_SIGMA, "BY_SIGMA", Quantity::BySigma),
    (HESTONDG_BY_RHO, "BY_RHO", Quantity::ByRho),
    (HESTONDG_BY_DIVIDEND_CASH, "BY_DIVIDEND_CASH", Quantity::ByDividendCash),
    (HESTONDG_BY_DIVIDEND_PROPORTIONAL, "BY_DIVIDEND_PROPORTIONAL", Quantity::ByDividendProportional),
    (HESTONDG_BY_LEVERAGE, "BY_LEVERAGE", Quantity::ByLeverage),
    (HESTONDG_BY_RD_ZERO_RATE, "BY_RD_ZERO_RATE", Quantity::ByRdZeroRate),
    (HESTONDG_BY_RF_ZERO_RATE, "BY_RF_ZERO_RATE", Quantity::ByRfZeroRate),
];
pub(super) const CELLS: Family<Cells> =
    &[(HESTONDG_RECTANGLES, "RECTANGLES", Cells::Rectangles), (HESTONDG_TRIANGLES, "TRIANGLES", Cells::Triangles)];
pub(super) const KNOCKS: Family<Knock> =
    &[(HESTONDG_KNOCK_OUT, "KNOCK_OUT", Knock::Out), (HESTONDG_KNOCK_IN, "KNOCK_IN", Knock::In)];
pub(super) const RATE_FORMS: Family<RateForm> = &[
    (HESTONDG_ZERO_RATES, "ZERO_RATES", RateForm::ZeroRates),
    (HESTONDG_DISCOUNT_FACTORS, "DISCOUNT_FACTORS", RateForm::DiscountFactors),
];

/// The meaning of the constant that the host gave as the argument `name`.
pub(super) fn decode<T: Copy>(name: &str, constant: i32, family: Family<T>) -> Result<T> {
    let found = family.iter().find(|&&(known, ..)| known == constant);
    found.map(|&(.., meaning)| meaning).ok_or_else(|| {
        let known: Vec<String> = family.iter().map(|(number, name, _)| format!("HESTONDG_{name} ({number})")).collect();
        Error::invalid(name, constant, &format!("one of {}", known.join(", ")))
    })
}
