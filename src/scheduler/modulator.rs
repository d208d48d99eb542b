//! The VsyncModulator: starts frames early while their cost cannot be told from the last ones'.

use super::Work;

/// How many frames stay early after the reason for it has gone.
const LINGER: u8 = 2;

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
    early_frames: u8,
    early_gpu_frames: u8,
}

impl Modulator {
    pub fn offset(&self) -> Offset {
        if self.early_frames > 0 {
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

    pub fn frame_submitted(&mut self, work: Work) {
        self.early_frames = self.early_frames.saturating_sub(1);
        self.early_gpu_frames = match work {
            Work::Rendered => LINGER,
            Work::PlanesOnly => self.early_gpu_frames.saturating_sub(1),
        };
    }
}
