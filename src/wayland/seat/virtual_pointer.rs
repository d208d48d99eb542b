//! `zwlr_virtual_pointer_v1`: a client's mouse. Its events go the way of a device's.

use std::sync::{Mutex, PoisonError};

use euclid::Vector2D;
use smithay::reexports::wayland_protocols_wlr::virtual_pointer::v1::server::{
    zwlr_virtual_pointer_manager_v1::{self as manager, ZwlrVirtualPointerManagerV1 as Manager},
    zwlr_virtual_pointer_v1::{Error, Request, ZwlrVirtualPointerV1 as Pointer},
};
use wayland_server::protocol::wl_pointer::{Axis, AxisSource, ButtonState};
use wayland_server::{DisplayHandle, WEnum};

use crate::composer::DisplayId;
use crate::geometry::{PointF, StackSpace};
use crate::input::{InputEvent, InputKind, Position, Scroll, ScrollSource};
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::outputs::display_of;

/// Linux's `KEY_MAX`.
const LAST_BUTTON: u32 = 0x2ff;

/// With more than this, a frame is taken to have ended.
const MAX_EVENTS_IN_FRAME: usize = 64;

const STILL: Scroll =
    Scroll { source: ScrollSource::Wheel, distance: [None; 2], v120: [0; 2], natural: false };

struct Device {
    /// With none, absolute positions span the whole desktop.
    display: Option<DisplayId>,
    held: Vec<u32>,
    /// What the next frame will send.
    events: Vec<InputKind>,
    scroll: Scroll,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<Manager, _>(display, 2, Audience::Privileged, ());
}

impl Device {
    fn scroll_by(&mut self, object: &Pointer, axis: WEnum<Axis>, by: f64, clicks: i32) -> Outcome {
        let index = match axis {
            WEnum::Value(Axis::HorizontalScroll) => 0,
            WEnum::Value(Axis::VerticalScroll) => 1,
            _ => return Err(object.violation(Error::InvalidAxis, "there is no such axis")),
        };
        *self.scroll.distance[index].get_or_insert_default() += by;
        self.scroll.v120[index] =
            self.scroll.v120[index].saturating_add(clicks.saturating_mul(120));
        Ok(())
    }
}

impl State {
    /// The point that lies `share` of the way across and down a display, or the desktop.
    fn point_within(
        &self,
        display: Option<DisplayId>,
        share: Vector2D<f64, StackSpace>,
    ) -> Option<PointF<StackSpace>> {
        let screens = self.shell.screens().all().iter();
        let areas =
            screens.filter(|it| display.is_none_or(|own| own == it.display)).map(|it| it.area);
        let area = areas.reduce(|all, area| all.union(&area))?.to_f64();
        Some(area.min + share.component_mul(area.size().to_vector()))
    }

    fn end_frame(&mut self, device: &mut Device) {
        for event in std::mem::take(&mut device.events) {
            if let InputKind::Button { code, pressed } = event {
                device.held.retain(|&held| held != code);
                device.held.extend(pressed.then_some(code));
            }
            self.route_now(event);
        }
        if device.scroll.distance != STILL.distance {
            self.route_now(InputKind::Scroll(std::mem::replace(&mut device.scroll, STILL)));
        }
    }

    fn route_now(&mut self, kind: InputKind) {
        self.route_input(InputEvent { time: self.clock.now(), kind });
    }
}

impl Handle<Manager> for State {
    fn handle(
        &mut self,
        _: &Manager,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let (id, output) = match request {
            manager::Request::CreateVirtualPointer { id, .. } => (id, None),
            manager::Request::CreateVirtualPointerWithOutput { id, output, .. } => (id, output),
            _ => return Ok(()),
        };
        let display = output.as_ref().and_then(display_of);
        init.init(
            id,
            Mutex::new(Device { display, held: Vec::new(), events: Vec::new(), scroll: STILL }),
        );
        Ok(())
    }
}

impl Handle<Pointer, Mutex<Device>> for State {
    fn handle(
        &mut self,
        object: &Pointer,
        request: Request,
        device: &Mutex<Device>,
        _: &mut Init,
    ) -> Outcome {
        let mut device = device.lock().unwrap_or_else(PoisonError::into_inner);
        match request {
            Request::Motion { dx, dy, .. } => {
                let travel = Vector2D::new(dx, dy);
                device.events.push(InputKind::PointerMoveBy { travel, unaccelerated: travel });
            }
            Request::MotionAbsolute {
                x, y, x_extent: width @ 1.., y_extent: height @ 1.., ..
            } => {
                let share = Vector2D::new(x, y)
                    .to_f64()
                    .component_div(Vector2D::new(width, height).to_f64());
                if let Some(point) = self.point_within(device.display, share) {
                    device.events.push(InputKind::PointerMoveTo(Position::Stack(point)));
                }
            }
            Request::Button { button: code @ ..=LAST_BUTTON, state, .. } => {
                let pressed = state == WEnum::Value(ButtonState::Pressed);
                device.events.push(InputKind::Button { code, pressed });
            }
            Request::Axis { axis, value, .. } => device.scroll_by(object, axis, value, 0)?,
            Request::AxisStop { axis, .. } => device.scroll_by(object, axis, 0.0, 0)?,
            Request::AxisDiscrete { axis, value, discrete, .. } => {
                device.scroll_by(object, axis, value, discrete)?;
            }
            Request::AxisSource { axis_source } => {
                device.scroll.source = match axis_source.into_result() {
                    Ok(AxisSource::Finger) => ScrollSource::Finger,
                    Ok(AxisSource::Continuous) => ScrollSource::Continuous,
                    Ok(_) => ScrollSource::Wheel,
                    Err(why) => {
                        return Err(object.violation(Error::InvalidAxisSource, why.to_string()));
                    }
                };
            }
            Request::Frame => self.end_frame(&mut device),
            _ => (),
        }
        if device.events.len() == MAX_EVENTS_IN_FRAME {
            self.end_frame(&mut device);
        }
        Ok(())
    }

    fn gone(&mut self, _: &Pointer, device: &Mutex<Device>) {
        let held = std::mem::take(&mut device.lock().unwrap_or_else(PoisonError::into_inner).held);
        // Not while the rest of its client is being taken apart.
        self.event_loop.insert_idle(move |state| {
            for code in held {
                state.route_now(InputKind::Button { code, pressed: false });
            }
        });
    }
}
