//! `ext_image_capture_source`: names for outputs and windows. One made of what is gone names nothing.

use smithay::reexports::wayland_protocols::ext::image_capture_source::v1::server::{
    ext_foreign_toplevel_image_capture_source_manager_v1::{
        self as of_windows, ExtForeignToplevelImageCaptureSourceManagerV1,
    },
    ext_image_capture_source_v1::ExtImageCaptureSourceV1,
    ext_output_image_capture_source_manager_v1::{
        self as of_outputs, ExtOutputImageCaptureSourceManagerV1,
    },
};
use wayland_server::{DisplayHandle, Resource};

use super::subject::Source;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Handle, Init, Outcome, advertise};
use crate::wayland::outputs::display_of;

pub fn offer(display: &DisplayHandle) {
    advertise::<ExtOutputImageCaptureSourceManagerV1, _>(display, 1, Audience::Privileged, ());
    advertise::<ExtForeignToplevelImageCaptureSourceManagerV1, _>(
        display,
        1,
        Audience::Privileged,
        (),
    );
}

pub fn source_of(object: &ExtImageCaptureSourceV1) -> Option<Source> {
    *object.data()?
}

impl Handle<ExtOutputImageCaptureSourceManagerV1> for State {
    fn handle(
        &mut self,
        _: &ExtOutputImageCaptureSourceManagerV1,
        request: of_outputs::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        if let of_outputs::Request::CreateSource { source, output } = request {
            init.init(source, display_of(&output).map(Source::Output));
        }
        Ok(())
    }
}

impl Handle<ExtForeignToplevelImageCaptureSourceManagerV1> for State {
    fn handle(
        &mut self,
        _: &ExtForeignToplevelImageCaptureSourceManagerV1,
        request: of_windows::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        if let of_windows::Request::CreateSource { source, toplevel_handle } = request {
            init.init(source, toplevel_handle.data().copied().map(Source::Window));
        }
        Ok(())
    }
}

impl Handle<ExtImageCaptureSourceV1, Option<Source>> for State {}
