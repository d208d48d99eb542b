//! The clipboard, and drag and drop.

use testkit::wayland_client::WEnum::Value;
use testkit::wayland_client::protocol::wl_data_device::Event;
use testkit::wayland_client::protocol::wl_data_device_manager::{DndAction, WlDataDeviceManager};
use testkit::wayland_client::protocol::wl_data_offer;
use testkit::wayland_client::protocol::wl_data_source::{self, WlDataSource};
use testkit::wayland_client::protocol::wl_surface::WlSurface;
use testkit::{BTN_LEFT, Color, Compositor, DataDevice, Input, Seat, Window, event, transfer};

use crate::desktop::lock;
use crate::input::window_with_seat;
use crate::start;

const TEXT: &str = "text/plain;charset=utf-8";

/// A client with a centred window.
struct App {
    window: Window,
    seat: Seat,
    device: DataDevice,
}

impl App {
    fn open(compositor: &Compositor, width: i32, height: i32) -> Self {
        let (window, seat) = window_with_seat(compositor, width, height);
        let device = seat.data_device();
        window.client.roundtrip();
        Self { window, seat, device }
    }

    /// Presses the button in the middle of the output, and returns the serial.
    fn press(&self, compositor: &Compositor) -> u32 {
        compositor.ctl("input move 200 150");
        compositor.ctl("input press left");
        self.seat.expect(Input::Press(BTN_LEFT))
    }

    fn copy(&self, compositor: &Compositor) -> WlDataSource {
        let source = self.device.source(TEXT);
        self.device.wl.set_selection(Some(&source), self.press(compositor));
        self.window.client.roundtrip();
        compositor.ctl("input release left");
        source
    }

    fn start_drag(&self, compositor: &Compositor, icon: Option<&WlSurface>) -> WlDataSource {
        let source = self.device.source(TEXT);
        source.set_actions(DndAction::Copy | DndAction::Move);
        self.device.wl.start_drag(Some(&source), &self.window, icon, self.press(compositor));
        self.window.client.roundtrip();
        source
    }
}

#[test]
fn a_selection_reaches_the_next_client_to_have_the_focus() {
    let compositor = start();
    let copier = App::open(&compositor, 200, 100);
    let source = copier.copy(&compositor);
    let paster = App::open(&compositor, 100, 100);
    let (client, offer) = (&paster.window.client, paster.device.selection());
    event!(client, offer, wl_data_offer::Event::Offer { mime_type } if mime_type == TEXT);
    assert_eq!(
        transfer((&copier.window.client, &source), (client, &offer), TEXT, "héllo"),
        "héllo"
    );

    let _replacement = paster.copy(&compositor);
    event!(copier.window.client, source, wl_data_source::Event::Cancelled);
}

#[test]
fn a_client_without_the_focus_neither_sees_nor_sets_the_selection() {
    let compositor = start();
    let background = App::open(&compositor, 200, 100);
    let foreground = App::open(&compositor, 100, 100);
    let source = foreground.copy(&compositor);
    background.device.wl.set_selection(Some(&background.device.source(TEXT)), 0);
    let events = background.window.client.take(&background.device.wl);
    assert!(!events.iter().any(|event| matches!(event, Event::DataOffer { .. })), "{events:?}");
    assert!(foreground.window.client.take(&source).is_empty());
}

#[test]
fn wl_copy_and_wl_paste_work() {
    let compositor = start();
    let watcher = App::open(&compositor, 200, 100);
    let _owner = compositor.spawn(&["wl-copy", "--foreground", "from wl-copy"]);
    watcher.device.selection();
    assert_eq!(compositor.run(&["wl-paste", "--no-newline"]), "from wl-copy");
    assert!(watcher.seat.take().is_empty(), "they took the focus");
}

