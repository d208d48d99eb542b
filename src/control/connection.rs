//! One connection: read a request, work on it, write the replies. No step waits for the other side.
//!
//! All times here are real ones, whatever the compositor's clock.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read};
use std::os::unix::net::UnixStream;
use std::rc::Rc;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use calloop::generic::Generic;
use calloop::{Interest, LoopHandle, Mode, PostAction, RegistrationToken};
use rustix::net::sockopt::socket_peercred;
use rustix::process::{Uid, geteuid};

use super::dispatch::{self, Kept};
use super::message::{self, Reply};
use super::outbox::{BYTES_PER_TURN, Outbox};
use super::task::{Job, Progress};
use crate::time::Timestamp;
use crate::wayland::State;

/// How long the other side may go without sending any of its request, or reading any of a reply.
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Connection {
    stream: Rc<UnixStream>,
    event_loop: LoopHandle<'static, State>,
    registration: RegistrationToken,
    /// Set by the loop, and cleared when the socket would block.
    ready: Rc<Readiness>,
    phase: Phase,
    outbox: Outbox,
    /// When it was last seen not to be holding us up.
    last_progress: Timestamp,
}

struct Readiness {
    to_read: Cell<bool>,
    to_write: Cell<bool>,
}

enum Phase {
    Reading(Vec<u8>),
    Working(Job, Option<Timestamp>),
    /// The outbox has the last reply.
    Answered,
    Closed,
}

impl Connection {
    pub fn new(stream: UnixStream, event_loop: &LoopHandle<'static, State>) -> io::Result<Self> {
        stream.set_nonblocking(true)?;
        let stream = Rc::new(stream);
        let ready = Rc::new(Readiness { to_read: true.into(), to_write: true.into() });
        let registration =
            event_loop.insert_source(Generic::new(stream.clone(), Interest::BOTH, Mode::Edge), {
                let ready = ready.clone();
                move |_, _, _| {
                    ready.to_read.set(true);
                    ready.to_write.set(true);
                    Ok(PostAction::Continue)
                }
            });
        let mut connection = Self {
            registration: registration.map_err(|refused| refused.error)?,
            event_loop: event_loop.clone(),
            stream,
            ready,
            phase: Phase::Reading(Vec::new()),
            outbox: Outbox::default(),
            last_progress: Timestamp::now(),
        };
        if let Err(error) = check_peer(&connection.stream, geteuid()) {
            connection.fail(&error);
        }
        Ok(connection)
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.phase, Phase::Closed)
    }

    /// Whether it only waits for the other side.
    pub fn is_idle(&self) -> bool {
        !matches!(self.phase, Phase::Working(..))
    }

    pub fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        let has_output = !self.outbox.is_empty();
        let listens = !matches!(self.phase, Phase::Answered);
        if (listens && self.ready.to_read.get()) || (has_output && self.ready.to_write.get()) {
            return Some(now);
        }
        let given_up = self.last_progress + PATIENCE;
        match self.phase {
            Phase::Working(_, due) => due.into_iter().chain(has_output.then_some(given_up)).min(),
            _ => Some(given_up),
        }
    }

    pub fn advance(&mut self, state: &mut State, kept: &mut Kept, now: Timestamp) {
        if self.outbox.is_empty() && !self.is_idle() {
            self.last_progress = now;
        }
        if let Err(error) = self.read(state, kept, now).and_then(|()| self.work(state, now)) {
            self.fail(&error);
        }
        let is_broken = self.write(now).is_err();
        let is_stuck = !self.outbox.is_empty() && now >= self.last_progress + PATIENCE;
        let is_done = self.outbox.is_empty() && matches!(self.phase, Phase::Answered);
        if is_broken || is_stuck || is_done {
            self.phase = Phase::Closed;
        }
    }

    fn read(&mut self, state: &mut State, kept: &mut Kept, now: Timestamp) -> anyhow::Result<()> {
        let mut ignored = Vec::new();
        let inbox = match &mut self.phase {
            Phase::Reading(inbox) => inbox,
            // This notices a command that has been interrupted.
            Phase::Working(..) => &mut ignored,
            Phase::Answered | Phase::Closed => return Ok(()),
        };
        let mut has_ended = false;
        if self.ready.to_read.replace(false) {
            let had = inbox.len();
            match (&*self.stream).take(BYTES_PER_TURN as u64).read_to_end(inbox) {
                Ok(BYTES_PER_TURN) => self.ready.to_read.set(true),
                Err(error) if error.kind() == ErrorKind::WouldBlock => (),
                _ => has_ended = true,
            }
            if inbox.len() > had {
                self.last_progress = now;
            }
        }
        if let Phase::Reading(inbox) = &self.phase {
            let Some((json, blob)) = message::split(inbox)? else {
                let is_cut_short = has_ended || now >= self.last_progress + PATIENCE;
                ensure!(!is_cut_short, "the request is cut short");
                return Ok(());
            };
            let request = serde_json::from_slice(json)
                .map_err(|_| anyhow!("the request is malformed, or from another version's ctl"))?;
            self.phase = Phase::Working(dispatch::start(request, blob, state, kept, now)?, None);
        }
        match &mut self.phase {
            Phase::Working(Job::Feed { end, .. }, _) if has_ended => *end = Some(now),
            _ => ensure!(!has_ended, "the command was interrupted"),
        }
        Ok(())
    }

    fn work(&mut self, state: &mut State, now: Timestamp) -> anyhow::Result<()> {
        let Phase::Working(job, deadline) = &mut self.phase else { return Ok(()) };
        match job.advance(state, &mut self.outbox, now)? {
            Progress::Waiting(until) => *deadline = until,
            Progress::Done(result, pixels) => {
                self.outbox.reply(&Reply::Done(result), pixels)?;
                self.phase = Phase::Answered;
            }
        }
        Ok(())
    }

    fn fail(&mut self, error: &anyhow::Error) {
        // A cause that is too long to send leaves the hang-up to speak for it.
        let _ = self.outbox.reply(&Reply::Failed(format!("{error:#}")), None);
        self.phase = Phase::Answered;
    }

    fn write(&mut self, now: Timestamp) -> io::Result<()> {
        if self.ready.to_write.get() {
            let backlog = self.outbox.backlog();
            match self.outbox.send(&self.stream) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    self.ready.to_write.set(false)
                }
                sent => sent?,
            }
            if self.outbox.backlog() < backlog {
                self.last_progress = now;
            }
        }
        Ok(())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.event_loop.remove(self.registration);
    }
}

fn check_peer(stream: &UnixStream, owner: Uid) -> anyhow::Result<()> {
    let peer = socket_peercred(stream).context("cannot tell who is asking")?.uid;
    let (peer, owner) = (peer.as_raw(), owner.as_raw());
    ensure!(peer == owner, "this session takes commands from user {owner} only, not from {peer}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_owner_is_let_in() {
        let (stream, _peer) = UnixStream::pair().unwrap();
        assert!(check_peer(&stream, geteuid()).is_ok());
        assert!(check_peer(&stream, Uid::from_raw(geteuid().as_raw() + 1)).is_err());
    }
}
