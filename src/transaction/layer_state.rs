//! The changes to one layer: Android's `layer_state_t`.

use std::collections::BTreeMap;

use super::{ColorMatrix, Dataspace, Fence, FrameRate, Handles, LayerFlags, LayerStack, Rgb, Rgba};
use crate::geometry::{BufferSpace, LayerSpace, Orientation, PointF, RectF, Region, SizeF};

/// Damage in more rectangles than this is widened to their bounding box.
pub(crate) const MAX_DAMAGE_RECTS: usize = 64;

bitflags::bitflags! {
    /// Which fields of a [`LayerState`] are set. Each is named after its field.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct What: u64 {
        /// [`LayerState::position`]
        const POSITION = 1 << 0;
        /// [`LayerState::matrix`]
        const MATRIX = 1 << 1;
        /// [`LayerState::z`] and [`LayerState::relative_to`]
        const Z = 1 << 2;
        /// [`LayerState::parent`]
        const PARENT = 1 << 3;
        /// [`LayerState::destination_frame`]
        const DESTINATION_FRAME = 1 << 4;
        /// [`LayerState::content_size`]
        const CONTENT_SIZE = 1 << 5;
        /// [`LayerState::alpha`]
        const ALPHA = 1 << 6;
        /// [`LayerState::color`]
        const COLOR = 1 << 7;
        /// [`LayerState::color_transform`]
        const COLOR_TRANSFORM = 1 << 8;
        /// [`LayerState::background_color`]
        const BACKGROUND_COLOR = 1 << 9;
        /// [`LayerState::crop`]
        const CROP = 1 << 10;
        /// [`LayerState::buffer_crop`]
        const BUFFER_CROP = 1 << 11;
        /// [`LayerState::buffer_transform`]
        const BUFFER_TRANSFORM = 1 << 12;
        /// [`LayerState::corner_radius`]
        const CORNER_RADIUS = 1 << 13;
        /// [`LayerState::shadow_radius`]
        const SHADOW_RADIUS = 1 << 14;
        /// [`LayerState::blur_radius`]
        const BLUR_RADIUS = 1 << 15;
        /// [`LayerState::blur_region`]
        const BLUR_REGION = 1 << 16;
        /// [`LayerState::transparent_region`]
        const TRANSPARENT_REGION = 1 << 17;
        /// [`LayerState::opaque_region`]
        const OPAQUE_REGION = 1 << 18;
        /// [`LayerState::input_region`]
        const INPUT_REGION = 1 << 19;
        /// [`LayerState::flags`] and [`LayerState::flags_mask`]
        const FLAGS = 1 << 20;
        /// [`LayerState::layer_stack`]
        const LAYER_STACK = 1 << 21;
        /// [`LayerState::buffer`]
        const BUFFER = 1 << 22;
        /// [`LayerState::damage`]
        const DAMAGE = 1 << 23;
        /// [`LayerState::dataspace`]
        const DATASPACE = 1 << 24;
        /// [`LayerState::frame_rate`]
        const FRAME_RATE = 1 << 25;
        /// [`LayerState::mirror`]
        const MIRROR = 1 << 26;
        /// The compositor's own notes on the layer, which no client sets.
        #[doc(hidden)]
        const METADATA = 1 << 27;
        /// [`LayerState::content_alpha`]
        const CONTENT_ALPHA = 1 << 28;
    }
}

/// A buffer, with what must happen before it may be shown.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BufferData<H: Handles> {
    /// The pixels.
    pub buffer: H::Buffer,
    /// The transaction waits until this has signalled.
    pub fence: Option<Fence>,
    /// The buffer's number on its layer; without one, that of the buffer before plus 1.
    pub frame_number: Option<u64>,
    /// The transaction waits until the layer has had a buffer with this number or a later one.
    pub barrier: Option<u64>,
}

