//! The life of a display's frame: wanted, planned, latched, drawn, presented. `flips` has the rest.
//!
//! One frame is under way at a time. While a slow draw is, the cursor plane moves on without it.

use std::time::Duration;

use tracing::{debug, warn};

use super::TellTime;
use super::display::Display;
use super::flips::FrameHistory;
use super::probe::Stages;
use super::readers::Readers;
use crate::composer::{ComposerError, Frame};
use crate::composition::Composed;
use crate::layers::{Scene, Update};
use crate::render::{RenderError, RenderThread, Ticket};
use crate::scheduler::{FramePlan, Submitted, Work};
use crate::time::Timestamp;
use crate::transaction::DisplayFlags;

/// A frame that expects nothing more is latched at once if its time is within this part of a period.
/// That saves a wake-up, and the risk of a late one.
const EARLY_LATCH: u32 = 4;
const SHORTEST_BACK_OFF: Duration = Duration::from_millis(2);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(1);

/// A frame that has been latched, but not handed to the composer.
pub struct Drawing {
    composed: Composed,
    /// None once the engine is done, or if it had nothing to do.
    pub ticket: Option<Ticket>,
    plan: FramePlan,
    work: Work,
    started: Timestamp,
    pub history: FrameHistory,
}

/// What a display's frames need of the whole.
pub struct Shared<'a> {
    pub scene: &'a mut Scene,
    pub renderer: &'a mut RenderThread,
    pub clock: &'a TellTime,
    pub readers: &'a Readers,
    /// Takes the updates that turn out not to show on this display.
    pub not_shown: &'a mut Vec<Update>,
}

impl Display {
    /// Does what is due, and tells whether that was a latch.
    pub(super) fn advance(&mut self, shared: &mut Shared<'_>, now: Timestamp) -> bool {
        let has_latched = self.advance_frame(shared, now);
        self.review_rate(shared.scene, now);
        match &self.stepping {
            _ if !self.readers.is_empty() => (),
            None => self.callbacks.call_due(&self.schedule, now),
            Some(it) if it.may_latch() || self.drawing.is_some() || self.flipping.is_some() => (),
            Some(_) => self.callbacks.call_all(&self.schedule, now),
        }
        has_latched
    }

