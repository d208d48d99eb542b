//! `wp_cursor_shape`: a cursor from the compositor's theme, by name.

use smithay::input::pointer::{CursorIcon, CursorImageStatus};
use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::wp_cursor_shape_device_v1::{Error, Request, WpCursorShapeDeviceV1};
use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::wp_cursor_shape_manager_v1::{self as manager, WpCursorShapeManagerV1};
use wayland_server::{DisplayHandle, Resource};

use super::Hold;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};

/// The names from CSS, in the protocol's order. Its numbers start at 1.
const SHAPES: &str = "default context-menu help pointer progress wait cell crosshair text vertical-text \
    alias copy move no-drop not-allowed grab grabbing e-resize n-resize ne-resize nw-resize s-resize \
    se-resize sw-resize w-resize ew-resize ns-resize nesw-resize nwse-resize col-resize row-resize \
    all-scroll zoom-in zoom-out";

enum Device {
    Pointer,
    Pen,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<WpCursorShapeManagerV1, _>(display, 1, Audience::Everyone, ());
}

fn icon_of(shape: u32) -> Option<CursorIcon> {
    SHAPES.split(' ').nth(shape.checked_sub(1)? as usize)?.parse().ok()
}

impl Handle<WpCursorShapeManagerV1> for State {
    fn handle(
        &mut self,
        _: &WpCursorShapeManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let (id, device) = match request {
            manager::Request::GetPointer { cursor_shape_device, .. } => {
                (cursor_shape_device, Device::Pointer)
            }
            manager::Request::GetTabletToolV2 { cursor_shape_device, .. } => {
                (cursor_shape_device, Device::Pen)
            }
            _ => return Ok(()),
        };
        init.init(id, device);
        Ok(())
    }
}

impl Handle<WpCursorShapeDeviceV1, Device> for State {
    fn handle(
        &mut self,
        object: &WpCursorShapeDeviceV1,
        request: Request,
        device: &Device,
        _: &mut Init,
    ) -> Outcome {
        let Request::SetShape { shape, serial } = request else { return Ok(()) };
        let icon = icon_of(shape.into())
            .ok_or_else(|| object.violation(Error::InvalidShape, "there is no such shape"))?;
        let pointer = &self.seat.pointer;
        let owner = match device {
            // While data is dragged, the cursor is that of the client that drags.
            _ if pointer.hold == Hold::Data => pointer.last_pressed.clone(),
            Device::Pointer if pointer.handle.last_enter() != Some(serial.into()) => None,
            Device::Pointer => pointer.handle.current_focus(),
            Device::Pen => self.seat.tablets.pen_focus().cloned(),
        };
        if owner.is_some_and(|owner| owner.id().same_client_as(&object.id())) {
            self.set_cursor(CursorImageStatus::Named(icon));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use smithay::reexports::wayland_protocols::wp::cursor_shape::v1::server::wp_cursor_shape_device_v1::Shape;

    use super::*;

    #[test]
    fn every_shape_has_the_icon_of_its_name() {
        for number in 1..=Shape::ZoomOut.into() {
            assert_eq!(
                format!("{:?}", icon_of(number).unwrap()),
                format!("{:?}", Shape::try_from(number).unwrap())
            );
        }
        assert_eq!((icon_of(0), icon_of(35)), (None, None));
    }
}
