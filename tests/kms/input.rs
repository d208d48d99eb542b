//! Input devices, through the kernel, udev and libinput.

use std::fs;

use testkit::kms::Card::{Virtio, Vkms};
use testkit::wayland_client::protocol::wl_pointer::Axis;
use testkit::{BTN_LEFT, Color, Engine, Input, wait_until};

use crate::heads::{Cable, HEADS, VKMS_HEAD, cover};
use crate::uinput::{Device, RELATIVE};
use crate::{screendump, sh, start};

on_both_engines!(a_key_reaches_foot);

const KEY_ENTER: u16 = 28;
const KEY_CAPSLOCK: u16 = 58;

fn a_key_reaches_foot(engine: Engine) {
    let (keyboard, compositor) = (Device::keyboard(), start(Virtio, engine));
    let script = "echo Type here; read line; echo $line >typed; printf '\\033[41m%40s'; read line";
    let options = ["--window-size-pixels=480x300", "--override=colors.regular1=ff0000"];
    let _foot = compositor.spawn(&["foot", options[0], options[1], "sh", "-c", script]);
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
