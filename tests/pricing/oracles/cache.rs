//! Keeps the values of the dear oracles on disk, so that the same requests can be judged again in seconds.

use std::fmt::Debug;
use std::fs;
use std::path::PathBuf;

use super::Reference;

/// `SWEEP_CACHE`, or else `target/tmp/oracles`.
fn folder() -> PathBuf {
    std::env::var_os("SWEEP_CACHE").unwrap_or(concat!(env!("CARGO_TARGET_TMPDIR"), "/oracles").into()).into()
}

/// FNV-1a of 128 bits. The standard library's hash may change from one release to the next.
fn hash(text: &str) -> u128 {
    let mix = |hash: u128, byte: u8| (hash ^ u128::from(byte)).wrapping_mul((1 << 88) + 0x13b);
    text.bytes().fold(0x6c62_272e_07bb_0142_62b8_2175_6295_c58d, mix)
}

fn parse(line: &str) -> Option<Reference> {
    let (value, uncertainty) = line.split_once(' ')?;
    Some(Reference { value: value.parse().ok()?, uncertainty: uncertainty.parse().ok()? })
}

/// `key` must hold all that the references depend on, the oracle's version included.
pub fn remembered(key: impl Debug, compute: impl FnOnce() -> Vec<Reference>) -> Vec<Reference> {
    let path = folder().join(format!("{:032x}", hash(&format!("{key:?}"))));
    if let Some(references) = fs::read_to_string(&path).ok().and_then(|text| text.lines().map(parse).collect()) {
        return references;
    }
    let references = compute();
    let lines = references.iter().map(|Reference { value, uncertainty }| format!("{value:e} {uncertainty:e}\n"));
    // Another run, or another thread, must never read half a file.
    let draft = path.with_extension(format!("{:x}", fastrand::u64(..)));
    let write = || fs::write(&draft, lines.collect::<String>()).and_then(|()| fs::rename(&draft, &path));
    fs::create_dir_all(folder()).and_then(|()| write()).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    references
}
