//! Relative motion, locking and confining the pointer, and gestures.

use testkit::Input::{Enter, Motion, Press};
use testkit::{BTN_LEFT, Color, Compositor, Seat, Window, event, json};
use wayland_protocols::wp::pointer_constraints::zv1::client::{
    zwp_confined_pointer_v1::{Event::Confined, Event::Unconfined, ZwpConfinedPointerV1},
    zwp_locked_pointer_v1::{Event::Locked, Event::Unlocked, ZwpLockedPointerV1},
    zwp_pointer_constraints_v1::{Error, Lifetime, ZwpPointerConstraintsV1},
};
use wayland_protocols::wp::pointer_gestures::zv1::client::{
    zwp_pointer_gesture_pinch_v1::Event as Pinch, zwp_pointer_gesture_swipe_v1::Event as Swipe,
    zwp_pointer_gestures_v1::ZwpPointerGesturesV1,
};
use wayland_protocols::wp::relative_pointer::zv1::client::{
    zwp_relative_pointer_manager_v1::ZwpRelativePointerManagerV1,
    zwp_relative_pointer_v1::{Event::RelativeMotion, ZwpRelativePointerV1},
};

use super::virtual_pointer;
use crate::desktop::lock;
use crate::input::window_with_seat;
use crate::start;

/// A window at 100, 100, with the pointer at 50, 50 on it.
struct Game {
    window: Window,
    seat: Seat,
    relative: ZwpRelativePointerV1,
}

impl Game {
    fn open(compositor: &Compositor) -> Self {
        let (window, seat) = window_with_seat(compositor, 200, 100);
        let manager = window.client.global::<ZwpRelativePointerManagerV1>();
        let relative = manager.get_relative_pointer(&seat.pointer, window.client.handle(), ());
        compositor.ctl("input move 150 150");
        seat.take();
        Self { window, seat, relative }
    }

    fn lock(&self, lifetime: Lifetime) -> ZwpLockedPointerV1 {
        let (client, pointer) = (&self.window.client, &self.seat.pointer);
        let manager = client.global::<ZwpPointerConstraintsV1>();
        manager.lock_pointer(&self.window, pointer, None, lifetime, client.handle(), ())
    }

    fn confine(&self, rect: testkit::Rect) -> ZwpConfinedPointerV1 {
        let (client, pointer) = (&self.window.client, &self.seat.pointer);
        let (manager, region) =
            (client.global::<ZwpPointerConstraintsV1>(), client.region(&[rect]));
        manager.confine_pointer(
            &self.window,
            pointer,
            Some(&region),
            Lifetime::Persistent,
            client.handle(),
            (),
        )
    }

    /// The pixel that the pointer is last told to be on, after a move by so much.
    fn push(&self, right: f64, down: f64) -> Option<(f64, f64)> {
        let pointer = virtual_pointer(&self.window.client);
        pointer.motion(0, right, down);
        pointer.frame();
        match self.seat.take().pop()? {
            Motion(x, y) | Enter(_, x, y) => Some((x.floor(), y.floor())),
            other => panic!("the pointer got {other:?}"),
        }
    }
}

#[test]
fn a_locked_pointer_only_tells_how_far_it_moves_and_ends_where_its_client_drew_it() {
    let compositor = start();
    let game = Game::open(&compositor);
    let (client, lock) = (&game.window.client, game.lock(Lifetime::Oneshot));
    event!(client, lock, Locked);
    assert_eq!(game.push(500.0, -3.0), None);
    event!(client, game.relative, RelativeMotion { dx: 500.0, dy: -3.0, dx_unaccel: 500.0, .. });
    compositor.ctl("input move 10 10");
    compositor.ctl("input move 17 10");
    event!(client, game.relative, RelativeMotion { dx: 7.0, dy: 0.0, .. });
    compositor.ctl("input click");
    assert_eq!(game.seat.take()[0], Press(BTN_LEFT));

    lock.set_cursor_position_hint(20.0, 30.0);
    game.window.commit();
    lock.destroy();
    game.seat.expect(Motion(20.0, 30.0));
    assert_eq!(game.push(1.0, 1.0), Some((21.0, 31.0)));
}

#[test]
fn losing_the_keyboard_ends_a_lock_and_only_a_persistent_one_comes_back() {
    for (lifetime, comes_back) in [(Lifetime::Oneshot, false), (Lifetime::Persistent, true)] {
        let compositor = start();
        let _other = compositor.client().map_window("other", 20, 20, Color::RED);
        let game = Game::open(&compositor);
        let (client, lock) = (&game.window.client, game.lock(lifetime));
        event!(client, lock, Locked);
        compositor.ctl("input key alt+Tab");
        event!(client, lock, Unlocked);
        game.seat.take();
        assert_eq!(game.push(1.0, 0.0), Some((51.0, 50.0)));
        compositor.ctl("input key alt+Tab");
        assert_eq!(matches!(client.take(&lock)[..], [Locked]), comes_back);
    }
}

