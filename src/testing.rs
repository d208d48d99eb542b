//! What the unit tests of all modules share.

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
