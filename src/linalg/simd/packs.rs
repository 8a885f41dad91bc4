//! The registers behind [`Vector`] and [`Register`], for each precision and instruction set.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Arch, Simd, WithSimd};

use super::{Floats, Kernel, Lanes, Register, Stored, Vector, WIDTH};

impl Stored for Lanes {
    type Real = f64;
    const DENORMAL_GUARD: f64 = 1e-100;

    #[inline(always)]
    fn real(value: f64) -> f64 {
        value
    }

    #[inline(always)]
    fn rounded(lanes: Lanes) -> Self {
        lanes
    }

    #[inline(always)]
    fn widened(self) -> Lanes {
        self
    }

    #[inline(always)]
    fn lane(&self, index: usize) -> f64 {
        self.0[index]
    }

    fn dispatch(arch: Arch, kernel: impl Kernel<Self>) {
        arch.dispatch(double::Widen(kernel));
    }
}

impl Stored for Floats {
    type Real = f32;
    const DENORMAL_GUARD: f64 = 1e-15;

    #[inline(always)]
    fn real(value: f64) -> f32 {
        value as f32
    }

    #[inline(always)]
    fn rounded(lanes: Lanes) -> Self {
        let mut floats = Self::default();
        for lane in 0..WIDTH {
            floats.0[lane] = lanes.0[lane] as f32;
        }
        floats
    }

    #[inline(always)]
    fn widened(self) -> Lanes {
        let mut lanes = Lanes::ZERO;
        for lane in 0..WIDTH {
            lanes.0[lane] = self.0[lane].into();
        }
        lanes
    }

    #[inline(always)]
    fn lane(&self, index: usize) -> f32 {
        self.0[index]
    }

    fn dispatch(arch: Arch, kernel: impl Kernel<Self>) {
        // Eight of them fill only half of an AVX-512 register.
        #[cfg(target_arch = "x86_64")]
        let arch = if let Arch::V4(wide) = arch { Arch::V3(*wide) } else { arch };
        arch.dispatch(single::Widen(kernel));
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

/// Defines the registers of one precision, from pulp's names for its type and its operations.
macro_rules! precision {
    (
        $module:ident, $stored:ident, $real:ident, $register:ident, $splat:ident, $fused:ident, $negated:ident,
        $max:ident, $min:ident, $($operator:ident::$method:ident = $operation:ident),+
    ) => {
        mod $module {
            use super::*;

            pub struct Widen<K>(pub K);

            impl<K: Kernel<$stored>> WithSimd for Widen<K> {
                type Output = ();

                #[inline(always)]
                fn with_simd<S: Simd>(self, simd: S) {
                    if const { Single::<S>::WIDTH == 8 } {
                        self.0.run(Pack { simd, parts: [simd.$splat(0.0); 1] });
                    } else if const { Single::<S>::WIDTH == 4 } {
                        self.0.run(Pack { simd, parts: [simd.$splat(0.0); 2] });
                    } else if const { Single::<S>::WIDTH == 2 } {
                        self.0.run(Pack { simd, parts: [simd.$splat(0.0); 4] });
                    } else if const { Single::<S>::WIDTH == 1 } {
                        self.0.run(Pack { simd, parts: [simd.$splat(0.0); 8] });
                    } else {
                        unreachable!("no register is dispatched that is wider than eight numbers");
                    }
                }
            }

            /// The `N` registers that hold eight numbers.
            #[derive(Clone, Copy)]
            struct Pack<S: Simd, const N: usize> {
                simd: S,
                parts: [S::$register; N],
            }

            $(impl<S: Simd, const N: usize> $operator for Pack<S, N> {
                type Output = Self;
                each_register!($method(self, other) = $operation(self, other));
            })+

            impl<S: Simd, const N: usize> Vector<$stored> for Pack<S, N>
            where
                [S::$register; N]: bytemuck::Pod,
            {
                type Register = Single<S>;

                #[inline(always)]
                fn register(self) -> Single<S> {
                    Single { simd: self.simd, value: self.parts[0] }
                }

                #[inline(always)]
                fn broadcast(self, value: $real) -> Self {
                    Self { simd: self.simd, parts: [self.simd.$splat(value); N] }
                }

                #[inline(always)]
                fn load(self, lanes: &$stored) -> Self {
                    Self { simd: self.simd, parts: bytemuck::cast(lanes.0) }
                }

                #[inline(always)]
                fn store(self) -> $stored {
                    $stored(bytemuck::cast(self.parts))
                }

                each_register!(plus_product(self, a, b) = $fused(a, b, self));
                each_register!(minus_product(self, a, b) = $negated(a, b, self));
                each_register!(max(self, other) = $max(self, other));
                each_register!(min(self, other) = $min(self, other));
            }

            #[derive(Clone, Copy)]
            struct Single<S: Simd> {
                simd: S,
                value: S::$register,
            }

            impl<S: Simd> Register<$stored> for Single<S> {
                const WIDTH: usize = size_of::<S::$register>() / size_of::<$real>();

                #[inline(always)]
                fn broadcast(self, value: $real) -> Self {
                    Self { value: self.simd.$splat(value), ..self }
                }

                #[inline(always)]
                fn load(self, lanes: &$stored, first: usize) -> Self {
                    let bytes = bytemuck::cast_slice(&lanes.0[first..][..Self::WIDTH]);
                    Self { value: bytemuck::pod_read_unaligned(bytes), ..self }
                }

                #[inline(always)]
                fn store(self, lanes: &mut $stored, first: usize) {
                    lanes.0[first..][..Self::WIDTH].copy_from_slice(bytemuck::cast_slice(&[self.value]));
                }

                #[inline(always)]
                fn plus_product(self, a: Self, b: Self) -> Self {
                    Self { value: self.simd.$fused(a.value, b.value, self.value), ..self }
                }
            }
        }
    };
}

precision! {
    double, Lanes, f64, f64s, splat_f64s, mul_add_e_f64s, negate_mul_add_e_f64s, max_f64s, min_f64s,
    Add::add = add_f64s, Sub::sub = sub_f64s, Mul::mul = mul_f64s, Div::div = div_f64s
}

precision! {
    single, Floats, f32, f32s, splat_f32s, mul_add_e_f32s, negate_mul_add_e_f32s, max_f32s, min_f32s,
    Add::add = add_f32s, Sub::sub = sub_f32s, Mul::mul = mul_f32s, Div::div = div_f32s
}
