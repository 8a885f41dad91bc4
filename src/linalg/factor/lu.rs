//! Sparse LU factors, made once and used for many solves.
//!
//! The method is Duff and Reid's multifrontal one, on the pattern of the matrix plus its transpose. Rows are exchanged
//! within a front, and a column that finds no large enough pivot there is delayed to the parent's.

use std::mem::take;

use super::front::{Block, Front, Pivoting};
use super::product::{Product, dot};
use super::reserve;
use super::structure::{Supernode, elimination_order, supernodes};
use crate::linalg::sparse::{Csr, ENTRY_BYTES};
use crate::support::{Budget, try_filled};
use crate::{Error, Result};

/// Copies of the matrix alive during a factorisation: the caller's operators and vectors, and two here.
const MATRIX_COPIES: f64 = 6.0;

/// The factors of a matrix, or of some of its rows and the same columns.
pub(crate) struct Lu {
    unknowns: Vec<usize>,
    /// Makes the diagonal 1. Cells differ in size by orders of magnitude, which would mislead the pivoting.
    scale: Vec<f64>,
    fronts: Vec<Extent>,
    /// For each front, its rows and then its columns.
    indices: Vec<usize>,
    /// For each front, the columns of its pivots, and then the rest of their rows.
    values: Vec<f64>,
}

/// A front's size, and where its part of the factors begins.
struct Extent {
    size: usize,
    pivots: usize,
    first_index: usize,
    first_value: usize,
}

/// One front's part of the factors.
struct Factors<'a> {
    pivots: usize,
    rows: &'a [usize],
    columns: &'a [usize],
    /// By columns: L11 with its unit diagonal left out and U11 in one square, and L21 below it.
    left: &'a [f64],
    /// U12, by rows.
    right: &'a [f64],
}

/// Whether a symmetric matrix is positive definite, which it is if every pivot on its diagonal is positive.
pub(crate) fn is_positive_definite(symmetric: &Csr) -> Result<bool> {
    let unlimited = Budget::new(f64::INFINITY, f64::INFINITY, None);
    Lu::empty(symmetric, elimination_order(symmetric)?).factor(symmetric, Pivoting::Positive, &unlimited)
}

impl Lu {
    pub fn new(matrix: &Csr, budget: &Budget) -> Result<Self> {
        Self::of_part(matrix, elimination_order(matrix)?, budget)
    }

    /// Factors the rows and columns in `unknowns`, which are eliminated in that order.
    pub fn of_part(matrix: &Csr, unknowns: Vec<usize>, budget: &Budget) -> Result<Self> {
        budget.poll()?;
        let mut lu = Self::empty(matrix, unknowns);
        if lu.factor(matrix, Pivoting::Threshold, budget)? { Ok(lu) } else { Err(singular()) }
    }

    fn empty(matrix: &Csr, unknowns: Vec<usize>) -> Self {
        let scale =
            matrix.diagonal().iter().map(|d| if d.is_normal() { d.abs().sqrt().recip() } else { 1.0 }).collect();
        Self { unknowns, scale, fronts: Vec::new(), indices: Vec::new(), values: Vec::new() }
    }

    /// Returns whether every unknown found a pivot.
    fn factor(&mut self, matrix: &Csr, pivoting: Pivoting, budget: &Budget) -> Result<bool> {
        let part = matrix.scaled_part(&self.unknowns, &self.scale)?;
        let transpose = part.transposed();
        let nodes = supernodes(&part, &transpose)?;
        let needs = Needs::of(&nodes);
        let mut bytes = needs.bytes() + MATRIX_COPIES * ENTRY_BYTES * matrix.entries() as f64;
        budget.admit("the sparse factorisation", bytes)?;
        reserve(&mut self.values, needs.values)?;
        reserve(&mut self.indices, needs.indices)?;
        reserve(&mut self.fronts, nodes.len())?;

        let (mut front, mut remainders) = (Front::new(part.size())?, Vec::<Block>::new());
        reserve(&mut remainders, nodes.len())?;
        for node in &nodes {
            front.lay_out(node, &remainders);
            if front.size() > node.size() {
                // Delayed pivots enlarge the front, and with it the factors and the remainder.
                let growth = (size_of::<f64>() * (front.size().pow(2) - node.size().pow(2))) as f64;
                budget.admit("the sparse factorisation", bytes + 2.0 * growth)?;
                bytes += growth * node.own.len() as f64 / front.size() as f64;
            }
            front.load(node.own.clone(), &part, &transpose)?;
            node.children.iter().for_each(|&child| front.add(take(&mut remainders[child])));
            let pivots = front.eliminate(pivoting, budget)?;
            let delayed = front.size() - node.border.len() - pivots;
            if delayed > 0 && (pivoting == Pivoting::Positive || node.border.is_empty()) {
                return Ok(false);
            }
            self.keep(&front.block, pivots)?;
            remainders.push(front.remainder(pivots)?);
        }
        Ok(true)
    }

