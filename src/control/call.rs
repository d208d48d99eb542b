//! The command's end of the socket.

use std::io::{self, BufReader, ErrorKind, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::thread;

use anyhow::{Context, bail};
use calloop::EventLoop;
use calloop::signals::{Signal, Signals};
use serde_json::Value;

use super::message::{self, Reply, Request};
use super::socket_beside;
use crate::config;

/// A request that has been sent.
pub struct Call(BufReader<UnixStream>);

/// The compositor has answered, and this is why it cannot do it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Refusal(String);

/// Sends `request` with the raw bytes `blob`, and gives the result with its own.
pub fn call(request: &Request, blob: &[u8]) -> anyhow::Result<(Value, Vec<u8>)> {
    match Call::start(request, blob)?.next()? {
        Some((Reply::Done(result), blob)) => Ok((result, blob)),
        _ => bail!("the compositor hung up without an answer"),
    }
}

impl Call {
    pub fn start(request: &Request, blob: &[u8]) -> anyhow::Result<Self> {
        let path = socket_beside(&wayland_socket()?);
        let mut stream = UnixStream::connect(&path).map_err(|error| {
            let path = path.display();
            let meaning = match error.kind() {
                ErrorKind::PermissionDenied => format!("{path} is another user's"),
                _ => format!("no Wayflinger answers at {path}"),
            };
            anyhow::Error::from(error).context(meaning)
        })?;
        let head = message::encode(request, blob.len())?;
        // If the compositor stops listening, its reply says why.
        let _ = stream.write_all(&head).and_then(|()| stream.write_all(blob));
        Ok(Self(BufReader::new(stream)))
    }

    /// From now on SIGINT and SIGTERM ask the feed to end, and a second one breaks it off.
    pub fn end_on_signal(&self) -> anyhow::Result<()> {
        let signals = Signals::new(&[Signal::SIGINT, Signal::SIGTERM])?;
        let stream = self.0.get_ref().try_clone()?;
        thread::Builder::new().spawn(move || -> calloop::Result<()> {
            let mut event_loop = EventLoop::try_new()?;
            event_loop.handle().insert_source(signals, move |_, (), way| {
                let _ = stream.shutdown(std::mem::replace(way, Shutdown::Both));
            })?;
            event_loop.run(None, &mut Shutdown::Write, |_| ())
        })?;
        Ok(())
    }

    /// Hands on each part of a feed, and gives its result: null if the session ended first.
    pub fn follow(
        mut self,
        mut take: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> anyhow::Result<Value> {
        loop {
            match self.next()? {
                Some((Reply::Done(result), _)) => return Ok(result),
                Some((_, part)) => take(&part)?,
                None => return Ok(Value::Null),
            }
        }
    }

    fn next(&mut self) -> anyhow::Result<Option<(Reply, Vec<u8>)>> {
        let cut_off = "the compositor hung up: it has ended, or its answer lay unread for too long";
        match message::read(&mut self.0).context(cut_off)? {
            Some((Reply::Failed(cause), _)) => bail!(Refusal(cause)),
            other => Ok(other),
        }
    }
}

fn wayland_socket() -> anyhow::Result<PathBuf> {
    let variable = |name| config::variable(name).map(PathBuf::from);
    let display = variable("WAYLAND_DISPLAY")
        .context("WAYLAND_DISPLAY is not set; it names the compositor")?;
    if display.is_absolute() {
        return Ok(display);
    }
    let missing =
        || format!("cannot find {}, because XDG_RUNTIME_DIR is not set", display.display());
    Ok(variable("XDG_RUNTIME_DIR").with_context(missing)?.join(&display))
}
