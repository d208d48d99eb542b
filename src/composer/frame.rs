//! What a display is asked to show.

use super::PlaneId;
use crate::buffer::Buffer;
use crate::geometry::{BufferSpace, DisplaySpace, Orientation, Rect, RectF, Region};

/// The contents of every plane that is on, bottom to top. The primary plane is always among them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub planes: Vec<PlaneContent>,
}

/// One buffer on one plane. It is blended premultiplied over the planes below, and those over black.
#[derive(Clone, Debug, PartialEq)]
pub struct PlaneContent {
    pub plane: PlaneId,
    pub buffer: Buffer,
    /// The part of the buffer that is shown.
    pub source: RectF<BufferSpace>,
    /// What is done to that part, before it is stretched over `destination`.
    pub orientation: Orientation,
    /// Lies inside the display.
    pub destination: Rect<DisplaySpace>,
    pub alpha: f32,
    /// Whether the buffer's alpha channel counts as 1.
    pub ignore_alpha: bool,
    /// Where the buffer differs from what this plane showed in the last frame.
    pub damage: Region<BufferSpace>,
}
