//! Calls and puts with any exercise and any barriers, in markets with sigma = 0, by finite differences in the spot.
//!
//! ```text
//! min(-V_t - v(t) S² V_SS / 2 - (rd - rf) S V_S + rd V, V - payoff) = 0
//! ```
//!
//! Differences are central, on a smoothly graded mesh with nodes on the barriers. Steps are BDF2, and grow from each
//! date as the square of their number. Each step's complementarity problem is solved exactly: by the sweep of Brennan
//! and Schwartz (1977) from both ends, which suffices for one range of exercise (Le Floc'h, "Double sweep LU
//! decomposition for American options under negative rates", 2022), and by policy iteration if there are more. Nodes
//! beside a kink take an average (Pooley, Vetzal and Forsyth, 2003), which leaves an error smooth enough for
//! Richardson's extrapolation.

use std::ops::Range;

use hestondg::{Exercise, Knock, Parameter, Payoff};

use super::numerics::{changes, extremes, gauss_legendre};
use super::schedule::{Date, Period, Schedule, State, remainder};
use super::{Reference, assert_close, kim, quadrature, values};
use crate::trade::{DAY, NONE, Trade, VANILLAS, largest, zip};

/// Refinement stops at this uncertainty, as a share of the strike.
const GOAL: f64 = 2e-7;
/// Or before a solve of more nodes times steps than this.
const MOST_WORK: f64 = 5e6;
/// The multiples of the coarsest mesh and steps that are tried in turn.
const LEVELS: [usize; 9] = [4, 6, 8, 12, 16, 24, 32, 48, 64];
/// At level 1: the cells to the width of a focus, and the steps over an uneventful life.
const CELLS: f64 = 5.0;
const STEPS: f64 = 14.0;
/// The standard deviations that the mesh reaches beyond the spots.
const REACH: f64 = 5.8;
/// Exercise is looked for within this factor of the strike.
const SEARCH: f64 = 10.0;
/// Values are kept above this, because subnormal numbers are slow.
const TINY: f64 = 1e-100;

pub fn prices(trade: &Trade, spots: &[f64]) -> Vec<Reference> {
    prices_to(trade, spots, GOAL, MOST_WORK)
}

/// Refines until the uncertainties are under `goal` strikes, or the next solve would take over `most_work`.
pub fn prices_to(trade: &Trade, spots: &[f64], goal: f64, most_work: f64) -> Vec<Reference> {
    let schedule = Schedule::new(trade);
    let plan = Plan::new(&schedule, spots, spots);
    let (mut solves, mut extrapolated): (Vec<Vec<f64>>, Vec<Vec<f64>>) = (Vec::new(), Vec::new());
    let mut references = Vec::new();
    for (i, &level) in LEVELS.iter().enumerate() {
        let solution = Solution::new(&plan, level);
        solves.push(spots.iter().map(|&spot| solution.today(spot)).collect());
        if i >= 2 {
            // This level is twice the one before last.
            extrapolated.push(zip(&solves[i], &solves[i - 2], |fine, coarse| fine + (fine - coarse) / 3.0));
        }
        let [.., third, second, best] = &extrapolated[..] else { continue };
        // Where a boundary falls among the nodes adds noise, so two extrapolations may agree by chance.
        let doubt = |j: usize| (best[j] - second[j]).abs().max((best[j] - third[j]).abs() / 2.0) + 1e-8 * trade.strike;
        references = (0..spots.len()).map(|j| Reference { value: best[j], uncertainty: doubt(j) }).collect();
        let sharp = references.iter().all(|reference| reference.uncertainty <= goal * trade.strike);
        if sharp || 2.0 * solution.work as f64 > most_work {
            break;
        }
    }
    references
}

