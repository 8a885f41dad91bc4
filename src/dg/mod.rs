//! The weak form on rectangles, as a sum of products of operators in one dimension, and the operators of events.

mod along_variance;
mod along_x;
mod basis;
mod dividend;
mod jacobi;
mod line;
mod operator;
mod recovery;
pub(crate) mod roughness;
mod space;
#[cfg(test)]
pub(crate) mod tests;
mod transition;
#[cfg(test)]
mod transpose_tests;

pub(crate) use along_x::LocalLeverage;
pub(crate) use basis::PerNode;
pub(crate) use dividend::DividendOperator;
pub(crate) use line::{HIGH, InteriorPenalty, LOW, Line};
pub(crate) use operator::{
    Constraints, History, StepGradient, TensorOperator, TransposedOperator, TransposedSolve, Workspace,
};
pub(crate) use recovery::Recovery;
pub(crate) use space::TensorSpace;
pub(crate) use transition::TransitionOperator;

/// Runs a kernel that is generic in the nodes of a cell in x.
macro_rules! by_degree {
    ($arch:expr, $per_cell:expr, $kernel:ident $(<$stored:ty>)? { $($fields:tt)* }) => {{
        use crate::linalg::simd::dispatch;
        match $per_cell {
            2 => dispatch($arch, $kernel::<$($stored,)? 2> { $($fields)* }),
            3 => dispatch($arch, $kernel::<$($stored,)? 3> { $($fields)* }),
            4 => dispatch($arch, $kernel::<$($stored,)? 4> { $($fields)* }),
            5 => dispatch($arch, $kernel::<$($stored,)? 5> { $($fields)* }),
            6 => dispatch($arch, $kernel::<$($stored,)? 6> { $($fields)* }),
            7 => dispatch($arch, $kernel::<$($stored,)? 7> { $($fields)* }),
            _ => dispatch($arch, $kernel::<$($stored,)? 8> { $($fields)* }),
        }
    }};
}
use by_degree;
