//! `wp_single_pixel_buffer_manager_v1`: buffers that make their layer a fill.

use std::sync::Arc;

use smithay::reexports::wayland_protocols::wp::single_pixel_buffer::v1::server::wp_single_pixel_buffer_manager_v1::{
    Request, WpSinglePixelBufferManagerV1,
};
use wayland_server::DisplayHandle;

use super::dispatch::{Audience, Handle, Init, Outcome, Violation, advertise};
use super::quota::Quota;
use super::{State, wire};
use crate::buffer::Image;

pub fn offer(display: &DisplayHandle) {
    advertise::<WpSinglePixelBufferManagerV1, _>(display, 1, Audience::Everyone, ());
}

impl Handle<WpSinglePixelBufferManagerV1> for State {
    fn handle(
        &mut self,
        _: &WpSinglePixelBufferManagerV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let Request::CreateU32RgbaBuffer { id, r, g, b, a } = request else { return Ok(()) };
        let buffer = init.init(id, ());
        let claims = [Quota::Buffers.claim(&buffer)?, Quota::Mappings.claim(&buffer)?];
        let [red, green, blue, alpha] = [r, g, b, a].map(wire::fraction);
        let straight = |channel: f32| if alpha > 0.0 { (channel / alpha).min(1.0) } else { 0.0 };
        let image = Image::of_color([straight(red), straight(green), straight(blue), alpha]);
        let image = image.map_err(|_| Violation::Limit {
            things: "new buffers while memory is short",
            limit: 0,
        })?;
        self.buffers.add(buffer, image, claims.map(Arc::new).into());
        Ok(())
    }
}