/// The ranges of spots in which to exercise at a time before maturity, ahead of that date's dividends.
///
/// A range that runs past a factor of ten from the strike is given as reaching 0 or infinity.
pub fn exercise_region(trade: &Trade, time: f64) -> Vec<(f64, f64)> {
    let rest = remainder(trade, time);
    let (schedule, searched) = (Schedule::new(&rest), [trade.strike / SEARCH, trade.strike * SEARCH]);
    let mut plan = Plan::new(&schedule, &searched, &[]);
    let rough = Solution::new(&plan, 6).region(searched);
    let ends: Vec<f64> = rough.iter().flat_map(|ends| [ends.0, ends.1]).filter(|end| end.is_normal()).collect();
    plan.foci.extend(ends.iter().map(|end| (end.ln(), 0.005, 1.0)));
    if ends.is_empty() { rough } else { Solution::new(&plan, 10).region(searched) }
}

/// The mesh and steps at level 1, of which every other level is a smooth refinement.
struct Plan<'a> {
    schedule: &'a Schedule<'a>,
    /// The (centre, width, weight) of each place in the log spot where nodes gather.
    foci: Vec<(f64, f64, f64)>,
    /// The log spots of the ends, and of the barriers between them.
    anchors: Vec<f64>,
    steps: Vec<usize>,
}

impl<'a> Plan<'a> {
    fn new(schedule: &'a Schedule, spots: &[f64], of_interest: &[f64]) -> Self {
        let (trade, periods) = (schedule.trade, &schedule.periods);
        assert!(VANILLAS.contains(&trade.payoff), "not a call or a put: {trade:?}");
        let ends: Vec<f64> = schedule.reach(spots, REACH).iter().flat_map(|ends| [ends.0, ends.1]).collect();
        let (low, high) = extremes(&[ends, spots.iter().map(|spot| spot.ln() + 1e-3).collect()].concat());
        let barriers = [schedule.lower.ln(), schedule.upper.ln()].into_iter().filter(|&x| low < x && x < high);

        let deviation = periods.iter().map(Period::total_variance).sum::<f64>().sqrt();
        // Against a strong carry, the value leaves a boundary or a barrier within a layer this thin.
        let layer = periods.iter().map(|period| period.total_variance() / period.carry().abs()).fold(NONE, f64::min);
        let width = (0.5 * deviation).min(0.5 * layer).min(0.3);
        let spot_width = (0.5 * width).min(periods[0].total_variance().sqrt());
        let mut foci = vec![(trade.strike.ln(), width, 1.0)];
        foci.extend(barriers.clone().map(|x| (x, width, 1.0)));
        foci.extend(of_interest.iter().map(|spot| (spot.ln(), spot_width, 1.0 / (of_interest.len() as f64).sqrt())));
        let carries = extremes(&periods.iter().map(|period| period.rd - period.rf).collect::<Vec<_>>());
        let steps = |period: &Period| {
            let share = (period.length / trade.maturity).max(period.total_variance() / (deviation * deviation));
            let travel = period.carry().abs() / period.total_variance().sqrt();
            // Ahead of a large step in the carry, a boundary can race across the mesh.
            let racing = if period.exercisable && carries.1 - carries.0 > 0.15 { 1.0 + 2.0 * share } else { 1.0 };
            (STEPS * (racing * share.sqrt() + 0.5 * travel)).ceil().max(3.0) as usize
        };
        let anchors = [low].into_iter().chain(barriers).chain([high]).collect();
        Self { schedule, foci, anchors, steps: periods.iter().map(steps).collect() }
    }

    /// The log spot so many cells of level 1 further on, by the midpoint rule.
    fn advance(&self, x: f64, cells: f64) -> f64 {
        let crowding =
            |x: f64| self.foci.iter().map(move |(at, width, weight)| weight / (width * width + (x - at) * (x - at)));
        let step = |x: f64| cells / (CELLS * crowding(x).sum::<f64>().sqrt());
        x + step(x + step(x) / 2.0)
    }

    fn nodes(&self, level: usize) -> Vec<f64> {
        let mut nodes = Vec::new();
        for ends in self.anchors.windows(2) {
            let march = |cells: f64| std::iter::successors(Some(ends[0]), move |&x| Some(self.advance(x, cells)));
            let length = march(0.125).take_while(|&x| x < ends[1]).count() as f64 * 0.125;
            let count = level * length.ceil() as usize;
            let marched: Vec<f64> = march(length / count as f64).take(count + 1).collect();
            let stretch = (ends[1] - ends[0]) / (marched[count] - ends[0]);
            nodes.extend(marched[..count].iter().map(|x| (ends[0] + stretch * (x - ends[0])).exp()));
        }
        nodes.extend(self.anchors.last().map(|x| x.exp()));
        nodes
    }
}

