//! Input devices, through the kernel, udev and libinput.

use std::fs;

use testkit::kms::Card::{Virtio, Vkms};
use testkit::wayland_client::protocol::wl_pointer::Axis;
use testkit::{BTN_LEFT, BTN_RIGHT, Color, Engine, Input, event, wait_until};
use wayland_protocols::wp::pointer_gestures::zv1::client::{
    zwp_pointer_gesture_hold_v1::Event as Hold, zwp_pointer_gesture_swipe_v1::Event as Swipe,
    zwp_pointer_gestures_v1::ZwpPointerGesturesV1,
};
use wayland_protocols::wp::relative_pointer::zv1::client::{
    zwp_relative_pointer_manager_v1::ZwpRelativePointerManagerV1,
    zwp_relative_pointer_v1::Event::RelativeMotion,
};
use wayland_protocols::wp::tablet::zv2::client::{
    zwp_tablet_manager_v2::ZwpTabletManagerV2, zwp_tablet_pad_group_v2::Event as Group,
    zwp_tablet_pad_ring_v2::Event as Ring, zwp_tablet_pad_v2::Event as Pad,
    zwp_tablet_seat_v2::Event as Tablets, zwp_tablet_tool_v2::Event as Tool,
};

use crate::heads::{Cable, HEADS, VKMS_HEAD, cover};
use crate::uinput::{
    ABS_PRESSURE, ABS_WHEEL, ABSOLUTE, BTN_0, BTN_STYLUS, BTN_TOOL_PEN, BTN_TOUCH, Device, KEY,
    RELATIVE,
};
use crate::{screendump, sh, start, wayflinger};

on_both_engines!(a_key_reaches_foot);

const KEY_ENTER: u16 = 28;
const KEY_CAPSLOCK: u16 = 58;

fn a_key_reaches_foot(engine: Engine) {
    let (keyboard, compositor) = (Device::keyboard(), start(Virtio, engine));
    let script = "echo Type here; read line; echo $line >typed; printf '\\033[41m%40s'; read line";
    let options = ["--window-size-pixels=480x300", "--override=colors.regular1=ff0000"];
    // On an emulated CPU, software GL takes minutes over a frame with decorations.
    let bare = "--override=csd.preferred=none";
    let _foot = compositor.spawn(&["foot", options[0], options[1], bare, "sh", "-c", script]);
    compositor.window("foot");
    keyboard.wait_for(&compositor);
    [35, 23, KEY_ENTER].into_iter().for_each(|key| keyboard.tap_key(key));
    let typed = compositor.dir().join("typed");
    wait_until("the shell to read a line", || fs::read(&typed).is_ok_and(|line| line == b"hi\n"));
    screendump("foot", 0, |shown| shown.count(Color::RED) > 500);
}

#[test]
fn caps_lock_lights_every_keyboard_even_one_plugged_in_later() {
    let (keyboard, compositor) = (Device::keyboard(), start(Vkms, Engine::Cpu));
    keyboard.wait_for(&compositor);
    keyboard.tap_key(KEY_CAPSLOCK);
    keyboard.wait_for_lamp(1);
    drop(keyboard);
    Device::keyboard().wait_for_lamp(1);
}

#[test]
fn a_mouse_clicks_and_scrolls_and_a_touchpad_taps() {
    let compositor = start(Vkms, Engine::Cpu);
    let seat = cover(&compositor, VKMS_HEAD, Color::BLUE).client.seat();
    let (mouse, touchpad) = (Device::mouse(), Device::touchpad());
    mouse.wait_for(&compositor);
    mouse.send(&[&[(RELATIVE, 0, 5)], &[(RELATIVE, 8, -1)]]);
    seat.expect(Input::Scroll(Axis::VerticalScroll, 15.0));
    mouse.tap_key(0x111);
    seat.expect(Input::Press(0x111));
    seat.expect(Input::Release(0x111));

    touchpad.wait_for(&compositor);
    touchpad.tap(500, 500);
    seat.expect(Input::Press(BTN_LEFT));
    seat.expect(Input::Release(BTN_LEFT));
}

