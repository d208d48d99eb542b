//! When one display's next frame starts, and which vsync it is for.

use std::time::Duration;

use super::estimate::Estimate;
use super::modulator::{Modulator, Offset};
use super::timeline::{Jank, Submitted};
use super::vsync::VsyncModel;
use crate::time::Timestamp;

/// Added to the measured cost, for what the measurements have not yet seen.
const MARGIN: Duration = Duration::from_micros(750);
/// Until this many frames of a kind have been measured, they start early.
const FRAMES_TO_TRUST: usize = 3;
/// The least that is added to the lead when the display drops a frame that came in time.
const LEAD_STEP: Duration = Duration::from_micros(500);
/// The added lead loses this share with each frame that is shown in time.
const LEAD_DECAY: u32 = 256;
/// A frame that is presented this close to a predicted vsync was presented at it.
const ON_THE_GRID: Duration = Duration::from_millis(2);
/// For this long after a frame was planned for the renderer, clients are to be ready for another.
const RENDERING_MEMORY: Duration = Duration::from_secs(2);
const INSTANT: Duration = Duration::from_nanos(1);

/// What it takes to make a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Work {
    /// Only handing buffers to the display's planes.
    PlanesOnly,
    /// Drawing with the RenderEngine too.
    Rendered,
}

/// The times of a frame to come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FramePlan {
    /// When to latch and start composing.
    pub wake: Timestamp,
    /// When it should be presented.
    pub vsync: Timestamp,
    /// When it should have started. If that is before `wake`, the frame is only a try.
    pub ideal_wake: Timestamp,
}

/// Starts each of a display's frames as late as its measured cost allows.
#[derive(Debug)]
pub struct DisplaySchedule {
    vsync: VsyncModel,
    /// Whether the model runs free, because the display tells no vsyncs.
    is_software: bool,
    variable_refresh: bool,
    stated_lead: Duration,
    /// What the display has turned out to need beyond `stated_lead`.
    added_lead: Duration,
    planes_cost: Estimate,
    rendered_cost: Estimate,
    pub modulator: Modulator,
    rendering_expected_until: Timestamp,
    last_presented: Option<Timestamp>,
}

impl DisplaySchedule {
    /// `present_lead` is how long before a vsync the display must have the frame. With
    /// `variable_refresh`, `period` is the shortest time between two frames.
    pub fn new(period: Duration, present_lead: Duration, variable_refresh: bool) -> Self {
        Self {
            vsync: VsyncModel::new(period),
            is_software: false,
            variable_refresh,
            stated_lead: present_lead,
            added_lead: Duration::ZERO,
            planes_cost: Estimate::default(),
            rendered_cost: Estimate::default(),
            modulator: Modulator::default(),
            rendering_expected_until: Timestamp::default(),
            last_presented: None,
        }
    }

    pub fn period(&self) -> Duration {
        self.vsync.period()
    }

    /// The display has a new rate or has been off, so that its vsyncs must be found anew.
    pub fn retime(&mut self, period: Duration, present_lead: Duration) {
        (self.vsync, self.stated_lead) = (VsyncModel::new(period), present_lead);
        self.added_lead = self.added_lead.min(period / 2);
        self.modulator.hurry();
    }

    /// The next frame that can still be made.
    ///
    /// A vsync whose ideal wake-up has passed is still tried for if a lucky frame would make it.
    pub fn plan(&mut self, now: Timestamp, work: Work) -> FramePlan {
        if work == Work::Rendered {
            self.rendering_expected_until = now + RENDERING_MEMORY;
        }
        let vsync = self.first_free_vsync(now, now + self.cost(work).low() + self.lead());
        let budget = self.budget(work);
        // A frame that may take a whole period gains nothing by waiting, and may be done sooner.
        let can_wait =
            budget < self.period() && (self.variable_refresh || self.vsync.knows_phase(now));
        let ideal_wake = if can_wait { vsync - budget } else { now };
        FramePlan { wake: now.max(ideal_wake), vsync, ideal_wake }
    }

    /// By when an update must be ready to be sure of a place in the frame for `vsync`.
    pub fn latch_for(&self, vsync: Timestamp) -> Timestamp {
        vsync - self.budget(self.work_for(vsync)).min(self.period())
    }

    /// How long after [`Self::latch_for`] an update may come, and still be tried for `vsync`.
    pub fn grace_for(&self, vsync: Timestamp) -> Duration {
        let work = self.work_for(vsync);
        let is_calm = self.modulator.offset() != Offset::Early && self.budget(work) < self.period();
        if is_calm { self.cost(work).reserve() } else { Duration::ZERO }
    }

