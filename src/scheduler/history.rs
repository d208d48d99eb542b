//! LayerHistory: tells from the times of a layer's buffers what rate its content has.

use std::collections::VecDeque;
use std::time::Duration;

use super::vote::Vote;
use crate::time::Timestamp;

/// A layer that has had no buffer for this long has no say.
const ACTIVE: Duration = Duration::from_millis(1200);
/// Buffers further apart than this are not an animation.
const LONGEST_FRAME: Duration = Duration::from_millis(101);
/// How many gaps in a row it takes to turn frequent or infrequent.
const GAPS_TO_TURN: u8 = 3;
/// A rate is measured over this long.
const SPAN: Duration = Duration::from_secs(1);
const MAX_FRAMES: usize = 512;
/// Two measurements within this share of each other are of the same rate.
const AGREEMENT: f64 = 0.02;
const COMMON_RATES: [f64; 6] = [24.0, 25.0, 30.0, 48.0, 50.0, 60.0];

/// What a client says that it shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ContentHint {
    #[default]
    None,
    Photo,
    Video,
    Game,
}

impl ContentHint {
    /// The key in a layer's metadata under which its hint stands, by name.
    pub const KEY: &str = "content-type";

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Photo => "photo",
            Self::Video => "video",
            Self::Game => "game",
        }
    }

    pub fn named(name: &str) -> Self {
        let hints = [Self::Photo, Self::Video, Self::Game];
        hints.into_iter().find(|hint| hint.name() == name).unwrap_or_default()
    }
}

/// The recent buffers of one layer.
#[derive(Debug, Default)]
pub struct LayerHistory {
    newest: Option<Timestamp>,
    /// The frames of the measurement in progress.
    frames: VecDeque<Timestamp>,
    frequent: bool,
    /// How many gaps in a row have spoken against `frequent`.
    contrary_gaps: u8,
    last_measured: Option<f64>,
    rate: Option<f64>,
}

impl LayerHistory {
    /// The layer has a new buffer for `time`, on a display that refreshes at `display_hz`.
    pub fn record(&mut self, time: Timestamp, display_hz: f64) {
        let gap = self.newest.replace(time).map_or(ACTIVE, |before| time - before);
        if gap >= ACTIVE {
            *self = Self { newest: Some(time), ..Self::default() };
        }
        let is_short = gap < LONGEST_FRAME;
        self.contrary_gaps = if is_short == self.frequent { 0 } else { self.contrary_gaps + 1 };
        if self.contrary_gaps == GAPS_TO_TURN {
            *self = Self { newest: Some(time), frequent: is_short, ..Self::default() };
        }
        if !is_short || self.frames.len() == MAX_FRAMES {
            self.frames.clear();
        }
        self.frames.push_back(time);
        if self.frames.front().is_some_and(|&oldest| time - oldest >= SPAN) {
            self.measure(display_hz);
        }
    }

    /// Forgets the rate, so that content which the display held back can show what it can do.
    pub fn forget_rate(&mut self) {
        self.frames.clear();
        (self.rate, self.last_measured) = (None, None);
    }

    /// When the layer stops voting, unless another buffer comes.
    pub fn active_until(&self) -> Timestamp {
        self.newest.map_or_else(Timestamp::default, |newest| newest + ACTIVE)
    }

    pub fn vote(&self, hint: ContentHint) -> Vote {
        match (hint, self.rate) {
            (ContentHint::Game, _) => Vote::Max,
            (ContentHint::Photo, _) => Vote::Min,
            _ if !self.frequent => Vote::Min,
            (_, Some(rate)) => Vote::Detected(rate),
            // A video's rate is its own, so its first measurement is believed.
            (ContentHint::Video, None) => {
                self.last_measured.map_or(Vote::Max, |hz| Vote::Detected(snap(hz)))
            }
            (ContentHint::None, None) => Vote::Max,
        }
    }

    fn measure(&mut self, display_hz: f64) {
        let hz = self.fitted_rate();
        // Half of the frames stay, so that measurements overlap and come twice a second.
        self.frames.drain(..self.frames.len() / 2);
        let Some(before) = self.last_measured.replace(hz) else { return };
        // One odd measurement, as after a dropped frame, does not unseat a known rate.
        if self.rate.is_some_and(|rate| agree(rate, hz) || agree(rate, before)) {
            return;
        }
        // Content that keeps up with the display may be waiting for it, and able to go faster.
        let held_back = hz > display_hz * (1.0 - AGREEMENT);
        self.rate = (agree(hz, before) && !held_back).then(|| snap(hz));
    }

