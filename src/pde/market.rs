//! The model's parameters over one contract's life. What they do after it plays no part.

use std::sync::Arc;

use crate::input::{Heston, Leverage};
use crate::support::limits;
use crate::{Contract, Error, Model, Result};

/// The combinations of Heston's parameters in which the equation is linear, so that they can be averaged over time.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Parameters {
    pub rd: f64,
    pub rf: f64,
    pub kappa: f64,
    /// kappa theta
    pub pull: f64,
    pub sigma_squared: f64,
    /// rho sigma
    pub covariance: f64,
}

impl Parameters {
    fn of(&Heston { rd, rf, kappa, theta, sigma, rho }: &Heston) -> Self {
        Self { rd, rf, kappa, pull: kappa * theta, sigma_squared: sigma * sigma, covariance: rho * sigma }
    }

    /// These parameters, moved by a `share` of the way to `other`. What the two have in common stays exactly.
    pub fn toward(self, other: Self, share: f64) -> Self {
        self.plus(share, &other.plus(-1.0, &self))
    }

    pub fn plus(self, factor: f64, other: &Self) -> Self {
        Self {
            rd: self.rd + factor * other.rd,
            rf: self.rf + factor * other.rf,
            kappa: self.kappa + factor * other.kappa,
            pull: self.pull + factor * other.pull,
            sigma_squared: self.sigma_squared + factor * other.sigma_squared,
            covariance: self.covariance + factor * other.covariance,
        }
    }

    /// Where these are derivatives in the combinations, those in Heston's own parameters.
    pub fn by_heston(&self, at: &Heston) -> Heston {
        Heston {
            rd: self.rd,
            rf: self.rf,
            kappa: self.kappa + at.theta * self.pull,
            theta: at.kappa * self.pull,
            sigma: 2.0 * at.sigma * self.sigma_squared + at.rho * self.covariance,
            rho: at.sigma * self.covariance,
        }
    }

    pub fn carry(&self) -> f64 {
        self.rd - self.rf
    }

    pub fn rho(&self) -> f64 {
        if self.sigma_squared > 0.0 { (self.covariance / self.sigma_squared.sqrt()).clamp(-1.0, 1.0) } else { 0.0 }
    }
}

/// The integrals of the two rates over a stretch of time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Growth {
    pub domestic: f64,
    pub foreign: f64,
}

impl Growth {
    /// What paying 1 at the end instead of the start saves.
    pub fn interest(&self) -> f64 {
        -(-self.domestic).exp_m1()
    }

    pub fn carry(&self) -> f64 {
        self.domestic - self.foreign
    }
}

/// A stretch of time with constant parameters.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub start: f64,
    pub end: f64,
    pub heston: Heston,
    pub parameters: Parameters,
    /// From today to `start`.
    before: Growth,
}

impl Piece {
    pub fn length(&self) -> f64 {
        self.end - self.start
    }

