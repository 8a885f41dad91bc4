//! What can happen to a holder: exercise, a dividend or a barrier. Each has its effect and its kinks here.

use super::{Linear, Payout};

/// A state that the contract can be in. Each is one boundary-value problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Claim {
    /// The option itself.
    Live,
    /// A knock-in that is not in yet.
    Pending,
}

/// Takes the spot s to max(`kept` s - `cash`, 0).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dividend {
    pub kept: f64,
    pub cash: f64,
}

impl Dividend {
    pub const NONE: Self = Self { kept: 1.0, cash: 0.0 };

    /// The spot after it in terms of the one before, as long as that is positive.
    pub fn spot_after(&self) -> Linear {
        Linear { cash: -self.cash, shares: self.kept }
    }

    /// The x just after it, which is minus infinity if it takes the whole spot.
    pub fn after(&self, x: f64) -> f64 {
        self.spot_after().log_at(x)
    }

    /// The x that it takes to `x`.
    pub fn before(&self, x: f64) -> f64 {
        ((x.exp() + self.cash) / self.kept).ln()
    }
}

/// Is hit at or beyond either of the two x in `alive`, which are infinite where there is none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Barrier {
    pub alive: [f64; 2],
    /// What a hit pays at once. `None` knocks the option in instead.
    pub pays: Option<Linear>,
}

impl Barrier {
    pub fn applies_to(&self, claim: Claim) -> bool {
        self.pays.is_some() == (claim == Claim::Live)
    }

    fn is_hit(&self, x: f64) -> bool {
        let [lower, upper] = self.alive;
        (lower.is_finite() && x <= lower) || (upper.is_finite() && x >= upper)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Condition {
    /// The holder of the live option may take its payout.
    Exercise,
    Dividend(Dividend),
    Barrier(Barrier),
}

impl Condition {
    /// Turns the x at which the value just after this condition is not smooth into those just before it.
    pub fn move_kinks(&self, kinks: &mut Vec<f64>) {
        match self {
            Self::Exercise => kinks.push(0.0),
            Self::Barrier(barrier) => kinks.extend(barrier.alive.into_iter().filter(|x| x.is_finite())),
            Self::Dividend(dividend) => {
                // The spot that is just used up is a kink too.
                kinks.push(f64::NEG_INFINITY);
                kinks.iter_mut().for_each(|x| *x = dividend.before(*x));
                kinks.retain(|x| x.is_finite());
            }
        }
    }
}

/// Where some conditions leave a holder who does not exercise.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Fate {
    /// With this payment, in terms of the spot before them.
    Paid(Linear),
    Holds(Claim),
}

/// The way of one spot through some conditions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    pub fate: Fate,
    /// The x after them.
    pub x: f64,
    /// The spot after them, in terms of the one before.
    pub spot: Linear,
    /// The best exercise in the money on the way, in terms of the spot before them.
    pub exercise: Option<Linear>,
}

impl Passage {
    /// The holding before the conditions, at the spot `s`, given each claim's holding at an x after them.
    pub fn holding(&self, s: f64, later: impl FnOnce(Claim, f64) -> Linear) -> Linear {
        let held = match self.fate {
            Fate::Paid(payment) => payment,
            Fate::Holds(claim) => later(claim, self.x).of(self.spot),
        };
        self.exercise.map_or(held, |exercise| held.better(exercise, s))
    }
}

impl Payout {
    /// Follows the holder of `claim` from `start` through `conditions`, in their order.
    pub fn pass<'a>(&self, conditions: impl IntoIterator<Item = &'a Condition>, claim: Claim, start: f64) -> Passage {
        let mut way = Passage { fate: Fate::Holds(claim), x: start, spot: Linear::SPOT, exercise: None };
        for condition in conditions {
            let Fate::Holds(claim) = way.fate else { break };
            match condition {
                Condition::Exercise if claim == Claim::Live && self.pays_at(way.x) => {
                    let now = self.in_the_money.of(way.spot);
                    way.exercise = Some(way.exercise.map_or(now, |earlier| earlier.better(now, start.exp())));
                }
                Condition::Barrier(barrier) if barrier.applies_to(claim) && barrier.is_hit(way.x) => {
                    way.fate = barrier.pays.map_or(Fate::Holds(Claim::Live), |pays| Fate::Paid(pays.of(way.spot)));
                }
                Condition::Dividend(dividend) => {
                    way.x = dividend.after(way.x);
                    way.spot = if way.x.is_finite() { dividend.spot_after().of(way.spot) } else { Linear::ZERO };
                }
                Condition::Exercise | Condition::Barrier(_) => {}
            }
        }
        way
    }
}
