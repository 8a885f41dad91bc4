//! Edges from a wanted cell size that varies along a line.

/// Marks in each cell of the wanted size. More place the edges more exactly.
const MARKS_PER_CELL: usize = 4;
/// Marks in one line, after which the rest is marked coarsely. It bounds the work whatever the sizes.
const MOST_MARKS: usize = 20_000;
/// The most by which a refined cell's wanted size exceeds its neighbour's.
const STEEPEST: f64 = 4.0;

/// How many cells of the wanted size lie between the start of a line and each position on it.
pub(crate) struct Ruler {
    /// Both ascend.
    positions: Vec<f64>,
    counts: Vec<f64>,
}

impl Ruler {
    /// For a size that changes no faster than the position.
    pub fn new(low: f64, high: f64, size: impl Fn(f64) -> f64) -> Self {
        let mut ruler = Self { positions: vec![low], counts: vec![0.0] };
        let (mut position, mut cells, mut here) = (low, 0.0, size(low));
        while position < high {
            let least = if ruler.counts.len() > MOST_MARKS { (high - low) / MOST_MARKS as f64 } else { 0.0 };
            let mut next = (position + (here / MARKS_PER_CELL as f64).max(least)).max(position.next_up()).min(high);
            let mut there = size(next);
            // Sizes can fall faster than the stride allows for.
            while there < 0.5 * here && next - position > there.max(least) && next > position.next_up() {
                next = position.midpoint(next);
                there = size(next);
            }
            cells += (next - position) / here.midpoint(there);
            (position, here) = (next, there);
            ruler.positions.push(position);
            ruler.counts.push(cells);
        }
        ruler
    }

    /// For each cell between `edges` to become its share of `counts`, graded toward its smaller neighbour.
    pub fn refining(edges: &[f64], counts: &[f64]) -> Self {
        let mut sizes: Vec<f64> =
            edges.windows(2).zip(counts).map(|(cell, count)| (cell[1] - cell[0]) / count).collect();
        let last = sizes.len() - 1;
        for (i, neighbour) in (1..=last).map(|i| (i, i - 1)).chain((0..last).rev().map(|i| (i, i + 1))) {
            // A sliver between two pinned edges is no reason to refine beside it.
            sizes[i] = sizes[i].min((STEEPEST * sizes[neighbour]).max(sizes[i] / STEEPEST));
        }
        let mut ruler = Self { positions: vec![edges[0]], counts: vec![0.0] };
        for (i, cell) in edges.windows(2).enumerate() {
            let (below, above, width) = (i.saturating_sub(1), (i + 1).min(last), cell[1] - cell[0]);
            let growth = (sizes[above] / sizes[below]).powf(((above - below).max(1) as f64).recip());
            let ratio = growth.clamp(STEEPEST.recip(), STEEPEST).powf((MARKS_PER_CELL as f64).recip());
            let lengths: [f64; MARKS_PER_CELL] = std::array::from_fn(|k| ratio.powi(k as i32));
            let (total, before, mut covered) = (lengths.iter().sum::<f64>(), ruler.cells(), 0.0);
            for (k, length) in (1..).zip(lengths) {
                covered += length;
                ruler.positions.push(if k == MARKS_PER_CELL { cell[1] } else { cell[0] + width * covered / total });
                ruler.counts.push(before + width / sizes[i] * k as f64 / MARKS_PER_CELL as f64);
            }
        }
        ruler
    }

    /// The cells of the wanted size that fill the line.
    pub fn cells(&self) -> f64 {
        self.counts[self.counts.len() - 1]
    }

    fn ends(&self) -> [f64; 2] {
        [self.positions[0], self.positions[self.positions.len() - 1]]
    }

    /// The edges of `count` cells that all differ from the wanted size by one factor.
    pub fn edges(&self, count: usize) -> Vec<f64> {
        let [low, high] = self.ends();
        [low].into_iter().chain(self.edges_after(low, high, count)).collect()
    }

    /// Edges about the wanted size apart, among them each of the ascending `pinned` that is on the line.
    pub fn edges_through(&self, pinned: &[f64]) -> Vec<f64> {
        let [low, high] = self.ends();
        // Two pins may differ only by rounding.
        let slack = 1e-12 * (high - low);
        let mut edges = vec![low];
        for end in pinned.iter().copied().filter(|&pin| pin < high - slack).chain([high]) {
            let start = edges[edges.len() - 1];
            if end - start > slack {
                let cells = self.count_at(end) - self.count_at(start);
                edges.extend(self.edges_after(
                    start,
                    end,
                    (cells - 0.25).ceil().clamp(1.0, MOST_MARKS as f64) as usize,
                ));
            }
        }
        edges
    }

    fn count_at(&self, position: f64) -> f64 {
        interpolate(&self.positions, &self.counts, position)
    }

    fn edges_after(&self, start: f64, end: f64, count: usize) -> impl Iterator<Item = f64> {
        let (first, last) = (self.count_at(start), self.count_at(end));
        let inner = (1..count).map(move |k| first + (last - first) * k as f64 / count as f64);
        inner.map(|wanted| interpolate(&self.counts, &self.positions, wanted)).chain([end])
    }
}

fn interpolate(from: &[f64], to: &[f64], at: f64) -> f64 {
    if from.len() < 2 {
        return to[0];
    }
    let i = super::cell_of(from, at);
    to[i] + (to[i + 1] - to[i]) * (at - from[i]) / (from[i + 1] - from[i])
}
