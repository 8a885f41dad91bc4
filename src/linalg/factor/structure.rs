//! What the pattern of a matrix decides: the order of elimination, and which unknowns are eliminated together.

use std::ops::Range;

use super::reserve;
use crate::Result;
use crate::linalg::sparse::Csr;
use crate::support::try_filled;

/// Zeros that a supernode may store to gain a column. A few cost less than another front would.
const PADDING: usize = 32;

/// The unknowns in an order that keeps the factors sparse. It suits any subset of them too.
///
/// The order is by approximate minimum degree (Amestoy, Davis and Duff). Successive rows with the same columns, as a
/// cell's are, count as one node.
pub(crate) fn elimination_order(matrix: &Csr) -> Result<Vec<usize>> {
    let (n, (row_start, column, _)) = (matrix.size(), matrix.parts());
    let columns = |i: usize| &column[row_start[i]..row_start[i + 1]];
    let (mut node_of, mut first_rows) = (try_filled(0, n)?, Vec::new());
    for (i, node) in node_of.iter_mut().enumerate() {
        if i == 0 || columns(i) != columns(i - 1) {
            first_rows.push(i);
        }
        *node = first_rows.len() - 1;
    }
    let (nodes, mut starts, mut neighbours) = (first_rows.len(), vec![0], Vec::new());
    for (node, &i) in first_rows.iter().enumerate() {
        let mut row: Vec<usize> = columns(i).iter().map(|&j| node_of[j]).chain([node]).collect();
        row.sort_unstable();
        row.dedup();
        reserve(&mut neighbours, row.len())?;
        neighbours.extend(row);
        starts.push(neighbours.len());
    }
    let (order, ..) = amd::order(nodes, &starts, &neighbours, &amd::Control::default()).expect("a valid pattern");
    first_rows.push(n);
    Ok(order.into_iter().flat_map(|node| first_rows[node]..first_rows[node + 1]).collect())
}

/// Successive unknowns that are eliminated in one dense front.
pub(super) struct Supernode {
    pub own: Range<usize>,
    /// The later unknowns that their elimination changes, ascending.
    pub border: Vec<usize>,
    /// The supernodes whose border begins in this one.
    pub children: Vec<usize>,
}

impl Supernode {
    pub fn size(&self) -> usize {
        self.own.len() + self.border.len()
    }
}

/// The supernodes of the pattern of a matrix plus its transpose, children before parents.
pub(super) fn supernodes(matrix: &Csr, transpose: &Csr) -> Result<Vec<Supernode>> {
    let n = matrix.size();
    // The supernodes whose border begins at each unknown, and the last supernode in whose border it was put.
    let (mut waiting, mut seen_in) = (try_filled(Vec::new(), n)?, try_filled(usize::MAX, n)?);
    let (mut closed, mut added): (Vec<Supernode>, _) = (Vec::new(), Vec::new());
    let mut first = 0;
    while first < n {
        let (index, mut node) = (closed.len(), Supernode { own: first..first, border: vec![], children: vec![] });
        for j in first..n {
            if j > first && seen_in[j] != index {
                break;
            }
            let inherited = waiting[j].iter().flat_map(|&child: &usize| closed[child].border.iter().copied());
            added.clear();
            for i in matrix.row(j).chain(transpose.row(j)).map(|(i, _)| i).chain(inherited) {
                if i > j && seen_in[i] != index {
                    seen_in[i] = index;
                    added.push(i);
                }
            }
            if added.len() * node.own.len() > PADDING {
                break;
            }
            reserve(&mut node.border, added.len())?;
            node.border.extend(&added);
            node.children.append(&mut waiting[j]);
            node.own.end = j + 1;
        }
        first = node.own.end;
        node.border.retain(|&i| i >= first);
        node.border.sort_unstable();
        if let Some(&parent) = node.border.first() {
            waiting[parent].push(index);
        }
        reserve(&mut closed, 1)?;
        closed.push(node);
    }
    Ok(closed)
}
