//! Where the pointer, the keyboard and touch go.

use std::os::unix::fs::FileExt;

use testkit::Input::{
    Enter, Focus, KeyDown, KeyUp, Leave, Modifiers, Motion, Press, Release, Scroll, TouchDown,
    TouchUp, Unfocus,
};
use testkit::wayland_client::protocol::wl_keyboard;
use testkit::wayland_client::protocol::wl_pointer::Axis;
use testkit::{BTN_LEFT, BTN_MIDDLE, BTN_RIGHT, Color, Compositor, Seat, Window, event};

use crate::start;

const KEY_CTRL: u32 = 29;
const KEY_A: u32 = 30;
const KEY_C: u32 = 46;
const CTRL_MASK: u32 = 4;

/// A new client's centred window, and its seat with no events left in it. The pointer is on neither.
pub fn window_with_seat(compositor: &Compositor, width: i32, height: i32) -> (Window, Seat) {
    compositor.ctl("input move 0 0");
    let client = compositor.client();
    let seat = client.seat();
    let window = client.map_window("input", width, height, Color::WHITE);
    seat.expect(Focus(window.wl.clone()));
    seat.take();
    (window, seat)
}

#[test]
fn the_pointer_enters_moves_clicks_and_leaves() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let after = |input: &str| {
        compositor.ctl(&format!("input {input}"));
        seat.take()
    };
    assert_eq!(after("move 99 120"), []);
    assert_eq!(after("move 100 120")[0], Enter(window.wl.clone(), 0.0, 20.0));
    assert_eq!(after("move 299 199"), [Motion(199.0, 99.0)]);
    for (name, button) in [("", BTN_LEFT), ("right", BTN_RIGHT), ("middle", BTN_MIDDLE)] {
        assert_eq!(after(&format!("click {name}")), [Press(button), Release(button)]);
    }
    assert!(matches!(after("scroll 0 2")[..], [Scroll(Axis::VerticalScroll, 0.1..)]));
    assert!(matches!(after("scroll -2 0")[..], [Scroll(Axis::HorizontalScroll, ..0.0)]));
    assert_eq!(after("move 300 199"), [Leave(window.wl.clone())]);
}

#[test]
fn a_held_button_keeps_the_pointer_on_its_surface() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    compositor.ctl("input move 110 110");
    compositor.ctl("input press left");
    seat.take();
    compositor.ctl("input move 20 30");
    assert_eq!(seat.take(), [Motion(-80.0, -70.0)]);
    compositor.ctl("input release left");
    assert_eq!(seat.take(), [Release(BTN_LEFT), Leave(window.wl.clone())]);
}

#[test]
fn only_the_top_window_gets_input() {
    let compositor = start();
    let (_below, below_seat) = window_with_seat(&compositor, 200, 100);
    let (above, above_seat) = window_with_seat(&compositor, 100, 200);
    below_seat.take();
    for input in ["move 200 150", "click", "key a", "touch 200 150"] {
        compositor.ctl(&format!("input {input}"));
    }
    assert_eq!(below_seat.take(), []);
    for input in [Press(BTN_LEFT), KeyDown(KEY_A), TouchDown(above.wl.clone(), 50.0, 100.0)] {
        above_seat.expect(input);
    }
}

#[test]
fn input_falls_through_outside_the_input_region() {
    let compositor = start();
    let (below, below_seat) = window_with_seat(&compositor, 200, 100);
    let (above, above_seat) = window_with_seat(&compositor, 200, 100);
    // The part that lies outside the surface does not count.
    let region = above.client.region(&[[0, 0, 500, 50]]);
    region.subtract(0, 0, 20, 20);
    above.set_input_region(Some(&region));
    above.apply();

    compositor.ctl("input move 350 110");
    assert_eq!(above_seat.take(), []);
    compositor.ctl("input move 110 110");
    below_seat.expect(Enter(below.wl.clone(), 10.0, 10.0));
    compositor.ctl("input move 130 110");
    above_seat.expect(Enter(above.wl.clone(), 30.0, 10.0));
    compositor.ctl("input touch 130 160");
    below_seat.expect(TouchDown(below.wl.clone(), 30.0, 60.0));
}

