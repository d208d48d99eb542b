//! What is kept for each connection.

use std::ffi::OsString;
use std::io;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use calloop::ping::Ping;
use smithay::wayland::compositor::CompositorClientState;
use wayland_server::backend::{ClientData, ClientId, DisconnectReason};
use wayland_server::{Client, Resource};

use super::congestion::Outlet;
use super::quota::Usage;
use crate::layers::ClientKey;

#[derive(Clone)]
pub enum Trust {
    /// It came by the session's own socket, so it can do all that the user can anyway.
    Privileged,
    /// It came by the socket of a security context, and shares its limits with all who did.
    Sandboxed(Arc<Usage>),
}

pub struct ClientState {
    pub is_privileged: bool,
    /// The name of its program's file, if that can be seen.
    pub executable: OnceLock<OsString>,
    pub key: ClientKey,
    pub usage: Arc<Usage>,
    pub smithay: CompositorClientState,
    pub outlet: Outlet,
}

impl ClientState {
    /// `wake` makes the loop look over the clients.
    pub fn new(stream: &UnixStream, trust: Trust, wake: Ping) -> io::Result<Self> {
        static NEXT_KEY: AtomicU64 = AtomicU64::new(0);
        Ok(Self {
            is_privileged: matches!(trust, Trust::Privileged),
            executable: OnceLock::new(),
            key: ClientKey(NEXT_KEY.fetch_add(1, Ordering::Relaxed)),
            usage: if let Trust::Sandboxed(shared) = trust { shared } else { Arc::default() },
            smithay: CompositorClientState::default(),
            outlet: Outlet::new(stream, wake)?,
        })
    }
}

/// Names the client of `object`, unless that is gone.
pub fn key_of(object: &impl Resource) -> Option<ClientKey> {
    Some(object.client()?.get_data::<ClientState>()?.key)
}

/// Whether the client of `object` has fallen behind with reading its events. If so, the loop takes
/// a turn when it has caught up.
pub fn is_congested(object: &impl Resource) -> bool {
    object
        .client()
        .as_ref()
        .and_then(Client::get_data)
        .is_some_and(|it: &ClientState| it.outlet.is_full())
}

impl ClientData for ClientState {
    fn disconnected(&self, _: ClientId, _: DisconnectReason) {
        self.outlet.close();
    }
}
