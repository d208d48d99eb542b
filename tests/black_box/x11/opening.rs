//! Where X11's windows open, and whether with the focus.

use std::time::Duration;

use testkit::{Color, wait_until};
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, InputFocus};

use super::Session;
use crate::wayflinger;

/// The flags of `WM_NORMAL_HINTS` and of `WM_HINTS`.
const USER_POSITION: u32 = 1;
const PROGRAM_POSITION: u32 = 4;
const INPUT: u32 = 1;

const ICONIC: u32 = 3;

fn with_flags<const N: usize>(flags: u32) -> [u32; N] {
    std::array::from_fn(|index| if index == 0 { flags } else { 0 })
}

#[test]
fn what_is_asked_together_with_the_mapping_is_granted() {
    let session = Session::start();
    let x11 = session.connect();
    let [full, moved] = [("full", Color::RED), ("moved", Color::GREEN)]
        .map(|(class, color)| x11.window(class, [0, 0, 200, 100], color, false));
    // So that the window manager gets to act only after both requests.
    x11.grab_server().unwrap();
    x11.show(full);
    x11.ask(full, "_NET_WM_STATE", [1, x11.atom("_NET_WM_STATE_FULLSCREEN"), 0, 0, 0]);
    x11.ungrab_server().unwrap().check().unwrap();
    session.expect_rect(Color::RED, [0, 0, 400, 300]);

    x11.grab_server().unwrap();
    x11.configure_window(x11.show(moved), &ConfigureWindowAux::new().x(30).y(50)).unwrap();
    x11.ungrab_server().unwrap().check().unwrap();
    session.expect_rect(Color::GREEN, [30, 50, 200, 100]);

    let icon = x11.window("icon", [0, 0, 200, 100], Color::BLUE, false);
    x11.grab_server().unwrap();
    x11.ask(x11.show(icon), "WM_CHANGE_STATE", [ICONIC, 0, 0, 0, 0]);
    x11.ungrab_server().unwrap().check().unwrap();
    assert_eq!(session.window("icon")["minimized"], true);
}

#[test]
fn a_window_fills_the_output_that_it_is_on_without_waiting_for_the_clock() {
    let launch = wayflinger().output("400x300").output("500x300").args(["--clock", "manual"]);
    let session = Session::of(launch);
    let x11 = session.connect();
    let full = x11.window("full", [450, 50, 200, 100], Color::RED, false);
    x11.set(full, "_NET_WM_STATE", "ATOM", &[x11.atom("_NET_WM_STATE_FULLSCREEN")]);
    x11.show(full);
    assert_eq!(session.window_rect("full"), [400, 0, 500, 300]);
}

#[test]
fn a_notification_stands_where_it_says_and_leaves_the_focus_alone() {
    let session = Session::start();
    let x11 = session.connect();
    let editor = x11.open(&session, "editor", Color::RED);
    let notification = [x11.atom("_NET_WM_WINDOW_TYPE_NOTIFICATION")];
    for (name, kind, words) in [
        ("_NET_WM_WINDOW_TYPE", "ATOM", &notification[..]),
        ("_NET_WM_USER_TIME", "CARDINAL", &[0]),
        ("WM_HINTS", "WM_HINTS", &with_flags::<9>(INPUT)),
    ] {
        let toast = x11.window(name, [350, 10, 40, 20], Color::GREEN, false);
        x11.set(toast, "WM_NORMAL_HINTS", "WM_SIZE_HINTS", &with_flags::<18>(PROGRAM_POSITION));
        x11.set(toast, name, kind, words);
        x11.show(toast);
        assert_eq!(session.window_rect(name), [350, 10, 40, 20]);
        assert_eq!(session.window("editor")["focused"], true, "{name}");
    }
    x11.expect_focus(editor);

    // It passes the notifications by when the window that has it goes.
    let other = x11.show(x11.window("other", [0, 0, 20, 20], Color::BLUE, false));
    x11.expect_focus(other);
    x11.destroy_window(other).unwrap().check().unwrap();
    x11.expect_focus(editor);
}

