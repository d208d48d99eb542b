//! `wp_content_type_manager_v1`: a hint for the choice of refresh rate, kept in the layer's metadata.

use smithay::reexports::wayland_protocols::wp::content_type::v1::server::wp_content_type_manager_v1::{
    self as manager, WpContentTypeManagerV1,
};
use smithay::reexports::wayland_protocols::wp::content_type::v1::server::wp_content_type_v1::{Request, Type, WpContentTypeV1};
use wayland_server::{DisplayHandle, WEnum};

use super::State;
use super::dispatch::{Audience, Handle, Init, Outcome, advertise};
use super::surface::layer_of;
use crate::layers::LayerId;
use crate::scheduler::ContentHint;

pub fn offer(display: &DisplayHandle) {
    advertise::<WpContentTypeManagerV1, _>(display, 1, Audience::Everyone, ());
}

impl Handle<WpContentTypeManagerV1> for State {
    fn handle(
        &mut self,
        object: &WpContentTypeManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetSurfaceContentType { id, surface } = request else {
            return Ok(());
        };
        let layer = layer_of(&surface);
        self.surfaces.extend(
            layer,
            init.init(id, layer),
            object,
            manager::Error::AlreadyConstructed,
        )
    }
}

impl Handle<WpContentTypeV1, LayerId> for State {
    fn handle(
        &mut self,
        _: &WpContentTypeV1,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        let Some(surface) = self.surfaces.get_mut(layer) else { return Ok(()) };
        let hint = match request {
            Request::SetContentType { content_type } => match content_type {
                WEnum::Value(Type::Photo) => ContentHint::Photo,
                WEnum::Value(Type::Video) => ContentHint::Video,
                WEnum::Value(Type::Game) => ContentHint::Game,
                _ => ContentHint::None,
            },
            _ => {
                surface.remove_extension::<WpContentTypeV1>();
                ContentHint::None
            }
        };
        surface.pending.changes.set_metadata(layer, ContentHint::KEY, hint.name());
        Ok(())
    }
}
