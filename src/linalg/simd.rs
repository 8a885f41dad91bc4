//! Eight doubles at a time, on whichever instruction set the machine has.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Arch, Simd, WithSimd};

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
    pub fn combination(weights: &[f64], terms: &[Self]) -> Self {
        let mut sum = Self::ZERO;
        for (&weight, term) in weights.iter().zip(terms) {
            sum.add_scaled(weight, term);
        }
        sum
    }

    #[inline(always)]
    pub fn add_scaled(&mut self, scale: f64, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, term)| *sum += scale * term);
    }
}

/// The sum of the products of two fields' entries.
pub fn inner_product(a: &[Lanes], b: &[Lanes]) -> f64 {
    let mut sums = Lanes::ZERO;
    for (a, b) in a.iter().zip(b) {
        (0..WIDTH).for_each(|lane| sums.0[lane] += a.0[lane] * b.0[lane]);
    }
    sums.0.iter().sum()
}

/// Eight doubles in registers. A value also proves that its instruction set is present, so it makes the others.
pub trait Vector: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self> {
    type Register: Register;

    fn register(self) -> Self::Register;
    fn splat(self, value: f64) -> Self;
    fn load(self, lanes: &Lanes) -> Self;
    fn store(self) -> Lanes;
    /// self + a b
    fn plus_product(self, a: Self, b: Self) -> Self;
    /// self - a b
    fn minus_product(self, a: Self, b: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;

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
        self.store().0.iter().sum()
    }
}

/// One of those registers, for work that would run out of them if it held all eight doubles at once.
pub trait Register: Copy {
    /// The doubles in it.
    const WIDTH: usize;

    fn splat(self, value: f64) -> Self;
    /// Loads the doubles from `first` on.
    fn load(self, lanes: &Lanes, first: usize) -> Self;
    fn store(self, lanes: &mut Lanes, first: usize);
    /// self + a b
    fn plus_product(self, a: Self, b: Self) -> Self;
}

/// Work that is compiled once for each instruction set.
///
/// `run` and all that it calls must be `#[inline(always)]` and free of closures, or they lose the instruction set.
pub trait Kernel {
    fn run<V: Vector>(self, zero: V);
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
pub fn dispatch(arch: Arch, kernel: impl Kernel) {
    arch.dispatch(Widen(kernel));
}

struct Widen<K>(K);

impl<K: Kernel> WithSimd for Widen<K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if const { size_of::<S::f64s>() == 64 } {
            self.0.run(Pack::<S, 1>::zero(simd));
        } else if const { size_of::<S::f64s>() == 32 } {
            self.0.run(Pack::<S, 2>::zero(simd));
        } else if const { size_of::<S::f64s>() == 16 } {
            self.0.run(Pack::<S, 4>::zero(simd));
        } else {
            self.0.run(Pack::<S, 8>::zero(simd));
        }
    }
}

/// The `N` registers that hold eight doubles.
#[derive(Clone, Copy)]
struct Pack<S: Simd, const N: usize> {
    simd: S,
    parts: [S::f64s; N],
}

impl<S: Simd, const N: usize> Pack<S, N> {
    #[inline(always)]
    fn zero(simd: S) -> Self {
        Self { simd, parts: [simd.splat_f64s(0.0); N] }
    }
}

/// Defines a method that applies one of pulp's operations to each register.
macro_rules! each_register {
    ($method:ident($this:ident $(, $other:ident)+) = $operation:ident($($argument:ident),+)) => {
        #[inline(always)]
        fn $method($this $(, $other: Self)+) -> Self {
            let mut parts = $this.parts;
            for (k, part) in parts.iter_mut().enumerate() {
                *part = $this.simd.$operation($($argument.parts[k]),+);
            }
            Self { simd: $this.simd, parts }
        }
    };
}

macro_rules! operator {
    ($name:ident, $method:ident, $operation:ident) => {
        impl<S: Simd, const N: usize> $name for Pack<S, N> {
            type Output = Self;
            each_register!($method(self, other) = $operation(self, other));
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd, const N: usize> Vector for Pack<S, N>
where
    [S::f64s; N]: bytemuck::Pod,
{
    type Register = Single<S>;

    #[inline(always)]
    fn register(self) -> Single<S> {
        Single { simd: self.simd, value: self.parts[0] }
    }

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self { simd: self.simd, parts: [self.simd.splat_f64s(value); N] }
    }

    #[inline(always)]
    fn load(self, lanes: &Lanes) -> Self {
        Self { simd: self.simd, parts: bytemuck::cast(lanes.0) }
    }

    #[inline(always)]
    fn store(self) -> Lanes {
        Lanes(bytemuck::cast(self.parts))
    }

    each_register!(plus_product(self, a, b) = mul_add_e_f64s(a, b, self));
    each_register!(minus_product(self, a, b) = negate_mul_add_e_f64s(a, b, self));
    each_register!(max(self, other) = max_f64s(self, other));
    each_register!(min(self, other) = min_f64s(self, other));
}

#[derive(Clone, Copy)]
struct Single<S: Simd> {
    simd: S,
    value: S::f64s,
}

impl<S: Simd> Register for Single<S> {
    const WIDTH: usize = size_of::<S::f64s>() / size_of::<f64>();

    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        Self { value: self.simd.splat_f64s(value), ..self }
    }

    #[inline(always)]
    fn load(self, lanes: &Lanes, first: usize) -> Self {
        Self { value: bytemuck::pod_read_unaligned(bytemuck::cast_slice(&lanes.0[first..][..Self::WIDTH])), ..self }
    }

    #[inline(always)]
    fn store(self, lanes: &mut Lanes, first: usize) {
        lanes.0[first..][..Self::WIDTH].copy_from_slice(bytemuck::cast_slice(&[self.value]));
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        Self { value: self.simd.mul_add_e_f64s(a.value, b.value, self.value), ..self }
    }
}
