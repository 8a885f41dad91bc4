//! Contracts on which things happen only on dates, in markets with sigma = 0, by quadrature from date to date.
//!
//! Over a period with variance w, the log spot x takes a normal step, so that
//!
//! ```text
//! V(x) = exp(-rd t) ∫ V'(y) n((y - x - (rd - rf) t + w / 2) / √w) / √w dy
//! ```
//!
//! where V' is the value just before the next date (Andricopoulos, Widdicks, Duck and Newton, "Universal option
//! valuation using quadrature methods", 2003). The integral is cut at every kink and jump of V', so Gauss's rule
//! converges geometrically. V is smooth, and is kept as Chebyshev polynomials on panels that are halved until they fit.
//!
//! An American call with rf <= 0 <= rd qualifies, since it never pays to exercise it but just before a date.

use std::f64::consts::TAU;

use hestondg::{Exercise, Knock, Parameter, Payoff};

use super::numerics::{Chebyshev, changes, gauss_legendre, normal};
use super::schedule::{Period, Schedule, State, remainder};
use super::{Reference, assert_close, values};
use crate::trade::{DAY, NONE, Trade, row};

struct Resolution {
    gauss_nodes: usize,
    degree: usize,
    /// For a panel's polynomial, as a share of the contract's scale.
    tolerance: f64,
    /// The standard deviations at which densities are cut off.
    reach: f64,
}

const FINE: Resolution = Resolution { gauss_nodes: 12, degree: 18, tolerance: 2e-10, reach: 7.0 };
const COARSE: Resolution = Resolution { gauss_nodes: 10, degree: 16, tolerance: 4e-9, reach: 6.3 };
/// The standard deviations that one Gauss rule spans at most, and that a panel resolves whatever it holds.
const SPAN: f64 = 4.0;
/// Exercise is looked for within this factor of the strike.
const SEARCH: f64 = 10.0;

pub fn prices(trade: &Trade, spots: &[f64]) -> Vec<Reference> {
    let schedule = Schedule::new(trade);
    let [fine, coarse]: [Vec<f64>; 2] = [FINE, COARSE].map(|resolution| {
        let pricer = Pricer::new(&schedule, resolution);
        let held = pricer.roll_back(spots);
        spots.iter().map(|&spot| schedule.today(spot, &pricer.reader(&held)).0).collect()
    });
    Reference::rows(&fine, &coarse)
}

/// The spots, ascending, at which exercise starts or stops paying on a date before maturity, ahead of its dividends.
pub fn exercise_levels(trade: &Trade, time: f64) -> Vec<f64> {
    let rest = remainder(trade, time);
    let schedule = Schedule::new(&rest);
    let pricer = Pricer::new(&schedule, COARSE);
    let held = pricer.roll_back(&[trade.strike / SEARCH, trade.strike * SEARCH]);
    let spots: Vec<_> = row(-1.0, 1.0, 1000).iter().map(|&power| trade.strike * SEARCH.powf(power)).collect();
    changes(&spots, |spot| schedule.today(spot, &pricer.reader(&held)).1.exercised)
}

/// A smooth function of the log spot.
struct Panels {
    edges: Vec<f64>,
    /// For each panel, at its Chebyshev nodes.
    values: Vec<Vec<f64>>,
}

struct Pricer<'a> {
    schedule: &'a Schedule<'a>,
    resolution: Resolution,
    rule: Vec<(f64, f64)>,
    basis: Chebyshev,
}

impl<'a> Pricer<'a> {
    fn new(schedule: &'a Schedule, resolution: Resolution) -> Self {
        let waits = |period: &Period| schedule.trade.payoff == Payoff::Call && period.rf <= 0.0 && period.rd >= 0.0;
        let uneventful = |period: &Period| !period.watched && (!period.exercisable || waits(period));
        assert!(schedule.periods.iter().all(uneventful), "things happen between dates: {:?}", schedule.trade);
        let (rule, basis) = (gauss_legendre(resolution.gauss_nodes), Chebyshev::new(resolution.degree));
        Self { schedule, resolution, rule, basis }
    }

