//! The frame: commit, latch, composite, report.
//!
//! The [`Flinger`] sets no timer and waits for nothing. Its owner calls [`Flinger::run`] after every
//! event, and again at [`Flinger::deadline`].

mod callbacks;
mod display;
mod fences;
mod flips;
mod frames;
mod probe;
mod readers;
mod recovery;
mod refresh;
mod stepping;
#[cfg(test)]
mod tests;
mod unseen;
mod virtual_display;

use std::io;
use std::os::fd::OwnedFd;
use std::rc::{Rc, Weak};
use std::time::Duration;

use rustc_hash::FxHashMap;

pub use callbacks::Arrival;
pub use display::Display;
pub use probe::{FrameReport, Probe, Stages};
pub use readers::Reading;
pub use stepping::Step;

use self::display::is_cursor;
use self::fences::FenceWatch;
use self::frames::Shared;
use self::probe::Probes;
use self::readers::Readers;
use self::recovery::EngineHealth;
use self::stepping::Stepping;
use self::unseen::Unseen;
use self::virtual_display::VirtualDisplay;
use crate::buffer::Buffer;
use crate::clock::Clock;
use crate::composer::{Composer, ComposerError, DisplayId, Mode, Presentation};
use crate::composition::{Canvas, View};
use crate::config::{Allowance, SchedulerConfig};
use crate::layers::{LayerId, Listener, Observer, Scene, Snapshots, Transaction, Update, Wait};
use crate::render::{Capabilities, Drawn, Job, RenderError, RenderThread, Ticket};
use crate::scheduler::FrameStats;
use crate::time::Timestamp;
use crate::transaction::EarlyWakeup;

/// How often to look at what cannot wake the loop by itself.
const POLL_INTERVAL: Duration = Duration::from_millis(8);

/// A transaction that waits for a time is looked at again after this long at the latest.
const LONGEST_SLEEP: Duration = Duration::from_secs(3600);

/// Tells the time in the middle of a round, when work has been done since the round's `now`.
type TellTime = Box<dyn Fn() -> Timestamp>;

type Completion = Box<dyn FnOnce(Result<(), RenderError>)>;

pub struct Flinger {
    /// In the order in which they came.
    displays: Vec<Display>,
    /// How many of them made frames when last counted.
    working_displays: usize,
    virtual_displays: Vec<VirtualDisplay>,
    scene: Scene,
    renderer: RenderThread,
    engine_health: EngineHealth,
    /// Who waits for the jobs that are no display's.
    completions: FxHashMap<Ticket, Completion>,
    unseen: Unseen,
    fences: FenceWatch,
    /// When a waiting transaction may have become ready.
    retry_at: Option<Timestamp>,
    /// Those of the displays that have gone.
    past_stats: FrameStats,
    config: SchedulerConfig,
    clock: TellTime,
    /// Whether frames wait for [`Self::start_step`].
    is_stepped: bool,
    probes: Probes,
    readers: Readers,
    shows_cursor: bool,
}

/// Tells when the displays have caught up with the moment at which it was made.
pub struct FrameBarrier(Weak<BarrierObserver>);

struct BarrierObserver;

impl Observer for BarrierObserver {}

impl FrameBarrier {
    pub fn is_passed(&self) -> bool {
        self.0.strong_count() == 0
    }
}

impl Flinger {
    pub fn new(renderer: RenderThread, shows_cursor: bool, clock: Clock) -> io::Result<Self> {
        Ok(Self {
            displays: Vec::new(),
            working_displays: 0,
            virtual_displays: Vec::new(),
            scene: Scene::default(),
            renderer,
            engine_health: EngineHealth::default(),
            completions: FxHashMap::default(),
            unseen: Unseen::default(),
            fences: FenceWatch::new()?,
            retry_at: None,
            past_stats: FrameStats::default(),
            config: SchedulerConfig::default(),
            is_stepped: clock.is_manual(),
            clock: Box::new(move || clock.now()),
            probes: Probes::default(),
            readers: Readers::default(),
            shows_cursor,
        })
    }

