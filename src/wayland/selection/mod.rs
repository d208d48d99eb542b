//! The clipboard and the primary selection, as four protocols see them, and drag and drop.
//!
//! The data never passes through the compositor: a paste hands a pipe to the owner. If there is no
//! owner to take it, the pipe is closed, which ends the paste.

mod data_control;
mod data_device;
mod drag;
mod primary;
mod source;

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_data_device::WlDataDevice;
use wayland_server::{Client, DisplayHandle, Resource};

use self::drag::Drag;
use super::dispatch::Outcome;
use super::quota::{Claim, Quota};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Clipboard,
    Primary,
}

/// Who has the data of a selection.
pub trait Owner {
    /// Its source object, if it is a client.
    fn object(&self) -> Option<ObjectId>;
    /// Asks it to write the data into `pipe`.
    fn write(&self, mime_type: String, pipe: BorrowedFd);
    /// Its selection has been replaced.
    fn cancel(&self);
}

pub struct Selection {
    pub mime_types: Vec<String>,
    pub owner: Box<dyn Owner>,
}

/// What an offer was made of. It is void once that selection has been replaced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Ticket {
    kind: Kind,
    edition: u64,
}

/// An object through which a client learns of selections.
trait Device {
    /// Offers these types, or says that there is no selection.
    fn tell(&self, ticket: Ticket, mime_types: Option<&[String]>);
    fn is_behind(&self) -> bool;
}

/// When a device is told.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Access {
    WhileFocused,
    Always,
}

/// A device's interest in one kind of selection.
struct Watcher {
    device: Box<dyn Device>,
    object: ObjectId,
    kind: Kind,
    /// The client that must have the focus, if one must.
    focus: Option<Client>,
    told: Option<Ticket>,
    _claim: Claim,
}

#[derive(Default)]
struct Slot {
    selection: Option<Selection>,
    edition: u64,
}

#[derive(Default)]
pub struct Selections {
    slots: [Slot; 2],
    watchers: Vec<Watcher>,
    has_news: bool,
    focus: Option<Client>,
    data_devices: Vec<WlDataDevice>,
    drag: Option<Drag>,
}

pub fn offer(display: &DisplayHandle) {
    data_device::offer(display);
    primary::offer(display);
    data_control::offer(display);
}

impl Selections {
    pub fn get(&self, kind: Kind) -> Option<&Selection> {
        self.slots[kind as usize].selection.as_ref()
    }

    /// What the selection is now. It differs after each change.
    pub fn ticket(&self, kind: Kind) -> Ticket {
        Ticket { kind, edition: self.slots[kind as usize].edition }
    }

    pub fn set(&mut self, kind: Kind, selection: Option<Selection>) {
        let source = selection.as_ref().and_then(|new| new.owner.object());
        if let Some(old) = self.replace(kind, selection)
            && (source.is_none() || old.owner.object() != source)
        {
            old.owner.cancel();
        }
        self.announce();
    }

    pub fn paste(&self, ticket: Ticket, mime_type: String, pipe: OwnedFd) {
        if let Some(selection) = self.get(ticket.kind)
            && ticket == self.ticket(ticket.kind)
            && selection.mime_types.contains(&mime_type)
        {
            selection.owner.write(mime_type, pipe.as_fd());
        }
    }

    /// `client` is about to get the keyboard.
    pub fn set_focus(&mut self, client: Option<Client>) {
        if self.focus != client {
            // Only the primary selection's protocol takes an offer back.
            for watcher in &self.watchers {
                let is_leaving = watcher.focus.is_some() && watcher.focus == self.focus;
                if let Some(ticket) =
                    watcher.told.filter(|it| is_leaving && it.kind == Kind::Primary)
                    && self.get(Kind::Primary).is_some()
                    && !watcher.device.is_behind()
                {
                    watcher.device.tell(ticket, None);
                }
            }
            let newly_focused = |it: &&mut Watcher| it.focus.is_some() && it.focus == client;
            self.watchers.iter_mut().filter(newly_focused).for_each(|it| it.told = None);
            (self.focus, self.has_news) = (client, true);
            self.announce();
        }
    }

