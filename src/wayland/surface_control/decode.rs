//! `wayflinger_transaction_v1`: the requests that set a field of a layer or a display.

use std::os::fd::OwnedFd;

use rustix::fs::{FileType, fstat};
use wayland_server::protocol::wl_buffer::WlBuffer;
use wayland_server::protocol::wl_region::WlRegion;
use wayland_server::{Resource, WEnum};

use super::draft::Draft;
use super::protocol::wayflinger_display_v1::WayflingerDisplayV1;
use super::protocol::wayflinger_layer_v1::WayflingerLayerV1;
use super::protocol::wayflinger_surface_control_v1::Ratio;
use super::protocol::wayflinger_transaction_v1::{
    self as wire, Error, Request, WayflingerTransactionV1,
};
use crate::buffer::Buffer;
use crate::geometry::{LayerSpace, Orientation, RectF, Region, SizeF, rect, rect_f};
use crate::layers::{DisplayId, LayerId, Server, Transaction};
use crate::transaction::{
    BufferData, ColorMatrix, Compatibility, Dataspace, Fence, FrameRate, LayerFlags, LayerStack,
    Mirror, Projection,
};
use crate::wayland::State;
use crate::wayland::dispatch::{Blame, Outcome};
use crate::wayland::quota::Quota;
use crate::wayland::region::{Purpose, RECTS_PER_LAYER};
use crate::wayland::wire::whole;

pub struct Decoder<'a> {
    pub state: &'a mut State,
    pub draft: &'a mut Draft,
    pub object: &'a WayflingerTransactionV1,
}

