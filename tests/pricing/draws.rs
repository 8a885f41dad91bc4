//! Seeded requests that an oracle can price, aimed at what a PDE pricer finds hard and mixed with ordinary ones.
//!
//! Each generator gives a trade and its spots: a single spot half the time, since nothing else then refines the mesh.

use fastrand::Rng;
use hestondg::{Exercise, Knock, Parameter, Payoff};

use crate::oracles::{differences, kim, quadrature};
use crate::trade::{DAY, NONE, PAYOFFS, STRIKE, Trade, VANILLAS, chance, log_uniform, pick, row, uniform};

pub type Draw = (Trade, Vec<f64>);

/// For [`kim`]: Black-Scholes Americans with one boundary.
pub fn flat_american(rng: &mut Rng) -> Draw {
    let payoff = pick(rng, &VANILLAS);
    // Exercise earns the one rate and gives up the other.
    let (mut earned, mut given_up) = (uniform(rng, 0.005, 0.1), uniform(rng, 0.0, 0.08));
    let (mut volatility, mut life) = (log_uniform(rng, 0.08, 0.7), log_uniform(rng, 0.03, 3.0));
    match rng.usize(..10) {
        // Calm and short, with a boundary that starts far from the strike.
        0..3 => {
            earned = uniform(rng, 0.01, 0.05);
            given_up = earned * uniform(rng, 1.1, 3.0);
            (volatility, life) = (uniform(rng, 0.04, 0.15), log_uniform(rng, 0.02, 0.3));
        }
        3..5 => (volatility, life) = (uniform(rng, 0.1, 0.45), log_uniform(rng, 3.0, 30.0)),
        5 => given_up = uniform(rng, -0.03, 0.0),
        6 => given_up = 0.0,
        _ => {}
    }
    let (rd, rf) = if payoff == Payoff::Put { (earned, given_up) } else { (given_up, earned) };
    let trade = Trade::black_scholes(payoff, rd, rf, volatility).until(life).american();
    let level = kim::boundary(&trade, life).value;
    let spots = spots(rng, &trade, &[Level { spot: level, side: (STRIKE - level).signum() }]);
    (trade, spots)
}

/// For [`quadrature`]: American calls with cash dividends, the first mostly a day or two away.
pub fn call_before_dividend(rng: &mut Rng) -> Draw {
    let mut trade = deterministic(rng, Payoff::Call).until(days(rng, 20, 730)).american();
    trade.market[1] = if chance(rng, 0.8) { 0.0 } else { uniform(rng, -0.01, 0.0) };
    if chance(rng, 0.3) {
        trade = trade.curve(Parameter::Rd, &rate_curve(rng, trade.market[0]));
    }
    let first = if chance(rng, 0.8) { days(rng, 1, 2) } else { days(rng, 3, 19) };
    trade.dividends = quarterly(first, uniform(rng, 0.3, 2.5), trade.maturity);
    let spots = spots(rng, &trade, &either_side(&quadrature::exercise_levels(&trade, first)));
    (trade, spots)
}

/// For [`quadrature`]: Europeans of every payoff, with dividends and curves.
pub fn european_with_dividends(rng: &mut Rng) -> Draw {
    let payoff = pick(rng, &PAYOFFS);
    let mut trade = deterministic(rng, payoff);
    if chance(rng, 0.15) {
        trade.maturity = days(rng, 1000, 3650);
    }
    trade.dividends = dividends(rng, trade.maturity);
    if rng.bool() {
        trade = with_steps(rng, &trade);
    }
    let cum_dividends = trade.dividends.iter().map(|dividend| dividend.1).sum::<f64>() + STRIKE;
    let spots = spots(rng, &trade, &either_side(&[cum_dividends]));
    (trade, spots)
}

/// For [`quadrature`]: Bermudans with few dates or daily ones, the first often a day or two away.
pub fn bermudan(rng: &mut Rng) -> Draw {
    let payoff = if chance(rng, 0.1) { pick(rng, &PAYOFFS[2..]) } else { pick(rng, &VANILLAS) };
    let trade = eventful(rng, payoff);
    let (maturity, dates) = calendar(rng, trade.maturity);
    let trade = trade.until(maturity).bermudan(&dates);
    let levels = if dates[0] < maturity { quadrature::exercise_levels(&trade, dates[0]) } else { Vec::new() };
    let spots = spots(rng, &trade, &either_side(&levels));
    (trade, spots)
}

