use super::{LcpProblem, solve_lcp};
use crate::{Error, Outcome, Result, Settings, SparseMatrix};

/// A problem whose matrix is given as the (column, value) pairs of each row.
struct Problem {
    rows: Vec<Vec<(usize, f64)>>,
    rhs: Vec<f64>,
    obstacle: Vec<f64>,
}

impl Problem {
    fn solve(&self, method: &str, numbers: &[(&str, f64)]) -> Result<Outcome<(Vec<f64>, usize)>> {
        let mut settings = Settings::default();
        settings.set_text("lcp", method)?;
        numbers.iter().try_for_each(|&(name, value)| settings.set_number(name, value))?;
        let mut row_start = vec![0];
        self.rows.iter().for_each(|row| row_start.push(row_start[row_start.len() - 1] + row.len()));
        let (column, value): (Vec<usize>, Vec<f64>) = self.rows.iter().flatten().copied().unzip();
        let (rhs, obstacle) = (&self.rhs, &self.obstacle);
        let matrix = SparseMatrix { row_start: &row_start, column: &column, value: &value };
        let problem = LcpProblem { matrix, rhs, obstacle, guess: obstacle };
        Ok(solve_lcp(&problem, &settings)?.map(|solution| (solution.u, solution.iterations)))
    }

    fn solution(&self, method: &str) -> Vec<f64> {
        self.solve(method, &[]).unwrap().converged().unwrap().0
    }

    /// A string with fixed ends that sags onto a floor: u'' = 8 wherever u > -1/4. See [`sagging`].
    fn string(n: usize) -> Self {
        let row =
            |i: usize| (i.saturating_sub(1)..n.min(i + 2)).map(|j| (j, if j == i { 2.0 } else { -1.0 })).collect();
        Self {
            rows: (0..n).map(row).collect(),
            rhs: vec![-8.0 / ((n + 1) as f64).powi(2); n],
            obstacle: vec![-0.25; n],
        }
    }

    /// A dense matrix with a positive definite symmetric part and a `skew` part, and the solution it was built from.
    fn random(random: &mut fastrand::Rng, n: usize, skew: f64, share_held: f64) -> (Self, Vec<f64>) {
        let mut draw = |count: usize| (0..count).map(|_| 2.0 * random.f64() - 1.0).collect::<Vec<f64>>();
        let (a, b, obstacle, gap) = (draw(n * n), draw(n * n), draw(n), draw(n));
        let entry = |i: usize, j: usize| {
            let gram: f64 = (0..n).map(|k| a[i * n + k] * a[j * n + k]).sum();
            gram + 0.1 * f64::from(i == j) + skew * (b[i * n + j] - b[j * n + i])
        };
        // Columns descend, since a host may list them in any order.
        let rows: Vec<Vec<_>> = (0..n).map(|i| (0..n).rev().map(|j| (j, entry(i, j))).collect()).collect();
        let gap: Vec<f64> = gap.iter().map(|gap| gap + 1.0 - 2.0 * share_held).collect();
        let u: Vec<f64> = (0..n).map(|i| obstacle[i] + gap[i].max(0.0)).collect();
        let rhs =
            (0..n).map(|i| rows[i].iter().map(|&(j, value)| value * u[j]).sum::<f64>() + gap[i].min(0.0)).collect();
        (Self { rows, rhs, obstacle }, u)
    }
}

/// The string's closed form. It is exact at the nodes when one of them lies at 1/4.
fn sagging(n: usize) -> Vec<f64> {
    let at = |y: f64| 4.0 * (0.25 - y.min(1.0 - y)).max(0.0).powi(2) - 0.25;
    (1..=n).map(|i| at(i as f64 / (n + 1) as f64)).collect()
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn psor_is_within_its_tolerance_of_the_solution_and_not_only_of_its_last_sweep() {
    for numbers in [&[][..], &[("omega", 1.0)]] {
        let (u, _) = Problem::string(99).solve("psor", numbers).unwrap().converged().unwrap();
        assert!(distance(&u, &sagging(99)) < 2e-9, "{}", distance(&u, &sagging(99)));
    }
}

#[test]
fn the_active_set_crosses_any_mesh_from_a_cold_start_in_few_iterations() {
    for n in [99, 999, 9_999, 99_999] {
        let (u, iterations) = Problem::string(n).solve("active_set", &[]).unwrap().converged().unwrap();
        assert!(distance(&u, &sagging(n)) < 1e-8, "{n}: {}", distance(&u, &sagging(n)));
        assert!(iterations <= 35, "{n}: {iterations}");
    }
}

#[test]
fn the_active_set_solves_problems_far_from_an_m_matrix() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..600 {
        let (problem, u) = Problem::random(&mut random, 1 + round % 25, [0.0, 1.0, 10.0][round % 3], 0.5);
        assert!(distance(&problem.solution("active_set"), &u) < 1e-8, "round {round}");
    }
}

