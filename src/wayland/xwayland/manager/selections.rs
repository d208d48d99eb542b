//! Who owns `CLIPBOARD` and `PRIMARY`, and what X11's targets are called in Wayland.

use rustix::pipe::{PipeFlags, pipe_with};
use x11rb::protocol::Event;
use x11rb::protocol::xfixes::{self, ConnectionExt as _, SelectionEvent, SelectionEventMask};
use x11rb::protocol::xproto::{Atom, AtomEnum, ConnectionExt as _, SelectionRequestEvent};
use x11rb::{CURRENT_TIME, NONE};

use super::server::{Fallible, Server};
use super::transfers::{Transfers, answer};
use crate::wayland::selection::Kind;
use crate::wayland::xwayland::message::{Paste, Report};

const UTF8_TEXT: &str = "text/plain;charset=utf-8";
const PLAIN_TEXT: &str = "text/plain";
const MAX_TARGETS: usize = 256;
const MAX_MIME_TYPE_BYTES: usize = 1024;

pub struct Selections {
    /// In the order of [`Kind`].
    slots: [Slot; 2],
    pub transfers: Transfers,
}

struct Slot {
    selection: Kind,
    atom: Atom,
    /// What a Wayland client offers, and the time at which we took the selection for it.
    exported: Vec<Format>,
    exported_at: u32,
    /// What an X11 client offers; empty until it has said.
    imported: Vec<Format>,
    is_owned_by_client: bool,
}

/// Where a name stands twice, the first counts.
struct Format {
    mime_type: String,
    target: Atom,
}

impl Selections {
    pub fn new(server: &Server) -> Fallible<Self> {
        let slot = |selection, atom| -> Fallible<Slot> {
            let events = SelectionEventMask::SET_SELECTION_OWNER
                | SelectionEventMask::SELECTION_WINDOW_DESTROY
                | SelectionEventMask::SELECTION_CLIENT_CLOSE;
            server.connection.xfixes_select_selection_input(server.own_window, atom, events)?;
            let (exported, exported_at, imported, is_owned_by_client) = Default::default();
            Ok(Slot { selection, atom, exported, exported_at, imported, is_owned_by_client })
        };
        let slots = [
            slot(Kind::Clipboard, server.atoms.CLIPBOARD)?,
            slot(Kind::Primary, AtomEnum::PRIMARY.into())?,
        ];
        Ok(Self { slots, transfers: Transfers::default() })
    }

    pub fn offer(&mut self, server: &Server, selection: Kind, types: Vec<String>) -> Fallible {
        let slot = &mut self.slots[selection as usize];
        let was_ours = !slot.exported.is_empty();
        slot.exported = exported_formats(server, types)?;
        if !slot.exported.is_empty() {
            server.connection.set_selection_owner(server.own_window, slot.atom, CURRENT_TIME)?;
        } else if was_ours || slot.is_owned_by_client {
            server.connection.set_selection_owner(NONE, slot.atom, CURRENT_TIME)?;
        }
        Ok(())
    }

    /// If it cannot be done, the pipe is closed.
    pub fn paste(&mut self, server: &Server, paste: Paste) -> Fallible {
        let slot = &self.slots[paste.selection as usize];
        match slot.imported.iter().find(|format| format.mime_type == paste.mime_type) {
            Some(format) => self.transfers.import(server, slot.atom, format.target, paste.pipe),
            None => Ok(()),
        }
    }

    pub fn handle(&mut self, server: &Server, event: &Event) -> Fallible {
        match event {
            Event::XfixesSelectionNotify(change) if !event.sent_event() => {
                self.change_owner(server, change)
            }
            Event::SelectionNotify(notice) if notice.requestor == server.own_window => {
                let slot = self.slots.iter_mut().find(|slot| slot.atom == notice.selection);
                let Some(slot) = slot.filter(|slot| slot.is_owned_by_client) else { return Ok(()) };
                let targets = match notice.property {
                    // An owner that will not list its targets most likely has text.
                    NONE => vec![server.atoms.UTF8_STRING],
                    list => server.words(server.own_window, list, MAX_TARGETS as u32),
                };
                slot.imported = imported_formats(server, &targets)?;
                slot.report(server);
                Ok(())
            }
            Event::SelectionRequest(request) => {
                // Clients from before the ICCCM name no property.
                let property =
                    if request.property == NONE { request.target } else { request.property };
                let request = SelectionRequestEvent { property, ..*request };
                self.serve(server, request).or_else(|_| answer(server, &request, false))
            }
            _ => {
                self.transfers.handle(event);
                Ok(())
            }
        }
    }

