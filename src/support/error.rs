//! What can go wrong, and answers that fall short of their tolerance.

/// A failure, with a message that names its cause.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is outside its range.
    #[error("{0}")]
    InvalidArgument(String),
    /// A solver's stages were called out of order.
    #[error("{0}")]
    WrongState(String),
    /// A tolerance was not met.
    #[error("{0}")]
    NotConverged(String),
    /// A limit on size, memory or time was reached before there was an answer.
    #[error("{0}")]
    LimitExceeded(String),
    /// The progress callback asked to stop.
    #[error("the progress callback cancelled the work")]
    Cancelled,
    /// The library cannot price this combination rightly.
    #[error("{0}")]
    Unsupported(String),
}

/// The result of a fallible call.
pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The standard wording of a bad argument: its name, the value received and what is allowed.
    pub(crate) fn invalid(name: impl std::fmt::Display, value: impl std::fmt::Debug, allowed: &str) -> Self {
        Self::InvalidArgument(format!("{name} is {value:?}, but must be {allowed}"))
    }

    /// The same failure, with a message that begins with the `item` that met it.
    pub(crate) fn of_item(mut self, item: impl std::fmt::Display) -> Self {
        if let Self::InvalidArgument(reason)
        | Self::WrongState(reason)
        | Self::NotConverged(reason)
        | Self::LimitExceeded(reason)
        | Self::Unsupported(reason) = &mut self
        {
            *reason = format!("{item}: {reason}");
        }
        self
    }
}

/// An answer, and whether it met its tolerance.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub enum Outcome<T> {
    /// The answer met its tolerance.
    Converged(T),
    /// The best answer found, and why it falls short.
    NotConverged(T, String),
}

impl<T> Outcome<T> {
    /// The answer if it met its tolerance, and otherwise [`Error::NotConverged`].
    pub fn converged(self) -> Result<T> {
        match self {
            Self::Converged(answer) => Ok(answer),
            Self::NotConverged(_, reason) => Err(Error::NotConverged(reason)),
        }
    }

    pub(crate) fn map<U>(self, change: impl FnOnce(T) -> U) -> Outcome<U> {
        let (answer, shortfall) = self.into_parts();
        Outcome::new(change(answer), shortfall)
    }

    pub(crate) fn new(answer: T, shortfall: Option<String>) -> Self {
        match shortfall {
            None => Self::Converged(answer),
            Some(reason) => Self::NotConverged(answer, reason),
        }
    }

    /// The answer, and why it falls short if it does.
    pub(crate) fn into_parts(self) -> (T, Option<String>) {
        match self {
            Self::Converged(answer) => (answer, None),
            Self::NotConverged(answer, reason) => (answer, Some(reason)),
        }
    }
}

/// The refusal for inputs so extreme that no finite answer came out.
pub(crate) fn overflow() -> Error {
    Error::Unsupported("these inputs are not supported: the solution leaves the range of double precision".into())
}

pub(crate) fn require_finite(value: f64) -> Result<f64> {
    if value.is_finite() { Ok(value) } else { Err(overflow()) }
}
