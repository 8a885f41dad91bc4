//! Eight numbers at a time, on whichever instruction set the machine has.

mod packs;

use std::ops::{Add, Div, Mul, Sub};

use pulp::Arch;

/// The doubles in one [`Lanes`]: a cache line, and one AVX-512 register.
pub const WIDTH: usize = 8;

/// Eight doubles in memory.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; WIDTH]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; WIDTH]);

    #[inline(always)]
    pub fn map(self, f: impl FnMut(f64) -> f64) -> Self {
        Self(self.0.map(f))
    }

    /// The sum of `terms`, each times its weight.
    #[inline(always)]
    pub fn combination(weights: &[f64], terms: &[impl Stored]) -> Self {
        let mut sum = Self::ZERO;
        for (&weight, term) in weights.iter().zip(terms) {
            sum.add_scaled(weight, &term.widened());
        }
        sum
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, scale: f64, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, term)| *sum += scale * term);
    }
}

/// Eight numbers of single precision, which take half the memory and half the registers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(32))]
pub struct Floats([f32; WIDTH]);

/// Eight numbers in memory, in either precision.
pub trait Stored: Copy + Default + PartialEq + Send + Sync + 'static {
    type Real: Copy + Default + Send + Sync;

    /// Added to every value of a solution, so that no tail decays to the denormals, which are a hundred times slower.
    const DENORMAL_GUARD: f64;

    fn real(value: f64) -> Self::Real;
    fn rounded(lanes: Lanes) -> Self;
    fn widened(self) -> Lanes;
    fn lane(&self, index: usize) -> Self::Real;
    fn dispatch(arch: Arch, kernel: impl Kernel<Self>);
}

/// The sum of the products of two fields' entries.
pub fn inner_product(a: &[Lanes], b: &[Lanes]) -> f64 {
    let mut sums = Lanes::ZERO;
    for (a, b) in a.iter().zip(b) {
        (0..WIDTH).for_each(|lane| sums.0[lane] += a.0[lane] * b.0[lane]);
    }
    sums.0.iter().sum()
}

/// Eight numbers in registers. A value also proves that its instruction set is present, so it makes the others.
pub trait Vector<L: Stored = Lanes>:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Register: Register<L>;

    fn register(self) -> Self::Register;
    fn broadcast(self, value: L::Real) -> Self;
    fn load(self, lanes: &L) -> Self;
    fn store(self) -> L;
    /// self + a b
    fn plus_product(self, a: Self, b: Self) -> Self;
    /// self - a b
    fn minus_product(self, a: Self, b: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        self.broadcast(L::real(value))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.max(self.splat(0.0) - self)
    }

    /// 1 where it is above 0, and 0 elsewhere.
    #[inline(always)]
    fn is_positive(self) -> Self {
        (self * self.splat(f64::MAX)).max(self.splat(0.0)).min(self.splat(1.0))
    }

    /// The sum of the lanes.
    #[inline(always)]
    fn total(self) -> f64 {
        self.store().widened().0.iter().sum()
    }
}

/// One of those registers, for work that would run out of them if it held all eight numbers at once.
pub trait Register<L: Stored = Lanes>: Copy {
    /// The numbers in it.
    const WIDTH: usize;

    fn broadcast(self, value: L::Real) -> Self;
    /// Loads the numbers from `first` on.
    fn load(self, lanes: &L, first: usize) -> Self;
    fn store(self, lanes: &mut L, first: usize);
    /// self + a b
    fn plus_product(self, a: Self, b: Self) -> Self;
}

/// Work that is compiled once for each instruction set.
///
/// `run` and all that it calls must be `#[inline(always)]` and free of closures, or they lose the instruction set.
pub trait Kernel<L: Stored = Lanes> {
    fn run<V: Vector<L>>(self, zero: V);
}

/// The widest instruction set that the machine has.
pub fn widest() -> Arch {
    #[cfg(all(feature = "tuning", target_arch = "x86_64"))]
    if let Some(arch) = forced() {
        return arch;
    }
    Arch::new()
}

/// The instruction set that a benchmark names in `HESTONDG_SIMD`.
#[cfg(all(feature = "tuning", target_arch = "x86_64"))]
fn forced() -> Option<Arch> {
    let arch = match std::env::var("HESTONDG_SIMD").ok()?.as_str() {
        "avx512" => pulp::x86::V4::try_new().map(Arch::V4),
        "avx2" => pulp::x86::V3::try_new().map(Arch::V3),
        "scalar" => Some(Arch::Scalar),
        _ => None,
    };
    Some(arch.expect("HESTONDG_SIMD is avx512, avx2 or scalar, and the processor has it"))
}

/// Runs `kernel` on the instruction set `arch`.
pub fn dispatch<L: Stored>(arch: Arch, kernel: impl Kernel<L>) {
    L::dispatch(arch, kernel);
}