    /// The event loop must wake when this is readable.
    pub fn fence_descriptor(&self) -> io::Result<OwnedFd> {
        self.fences.descriptor()
    }

    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// See [`Scene::take_moved`].
    pub fn take_moved(&mut self) -> Option<Vec<LayerId>> {
        self.scene.take_moved()
    }

    pub fn capabilities(&self) -> &Capabilities {
        self.renderer.capabilities()
    }

    /// Those of all displays together.
    pub fn stats(&self) -> FrameStats {
        let mut sum = self.past_stats.clone();
        self.displays.iter().for_each(|display| sum.add(&display.timeline.stats));
        sum
    }

    pub fn configure(&mut self, config: SchedulerConfig, now: Timestamp) {
        self.config = config;
        for display in &mut self.displays {
            display.callbacks.paces_clients = config.pace_clients;
            display.configure_rate(config, now);
        }
    }

    /// The user has touched some input device.
    pub fn input(&mut self, now: Timestamp) {
        self.displays.iter_mut().for_each(|display| display.refresh.input(now));
    }

    /// The display that paces whatever belongs to none more than to another.
    pub fn pacesetter(&self, now: Timestamp) -> Option<DisplayId> {
        let index = home(&self.displays, None, self.scene.snapshots(), |it| it.is_running(now))?;
        Some(self.displays[index].id())
    }

    pub fn displays(&self) -> &[Display] {
        &self.displays
    }

    pub fn display(&self, id: DisplayId) -> Option<&Display> {
        self.displays.iter().find(|display| display.id() == id)
    }

    pub fn add_display(&mut self, composer: Box<dyn Composer>, allowance: Allowance) {
        let mut display = Display::new(composer, allowance, self.shows_cursor, self.config);
        display.stepping = self.is_stepped.then(Stepping::default);
        display.probes = self.probes.clone();
        self.displays.push(display);
    }

    /// Gives its composer back, switched off and in the mode that it was set up with.
    pub fn remove_display(&mut self, id: DisplayId, now: Timestamp) -> Option<Box<dyn Composer>> {
        let mut display = self.displays.remove(self.displays.iter().position(|it| it.id() == id)?);
        // Its buffers are about to be let go. One that was unplugged cannot answer.
        let _ = display.composer.power_off();
        let home = display.home_mode();
        let _ = display.composer.set_mode(home);
        display.callbacks.call_all(&display.schedule, now);
        self.past_stats.add_counts(&display.timeline.stats);
        display.updates.into_iter().for_each(|update| self.route(update, now));
        Some(display.composer)
    }

    /// Lets `change` set up the display's composer. It is told the mode that the display returns to
    /// when nothing asks for another rate, and gives the new one.
    pub fn set_display_up(
        &mut self,
        id: DisplayId,
        allowance: Allowance,
        change: impl FnOnce(&mut dyn Composer, Mode) -> Result<Mode, ComposerError>,
    ) -> Result<(), ComposerError> {
        let Some(display) = self.displays.iter_mut().find(|it| it.id() == id) else {
            return Ok(());
        };
        let (old_home, was_variable) = (display.home_mode(), display.info().variable_refresh);
        let home = change(&mut *display.composer, old_home);
        let new_home = home.clone().unwrap_or(old_home);
        let has_new_limit = display.output.set_allowance(allowance);
        if has_new_limit || (new_home, display.info().variable_refresh) != (old_home, was_variable)
        {
            display.refresh.restart(Some(new_home));
            display.restart();
        }
        home.map(drop)
    }

    /// The display's size, rate or scale has changed by itself, or its picture was lost.
    pub fn restart_display(&mut self, id: DisplayId) {
        self.displays.iter_mut().filter(|display| display.id() == id).for_each(Display::restart);
    }

