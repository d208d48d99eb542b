//! What the unit tests of all modules share.

use std::fmt;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed};

/// Makes a property test try the same `cases` on every run. `PROPTEST_RNG_SEED` and
/// `PROPTEST_CASES` explore further.
pub fn seeded(cases: u32) -> Config {
    let mut config = Config { failure_persistence: None, ..Config::default() };
    if std::env::var_os("PROPTEST_RNG_SEED").is_none() {
        config.rng_seed = RngSeed::Fixed(1);
    }
    if std::env::var_os("PROPTEST_CASES").is_none() {
        config.cases = cases;
    }
    config
}

/// What parsers, and the arithmetic behind them, get wrong.
const ODD_WORDS: &str = "0 -0 1 -1 0.5 255 256 65535 65536 2147483647 -2147483648 4294967295 \
    9223372036854775807 18446744073709551615 1e-320 1e-9 3e38 1e308 -1e308 1e999 NaN inf null true \
    false [] {} [[]] \"\" \\u0000 \\u001b \0 \u{1b} \u{202e} İ ß 🙂";

/// One of `samples` after a few slips: words and bytes that are replaced, repeated or lost.
pub fn mangled<S: AsRef<[u8]>>(samples: &[S]) -> impl Strategy<Value = Bytes> + use<S> {
    let samples: Vec<_> = samples.iter().map(|sample| words(sample.as_ref())).collect();
    let slips = vec((0..12_u8, any::<Index>(), any::<Index>(), any::<u8>()), 0..4);
    (any::<Index>(), slips).prop_map(move |(sample, slips)| {
        let mut text = sample.get(&samples).clone();
        for (kind, place, other, byte) in slips {
            let is_number = |&at: &usize| text[at].first().is_some_and(u8::is_ascii_digit);
            let numbers: Vec<_> = (0..text.len()).filter(is_number).collect();
            // A changed number leaves the syntax whole, and so gets furthest.
            let at = match kind {
                0..6 if !numbers.is_empty() => *place.get(&numbers),
                _ => place.index(text.len()),
            };
            match kind {
                0..2 => text[at] = (byte % 32).to_string().into(),
                2..7 => text[at] = (*other.get(&Vec::from_iter(ODD_WORDS.split(' ')))).into(),
                7 => text[at] = other.get(&text).clone(),
                8 => text[at] = text[at].repeat(byte.into()),
                9 => text[at].insert(0, byte),
                10 => text[at].clear(),
                _ => text.truncate(at + 1),
            }
        }
        Bytes(text.concat())
    })
}

/// Runs of letters and digits, and each other byte by itself.
fn words(text: &[u8]) -> Vec<Vec<u8>> {
    let joins = |byte: &u8| byte.is_ascii_alphanumeric() || b"._".contains(byte);
    text.chunk_by(|a, b| joins(a) && joins(b)).map(Vec::from).collect()
}

/// A failure shows these as text.
#[derive(Clone)]
pub struct Bytes(pub Vec<u8>);

impl Bytes {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.0).into_owned()
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.text().fmt(formatter)
    }
}
