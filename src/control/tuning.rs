//! The tuned numbers of error control. `make tune` sets them: see `benches/tune.rs`.
//!
//! Those marked *safety* trade speed against silent misses, so run `make sweep` after changing one. The others trade
//! only speed, since whatever they choose is checked. A *hardness* is the size of the time value over the tolerance.

use crate::pde::{Motion, Problem};

macro_rules! tuning {
    ($($(#[doc = $doc:literal])+ $name:ident = $value:literal,)+) => {
        /// The numbers.
        #[derive(Clone, Copy, Debug)]
        pub struct Tuning {
            $($(#[doc = $doc])+ pub $name: f64,)+
        }

        impl Tuning {
            /// Those that the library uses.
            pub const DEFAULT: Self = Self { $($name: $value,)+ };

            /// Each one's name and value.
            #[cfg(feature = "tuning")]
            pub fn entries(&mut self) -> Vec<(&'static str, &mut f64)> {
                vec![$((stringify!($name), &mut self.$name),)+]
            }
        }
    };
}

tuning! {
    /// *Safety.* The mesh reaches as far as paths do with a chance of the hardness to minus this power.
    depth = 0.55,
    /// *Safety.* The share by which each refinement widens the mesh, so that differences show a mesh too narrow.
    widening = 0.1,
    /// The room left around the variances that paths reach, as a share of them, for queries and bumps.
    room = 0.3,
    /// The mesh leans along the correlation if the peak of x's density is narrower than this many deviations times rho.
    lean_below_peak = 2.0,
    /// Otherwise it leans along a free boundary, which is taken to lie this many deviations into the money.
    boundary_depth = 0.9,

    /// The first mesh's cell along the payoff's kink, in widths of that kink.
    kink_cell = 0.9,
    /// The same with a free boundary.
    kink_cell_free = 0.5,
    /// *Safety.* The same where a barrier lies or a free boundary starts. With a barrier it scales the knee too.
    corner_cell = 0.22,
    /// The deviations into the money that a free boundary is first expected to sweep.
    sweep = 1.5,
    /// What a cell gains in width for each unit of distance from the kink.
    growth = 0.7,
    /// The same with a free boundary.
    growth_free = 0.45,
    /// Cells in the variance grow in proportion to it, above this share of the typical variance.
    knee = 0.5,
    /// The e-folds of the variance that one cell spans with a free boundary. It spans one without.
    variance_cell_free = 0.6,
    /// The power of the hardness as which the first cells shrink.
    cell_power = 0.2,
    /// The fewest steps of the first mesh's solves, at the usual hardness.
    steps = 8.0,
    /// The same with a jump or a free boundary.
    steps_rough = 13.0,
    /// The power of the hardness as which those steps grow.
    step_power = 0.33,

    /// *Safety.* The share of a cell's mean error over the life that reaches the points.
    history = 0.1,
    /// *Safety.* The same with early exercise, for a cell one deviation wide.
    history_exercised = 0.22,
    /// *Safety.* How fast those errors cancel as a noisy variance spreads the boundary over more cells.
    cancelling = 1.5,
    /// *Safety.* The share of a cell's error that is found at a point in it.
    at_point = 0.4,
    /// *Safety.* The same with early exercise, whose boundary can hide in a cell where all nodes rest on the payout.
    at_point_exercised = 1.0,
    /// *Safety.* No spread of paths counts as less than this share of a cell, whose errors reach its neighbours.
    least_width = 0.15,
    /// The share of the indicators' sum that every estimate includes. It is a bound, and must itself be within the tolerance.
    indicated_share = 0.33,

    /// The tolerances that the next mesh's indicators should add up to.
    aim = 0.4,
    /// The same with a free boundary, where cells are dear.
    aim_free = 0.65,
    /// The same for the indicators in time, which know nothing of extrapolation.
    time_aim = 14.0,
    /// The highest power of the cells' width as which indicators are expected to fall.
    order = 4.5,
    /// *Safety.* A cell that matters is refined by at least this factor, so that the difference shows its error.
    least_ratio = 1.25,
    /// *Safety.* A cell matters unless it could be coarsened by this factor.
    matters = 0.4,
    /// The tolerances that the error in space may take before the steps get their turn.
    space_share = 0.85,
    /// Greeks come from a solve whose errors are this many times smaller, at the usual hardness and with no
    /// free boundary.
    greeks_margin = 4.0,

    /// *Safety.* Solves are compared this share of a cell, or of a deviation, to either side of a point too.
    neighbour_distance = 0.3,
    /// *Safety.* The weight of the differences there.
    neighbour_weight = 0.7,
    /// *Safety.* The most by which one refinement is believed to cut the error.
    most_gain = 8.0,
    /// *Safety.* The factor on the error in space that differences show.
    space_safety = 0.7,
    /// *Safety.* The error in time is this share of the difference between two extrapolations...
    of_extrapolations = 0.5,
    /// *Safety.* ...plus this share of what the last extrapolation added.
    of_correction = 0.2,
    /// *Safety.* Both those shares where a free boundary or a jump crosses the lines, and leaves an error of first order.
    in_time_rough = 0.7,
    /// *Safety.* A difference between two models on one mesh errs in time by this multiple of what extrapolation added.
    of_changed_correction = 2.0,
    /// *Safety.* Interpolation between models errs by this multiple of what leaving out a node changes.
    of_interpolation = 2.0,
    /// *Safety.* The same where the price has a kink between the two nodes.
    of_interpolation_across_pieces = 6.0,
    /// With a free boundary, a price goes beyond the last extrapolation by this share of its step from the one before.
    first_order_share = 0.3,
}

/// The numbers that depend on the kind of contract, for one kind.
pub(super) struct ForContract {
    pub kink_cell: f64,
    pub growth: f64,
    pub variance_cell: f64,
    pub steps: f64,
    pub aim: f64,
    pub of_extrapolations: f64,
    pub of_correction: f64,
    pub first_order_share: f64,
}

impl Tuning {
    pub(super) fn for_contract(&self, problem: &Problem, motion: Motion) -> ForContract {
        let free = problem.has_free_boundary();
        let rough = free || problem.has_jumps();
        let crosses_lines = free || (rough && motion.shear != 0.0);
        ForContract {
            kink_cell: if free { self.kink_cell_free } else { self.kink_cell },
            growth: if free { self.growth_free } else { self.growth },
            variance_cell: if free { self.variance_cell_free } else { 1.0 },
            steps: if rough { self.steps_rough } else { self.steps },
            aim: if free { self.aim_free } else { self.aim },
            of_extrapolations: if crosses_lines { self.in_time_rough } else { self.of_extrapolations },
            first_order_share: if free { self.first_order_share } else { 0.0 },
            of_correction: if crosses_lines { self.in_time_rough } else { self.of_correction },
        }
    }
}