/// One state's values at every node, of which only `live` are solved for. Its first and last are the ends.
struct Layer {
    values: Vec<f64>,
    live: Range<usize>,
}

struct Solution<'a> {
    schedule: &'a Schedule<'a>,
    nodes: Vec<f64>,
    layers: Vec<Layer>,
    /// Nodes times steps so far.
    work: usize,
}

impl<'a> Solution<'a> {
    /// Rolls back to just after today's events.
    fn new(plan: &Plan<'a>, level: usize) -> Self {
        let schedule = plan.schedule;
        let mut solution = Self { schedule, nodes: plan.nodes(level), layers: Vec::new(), work: 0 };
        for (i, period) in schedule.periods.iter().enumerate().rev() {
            let layer = |&state: &State| solution.cross(&schedule.dates[i + 1], state, period);
            solution.layers = schedule.states.iter().map(layer).collect();
            solution.roll_back(period, level * plan.steps[i]);
        }
        solution
    }

    fn today(&self, spot: f64) -> f64 {
        self.schedule.today(spot, &|layer, spot| self.read(layer, spot)).0
    }

    /// Cubic in the spot among the live nodes, and linear beyond them.
    fn read(&self, layer: usize, spot: f64) -> f64 {
        let (Layer { values, live }, nodes) = (&self.layers[layer], &self.nodes);
        let above = nodes.partition_point(|&node| node < spot);
        let half = if above == 0 || above == nodes.len() { 1 } else { 2 };
        let centre = above.clamp(live.start + half, live.end - half);
        let stencil = centre - half..centre + half;
        let lagrange = |i: usize| {
            let others = stencil.clone().filter(|&j| j != i);
            values[i] * others.map(|j| (spot - nodes[j]) / (nodes[i] - nodes[j])).product::<f64>()
        };
        stencil.clone().map(lagrange).sum()
    }

    /// The values just before a date, which ends `period`.
    fn cross(&self, date: &Date, state: State, period: &Period) -> Layer {
        let (schedule, nodes) = (self.schedule, &self.nodes);
        let before = |spot| schedule.before(date, state, spot, &|layer, spot| self.read(layer, spot));
        let mut values: Vec<f64> = nodes.iter().map(|&spot| before(spot).0).collect();
        let (kinks, rule) = (changes(nodes, |spot| before(spot).1), gauss_legendre(2));
        let beside = kinks.iter().map(|&kink| nodes.partition_point(|&node| node < kink)).flat_map(|i| [i - 1, i]);
        for i in beside.filter(|&i| 0 < i && i < nodes.len() - 1) {
            let (left, centre, right) = (nodes[i - 1], nodes[i], nodes[i + 1]);
            let hat = |spot: f64| ((spot - left) / (centre - left)).min((right - spot) / (right - centre));
            let mut cuts = vec![left, centre, right];
            cuts.extend(kinks.iter().filter(|&&kink| left < kink && kink < right));
            cuts.sort_by(f64::total_cmp);
            let samples = cuts.windows(2).flat_map(|ends| {
                rule.iter().map(|(node, weight)| (ends[0] + (ends[1] - ends[0]) * node, (ends[1] - ends[0]) * weight))
            });
            let integral: f64 = samples.map(|(spot, weight)| weight * hat(spot) * before(spot).0).sum();
            values[i] = 2.0 * integral / (right - left);
        }
        let mut live = 0..nodes.len();
        if period.watched && state != State::Vanilla {
            let start = nodes.partition_point(|&node| node < schedule.lower * (1.0 - 1e-12));
            let end = nodes.partition_point(|&node| node <= schedule.upper * (1.0 + 1e-12));
            // If a barrier lies past the far end of the mesh, every path hits it and any few nodes will do.
            live = start.min(nodes.len() - 4)..end.max(4);
        }
        Layer { values, live }
    }

