//! Holding back a surface's commits, so that they land with a transaction.

use std::rc::{Rc, Weak};
use std::time::Duration;

use super::alarm::Alarm;
use crate::layers::LayerId;
use crate::wayland::State;
use crate::wayland::surface::Update;

const LONGEST_HOLD: Duration = Duration::from_secs(5);

/// A draft's claim on the commits of a surface. If it is dropped, they land by themselves.
pub struct Hold(LayerId);

/// The hold that is in force on a surface.
pub struct Holder {
    hold: Weak<Hold>,
    _time_limit: Alarm,
}

impl State {
    pub(super) fn hold_commits(&mut self, surface: LayerId) -> Rc<Hold> {
        self.end_hold(surface);
        self.surfaces.hold_commits(surface);
        let hold = Rc::new(Hold(surface));
        let _time_limit = self.set_alarm(LONGEST_HOLD, move |state| state.end_hold(surface));
        self.surface_control
            .holders
            .insert(surface, Holder { hold: Rc::downgrade(&hold), _time_limit });
        hold
    }

    /// Ends the hold, and gives what it held back; none if it had ended already.
    pub(super) fn take_held_commits(&mut self, hold: &Rc<Hold>) -> Option<Update> {
        let holders = &mut self.surface_control.holders;
        holders.get(&hold.0).filter(|holder| holder.hold.as_ptr() == Rc::as_ptr(hold))?;
        holders.remove(&hold.0);
        self.surfaces.take_held_commits(hold.0)
    }

    pub(super) fn end_abandoned_holds(&mut self) {
        let abandoned =
            self.surface_control.holders.extract_if(|_, it| it.hold.strong_count() == 0);
        abandoned.for_each(|(surface, _)| self.surfaces.release_commits(surface));
    }

    fn end_hold(&mut self, surface: LayerId) {
        self.surface_control.holders.remove(&surface);
        self.surfaces.release_commits(surface);
    }
}
