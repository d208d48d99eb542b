//! Chooses a display's refresh rate from its layers' votes and its timers, and says why.

use std::time::Duration;

use super::vote::Vote;
use crate::time::Timestamp;
use crate::transaction::Compatibility;

/// How long a display that has been switched on stays at its highest rate.
const POWER_BOOST: Duration = Duration::from_secs(1);
/// Saving power never takes a display below this many millihertz, where a pointer would stutter.
const RESTING_FLOOR: u32 = 59_000;
/// The share of the display that a layer must cover to be worth a blank screen.
const WEIGHT_TO_BLANK: f64 = 0.5;
const BLANKING_PENALTY: f64 = 0.95;
/// Scores closer than this are a tie.
const TIE: f64 = 0.0001;

/// A rate that the display offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rate {
    pub millihertz: u32,
    /// Whether it can be reached from the current rate without the screen going blank.
    pub seamless: bool,
}

/// A visible layer's vote.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ballot<K> {
    pub layer: K,
    pub vote: Vote,
    /// The share of the display that it covers.
    pub weight: f64,
}

/// Why a display runs at its rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason<K> {
    /// Nothing has asked for another.
    Unasked,
    PowerOn,
    Input,
    Idle,
    /// This layer had the most say.
    Content(K, Vote),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Choice<K> {
    pub millihertz: u32,
    pub reason: Reason<K>,
}

/// How long the timers run. Zero turns one off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timers {
    pub input_boost: Duration,
    pub idle: Duration,
}

/// One display's choice of rate.
#[derive(Debug)]
pub struct RateSelector {
    timers: Timers,
    /// The rate that the display was set up with, in millihertz.
    home: u32,
    power_boost_ends: Timestamp,
    input_boost_ends: Timestamp,
    idle_begins: Option<Timestamp>,
}

impl RateSelector {
    pub fn new(timers: Timers, home: u32) -> Self {
        let never = Timestamp::default();
        Self { timers, home, power_boost_ends: never, input_boost_ends: never, idle_begins: None }
    }

    pub fn set_timers(&mut self, timers: Timers, now: Timestamp) {
        self.timers = timers;
        self.content_changed(now);
    }

    pub fn powered_on(&mut self, now: Timestamp) {
        self.power_boost_ends = now + POWER_BOOST;
        self.content_changed(now);
    }

    pub fn input(&mut self, now: Timestamp) {
        self.input_boost_ends = now + self.timers.input_boost;
        self.content_changed(now);
    }

    /// Restarts the idle timer.
    pub fn content_changed(&mut self, now: Timestamp) {
        self.idle_begins = (!self.timers.idle.is_zero()).then(|| now + self.timers.idle);
    }

    /// When the next timer runs out.
    pub fn next_timeout(&self, now: Timestamp) -> Option<Timestamp> {
        let ends = [self.power_boost_ends, self.input_boost_ends];
        ends.into_iter().chain(self.idle_begins).filter(|&end| end > now).min()
    }

    /// Chooses among `rates`, which holds `current`. One that is not seamless is chosen only for a
    /// layer that fills most of the display, and left again when that layer has gone.
    pub fn choose<K: Copy>(
        &self,
        now: Timestamp,
        current: u32,
        rates: &[Rate],
        ballots: &[Ballot<K>],
    ) -> Choice<K> {
        let seamless = || rates.iter().filter(|rate| rate.seamless).map(|rate| rate.millihertz);
        let highest = seamless().max().unwrap_or(current);
        let resting = seamless().filter(|&rate| rate >= RESTING_FLOOR).min().unwrap_or(highest);
        let choice = |millihertz, reason| Choice { millihertz, reason };
        let mut requests = ballots.iter().filter_map(|ballot| match ballot.vote {
            Vote::Explicit(rate) => Some(rate.compatibility),
            _ => None,
        });
        let may_boost = requests.clone().all(|request| request == Compatibility::ExactOrMultiple);
        let is_away = rates.contains(&Rate { millihertz: self.home, seamless: false });

        if is_away && !ballots.iter().any(Ballot::is_worth_blanking) {
            choice(self.home, Reason::Unasked)
        } else if now < self.power_boost_ends {
            choice(highest, Reason::PowerOn)
        } else if now < self.input_boost_ends && may_boost && !is_away {
            choice(highest, Reason::Input)
        } else if self.idle_begins.is_some_and(|idle| now >= idle) && requests.next().is_none() {
            choice(resting, Reason::Idle)
        } else if let Some(chosen) = best_scoring(rates, ballots, highest) {
            chosen
        } else if let Some(ballot) = ballots.iter().find(|ballot| ballot.vote == Vote::Min) {
            choice(resting, Reason::Content(ballot.layer, Vote::Min))
        } else {
            choice(current, Reason::Unasked)
        }
    }
}

impl<K> Ballot<K> {
    fn is_worth_blanking(&self) -> bool {
        self.vote.has_rate() && self.weight >= WEIGHT_TO_BLANK
    }

    fn score(&self, rate: Rate, highest: u32) -> f64 {
        let hz = |millihertz: u32| f64::from(millihertz) / 1000.0;
        let factor = match rate.seamless {
            true => 1.0,
            false if self.is_worth_blanking() => BLANKING_PENALTY,
            false => 0.0,
        };
        factor * self.weight * self.vote.score(hz(rate.millihertz), hz(highest))
    }
}

/// The rate with the highest sum of scores, unless all are zero. A tie goes to the lower rate,
/// or to the higher while anything animates.
fn best_scoring<K: Copy>(rates: &[Rate], ballots: &[Ballot<K>], highest: u32) -> Option<Choice<K>> {
    let total = |rate: Rate| ballots.iter().map(|ballot| ballot.score(rate, highest)).sum::<f64>();
    let best = rates.iter().map(|&rate| total(rate)).fold(0.0, f64::max);
    let tied = rates.iter().filter(|&&rate| best > 0.0 && total(rate) >= best * (1.0 - TIE));
    let &rate = if ballots.iter().any(|ballot| ballot.vote == Vote::Max) {
        tied.max_by_key(|rate| rate.millihertz)?
    } else {
        tied.min_by_key(|rate| rate.millihertz)?
    };
    let say = |ballot: &Ballot<K>| ballot.score(rate, highest);
    let leader = ballots.iter().max_by(|a, b| say(a).total_cmp(&say(b)))?;
    Some(Choice { millihertz: rate.millihertz, reason: Reason::Content(leader.layer, leader.vote) })
}

#[cfg(test)]
mod tests;
