//! The life of a display's frame: wanted, planned, latched, drawn, presented, on screen.
//!
//! One frame is under way at a time. While a slow draw is, the cursor plane moves on without it.

use std::time::Duration;

use tracing::{debug, warn};

use super::display::Display;
use super::stats::Stats;
use crate::composer::{ComposerError, Flip, Frame, Presentation};
use crate::composition::Composed;
use crate::layers::{Scene, Shown, Update};
use crate::render::{RenderError, RenderThread, Ticket};
use crate::scheduler::{FramePlan, Work};
use crate::time::Timestamp;
use crate::transaction::DisplayFlags;

/// A display that takes longer than this over a flip counts as off until it answers.
const PATIENCE: Duration = Duration::from_secs(1);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(1);

/// A frame that has been latched, but not handed to the composer.
pub struct Drawing {
    composed: Composed,
    /// None once the engine is done, or if it had nothing to do.
    pub ticket: Option<Ticket>,
    plan: FramePlan,
    work: Work,
    pub updates: Vec<Update>,
}

/// A frame that the composer has, but that is not on screen yet.
pub struct Flipping {
    frame: Frame,
    flip: Flip,
    /// None if it only moves the cursor.
    plan: Option<FramePlan>,
    since: Timestamp,
    pub updates: Vec<Update>,
}

impl Flipping {
    pub fn given_up_at(&self) -> Timestamp {
        self.since + PATIENCE
    }
}

/// What a display's frames need of the whole.
pub struct Shared<'a> {
    pub scene: &'a mut Scene,
    pub renderer: &'a mut RenderThread,
    pub stats: &'a mut Stats,
    /// Takes the updates that turn out not to show on this display.
    pub not_shown: &'a mut Vec<Update>,
}

impl Display {
    /// Does what is due, and tells whether that was a latch.
    pub(super) fn advance(&mut self, shared: &mut Shared<'_>, now: Timestamp) -> bool {
        if let Some(Flipping { flip: Flip::Scheduled(vsync), .. }) = self.flipping
            && vsync.time <= now
        {
            self.flip_done(vsync, shared.stats);
        }
        if !self.is_running(now) {
            shared.not_shown.append(&mut self.updates);
        }
        if self.flipping.is_some() || self.is_paused {
            return false;
        }
        if self.state.flags.contains(DisplayFlags::OFF) {
            self.power_off();
            return false;
        }
        match &self.drawing {
            Some(Drawing { ticket: None, .. }) => self.present(),
            Some(Drawing { plan, .. }) if plan.vsync <= now => self.move_cursor(shared.scene, now),
            _ => (),
        }
        let is_free = self.drawing.is_none() && self.flipping.is_none();
        let Some(work) = self.wanted.filter(|_| is_free) else { return false };
        let earliest = self.back_off.map_or(now, |(_, end)| end.max(now));
        let plan = *self.plan.get_or_insert_with(|| self.schedule.plan(earliest, work));
        if plan.wake <= now {
            self.latch(plan, shared, now);
        }
        plan.wake <= now
    }

