use crate::input::{BoundaryCondition, Cells, HostFunction, Side};
use crate::mesh::{Grid, Mesh};
use crate::{
    Array, Contract, Error, Exercise, Knock, Matrix, Model, Parameter, Payoff, Point, Quantity, Result, Settings,
    Solver,
};

const BOTH: [Cells; 2] = [Cells::Rectangles, Cells::Triangles];

/// Edges from 0 to `end` that grow from about `focus`.
fn graded(end: f64, focus: f64, cells: usize) -> Vec<f64> {
    (0..=cells).map(|i| focus * ((end / focus).asinh() * i as f64 / cells as f64).sinh()).collect()
}

/// A grid with the strike on an edge. Each direction is given as for [`graded`].
fn grid(variance: (f64, f64, usize), x: (f64, f64, usize)) -> Grid {
    let above = graded(x.0, x.1, x.2);
    let x: Vec<f64> = above[1..].iter().rev().map(|x| -x).chain(above.iter().copied()).collect();
    Grid::from_edges(&graded(variance.0, variance.1, variance.2), &x).unwrap()
}

fn usual_grid() -> Grid {
    grid((1.5, 0.1, 5), (2.0, 0.1, 8))
}

/// Settings written as "name=value name=value".
fn settings(text: &str) -> Settings {
    let mut settings = Settings::default();
    for (name, value) in format!("time_scheme=rannacher {text}").split_whitespace().filter_map(|s| s.split_once('=')) {
        match value.parse() {
            Ok(number) => settings.set_number(name, number).unwrap(),
            Err(_) => settings.set_text(name, value).unwrap(),
        }
    }
    settings
}

fn staged(model: &Model, contract: &Contract, (cells, grid): (Cells, Grid), text: &str) -> Result<Solver> {
    Solver::new(model, contract, &Mesh { cells, grid }, &settings(text))
}

fn solved(model: &Model, contract: &Contract, mesh: (Cells, Grid), text: &str) -> Solver {
    let mut solver = staged(model, contract, mesh, text).unwrap();
    solver.run().unwrap();
    solver
}

fn at(solver: &Solver, quantity: Quantity, spot: f64, variance: f64) -> f64 {
    solver.query(quantity, &[Point { spot, variance }]).unwrap()[0]
}

fn fourier(model: &Model, contract: &Contract, spot: f64, variance: f64) -> f64 {
    crate::price_fourier(model, contract, &[Point { spot, variance }]).unwrap()[0]
}

fn error_at(solver: &Solver, (model, contract): (&Model, &Contract), spot: f64, variance: f64) -> f64 {
    (at(solver, Quantity::Price, spot, variance) - fourier(model, contract, spot, variance)).abs()
}

fn clarke_parrott() -> Model {
    Model::new(0.1, 0.0, 5.0, 0.16, 0.9, 0.1).unwrap()
}

fn option(payoff: Payoff, exercise: Exercise) -> Contract {
    Contract::new(payoff, exercise, 10.0, 0.25).unwrap()
}

fn function(f: impl Fn(f64, f64, f64) -> f64 + Send + Sync + 'static) -> Option<HostFunction> {
    Some(HostFunction::new(move |tau, variance, x, out| {
        (0..out.len()).for_each(|i| out[i] = f(tau, variance[i], x[i]));
        true
    }))
}

#[test]
fn every_form_prices_every_payoff_on_both_kinds_of_cell() {
    let model = Model::new(0.05, 0.02, 2.0, 0.09, 0.5, -0.6).unwrap();
    for cells in BOTH {
        for form in ["sipg", "nipg", "iipg"] {
            for payoff in [Payoff::Call, Payoff::Put, Payoff::DigitalCall, Payoff::DigitalPut] {
                let contract = option(payoff, Exercise::European);
                let mesh = (cells, grid((1.5, 0.1, 8), (2.0, 0.1, 12)));
                let solver = solved(&model, &contract, mesh, &format!("degree=4 form={form}"));
                for spot in [8.0, 10.0, 11.0] {
                    let error = error_at(&solver, (&model, &contract), spot, 0.09) / contract.scale();
                    assert!(
                        error < if payoff.is_digital() { 1e-4 } else { 5e-6 },
                        "{cells:?} {form} {payoff:?}: {error}"
                    );
                }
            }
        }
    }
}

