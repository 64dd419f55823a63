//! The scenario crate, through its public interface.

mod expressions;
mod files;
mod keys;
mod sun;
mod walls;

use hrad_scenario::{Error, Scenario};
use proptest::test_runner::{Config, RngSeed};

/// One line, so that what follows it starts on line 2.
const BOX: &str = "mesh.box = { min = [0, 0, 0], max = [1, 1, 1], cells = [2, 2, 2] }\n";

fn boxed(text: &str) -> Result<Scenario, Error> {
    Scenario::parse(&format!("{BOX}{text}"), "s.toml".as_ref())
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, expected: &str) {
    let message = result.expect_err(expected).to_string();
    assert!(message.contains(expected), "`{expected}` is not in: {message}");
}

fn seeded() -> Config {
    Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
