//! `xdg_wm_dialog`: a modal dialog takes the focus that is meant for its parent.

use smithay::reexports::wayland_protocols::xdg::dialog::v1::server::xdg_dialog_v1::{
    Request, XdgDialogV1,
};
use smithay::reexports::wayland_protocols::xdg::dialog::v1::server::xdg_wm_dialog_v1::{
    self as manager, XdgWmDialogV1,
};
use wayland_server::{DisplayHandle, Resource};

use crate::shell::WindowId;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};

pub fn offer(display: &DisplayHandle) {
    advertise::<XdgWmDialogV1, _>(display, 1, Audience::Everyone, ());
}

impl Handle<XdgWmDialogV1> for State {
    fn handle(
        &mut self,
        object: &XdgWmDialogV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetXdgDialog { id, toplevel } = request else { return Ok(()) };
        let toplevel = toplevel.data().and_then(|&layer| self.xdg.toplevel_mut(layer));
        let dialog = init.init(id, toplevel.as_ref().map(|toplevel| toplevel.window));
        let has_one = toplevel
            .and_then(|toplevel| toplevel.dialog.replace(dialog))
            .is_some_and(|old| old.is_alive());
        object.require(
            !has_one,
            manager::Error::AlreadyUsed,
            "the window has a dialog object already",
        )
    }
}

impl Handle<XdgDialogV1, Option<WindowId>> for State {
    fn handle(
        &mut self,
        _: &XdgDialogV1,
        request: Request,
        window: &Option<WindowId>,
        _: &mut Init,
    ) -> Outcome {
        if let Some(window) = window.and_then(|window| self.shell.window_mut(window)) {
            window.is_modal = matches!(request, Request::SetModal);
        }
        Ok(())
    }
}
