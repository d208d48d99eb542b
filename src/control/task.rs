//! The work that answers a request. A task never blocks: it is asked again after each turn of the
//! loop. It is told the real time, so that it times out under a manual clock too.

use std::sync::Arc;

use serde_json::Value;

use super::outbox::Outbox;
use crate::buffer::Image;
use crate::time::Timestamp;
use crate::wayland::State;

pub type Task = Box<dyn FnMut(&mut State, Timestamp) -> anyhow::Result<Progress>>;

/// A task that sends parts as it goes, and is told when it should end.
pub type Feed =
    Box<dyn FnMut(&mut State, &mut Outbox, bool, Timestamp) -> anyhow::Result<Progress>>;

pub enum Job {
    Task(Task),
    Feed { feed: Feed, end: Option<Timestamp> },
}

pub enum Progress {
    /// With the pixels that follow the JSON, if any.
    Done(Value, Option<Arc<Image>>),
    /// With the time by which it must be asked again, if any.
    Waiting(Option<Timestamp>),
}

impl From<Value> for Progress {
    fn from(result: Value) -> Self {
        Self::Done(result, None)
    }
}

impl Job {
    pub fn advance(
        &mut self,
        state: &mut State,
        outbox: &mut Outbox,
        now: Timestamp,
    ) -> anyhow::Result<Progress> {
        match self {
            Self::Task(task) => task(state, now),
            Self::Feed { feed, end } => {
                let coming_end = end.filter(|&end| now < end);
                Ok(match feed(state, outbox, *end != coming_end, now)? {
                    Progress::Waiting(due) => {
                        Progress::Waiting(due.into_iter().chain(coming_end).min())
                    }
                    done => done,
                })
            }
        }
    }
}

/// Starts on `task` once the displays show all that has been applied by now.
pub fn once_shown(
    state: &mut State,
    mut task: impl FnMut(&mut State, Timestamp) -> anyhow::Result<Progress> + 'static,
) -> Task {
    let barrier = state.flinger.frame_barrier(state.clock.now());
    Box::new(
        move |state, now| {
            if barrier.is_passed() { task(state, now) } else { Ok(Progress::Waiting(None)) }
        },
    )
}

pub fn done(result: impl Into<Value>) -> Task {
    let mut result = result.into();
    Box::new(move |_, _| Ok(result.take().into()))
}
