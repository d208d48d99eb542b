//! `zwp_keyboard_shortcuts_inhibit_v1`: a virtual machine or a remote desktop gets the keys that are
//! bound, while it has the keyboard and until the user takes them back.

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols::wp::keyboard_shortcuts_inhibit::zv1::server::{
    zwp_keyboard_shortcuts_inhibit_manager_v1::{
        Error, Request, ZwpKeyboardShortcutsInhibitManagerV1 as Manager,
    },
    zwp_keyboard_shortcuts_inhibitor_v1::ZwpKeyboardShortcutsInhibitorV1 as Inhibitor,
};
use wayland_server::DisplayHandle;

use crate::layers::LayerId;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::surface::layer_of;

#[derive(Default)]
pub struct Inhibitors {
    all: FxHashMap<LayerId, Inhibitor>,
    focus: Option<LayerId>,
    /// By the user, until the focus moves. A new inhibitor does not undo it.
    are_overruled: bool,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 1, Audience::Everyone, ());
}

impl Inhibitors {
    pub fn set_focus(&mut self, focus: Option<LayerId>) {
        (self.focus, self.are_overruled) = (focus, false);
        self.active().into_iter().for_each(Inhibitor::active);
    }

    pub fn overrule(&mut self) {
        self.active().into_iter().for_each(Inhibitor::inactive);
        self.are_overruled = true;
    }

    fn active(&self) -> Option<&Inhibitor> {
        self.all.get(&self.focus?).filter(|_| !self.are_overruled)
    }
}

impl State {
    pub(super) fn shortcuts_are_inhibited(&self) -> bool {
        self.seat.inhibitors.active().is_some()
    }
}

impl Handle<Manager> for State {
    fn handle(&mut self, object: &Manager, request: Request, (): &(), init: &mut Init) -> Outcome {
        let Request::InhibitShortcuts { id, surface, .. } = request else { return Ok(()) };
        let (inhibitors, layer) = (&mut self.seat.inhibitors, layer_of(&surface));
        let is_first = !inhibitors.all.contains_key(&layer);
        object.require(
            is_first,
            Error::AlreadyInhibited,
            "the surface has an inhibitor already",
        )?;
        let inhibitor = init.init(id, layer);
        inhibitors.all.insert(layer, inhibitor.clone());
        if inhibitors.active() == Some(&inhibitor) {
            inhibitor.active();
        }
        Ok(())
    }
}

impl Handle<Inhibitor, LayerId> for State {
    fn gone(&mut self, _: &Inhibitor, layer: &LayerId) {
        self.seat.inhibitors.all.remove(layer);
    }
}
