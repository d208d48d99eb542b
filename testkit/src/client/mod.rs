//! A Wayland client that records every event of every object, to be asked for later.
//!
//! Requests are those of `wayland-client`, with [`Client::handle`] and `()` wherever one makes an
//! object. So any protocol works with no `Dispatch` code:
//!
//! ```no_run
//! # use testkit::wayland_client::protocol::wl_output::{Event, WlOutput};
//! # let client: testkit::Client = testkit::Client::connect("socket".as_ref());
//! let output: WlOutput = client.bind();
//! let name = testkit::event!(client, output, Event::Name { name } => name.clone());
//! ```
//!
//! Dropping a wrapper such as a [`Window`] destroys nothing. The connection closes when the client
//! and all that was made from it have been dropped.

mod buffer;
mod data;
mod dmabuf;
mod recorder;
mod seat;
mod surface;
mod window;

use std::cell::RefCell;
use std::io::ErrorKind;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

pub use buffer::{Buffer, Pool};
pub use data::{DataDevice, transfer};
pub use dmabuf::DmabufParams;
pub use recorder::{Object, Recorder};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
pub use seat::{BTN_LEFT, BTN_MIDDLE, BTN_RIGHT, Input, Seat};
pub use surface::{Feedback, Frame, Presented, Subsurface, Surface};
use wayland_client::backend::WaylandError;
use wayland_client::protocol::wl_registry::WlRegistry;
use wayland_client::{Connection, DispatchError, EventQueue, QueueHandle};
pub use window::{Configure, Popup, Window};

use crate::{PATIENCE, Usage};

/// Waits for an event of an object that fits a pattern, takes it from the record, and gives the
/// value after `=>`, if there is one.
#[macro_export]
macro_rules! event {
    ($client:expr, $object:expr, $pattern:pat $(if $guard:expr)? $(=> $value:expr)?) => {
        $client.wait(&$object, |event| match event {
            $pattern $(if $guard)? => Some(($($value)?)),
            _ => None,
        })
    };
}

/// A connection to a compositor. Clones share it.
#[derive(Clone)]
pub struct Client(Rc<Shared>);

struct Shared {
    connection: Connection,
    handle: QueueHandle<Recorder>,
    registry: WlRegistry,
    queue: RefCell<EventQueue<Recorder>>,
    recorder: RefCell<Recorder>,
    /// The globals that [`Client::global`] has bound.
    bound: RefCell<Vec<Box<dyn std::any::Any>>>,
}

impl Client {
    /// Connects to the socket at `path`.
    #[track_caller]
    pub fn connect(path: &Path) -> Self {
        Self::over(UnixStream::connect(path).expect("the compositor's socket accepts"))
    }

    /// Speaks over a connected stream.
    #[track_caller]
    pub fn over(stream: UnixStream) -> Self {
        let connection = Connection::from_socket(stream).expect("libwayland-client loads");
        let queue = connection.new_event_queue();
        let handle = queue.handle();
        let registry = connection.display().get_registry(&handle, ());
        let (queue, recorder, bound) = (queue.into(), RefCell::default(), RefCell::default());
        let client = Self(Rc::new(Shared { connection, handle, registry, queue, recorder, bound }));
        client.roundtrip();
        client
    }

    /// What a request that makes an object needs, along with `()` as its data.
    pub fn handle(&self) -> &QueueHandle<Recorder> {
        &self.0.handle
    }

    /// The connection itself.
    pub fn connection(&self) -> &Connection {
        &self.0.connection
    }

    /// What the process at the other end has used.
    pub fn compositor_usage(&self) -> Usage {
        let peer = rustix::net::sockopt::socket_peercred(self.0.connection.backend().poll_fd());
        Usage(peer.expect("a socket has a peer").pid.as_raw_nonzero().get() as u32)
    }

    /// The version of each interface that is offered.
    pub fn globals(&self) -> std::collections::BTreeMap<String, u32> {
        self.0.recorder.borrow().globals.values().cloned().collect()
    }

    /// The version at which each global of this interface is offered.
    pub fn versions_of(&self, interface: &str) -> Vec<u32> {
        self.0.recorder.borrow().globals(interface).map(|(_, version)| version).collect()
    }

    /// Binds every global of an interface, at `version` or the highest that both sides know.
    pub fn bind_all<I: Object>(&self, version: u32) -> Vec<I> {
        let version = version.min(I::interface().version);
        let bind =
            |(name, offered)| self.0.registry.bind(name, version.min(offered), &self.0.handle, ());
        self.0.recorder.borrow().globals(I::interface().name).map(bind).collect()
    }

    /// Binds the first global of an interface anew, at the highest version that both sides know.
    #[track_caller]
    pub fn bind<I: Object>(&self) -> I {
        let interface = I::interface();
        let Some((name, version)) = self.0.recorder.borrow().globals(interface.name).next() else {
            panic!("the compositor offers no {}", interface.name);
        };
        self.0.registry.bind(name, version.min(interface.version), &self.0.handle, ())
    }

