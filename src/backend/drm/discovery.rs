//! Which graphics cards are ours, and news of them, from udev.

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use smithay::reexports::udev::{Device, Enumerator, EventType, MonitorBuilder, MonitorSocket};

use crate::config;

/// The cards to use, separated by colons. The first is the one to draw on.
const CARDS_VARIABLE: &str = "WAYFLINGER_DRM_DEVICES";

/// Something happened to the card with this device number.
pub enum CardEvent {
    Added,
    /// A monitor may have come or gone: on this connector, if the kernel says which.
    Changed(libc::dev_t, Option<u32>),
    Removed(libc::dev_t),
}

/// The nodes of the cards on `seat`, the one to draw on first.
pub fn cards(seat: &str) -> io::Result<Vec<PathBuf>> {
    if let Some(list) = config::variable(CARDS_VARIABLE) {
        // Seat managers know devices by their real names, not by those under by-path.
        let real = |path: PathBuf| path.canonicalize().unwrap_or(path);
        return Ok(std::env::split_paths(&list).map(real).collect());
    }
    let mut enumerator = Enumerator::new()?;
    enumerator.match_subsystem("drm")?;
    let mut cards = (enumerator.scan_devices()?.filter(is_card))
        .filter(|card| card.property_value("ID_SEAT").unwrap_or(OsStr::new("seat0")) == seat)
        .filter_map(|card| Some((!is_boot_card(&card), card.devnode()?.to_owned())))
        .collect::<Vec<_>>();
    cards.sort();
    Ok(cards.into_iter().map(|(_, path)| path).collect())
}

fn is_card(device: &Device) -> bool {
    let name = device.devnode().and_then(Path::file_name).and_then(OsStr::to_str);
    name.is_some_and(|name| name.starts_with("card"))
}

fn is_boot_card(card: &Device) -> bool {
    let pci = card.parent_with_subsystem("pci").ok().flatten();
    pci.is_some_and(|pci| pci.attribute_value("boot_vga").is_some_and(|value| value == "1"))
}

pub fn monitor() -> io::Result<MonitorSocket> {
    MonitorBuilder::new()?.match_subsystem("drm")?.listen()
}

pub fn read_events(monitor: &MonitorSocket) -> Vec<CardEvent> {
    let events = monitor.iter().filter(|event| is_card(event)).filter_map(|event| {
        let number = event.devnum()?;
        let connector = event.property_value("CONNECTOR").and_then(|id| id.to_str()?.parse().ok());
        match event.event_type() {
            EventType::Add => Some(CardEvent::Added),
            EventType::Change if event.property_value("LEASE").is_none() => {
                Some(CardEvent::Changed(number, connector))
            }
            EventType::Remove => Some(CardEvent::Removed(number)),
            _ => None,
        }
    });
    events.collect()
}
