//! Textures that share the memory of dmabufs.

use std::sync::{Arc, Weak};

use rustc_hash::FxHashMap;
use smithay::backend::allocator::Buffer as _;

use super::device::{Device, Texture};
use super::image::{EglImage, is_rgb};
use crate::buffer::{AccessError, Buffer, Format, Image, ImageId};
use crate::render::RenderError;

/// The dmabufs that GL has been shown.
#[derive(Default)]
pub struct Imports(FxHashMap<ImageId, Entry>);

struct Entry {
    image: Weak<Image>,
    /// A refusal is kept too, so that the driver is not asked again every frame.
    import: Result<(Texture, EglImage), String>,
}

/// Whether only an external texture can hold this format.
pub fn is_external(device: &Device, format: Format) -> bool {
    // Smithay lists every format as plain if its layout is implicit.
    !(device.display().dmabuf_render_formats().contains(&format) && is_rgb(format.code))
}

impl Imports {
    /// The texture of `buffer`, with all that others have drawn there.
    pub fn get(&mut self, device: &Device, buffer: &Buffer) -> Result<Texture, RenderError> {
        let dmabuf = buffer.dmabuf().ok_or(AccessError::Layout)?;
        if let Some(Entry { import, .. }) = self.0.get(&buffer.id()) {
            let (texture, handle) =
                import.as_ref().map_err(|why| RenderError::Failed(why.clone()))?;
            device.refresh(*texture, handle);
            return device.check("use the dmabuf").map(|()| *texture);
        }
        let import = EglImage::import(device.display(), dmabuf).and_then(|handle| {
            let texture =
                device.wrap(&handle, buffer.size(), is_external(device, dmabuf.format()))?;
            Ok((texture, handle))
        });
        let (kept, result) = match import {
            Ok((texture, handle)) => (Ok((texture, handle)), Ok(texture)),
            Err(error) => (Err(error.to_string()), Err(error)),
        };
        self.0.insert(buffer.id(), Entry { image: Arc::downgrade(buffer.image()), import: kept });
        result
    }

    /// Lets go of the dmabufs whose images are gone.
    pub fn prune(&mut self, device: &Device) {
        let gone = self.0.extract_if(|_, entry| entry.image.strong_count() == 0);
        gone.flat_map(|(_, entry)| entry.import).for_each(|(texture, _)| device.delete(texture));
    }
}