#[test]
fn locking_the_session_frees_the_pointer() {
    let compositor = start();
    let game = Game::open(&compositor);
    let (client, held) = (&game.window.client, game.lock(Lifetime::Persistent));
    event!(client, held, Locked);
    let locker = compositor.client();
    lock::lock(&locker);
    event!(client, held, Unlocked);
    game.seat.take();
    assert_eq!(game.push(5.0, 5.0), None);
    assert!(client.take(&game.relative).is_empty());
}

#[test]
fn a_confined_pointer_slides_along_its_region_and_follows_it() {
    let compositor = start();
    let game = Game::open(&compositor);
    let (client, fence) = (&game.window.client, game.confine([60, 20, 500, 40]));
    assert!(client.take(&fence).is_empty(), "the pointer is not in it yet");
    assert_eq!(game.push(20.0, 0.0), Some((70.0, 50.0)));
    event!(client, fence, Confined);
    assert_eq!(game.push(-300.0, -10.0), Some((60.0, 40.0)));
    assert_eq!(game.push(900.0, 900.0), Some((199.0, 59.0)));

    fence.set_region(Some(&client.region(&[[0, 0, 10, 10]])));
    assert_eq!(game.seat.take(), []);
    game.window.present();
    assert_eq!(game.push(0.0, 0.0), Some((9.0, 9.0)));
    fence.set_region(Some(&client.region(&[])));
    game.window.commit();
    event!(client, fence, Unconfined);

    game.lock(Lifetime::Oneshot);
    client.expect_error("zwp_pointer_constraints_v1", Error::AlreadyConstrained);
}

#[test]
fn confinement_and_relative_motion_follow_a_turned_and_scaled_window() {
    let compositor = start();
    let game = Game::open(&compositor);
    let layer = format!("window:{}", compositor.window("input")["id"]);
    let turn = json!([{"layer": layer, "matrix": [0, 0.5, -0.5, 0], "position": [100, 0]}]);
    std::fs::write(compositor.dir().join("turn.json"), turn.to_string()).unwrap();
    compositor.ctl("apply turn.json");
    let [x, y, width, height] = compositor.screenshot().bounds_of(Color::WHITE).unwrap();
    assert_eq!((width, height), (50, 100));
    compositor.ctl(&format!("input move {} {}", x + 25, y + 50));
    let (client, fence) = (&game.window.client, game.confine([80, 40, 40, 20]));
    event!(client, fence, Confined);
    client.take(&game.relative);
    game.seat.take();

    let ends = [game.push(0.0, 200.0).unwrap(), game.push(0.0, -200.0).unwrap()];
    assert_eq!(ends.map(|(x, _)| x).iter().sum::<f64>(), 80.0 + 119.0, "{ends:?}");
    assert_eq!(ends.map(|(_, y)| y), [50.0; 2]);
    event!(client, game.relative, RelativeMotion { dx, dy: 0.0, dy_unaccel: 200.0, .. } if dx.abs() == 400.0);
}

#[test]
fn gestures_go_to_the_surface_under_the_pointer() {
    let compositor = start();
    let game = Game::open(&compositor);
    let (client, pointer) = (&game.window.client, &game.seat.pointer);
    let manager = client.global::<ZwpPointerGesturesV1>();
    let swipe = manager.get_swipe_gesture(pointer, client.handle(), ());
    let pinch = manager.get_pinch_gesture(pointer, client.handle(), ());
    client.roundtrip();
    compositor.ctl("input swipe 3 -50 20");
    let events = client.take(&swipe);
    assert!(matches!(
        events[..],
        [
            Swipe::Begin { fingers: 3, .. },
            Swipe::Update { dx: -5.0, dy: 2.0, .. },
            ..,
            Swipe::End { cancelled: 0, .. }
        ]
    ));
    compositor.ctl("input pinch 2");
    let events = client.take(&pinch);
    assert!(matches!(
        events[..],
        [Pinch::Begin { fingers: 2, .. }, .., Pinch::Update { scale: 2.0, .. }, Pinch::End { .. }]
    ));
    compositor.ctl("input move 5 5");
    compositor.ctl("input swipe 4 1 1");
    assert!(client.take(&swipe).is_empty());
}
