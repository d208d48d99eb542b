//! The compositor's one clock.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use crate::time::Timestamp;

/// Always the same, so that what a program draws from its frame times is too.
const MANUAL_START: Timestamp = Timestamp::new(Duration::from_secs(100));

/// The real time, or a time that stands still until it is set. Clones tell the same time.
#[derive(Clone, Default)]
pub struct Clock(Option<Rc<Cell<Timestamp>>>);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum ClockChoice {
    #[default]
    Real,
    /// Frames and animations advance only on `ctl step`
    Manual,
}

impl Clock {
    pub fn new(choice: ClockChoice) -> Self {
        match choice {
            ClockChoice::Real => Self::default(),
            ClockChoice::Manual => Self::standing_at(MANUAL_START),
        }
    }

    pub fn standing_at(time: Timestamp) -> Self {
        Self(Some(Rc::new(Cell::new(time))))
    }

    pub fn is_manual(&self) -> bool {
        self.0.is_some()
    }

    pub fn now(&self) -> Timestamp {
        self.0.as_deref().map_or_else(Timestamp::now, Cell::get)
    }

    /// Moves a manual clock on, and never back.
    pub fn advance_to(&self, time: Timestamp) {
        self.0.iter().for_each(|own| own.set(own.get().max(time)));
    }

    /// The real time by which this clock will have reached `time`, unless it must be told to.
    pub fn in_real_time(&self, time: Timestamp) -> Option<Timestamp> {
        match &self.0 {
            None => Some(time),
            Some(own) => (time <= own.get()).then(Timestamp::default),
        }
    }
}
