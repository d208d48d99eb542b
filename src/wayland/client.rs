//! What is kept for each connection.

use std::io;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use calloop::ping::Ping;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use smithay::wayland::compositor::CompositorClientState;
use wayland_server::backend::{ClientData, ClientId, DisconnectReason};
use wayland_server::{Client, Resource};

use super::State;
use super::quota::Usage;
use crate::layers::ClientKey;

/// libwayland hangs up on a client once the kernel's buffer is full, so ask for a large one.
const SEND_BUFFER_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trust {
    /// It came by the session's own socket, so it can do all that the user can anyway.
    Privileged,
    /// It came by the socket of a security context.
    Sandboxed,
}

pub struct ClientState {
    pub trust: Trust,
    pub(super) key: ClientKey,
    pub(super) usage: Arc<Usage>,
    pub(super) smithay: CompositorClientState,
    /// Closed on disconnection, because this state may be kept for longer.
    socket: Mutex<Option<UnixStream>>,
    wake: Ping,
}

impl State {
    pub fn add_client(&mut self, stream: UnixStream, trust: Trust) -> io::Result<Client> {
        static NEXT_KEY: AtomicU64 = AtomicU64::new(0);
        // The kernel grants less if it is set to.
        let _ = rustix::net::sockopt::set_socket_send_buffer_size(&stream, SEND_BUFFER_BYTES);
        let client = ClientState {
            trust,
            key: ClientKey(NEXT_KEY.fetch_add(1, Ordering::Relaxed)),
            usage: Arc::default(),
            smithay: CompositorClientState::default(),
            socket: Mutex::new(Some(stream.try_clone()?)),
            wake: self.wake.clone(),
        };
        let state = Arc::new(client);
        let client = self.display.insert_client(stream, state.clone())?;
        self.census.clients.push((client.id(), state));
        Ok(client)
    }
}

/// Names the client of `object`, unless that is gone.
pub fn key_of(object: &impl Resource) -> Option<ClientKey> {
    Some(object.client()?.get_data::<ClientState>()?.key)
}

/// Whether the client of `object` has fallen behind with reading its events.
pub fn is_congested(object: &impl Resource) -> bool {
    let Some(client) = object.client() else { return false };
    let Some(client) = client.get_data::<ClientState>() else { return false };
    // A socket stops being writable when its buffer is a quarter full.
    let is_full = |socket| {
        poll(&mut [PollFd::new(socket, PollFlags::OUT)], Some(&Timespec::default())) == Ok(0)
    };
    client.socket.lock().unwrap_or_else(PoisonError::into_inner).as_ref().is_some_and(is_full)
}

impl ClientState {
    pub(super) fn hang_up(&self) {
        if self.socket.lock().unwrap_or_else(PoisonError::into_inner).take().is_some() {
            // If this came of a flush, its objects are destroyed only by the next dispatch.
            self.wake.ping();
        }
    }
}

impl ClientData for ClientState {
    fn disconnected(&self, _: ClientId, _: DisconnectReason) {
        self.hang_up();
    }
}