impl<H: Handles> BufferData<H> {
    /// A buffer that may be shown at once.
    pub fn new(buffer: H::Buffer) -> Self {
        Self { buffer, fence: None, frame_number: None, barrier: None }
    }
}

/// What a mirror layer shows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Mirror<H: Handles> {
    /// A layer and its descendants.
    Layer(H::Layer),
    /// Every root of a layer stack, less what is marked [`LayerFlags::SKIP_SCREENSHOT`].
    Stack(LayerStack),
}

/// The changes to one layer. Only the fields that `what` marks mean anything; the others hold the
/// values of a new layer.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LayerState<H: Handles> {
    /// Which fields are set.
    pub what: What,
    /// Where the layer's origin lies in its parent.
    pub position: PointF<LayerSpace>,
    /// `[a, b, c, d]`: x′ = a·x + c·y and y′ = b·x + d·y, before the position is added.
    pub matrix: [f64; 4],
    /// The order among its siblings. Below 0 it lies under its parent.
    pub z: i32,
    /// Stacks the layer as if it were a child of this one. It still inherits from its parent.
    pub relative_to: Option<H::Layer>,
    /// With none the layer is offscreen: it keeps its state but is not drawn.
    pub parent: Option<H::Layer>,
    /// Replaces position and matrix by whatever makes the buffer fill this part of the parent.
    pub destination_frame: Option<RectF<LayerSpace>>,
    /// The size of the buffer or fill, which neither scales nor clips the children. With none, a
    /// buffer has its own size, and a fill that of its crop or else its parent.
    pub content_size: Option<SizeF<LayerSpace>>,
    /// From 0 to 1. Multiplies that of each descendant.
    pub alpha: f32,
    /// From 0 to 1. Fades the buffer or fill, but no descendant.
    pub content_alpha: f32,
    /// Fills the layer while it has no buffer. With neither, the layer is a container.
    pub color: Option<Rgb>,
    /// Acts in linear light on the layer and its descendants.
    pub color_transform: ColorMatrix,
    /// An sRGB fill under the layer and all its children.
    pub background_color: Option<Rgba>,
    /// Clips the layer and its descendants.
    pub crop: Option<RectF<LayerSpace>>,
    /// The part of the buffer that is stretched over the layer.
    pub buffer_crop: Option<RectF<BufferSpace>>,
    /// What is done to the buffer to show it. Children are not turned.
    pub buffer_transform: Orientation,
    /// Rounds the corners of the layer, and of descendants that reach them.
    pub corner_radius: f64,
    /// The size of the layer's shadow.
    pub shadow_radius: f64,
    /// How much what lies behind the layer is blurred.
    pub blur_radius: u32,
    /// Limits the blur to this part of the layer.
    pub blur_region: Option<Region<LayerSpace>>,
    /// A promise that these pixels are clear. They may be skipped even if they are not.
    pub transparent_region: Region<LayerSpace>,
    /// A promise that these pixels are opaque. They may be drawn so even if they are not.
    pub opaque_region: Region<LayerSpace>,
    /// Where, within its bounds, the layer takes pointer and touch input.
    pub input_region: Region<LayerSpace>,
    /// The values of the flags in `flags_mask`.
    pub flags: LayerFlags,
    /// Which flags are set.
    pub flags_mask: LayerFlags,
    /// The stack of a root. Other layers are on their root's.
    pub layer_stack: LayerStack,
    /// The layer's pixels.
    pub buffer: Option<BufferData<H>>,
    /// Where the buffer differs from the one before. A buffer set without damage is all new.
    pub damage: Region<BufferSpace>,
    /// What the colour values mean.
    pub dataspace: Dataspace,
    /// The rate that the layer asks of its display.
    pub frame_rate: Option<FrameRate>,
    /// Shown live, as if it were this layer's child.
    pub mirror: Option<Mirror<H>>,
    /// Notes about the layer; `name` is what listings call it. They do not cross the socket.
    pub(crate) metadata: BTreeMap<String, String>,
}

