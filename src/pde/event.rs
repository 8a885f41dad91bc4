//! What can happen to a holder: a dividend, or a transition such as exercise or a barrier.

use super::Linear;
use crate::input::Payment;

/// A state that the contract can be in, by its index. Each is one boundary-value problem, and can turn only into those
/// before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct State(pub usize);

impl State {
    /// The option itself.
    pub const LIVE: Self = Self(0);
    /// A knock-in that is not in yet.
    pub const PENDING: Self = Self(1);
}

/// Takes the spot s to max(`kept` s - `cash`, 0).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Dividend {
    pub kept: f64,
    pub cash: f64,
}

impl Dividend {
    pub const NONE: Self = Self { kept: 1.0, cash: 0.0 };

    /// This and then a `payment` of the same date, for a contract with this strike.
    pub fn then(self, payment: &Payment, strike: f64) -> Self {
        let kept = 1.0 - payment.proportional;
        Self { kept: self.kept * kept, cash: self.cash * kept + payment.cash / strike }
    }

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

/// Ends a state in a range of spots, for a payment and perhaps another state.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Transition {
    pub from: State,
    /// The lowest and the highest x at which it acts. They are infinite where there is no bound.
    pub range: [f64; 2],
    pub pays: Linear,
    pub then: Option<State>,
    /// Whether the holder chooses, as in exercise. Otherwise it is a barrier.
    pub is_choice: bool,
}

impl Transition {
    fn acts(&self, state: State, x: f64) -> bool {
        self.from == state && self.range[0] <= x && x <= self.range[1]
    }

    pub fn bounds(&self) -> impl Iterator<Item = f64> + use<> {
        self.range.into_iter().filter(|x| x.is_finite())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    Dividend(Dividend),
    Transition(Transition),
}

impl Event {
    pub fn is_choice(&self) -> bool {
        matches!(self, Self::Transition(transition) if transition.is_choice)
    }

    /// The transition, if the holder has no say in it.
    pub fn barrier(&self) -> Option<&Transition> {
        match self {
            Self::Transition(transition) if !transition.is_choice => Some(transition),
            _ => None,
        }
    }

    /// Turns the x at which the value just after this event is not smooth into those just before it.
    pub fn move_kinks(&self, kinks: &mut Vec<f64>) {
        match self {
            Self::Transition(transition) => kinks.extend(transition.bounds()),
            Self::Dividend(dividend) => {
                // The spot that is just used up is a kink too.
                kinks.push(f64::NEG_INFINITY);
                kinks.iter_mut().for_each(|x| *x = dividend.before(*x));
                kinks.retain(|x| x.is_finite());
            }
        }
    }
}

/// The way of one spot through some events, for a holder who passes up every choice. Its amounts are in terms of the
/// spot before them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Passage {
    /// The state after them, unless the contract has ended.
    pub state: Option<State>,
    pub paid: Linear,
    /// The x after them, and the spot.
    pub x: f64,
    pub spot: Linear,
    /// The best exercise on the way.
    pub exercise: Option<Linear>,
}

impl Passage {
    /// Follows the holder of `state` from the x `start` through `events`, in their order.
    pub fn new<'a>(events: impl IntoIterator<Item = &'a Event>, state: State, start: f64) -> Self {
        let mut way = Self { state: Some(state), paid: Linear::ZERO, x: start, spot: Linear::SPOT, exercise: None };
        for event in events {
            let Some(state) = way.state else { break };
            match event {
                Event::Dividend(dividend) => {
                    way.x = dividend.after(way.x);
                    way.spot = if way.x.is_finite() { dividend.spot_after().of(way.spot) } else { Linear::ZERO };
                }
                Event::Transition(transition) if transition.acts(state, way.x) => {
                    let paid = way.paid.plus(transition.pays.of(way.spot));
                    if transition.is_choice {
                        way.exercise = Some(way.exercise.map_or(paid, |earlier| earlier.better(paid, start.exp())));
                    } else {
                        (way.state, way.paid) = (transition.then, paid);
                    }
                }
                Event::Transition(_) => {}
            }
        }
        way
    }

    /// What that holder has before the events, given each state's holding at an x after them.
    pub fn held(&self, later: impl FnOnce(State, f64) -> Linear) -> Linear {
        self.state.map_or(self.paid, |state| self.paid.plus(later(state, self.x).of(self.spot)))
    }

    /// The same for one who chooses best, at the spot `s`.
    pub fn best(&self, s: f64, later: impl FnOnce(State, f64) -> Linear) -> Linear {
        let held = self.held(later);
        self.exercise.map_or(held, |exercise| held.better(exercise, s))
    }
}
