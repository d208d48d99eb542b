//! What a client's transactions name: layers, displays and buffers.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use wayland_client::Proxy;
use wayland_client::protocol::wl_buffer::WlBuffer;

use super::object::{Owned, create, lock, timestamp};
use super::protocol::wayflinger_display_v1::{self as display, WayflingerDisplayV1};
use super::protocol::wayflinger_layer_v1::{self as layer, WayflingerLayerV1};
use super::{Error, Session};
use crate::time::Timestamp;

/// A handle on a layer. Clones share it.
///
/// A root or an offscreen layer ends with its last handle. A child stays on screen until it loses
/// its parent, or the program disconnects.
#[derive(Clone, Debug)]
pub struct SurfaceControl {
    pub(super) handle: Arc<Handle<WayflingerLayerV1>>,
    /// Where the tokens arrive; none if it cannot be exported.
    tokens: Option<Arc<Mutex<Option<String>>>>,
}

/// A handle on a display. Clones share it. With the last, a virtual display ends and a real one
/// goes back to showing the desktop.
#[derive(Clone, Debug)]
pub struct Display {
    pub(super) handle: Arc<Handle<WayflingerDisplayV1>>,
    /// Held here, because the connection drops what it holds while it is locked.
    _on_frame: Arc<OnFrame>,
}

/// Pixels: from [`Session::create_buffer`], or any `wl_buffer` of the same connection, which then
/// stays the program's to destroy.
#[derive(Clone, Debug)]
pub struct Buffer(pub(super) Arc<Owned<WlBuffer>>);

struct OnFrame(Box<dyn Fn(Option<WlBuffer>, Timestamp) + Send + Sync>);

#[derive(Debug)]
pub(super) struct Handle<I: Proxy> {
    pub object: Owned<I>,
    pub session: Session,
    is_gone: Arc<AtomicBool>,
}

impl SurfaceControl {
    pub(super) fn new<P: Proxy>(
        session: &Session,
        parent: &P,
        request: P::Request<'_>,
        is_exportable: bool,
    ) -> Result<Self, Error> {
        let (is_gone, tokens) = <(Arc<AtomicBool>, Arc<Mutex<_>>)>::default();
        let (gone, arrived) = (is_gone.clone(), tokens.clone());
        let proxy = create(parent, request, move |event| match event {
            layer::Event::Exported { token } => *lock(&arrived) = Some(token),
            layer::Event::Gone => gone.store(true, Ordering::Relaxed),
        })?;
        let object = Owned::new(proxy, WayflingerLayerV1::destroy);
        let handle = Arc::new(Handle { object, session: session.clone(), is_gone });
        Ok(Self { handle, tokens: is_exportable.then_some(tokens) })
    }

    /// Waits for a token with which one other program can [import](Session::import_layer) the
    /// layer. It lapses when this handle is dropped or exported again.
    pub fn export(&self) -> Result<String, Error> {
        let tokens = self.tokens.as_ref().ok_or(Error::NotExportable)?;
        self.handle.object.proxy.export();
        self.handle.session.wait_to_take(tokens)
    }

    /// Whether word has come that the layer no longer exists.
    pub fn is_gone(&self) -> bool {
        self.handle.is_gone.load(Ordering::Relaxed)
    }
}

impl Display {
    pub(super) fn new<P: Proxy>(
        session: &Session,
        parent: &P,
        request: P::Request<'_>,
        on_frame: impl Fn(Option<WlBuffer>, Timestamp) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let (is_gone, _on_frame) =
            (Arc::<AtomicBool>::default(), Arc::new(OnFrame(Box::new(on_frame))));
        let (gone, on_frame) = (is_gone.clone(), Arc::downgrade(&_on_frame));
        let proxy = create(parent, request, move |event| match event {
            display::Event::Frame { buffer, tv_sec_hi, tv_sec_lo, tv_nsec } => {
                if let Some(on_frame) = on_frame.upgrade() {
                    on_frame.0(buffer, timestamp(tv_sec_hi, tv_sec_lo, tv_nsec));
                }
            }
            display::Event::Gone => gone.store(true, Ordering::Relaxed),
        })?;
        let object = Owned::new(proxy, WayflingerDisplayV1::destroy);
        Ok(Self {
            handle: Arc::new(Handle { object, session: session.clone(), is_gone }),
            _on_frame,
        })
    }

    /// Whether word has come that the display was unplugged, or could not draw into its buffer.
    pub fn is_gone(&self) -> bool {
        self.handle.is_gone.load(Ordering::Relaxed)
    }
}

impl fmt::Debug for OnFrame {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("OnFrame")
    }
}

impl Buffer {
    pub(super) fn owning(buffer: WlBuffer) -> Self {
        Self(Arc::new(Owned::new(buffer, WlBuffer::destroy)))
    }
}

impl From<WlBuffer> for Buffer {
    fn from(buffer: WlBuffer) -> Self {
        Self(Arc::new(Owned::new(buffer, |_| ())))
    }
}

impl PartialEq for Buffer {
    fn eq(&self, other: &Self) -> bool {
        self.0.proxy == other.0.proxy
    }
}

macro_rules! compare_by_identity {
    ($($Type:ty),*) => {$(
        impl PartialEq for $Type {
            fn eq(&self, other: &Self) -> bool {
                Arc::ptr_eq(&self.handle, &other.handle)
            }
        }

        impl Eq for $Type {}

        impl Hash for $Type {
            fn hash<H: Hasher>(&self, hasher: &mut H) {
                Arc::as_ptr(&self.handle).hash(hasher);
            }
        }
    )*};
}
compare_by_identity!(SurfaceControl, Display);
