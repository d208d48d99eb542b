//! A transaction as requests.

use std::cell::Cell;
use std::os::fd::AsFd;

use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_compositor;
use wayland_client::protocol::wl_region::WlRegion;

use super::object::{Owned, create};
use super::protocol::wayflinger_layer_v1::WayflingerLayerV1;
use super::protocol::wayflinger_surface_control_v1::Ratio;
use super::protocol::wayflinger_transaction_v1::{self as wire, WayflingerTransactionV1};
use super::{Buffer, Client, Display, Error, Session, SurfaceControl, Transaction};
use crate::geometry::{LayerSpace, Orientation, Rect, RectF, Region};
use crate::transaction::{
    ColorMatrix, Compatibility, Dataspace, DisplayFlags, DisplayState, DisplayWhat, EarlyWakeup,
    LayerState, Mirror, Projection, What,
};

/// libwayland gives up if its buffer of 4096 bytes overflows while the socket is full.
const REQUESTS_PER_FLUSH: u32 = 32;

pub struct Encoder<'a> {
    session: &'a Session,
    out: &'a WayflingerTransactionV1,
    requests: Cell<u32>,
}

impl<'a> Encoder<'a> {
    pub fn new(session: &'a Session, out: &'a WayflingerTransactionV1) -> Self {
        Self { session, out, requests: Cell::new(0) }
    }