/// For [`quadrature`]: barriers watched on dates. It sets `barrier_times`.
pub fn barrier_on_dates(rng: &mut Rng) -> Draw {
    let payoff = pick(rng, &PAYOFFS);
    let mut trade = eventful(rng, payoff);
    (trade.maturity, trade.barrier_times) = calendar(rng, trade.maturity);
    let knock = if chance(rng, 0.3) && trade.barrier_times.len() < 100 { Knock::In } else { Knock::Out };
    if knock == Knock::Out && VANILLAS.contains(&payoff) && chance(rng, 0.25) {
        let dates: Vec<f64> = trade.barrier_times.iter().copied().step_by(rng.usize(1..4)).collect();
        trade = trade.bermudan(&dates);
    }
    let trade = with_barriers(rng, &trade, knock);
    let levels: Vec<f64> = barrier_levels(&trade).iter().map(|level| level.spot).collect();
    let spots = spots(rng, &trade, &either_side(&levels));
    (trade, spots)
}

/// For [`differences`]: Americans with steps in their curves, two boundaries or cash dividends.
pub fn american_with_events(rng: &mut Rng) -> Draw {
    let payoff = pick(rng, &VANILLAS);
    let mut trade = deterministic(rng, payoff).american();
    match rng.usize(..10) {
        0..4 => trade = with_steps(rng, &trade),
        4..6 => {
            let earned = uniform(rng, -0.03, -0.003);
            let given_up = earned - uniform(rng, 0.005, 0.04);
            let (rd, rf) = if payoff == Payoff::Put { (earned, given_up) } else { (given_up, earned) };
            trade = Trade::black_scholes(payoff, rd, rf, uniform(rng, 0.05, 0.2)).until(trade.maturity).american();
        }
        6..9 => trade.dividends = dividends(rng, trade.maturity),
        _ => trade = trade.until(days(rng, 1000, 5500)).curve(Parameter::Rd, &rate_curve(rng, trade.market[0])),
    }
    // With no exercise today, what is hard is the boundary that a date soon brings.
    let mut levels = exercise_levels(&trade, 0.0);
    if let (true, Some(&(time, ..))) = (levels.is_empty(), trade.dividends.first().filter(|paid| paid.0 < 0.02)) {
        levels = if time < trade.maturity { exercise_levels(&trade, time) } else { levels };
    }
    let spots = spots(rng, &trade, &levels);
    (trade, spots)
}

/// For [`differences`]: American and Bermudan knock-outs.
pub fn knock_out_with_exercise(rng: &mut Rng) -> Draw {
    let trade = exercisable(rng);
    let trade = with_barriers(rng, &trade, Knock::Out);
    let mut levels = barrier_levels(&trade);
    if trade.exercise == Exercise::American && chance(rng, 0.3) {
        levels.extend(exercise_levels(&trade, 0.0));
    }
    let spots = spots(rng, &trade, &levels);
    (trade, spots)
}

/// For [`differences`]: American and Bermudan knock-ins, at spots that are not in yet.
pub fn knock_in_with_exercise(rng: &mut Rng) -> Draw {
    let trade = exercisable(rng);
    let trade = with_barriers(rng, &trade, Knock::In);
    let spots = spots(rng, &trade, &barrier_levels(&trade));
    (trade, spots)
}

/// For [`differences`]: exercise or barriers that hold for part of the life. It sets `first_exercise` or
/// `barrier_window`.
pub fn late_start(rng: &mut Rng) -> Draw {
    let payoff = pick(rng, &VANILLAS);
    let mut trade = eventful(rng, payoff);
    let start = if chance(rng, 0.3) { days(rng, 1, 2) } else { whole_days(uniform(rng, 0.1, 0.7) * trade.maturity) };
    let levels: Vec<Level> = if rng.bool() {
        trade = Trade { first_exercise: start, ..trade.american() };
        exercise_levels(&trade, start)
    } else {
        let end = whole_days(start + DAY + uniform(rng, 0.2, 0.8) * (trade.maturity - start));
        trade.barrier_window = Some(pick(rng, &[(0.0, end), (start, end), (start, trade.maturity)]));
        let knock = pick(rng, &[Knock::Out, Knock::Out, Knock::In]);
        trade = with_barriers(rng, &trade, knock);
        barrier_levels(&trade)
    };
    let spots = spots(rng, &trade, &levels);
    (trade, spots)
}

