//! EGL's handle on a dmabuf.
//!
//! Smithay's own import leaves a linear layout and the colours of YUV for the driver to guess.

use std::ffi::c_void;
use std::os::fd::AsRawFd;

use smithay::backend::allocator::{Buffer as _, format};
use smithay::backend::egl::ffi::egl::*;
use smithay::backend::egl::{EGLDisplay, wrap_egl_call_ptr};

use super::egl::{attribute_list, has_extension};
use crate::buffer::{Dmabuf, Fourcc, Modifier};
use crate::render::RenderError;

/// The names of each plane's file, offset and stride.
const PLACES: [[u32; 3]; 4] = [
    [DMA_BUF_PLANE0_FD_EXT, DMA_BUF_PLANE0_OFFSET_EXT, DMA_BUF_PLANE0_PITCH_EXT],
    [DMA_BUF_PLANE1_FD_EXT, DMA_BUF_PLANE1_OFFSET_EXT, DMA_BUF_PLANE1_PITCH_EXT],
    [DMA_BUF_PLANE2_FD_EXT, DMA_BUF_PLANE2_OFFSET_EXT, DMA_BUF_PLANE2_PITCH_EXT],
    [DMA_BUF_PLANE3_FD_EXT, DMA_BUF_PLANE3_OFFSET_EXT, DMA_BUF_PLANE3_PITCH_EXT],
];
/// The names of the halves of each plane's modifier.
const MODIFIERS: [[u32; 2]; 4] = [
    [DMA_BUF_PLANE0_MODIFIER_LO_EXT, DMA_BUF_PLANE0_MODIFIER_HI_EXT],
    [DMA_BUF_PLANE1_MODIFIER_LO_EXT, DMA_BUF_PLANE1_MODIFIER_HI_EXT],
    [DMA_BUF_PLANE2_MODIFIER_LO_EXT, DMA_BUF_PLANE2_MODIFIER_HI_EXT],
    [DMA_BUF_PLANE3_MODIFIER_LO_EXT, DMA_BUF_PLANE3_MODIFIER_HI_EXT],
];

pub struct EglImage {
    display: EGLDisplay,
    handle: *const c_void,
}

impl EglImage {
    pub fn import(display: &EGLDisplay, dmabuf: &Dmabuf) -> Result<Self, RenderError> {
        let refused = |why: &str| RenderError::Failed(format!("EGL refuses the dmabuf: {why}"));
        if !has_extension(display, "EGL_EXT_image_dma_buf_import") {
            return Err(refused("it takes none"));
        }
        let takes_modifiers = has_extension(display, "EGL_EXT_image_dma_buf_import_modifiers");
        let pairs =
            describe(dmabuf, takes_modifiers).ok_or_else(|| refused("it has a modifier"))?;
        let (on, attributes) = (**display.get_display_handle(), attribute_list(pairs));
        // SAFETY: the display is alive, the list has its end, and EGL only borrows the files.
        let handle = wrap_egl_call_ptr(|| unsafe {
            CreateImageKHR(on, NO_CONTEXT, LINUX_DMA_BUF_EXT, std::ptr::null(), attributes.as_ptr())
        });
        let handle = handle.map_err(|error| refused(&error.to_string()))?;
        Ok(Self { display: display.clone(), handle })
    }

    pub fn handle(&self) -> *const c_void {
        self.handle
    }
}

impl Drop for EglImage {
    fn drop(&mut self) {
        // SAFETY: the image is ours and its display is alive.
        unsafe { DestroyImageKHR(**self.display.get_display_handle(), self.handle) };
    }
}

/// Smithay knows the depth of every RGB format, and of no other.
pub fn is_rgb(code: Fourcc) -> bool {
    format::get_bpp(code).is_some()
}

/// The attributes that tell EGL of `dmabuf`, unless it has a layout that cannot be told.
fn describe(dmabuf: &Dmabuf, takes_modifiers: bool) -> Option<Vec<[u32; 2]>> {
    let format = dmabuf.format();
    let modifier = match format.modifier {
        Modifier::Invalid => None,
        explicit if takes_modifiers => Some(u64::from(explicit)),
        Modifier::Linear => None,
        _ => return None,
    };
    let mut pairs = vec![
        [WIDTH, dmabuf.width()],
        [HEIGHT, dmabuf.height()],
        [LINUX_DRM_FOURCC_EXT, format.code as u32],
        // Without this, the pixels may be lost in the import.
        [IMAGE_PRESERVED_KHR, TRUE],
    ];
    if !is_rgb(format.code) {
        // As the CPU engine and the planes read it.
        pairs.push([YUV_COLOR_SPACE_HINT_EXT, ITU_REC601_EXT]);
        pairs.push([SAMPLE_RANGE_HINT_EXT, YUV_NARROW_RANGE_EXT]);
    }
    let planes = dmabuf.handles().zip(dmabuf.offsets()).zip(dmabuf.strides());
    for ((((file, offset), stride), names), [low, high]) in planes.zip(PLACES).zip(MODIFIERS) {
        let values = [file.as_raw_fd().cast_unsigned(), offset, stride];
        pairs.extend(names.into_iter().zip(values).map(<[u32; 2]>::from));
        pairs.extend(modifier.iter().flat_map(|&it| [[low, it as u32], [high, (it >> 32) as u32]]));
    }
    Some(pairs)
}

#[cfg(test)]
mod tests {
    use smithay::backend::allocator::dmabuf::DmabufFlags;

    use super::*;

    /// What EGL is told under `name` of an NV12 buffer.
    fn told(modifier: Modifier, takes_modifiers: bool, name: u32) -> Option<u32> {
        let mut builder = Dmabuf::builder((8, 8), Fourcc::Nv12, modifier, DmabufFlags::empty());
        for index in 0..2 {
            builder.add_plane(tempfile::tempfile().unwrap().into(), index, index * 64, 8);
        }
        let pairs = describe(&builder.build().unwrap(), takes_modifiers)?;
        pairs.iter().find(|pair| pair[0] == name).map(|pair| pair[1])
    }

    #[test]
    fn every_plane_has_the_modifier_unless_that_is_implicit() {
        let [low, high] = MODIFIERS[1];
        assert_eq!(told(Modifier::Linear, true, low), Some(0));
        assert_eq!(told(Modifier::I915_y_tiled, true, low), Some(2));
        assert_eq!(told(Modifier::I915_y_tiled, true, high), Some(1 << 24));
        assert_eq!(told(Modifier::Invalid, true, low), None);
    }

    #[test]
    fn a_driver_without_modifiers_is_given_no_tiled_buffer() {
        assert_eq!(told(Modifier::Linear, false, DMA_BUF_PLANE1_OFFSET_EXT), Some(64));
        assert_eq!(told(Modifier::Linear, false, DMA_BUF_PLANE0_MODIFIER_LO_EXT), None);
        assert_eq!(told(Modifier::I915_y_tiled, false, WIDTH), None);
    }
}
