//! Building a transaction. [`LayerState`] and [`DisplayState`] say what each field means.

use std::borrow::Borrow;

use super::layer_state::MAX_DAMAGE_RECTS;
use super::{
    ApplyToken, BufferData, ColorMatrix, Dataspace, DisplayFlags, DisplayState, DisplayWhat,
    EarlyWakeup, FrameRate, Handles, LayerFlags, LayerStack, LayerState, Mirror, Projection, Rgb,
    Rgba, Timestamp, Transaction, What,
};
use crate::geometry::{BufferSpace, LayerSpace, Orientation, PointF, RectF, Region, SizeF};

/// Defines setters that store their argument in one field and mark it.
macro_rules! setters {
    ($edit:ident($handle:ident: $Handle:ty) in $State:ident, $Mask:ident {
        $($name:ident($field:ident: $Value:ty) marks $bit:ident;)*
    }) => {$(
        #[doc = concat!("Sets [`", stringify!($State), "::", stringify!($field), "`].")]
        pub fn $name(&mut self, $handle: impl Borrow<$Handle>, $field: $Value) -> &mut Self {
            self.$edit($handle, $Mask::$bit, |state| state.$field = $field)
        }
    )*};
}

impl<H: Handles> Transaction<H> {
    setters!(edit_layer(layer: H::Layer) in LayerState, What {
        set_matrix(matrix: [f64; 4]) marks MATRIX;
        set_content_size(content_size: Option<SizeF<LayerSpace>>) marks CONTENT_SIZE;
        set_destination_frame(destination_frame: Option<RectF<LayerSpace>>) marks DESTINATION_FRAME;
        set_crop(crop: Option<RectF<LayerSpace>>) marks CROP;
        set_buffer_crop(buffer_crop: Option<RectF<BufferSpace>>) marks BUFFER_CROP;
        set_buffer_transform(buffer_transform: Orientation) marks BUFFER_TRANSFORM;
        set_color(color: Option<Rgb>) marks COLOR;
        set_color_transform(color_transform: ColorMatrix) marks COLOR_TRANSFORM;
        set_background_color(background_color: Option<Rgba>) marks BACKGROUND_COLOR;
        set_corner_radius(corner_radius: f64) marks CORNER_RADIUS;
        set_shadow_radius(shadow_radius: f64) marks SHADOW_RADIUS;
        set_blur_radius(blur_radius: u32) marks BLUR_RADIUS;
        set_blur_region(blur_region: Option<Region<LayerSpace>>) marks BLUR_REGION;
        set_transparent_region(transparent_region: Region<LayerSpace>) marks TRANSPARENT_REGION;
        set_opaque_region(opaque_region: Region<LayerSpace>) marks OPAQUE_REGION;
        set_input_region(input_region: Region<LayerSpace>) marks INPUT_REGION;
        set_layer_stack(layer_stack: LayerStack) marks LAYER_STACK;
        set_dataspace(dataspace: Dataspace) marks DATASPACE;
        set_frame_rate(frame_rate: Option<FrameRate>) marks FRAME_RATE;
        set_mirror(mirror: Option<Mirror<H>>) marks MIRROR;
    });

    setters!(edit_display(display: H::Display) in DisplayState, DisplayWhat {
        set_display_surface(surface: Option<H::Buffer>) marks SURFACE;
        set_display_layer_stack(layer_stack: LayerStack) marks LAYER_STACK;
        set_display_projection(projection: Option<Projection>) marks PROJECTION;
        set_display_color_matrix(color_matrix: ColorMatrix) marks COLOR_MATRIX;
    });

    /// Clears or sets [`DisplayFlags::OFF`].
    pub fn set_display_power(
        &mut self,
        display: impl Borrow<H::Display>,
        is_on: bool,
    ) -> &mut Self {
        self.edit_display(display, DisplayWhat::FLAGS, |it| it.flags.set(DisplayFlags::OFF, !is_on))
    }

    /// Sets [`LayerState::position`].
    pub fn set_position(&mut self, layer: impl Borrow<H::Layer>, x: f64, y: f64) -> &mut Self {
        self.edit_layer(layer, What::POSITION, |state| state.position = PointF::new(x, y))
    }

    /// Stacks the layer at `z` among its siblings, and ends any relative z.
    pub fn set_layer(&mut self, layer: impl Borrow<H::Layer>, z: i32) -> &mut Self {
        self.edit_layer(layer, What::Z, |state| (state.z, state.relative_to) = (z, None))
    }

    /// Stacks the layer at `z` among the children of `anchor`.
    pub fn set_relative_layer(
        &mut self,
        layer: impl Borrow<H::Layer>,
        anchor: impl Borrow<H::Layer>,
        z: i32,
    ) -> &mut Self {
        let anchor = Some(anchor.borrow().clone());
        self.edit_layer(layer, What::Z, |state| (state.z, state.relative_to) = (z, anchor))
    }

    /// Sets [`LayerState::parent`].
    pub fn reparent(&mut self, layer: impl Borrow<H::Layer>, to: Option<&H::Layer>) -> &mut Self {
        self.edit_layer(layer, What::PARENT, |state| state.parent = to.cloned())
    }

