//! Seeded requests that mix features, at tolerances from 1e-3 to 1e-6. `make sweep-mixed` runs a thousand.
//!
//! | Variable | Meaning | Default |
//! |---|---|---|
//! | `SWEEP_FAMILY` | Names from `mixed_families.rs`, separated by commas | All |
//! | `SWEEP_SEED` | Which series of requests | 1 |
//! | `SWEEP_COUNT` | The requests of each family | Its share of the test's |
//! | `SWEEP_REQUEST` | Only the request of this number, as printed with a miss | All |
//! | `SWEEP_CACHE` | The folder in which the oracles' values are kept | `target/tmp/oracles` |

use fastrand::Rng;
use rayon::prelude::*;

use crate::families::Family;
use crate::mixed_families::MIXED;
use crate::seeded::{chosen, number};
use crate::tally::Tally;
use crate::verdict::{self, Finding, Verdict};

fn judge(index: usize, seed: u64, request: u64) -> Verdict {
    let (name, family) = &MIXED[index];
    let case = (family.draw)(&mut Rng::with_seed((seed << 32) + request * 64 + index as u64));
    verdict::of(&format!("SWEEP_FAMILY={name} SWEEP_SEED={seed} SWEEP_REQUEST={request}"), &case)
}

/// Each round is 100 requests.
fn sweep(rounds: u64) {
    let seed = number("SWEEP_SEED").unwrap_or(1);
    let of_family = |index: usize| -> (&Family, Vec<_>) {
        let family = &MIXED[index].1;
        let count = number("SWEEP_COUNT").unwrap_or(family.share * rounds);
        let requests = number("SWEEP_REQUEST").map_or(0..count, |only| only..only + 1);
        (family, requests.into_par_iter().map(|request| judge(index, seed, request)).collect())
    };
    Tally::table(chosen(&MIXED).into_iter().map(of_family)).assert_sound(0.03, 0.15);
}

/// Rho comes near -1 and varies, so no one shear removes the mixed term.
#[test]
fn a_strong_correlation_that_varies_hides_no_error_in_time() {
    for (seed, request) in [(9001, 3), (9001, 125), (9001, 141), (5, 26), (5, 1196), (6, 1886)] {
        let Finding::Judged(points) = judge(0, seed, request).finding else { panic!("{request} was not judged") };
        assert!(points.iter().all(|&(error, _)| error <= 1.0), "{request}: {points:?}");
    }
}

#[test]
#[ignore = "takes two minutes: run `make test-long`"]
fn a_hundred_mixed_requests() {
    sweep(1);
}

#[test]
#[ignore = "takes twenty minutes the first time: run `make sweep-mixed`"]
fn a_thousand_mixed_requests() {
    sweep(10);
}
