//! The normal numbers of NumPy's `RandomState(seed).randn`, from which the references under a noisy leverage were made.

const WORDS: usize = 624;

/// The Mersenne Twister of Matsumoto and Nishimura (1998).
fn twister(seed: u32) -> impl FnMut() -> u32 {
    let mut state = [seed; WORDS];
    for i in 1..WORDS {
        state[i] = (state[i - 1] ^ (state[i - 1] >> 30)).wrapping_mul(1_812_433_253).wrapping_add(i as u32);
    }
    let mut i = 0;
    move || {
        let joined = (state[i] & 0x8000_0000) | (state[(i + 1) % WORDS] & 0x7fff_ffff);
        let mut word = state[(i + 397) % WORDS] ^ (joined >> 1) ^ ((joined & 1) * 0x9908_b0df);
        state[i] = word;
        i = (i + 1) % WORDS;
        word ^= word >> 11;
        word ^= (word << 7) & 0x9d2c_5680;
        word ^= (word << 15) & 0xefc6_0000;
        word ^ (word >> 18)
    }
}

/// By Marsaglia's polar method.
pub fn normals(seed: u32) -> impl Iterator<Item = f64> {
    let mut word = twister(seed);
    let mut signed = move || (f64::from(word() >> 5) * 2f64.powi(26) + f64::from(word() >> 6)) / 2f64.powi(52) - 1.0;
    let points = std::iter::repeat_with(move || (signed(), signed())).map(|(x, y)| (x, y, x * x + y * y));
    let in_the_disc = points.filter(|&(.., square)| 0.0 < square && square < 1.0);
    in_the_disc.flat_map(|(x, y, square)| [y, x].map(|side| side * (-2.0 * square.ln() / square).sqrt()))
}

#[test]
fn they_are_numpys() {
    for (ours, numpys) in normals(0).zip([1.764_052_35, 0.400_157_21, 0.978_737_98, 2.240_893_2]) {
        assert!((ours - numpys).abs() < 1e-8, "{ours}, not {numpys}");
    }
}