#[test]
fn a_touchscreen_lands_on_the_output_that_udev_names() {
    let rule = format!(r#"ATTRS{{name}}=="second-panel", ENV{{WL_OUTPUT}}="{}""#, HEADS[1]);
    fs::create_dir_all("/run/udev/rules.d").unwrap();
    fs::write("/run/udev/rules.d/99-panel.rules", rule + "\n").unwrap();
    sh("udevadm control --reload");
    let _cable = Cable::new(HEADS[1], true);
    let compositor = start(Virtio, Engine::Cpu);
    for (head, panel) in HEADS.into_iter().zip(["first-panel", "second-panel"]) {
        let window = cover(&compositor, head, Color::BLUE);
        let (seat, touchscreen) = (window.client.seat(), Device::touchscreen(panel));
        touchscreen.wait_for(&compositor);
        touchscreen.tap(250, 500);
        seat.expect(Input::TouchDown(window.wl.clone(), 160.0, 240.0));
        seat.expect(Input::TouchUp);
    }
}

#[test]
fn the_config_reaches_a_mouse_that_is_there_and_a_touchpad_that_comes_later() {
    let launch = wayflinger(&[Vkms]).engine(Engine::Cpu).args(["--config", "config.toml"]);
    let file = launch.write("config.toml", "pointer.left_handed = true");
    let (mouse, compositor) = (Device::mouse(), launch.start());
    let seat = cover(&compositor, VKMS_HEAD, Color::BLUE).client.seat();
    let client = &seat.client;
    let manager = client.global::<ZwpRelativePointerManagerV1>();
    let relative = manager.get_relative_pointer(&seat.pointer, client.handle(), ());
    mouse.wait_for(&compositor);
    mouse.tap_key(0x110);
    seat.expect(Input::Release(BTN_RIGHT));

    let config = "pointer = { acceleration = 'flat', speed = 1, natural_scroll = true }";
    fs::write(file, format!("{config}\ntouchpad.left_handed = true")).unwrap();
    compositor.ctl("reload");
    mouse.send(&[&[(RELATIVE, 0, 5)], &[(RELATIVE, 8, -1)]]);
    event!(client, relative, RelativeMotion { dx: 10.0, dx_unaccel: 5.0, .. });
    seat.expect(Input::Scroll(Axis::VerticalScroll, -15.0));
    mouse.tap_key(0x110);
    seat.expect(Input::Release(BTN_LEFT));

    let touchpad = Device::touchpad();
    touchpad.wait_for(&compositor);
    touchpad.tap_key(0x111);
    seat.expect(Input::Release(BTN_LEFT));
}

#[test]
fn three_fingers_hold_and_then_swipe() {
    let (touchpad, compositor) = (Device::touchpad(), start(Vkms, Engine::Cpu));
    let seat = cover(&compositor, VKMS_HEAD, Color::BLUE).client.seat();
    let (client, manager) = (&seat.client, seat.client.global::<ZwpPointerGesturesV1>());
    let hold = manager.get_hold_gesture(&seat.pointer, client.handle(), ());
    let swipe = manager.get_swipe_gesture(&seat.pointer, client.handle(), ());
    client.roundtrip();
    compositor.ctl("input move 100 100");
    touchpad.wait_for(&compositor);
    touchpad.set_three_fingers(Some(300));
    event!(client, hold, Hold::Begin { fingers: 3, .. });
    for y in (305..500).step_by(5) {
        // libinput takes a finger that is too fast for a fault of the device.
        std::thread::sleep(std::time::Duration::from_millis(12));
        touchpad.set_three_fingers(Some(y));
    }
    touchpad.set_three_fingers(None);
    event!(client, hold, Hold::End { cancelled: 1, .. });
    event!(client, swipe, Swipe::Begin { fingers: 3, .. });
    event!(client, swipe, Swipe::Update { dy: 0.01.., .. });
    event!(client, swipe, Swipe::End { cancelled: 0, .. });
}

#[test]
fn a_tablet_draws_its_pad_works_and_both_can_be_unplugged() {
    let (tablet, compositor) = (Device::tablet(), start(Vkms, Engine::Cpu));
    let seat = cover(&compositor, VKMS_HEAD, Color::BLUE).client.seat();
    let (client, manager) = (&seat.client, seat.client.global::<ZwpTabletManagerV2>());
    let tablets = manager.get_tablet_seat(&seat.wl, client.handle(), ());
    event!(client, tablets, Tablets::TabletAdded { .. });
    tablet.send(&[
        &[(ABSOLUTE, 0, 250), (ABSOLUTE, 1, 500), (KEY, BTN_TOOL_PEN, 1)],
        &[(ABSOLUTE, ABS_PRESSURE, 600), (KEY, BTN_TOUCH, 1)],
        &[(KEY, BTN_STYLUS, 1)],
    ]);
    let tool = event!(client, tablets, Tablets::ToolAdded { id } => id.clone());
    event!(client, tool, Tool::Motion { x: 160.0, y: 240.0 });
    event!(client, tool, Tool::Pressure { pressure: 30_000..45_000 });
    event!(client, tool, Tool::Down { .. });
    event!(client, tool, Tool::Button { button: 0x14b, .. });

    let device = Device::tablet_pad();
    let pad = event!(client, tablets, Tablets::PadAdded { id } => id.clone());
    let group = event!(client, pad, Pad::Group { pad_group } => pad_group.clone());
    let ring = event!(client, group, Group::Ring { ring } => ring.clone());
    event!(client, pad, Pad::Enter { .. });
    device.tap_key(BTN_0 + 1);
    event!(client, pad, Pad::Button { button: 1, .. });
    device.send(&[&[(ABSOLUTE, ABS_WHEEL, 500)]]);
    event!(client, ring, Ring::Angle { .. });

    drop((tablet, device));
    event!(client, tool, Tool::ProximityOut);
    event!(client, tool, Tool::Removed);
    event!(client, pad, Pad::Removed);
}
