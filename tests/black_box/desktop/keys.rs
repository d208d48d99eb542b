//! Key bindings, and dragging with the pointer.

use testkit::wayland_protocols::xdg::shell::client::xdg_toplevel::{Event, State};
use testkit::{BTN_LEFT, Color, Input, event, wait_for, wait_until};

use super::{focused, has_layer, obey, start_with};
use crate::input::window_with_seat;
use crate::{screen, start, wayflinger};

#[test]
fn a_window_snaps_to_a_half_and_back() {
    let compositor = start();
    let window = compositor.client().map_window("snaps", 120, 100, Color::RED);
    compositor.ctl("input key super+Right");
    assert!(window.configure_until(|configure| configure.size == (200, 300)).is(State::TiledRight));
    window.fill(200, 300, Color::GREEN);
    screen(&compositor).assert_exactly([200, 0, 200, 300], Color::GREEN);
    compositor.ctl("input key super+Left");
    obey(&window, (120, 100), Color::BLUE);
    screen(&compositor).assert_exactly([140, 100, 120, 100], Color::BLUE);
}

#[test]
fn a_bound_key_reaches_no_client() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    compositor.ctl("input key alt+F4");
    event!(window.client, window.toplevel, Event::Close);
    let keys: Vec<_> =
        seat.take().into_iter().filter(|it| !matches!(it, Input::Modifiers(_))).collect();
    assert_eq!(keys, [Input::KeyDown(56), Input::KeyUp(56)], "only Alt");
}

#[test]
fn a_capital_in_a_combination_adds_no_shift() {
    let compositor = start();
    let _window = compositor.client().map_window("app", 200, 100, Color::RED);
    compositor.ctl("input key Super+H");
    assert_eq!(compositor.window("app")["minimized"], true);
}

#[test]
fn workspaces_hide_and_suspend_their_windows() {
    let compositor = start();
    let _stays = compositor.client().map_window("stays", 200, 100, Color::RED);
    let goes = compositor.client().map_window("goes", 20, 20, Color::GREEN);
    compositor.ctl("input key super+shift+2");
    goes.configure_until(|configure| configure.is(State::Suspended));
    screen(&compositor).assert_absent(Color::GREEN);
    assert_eq!(focused(&compositor).as_deref(), Some("stays"));

    compositor.ctl("input key super+2");
    let shown = screen(&compositor);
    shown.assert_absent(Color::RED);
    shown.assert_exactly([190, 140, 20, 20], Color::GREEN);
    assert_eq!(focused(&compositor).as_deref(), Some("goes"));
    compositor.ctl("input key super+Page_Down");
    assert_eq!(focused(&compositor), None);
}

#[test]
fn alt_tab_goes_to_the_window_used_before_and_brings_back_a_minimized_one() {
    let compositor = start();
    let client = compositor.client();
    let _windows = ["a", "b", "c"].map(|name| client.map_window(name, 20, 20, Color::RED));
    for (keys, expected) in [
        ("alt+Tab", "b"),
        ("alt+Tab", "c"),
        ("alt+shift+Tab", "a"),
        ("super+h", "c"),
        ("alt+shift+Tab", "a"),
    ] {
        compositor.ctl(&format!("input key {keys}"));
        assert_eq!(focused(&compositor).as_deref(), Some(expected), "{keys}");
    }
    assert!(!has_layer(&compositor, "switcher"));
}

#[test]
fn alt_tab_is_no_tap_on_alt_for_the_window_that_it_leaves() {
    let compositor = start();
    let _other = compositor.client().map_window("other", 20, 20, Color::RED);
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    compositor.ctl("input key alt+Tab");
    let keys: Vec<_> =
        seat.take().into_iter().filter(|it| !matches!(it, Input::Modifiers(_))).collect();
    assert_eq!(keys, [Input::KeyDown(56), Input::Unfocus(window.wl.clone())]);
}

#[test]
fn a_window_moves_to_the_next_output() {
    let compositor = wayflinger().output("400x300").output("300x200").start();
    let window = compositor.client().map_window("travels", 100, 100, Color::RED);
    compositor.ctl("input key super+o");
    assert_eq!(compositor.window_rect("travels"), [550, 100, 100, 100]);
    compositor.ctl("input key super+Up super+o");
    obey(&window, (400, 300), Color::RED);
    assert_eq!(compositor.window_rect("travels"), [0, 0, 400, 300]);
}

#[test]
fn bindings_work_on_layouts_without_latin_letters_or_plain_digits() {
    // The first is on the key that is Q on a US keyboard, and the second on its 2.
    for (layout, keys) in [("ru", "super+Cyrillic_shorti"), ("fr", "super+eacute")] {
        let bindings =
            "[bindings]\n'super+Q' = 'run touch pressed'\n'super+2' = 'run touch pressed'";
        let compositor = start_with(&format!("[keyboard]\nlayout = '{layout}'\n{bindings}"));
        compositor.ctl(&format!("input key {keys}"));
        wait_until("the binding's command", || compositor.dir().join("pressed").exists());
    }
}

#[test]
fn the_terminal_binding_finds_one() {
    let compositor = start();
    compositor.ctl("input key super+Return");
    compositor.window("foot");
}

#[test]
fn the_keys_are_shown_on_the_first_start_and_on_request() {
    let first = start_with("quiet = false");
    assert!(has_layer(&first, "help"));
    first.ctl("input key a");
    assert!(!has_layer(&first, "help"));
    first.ctl("input key super+F1");
    assert!(has_layer(&first, "help"));

    let config = first.dir().join(super::CONFIG);
    let second = wayflinger()
        .output("64x64")
        .env("HOME", first.dir())
        .args(["--config".as_ref(), config.as_os_str()])
        .start();
    assert!(!has_layer(&second, "help"));
}

#[test]
fn a_late_request_to_move_loses_none_of_the_way() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    for line in ["move 110 110", "press", "move 130 120"] {
        compositor.ctl(&format!("input {line}"));
    }
    window.toplevel._move(&seat.wl, seat.expect(Input::Press(BTN_LEFT)));
    seat.expect(Input::Leave(window.wl.clone()));
    for line in ["move 140 150", "release"] {
        compositor.ctl(&format!("input {line}"));
    }
    screen(&compositor).assert_exactly([130, 140, 200, 100], Color::WHITE);
}

#[test]
fn a_closed_window_fades_out_and_leaves_nothing() {
    let compositor = start_with("quiet = false\n[appearance]\nbackground = '#000000'");
    compositor.ctl("input key a");
    // The fade is short, and a loaded machine may miss it.
    wait_for("a picture of a fading window", || {
        let window = compositor.client().map_window("fades", 200, 100, Color::WHITE);
        compositor
            .wait_for_screen("the window to open", |shown| shown.count(Color::WHITE) == 200 * 100);
        window.toplevel.destroy();
        window.client.roundtrip();
        (compositor.screenshot().pixel(200, 150) != Color::BLACK).then_some(())
    });
    wait_until("the fade to end", || compositor.list("layers").is_empty());
}

#[test]
fn logging_out_takes_the_keys_twice() {
    let mut compositor = start_with("quiet = false");
    compositor.ctl("input key super+shift+e");
    assert!(has_layer(&compositor, "notice"));
    compositor.ctl("input key super+shift+e");
    compositor.finish().success();
}
