//! The end of a frame's life: with the composer, and then on screen, whether or not it says so.

use std::time::Duration;

use tracing::warn;

use super::callbacks::Arrival;
use super::display::Display;
use super::probe::{FrameReport, Stages};
use crate::composer::{Flip, Frame, Presentation};
use crate::layers::{Shown, Update};
use crate::scheduler::{FrameRecord, Submitted};
use crate::time::Timestamp;

/// After so many periods, and again after as many, the composer is asked about a pending flip.
const PERIODS_TO_ASK: u32 = 3;
/// A display that takes longer than this over a flip counts as off until it answers.
const PATIENCE: Duration = Duration::from_secs(1);

/// A frame that the composer has, but that is not on screen yet.
pub struct Flipping {
    frame: Frame,
    flip: Flip,
    since: Timestamp,
    /// When to ask after a flip that is still pending.
    ask_at: Timestamp,
    is_repeated: bool,
    pub history: FrameHistory,
}

/// What a frame took on and went through. It is empty for one that only moves the cursor.
#[derive(Default)]
pub struct FrameHistory {
    pub submitted: Option<Submitted>,
    pub stages: Stages,
    pub arrivals: Vec<Arrival>,
    pub updates: Vec<Update>,
}

impl Flipping {
    pub fn is_given_up(&self, now: Timestamp) -> bool {
        self.since + PATIENCE <= now
    }

    pub fn deadline(&self) -> Timestamp {
        match self.flip {
            Flip::Scheduled(vsync) => vsync.time,
            Flip::Pending => self.ask_at,
        }
    }
}

impl Display {
    pub(super) fn start_flip(
        &mut self,
        frame: Frame,
        flip: Flip,
        history: FrameHistory,
        now: Timestamp,
    ) {
        let flip = if self.is_silent { Flip::Scheduled(Presentation::unsynced(now)) } else { flip };
        let ask_at = now + self.schedule.period() * PERIODS_TO_ASK;
        self.flipping =
            Some(Flipping { frame, flip, since: now, ask_at, is_repeated: false, history });
    }

    pub(super) fn advance_flip(&mut self, now: Timestamp) {
        let Some(flipping) = self.flipping.as_mut().filter(|it| it.deadline() <= now) else {
            return;
        };
        if let Flip::Scheduled(vsync) = flipping.flip {
            return self.flip_done(vsync, now);
        }
        flipping.ask_at = now + self.schedule.period() * PERIODS_TO_ASK;
        let is_repeated = self.composer.repeat_flip(&flipping.frame, now);
        if is_repeated && std::mem::replace(&mut flipping.is_repeated, true) {
            warn!("{} reports no flips, so they are timed in software", self.info().name);
            self.is_silent = true;
            self.flip_done(Presentation::unsynced(now), now);
        }
    }

    pub(super) fn flip_done(&mut self, mut presentation: Presentation, now: Timestamp) {
        let Some(mut flipping) = self.flipping.take() else { return };
        let period = self.schedule.period();
        if !(flipping.since - period..=now + period).contains(&presentation.time) {
            presentation = Presentation { time: now, hardware_clock: false, ..presentation };
        }
        // A display that waits for no vsync would otherwise run as fast as frames can be made.
        if !presentation.vsync {
            presentation.time = self.schedule.software_vsync(presentation.time);
            if presentation.time > now {
                flipping.flip = Flip::Scheduled(presentation);
                return self.flipping = Some(flipping);
            }
        }
        let FrameHistory { submitted, stages, arrivals, updates } = flipping.history;
        let Presentation { time, sequence, vsync, hardware_clock } = presentation;
        self.on_screen = flipping.frame;
        if let Some(submitted) = submitted {
            let jank = self.schedule.frame_presented(submitted, time, !vsync);
            let record = FrameRecord { submitted, presented: time, jank };
            self.timeline.record(record);
            let report = FrameReport { record, stages, arrivals: &arrivals };
            self.probes.tell(|probe| probe.presented(self, &report));
            self.callbacks.frame_presented(time, jank.is_some());
            arrivals.iter().for_each(|it| it.count(time, period, &mut self.timeline.stats));
        } else {
            self.timeline.stats.frames_presented += 1;
        }
        let refresh = (!self.info().variable_refresh).then(|| self.info().mode.period());
        let display = self.id();
        for Update { listener, .. } in updates {
            let zero_copy = listener.layer.is_some_and(|layer| self.output.scans_out(layer));
            let shown =
                Shown { display, time, refresh, sequence, vsync, hardware_clock, zero_copy };
            listener.observer.presented(&shown);
        }
    }
}