impl Decoder<'_> {
    pub fn decode(&mut self, request: Request) -> Outcome {
        match request {
            Request::Reparent { layer, parent } => {
                let parent = self.other(parent)?;
                self.edit(&layer, |it, layer| it.reparent(layer, parent.as_ref()))
            }
            Request::SetZ { layer, z, anchor } => match self.other(anchor)? {
                Some(anchor) => {
                    self.edit(&layer, |it, layer| it.set_relative_layer(layer, anchor, z))
                }
                None => self.edit(&layer, |it, layer| it.set_layer(layer, z)),
            },
            Request::SetLayerStack { layer, stack } => {
                self.set(&layer, Transaction::set_layer_stack, LayerStack(stack))
            }
            Request::SetMirror { layer, source } => {
                let mirror = self.other(source)?.map(Mirror::Layer);
                self.set(&layer, Transaction::set_mirror, mirror)
            }
            Request::SetStackMirror { layer, stack } => {
                self.set(&layer, Transaction::set_mirror, Some(Mirror::Stack(LayerStack(stack))))
            }

            Request::SetPosition { layer, x, y } => {
                self.edit(&layer, |it, layer| it.set_position(layer, x, y))
            }
            Request::SetMatrix { layer, a, b, c, d } => {
                self.set(&layer, Transaction::set_matrix, [a, b, c, d].map(ratio))
            }
            Request::SetDestinationFrame { layer, x, y, width, height } => {
                self.set(&layer, Transaction::set_destination_frame, area(x, y, width, height))
            }
            Request::SetContentSize { layer, width, height } => {
                let size = Some(SizeF::new(width, height)).filter(|size| !size.is_empty());
                self.set(&layer, Transaction::set_content_size, size)
            }
            Request::SetCrop { layer, x, y, width, height } => {
                self.set(&layer, Transaction::set_crop, area(x, y, width, height))
            }

            Request::SetBuffer { layer, buffer } => {
                let mut data = self.lease(buffer.as_ref())?.map(BufferData::<Server>::new);
                if let Some(data) = &mut data {
                    data.fence = data.buffer.implicit_fence();
                    self.draft.charge(Quota::Descriptors, data.fence.iter().len(), self.object)?;
                }
                self.set(&layer, Transaction::set_buffer_data, data)
            }
            Request::SetBufferFence { layer, fence } => {
                let fence = self.fence(fence)?;
                self.buffer_data(&layer).map(|data| data.fence = Some(fence))
            }
            Request::SetBufferNumber { layer, number_hi, number_lo } => self
                .buffer_data(&layer)
                .map(|data| data.frame_number = Some(whole(number_hi, number_lo))),
            Request::SetBufferBarrier { layer, number_hi, number_lo } => self
                .buffer_data(&layer)
                .map(|data| data.barrier = Some(whole(number_hi, number_lo))),
            Request::AddDamage { layer, x, y, width, height } => {
                self.set(&layer, Transaction::add_damage, &rect(x, y, width, height).into())
            }
            Request::SetBufferCrop { layer, x, y, width, height } => {
                self.set(&layer, Transaction::set_buffer_crop, area(x, y, width, height))
            }
            Request::SetBufferTransform { layer, orientation } => {
                self.set(&layer, Transaction::set_buffer_transform, self.orientation(orientation)?)
            }
            Request::SetFrameRate { layer, millihertz, compatibility } => {
                let compatibility = match self.known(compatibility)? {
                    wire::Compatibility::Default => Compatibility::Default,
                    wire::Compatibility::ExactOrMultiple => Compatibility::ExactOrMultiple,
                    wire::Compatibility::Exact => Compatibility::Exact,
                };
                let rate = FrameRate { hz: millihertz as f32 / 1000.0, compatibility };
                self.set(&layer, Transaction::set_frame_rate, (millihertz > 0).then_some(rate))
            }

            Request::SetFlags { layer, flags, mask } => {
                let [flags, mask] = [self.known(flags)?, self.known(mask)?]
                    .map(|it| LayerFlags::from_bits_truncate(it.bits()));
                self.edit(&layer, |it, layer| it.set_flags(layer, flags, mask))
            }
            Request::SetAlpha { layer, alpha } => {
                self.set(&layer, Transaction::set_alpha, channel(alpha))
            }
            Request::SetContentAlpha { layer, alpha } => {
                self.set(&layer, Transaction::set_content_alpha, channel(alpha))
            }
            Request::SetColor { layer, red, green, blue } => {
                let color =
                    (red.min(green).min(blue) >= 0).then(|| [red, green, blue].map(channel));
                self.set(&layer, Transaction::set_color, color)
            }
            Request::SetBackgroundColor { layer, red, green, blue, alpha } => {
                let color = (alpha > 0).then(|| [red, green, blue, alpha].map(channel));
                self.set(&layer, Transaction::set_background_color, color)
            }
            Request::SetColorTransform { layer, matrix } => {
                self.set(&layer, Transaction::set_color_transform, self.color_matrix(&matrix)?)
            }
            Request::SetDataspace { layer, dataspace } => {
                let dataspace = match self.known(dataspace)? {
                    wire::Dataspace::Srgb => Dataspace::Srgb,
                    wire::Dataspace::Linear => Dataspace::Linear,
                    wire::Dataspace::DisplayP3 => Dataspace::DisplayP3,
                    wire::Dataspace::Bt2020 => Dataspace::Bt2020,
                };
                self.set(&layer, Transaction::set_dataspace, dataspace)
            }
            Request::SetCornerRadius { layer, radius } => {
                self.set(&layer, Transaction::set_corner_radius, radius)
            }
            Request::SetShadowRadius { layer, radius } => {
                self.set(&layer, Transaction::set_shadow_radius, radius)
            }
            Request::SetBlurRadius { layer, radius } => {
                self.set(&layer, Transaction::set_blur_radius, radius)
            }

            Request::SetBlurRegion { layer, region } => {
                let region = self.region(region, &layer, Purpose::Blur)?;
                self.set(&layer, Transaction::set_blur_region, region)
            }
            Request::SetTransparentRegion { layer, region } => {
                let region = self.region(region, &layer, Purpose::Transparent)?.unwrap_or_default();
                self.set(&layer, Transaction::set_transparent_region, region)
            }
            Request::SetOpaqueRegion { layer, region } => {
                let region = self.region(region, &layer, Purpose::Opaque)?.unwrap_or_default();
                self.set(&layer, Transaction::set_opaque_region, region)
            }
            Request::SetInputRegion { layer, region } => {
                let region = self.region(region, &layer, Purpose::Input)?.unwrap_or_default();
                self.set(&layer, Transaction::set_input_region, region)
            }
            other => self.decode_for_display(other),
        }
    }

    fn decode_for_display(&mut self, request: Request) -> Outcome {
        match request {
            Request::SetDisplayLayerStack { display, stack } => self
                .edit_display(&display, |it, id| it.set_display_layer_stack(id, LayerStack(stack))),
            Request::SetDisplayProjection {
                display,
                orientation,
                source_x,
                source_y,
                source_width,
                source_height,
                x,
                y,
                width,
                height,
            } => {
                let orientation = self.orientation(orientation)?;
                let areas = area(source_x, source_y, source_width, source_height)
                    .zip(rect(x, y, width, height).to_non_empty());
                let asked = areas.map(|(source, destination)| Projection {
                    orientation,
                    source,
                    destination,
                });
                let id = self.state.surface_control.displays.get(&display.id()).map(|it| it.id);
                let home =
                    id.and_then(|id| self.state.shell.screens().get(id)).map(|it| it.projection());
                self.edit_display(&display, |it, id| it.set_display_projection(id, asked.or(home)))
            }
            Request::SetDisplayColorMatrix { display, matrix } => {
                let matrix = self.color_matrix(&matrix)?;
                self.edit_display(&display, |it, id| it.set_display_color_matrix(id, matrix))
            }
            Request::SetDisplayPower { display, on } => {
                self.edit_display(&display, |it, id| it.set_display_power(id, on != 0))
            }
            Request::SetDisplayBuffer { display, buffer } => {
                let surface = self.lease(buffer.as_ref())?;
                if let Some(known) = self.state.surface_control.displays.get(&display.id()) {
                    self.object.require(
                        known.is_virtual,
                        Error::NotVirtual,
                        "a real display takes no buffer",
                    )?;
                    if let Some((surface, buffer)) = surface.as_ref().zip(buffer) {
                        known.consumer.remember(surface.id(), buffer);
                    }
                }
                self.edit_display(&display, |it, id| it.set_display_surface(id, surface))
            }
            _ => Ok(()),
        }
    }

    fn set<T>(
        &mut self,
        layer: &WayflingerLayerV1,
        setter: fn(&mut Transaction, LayerId, T) -> &mut Transaction,
        value: T,
    ) -> Outcome {
        self.edit(layer, |changes, layer| setter(changes, layer, value))
    }

    fn edit(
        &mut self,
        layer: &WayflingerLayerV1,
        edit: impl FnOnce(&mut Transaction, LayerId) -> &mut Transaction,
    ) -> Outcome {
        let layer = self.layer(layer)?;
        edit(&mut self.draft.asked, layer);
        Ok(())
    }

    fn edit_display(
        &mut self,
        display: &WayflingerDisplayV1,
        edit: impl FnOnce(&mut Transaction, DisplayId) -> &mut Transaction,
    ) -> Outcome {
        let display = self.state.surface_control.displays.get(&display.id());
        let Some(display) = display.filter(|it| !it.consumer.is_gone()) else { return Ok(()) };
        let is_new = self.draft.name_display(display.id, &display.loan);
        edit(&mut self.draft.asked, display.id);
        self.draft.charge(Quota::Changes, is_new.into(), self.object)
    }

    fn layer(&mut self, object: &WayflingerLayerV1) -> Outcome<LayerId> {
        let Some(known) = self.state.surface_control.layers.get(&object.id()) else {
            return Ok(LayerId::DEAD);
        };
        let is_new = self.draft.name_layer(&known.grant);
        self.draft.charge(Quota::Changes, is_new.into(), self.object)?;
        Ok(known.grant.layer)
    }

    fn other(&mut self, object: Option<WayflingerLayerV1>) -> Outcome<Option<LayerId>> {
        object.map(|object| self.layer(&object)).transpose()
    }

    fn lease(&mut self, buffer: Option<&WlBuffer>) -> Outcome<Option<Buffer>> {
        let attached = buffer.and_then(|buffer| self.state.buffers.get(buffer));
        attached.map(|attached| self.state.buffers.lease(attached, self.object)).transpose()
    }

    fn buffer_data(&mut self, layer: &WayflingerLayerV1) -> Outcome<&mut BufferData<Server>> {
        let layer = self.layer(layer)?;
        let data = self.draft.asked.layers.get_mut(&layer).and_then(|state| state.buffer.as_mut());
        data.ok_or_else(|| self.object.violation(Error::NoBuffer, "set_buffer must come first"))
    }

    fn fence(&mut self, file: OwnedFd) -> Outcome<Fence> {
        // A socket could be the client's own connection, which we would then keep open.
        let is_usable =
            fstat(&file).is_ok_and(|it| FileType::from_raw_mode(it.st_mode) != FileType::Socket);
        self.object.require(is_usable, Error::InvalidValue, "a socket is no fence")?;
        self.draft.charge(Quota::Descriptors, 1, self.object)?;
        Ok(file.into())
    }

    fn region(
        &mut self,
        object: Option<WlRegion>,
        layer: &WayflingerLayerV1,
        purpose: Purpose,
    ) -> Outcome<Option<Region<LayerSpace>>> {
        let layer = self.layer(layer)?;
        let region = self.state.regions.take(object, layer, purpose)?;
        let rects = region.as_ref().map_or(0, |region| region.rects().len());
        self.draft.charge(Quota::Changes, rects / RECTS_PER_LAYER, self.object)?;
        Ok(region)
    }

    fn known<T>(&self, value: WEnum<T>) -> Outcome<T> {
        value
            .into_result()
            .map_err(|error| self.object.violation(Error::InvalidValue, error.to_string()))
    }

    fn orientation(&self, value: WEnum<wire::Orientation>) -> Outcome<Orientation> {
        self.known(value).map(|known| Orientation::ALL[known as usize])
    }

    fn color_matrix(&self, bytes: &[u8]) -> Outcome<ColorMatrix> {
        let (words, rest) = bytes.as_chunks();
        let entries = <[[u8; 4]; 16]>::try_from(words).ok().map(|it| it.map(f32::from_ne_bytes));
        let valid =
            entries.filter(|entries| rest.is_empty() && entries.iter().all(|it| it.is_finite()));
        let invalid =
            || self.object.violation(Error::InvalidValue, "a color matrix is 16 finite floats");
        valid.map(ColorMatrix::from).ok_or_else(invalid)
    }
}

fn ratio(millionths: i32) -> f64 {
    f64::from(millionths) / f64::from(Ratio::One as u32)
}

fn channel(millionths: i32) -> f32 {
    ratio(millionths) as f32
}

fn area<S>(x: f64, y: f64, width: f64, height: f64) -> Option<RectF<S>> {
    rect_f(x, y, width, height).to_non_empty()
}