impl<H: Handles> Default for LayerState<H> {
    fn default() -> Self {
        Self {
            what: What::empty(),
            position: PointF::zero(),
            matrix: [1.0, 0.0, 0.0, 1.0],
            z: 0,
            relative_to: None,
            parent: None,
            destination_frame: None,
            content_size: None,
            alpha: 1.0,
            content_alpha: 1.0,
            color: None,
            color_transform: ColorMatrix::IDENTITY,
            background_color: None,
            crop: None,
            buffer_crop: None,
            buffer_transform: Orientation::Normal,
            corner_radius: 0.0,
            shadow_radius: 0.0,
            blur_radius: 0,
            blur_region: None,
            transparent_region: Region::new(),
            opaque_region: Region::new(),
            input_region: Region::new(),
            flags: LayerFlags::empty(),
            flags_mask: LayerFlags::empty(),
            layer_stack: LayerStack::default(),
            buffer: None,
            damage: Region::new(),
            dataspace: Dataspace::Srgb,
            frame_rate: None,
            mirror: None,
            metadata: BTreeMap::new(),
        }
    }
}

impl<H: Handles> LayerState<H> {
    /// Takes over every field that `later` marks. A buffer that this replaces is dropped at once.
    ///
    /// Three fields are combined instead: flags by their masks, metadata by key, and damage by
    /// union, so that the damage of a buffer that is never shown is not lost.
    pub fn merge(&mut self, mut later: Self) {
        if later.what.intersects(What::BUFFER | What::DAMAGE) {
            let mut damage = self.take_damage();
            damage.add_roughly(&later.take_damage(), MAX_DAMAGE_RECTS);
            self.damage = damage;
            self.what |= What::DAMAGE;
        }
        if later.what.contains(What::FLAGS) {
            self.merge_flags(later.flags, later.flags_mask);
        }
        if later.what.contains(What::METADATA) {
            for (key, value) in later.metadata {
                if !value.is_empty() || self.metadata.contains_key(&key) {
                    self.metadata.insert(key, value);
                }
            }
        }

        macro_rules! replace {
            ($($bit:ident => $($field:ident)&+,)*) => {$(
                if later.what.contains(What::$bit) {
                    $(self.$field = later.$field;)+
                }
            )*};
        }
        replace! {
            POSITION => position,
            MATRIX => matrix,
            Z => z & relative_to,
            PARENT => parent,
            DESTINATION_FRAME => destination_frame,
            CONTENT_SIZE => content_size,
            ALPHA => alpha,
            CONTENT_ALPHA => content_alpha,
            COLOR => color,
            COLOR_TRANSFORM => color_transform,
            BACKGROUND_COLOR => background_color,
            CROP => crop,
            BUFFER_CROP => buffer_crop,
            BUFFER_TRANSFORM => buffer_transform,
            CORNER_RADIUS => corner_radius,
            SHADOW_RADIUS => shadow_radius,
            BLUR_RADIUS => blur_radius,
            BLUR_REGION => blur_region,
            TRANSPARENT_REGION => transparent_region,
            OPAQUE_REGION => opaque_region,
            INPUT_REGION => input_region,
            LAYER_STACK => layer_stack,
            BUFFER => buffer,
            DATASPACE => dataspace,
            FRAME_RATE => frame_rate,
            MIRROR => mirror,
        }
        self.what |= later.what;
    }

    pub(super) fn merge_flags(&mut self, flags: LayerFlags, mask: LayerFlags) {
        self.flags = (self.flags - mask) | (flags & mask);
        self.flags_mask |= mask;
    }

    /// Removes the damage, and gives the part of the buffer that this state changed.
    pub(crate) fn take_damage(&mut self) -> Region<BufferSpace> {
        let stated = std::mem::take(&mut self.damage);
        if self.what.contains(What::DAMAGE) {
            stated
        } else if self.what.contains(What::BUFFER) {
            Region::everything()
        } else {
            Region::new()
        }
    }
}
