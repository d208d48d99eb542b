//! A tablet's pen.

use testkit::Input::{Enter, Leave, Motion, Press, Release};
use testkit::{BTN_LEFT, Color, Compositor, Seat, Window, event};
use wayland_protocols::wp::tablet::zv2::client::{
    zwp_tablet_manager_v2::ZwpTabletManagerV2,
    zwp_tablet_seat_v2::Event::ToolAdded,
    zwp_tablet_tool_v2::{Event, ZwpTabletToolV2},
};

use crate::desktop::lock;
use crate::input::window_with_seat;
use crate::{start, wayflinger};

/// A window at 100, 100 that knows of tablets, and a pen that is near but not over it.
fn canvas(compositor: &Compositor) -> (Window, Seat, ZwpTabletToolV2) {
    let (window, seat) = window_with_seat(compositor, 200, 100);
    let client = &window.client;
    compositor.ctl("input pen 5 5");
    let tablets =
        client.global::<ZwpTabletManagerV2>().get_tablet_seat(&seat.wl, client.handle(), ());
    let tool = event!(client, tablets, ToolAdded { id } => id.clone());
    assert!(matches!(
        client.take(&tool)[..],
        [Event::Type { .. }, Event::Capability { .. }, Event::Done]
    ));
    (window, seat, tool)
}

#[test]
fn a_stroke_has_pressure_and_stays_with_its_surface() {
    use Event::{Down, Frame, Motion, Pressure, ProximityIn, ProximityOut, Up};
    let compositor = start();
    let (window, seat, tool) = canvas(&compositor);
    let after = |pen: &str| {
        compositor.ctl(&format!("input pen {pen}"));
        window.client.take(&tool)
    };
    assert!(matches!(
        after("110 120")[..],
        [ProximityIn { .. }, Motion { x: 10.0, y: 20.0 }, Pressure { pressure: 0 }, Frame { .. }]
    ));
    assert!(matches!(after("110 120 0.5")[..], [_, Pressure { pressure: 32768 }, Down { .. }, _]));
    assert!(matches!(
        after("50 120 1")[..],
        [Motion { x: -50.0, .. }, Pressure { pressure: 65535 }, _]
    ));
    assert!(matches!(after("")[..], [Up, ProximityOut, Frame { .. }]));
    assert_eq!(seat.take(), []);
}

#[test]
fn the_pen_and_the_mouse_take_turns() {
    let compositor = start();
    let (window, seat, _tool) = canvas(&compositor);
    compositor.ctl("input move 150 150");
    compositor.ctl("input pen 110 120");
    compositor.ctl("input scroll 0 1");
    let wl = || window.wl.clone();
    assert_eq!(seat.take()[..3], [Enter(wl(), 50.0, 50.0), Leave(wl()), Enter(wl(), 10.0, 20.0)]);
}

#[test]
fn a_pen_is_a_mouse_to_a_client_that_knows_no_tablets() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    for pen in ["110 120", "110 120 1", "115 120 1", ""] {
        compositor.ctl(&format!("input pen {pen}"));
    }
    let enter = Enter(window.wl.clone(), 10.0, 20.0);
    assert_eq!(seat.take(), [enter, Press(BTN_LEFT), Motion(15.0, 20.0), Release(BTN_LEFT)]);
}

#[test]
fn a_pen_focuses_and_moves_a_window() {
    let compositor = start();
    let (window, seat, tool) = canvas(&compositor);
    let _front = compositor.client().map_window("front", 20, 20, Color::RED);
    compositor.ctl("input pen 110 120 1");
    let serial = event!(window.client, tool, &Event::Down { serial } => serial);
    assert_eq!(compositor.window("input")["focused"], true);
    window.toplevel._move(&seat.wl, serial);
    event!(window.client, tool, Event::ProximityOut);
    for pen in ["130 150 1", "130 150", "200 200"] {
        compositor.ctl(&format!("input pen {pen}"));
    }
    assert_eq!(compositor.window_rect("input"), [120, 130, 200, 100]);
}

#[test]
fn a_stroke_ends_when_the_session_is_locked() {
    let compositor = start();
    let (window, _seat, tool) = canvas(&compositor);
    compositor.ctl("input pen 110 120 1");
    window.client.take(&tool);
    let locker = compositor.client();
    lock::lock(&locker);
    compositor.ctl("input pen 120 120 1");
    let events = window.client.take(&tool);
    assert!(
        matches!(events[..], [Event::Up, Event::ProximityOut, Event::Frame { .. }]),
        "{events:?}"
    );
}

#[test]
fn gtk_paints_with_a_pen() {
    let compositor = wayflinger().output("800x600").start();
    let _demo = compositor.spawn(&["gtk4-demo", "--run=paint"]);
    let window = testkit::wait_for("the demo", || {
        compositor.list("windows").into_iter().find(|row| row["title"] == "Paint")
    });
    let [x, y] = ["x", "y"].map(|key| window[key].as_i64().unwrap() + 80);
    let is_ink = |pixel: &Color| pixel.is_near(Color::BLACK, 40);
    let spot = |screen: &testkit::Image| screen.pixel(x as i32 + 20, y as i32);
    compositor.wait_for_screen("blank paper", |screen| spot(screen).is_near(Color::WHITE, 20));
    // Its canvas takes a pen, and no mouse.
    compositor.wait_for_screen("a stroke", |screen| {
        for (right, pressure) in [(0, 0), (0, 1), (20, 1), (40, 1), (40, 0)] {
            compositor.ctl(&format!("input pen {} {y} {pressure}", x + right));
        }
        is_ink(&spot(screen))
    });
}