    /// Like [`bind`](Self::bind), but every call gives the same object.
    #[track_caller]
    pub fn global<I: Object>(&self) -> I {
        let mut bound = self.0.bound.borrow_mut();
        if let Some(global) = bound.iter().find_map(|global| global.downcast_ref::<I>()) {
            return global.clone();
        }
        let global: I = self.bind();
        bound.push(Box::new(global.clone()));
        global
    }

    /// Sends the requests made so far.
    #[track_caller]
    pub fn flush(&self) {
        self.0.connection.flush().expect("the compositor takes our requests");
    }

    /// Waits until the compositor has handled every request made so far, and records its answers.
    #[track_caller]
    pub fn roundtrip(&self) {
        let callback = self.0.connection.display().sync(self.handle(), ());
        self.wait(&callback, |_| Some(()));
    }

    /// Takes all recorded events of `object`, after a round trip.
    #[track_caller]
    pub fn take<I: Object>(&self, object: &I) -> Vec<I::Event> {
        self.roundtrip();
        self.take_received(object)
    }

    /// Takes all recorded events of `object`, with no word to the compositor.
    pub fn take_received<I: Object>(&self, object: &I) -> Vec<I::Event> {
        self.0.recorder.borrow_mut().take(object)
    }

    /// How many events of `object` are on record.
    pub fn count<I: Object>(&self, object: &I) -> usize {
        self.0.recorder.borrow().events(object).len()
    }

    /// Waits for an event of `object` that `pick` accepts, and takes that one from the record.
    /// [`event!`](crate::event) is the short way to call it.
    #[track_caller]
    pub fn wait<I: Object, T>(
        &self,
        object: &I,
        mut pick: impl FnMut(&I::Event) -> Option<T>,
    ) -> T {
        match self.dispatch_until(|| self.0.recorder.borrow_mut().pick(object, &mut pick)) {
            Ok(picked) => picked,
            Err(why) => {
                let recorder = self.0.recorder.borrow();
                let seen = recorder.events(object);
                panic!("{why} while waiting for an event of {}; it had {seen:#?}", object.id());
            }
        }
    }

    /// Records events until `condition` holds. `what` completes "while waiting for".
    #[track_caller]
    pub fn wait_until(&self, what: &str, mut condition: impl FnMut() -> bool) {
        if let Err(why) = self.dispatch_until(|| condition().then_some(())) {
            panic!("{why} while waiting for {what}");
        }
    }

    /// Waits for a protocol error, and asserts its code and the interface of its object.
    #[track_caller]
    pub fn expect_error(&self, interface: &str, code: impl Into<u32>) {
        let why = self.wait_for_disconnection();
        let Some(error) = self.0.connection.protocol_error() else {
            panic!("{why} while waiting for an error of {interface}");
        };
        assert_eq!(
            (error.object_interface.as_str(), error.code),
            (interface, code.into()),
            "{why}"
        );
    }

    /// Makes a round trip, and says whether the compositor still serves this client.
    pub fn is_connected(&self) -> bool {
        let callback = self.0.connection.display().sync(self.handle(), ());
        self.dispatch_until(|| (self.count(&callback) > 0).then_some(())).is_ok()
    }

    fn wait_for_disconnection(&self) -> String {
        let Err(why) = self.dispatch_until(|| None::<std::convert::Infallible>);
        why
    }

    fn dispatch_until<T>(&self, mut probe: impl FnMut() -> Option<T>) -> Result<T, String> {
        let deadline = Instant::now() + PATIENCE;
        loop {
            if let Some(found) = probe() {
                return Ok(found);
            }
            if Instant::now() > deadline {
                return Err("gave up".to_owned());
            }
            self.dispatch(deadline).map_err(|error| format!("lost the connection ({error})"))?;
        }
    }

    /// Sends what there is to send, and records the next batch of events.
    fn dispatch(&self, deadline: Instant) -> Result<(), DispatchError> {
        let is_busy = |result: &Result<(), WaylandError>| matches!(result, Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock);
        let mut queue = self.0.queue.borrow_mut();
        // A closed socket may still hold the error that closed it, so a failed write is not the end.
        let flushed = queue.flush();
        if let Some(guard) = queue.prepare_read() {
            let writable = if is_busy(&flushed) { PollFlags::OUT } else { PollFlags::empty() };
            let left = Timespec::try_from(deadline.saturating_duration_since(Instant::now())).ok();
            let socket = guard.connection_fd();
            // Whether it was interrupted or timed out, the caller comes round again.
            let _ = poll(&mut [PollFd::new(&socket, PollFlags::IN | writable)], left.as_ref());
            let read = guard.read().map(drop);
            if !is_busy(&read) {
                read?;
            }
        }
        queue.dispatch_pending(&mut self.0.recorder.borrow_mut())?;
        if is_busy(&flushed) { Ok(()) } else { Ok(flushed?) }
    }
}
