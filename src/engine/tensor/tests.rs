//! The kernels: every instruction set against the scalar one, their order in time, and their use of memory.

use pulp::Arch;

use super::{Setup, TensorEngine};
use crate::engine::{Detail, Engine, Method, Plan, Precision, march};
use crate::mesh::Grid;
use crate::pde::State;
use crate::{Contract, Exercise, Model, Payoff, Point, Settings};

const POINT: Point = Point { spot: 93.0, variance: 0.05 };

impl TensorEngine {
    /// The live state's own value, in units of the contract's scale.
    pub fn held(&self, point: Point) -> f64 {
        let x = self.problem().contract.moneyness(point.spot);
        self.surface.value(self.surface.component(State::LIVE), x, point.variance)
    }
}

fn engine_for(model: &Model, contract: &Contract, degree: usize, steps: usize) -> TensorEngine {
    let x: Vec<f64> = (-8..=8).map(|i| 0.1 * (0.45 * f64::from(i)).sinh()).collect();
    let grid = Grid::from_edges(&[0.0, 0.02, 0.05, 0.1, 0.2, 0.4, 0.7, 1.2], &x).unwrap();
    let settings = Settings { degree: Some(degree), time_steps: Some(steps), ..Settings::default() };
    let problem = Method::Tensor.problem(model, contract);
    let plan = crate::control::plan_on(&grid, &problem, &settings).unwrap();
    TensorEngine::new(problem, plan, &settings)
}

fn engine(model: &Model, exercise: Exercise, degree: usize, steps: usize) -> TensorEngine {
    engine_for(model, &Contract::new(Payoff::Put, exercise, 100.0, 1.0).unwrap(), degree, steps)
}

fn market() -> Model {
    Model::new(0.04, 0.01, 2.0, 0.06, 0.6, -0.6).unwrap()
}

fn price(mut engine: TensorEngine) -> f64 {
    march(&mut engine, &Settings::default().budget(), |_| Ok(())).unwrap();
    100.0 * engine.read(POINT, Detail::Price).unwrap().price
}

fn instruction_sets() -> Vec<Arch> {
    #[cfg(target_arch = "x86_64")]
    let narrower = pulp::x86::V3::try_new().map(Arch::V3);
    #[cfg(not(target_arch = "x86_64"))]
    let narrower = None;
    narrower.into_iter().chain([Arch::new()]).collect()
}

#[test]
fn every_instruction_set_agrees_with_the_scalar_one() {
    for degree in 1..=7 {
        let setup = engine(&market(), Exercise::American, degree, 30).surface.setup;
        let on = |arch| price(TensorEngine::of(Setup { arch, ..(*setup).clone() }));
        let scalar = on(Arch::Scalar);
        assert!((10.0..12.0).contains(&scalar), "degree {degree}: {scalar}");
        for arch in instruction_sets() {
            assert!((on(arch) - scalar).abs() < 1e-10, "degree {degree} on {arch:?}: {}, not {scalar}", on(arch));
        }
    }
}

#[test]
fn single_precision_stays_within_its_bound_on_every_instruction_set() {
    let mut model = market();
    model.set_dividends(&[0.3, 0.8], Some(&[1.0, 2.0]), None).unwrap();
    for (exercise, degree, steps) in
        [(Exercise::American, 3, 30), (Exercise::American, 3, 300), (Exercise::European, 5, 100)]
    {
        let setup = engine(&model, exercise, degree, steps).surface.setup;
        let double = price(TensorEngine::of((*setup).clone()));
        let bound = Precision::Single.per_step() * steps as f64 * double;
        for arch in instruction_sets().into_iter().chain([Arch::Scalar]) {
            let plan = Plan { precision: Precision::Single, ..setup.plan.clone() };
            let rounding = (price(TensorEngine::of(Setup { arch, plan, ..(*setup).clone() })) - double).abs();
            assert!(1e-12 < rounding && rounding < bound, "{steps} steps on {arch:?}: {rounding}, against {bound}");
        }
    }
}

/// The splitting is of second order only once a step is short beside the stiffest modes that it couples, and a kink
/// feeds those. With fewer steps than these, that part still bends the order, which is why error control compares two
/// extrapolations instead of trusting one.
#[test]
fn time_converges_at_second_order() {
    let [a, b, c] = [400, 800, 1600].map(|steps| price(engine(&market(), Exercise::European, 3, steps)));
    let order = ((a - b) / (b - c)).log2();
    assert!((order - 2.0).abs() < 0.15, "order {order}");
}

#[test]
fn the_price_is_continuous_as_one_period_comes_to_break_fellers_condition() {
    let at = |sigma: f64| {
        let mut model = market();
        model.set_curve(crate::Parameter::Sigma, &[0.5, 1.0], &[0.9, sigma]).unwrap();
        price(engine(&model, Exercise::European, 2, 40))
    };
    let threshold = (2.0 * 2.0 * 0.06_f64).sqrt();
    let jump = at(threshold + 1e-9) - at(threshold - 1e-9);
    assert!(jump.abs() < 1e-8, "{jump}");
}

#[test]
fn a_call_before_its_first_step_has_paid_the_dividend_at_maturity() {
    let mut model = market();
    model.set_dividends(&[1.0], None, Some(&[0.1])).unwrap();
    let call = Contract::new(Payoff::Call, Exercise::European, 100.0, 1.0).unwrap();
    let mut engine = engine_for(&model, &call, 3, 10);
    engine.assemble(&Settings::default().budget()).unwrap();
    let price = 100.0 * engine.read(Point { spot: 130.0, ..POINT }, Detail::Price).unwrap().price;
    assert!((price - 17.0).abs() < 1e-6, "{price}");
}

#[test]
fn steps_and_events_allocate_nothing() {
    let mut model = market();
    model.set_dividends(&[0.3, 0.8], Some(&[1.0, 2.0]), None).unwrap();
    model.set_curve(crate::Parameter::Sigma, &[0.5, 1.0], &[0.3, 0.9]).unwrap();
    let (mut engine, budget) = (engine(&model, Exercise::American, 3, 40), Settings::default().budget());
    assert!(allocation_counter::measure(|| engine.assemble(&budget).unwrap()).count_total > 0);
    let in_the_loop = allocation_counter::measure(|| {
        while engine.steps_left() > 0 {
            engine.step(&budget).unwrap();
        }
    });
    assert_eq!(in_the_loop.count_total, 0);
}