#[test]
fn only_the_symmetric_form_has_a_symmetric_diffusion() {
    // Convection is the same in all three, so the differences between the forms isolate the term with mu in it.
    for cells in BOTH {
        let [sipg, iipg, nipg] = ["sipg", "iipg", "nipg"].map(|form| {
            let put = option(Payoff::Put, Exercise::European);
            let solver = solved(&clarke_parrott(), &put, (cells, usual_grid()), &format!("form={form} time_steps=1"));
            let matrix = solver.export_matrix(Matrix::Stiffness).unwrap();
            crate::linalg::sparse::Csr::new(matrix.row_start.to_vec(), matrix.column.to_vec(), matrix.value.to_vec())
        });
        let asymmetry = |matrix: &crate::linalg::sparse::Csr| -> f64 {
            matrix.parts().2.iter().zip(matrix.transposed().parts().2).map(|(a, b)| (a - b).abs()).sum()
        };
        assert!(asymmetry(&sipg) < asymmetry(&iipg) && asymmetry(&iipg) < asymmetry(&nipg));
        let steps = sipg.parts().2.iter().zip(iipg.parts().2).zip(nipg.parts().2);
        assert!(steps.map(|((s, i), n)| (s + n - 2.0 * i).abs()).fold(0.0, f64::max) < 1e-12);
    }
}

#[test]
fn each_scheme_has_its_order_in_time() {
    let put = option(Payoff::Put, Exercise::European);
    for cells in BOTH {
        for (scheme, order) in [("backward_euler", 1.0), ("crank_nicolson", 2.0), ("rannacher", 2.0)] {
            let [coarse, middle, fine] = [100, 200, 400].map(|steps| {
                let text = format!("degree=1 time_scheme={scheme} time_steps={steps}");
                at(&solved(&clarke_parrott(), &put, (cells, usual_grid()), &text), Quantity::Price, 9.0, 0.1)
            });
            let found = ((coarse - middle) / (middle - fine)).log2();
            assert!((found - order).abs() < 0.05, "{cells:?} {scheme}: {found}");
        }
    }
}

#[test]
fn a_polynomial_solution_is_exact_at_every_degree_under_every_condition() {
    // u = (1 + tau) (v + x)^k, also under the singular weight, which only the outflow side brings in.
    let (rd, kappa, theta, sigma, rho) = (0.05, 0.5, 0.04, 1.0, -0.7);
    let model = Model::new(rd, 0.0, kappa, theta, sigma, rho).unwrap();
    let contract = Contract::new(Payoff::Put, Exercise::European, 2.0, 1.0).unwrap();
    for (cells, k) in BOTH.into_iter().flat_map(|cells| (1..=7).map(move |k| (cells, k))) {
        let u = move |tau: f64, v: f64, x: f64| (1.0 + tau) * (v + x).powi(k);
        let slope = move |tau: f64, v: f64, x: f64| (1.0 + tau) * f64::from(k) * (v + x).powi(k - 1);
        let curvature =
            move |tau: f64, v: f64, x: f64| (1.0 + tau) * f64::from(k * (k - 1)) * (v + x).powi((k - 2).max(0));
        let text = format!("degree={k} time_steps=4");
        let mut solver = staged(&model, &contract, (cells, grid((0.6, 0.1, 3), (0.5, 0.3, 2))), &text).unwrap();
        solver.set_payoff(function(u)).unwrap();
        let source = function(move |tau, v, x| {
            let diffusion = v / 2.0 * (1.0 + 2.0 * rho * sigma + sigma * sigma) * curvature(tau, v, x);
            u(0.0, v, x) + rd * u(tau, v, x) - diffusion - (rd - v / 2.0 + kappa * (theta - v)) * slope(tau, v, x)
        });
        solver.set_source(source).unwrap();
        let flux = function(move |tau, v, x| v / 2.0 * sigma * (sigma + rho) * slope(tau, v, x));
        let sides = [
            if k % 2 == 0 { BoundaryCondition::Dirichlet(function(u)) } else { BoundaryCondition::Outflow },
            BoundaryCondition::Neumann(flux),
            BoundaryCondition::Dirichlet(function(u)),
            BoundaryCondition::Dirichlet(function(u)),
        ];
        Side::ALL.into_iter().zip(sides).for_each(|(side, condition)| solver.set_boundary(side, condition).unwrap());
        solver.run().unwrap();
        let [v, x, found] =
            [Array::NodeVariance, Array::NodeX, Array::Solution].map(|name| solver.export(name).unwrap());
        let worst = (0..found.len()).map(|i| (found[i] - u(1.0, v[i], x[i])).abs()).fold(0.0, f64::max);
        assert!(worst < 1e-7, "{cells:?}, degree {k}: {worst}");
        assert!(
            solver.export(Array::Indicator).unwrap().iter().all(|&indicator| indicator < 1e-5),
            "{cells:?}, degree {k}"
        );
    }
}