    /// When [`Self::advance`] next has something to do, unless something happens before.
    pub(super) fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        if self.readers.has_finished_ones() {
            return Some(now);
        }
        if self.stepping.is_some() {
            return self.refresh.deadline();
        }
        let calls = self.callbacks.deadline(&self.schedule).filter(|_| self.readers.is_empty());
        [self.frame_deadline(now), calls, self.refresh.deadline()].into_iter().flatten().min()
    }

    fn advance_frame(&mut self, shared: &mut Shared<'_>, now: Timestamp) -> bool {
        self.callbacks.weigh_news();
        self.advance_flip(now);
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
            Some(Drawing { ticket: None, .. }) => self.present(shared.clock),
            Some(Drawing { plan, .. }) if plan.vsync <= now => self.move_cursor(shared.scene, now),
            _ => (),
        }
        let is_free = self.drawing.is_none() && self.flipping.is_none();
        let Some(work) = self.wanted.filter(|_| is_free) else { return false };
        let mut earliest = self.back_off.map_or(now, |(_, end)| end.max(now));
        if self.info().variable_refresh && !self.has_content {
            earliest = self.cursor_pace.earliest(earliest);
        }
        match &self.stepping {
            Some(stepping) if !stepping.may_latch() => return false,
            Some(_) => {
                self.plan = Some(FramePlan { wake: earliest, ..self.schedule.plan(now, work) })
            }
            None => (),
        }
        let mut plan = *self.plan.get_or_insert_with(|| self.schedule.plan(earliest, work));
        let is_near = earliest <= now && plan.wake <= now + self.schedule.period() / EARLY_LATCH;
        if is_near && self.callbacks.expects_nothing_more() {
            plan.wake = plan.wake.min(now);
        }
        if plan.wake <= now {
            self.latch(plan, shared, now);
        }
        plan.wake <= now
    }

    fn frame_deadline(&self, now: Timestamp) -> Option<Timestamp> {
        match (&self.flipping, &self.drawing) {
            (Some(flipping), _) => Some(flipping.deadline()),
            _ if !self.is_on() => None,
            (None, Some(drawing)) => {
                self.wanted.and(Some(drawing.plan.vsync)).filter(|&it| it > now)
            }
            (None, None) => self.wanted.map(|_| self.plan.map_or(now, |plan| plan.wake)),
        }
    }

    fn latch(&mut self, plan: FramePlan, shared: &mut Shared<'_>, now: Timestamp) {
        (self.wanted, self.plan, self.has_new_state) = (None, None, false);
        let has_content = std::mem::take(&mut self.has_content);
        shared.scene.count_latch();
        self.readers.clone_from(shared.readers);
        let (snapshots, view) = (shared.scene.snapshots(), self.view());
        let mut composed = match self.output.compose(snapshots, &view, &mut *self.composer, now) {
            Ok(composed) => composed,
            Err(error) => {
                shared.not_shown.append(&mut self.updates);
                return self.retry_later(&error.to_string(), now);
            }
        };
        let stages = Stages { validated: (shared.clock)(), drawn: None };
        let has_new_rate = self.switch_rate();
        let arrivals = self.callbacks.frame_latched(plan.vsync, &self.schedule, now);
        let mut updates = std::mem::take(&mut self.latched);
        for update in std::mem::take(&mut self.updates) {
            if update.listener.layer.is_some_and(|layer| !self.shows(layer, snapshots)) {
                shared.not_shown.push(update);
                continue;
            }
            update.listener.observer.latched(now);
            self.callbacks.hold(&update.listener.observer, now);
            updates.push(update);
        }
        for update in updates.iter().filter(|update| shared.scene.is_superseded(update)) {
            update.listener.observer.superseded();
        }

        let mut job = composed.drawing.take();
        self.stepping.iter_mut().for_each(|stepping| stepping.latched(&updates));
        let is_needed = job.is_some()
            || has_new_rate
            || !updates.is_empty()
            || !composed.frame.repeats(&self.on_screen);
        self.refresh.frame_latched(is_needed && has_content, now);
        if !is_needed {
            self.back_off = None;
            return;
        }
        self.cursor_pace.frame_started(now, has_content);
        let work = if job.is_some() { Work::Rendered } else { Work::PlanesOnly };
        let in_place = shared.renderer.try_in_place(&mut job);
        let ticket = job.map(|job| shared.renderer.submit(job));
        let history = FrameHistory { submitted: None, stages, arrivals, updates };
        self.drawing = Some(Drawing { composed, ticket, plan, work, started: now, history });
        if let Some(result) = in_place {
            self.drawn(result, (shared.clock)());
        }
        if ticket.is_none() {
            self.present(shared.clock);
        }
        self.probes.tell(|probe| probe.latched(self, shared.scene, now));
    }

    pub(super) fn drawn(&mut self, result: Result<(), RenderError>, now: Timestamp) {
        let Some(drawing) = &mut self.drawing else { return };
        (drawing.ticket, drawing.history.stages.drawn) = (None, Some(now));
        if let Err(error) = result {
            self.latched.append(&mut drawing.history.updates);
            self.drawing = None;
            self.output.reset();
            self.retry_later(&error.to_string(), now);
        }
    }

    fn present(&mut self, clock: &TellTime) {
        let Some(Drawing { composed, plan, work, started, history, .. }) = self.drawing.take()
        else {
            return;
        };
        // Not the time at which this round began: a virtual display must not show a frame early.
        let now = clock();
        match self.composer.present(&composed.frame, now) {
            Ok(flip) => {
                self.back_off = None;
                let submitted = Submitted { plan, work, started, finished: clock() };
                self.schedule.frame_submitted(submitted);
                let frame = self.output.presented(composed);
                self.start_flip(
                    frame,
                    flip,
                    FrameHistory { submitted: Some(submitted), ..history },
                    now,
                );
            }
            Err(ComposerError::Refused(why)) if composed.uses_planes() => {
                debug!("{} refused a frame with planes: {why}", self.info().name);
                self.output.refused(&composed);
                self.latched = history.updates;
                (self.wanted, self.plan) =
                    (Some(Work::Rendered), Some(FramePlan { wake: now, ..plan }));
            }
            Err(error) => {
                if matches!(error, ComposerError::Refused(_)) {
                    // Its target may have been too much only since another display was lit.
                    self.output.reset();
                }
                self.latched = history.updates;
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
        let Some(frame) = moved(&still).filter(|frame| place(frame) != place(&still)) else {
            return;
        };
        // Or else the cursor would jump back when the slow frame is done.
        let coming = self.drawing.as_ref().and_then(|drawing| moved(&drawing.composed.frame));
        if let Ok(flip) = self.composer.present(&frame, now) {
            self.start_flip(frame, flip, FrameHistory::default(), now);
            if let Some((drawing, coming)) = self.drawing.as_mut().zip(coming) {
                drawing.composed.frame = coming;
            }
        }
    }

    /// The devices are someone else's now, and no flip will be reported.
    pub(super) fn pause(&mut self) {
        self.is_paused = true;
        (self.drawing, self.flipping, self.plan) = (None, None, None);
        // The session may be locked by the time that it returns, and a moving cursor repeats this.
        self.on_screen = Frame::default();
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
        let doubled = |(pause, _): (Duration, _)| (pause * 2).min(LONGEST_BACK_OFF);
        let pause = self.back_off.map_or(SHORTEST_BACK_OFF, doubled);
        // Not at once: on a VT switch the card is gone a moment before we are told.
        if pause == SHORTEST_BACK_OFF * 64 {
            warn!("the frames for {} fail: {why}", self.info().name);
        }
        if pause == LONGEST_BACK_OFF {
            self.latched.clear();
        }
        (self.wanted, self.plan, self.back_off) =
            (Some(Work::Rendered), None, Some((pause, now + pause)));
    }
}
