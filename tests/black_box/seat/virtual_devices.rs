//! Virtual keyboards and pointers, and who gets the keys that are bound.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::{Duration, Instant};

use testkit::Input::{Enter, Focus, KeyDown, KeyUp, Modifiers, Motion, Press, Release, Scroll};
use testkit::wayland_client::protocol::wl_keyboard::Event;
use testkit::wayland_client::protocol::wl_pointer::{Axis, ButtonState};
use testkit::{BTN_LEFT, Seat, event, wait_until};
use wayland_protocols::wp::keyboard_shortcuts_inhibit::zv1::client::{
    zwp_keyboard_shortcuts_inhibit_manager_v1::{Error, ZwpKeyboardShortcutsInhibitManagerV1},
    zwp_keyboard_shortcuts_inhibitor_v1::Event::{Active, Inactive},
};
use wayland_protocols::wp::relative_pointer::zv1::client::zwp_relative_pointer_manager_v1::ZwpRelativePointerManagerV1;
use wayland_protocols_wlr::virtual_pointer::v1::client::zwlr_virtual_pointer_manager_v1::ZwlrVirtualPointerManagerV1;

use super::{GREEK, KEY_A, expect_typed, open_foot, virtual_keyboard, virtual_pointer};
use crate::input::window_with_seat;
use crate::outputs::output_named;
use crate::{start, wayflinger};

/// For each keymap that has come, whether it is the Greek one.
fn keymaps(seat: &Seat) -> Vec<bool> {
    let is_greek = |event| {
        let Event::Keymap { fd, size, .. } = event else { return None };
        let mut text = vec![0; size as usize];
        File::from(fd).read_exact_at(&mut text, 0).expect("a whole keymap");
        Some(String::from_utf8_lossy(&text).contains("Greek_alpha"))
    };
    seat.client.take(&seat.keyboard).into_iter().filter_map(is_greek).collect()
}

#[test]
fn wtype_types_with_its_own_keymap_between_real_keys() {
    let compositor = start();
    let _foot = open_foot(&compositor);
    compositor.ctl("input type before");
    compositor.run(&["wtype", " Ünï→code "]);
    compositor.ctl("input type after");
    compositor.run(&["wtype", "-k", "Return"]);
    expect_typed(&compositor, "before Ünï→code after\n");
}

#[test]
fn wtype_reaches_the_bindings() {
    let compositor = start();
    let (_window, _seat) = window_with_seat(&compositor, 200, 100);
    compositor.run(&["wtype", "-M", "logo", "h"]);
    wait_until("the window to be minimized", || compositor.window("input")["minimized"] == true);
}

#[test]
fn only_the_focused_client_borrows_a_keymap_and_only_until_the_focus_moves() {
    let compositor = start();
    let (_other, bystander) = window_with_seat(&compositor, 200, 100);
    let (_window, seat) = window_with_seat(&compositor, 100, 100);
    let guest = compositor.client();
    let keyboard = virtual_keyboard(&guest, GREEK);
    [1, 0, 1, 0].into_iter().for_each(|state| keyboard.key(0, KEY_A, state));
    guest.roundtrip();
    assert_eq!(keymaps(&seat), [true]);
    let _newcomer = window_with_seat(&compositor, 50, 50);
    assert_eq!(keymaps(&seat), [false]);
    assert_eq!(keymaps(&bystander), [false; 0]);
}

#[test]
fn what_virtual_devices_hold_is_let_go_when_their_client_dies() {
    let compositor = start();
    let (_window, seat) = window_with_seat(&compositor, 200, 100);
    compositor.ctl("input move 150 150");
    let guest = compositor.client();
    let keyboard = virtual_keyboard(&guest, GREEK);
    keyboard.modifiers(4, 0, 0, 0);
    keyboard.key(0, KEY_A, 1);
    let pointer = virtual_pointer(&guest);
    pointer.button(0, BTN_LEFT, ButtonState::Pressed);
    pointer.frame();
    guest.roundtrip();
    assert!(seat.take().ends_with(&[Press(BTN_LEFT), Modifiers(4), KeyDown(KEY_A)]));
    drop(guest);
    for input in [KeyUp(KEY_A), Modifiers(0), Release(BTN_LEFT)] {
        seat.expect(input);
    }
}

#[test]
fn keys_wait_for_a_client_that_does_not_read() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let guest = compositor.client();
    let keyboard = virtual_keyboard(&guest, GREEK);
    // Far more than its socket holds.
    for _ in 0..300 {
        (0..200).for_each(|index| keyboard.key(0, KEY_A, 1 - index % 2));
        guest.roundtrip();
    }
    window.client.wait_until("every key", || window.client.count(&seat.keyboard) > 60_000);
    assert_eq!(seat.take().iter().filter(|&input| *input == KeyUp(KEY_A)).count(), 30_000);
}