/// For the series: European barriers and one-touches under Heston, at Feller ratios from 0.05.
pub fn heston_barrier(rng: &mut Rng) -> Draw {
    let payoff = pick(rng, &PAYOFFS);
    let rate = if chance(rng, 0.15) { uniform(rng, -0.02, 0.0) } else { uniform(rng, 0.0, 0.08) };
    let (kappa, theta) = (log_uniform(rng, 0.3, 20.0), log_uniform(rng, 0.015, 0.25));
    let sigma = (2.0 * kappa * theta / log_uniform(rng, 0.05, 3.0)).sqrt().min(3.5);
    let (market, variance) = ([rate, rate, kappa, theta, sigma, 0.0], theta * log_uniform(rng, 0.25, 3.0));
    let trade = Trade { market, variance, ..Trade::heston(payoff).until(log_uniform(rng, 0.02, 5.0)) };
    if !VANILLAS.contains(&payoff) && rng.bool() {
        let side = if payoff == Payoff::DigitalCall { -1.0 } else { 1.0 };
        let spots = spots(rng, &trade, &[Level { spot: STRIKE, side }]);
        // A spot that has touched is mirrored to the side on which it has not.
        return (
            trade.american(),
            spots.iter().map(|spot| STRIKE * (side * (spot / STRIKE).ln().abs()).exp()).collect(),
        );
    }
    let knock = pick(rng, &[Knock::Out, Knock::Out, Knock::In]);
    let trade = with_barriers(rng, &trade, knock);
    let spots = spots(rng, &trade, &barrier_levels(&trade));
    (trade, spots)
}

/// Listed calls and puts in markets like those fitted to equity chains.
pub fn fitted(rng: &mut Rng) -> Draw {
    let (kappa, theta) = (log_uniform(rng, 1.5, 20.0), log_uniform(rng, 0.03, 0.3));
    // Where sigma would pass 3.5, kappa gives way so that the Feller ratio holds.
    let feller = uniform(rng, 0.1, 0.6);
    let kappa = kappa.min(feller * 3.5 * 3.5 / (2.0 * theta));
    let (rate, sigma) = (uniform(rng, 0.01, 0.06), (2.0 * kappa * theta / feller).sqrt());
    let market = [rate, 0.0, kappa, theta, sigma, uniform(rng, -0.8, 0.0)];
    let (variance, maturity) = (theta * log_uniform(rng, 0.2, 2.7), whole_days(log_uniform(rng, 0.02, 2.3)));
    let mut trade = Trade { market, variance, maturity, ..Trade::heston(pick(rng, &VANILLAS)) }
        .curve(Parameter::Rd, &rate_curve(rng, rate));
    if chance(rng, 0.75) {
        let first = if chance(rng, 0.3) { days(rng, 1, 2) } else { days(rng, 3, 91) };
        trade.dividends = quarterly(first, uniform(rng, 0.2, 1.0), maturity);
    }
    let spots = spots(rng, &trade, &[]);
    (if chance(rng, 0.8) { trade.american() } else { trade }, spots)
}

/// Americans in the markets of textbooks, at five spots.
pub fn textbook(rng: &mut Rng) -> Draw {
    let mut trade = Trade::ordinary(pick(rng, &[Payoff::Put, Payoff::Put, Payoff::Call]), rng).american();
    let level = log_uniform(rng, 0.3, 3.0);
    (trade.variance, trade.market[3], trade.maturity) =
        (level * trade.variance, level * trade.market[3], log_uniform(rng, 0.03, 3.0));
    if trade.payoff == Payoff::Call {
        trade.market.swap(0, 1);
    }
    let reach = (1.3 * deviation(&trade)).exp();
    (trade, row(STRIKE / reach, STRIKE * reach, 5))
}

/// European barriers in the fitted markets.
pub fn fitted_barrier(rng: &mut Rng) -> Draw {
    let trade = Trade { exercise: Exercise::European, payoff: pick(rng, &PAYOFFS), ..fitted(rng).0 };
    let trade = if rng.bool() { trade } else { Trade { curves: Vec::new(), ..trade.paying(&[]) } };
    let knock = pick(rng, &[Knock::Out, Knock::Out, Knock::In]);
    let trade = with_barriers(rng, &trade, knock);
    let spots = if rng.bool() { vec![STRIKE] } else { spots(rng, &trade, &barrier_levels(&trade)) };
    (trade, spots)
}

pub fn days(rng: &mut Rng, least: u32, most: u32) -> f64 {
    f64::from(rng.u32(least..=most)) * DAY
}

