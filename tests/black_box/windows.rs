//! Toplevels of xdg-shell: placement, stacking, focus and states.

use testkit::wayland_protocols::xdg::shell::client::xdg_surface;
use testkit::wayland_protocols::xdg::shell::client::xdg_toplevel::{self, State};
use testkit::{Color, Compositor, Image, Window, event, wait_until};

use crate::{screen, start};

fn focused(compositor: &Compositor) -> Vec<String> {
    let windows = compositor.list("windows").into_iter().filter(|window| window["focused"] == true);
    windows.filter_map(|window| window["app_id"].as_str().map(str::to_owned)).collect()
}

#[test]
fn the_window_geometry_is_what_is_centred() {
    let compositor = start();
    let window = compositor.client().ready_window("shadowed");
    window.xdg.set_window_geometry(30, 10, 200, 100);
    let picture = Image::solid(240, 150, Color::BLUE).with([30, 10, 200, 100], Color::RED);
    window.show(&window.client.buffer(&picture));
    assert_eq!(compositor.window_rect("shadowed"), [100, 100, 200, 100]);
    screen(&compositor).assert_shows(70, 90, &picture, 0);

    // The geometry's corner stays put when the margins change.
    window.xdg.set_window_geometry(0, 0, 200, 100);
    window.fill(200, 100, Color::GREEN);
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::GREEN);
}

#[test]
fn a_new_window_is_on_top_and_has_the_focus() {
    let compositor = start();
    let old = compositor.client().map_window("old", 200, 100, Color::RED);
    let new = compositor.client().window("new");
    new.commit();
    assert!(new.configure().is(State::Activated), "its first frame would look unfocused");
    new.fill(100, 200, Color::GREEN);
    old.configure_until(|configure| !configure.is(State::Activated));
    assert_eq!(focused(&compositor), ["new"]);
    screen(&compositor).assert_exactly([150, 50, 100, 200], Color::GREEN);
}

#[test]
fn a_click_or_a_touch_raises_and_focuses() {
    let compositor = start();
    let _wide = compositor.client().map_window("wide", 200, 100, Color::RED);
    let _tall = compositor.client().map_window("tall", 100, 200, Color::GREEN);
    compositor.ctl("input move 110 150");
    assert_eq!(focused(&compositor), ["tall"]);
    compositor.ctl("input click");
    assert_eq!(focused(&compositor), ["wide"]);
    compositor.screenshot().assert_exactly([100, 100, 200, 100], Color::RED);
    compositor.ctl("input touch 200 60");
    assert_eq!(focused(&compositor), ["tall"]);
    compositor.screenshot().assert_exactly([150, 50, 100, 200], Color::GREEN);
}

#[test]
fn however_a_window_goes_the_next_one_gets_the_focus() {
    let compositor = start();
    let _bottom = compositor.client().map_window("bottom", 300, 200, Color::BLUE);
    let _middle = compositor.client().map_window("middle", 200, 100, Color::RED);
    let top = || compositor.client().map_window("top", 100, 200, Color::GREEN);
    let assert_gone = || {
        wait_until("the focus to pass on", || focused(&compositor) == ["middle"]);
        assert_eq!(compositor.list("windows").len(), 2);
        screen(&compositor).assert_absent(Color::GREEN);
    };
    let unmapped = top();
    unmapped.unmap();
    assert_gone();

    let destroyed = top();
    destroyed.toplevel.destroy();
    destroyed.client.roundtrip();
    assert_gone();

    drop(top());
    assert_gone();
}

#[test]
fn an_unmapped_window_starts_again_from_its_first_configure() {
    let compositor = start();
    let window = compositor.client().map_window("twice", 200, 100, Color::RED);
    window.unmap();
    window.client.take(&window.xdg);
    window.client.take(&window.toplevel);
    window.commit();
    window.configure();
    window.fill(100, 100, Color::GREEN);
    assert_eq!(screen(&compositor).count(Color::GREEN), 100 * 100);
}

/// Takes a window into `state` and back out.
fn fills_the_output_and_returns(state: State, key: &str, set: fn(&Window, bool)) {
    let compositor = start();
    let window = compositor.client().map_window("grows", 200, 100, Color::RED);
    set(&window, true);
    assert_eq!(window.configure_until(|configure| configure.is(state)).size, (400, 300));
    // It moves with the buffer that answers the configure, and not before.
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::RED);
    window.fill(400, 300, Color::GREEN);
    screen(&compositor).assert_exactly([0, 0, 400, 300], Color::GREEN);
    assert_eq!(compositor.window("grows")[key], true);

    set(&window, false);
    assert_eq!(window.configure_until(|configure| !configure.is(state)).size, (200, 100));
    window.fill(200, 100, Color::BLUE);
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::BLUE);
    assert_eq!(compositor.window("grows")[key], false);
}

#[test]
fn maximize_and_restore() {
    fills_the_output_and_returns(State::Maximized, "maximized", |window, on| match on {
        true => window.toplevel.set_maximized(),
        false => window.toplevel.unset_maximized(),
    });
}

