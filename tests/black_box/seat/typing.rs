//! `ctl input type`, whatever the layout.

use testkit::Input::KeyDown;

use super::{KEY_A, expect_typed, open_foot, open_gtk_entry, select_all};
use crate::desktop::start_with;
use crate::input::window_with_seat;
use crate::start;

const MIXED: &str = "Grüße, мир! 你好 ελλάς 😀 €5";

/// More different letters than one keymap holds.
fn many_letters() -> String {
    MIXED.chars().chain(('一'..).take(400)).collect()
}

#[test]
fn any_text_reaches_foot_and_the_layout_comes_back() {
    let compositor = start_with("keyboard.layout = 'ru'");
    let _foot = open_foot(&compositor);
    let text = format!("{}\tend\n", many_letters());
    compositor.try_ctl(&["input", "type", &text]).success();
    compositor.ctl("input key ф Return");
    expect_typed(&compositor, &format!("{text}ф\n"));
}

#[test]
fn any_text_reaches_gtk() {
    let compositor = start();
    let _demo = open_gtk_entry(&compositor);
    compositor.try_ctl(&["input", "type", &many_letters()]).success();
    assert_eq!(select_all(&compositor), many_letters());
}

#[test]
fn caps_lock_does_not_change_what_is_typed() {
    let compositor = start();
    let _foot = open_foot(&compositor);
    compositor.ctl("input key Caps_Lock");
    compositor.ctl("input type aB");
    compositor.ctl("input key a Return");
    expect_typed(&compositor, "aBA\n");
}

#[test]
fn text_that_the_layout_has_is_typed_on_its_own_keys() {
    let compositor = start();
    let (_window, seat) = window_with_seat(&compositor, 200, 100);
    compositor.ctl("input type a");
    assert_eq!(seat.take()[0], KeyDown(KEY_A));
}
