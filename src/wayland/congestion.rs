//! Noticing that a client has stopped reading. libwayland hangs up on it once the kernel's buffer
//! is full, so whatever can wait or be left out must be.

use std::io;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use calloop::ping::Ping;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// The kernel grants less if it is set to.
const SEND_BUFFER_BYTES: usize = 1 << 20;

/// Our end of a client's socket.
pub struct Outlet {
    /// Closed on disconnection, because a client's state may be kept for longer.
    socket: Mutex<Option<Arc<UnixStream>>>,
    was_full: AtomicBool,
    wake: Ping,
}

impl Outlet {
    pub fn new(stream: &UnixStream, wake: Ping) -> io::Result<Self> {
        let _ = rustix::net::sockopt::set_socket_send_buffer_size(stream, SEND_BUFFER_BYTES);
        let socket = Mutex::new(Some(Arc::new(stream.try_clone()?)));
        Ok(Self { socket, was_full: AtomicBool::new(false), wake })
    }

    pub fn is_full(&self) -> bool {
        // A socket stops being writable when its buffer is a quarter full.
        let is_full = self.socket().as_ref().is_some_and(|socket| {
            poll(&mut [PollFd::new(socket, PollFlags::OUT)], Some(&Timespec::default())) == Ok(0)
        });
        if is_full && !self.was_full.swap(true, Ordering::Relaxed) {
            self.wake.ping();
        }
        is_full
    }

    /// The socket, if it has been found full since [`Self::note_room`].
    pub fn awaited_socket(&self) -> Option<Arc<UnixStream>> {
        self.was_full.load(Ordering::Relaxed).then(|| self.socket().clone())?
    }

    pub fn note_room(&self) {
        self.was_full.store(false, Ordering::Relaxed);
    }

    pub fn close(&self) {
        if self.socket().take().is_some() {
            // If this came of a flush, the client's objects are destroyed only by the next dispatch.
            self.wake.ping();
        }
    }

    fn socket(&self) -> MutexGuard<'_, Option<Arc<UnixStream>>> {
        self.socket.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
