//! The VsyncModulator: starts frames early while their cost cannot be told from the last ones'.

use std::time::Duration;

use rustc_hash::FxHashMap;

use super::Work;
use crate::time::Timestamp;
use crate::transaction::ApplyToken;

/// How many frames stay early after the reason for it has gone.
const LINGER: u8 = 2;
/// An animation that is never ended must not cost everyone their latency for ever.
const LONGEST_ANIMATION: Duration = Duration::from_secs(3);

/// How long before its vsync a frame starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offset {
    /// At least half a period, whatever frames have cost so far.
    Early,
    /// In time for the renderer, even if planes alone are expected to do.
    EarlyGpu,
    /// Just in time for the expected work.
    Late,
}

#[derive(Debug, Default)]
pub struct Modulator {
    /// When each was started, by the token that did.
    animations: FxHashMap<Option<ApplyToken>, Timestamp>,
    early_frames: u8,
    early_gpu_frames: u8,
}

impl Modulator {
    pub fn offset(&self) -> Offset {
        if self.early_frames > 0 || !self.animations.is_empty() {
            Offset::Early
        } else if self.early_gpu_frames > 0 {
            Offset::EarlyGpu
        } else {
            Offset::Late
        }
    }

    /// Makes the next few frames early.
    pub fn hurry(&mut self) {
        self.early_frames = LINGER;
    }

    pub fn start_animation(&mut self, token: Option<ApplyToken>, now: Timestamp) {
        self.expire_animations(now);
        self.animations.insert(token, now);
    }

    pub fn end_animation(&mut self, token: Option<ApplyToken>) {
        if self.animations.remove(&token).is_some() {
            self.hurry();
        }
    }

    fn expire_animations(&mut self, now: Timestamp) {
        self.animations.retain(|_, &mut started| now - started < LONGEST_ANIMATION);
    }

    pub fn frame_submitted(&mut self, work: Work, now: Timestamp) {
        self.expire_animations(now);
        self.early_frames = self.early_frames.saturating_sub(1);
        self.early_gpu_frames = match work {
            Work::Rendered => LINGER,
            Work::PlanesOnly => self.early_gpu_frames.saturating_sub(1),
        };
    }
}
