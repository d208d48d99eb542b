//! How the compositor's own transactions name layers, displays and listeners.

use std::fmt;
use std::num::NonZeroU64;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use crate::buffer::Buffer;
use crate::time::Timestamp;
use crate::transaction::Handles;

/// The [`Handles`] of the compositor's side.
#[derive(Clone, Debug, PartialEq)]
pub enum Server {}

impl crate::transaction::Sealed for Server {}

impl Handles for Server {
    type Layer = LayerId;
    type Display = DisplayId;
    type Buffer = Buffer;
    type Listener = Listener;
}

pub type Transaction = crate::transaction::Transaction<Server>;
pub type LayerState = crate::transaction::LayerState<Server>;
pub type DisplayState = crate::transaction::DisplayState<Server>;

/// Names a layer. Ids rise in order of creation and are never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LayerId(pub(super) NonZeroU64);

impl LayerId {
    /// No layer ever has this id.
    pub const DEAD: Self = Self(NonZeroU64::MAX);

    pub fn from_number(number: u64) -> Self {
        NonZeroU64::new(number).map_or(Self::DEAD, Self)
    }

    pub fn number(self) -> u64 {
        self.0.get()
    }
}

/// Names a display. One that is plugged in again gets a new id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DisplayId(u32);

impl DisplayId {
    pub fn unique() -> Self {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        Self(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

/// Tells one client from another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ClientKey(pub u64);

/// Hears what becomes of a transaction, in the order of these methods, except that the next frame
/// may be due only after this one was presented. Once it has been dropped, nothing more will come:
/// a transaction that was not presented by then never will be.
pub trait Observer {
    /// The client whose drawing time the transaction tells of.
    fn client(&self) -> Option<ClientKey> {
        None
    }
    /// Whether that client waits for [`Self::frame_due`].
    fn awaits_frame(&self) -> bool {
        false
    }
    /// Whether it cares for anything after [`Self::applied`]. If not, it causes no frame.
    fn follows_frames(&self) -> bool {
        true
    }
    /// It has left its queue, and is part of the scene.
    fn applied(&self) {}
    /// Its buffer was replaced before any frame took it.
    fn superseded(&self) {}
    /// A frame took it. If its layer is out of sight this comes late, and no frame is presented.
    fn latched(&self, _now: Timestamp) {}
    /// Now is the time to draw the next one.
    fn frame_due(&self, _now: Timestamp) {}
    fn presented(&self, _shown: &Shown) {}
}

/// A frame reached a display.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shown {
    pub display: DisplayId,
    pub time: Timestamp,
    /// The time to the next vsync; none under variable refresh.
    pub refresh: Option<Duration>,
    /// The display's count of vsyncs, or 0 if it has none.
    pub sequence: u64,
    /// Whether the frame waited for a vsync.
    pub vsync: bool,
    /// Whether `time` was measured by the hardware.
    pub hardware_clock: bool,
    /// Whether the layer's own buffer was scanned out.
    pub zero_copy: bool,
}

/// An [`Observer`] in a transaction.
#[derive(Clone)]
pub struct Listener {
    /// The layer whose display sets the pace. With none, it follows the transaction as a whole and
    /// is never slowed down for being out of sight.
    pub layer: Option<LayerId>,
    pub observer: Rc<dyn Observer>,
}

impl PartialEq for Listener {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.observer, &other.observer)
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Listener({:?})", self.layer)
    }
}
