//! A trade as plain data, which the library and the oracles both read, and a way to compare their answers.

use fastrand::Rng;
use hestondg::{Contract, Exercise, Knock, Model, Parameter, Payoff, Point, Settings, Solver};

pub const STRIKE: f64 = 100.0;
pub const TOLERANCE: f64 = 1e-5;
/// An upper barrier that is not there.
pub const NONE: f64 = f64::INFINITY;
pub const DAY: f64 = 1.0 / 365.0;
pub const PAYOFFS: [Payoff; 4] = [Payoff::Call, Payoff::Put, Payoff::DigitalCall, Payoff::DigitalPut];
pub const VANILLAS: [Payoff; 2] = [Payoff::Call, Payoff::Put];
pub const PARAMETERS: [Parameter; 6] =
    [Parameter::Rd, Parameter::Rf, Parameter::Kappa, Parameter::Theta, Parameter::Sigma, Parameter::Rho];

#[derive(Clone, Debug)]
pub struct Trade {
    /// In the order of [`PARAMETERS`].
    pub market: [f64; 6],
    pub variance: f64,
    /// For each parameter with a curve, its pairs (until, value).
    pub curves: Vec<(Parameter, Vec<(f64, f64)>)>,
    /// (time, cash, proportional)
    pub dividends: Vec<(f64, f64, f64)>,
    pub payoff: Payoff,
    pub strike: f64,
    pub maturity: f64,
    pub exercise: Exercise,
    pub dates: Vec<f64>,
    /// (knock, lower, upper, rebate)
    pub barriers: Option<(Knock, f64, f64, f64)>,
    /// If there are any, the barriers are watched only at these times.
    pub barrier_times: Vec<f64>,
    /// The barriers are watched only from the one time to the other, both included.
    pub barrier_window: Option<(f64, f64)>,
    /// An American cannot be exercised before this time.
    pub first_exercise: f64,
    pub leverage: Option<Leverage>,
    /// (the exchange rate's volatility, its correlation with the spot)
    pub quanto: (f64, f64),
}

#[derive(Clone, Debug)]
pub struct Leverage {
    pub until: Vec<f64>,
    pub spots: Vec<f64>,
    /// A row for each time of `until`.
    pub values: Vec<f64>,
}

impl Leverage {
    /// One row, which holds for good.
    pub fn steady((spots, values): (Vec<f64>, Vec<f64>)) -> Self {
        Self { until: vec![1.0], spots, values }
    }

    /// The leverage at a time, as a function of the spot.
    pub fn row_at(&self, time: f64) -> impl Fn(f64) -> f64 {
        let (index, spots) = (self.until.partition_point(|&until| until < time).min(self.until.len() - 1), &self.spots);
        let row = &self.values[index * spots.len()..][..spots.len()];
        move |spot| match spots.partition_point(|&knot| knot < spot) {
            0 => row[0],
            i if i == spots.len() => row[i - 1],
            i => row[i - 1] + (row[i] - row[i - 1]) * (spot - spots[i - 1]) / (spots[i] - spots[i - 1]),
        }
    }
}

pub fn uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

pub fn log_uniform(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low * (high / low).powf(rng.f64())
}

pub fn chance(rng: &mut Rng, probability: f64) -> bool {
    rng.f64() < probability
}

pub fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// `count` evenly spaced values, both ends included.
pub fn row(low: f64, high: f64, count: usize) -> Vec<f64> {
    (0..count).map(|i| low + (high - low) * i as f64 / (count - 1) as f64).collect()
}

/// The largest size, or NaN if any is NaN. `f64::max` would pass over it.
pub fn largest(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(0.0)
}

/// How far a value is from the truth, beyond the truth's own uncertainty. It is NaN if any of them is.
pub fn excess(value: f64, truth: f64, uncertainty: f64) -> f64 {
    let excess = (value - truth).abs() - uncertainty;
    if excess < 0.0 { 0.0 } else { excess }
}

/// The place of a parameter in a trade's market.
pub fn index_of(parameter: Parameter) -> usize {
    PARAMETERS.iter().position(|&other| other == parameter).unwrap()
}

/// Combines two rows entry by entry.
pub fn zip(a: &[f64], b: &[f64], combine: impl Fn(f64, f64) -> f64) -> Vec<f64> {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(&a, &b)| combine(a, b)).collect()
}

pub fn settings(tolerance: f64) -> Settings {
    let mut settings = Settings::default();
    settings.set_number("tolerance", tolerance).unwrap();
    settings
}

