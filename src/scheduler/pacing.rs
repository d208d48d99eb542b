//! When to tell a client to draw, so that it finishes just before the latch.

use std::time::Duration;

use super::estimate::Estimate;
use crate::time::Timestamp;

/// Added to the measured drawing time, for what the measurements have not yet seen.
const MARGIN: Duration = Duration::from_micros(1000);
/// A client is new until it has drawn this many frames.
const FRAMES_TO_TRUST: usize = 12;
/// A client that takes longer than this to answer had nothing to draw.
const IDLE_GAP: Duration = Duration::from_millis(100);
/// For how many frames a client gets the whole frame after it has needed more than that. Each
/// relapse doubles it, and each frame in time takes one off again.
const MIN_PROBATION: u32 = 8;
const MAX_PROBATION: u32 = 256;

/// What is known about one client's drawing time on one display.
#[derive(Debug, Default)]
pub struct ClientPace {
    drawing: Estimate,
    called: Option<Timestamp>,
    /// How long after the last call its newest update was ready.
    answer: Option<Duration>,
    whole_frames: u32,
    probation: u32,
}

impl ClientPace {
    /// Whether a client that took this long to answer was drawing, rather than idle.
    pub fn is_drawing(answer: Duration) -> bool {
        answer < IDLE_GAP
    }

    /// The client has been sent its frame callbacks.
    pub fn called(&mut self, now: Timestamp, period: Duration) {
        self.whole_frames = self.whole_frames.saturating_sub(1);
        match self.answer.take() {
            Some(answer) if answer < period => {
                self.drawing.record(answer);
                self.probation = self.probation.saturating_sub(1);
            }
            Some(answer) if Self::is_drawing(answer) => {
                self.probation = (self.probation * 2 + MIN_PROBATION).min(MAX_PROBATION);
                self.whole_frames = self.probation;
            }
            _ => {}
        }
        self.called = Some(now);
    }

    /// An update of the client's has become ready, fence and all. The last one between two calls
    /// counts, since a frame may come in several commits.
    pub fn answered(&mut self, ready: Timestamp) {
        self.answer = self.called.map(|called| ready - called);
    }

    /// When to call the client for the frame that is latched at `latch`. Never before `now`, which
    /// gives it the whole frame. If a frame can wait for it by `grace`, it needs that much less
    /// reserve of its own: the two are seldom slow at once.
    pub fn call_time(&self, now: Timestamp, latch: Timestamp, grace: Duration) -> Timestamp {
        if self.whole_frames > 0 || self.drawing.sample_count() < FRAMES_TO_TRUST {
            return now;
        }
        let high = self.drawing.high().max(self.answer.unwrap_or_default());
        // The more its times vary, the less the highest so far says about the next.
        let spread = high.saturating_sub(self.drawing.low());
        now.max(latch - (high - grace.min(self.drawing.reserve()) + spread / 4 + MARGIN))
    }
}