    fn keep(&mut self, front: &Block, pivots: usize) -> Result<()> {
        let size = front.rows.len();
        if pivots == 0 {
            return Ok(());
        }
        self.fronts.push(Extent { size, pivots, first_index: self.indices.len(), first_value: self.values.len() });
        reserve(&mut self.indices, 2 * size)?;
        self.indices.extend(front.rows.iter().chain(&front.columns));
        reserve(&mut self.values, pivots * (2 * size - pivots))?;
        let (left, right) = front.values.split_at(pivots * size);
        self.values.extend(left);
        (0..pivots).for_each(|i| self.values.extend(right.chunks_exact(size).map(|column| column[i])));
        Ok(())
    }

    fn factors(&self) -> impl DoubleEndedIterator<Item = Factors<'_>> {
        self.fronts.iter().map(|&Extent { size, pivots, first_index, first_value }| {
            let (rows, columns) = self.indices[first_index..][..2 * size].split_at(size);
            let (left, right) = self.values[first_value..][..pivots * (2 * size - pivots)].split_at(pivots * size);
            Factors { pivots, rows, columns, left, right }
        })
    }

    /// Replaces one or more right-hand sides, end to end, by their solutions, in the factored unknowns only.
    pub fn solve(&self, values: &mut [f64]) -> Result<()> {
        let (n, length) = (self.unknowns.len(), self.scale.len());
        if n == 0 {
            return Ok(());
        }
        // Here the values that all the sides have for one unknown lie together.
        let sides = values.len() / length;
        let (mut rhs, mut solution) = (try_filled(0.0, n * sides)?, try_filled(0.0, n * sides)?);
        for (row, &i) in rhs.chunks_exact_mut(sides).zip(&self.unknowns) {
            row.iter_mut().enumerate().for_each(|(side, entry)| *entry = self.scale[i] * values[side * length + i]);
        }
        let mut work = try_filled(0.0, sides * self.fronts.iter().map(|front| front.size).max().unwrap_or(0))?;
        if sides == 1 {
            self.factors().for_each(|front| front.forward(&mut rhs, &mut work));
            self.factors().rev().for_each(|front| front.backward(&rhs, &mut solution, &mut work));
        } else {
            self.factors().for_each(|front| front.forward_many(sides, &mut rhs, &mut work));
            self.factors().rev().for_each(|front| front.backward_many(sides, &rhs, &mut solution, &mut work));
        }
        let mut finite = true;
        for (row, &i) in solution.chunks_exact(sides).zip(&self.unknowns) {
            for (side, entry) in row.iter().enumerate() {
                values[side * length + i] = self.scale[i] * entry;
                finite &= values[side * length + i].is_finite();
            }
        }
        // This is where a zero pivot shows.
        if finite { Ok(()) } else { Err(singular()) }
    }
}