#[test]
fn a_click_raises_the_focused_window_over_a_splash_screen() {
    let session = Session::start();
    let x11 = session.connect();
    x11.open(&session, "editor", Color::RED);
    let splash = x11.window("splash", [0, 0, 40, 20], Color::GREEN, false);
    x11.set(splash, "_NET_WM_WINDOW_TYPE", "ATOM", &[x11.atom("_NET_WM_WINDOW_TYPE_SPLASH")]);
    x11.show(splash);
    session.expect_rect(Color::GREEN, [180, 140, 40, 20]);
    session.ctl("input move 110 110");
    session.ctl("input click");
    session.wait_for_screen("no splash screen", |it| it.bounds_of(Color::GREEN).is_none());
}

#[test]
fn a_rule_places_a_window_against_its_program_but_not_against_the_user() {
    let launch = wayflinger().output("400x300").args(["--config", "rules.toml"]);
    launch.write("rules.toml", "[[rule]]\napp_id = 'ruled'\nposition = [10, 20]");
    let session = Session::of(launch);
    let x11 = session.connect();
    for (flags, color, area) in [
        (PROGRAM_POSITION, Color::RED, [10, 20, 40, 20]),
        (USER_POSITION, Color::GREEN, [300, 200, 40, 20]),
    ] {
        let window = x11.window("ruled", [300, 200, 40, 20], color, false);
        x11.set(window, "WM_NORMAL_HINTS", "WM_SIZE_HINTS", &with_flags::<18>(flags));
        x11.show(window);
        session.expect_rect(color, area);
    }
}

#[test]
fn a_late_answer_to_an_offer_of_the_focus_does_not_take_it_back() {
    let session = Session::start();
    let x11 = session.connect();
    let slow = x11.window("slow", [0, 0, 40, 20], Color::GREEN, false);
    x11.set(slow, "WM_PROTOCOLS", "ATOM", &[x11.atom("WM_TAKE_FOCUS")]);
    x11.show(slow);
    let offered_at = x11.next_offer_of_focus();
    // X11's clock counts milliseconds.
    std::thread::sleep(Duration::from_millis(20));
    let editor = x11.open(&session, "editor", Color::RED);
    x11.set_input_focus(InputFocus::PARENT, slow, offered_at).unwrap();
    assert_eq!(x11.get_input_focus().unwrap().reply().unwrap().focus, editor);
}

#[test]
fn a_modal_dialog_that_comes_before_its_parent_stays_above_it() {
    let session = Session::start();
    let x11 = session.connect();
    let parent = x11.window("parent", [0, 0, 200, 100], Color::RED, false);
    let dialog = x11.window("dialog", [0, 0, 40, 20], Color::GREEN, false);
    x11.set(dialog, "WM_TRANSIENT_FOR", "WINDOW", &[parent]);
    x11.set(dialog, "_NET_WM_STATE", "ATOM", &[x11.atom("_NET_WM_STATE_MODAL")]);
    x11.expect_focus(x11.show(dialog));
    x11.show(parent);
    wait_until("the parent", || session.list("windows").len() == 2);
    assert_eq!(session.window("dialog")["focused"], true);
    session.expect_rect(Color::GREEN, [180, 140, 40, 20]);
}

#[test]
fn a_window_opens_minimized_if_it_says_so() {
    let session = Session::start();
    let _icon = session.sh("exec xterm -iconic -e sleep infinity");
    assert_eq!(session.window("XTerm")["minimized"], true);
}

#[test]
fn a_dialog_that_is_too_large_shrinks_to_the_screen() {
    let session = Session::start();
    let x11 = session.connect();
    let parent = x11.open(&session, "parent", Color::RED);
    let dialog = x11.window("dialog", [0, 0, 300, 500], Color::GREEN, false);
    x11.set(dialog, "WM_TRANSIENT_FOR", "WINDOW", &[parent]);
    x11.show(dialog);
    wait_until("a size that fits", || session.window_rect("dialog") == [50, 0, 300, 300]);
}
