//! The tool that is near a tablet. It moves the one cursor. To the shell, and to a client that knows
//! nothing of tablets, it is a mouse.

use smithay::input::pointer::CursorImageStatus;
use smithay::reexports::wayland_protocols::wp::tablet::zv2::server::zwp_tablet_tool_v2::{
    ButtonState, Error, Request, ZwpTabletToolV2 as Object,
};
use smithay::utils::{SERIAL_COUNTER, Serial};
use smithay::wayland::compositor::give_role;
use smithay::wayland::seat::CURSOR_IMAGE_ROLE;
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use super::Tablets;
use crate::geometry::{Point, PointF, StackSpace};
use crate::input::tablet::{Axes, Tool, ToolAction, ToolEvent};
use crate::shell::CursorImage;
use crate::time::Timestamp;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome};
use crate::wayland::seat::{Hit, Hold};
use crate::wayland::surface::layer_of;
use crate::wayland::{State, wire};

/// Linux's `BTN_TOUCH`, under which the tip is kept among the buttons.
const TIP: u32 = 0x14a;

pub struct Pen {
    pub tool: Tool,
    is_mouse: bool,
    held: Vec<u32>,
    /// The surface that has been told that it is near.
    focus: Option<Hit>,
    /// When and where its tip went down on that.
    touch: Option<(Serial, PointF<StackSpace>)>,
}

/// The protocol's form of a number from 0 to 1.
pub fn to_u16_range(share: f64) -> f64 {
    (share * f64::from(u16::MAX)).round()
}

/// The tip is the left button, and those on the barrel are the middle and the right one.
fn mouse_button(code: u32) -> u32 {
    match code {
        TIP => 0x110,
        0x14b => 0x112,
        0x14c => 0x111,
        other => other,
    }
}

fn tell_button(object: &Object, code: u32, pressed: bool, serial: Serial) {
    match (code, pressed) {
        (TIP, true) => object.down(serial.into()),
        (TIP, false) => object.up(),
        (_, true) => object.button(serial.into(), code, ButtonState::Pressed),
        (_, false) => object.button(serial.into(), code, ButtonState::Released),
    }
}

fn tell_axes(object: &Object, axes: &Axes) {
    axes.pressure.inspect(|&it| object.pressure(to_u16_range(it) as u32));
    axes.distance.inspect(|&it| object.distance(to_u16_range(it) as u32));
    axes.tilt_degrees.inspect(|&[x, y]| object.tilt(x, y));
    axes.rotation_degrees.inspect(|&it| object.rotation(it));
    axes.slider.inspect(|&it| object.slider(to_u16_range(it) as i32));
    if let Some((degrees, clicks)) = axes.wheel.filter(|&(degrees, _)| degrees != 0.0) {
        object.wheel(degrees, clicks);
    }
}

impl Tablets {
    /// The surface that chooses the pen's cursor.
    pub fn pen_focus(&self) -> Option<&WlSurface> {
        Some(&self.pen.as_ref()?.focus.as_ref()?.surface)
    }

    fn leave_surface(&self, pen: &mut Pen, time: Timestamp) {
        pen.touch = None;
        let Some(hit) = pen.focus.take() else { return };
        for (object, _) in self.objects(pen.tool, &hit.surface) {
            let serial = SERIAL_COUNTER.next_serial();
            pen.held.iter().for_each(|&code| tell_button(object, code, false, serial));
            object.proximity_out();
            object.frame(wire::milliseconds(time));
        }
    }
}

impl State {
    pub(super) fn tool_event(&mut self, event: ToolEvent, time: Timestamp) {
        let ToolEvent { tool, axes, action, .. } = event;
        let change = match action {
            ToolAction::Move => None,
            ToolAction::Tip { is_down } => Some((TIP, is_down)),
            ToolAction::Button { code, pressed } => Some((code, pressed)),
            ToolAction::Leave => return self.withdraw_pen(time),
        };
        if self.seat.tablets.pen.as_ref().is_some_and(|pen| pen.tool != tool) {
            self.withdraw_pen(time);
        }
        self.seat.tablets.add_tool(tool, axes);
        let new = Pen { tool, is_mouse: true, held: Vec::new(), focus: None, touch: None };
        let mut pen = self.seat.tablets.pen.take().unwrap_or(new);
        let change = change.filter(|(code, pressed)| pen.held.contains(code) != *pressed);
        let position = self.shell.screens().confine(self.locate(event.position));
        let hit = self.aim_pen(&mut pen, position);
        if pen.focus.as_ref().map(|old| &old.surface) != hit.as_ref().map(|new| &new.surface) {
            self.seat.tablets.leave_surface(&mut pen, time);
        }
        if pen.is_mouse {
            self.move_pointer_to(position, time);
            change.inspect(|&(code, pressed)| self.button(mouse_button(code), pressed, time));
        } else {
            self.lend_cursor(position, time);
            if let Some(hit) = hit {
                self.tell_pen(&mut pen, hit, &axes, change, time);
            }
        }
        if let Some((code, pressed)) = change {
            pen.held.retain(|&held| held != code);
            pen.held.extend(pressed.then_some(code));
        }
        self.seat.tablets.pen = Some(pen);
    }