#[test]
fn no_mode_grows_however_badly_fellers_condition_fails() {
    let mut random = fastrand::Rng::with_seed(5);
    for round in 0..120 {
        let mut between = |low: f64, high: f64| low * (high / low).powf(random.f64());
        let (sigma, kappa, top) = (between(0.3, 3.0), between(0.05, 3.0), between(0.3, 5.0));
        let theta = [0.0, 0.005, 0.05, 0.15, 0.3, 0.5][round % 6] * sigma * sigma / (2.0 * kappa);
        let model = Model::new(
            0.0,
            [0.0, 0.1, -0.1][round / 6 % 3],
            kappa,
            theta,
            sigma,
            [-1.0, -0.9, 0.3, 1.0, 0.9][round % 5],
        );
        let contract = Contract::new(Payoff::Put, Exercise::European, 1.0, between(1.0, 60.0)).unwrap();
        let grid = grid((top + 4.0 * theta, between(1e-3, 1.0), 4), (between(0.3, 10.0), between(0.01, 1.0), 7));
        let text = format!("degree={} time_steps=150", 1 + round / 30);
        let mut solver = staged(&model.unwrap(), &contract, (BOTH[round / 15 % 2], grid), &text).unwrap();
        // Rough data of size 1, so that every mode is present. The true solution then stays within 1.
        solver.set_payoff(function(|_, v, x| (1e3 * x + 1e4 * v).sin())).unwrap();
        [Side::LowSpot, Side::HighSpot]
            .into_iter()
            .for_each(|side| solver.set_boundary(side, BoundaryCondition::Dirichlet(None)).unwrap());
        solver.run().unwrap();
        let largest = solver.export(Array::Solution).unwrap().into_iter().map(f64::abs).fold(0.0, f64::max);
        assert!(largest < 3.0, "round {round}: {largest}");
    }
}

#[test]
fn andersens_ten_year_call_is_right_though_the_feller_ratio_is_a_twenty_fifth() {
    let model = Model::new(0.0, 0.0, 0.5, 0.04, 1.0, -0.9).unwrap();
    let call = Contract::new(Payoff::Call, Exercise::European, 100.0, 10.0).unwrap();
    for cells in BOTH {
        let solver = solved(&model, &call, (cells, grid((9.0, 0.01, 10), (18.0, 0.1, 14))), "degree=3");
        let error = error_at(&solver, (&model, &call), 100.0, 0.04);
        assert!(error < 2e-3, "{cells:?}: {error}");
    }
}

#[test]
fn a_low_ceiling_on_the_variance_does_little_harm() {
    for payoff in [Payoff::Put, Payoff::DigitalCall] {
        let mesh = (Cells::Triangles, grid((0.5, 1.0, 8), (2.0, 0.1, 8)));
        let (model, contract) = (clarke_parrott(), option(payoff, Exercise::European));
        let error = error_at(&solved(&model, &contract, mesh, "degree=3"), (&model, &contract), 10.0, 0.25);
        assert!(error < 5e-4, "{payoff:?}: {error}");
    }
}