pub fn whole_days(time: f64) -> f64 {
    (time / DAY).round().max(1.0) * DAY
}

/// The standard deviation of the log spot at maturity, but no more than suits placing spots and barriers.
fn deviation(trade: &Trade) -> f64 {
    trade.deviation().min(0.6)
}

/// A European with sigma = 0 and flat rates, whose variance drifts half the time.
fn deterministic(rng: &mut Rng, payoff: Payoff) -> Trade {
    let (rd, rf) = (uniform(rng, 0.0, 0.08), if rng.bool() { 0.0 } else { uniform(rng, 0.0, 0.06) });
    let mut trade = Trade::black_scholes(payoff, rd, rf, log_uniform(rng, 0.1, 0.5));
    trade.maturity = whole_days(log_uniform(rng, 0.05, 3.0));
    if rng.bool() {
        trade.variance *= log_uniform(rng, 0.3, 3.0);
        trade.market[2] = log_uniform(rng, 0.5, 15.0);
    }
    trade
}

/// The same, and at times with dividends, a curve or a negative rate.
fn eventful(rng: &mut Rng, payoff: Payoff) -> Trade {
    let mut trade = deterministic(rng, payoff);
    match rng.usize(..10) {
        0..3 => trade.dividends = dividends(rng, trade.maturity),
        3 => trade = trade.curve(Parameter::Rd, &rate_curve(rng, trade.market[0])),
        4 => trade.market[rng.usize(..2)] = uniform(rng, -0.03, 0.0),
        _ => {}
    }
    trade
}

/// An American, or a Bermudan with a few dates.
fn exercisable(rng: &mut Rng) -> Trade {
    let payoff = pick(rng, &VANILLAS);
    let trade = eventful(rng, payoff);
    if chance(rng, 0.7) { trade.american() } else { trade.bermudan(&row(0.0, trade.maturity, rng.usize(3..9))[1..]) }
}

/// Forward rates that wander from `rate` and stay positive.
pub fn rate_curve(rng: &mut Rng, mut rate: f64) -> Vec<(f64, f64)> {
    let piece = |day: f64| {
        rate = (rate + uniform(rng, -0.005, 0.005)).abs();
        (day * DAY, rate)
    };
    [36.0, 92.0, 183.0, 281.0, 372.0, 463.0, 645.0, 827.0].map(piece).to_vec()
}

/// A large step in a curve: the stock turns hard to borrow for a while, or a rate steps up or down for good.
pub fn with_steps(rng: &mut Rng, trade: &Trade) -> Trade {
    let ([rd, rf, ..], start) = (trade.market, whole_days(uniform(rng, 0.1, 0.8) * trade.maturity));
    match rng.usize(..5) {
        0..2 => {
            let end = start + whole_days((uniform(rng, 0.1, 0.5) * trade.maturity).min(0.25));
            trade.curve(Parameter::Rf, &[(start, rf), (end, log_uniform(rng, 0.1, 2.4)), (end + 1.0, rf)])
        }
        2 => trade.curve(Parameter::Rf, &[(start, 0.0), (start + 1.0, uniform(rng, 0.03, 0.25))]),
        3 => trade.curve(Parameter::Rd, &[(start, uniform(rng, -0.01, 0.005)), (start + 1.0, rd + 0.03)]),
        _ => trade.curve(Parameter::Rd, &[(start, rd + 0.03), (start + 1.0, uniform(rng, -0.01, 0.005))]),
    }
}

fn quarterly(first: f64, cash: f64, maturity: f64) -> Vec<(f64, f64, f64)> {
    let times = (0..).map(|quarter| whole_days(first + f64::from(91 * quarter) * DAY));
    times.take_while(|&time| time <= maturity).map(|time| (time, cash, 0.0)).collect()
}

/// Quarterly cash, or else one large dividend that may be in part proportional and may fall at either end of the life.
pub fn dividends(rng: &mut Rng, maturity: f64) -> Vec<(f64, f64, f64)> {
    let (soon, any_day) = (days(rng, 1, 2), whole_days(rng.f64() * maturity));
    if chance(rng, 0.6) {
        return quarterly(pick(rng, &[soon, any_day.min(91.0 * DAY)]), uniform(rng, 0.2, 1.5), maturity);
    }
    let time = pick(rng, &[soon, any_day, any_day, whole_days(maturity - soon), maturity]);
    vec![(time, uniform(rng, 0.5, 6.0), if chance(rng, 0.3) { uniform(rng, 0.0, 0.04) } else { 0.0 })]
}

