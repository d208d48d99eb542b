//! `wp_viewporter`: cropping and stretching a buffer.

use smithay::reexports::wayland_protocols::wp::viewporter::server::wp_viewport::{
    Error, Request, WpViewport,
};
use smithay::reexports::wayland_protocols::wp::viewporter::server::wp_viewporter::{
    self, WpViewporter,
};
use wayland_server::DisplayHandle;

use super::State;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::surface::{Layout, Surface, layer_of};
use crate::geometry::{Size, rect_f};
use crate::layers::LayerId;

pub fn offer(display: &DisplayHandle) {
    advertise::<WpViewporter, _>(display, 1, Audience::Everyone, ());
}

/// The rules that hold only at a commit.
pub fn check(surface: &Surface, layout: &Layout) -> Outcome {
    let (Some(viewport), Some(source)) = (surface.extension::<WpViewport>(), layout.source) else {
        return Ok(());
    };
    let has_whole_size = layout.destination.is_some() || source.size().round() == source.size();
    viewport.require(
        has_whole_size,
        Error::BadSize,
        "without a destination, the source's size must be whole",
    )?;
    let is_inside = layout.whole().is_none_or(|whole| whole.contains_box(&source));
    viewport.require(is_inside, Error::OutOfBuffer, "the source reaches outside the buffer")
}

impl Handle<WpViewporter> for State {
    fn handle(
        &mut self,
        object: &WpViewporter,
        request: wp_viewporter::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let wp_viewporter::Request::GetViewport { id, surface } = request else { return Ok(()) };
        let layer = layer_of(&surface);
        self.surfaces.extend(
            layer,
            init.init(id, layer),
            object,
            wp_viewporter::Error::ViewportExists,
        )
    }
}

impl Handle<WpViewport, LayerId> for State {
    fn handle(
        &mut self,
        object: &WpViewport,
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
        let layout = &mut surface.pending.layout;
        match request {
            Request::SetSource { x: -1.0, y: -1.0, width: -1.0, height: -1.0 } => {
                layout.source = None
            }
            Request::SetSource { x, y, width, height } => {
                let is_valid = x >= 0.0 && y >= 0.0 && width > 0.0 && height > 0.0;
                object.require(
                    is_valid,
                    Error::BadValue,
                    "the source is empty or starts below 0",
                )?;
                layout.source = Some(rect_f(x, y, width, height));
            }
            Request::SetDestination { width: -1, height: -1 } => layout.destination = None,
            Request::SetDestination { width, height } => {
                object.require(
                    width > 0 && height > 0,
                    Error::BadValue,
                    "the destination is empty",
                )?;
                layout.destination = Some(Size::new(width, height));
            }
            Request::Destroy => {
                (layout.source, layout.destination) = (None, None);
                surface.remove_extension::<WpViewport>();
            }
            _ => (),
        }
        Ok(())
    }
}