#[test]
fn psor_is_right_whenever_it_says_so() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut failures = 0;
    for round in 0..120 {
        let (problem, u) = Problem::random(&mut random, 2 + round % 7, [0.0, 1.0, 30.0][round % 3], 0.3);
        match problem.solve("psor", &[]).unwrap() {
            Outcome::Converged((found, _)) => assert!(distance(&found, &u) < 1e-7, "round {round}"),
            Outcome::NotConverged((found, _), _) => {
                assert!(round % 3 != 0 && found.iter().all(|value| value.is_finite()), "round {round}");
                failures += 1;
            }
        }
    }
    assert!(failures > 0, "no matrix was hard enough to test the failure");
}

#[test]
fn the_preconditioners_solve_the_linear_system_when_nothing_is_held() {
    let (mut problem, u) = Problem::random(&mut fastrand::Rng::with_seed(3), 12, 0.05, 0.0);
    problem.obstacle = vec![0.0; 12];
    // Far enough below in each variant's own variables: Bs times this is negative, and so is Bs^(1/2) times it.
    for (i, row) in problem.rows.iter_mut().enumerate() {
        row.iter_mut().filter(|(j, _)| *j == i).for_each(|(_, value)| *value += 40.0);
        (problem.rhs[i], problem.obstacle[i]) = (problem.rhs[i] + 40.0 * u[i], -100.0);
    }
    for method in ["psor_left", "psor_right", "psor_two_sided"] {
        assert!(distance(&problem.solution(method), &u) < 1e-7, "{method}");
    }
}

#[test]
fn each_preconditioner_projects_in_its_own_variables() {
    // B = Bs = R^2 with R = [2 1; 1 2], so each transformed matrix is the identity: y = max(0, transformed rhs).
    let rows = vec![vec![(0, 5.0), (1, 4.0)], vec![(0, 4.0), (1, 5.0)]];
    let problem = Problem { rows, rhs: vec![9.0, -9.0], obstacle: vec![0.0; 2] };
    let by_hand = [
        ("active_set", [1.8, 0.0]),
        ("psor_left", [9.0, 0.0]),
        ("psor_right", [5.0, -4.0]),
        ("psor_two_sided", [6.0, -3.0]),
    ];
    for (method, expected) in by_hand {
        assert!(distance(&problem.solution(method), &expected) < 1e-8, "{method}");
    }
}

#[test]
fn a_solver_that_runs_out_of_iterations_says_so() {
    for method in ["active_set", "psor"] {
        let outcome = Problem::string(999).solve(method, &[("lcp_max_iterations", 3.0)]).unwrap();
        assert!(matches!(outcome, Outcome::NotConverged((_, 3), _)), "{method}");
    }
}

#[test]
fn a_problem_without_a_solution_is_not_solved() {
    let rows = vec![vec![(0, 1.0), (1, -2.0)], vec![(0, -2.0), (1, 1.0)]];
    let problem = Problem { rows, rhs: vec![1.0; 2], obstacle: vec![0.0; 2] };
    for method in ["active_set", "psor"] {
        assert!(matches!(problem.solve(method, &[]), Ok(Outcome::NotConverged(..))), "{method}");
    }
    for method in ["psor_left", "psor_right", "psor_two_sided"] {
        assert!(matches!(problem.solve(method, &[]), Err(Error::InvalidArgument(_))), "{method}");
    }
}

#[test]
fn the_dense_variants_refuse_a_large_problem() {
    for method in ["psor_left", "psor_right", "psor_two_sided"] {
        let refusal = Problem::string(10_001).solve(method, &[("memory_limit", f64::INFINITY)]);
        assert!(matches!(refusal, Err(Error::LimitExceeded(reason)) if reason.contains("10000")), "{method}");
    }
}
