//! One connection: read a request, work on it, write the reply. No step waits for the other side.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::rc::Rc;
use std::sync::Arc;

use calloop::generic::Generic;
use calloop::{Interest, LoopHandle, Mode, PostAction, RegistrationToken};

use super::apply::NamedLayers;
use super::message::{self, Reply};
use super::task::{self, Progress, Task};
use crate::buffer::Image;
use crate::time::Timestamp;
use crate::wayland::State;

const BYTES_PER_TURN: usize = 256 << 10;

pub struct Connection {
    stream: Rc<UnixStream>,
    event_loop: LoopHandle<'static, State>,
    registration: RegistrationToken,
    /// Set by the loop, and cleared when the socket would block.
    may_be_ready: Rc<Cell<bool>>,
    phase: Phase,
}

enum Phase {
    Reading(Vec<u8>),
    Working(Task, Option<Timestamp>),
    Writing { head: Vec<u8>, pixels: Option<Arc<Image>>, sent: usize },
    Closed,
}

impl Connection {
    pub fn new(stream: UnixStream, event_loop: &LoopHandle<'static, State>) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        let (stream, may_be_ready) = (Rc::new(stream), Rc::new(Cell::new(true)));
        let registration =
            event_loop.insert_source(Generic::new(stream.clone(), Interest::BOTH, Mode::Edge), {
                let may_be_ready = may_be_ready.clone();
                move |_, _, _| {
                    may_be_ready.set(true);
                    Ok(PostAction::Continue)
                }
            });
        let registration = registration.map_err(|refused| refused.error)?;
        Ok(Self {
            stream,
            event_loop: event_loop.clone(),
            registration,
            may_be_ready,
            phase: Phase::Reading(Vec::new()),
        })
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.phase, Phase::Closed)
    }

    pub fn awaits_request(&self) -> bool {
        matches!(self.phase, Phase::Reading(_))
    }

    pub fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        match self.phase {
            _ if self.may_be_ready.get() => Some(now),
            Phase::Working(_, deadline) => deadline,
            _ => None,
        }
    }

    pub fn advance(&mut self, state: &mut State, layers: &mut NamedLayers, now: Timestamp) {
        if self
            .read(state, layers, now)
            .and_then(|()| self.work(state, now))
            .and_then(|()| self.write())
            .is_err()
        {
            self.phase = Phase::Closed;
        }
    }

    fn read(
        &mut self,
        state: &mut State,
        layers: &mut NamedLayers,
        now: Timestamp,
    ) -> io::Result<()> {
        let mut ignored = Vec::new();
        let inbox = match &mut self.phase {
            _ if !self.may_be_ready.get() => return Ok(()),
            Phase::Reading(inbox) => inbox,
            // This notices a command that has been interrupted.
            Phase::Working(..) => &mut ignored,
            _ => return Ok(()),
        };
        match (&*self.stream).take(BYTES_PER_TURN as u64).read_to_end(inbox) {
            Ok(BYTES_PER_TURN) => (),
            Ok(_) => return Err(ErrorKind::UnexpectedEof.into()),
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.may_be_ready.set(false),
            Err(error) => return Err(error),
        }
        if let Phase::Reading(inbox) = &self.phase
            && let Some((json, blob)) = message::split(inbox)?
        {
            let request = serde_json::from_slice(json)
                .map_err(|_| anyhow::anyhow!("the compositor is of another version than this ctl"));
            match request.and_then(|request| task::start(request, blob, state, layers, now)) {
                Ok(task) => self.phase = Phase::Working(task, None),
                Err(error) => self.reply(&Err(format!("{error:#}")), None)?,
            }
        }
        Ok(())
    }

    fn work(&mut self, state: &mut State, now: Timestamp) -> io::Result<()> {
        let Phase::Working(task, deadline) = &mut self.phase else { return Ok(()) };
        match task(state, now) {
            Ok(Progress::Waiting(until)) => *deadline = until,
            Ok(Progress::Done(result, pixels)) => self.reply(&Ok(result), pixels)?,
            Err(error) => self.reply(&Err(format!("{error:#}")), None)?,
        }
        Ok(())
    }

    fn reply(&mut self, reply: &Reply, pixels: Option<Arc<Image>>) -> io::Result<()> {
        let blob_bytes = pixels.as_ref().map_or(0, |image| image.size().to_usize().area() * 4);
        self.phase = Phase::Writing { head: message::encode(reply, blob_bytes)?, pixels, sent: 0 };
        self.may_be_ready.set(true);
        Ok(())
    }

    fn write(&mut self) -> io::Result<()> {
        let Phase::Writing { head, pixels, sent } = &mut self.phase else { return Ok(()) };
        if !self.may_be_ready.get() {
            return Ok(());
        }
        let pixels =
            pixels.as_ref().map(|image| image.read()).transpose().map_err(io::Error::other)?;
        let blob = pixels.as_ref().map_or(&[][..], |pixels| pixels.planes[0].bytes());
        let rest = if *sent < head.len() { &head[*sent..] } else { &blob[*sent - head.len()..] };
        match (&*self.stream).write(&rest[..rest.len().min(BYTES_PER_TURN)]) {
            Ok(count) => *sent += count,
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.may_be_ready.set(false),
            Err(error) => return Err(error),
        }
        let is_done = *sent == head.len() + blob.len();
        drop(pixels);
        if is_done {
            self.phase = Phase::Closed;
        }
        Ok(())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.event_loop.remove(self.registration);
    }
}
