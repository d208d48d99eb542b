//! Looking over the clients after each read: who has gone, and who has too many objects.

use std::sync::Arc;

use wayland_server::backend::ClientId;

use super::State;
use super::client::ClientState;
use super::dispatch::Violation;

/// Objects are made in many places, so they are counted from time to time.
const MAX_OBJECTS: usize = 1 << 18;

/// A client can make about 340 objects in one read.
const READS_BETWEEN_COUNTS: u32 = 512;

#[derive(Default)]
pub struct Census {
    /// wayland-backend's own walk over the clients never ends.
    pub clients: Vec<(ClientId, Arc<ClientState>)>,
    reads: u32,
}

impl State {
    pub fn review_clients(&mut self) {
        let (backend, Census { clients, reads }) =
            (self.display.backend_handle(), &mut self.census);
        // wayland-backend reports no disconnection after a protocol error.
        let gone = clients.extract_if(.., |(id, _)| backend.get_client_data(id.clone()).is_err());
        gone.for_each(|(_, client)| client.hang_up());

        *reads = (*reads + 1) % READS_BETWEEN_COUNTS;
        for (id, _) in clients.iter().filter(|_| *reads == 0) {
            let mut count = 0;
            if backend.with_all_objects_for(id.clone(), |_| count += 1).is_ok()
                && count > MAX_OBJECTS
            {
                Violation::Limit { things: "objects", limit: MAX_OBJECTS }
                    .post(&self.display, id.clone());
            }
        }
    }
}