    /// Makes room for one more request.
    pub fn next(&self) -> Result<&'a WayflingerTransactionV1, Error> {
        self.requests.set((self.requests.get() + 1) % REQUESTS_PER_FLUSH);
        if self.requests.get() == 0 {
            self.session.flush()?;
        }
        Ok(self.out)
    }

    pub fn transaction(&self, transaction: &Transaction) -> Result<(), Error> {
        for (layer, state) in &transaction.layers {
            reject(state.not_finite().iter_names().map(|(name, _)| name))?;
            let layer = self.session.own(&layer.handle.object.proxy)?;
            // By rising bit, which puts the buffer before its damage.
            state.what.iter().try_for_each(|field| self.layer_field(layer, state, field))?;
        }
        for (display, state) in &transaction.displays {
            reject(state.not_finite().iter_names().map(|(name, _)| name))?;
            self.display(display, state)?;
        }
        if let Some(token) = transaction.apply_token {
            let (high, low) = halves(token.0);
            self.next()?.set_apply_token(high, low);
        }
        if let Some(time) = transaction.desired_present_time {
            let (high, low) = halves(time.since_zero().as_secs());
            self.next()?.set_desired_present_time(high, low, time.since_zero().subsec_nanos());
        }
        for wakeup in transaction.early_wakeup {
            self.next()?.set_early_wakeup((wakeup == EarlyWakeup::START).into());
        }
        Ok(())
    }

    fn layer_field(
        &self,
        layer: &WayflingerLayerV1,
        state: &LayerState<Client>,
        field: What,
    ) -> Result<(), Error> {
        let out = self.next()?;
        match field {
            What::PARENT => out.reparent(layer, self.layer(state.parent.as_ref())?),
            What::Z => out.set_z(layer, state.z, self.layer(state.relative_to.as_ref())?),
            What::LAYER_STACK => out.set_layer_stack(layer, state.layer_stack.0),
            What::MIRROR => match &state.mirror {
                Some(Mirror::Stack(stack)) => out.set_stack_mirror(layer, stack.0),
                Some(Mirror::Layer(source)) => out.set_mirror(layer, self.layer(Some(source))?),
                None => out.set_mirror(layer, None),
            },

            What::POSITION => out.set_position(layer, state.position.x, state.position.y),
            What::MATRIX => {
                let [a, b, c, d] = state.matrix.map(millionths);
                out.set_matrix(layer, a, b, c, d);
            }
            What::DESTINATION_FRAME => {
                let [x, y, width, height] = parts(state.destination_frame);
                out.set_destination_frame(layer, x, y, width, height);
            }
            What::CONTENT_SIZE => {
                let size = state.content_size.unwrap_or_default();
                out.set_content_size(layer, size.width, size.height);
            }
            What::CROP => {
                let [x, y, width, height] = parts(state.crop);
                out.set_crop(layer, x, y, width, height);
            }

            What::BUFFER => self.buffer(layer, state)?,
            What::DAMAGE if state.damage.is_empty() => out.add_damage(layer, 0, 0, 0, 0),
            What::DAMAGE => {
                for area in state.damage.rects() {
                    self.next()?.add_damage(
                        layer,
                        area.min.x,
                        area.min.y,
                        area.width(),
                        area.height(),
                    );
                }
            }
            What::BUFFER_CROP => {
                let [x, y, width, height] = parts(state.buffer_crop);
                out.set_buffer_crop(layer, x, y, width, height);
            }
            What::BUFFER_TRANSFORM => {
                out.set_buffer_transform(layer, state.buffer_transform.into())
            }
            What::FRAME_RATE => {
                let millihertz = state.frame_rate.map_or(0.0, |rate| (rate.hz * 1000.0).round());
                let compatibility = state.frame_rate.map(|rate| rate.compatibility);
                out.set_frame_rate(
                    layer,
                    millihertz as u32,
                    compatibility.unwrap_or_default().into(),
                );
            }

            What::FLAGS => {
                let [flags, mask] = [state.flags, state.flags_mask]
                    .map(|it| wire::Flag::from_bits_truncate(it.bits()));
                out.set_flags(layer, flags, mask);
            }
            What::ALPHA => out.set_alpha(layer, millionths(state.alpha)),
            What::CONTENT_ALPHA => out.set_content_alpha(layer, millionths(state.content_alpha)),
            What::COLOR => {
                let [red, green, blue] = state.color.map_or([-1; 3], |color| color.map(millionths));
                out.set_color(layer, red, green, blue);
            }
            What::BACKGROUND_COLOR => {
                let [red, green, blue, alpha] =
                    state.background_color.unwrap_or_default().map(millionths);
                out.set_background_color(layer, red, green, blue, alpha);
            }
            What::COLOR_TRANSFORM => out.set_color_transform(layer, bytes(&state.color_transform)),
            What::DATASPACE => out.set_dataspace(layer, state.dataspace.into()),
            What::CORNER_RADIUS => out.set_corner_radius(layer, state.corner_radius),
            What::SHADOW_RADIUS => out.set_shadow_radius(layer, state.shadow_radius),
            What::BLUR_RADIUS => out.set_blur_radius(layer, state.blur_radius),

            What::BLUR_REGION => match &state.blur_region {
                Some(region) => out.set_blur_region(layer, Some(&self.region(region)?.proxy)),
                None => out.set_blur_region(layer, None),
            },
            What::TRANSPARENT_REGION => {
                out.set_transparent_region(
                    layer,
                    Some(&self.region(&state.transparent_region)?.proxy),
                );
            }
            What::OPAQUE_REGION => {
                out.set_opaque_region(layer, Some(&self.region(&state.opaque_region)?.proxy))
            }
            What::INPUT_REGION => {
                out.set_input_region(layer, Some(&self.region(&state.input_region)?.proxy))
            }
            _ => debug_assert_eq!(field, What::METADATA),
        }
        Ok(())
    }

    fn buffer(&self, layer: &WayflingerLayerV1, state: &LayerState<Client>) -> Result<(), Error> {
        self.out.set_buffer(layer, self.wl_buffer(state.buffer.as_ref().map(|data| &data.buffer))?);
        let Some(data) = &state.buffer else { return Ok(()) };
        if let Some(fence) = &data.fence {
            self.next()?.set_buffer_fence(layer, fence.as_fd());
        }
        if let Some((high, low)) = data.frame_number.map(halves) {
            self.next()?.set_buffer_number(layer, high, low);
        }
        if let Some((high, low)) = data.barrier.map(halves) {
            self.next()?.set_buffer_barrier(layer, high, low);
        }
        Ok(())
    }

    fn display(&self, display: &Display, state: &DisplayState<Client>) -> Result<(), Error> {
        let display = self.session.own(&display.handle.object.proxy)?;
        if state.what.contains(DisplayWhat::SURFACE) {
            self.next()?.set_display_buffer(display, self.wl_buffer(state.surface.as_ref())?);
        }
        if state.what.contains(DisplayWhat::LAYER_STACK) {
            self.next()?.set_display_layer_stack(display, state.layer_stack.0);
        }
        if state.what.contains(DisplayWhat::FLAGS) {
            self.next()?
                .set_display_power(display, (!state.flags.contains(DisplayFlags::OFF)).into());
        }
        if state.what.contains(DisplayWhat::PROJECTION) {
            let unset = Projection {
                orientation: Orientation::Normal,
                source: RectF::zero(),
                destination: Rect::zero(),
            };
            let Projection { orientation, source, destination } = state.projection.unwrap_or(unset);
            let [source_x, source_y, source_width, source_height] = parts(Some(source));
            let [x, y, width, height] = parts(Some(destination.to_f64())).map(|part| part as i32);
            self.next()?.set_display_projection(
                display,
                orientation.into(),
                source_x,
                source_y,
                source_width,
                source_height,
                x,
                y,
                width,
                height,
            );
        }
        if state.what.contains(DisplayWhat::COLOR_MATRIX) {
            self.next()?.set_display_color_matrix(display, bytes(&state.color_matrix));
        }
        Ok(())
    }

    fn layer<'b>(
        &self,
        layer: Option<&'b SurfaceControl>,
    ) -> Result<Option<&'b WayflingerLayerV1>, Error> {
        layer.map(|layer| self.session.own(&layer.handle.object.proxy)).transpose()
    }

    fn wl_buffer<'b>(&self, buffer: Option<&'b Buffer>) -> Result<Option<&'b WlBuffer>, Error> {
        buffer.map(|buffer| self.session.own(&buffer.0.proxy)).transpose()
    }

    fn region(&self, region: &Region<LayerSpace>) -> Result<Owned<WlRegion>, Error> {
        let request = wl_compositor::Request::CreateRegion {};
        let copy =
            Owned::new(create(&self.session.0.compositor, request, drop)?, WlRegion::destroy);
        for area in region.rects() {
            self.next()?;
            copy.proxy.add(area.min.x, area.min.y, area.width(), area.height());
        }
        Ok(copy)
    }
}

