//! A timer that ends with its handle.

use std::time::Duration;

use calloop::timer::{TimeoutAction, Timer};
use calloop::{LoopHandle, RegistrationToken};

use crate::wayland::State;

pub struct Alarm {
    event_loop: LoopHandle<'static, State>,
    timer: Option<RegistrationToken>,
}

impl State {
    /// Calls `ring` after `delay`, unless the result has been dropped by then.
    pub(super) fn set_alarm(&self, delay: Duration, ring: impl Fn(&mut Self) + 'static) -> Alarm {
        let timer =
            self.event_loop.insert_source(Timer::from_duration(delay), move |_, (), state| {
                ring(state);
                TimeoutAction::Drop
            });
        Alarm { event_loop: self.event_loop.clone(), timer: timer.ok() }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        self.timer.inspect(|&timer| self.event_loop.remove(timer));
    }
}
