//! Protocol objects that need no event queue, and so fit into any program's event loop.

use std::marker::PhantomData;
use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use wayland_client::backend::protocol::Message;
use wayland_client::backend::{Backend, ObjectData, ObjectId};
use wayland_client::{Connection, Proxy};

use super::Error;
use crate::time::Timestamp;

/// Far below the size of a Wayland message.
const MAX_TEXT_BYTES: usize = 255;

/// Makes an object whose events go to `on_event`.
pub fn create<P: Proxy, I: Proxy + 'static>(
    parent: &P,
    request: P::Request<'_>,
    on_event: impl FnMut(I::Event) + Send + 'static,
) -> Result<I, Error> {
    let handler = Handler::<I, _> { on_event: Mutex::new(on_event), interface: PhantomData };
    parent.send_constructor(request, Arc::new(handler)).map_err(|_| {
        let cause = parent.backend().upgrade().and_then(|backend| backend.last_error());
        cause.map_or(Error::ForeignObject, Error::Connection)
    })
}

struct Handler<I, F> {
    on_event: Mutex<F>,
    interface: PhantomData<fn(I)>,
}

impl<I: Proxy + 'static, F: FnMut(I::Event) + Send + 'static> ObjectData for Handler<I, F> {
    fn event(
        self: Arc<Self>,
        backend: &Backend,
        message: Message<ObjectId, OwnedFd>,
    ) -> Option<Arc<dyn ObjectData>> {
        if let Ok((_, event)) = I::parse_event(&Connection::from_backend(backend.clone()), message)
        {
            lock(&self.on_event)(event);
        }
        None
    }

    fn destroyed(&self, _: ObjectId) {}
}

/// An object that is destroyed when this is dropped.
#[derive(Debug)]
pub struct Owned<I: Proxy> {
    pub proxy: I,
    destroy: fn(&I),
}

impl<I: Proxy> Owned<I> {
    pub fn new(proxy: I, destroy: fn(&I)) -> Self {
        Self { proxy, destroy }
    }
}

impl<I: Proxy> Drop for Owned<I> {
    fn drop(&mut self) {
        (self.destroy)(&self.proxy);
        if let Some(backend) = self.proxy.backend().upgrade() {
            // If the socket is full, the request goes with the next.
            let _ = backend.flush();
        }
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// As much of `text` as a request can carry.
pub fn wire_text(text: &str) -> String {
    let fits = |&(at, letter): &(usize, char)| letter != '\0' && at < MAX_TEXT_BYTES;
    text.char_indices().take_while(fits).map(|(_, letter)| letter).collect()
}

pub fn timestamp(seconds_high: u32, seconds_low: u32, nanoseconds: u32) -> Timestamp {
    let seconds = u64::from(seconds_high) << 32 | u64::from(seconds_low);
    Timestamp::new(Duration::from_secs(seconds)) + Duration::from_nanos(nanoseconds.into())
}