    pub(in crate::wayland::seat) fn withdraw_pen(&mut self, time: Timestamp) {
        let Some(mut pen) = self.seat.tablets.pen.take() else { return };
        if pen.is_mouse {
            pen.held.iter().for_each(|&code| self.button(mouse_button(code), false, time));
        } else {
            self.seat.tablets.leave_surface(&mut pen, time);
            self.set_cursor(CursorImageStatus::default_named());
        }
    }

    /// Windows and data are dragged by the pointer, so a pen that went down at `serial` becomes that.
    pub(in crate::wayland::seat) fn turn_pen_into_mouse(&mut self, serial: Serial) -> bool {
        let is_its = |pen: &mut Pen| pen.touch.is_some_and(|(own, _)| own == serial);
        let Some(mut pen) = self.seat.tablets.pen.take_if(is_its) else { return false };
        if let Some((hit, (_, start))) = pen.focus.as_ref().zip(pen.touch) {
            let buttons = pen.held.iter().copied().map(mouse_button).collect();
            self.seat.pointer.adopt_press(buttons, hit.key, start);
        }
        self.seat.tablets.leave_surface(&mut pen, self.clock.now());
        self.seat.tablets.pen = Some(Pen { is_mouse: true, ..pen });
        true
    }

    /// What hears of the pen as a pen. Its surface and its nature stay while anything is held.
    fn aim_pen(&self, pen: &mut Pen, position: PointF<StackSpace>) -> Option<Hit> {
        if !pen.held.is_empty() {
            return self.aim(Hold::Pinned(pen.focus.as_ref().map(|hit| hit.key)), position);
        }
        let is_mouse = self.seat.pointer.hold != Hold::Free
            || self.seat.constraints.active().is_some()
            || self.seat.modifiers().logo;
        let knows_tablets =
            |hit: &Hit| !self.seat.tablets.objects(pen.tool, &hit.surface).is_empty();
        let hit = self.aim(Hold::Free, position).filter(|hit| !is_mouse && knows_tablets(hit));
        pen.is_mouse = hit.is_none();
        hit
    }

    fn tell_pen(
        &mut self,
        pen: &mut Pen,
        hit: Hit,
        axes: &Axes,
        change: Option<(u32, bool)>,
        time: Timestamp,
    ) {
        let (is_new, serial) = (pen.focus.is_none(), SERIAL_COUNTER.next_serial());
        if is_new {
            self.set_cursor(CursorImageStatus::default_named());
        } else if change.is_none() && is_congested(&hit.surface) {
            return;
        }
        let position = self.seat.pointer.position;
        if change.is_some() && pen.held.is_empty() {
            self.press_at(position, None, time);
        }
        if let Some((TIP, is_down)) = change {
            pen.touch = is_down.then_some((serial, position));
        }
        for (object, tablet) in self.seat.tablets.objects(pen.tool, &hit.surface) {
            if is_new {
                object.proximity_in(serial.into(), tablet, &hit.surface);
            }
            object.motion(hit.point.x, hit.point.y);
            tell_axes(object, axes);
            change.inspect(|&(code, pressed)| tell_button(object, code, pressed, serial));
            object.frame(wire::milliseconds(time));
        }
        pen.focus = Some(hit);
    }
}

impl Handle<Object> for State {
    fn handle(&mut self, object: &Object, request: Request, (): &(), _: &mut Init) -> Outcome {
        let Request::SetCursor { surface, hotspot_x, hotspot_y, .. } = request else {
            return Ok(());
        };
        let has_role = surface.as_ref().is_none_or(|it| give_role(it, CURSOR_IMAGE_ROLE).is_ok());
        object.require(has_role, Error::Role, "the surface has another role")?;
        if self.seat.tablets.pen_focus().is_some_and(|it| it.id().same_client_as(&object.id())) {
            let hotspot = Point::new(hotspot_x, hotspot_y);
            let image = surface.map(|surface| CursorImage::Surface(layer_of(&surface), hotspot));
            self.show_cursor(image.unwrap_or(CursorImage::Hidden));
        }
        Ok(())
    }

    fn gone(&mut self, _: &Object, (): &()) {
        self.seat.tablets.forget_dead_bindings();
    }
}
