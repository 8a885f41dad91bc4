//! What the option pays, and when.

use std::fmt::Display;

use crate::support::{check, limits};
use crate::{Error, Quantity, Result};

/// What exercise pays.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Payoff {
    /// max(S - K, 0)
    Call,
    /// max(K - S, 0)
    Put,
    /// 1 if the spot is above the strike.
    DigitalCall,
    /// 1 if the spot is below the strike.
    DigitalPut,
    /// The spot, if it is above the strike.
    AssetCall,
    /// The spot, if it is below the strike.
    AssetPut,
}

impl Payoff {
    /// Whether it pays a fixed amount, which then sets the contract's scale in place of the strike.
    pub(crate) fn is_digital(self) -> bool {
        matches!(self, Self::DigitalCall | Self::DigitalPut)
    }
}

/// When the holder may exercise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Exercise {
    /// At maturity.
    European,
    /// At any time. An American digital or asset-or-nothing is a one-touch that pays at the hit.
    American,
    /// At the times of [`Contract::set_exercise_times`], and at maturity.
    Bermudan,
}

/// What touching a barrier does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Knock {
    /// The option dies, and the rebate is paid at once.
    Out,
    /// The option comes alive. If it never does, the rebate is paid at maturity.
    In,
}

/// `lower` = 0 and `upper` = infinity mean none.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Barriers {
    pub knock: Knock,
    pub lower: f64,
    pub upper: f64,
    pub rebate: f64,
}

/// When the barriers are watched.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Watch {
    Window { start: f64, end: f64 },
    Times(Vec<f64>),
}

/// An option.
#[derive(Clone, Debug, PartialEq)]
pub struct Contract {
    pub(crate) payoff: Payoff,
    pub(crate) exercise: Exercise,
    pub(crate) strike: f64,
    pub(crate) maturity: f64,
    pub(crate) exercise_times: Vec<f64>,
    pub(crate) first_exercise: f64,
    pub(crate) barriers: Option<Barriers>,
    pub(crate) watch: Watch,
}

impl Contract {
    /// An option without barriers. `maturity` is in years from today.
    pub fn new(payoff: Payoff, exercise: Exercise, strike: f64, maturity: f64) -> Result<Self> {
        let strike = check::positive("strike", strike)?;
        let maturity = check::non_negative("maturity", maturity)?;
        let watch = Watch::Window { start: 0.0, end: maturity };
        Ok(Self {
            payoff,
            exercise,
            strike,
            maturity,
            exercise_times: Vec::new(),
            first_exercise: 0.0,
            barriers: None,
            watch,
        })
    }

    /// Replaces a Bermudan's exercise times, which may be unsorted or repeated.
    pub fn set_exercise_times(&mut self, time: &[f64]) -> Result<()> {
        if self.exercise != Exercise::Bermudan {
            return Err(Error::invalid("the contract's exercise", self.exercise, "Bermudan to take exercise times"));
        }
        self.exercise_times = self.dates("exercise", time)?;
        Ok(())
    }

    /// Forbids an American's exercise before `time`.
    pub fn set_first_exercise(&mut self, time: f64) -> Result<()> {
        if self.exercise != Exercise::American {
            return Err(Error::invalid("the contract's exercise", self.exercise, "American to take a first exercise"));
        }
        self.first_exercise = self.date("the first exercise time", time)?;
        Ok(())
    }

    /// Replaces the barriers, which are watched throughout unless given times or a window.
    ///
    /// `lower` = 0 and `upper` = infinity mean none.
    pub fn set_barriers(&mut self, knock: Knock, lower: f64, upper: f64, rebate: f64) -> Result<()> {
        let lower = check::non_negative("lower", lower)?;
        let rebate = check::non_negative("rebate", rebate)?;
        if upper.is_nan() || upper <= lower {
            return Err(Error::invalid("upper", upper, &format!("above lower, which is {lower:?}")));
        }
        let harmless = knock == Knock::Out && lower == 0.0 && upper == f64::INFINITY;
        self.barriers = (!harmless).then_some(Barriers { knock, lower, upper, rebate });
        Ok(())
    }