    fn roll_back(&mut self, period: &Period, steps: usize) {
        let (schedule, nodes) = (self.schedule, &self.nodes);
        let floor = |state: &State| {
            let exercisable = period.exercisable && *state != State::NotYetIn;
            nodes
                .iter()
                .map(|&spot| if exercisable { schedule.trade.intrinsic(spot).max(TINY) } else { TINY })
                .collect()
        };
        let floors: Vec<Vec<f64>> = schedule.states.iter().map(floor).collect();
        let mut older: Vec<Vec<f64>> = self.layers.iter().map(|layer| layer.values.clone()).collect();
        let (mut system, mut last_step) = (System::new(nodes), NONE);
        let elapsed = |k: usize| period.length * (k as f64 / steps as f64).powi(2);
        for k in 1..=steps {
            let step = elapsed(k) - elapsed(k - 1);
            // With no step before it the ratio is 0, which makes this the implicit Euler step.
            let ratio = step / std::mem::replace(&mut last_step, step);
            let (implicit, memory) = (step * (1.0 + ratio) / (1.0 + 2.0 * ratio), ratio * ratio / (1.0 + 2.0 * ratio));
            system.assemble(period, period.variance(period.length - elapsed(k)), implicit);
            for (i, state) in schedule.states.iter().enumerate() {
                let (Layer { values, live }, known, floor) = (&self.layers[i], &mut older[i], &floors[i]);
                let live = live.clone();
                for j in live.clone() {
                    known[j] = values[j] + memory * (values[j] - known[j]);
                }
                for end in [live.start, live.end - 1] {
                    let hit =
                        nodes[end] < schedule.lower * (1.0 + 1e-12) || nodes[end] > schedule.upper * (1.0 - 1e-12);
                    let value = match state {
                        State::NotYetOut if hit && period.watched => schedule.rebate,
                        State::NotYetIn if hit && period.watched => self.layers[0].values[end],
                        // Paths hardly come this far, so the spot may as well stand still.
                        _ => values[end] * (-period.rd * step).exp(),
                    };
                    known[end] = value.max(floor[end]);
                }
                self.work += live.len();
                system.solve(live.clone(), &floor[live.clone()], &mut known[live]);
                std::mem::swap(&mut self.layers[i].values, known);
            }
        }
    }

    fn region(&self, [low, high]: [f64; 2]) -> Vec<(f64, f64)> {
        let trade = self.schedule.trade;
        let spots: Vec<f64> = self.nodes.iter().copied().filter(|spot| (low..high).contains(spot)).collect();
        let exercised = |spot: f64| {
            let (value, fate) = self.schedule.today(spot, &|layer, spot| self.read(layer, spot));
            let on_the_floor =
                self.schedule.periods[0].exercisable && (value - trade.intrinsic(spot)).abs() < 1e-12 * spot;
            fate.exercised || (on_the_floor && trade.intrinsic(spot) > 0.0)
        };
        let flags: Vec<(usize, bool)> = spots.iter().map(|&spot| exercised(spot)).enumerate().collect();
        let edge = |above: usize| match above {
            0 => 0.0,
            _ if above == spots.len() => NONE,
            _ => (spots[above - 1] + spots[above]) / 2.0,
        };
        let runs = flags.chunk_by(|a, b| a.1 == b.1).filter(|run| run[0].1);
        runs.map(|run| (edge(run[0].0), edge(run[0].0 + run.len()))).collect()
    }
}

/// One step's equations: diagonal V[i] - below V[i - 1] - above V[i + 1] = known[i], wherever V is above its floor.
struct System {
    /// The spot over the gap to the node below, over the gap to the node above, and over both gaps together.
    inverse_gaps: Vec<[f64; 3]>,
    rows: Vec<Row>,
    /// Each node's value as (constant, share) of its neighbour above, and of its neighbour below.
    from_above: Vec<(f64, f64)>,
    from_below: Vec<(f64, f64)>,
    known: Vec<f64>,
}

#[derive(Clone, Copy, Default)]
struct Row {
    below: f64,
    diagonal: f64,
    above: f64,
}