    fn growth_until(&self, time: f64) -> Growth {
        let (Growth { domestic, foreign }, elapsed) = (self.before, time - self.start);
        Growth { domestic: domestic + self.heston.rd * elapsed, foreign: foreign + self.heston.rf * elapsed }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Market {
    /// From today to maturity, each unlike the one before. There is one even if the maturity is today.
    pub pieces: Vec<Piece>,
    /// The means over the whole life.
    pub mean: Parameters,
    pub leverage: Option<Arc<Leverage>>,
    /// The greatest leverage in that life, or 1 without any.
    pub most_leverage: f64,
    /// The spot's drift falls by this times its volatility.
    pub quanto: f64,
}

impl Market {
    pub fn new(model: &Model, contract: &Contract) -> Self {
        let maturity = contract.maturity;
        let inside = |&time: &f64| time < maturity && !contract.same_date(time, maturity);
        let mut ends: Vec<f64> = model.changes().filter(inside).chain([maturity]).collect();
        ends.sort_by(f64::total_cmp);
        let mut pieces: Vec<Piece> = Vec::new();
        for end in ends {
            let (start, before) =
                pieces.last().map_or_else(Default::default, |last| (last.end, last.growth_until(last.end)));
            let heston = model.at(start.midpoint(end));
            match pieces.last_mut() {
                _ if contract.same_date(start, end) && end < maturity => {}
                Some(last) if last.heston == heston => last.end = end,
                _ => pieces.push(Piece { start, end, heston, parameters: Parameters::of(&heston), before }),
            }
        }
        let leverage = model.leverage.clone();
        let most_leverage = leverage.as_ref().map_or(1.0, |table| table.range_until(maturity)[1]);
        let mut market = Self { pieces, mean: Parameters::default(), leverage, most_leverage, quanto: model.quanto() };
        market.mean = market.mean_over(0.0, maturity);
        market
    }

    pub fn maturity(&self) -> f64 {
        self.pieces[self.pieces.len() - 1].end
    }

    fn index(&self, time: f64) -> usize {
        self.pieces.partition_point(|piece| piece.end <= time).min(self.pieces.len() - 1)
    }

    /// The parameters just after `time`, or the last ones at maturity.
    pub fn at(&self, time: f64) -> Parameters {
        self.pieces[self.index(time)].parameters
    }

    /// The lengths and the parameters of the pieces between two times.
    pub fn between(&self, start: f64, end: f64) -> impl Iterator<Item = (f64, &Parameters)> {
        let pieces = self.pieces[self.index(start)..].iter().take_while(move |piece| piece.start < end);
        pieces.map(move |piece| (piece.end.min(end) - piece.start.max(start), &piece.parameters))
    }

    pub fn mean_over(&self, start: f64, end: f64) -> Parameters {
        let first = self.at(start);
        let add = |(mean, covered): (Parameters, f64), (length, next): (f64, &Parameters)| {
            (mean.toward(*next, length / (covered + length)), covered + length)
        };
        if start < end { self.between(start, end).fold((first, 0.0), add).0 } else { first }
    }

    pub fn growth(&self, start: f64, end: f64) -> Growth {
        let [early, late] = [start, end].map(|time| self.pieces[self.index(time)].growth_until(time));
        Growth { domestic: late.domestic - early.domestic, foreign: late.foreign - early.foreign }
    }

    /// The leverage just after `time`, at a `spot` in the contract's currency.
    pub fn leverage_at(&self, time: f64, spot: f64) -> f64 {
        self.leverage.as_ref().map_or(1.0, |table| table.column(spot).of(table.row(table.times.after(time))))
    }

    /// The root mean square of the leverage at a spot, over the life.
    pub fn typical_leverage(&self, spot: f64) -> f64 {
        let Some(table) = self.leverage.as_ref().filter(|_| self.maturity() > 0.0) else { return 1.0 };
        (table.integral_of_square(spot, 0.0, self.maturity()) / self.maturity()).sqrt()
    }

    /// Whether it has neither leverage nor a quanto adjustment.
    pub fn is_plain_heston(&self) -> bool {
        self.leverage.is_none() && self.quanto == 0.0
    }

    /// Whether a variance of zero stays there.
    pub fn keeps_zero_variance(&self) -> bool {
        self.mean.pull == 0.0
    }

    /// Refuses markets so extreme that every solve could agree on a wrong price.
    pub fn require_within_range(&self, variances: impl IntoIterator<Item = f64>) -> Result<()> {
        let maturity = self.maturity();
        let integral =
            |of: &dyn Fn(&Heston) -> f64| -> f64 { self.pieces.iter().map(|p| of(&p.heston) * p.length()).sum() };
        let (squared, variance) = (self.most_leverage.powi(2), variances.into_iter().fold(0.0, f64::max));
        let reached = integral(&|heston| heston.theta * (heston.kappa * maturity).min(1.0));
        let quanto =
            self.quanto.abs() * self.most_leverage * (variance * maturity).max(reached).sqrt() * maturity.sqrt();
        let sizes = [
            ("|rd| + |rf|", integral(&|heston| heston.rd.abs() + heston.rf.abs()), limits::GROWTH),
            ("kappa", integral(&|heston| heston.kappa), limits::REVERSION),
            ("sigma", integral(&|heston| heston.sigma), limits::SIGMA),
            ("theta", reached, limits::VARIANCE),
            ("the variance", variance * maturity, limits::VARIANCE),
            ("the variance with its leverage", squared * reached.max(variance * maturity), limits::VARIANCE),
            ("the quanto adjustment", quanto, limits::GROWTH),
        ];
        match sizes.into_iter().find(|(_, size, limit)| size > limit) {
            None => Ok(()),
            Some((name, size, limit)) => Err(Error::Unsupported(format!(
                "{name} times the maturity is {size:?}, and more than {limit:?} is not supported"
            ))),
        }
    }
}