    fn work_for(&self, vsync: Timestamp) -> Work {
        if vsync < self.rendering_expected_until { Work::Rendered } else { Work::PlanesOnly }
    }

    /// Nothing that is applied at `now` is presented before this.
    pub fn earliest_present(&self, now: Timestamp) -> Timestamp {
        if self.vsync.knows_phase(now) { self.vsync.next_after(now) } else { now }
    }

    /// When [`Self::earliest_present`] will have reached `desired`, which it has not at `now`.
    pub fn release_time(&self, desired: Timestamp, now: Timestamp) -> Timestamp {
        let vsync_before = self.vsync.next_after(desired - INSTANT) - self.period();
        if self.vsync.knows_phase(now) && vsync_before > now { vsync_before } else { desired }
    }

    /// The vsync to count for a frame that the display took at `time` without waiting for one.
    pub fn software_vsync(&self, time: Timestamp) -> Timestamp {
        self.first_free_vsync(time, time - INSTANT).max(time)
    }

    pub fn frame_submitted(&mut self, frame: Submitted) {
        let cost = match frame.work {
            Work::PlanesOnly => &mut self.planes_cost,
            Work::Rendered => &mut self.rendered_cost,
        };
        cost.record((frame.finished - frame.plan.wake).min(Duration::from_secs(1)));
        self.modulator.frame_submitted(frame.work, frame.finished);
    }

    /// The frame reached the screen at `time`. Tells why that was late, if it was.
    pub fn frame_presented(
        &mut self,
        frame: Submitted,
        time: Timestamp,
        is_software: bool,
    ) -> Option<Jank> {
        self.last_presented = Some(time);
        if self.variable_refresh {
            return None;
        }
        if std::mem::replace(&mut self.is_software, is_software) != is_software {
            self.vsync.forget_phase();
        }
        let period = self.period();
        let is_late = time >= frame.plan.vsync + period / 2;
        let was_predicted = self.vsync.knows_phase(frame.plan.wake);
        let jank = (is_late && was_predicted).then(|| self.blame(frame, time));
        match jank {
            None => self.added_lead -= self.added_lead / LEAD_DECAY,
            // A try costs nothing when it fails, so nothing needs to change.
            Some(Jank::LateCommit) => (),
            Some(Jank::Display) => {
                self.added_lead = (self.added_lead * 3 / 2 + LEAD_STEP).min(period * 3 / 4);
                self.modulator.hurry();
            }
            Some(_) => self.modulator.hurry(),
        }
        self.vsync.add_sample(time);
        jank
    }

    fn blame(&self, frame: Submitted, presented: Timestamp) -> Jank {
        let Submitted { plan, work, started, finished } = frame;
        let deadline = plan.vsync - self.lead();
        let was_rushed = plan.ideal_wake < plan.wake && finished + MARGIN > deadline;
        if self.vsync.next_after(presented - ON_THE_GRID) > presented + ON_THE_GRID {
            Jank::Prediction
        } else if was_rushed && plan.ideal_wake + (finished - plan.wake) <= deadline {
            Jank::LateCommit
        } else if finished <= deadline {
            Jank::Display
        } else if plan.wake + (finished - started) <= deadline {
            Jank::LateWakeup
        } else if work == Work::Rendered {
            Jank::Renderer
        } else {
            Jank::Compositor
        }
    }

    /// The first vsync after `earliest` at which no frame has been presented.
    fn first_free_vsync(&self, now: Timestamp, earliest: Timestamp) -> Timestamp {
        let period = self.period();
        // A time from far in the future is nonsense, and must not stop the display until then.
        let last = self.last_presented.filter(|&last| last < now + period * 2);
        let after_last = |gap| last.map_or(earliest, |last| earliest.max(last + gap));
        if self.variable_refresh {
            after_last(period)
        } else {
            self.vsync.next_after(after_last(period / 2))
        }
    }

    /// How long before its vsync a frame should start.
    fn budget(&self, work: Work) -> Duration {
        let offset = self.modulator.offset();
        let mut cost = self.cost(work).high();
        if offset != Offset::Late {
            cost = cost.max(self.rendered_cost.high());
        }
        if offset == Offset::Early || self.cost(work).sample_count() < FRAMES_TO_TRUST {
            cost = cost.max(self.period() / 2);
        }
        cost + MARGIN + self.lead()
    }

    fn lead(&self) -> Duration {
        self.stated_lead + self.added_lead
    }

    fn cost(&self, work: Work) -> &Estimate {
        match work {
            Work::PlanesOnly => &self.planes_cost,
            Work::Rendered => &self.rendered_cost,
        }
    }
}