impl System {
    fn new(nodes: &[f64]) -> Self {
        let inner = nodes.windows(3).map(|s| [s[1] - s[0], s[2] - s[1], s[2] - s[0]].map(|gap| s[1] / gap));
        let size = nodes.len();
        Self {
            inverse_gaps: [[0.0; 3]].into_iter().chain(inner).collect(),
            rows: vec![Row::default(); size],
            from_above: vec![(0.0, 0.0); size],
            from_below: vec![(0.0, 0.0); size],
            known: Vec::new(),
        }
    }

    fn assemble(&mut self, period: &Period, variance: f64, step: f64) {
        let (variance, carry) = (step * variance, step * (period.rd - period.rf));
        for (row, &[down, up, both]) in self.rows.iter_mut().zip(&self.inverse_gaps) {
            let (against, along) = (carry * down, -carry * up);
            // Where cells are too wide for the carry, just enough diffusion is added to keep the weights positive.
            let diffusion = greater(variance * down * up, greater(against, along));
            let share = both / (down * up);
            let (below, above) = (share * down * (diffusion - against), share * up * (diffusion - along));
            *row = Row { below, diagonal: 1.0 + step * period.rd + below + above, above };
        }
    }

    /// `values` holds the right-hand sides and the two end values, and receives the solution.
    fn solve(&mut self, live: Range<usize>, floor: &[f64], values: &mut [f64]) {
        let (rows, last) = (&self.rows[live], values.len() - 1);
        let (from_above, from_below) = (&mut self.from_above[..=last], &mut self.from_below[..=last]);
        self.known.clear();
        self.known.extend_from_slice(values);
        let known = &self.known[..=last];
        let eliminate = |(constant, share): (f64, f64), behind: f64, diagonal: f64, ahead: f64, known: f64| {
            let pivot = 1.0 / (diagonal - behind * share);
            ((known + behind * constant) * pivot, ahead * pivot)
        };
        // The two sweeps share their loops, so that each fills the time that the other waits.
        let (mut rising, mut falling) = ((known[0], 0.0), (known[last], 0.0));
        for (i, j) in (1..last).map(|i| (i, last - i)) {
            rising = eliminate(rising, rows[i].below, rows[i].diagonal, rows[i].above, known[i]);
            falling = eliminate(falling, rows[j].above, rows[j].diagonal, rows[j].below, known[j]);
            (from_above[i], from_below[j], values[i]) = (rising, falling, 0.0);
        }
        let (mut rising, mut falling) = (known[0], known[last]);
        for (i, j) in (1..last).map(|i| (i, last - i)) {
            rising = greater(from_below[i].0 + from_below[i].1 * rising, floor[i]);
            falling = greater(from_above[j].0 + from_above[j].1 * falling, floor[j]);
            values[i] = greater(values[i], rising);
            values[j] = greater(values[j], falling);
        }
        // Policy iteration. Values only rise towards the solution, so it is reached once holding gains nothing.
        loop {
            let held =
                |values: &[f64], i: usize| known[i] + rows[i].below * values[i - 1] + rows[i].above * values[i + 1];
            let gains = |i: usize| held(values, i) > rows[i].diagonal * (values[i] * (1.0 + 1e-13) + 1e-13);
            if !(1..last).any(gains) {
                return;
            }
            let mut rising = (known[0], 0.0);
            for i in 1..last {
                let Row { below, diagonal, above } = rows[i];
                let exercised = held(values, i) < diagonal * floor[i];
                rising = if exercised { (floor[i], 0.0) } else { eliminate(rising, below, diagonal, above, known[i]) };
                from_above[i] = rising;
            }
            for i in (1..last).rev() {
                values[i] = from_above[i].0 + from_above[i].1 * values[i + 1];
            }
        }
    }
}

/// Quicker than `f64::max`, which looks for NaN.
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// What the tests below allow, which is 5e-7 of the strike.
const ALLOWED: f64 = 5e-5;