    /// When [`Self::advance`] next has something to do, unless something happens before.
    pub(super) fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        match (&self.flipping, &self.drawing) {
            (Some(Flipping { flip: Flip::Scheduled(vsync), .. }), _) => Some(vsync.time),
            (Some(flipping), _) => Some(flipping.given_up_at()).filter(|&time| time > now),
            _ if !self.is_on() => None,
            (None, Some(drawing)) => self.wanted.and(Some(drawing.plan.vsync)).filter(|&it| it > now),
            (None, None) => self.wanted.map(|_| self.plan.map_or(now, |plan| plan.wake)),
        }
    }

    /// The vsync of the first frame that could still take a change, and when it would be latched.
    pub(super) fn next_frame(&self, now: Timestamp) -> FramePlan {
        let taken = match (&self.drawing, &self.flipping) {
            (Some(Drawing { plan, .. }), _) | (_, Some(Flipping { plan: Some(plan), .. })) => plan.vsync,
            _ => now,
        };
        self.plan.unwrap_or_else(|| self.schedule.plan(taken.max(now), Work::Rendered))
    }

    fn latch(&mut self, plan: FramePlan, shared: &mut Shared<'_>, now: Timestamp) {
        (self.wanted, self.plan, self.has_new_state) = (None, None, false);
        shared.scene.count_latch();
        let (snapshots, view) = (shared.scene.snapshots(), self.view());
        let mut composed = match self.output.compose(snapshots, &view, &mut *self.composer, now) {
            Ok(composed) => composed,
            Err(error) => {
                shared.not_shown.append(&mut self.updates);
                return self.retry_later(&error.to_string(), now);
            }
        };
        let mut updates = std::mem::take(&mut self.latched);
        for update in std::mem::take(&mut self.updates) {
            if update.listener.layer.is_some_and(|layer| !self.shows(layer, snapshots)) {
                shared.not_shown.push(update);
                continue;
            }
            update.listener.observer.latched(now);
            update.listener.observer.frame_due(now);
            updates.push(update);
        }
        for update in updates.iter().filter(|update| shared.scene.is_superseded(update)) {
            update.listener.observer.superseded();
        }

        let ticket = composed.drawing.take().map(|job| shared.renderer.submit(job));
        if ticket.is_none() && updates.is_empty() && composed.frame.repeats(&self.on_screen) {
            self.back_off = None;
            return;
        }
        shared.stats.frames_rendered += u64::from(ticket.is_some());
        let work = if ticket.is_some() { Work::Rendered } else { Work::PlanesOnly };
        self.drawing = Some(Drawing { composed, ticket, plan, work, updates });
        if ticket.is_none() {
            self.present();
        }
    }

    pub(super) fn drawn(&mut self, result: Result<(), RenderError>, now: Timestamp) {
        match (result, &mut self.drawing) {
            (Ok(()), Some(drawing)) => drawing.ticket = None,
            (Ok(()), None) => (),
            (Err(error), _) => {
                self.latched.extend(self.drawing.take().into_iter().flat_map(|it| it.updates));
                self.output.reset();
                self.retry_later(&error.to_string(), now);
            }
        }
    }

    fn present(&mut self) {
        let Some(Drawing { composed, plan, work, updates, .. }) = self.drawing.take() else { return };
        // Not the time at which this round began: a virtual display must not show a frame early.
        let now = Timestamp::now();
        match self.composer.present(&composed.frame, now) {
            Ok(flip) => {
                self.back_off = None;
                self.schedule.frame_submitted(plan, work, now);
                let frame = self.output.presented(composed);
                self.flipping = Some(Flipping { frame, flip, plan: Some(plan), since: now, updates });
            }
            Err(ComposerError::Refused(why)) if composed.uses_planes() => {
                debug!("{} refused a frame with planes: {why}", self.info().name);
                self.output.refused(&composed);
                self.latched = updates;
                (self.wanted, self.plan) = (Some(Work::Rendered), Some(FramePlan { wake: now, ..plan }));
            }
            Err(error) => {
                self.latched = updates;
                self.retry_later(&error.to_string(), now);
            }
        }
    }

    /// Presents the old picture with the cursor in its new place.
    fn move_cursor(&mut self, scene: &Scene, now: Timestamp) {
        let moved = |frame| self.output.with_cursor_moved(frame, scene.snapshots(), self.info());
        let mut still = self.on_screen.clone();
        still.planes.iter_mut().for_each(|content| content.damage = Default::default());
        let place = |frame: &Frame| frame.planes.last().map(|cursor| cursor.destination);
        let Some(frame) = moved(&still).filter(|frame| place(frame) != place(&still)) else { return };
        // Or else the cursor would jump back when the slow frame is done.
        let coming = self.drawing.as_ref().and_then(|drawing| moved(&drawing.composed.frame));
        if let Ok(flip) = self.composer.present(&frame, now) {
            self.flipping = Some(Flipping { frame, flip, plan: None, since: now, updates: Vec::new() });
            if let Some((drawing, coming)) = self.drawing.as_mut().zip(coming) {
                drawing.composed.frame = coming;
            }
        }
    }

    pub(super) fn flip_done(&mut self, presentation: Presentation, stats: &mut Stats) {
        let Some(Flipping { frame, plan, updates, .. }) = self.flipping.take() else { return };
        let Presentation { time, sequence, vsync, hardware_clock } = presentation;
        self.on_screen = frame;
        stats.frames_presented += 1;
        if let Some(plan) = plan {
            stats.frames_missed += u64::from(time > plan.vsync + self.schedule.period() / 2);
            self.schedule.frame_presented(plan, time);
        }
        let refresh = (!self.info().variable_refresh).then(|| self.info().mode.period());
        let display = self.id();
        for Update { listener, .. } in updates {
            let zero_copy = listener.layer.is_some_and(|layer| self.output.scans_out(layer));
            let shown = Shown { display, time, refresh, sequence, vsync, hardware_clock, zero_copy };
            listener.observer.presented(&shown);
        }
    }

    /// The devices are someone else's now, and no flip will be reported.
    pub(super) fn pause(&mut self) {
        self.is_paused = true;
        (self.drawing, self.flipping, self.plan) = (None, None, None);
        self.latched.clear();
    }

    fn power_off(&mut self) {
        if self.wanted.take().is_some() || self.drawing.is_some() {
            if let Err(error) = self.composer.power_off() {
                warn!("cannot switch {} off: {error}", self.info().name);
            }
            self.output.reset();
            (self.drawing, self.plan, self.on_screen) = (None, None, Frame::default());
            self.latched.clear();
        }
    }

    fn retry_later(&mut self, why: &str, now: Timestamp) {
        let pause = self.back_off.map_or_else(
            || {
                warn!("a frame for {} failed: {why}", self.info().name);
                Duration::from_millis(2)
            },
            |(pause, _)| (pause * 2).min(LONGEST_BACK_OFF),
        );
        if pause == LONGEST_BACK_OFF {
            self.latched.clear();
        }
        (self.wanted, self.plan, self.back_off) = (Some(Work::Rendered), None, Some((pause, now + pause)));
    }
}