    /// Each state's value just after today's events.
    fn roll_back(&self, spots: &[f64]) -> Vec<Panels> {
        let (ranges, mut held) = (self.schedule.reach(spots, self.resolution.reach), Vec::new());
        for (index, &range) in ranges.iter().enumerate().rev() {
            held = self.schedule.states.iter().map(|&state| self.step(index, state, range, &held)).collect();
        }
        held
    }

    /// Values by state and spot. Beyond the panels they are linear in the spot.
    fn reader(&self, held: &[Panels]) -> impl Fn(usize, f64) -> f64 {
        move |state, spot| {
            let (Panels { edges, values }, x) = (&held[state], spot.ln());
            let inside = |x: f64| {
                let i = edges.partition_point(|&edge| edge < x).clamp(1, values.len()) - 1;
                self.basis.interpolate(&values[i], (x - edges[i]) / (edges[i + 1] - edges[i]))
            };
            let (low, high) = (edges[0], edges[values.len()]);
            if (low..=high).contains(&x) {
                return inside(x);
            }
            let end = x.clamp(low, high);
            let near = end + 0.01 * (low + high - 2.0 * end);
            inside(end) + (inside(near) - inside(end)) * (spot - end.exp()) / (near.exp() - end.exp())
        }
    }

    /// The value at the start of a period, from those at the start of the next.
    fn step(&self, index: usize, state: State, (low, high): (f64, f64), next: &[Panels]) -> Panels {
        let (period, date) = (&self.schedule.periods[index], &self.schedule.dates[index + 1]);
        let variance = period.total_variance();
        let (deviation, drift) = (variance.sqrt(), period.carry() - variance / 2.0);
        // A call grows with the spot, which moves the weight of the integrand up by the variance.
        let window = self.resolution.reach * deviation + variance;
        let (first, last) = (low + drift - window, high + drift + window);
        let later = self.reader(next);
        let before = |y: f64| self.schedule.before(date, state, y.exp(), &later);

        let mut cuts = row(first, last, ((last - first) / (SPAN * deviation).min(1.0)) as usize + 2);
        let edges = next.iter().flat_map(|panels| &panels.edges).map(|edge| date.cum_dividend(edge.exp()).ln());
        cuts.extend(edges.filter(|edge| (first..last).contains(edge)));
        cuts.sort_by(f64::total_cmp);
        let thirds = cuts.windows(2).flat_map(|ends| [0.0, 1.0, 2.0].map(|i| ends[0] + (ends[1] - ends[0]) * i / 3.0));
        let kinks = changes(&thirds.chain([last]).collect::<Vec<_>>(), |y| before(y).1);
        cuts.extend(&kinks);
        cuts.sort_by(f64::total_cmp);
        cuts.dedup();

        let factor = (-period.rd * period.length).exp() / (TAU * variance).sqrt();
        let mut masses = Vec::new();
        for (start, width) in cuts.windows(2).map(|ends| (ends[0], ends[1] - ends[0])) {
            let nodes = self.rule.iter().map(|(node, weight)| (start + width * node, factor * width * weight));
            masses.extend(nodes.map(|(y, weight)| (y - drift, weight * before(y).0)).filter(|mass| mass.1 != 0.0));
        }
        let decay = -0.5 / variance;
        let expectation = |x: f64| {
            let [from, to] = [x - window, x + window].map(|end| masses.partition_point(|mass| mass.0 < end));
            masses[from..to].iter().map(|(y, mass)| mass * (decay * (y - x) * (y - x)).exp()).sum()
        };

        // Panels start from the kinks, lest a narrow feature fall between the nodes of a wide one.
        let mut seeds: Vec<_> = kinks.iter().map(|kink| kink - drift).collect();
        seeds.dedup_by(|later, earlier| *later - *earlier < deviation);
        seeds.retain(|seed| (low + deviation..high - deviation).contains(seed));
        self.fit(expectation, low, [high].into_iter().chain(seeds.into_iter().rev()).collect(), SPAN * deviation)
    }