    pub fn flip_done(&mut self, id: DisplayId, presentation: Presentation) {
        if let Some(display) = self.displays.iter_mut().find(|display| display.id() == id) {
            display.is_silent = false;
            display.flip_done(presentation, (self.clock)());
        }
    }

    /// See [`Composer::set_gamma`]. This brings the frame about that it needs.
    pub fn set_gamma(
        &mut self,
        id: DisplayId,
        ramp: Option<&[[u16; 3]]>,
    ) -> Result<(), ComposerError> {
        let Some(display) = self.displays.iter_mut().find(|it| it.id() == id) else {
            return Ok(());
        };
        display.composer.set_gamma(ramp)?;
        let waiter = Listener { layer: None, observer: Rc::new(BarrierObserver) };
        display.add_update(waiter.into(), self.scene.snapshots());
        Ok(())
    }

    pub fn pause(&mut self) {
        self.displays.iter_mut().for_each(Display::pause);
    }

    pub fn resume(&mut self, now: Timestamp) {
        for display in &mut self.displays {
            display.is_paused = false;
            display.restart();
        }
        self.unseen.take_all().into_iter().for_each(|update| self.route(update, now));
    }

    /// Gives the engine a job that is no display's. `done` is called from [`Self::run`].
    pub fn submit(&mut self, job: Job, done: impl FnOnce(Result<(), RenderError>) + 'static) {
        let reading = (!matches!(job, Job::Import(_))).then(|| self.start_reading());
        let done = move |result| {
            drop(reading);
            done(result);
        };
        self.completions.insert(self.renderer.submit(job), Box::new(done));
    }

    /// For whoever keeps the scene's buffers a while. The loop must be woken once it is dropped.
    pub fn start_reading(&mut self) -> Reading {
        self.readers.add()
    }

    /// Draws `view` as it is now into `target`.
    pub fn capture(
        &mut self,
        view: &View,
        target: Buffer,
        done: impl FnOnce(Result<(), RenderError>) + 'static,
    ) {
        let mut canvas = Canvas::default();
        let all = canvas.follow(self.scene.snapshots(), view);
        self.submit(canvas.draw(self.scene.snapshots(), all, target), done);
    }

    /// Sends the frame callbacks of those layers that no display shows but that are wanted anyway,
    /// and tells whether there were any.
    pub fn hurry_unseen(
        &mut self,
        is_wanted: impl Fn(LayerId, &Snapshots) -> bool,
        now: Timestamp,
    ) -> bool {
        let snapshots = self.scene.snapshots();
        self.unseen.answer_if(now, |update| {
            update.listener.layer.is_some_and(|it| is_wanted(it, snapshots))
        })
    }

    /// Causes no frame by itself. Under a manual clock no frame may come, so it is passed at once.
    pub fn frame_barrier(&mut self, now: Timestamp) -> FrameBarrier {
        let observer = Rc::new(BarrierObserver);
        for display in self.displays.iter_mut().filter(|it| it.is_running(now) && !self.is_stepped)
        {
            let waiting = match (&mut display.drawing, &mut display.flipping) {
                _ if display.wanted.is_some() => &mut display.updates,
                (Some(drawing), _) => &mut drawing.history.updates,
                (None, Some(flipping)) => &mut flipping.history.updates,
                (None, None) => continue,
            };
            waiting.push(Listener { layer: None, observer: observer.clone() }.into());
        }
        FrameBarrier(Rc::downgrade(&observer))
    }

