//! The tuned numbers of error control. `make tune` sets them: see `benches/tune.rs`.
//!
//! Those marked *safety* trade speed against silent misses, so run `make sweep` after changing one. The others trade
//! only speed, since whatever they choose is checked. The *relative accuracy* is the time value over the tolerance.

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
    /// *Safety.* The mesh reaches as far as paths do with a chance of the relative accuracy to minus this power.
    depth = 0.55,
    /// *Safety.* The share by which each refinement widens the mesh, so that differences show a mesh too narrow.
    widening = 0.1,
    /// The mesh is sheared along the correlation if the density's peak is narrower than rho times this many deviations.
    shear_below_peak = 2.0,
    /// *Safety.* It stays upright if curves would leave y and the variance more correlated than this.
    most_coupling = 0.2,
    /// The deviations into the money at which a free boundary is first expected.
    boundary_depth = 1.0,

    /// The first mesh's cell along the payoff's kink, in widths of that kink.
    kink_cell = 0.9,
    /// *Safety.* The same at a barrier, where the cell at zero variance shrinks by as much.
    corner_cell = 0.22,
    /// What a cell gains in width for each unit of distance from the kink.
    growth = 0.7,
    /// The fewest steps of the first mesh's solves, at the usual relative accuracy.
    steps = 8.0,
    /// The factor on the first cells with a free boundary, and on the first steps with that or a jump.
    roughness = 0.6,

    /// *Safety.* The share of a cell's mean error over the life that reaches the points.
    history = 0.1,
    /// *Safety.* The same where the cell may hold an exercise boundary, if it is one deviation wide.
    history_exercised = 0.15,
    /// *Safety.* The share of a cell's error that is found at a point in it.
    at_point = 0.6,
    /// *Safety.* The same with early exercise, whose kinks make errors less even across a cell.
    at_point_exercised = 1.8,
    /// The tolerances that the next mesh's indicators should add up to.
    aim = 0.5,
    /// The most by which they are asked to fall for a difference alone, which may be the fault of the mesh before.
    most_asked = 2.5,
    /// *Safety.* A cell that matters is refined by at least this factor, so that the difference shows its error.
    least_ratio = 1.25,
    /// *Safety.* A cell matters unless it could be coarsened by this factor.
    matters = 0.4,

    /// *Safety.* Solves are compared this share of a cell, or of a deviation, to either side of a point too.
    neighbour_distance = 0.3,
    /// *Safety.* The most by which one refinement is believed to cut the error.
    most_gain = 8.0,
    /// *Safety.* The factor on the error in space that differences show.
    space_safety = 0.7,
    /// *Safety.* The error in time is this share of the difference between two extrapolations, and of what the last one
    /// added, where both are of second order.
    time_safety = 0.3,
    /// *Safety.* The same with a free boundary or a lasting barrier, where the splitting leaves an error of lower order.
    time_safety_at_boundary = 0.6,
    /// With a free boundary, a price goes beyond the last extrapolation by this share of its step from the one before.
    first_order_share = 0.3,
}
