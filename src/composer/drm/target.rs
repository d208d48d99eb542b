//! Memory for client targets: what the engine draws into and the primary plane shows.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;

use smithay::backend::allocator::dmabuf::AsDmabuf;
use smithay::backend::allocator::gbm::{GbmBuffer, GbmBufferFlags, GbmDevice};

use super::device::Device;
use super::framebuffer::Framebuffer;
use super::plane::Plane;
use crate::buffer::{Format, Fourcc, Image, Modifier};
use crate::geometry::{BufferSpace, Size};

/// The kinds of memory, fastest first. The faster ones can need more of the display controller
/// than it has left, so a display settles for the first that passes a test.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// On the GPU, in the best layout that both the engine and the plane name.
    GpuExplicit,
    /// On the GPU, in a layout that the driver keeps to itself.
    GpuImplicit,
    /// Mapped into our memory. An engine on another card copies its picture there.
    Dumb,
}

/// Allocates on the card that GL draws with.
pub struct Gpu {
    gbm: GbmDevice<OwnedFd>,
    drawable: Vec<Format>,
}

impl Gpu {
    pub fn new(device: &Device, drawable: Vec<Format>) -> io::Result<Self> {
        Ok(Self { gbm: GbmDevice::new(device.reopen()?)?, drawable })
    }

    fn allocate(
        &self,
        (width, height): (u32, u32),
        code: Fourcc,
        explicit_for: Option<&Plane>,
    ) -> io::Result<GbmBuffer> {
        let drawable = self.drawable.iter().filter(|format| format.code == code);
        let modifiers = drawable
            .filter(|format| explicit_for.is_none_or(|plane| plane.formats.contains(format)))
            .map(|format| format.modifier)
            .collect::<Vec<Modifier>>();
        if modifiers.is_empty() {
            return Err(io::Error::other("the engine cannot draw into it"));
        }
        let usage = GbmBufferFlags::SCANOUT | GbmBufferFlags::RENDERING;
        let (gbm, modifiers) = (&self.gbm, modifiers.into_iter());
        let object = match explicit_for {
            Some(_) => {
                gbm.create_buffer_object_with_modifiers2(width, height, code, modifiers, usage)
            }
            None => gbm.create_buffer_object(width, height, code, usage),
        };
        Ok(GbmBuffer::from_bo(object?, explicit_for.is_none()))
    }
}

impl Memory {
    pub fn allocate(
        self,
        device: &Device,
        gpu: Option<&Gpu>,
        plane: &Plane,
        size: Size<BufferSpace>,
        format: Fourcc,
    ) -> io::Result<(Arc<Image>, Framebuffer)> {
        if self == Self::Dumb {
            return Framebuffer::dumb(device, size, format);
        }
        let gpu = gpu.ok_or_else(|| io::Error::other("GL does not draw on this card"))?;
        let explicit_for = (self == Self::GpuExplicit).then_some(plane);
        let buffer = gpu.allocate(size.to_u32().to_tuple(), format, explicit_for)?;
        let dmabuf = buffer.export().map_err(io::Error::other)?;
        let framebuffer = Framebuffer::import(device, &dmabuf, format)?;
        Ok((Image::from_dmabuf(dmabuf), framebuffer))
    }
}