    /// Applies the transactions that are ready. It is cheap, and may be called at any time.
    pub fn commit(&mut self, now: Timestamp) {
        // Here and not in `run`, so that their buffers' releases go out before the callbacks.
        self.readers.forget_finished();
        self.displays.iter_mut().for_each(|display| display.readers.forget_finished());
        let before = self.scene.snapshots().mark();
        let displays = &self.displays;
        let applied = self.scene.commit(|transaction, snapshots| {
            let display = display_for(displays, transaction, snapshots, now);
            display.map_or(now, |display| display.schedule.earliest_present(now))
        });
        let mut has_moved = !before.has_geometry_of(self.scene.snapshots().mark());
        let mut updates = Vec::new();
        for mut applied in applied {
            self.modulate(&applied.rest, now);
            for (id, state) in applied.rest.displays {
                if let Some(display) = self.displays.iter_mut().find(|it| it.id() == id) {
                    display.change_state(state, now);
                    has_moved = true;
                } else if let Some(display) =
                    self.virtual_displays.iter_mut().find(|it| it.id == id)
                {
                    display.state.merge(state);
                }
            }
            applied.updates.iter().for_each(|update| update.listener.observer.applied());
            updates.append(&mut applied.updates);
        }
        let (changes, snapshots) = (self.scene.changes(), self.scene.snapshots());
        let is_cursor_only =
            !changes.is_empty() && changes.iter().all(|it| is_cursor(it.layer, snapshots));
        for display in &mut self.displays {
            display.notice(snapshots, is_cursor_only);
            display.record_changes(&self.scene, has_moved, now);
            display.stepping.iter_mut().for_each(|stepping| stepping.applied(&updates));
        }
        let unseen = if has_moved { self.unseen.take_all() } else { Vec::new() };
        unseen.into_iter().for_each(|update| self.route(update, now));
        for update in updates {
            let home = self.home_of(&update, now);
            let client = update.listener.observer.client();
            if update.listener.observer.follows_frames() {
                self.send(update, home, now);
            }
            if let Some((home, client)) = home.zip(client) {
                let display = &mut self.displays[home];
                display.callbacks.answered(client, display.wanted.is_some(), now);
            }
        }
        self.watch_waits(now);
    }

    /// Collects what the engine has finished, and does all that is due.
    pub fn run(&mut self, now: Timestamp) {
        self.collect_results(now);
        self.advance(now);
    }

    fn collect_results(&mut self, now: Timestamp) {
        while let Some(drawn) = self.renderer.take_result() {
            self.finish_job(drawn, now);
        }
    }

    fn finish_job(&mut self, drawn: Drawn, now: Timestamp) {
        let is_owner = |display: &&mut Display| {
            display.drawing.as_ref().is_some_and(|it| it.ticket == Some(drawn.ticket))
        };
        if let Some(display) = self.displays.iter_mut().find(is_owner) {
            self.engine_health.frame_drawn(&drawn.result);
            display.drawn(drawn.result, now);
        } else if let Some(done) = self.completions.remove(&drawn.ticket) {
            done(drawn.result);
        }
    }

    fn advance(&mut self, now: Timestamp) {
        self.restart_engine_if_broken(now);
        let mut has_latched = false;
        let mut not_shown = Vec::new();
        let Self { scene, renderer, clock, readers, .. } = self;
        let mut shared = Shared { scene, renderer, clock, readers, not_shown: &mut not_shown };
        for display in &mut self.displays {
            has_latched |= display.advance(&mut shared, now);
        }
        let working = self.displays.iter().filter(|display| display.is_working(now)).count();
        if std::mem::replace(&mut self.working_displays, working) < working {
            not_shown.append(&mut self.unseen.take_all());
        }
        not_shown.into_iter().for_each(|update| self.route(update, now));
        has_latched |= self.run_virtual_displays(now);
        let (virtuals, snapshots) = (&self.virtual_displays, self.scene.snapshots());
        has_latched |= self.unseen.answer(now, |update| {
            virtuals.iter().any(|it| it.deadline(now).is_some() && it.is_over(update, snapshots))
        });
        if has_latched && self.scene.waits().next().is_some() {
            self.commit(now);
        }
        self.watch_engine(now);
    }

