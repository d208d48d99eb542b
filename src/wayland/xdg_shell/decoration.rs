//! `zxdg_decoration`. The shell draws the title bar unless the window wants to.

use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_decoration_manager_v1::{self as manager, ZxdgDecorationManagerV1};
use smithay::reexports::wayland_protocols::xdg::decoration::zv1::server::zxdg_toplevel_decoration_v1::{Error, Mode, Request, ZxdgToplevelDecorationV1};
use wayland_server::{DisplayHandle, Resource};

use crate::layers::LayerId;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};

pub fn offer(display: &DisplayHandle) {
    advertise::<ZxdgDecorationManagerV1, _>(display, 1, Audience::Everyone, ());
}

pub fn send(decoration: &ZxdgToplevelDecorationV1, is_decorated: bool) {
    decoration.configure(if is_decorated { Mode::ServerSide } else { Mode::ClientSide });
}

impl Handle<ZxdgDecorationManagerV1> for State {
    fn handle(
        &mut self,
        _: &ZxdgDecorationManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetToplevelDecoration { id, toplevel } = request else {
            return Ok(());
        };
        let layer = toplevel.data().copied().unwrap_or(LayerId::DEAD);
        let object = init.init(id, layer);
        if let Some(toplevel) = self.xdg.toplevel_mut(layer) {
            object.require(
                toplevel.decoration.is_none(),
                Error::AlreadyConstructed,
                "the window has one already",
            )?;
            toplevel.decoration = Some(object);
            self.shell.set_decorated(toplevel.window, true);
        }
        Ok(())
    }
}

impl Handle<ZxdgToplevelDecorationV1, LayerId> for State {
    fn handle(
        &mut self,
        object: &ZxdgToplevelDecorationV1,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        let toplevel = self
            .xdg
            .toplevel_mut(layer)
            .filter(|toplevel| toplevel.decoration.as_ref() == Some(object));
        let Some(toplevel) = toplevel else { return Ok(()) };
        let is_decorated = match request {
            Request::SetMode { mode } => {
                mode.into_result()
                    .map_err(|error| object.violation(Error::InvalidMode, error.to_string()))?
                    == Mode::ServerSide
            }
            Request::UnsetMode => true,
            _ => {
                toplevel.decoration = None;
                false
            }
        };
        self.shell.set_decorated(toplevel.window, is_decorated);
        self.send_configures();
        Ok(())
    }
}
