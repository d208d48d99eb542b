//! `wp_fractional_scale`: telling a surface the exact scale of its display.

use smithay::reexports::wayland_protocols::wp::fractional_scale::v1::server::wp_fractional_scale_manager_v1::{Error, Request, WpFractionalScaleManagerV1};
use smithay::reexports::wayland_protocols::wp::fractional_scale::v1::server::wp_fractional_scale_v1::{ WpFractionalScaleV1};
use wayland_server::DisplayHandle;

use super::State;
use super::dispatch::{Audience, Handle, Init, Outcome, advertise};
use super::surface::{Surface, layer_of};
use crate::layers::LayerId;
use crate::shell::Screen;

pub fn offer(display: &DisplayHandle) {
    advertise::<WpFractionalScaleManagerV1, _>(display, 1, Audience::Everyone, ());
}

pub fn announce(surface: &Surface) {
    if let Some(object) = surface.extension::<WpFractionalScaleV1>() {
        object.preferred_scale((surface.presence.scale * Screen::STEPS_PER_SCALE).round() as u32);
    }
}

impl Handle<WpFractionalScaleManagerV1> for State {
    fn handle(
        &mut self,
        manager: &WpFractionalScaleManagerV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let Request::GetFractionalScale { id, surface } = request else { return Ok(()) };
        let layer = layer_of(&surface);
        self.surfaces.extend(layer, init.init(id, layer), manager, Error::FractionalScaleExists)?;
        self.surfaces.get(layer).into_iter().for_each(announce);
        Ok(())
    }
}

impl Handle<WpFractionalScaleV1, LayerId> for State {
    fn gone(&mut self, _: &WpFractionalScaleV1, &layer: &LayerId) {
        if let Some(surface) = self.surfaces.get_mut(layer) {
            surface.remove_extension::<WpFractionalScaleV1>();
        }
    }
}
