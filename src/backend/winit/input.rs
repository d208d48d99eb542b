//! The host's input, in our form. Keys stay key codes: the layout inside is our own.

use smallvec::{SmallVec, smallvec};
use winit::dpi::PhysicalPosition;
use winit::event::{MouseButton, MouseScrollDelta, Touch, TouchPhase, WindowEvent};
use winit::platform::scancode::PhysicalKeyExtScancode;

use crate::composer::DisplayId;
use crate::composer::winit::WindowState;
use crate::input::{InputKind, Position, Scroll, ScrollSource};

const BTN_LEFT: u32 = 0x110;
/// What libinput makes of one click of a wheel.
const PIXELS_PER_CLICK: f64 = 15.0;

pub fn translate(
    event: &WindowEvent,
    display: DisplayId,
    window: &WindowState,
) -> SmallVec<[InputKind; 2]> {
    let size = window.mode.size.to_f64();
    let place = |at: PhysicalPosition<f64>| Position::Panel {
        display: Some(display),
        x: (at.x / size.width).clamp(0.0, 1.0),
        y: (at.y / size.height).clamp(0.0, 1.0),
    };
    let kind = match *event {
        // Clients repeat keys themselves, and a key held since before we had focus is not for us.
        WindowEvent::KeyboardInput { ref event, is_synthetic: false, .. } if !event.repeat => {
            let pressed = event.state.is_pressed();
            event.physical_key.to_scancode().map(|code| InputKind::Key { code, pressed })
        }
        WindowEvent::Focused(false) => Some(InputKind::ReleaseAll),
        WindowEvent::CursorMoved { position, .. } => {
            Some(InputKind::PointerMoveTo(place(position)))
        }
        WindowEvent::MouseInput { state, button, .. } => {
            Some(InputKind::Button { code: button_code(button), pressed: state.is_pressed() })
        }
        WindowEvent::MouseWheel { delta, phase, .. } => {
            scroll(delta, phase, window.scale).map(InputKind::Scroll)
        }
        WindowEvent::Touch(Touch { phase, location, id, .. }) => {
            let (slot, position) = (id as u32, place(location));
            let touch = match phase {
                TouchPhase::Started => InputKind::TouchDown { slot, position },
                TouchPhase::Moved => InputKind::TouchMove { slot, position },
                TouchPhase::Ended => InputKind::TouchUp { slot },
                TouchPhase::Cancelled => return smallvec![InputKind::TouchCancel],
            };
            return smallvec![touch, InputKind::TouchFrame];
        }
        _ => None,
    };
    kind.into_iter().collect()
}

fn button_code(button: MouseButton) -> u32 {
    match button {
        MouseButton::Left => BTN_LEFT,
        MouseButton::Right => BTN_LEFT + 1,
        MouseButton::Middle => BTN_LEFT + 2,
        MouseButton::Back => BTN_LEFT + 3,
        MouseButton::Forward => BTN_LEFT + 4,
        // X11 numbers the buttons after those from 10; Wayland gives their codes.
        MouseButton::Other(number @ 10..0x100) => BTN_LEFT + u32::from(number) - 5,
        MouseButton::Other(code) => code.into(),
    }
}

/// winit tells which way the content should move; we tell which way the view does.
fn scroll(delta: MouseScrollDelta, phase: TouchPhase, scale: f64) -> Option<Scroll> {
    let moved = |distance: f64| Some(distance).filter(|&distance| distance != 0.0);
    let (source, distance, v120) = match delta {
        MouseScrollDelta::LineDelta(x, y) => {
            let clicks = [-f64::from(x), -f64::from(y)];
            let v120 = clicks.map(|clicks| (clicks * 120.0).round() as i32);
            (ScrollSource::Wheel, clicks.map(|clicks| moved(clicks * PIXELS_PER_CLICK)), v120)
        }
        MouseScrollDelta::PixelDelta(_) if phase == TouchPhase::Ended => {
            (ScrollSource::Finger, [Some(0.0); 2], [0; 2])
        }
        MouseScrollDelta::PixelDelta(by) => {
            (ScrollSource::Finger, [by.x, by.y].map(|by| moved(-by / scale)), [0; 2])
        }
    };
    (distance != [None; 2]).then_some(Scroll { source, distance, v120, natural: false })
}

#[cfg(test)]
mod tests {
    use winit::event::DeviceId;

    use super::*;
    use crate::composer::Mode;
    use crate::geometry::Size;

    #[test]
    fn fingers_scroll_in_logical_pixels_until_they_lift() {
        let stroke = MouseScrollDelta::PixelDelta((0.0, -30.0).into());
        let distance = |phase| scroll(stroke, phase, 2.0).map(|scroll| scroll.distance);
        assert_eq!(distance(TouchPhase::Moved), Some([None, Some(15.0)]));
        assert_eq!(distance(TouchPhase::Ended), Some([Some(0.0); 2]));
    }

    #[test]
    fn a_touch_lands_on_the_panel_in_a_frame_of_its_own() {
        let mode = Mode { size: Size::new(200, 100), millihertz: 60_000 };
        let (window, display) =
            (WindowState { mode, scale: 2.0, has_frame_callbacks: true }, DisplayId::unique());
        let (phase, location) = (TouchPhase::Started, (50.0, 50.0).into());
        let touch = Touch { device_id: DeviceId::dummy(), phase, location, force: None, id: 3 };
        let position = Position::Panel { display: Some(display), x: 0.25, y: 0.5 };
        let expected = [InputKind::TouchDown { slot: 3, position }, InputKind::TouchFrame];
        assert_eq!(translate(&WindowEvent::Touch(touch), display, &window)[..], expected);
    }
}
