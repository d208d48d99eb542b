//! The connection to the compositor.

use std::fs::File;
use std::io::{self, BufWriter, ErrorKind, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::{Arc, Mutex};

use rustix::event::{PollFd, PollFlags, poll};
use rustix::fs::{MemfdFlags, memfd_create};
use wayland_client::backend::WaylandError;
use wayland_client::protocol::wl_compositor::WlCompositor;
use wayland_client::protocol::wl_display;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::{self, Format, WlShm};
use wayland_client::protocol::wl_shm_pool::{self, WlShmPool};
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Proxy, WEnum};

use super::apply::Remote;
use super::object::{Owned, create, lock, wire_text};
use super::protocol::wayflinger_surface_control_v1::{Request, WayflingerSurfaceControlV1};
use super::{Buffer, Error, Shell, SurfaceControl, Transaction};

/// The longest side of a buffer that the compositor takes.
const MAX_SIDE: u16 = 16384;

/// A connection to Wayflinger: Android's `SurfaceComposerClient`. Clones share it.
///
/// The layers that it makes are seen only under one of the program's own surfaces, or where another
/// program puts them. [`Session::shell`] reaches further.
#[derive(Clone, Debug)]
pub struct Session(pub(super) Arc<Globals>);

#[derive(Debug)]
pub(super) struct Globals {
    pub control: Owned<WayflingerSurfaceControlV1>,
    pub compositor: WlCompositor,
    shm: WlShm,
    /// An empty transaction object, kept for the next `apply`.
    pub spare: Mutex<Option<Remote>>,
    registry: Registry,
    connection: Connection,
}

#[derive(Debug)]
struct Registry {
    proxy: WlRegistry,
    /// The interface and name of each global.
    offers: Arc<Mutex<Vec<(String, u32)>>>,
}

impl Session {
    /// Connects to the compositor that `WAYLAND_DISPLAY` names.
    pub fn connect() -> Result<Self, Error> {
        Self::with_connection(&Connection::connect_to_env()?)
    }

    /// Shares the connection on which the program has its windows and buffers.
    pub fn with_connection(connection: &Connection) -> Result<Self, Error> {
        let registry = Registry::list(connection)?;
        Ok(Self(Arc::new(Globals {
            control: Owned::new(registry.bind()?, WayflingerSurfaceControlV1::destroy),
            compositor: registry.bind()?,
            shm: registry.bind()?,
            spare: Mutex::default(),
            registry,
            connection: connection.clone(),
        })))
    }

    /// Makes this client privileged. It fails in a sandbox.
    pub fn shell(&self) -> Result<Shell, Error> {
        self.0.registry.bind().map(|proxy| Shell::new(self, proxy))
    }

    /// A new container, which is offscreen until it has a parent. Listings show its `name`.
    pub fn create_layer(&self, name: &str) -> Result<SurfaceControl, Error> {
        let request = Request::CreateLayer { name: wire_text(name) };
        SurfaceControl::new(self, &self.0.control.proxy, request, true)
    }

    /// The layer of one of the program's surfaces. Commits keep control of its content, and its
    /// role keeps control of its place. A surface without a role is placed by transactions.
    pub fn surface_layer(&self, surface: &WlSurface) -> Result<SurfaceControl, Error> {
        let request = Request::GetSurfaceLayer { surface: self.own(surface)?.clone() };
        SurfaceControl::new(self, &self.0.control.proxy, request, true)
    }

    /// The layer behind a token from [`SurfaceControl::export`]. With an unknown token it is gone.
    pub fn import_layer(&self, token: &str) -> Result<SurfaceControl, Error> {
        let request = Request::ImportLayer { token: wire_text(token) };
        SurfaceControl::new(self, &self.0.control.proxy, request, false)
    }

    /// The changes behind a token from `Transaction::export`; none with an unknown token.
    ///
    /// They stay with the compositor, and count as set before all that they are merged with. Of
    /// several clones, only the first that is applied or exported has them.
    pub fn import_transaction(&self, token: &str) -> Result<Transaction, Error> {
        let remote = Remote::new(self)?;
        remote.proxy().merge_exported(wire_text(token));
        Ok(remote.into_transaction(self))
    }

    /// A transaction that holds back what `surface` commits from now on, so that it lands with
    /// other changes. If that is dropped, or five seconds pass, the commits land by themselves.
    pub fn include_commits(&self, surface: &WlSurface) -> Result<Transaction, Error> {
        let remote = Remote::new(self)?;
        remote.proxy().include_commits(self.own(surface)?);
        Ok(remote.into_transaction(self))
    }

