//! `zwp_linux_buffer_params`: a buffer's planes, and the mistakes that show without an import.

use std::os::fd::OwnedFd;
use std::sync::{Arc, Mutex, PoisonError};

use rustix::fs::{SeekFrom, seek};
use smithay::backend::allocator::dmabuf::{DmabufFlags, MAX_PLANES};
use smithay::backend::allocator::format::get_bpp;
use smithay::reexports::wayland_protocols::wp::linux_dmabuf::zv1::server::zwp_linux_buffer_params_v1::{
    Error, Request, ZwpLinuxBufferParamsV1,
};
use wayland_server::Resource;

use super::Dmabufs;
use super::imports::Import;
use crate::buffer::{Dmabuf, Format, Fourcc, Image, MAX_SIDE, Modifier};
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::{State, wire};

/// From this version on, a modifier must be one that was offered with its format.
const STRICT_MODIFIERS_SINCE: u32 = 4;

#[derive(Default)]
pub struct Params {
    planes: [Option<Plane>; MAX_PLANES],
    modifier: Option<Modifier>,
    claims: Vec<Arc<Claim>>,
}

pub struct Plane {
    pub file: OwnedFd,
    pub offset: u32,
    pub stride: u32,
}

impl Plane {
    /// Whether its file has room for this plane of a buffer of `height`, as far as the file tells.
    pub fn fits(&self, index: u32, height: i32) -> bool {
        // How many rows the other planes have is for the driver to know.
        let rows = if index == 0 { height } else { 1 };
        let end = u64::from(self.offset) + u64::from(self.stride) * rows as u64;
        end <= seek(&self.file, SeekFrom::End(0)).unwrap_or(u64::MAX).min(u32::MAX.into())
    }
}

impl Params {
    fn add(
        &mut self,
        object: &ZwpLinuxBufferParamsV1,
        index: u32,
        plane: Plane,
        modifier: Modifier,
    ) -> Outcome {
        let slot = (self.planes.get_mut(index as usize))
            .ok_or_else(|| object.violation(Error::PlaneIdx, "a buffer has at most four planes"))?;
        object.require(slot.is_none(), Error::PlaneSet, "this plane has been added already")?;
        let agrees = *self.modifier.get_or_insert(modifier) == modifier;
        object.require(agrees, Error::InvalidFormat, "the planes' modifiers differ")?;
        self.claims.push(Arc::new(Quota::Descriptors.claim(object)?));
        *slot = Some(plane);
        Ok(())
    }

    fn format(
        &self,
        object: &ZwpLinuxBufferParamsV1,
        code: u32,
        dmabufs: &Dmabufs,
    ) -> Outcome<Format> {
        let modifier = (self.modifier)
            .ok_or_else(|| object.violation(Error::Incomplete, "the buffer has no planes"))?;
        let is_lax = object.version() < STRICT_MODIFIERS_SINCE;
        let is_it = |it: &&Format| it.code as u32 == code && (is_lax || it.modifier == modifier);
        let known = dmabufs.known().find(is_it).ok_or_else(|| {
            let message = format!("the format {code:#x} is not offered with {modifier:?}");
            object.violation(Error::InvalidFormat, message)
        })?;
        Ok(Format { code: known.code, modifier })
    }

    fn into_image(
        self,
        object: &ZwpLinuxBufferParamsV1,
        (width, height): (i32, i32),
        format: Format,
        flags: DmabufFlags,
    ) -> Outcome<(Arc<Image>, Vec<Arc<Claim>>)> {
        let is_sized = [width, height].iter().all(|side| (1..=MAX_SIDE).contains(side));
        let rule = format!("each side must be from 1 to {MAX_SIDE} pixels");
        object.require(is_sized, Error::InvalidDimensions, &rule)?;
        let count = self.planes.iter().flatten().count();
        let is_whole = self.planes[..count].iter().all(Option::is_some)
            && plane_count(format).is_none_or(|needed| needed == count);
        let incomplete = object.violation(Error::Incomplete, "the planes do not suit the format");

        let Format { code, modifier } = format;
        let mut dmabuf = Dmabuf::builder((width, height), code, modifier, flags);
        for (index, plane) in (0..).zip(self.planes.into_iter().flatten()) {
            let fits = plane.fits(index, height);
            object.require(fits, Error::OutOfBounds, "a plane reaches past the end of its file")?;
            dmabuf.add_plane(plane.file, index, plane.offset, plane.stride);
        }
        Ok((
            Image::from_dmabuf(dmabuf.build().filter(|_| is_whole).ok_or(incomplete)?),
            self.claims,
        ))
    }
}

/// None if only the driver knows: a modifier may add planes of its own.
fn plane_count(format: Format) -> Option<usize> {
    match format {
        Format { modifier: Modifier::Linear, code: Fourcc::Nv12 } => Some(2),
        Format { modifier: Modifier::Linear, code } => get_bpp(code).map(|_| 1),
        _ => None,
    }
}

/// The parameters are taken out when a buffer is made of them.
impl Handle<ZwpLinuxBufferParamsV1, Mutex<Option<Params>>> for State {
    fn handle(
        &mut self,
        object: &ZwpLinuxBufferParamsV1,
        request: Request,
        params: &Mutex<Option<Params>>,
        init: &mut Init,
    ) -> Outcome {
        let mut params = params.lock().unwrap_or_else(PoisonError::into_inner);
        let used = || object.violation(Error::AlreadyUsed, "a buffer has been made of these");
        let (buffer, size, code, flags) = match request {
            Request::Add { fd, plane_idx, offset, stride, modifier_hi, modifier_lo } => {
                let modifier = wire::whole(modifier_hi, modifier_lo).into();
                let plane = Plane { file: fd, offset, stride };
                return params.as_mut().ok_or_else(used)?.add(object, plane_idx, plane, modifier);
            }
            Request::Create { width, height, format, flags } => {
                (None, (width, height), format, flags)
            }
            Request::CreateImmed { buffer_id, width, height, format, flags } => {
                (Some(init.init(buffer_id, ())), (width, height), format, flags)
            }
            _ => return Ok(()),
        };
        let params = params.take().ok_or_else(used)?;
        let format = params.format(object, code, &self.dmabufs)?;
        let flags = DmabufFlags::from_bits_retain(flags.into());
        let (image, claims) = params.into_image(object, size, format, flags)?;
        let import =
            Import { params: object.clone(), is_immediate: buffer.is_some(), image, claims };
        if !DmabufFlags::Y_INVERT.contains(flags) {
            return import.fail("it is interlaced, or has an unknown flag");
        }
        if let Some(buffer) = buffer {
            self.buffers.add(buffer, import.image.clone(), import.claims.clone());
        }
        self.dmabufs.imports.push(import);
        Ok(())
    }
}