#[test]
fn the_greeks_match_differences_of_the_fourier_price() {
    let model = Model::new(0.05, 0.0, 2.0, 0.09, 0.5, -0.6).unwrap();
    // Without a yield the American call is the European, though it is solved in other variables.
    let contracts =
        [(Payoff::Put, Exercise::European), (Payoff::Call, Exercise::European), (Payoff::Call, Exercise::American)];
    for (cells, (payoff, exercise)) in BOTH.into_iter().flat_map(|cells| contracts.map(|contract| (cells, contract))) {
        let solver = solved(&model, &option(payoff, exercise), (cells, usual_grid()), "degree=5 lcp=splitting");
        let (spot, variance, ds, dv) = (10.3, 0.1, 1e-2, 1e-3);
        let price = |s: f64, v: f64, t: f64| {
            let contract = Contract::new(payoff, Exercise::European, 10.0, 0.25 + t * dv).unwrap();
            fourier(&model, &contract, spot + s * ds, variance + v * dv)
        };
        let delta = |v| (price(1.0, v, 0.0) - price(-1.0, v, 0.0)) / (2.0 * ds);
        let middle = price(0.0, 0.0, 0.0);
        for (quantity, expected) in [
            (Quantity::Price, middle),
            (Quantity::Delta, delta(0.0)),
            (Quantity::Gamma, (price(1.0, 0.0, 0.0) - 2.0 * middle + price(-1.0, 0.0, 0.0)) / (ds * ds)),
            (Quantity::Theta, (price(0.0, 0.0, -1.0) - price(0.0, 0.0, 1.0)) / (2.0 * dv)),
            (Quantity::Vega, (price(0.0, 1.0, 0.0) - price(0.0, -1.0, 0.0)) / (2.0 * dv)),
            (Quantity::Vanna, (delta(1.0) - delta(-1.0)) / (2.0 * dv)),
            (Quantity::Volga, (price(0.0, 1.0, 0.0) - 2.0 * middle + price(0.0, -1.0, 0.0)) / (dv * dv)),
        ] {
            let found = at(&solver, quantity, spot, variance);
            assert!(
                (found / expected - 1.0).abs() < 5e-3,
                "{cells:?} {payoff:?} {quantity:?}: {found}, not {expected}"
            );
        }
    }
}

#[test]
fn each_true_lcp_method_gives_the_published_american_put() {
    let put = option(Payoff::Put, Exercise::American);
    for cells in BOTH {
        for lcp in ["active_set", "psor", "splitting"] {
            let solver =
                solved(&clarke_parrott(), &put, (cells, usual_grid()), &format!("degree=3 time_steps=40 lcp={lcp}"));
            for (spot, published) in [(9.0, 1.107627), (10.0, 0.520030), (11.0, 0.213677)] {
                let found = at(&solver, Quantity::Price, spot, 0.0625);
                assert!((found - published).abs() < 1e-3, "{cells:?} {lcp} at {spot}: {found}");
            }
            for spot in (20..300).map(|i| f64::from(i) / 10.0) {
                assert!(at(&solver, Quantity::Price, spot, 0.0625) >= (10.0 - spot).max(0.0) - 1e-14);
            }
            assert!((at(&solver, Quantity::Delta, 5.0, 0.0625) + 1.0).abs() < 1e-14);
        }
    }
}

#[test]
fn an_american_call_is_the_put_with_spot_and_strike_exchanged() {
    let (kappa, theta, sigma, rho) = (2.0, 0.09, 0.5, -0.6);
    let dual = Model::new(0.12, 0.02, kappa - rho * sigma, kappa * theta / (kappa - rho * sigma), sigma, -rho).unwrap();
    let model = Model::new(0.02, 0.12, kappa, theta, sigma, rho).unwrap();
    let price = |model, payoff, strike, spot| {
        let contract = Contract::new(payoff, Exercise::American, strike, 0.5).unwrap();
        at(&solved(model, &contract, (Cells::Rectangles, usual_grid()), "time_steps=20"), Quantity::Price, spot, 0.09)
    };
    assert!((price(&model, Payoff::Call, 10.0, 11.0) - price(&dual, Payoff::Put, 11.0, 10.0)).abs() < 1e-8);
}

#[test]
fn at_maturity_the_price_is_the_payoff() {
    let call = Contract::new(Payoff::Call, Exercise::American, 10.0, 0.0).unwrap();
    let solver = solved(&clarke_parrott(), &call, (Cells::Triangles, usual_grid()), "");
    assert!((at(&solver, Quantity::Price, 12.0, 0.1) - 2.0).abs() < 1e-14);
    assert_eq!(at(&solver, Quantity::Price, 9.0, 0.1), 0.0);
}

#[test]
fn at_maturity_zero_any_spot_has_a_price() {
    let mut settings = Settings::default();
    settings.set_text("cells", "triangles").unwrap();
    let put = Contract::new(Payoff::Put, Exercise::European, 100.0, 0.0).unwrap();
    let quotes = crate::price(&clarke_parrott(), &put, &settings, &[Point { spot: 20.0, variance: 0.1 }]);
    assert_eq!(quotes.unwrap().converged().unwrap()[0].price, 80.0);
}