impl Factors<'_> {
    /// This front's share of solving L y = `rhs`, in place.
    fn forward(&self, rhs: &mut [f64], work: &mut [f64]) {
        let work = &mut work[..self.rows.len()];
        work.iter_mut().zip(self.rows).for_each(|(entry, &i)| *entry = rhs[i]);
        for (k, column) in self.left.chunks_exact(work.len()).enumerate() {
            let known = work[k];
            work[k + 1..].iter_mut().zip(&column[k + 1..]).for_each(|(entry, lower)| *entry -= lower * known);
        }
        work.iter().zip(self.rows).for_each(|(entry, &i)| rhs[i] = *entry);
    }

    /// This front's share of solving U `solution` = `y`.
    fn backward(&self, y: &[f64], solution: &mut [f64], work: &mut [f64]) {
        let (own, later) = work[..self.rows.len()].split_at_mut(self.pivots);
        later.iter_mut().zip(&self.columns[self.pivots..]).for_each(|(entry, &j)| *entry = solution[j]);
        for (k, entry) in own.iter_mut().enumerate() {
            *entry = y[self.rows[k]] - dot(&self.right[k * later.len()..][..later.len()], later);
        }
        for (k, column) in self.left.chunks_exact(self.rows.len()).enumerate().rev() {
            let known = own[k] / column[k];
            own[..k].iter_mut().zip(column).for_each(|(entry, upper)| *entry -= upper * known);
            solution[self.columns[k]] = known;
        }
    }

    /// Like [`Self::forward`], transposed so that the vector instructions run across the sides.
    fn forward_many(&self, sides: usize, rhs: &mut [f64], work: &mut [f64]) {
        let size = self.rows.len();
        gather(sides, rhs, self.rows, work);
        for k in 1..=self.pivots.min(size - 1) {
            let (known, rest) = work.split_at_mut(k * sides);
            let (columns, b) = (if k < self.pivots { 1 } else { size - k }, (&self.left[k..], [size, 1]));
            Product { rows: sides, columns, terms: k, a: (known, sides), b, c: (rest, sides) }.subtract();
        }
        scatter(sides, work, self.rows, rhs);
    }

    /// Like [`Self::backward`], transposed in the same way.
    fn backward_many(&self, sides: usize, y: &[f64], solution: &mut [f64], work: &mut [f64]) {
        let (size, pivots) = (self.rows.len(), self.pivots);
        let (own, later) = work.split_at_mut(pivots * sides);
        gather(sides, y, &self.rows[..pivots], own);
        gather(sides, solution, &self.columns[pivots..], later);
        let (terms, b) = (size - pivots, (self.right, [1, size - pivots]));
        Product { rows: sides, columns: pivots, terms, a: (later, sides), b, c: (own, sides) }.subtract();
        for k in (0..pivots).rev() {
            let (row, known) = own[k * sides..].split_at_mut(sides);
            let (terms, b) = (pivots - k - 1, (self.left.get((k + 1) * size + k..).unwrap_or(&[]), [size, 0]));
            Product { rows: sides, columns: 1, terms, a: (known, sides), b, c: (row, sides) }.subtract();
            let inverse = self.left[k * size + k].recip();
            row.iter_mut().for_each(|entry| *entry *= inverse);
        }
        scatter(sides, own, &self.columns[..pivots], solution);
    }
}

fn gather(width: usize, all: &[f64], rows: &[usize], some: &mut [f64]) {
    some.chunks_exact_mut(width).zip(rows).for_each(|(row, i)| row.copy_from_slice(&all[i * width..][..width]));
}

fn scatter(width: usize, some: &[f64], rows: &[usize], all: &mut [f64]) {
    some.chunks_exact(width).zip(rows).for_each(|(row, i)| all[i * width..][..width].copy_from_slice(row));
}

fn singular() -> Error {
    Error::NotConverged("a linear system is singular, or its solution overflows".into())
}

/// The numbers that a factorisation stores, if no pivot is delayed.
#[derive(Default)]
struct Needs {
    values: usize,
    indices: usize,
    largest_front: usize,
    /// The most that wait for their parents at one time.
    remainders: usize,
}

impl Needs {
    fn of(nodes: &[Supernode]) -> Self {
        let (mut needs, mut waiting) = (Self::default(), 0);
        for node in nodes {
            needs.values += node.size().pow(2) - node.border.len().pow(2);
            needs.indices += 2 * node.size();
            needs.largest_front = needs.largest_front.max(node.size().pow(2));
            waiting += node.border.len().pow(2);
            waiting -= node.children.iter().map(|&child| nodes[child].border.len().pow(2)).sum::<usize>();
            needs.remainders = needs.remainders.max(waiting);
        }
        needs
    }

    /// The supernodes hold about as many indices again as the factors do.
    fn bytes(&self) -> f64 {
        let values = self.values + self.largest_front + self.remainders;
        (size_of::<f64>() * values + size_of::<usize>() * 2 * self.indices) as f64
    }
}
