//! One plane's state, in the kernel's terms.

use std::os::fd::{AsFd, AsRawFd};
use std::rc::Rc;

use smithay::backend::allocator::Buffer as _;
use smithay::backend::allocator::format::get_opaque;
use smithay::reexports::drm::control::crtc;

use super::device::Device;
use super::framebuffer::{Framebuffer, FramebufferCache};
use super::plane::Claimed;
use super::property::{Blob, Request};
use crate::buffer::Format;
use crate::composer::PlaneContent;
use crate::geometry::{BufferSpace, DisplaySpace, Point, Rect, RectF, Region, Size, ToGrid};
use crate::transaction::Fence;

/// A framebuffer on a plane.
pub struct Scanout<'a> {
    claimed: &'a Claimed,
    pub framebuffer: Rc<Framebuffer>,
    source: RectF<BufferSpace>,
    destination: Rect<DisplaySpace>,
    rotation: u32,
    alpha: f32,
    /// Everything, if it is not known.
    damage: Option<&'a Region<BufferSpace>>,
    is_a_clients: bool,
}

impl<'a> Scanout<'a> {
    /// The whole of a framebuffer of `size`, pixel for pixel.
    pub fn whole(
        claimed: &'a Claimed,
        framebuffer: Rc<Framebuffer>,
        size: Size<BufferSpace>,
        origin: Point<DisplaySpace>,
    ) -> Self {
        Self {
            claimed,
            framebuffer,
            source: size.to_f64().into(),
            destination: Rect::from_origin_and_size(origin, size.cast_unit()),
            rotation: drm_ffi::DRM_MODE_ROTATE_0,
            alpha: 1.0,
            damage: None,
            is_a_clients: false,
        }
    }

    /// A client target or a client's dmabuf. `is_lowest` says that only black lies under it.
    pub fn of(
        device: &Device,
        cache: &mut FramebufferCache,
        claimed: &'a Claimed,
        content: &'a PlaneContent,
        is_lowest: bool,
    ) -> Result<Self, &'static str> {
        let plane = &claimed.plane;
        let rotation = plane.rotation(content.orientation).ok_or("the plane cannot turn it")?;
        if content.alpha < 1.0 && plane.properties.get("alpha").is_none() {
            return Err("the plane cannot fade it");
        }
        let target = cache.target(&content.buffer);
        let is_a_clients = target.is_none();
        let framebuffer = match target {
            Some(target) => target,
            None => {
                let own = content.buffer.dmabuf().ok_or("it is not a dmabuf")?.format();
                let opaque = Format { code: get_opaque(own.code).unwrap_or(own.code), ..own };
                // Over black, a premultiplied pixel looks the same with or without its alpha.
                let choices = [
                    (content.ignore_alpha || is_lowest).then_some(opaque),
                    (!content.ignore_alpha || is_lowest).then_some(own),
                ];
                let format = (choices.into_iter().flatten())
                    .find(|format| plane.formats.contains(format))
                    .ok_or("the plane does not take its format")?;
                (cache.import(device, content.buffer.image(), format.code))
                    .ok_or("the card cannot scan out from its memory")?
            }
        };
        let PlaneContent { source, destination, alpha, ref damage, .. } = *content;
        Ok(Self {
            claimed,
            framebuffer,
            source,
            destination,
            rotation,
            alpha,
            damage: Some(damage),
            is_a_clients,
        })
    }

    /// Sets every property that matters, since the plane keeps what its last user left.
    pub fn add_to(&self, crtc: crtc::Handle, request: &mut Request) {
        let plane = &self.claimed.plane.properties;
        // Rounding the corners rather than the size keeps the far ones inside the buffer.
        let source = self.source.scale(65536.0, 65536.0).round().to_i64();
        let destination = self.destination.to_i64();
        for (name, value) in [
            ("FB_ID", u32::from(self.framebuffer.handle).into()),
            ("CRTC_ID", u32::from(crtc).into()),
            ("SRC_X", source.min.x),
            ("SRC_Y", source.min.y),
            ("SRC_W", source.width()),
            ("SRC_H", source.height()),
            ("CRTC_X", destination.min.x),
            ("CRTC_Y", destination.min.y),
            ("CRTC_W", destination.width()),
            ("CRTC_H", destination.height()),
            ("rotation", self.rotation.into()),
            ("alpha", (self.alpha * f32::from(u16::MAX)).round() as i64),
        ] {
            request.set(plane, name, value.cast_unsigned());
        }
        if let Some(zpos) = self.claimed.zpos {
            request.set(plane, "zpos", zpos);
        }
        request.choose(plane, "pixel blend mode", "Pre-multiplied");
        // YUV is read as the engines read it.
        request.choose(plane, "COLOR_ENCODING", "ITU-R BT.601 YCbCr");
        request.choose(plane, "COLOR_RANGE", "YCbCr limited range");
    }

    /// Unless it is given a fence, the kernel waits for whoever draws on the buffer. A client could
    /// begin that at any time after its buffer was found ready, and so stop the whole display.
    pub fn add_fence(&self, past: &Fence, request: &mut Request) {
        if self.is_a_clients {
            let file = past.as_fd().as_raw_fd().cast_unsigned();
            request.set(&self.claimed.plane.properties, "IN_FENCE_FD", file);
        }
    }

    /// Tells drivers that send the picture somewhere, such as over USB, which part to send.
    pub fn add_damage(&self, device: &Device, request: &mut Request) {
        let plane = &self.claimed.plane.properties;
        let Some(damage) = self.damage.filter(|_| plane.get("FB_DAMAGE_CLIPS").is_some()) else {
            return;
        };
        let shown = self.source.outer();
        let damage = damage.clipped(shown);
        // No clips would mean everything, and an empty one is refused.
        let least = [Rect::from_origin_and_size(shown.min, Size::splat(1))];
        let clips = if damage.is_empty() { &least } else { damage.rects() };
        let corners =
            clips.iter().flat_map(|clip| [clip.min.x, clip.min.y, clip.max.x, clip.max.y]);
        let blob = Blob::new(device, corners.flat_map(i32::to_ne_bytes).collect());
        request.set_blob(plane, "FB_DAMAGE_CLIPS", blob.ok());
    }
}
