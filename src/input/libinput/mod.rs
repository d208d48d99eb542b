//! Keyboards, mice, touchpads, touchscreens and tablets, through libinput.

mod gesture;
mod settings;
mod tablet;

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::time::Duration;

use euclid::Vector2D;
use smithay::reexports::input::event::gesture::GestureEventTrait;
use smithay::reexports::input::event::keyboard::{KeyState, KeyboardEventTrait};
use smithay::reexports::input::event::pointer::{
    Axis, ButtonState, PointerEventTrait, PointerScrollEvent,
};
use smithay::reexports::input::event::switch::{Switch, SwitchEvent, SwitchState};
use smithay::reexports::input::event::tablet_pad::TabletPadEventTrait;
use smithay::reexports::input::event::tablet_tool::TabletToolEventTrait;
use smithay::reexports::input::event::touch::{
    TouchEventPosition, TouchEventSlot, TouchEventTrait,
};
use smithay::reexports::input::event::{
    DeviceEvent, EventTrait, KeyboardEvent, PointerEvent, TouchEvent,
};
use smithay::reexports::input::{Device, Event, Led, Libinput, LibinputInterface};

use super::{InputEvent, InputKind, Position, Scroll, ScrollSource};
use crate::composer::DisplayId;
use crate::config::{PointerConfig, TouchpadConfig};
use crate::time::Timestamp;

const AXES: [Axis; 2] = [Axis::Horizontal, Axis::Vertical];

/// Finds the display with a name; with no name, the machine's own panel.
type FindDisplay<'a> = &'a dyn Fn(Option<&str>) -> Option<DisplayId>;

/// All the input devices of a seat.
pub struct Devices {
    devices: Vec<Device>,
    leds: Led,
    pointer: PointerConfig,
    touchpad: TouchpadConfig,
    /// Whether some device has yet to get those two.
    has_new_settings: bool,
    buttons_down: u32,
    is_lid_closed: bool,
    libinput: Libinput,
}

impl Devices {
    pub fn new(opener: impl LibinputInterface + 'static, seat: &str) -> io::Result<Self> {
        let mut libinput = Libinput::new_with_udev(opener);
        libinput.udev_assign_seat(seat).map_err(|()| io::Error::other("libinput did not start"))?;
        Ok(Self {
            devices: Vec::new(),
            leds: Led::empty(),
            pointer: PointerConfig::default(),
            touchpad: TouchpadConfig::default(),
            has_new_settings: false,
            buttons_down: 0,
            is_lid_closed: false,
            libinput,
        })
    }

    /// A descriptor that is readable when there is something to [`Self::read`].
    pub fn readiness(&self) -> io::Result<OwnedFd> {
        self.libinput.as_fd().try_clone_to_owned()
    }

    /// Closes the devices. The next read lets go of what was held.
    pub fn suspend(&mut self) {
        self.libinput.suspend();
    }

    pub fn resume(&mut self) {
        if self.libinput.resume().is_err() {
            tracing::error!("cannot open the input devices again");
        }
    }

    pub fn set_leds(&mut self, leds: Led) {
        self.leds = leds;
        self.devices.iter_mut().for_each(|device| device.led_update(leds));
    }

    /// For the devices that are there, and for those to come.
    pub fn configure(&mut self, pointer: PointerConfig, touchpad: TouchpadConfig) {
        (self.pointer, self.touchpad, self.has_new_settings) = (pointer, touchpad, true);
        self.apply_settings();
    }

    /// What has happened since the last call. `find_display` says where a touchscreen is.
    pub fn read(
        &mut self,
        find_display: impl Fn(Option<&str>) -> Option<DisplayId>,
    ) -> Vec<InputEvent> {
        if let Err(error) = self.libinput.dispatch() {
            tracing::warn!("cannot read input: {error}");
        }
        let (mut events, was_lid_closed) = (Vec::new(), self.is_lid_closed);
        while let Some(event) = self.libinput.next() {
            if let Event::Pointer(PointerEvent::Button(button)) = &event {
                let step = if button.button_state() == ButtonState::Pressed { 1 } else { -1 };
                self.buttons_down = self.buttons_down.saturating_add_signed(step);
            }
            let (microseconds, kind) = match event {
                Event::Keyboard(event) => (event.time_usec(), key(&event)),
                Event::Pointer(event) => (event.time_usec(), pointer(&event, &find_display)),
                Event::Touch(event) => (event.time_usec(), touch(&event, &find_display)),
                Event::Gesture(event) => {
                    (event.time_usec(), gesture::translate(&event).map(InputKind::Gesture))
                }
                Event::Tablet(event) => {
                    (event.time_usec(), tablet::tool(&event, &find_display).map(InputKind::Tablet))
                }
                Event::TabletPad(event) => {
                    (event.time_usec(), tablet::pad(&event).map(InputKind::Tablet))
                }
                Event::Device(event) => {
                    let is_added = matches!(event, DeviceEvent::Added(_));
                    let news = tablet::plug(&event.device(), is_added).map(InputKind::Tablet);
                    events.extend(news.map(|kind| InputEvent { time: Timestamp::now(), kind }));
                    self.plug(event.device(), is_added);
                    continue;
                }
                Event::Switch(SwitchEvent::Toggle(it)) if it.switch() == Some(Switch::Lid) => {
                    self.is_lid_closed = it.switch_state() == SwitchState::On;
                    continue;
                }
                _ => continue,
            };
            let time = Timestamp::new(Duration::from_micros(microseconds));
            events.extend(kind.map(|kind| InputEvent { time, kind }));
        }
        if self.is_lid_closed != was_lid_closed {
            let kind = InputKind::Lid { is_closed: self.is_lid_closed };
            events.push(InputEvent { time: Timestamp::now(), kind });
        }
        self.apply_settings();
        events
    }

