//! Each derivative of a solve against the solve itself, on the same plan, by Taylor's remainder.

use super::Seed;
use crate::control::{self, DiscreteSolution, Place, Request};
use crate::engine::{Detail, Plan, TensorEngine};
use crate::input::Buckets;
use crate::{Contract, Exercise, Knock, Model, Parameter, Payoff, Point, Quantity, Setting, Settings};

const POINT: Point = Point { spot: 97.0, variance: 0.05 };

/// Its name, the derivative along it, and the model after a step along it.
type Direction<'a> = (String, f64, Box<dyn Fn(f64) -> Model + 'a>);

struct Case {
    name: &'static str,
    model: Model,
    contract: Contract,
    plan: Plan,
}

impl Case {
    fn new(name: &'static str, model: &Model, contract: Contract) -> Self {
        let (model, mut settings) = (model.with_every_dividend_dated(), Settings::default());
        settings.set(Setting::Tolerance(3e-5)).unwrap();
        let request = Request::new(&model, &contract, &settings, &[POINT]).unwrap();
        let answer = control::solve(request, &settings.budget()).unwrap().converged().unwrap();
        Self { name, model, contract, plan: answer.solution.levels[0].plan.in_double() }
    }

    fn request(&self, model: &Model) -> Request {
        Request::new(model, &self.contract, &Settings::default(), &[POINT]).unwrap()
    }

    fn price(&self, model: &Model) -> f64 {
        let solve = DiscreteSolution::new(&self.request(model), self.plan.clone(), &Settings::default().budget());
        solve.unwrap().read(Place::today(POINT), Detail::Price).unwrap().price
    }

    fn gradient(&self, settings: &Settings) -> crate::Result<Buckets> {
        let engine = TensorEngine::new(self.request(&self.model).problem, self.plan.clone(), settings);
        engine.gradient(&self.model, &[Seed { time: 0.0, point: POINT, weight: 1.0 }], &settings.budget())
    }

    /// A curve or a column moves in parallel.
    fn directions<'a>(&'a self, gradient: &Buckets) -> Vec<Direction<'a>> {
        let (model, mut all) = (&self.model, Vec::<Direction>::new());
        for (parameter, kind) in Parameter::ALL.into_iter().zip(Buckets::KINDS) {
            let size = model.scale_of(parameter, 1.0) * if parameter == Parameter::Rho { 0.1 } else { 1.0 };
            let moved = move |step: f64| model.shifted(parameter, size * step);
            all.push((format!("{kind:?}"), size * gradient.of(kind).iter().sum::<f64>(), Box::new(moved)));
        }
        // That in a dividend today is delta, which comes from a smoother fit than the price does.
        for i in (0..model.dividends.len()).filter(|&i| model.dividends[i].time > 0.0) {
            for (kind, [cash, share]) in
                [(Quantity::ByDividendCash, [5.0, 0.0]), (Quantity::ByDividendProportional, [0.0, 0.05])]
            {
                let moved = move |step: f64| {
                    let mut model = model.clone();
                    model.dividends[i].cash += cash * step;
                    model.dividends[i].proportional += share * step;
                    model
                };
                all.push((format!("{kind:?}[{i}]"), (cash + share) * gradient.of(kind)[i], Box::new(moved)));
            }
        }
        for (table, column) in model.leverage.iter().flat_map(|table| (0..table.spots.len()).map(move |k| (table, k))) {
            let moved = move |step: f64| {
                let (mut model, mut values) = (model.clone(), table.values.clone());
                values.iter_mut().skip(column).step_by(table.spots.len()).for_each(|value| *value += step);
                model.set_leverage(&table.times.until, &table.spots, &values).unwrap();
                model
            };
            let slope = gradient.of(Quantity::ByLeverage).iter().skip(column).step_by(table.spots.len()).sum();
            all.push((format!("ByLeverage[{column}]"), slope, Box::new(moved)));
        }
        all
    }
}