#[test]
fn it_agrees_with_kim_beside_the_boundary() {
    for (payoff, inward) in [(Payoff::Put, 1.0), (Payoff::Call, -1.0)] {
        let trade = Trade::black_scholes(payoff, 0.05, 0.04, 0.25).american();
        let level = kim::boundary(&trade, 1.0).value;
        let spots = [-0.01, 0.001, 0.02, 0.3].map(|distance| level * (1.0 + inward * distance));
        assert_close(&prices(&trade, &spots), &values(&kim::prices(&trade, &spots)), ALLOWED);
        let [(low, high)] = exercise_region(&trade, 0.4)[..] else { panic!("not one range") };
        let (edge, open_end) = if payoff == Payoff::Put { (high, low) } else { (low, 1.0 / high) };
        assert!(open_end == 0.0 && (edge / kim::boundary(&trade, 0.6).value - 1.0).abs() < 2e-3, "{low} to {high}");
    }
}

#[test]
fn it_agrees_with_the_quadrature() {
    let call = Trade { variance: 0.09, ..Trade::black_scholes(Payoff::Call, 0.0, 0.0, 0.2) }
        .curve(Parameter::Rd, &[(0.3, 0.02), (1.0, 0.05)])
        .paying(&[(DAY, 1.5, 0.0), (0.5, 1.0, 0.01), (1.0, 1.0, 0.0)]);
    let put = Trade { payoff: Payoff::Put, barrier_times: vec![0.25, 0.5, 1.0], ..call.bermudan(&[0.2, 0.5, 0.8]) };
    let spots = [85.0, 100.0, 125.0];
    for trade in [call.american(), put.knock(Knock::Out, 75.0, 130.0, 2.0), put.knock(Knock::In, 80.0, NONE, 1.0)] {
        assert_close(&prices(&trade, &spots), &values(&quadrature::prices(&trade, &spots)), ALLOWED);
    }
}

/// Haug, The Complete Guide to Option Pricing Formulas, 2nd edition: the table of standard barrier options.
#[test]
fn it_gives_published_barriers() {
    let call = Trade::black_scholes(Payoff::Call, 0.08, 0.04, 0.25).until(0.5);
    assert_close(&prices(&call.knock(Knock::Out, 95.0, NONE, 3.0), &[100.0]), &[6.7924], 1e-4);
    assert_close(&prices(&call.knock(Knock::In, 95.0, NONE, 3.0), &[100.0]), &[4.0109], 1e-4);
}

#[test]
fn a_put_with_two_boundaries_mirrors_a_call() {
    let put = Trade::black_scholes(Payoff::Put, -0.02, -0.05, 0.12).american();
    let call = Trade::black_scholes(Payoff::Call, -0.05, -0.02, 0.12).american();
    let [(low, high)] = exercise_region(&put, 0.0)[..] else { panic!("not one range") };
    assert!(40.0 < low && low < high && high < 100.0, "{low} to {high}");
    let spots = [0.98 * low, 1.02 * high, 100.0];
    let calls = values(&prices(&call, &spots.map(|spot| 1e4 / spot)));
    assert_close(&prices(&put, &spots), &zip(&calls, &spots, |call, spot| call * spot / 100.0), ALLOWED);
}

#[test]
fn a_first_exercise_at_maturity_makes_a_european() {
    let (put, spots) = (Trade::black_scholes(Payoff::Put, 0.08, 0.0, 0.2), [70.0, 100.0]);
    let late = Trade { exercise: Exercise::American, first_exercise: 1.0, ..put.clone() };
    assert_close(&prices(&late, &spots), &values(&quadrature::prices(&put, &spots)), ALLOWED);
}

#[test]
fn a_step_with_two_ranges_of_exercise_is_solved_exactly() {
    let nodes: Vec<f64> = (0..41).map(f64::from).collect();
    let floor: Vec<f64> = nodes.iter().map(|node| (node / 3.0).sin().max(0.0)).collect();
    let (mut system, mut solution) = (System::new(&nodes), vec![0.0; 41]);
    system.rows.fill(Row { below: 50.0, diagonal: 101.0, above: 50.0 });
    system.solve(0..41, &floor, &mut solution);
    let slack =
        |i: usize| (101.0 * solution[i] - 50.0 * (solution[i - 1] + solution[i + 1])).min(solution[i] - floor[i]);
    assert!(largest(&(1..40).map(slack).collect::<Vec<_>>()) < 1e-10);
}