    /// libinput 1.22 aborts if the hands are swapped while it holds back a button's release.
    fn apply_settings(&mut self) {
        if self.buttons_down == 0 && std::mem::take(&mut self.has_new_settings) {
            for device in &mut self.devices {
                settings::apply(device, &self.pointer, &self.touchpad);
            }
        }
    }

    fn plug(&mut self, mut device: Device, is_added: bool) {
        if !is_added {
            return self.devices.retain(|known| *known != device);
        }
        tracing::debug!("input device {}", device.sysname());
        self.has_new_settings = true;
        // It may have been opened while another session had the seat. If not, an event follows.
        self.is_lid_closed &= device.switch_has_switch(Switch::Lid) != Ok(true);
        device.led_update(self.leds);
        self.devices.push(device);
    }
}

/// With two devices, a key is down from the first press to the last release.
fn changes_the_seat(pressed: bool, holders: u32) -> bool {
    holders == u32::from(pressed)
}

fn key(event: &KeyboardEvent) -> Option<InputKind> {
    let KeyboardEvent::Key(event) = event else { return None };
    let pressed = event.key_state() == KeyState::Pressed;
    changes_the_seat(pressed, event.seat_key_count())
        .then(|| InputKind::Key { code: event.key(), pressed })
}

fn pointer(event: &PointerEvent, find_display: FindDisplay<'_>) -> Option<InputKind> {
    let device = event.device();
    match event {
        PointerEvent::Motion(motion) => Some(InputKind::PointerMoveBy {
            travel: Vector2D::new(motion.dx(), motion.dy()),
            unaccelerated: Vector2D::new(motion.dx_unaccelerated(), motion.dy_unaccelerated()),
        }),
        PointerEvent::MotionAbsolute(motion) => Some(InputKind::PointerMoveTo(Position::Panel {
            display: device.output_name().and_then(|name| find_display(Some(name))),
            x: motion.absolute_x_transformed(1),
            y: motion.absolute_y_transformed(1),
        })),
        PointerEvent::Button(button) => {
            let pressed = button.button_state() == ButtonState::Pressed;
            changes_the_seat(pressed, button.seat_button_count())
                .then(|| InputKind::Button { code: button.button(), pressed })
        }
        PointerEvent::ScrollWheel(wheel) => {
            let turn =
                |axis| if wheel.has_axis(axis) { wheel.scroll_value_v120(axis) } else { 0.0 };
            Some(scroll(wheel, ScrollSource::Wheel, AXES.map(|axis| turn(axis) as i32), &device))
        }
        PointerEvent::ScrollFinger(fingers) => {
            Some(scroll(fingers, ScrollSource::Finger, [0; 2], &device))
        }
        PointerEvent::ScrollContinuous(stick) => {
            Some(scroll(stick, ScrollSource::Continuous, [0; 2], &device))
        }
        _ => None,
    }
}

fn scroll(
    event: &impl PointerScrollEvent,
    source: ScrollSource,
    v120: [i32; 2],
    device: &Device,
) -> InputKind {
    let distance = AXES.map(|axis| event.has_axis(axis).then(|| event.scroll_value(axis)));
    let natural = device.config_scroll_natural_scroll_enabled();
    InputKind::Scroll(Scroll { source, distance, v120, natural })
}

fn touch(event: &TouchEvent, find_display: FindDisplay<'_>) -> Option<InputKind> {
    let display = || find_display(event.device().output_name());
    Some(match event {
        TouchEvent::Down(down) => {
            InputKind::TouchDown { slot: down.seat_slot(), position: on_panel(down, display()) }
        }
        TouchEvent::Motion(motion) => {
            InputKind::TouchMove { slot: motion.seat_slot(), position: on_panel(motion, display()) }
        }
        TouchEvent::Up(up) => InputKind::TouchUp { slot: up.seat_slot() },
        TouchEvent::Frame(_) => InputKind::TouchFrame,
        TouchEvent::Cancel(_) => InputKind::TouchCancel,
        _ => return None,
    })
}

fn on_panel(touch: &impl TouchEventPosition, display: Option<DisplayId>) -> Position {
    Position::Panel { display, x: touch.x_transformed(1), y: touch.y_transformed(1) }
}