    /// Fits from `low` up. `pending` holds the edges still to be reached, the nearest last.
    fn fit(&self, function: impl Fn(f64) -> f64, low: f64, mut pending: Vec<f64>, narrow: f64) -> Panels {
        let (mut panels, mut start) = (Panels { edges: vec![low], values: Vec::new() }, low);
        while let Some(&end) = pending.last() {
            let values: Vec<f64> = self.basis.nodes.iter().map(|node| function(start + (end - start) * node)).collect();
            let allowed = self.resolution.tolerance * (self.schedule.trade.scale() + values[0].abs());
            if end - start > narrow && self.basis.remainder(&values) > allowed {
                pending.push((start + end) / 2.0);
                continue;
            }
            panels.edges.extend(pending.pop());
            panels.values.push(values);
            start = end;
        }
        panels
    }
}

#[test]
fn it_gives_blacks_formula_under_curves_and_a_drifting_variance() {
    let (spots, total_variance) = ([70.0, 100.0, 140.0], 0.04 + 0.05 * (1.0 - (-1.0_f64).exp()));
    let (deviation, discount) = (total_variance.sqrt(), (-0.04_f64).exp());
    let forward = |spot: f64| spot * 0.97 * (0.04_f64 - 0.01).exp();
    let d2 = |spot: f64| (forward(spot) / 100.0).ln() / deviation - deviation / 2.0;
    let call = Trade { variance: 0.09, ..Trade::black_scholes(Payoff::Call, 0.0, 0.01, 0.2) }
        .curve(Parameter::Rd, &[(0.5, 0.02), (0.7, 0.06)])
        .paying(&[(DAY, 0.0, 0.03)]);
    let black = |spot| discount * (forward(spot) * normal(d2(spot) + deviation) - 100.0 * normal(d2(spot)));
    assert_close(&prices(&call, &spots), &spots.map(black), 1e-6);
    let digital = Trade { payoff: Payoff::DigitalPut, ..call };
    assert_close(&prices(&digital, &spots), &spots.map(|spot| discount * normal(-d2(spot))), 1e-8);
}

/// A driftless walk stays above its start for n steps with the chance C(2n, n) / 4^n (Sparre Andersen, 1953).
#[test]
fn a_barrier_on_dates_gives_sparre_andersens_law() {
    let digital = Trade::black_scholes(Payoff::DigitalCall, 0.0, -0.02, 0.2).knock(Knock::Out, 100.0, NONE, 0.0);
    let trade = Trade { barrier_times: row(0.0, 1.0, 51)[1..].to_vec(), ..digital };
    assert_close(&prices(&trade, &[100.0]), &[(1..=50).map(|n| 1.0 - 0.5 / f64::from(n)).product()], 1e-7);
}

/// Broadie, Glasserman and Kou, "A continuity correction for discrete barrier options", 1997, with 50 dates.
#[test]
fn it_gives_published_barriers_on_dates() {
    let call = Trade::black_scholes(Payoff::Call, 0.1, 0.0, 0.3).until(0.2);
    let call = Trade { barrier_times: row(0.0, 0.2, 51)[1..].to_vec(), ..call };
    for (barrier, published) in [(85.0, 6.322), (95.0, 4.907), (99.0, 2.337)] {
        assert_close(&prices(&call.knock(Knock::Out, barrier, NONE, 0.0), &[100.0]), &[published], 1e-3);
    }
}

#[test]
fn a_knock_in_and_a_knock_out_make_a_vanilla() {
    let put = Trade::black_scholes(Payoff::Put, 0.03, 0.01, 0.3).paying(&[(0.5, 3.0, 0.0), (1.0, 2.0, 0.01)]);
    let (put, spots) = (Trade { barrier_times: vec![DAY, 0.5, 1.0], ..put }, [80.0, 100.0, 121.0]);
    let [ins, outs] = [Knock::In, Knock::Out].map(|knock| values(&prices(&put.knock(knock, 80.0, 120.0, 0.0), &spots)));
    assert_close(&prices(&put, &spots), &crate::trade::zip(&ins, &outs, |a, b| a + b), 1e-6);
}

#[test]
fn a_call_is_worth_its_payoff_from_its_exercise_level_up() {
    let call = Trade::black_scholes(Payoff::Call, 0.03, 0.0, 0.2).paying(&[(0.5, 3.0, 0.0)]).american();
    let [level] = exercise_levels(&call, 0.5)[..] else { panic!("not one level") };
    let held = Trade { exercise: Exercise::European, ..call.until(0.5).paying(&[]) };
    assert_close(&prices(&held, &[level - 3.0]), &[level - 100.0], 1e-5);
}
