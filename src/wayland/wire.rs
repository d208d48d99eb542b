//! Our values, as the protocols spell them.

use std::time::Duration;

use rustix::rand::{GetRandomFlags, getrandom};

use crate::time::Timestamp;

/// The time of input and of frame callbacks. It wraps around.
pub fn milliseconds(time: Timestamp) -> u32 {
    time.since_zero().as_millis() as u32
}

/// The high and the low half of the seconds, and the nanoseconds.
pub fn time(time: Timestamp) -> [u32; 3] {
    let [high, low] = halves(time.since_zero().as_secs());
    [high, low, time.since_zero().subsec_nanos()]
}

/// The reverse of [`time`]. None if the nanoseconds make a second or more.
pub fn timestamp([high, low, nanoseconds]: [u32; 3]) -> Option<Timestamp> {
    let seconds = whole(high, low);
    (nanoseconds < 1_000_000_000).then(|| Timestamp::new(Duration::new(seconds, nanoseconds)))
}

/// The high and the low half.
pub fn halves(number: u64) -> [u32; 2] {
    [(number >> 32) as u32, number as u32]
}

/// The number that has these halves.
pub fn whole(high: u32, low: u32) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

/// From 0 to 1, of a number that spans its whole range.
pub fn fraction(number: u32) -> f32 {
    (f64::from(number) / f64::from(u32::MAX)) as f32
}

/// An array of 32-bit numbers.
pub fn words(values: impl IntoIterator<Item = impl Into<u32>>) -> Vec<u8> {
    values.into_iter().flat_map(|value| value.into().to_ne_bytes()).collect()
}

/// An array of the states whose condition holds.
pub fn those_set(states: impl IntoIterator<Item = (bool, impl Into<u32>)>) -> Vec<u8> {
    words(states.into_iter().filter_map(|(is_set, state)| is_set.then_some(state)))
}

/// A name that nobody can guess. None if the kernel has no random numbers to give.
pub fn secret() -> Option<String> {
    let mut bytes = [0; 16];
    let filled = rustix::io::retry_on_intr(|| getrandom(&mut bytes, GetRandomFlags::NONBLOCK));
    (filled == Ok(bytes.len())).then(|| format!("{:032x}", u128::from_ne_bytes(bytes)))
}
