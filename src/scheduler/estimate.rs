//! How long a recurring piece of work will take next time, judging by the last times.

use std::collections::VecDeque;
use std::time::Duration;

const WINDOW: usize = 120;
/// How many of the newest samples say what the work costs when all goes well.
const RECENT: usize = 8;
/// A spike loses this share of its height with each sample after it.
const PEAK_DECAY: u32 = 12;

/// Rises at once and falls slowly. One spike fades within some twenty samples; a second one holds
/// the estimate up until the first has left the window.
#[derive(Debug, Default)]
pub struct Estimate {
    samples: VecDeque<Duration>,
    peak: Duration,
    second_highest: Duration,
}

impl Estimate {
    pub fn record(&mut self, sample: Duration) {
        if self.samples.len() == WINDOW {
            self.samples.pop_front();
        }
        self.samples.push_back(sample);
        self.peak = sample.max(self.peak - self.peak / PEAK_DECAY);
        let top_two = |(first, second): (Duration, Duration), &sample: &Duration| {
            (first.max(sample), second.max(first.min(sample)))
        };
        (_, self.second_highest) = self.samples.iter().fold(Default::default(), top_two);
    }

    pub fn sample_count(&self) -> usize {
        self.samples.len()
    }

    /// What about 99 runs in 100 stay under.
    pub fn high(&self) -> Duration {
        self.peak.max(self.second_highest)
    }

    /// What a lucky run takes.
    pub fn low(&self) -> Duration {
        self.samples.iter().rev().take(RECENT).min().copied().unwrap_or_default()
    }
}