fn reject(mut broken_fields: impl Iterator<Item = &'static str>) -> Result<(), Error> {
    broken_fields.next().map_or(Ok(()), |name| Err(Error::NotFinite(name.to_lowercase())))
}

fn millionths(ratio: impl Into<f64>) -> i32 {
    (ratio.into() * f64::from(Ratio::One as u32)).round() as i32
}

fn halves(number: u64) -> (u32, u32) {
    ((number >> 32) as u32, number as u32)
}

/// `[x, y, width, height]`; empty for none.
fn parts<S>(area: Option<RectF<S>>) -> [f64; 4] {
    area.map_or([0.0; 4], |area| [area.min.x, area.min.y, area.width(), area.height()])
}

fn bytes(matrix: &ColorMatrix) -> Vec<u8> {
    matrix.0.as_flattened().iter().flat_map(|entry| entry.to_ne_bytes()).collect()
}

/// Converts enums to those of the protocol, whose variants have the same names.
macro_rules! same_variants {
    ($($Enum:ident: $($Variant:ident)*;)*) => {$(
        impl From<$Enum> for wire::$Enum {
            fn from(value: $Enum) -> Self {
                match value {
                    $($Enum::$Variant => Self::$Variant,)*
                }
            }
        }
    )*};
}
same_variants! {
    Orientation: Normal Rotated90 Rotated180 Rotated270 Flipped Flipped90 Flipped180 Flipped270;
    Dataspace: Srgb Linear DisplayP3 Bt2020;
    Compatibility: Default ExactOrMultiple Exact;
}
