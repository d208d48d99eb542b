//! The lock screen, and idleness.

use testkit::wayland_protocols::ext::idle_notify::v1::client::ext_idle_notification_v1;
use testkit::wayland_protocols::ext::idle_notify::v1::client::ext_idle_notifier_v1::ExtIdleNotifierV1;
use testkit::wayland_protocols::ext::session_lock::v1::client::ext_session_lock_manager_v1::ExtSessionLockManagerV1;
use testkit::wayland_protocols::ext::session_lock::v1::client::ext_session_lock_surface_v1;
use testkit::wayland_protocols::ext::session_lock::v1::client::ext_session_lock_v1::{
    Event, ExtSessionLockV1,
};
use testkit::wayland_protocols::wp::idle_inhibit::zv1::client::zwp_idle_inhibit_manager_v1::ZwpIdleInhibitManagerV1;
use testkit::{Client, Color, Compositor, Input, Seat, Signal, Surface, event};

use crate::input::window_with_seat;
use crate::outputs::output_named;
use crate::{screen, start, wayflinger};

fn request_lock(client: &Client) -> ExtSessionLockV1 {
    client.global::<ExtSessionLockManagerV1>().lock(client.handle(), ())
}

pub fn lock(client: &Client) -> ExtSessionLockV1 {
    let lock = request_lock(client);
    event!(client, lock, Event::Locked);
    lock
}

pub fn cover(client: &Client, lock: &ExtSessionLockV1, output: &str) -> Surface {
    let surface = client.surface();
    let role = lock.get_lock_surface(&surface, &output_named(client, output), client.handle(), ());
    let (serial, width, height) = event!(client, role, &ext_session_lock_surface_v1::Event::Configure { serial, width, height } => (serial, width, height));
    role.ack_configure(serial);
    surface.fill(width as i32, height as i32, Color::BLUE);
    surface
}

/// The desktop has one white window, whose seat is `seat`.
#[track_caller]
fn assert_sealed(compositor: &Compositor, seat: &Seat) {
    let of_window = compositor.try_ctl(&["screenshot", "window.png", "--window", "input"]);
    of_window.assert_failed("not on screen");
    for display in compositor.list("displays") {
        for options in ["", "--as-shown"] {
            let name = display["name"].as_str().expect("a name");
            compositor
                .screenshot_with(&format!("--output {name} {options}"))
                .assert_absent(Color::WHITE);
        }
    }
    seat.take();
    for input in ["move 201 151", "click", "key a", "touch 200 150", "scroll 0 1", "key super+h"] {
        compositor.ctl(&format!("input {input}"));
    }
    assert_eq!(seat.take(), []);
    assert_eq!(compositor.window("input")["minimized"], false);
}

#[test]
fn locked_comes_only_after_every_output_has_shown_a_locked_frame() {
    let compositor = wayflinger().output("400x300@60").output("400x300@2:position=0,0").start();
    let (_window, _seat) = window_with_seat(&compositor, 200, 100);
    let presented = || {
        compositor.ctl("layers");
        compositor.json("stats")["frames_presented"].as_u64().unwrap()
    };
    let (before, client) = (presented(), compositor.client());
    lock(&client);
    assert_eq!(compositor.json("stats")["frames_presented"], before + 2);
    assert_eq!(presented(), before + 2);
}

#[test]
fn nothing_of_the_desktop_shows_or_takes_input_whatever_happens_while_locked() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    for input in ["move 200 150", "press"] {
        compositor.ctl(&format!("input {input}"));
    }
    let locker = compositor.client();
    let (locker_seat, first) = (locker.seat(), lock(&locker));
    seat.expect(Input::Unfocus(window.wl.clone()));
    seat.expect(Input::Leave(window.wl.clone()));
    compositor.ctl("input release");
    assert_sealed(&compositor, &seat);

    let surface = cover(&locker, &first, "HEADLESS-1");
    locker_seat.expect(Input::Focus(surface.wl.clone()));
    screen(&compositor).assert_exactly([0, 0, 400, 300], Color::BLUE);
    compositor.ctl("output add 400x300:position=0,0");
    compositor.ctl("output remove HEADLESS-1");
    let _newcomer = window.client.map_window("newcomer", 300, 200, Color::WHITE);
    assert_sealed(&compositor, &seat);

    let rival = compositor.client();
    let refused = request_lock(&rival);
    event!(rival, refused, Event::Finished);
    first.destroy();
    assert!(!locker.is_connected());
    assert_sealed(&compositor, &seat);

    lock(&rival).unlock_and_destroy();
    rival.roundtrip();
    screen(&compositor).assert_exactly([50, 50, 300, 200], Color::WHITE);
}

#[test]
fn the_password_goes_to_the_screen_that_was_pressed() {
    let compositor = wayflinger().output("400x300").output("400x300").start();
    let locker = compositor.client();
    let (seat, lock) = (locker.seat(), lock(&locker));
    let [first, second] = ["HEADLESS-1", "HEADLESS-2"].map(|name| cover(&locker, &lock, name));
    seat.expect(Input::Focus(first.wl.clone()));
    compositor.ctl("input touch 600 150");
    seat.expect(Input::Focus(second.wl.clone()));
}

#[test]
fn a_refused_locker_cannot_unlock() {
    let compositor = start();
    let (_window, seat) = window_with_seat(&compositor, 200, 100);
    let (locker, rival) = (compositor.client(), compositor.client());
    lock(&locker);
    request_lock(&rival).unlock_and_destroy();
    assert!(!rival.is_connected());
    assert_sealed(&compositor, &seat);
}

#[test]
fn killing_swaylock_unlocks_nothing() {
    let compositor = start();
    let (_window, seat) = window_with_seat(&compositor, 200, 100);
    let mut swaylock = compositor.spawn(&["swaylock", "--color", "0000ff"]);
    compositor.wait_for_screen("swaylock", |shown| shown.count(Color::BLUE) == 400 * 300);
    swaylock.signal(Signal::KILL);
    compositor.wait_for_screen("it to go", |shown| shown.count(Color::BLUE) == 0);
    assert_sealed(&compositor, &seat);
}

#[test]
fn idleness_ends_with_input_and_waits_for_a_visible_inhibitor() {
    use ext_idle_notification_v1::Event::{Idled, Resumed};
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let client = &window.client;
    client.global::<ZwpIdleInhibitManagerV1>().create_inhibitor(&window, client.handle(), ());
    let notifier = client.global::<ExtIdleNotifierV1>();
    let heeding = notifier.get_idle_notification(1, &seat.wl, client.handle(), ());
    let heedless = notifier.get_input_idle_notification(30, &seat.wl, client.handle(), ());
    event!(client, heedless, Idled);
    assert_eq!(client.count(&heeding), 0);
    compositor.ctl("input key super+h");
    event!(client, heedless, Resumed);
    event!(client, heeding, Idled);
}
