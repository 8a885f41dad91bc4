//! Payoffs as linear pieces, which is all that the engines know of them.

use super::market::Growth;
use crate::Payoff;

/// So much cash and so many shares: worth `cash` + `shares` s.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Linear {
    pub cash: f64,
    pub shares: f64,
}

impl Linear {
    pub const ZERO: Self = Self::cash(0.0);
    pub const SPOT: Self = Self { cash: 0.0, shares: 1.0 };

    pub const fn cash(cash: f64) -> Self {
        Self { cash, shares: 0.0 }
    }

    /// The value at the spot `s`, which may be infinite if no shares are held.
    pub fn at(&self, s: f64) -> f64 {
        self.cash + if self.shares == 0.0 { 0.0 } else { self.shares * s }
    }

    /// The logarithm of the value at the spot e^`x`, without overflow. It is minus infinity where nothing is left.
    pub fn log_at(&self, x: f64) -> f64 {
        let cash = if self.cash == 0.0 { 0.0 } else { self.cash * (-x).exp() };
        x + (self.shares + cash).max(0.0).ln()
    }

    /// This holding, when its own spot is the function `spot` of another.
    pub fn of(self, spot: Self) -> Self {
        Self { cash: self.at(spot.cash), shares: self.shares * spot.shares }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { cash: self.cash + other.cash, shares: self.shares + other.shares }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { cash: factor * self.cash, shares: factor * self.shares }
    }

    /// What it is worth before a stretch with this growth.
    pub fn discounted(self, growth: Growth) -> Self {
        Self { cash: self.cash * (-growth.domestic).exp(), shares: self.shares * (-growth.foreign).exp() }
    }

    /// The value that it loses in a year of waiting, as interest on the cash and yield on the shares.
    pub fn cost_of_waiting(self, rd: f64, rf: f64) -> Self {
        Self { cash: rd * self.cash, shares: rf * self.shares }
    }

    /// Whichever is worth more at `s`.
    pub fn better(self, other: Self, s: f64) -> Self {
        if other.at(s) > self.at(s) { other } else { self }
    }
}

/// One linear piece on one side of the strike, and nothing on the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Payout {
    /// 1 if it pays above the strike, and -1 if below.
    pub side: f64,
    pub in_the_money: Linear,
}

impl Payout {
    pub fn of(payoff: Payoff) -> Self {
        let (side, cash, shares) = match payoff {
            Payoff::Call => (1.0, -1.0, 1.0),
            Payoff::Put => (-1.0, 1.0, -1.0),
            Payoff::DigitalCall => (1.0, 1.0, 0.0),
            Payoff::DigitalPut => (-1.0, 1.0, 0.0),
            Payoff::AssetCall => (1.0, 0.0, 1.0),
            Payoff::AssetPut => (-1.0, 0.0, 1.0),
        };
        Self { side, in_the_money: Linear { cash, shares } }
    }

    pub fn pays_at(&self, x: f64) -> bool {
        self.side * x > 0.0
    }

    /// The piece that holds at `x`. Exactly at the strike it pays half of any jump.
    pub fn piece(&self, x: f64) -> Linear {
        match x {
            0.0 => Linear::cash(0.5 * self.jump()),
            _ if self.pays_at(x) => self.in_the_money,
            _ => Linear::ZERO,
        }
    }

    pub fn at(&self, x: f64) -> f64 {
        self.piece(x).at(x.exp())
    }

    /// What it pays just inside the money.
    pub fn jump(&self) -> f64 {
        self.in_the_money.at(1.0)
    }

    /// Whether it is a call or a put.
    pub fn is_continuous(&self) -> bool {
        self.jump() == 0.0
    }

    /// Whether it grows with the spot without bound.
    pub fn is_unbounded(&self) -> bool {
        self.side > 0.0 && self.in_the_money.shares != 0.0
    }

    /// The x at which it pays.
    pub fn money(&self) -> [f64; 2] {
        if self.side > 0.0 { [0.0, f64::INFINITY] } else { [f64::NEG_INFINITY, 0.0] }
    }
}
