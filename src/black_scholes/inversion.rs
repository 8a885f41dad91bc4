//! From a price to its constant volatility.

use super::Pricer;
use super::root::{self, Root};
use crate::analytic::Black;
use crate::pde::{Payout, Problem};
use crate::support::{Budget, check, limits};
use crate::{Contract, Error, Estimate, Exercise, Model, Outcome, Result};

/// The range of the volatility times the root of the maturity that is searched. The top gives 99.7% of the ceiling.
const DEVIATIONS: [f64; 2] = [1e-7, 6.0];
/// The greatest ratio of spot and strike, which keeps the grid's spots in range.
const MONEYNESS: f64 = 1e30;
/// The level on which the search starts. Its errors are some 1e-5 of the strike.
const ROUGH_LEVEL: usize = 1;
/// The share of the volatility by which it is moved to find vega.
const BUMP: f64 = 0.02;
/// A price is matched to this share of its time value, if that is less than the tolerance.
const TIME_VALUE_SHARE: f64 = 0.1;

/// A volatility, and the price's derivative in it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Implied {
    pub volatility: f64,
    pub vega: f64,
}

/// A call's or a put's price, to be matched under the model's rates and dividends.
pub(crate) struct Inversion {
    problem: Problem,
    spot: f64,
    price: f64,
    /// The error allowed in the price.
    allowed: f64,
}

impl Inversion {
    pub fn new(model: &Model, contract: &Contract, spot: f64, price: f64, allowed: f64) -> Result<Self> {
        if !Payout::of(contract.payoff).is_continuous() || contract.barriers.is_some() {
            let feature = if contract.barriers.is_some() { "barriers" } else { "a digital payoff" };
            let reason = format!("a contract with {feature} has no implied volatility: only calls and puts do");
            return Err(Error::Unsupported(reason));
        }
        check::positive("maturity, for an implied volatility,", contract.maturity)?;
        check::between("spot / strike", spot / contract.strike, MONEYNESS.recip(), MONEYNESS)?;
        let problem = Problem::new(model, contract);
        let rates = problem.market.pieces.iter().map(|p| (p.heston.rd.abs() + p.heston.rf.abs()) * p.length());
        check::between("|rd| + |rf| times the maturity", rates.sum(), 0.0, limits::GROWTH)?;
        Ok(Self { problem, spot, price: check::non_negative("price", price)?, allowed })
    }

    /// Whether the option is worth exactly as much as a European on a lognormal spot.
    pub fn has_formula(&self) -> bool {
        let Problem { contract, timeline, .. } = &self.problem;
        let pays_dividends = timeline.dates.iter().any(|date| date.dividend().is_some());
        match contract.exercise {
            Exercise::European => !timeline.has_cash_dividends(),
            Exercise::American => !pays_dividends && !self.problem.has_free_boundary(),
            Exercise::Bermudan => false,
        }
    }

    /// The European that is most like the option.
    pub fn european(&self) -> Result<Black> {
        Black::nearest(&self.problem, self.spot)
    }

    /// The volatility from a formula or a coarse grid, with its vega. Both are 0 on the lower bound.
    pub fn rough(&self, budget: &Budget) -> Result<Implied> {
        if self.has_formula() {
            let black = self.european()?;
            let volatility = black.volatility(self.price, self.allowed)?;
            return Ok(Implied { volatility, vega: black.vega(volatility) });
        }
        let (pricer, strike) = (self.pricer(budget), self.problem.contract.strike);
        let Some(aim) = self.aim(&pricer)? else { return Ok(Implied { volatility: 0.0, vega: 0.0 }) };
        let guess = self.european().and_then(|black| {
            black.volatility(self.price, 0.0).map(|volatility| (volatility, black.vega(volatility) / strike))
        });
        let (volatility, slope) = guess.ok().filter(|guess| guess.1 > 0.0).unwrap_or((1.0, 1.0));
        let residual_at = |volatility| Ok(pricer.at_level(volatility, ROUGH_LEVEL)? - self.price / strike);
        let root = root::find(residual_at, self.limits(), volatility, slope, aim / 4.0)?;
        self.refuse_above_the_ceiling(&pricer, &root)?;
        let bump = BUMP * root.volatility;
        Ok(Implied {
            volatility: root.volatility,
            vega: strike * (residual_at(root.volatility + bump)? - root.residual) / bump,
        })
    }