/// Daily, weekly, monthly or quarterly dates, and the maturity cut short if they would be over 183.
fn calendar(rng: &mut Rng, maturity: f64) -> (f64, Vec<f64>) {
    let gap = pick(rng, &[1, 7, 7, 30, 30, 30, 91, 91]);
    let first = if rng.bool() { rng.usize(1..=2) } else { rng.usize(1..=gap) };
    let last = ((maturity / DAY).round() as usize).min(183 * gap);
    let mut dates: Vec<f64> = (first..last).step_by(gap).map(|day| day as f64 * DAY).collect();
    dates.push(last as f64 * DAY);
    (last as f64 * DAY, dates)
}

pub fn with_barriers(rng: &mut Rng, trade: &Trade, knock: Knock) -> Trade {
    let deviation = deviation(trade);
    let [lower, upper] = [-1.0, 1.0].map(|side| STRIKE * (side * deviation * uniform(rng, 0.3, 2.0)).exp());
    let (lower, upper) = pick(rng, &[(lower, NONE), (0.0, upper), (lower, upper)]);
    trade.knock(knock, lower, upper, if rng.bool() { 0.0 } else { 0.3 * trade.scale() * deviation * rng.f64() })
}

/// A spot at which the price is not smooth, and the sign of the side on which spots are of interest.
#[derive(Clone, Copy)]
struct Level {
    spot: f64,
    side: f64,
}

fn either_side(spots: &[f64]) -> Vec<Level> {
    spots.iter().flat_map(|&spot| [-1.0, 1.0].map(|side| Level { spot, side })).collect()
}

/// The ends of ranges of spots, facing out of them.
fn outside(ranges: &[(f64, f64)]) -> Vec<Level> {
    let ends = ranges.iter().flat_map(|ends| [Level { spot: ends.0, side: -1.0 }, Level { spot: ends.1, side: 1.0 }]);
    ends.filter(|level| level.spot.is_normal()).collect()
}

fn barrier_levels(trade: &Trade) -> Vec<Level> {
    trade.barriers.map_or(Vec::new(), |(_, lower, upper, _)| outside(&[(0.0, lower), (upper, NONE)]))
}

fn exercise_levels(trade: &Trade, time: f64) -> Vec<Level> {
    outside(&differences::exercise_region(trade, time))
}

/// Spots around the strike, or beside a barrier if there is one.
pub fn with_spots(rng: &mut Rng, trade: Trade) -> Draw {
    let levels = if rng.bool() { barrier_levels(&trade) } else { Vec::new() };
    let spots = spots(rng, &trade, &levels);
    (trade, spots)
}

/// One spot or a row. Three times in four they lie 0.05% to 3% from one of the levels, if any is near enough the
/// strike for a tolerance in strikes to make sense. None has touched a barrier that is watched today.
fn spots(rng: &mut Rng, trade: &Trade, levels: &[Level]) -> Vec<f64> {
    let levels: Vec<Level> =
        levels.iter().copied().filter(|level| (0.2..5.0).contains(&(level.spot / STRIKE))).collect();
    let count = if rng.bool() { 1 } else { rng.usize(3..=7) };
    let (lower, upper) = match trade.barriers {
        Some((_, lower, upper, _)) if trade.barrier_times.is_empty() => (lower * 1.0005, upper / 1.0005),
        _ => (0.0, NONE),
    };
    let mut spots: Vec<f64> = if !levels.is_empty() && chance(rng, 0.75) {
        let Level { spot, side } = pick(rng, &levels);
        (0..count).map(|_| spot * (side * log_uniform(rng, 0.0005, 0.03)).exp()).collect()
    } else {
        let reach = (1.5 * deviation(trade)).exp();
        let (low, high) = ((STRIKE / reach).max(lower), (STRIKE * reach).min(upper));
        if count == 1 { vec![log_uniform(rng, low, high)] } else { row(low, high, count) }
    };
    spots.iter_mut().for_each(|spot| *spot = spot.clamp(lower, upper));
    spots.sort_by(f64::total_cmp);
    spots.dedup();
    spots
}

#[test]
fn fitted_markets_break_fellers_condition() {
    for seed in 0..100 {
        let [_, _, kappa, theta, sigma, _] = fitted(&mut Rng::with_seed(seed)).0.market;
        assert!((0.099..0.601).contains(&(2.0 * kappa * theta / (sigma * sigma))) && sigma < 3.501, "seed {seed}");
    }
}
