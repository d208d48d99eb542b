//! How long a recurring piece of work will take next time, judging by the last times.

use std::collections::VecDeque;
use std::time::Duration;

const WINDOW: usize = 120;
/// How many of the newest samples say what the work costs when all goes well.
const RECENT: usize = 8;
/// A spike loses this share of its height with each sample after it.
const PEAK_DECAY: u32 = 12;
/// Spikes within this many samples of each other are one event, such as a window that opens.
const BURST: usize = 12;

/// Rises at once and falls slowly. One burst of spikes fades within some twenty samples; a second
/// one holds the estimate up until the first has left the window.
#[derive(Debug, Default)]
pub struct Estimate {
    samples: VecDeque<Duration>,
    peak: Duration,
    /// The highest sample outside the burst around the very highest.
    recurring: Duration,
}

impl Estimate {
    pub fn record(&mut self, sample: Duration) {
        if self.samples.len() == WINDOW {
            self.samples.pop_front();
        }
        self.samples.push_back(sample);
        self.peak = sample.max(self.peak - self.peak / PEAK_DECAY);
        let numbered = || self.samples.iter().copied().enumerate();
        let (top, _) = numbered().max_by_key(|&(_, sample)| sample).unwrap_or_default();
        let others = numbered().filter(|(index, _)| index.abs_diff(top) > BURST);
        self.recurring = others.map(|(_, sample)| sample).max().unwrap_or_default();
    }

    pub fn sample_count(&self) -> usize {
        self.samples.len()
    }

    /// What about 99 runs in 100 stay under.
    pub fn high(&self) -> Duration {
        self.peak.max(self.recurring)
    }

    /// What a lucky run takes.
    pub fn low(&self) -> Duration {
        self.samples.iter().rev().take(RECENT).min().copied().unwrap_or_default()
    }

    /// The part of [`Self::high`] that a lucky run leaves unused.
    pub fn reserve(&self) -> Duration {
        self.high().saturating_sub(self.low())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheduler::testing::ms;

    /// The estimate after `count` samples of 1 ms, but for 8 ms at `spikes`.
    fn high_after(count: usize, spikes: &[usize]) -> Duration {
        let mut estimate = Estimate::default();
        for index in 0..count {
            estimate.record(ms(if spikes.contains(&index) { 8.0 } else { 1.0 }));
        }
        estimate.high()
    }

    #[test]
    fn one_burst_counts_at_once_and_soon_fades() {
        assert_eq!(high_after(11, &[10]), ms(8.0));
        assert_eq!(high_after(45, &[10, 11, 15]), ms(1.0));
    }

    #[test]
    fn spikes_that_recur_count_until_one_has_left_the_window() {
        assert_eq!(high_after(130, &[10, 50]), ms(8.0));
        assert_eq!(high_after(131, &[10, 50]), ms(1.0));
    }
}
