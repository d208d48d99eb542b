//! Windows that are resized together land in one frame: each one's answer waits for the others'.

use std::time::Duration;

use super::{Configure, Shell, WindowId};
use crate::layers::LayerId;
use crate::time::Timestamp;

/// A window that takes longer than this follows in its own time.
const PATIENCE: Duration = Duration::from_millis(300);

#[derive(Default)]
pub struct LayoutChange {
    /// The windows that have yet to answer, and what they were asked.
    awaited: Vec<(WindowId, Configure)>,
    /// The surfaces of those that have.
    answered: Vec<LayerId>,
    pub deadline: Option<Timestamp>,
}

impl LayoutChange {
    pub fn include(&mut self, resized: Vec<(WindowId, Configure)>) {
        if resized.len() > 1 || !self.awaited.is_empty() {
            self.awaited.retain(|(old, _)| resized.iter().all(|(new, _)| new != old));
            self.awaited.extend(resized);
        }
    }

    pub fn committed(&mut self, window: WindowId, surface: LayerId, answer: Configure) {
        let is_answer = |(id, asked): &mut (WindowId, Configure)| {
            *id == window && (asked.mode, asked.size) == (answer.mode, answer.size)
        };
        if self.awaited.extract_if(.., is_answer).count() > 0 && !self.answered.contains(&surface) {
            self.answered.push(surface);
        }
    }

    pub fn excuse(&mut self, window: WindowId) {
        self.awaited.retain(|(id, _)| *id != window);
    }
}

impl Shell {
    /// Whether the surface's commits must be kept until [`Self::take_finished_layout`] names it.
    pub fn holds_back(&self, surface: LayerId) -> bool {
        self.layout_change.answered.contains(&surface)
    }

    /// The surfaces whose commits should now be merged and applied.
    pub fn take_finished_layout(&mut self, now: Timestamp) -> Vec<LayerId> {
        let change = &mut self.layout_change;
        if change.awaited.is_empty() || *change.deadline.get_or_insert(now + PATIENCE) <= now {
            return std::mem::take(change).answered;
        }
        Vec::new()
    }
}