    /// Sets [`LayerState::alpha`], clamped to 0..=1.
    pub fn set_alpha(&mut self, layer: impl Borrow<H::Layer>, alpha: f32) -> &mut Self {
        self.edit_layer(layer, What::ALPHA, |state| state.alpha = clamp_alpha(alpha))
    }

    /// Sets [`LayerState::content_alpha`], clamped to 0..=1.
    pub fn set_content_alpha(&mut self, layer: impl Borrow<H::Layer>, alpha: f32) -> &mut Self {
        self.edit_layer(layer, What::CONTENT_ALPHA, |state| {
            state.content_alpha = clamp_alpha(alpha)
        })
    }

    /// Sets every field to what it is on a new layer, which is offscreen.
    pub fn reset(&mut self, layer: impl Borrow<H::Layer>) -> &mut Self {
        self.edit_layer(layer, What::all() - What::METADATA, |state| {
            *state = LayerState { flags_mask: LayerFlags::all(), ..LayerState::default() };
        })
    }

    /// Sets the flags in `mask` to their values in `flags`, and leaves the others.
    pub fn set_flags(
        &mut self,
        layer: impl Borrow<H::Layer>,
        flags: LayerFlags,
        mask: LayerFlags,
    ) -> &mut Self {
        self.edit_layer(layer, What::FLAGS, |state| state.merge_flags(flags, mask))
    }

    /// Clears [`LayerFlags::HIDDEN`].
    pub fn show(&mut self, layer: impl Borrow<H::Layer>) -> &mut Self {
        self.set_flags(layer, LayerFlags::empty(), LayerFlags::HIDDEN)
    }

    /// Sets [`LayerFlags::HIDDEN`].
    pub fn hide(&mut self, layer: impl Borrow<H::Layer>) -> &mut Self {
        self.set_flags(layer, LayerFlags::HIDDEN, LayerFlags::HIDDEN)
    }

    /// Shows `buffer` on the layer.
    pub fn set_buffer(&mut self, layer: impl Borrow<H::Layer>, buffer: H::Buffer) -> &mut Self {
        self.set_buffer_data(layer, Some(BufferData::new(buffer)))
    }

    /// Sets [`LayerState::buffer`]: a buffer with its fence or barrier, or none.
    pub fn set_buffer_data(
        &mut self,
        layer: impl Borrow<H::Layer>,
        buffer: Option<BufferData<H>>,
    ) -> &mut Self {
        self.edit_layer(layer, What::BUFFER, |state| {
            if state.what.contains(What::BUFFER) {
                // Any damage so far described the buffer that is being dropped.
                state.damage = Region::everything();
                state.what |= What::DAMAGE;
            }
            state.buffer = buffer;
        })
    }

    /// Adds to [`LayerState::damage`].
    pub fn add_damage(
        &mut self,
        layer: impl Borrow<H::Layer>,
        damage: &Region<BufferSpace>,
    ) -> &mut Self {
        self.edit_layer(layer, What::DAMAGE, |state| {
            state.damage.add_roughly(damage, MAX_DAMAGE_RECTS);
        })
    }

    /// Sets one key of [`LayerState::metadata`].
    #[cfg(any(test, feature = "compositor"))]
    pub(crate) fn set_metadata(
        &mut self,
        layer: impl Borrow<H::Layer>,
        key: &str,
        value: &str,
    ) -> &mut Self {
        self.edit_layer(layer, What::METADATA, |state| {
            state.metadata.insert(key.to_owned(), value.to_owned());
        })
    }

    /// Chooses the queue. Without a token the transaction joins its sender's default queue.
    pub fn set_apply_token(&mut self, token: ApplyToken) -> &mut Self {
        self.apply_token = Some(token);
        self
    }

    /// Holds the transaction back until the first frame that is presented at or after `time`.
    pub fn set_desired_present_time(&mut self, time: Timestamp) -> &mut Self {
        self.desired_present_time = Some(time);
        self
    }

    /// Makes the compositor start its frames early, as before a costly animation.
    pub fn set_early_wakeup_start(&mut self) -> &mut Self {
        self.early_wakeup |= EarlyWakeup::START;
        self
    }

    /// Ends what [`Self::set_early_wakeup_start`] began. Both in one transaction cancel out.
    pub fn set_early_wakeup_end(&mut self) -> &mut Self {
        self.early_wakeup |= EarlyWakeup::END;
        self
    }

    fn edit_layer(
        &mut self,
        layer: impl Borrow<H::Layer>,
        what: What,
        edit: impl FnOnce(&mut LayerState<H>),
    ) -> &mut Self {
        if self.layers.capacity() == 0 {
            // Most transactions hold one state, and a state is large.
            self.layers.reserve_exact(1);
        }
        let state = self.layers.entry(layer.borrow().clone()).or_default();
        edit(state);
        state.what |= what;
        self
    }

    fn edit_display(
        &mut self,
        display: impl Borrow<H::Display>,
        what: DisplayWhat,
        edit: impl FnOnce(&mut DisplayState<H>),
    ) -> &mut Self {
        let state = self.displays.entry(display.borrow().clone()).or_default();
        edit(state);
        state.what |= what;
        self
    }
}

/// Leaves an infinity, for `apply` to refuse.
fn clamp_alpha(alpha: f32) -> f32 {
    if alpha.is_finite() { alpha.clamp(0.0, 1.0) } else { alpha }
}
