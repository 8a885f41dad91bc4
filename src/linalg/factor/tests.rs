use fastrand::Rng;
use pulp::{Arch, Simd};

use super::product::Product;
use super::{Dense, Lu, elimination_order, is_positive_definite};
use crate::linalg::sparse::Csr;
use crate::support::Budget;
use crate::{Error, Settings};

fn budget() -> Budget {
    Settings::default().budget()
}

fn random(rng: &mut Rng, length: usize) -> Vec<f64> {
    (0..length).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

/// The matrix of the entries that are not zero.
fn sparse(n: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Csr {
    let (mut row_start, mut entries) = (vec![0], Vec::new());
    for i in 0..n {
        entries.extend((0..n).map(|j| (j, entry(i, j))).filter(|&(_, value)| value != 0.0));
        row_start.push(entries.len());
    }
    let (column, value) = entries.into_iter().unzip();
    Csr::new(row_start, column, value)
}

/// The five-point Laplacian on a square of `side` by `side` points, less `shift` times the identity.
fn laplacian(side: usize, shift: f64) -> Csr {
    sparse(side * side, |i, j| match (i / side).abs_diff(j / side) + (i % side).abs_diff(j % side) {
        0 => 4.0 - shift,
        1 => -1.0,
        _ => 0.0,
    })
}

/// Solves in the `unknowns` for one side and for many, and checks the backward error.
fn check_solves(matrix: &Csr, unknowns: &[usize], rng: &mut Rng) {
    let (n, lu) = (matrix.size(), Lu::of_part(matrix, unknowns.to_vec(), &budget()).unwrap());
    for sides in [1, 2, 37] {
        let mut rhs = vec![0.0; n * sides];
        rhs.chunks_mut(n).for_each(|side| unknowns.iter().for_each(|&i| side[i] = rng.f64()));
        let mut solutions = rhs.clone();
        lu.solve(&mut solutions).unwrap();
        for (rhs, solution) in rhs.chunks(n).zip(solutions.chunks(n)) {
            let size = solution.iter().fold(1.0_f64, |most, value| most.max(value.abs()));
            for &i in unknowns {
                let residual = matrix.row_times(i, solution) - rhs[i];
                assert!(residual.abs() < 1e-11 * size, "row {i} of {n}, {sides} sides: {residual:e} against {size:e}");
            }
        }
    }
}

#[test]
fn products_of_every_shape_are_right_with_and_without_vector_instructions() {
    let mut rng = Rng::with_seed(1);
    for case in 0..600 {
        let (rows, columns, terms) = (rng.usize(1..70), rng.usize(1..15), rng.usize(1..9));
        let strides = if rng.bool() { [1, terms] } else { [columns, 1] };
        let [a, b, before] = [70 * terms, terms * columns, 71 * columns].map(|length| random(&mut rng, length));
        let mut after = before.clone();
        let product = Product { rows, columns, terms, a: (&a, 70), b: (&b, strides), c: (&mut after, 71) };
        match case % 3 {
            0 => pulp::Scalar::new().vectorize(product),
            #[cfg(target_arch = "x86_64")]
            1 => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3).dispatch(product),
            _ => Arch::new().dispatch(product),
        }
        for (at, (before, after)) in before.iter().zip(after).enumerate() {
            let (i, j) = (at % 71, at / 71);
            let term = |k| if i < rows { a[70 * k + i] * b[k * strides[0] + j * strides[1]] } else { 0.0 };
            assert!((before - (0..terms).map(term).sum::<f64>() - after).abs() < 1e-14, "case {case}");
        }
    }
}

#[test]
fn a_dense_product_spans_its_blocks() {
    let (n, mut rng) = (301, Rng::with_seed(2));
    let [a, b] = [(); 2].map(|()| Dense { size: n, values: random(&mut rng, n * n) });
    let product = a.times_transpose(&b, &budget()).unwrap();
    for i in 0..n {
        assert!(product.row(i).iter().zip(b.times(a.row(i))).all(|(found, sum)| (found - sum).abs() < 1e-12));
    }
}

#[test]
fn any_part_of_a_mesh_is_solved_whether_definite_or_not() {
    let mut rng = Rng::with_seed(3);
    for shift in [0.0, 1.3, 3.9] {
        let matrix = laplacian(30, shift);
        for share in [1.0, 0.9, 0.5, 0.0] {
            let mut unknowns = elimination_order(&matrix).unwrap();
            unknowns.retain(|_| rng.f64() < share);
            check_solves(&matrix, &unknowns, &mut rng);
        }
    }
}

#[test]
fn pivots_are_found_off_the_diagonal_and_in_later_fronts() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..200 {
        // A permutation keeps the matrix regular, and the diagonal is mostly zero.
        let (n, density) = (rng.usize(1..150), rng.f64().powi(6));
        let mut partner: Vec<usize> = (0..n).collect();
        rng.shuffle(&mut partner);
        let matrix = sparse(n, |i, j| match j == partner[i] {
            true => 1.0 + rng.f64(),
            false => f64::from(rng.f64() < density) * (0.1 + rng.f64()),
        });
        check_solves(&matrix, &elimination_order(&matrix).unwrap(), &mut rng);
        check_solves(&matrix, &partner, &mut rng);
    }
}

#[test]
fn a_singular_matrix_is_reported() {
    for matrix in [sparse(3, |_, _| 1.0), sparse(3, |_, _| 0.0), sparse(40, |i, j| f64::from(i == j && i != 7))] {
        let solved = Lu::new(&matrix, &budget()).and_then(|lu| lu.solve(&mut vec![1.0; matrix.size()]));
        assert!(matches!(solved, Err(Error::NotConverged(_))));
    }
}

#[test]
fn definiteness_ends_at_the_least_eigenvalue() {
    let least = 4.0 - 4.0 * (std::f64::consts::PI / 21.0).cos();
    assert!(is_positive_definite(&laplacian(20, 0.999 * least)).unwrap());
    assert!(!is_positive_definite(&laplacian(20, 1.001 * least)).unwrap());
}
