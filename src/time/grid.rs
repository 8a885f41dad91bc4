//! The steps of a two-step scheme, from maturity back to today.
//!
//! A *restart* follows a kink or a jump: the scheme forgets its past, and in a long run its steps grow from small. A
//! *stop* is a time that the steps land on and carry on from. Most knots of curves are neither: steps pass over them.

/// A restart's first step, as a share of what that grading would give.
const FIRST_STEP: f64 = 0.6;
/// The implicit weight follows the grading in leaps of this factor, since each change costs a factorisation.
const RUN_RATIO: f64 = 1.5;
/// An interval that is this share of the life gets the share to this power of the steps, since it starts at a kink.
const SHARE_POWER: f64 = 0.6;
/// The share of the steps that close an interval, and the factor on their weight.
const CLOSING_SHARE: f64 = 0.15;
const CLOSING_WEIGHT: f64 = 0.25;

/// How the lengths of the steps vary across an interval.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Grading {
    /// After a restart, the time covered grows as this power of the steps taken.
    power: f64,
    /// Whether the last steps before the solution is read are short.
    closes: bool,
    /// Whether the run from maturity is graded however short it is, which pays where nothing is extrapolated.
    pub always_at_maturity: bool,
}

impl Grading {
    /// A jump in the values leaves a layer that only short steps follow, while a kink is soon forgotten. Beside a free
    /// boundary, splitting leaves an error of first order, which short steps at the end remove.
    pub fn new(has_jumps: bool, has_free_boundary: bool) -> Self {
        let power = match (has_jumps, has_free_boundary) {
            (true, _) => 1.6,
            (false, true) => 1.15,
            (false, false) => 1.3,
        };
        Self { power, closes: has_free_boundary, always_at_maturity: false }
    }
}

/// How an interval begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Mark {
    /// A restart that follows the events of a date.
    Date,
    Restart,
    Stop,
}

/// The steps from the time `from` back to `to`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub from: f64,
    pub to: f64,
    pub mark: Mark,
    pub steps: usize,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct TimeGrid {
    pub intervals: Vec<Interval>,
    pub grading: Grading,
}

impl TimeGrid {
    /// One step between each two `marks`. Of those that are one date, the first given stands.
    pub fn new(
        maturity: f64,
        grading: Grading,
        marks: impl IntoIterator<Item = (f64, Mark)>,
        same_date: impl Fn(f64, f64) -> bool,
    ) -> Self {
        let ends = [(maturity, Mark::Restart), (0.0, Mark::Date)];
        let mut marks: Vec<_> = ends.into_iter().chain(marks).enumerate().collect();
        marks.sort_by(|(_, a), (_, b)| b.0.total_cmp(&a.0));
        marks.dedup_by(|(rank, mark), (kept_rank, kept)| {
            let same = same_date(mark.0, kept.0);
            if same && rank < kept_rank {
                (*kept_rank, *kept) = (*rank, *mark);
            }
            same
        });
        let pairs = marks.iter().zip(&marks[1..]);
        Self {
            intervals: pairs.map(|(&(_, (from, mark)), &(_, (to, _)))| Interval { from, to, mark, steps: 1 }).collect(),
            grading,
        }
    }

    pub fn steps(&self) -> usize {
        self.intervals.iter().map(|interval| interval.steps).sum()
    }

    /// This grid with `count(index, interval)` steps in each interval, and one at least.
    pub fn with_steps(&self, mut count: impl FnMut(usize, &Interval) -> usize) -> Self {
        let counted = |(i, interval)| Interval { steps: count(i, interval).max(1), ..*interval };
        Self { intervals: self.intervals.iter().enumerate().map(counted).collect(), ..*self }
    }

