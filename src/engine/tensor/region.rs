//! Where the live option is exercised, at the time reached.

use super::Surface;
use super::obstacle::Obstacle;
use super::spots::capped_exp;
use crate::Exercise;
use crate::engine::Region;
use crate::pde::{Event, Passage, State};
use crate::support::hull;

/// Which nodes beyond the last exercised one locate the boundary. The very next is too close to be reliable.
const FIT_NODES: [usize; 2] = [2, 3];
/// A value within this of the payout, in units, rests on it.
const ROUNDING: f64 = 1e-14;
/// The halvings of the gap between two nodes that locate the boundary on a date.
const HALVINGS: usize = 30;

impl Surface {
    pub fn exercise_region(&self, v: f64) -> Option<Region> {
        let date = &self.problem().timeline.dates[self.period];
        let is_free = self.problem().contract.exercise == Exercise::American && date.dividend().is_none();
        match date.events.iter().position(Event::is_choice) {
            Some(first) if self.time == date.time && !is_free => self.region_on_date(&date.events[first + 1..], v),
            _ => self.free_region(v),
        }
    }

    /// Where exercise beats holding on through the rest of a date's events. The two cross there.
    fn region_on_date(&self, rest: &[Event], v: f64) -> Option<Region> {
        let (payout, component) = (self.problem().payout, self.component(State::LIVE));
        let [low, high] = component.space.x.ends();
        let is_exercised = |y: f64| {
            let x = self.coordinates.x(y, v);
            let rest = rest.iter().filter(|event| !event.is_choice());
            let way = Passage::new(rest.chain(&self.period().events), State::LIVE, x);
            let held = match (way.state, self.coordinates.y(way.x, v)) {
                (None, _) => way.paid.at(x.exp()),
                (_, y) if (low..=high).contains(&y) => self.value(component, way.x, v),
                _ => self.far_field.holding(State::LIVE, way.x, false).at(way.x.exp()),
            };
            payout.pays_at(x) && payout.at(x) > way.exercise.map_or(held, |later| held.max(later.at(x.exp())))
        };
        let ys = component.space.x.nodes();
        let (first, last) = (ys.iter().position(|&y| is_exercised(y))?, ys.iter().rposition(|&y| is_exercised(y))?);
        let edge = |inside: usize, outside: usize, end: usize| match ys.get(outside) {
            None => self.beyond(end, v),
            Some(&outside) => (0..HALVINGS).fold([ys[inside], outside], |[inside, outside], _| {
                let middle = inside.midpoint(outside);
                if is_exercised(middle) { [middle, outside] } else { [inside, middle] }
            })[0],
        };
        Some(hull([edge(first, first.wrapping_sub(1), 0), edge(last, last + 1, 1)].map(|y| self.coordinates.x(y, v))))
    }

    /// The y at which a region that reaches an end of the line stops: at a barrier, or never.
    fn beyond(&self, end: usize, v: f64) -> f64 {
        let y = self.component(State::LIVE).space.x.ends()[end];
        let is_barrier = self.period().barriers(State::LIVE).contains(&self.coordinates.x(y, v));
        if is_barrier { y } else { [f64::NEG_INFINITY, f64::INFINITY][end] }
    }

    /// The region of a free boundary: between those on the two nearest lines of nodes.
    pub fn free_region(&self, v: f64) -> Option<Region> {
        if !self.period().allows_exercise(State::LIVE) {
            return None;
        }
        let space = &self.component(State::LIVE).space;
        let variances = space.variance.nodes();
        let above = variances.partition_point(|&node| node < v).clamp(1, variances.len() - 1);
        let share = (v - variances[above - 1]) / (variances[above] - variances[above - 1]);
        let ys = space.x.nodes();
        let obstacle = Obstacle::new(self);
        let regions = [above - 1, above].map(|line| self.region_on_line(&obstacle, &ys, line, variances[line]));
        let nearer = regions[usize::from(share > 0.5)]?;
        let [Some(a), Some(b)] = regions else {
            return Some(nearer);
        };
        Some(
            [0, 1].map(
                |end| if (a[end] + b[end]).is_finite() { a[end] + share * (b[end] - a[end]) } else { nearer[end] },
            ),
        )
    }

    fn region_on_line(&self, obstacle: &Obstacle, ys: &[f64], line: usize, v: f64) -> Option<Region> {
        let (component, coordinates) = (self.component(State::LIVE), &self.coordinates);
        let per_cell = component.space.variance.per_cell;
        let value = |i: usize| component.space.column(component.scheme.solution(), i, line / per_cell)[line % per_cell];
        let spot = |i: usize| capped_exp(coordinates.power() * (coordinates.x(ys[i], v) - coordinates.shift));
        let rounded = 1.0 + 2.0 * self.setup.plan.precision.per_step();
        let rests = |&i: &usize| value(i) - rounded * obstacle.payout(spot(i)) <= ROUNDING && obstacle.allows(spot(i));
        let in_the_money = ys.partition_point(|&y| self.problem().payout.pays_at(coordinates.x(y, v)));
        let last = (0..in_the_money).rfind(rests)?;
        // The outermost cell is wide, and its nodes need not all sit on the obstacle.
        let first =
            (0..last).find(rests).map_or(last, |first| if first < component.space.x.per_cell { 0 } else { first });
        let edge = |inside: usize, direction: isize| {
            let node = |steps: usize| inside.checked_add_signed(direction * steps as isize).filter(|&i| i < ys.len());
            let Some(next) = node(1) else {
                return self.beyond(usize::from(direction > 0), v);
            };
            // The premium touches zero, so its square root is straight.
            let root = |i: usize| (value(i) - obstacle.payout(spot(i))).sqrt();
            let found = match FIT_NODES.map(node) {
                [Some(a), Some(b)] => ys[a] - root(a) * (ys[b] - ys[a]) / (root(b) - root(a)),
                _ => f64::NAN,
            };
            let (middle, reach) = (ys[inside].midpoint(ys[next]), (ys[next] - ys[inside]).abs());
            if found.is_finite() && obstacle.allows(spot(next)) {
                found.clamp(middle - 1.5 * reach, middle + 1.5 * reach)
            } else {
                middle
            }
        };
        Some(hull([edge(first, -1), edge(last, 1)].map(|y| coordinates.x(y, v))))
    }
}
