//! The primary selection, clipboard managers, and owners that fail.

use std::io::{PipeReader, Read};
use std::os::fd::{AsFd, BorrowedFd};

use testkit::wayland_client::protocol::wl_seat::WlSeat;
use testkit::{Client, Compositor, Signal, event};
use wayland_protocols::ext::data_control::v1::client::{
    ext_data_control_device_v1::{self as device, ExtDataControlDeviceV1},
    ext_data_control_manager_v1::ExtDataControlManagerV1,
    ext_data_control_offer_v1::{self as offer, ExtDataControlOfferV1},
    ext_data_control_source_v1::{self as source, ExtDataControlSourceV1},
};
use wayland_protocols::wp::primary_selection::zv1::client::{
    zwp_primary_selection_device_manager_v1::ZwpPrimarySelectionDeviceManagerV1,
    zwp_primary_selection_device_v1 as primary_device,
    zwp_primary_selection_source_v1 as primary_source,
};

use crate::input::window_with_seat;
use crate::start;

const TEXT: &str = "text/plain;charset=utf-8";

/// A clipboard manager: it has no window.
struct Manager {
    client: Client,
    device: ExtDataControlDeviceV1,
}

impl Manager {
    fn connect(compositor: &Compositor) -> Self {
        let client = compositor.client();
        let manager = client.global::<ExtDataControlManagerV1>();
        let device = manager.get_data_device(&client.global::<WlSeat>(), client.handle(), ());
        client.take(&device);
        Self { client, device }
    }

    fn copy(&self, mime_types: impl IntoIterator<Item = String>) -> ExtDataControlSourceV1 {
        let manager = self.client.global::<ExtDataControlManagerV1>();
        let source = manager.create_data_source(self.client.handle(), ());
        for mime_type in mime_types {
            source.offer(mime_type);
        }
        self.device.set_selection(Some(&source));
        self.client.roundtrip();
        source
    }

    fn selection(&self) -> ExtDataControlOfferV1 {
        event!(self.client, self.device, device::Event::Selection { id: Some(it) } => it.clone())
    }

    fn paste(&self, offer: &ExtDataControlOfferV1) -> PipeReader {
        paste(&self.client, |pipe| offer.receive(TEXT.to_owned(), pipe))
    }
}

fn paste(client: &Client, receive: impl FnOnce(BorrowedFd)) -> PipeReader {
    let (reader, writer) = std::io::pipe().expect("a pipe");
    receive(writer.as_fd());
    client.roundtrip();
    reader
}

fn read(mut pipe: PipeReader) -> String {
    let mut text = String::new();
    pipe.read_to_string(&mut text).expect("text comes through the pipe");
    text
}

#[test]
fn the_primary_selection_is_apart_from_the_clipboard() {
    let compositor = start();
    let (window, seat) = window_with_seat(&compositor, 200, 100);
    let client = &window.client;
    let manager = client.global::<ZwpPrimarySelectionDeviceManagerV1>();
    let device = manager.get_device(&seat.wl, client.handle(), ());
    let source = manager.create_source(client.handle(), ());
    source.offer("text/x-mine".to_owned());
    device.set_selection(Some(&source), 0);
    client.take(&device);
    assert_eq!(compositor.run(&["wl-paste", "--primary", "--list-types"]), "text/x-mine\n");
    compositor.spawn(&["wl-paste"]).finish().assert_failed("No selection");

    let _owner = compositor.spawn(&["wl-copy", "--foreground", "--primary", "selected"]);
    event!(client, source, primary_source::Event::Cancelled);
    let offer =
        event!(client, device, primary_device::Event::Selection { id: Some(it) } => it.clone());
    assert_eq!(read(paste(client, |pipe| offer.receive(TEXT.to_owned(), pipe))), "selected");

    client.take(&device);
    let _other = window_with_seat(&compositor, 20, 10);
    event!(client, device, primary_device::Event::Selection { id: None });
}

#[test]
fn both_kinds_of_clipboard_manager_share_one_clipboard() {
    let compositor = start();
    let manager = Manager::connect(&compositor);
    let source = manager.copy(["image/png".to_owned()]);
    let stale = manager.selection();
    assert_eq!(compositor.run(&["wl-paste", "--list-types"]), "image/png\n");

    let _owner = compositor.spawn(&["wl-copy", "--foreground", "copied"]);
    event!(manager.client, source, source::Event::Cancelled);
    assert_eq!(read(manager.paste(&manager.selection())), "copied");
    assert_eq!(read(manager.paste(&stale)), "");
}

#[test]
fn a_paste_from_a_stuck_owner_holds_up_nobody_and_ends_when_the_owner_dies() {
    let compositor = start();
    let manager = Manager::connect(&compositor);
    let mut owner = compositor.spawn(&["wl-copy", "--foreground", "never"]);
    let offer = manager.selection();
    owner.signal(Signal::STOP);
    let waiting = manager.paste(&offer);
    // Far more than its socket holds.
    for _ in 0..2000 {
        manager.paste(&offer);
    }
    assert!(compositor.run(&["wl-paste", "--list-types"]).contains(TEXT));

    owner.signal(Signal::KILL);
    assert_eq!(read(waiting), "");
    event!(manager.client, manager.device, device::Event::Selection { id: None });
    assert_eq!(read(manager.paste(&offer)), "");
}

#[test]
fn a_manager_that_does_not_read_survives_many_copies_and_hears_of_the_last() {
    let compositor = start();
    let (sleeper, copier) = (Manager::connect(&compositor), Manager::connect(&compositor));
    for round in 0..300 {
        copier.copy((0..3).map(|index| format!("{round}/{index}{}", "x".repeat(3000))));
        copier.client.take_received(&copier.device);
    }
    copier.copy([TEXT.to_owned()]);
    sleeper.client.roundtrip();
    let is_last =
        |event: &_| matches!(event, offer::Event::Offer { mime_type } if mime_type == TEXT);
    while !sleeper.client.take(&sleeper.selection()).iter().any(is_last) {}
}

#[test]
fn a_source_serves_once() {
    let compositor = start();
    let manager = Manager::connect(&compositor);
    manager.device.set_primary_selection(Some(&manager.copy([TEXT.to_owned()])));
    manager.client.expect_error("ext_data_control_device_v1", device::Error::UsedSource);
}

#[test]
fn the_devices_of_clients_that_have_gone_cost_no_memory() {
    let compositor = start();
    let visit = || {
        let client = compositor.client();
        let (manager, seat) = (client.global::<ExtDataControlManagerV1>(), client.global());
        for _ in 0..400 {
            manager.get_data_device(&seat, client.handle(), ());
        }
        client.roundtrip();
    };
    (0..5).for_each(|_| visit());
    let before = compositor.usage().resident_bytes();
    (0..100).for_each(|_| visit());
    let growth = compositor.usage().resident_bytes().saturating_sub(before);
    assert!(growth < 2 << 20, "it grew by {growth} bytes");
}