#[test]
fn a_drag_carries_its_icon_and_drops_on_another_client() {
    let compositor = start();
    let target = App::open(&compositor, 300, 200);
    let origin = App::open(&compositor, 50, 50);
    let icon = origin.window.client.surface();
    let source = origin.start_drag(&compositor, Some(&icon));
    icon.fill(10, 10, Color::RED);
    compositor.ctl("input move 70 80");
    compositor.screenshot().assert_exactly([70, 80, 10, 10], Color::RED);

    let (sender, receiver) = (&origin.window.client, &target.window.client);
    let (serial, offer) = event!(receiver, target.device.wl,
        Event::Enter { serial, x: 20.0, y: 30.0, id: Some(offer), .. } => (*serial, offer.clone()));
    offer.accept(serial, Some(TEXT.to_owned()));
    offer.set_actions(DndAction::Move, DndAction::Move);
    receiver.roundtrip();
    event!(sender, source, wl_data_source::Event::Action { dnd_action: Value(DndAction::Move) });
    compositor.ctl("input move 75 80");
    event!(receiver, target.device.wl, Event::Motion { x: 25.0, y: 30.0, .. });

    compositor.ctl("input release left");
    event!(receiver, target.device.wl, Event::Drop);
    event!(sender, source, wl_data_source::Event::DndDropPerformed);
    assert_eq!(transfer((sender, &source), (receiver, &offer), TEXT, "dragged"), "dragged");
    offer.finish();
    receiver.roundtrip();
    event!(sender, source, wl_data_source::Event::DndFinished);
    let enters_icon = |input: &Input| matches!(input, Input::Enter(it, ..) if *it == icon.wl);
    assert!(!origin.seat.take().iter().any(enters_icon));
    compositor.screenshot().assert_absent(Color::RED);
}

#[test]
fn a_drop_on_nothing_is_cancelled() {
    let compositor = start();
    let origin = App::open(&compositor, 50, 50);
    let source = origin.start_drag(&compositor, None);
    compositor.ctl("input move 5 5");
    compositor.ctl("input release left");
    event!(origin.window.client, source, wl_data_source::Event::Cancelled);
}

#[test]
fn the_pointer_is_free_again_after_a_dragging_client_dies() {
    let compositor = start();
    let other = App::open(&compositor, 300, 200);
    let origin = App::open(&compositor, 50, 50);
    origin.start_drag(&compositor, None);
    drop(origin);
    other.seat.expect(Input::Focus(other.window.wl.clone()));
    compositor.ctl("input release left");
    other.press(&compositor);
}

/// Drags from a small window to a large one, which takes both actions and prefers a copy.
fn hover(compositor: &Compositor) -> (App, App, WlDataSource) {
    let target = App::open(compositor, 300, 200);
    let origin = App::open(compositor, 50, 50);
    let source = origin.start_drag(compositor, None);
    compositor.ctl("input move 70 80");
    let client = &target.window.client;
    let offer =
        event!(client, target.device.wl, Event::Enter { id: Some(offer), .. } => offer.clone());
    offer.accept(0, Some(TEXT.to_owned()));
    offer.set_actions(DndAction::Copy | DndAction::Move, DndAction::Copy);
    event!(client, offer, wl_data_offer::Event::Action { dnd_action: Value(DndAction::Copy) });
    (origin, target, source)
}

#[test]
fn shift_turns_a_drag_into_a_move_and_escape_cancels_it() {
    let compositor = start();
    let (origin, target, source) = hover(&compositor);
    let sender = &origin.window.client;
    compositor.ctl("input key shift");
    event!(sender, source, wl_data_source::Event::Action { dnd_action: Value(DndAction::Move) });
    compositor.ctl("input key Escape");
    event!(sender, source, wl_data_source::Event::Cancelled);
    compositor.ctl("input release left");
    let events = target.window.client.take(&target.device.wl);
    assert!(matches!(events.last(), Some(Event::Leave)), "{events:?}");
    assert!(!events.iter().any(|event| matches!(event, Event::Drop)), "{events:?}");
}

#[test]
fn a_source_is_cancelled_when_its_target_dies_after_the_drop() {
    let compositor = start();
    let (origin, target, source) = hover(&compositor);
    compositor.ctl("input release left");
    event!(origin.window.client, source, wl_data_source::Event::DndDropPerformed);
    drop(target);
    event!(origin.window.client, source, wl_data_source::Event::Cancelled);
}

