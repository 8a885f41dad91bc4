//! Spherical Bessel functions, which are the Fourier transforms of Legendre polynomials.

/// j_0(x), ..., j_(N-1)(x), for N up to 24.
#[inline]
pub(super) fn spherical_bessel<const N: usize>(x: f64) -> [f64; N] {
    let mut j = [0.0; N];
    if x.abs() >= N as f64 || x.is_nan() {
        // The recurrence is stable upwards while n <= |x|.
        let ((sin, cos), inverse) = (x.sin_cos(), x.recip());
        let (mut below, mut here) = (cos * inverse, sin * inverse);
        for (n, j) in j.iter_mut().enumerate() {
            *j = here;
            (below, here) = (here, (2 * n + 1) as f64 * inverse * here - below);
        }
        return j;
    }
    // Miller's method on j_n / x^n, from an order high enough that the start is forgotten.
    let (mut above, mut here, square) = (0.0, 1.0, x * x);
    for n in (0..N + 6 + x.abs() as usize).rev() {
        if n < N {
            j[n] = here;
        }
        (above, here) = (here, (2 * n + 1) as f64 * here - square * above);
    }
    // The last two are cos(x) and sin(x) / x, times one positive factor.
    let mut factor = (here * here + square * above * above).sqrt().recip();
    for j in &mut j {
        *j *= factor;
        factor *= x;
    }
    j
}
