//! The replies that a command has yet to read.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::sync::Arc;

use super::message::{self, Reply};
use crate::buffer::Image;

/// No connection moves more than this each way before the loop has its turn again.
pub const BYTES_PER_TURN: usize = 256 << 10;

#[derive(Default)]
pub struct Outbox {
    chunks: VecDeque<Chunk>,
    /// How much of the first has gone.
    sent: usize,
    backlog: usize,
}

enum Chunk {
    Bytes(Vec<u8>),
    Pixels(Arc<Image>),
}

impl Outbox {
    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    /// In bytes.
    pub fn backlog(&self) -> usize {
        self.backlog
    }

    /// For a feed that can neither wait nor leave anything out.
    pub fn require_backlog_within(&self, bytes: usize) -> anyhow::Result<()> {
        anyhow::ensure!(self.backlog <= bytes, "the reader has fallen too far behind");
        Ok(())
    }

    pub fn reply(&mut self, reply: &Reply, pixels: Option<Arc<Image>>) -> io::Result<()> {
        self.push(reply, pixels.map(Chunk::Pixels))
    }

    /// Adds the next bytes of a feed, if there are any.
    pub fn part(&mut self, bytes: Vec<u8>) -> io::Result<()> {
        if bytes.is_empty() { Ok(()) } else { self.push(&Reply::Part, Some(Chunk::Bytes(bytes))) }
    }

    /// Writes one turn's share.
    pub fn send(&mut self, mut stream: &UnixStream) -> io::Result<()> {
        let mut share = BYTES_PER_TURN;
        while let Some(chunk) = self.chunks.front().filter(|_| share > 0) {
            let mut write =
                |bytes: &[u8]| stream.write(&bytes[self.sent..bytes.len().min(self.sent + share)]);
            let count = match chunk {
                Chunk::Bytes(bytes) => write(bytes),
                Chunk::Pixels(image) => {
                    write(image.read().map_err(io::Error::other)?.planes[0].bytes())
                }
            }?;
            (self.sent, self.backlog, share) =
                (self.sent + count, self.backlog - count, share - count);
            if self.sent == chunk.len() {
                self.chunks.pop_front();
                self.sent = 0;
            }
        }
        Ok(())
    }

    fn push(&mut self, reply: &Reply, blob: Option<Chunk>) -> io::Result<()> {
        let head = Chunk::Bytes(message::encode(reply, blob.as_ref().map_or(0, Chunk::len))?);
        for chunk in [head].into_iter().chain(blob) {
            self.backlog += chunk.len();
            self.chunks.push_back(chunk);
        }
        Ok(())
    }
}

impl Chunk {
    fn len(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Pixels(image) => image.size().to_usize().area() * 4,
        }
    }
}
