//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// Settings with a fixed seed, so that a property test runs the same cases every time.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(0x6B65_7977),
        failure_persistence: None,
        ..Config::default()
    }
}
