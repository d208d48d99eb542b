//! `ext_background_effect_manager_v1`: sets the blur of a surface's layer.

use smithay::reexports::wayland_protocols::ext::background_effect::v1::server::ext_background_effect_manager_v1::{
    self as manager, Capability, ExtBackgroundEffectManagerV1,
};
use smithay::reexports::wayland_protocols::ext::background_effect::v1::server::ext_background_effect_surface_v1::{
    Error, ExtBackgroundEffectSurfaceV1, Request,
};
use wayland_server::DisplayHandle;

use super::State;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::region::Purpose;
use super::surface::layer_of;
use crate::layers::LayerId;

/// The protocol leaves this to the compositor.
const BLUR_RADIUS: u32 = 24;

pub fn offer(display: &DisplayHandle) {
    advertise::<ExtBackgroundEffectManagerV1, _>(display, 1, Audience::Everyone, ());
}

impl Handle<ExtBackgroundEffectManagerV1> for State {
    fn handle(
        &mut self,
        object: &ExtBackgroundEffectManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetBackgroundEffect { id, surface } = request else { return Ok(()) };
        let layer = layer_of(&surface);
        self.surfaces.extend(
            layer,
            init.init(id, layer),
            object,
            manager::Error::BackgroundEffectExists,
        )
    }

    fn bound(&mut self, object: &ExtBackgroundEffectManagerV1, (): &()) -> Outcome {
        object.capabilities(Capability::Blur);
        Ok(())
    }
}

impl Handle<ExtBackgroundEffectSurfaceV1, LayerId> for State {
    fn handle(
        &mut self,
        object: &ExtBackgroundEffectSurfaceV1,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        let Some(surface) = self.surfaces.get_mut(layer) else {
            return object.require(
                matches!(request, Request::Destroy),
                Error::SurfaceDestroyed,
                "the surface is gone",
            );
        };
        let region = if let Request::SetBlurRegion { region } = request {
            region
        } else {
            surface.remove_extension::<ExtBackgroundEffectSurfaceV1>();
            None
        };
        let region = self.regions.take(region, layer, Purpose::Blur)?.filter(|it| !it.is_empty());
        let radius = if region.is_some() { BLUR_RADIUS } else { 0 };
        surface.pending.changes.set_blur_radius(layer, radius).set_blur_region(layer, region);
        Ok(())
    }
}