    /// A least-squares fit, since a client's commits jitter by as much as a vsync.
    fn fitted_rate(&self) -> f64 {
        let oldest = self.frames.front().copied().unwrap_or_default();
        let middle = (self.frames.len() as f64 - 1.0) / 2.0;
        let (mut variance, mut covariance) = (0.0, 0.0);
        for (index, &time) in self.frames.iter().enumerate() {
            let x = index as f64 - middle;
            variance += x * x;
            covariance += x * (time - oldest).as_secs_f64();
        }
        variance / covariance
    }
}

fn snap(hz: f64) -> f64 {
    let nearest = COMMON_RATES.into_iter().min_by(|a, b| (a - hz).abs().total_cmp(&(b - hz).abs()));
    nearest.filter(|&common| agree(hz, common)).unwrap_or(hz.round())
}

fn agree(a: f64, b: f64) -> bool {
    (a / b - 1.0).abs() < AGREEMENT
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheduler::testing::at;

    /// Plays `fps` from one second to another, with each commit held for a vsync of the display.
    fn play(history: &mut LayerHistory, fps: f64, seconds: std::ops::Range<f64>, display_hz: f64) {
        for frame in (seconds.start * fps) as u32..(seconds.end * fps) as u32 {
            let vsync = (f64::from(frame) / fps * display_hz).ceil();
            history.record(at(vsync / display_hz * 1000.0), display_hz);
        }
    }

    fn vote_after(fps: f64, seconds: f64, display_hz: f64, hint: ContentHint) -> Vote {
        let mut history = LayerHistory::default();
        play(&mut history, fps, 0.0..seconds, display_hz);
        history.vote(hint)
    }

    #[test]
    fn steady_rates_are_detected_through_the_displays_cadence() {
        for display_hz in [90.0, 120.0] {
            for (fps, rate) in
                [(23.976, 24.0), (25.0, 25.0), (29.97, 30.0), (60.0, 60.0), (40.0, 40.0)]
            {
                assert_eq!(
                    vote_after(fps, 2.0, display_hz, ContentHint::None),
                    Vote::Detected(rate)
                );
            }
        }
    }

    #[test]
    fn an_animation_wants_the_most_and_a_caret_the_least() {
        assert_eq!(vote_after(30.0, 0.5, 60.0, ContentHint::None), Vote::Max);
        assert_eq!(vote_after(2.0, 5.0, 60.0, ContentHint::None), Vote::Min);
    }

    #[test]
    fn content_that_keeps_up_with_the_display_is_offered_more() {
        assert_eq!(vote_after(60.0, 5.0, 60.0, ContentHint::None), Vote::Max);
    }

    #[test]
    fn a_rate_found_on_a_faster_display_holds_when_the_display_matches_it() {
        let mut history = LayerHistory::default();
        play(&mut history, 60.0, 0.0..2.0, 120.0);
        play(&mut history, 60.0, 2.0..9.0, 60.0);
        assert_eq!(history.vote(ContentHint::None), Vote::Detected(60.0));
        history.forget_rate();
        assert_eq!(history.vote(ContentHint::None), Vote::Max);
    }

    #[test]
    fn a_hiccup_keeps_the_rate_and_a_change_moves_it() {
        let mut history = LayerHistory::default();
        play(&mut history, 24.0, 0.0..3.0, 120.0);
        play(&mut history, 24.0, 3.25..3.5, 120.0);
        assert_eq!(history.vote(ContentHint::None), Vote::Detected(24.0));
        play(&mut history, 30.0, 3.5..6.0, 120.0);
        assert_eq!(history.vote(ContentHint::None), Vote::Detected(30.0));
    }

    #[test]
    fn hints_settle_the_vote_sooner() {
        assert_eq!(vote_after(24.0, 1.3, 120.0, ContentHint::None), Vote::Max);
        assert_eq!(vote_after(24.0, 1.3, 120.0, ContentHint::Video), Vote::Detected(24.0));
        assert_eq!(vote_after(30.0, 5.0, 120.0, ContentHint::Game), Vote::Max);
        assert_eq!(vote_after(30.0, 5.0, 120.0, ContentHint::Photo), Vote::Min);
    }

    #[test]
    fn times_that_stand_still_or_run_backwards_give_no_rate() {
        let mut history = LayerHistory::default();
        (0..5000).for_each(|frame| history.record(at(f64::from(9000 - frame / 2)), 60.0));
        assert!(!history.vote(ContentHint::Video).has_rate());
    }
}
