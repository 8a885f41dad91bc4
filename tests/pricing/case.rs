//! One request of a sweep: what is asked, how far off the answer may be, and where the truth comes from.

use hestondg::Parameter;

use crate::draws::Draw;
use crate::oracles::cache::remembered;
use crate::oracles::{Reference, plane, quanto, values};
use crate::trade::{TOLERANCE, Trade, largest, zip};

/// The plane refines until its uncertainty is this share of the error allowed.
const SHARP: f64 = 0.15;

pub type Pricer = fn(&Trade, &[f64]) -> Vec<Reference>;

#[derive(Clone, Copy)]
pub enum Oracle {
    /// One whose values are not worth keeping.
    Quick(Pricer),
    Plane,
    Quanto,
}

pub struct Case {
    pub trade: Trade,
    pub spots: Vec<f64>,
    pub tolerance: f64,
    /// The derivative in this parameter is asked for, in place of the price.
    pub sensitivity: Option<Parameter>,
    pub oracle: Oracle,
    /// What the oracle prices: the request itself, or another with the same prices.
    pub equivalent: Draw,
}

impl Case {
    /// Prices at the default tolerance.
    pub fn new(equivalent: Draw, oracle: Oracle) -> Self {
        let (trade, spots) = equivalent.clone();
        Self { trade, spots, tolerance: TOLERANCE, sensitivity: None, oracle, equivalent }
    }

    /// Another trade of its kind. The oracle must price this case as it stands, and not an equivalent one.
    pub fn with(&self, draw: Draw) -> Self {
        Self::new(draw, self.oracle)
    }

    /// The error allowed. A sensitivity has no tolerance of its own, so it gets half a percent of the largest, and what
    /// would cost one tolerance over a large day's move in its parameter.
    pub fn allowed(&self, references: &[Reference]) -> f64 {
        let in_money = self.tolerance * self.trade.scale();
        let large_move = match self.sensitivity {
            None => return in_money,
            Some(Parameter::Kappa) => 1.0,
            Some(Parameter::Sigma | Parameter::Rho) => 0.1,
            Some(_) => 0.01,
        };
        5e-3 * largest(&values(references)) + in_money / large_move
    }

    pub fn references(&self) -> Vec<Reference> {
        let ((trade, spots), goal) = (&self.equivalent, SHARP * self.allowed(&[]));
        let key = |name: &'static str, version: u32| (name, version, trade, spots, self.sensitivity);
        let in_plane = || remembered((key("plane", plane::VERSION), goal), || plane::prices(trade, spots, goal));
        match (self.oracle, self.sensitivity) {
            (Oracle::Quick(pricer), None) => pricer(trade, spots),
            (Oracle::Quick(pricer), Some(parameter)) => slopes(pricer, trade, spots, parameter),
            (Oracle::Plane, None) => in_plane(),
            (Oracle::Plane, Some(parameter)) => remembered((key("plane", plane::VERSION), goal), || {
                let rough = plane::slopes(trade, spots, parameter, f64::INFINITY);
                let goal = SHARP * self.allowed(&rough);
                let is_sharp = rough.iter().all(|slope| slope.uncertainty <= goal);
                if is_sharp { rough } else { plane::slopes(trade, spots, parameter, goal) }
            }),
            (Oracle::Quanto, None) => {
                // Rounding spoils it at every spot or at none, and its two resolutions may agree at one by luck.
                let prices = remembered(key("quanto", quanto::VERSION), || quanto::prices(trade, spots));
                if prices.iter().all(|price| price.uncertainty <= goal) { prices } else { in_plane() }
            }
            (Oracle::Quanto, Some(_)) => panic!("the quanto oracle gives only prices"),
        }
    }
}

/// Central differences of a pricer that has no noise, with two bumps.
fn slopes(pricer: Pricer, trade: &Trade, spots: &[f64], parameter: Parameter) -> Vec<Reference> {
    let [fine, coarse] = [1.0, 2.0].map(|times| times * trade.small_bump(parameter)).map(|bump| {
        let [up, down] = [bump, -bump].map(|bump| values(&pricer(&trade.bumped(parameter, bump), spots)));
        zip(&up, &down, |up, down| (up - down) / (2.0 * bump))
    });
    Reference::rows(&fine, &coarse)
}