    /// Each interval's share of the steps that an option without marks would take, to the next time that is read.
    fn shares(&self) -> Vec<f64> {
        let (mut shares, mut read_at) = (vec![0.0; self.intervals.len()], 0.0);
        for (share, interval) in shares.iter_mut().zip(&self.intervals).rev() {
            let part = (interval.from - interval.to) / (self.intervals[0].from - read_at);
            (*share, read_at) =
                if interval.mark == Mark::Stop { (part, interval.from) } else { (part.powf(SHARE_POWER), read_at) };
        }
        shares
    }

    /// About as accurate as so many `steps` would be without any mark.
    pub fn as_accurate_as(&self, steps: f64) -> Self {
        let shares = self.shares();
        // Nothing later smooths the error of the interval that ends today, and a single step shows too little of it.
        self.with_steps(|i, span| ((steps * shares[i]).ceil() as usize).max(if span.to == 0.0 { 2 } else { 1 }))
    }

    /// With `total` steps, or one in each interval if that is more.
    pub fn with_total(&self, total: usize) -> Self {
        let (spare, shares) = (total.saturating_sub(self.intervals.len()) as f64, self.shares());
        let (all, mut so_far, mut given) = (shares.iter().sum::<f64>(), 0.0, 0.0);
        self.with_steps(|i, _| {
            so_far += shares[i];
            let before = std::mem::replace(&mut given, (spare * (so_far / all)).round());
            1 + (given - before) as usize
        })
    }

    /// For other `marks`, with steps as dense as these.
    pub fn with_marks(
        &self,
        marks: impl IntoIterator<Item = (f64, Mark)>,
        same_date: impl Fn(f64, f64) -> bool,
    ) -> Self {
        let other = Self::new(self.intervals[0].from, self.grading, marks, same_date);
        other.as_accurate_as(self.steps() as f64 / self.shares().iter().sum::<f64>())
    }

    /// With `ratio` times the steps in each interval, rounded up.
    pub fn multiplied(&self, ratio: f64) -> Self {
        self.with_steps(|_, interval| (ratio * interval.steps as f64 - 1e-9).ceil() as usize)
    }

    pub fn into_actions(self) -> Actions {
        Actions { steps_left: self.steps(), grid: self, ..Actions::default() }
    }
}

/// One of the things that a solve does, from maturity back to today.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Action {
    /// Goes from just after the events at this time to just before them.
    Cross(f64),
    Step(Step),
}

/// One step of BDF2: u - `implicit` F(u) = now + `momentum` (now - before).
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Step {
    /// The times of `before`, `now` and u. The first two are equal at a restart.
    pub times: [f64; 3],
    pub implicit: f64,
    pub momentum: f64,
}

impl Step {
    pub fn restarts(&self) -> bool {
        self.momentum == 0.0
    }

    /// The step takes a coefficient as its mean over the step, moved this share of the way to its mean over the one
    /// before. That is BDF2's own derivative of the coefficient's integral, so passing over a knot loses no order.
    pub fn share_of_previous(&self) -> f64 {
        -self.momentum * (self.times[0] - self.times[1]) / self.implicit
    }
}

/// Those of a grid. `implicit` is constant in runs, so that few factorisations are needed.
#[derive(Clone, Debug, Default)]
pub(crate) struct Actions {
    grid: TimeGrid,
    steps_left: usize,
    /// The intervals begun, the time of the last restart, and the steps of the interval in hand.
    begun: usize,
    restarted_at: f64,
    ramp: Ramp,
    last: Step,
}

impl Actions {
    pub fn steps_left(&self) -> usize {
        self.steps_left
    }

    /// Whether the last step ended an interval.
    pub fn is_between_intervals(&self) -> bool {
        self.ramp.taken == self.ramp.steps
    }