    /// The volatility at which the option is worth its price, to within the error allowed.
    pub fn volatility(&self, budget: &Budget) -> Result<Outcome<f64>> {
        let Implied { volatility, vega } = self.rough(budget)?;
        let (pricer, strike) = (self.pricer(budget), self.problem.contract.strike);
        let Some(aim) = (if self.has_formula() { None } else { self.aim(&pricer)? }) else {
            return Ok(Outcome::Converged(volatility));
        };
        let (price, mut error) = (self.price / strike, 0.0);
        // Away from the root, a value need only be sure of which side it is on.
        let suffices = |found: Estimate| found.error_estimate <= (found.value - price).abs().max(aim / 2.0);
        let residual_at = |volatility| {
            let found = pricer.refined(volatility, suffices)?;
            error = found.error_estimate;
            Ok(found.value - price)
        };
        let root = root::find(residual_at, self.limits(), volatility, vega / strike, aim / 2.0)?;
        self.refuse_above_the_ceiling(&pricer, &root)?;
        // The search and the grid each have half of the error allowed.
        let doubt = 2.0 * strike * root.residual.abs().max(error);
        let shortfall = (doubt > self.allowed).then(|| format!("the price may be missed by {doubt:.1e}"));
        // One more step of Newton's is free, and safe if it is no longer than the one that measured vega. A secant
        // across a change of level can be far too flat, so the steeper slope is taken.
        let step =
            Some(root.residual / root.slope.max(vega / strike)).filter(|step| step.abs() < BUMP * root.volatility);
        Ok(Outcome::new(root.volatility - step.unwrap_or(0.0), shortfall))
    }

    fn pricer<'a>(&'a self, budget: &'a Budget) -> Pricer<'a> {
        let contract = &self.problem.contract;
        // So far out, the normal density has fallen to the tolerance.
        let reach = (-2.0 * (self.allowed / contract.strike).clamp(f64::EPSILON, 1e-4).ln()).sqrt();
        Pricer { problem: &self.problem, x: contract.moneyness(self.spot), reach, budget }
    }

    fn limits(&self) -> [f64; 2] {
        DEVIATIONS.map(|deviation| deviation / self.problem.maturity().sqrt())
    }

    /// The error to aim at, in strikes, or `None` if the price is that of no volatility at all.
    fn aim(&self, pricer: &Pricer) -> Result<Option<f64>> {
        let (price, allowed, contract) = (self.price, self.allowed, &self.problem.contract);
        let floor = contract.strike * pricer.without_volatility()?;
        if price < floor - allowed {
            return Err(Error::invalid("price", price, &format!("at least {floor:?}, its value at zero volatility")));
        }
        // What exercise pays today, if it is allowed: the value when holding on is worth nothing.
        let payoff = contract.strike * pricer.today(|_| Ok(0.0))?;
        if contract.exercise != Exercise::European && payoff > 0.0 && price <= payoff + allowed {
            let allowed = format!(
                "above the payoff, {payoff:?}, by more than {allowed:?}: a whole range of volatilities gives that"
            );
            return Err(Error::invalid("price", price, &allowed));
        }
        let aim = (TIME_VALUE_SHARE * (price - floor)).clamp(TIME_VALUE_SHARE * allowed, allowed);
        Ok((price > floor).then_some(aim / contract.strike))
    }

    fn refuse_above_the_ceiling(&self, pricer: &Pricer, root: &Root) -> Result<()> {
        let (strike, volatility) = (self.problem.contract.strike, root.volatility);
        if volatility < self.limits()[1] || -root.residual * strike <= self.allowed {
            return Ok(());
        }
        let most = strike * pricer.at_level(volatility, ROUGH_LEVEL)?;
        let allowed =
            format!("at most {most:?}, which a volatility of {volatility:.2} gives, near the no-arbitrage bound");
        Err(Error::invalid("price", self.price, &allowed))
    }
}