    /// Watches the barriers only at these times, which may be unsorted or repeated.
    pub fn set_barrier_times(&mut self, time: &[f64]) -> Result<()> {
        self.watch = Watch::Times(self.dates("barrier", time)?);
        Ok(())
    }

    /// Watches the barriers only from `start` to `end`, which may lie beyond the maturity.
    pub fn set_barrier_window(&mut self, start: f64, end: f64) -> Result<()> {
        let start = self.date("the window's start", start)?;
        if end.is_nan() || (end < start && !self.same_date(end, start)) {
            return Err(Error::invalid("the window's end", end, &format!("at least its start, which is {start:?}")));
        }
        self.watch = Watch::Window { start, end: end.clamp(start, self.maturity) };
        Ok(())
    }

    /// Whether barriers, if there are any, are watched at `time`.
    pub(crate) fn is_watched(&self, time: f64) -> bool {
        match &self.watch {
            Watch::Window { start, end } => self.same_date(time.clamp(*start, *end), time),
            Watch::Times(times) => times.iter().any(|&watched| self.same_date(watched, time)),
        }
    }

    /// Whether a time is in its life.
    pub(crate) fn sees(&self, time: f64) -> bool {
        time <= self.maturity || self.same_date(time, self.maturity)
    }

    /// What is left of it at a `time`, which becomes today, if nothing has ended or changed it.
    pub(crate) fn later(&self, time: f64) -> Self {
        let left = |times: &[f64]| times.iter().filter_map(|&date| self.time_left(time, date)).collect();
        let from_then = |date: f64| self.time_left(time, date).unwrap_or(0.0);
        let watch = match self.watch {
            Watch::Times(ref times) => Watch::Times(left(times)),
            Watch::Window { start, end } => match self.time_left(time, end) {
                Some(end) => Watch::Window { start: from_then(start), end },
                None => Watch::Times(Vec::new()),
            },
        };
        let (maturity, first_exercise) = (from_then(self.maturity), from_then(self.first_exercise));
        Self { maturity, exercise_times: left(&self.exercise_times), first_exercise, watch, ..*self }
    }

    /// The time from `now` to a `date` that is not past. One that is now or at maturity but for rounding stays so.
    pub(super) fn time_left(&self, now: f64, date: f64) -> Option<f64> {
        match [now, self.maturity].into_iter().find(|&other| self.same_date(date, other)).unwrap_or(date) - now {
            left @ 0.0.. => Some(left),
            _ => None,
        }
    }

    /// Checks a time in the option's life. One that misses the maturity by rounding becomes the maturity.
    pub(crate) fn date(&self, name: impl Display, time: f64) -> Result<f64> {
        let rounded = if self.same_date(time, self.maturity) { self.maturity } else { time };
        check::between(name, rounded, 0.0, self.maturity)
    }

    fn dates(&self, kind: &str, time: &[f64]) -> Result<Vec<f64>> {
        check::count(format_args!("the number of {kind} times"), time.len(), limits::DATES)?;
        time.iter().enumerate().map(|(i, &time)| self.date(format_args!("{kind} time[{i}]"), time)).collect()
    }

    /// What a quantity is multiplied by, if it was found for a strike and a scale of 1.
    pub(crate) fn unit_of(&self, quantity: Quantity) -> f64 {
        let per_spot = match quantity {
            Quantity::Delta | Quantity::Vanna => 1,
            Quantity::Gamma => 2,
            _ => 0,
        };
        (0..per_spot).fold(self.scale(), |unit, _| unit / self.strike)
    }

    /// What the tolerance is a share of: the strike, or a digital's payment of 1.
    pub(crate) fn scale(&self) -> f64 {
        if self.payoff.is_digital() { 1.0 } else { self.strike }
    }

    /// x = log(spot / strike), which stays finite even where the quotient would not.
    pub(crate) fn moneyness(&self, spot: f64) -> f64 {
        let quotient = spot / self.strike;
        if quotient.is_normal() { quotient.ln() } else { spot.ln() - self.strike.ln() }
    }

    /// Whether two times differ only by rounding: by a billionth of the maturity at most.
    pub(crate) fn same_date(&self, a: f64, b: f64) -> bool {
        (a - b).abs() <= 1e-9 * self.maturity
    }
}
