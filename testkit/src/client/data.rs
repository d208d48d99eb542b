//! The clipboard, and drag and drop.

use std::fs::File;
use std::io::{Read, Write};
use std::os::fd::AsFd;

use wayland_client::protocol::wl_data_device::{self, WlDataDevice};
use wayland_client::protocol::wl_data_device_manager::WlDataDeviceManager;
use wayland_client::protocol::wl_data_offer::WlDataOffer;
use wayland_client::protocol::wl_data_source::{self, WlDataSource};

use crate::{Client, Seat, event};

/// A client's end of a seat's data transfers.
pub struct DataDevice {
    /// The protocol object.
    pub wl: WlDataDevice,
    client: Client,
}

impl Seat {
    /// Its data device.
    pub fn data_device(&self) -> DataDevice {
        let client = self.client.clone();
        let manager = client.global::<WlDataDeviceManager>();
        DataDevice { wl: manager.get_data_device(&self.wl, client.handle(), ()), client }
    }
}

impl DataDevice {
    /// A source that offers one type.
    pub fn source(&self, mime_type: &str) -> WlDataSource {
        let manager = self.client.global::<WlDataDeviceManager>();
        let source = manager.create_data_source(self.client.handle(), ());
        source.offer(mime_type.to_owned());
        source
    }

    /// Waits to be offered a selection.
    #[track_caller]
    pub fn selection(&self) -> WlDataOffer {
        use wl_data_device::Event::Selection;
        event!(self.client, self.wl, Selection { id: Some(offer) } => offer.clone())
    }
}

/// Asks for `offer` as `mime_type`, has `source` answer with a short `text`, and returns what came.
#[track_caller]
pub fn transfer(
    (sender, source): (&Client, &WlDataSource),
    (receiver, offer): (&Client, &WlDataOffer),
    mime_type: &str,
    text: &str,
) -> String {
    let (mut reader, writer) = std::io::pipe().expect("a pipe");
    offer.receive(mime_type.to_owned(), writer.as_fd());
    drop(writer);
    receiver.roundtrip();
    let (asked, writer) = event!(sender, *source, wl_data_source::Event::Send { mime_type, fd } => {
        (mime_type.clone(), fd.try_clone())
    });
    assert_eq!(asked, mime_type);
    let mut writer = File::from(writer.expect("a descriptor can be copied"));
    writer.write_all(text.as_bytes()).expect("the receiver's pipe is open");
    drop(writer);
    let mut received = String::new();
    reader.read_to_string(&mut received).expect("text comes through the pipe");
    received
}