    /// When to call [`Self::commit`] and [`Self::run`] if nothing happens before.
    pub fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        let displays = self.displays.iter().filter_map(|display| display.deadline(now));
        let displays =
            displays.chain(self.virtual_displays.iter().filter_map(|it| it.deadline(now)));
        let mail = self.scene.port().has_mail().then_some(now);
        let others = [self.unseen.deadline(), self.retry_at, mail, self.engine_health.deadline()];
        displays.chain(others.into_iter().flatten()).min()
    }

    fn modulate(&mut self, transaction: &Transaction, now: Timestamp) {
        for display in &mut self.displays {
            if transaction.early_wakeup.contains(EarlyWakeup::START) {
                display.schedule.modulator.start_animation(transaction.apply_token, now);
                display.plan = None;
            }
            if transaction.early_wakeup.contains(EarlyWakeup::END) {
                display.schedule.modulator.end_animation(transaction.apply_token);
            }
        }
    }

    /// Gives an update to the display that will show it, if there is one.
    fn route(&mut self, update: Update, now: Timestamp) {
        let home = self.home_of(&update, now);
        self.send(update, home, now);
    }

    fn send(&mut self, update: Update, home: Option<usize>, now: Timestamp) {
        match home {
            Some(index) => self.displays[index].add_update(update, self.scene.snapshots()),
            None => self.unseen.push(update, now),
        }
    }

    fn home_of(&self, update: &Update, now: Timestamp) -> Option<usize> {
        let snapshots = self.scene.snapshots();
        let is_on_virtual = self.virtual_displays.iter().any(|it| it.is_over(update, snapshots));
        let may_show = |display: &Display| {
            let is_ruled_out = |layer| match display.is_behind(snapshots) {
                // A virtual display would have drawn it by the time that this one knew better.
                true => is_on_virtual && display.share_of(layer, snapshots) == 0.0,
                false => !display.shows(layer, snapshots),
            };
            display.is_working(now) && !update.listener.layer.is_some_and(is_ruled_out)
        };
        let home = home(&self.displays, update.subject, snapshots, may_show);
        let is_reachable = |layer| !snapshots.indices_of(layer).is_empty();
        home.filter(|_| update.listener.layer.is_none_or(is_reachable))
    }

    fn watch_waits(&mut self, now: Timestamp) {
        let fences = self.scene.waits().filter_map(|(_, wait)| match wait {
            Wait::Fence(fence) => Some(fence),
            _ => None,
        });
        let poll = (!self.fences.watch(fences)).then_some(now + POLL_INTERVAL);
        let retry = |(transaction, wait): (&Transaction, &Wait)| {
            let &Wait::Time(desired) = wait else { return None };
            let display = display_for(&self.displays, transaction, self.scene.snapshots(), now);
            let time = display.map_or(desired, |it| it.schedule.release_time(desired, now));
            Some(time.min(now + LONGEST_SLEEP))
        };
        self.retry_at = self.scene.waits().filter_map(retry).chain(poll).min();
    }
}

/// Among the `eligible` displays, the one with most of `layer`, or else the first.
fn home(
    displays: &[Display],
    layer: Option<LayerId>,
    snapshots: &Snapshots,
    eligible: impl Fn(&Display) -> bool,
) -> Option<usize> {
    let share =
        |index: &usize| layer.map_or(0.0, |layer| displays[*index].share_of(layer, snapshots));
    // In reverse, because the last of equals wins.
    let indices = (0..displays.len()).rev().filter(|&index| eligible(&displays[index]));
    indices.max_by(|a, b| share(a).total_cmp(&share(b)))
}

/// The display by whose vsyncs `transaction` is timed.
fn display_for<'a>(
    displays: &'a [Display],
    transaction: &Transaction,
    snapshots: &Snapshots,
    now: Timestamp,
) -> Option<&'a Display> {
    let listening = transaction.listeners.iter().find_map(|listener| listener.layer);
    let layer = listening.or(transaction.layers.keys().next().copied());
    Some(&displays[home(displays, layer, snapshots, |it| it.is_running(now))?])
}