#[test]
fn positions_are_in_the_coordinates_of_the_subsurface_that_is_hit() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let child = window.subsurface(180, 80);
    child.set_buffer_scale(2);
    child.viewport().set_destination(60, 60);
    child.fill(8, 8, Color::RED);
    window.apply();
    compositor.ctl("input move 330 220");
    seat.expect(Enter(child.wl.clone(), 50.0, 40.0));
    compositor.ctl("input touch 285 190");
    seat.expect(TouchDown(child.wl.clone(), 5.0, 10.0));
    seat.expect(TouchUp);
    assert!(!seat.take().contains(&Focus(child.wl.clone())), "a subsurface got the keyboard");
}

#[test]
fn a_still_pointer_notices_what_moves_under_it() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    compositor.ctl("input move 150 150");
    seat.take();
    let child = window.subsurface(45, 45);
    child.fill(20, 20, Color::RED);
    window.apply();
    seat.expect(Enter(child.wl.clone(), 5.0, 5.0));
    child.role.set_position(40, 42);
    window.apply();
    seat.expect(Motion(10.0, 8.0));
    child.role.destroy();
    seat.expect(Enter(window.wl.clone(), 50.0, 50.0));
}

#[test]
fn the_keyboard_has_a_keymap_and_reports_modifiers() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let keyboard = seat.wl.get_keyboard(window.client.handle(), ());
    let file = event!(window.client, keyboard, wl_keyboard::Event::Keymap { fd, .. } => {
        std::fs::File::from(fd.try_clone().unwrap())
    });
    let mut start = [0; 10];
    file.read_exact_at(&mut start, 0).unwrap();
    assert_eq!(&start, b"xkb_keymap");

    compositor.ctl("input key ctrl+c");
    let (down, up) = (KeyDown, KeyUp);
    assert_eq!(
        seat.take(),
        [down(KEY_CTRL), Modifiers(CTRL_MASK), down(KEY_C), up(KEY_C), up(KEY_CTRL), Modifiers(0)]
    );
}

#[test]
fn the_keyboard_follows_the_focus_and_not_the_pointer() {
    let compositor = start();
    let (first, first_seat) = window_with_seat(&compositor, 200, 100);
    let (second, second_seat) = window_with_seat(&compositor, 20, 20);
    first_seat.expect(Unfocus(first.wl.clone()));
    compositor.ctl("input move 110 110");
    compositor.ctl("input key a");
    assert_eq!(second_seat.take(), [KeyDown(KEY_A), KeyUp(KEY_A)]);
    assert!(!first_seat.take().contains(&KeyDown(KEY_A)));

    compositor.ctl("input click");
    second_seat.expect(Unfocus(second.wl.clone()));
    first_seat.expect(Focus(first.wl.clone()));
}

#[test]
fn a_cursor_is_left_out_of_screenshots_and_takes_no_input() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    compositor.ctl("input move 150 150");
    let serial = seat.expect(Enter(window.wl.clone(), 50.0, 50.0));
    let cursor = window.client.surface();
    seat.pointer.set_cursor(serial, Some(&cursor), 8, 8);
    cursor.fill(16, 16, Color::RED);
    seat.take();
    compositor.ctl("input move 151 151");
    assert_eq!(seat.take(), [Motion(51.0, 51.0)]);
    compositor.screenshot().assert_absent(Color::RED);
}

#[test]
fn a_pointer_that_is_made_late_is_told_where_it_is() {
    let compositor = start();
    let window = compositor.client().map_window("late", 200, 100, Color::WHITE);
    compositor.ctl("input move 110 120");
    let seat = window.client.seat();
    assert!(seat.take().contains(&Enter(window.wl.clone(), 10.0, 20.0)));
}