#[test]
fn fullscreen_and_restore() {
    fills_the_output_and_returns(State::Fullscreen, "fullscreen", |window, on| match on {
        true => window.toplevel.set_fullscreen(None),
        false => window.toplevel.unset_fullscreen(),
    });
}

#[test]
fn a_state_asked_for_before_mapping_is_in_the_first_configure() {
    let compositor = start();
    let window = compositor.client().window("eager");
    window.toplevel.set_maximized();
    window.commit();
    let configure = window.configure();
    assert!(configure.is(State::Maximized) && configure.size == (400, 300), "{configure:?}");
}

#[test]
fn a_small_fullscreen_window_is_centred_and_hides_the_rest() {
    let compositor = start();
    let _behind = compositor.client().map_window("behind", 300, 200, Color::BLUE);
    let window = compositor.client().map_window("small", 50, 50, Color::RED);
    window.toplevel.set_fullscreen(None);
    window.configure_until(|configure| configure.is(State::Fullscreen));
    window.fill(200, 100, Color::RED);
    let shown = screen(&compositor);
    shown.assert_exactly([100, 100, 200, 100], Color::RED);
    shown.assert_absent(Color::BLUE);
}

#[test]
fn leaving_fullscreen_returns_to_maximized() {
    let compositor = start();
    let window = compositor.client().map_window("both", 200, 100, Color::RED);
    window.toplevel.set_maximized();
    window.toplevel.set_fullscreen(None);
    window.configure_until(|configure| configure.is(State::Fullscreen));
    window.fill(400, 300, Color::RED);
    window.toplevel.unset_fullscreen();
    assert!(window.configure_until(|it| !it.is(State::Fullscreen)).is(State::Maximized));
}

#[test]
fn a_dialog_stays_above_its_parent() {
    let compositor = start();
    let client = compositor.client();
    let parent = client.map_window("parent", 300, 200, Color::BLUE);
    let dialog = client.ready_window("dialog");
    dialog.toplevel.set_parent(Some(&parent.toplevel));
    dialog.fill(200, 100, Color::RED);
    compositor.ctl("input touch 60 60");
    screen(&compositor).assert_exactly([100, 100, 200, 100], Color::RED);
}

#[test]
fn breaking_the_configure_sequence_is_a_protocol_error() {
    let compositor = start();
    let window = compositor.client().window("impatient");
    window.stage(&window.client.solid(20, 20, Color::RED));
    window.commit();
    window.client.expect_error("xdg_surface", xdg_surface::Error::UnconfiguredBuffer);

    let window = compositor.client().ready_window("inventive");
    window.xdg.ack_configure(0xdead_beef);
    window.client.expect_error("xdg_surface", xdg_surface::Error::InvalidSerial);

    let window = compositor.client().window("repetitive");
    window.commit();
    let serial =
        event!(window.client, window.xdg, &xdg_surface::Event::Configure { serial } => serial);
    window.xdg.ack_configure(serial);
    window.xdg.ack_configure(serial);
    window.client.expect_error("xdg_surface", xdg_surface::Error::InvalidSerial);

    let (surface, xdg) = compositor.client().xdg_surface();
    xdg.set_window_geometry(0, 0, 9, 9);
    surface.client.expect_error("xdg_surface", xdg_surface::Error::NotConstructed);
}

#[test]
fn a_window_may_answer_each_configure_however_late() {
    let compositor = start();
    let window = compositor.client().map_window("slow", 20, 20, Color::RED);
    (0..300).for_each(|_| window.toplevel.unset_maximized());
    window.unmap();
    (0..300).for_each(|_| drop(window.configure()));
    assert!(window.client.is_connected());
}

#[test]
fn a_window_that_is_mapped_again_keeps_its_place_but_not_its_names() {
    let compositor = start();
    let window = compositor.client().map_window("old", 200, 100, Color::RED);
    window.toplevel.set_title("Old".to_owned());
    window.offset(-60, 20);
    window.apply();
    window.unmap();
    window.commit();
    window.configure();
    window.fill(200, 100, Color::GREEN);
    screen(&compositor).assert_exactly([40, 120, 200, 100], Color::GREEN);
    assert_eq!(compositor.window("")["title"], "");
}

#[test]
fn a_window_too_busy_to_follow_a_resize_goes_where_its_corner_was_let_go() {
    let compositor = start();
    let (window, seat) = crate::input::window_with_seat(&compositor, 200, 100);
    compositor.ctl("input move 105 105");
    compositor.ctl("input press");
    let serial = seat.expect(testkit::Input::Press(testkit::BTN_LEFT));
    window.toplevel.resize(&seat.wl, serial, xdg_toplevel::ResizeEdge::TopLeft);
    window.client.roundtrip();
    compositor.ctl("input move 65 85");
    assert_eq!(compositor.list("windows")[0]["x"], 100);
    compositor.ctl("input release");
    assert_eq!(compositor.list("windows")[0]["x"], 60);
    window.configure_until(|it| it.size == (240, 120) && !it.is(State::Resizing));
    window.fill(240, 120, Color::RED);
    screen(&compositor).assert_exactly([60, 80, 240, 120], Color::RED);
}