    /// A buffer whose pixel at `x`, `y` is `paint(x, y)`, as premultiplied `0xAARRGGBB`.
    pub fn create_buffer(
        &self,
        width: u16,
        height: u16,
        paint: impl FnMut(u16, u16) -> u32,
    ) -> Result<Buffer, Error> {
        let file = painted_file(width, height, paint).map_err(Error::Buffer)?;
        let (width, height, stride) = (width.into(), i32::from(height), i32::from(width) * 4);
        let request = wl_shm::Request::CreatePool { fd: file.as_fd(), size: stride * height };
        let pool = Owned::new(create(&self.0.shm, request, drop)?, WlShmPool::destroy);
        let format = WEnum::Value(Format::Argb8888);
        let request =
            wl_shm_pool::Request::CreateBuffer { offset: 0, width, height, stride, format };
        create(&pool.proxy, request, drop).map(Buffer::owning)
    }

    /// Waits until the compositor has handled all that was sent, and handles its answers.
    pub fn roundtrip(&self) -> Result<(), Error> {
        self.flush()?;
        Ok(self.0.connection.roundtrip().map(drop)?)
    }

    /// Handles events until `condition` holds.
    pub fn wait_until(&self, mut condition: impl FnMut() -> bool) -> Result<(), Error> {
        loop {
            self.flush()?;
            // Before the test, so that another thread cannot take the event in between.
            let reader = self.0.connection.prepare_read();
            if condition() {
                return Ok(());
            }
            let read = match reader {
                Some(reader) => {
                    wait_for(reader.connection_fd(), PollFlags::IN)?;
                    reader.read()
                }
                None => self.0.connection.backend().dispatch_inner_queue(),
            };
            is_done(read)?;
        }
    }

    /// Handles events until one of them fills `slot`.
    pub(super) fn wait_to_take<T>(&self, slot: &Mutex<Option<T>>) -> Result<T, Error> {
        loop {
            self.wait_until(|| lock(slot).is_some())?;
            if let Some(value) = lock(slot).take() {
                return Ok(value);
            }
        }
    }

    /// Sends all requests, and waits for room if it must.
    pub(super) fn flush(&self) -> Result<(), Error> {
        while !is_done(self.0.connection.flush())? {
            wait_for(self.0.connection.as_fd(), PollFlags::OUT)?;
        }
        Ok(())
    }

    /// Checks that `object` may be named in a request on this connection.
    pub(super) fn own<'a, I: Proxy>(&self, object: &'a I) -> Result<&'a I, Error> {
        let is_ours = object.backend().upgrade() == Some(self.0.connection.backend());
        if is_ours && object.is_alive() { Ok(object) } else { Err(Error::ForeignObject) }
    }
}

impl Registry {
    fn list(connection: &Connection) -> Result<Self, Error> {
        let offers = Arc::<Mutex<Vec<_>>>::default();
        let seen = offers.clone();
        let request = wl_display::Request::GetRegistry {};
        let proxy = create(&connection.display(), request, move |event| {
            if let wl_registry::Event::Global { name, interface, .. } = event {
                lock(&seen).push((interface, name));
            }
        })?;
        connection.roundtrip()?;
        Ok(Self { proxy, offers })
    }

    fn bind<I: Proxy + 'static>(&self) -> Result<I, Error> {
        let interface = I::interface();
        let offer = lock(&self.offers).iter().find(|offer| offer.0 == interface.name).cloned();
        let (_, name) = offer.ok_or(Error::NotOffered(interface.name))?;
        create(&self.proxy, wl_registry::Request::Bind { name, id: (interface, 1) }, drop)
    }
}

/// False if the socket was not ready.
fn is_done<T>(result: Result<T, WaylandError>) -> Result<bool, WaylandError> {
    match result {
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(false),
        other => other.map(|_| true),
    }
}

fn wait_for(socket: BorrowedFd<'_>, readiness: PollFlags) -> Result<(), WaylandError> {
    let polled = rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&socket, readiness)], None));
    polled.map(drop).map_err(|error| WaylandError::Io(error.into()))
}

fn painted_file(
    width: u16,
    height: u16,
    mut paint: impl FnMut(u16, u16) -> u32,
) -> io::Result<File> {
    if width.min(height) == 0 || width.max(height) > MAX_SIDE {
        return Err(io::Error::other(format!("each side must be from 1 to {MAX_SIDE} pixels")));
    }
    let mut file = BufWriter::new(File::from(memfd_create("wayflinger", MemfdFlags::CLOEXEC)?));
    for y in 0..height {
        (0..width).try_for_each(|x| file.write_all(&paint(x, y).to_le_bytes()))?;
    }
    Ok(file.into_inner()?)
}
