//! Range checks, whose messages name the argument, the value and what is allowed.

use std::fmt::Display;

use crate::{Error, Result};

fn require(name: impl Display, value: f64, holds: bool, allowed: &str) -> Result<f64> {
    // Adding zero turns -0 into 0, whose sign would otherwise survive a division.
    if holds { Ok(value + 0.0) } else { Err(Error::invalid(name, value, allowed)) }
}

pub fn finite(name: impl Display, value: f64) -> Result<f64> {
    require(name, value, value.is_finite(), "finite")
}

pub fn non_negative(name: impl Display, value: f64) -> Result<f64> {
    require(name, value, value.is_finite() && value >= 0.0, "finite and at least 0")
}

pub fn positive(name: impl Display, value: f64) -> Result<f64> {
    require(name, value, value.is_finite() && value > 0.0, "finite and above 0")
}

pub fn between(name: impl Display, value: f64, low: f64, high: f64) -> Result<f64> {
    if (low..=high).contains(&value) {
        return Ok(value + 0.0);
    }
    Err(Error::invalid(name, value, &format!("from {low:?} to {high:?}")))
}

pub fn whole(name: impl Display, value: f64, low: usize, high: usize) -> Result<usize> {
    if value.fract() == 0.0 && (low as f64..=high as f64).contains(&value) {
        return Ok(value as usize);
    }
    Err(Error::invalid(name, value, &format!("a whole number from {low} to {high}")))
}

/// Refuses a count above one of the stated `limits`.
pub fn count(name: impl Display, count: usize, limit: usize) -> Result<usize> {
    if count <= limit {
        return Ok(count);
    }
    Err(Error::LimitExceeded(format!("{name} is {count}, but must be at most {limit}")))
}

/// Refuses values that are not finite and strictly ascending.
pub fn ascending(name: &str, values: &[f64]) -> Result<()> {
    for (i, &value) in values.iter().enumerate() {
        finite(format_args!("{name}[{i}]"), value)?;
        if i > 0 && value <= values[i - 1] {
            let allowed = format!("above {name}[{}], which is {:?}", i - 1, values[i - 1]);
            return Err(Error::invalid(format_args!("{name}[{i}]"), value, &allowed));
        }
    }
    Ok(())
}

/// Looks `text` up among `choices`, ignoring letter case.
pub fn choice<T: Copy>(name: impl Display, text: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(text));
    found.map(|&(_, value)| value).ok_or_else(|| {
        let known: Vec<&str> = choices.iter().map(|&(known, _)| known).collect();
        Error::invalid(name, text, &format!("one of {}", known.join(", ")))
    })
}

/// Refuses an array whose length is not that of another.
pub fn same_length(name: &str, length: usize, other_name: &str, other_length: usize) -> Result<()> {
    if length == other_length {
        return Ok(());
    }
    let allowed = format!("that of {other_name}, {other_length}");
    Err(Error::invalid(format_args!("the length of {name}"), length, &allowed))
}
