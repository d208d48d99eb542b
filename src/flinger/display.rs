//! One display: what it is set to, and whether it needs a frame. `frames` takes it from there.

use std::time::Duration;

use super::callbacks::Callbacks;
use super::flips::Flipping;
use super::frames::Drawing;
use super::probe::Probes;
use super::readers::Readers;
use super::refresh::Refresh;
use super::stepping::Stepping;
use crate::composer::{Composer, DisplayId, DisplayInfo, Frame, PlaneKind};
use crate::composition::{Listed, Output, View};
use crate::config::{Allowance, SchedulerConfig};
use crate::layers::{DisplayState, LayerId, Mark, Snapshots, Update};
use crate::scheduler::{CursorPace, DisplaySchedule, FramePlan, FrameTimeline, Work};
use crate::time::Timestamp;
use crate::transaction::DisplayFlags;

const BRIEF_BACK_OFF: Duration = Duration::from_millis(50);

pub struct Display {
    // Before the frames, so that the planes are off by the time their buffers are let go.
    pub(super) composer: Box<dyn Composer>,
    pub(super) state: DisplayState,
    pub(super) output: Output,
    pub(super) schedule: DisplaySchedule,
    pub(super) callbacks: Callbacks,
    /// Those that its callbacks wait for.
    pub(super) readers: Readers,
    pub(super) refresh: Refresh,
    pub(super) cursor_pace: CursorPace,
    pub(super) timeline: FrameTimeline,
    /// None under the real clock.
    pub(super) stepping: Option<Stepping>,
    pub(super) probes: Probes,
    /// Whether `state` has changed since the last latch.
    pub(super) has_new_state: bool,
    has_cursor: bool,
    /// How far it has looked for changes.
    noticed: Mark,

    /// Whether there is reason for a frame, and how much work it promises to be.
    pub(super) wanted: Option<Work>,
    /// Whether more than the cursor has changed for that frame.
    pub(super) has_content: bool,
    /// When that frame is to be.
    pub(super) plan: Option<FramePlan>,
    /// Those that wait for it.
    pub(super) updates: Vec<Update>,
    /// Those that a frame took that then failed.
    pub(super) latched: Vec<Update>,
    pub(super) drawing: Option<Drawing>,
    pub(super) flipping: Option<Flipping>,
    pub(super) on_screen: Frame,
    /// After a failure: the pause that was imposed, and when it ends.
    pub(super) back_off: Option<(Duration, Timestamp)>,
    pub(super) is_paused: bool,
    /// Whether it flips without ever saying so.
    pub(super) is_silent: bool,
}

impl Display {
    pub(super) fn new(
        composer: Box<dyn Composer>,
        allowance: Allowance,
        has_cursor: bool,
        config: SchedulerConfig,
    ) -> Self {
        Self {
            schedule: schedule_for(composer.info()),
            callbacks: Callbacks::new(config.pace_clients),
            refresh: Refresh::new(config, composer.info().mode),
            cursor_pace: CursorPace::default(),
            timeline: FrameTimeline::default(),
            stepping: None,
            probes: Probes::default(),
            readers: Readers::default(),
            composer,
            state: DisplayState::default(),
            output: Output::new(allowance),
            has_new_state: false,
            has_cursor,
            noticed: Mark::default(),
            wanted: Some(Work::Rendered),
            has_content: true,
            plan: None,
            updates: Vec::new(),
            latched: Vec::new(),
            drawing: None,
            flipping: None,
            on_screen: Frame::default(),
            back_off: None,
            is_paused: false,
            is_silent: false,
        }
    }

    pub fn id(&self) -> DisplayId {
        self.info().id
    }

    pub fn info(&self) -> &DisplayInfo {
        self.composer.info()
    }

    pub fn composer(&self) -> &dyn Composer {
        &*self.composer
    }

    pub fn state(&self) -> &DisplayState {
        &self.state
    }

    /// What its panel shows.
    pub fn view(&self) -> View {
        let (is_secure, has_cursor) = (self.info().secure, self.has_cursor);
        View { is_secure, has_cursor, is_capture: false, ..self.capture_view() }
    }

    /// What a screenshot of it shows.
    pub fn capture_view(&self) -> View {
        View::capturing(&self.state, self.info().mode.size)
    }

    /// What is being scanned out.
    pub fn on_screen(&self) -> &Frame {
        &self.on_screen
    }

    /// The layers of its last frame, bottom to top.
    pub fn layers(&self) -> impl Iterator<Item = Listed> {
        self.output.listing()
    }

    /// How its last frame was composed.
    pub fn output(&self) -> &Output {
        &self.output
    }

    pub fn timeline(&self) -> &FrameTimeline {
        &self.timeline
    }

    pub fn is_on(&self) -> bool {
        !self.is_paused && !self.state.flags.contains(DisplayFlags::OFF)
    }

    /// Whether an update that it is given can expect a frame soon.
    pub(super) fn is_running(&self, now: Timestamp) -> bool {
        self.is_on() && self.flipping.as_ref().is_none_or(|flip| !flip.is_given_up(now))
    }