    fn begin_interval(&mut self) -> Interval {
        let (interval, later) = (self.grid.intervals[self.begun], &self.grid.intervals[self.begun + 1..]);
        let (Interval { from, to, mark, steps }, mut grading) = (interval, self.grid.grading);
        self.begun += 1;
        if mark == Mark::Stop {
            grading.power = self.ramp.grading.power;
        } else {
            (self.restarted_at, self.ramp.last_length, self.last.times) = (from, 0.0, [from; 3]);
            let next_restart = later.iter().find(|next| next.mark != Mark::Stop).map_or(0.0, |next| next.from);
            // A restart after short steps amplifies the splitting's error, so a run that can recur has equal weights.
            let can_recur = self.begun > 1 || !grading.always_at_maturity;
            if can_recur && from - next_restart <= 0.5 * self.grid.intervals[0].from {
                grading.power = 1.0;
            }
        }
        grading.closes &= later.first().is_none_or(|next| next.mark == Mark::Stop);
        let behind = ((self.restarted_at - from) / (self.restarted_at - to)).powf(grading.power.recip());
        let behind = steps as f64 * behind / (1.0 - behind);
        let scale_before = self.ramp.scale;
        self.ramp = Ramp { steps, behind, taken: 0, scale: 1.0, grading, ..self.ramp }.spanning(from - to);
        // Periods that are equal but for rounding share a factorisation.
        if (self.ramp.scale - scale_before).abs() < 1e-11 * scale_before {
            self.ramp.scale = scale_before;
        }
        interval
    }
}

impl Iterator for Actions {
    type Item = Action;

    fn next(&mut self) -> Option<Action> {
        let steps_left = self.steps_left.checked_sub(1)?;
        if self.ramp.taken == self.ramp.steps
            && let Interval { from, mark: Mark::Date, .. } = self.begin_interval()
        {
            return Some(Action::Cross(from));
        }
        let (implicit, momentum) = self.ramp.advance();
        let [_, before, now] = self.last.times;
        let end = self.grid.intervals[self.begun - 1].to;
        let time = if self.ramp.taken == self.ramp.steps { end } else { (now - self.ramp.last_length).max(end) };
        (self.last, self.steps_left) = (Step { times: [before, now, time], implicit, momentum }, steps_left);
        Some(Action::Step(self.last))
    }
}

/// The steps across one interval.
#[derive(Clone, Copy, Debug, Default)]
struct Ramp {
    steps: usize,
    taken: usize,
    /// The steps that the grading would have taken since the restart.
    behind: f64,
    /// The largest implicit weight.
    scale: f64,
    grading: Grading,
    last_length: f64,
}

impl Ramp {
    /// Scales the steps to cover `length`. After a stop, their lengths depend a little on the step before.
    fn spanning(mut self, length: f64) -> Self {
        loop {
            let mut trial = self;
            let span: f64 = (0..self.steps).map(|_| (trial.advance(), trial.last_length).1).sum();
            self.scale *= length / span;
            let misses = (length / span - 1.0).abs() > 1e-10;
            if self.last_length == 0.0 || !misses {
                return self;
            }
        }
    }

    /// The next step's implicit weight and momentum.
    fn advance(&mut self) -> (f64, f64) {
        let remaining = (self.behind + self.steps as f64) / (self.behind + self.taken as f64 + 1.0);
        self.taken += 1;
        if self.last_length == 0.0 {
            let share =
                if self.grading.power == 1.0 { 1.0 } else { FIRST_STEP * remaining.powf(1.0 - self.grading.power) };
            self.last_length = self.scale * share;
            return (self.last_length, 0.0);
        }
        let leaps = ((remaining as u64).max(1).ilog2() as f64 * (self.grading.power - 1.0) / RUN_RATIO.log2()).round();
        let closes = self.grading.closes && (self.steps - self.taken + 1) as f64 <= CLOSING_SHARE * self.steps as f64;
        let implicit = self.scale * RUN_RATIO.powi(-(leaps as i32)) * if closes { CLOSING_WEIGHT } else { 1.0 };
        // With r the ratio of this step to the last, implicit = step (1 + r) / (1 + 2 r).
        let weight = implicit / self.last_length;
        let ratio = weight + weight * weight / (0.5 + (weight * weight + 0.25).sqrt());
        self.last_length *= ratio;
        (implicit, ratio * ratio / (1.0 + 2.0 * ratio))
    }
}
