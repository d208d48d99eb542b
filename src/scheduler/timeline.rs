//! The FrameTimeline: what was predicted for a display's frames, what happened, and who was late.

use std::collections::VecDeque;
use std::time::Duration;

use super::{FramePlan, Work};
use crate::time::Timestamp;

const FRAMES_KEPT: usize = 64;
const LATENCIES_KEPT: usize = 1024;

/// Why something was not shown at the vsync that it was meant for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Jank {
    /// A client that was called late did not finish by the latch.
    Client,
    /// An update came after the ideal wake-up, and the try for that vsync failed.
    LateCommit,
    /// The compositor was not given the CPU when its timer ran out.
    LateWakeup,
    /// A frame that needed no drawing took too long.
    Compositor,
    /// Drawing took too long.
    Renderer,
    /// The display had the frame in time, and showed it a vsync later.
    Display,
    /// The vsync did not come when the model said.
    Prediction,
}

impl Jank {
    pub const ALL: [Self; 7] = [
        Self::Client,
        Self::LateCommit,
        Self::LateWakeup,
        Self::Compositor,
        Self::Renderer,
        Self::Display,
        Self::Prediction,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Client => "client",
            Self::LateCommit => "late_commit",
            Self::LateWakeup => "late_wakeup",
            Self::Compositor => "compositor",
            Self::Renderer => "renderer",
            Self::Display => "display",
            Self::Prediction => "prediction",
        }
    }
}

/// A frame that has been handed to the composer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Submitted {
    pub plan: FramePlan,
    pub work: Work,
    pub started: Timestamp,
    pub finished: Timestamp,
}

/// A frame that has been presented.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameRecord {
    pub submitted: Submitted,
    pub presented: Timestamp,
    /// Why it missed the vsync of its plan, if it did.
    pub jank: Option<Jank>,
}

/// The newest durations of one kind.
#[derive(Clone, Debug, Default)]
pub struct Latencies(VecDeque<Duration>);

impl Latencies {
    pub fn record(&mut self, latency: Duration) {
        push_bounded(&mut self.0, latency, LATENCIES_KEPT);
    }

    /// Adds all of `other`'s, however many that makes.
    pub fn extend(&mut self, other: &Self) {
        self.0.extend(&other.0);
    }

    /// The least duration that `percent` in 100 do not exceed.
    pub fn percentile(&self, percent: usize) -> Option<Duration> {
        let mut sorted = Vec::from(self.0.clone());
        sorted.sort_unstable();
        sorted.get((sorted.len() * percent).div_ceil(100).saturating_sub(1)).copied()
    }
}

/// Counts since the start, and latencies of late.
#[derive(Clone, Debug, Default)]
pub struct FrameStats {
    pub frames_presented: u64,
    /// Those that came a vsync or more later than planned.
    pub frames_missed: u64,
    /// Those for which the engine drew.
    pub frames_rendered: u64,
    jank: [u64; Jank::ALL.len()],
    /// From an update being ready to its presentation.
    pub commit_to_present: Latencies,
    /// From a frame callback to the presentation of the update that answered it.
    pub callback_to_present: Latencies,
    /// From the latch until the composer had the frame.
    pub composition: Latencies,
}

impl FrameStats {
    pub fn jank(&self, cause: Jank) -> u64 {
        self.jank[cause as usize]
    }

    pub fn count_jank(&mut self, cause: Jank) {
        self.jank[cause as usize] += 1;
    }

    /// Adds another display's counts.
    pub fn add_counts(&mut self, other: &Self) {
        self.frames_presented += other.frames_presented;
        self.frames_missed += other.frames_missed;
        self.frames_rendered += other.frames_rendered;
        self.jank.iter_mut().zip(other.jank).for_each(|(sum, count)| *sum += count);
    }

    /// Adds another display's counts and latencies.
    pub fn add(&mut self, other: &Self) {
        self.add_counts(other);
        self.commit_to_present.extend(&other.commit_to_present);
        self.callback_to_present.extend(&other.callback_to_present);
        self.composition.extend(&other.composition);
    }
}

#[derive(Clone, Debug, Default)]
pub struct FrameTimeline {
    pub stats: FrameStats,
    frames: VecDeque<FrameRecord>,
}

impl FrameTimeline {
    pub fn record(&mut self, frame: FrameRecord) {
        let Submitted { work, started, finished, .. } = frame.submitted;
        self.stats.frames_presented += 1;
        self.stats.frames_rendered += u64::from(work == Work::Rendered);
        self.stats.composition.record(finished - started);
        if let Some(cause) = frame.jank {
            self.stats.frames_missed += 1;
            self.stats.count_jank(cause);
        }
        push_bounded(&mut self.frames, frame, FRAMES_KEPT);
    }

    /// The newest frames, oldest first.
    pub fn frames(&self) -> impl Iterator<Item = &FrameRecord> {
        self.frames.iter()
    }
}

fn push_bounded<T>(queue: &mut VecDeque<T>, item: T, limit: usize) {
    if queue.len() >= limit {
        queue.pop_front();
    }
    queue.push_back(item);
}
