//! `wp_fifo_manager_v1`: a commit may wait until a frame has taken an earlier one.

use smithay::reexports::wayland_protocols::wp::fifo::v1::server::wp_fifo_manager_v1::{
    self, WpFifoManagerV1,
};
use smithay::reexports::wayland_protocols::wp::fifo::v1::server::wp_fifo_v1::{
    Error, Request, WpFifoV1,
};
use wayland_server::DisplayHandle;

use super::State;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::surface::layer_of;
use crate::layers::LayerId;

pub fn offer(display: &DisplayHandle) {
    advertise::<WpFifoManagerV1, _>(display, 1, Audience::Everyone, ());
}

impl Handle<WpFifoManagerV1> for State {
    fn handle(
        &mut self,
        object: &WpFifoManagerV1,
        request: wp_fifo_manager_v1::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let wp_fifo_manager_v1::Request::GetFifo { id, surface } = request else { return Ok(()) };
        let layer = layer_of(&surface);
        self.surfaces.extend(
            layer,
            init.init(id, layer),
            object,
            wp_fifo_manager_v1::Error::AlreadyExists,
        )
    }
}

impl Handle<WpFifoV1, LayerId> for State {
    fn handle(
        &mut self,
        object: &WpFifoV1,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        match (request, self.surfaces.get_mut(layer)) {
            (Request::SetBarrier, Some(surface)) => surface.pending.sets_barrier = true,
            (Request::WaitBarrier, Some(surface)) => surface.pending.awaits_barrier = true,
            (Request::Destroy, Some(surface)) => surface.remove_extension::<WpFifoV1>(),
            (Request::Destroy, None) => (),
            _ => return Err(object.violation(Error::SurfaceDestroyed, "the surface is gone")),
        }
        Ok(())
    }
}
