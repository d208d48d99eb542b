//! One display's refresh rate: collects its layers' votes, has the selector choose, and switches.
//!
//! A display that has no choice keeps no history and sets no timer.

use std::time::Duration;

use rustc_hash::FxHashMap;
use tracing::{debug, warn};

use super::display::{Display, is_cursor};
use crate::composer::{DisplayInfo, Mode};
use crate::config::{RateSwitching, SchedulerConfig};
use crate::layers::{LayerId, Scene};
use crate::scheduler::{
    Ballot, ContentHint, LayerHistory, Rate, RateSelector, Reason, Timers, Vote, Work,
};
use crate::time::Timestamp;
use crate::transaction::What;

/// The changes that animations are made of.
const MOTION: What = What::POSITION
    .union(What::MATRIX)
    .union(What::DESTINATION_FRAME)
    .union(What::CROP)
    .union(What::ALPHA);

/// A desired present time that is further than this from the truth says nothing about a rate.
const PLAUSIBLE: Duration = Duration::from_millis(100);

pub struct Refresh {
    config: SchedulerConfig,
    /// The mode that the display was set up with.
    home: Mode,
    selector: RateSelector,
    histories: FxHashMap<LayerId, LayerHistory>,
    /// When to choose again.
    review_at: Option<Timestamp>,
    reason: Reason<LayerId>,
    /// What the next frame switches to.
    next_mode: Option<Mode>,
    /// The composer would not switch to these.
    refused: Vec<Mode>,
}

impl Refresh {
    pub fn new(config: SchedulerConfig, home: Mode) -> Self {
        Self {
            config,
            home,
            selector: RateSelector::new(timers(config), home.millihertz),
            histories: FxHashMap::default(),
            review_at: None,
            reason: Reason::Unasked,
            next_mode: None,
            refused: Vec::new(),
        }
    }

    /// Starts over, from `new_mode` if the display has changed its own.
    pub fn restart(&mut self, new_mode: Option<Mode>) {
        *self = Self::new(self.config, new_mode.unwrap_or(self.home));
    }

    pub fn powered_on(&mut self, now: Timestamp) {
        self.selector.powered_on(now);
    }

    pub fn input(&mut self, now: Timestamp) {
        self.selector.input(now);
        if self.reason != Reason::Input {
            self.review_at = Some(now);
        }
    }

    pub fn frame_latched(&mut self, has_content: bool, now: Timestamp) {
        if has_content {
            self.selector.content_changed(now);
        }
        self.review_at = Some(now);
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.review_at
    }

    /// The rates that it may choose from, the current one included.
    fn rates(&self, info: &DisplayInfo) -> impl Iterator<Item = Rate> {
        let rate = |mode: &Mode| Rate {
            millihertz: mode.millihertz,
            seamless: *mode == info.mode
                || [*mode, info.mode].iter().all(|end| info.seamless_modes.contains(end)),
        };
        let usable = |mode: &&Mode| mode.size == info.mode.size && !self.refused.contains(mode);
        let may_blank = self.config.rate_switching == RateSwitching::Any;
        info.modes.iter().filter(usable).map(rate).filter(move |rate| rate.seamless || may_blank)
    }

    /// Why there is nothing to choose, if so.
    fn lack_of_choice(&self, info: &DisplayInfo) -> Option<&'static str> {
        let is_other = |mode: &Mode| mode.size == info.mode.size && *mode != info.mode;
        if info.variable_refresh {
            Some("variable refresh follows the content")
        } else if !info.modes.iter().any(is_other) {
            Some("it has no other rate")
        } else if self.config.rate_switching == RateSwitching::Off {
            Some("rate switching is off")
        } else if self.rates(info).all(|rate| rate.millihertz == info.mode.millihertz) {
            Some("it cannot switch seamlessly")
        } else {
            None
        }
    }
}

impl Display {
    /// The mode that it was set up with, whatever rate it has switched to since.
    pub fn home_mode(&self) -> Mode {
        self.refresh.home
    }

    /// Why it runs at its rate, for people.
    pub fn rate_reason(&self, name_of: impl FnOnce(LayerId) -> String) -> String {
        let plain = match (self.refresh.lack_of_choice(self.info()), self.refresh.reason) {
            _ if !self.is_on() => "it is off",
            (Some(lack), _) => lack,
            (None, Reason::Unasked) => "nothing asks for another rate",
            (None, Reason::PowerOn) => "it was just switched on",
            (None, Reason::Input) => "there is input",
            (None, Reason::Idle) => "the screen is idle",
            (None, Reason::Content(layer, vote)) => return format!("{} {vote}", name_of(layer)),
        };
        plain.to_owned()
    }

