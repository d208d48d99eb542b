//! `wp_alpha_modifier_v1`: sets the content alpha of a surface's layer.

use smithay::reexports::wayland_protocols::wp::alpha_modifier::v1::server::wp_alpha_modifier_surface_v1::{
    Error, Request, WpAlphaModifierSurfaceV1,
};
use smithay::reexports::wayland_protocols::wp::alpha_modifier::v1::server::wp_alpha_modifier_v1::{
    self as manager, WpAlphaModifierV1,
};
use wayland_server::DisplayHandle;

use super::State;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::surface::layer_of;
use super::wire;
use crate::layers::LayerId;

pub fn offer(display: &DisplayHandle) {
    advertise::<WpAlphaModifierV1, _>(display, 1, Audience::Everyone, ());
}

impl Handle<WpAlphaModifierV1> for State {
    fn handle(
        &mut self,
        object: &WpAlphaModifierV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetSurface { id, surface } = request else { return Ok(()) };
        let layer = layer_of(&surface);
        self.surfaces.extend(
            layer,
            init.init(id, layer),
            object,
            manager::Error::AlreadyConstructed,
        )
    }
}

impl Handle<WpAlphaModifierSurfaceV1, LayerId> for State {
    fn handle(
        &mut self,
        object: &WpAlphaModifierSurfaceV1,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        let Some(surface) = self.surfaces.get_mut(layer) else {
            return object.require(
                matches!(request, Request::Destroy),
                Error::NoSurface,
                "the surface is gone",
            );
        };
        let alpha = if let Request::SetMultiplier { factor } = request {
            wire::fraction(factor)
        } else {
            surface.remove_extension::<WpAlphaModifierSurfaceV1>();
            1.0
        };
        surface.pending.changes.set_content_alpha(layer, alpha);
        Ok(())
    }
}