    fn change_owner(&mut self, server: &Server, change: &xfixes::SelectionNotifyEvent) -> Fallible {
        let Some(slot) = self.slots.iter_mut().find(|slot| slot.atom == change.selection) else {
            return Ok(());
        };
        if change.subtype != SelectionEvent::SET_SELECTION_OWNER {
            self.transfers.lose_owner(slot.atom);
        }
        slot.is_owned_by_client = ![NONE, server.own_window].contains(&change.owner);
        if slot.is_owned_by_client {
            let (window, targets) = (server.own_window, server.atoms.TARGETS);
            server.connection.convert_selection(
                window,
                slot.atom,
                targets,
                slot.atom,
                CURRENT_TIME,
            )?;
        } else {
            slot.exported_at = change.selection_timestamp;
            if !std::mem::take(&mut slot.imported).is_empty() {
                slot.report(server);
            }
        }
        Ok(())
    }

    fn serve(&mut self, server: &Server, request: SelectionRequestEvent) -> Fallible {
        let SelectionRequestEvent { selection, requestor, target, property, .. } = request;
        let Server { atoms, .. } = server;
        let slot = self.slots.iter().find(|slot| slot.atom == selection);
        // Our own request comes back to us if the owner has changed meanwhile.
        let Some(slot) = slot.filter(|_| requestor != server.own_window) else { return Ok(()) };
        if target == atoms.TARGETS {
            let mut targets = vec![atoms.TARGETS, atoms.TIMESTAMP];
            targets.extend(slot.exported.iter().map(|format| format.target));
            server.set_words(requestor, property, AtomEnum::ATOM, &targets)?;
        } else if target == atoms.TIMESTAMP {
            server.set_words(requestor, property, AtomEnum::INTEGER, &[slot.exported_at])?;
        } else if let Some(format) = slot.exported.iter().find(|format| format.target == target) {
            let (output, pipe) = pipe_with(PipeFlags::CLOEXEC)?;
            self.transfers.export(server, request, output)?;
            let (selection, mime_type) = (slot.selection, format.mime_type.clone());
            server.report(Report::Paste(Paste { selection, mime_type, pipe }));
            return Ok(());
        } else {
            return answer(server, &request, false);
        }
        answer(server, &request, true)
    }
}

impl Slot {
    fn report(&self, server: &Server) {
        let types = self.imported.iter().map(|format| format.mime_type.clone()).collect();
        server.report(Report::Offer(self.selection, types));
    }
}

fn exported_formats(server: &Server, mut types: Vec<String>) -> Fallible<Vec<Format>> {
    types.truncate(MAX_TARGETS);
    let cookies = types.iter().map(|name| server.connection.intern_atom(false, name.as_bytes()));
    let cookies: Vec<_> = cookies.collect::<Result<_, _>>()?;
    let mut formats = Vec::new();
    for (mime_type, cookie) in types.iter().cloned().zip(cookies) {
        formats.push(Format { mime_type, target: cookie.reply()?.atom });
    }
    let offered = |text| types.iter().find(|name| name.eq_ignore_ascii_case(text));
    if let Some(text) = offered(UTF8_TEXT).or(offered(PLAIN_TEXT)) {
        for target in [server.atoms.UTF8_STRING, server.atoms.TEXT] {
            if formats.iter().all(|format| format.target != target) {
                formats.push(Format { mime_type: text.clone(), target });
            }
        }
    }
    Ok(formats)
}

fn imported_formats(server: &Server, targets: &[Atom]) -> Fallible<Vec<Format>> {
    let cookies = targets.iter().map(|&target| server.connection.get_atom_name(target));
    let cookies: Vec<_> = cookies.collect::<Result<_, _>>()?;
    let mut formats = Vec::new();
    let mut add = |mime_type: &str, target| {
        if targets.contains(&target) && formats.iter().all(|it: &Format| it.mime_type != mime_type)
        {
            formats.push(Format { mime_type: mime_type.to_owned(), target });
        }
    };
    add(UTF8_TEXT, server.atoms.UTF8_STRING);
    add(PLAIN_TEXT, server.atoms.UTF8_STRING);
    add(PLAIN_TEXT, AtomEnum::STRING.into());
    for (&target, cookie) in targets.iter().zip(cookies) {
        let name = cookie.reply().ok().and_then(|reply| String::from_utf8(reply.name).ok());
        if let Some(name) = name.filter(|name| is_mime_type(name)) {
            add(&name, target);
        }
    }
    Ok(formats)
}

fn is_mime_type(name: &str) -> bool {
    name.contains('/') && name.len() <= MAX_MIME_TYPE_BYTES && !name.contains(char::is_control)
}
