//! Moving a selection's data between a pipe and an X11 property, a chunk at a time.
//!
//! Data that is larger than a chunk goes by the ICCCM's `INCR`: the reader deletes the property to
//! ask for the next chunk, and an empty one ends it. Neither side can run ahead of the other.

use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::os::fd::OwnedFd;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags};
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{
    Atom, AtomEnum, ConnectionExt, EventMask, Property, SELECTION_NOTIFY_EVENT,
    SelectionNotifyEvent, SelectionRequestEvent,
};
use x11rb::{CURRENT_TIME, NONE};

use super::server::{Fallible, Server};
use super::tolerate;
use crate::wayland::xwayland::message::XWindow;

const CHUNK_BYTES: usize = 64 << 10;
/// In each direction.
const MAX_TRANSFERS: usize = 64;
/// A transfer that stands still for this long is given up.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Transfers {
    imports: Vec<Import>,
    exports: Vec<Export>,
}

/// From an X11 owner to a Wayland client.
struct Import {
    /// Is also the name of the property.
    selection: Atom,
    /// Has the property. Each import has its own.
    window: XWindow,
    pipe: File,
    /// How much of the property has been taken, in 32-bit words; none while the owner is to fill it.
    taken: Option<u32>,
    unwritten: Vec<u8>,
    is_incremental: bool,
    /// Whether the owner will fill the property again.
    expects_more: bool,
    deadline: Instant,
}

/// From a Wayland owner to an X11 client.
struct Export {
    request: SelectionRequestEvent,
    pipe: File,
    chunk: Vec<u8>,
    has_read_all: bool,
    is_incremental: bool,
    /// Whether the client has yet to delete the property.
    is_property_full: bool,
    deadline: Instant,
}

#[derive(PartialEq)]
enum Step {
    Waiting,
    Moved,
    Finished,
}

impl Transfers {
    pub fn import(
        &mut self,
        server: &Server,
        selection: Atom,
        target: Atom,
        pipe: OwnedFd,
    ) -> Fallible {
        anyhow::ensure!(self.imports.len() < MAX_TRANSFERS, "there are too many transfers");
        rustix::io::ioctl_fionbio(&pipe, true)?;
        let window = server.create_window()?;
        server.connection.convert_selection(window, selection, target, selection, CURRENT_TIME)?;
        self.imports.push(Import {
            selection,
            window,
            pipe: pipe.into(),
            taken: None,
            unwritten: Vec::new(),
            is_incremental: false,
            expects_more: true,
            deadline: Instant::now() + PATIENCE,
        });
        Ok(())
    }

    pub fn export(
        &mut self,
        server: &Server,
        request: SelectionRequestEvent,
        pipe: OwnedFd,
    ) -> Fallible {
        anyhow::ensure!(self.exports.len() < MAX_TRANSFERS, "there are too many transfers");
        rustix::io::ioctl_fionbio(&pipe, true)?;
        server.watch(request.requestor)?;
        // A client that asks again has given up on the first answer.
        self.exports.retain(|export| !export.fills(request.requestor, request.property));
        self.exports.push(Export {
            request,
            pipe: pipe.into(),
            chunk: Vec::new(),
            has_read_all: false,
            is_incremental: false,
            is_property_full: false,
            deadline: Instant::now() + PATIENCE,
        });
        Ok(())
    }

    /// The owner of `selection` has died. What it has already delivered is still passed on.
    pub fn lose_owner(&mut self, selection: Atom) {
        for import in self.imports.iter_mut().filter(|import| import.selection == selection) {
            import.expects_more = false;
        }
    }

    pub fn handle(&mut self, event: &Event) {
        match event {
            Event::SelectionNotify(notice) => {
                for import in self.imports.iter_mut().filter(|it| it.window == notice.requestor) {
                    if !import.is_incremental {
                        import.taken = (notice.property != NONE).then_some(0);
                        import.expects_more = false;
                    }
                }
            }
            Event::PropertyNotify(change) if change.state == Property::NEW_VALUE => {
                for import in self.imports.iter_mut().filter(|it| it.window == change.window) {
                    if import.is_incremental {
                        import.taken.get_or_insert(0);
                    }
                }
            }
            Event::PropertyNotify(change) => {
                for export in
                    self.exports.iter_mut().filter(|it| it.fills(change.window, change.atom))
                {
                    export.is_property_full = false;
                }
            }
            _ => (),
        }
    }