#[test]
fn a_bad_keymap_is_an_error_and_reaches_nobody() {
    let compositor = start();
    let (_window, seat) = window_with_seat(&compositor, 200, 100);
    for keymap in ["", "nonsense", &GREEK.replace("38", "4000000000"), &" ".repeat(2 << 20)] {
        let guest = compositor.client();
        virtual_keyboard(&guest, keymap).key(0, KEY_A, 1);
        guest.expect_error("zwp_virtual_keyboard_v1", 0_u32);
    }
    assert!(seat.client.take(&seat.keyboard).is_empty());
}

#[test]
fn a_virtual_pointer_moves_clicks_and_scrolls() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let pointer = virtual_pointer(&window.client);
    pointer.motion_absolute(0, 1, 1, 0, 0);
    pointer.motion_absolute(0, 1, 1, 2, 2);
    pointer.motion(0, 5.5, -10.0);
    pointer.button(0, BTN_LEFT, ButtonState::Pressed);
    pointer.button(0, BTN_LEFT, ButtonState::Released);
    pointer.axis_discrete(0, Axis::VerticalScroll, 15.0, 1);
    pointer.frame();
    let (enter, scroll) =
        (Enter(window.wl.clone(), 100.0, 50.0), Scroll(Axis::VerticalScroll, 15.0));
    assert_eq!(
        seat.take(),
        [enter, Motion(105.5, 40.0), Press(BTN_LEFT), Release(BTN_LEFT), scroll]
    );
}

#[test]
fn a_virtual_pointer_spans_its_output_or_else_the_desktop() {
    let compositor = wayflinger().output("400x300").output("400x300").start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let (client, output) = (&window.client, output_named(&window.client, "HEADLESS-1"));
    let manager = client.global::<ZwlrVirtualPointerManagerV1>();
    let pointer =
        manager.create_virtual_pointer_with_output(None, Some(&output), client.handle(), ());
    pointer.motion_absolute(0, 5, 4, 8, 8);
    pointer.frame();
    let pointer = virtual_pointer(client);
    pointer.motion_absolute(0, 1, 4, 8, 8);
    pointer.frame();
    assert_eq!(seat.take(), [Enter(window.wl.clone(), 150.0, 50.0), Motion(0.0, 50.0)]);
}

#[test]
fn an_inhibitor_gets_the_bound_keys_until_the_user_takes_them_back() {
    const KEY_H: u32 = 35;
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let (client, manager) =
        (&window.client, window.client.global::<ZwpKeyboardShortcutsInhibitManagerV1>());
    let inhibit = || manager.inhibit_shortcuts(&window, &seat.wl, client.handle(), ());
    let inhibitor = inhibit();
    event!(client, inhibitor, Active);
    compositor.ctl("input key super+h");
    seat.expect(KeyDown(KEY_H));

    let _other = window_with_seat(&compositor, 50, 50);
    compositor.ctl("input key super+h");
    seat.expect(Focus(window.wl.clone()));
    event!(client, inhibitor, Active);

    compositor.ctl("input key super+Escape");
    event!(client, inhibitor, Inactive);
    inhibitor.destroy();
    inhibit();
    client.roundtrip();
    compositor.ctl("input key super+h");
    assert!(!seat.take().contains(&KeyDown(KEY_H)));

    inhibit();
    client.expect_error("zwp_keyboard_shortcuts_inhibit_manager_v1", Error::AlreadyInhibited);
}

#[test]
fn a_client_hears_of_no_key_going_down_twice_or_coming_up_unpressed() {
    let compositor = start();
    let (_window, first) = window_with_seat(&compositor, 200, 100);
    let typist = compositor.client();
    let keyboard = virtual_keyboard(&typist, GREEK);
    keyboard.key(0, KEY_A, 1);
    keyboard.key(0, KEY_A, 1);
    typist.roundtrip();
    assert_eq!(first.take().iter().filter(|input| **input == KeyDown(KEY_A)).count(), 1);
    let (_window, second) = window_with_seat(&compositor, 20, 10);
    keyboard.key(0, KEY_A, 0);
    typist.roundtrip();
    assert!(!second.take().contains(&KeyUp(KEY_A)));
}

#[test]
fn a_client_that_does_not_read_for_ten_seconds_of_a_fast_mouse_stays_and_catches_up() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let relative = window.client.global::<ZwpRelativePointerManagerV1>();
    relative.get_relative_pointer(&seat.pointer, window.client.handle(), ());
    compositor.ctl("input move 150 150");
    seat.take();
    let (hand, start) = (compositor.client(), Instant::now());
    let mouse = virtual_pointer(&hand);
    let wiggles = (0..10_000).map(|step| if step % 2 == 0 { 1.0 } else { -1.0 });
    for (milliseconds, right) in (0..).zip(wiggles.chain([30.0])) {
        std::thread::sleep(Duration::from_millis(milliseconds).saturating_sub(start.elapsed()));
        mouse.motion(0, right, 0.0);
        mouse.frame();
        hand.roundtrip();
    }
    seat.expect(Motion(80.0, 50.0));
}
