//! How to price. Whatever is `None` is the library's to choose.

use std::sync::Arc;

use super::fit::{FitParameter, Freedom};
use crate::support::{Budget, Progress, check, limits};
use crate::{Error, Result};

const DEFAULT_TOLERANCE: f64 = 1e-5;

/// The shape of a mesh's cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cells {
    /// Rectangles.
    Rectangles,
    /// Triangles, two to a rectangle.
    Triangles,
}

/// The variant of the interior-penalty method.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// Symmetric.
    Sipg,
    /// Non-symmetric.
    Nipg,
    /// Incomplete.
    Iipg,
}

impl Form {
    /// The sign of the term {A grad w} [u] in the weak form: the paper's mu.
    pub(crate) fn symmetry(self) -> f64 {
        match self {
            Self::Sipg => -1.0,
            Self::Nipg => 1.0,
            Self::Iipg => 0.0,
        }
    }
}

/// A scheme in time. All but the first work on assembled matrices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeScheme {
    /// BDF2, implicit in one direction at a time. It needs rectangles.
    Adi,
    /// Crank-Nicolson, after four half steps of backward Euler.
    Rannacher,
    /// Crank-Nicolson.
    CrankNicolson,
    /// Backward Euler.
    BackwardEuler,
}

/// A method for early exercise. All but the first work on assembled matrices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LcpMethod {
    /// Operator splitting, with no iteration.
    Splitting,
    /// The primal-dual active-set method.
    ActiveSet,
    /// Projected successive over-relaxation.
    Psor,
    /// The paper's PSOR, preconditioned on the left.
    PsorLeft,
    /// The same, on the right.
    PsorRight,
    /// The same, on both sides.
    PsorTwoSided,
}

/// One choice for [`Settings::set`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Setting {
    /// The error allowed in a price, as a share of the strike (of the payment, for a digital): 1e-10 to 1e-2.
    Tolerance(f64),
    /// The error allowed in price units, or 0 for none. If `Tolerance` is set too, the looser of the two holds.
    AbsoluteTolerance(f64),
    /// The threads of a batch or a chain, where 0 means one for each core.
    Threads(usize),
    /// The bytes for one solve.
    MemoryLimit(f64),
    /// The seconds for one call.
    TimeLimit(f64),
    /// The cells of the library's own meshes.
    Cells(Cells),
    /// The polynomial degree, from 1 to 7.
    Degree(usize),
    /// The interior-penalty form.
    Form(Form),
    /// The safety factor on the interior penalty.
    Penalty(f64),
    /// The scheme in time.
    TimeScheme(TimeScheme),
    /// The steps of a solve.
    TimeSteps(usize),
    /// How early exercise is solved.
    Lcp(LcpMethod),
    /// The residual at which an iterative `Lcp` method stops.
    LcpTolerance(f64),
    /// The iterations after which it gives up.
    LcpMaxIterations(usize),
    /// PSOR's relaxation, between 0 and 2.
    Omega(f64),
    /// Whether a calibration holds this parameter as it is at the start, whatever its bounds.
    Fixed(FitParameter, bool),
    /// The least value that a calibration may give this parameter.
    Min(FitParameter, f64),
    /// The greatest.
    Max(FitParameter, f64),
}

/// How to price: the tolerance, limits, and any choices of method.
#[derive(Clone, Debug)]
pub struct Settings {
    pub(crate) tolerance: Option<f64>,
    pub(crate) absolute_tolerance: Option<f64>,
    /// 0 means all cores.
    pub(crate) threads: usize,
    pub(crate) memory_limit: f64,
    pub(crate) time_limit: f64,
    pub(crate) cells: Cells,
    pub(crate) degree: Option<usize>,
    pub(crate) form: Form,
    pub(crate) time_scheme: Option<TimeScheme>,
    pub(crate) time_steps: Option<usize>,
    pub(crate) lcp: Option<LcpMethod>,
    pub(crate) lcp_tolerance: Option<f64>,
    pub(crate) lcp_max_iterations: Option<usize>,
    pub(crate) omega: Option<f64>,
    /// The safety factor on the local penalty.
    pub(crate) penalty: Option<f64>,
    /// In the order of [`FitParameter::ALL`].
    pub(crate) freedoms: [Freedom; 5],
    pub(crate) progress: Option<Progress>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            tolerance: None,
            absolute_tolerance: None,
            threads: 1,
            memory_limit: f64::from(1 << 30),
            time_limit: f64::INFINITY,
            cells: Cells::Rectangles,
            degree: None,
            form: Form::Sipg,
            time_scheme: None,
            time_steps: None,
            lcp: None,
            lcp_tolerance: None,
            lcp_max_iterations: None,
            omega: None,
            penalty: None,
            freedoms: Default::default(),
            progress: None,
        }
    }
}

