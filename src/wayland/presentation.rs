//! The requests of `wp_presentation`.

use rustix::time::ClockId;
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation::{Request, WpPresentation};
use smithay::reexports::wayland_protocols::wp::presentation_time::server::wp_presentation_feedback::{ WpPresentationFeedback};
use wayland_server::DisplayHandle;

use super::State;
use super::dispatch::{Audience, Handle, Init, Outcome, advertise};
use super::quota::{Claim, Quota};
use super::surface::layer_of;

pub fn offer(display: &DisplayHandle) {
    advertise::<WpPresentation, _>(display, 2, Audience::Everyone, ());
}

impl Handle<WpPresentation> for State {
    fn bound(&mut self, object: &WpPresentation, (): &()) -> Outcome {
        object.clock_id(ClockId::Monotonic as u32);
        Ok(())
    }

    fn handle(
        &mut self,
        object: &WpPresentation,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let Request::Feedback { surface, callback } = request else { return Ok(()) };
        let feedback = init.init(callback, Quota::Callbacks.claim(object)?);
        if let Some(surface) = self.surfaces.get_mut(layer_of(&surface)) {
            surface.pending.requested.add_feedback(feedback);
        }
        Ok(())
    }
}

impl Handle<WpPresentationFeedback, Claim> for State {}
