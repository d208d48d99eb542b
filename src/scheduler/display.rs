//! When one display's next frame starts, and which vsync it is for.

use std::time::Duration;

use super::estimate::Estimate;
use super::modulator::{Modulator, Offset};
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

/// What it takes to make a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
}

/// Starts each of a display's frames as late as its measured cost allows.
#[derive(Debug)]
pub struct DisplaySchedule {
    vsync: VsyncModel,
    variable_refresh: bool,
    stated_lead: Duration,
    /// What the display has turned out to need beyond `stated_lead`.
    added_lead: Duration,
    planes_cost: Estimate,
    rendered_cost: Estimate,
    modulator: Modulator,
    last_finished: Timestamp,
    last_presented: Option<Timestamp>,
}

impl DisplaySchedule {
    /// `present_lead` is how long before a vsync the display must have the frame. With
    /// `variable_refresh`, `period` is the shortest time between two frames.
    pub fn new(period: Duration, present_lead: Duration, variable_refresh: bool) -> Self {
        Self {
            vsync: VsyncModel::new(period),
            variable_refresh,
            stated_lead: present_lead,
            added_lead: Duration::ZERO,
            planes_cost: Estimate::default(),
            rendered_cost: Estimate::default(),
            modulator: Modulator::default(),
            last_finished: Timestamp::default(),
            last_presented: None,
        }
    }

    pub fn period(&self) -> Duration {
        self.vsync.period()
    }

    /// The next frame that can still be made.
    ///
    /// A vsync whose ideal wake-up has passed is still tried for if a lucky frame would make it.
    pub fn plan(&self, now: Timestamp, work: Work) -> FramePlan {
        let vsync = self.first_free_vsync(now, now + self.cost(work).low() + self.lead());
        let budget = self.budget(work);
        // A frame that may take a whole period gains nothing by waiting, and may be done sooner.
        let can_wait =
            budget < self.period() && (self.variable_refresh || self.vsync.knows_phase(now));
        FramePlan { wake: if can_wait { now.max(vsync - budget) } else { now }, vsync }
    }

    /// The frame of `plan` has been drawn and handed to the composer.
    pub fn frame_submitted(&mut self, plan: FramePlan, work: Work, finished: Timestamp) {
        let cost = match work {
            Work::PlanesOnly => &mut self.planes_cost,
            Work::Rendered => &mut self.rendered_cost,
        };
        cost.record((finished - plan.wake).min(Duration::from_secs(1)));
        self.modulator.frame_submitted(work);
        self.last_finished = finished;
    }

    /// The frame of `plan` reached the screen at `time`.
    pub fn frame_presented(&mut self, plan: FramePlan, time: Timestamp) {
        self.last_presented = Some(time);
        if self.variable_refresh {
            return;
        }
        let period = self.period();
        if time < plan.vsync + period / 2 {
            self.added_lead -= self.added_lead / LEAD_DECAY;
        } else if self.vsync.knows_phase(plan.wake) {
            if self.last_finished + self.lead() <= plan.vsync {
                self.added_lead = (self.added_lead * 3 / 2 + LEAD_STEP).min(period * 3 / 4);
            }
            self.modulator.hurry();
        }
        self.vsync.add_sample(time);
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