impl Settings {
    /// Makes one choice. A value out of its range is refused, and changes nothing.
    pub fn set(&mut self, setting: Setting) -> Result<()> {
        let whole = |name, count: usize, low, high| check::whole(name, count as f64, low, high);
        match setting {
            Setting::Tolerance(share) => self.tolerance = Some(check::between("tolerance", share, 1e-10, 1e-2)?),
            Setting::AbsoluteTolerance(error) => {
                self.absolute_tolerance = (check::non_negative("absolute_tolerance", error)? > 0.0).then_some(error);
            }
            Setting::Threads(count) => self.threads = whole("threads", count, 0, limits::THREADS)?,
            Setting::MemoryLimit(bytes) => self.memory_limit = limit("memory_limit", bytes)?,
            Setting::TimeLimit(seconds) => self.time_limit = limit("time_limit", seconds)?,
            Setting::Cells(cells) => self.cells = cells,
            Setting::Degree(degree) => self.degree = Some(whole("degree", degree, 1, limits::DEGREE)?),
            Setting::Form(form) => self.form = form,
            Setting::Penalty(factor) => self.penalty = Some(check::positive("penalty", factor)?),
            Setting::TimeScheme(scheme) => self.time_scheme = Some(scheme),
            Setting::TimeSteps(count) => self.time_steps = Some(whole("time_steps", count, 1, limits::TIME_STEPS)?),
            Setting::Lcp(method) => self.lcp = Some(method),
            Setting::LcpTolerance(residual) => self.lcp_tolerance = Some(check::positive("lcp_tolerance", residual)?),
            Setting::LcpMaxIterations(count) => {
                self.lcp_max_iterations = Some(whole("lcp_max_iterations", count, 1, limits::LCP_ITERATIONS)?);
            }
            Setting::Omega(omega) if omega > 0.0 && omega < 2.0 => self.omega = Some(omega),
            Setting::Omega(omega) => return Err(Error::invalid("omega", omega, "above 0 and below 2")),
            Setting::Fixed(which, is_fixed) => self.freedoms[which as usize].is_fixed = is_fixed,
            Setting::Min(which, min) => self.freedoms[which as usize].min = Some(which.check_bound("min", min)?),
            Setting::Max(which, max) => self.freedoms[which as usize].max = Some(which.check_bound("max", max)?),
        }
        Ok(())
    }

    /// Sets a callback that long work tells the share done, every few milliseconds. It returns false to cancel.
    pub fn set_progress(&mut self, callback: impl Fn(f64) -> bool + Send + Sync + 'static) {
        self.progress = Some(Progress(Arc::new(callback)));
    }

    /// Removes that callback.
    pub fn clear_progress(&mut self) {
        self.progress = None;
    }

    /// The error allowed in the price of a contract of this `scale`.
    pub(crate) fn allowed_error(&self, scale: f64) -> f64 {
        match (self.tolerance, self.absolute_tolerance) {
            (share, None) => share.unwrap_or(DEFAULT_TOLERANCE) * scale,
            (share, Some(absolute)) => absolute.max(share.unwrap_or(0.0) * scale),
        }
    }

    /// The same as a share of that scale.
    pub(crate) fn allowed_share(&self, scale: f64) -> f64 {
        self.allowed_error(scale) / scale
    }

    /// For one solve at a scale of 1, which stands in for contracts of these scales.
    pub(crate) fn for_unit_scale(&self, scales: impl Iterator<Item = f64>) -> Self {
        let tolerance = scales.map(|scale| self.allowed_share(scale)).reduce(f64::min);
        Self { tolerance, absolute_tolerance: None, ..self.clone() }
    }

    /// Starts counting one call against the limits.
    pub(crate) fn budget(&self) -> Budget {
        Budget::new(self.time_limit, self.memory_limit, self.progress.clone())
    }
}

fn limit(name: &str, value: f64) -> Result<f64> {
    if value > 0.0 { Ok(value) } else { Err(Error::invalid(name, value, "above 0, or infinite for no limit")) }
}