fn cases() -> Vec<Case> {
    use {Exercise::*, Payoff::*};
    let plain = Model::new(0.05, 0.02, 2.0, 0.06, 0.8, -0.6).unwrap();
    let changed = |change: &dyn Fn(&mut Model) -> crate::Result<()>| {
        let mut model = plain.clone();
        change(&mut model).map(|()| model).unwrap()
    };
    let curved = changed(&|model| {
        model.set_curve(Parameter::Rd, &[0.3, 1.0], &[0.05, 0.045])?;
        model.set_curve(Parameter::Sigma, &[0.6, 1.0], &[0.8, 0.5])
    });
    let paying = changed(&|model| {
        let (cash, proportional) = ([0.5, 2.0, 0.0, 1.0, 0.7, 3.0], [0.0, 0.01, 0.0, 0.02, 0.01, 0.0]);
        model.set_dividends(&[0.0, 0.4, 0.7, 0.4, 1.0, 1.5], Some(&cash), Some(&proportional))
    });
    let mixed = changed(&|model| {
        model.set_leverage(&[0.45, 1.0], &[85.0, 100.0, 120.0], &[1.2, 0.95, 1.1, 1.15, 0.9, 1.05])?;
        model.set_dividends(&[0.5], Some(&[1.5]), None)?;
        model.set_quanto(0.2, 0.5)
    });
    let levered = changed(&|model| model.set_leverage(&[1.0], &[80.0, 120.0], &[1.2, 0.9]));
    let option = |payoff, exercise| Contract::new(payoff, exercise, 100.0, 1.0).unwrap();
    let with = |mut contract: Contract, change: &dyn Fn(&mut Contract) -> crate::Result<()>| {
        change(&mut contract).map(|()| contract).unwrap()
    };
    let bermudan = with(option(Put, Bermudan), &|put| put.set_exercise_times(&[0.25, 0.4, 0.75]));
    let out = with(option(Put, European), &|put| put.set_barriers(Knock::Out, 75.0, 130.0, 1.0));
    let knock_in = with(option(Put, American), &|put| put.set_barriers(Knock::In, 85.0, f64::INFINITY, 0.5));
    vec![
        Case::new("a European by parity", &curved, option(Call, European)),
        Case::new(
            "a sheared digital",
            &Model::new(0.03, 0.0, 1.0, 0.04, 1.0, -0.9).unwrap(),
            option(DigitalPut, European),
        ),
        Case::new("an American put", &curved, option(Put, American)),
        Case::new(
            "an American call",
            &changed(&|m| m.set_curve(Parameter::Rf, &[1.0], &[0.07])),
            option(Call, American),
        ),
        Case::new("a put with dividends", &paying, option(Put, American)),
        Case::new("a call with dividends", &paying, option(Call, American)),
        Case::new("a Bermudan", &paying, bermudan),
        Case::new("a double knock-out", &paying, out.clone()),
        Case::new(
            "a barrier on dates",
            &paying,
            with(out.clone(), &|put| put.set_barrier_times(&[0.2, 0.4, 0.7, 1.0])),
        ),
        Case::new("a window", &curved, with(out.clone(), &|put| put.set_barrier_window(0.3, 0.8))),
        Case::new("a knock-in", &curved, knock_in.clone()),
        Case::new("a knock-in in a window", &mixed, with(knock_in.clone(), &|put| put.set_barrier_window(0.2, 0.7))),
        Case::new("a knock-in on dates", &plain, with(knock_in, &|put| put.set_barrier_times(&[0.3, 0.6]))),
        Case::new("leverage by parity", &levered, option(Call, European)),
        Case::new("a quanto call under leverage", &mixed, option(Call, American)),
        Case::new("a quanto knock-out under leverage", &mixed, out),
    ]
}

/// A wrong slope leaves a remainder that falls only as the step does. Nodes that pass onto the obstacle, and jumps that
/// a dividend moves, leave a little of that kind too.
#[test]
fn the_remainder_of_each_derivative_is_of_second_order() {
    let mut faults = Vec::new();
    for case in cases() {
        let (price, gradient) = (case.price(&case.model), case.gradient(&Settings::default()).unwrap());
        for (name, slope, moved) in case.directions(&gradient) {
            let [long, short] = [4e-3, 5e-4].map(|step| (case.price(&moved(step)) - price - step * slope).abs() / step);
            if short > long / 6.0 + 3e-4 * slope.abs() + 1e-6 {
                faults.push(format!("{}, {name}: {slope} is off by {long:e} and then {short:e}", case.name));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn checkpoints_change_no_bit() {
    for case in cases() {
        let whole = case.gradient(&Settings::default()).unwrap();
        let (mut settings, mut served) = (Settings::default(), 0);
        // From room for the whole tape down to a refusal.
        let most = (case.plan.unknowns() * 32 * (case.plan.times.steps() + 100)) as f64;
        for limit in std::iter::successors(Some(most), |limit| Some(0.93 * limit)) {
            settings.set(Setting::MemoryLimit(limit)).unwrap();
            match case.gradient(&settings) {
                Ok(gradient) => assert_eq!(gradient, whole, "{} in {limit} bytes", case.name),
                Err(crate::Error::LimitExceeded(_)) => break,
                Err(error) => panic!("{}: {error}", case.name),
            }
            served += 1;
        }
        assert!(served > 5, "{}", case.name);
    }
}
