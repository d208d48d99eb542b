//! The life of a display's frame: wanted, planned, latched, drawn, presented, on screen.
//!
//! One frame is under way at a time. While a slow draw is, the cursor plane moves on without it.

use std::time::Duration;

use tracing::{debug, warn};

use super::TellTime;
use super::callbacks::Arrival;
use super::display::Display;
use super::probe::{FrameReport, Stages};
use super::readers::Readers;
use crate::composer::{ComposerError, Flip, Frame, Presentation};
use crate::composition::Composed;
use crate::layers::{Scene, Shown, Update};
use crate::render::{RenderError, RenderThread, Ticket};
use crate::scheduler::{FramePlan, FrameRecord, Submitted, Work};
use crate::time::Timestamp;
use crate::transaction::DisplayFlags;

/// A display that takes longer than this over a flip counts as off until it answers.
const PATIENCE: Duration = Duration::from_secs(1);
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
    stages: Stages,
    arrivals: Vec<Arrival>,
    pub updates: Vec<Update>,
}

/// A frame that the composer has, but that is not on screen yet.
pub struct Flipping {
    frame: Frame,
    flip: Flip,
    /// None if it only moves the cursor.
    submitted: Option<Submitted>,
    stages: Stages,
    arrivals: Vec<Arrival>,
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
        if let Some(Flipping { flip: Flip::Scheduled(vsync), .. }) = self.flipping
            && vsync.time <= now
        {
            self.flip_done(vsync, now);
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
        let plan = *self.plan.get_or_insert_with(|| self.schedule.plan(earliest, work));
        if plan.wake <= now {
            self.latch(plan, shared, now);
        }
        plan.wake <= now
    }

    fn frame_deadline(&self, now: Timestamp) -> Option<Timestamp> {
        match (&self.flipping, &self.drawing) {
            (Some(Flipping { flip: Flip::Scheduled(vsync), .. }), _) => Some(vsync.time),
            (Some(flipping), _) => Some(flipping.given_up_at()).filter(|&time| time > now),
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

        let ticket = composed.drawing.take().map(|job| shared.renderer.submit(job));
        self.stepping.iter_mut().for_each(|stepping| stepping.latched(&updates));
        let is_needed = ticket.is_some()
            || has_new_rate
            || !updates.is_empty()
            || !composed.frame.repeats(&self.on_screen);
        self.refresh.frame_latched(is_needed && has_content, now);
        if !is_needed {
            self.back_off = None;
            return;
        }
        self.cursor_pace.frame_started(now, has_content);
        let work = if ticket.is_some() { Work::Rendered } else { Work::PlanesOnly };
        self.drawing =
            Some(Drawing { composed, ticket, plan, work, started: now, stages, arrivals, updates });
        if ticket.is_none() {
            self.present(shared.clock);
        }
        self.probes.tell(|probe| probe.latched(self, shared.scene, now));
    }

    pub(super) fn drawn(&mut self, result: Result<(), RenderError>, now: Timestamp) {
        match (result, &mut self.drawing) {
            (Ok(()), Some(drawing)) => (drawing.ticket, drawing.stages.drawn) = (None, Some(now)),
            (Ok(()), None) => (),
            (Err(error), _) => {
                self.latched.extend(self.drawing.take().into_iter().flat_map(|it| it.updates));
                self.output.reset();
                self.retry_later(&error.to_string(), now);
            }
        }
    }

    fn present(&mut self, clock: &TellTime) {
        let Some(Drawing { composed, plan, work, started, stages, arrivals, updates, .. }) =
            self.drawing.take()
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
                self.flipping = Some(Flipping {
                    frame,
                    flip,
                    submitted: Some(submitted),
                    stages,
                    arrivals,
                    since: now,
                    updates,
                });
            }
            Err(ComposerError::Refused(why)) if composed.uses_planes() => {
                debug!("{} refused a frame with planes: {why}", self.info().name);
                self.output.refused(&composed);
                self.latched = updates;
                (self.wanted, self.plan) =
                    (Some(Work::Rendered), Some(FramePlan { wake: now, ..plan }));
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
        let Some(frame) = moved(&still).filter(|frame| place(frame) != place(&still)) else {
            return;
        };
        // Or else the cursor would jump back when the slow frame is done.
        let coming = self.drawing.as_ref().and_then(|drawing| moved(&drawing.composed.frame));
        if let Ok(flip) = self.composer.present(&frame, now) {
            let (submitted, stages, arrivals, updates) = Default::default();
            self.flipping =
                Some(Flipping { frame, flip, submitted, stages, arrivals, since: now, updates });
            if let Some((drawing, coming)) = self.drawing.as_mut().zip(coming) {
                drawing.composed.frame = coming;
            }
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
        let Flipping { frame, submitted, stages, arrivals, updates, .. } = flipping;
        let Presentation { time, sequence, vsync, hardware_clock } = presentation;
        self.on_screen = frame;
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