impl Trade {
    /// A one-year European in an equity-like market.
    pub fn heston(payoff: Payoff) -> Self {
        Self {
            market: [0.05, 0.01, 2.0, 0.06, 0.5, -0.6],
            variance: 0.05,
            curves: Vec::new(),
            dividends: Vec::new(),
            payoff,
            strike: STRIKE,
            maturity: 1.0,
            exercise: Exercise::European,
            dates: Vec::new(),
            barriers: None,
            barrier_times: Vec::new(),
            barrier_window: None,
            first_exercise: 0.0,
            leverage: None,
            quanto: (0.0, 0.0),
        }
    }

    /// A one-year European whose variance never moves.
    pub fn black_scholes(payoff: Payoff, rd: f64, rf: f64, volatility: f64) -> Self {
        let variance = volatility * volatility;
        Self { market: [rd, rf, 1.0, variance, 0.0, 0.0], variance, ..Self::heston(payoff) }
    }

    /// An American put in a market that was fitted to options on an index.
    pub fn index_put(rd: f64, maturity: f64) -> Self {
        let market = [rd, 0.0, 2.3091, 0.049929, 0.99131, -0.68249];
        Self { market, variance: 0.011245, maturity, ..Self::heston(Payoff::Put).american() }
    }

    /// A European in a market that a desk would find ordinary.
    pub fn ordinary(payoff: Payoff, rng: &mut Rng) -> Self {
        let ranges = [(0.0, 0.08), (0.0, 0.05), (0.5, 5.0), (0.02, 0.12), (0.2, 0.9), (-0.85, 0.2)];
        let market = ranges.map(|(low, high)| uniform(rng, low, high));
        Self { market, variance: uniform(rng, 0.02, 0.12), maturity: uniform(rng, 0.1, 2.0), ..Self::heston(payoff) }
    }

    pub fn until(&self, maturity: f64) -> Self {
        Self { maturity, ..self.clone() }
    }

    pub fn american(&self) -> Self {
        Self { exercise: Exercise::American, ..self.clone() }
    }

    pub fn bermudan(&self, dates: &[f64]) -> Self {
        Self { exercise: Exercise::Bermudan, dates: dates.to_vec(), ..self.clone() }
    }

    pub fn paying(&self, dividends: &[(f64, f64, f64)]) -> Self {
        Self { dividends: dividends.to_vec(), ..self.clone() }
    }

    pub fn knock(&self, knock: Knock, lower: f64, upper: f64, rebate: f64) -> Self {
        Self { barriers: Some((knock, lower, upper, rebate)), ..self.clone() }
    }

    pub fn curve(&self, parameter: Parameter, pieces: &[(f64, f64)]) -> Self {
        let mut trade = self.clone();
        trade.curves.push((parameter, pieces.to_vec()));
        trade
    }

    /// The ends of `count` equal parts of the life.
    pub fn even_dates(&self, count: usize) -> Vec<f64> {
        (1..=count).map(|i| self.maturity * (i as f64 / count as f64)).collect()
    }

    /// A parameter moved, and its curve with it.
    pub fn bumped(&self, parameter: Parameter, bump: f64) -> Self {
        let mut trade = self.clone();
        trade.market[index_of(parameter)] += bump;
        let curves = trade.curves.iter_mut().filter(|curve| curve.0 == parameter);
        curves.flat_map(|curve| &mut curve.1).for_each(|piece| piece.1 += bump);
        trade
    }

    /// A move over which prices are close to linear in a parameter.
    pub fn small_bump(&self, parameter: Parameter) -> f64 {
        match parameter {
            Parameter::Rd | Parameter::Rf => 2e-4,
            Parameter::Rho => 1e-3,
            _ => 2e-3 * self.market[index_of(parameter)],
        }
    }

    /// What a tolerance is a share of.
    pub fn scale(&self) -> f64 {
        if matches!(self.payoff, Payoff::DigitalCall | Payoff::DigitalPut) { 1.0 } else { self.strike }
    }

    /// The standard deviation of the log of the spot at maturity.
    pub fn deviation(&self) -> f64 {
        let [_, _, kappa, theta, ..] = self.market;
        let lasting = -(-kappa * self.maturity).exp_m1() / kappa;
        (theta * (self.maturity - lasting).max(0.0) + self.variance * lasting).sqrt()
    }

    pub fn intrinsic(&self, spot: f64) -> f64 {
        let calls = matches!(self.payoff, Payoff::Call | Payoff::DigitalCall);
        let gain = if calls { spot - self.strike } else { self.strike - spot };
        match gain {
            _ if VANILLAS.contains(&self.payoff) => gain.max(0.0),
            0.0 => 0.5,
            _ => f64::from(gain > 0.0),
        }
    }

