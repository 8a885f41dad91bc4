//! Complex numbers that carry their derivatives in N directions, so that one formula gives a value and its gradient.

#![allow(clippy::suspicious_arithmetic_impl, reason = "the rules for products and quotients mix operators")]

use std::array;
use std::ops::{Add, Div, Mul, Sub};

use num_complex::Complex64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dual<const N: usize> {
    pub value: Complex64,
    pub slopes: [Complex64; N],
}

impl<const N: usize> Dual<N> {
    pub const ZERO: Self = Self::constant(Complex64::ZERO);

    pub const fn constant(value: Complex64) -> Self {
        Self { value, slopes: [Complex64::ZERO; N] }
    }

    /// A function of this number, given its value and its derivative here.
    #[inline(always)]
    pub fn through(self, value: Complex64, derivative: Complex64) -> Self {
        Self { value, slopes: array::from_fn(|i| derivative * self.slopes[i]) }
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, slopes: array::from_fn(|i| self.slopes[i] + other.slopes[i]) }
    }
}

impl<const N: usize> Add<f64> for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: f64) -> Self {
        Self { value: self.value + other, ..self }
    }
}

impl<const N: usize> Sub for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { value: self.value - other.value, slopes: array::from_fn(|i| self.slopes[i] - other.slopes[i]) }
    }
}

impl<const N: usize> Mul for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let slopes = array::from_fn(|i| self.slopes[i] * other.value + self.value * other.slopes[i]);
        Self { value: self.value * other.value, slopes }
    }
}

impl<const N: usize> Mul<f64> for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self { value: self.value * factor, slopes: array::from_fn(|i| self.slopes[i] * factor) }
    }
}

impl<const N: usize> Mul<Complex64> for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, factor: Complex64) -> Self {
        self.through(self.value * factor, factor)
    }
}

impl<const N: usize> Div for Dual<N> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let (value, inverse) = (self.value / other.value, other.value.inv());
        Self { value, slopes: array::from_fn(|i| (self.slopes[i] - value * other.slopes[i]) * inverse) }
    }
}
