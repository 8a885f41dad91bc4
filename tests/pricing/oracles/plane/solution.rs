//! Rolls a trade back from its maturity on one grid: across each date, and through each period.

use std::ops::Range;

use super::smoothing::average_near;
use super::stencils::Interpolation;
use super::step::{Grid, Operator, Workspace};
use crate::oracles::numerics::changes;
use crate::oracles::schedule::{Date, Fate, Period, Schedule, State};

/// One state's values, of which only the spots in `live` are solved for.
struct Layer {
    values: Vec<f64>,
    /// What the right to exercise pays per year, in the splitting of Ikonen and Toivanen (2004).
    multipliers: Vec<f64>,
    live: Range<usize>,
    /// The ends of `live` that are barriers.
    barriers: Vec<usize>,
}

pub struct Solution<'a> {
    schedule: &'a Schedule<'a>,
    grid: &'a Grid,
    layers: Vec<Layer>,
}

impl<'a> Solution<'a> {
    /// Rolls back to just after today's events, in so many steps for each period.
    pub fn new(schedule: &'a Schedule, grid: &'a Grid, steps: &[usize]) -> Self {
        let (mut solution, mut work) = (Self { schedule, grid, layers: Vec::new() }, Workspace::new(grid));
        for (i, period) in schedule.periods.iter().enumerate().rev() {
            if !schedule.is_quiet(i + 1) {
                let layer = |&state: &State| solution.cross(&schedule.dates[i + 1], state, period);
                solution.layers = schedule.states.iter().map(layer).collect();
            }
            solution.roll_back(period, steps[i], &mut work);
        }
        solution
    }

    pub fn today(&self, spot: f64) -> f64 {
        let (roots, root) = (&self.grid.roots, self.schedule.trade.variance.sqrt());
        let later = |layer: usize, spot: f64| {
            let on_line = |j: usize| self.read(layer, j, spot);
            if roots[0] == roots[1] {
                on_line(0)
            } else {
                Interpolation::new(roots, &(0..roots.len()), root).of(on_line)
            }
        };
        self.schedule.today(spot, &later).0
    }

    /// What holding on may be worth at a spot within a cell of today's exercise boundary. Every coarse grid can
    /// exercise there, and so agree exactly on a wrong price. The premium grows as the square of the distance.
    pub fn unseen_premium(&self, spot: f64) -> f64 {
        let (trade, nodes) = (self.schedule.trade, &self.grid.spots);
        let above = nodes.partition_point(|&node| node < spot);
        if !self.schedule.periods[0].exercisable || trade.intrinsic(spot) == 0.0 || !(1..nodes.len()).contains(&above) {
            return 0.0;
        }
        let (cell, premium) = (nodes[above] - nodes[above - 1], |spot: f64| self.today(spot) - trade.intrinsic(spot));
        (premium(spot - cell).max(premium(spot + cell)) - 4.0 * premium(spot).abs()).max(0.0)
    }

    fn read(&self, layer: usize, j: usize, spot: f64) -> f64 {
        let Layer { values, live, .. } = &self.layers[layer];
        Interpolation::new(&self.grid.spots, live, spot).of(|i| values[self.grid.line(i) + j])
    }

    /// The values just before a date, which ends `period`.
    fn cross(&self, date: &Date, state: State, period: &Period) -> Layer {
        let (schedule, grid) = (self.schedule, self.grid);
        let (mut live, mut barriers) = (0..grid.spots.len(), Vec::new());
        if period.watched && state != State::Vanilla {
            let [lower, upper] = [schedule.lower, schedule.upper]
                .map(|level| grid.spots.iter().position(|&spot| spot == level && level > 0.0));
            (live, barriers) =
                (lower.unwrap_or(0)..upper.map_or(live.end, |i| i + 1), lower.into_iter().chain(upper).collect());
        }
        let (mut values, count) = (grid.zeros(), grid.roots.len());
        let inner = live.start + 1..live.end - 1;
        // For each variance, the last node's fate, and the cells in which it has changed.
        let (mut fates, mut broken) = (vec![Fate::default(); count], vec![Vec::new(); count]);
        for i in live.clone() {
            let (spot, paid) = (grid.spots[i], date.ex_dividend(grid.spots[i]));
            let moved = |layer: &Layer| (paid != spot).then(|| Interpolation::new(&grid.spots, &layer.live, paid));
            let moved = [0, 1].map(|layer| self.layers.get(layer).and_then(moved));
            for j in 0..count {
                let later = |layer: usize, _| {
                    let value = |i: usize| self.layers[layer].values[grid.line(i) + j];
                    moved[layer].as_ref().map_or_else(|| value(i), |between| between.of(value))
                };
                let (value, fate) = schedule.before(date, state, spot, &later);
                values[grid.line(i) + j] = value;
                if std::mem::replace(&mut fates[j], fate) != fate && inner.start < i && i < inner.end {
                    broken[j].push(i - 1);
                }
            }
        }
        for (j, cells) in broken.iter().enumerate() {
            let before = |spot| schedule.before(date, state, spot, &|layer, spot| self.read(layer, j, spot));
            let fate = |spot| {
                if date.exercisable { before(spot).1 } else { schedule.before(date, state, spot, &|_, _| 0.0).1 }
            };
            let kinks: Vec<f64> = cells.iter().flat_map(|&i| changes(&grid.spots[i..i + 2], fate)).collect();
            let set = |i: usize, average: f64| values[grid.line(live.start + i) + j] = average;
            average_near(&grid.spots[live.clone()], &kinks, |spot| before(spot).0, set);
        }
        Layer { values, multipliers: grid.zeros(), live, barriers }
    }

