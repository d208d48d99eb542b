//! Updates to layers that no display shows. They are answered slowly, so that their clients neither
//! stall nor spin.

use std::time::Duration;

use crate::layers::Update;
use crate::time::Timestamp;

const INTERVAL: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Unseen {
    updates: Vec<Update>,
    due: Option<Timestamp>,
}

impl Unseen {
    pub fn push(&mut self, update: Update, now: Timestamp) {
        if update.listener.layer.is_some() {
            self.updates.push(update);
            self.due.get_or_insert(now + INTERVAL);
        } else {
            update.listener.observer.latched(now);
        }
    }

    /// Gives them all back, to see whether they show now. Those that return keep their time.
    pub fn take_all(&mut self) -> Vec<Update> {
        std::mem::take(&mut self.updates)
    }

    pub fn take_if(&mut self, is_wanted: impl Fn(&Update) -> bool) -> Vec<Update> {
        self.updates.extract_if(.., |update| is_wanted(update)).collect()
    }

    /// If it is time, answers those that are not about to be taken, and tells whether it was.
    pub fn answer(&mut self, now: Timestamp, is_expected: impl Fn(&Update) -> bool) -> bool {
        let is_due = self.due.take_if(|due| *due <= now).is_some() && !self.updates.is_empty();
        if is_due {
            self.answer_if(now, |update| !is_expected(update));
            self.due = self.updates.first().map(|_| now + INTERVAL);
        }
        is_due
    }

    /// Tells whether any was wanted.
    pub fn answer_if(&mut self, now: Timestamp, is_wanted: impl Fn(&Update) -> bool) -> bool {
        let wanted = self.take_if(is_wanted);
        for Update { listener, .. } in &wanted {
            listener.observer.latched(now);
            listener.observer.frame_due(now);
        }
        !wanted.is_empty()
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.due.filter(|_| !self.updates.is_empty())
    }
}
