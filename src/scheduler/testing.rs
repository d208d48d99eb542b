//! The fake clock of the scheduler's tests.

use std::time::Duration;

use crate::time::Timestamp;

/// The period of a 60 Hz display.
pub const PERIOD: Duration = Duration::from_nanos(16_666_666);

pub fn ms(milliseconds: f64) -> Duration {
    Duration::from_secs_f64(milliseconds / 1000.0)
}

/// So many milliseconds into a test.
pub fn at(milliseconds: f64) -> Timestamp {
    Timestamp::new(Duration::from_secs(1000)) + ms(milliseconds)
}

/// The 60 Hz display's vsync of this number.
pub fn vsync(number: u32) -> Timestamp {
    at(0.0) + PERIOD * number
}

pub fn distance(a: Timestamp, b: Timestamp) -> Duration {
    (a - b).max(b - a)
}