#[test]
fn a_drag_needs_a_button_that_is_held_on_its_own_client() {
    let compositor = start();
    let thief = App::open(&compositor, 300, 200);
    let holder = App::open(&compositor, 50, 50);
    let source = thief.device.source(TEXT);
    thief.device.wl.start_drag(Some(&source), &thief.window, None, holder.press(&compositor));
    event!(thief.window.client, source, wl_data_source::Event::Cancelled);
    compositor.ctl("input release left");
    holder.seat.expect(Input::Release(BTN_LEFT));
}

#[test]
fn locking_the_session_cancels_a_drag() {
    let compositor = start();
    let (origin, _target, source) = hover(&compositor);
    let locker = compositor.client();
    lock::lock(&locker);
    event!(origin.window.client, source, wl_data_source::Event::Cancelled);
}

#[test]
fn a_selection_is_no_drag_and_a_drag_no_selection() {
    let compositor = start();
    let expect = |interface, code: u32, misdeed: fn(&DataDevice, &WlDataSource)| {
        let app = App::open(&compositor, 50, 50);
        misdeed(&app.device, &app.device.source(TEXT));
        app.window.client.expect_error(interface, code);
    };
    let invalid_source = wl_data_source::Error::InvalidSource.into();
    expect("wl_data_source", invalid_source, |_, source| {
        source.set_actions(DndAction::Copy);
        source.set_actions(DndAction::Move);
    });
    expect("wl_data_source", invalid_source, |device, source| {
        source.set_actions(DndAction::Copy);
        device.wl.set_selection(Some(source), 0);
    });
    expect("wl_data_offer", wl_data_offer::Error::InvalidFinish.into(), |device, source| {
        device.wl.set_selection(Some(source), 0);
        device.selection().finish();
    });
    expect("wl_data_offer", wl_data_offer::Error::InvalidOffer.into(), |device, source| {
        device.wl.set_selection(Some(source), 0);
        device.selection().set_actions(DndAction::Copy, DndAction::Copy);
    });
}

#[test]
fn a_target_must_prefer_one_of_its_own_actions_and_finish_only_what_it_accepts() {
    for is_dropped in [false, true] {
        let compositor = start();
        let (_origin, target, _source) = hover(&compositor);
        let client = &target.window.client;
        let offer = event!(client, target.device.wl, Event::DataOffer { id } => id.clone());
        if is_dropped {
            compositor.ctl("input release left");
            offer.accept(0, None);
            offer.finish();
            client.expect_error("wl_data_offer", wl_data_offer::Error::InvalidFinish);
        } else {
            offer.set_actions(DndAction::Copy, DndAction::Move);
            client.expect_error("wl_data_offer", wl_data_offer::Error::InvalidAction);
        }
    }
}

#[test]
fn an_unknown_action_is_an_error_on_either_side_of_a_drag() {
    let (compositor, unknown) = (start(), DndAction::from_bits_retain(8));
    let (origin, target, _source) = hover(&compositor);
    let client = &target.window.client;
    let offer = event!(client, target.device.wl, Event::DataOffer { id } => id.clone());
    offer.set_actions(DndAction::Copy | unknown, DndAction::Copy);
    client.expect_error("wl_data_offer", wl_data_offer::Error::InvalidActionMask);

    origin.device.source(TEXT).set_actions(unknown);
    origin.window.client.expect_error("wl_data_source", wl_data_source::Error::InvalidActionMask);
}

#[test]
fn a_target_from_before_actions_gets_the_drop_without_accepting() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 300, 200);
    let client = &window.client;
    let device =
        client.bind_all::<WlDataDeviceManager>(2)[0].get_data_device(&seat.wl, client.handle(), ());
    client.roundtrip();
    let origin = App::open(&compositor, 50, 50);
    origin.start_drag(&compositor, None);
    compositor.ctl("input move 70 80");
    compositor.ctl("input release left");
    event!(client, device, Event::Drop);
}