    /// Brings the devices up to date. One that does not read hears only the last word, later.
    pub fn announce(&mut self) {
        if !std::mem::take(&mut self.has_news) {
            return;
        }
        for watcher in &mut self.watchers {
            let Slot { selection, edition } = &self.slots[watcher.kind as usize];
            let ticket = Ticket { kind: watcher.kind, edition: *edition };
            let may_know = watcher.focus.is_none() || watcher.focus == self.focus;
            if !may_know || watcher.told == Some(ticket) {
                continue;
            }
            if watcher.device.is_behind() {
                self.has_news = true;
            } else {
                watcher.told = Some(ticket);
                watcher.device.tell(ticket, selection.as_ref().map(|it| &it.mime_types[..]));
            }
        }
    }

    /// An ordinary client sets a selection only while it has the keyboard.
    fn set_if_focused(&mut self, device: &impl Resource, kind: Kind, selection: Option<Selection>) {
        if self.focus.is_some() && self.focus == device.client() {
            self.set(kind, selection);
        } else if let Some(refused) = selection.filter(|it| !self.is_owner(kind, it.owner.object()))
        {
            refused.owner.cancel();
        }
    }

    fn watch<D>(&mut self, device: &D, kind: Kind, access: Access) -> Outcome
    where
        D: Device + Resource + Clone + 'static,
    {
        let Some(client) = device.client() else { return Ok(()) };
        self.watchers.push(Watcher {
            device: Box::new(device.clone()),
            object: device.id(),
            kind,
            focus: (access == Access::WhileFocused).then_some(client),
            told: None,
            _claim: Quota::Devices.claim(device)?,
        });
        self.has_news = true;
        self.announce();
        Ok(())
    }

    fn forget_device(&mut self, device: &impl Resource) {
        self.watchers.retain(|watcher| watcher.object != device.id());
    }

    /// The news waits for the end of the turn: a client that is going must not be made an offer.
    fn forget_source(&mut self, source: &impl Resource) {
        for kind in [Kind::Clipboard, Kind::Primary] {
            if self.is_owner(kind, Some(source.id())) {
                self.replace(kind, None);
            }
        }
    }

    fn is_owner(&self, kind: Kind, source: Option<ObjectId>) -> bool {
        self.get(kind).is_some_and(|selection| selection.owner.object() == source)
    }

    fn replace(&mut self, kind: Kind, selection: Option<Selection>) -> Option<Selection> {
        let slot = &mut self.slots[kind as usize];
        (slot.edition, self.has_news) = (slot.edition + 1, true);
        std::mem::replace(&mut slot.selection, selection)
    }
}

/// Implements [`Device`], given the event that names the selection of each kind.
macro_rules! impl_device {
    ($device:ty, $offer:ty, $($kind:pat => $event:ident),+) => {
        impl super::Device for $device {
            fn tell(&self, ticket: super::Ticket, mime_types: Option<&[String]>) {
                let offer = mime_types.and_then(|mime_types| {
                    let offer: $offer = crate::wayland::dispatch::child_of(self, ticket)?;
                    self.data_offer(&offer);
                    mime_types.iter().for_each(|mime_type| offer.offer(mime_type.clone()));
                    Some(offer)
                });
                match ticket.kind {
                    $($kind => self.$event(offer.as_ref()),)+
                }
            }

            fn is_behind(&self) -> bool {
                crate::wayland::client::is_congested(self)
            }
        }
    };
}

/// Handles the offers of the protocol module `$module`.
macro_rules! handle_offers {
    ($module:ident::$offer:ident) => {
        impl Handle<$module::$offer, super::Ticket> for State {
            fn handle(
                &mut self,
                _: &$module::$offer,
                request: $module::Request,
                &ticket: &super::Ticket,
                _: &mut Init,
            ) -> Outcome {
                if let $module::Request::Receive { mime_type, fd } = request {
                    self.selections.paste(ticket, mime_type, fd);
                }
                Ok(())
            }
        }
    };
}

use {handle_offers, impl_device};
