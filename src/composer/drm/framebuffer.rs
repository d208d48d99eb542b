//! Framebuffers: the kernel's names for images that a plane can show.

use std::collections::HashMap;
use std::io;
use std::os::fd::AsFd;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use smithay::backend::allocator::Buffer as _;
use smithay::reexports::drm::control::{Device as _, RawResourceHandle, framebuffer};
use smithay::reexports::drm::{CLOEXEC, DriverCapability};

use super::device::Device;
use crate::buffer::{Dmabuf, Fourcc, Image, ImageId, Mapping, Modifier, writers_of};
use crate::geometry::{BufferSpace, Size};
use crate::transaction::Fence;

/// Dropping one switches off any plane that still shows it.
pub struct Framebuffer {
    device: Device,
    pub handle: framebuffer::Handle,
    _dumb_buffer: Option<MemoryHandle>,
}

/// The card's name for a piece of memory. Importing the same memory twice gives the same name.
struct MemoryHandle(Device, u32);

impl Drop for MemoryHandle {
    fn drop(&mut self) {
        let _ = drm_ffi::gem::close(self.0.as_fd(), self.1);
    }
}

/// A fence that has signalled: that of a buffer on which nobody has drawn.
pub fn past_fence(device: &Device) -> io::Result<Fence> {
    let dumb = drm_ffi::mode::dumbbuffer::create(device.as_fd(), 64, 64, 32, 0)?;
    let _memory = MemoryHandle(device.clone(), dumb.handle);
    let handle = RawResourceHandle::new(dumb.handle).ok_or(io::ErrorKind::InvalidData)?;
    writers_of(device.buffer_to_prime_fd(handle.into(), CLOEXEC)?)
}

/// Where each of an image's planes lies.
#[derive(Default)]
struct Layout {
    handles: [u32; 4],
    strides: [u32; 4],
    offsets: [u32; 4],
    modifiers: Option<[u64; 4]>,
}

impl Framebuffer {
    /// A new image in the card's own plain memory, which is quick to write and slow to read.
    pub fn dumb(
        device: &Device,
        size: Size<BufferSpace>,
        format: Fourcc,
    ) -> io::Result<(Arc<Image>, Self)> {
        let (width, height) = size.to_u32().to_tuple();
        let dumb = drm_ffi::mode::dumbbuffer::create(device.as_fd(), width, height, 32, 0)?;
        let memory = MemoryHandle(device.clone(), dumb.handle);
        let offset = drm_ffi::mode::dumbbuffer::map(device.as_fd(), dumb.handle, 0, 0)?.offset;
        let mapping = Arc::new(Mapping::shared(device, offset, dumb.size as usize)?);
        let image = Image::in_memory(mapping, 0, dumb.pitch as usize, size, format);
        let mut layout = Layout::default();
        (layout.handles[0], layout.strides[0]) = (dumb.handle, dumb.pitch);
        let framebuffer = Self::add(device, size, format, &layout, Some(memory))?;
        Ok((image.map_err(io::Error::other)?, framebuffer))
    }

    /// Shows `dmabuf` as `format`, which is its own or the same without alpha.
    pub fn import(device: &Device, dmabuf: &Dmabuf, format: Fourcc) -> io::Result<Self> {
        let takes_modifiers = device.capability(DriverCapability::AddFB2Modifiers) != 0;
        let modifier = match dmabuf.format().modifier {
            Modifier::Invalid => None,
            Modifier::Linear if !takes_modifiers => None,
            modifier => Some(u64::from(modifier)),
        };
        let mut layout = Layout::default();
        // The framebuffer keeps the memory, so these are closed on the way out.
        let mut imported = Vec::new();
        let planes = dmabuf.handles().zip(dmabuf.strides()).zip(dmabuf.offsets());
        for (index, ((file, stride), offset)) in planes.enumerate().take(4) {
            let handle = device.prime_fd_to_buffer(file)?.into();
            if !layout.handles.contains(&handle) {
                imported.push(MemoryHandle(device.clone(), handle));
            }
            layout.handles[index] = handle;
            (layout.strides[index], layout.offsets[index]) = (stride, offset);
            if let Some(modifier) = modifier {
                layout.modifiers.get_or_insert_default()[index] = modifier;
            }
        }
        Self::add(device, Size::new(dmabuf.size().w, dmabuf.size().h), format, &layout, None)
    }

    fn add(
        device: &Device,
        size: Size<BufferSpace>,
        format: Fourcc,
        layout: &Layout,
        dumb_buffer: Option<MemoryHandle>,
    ) -> io::Result<Self> {
        let added = drm_ffi::mode::add_fb2(
            device.as_fd(),
            size.width as u32,
            size.height as u32,
            format as u32,
            &layout.handles,
            &layout.strides,
            &layout.offsets,
            &layout.modifiers.unwrap_or_default(),
            layout.modifiers.map_or(0, |_| drm_ffi::DRM_MODE_FB_MODIFIERS),
        )?;
        let handle = RawResourceHandle::new(added.fb_id).ok_or(io::ErrorKind::InvalidData)?.into();
        Ok(Self { device: device.clone(), handle, _dumb_buffer: dumb_buffer })
    }
}

impl Drop for Framebuffer {
    fn drop(&mut self) {
        let _ = self.device.destroy_framebuffer(self.handle);
    }
}

/// The framebuffers of one card, each kept for as long as its image lives. A client's image has
/// one for each format that it is shown as; a client target has just one.
#[derive(Default)]
pub struct FramebufferCache(HashMap<(ImageId, Option<Fourcc>), Entry>);

struct Entry {
    image: Weak<Image>,
    /// Nothing if the card refused the image, so that it is not asked again every frame.
    framebuffer: Option<Rc<Framebuffer>>,
}

impl FramebufferCache {
    pub fn insert_target(&mut self, image: &Arc<Image>, framebuffer: Rc<Framebuffer>) {
        let entry = Entry { image: Arc::downgrade(image), framebuffer: Some(framebuffer) };
        self.0.insert((image.id(), None), entry);
    }

    /// The framebuffer of a client target.
    pub fn target(&self, image: &Image) -> Option<Rc<Framebuffer>> {
        self.0.get(&(image.id(), None))?.framebuffer.clone()
    }

    /// The framebuffer that shows a client's dmabuf as `format`, unless the card refuses it.
    pub fn import(
        &mut self,
        device: &Device,
        image: &Arc<Image>,
        format: Fourcc,
    ) -> Option<Rc<Framebuffer>> {
        let dmabuf = image.dmabuf()?;
        let entry = self.0.entry((image.id(), Some(format))).or_insert_with(|| {
            let framebuffer = Framebuffer::import(device, dmabuf, format)
                .inspect_err(|error| tracing::debug!("the card refuses a buffer: {error}"));
            Entry { image: Arc::downgrade(image), framebuffer: framebuffer.ok().map(Rc::new) }
        });
        entry.framebuffer.clone()
    }

    /// Lets go of those whose image is gone.
    pub fn sweep(&mut self) {
        self.0.retain(|_, entry| entry.image.strong_count() > 0);
    }
}
