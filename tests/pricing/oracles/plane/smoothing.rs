//! Averages around a node that leave cubics as they are (Kreiss, Thomée and Widlund, 1970).
//!
//! A node that merely samples a kink or a jump makes an error of low order, which depends on where the kink falls.

use std::sync::LazyLock;

use crate::oracles::numerics::gauss_legendre;

/// The weights of the nodes at -1, 0, 1 and 2 in the cubic through them, at `z` between 0 and 1.
fn cubic(z: f64) -> [f64; 4] {
    let (a, b, c, d) = (z + 1.0, z, z - 1.0, z - 2.0);
    [-b * c * d / 6.0, a * c * d / 2.0, -a * b * d / 2.0, a * b * c / 6.0]
}

/// What the cell from node `cell` to the next adds to the averages of the four nodes from `cell - 1`.
///
/// `function` is smooth between the `kinks`, which ascend.
fn shares(nodes: &[f64], cell: usize, kinks: &[f64], function: impl Fn(f64) -> f64) -> [f64; 4] {
    static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(3));
    let place = |z: f64| cubic(z).iter().zip(&nodes[cell - 1..]).map(|(weight, node)| weight * node).sum::<f64>();
    let width = nodes[cell + 1] - nodes[cell];
    let share_of_cell = |&kink: &f64| (0..8).fold(0.5, |z, _| z + (kink - place(z)) / width);
    let [first, last] = [cell, cell + 1].map(|i| kinks.partition_point(|&kink| kink < nodes[i]));
    let (mut from, mut sums) = (0.0, [0.0; 4]);
    for to in kinks[first..last].iter().map(share_of_cell).chain([1.0]) {
        for (node, weight) in RULE.iter() {
            let z = from + (to - from) * node;
            let mass = (to - from) * weight * function(place(z));
            sums.iter_mut().zip(cubic(z)).for_each(|(sum, share)| *sum += share * mass);
        }
        from = to;
    }
    sums
}

/// Calls `set` with the index and the average of each node that is within two cells of a kink, and not near an end.
pub fn average_near(nodes: &[f64], kinks: &[f64], function: impl Fn(f64) -> f64, mut set: impl FnMut(usize, f64)) {
    let cells = kinks.iter().map(|&kink| nodes.partition_point(|&node| node <= kink));
    let mut near: Vec<usize> = cells.flat_map(|above| above.max(5) - 2..(above + 2).min(nodes.len() - 3)).collect();
    near.sort_unstable();
    near.dedup();
    for run in near.chunk_by(|a, b| a + 1 == *b) {
        let cells: Vec<_> =
            (run[0] - 2..run[0] + run.len() + 1).map(|cell| shares(nodes, cell, kinks, &function)).collect();
        for (&i, around) in run.iter().zip(cells.windows(4)) {
            set(i, around[0][3] + around[1][2] + around[2][1] + around[3][0]);
        }
    }
}