    /// Takes one step in each transfer that can, and ends those that are done or overdue.
    pub fn advance(&mut self, server: &Server, now: Instant) {
        let goes_on = |step: Fallible<Step>, deadline: &mut Instant| {
            if step.as_ref().is_ok_and(|step| *step == Step::Moved) {
                *deadline = now + PATIENCE;
            }
            step.is_ok_and(|step| step != Step::Finished) && now < *deadline
        };
        for ended in self.imports.extract_if(.., |it| !goes_on(it.step(server), &mut it.deadline)) {
            tolerate(server.connection.destroy_window(ended.window).map(drop).map_err(Into::into));
        }
        for ended in self.exports.extract_if(.., |it| !goes_on(it.step(server), &mut it.deadline)) {
            if !ended.is_incremental {
                tolerate(answer(server, &ended.request, ended.has_read_all));
            }
        }
    }

    /// The pipes that hold transfers up.
    pub fn awaited(&self) -> impl Iterator<Item = PollFd<'_>> {
        let writing =
            self.imports.iter().filter(|it| it.taken.is_some() || !it.unwritten.is_empty());
        let reading = self.exports.iter().filter(|export| !export.is_chunk_ready());
        (writing.map(|import| PollFd::new(&import.pipe, PollFlags::OUT)))
            .chain(reading.map(|export| PollFd::new(&export.pipe, PollFlags::IN)))
    }

    pub fn deadline(&self) -> Option<Instant> {
        let imports = self.imports.iter().map(|import| import.deadline);
        imports.chain(self.exports.iter().map(|export| export.deadline)).min()
    }
}

impl Import {
    fn step(&mut self, server: &Server) -> Fallible<Step> {
        let mut step = Step::Waiting;
        if let Some(offset) = self.taken.filter(|_| self.unwritten.is_empty()) {
            self.take_chunk(server, offset)?;
            step = Step::Moved;
        }
        if !self.unwritten.is_empty() {
            match self.pipe.write(&self.unwritten) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => (),
                written => {
                    self.unwritten.drain(..written?);
                    step = Step::Moved;
                }
            }
        }
        let is_done = !self.expects_more && self.taken.is_none() && self.unwritten.is_empty();
        Ok(if is_done { Step::Finished } else { step })
    }

    fn take_chunk(&mut self, server: &Server, offset: u32) -> Fallible {
        let (Self { window, selection, .. }, words) = (&*self, CHUNK_BYTES as u32 / 4);
        // The server deletes the property only with its last part.
        let part =
            server.connection.get_property(true, *window, *selection, AtomEnum::ANY, offset, words);
        let part = part?.reply()?;
        self.taken = (part.bytes_after > 0).then(|| offset.saturating_add(words));
        if part.type_ == server.atoms.INCR {
            (self.is_incremental, self.expects_more) = (true, true);
        } else {
            self.expects_more &= part.type_ == NONE || !part.value.is_empty();
            self.unwritten = part.value;
        }
        Ok(())
    }
}

impl Export {
    fn fills(&self, window: XWindow, property: Atom) -> bool {
        (self.request.requestor, self.request.property) == (window, property)
    }

    fn is_chunk_ready(&self) -> bool {
        self.has_read_all || self.chunk.len() == CHUNK_BYTES
    }

    fn step(&mut self, server: &Server) -> Fallible<Step> {
        let before = self.chunk.len();
        if !self.is_chunk_ready() {
            match (&self.pipe).take((CHUNK_BYTES - before) as u64).read_to_end(&mut self.chunk) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => (),
                read => self.has_read_all = before + read? < CHUNK_BYTES,
            }
        }
        if !self.is_chunk_ready() || self.is_property_full {
            return Ok(if self.chunk.len() > before { Step::Moved } else { Step::Waiting });
        }
        let SelectionRequestEvent { requestor, property, target, .. } = self.request;
        self.is_property_full = true;
        if !self.is_incremental && !self.has_read_all {
            self.is_incremental = true;
            server.set_words(requestor, property, server.atoms.INCR, &[CHUNK_BYTES as u32])?;
            answer(server, &self.request, true)?;
            return Ok(Step::Moved);
        }
        // `TEXT` leaves the encoding to the owner.
        let kind = if target == server.atoms.TEXT { server.atoms.UTF8_STRING } else { target };
        let chunk = std::mem::take(&mut self.chunk);
        server.set_bytes(requestor, property, kind, &chunk)?;
        Ok(if self.is_incremental && !chunk.is_empty() { Step::Moved } else { Step::Finished })
    }
}

/// Tells the client that its property has been filled, or that it will not be.
pub fn answer(server: &Server, request: &SelectionRequestEvent, is_filled: bool) -> Fallible {
    let SelectionRequestEvent { time, requestor, selection, target, property, .. } = *request;
    let notice = SelectionNotifyEvent {
        response_type: SELECTION_NOTIFY_EVENT,
        sequence: 0,
        time,
        requestor,
        selection,
        target,
        property: if is_filled { property } else { NONE },
    };
    server.connection.send_event(false, requestor, EventMask::NO_EVENT, notice)?;
    Ok(())
}
