//! Frames under a manual clock. A step latches what is there, lets the engine take what real time
//! it needs, and then presents and calls the clients back, all at the next vsync.

use std::rc::{Rc, Weak};

use rustc_hash::FxHashSet;

use super::virtual_display::DEFAULT_PERIOD;
use super::{Display, Flinger};
use crate::composition::Listed;
use crate::layers::{DisplayId, LayerId, Update};
use crate::time::Timestamp;

/// The displays may latch for as long as this lives.
pub struct Step {
    _gate: Rc<()>,
}

/// What a display keeps instead of a schedule.
#[derive(Default)]
pub struct Stepping {
    gate: Weak<()>,
    /// The layers that its last frame calls back, and that have not committed since.
    unanswered: FxHashSet<LayerId>,
}

impl Stepping {
    pub fn may_latch(&self) -> bool {
        self.gate.strong_count() > 0
    }

    pub fn latched(&mut self, updates: &[Update]) {
        let waiting = updates.iter().filter(|update| update.listener.observer.awaits_frame());
        self.unanswered.extend(waiting.filter_map(|update| update.listener.layer));
    }

    pub fn applied(&mut self, updates: &[Update]) {
        for layer in updates.iter().filter_map(|update| update.listener.layer) {
            self.unanswered.remove(&layer);
        }
    }
}

impl Flinger {
    pub fn start_step(&mut self) -> Step {
        let gate = Rc::new(());
        for Display { stepping, flipping, .. } in &mut self.displays {
            if let Some(stepping) = stepping.as_mut().filter(|_| flipping.is_none()) {
                *stepping = Stepping { gate: Rc::downgrade(&gate), ..Stepping::default() };
            }
        }
        Step { _gate: gate }
    }

    pub fn is_drawing(&self) -> bool {
        self.displays.iter().any(|display| display.drawing.is_some())
    }

    /// The first display's vsync after `now`.
    pub fn step_end(&self, now: Timestamp) -> Timestamp {
        let Some(first) = self.displays.first() else { return now + DEFAULT_PERIOD };
        let vsync = first.composer.vsync_after(now).filter(|&vsync| vsync > now);
        vsync.unwrap_or(now + first.info().mode.period())
    }

    /// Whether a client that the last step called back may still be drawing.
    pub fn awaits_answers(&self) -> bool {
        let is_queued = |layer| {
            let mut listeners = self.scene.waits().flat_map(|(waiting, _)| &waiting.listeners);
            listeners.any(|listener| listener.layer == Some(layer))
        };
        let called = self.displays.iter().filter(|display| display.flipping.is_none());
        let mut unanswered = called.flat_map(|it| &it.stepping).flat_map(|it| &it.unanswered);
        unanswered.any(|&layer| self.scene.tree().get(layer).is_some() && !is_queued(layer))
    }

    /// The layers of each display's last frame, bottom to top. While a frame waits for a step, they
    /// are those that it will have.
    pub fn listing(&mut self, now: Timestamp) -> Vec<(DisplayId, Listed)> {
        let mut listing = Vec::new();
        for display in &mut self.displays {
            let (id, view) = (display.id(), display.view());
            let is_stale =
                display.stepping.is_some() && display.wanted.is_some() && display.is_on();
            let mut trial = is_stale.then(|| display.output.blank());
            trial.take_if(|it| {
                it.compose(self.scene.snapshots(), &view, &mut *display.composer, now).is_err()
            });
            listing.extend(trial.as_ref().unwrap_or(&display.output).listing().map(|it| (id, it)));
        }
        listing
    }
}
