//! The requests of `wl_subcompositor` and `wl_subsurface`.

use smithay::wayland::compositor::{SUBSURFACE_ROLE, give_role};
use wayland_server::protocol::wl_subcompositor::{self, Error, WlSubcompositor};
use wayland_server::protocol::wl_subsurface::{self, Request, WlSubsurface};

use super::State;
use super::dispatch::{Blame, Handle, Init, Outcome, Violation};
use super::surface::{MAX_NESTING, layer_of};
use crate::layers::LayerId;

impl Handle<WlSubcompositor> for State {
    fn handle(
        &mut self,
        object: &WlSubcompositor,
        request: wl_subcompositor::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let wl_subcompositor::Request::GetSubsurface { id, surface, parent } = request else {
            return Ok(());
        };
        let (child, parent) = (layer_of(&surface), layer_of(&parent));
        let is_free = !self.surfaces.is_subsurface(child) && !self.xdg.has(child);
        let has_role = is_free && give_role(&surface, SUBSURFACE_ROLE).is_ok();
        object.require(has_role, Error::BadSurface, "the surface has a role already")?;
        let is_loop = self.surfaces.lineage(parent).any(|ancestor| ancestor == child);
        object.require(!is_loop, Error::BadParent, "a surface cannot be its own ancestor")?;
        if self.surfaces.depth_with(parent, child) > MAX_NESTING {
            return Err(Violation::Limit { things: "levels of subsurfaces", limit: MAX_NESTING });
        }
        init.init(id, child);
        self.surfaces.adopt(parent, child);
        Ok(())
    }
}

impl Handle<WlSubsurface, LayerId> for State {
    fn handle(
        &mut self,
        object: &WlSubsurface,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        match &request {
            &Request::SetPosition { x, y } => self.surfaces.set_position(layer, x, y),
            Request::PlaceAbove { sibling } | Request::PlaceBelow { sibling } => {
                let is_above = matches!(request, Request::PlaceAbove { .. });
                let is_done = self.surfaces.restack(layer, layer_of(sibling), is_above);
                object.require(
                    is_done,
                    wl_subsurface::Error::BadSurface,
                    "not a sibling or the parent",
                )?;
            }
            Request::SetSync => self.surfaces.set_synchronized(layer, true),
            Request::SetDesync => self.surfaces.set_synchronized(layer, false),
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, _: &WlSubsurface, &layer: &LayerId) {
        self.surfaces.disown(layer);
    }
}
