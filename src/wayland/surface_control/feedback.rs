//! `wayflinger_feedback_v1`: what became of a transaction.

use std::cell::Cell;
use std::rc::Rc;

use super::protocol::wayflinger_feedback_v1::WayflingerFeedbackV1;
use crate::layers::{Listener, Observer, Shown};
use crate::time::Timestamp;
use crate::wayland::dispatch::{Handle, Outcome};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::{State, wire};

struct Feedback {
    object: WayflingerFeedbackV1,
    progress: Cell<Progress>,
    _claim: Claim,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Waiting,
    Committed,
    Completed,
}

pub fn listener(object: WayflingerFeedbackV1) -> Outcome<Listener> {
    let _claim = Quota::Callbacks.claim(&object)?;
    let feedback = Feedback { object, progress: Cell::new(Progress::Waiting), _claim };
    Ok(Listener { layer: None, observer: Rc::new(feedback) })
}

impl Observer for Feedback {
    fn latched(&self, now: Timestamp) {
        if self.progress.get() == Progress::Waiting {
            self.progress.set(Progress::Committed);
            let [high, low, nanoseconds] = wire::time(now);
            self.object.committed(high, low, nanoseconds);
        }
    }

    fn presented(&self, shown: &Shown) {
        if self.progress.replace(Progress::Completed) != Progress::Completed {
            let [high, low, nanoseconds] = wire::time(shown.time);
            let refresh = shown.refresh.and_then(|period| period.as_nanos().try_into().ok());
            self.object.completed(high, low, nanoseconds, refresh.unwrap_or(0));
        }
    }
}

impl Drop for Feedback {
    fn drop(&mut self) {
        if self.progress.get() != Progress::Completed {
            self.object.discarded();
        }
    }
}

impl Handle<WayflingerFeedbackV1> for State {}