    /// The leverage at each node. Where a table has kinks, what diffusion feels is the harmonic mean of its square.
    fn leverage(&self, period: &Period) -> Vec<f64> {
        let Some(table) = &self.schedule.trade.leverage else { return vec![1.0; self.grid.spots.len()] };
        let at = table.row_at(period.middle);
        let mut leverage: Vec<f64> = self.grid.spots.iter().map(|&spot| at(spot)).collect();
        average_near(
            &self.grid.spots,
            &table.spots,
            |spot| at(spot).powi(-2),
            |i, mean| leverage[i] = mean.sqrt().recip(),
        );
        leverage
    }

    /// The least value at each node. Out of the money there is none: to cut off a ripple there would add value.
    fn floors(&self, period: &Period, state: State) -> Option<Vec<f64>> {
        let floor =
            |&spot: &f64| Some(self.schedule.trade.intrinsic(spot)).filter(|&paid| paid > 0.0).unwrap_or(f64::MIN);
        (period.exercisable && state != State::NotYetIn).then(|| self.grid.spots.iter().map(floor).collect())
    }

    fn roll_back(&mut self, period: &Period, steps: usize, work: &mut Workspace) {
        let (schedule, grid, count) = (self.schedule, self.grid, self.grid.roots.len());
        let (leverage, quanto) = (self.leverage(period), schedule.trade.quanto.0 * schedule.trade.quanto.1);
        let operator =
            |layer: &Layer| Operator::new(grid, period, quanto, &leverage, layer.live.clone(), &layer.barriers);
        let operators: Vec<Operator> = self.layers.iter().map(operator).collect();
        let floors: Vec<_> = schedule.states.iter().map(|&state| self.floors(period, state)).collect();
        let at_barrier = |layers: &[Layer], index: usize, i: usize| match (schedule.states[index], &floors[index]) {
            (State::NotYetIn, _) => layers[0].values[grid.line(i)..][..count].to_vec(),
            (_, floors) => {
                vec![floors.as_ref().map_or(schedule.rebate, |floors| floors[i].max(schedule.rebate)); count]
            }
        };
        for index in 0..self.layers.len() {
            for i in self.layers[index].barriers.clone() {
                let line = at_barrier(&self.layers, index, i);
                self.layers[index].values[grid.line(i)..][..count].copy_from_slice(&line);
            }
        }
        // Steps grow from the date, as kinks and exercise boundaries move with the root of the time.
        let elapsed =
            |k: usize| period.length * (k as f64 / steps as f64).powi(2) * (3.0 - k as f64 / steps as f64) / 2.0;
        for step in (0..steps).map(|k| elapsed(k + 1) - elapsed(k)) {
            for (index, operator) in operators.iter().enumerate() {
                let layer = &self.layers[index];
                let change = |&i: &usize| {
                    let goal = at_barrier(&self.layers, index, i);
                    (i, goal.iter().zip(&layer.values[grid.line(i)..]).map(|(goal, now)| goal - now).collect())
                };
                let given: Vec<_> = layer.barriers.iter().map(change).collect();
                operator.step(step, &layer.values, &layer.multipliers, &given, work);
                self.layers[index].advance(grid, step, &work.change, floors[index].as_deref());
            }
        }
    }
}

impl Layer {
    fn advance(&mut self, grid: &Grid, step: f64, change: &[f64], floors: Option<&[f64]>) {
        let rate = step.recip();
        for i in self.live.clone() {
            let line = grid.line(i)..grid.line(i + 1);
            let values = self.values[line.clone()].iter_mut().zip(&change[line.clone()]);
            match floors.map(|floors| floors[i]).filter(|&floor| floor > 0.0 && !self.barriers.contains(&i)) {
                None => values.for_each(|(value, change)| *value += change),
                Some(floor) => values.zip(&mut self.multipliers[line]).for_each(|((value, change), multiplier)| {
                    let held = *value + change - step * *multiplier;
                    *value = if held < floor { floor } else { held };
                    *multiplier = (*value - held) * rate;
                }),
            }
        }
    }
}