    pub(super) fn configure_rate(&mut self, config: SchedulerConfig, now: Timestamp) {
        let old = std::mem::replace(&mut self.refresh.config, config);
        if old == config {
            return;
        }
        self.refresh.selector.set_timers(timers(config), now);
        self.refresh.histories.clear();
        self.refresh.review_at = Some(now);
        if old.rate_switching != config.rate_switching
            && self.refresh.lack_of_choice(self.info()).is_some()
        {
            self.aim_for(self.refresh.home);
        }
    }

    /// Adds what the last commit applied to the layers' histories.
    pub(super) fn record_changes(&mut self, scene: &Scene, has_moved: bool, now: Timestamp) {
        if scene.changes().is_empty()
            || !self.refresh.config.content_detection
            || !self.is_on()
            || self.refresh.lack_of_choice(self.info()).is_some()
        {
            return;
        }
        let display_hz = f64::from(self.info().mode.millihertz) / 1000.0;
        let frame = if has_moved { What::BUFFER | MOTION } else { What::BUFFER };
        for change in scene.changes().iter().filter(|change| change.what.intersects(frame)) {
            let snapshots = scene.snapshots();
            if !is_cursor(change.layer, snapshots) && self.share_of(change.layer, snapshots) > 0.0 {
                let desired = change.desired_present_time;
                let time = desired.filter(|time| (now - PLAUSIBLE..now + PLAUSIBLE).contains(time));
                let history = self.refresh.histories.entry(change.layer).or_default();
                history.record(time.unwrap_or(now), display_hz);
            }
        }
    }

    /// Chooses the rate again, if that is due.
    pub(super) fn review_rate(&mut self, scene: &Scene, now: Timestamp) {
        // A display that is behind has a latch coming, which brings another review.
        if self.refresh.review_at.take_if(|due| *due <= now).is_none()
            || self.refresh.lack_of_choice(self.info()).is_some()
            || !self.is_on()
            || self.is_behind(scene.snapshots())
        {
            return;
        }
        self.refresh.histories.retain(|_, history| now < history.active_until());
        let (mode, ballots) = (self.info().mode, self.ballots(scene));
        let rates: Vec<_> = self.refresh.rates(self.info()).collect();
        let refresh = &mut self.refresh;
        let choice = refresh.selector.choose(now, mode.millihertz, &rates, &ballots);
        if choice.reason == Reason::Input && choice.millihertz > mode.millihertz {
            refresh.histories.values_mut().for_each(LayerHistory::forget_rate);
        }
        refresh.reason = choice.reason;
        let lapses = refresh.histories.values().map(LayerHistory::active_until);
        refresh.review_at = lapses.chain(refresh.selector.next_timeout(now)).min();
        self.aim_for(Mode { millihertz: choice.millihertz, ..mode });
    }

    /// Makes the switch that was chosen, and tells whether it did. It is made at a latch, so that no
    /// update that was timed by the old vsyncs comes early.
    pub(super) fn switch_rate(&mut self) -> bool {
        let Some(mode) = self.refresh.next_mode.take() else { return false };
        let (outcome, hz) = (self.composer.set_mode(mode), f64::from(mode.millihertz) / 1000.0);
        if let Err(error) = outcome {
            warn!("{} cannot switch to {hz} Hz: {error}", self.info().name);
            self.refresh.refused.push(mode);
            return false;
        }
        debug!("{} switches to {hz} Hz: {:?}", self.info().name, self.refresh.reason);
        self.retime();
        true
    }

    fn aim_for(&mut self, mode: Mode) {
        self.refresh.next_mode = Some(mode).filter(|&mode| mode != self.info().mode);
        if self.refresh.next_mode.is_some() {
            self.want(Work::PlanesOnly);
        }
    }

    fn ballots(&self, scene: &Scene) -> Vec<Ballot<LayerId>> {
        let snapshots = scene.snapshots();
        let area = self.view().projection.source.area();
        let ballot = |layer, vote| Ballot {
            layer,
            vote,
            weight: (self.share_of(layer, snapshots) / area).min(1.0),
        };
        let explicit = self.layers().filter_map(|listed| {
            let rate = snapshots.get(listed.key)?.appearance.frame_rate?;
            Some(ballot(listed.key.layer, Vote::Explicit(rate)))
        });
        let detected = self.refresh.histories.iter().filter_map(|(&layer, history)| {
            let appearance = &snapshots.at(*snapshots.indices_of(layer).first()?).appearance;
            let hint = scene.tree().get(layer)?.state.metadata.get(ContentHint::KEY);
            let vote =
                history.vote(hint.map_or(ContentHint::None, |name| ContentHint::named(name)));
            (appearance.frame_rate.is_none() && self.shows(layer, snapshots))
                .then(|| ballot(layer, vote))
        });
        explicit.chain(detected).collect()
    }
}

fn timers(config: SchedulerConfig) -> Timers {
    Timers {
        input_boost: Duration::from_millis(config.input_boost_ms.into()),
        idle: Duration::from_millis(config.idle_timeout_ms.into()),
    }
}
