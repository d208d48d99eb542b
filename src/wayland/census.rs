//! The list of clients. It is looked over after each read: who has gone, who has stopped reading,
//! and who has too many objects.

use std::ffi::{c_int, c_void};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::{fs, io};

use calloop::generic::Generic;
use calloop::{Interest, Mode, PostAction, RegistrationToken};
use rustc_hash::FxHashMap;
use wayland_server::Client;
use wayland_server::backend::{ClientId, Handle};
use wayland_server::protocol::__interfaces::WL_DISPLAY_INTERFACE;
use wayland_sys::ffi_dispatch;
use wayland_sys::server::{wayland_server_handle, wl_resource};

use super::State;
use super::client::{ClientState, Trust};
use super::dispatch::Violation;
use super::quota::{Claim, Quota};

/// Objects are made in many places, so they are counted from time to time.
const MAX_OBJECTS: usize = 1 << 18;

/// A client can make about 340 objects in one read.
const READS_BETWEEN_COUNTS: u32 = 512;

#[derive(Default)]
pub struct Census {
    /// wayland-backend's own walk over the clients never ends.
    connections: Vec<Connection>,
    reads: u32,
}

struct Connection {
    id: ClientId,
    client: Arc<ClientState>,
    /// Waits for room in its socket.
    watch: Option<RegistrationToken>,
    _claim: Claim,
}

impl State {
    /// Refuses a sandbox that has too many connections.
    pub fn add_client(&mut self, stream: UnixStream, trust: Trust) -> io::Result<Client> {
        let state = Arc::new(ClientState::new(&stream, trust, self.wake.clone())?);
        let _claim =
            Quota::Connections.claim_from(state.usage.clone(), 1).map_err(io::Error::other)?;
        let client = self.display.insert_client(stream, state.clone())?;
        let executable = || {
            let pid = client.get_credentials(&self.display).ok()?.pid;
            Some(fs::read_link(format!("/proc/{pid}/exe")).ok()?.file_name()?.to_owned())
        };
        state.executable.get_or_init(|| executable().unwrap_or_default());
        self.census.connections.push(Connection {
            id: client.id(),
            client: state,
            watch: None,
            _claim,
        });
        Ok(client)
    }

    pub fn review_clients(&mut self) {
        let (backend, Census { connections, reads }) =
            (self.display.backend_handle(), &mut self.census);
        // wayland-backend reports no disconnection after a protocol error.
        for gone in connections.extract_if(.., |it| backend.get_client_data(it.id.clone()).is_err())
        {
            gone.watch.inspect(|&watch| self.event_loop.remove(watch));
            gone.client.outlet.close();
        }
        for connection in connections.iter_mut().filter(|connection| connection.watch.is_none()) {
            let Some(socket) = connection.client.outlet.awaited_socket() else { continue };
            let (room, id) =
                (Generic::new(socket, Interest::WRITE, Mode::Level), connection.id.clone());
            let watch = self.event_loop.insert_source(room, move |_, _, state| {
                state.catch_up(&id);
                Ok(PostAction::Remove)
            });
            connection.watch = watch.ok();
        }
        *reads = (*reads + 1) % READS_BETWEEN_COUNTS;
        let mut totals = FxHashMap::<_, usize>::default();
        for Connection { id, client, .. } in connections.iter().filter(|_| *reads == 0) {
            let total = totals.entry(Arc::as_ptr(&client.usage)).or_default();
            *total += count_objects(&backend, id);
            if *total > MAX_OBJECTS {
                Violation::Limit { things: "objects", limit: MAX_OBJECTS }
                    .post(&self.display, id.clone());
            }
        }
    }

    /// Sends what was kept from a client that is reading again. The end of the turn does the rest.
    fn catch_up(&mut self, id: &ClientId) {
        if let Some(connection) = self.census.connections.iter_mut().find(|it| it.id == *id) {
            connection.watch = None;
            connection.client.outlet.note_room();
        }
        self.desktop.outdate_lists();
        self.resume_input();
    }
}

/// wayland-backend leaves out the objects that libwayland serves itself, such as `wl_registry`.
fn count_objects(backend: &Handle, client: &ClientId) -> usize {
    unsafe extern "C" fn count_one(_: *mut wl_resource, count: *mut c_void) -> c_int {
        const CONTINUE: c_int = 1;
        // SAFETY: this is the counter below, which nothing else uses meanwhile.
        unsafe { *count.cast::<usize>() += 1 };
        CONTINUE
    }
    let Ok(display) = backend.object_for_protocol_id(client.clone(), &WL_DISPLAY_INTERFACE, 1)
    else {
        return 0;
    };
    let mut count = 0_usize;
    // SAFETY: the object was found just now, and only this thread destroys objects.
    unsafe {
        let client =
            ffi_dispatch!(wayland_server_handle(), wl_resource_get_client, display.as_ptr());
        ffi_dispatch!(
            wayland_server_handle(),
            wl_client_for_each_resource,
            client,
            count_one,
            (&raw mut count).cast()
        );
    }
    count
}
