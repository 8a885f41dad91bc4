//! The host's arrays and strings. Inputs are copied and no reference into host memory is kept, so they may overlap.

use std::ffi::c_char;

use crate::support::{check, limits, try_filled};
use crate::{Error, Point, Result};

/// Refuses what can be seen to be wrong with an array of `n` entries. An empty one may point anywhere.
fn check_array<T>(name: &str, pointer: *const T, n: usize, limit: usize) -> Result<()> {
    check::count(format_args!("the length of {name}"), n, limit)?;
    if n > 0 && pointer.is_null() {
        return Err(Error::invalid(name, format_args!("NULL"), "a valid pointer"));
    }
    if n > 0 && !pointer.is_aligned() {
        return Err(Error::invalid(name, pointer, &format!("aligned to {} bytes", align_of::<T>())));
    }
    Ok(())
}

/// A checked array to read from.
pub(super) struct Input<T> {
    pointer: *const T,
    length: usize,
}

impl<T: Copy> Input<T> {
    /// # Safety
    /// If the checks pass, `pointer` must be readable for `n` entries while the result lives.
    pub unsafe fn new(name: &str, pointer: *const T, n: usize, limit: usize) -> Result<Self> {
        check_array(name, pointer, n, limit).map(|()| Self { pointer, length: n })
    }

    pub fn get(&self, index: usize) -> T {
        assert!(index < self.length);
        // SAFETY: the index is within the array that `new` was promised.
        unsafe { self.pointer.add(index).read() }
    }
}

/// A checked place for results.
pub(super) struct Output<T> {
    /// NULL if the host does not want them.
    pointer: *mut T,
    length: usize,
}

impl<T> Output<T> {
    /// # Safety
    /// If the checks pass, `pointer` must be writable for `n` entries while the result lives.
    pub unsafe fn array(name: &str, pointer: *mut T, n: usize, limit: usize) -> Result<Self> {
        check_array(name, pointer, n, limit).map(|()| Self { pointer, length: n })
    }

    /// An array that may be NULL, and then takes no writes.
    ///
    /// # Safety
    /// As for [`Self::array`].
    pub unsafe fn optional(name: &str, pointer: *mut T, n: usize, limit: usize) -> Result<Self> {
        // SAFETY: the caller's promise.
        if pointer.is_null() {
            Ok(Self { pointer, length: n })
        } else {
            unsafe { Self::array(name, pointer, n, limit) }
        }
    }

    /// A place for one value.
    ///
    /// # Safety
    /// As for [`Self::array`].
    pub unsafe fn single(name: &str, pointer: *mut T) -> Result<Self> {
        // SAFETY: the caller's promise.
        unsafe { Self::array(name, pointer, 1, 1) }
    }

    pub fn set(&self, index: usize, value: T) {
        assert!(index < self.length);
        if !self.pointer.is_null() {
            // SAFETY: the index is within the array that the constructor was promised.
            unsafe { self.pointer.add(index).write(value) }
        }
    }

    /// Writes `values` from the start.
    pub fn fill(&self, values: impl IntoIterator<Item = T>) {
        values.into_iter().enumerate().for_each(|(index, value)| self.set(index, value));
    }
}

/// A copy of an array of `n` entries, where `n` may be at most `limit`.
///
/// # Safety
/// As for [`Input::new`].
pub(super) unsafe fn array<T: Copy + Default>(name: &str, pointer: *const T, n: usize, limit: usize) -> Result<Vec<T>> {
    // SAFETY: the caller's promise.
    let input = unsafe { Input::new(name, pointer, n, limit) }?;
    let mut copy = try_filled(T::default(), n)?;
    copy.iter_mut().enumerate().for_each(|(i, entry)| *entry = input.get(i));
    Ok(copy)
}

/// A copy of the arguments `spot` and `variance`.
///
/// # Safety
/// As for [`Input::new`], for both.
pub(super) unsafe fn points(n: usize, spot: *const f64, variance: *const f64) -> Result<Vec<Point>> {
    // SAFETY: the caller's promise.
    let (spot, variance) =
        unsafe { (Input::new("spot", spot, n, limits::POINTS)?, Input::new("variance", variance, n, limits::POINTS)?) };
    let mut points = try_filled(Point { spot: 0.0, variance: 0.0 }, n)?;
    for (i, point) in points.iter_mut().enumerate() {
        *point = Point { spot: spot.get(i), variance: variance.get(i) };
    }
    Ok(points)
}

/// A copy of a name. Bytes that are not UTF-8 are replaced, and so match no known name.
///
/// # Safety
/// `pointer` must be NULL, or readable up to a NUL or for more than [`limits::TEXT`] bytes.
pub(super) unsafe fn text(name: &str, pointer: *const c_char) -> Result<String> {
    // SAFETY: reading stops at the NUL.
    let input = unsafe { Input::new(name, pointer.cast::<u8>(), limits::TEXT + 1, usize::MAX) }?;
    let bytes: Vec<u8> = (0..=limits::TEXT).map(|i| input.get(i)).take_while(|&byte| byte != 0).collect();
    let text = String::from_utf8_lossy(&bytes).into_owned();
    if bytes.len() > limits::TEXT {
        return Err(Error::invalid(name, format_args!("{text:?}..."), &format!("at most {} bytes long", limits::TEXT)));
    }
    Ok(text)
}