#[test]
fn what_comes_after_maturity_changes_nothing() {
    let (put, mut later) = (option(Payoff::Put, Exercise::European), clarke_parrott());
    later.set_dividends(&[0.3], Some(&[1.0]), None).unwrap();
    later.set_curve(Parameter::Theta, &[0.25, 1.0], &[0.16, 5.0]).unwrap();
    let [plain, later] = [clarke_parrott(), later].map(|model| {
        at(&solved(&model, &put, (Cells::Triangles, usual_grid()), "time_steps=4"), Quantity::Price, 10.0, 0.1)
    });
    assert_eq!(plain, later);
}

#[test]
fn a_hosts_own_payoff_has_no_exercise_boundary() {
    let put = option(Payoff::Put, Exercise::American);
    let mut solver = staged(&clarke_parrott(), &put, (Cells::Triangles, usual_grid()), "time_steps=2").unwrap();
    solver.set_payoff(function(|_, _, x| 1.0 - x * x / 4.0)).unwrap();
    for side in [Side::LowSpot, Side::HighSpot] {
        solver.set_boundary(side, BoundaryCondition::Dirichlet(None)).unwrap();
    }
    solver.run().unwrap();
    assert!(
        matches!(solver.exercise_boundary(&[0.0], &[0.1]), Err(Error::Unsupported(why)) if why.contains("own payoff"))
    );
}

fn refusal(model: &Model, contract: &Contract, cells: Cells, text: &str) -> Error {
    staged(model, contract, (cells, usual_grid()), text).and_then(|mut solver| solver.run()).unwrap_err()
}

#[test]
fn what_is_not_priced_is_refused_by_name() {
    let (model, put) = (clarke_parrott(), option(Payoff::Put, Exercise::American));
    let (mut curved, mut paying, mut barred) = (model.clone(), model.clone(), put.clone());
    curved.set_curve(Parameter::Rd, &[0.1, 1.0], &[0.1, 0.2]).unwrap();
    paying.set_dividends(&[0.1], Some(&[1.0]), None).unwrap();
    barred.set_barriers(Knock::Out, 5.0, 20.0, 0.0).unwrap();
    for (model, contract, name) in [
        (&curved, &put, "curves"),
        (&paying, &put, "dividends"),
        (&model, &barred, "barriers"),
        (&model, &option(Payoff::Put, Exercise::Bermudan), "Bermudan"),
        (&model, &option(Payoff::DigitalPut, Exercise::American), "digitals"),
    ] {
        assert!(
            matches!(refusal(model, contract, Cells::Triangles, ""), Error::Unsupported(why) if why.contains(name))
        );
    }
    for (cells, text) in [(Cells::Triangles, "time_scheme=adi"), (Cells::Rectangles, "time_scheme=adi lcp=psor")] {
        assert!(matches!(refusal(&model, &put, cells, text), Error::InvalidArgument(why) if why.contains("adi")));
    }
    let linear = solved(&model, &put, (Cells::Triangles, usual_grid()), "degree=1 time_steps=2");
    assert!(matches!(
        linear.query(Quantity::Gamma, &[Point { spot: 10.0, variance: 0.1 }]),
        Err(Error::Unsupported(_))
    ));
    assert!(matches!(
        linear.query(Quantity::Price, &[Point { spot: 10.0, variance: 1.6 }]),
        Err(Error::InvalidArgument(_))
    ));
}

#[test]
fn limits_and_failures_are_reported() {
    let (model, put) = (clarke_parrott(), option(Payoff::Put, Exercise::American));
    let refused = |text| refusal(&model, &put, Cells::Triangles, text);
    assert!(matches!(refused("memory_limit=1e6"), Error::LimitExceeded(_)));
    assert!(matches!(refused("time_limit=1e-6"), Error::LimitExceeded(_)));
    assert!(matches!(refused("lcp=psor lcp_max_iterations=2"), Error::NotConverged(_)));
    let european = option(Payoff::Put, Exercise::European);
    let unstable = refusal(&model, &european, Cells::Triangles, "penalty=0.05");
    assert!(matches!(unstable, Error::NotConverged(why) if why.contains("unstable")));
}