    pub fn model(&self) -> Model {
        let [rd, rf, kappa, theta, sigma, rho] = self.market;
        let mut model = Model::new(rd, rf, kappa, theta, sigma, rho).unwrap();
        for (parameter, pieces) in &self.curves {
            let (until, value): (Vec<_>, Vec<_>) = pieces.iter().copied().unzip();
            model.set_curve(*parameter, &until, &value).unwrap();
        }
        let (time, cash, proportional): (Vec<_>, Vec<_>, Vec<_>) = self.dividends.iter().copied().collect();
        model.set_dividends(&time, Some(&cash), Some(&proportional)).unwrap();
        if let Some(Leverage { until, spots, values }) = &self.leverage {
            model.set_leverage(until, spots, values).unwrap();
        }
        model.set_quanto(self.quanto.0, self.quanto.1).unwrap();
        model
    }

    pub fn contract(&self) -> Contract {
        let mut contract = Contract::new(self.payoff, self.exercise, self.strike, self.maturity).unwrap();
        if self.exercise == Exercise::Bermudan {
            contract.set_exercise_times(&self.dates).unwrap();
        }
        if let Some((knock, lower, upper, rebate)) = self.barriers {
            contract.set_barriers(knock, lower, upper, rebate).unwrap();
        }
        if self.first_exercise > 0.0 {
            contract.set_first_exercise(self.first_exercise).unwrap();
        }
        if !self.barrier_times.is_empty() {
            contract.set_barrier_times(&self.barrier_times).unwrap();
        }
        if let Some((start, end)) = self.barrier_window {
            contract.set_barrier_window(start, end).unwrap();
        }
        contract
    }

    pub fn points(&self, spots: &[f64]) -> Vec<Point> {
        spots.iter().map(|&spot| Point { spot, variance: self.variance }).collect()
    }

    pub fn solve(&self, spots: &[f64], tolerance: f64) -> Solver {
        hestondg::solve(&self.model(), &self.contract(), &settings(tolerance), &self.points(spots))
            .and_then(hestondg::Outcome::converged)
            .unwrap_or_else(|error| panic!("{self:?} at tolerance {tolerance}: {error}"))
    }

    pub fn prices_at(&self, points: &[Point], tolerance: f64) -> hestondg::Result<Vec<f64>> {
        let quotes = hestondg::price(&self.model(), &self.contract(), &settings(tolerance), points)?.converged()?;
        Ok(quotes.iter().map(|quote| quote.price).collect())
    }

    pub fn prices(&self, spots: &[f64]) -> Vec<f64> {
        self.prices_at(&self.points(spots), TOLERANCE).unwrap_or_else(|error| panic!("{self:?}: {error}"))
    }

    pub fn fourier(&self, spots: &[f64]) -> Vec<f64> {
        hestondg::price_fourier(&self.model(), &self.contract(), &self.points(spots)).unwrap()
    }
}

/// Gathers a test's failures and panics with all of them at its end, so that one does not hide the rest.
#[derive(Default)]
pub struct Misses(Vec<String>);

impl Misses {
    pub fn require(&mut self, holds: bool, trade: &Trade, describe: impl FnOnce() -> String) {
        if !holds {
            self.0.push(format!("{}\n    {trade:?}", describe()));
        }
    }

    /// Each value must be within `allowed` of the one expected. Only the worst is reported.
    pub fn close(&mut self, what: &str, trade: &Trade, spots: &[f64], rows: (&[f64], &[f64]), allowed: f64) {
        let errors = zip(rows.0, rows.1, |got, expected| (got - expected).abs());
        let i = (0..spots.len()).max_by(|&a, &b| errors[a].total_cmp(&errors[b])).unwrap();
        self.require(errors[i] <= allowed, trade, || {
            let (spot, got, expected, times) = (spots[i], rows.0[i], rows.1[i], errors[i] / allowed);
            format!("{what} at spot {spot} is {got}, not {expected}: {times:.2} times the {allowed:.2e} allowed")
        });
    }

    /// The prices must converge, to within the tolerance and the oracle's own error.
    pub fn prices(&mut self, trade: &Trade, spots: &[f64], expected: &[f64], oracle_error: f64) {
        let allowed = TOLERANCE * trade.scale() + oracle_error;
        match trade.prices_at(&trade.points(spots), TOLERANCE) {
            Ok(prices) => self.close("the price", trade, spots, (&prices, expected), allowed),
            Err(error) => self.require(false, trade, || format!("no price at {spots:?}: {error}")),
        }
    }
}

impl Drop for Misses {
    fn drop(&mut self) {
        let report = self.0.join("\n");
        if std::thread::panicking() {
            eprintln!("{report}");
        } else {
            assert!(self.0.is_empty(), "{} misses:\n{report}", self.0.len());
        }
    }
}
