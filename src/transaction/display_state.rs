//! The changes to one display.

use super::{ColorMatrix, Handles, LayerStack};
use crate::geometry::{Affine, DisplaySpace, Orientation, Rect, RectF, StackSpace};

bitflags::bitflags! {
    /// Which fields of a [`DisplayState`] are set.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct DisplayWhat: u32 {
        /// [`DisplayState::surface`]
        const SURFACE = 1 << 0;
        /// [`DisplayState::layer_stack`]
        const LAYER_STACK = 1 << 1;
        /// [`DisplayState::flags`]
        const FLAGS = 1 << 2;
        /// [`DisplayState::projection`]
        const PROJECTION = 1 << 3;
        /// [`DisplayState::color_matrix`]
        const COLOR_MATRIX = 1 << 4;
    }
}

bitflags::bitflags! {
    /// A display's switches.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct DisplayFlags: u32 {
        /// The display is powered down.
        const OFF = 1 << 0;
    }
}

/// Which part of its layer stack a display shows, and where.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Projection {
    /// What is done to the source to show it.
    pub orientation: Orientation,
    /// The part of the layer stack.
    pub source: RectF<StackSpace>,
    /// The pixels that it is stretched over. The rest of the display is black.
    pub destination: Rect<DisplaySpace>,
}

impl Projection {
    /// Shows `source` in `destination`, flipped and turned by `orientation`.
    pub fn new(
        orientation: Orientation,
        source: RectF<StackSpace>,
        destination: Rect<DisplaySpace>,
    ) -> Self {
        Self { orientation, source, destination }
    }

    /// The map from the layer stack to the display's pixels.
    pub fn affine(&self) -> Affine<StackSpace, DisplaySpace> {
        let turned = self.orientation.turn(self.source.size());
        let destination = self.destination.to_f64();
        self.orientation
            .affine(self.source.size())
            .pre_translate(-self.source.min.to_vector())
            .then_scale(destination.width() / turned.width, destination.height() / turned.height)
            .then_translate(destination.min.to_vector())
    }
}

/// The changes to one display. Only the fields that `what` marks mean anything.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DisplayState<H: Handles> {
    /// Which fields are set.
    pub what: DisplayWhat,
    /// The buffer that a virtual display draws its next frame into, and takes its size from.
    pub surface: Option<H::Buffer>,
    /// The stack that it shows. Two displays that show the same part of one mirror each other.
    pub layer_stack: LayerStack,
    /// Its switches.
    pub flags: DisplayFlags,
    /// With none, a monitor shows its part of the desktop, and a virtual display shows the stack
    /// from the origin, pixel for pixel.
    pub projection: Option<Projection>,
    /// Acts on the encoded colours of everything that it shows.
    pub color_matrix: ColorMatrix,
}

impl<H: Handles> Default for DisplayState<H> {
    fn default() -> Self {
        Self {
            what: DisplayWhat::empty(),
            surface: None,
            layer_stack: LayerStack::default(),
            flags: DisplayFlags::empty(),
            projection: None,
            color_matrix: ColorMatrix::IDENTITY,
        }
    }
}

impl<H: Handles> DisplayState<H> {
    /// Takes over every field that `later` marks.
    pub fn merge(&mut self, later: Self) {
        if later.what.contains(DisplayWhat::SURFACE) {
            self.surface = later.surface;
        }
        if later.what.contains(DisplayWhat::LAYER_STACK) {
            self.layer_stack = later.layer_stack;
        }
        if later.what.contains(DisplayWhat::FLAGS) {
            self.flags = later.flags;
        }
        if later.what.contains(DisplayWhat::PROJECTION) {
            self.projection = later.projection;
        }
        if later.what.contains(DisplayWhat::COLOR_MATRIX) {
            self.color_matrix = later.color_matrix;
        }
        self.what |= later.what;
    }
}