    /// Whether it is running, and its frames have not been failing for more than a moment.
    pub(super) fn is_working(&self, now: Timestamp) -> bool {
        self.is_running(now) && self.back_off.is_none_or(|(pause, _)| pause < BRIEF_BACK_OFF)
    }

    pub(super) fn want(&mut self, work: Work) {
        self.callbacks.note_news();
        if self.wanted != Some(Work::Rendered) && self.wanted != Some(work) {
            (self.wanted, self.plan) = (Some(work), None);
        }
    }

    fn want_for_content(&mut self, work: Work) {
        self.want(work);
        if !std::mem::replace(&mut self.has_content, true) && self.info().variable_refresh {
            self.plan = None;
        }
    }

    fn want_for_cursor(&mut self) {
        let plane = self.info().planes.last().filter(|plane| plane.kind == PlaneKind::Cursor);
        let top = self.on_screen.planes.last();
        let is_on_plane = plane.zip(top).is_some_and(|(plane, top)| top.plane == plane.id);
        self.want(if is_on_plane { Work::PlanesOnly } else { Work::Rendered });
    }

    pub(super) fn change_state(&mut self, state: DisplayState, now: Timestamp) {
        let was_off = self.state.flags.contains(DisplayFlags::OFF);
        self.state.merge(state);
        self.has_new_state = true;
        self.want_for_content(Work::Rendered);
        if was_off && self.is_on() {
            self.retime();
            self.refresh.powered_on(now);
        }
    }

    /// Wants a frame if the snapshots have changed in a way that may show here.
    pub(super) fn notice(&mut self, snapshots: &Snapshots, is_cursor_only: bool) {
        let noticed = std::mem::replace(&mut self.noticed, snapshots.mark());
        let work = snapshots.updates_since(noticed).map_or(Some(Work::Rendered), |updated| {
            let work =
                |index| if self.output.draws(index) { Work::Rendered } else { Work::PlanesOnly };
            updated.filter(|&index| self.output.shows(index)).map(work).max()
        });
        match work {
            Some(_) if is_cursor_only => self.want_for_cursor(),
            Some(work) => self.want_for_content(work),
            None => (),
        }
    }

    pub(super) fn add_update(&mut self, update: Update, snapshots: &Snapshots) {
        match update.subject {
            Some(layer) if is_cursor(layer, snapshots) => self.want_for_cursor(),
            // A commit without damage is paced like those around it, which mostly have some.
            Some(layer) if self.output.scans_out(layer) => self.want_for_content(Work::PlanesOnly),
            _ => self.want_for_content(Work::Rendered),
        }
        self.updates.push(update);
    }

    /// How much of `layer` lies within the display, in units of its stack.
    pub(super) fn share_of(&self, layer: LayerId, snapshots: &Snapshots) -> f64 {
        let view = self.view();
        let share = |&index: &usize| {
            let appearance = &snapshots.at(index).appearance;
            let overlap = appearance.stack_bounds().intersection(&view.projection.source);
            overlap.filter(|_| appearance.stack == view.stack).map_or(0.0, |it| it.area())
        };
        snapshots.indices_of(layer).iter().map(share).sum()
    }

    /// Whether the last frame showed any of `layer` or its descendants, which may be what covers it.
    pub(super) fn shows(&self, layer: LayerId, snapshots: &Snapshots) -> bool {
        let mut family = snapshots.indices_of(layer).iter().flat_map(|&it| snapshots.subtree(it));
        family.any(|index| self.output.shows(index))
    }

    /// Whether what it knows of the snapshots is behind, so that [`Self::shows`] cannot be trusted.
    pub(super) fn is_behind(&self, snapshots: &Snapshots) -> bool {
        self.has_new_state || !self.output.has_geometry_of(snapshots)
    }

    /// Starts over, because the display is no longer what it was or its picture is lost.
    pub(super) fn restart(&mut self) {
        let old_mode = self.info().mode;
        self.composer.refresh_info();
        self.refresh.restart(Some(self.info().mode).filter(|&mode| mode != old_mode));
        self.schedule = schedule_for(self.info());
        self.redraw_all();
    }

    /// Makes the next frame from nothing, and at once.
    pub(super) fn redraw_all(&mut self) {
        self.output.reset();
        if let Some(drawing) = self.drawing.take() {
            self.latched.extend(drawing.history.updates);
        }
        (self.wanted, self.plan, self.back_off) = (Some(Work::Rendered), None, None);
    }

    pub(super) fn retime(&mut self) {
        let info = self.composer.info();
        self.schedule.retime(info.mode.period(), info.present_lead);
    }
}

pub(super) fn is_cursor(layer: LayerId, snapshots: &Snapshots) -> bool {
    snapshots
        .indices_of(layer)
        .first()
        .is_some_and(|&index| snapshots.at(index).appearance.is_cursor)
}

fn schedule_for(info: &DisplayInfo) -> DisplaySchedule {
    DisplaySchedule::new(info.mode.period(), info.present_lead, info.variable_refresh)
}
