//! The values that layer and display states are made of.

use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Arc;

use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// Which displays show a tree of layers: those that are set to the same stack as its root.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LayerStack(pub u32);

/// Names a queue. Transactions with one token apply in order; between tokens there is no order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ApplyToken(pub u64);

/// Red, green and blue from 0 to 1, encoded as the layer's [`Dataspace`] says.
pub type Rgb = [f32; 3];

/// Red, green, blue and alpha from 0 to 1, not premultiplied.
pub type Rgba = [f32; 4];

/// A 4×4 matrix, row by row, that multiplies the column (r, g, b, 1).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ColorMatrix(pub [[f32; 4]; 4]);

impl ColorMatrix {
    /// Changes nothing.
    pub const IDENTITY: Self = Self([
        [1.0, 0.0, 0.0, 0.0],
        [0.0, 1.0, 0.0, 0.0],
        [0.0, 0.0, 1.0, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ]);

    /// The matrix that does what this one does, and then what `next` does.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        let entry =
            |row: usize, column: usize| (0..4).map(|k| next.0[row][k] * self.0[k][column]).sum();
        Self(std::array::from_fn(|row| std::array::from_fn(|column| entry(row, column))))
    }
}

impl From<[f32; 16]> for ColorMatrix {
    fn from(row_by_row: [f32; 16]) -> Self {
        Self(std::array::from_fn(|row| std::array::from_fn(|column| row_by_row[row * 4 + column])))
    }
}

/// What a layer's colour values mean. Displays are sRGB; other content is converted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dataspace {
    /// BT.709 primaries with the sRGB curve.
    #[default]
    Srgb,
    /// BT.709 primaries with no curve.
    Linear,
    /// P3 primaries, D65 white, with the sRGB curve.
    DisplayP3,
    /// BT.2020 primaries with the BT.2020 (BT.709) camera curve.
    Bt2020,
}

bitflags::bitflags! {
    /// A layer's switches.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct LayerFlags: u32 {
        /// The layer and its descendants are neither drawn nor given input.
        const HIDDEN = 0x1;
        /// The buffer's alpha channel counts as 1.
        const OPAQUE = 0x2;
        /// The layer and its descendants are left out of captures and virtual displays.
        const SKIP_SCREENSHOT = 0x40;
        /// The layer and its descendants are black in captures and on non-secure displays.
        const SECURE = 0x80;
        /// A new buffer waits until the one before has been latched, instead of replacing it.
        /// One with a desired present time waits only for that.
        const BACKPRESSURE = 0x100;
    }
}

/// The rate that a layer's content runs at.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FrameRate {
    /// Frames per second.
    pub hz: f32,
    /// Which display rates suit the content.
    pub compatibility: Compatibility,
}

impl FrameRate {
    /// A vote for `hz` frames per second.
    pub fn new(hz: f32, compatibility: Compatibility) -> Self {
        Self { hz, compatibility }
    }
}

/// Which display rates suit a [`FrameRate`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compatibility {
    /// The content adapts to other rates, as a game does.
    #[default]
    Default,
    /// The content has a fixed rate, as a film does; a multiple of it is as good.
    ExactOrMultiple,
    /// Only this very rate.
    Exact,
}

/// A file descriptor that becomes readable once a buffer has been drawn: a sync file, an eventfd or
/// a dmabuf.
#[derive(Clone, Debug)]
pub struct Fence(Arc<OwnedFd>);

impl Fence {
    /// Whether the wait is over. A broken fence counts as signalled, since it never will be.
    pub fn is_signalled(&self) -> bool {
        let mut fence = [PollFd::new(self, PollFlags::IN)];
        rustix::io::retry_on_intr(|| poll(&mut fence, Some(&Timespec::default()))) != Ok(0)
    }
}

impl From<OwnedFd> for Fence {
    fn from(fd: OwnedFd) -> Self {
        Self(Arc::new(fd))
    }
}

impl AsFd for Fence {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl PartialEq for Fence {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}
