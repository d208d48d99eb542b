//! The clipboard and the primary selection are the same on both sides.

use std::os::fd::BorrowedFd;
use std::rc::{Rc, Weak};

use wayland_server::backend::ObjectId;

use super::manager::Manager;
use super::message::{Order, Paste};
use crate::wayland::State;
use crate::wayland::selection::{Kind, Owner, Selection, Selections, Ticket};

const KINDS: [Kind; 2] = [Kind::Clipboard, Kind::Primary];

/// Each array is in the order of [`Kind`].
#[derive(Default)]
pub struct Bridge {
    /// The last selections that X11 has heard of, or made.
    known: [Option<Ticket>; 2],
    /// The last that it made.
    imported: [Option<Ticket>; 2],
}

struct X11Owner {
    manager: Weak<Manager>,
    selection: Kind,
}

impl Bridge {
    pub fn take_news(&mut self, selections: &Selections) -> impl Iterator<Item = Order> {
        KINDS.into_iter().filter_map(|kind| {
            let ticket = selections.ticket(kind);
            let types = || selections.get(kind).map(|it| it.mime_types.clone()).unwrap_or_default();
            let is_news = self.known[kind as usize].replace(ticket) != Some(ticket);
            is_news.then(|| Order::Offer(kind, types()))
        })
    }

    /// Clears the selections that X11 clients own.
    pub fn withdraw(&mut self, selections: &mut Selections) {
        KINDS.into_iter().for_each(|kind| self.import(kind, None, selections));
    }

    fn import(&mut self, kind: Kind, selection: Option<Selection>, selections: &mut Selections) {
        if selection.is_some() || self.imported[kind as usize] == Some(selections.ticket(kind)) {
            selections.set(kind, selection);
            let ticket = Some(selections.ticket(kind));
            (self.known[kind as usize], self.imported[kind as usize]) = (ticket, ticket);
        }
    }
}

impl Owner for X11Owner {
    fn object(&self) -> Option<ObjectId> {
        None
    }

    fn write(&self, mime_type: String, pipe: BorrowedFd) {
        if let Some(manager) = self.manager.upgrade().filter(|manager| !manager.is_behind())
            && let Ok(pipe) = pipe.try_clone_to_owned()
        {
            manager.order(Order::Paste(Paste { selection: self.selection, mime_type, pipe }));
        }
    }

    /// X11 hears of the new selection instead.
    fn cancel(&self) {}
}

impl State {
    pub(super) fn take_x11_offer(&mut self, kind: Kind, mime_types: Vec<String>) {
        let Some(xwayland) = &mut self.xwayland else { return };
        let owner =
            Box::new(X11Owner { manager: Rc::downgrade(&xwayland.manager), selection: kind });
        let selection = (!mime_types.is_empty()).then(|| Selection { mime_types, owner });
        xwayland.selections.import(kind, selection, &mut self.selections);
    }

    pub(super) fn paste_to_x11(&mut self, Paste { selection, mime_type, pipe }: Paste) {
        self.selections.paste(self.selections.ticket(selection), mime_type, pipe);
    }
}
