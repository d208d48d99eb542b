//! The textures that stand for buffers: copies of those in memory, and dmabufs themselves.

use std::collections::hash_map::{Entry, HashMap};
use std::sync::{Arc, Weak};

use smithay::backend::allocator::{Buffer as _, format};

use super::device::{Device, Texture};
use super::egl::EglImage;
use crate::buffer::{AccessError, Buffer, ContentVersion, Image, ImageId};
use crate::geometry::{BufferSpace, Point, Rect, Region, Size, SizeF};
use crate::render::texels::{Pixel, Texels, has_red_first, swap_red_blue};
use crate::render::{BufferSource, RenderError};

/// Past this many pixels in all, new copies are made smaller than their buffers. One buffer can be
/// shown on any number of layers, so a client could otherwise use up all memory at no cost.
const BUDGET: usize = 384 << 20;
/// A copy of this many pixels is always allowed.
const ALLOWANCE: usize = 1 << 14;
/// How many pixels are converted or read back at a time; they stay in the cache.
pub const STAGING: usize = 1 << 17;

/// A texture that shows a buffer.
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub texture: Texture,
    /// How many of the buffer's pixels the texture stretches over.
    pub span: SizeF<BufferSpace>,
}

impl From<Texture> for View {
    fn from(texture: Texture) -> Self {
        Self { texture, span: texture.size.to_f64() }
    }
}

/// A texture to draw on, whose contents need not last.
#[derive(Default)]
pub struct Scratch(Option<Texture>);

impl Scratch {
    pub fn at_least(
        &mut self,
        device: &Device,
        size: Size<BufferSpace>,
    ) -> Result<Texture, RenderError> {
        if let Some(texture) = self.0.filter(|texture| texture.size.contains(size)) {
            return Ok(texture);
        }
        let old = self.0.take().inspect(|&old| device.delete(old));
        Ok(*self.0.insert(device.allocate(old.map_or(size, |old| old.size.max(size)), false)?))
    }
}

/// Cuts `area` into runs of whole rows that fit [`STAGING`].
pub fn slices<S>(area: Rect<S>) -> impl Iterator<Item = Rect<S>> {
    let rows = (STAGING as i32 / area.width().max(1)).max(1);
    area.y_range().step_by(rows as usize).map(move |top| {
        Rect::new(Point::new(area.min.x, top), Point::new(area.max.x, area.max.y.min(top + rows)))
    })
}

/// One copy for each layer, whichever of its buffers it shows, so that only damage is uploaded.
#[derive(Default)]
pub struct Copies {
    by_stream: HashMap<usize, Copy>,
    /// The size of them all.
    pixels: usize,
    staging: Vec<Pixel>,
}

struct Copy {
    texture: Texture,
    layout: Layout,
    holds: ContentVersion,
}

#[derive(Clone, Copy, PartialEq)]
struct Layout {
    size: Size<BufferSpace>,
    has_red_first: bool,
    /// The texture holds every pixel of this many, each way.
    step: i32,
}

impl Layout {
    fn texture_size(&self) -> Size<BufferSpace> {
        (self.size + Size::splat(self.step - 1)) / self.step
    }

    fn pixels(&self) -> usize {
        self.texture_size().to_usize().area()
    }
}

impl Copies {
    /// Brings the layer's copy up to date.
    pub fn update(&mut self, device: &Device, source: &BufferSource) -> Result<View, RenderError> {
        let BufferSource { buffer, history, .. } = source;
        buffer.check_readable()?;
        let has_red_first = has_red_first(buffer.format()) == Some(true);
        let mut layout = Layout { size: buffer.size(), has_red_first, step: 1 };
        let old = self.by_stream.remove(&history.stream_key());
        self.pixels -= old.as_ref().map_or(0, |old| old.layout.pixels());
        let room = BUDGET.saturating_sub(self.pixels).max(ALLOWANCE);
        while layout.pixels() > room
            || !Size::splat(device.longest_side).contains(layout.texture_size())
        {
            layout.step *= 2;
        }

        let (texture, stale) = match old {
            Some(old) if old.layout == layout => (old.texture, history.damage_since(&old.holds)),
            _ => {
                old.inspect(|old| device.delete(old.texture));
                (device.allocate(layout.texture_size(), has_red_first)?, Region::everything())
            }
        };
        let stale = stale.clipped(Rect::from_size(layout.size));
        if !stale.is_empty() {
            self.upload(device, buffer, &stale, texture, layout)
                .inspect_err(|_| device.delete(texture))?;
        }
        self.pixels += layout.pixels();
        self.by_stream
            .insert(history.stream_key(), Copy { texture, layout, holds: history.current() });
        Ok(View { texture, span: (texture.size * layout.step).to_f64() })
    }

    fn upload(
        &mut self,
        device: &Device,
        buffer: &Buffer,
        stale: &Region<BufferSpace>,
        texture: Texture,
        layout: Layout,
    ) -> Result<(), RenderError> {
        let reader = buffer.read()?;
        let texels = Texels::new(&reader, buffer.format()).ok_or(AccessError::Layout)?;
        let is_aligned =
            (texels.memory_from(0, 0).as_ptr().addr() | texels.stride()).is_multiple_of(4);
        let is_ready = has_red_first(buffer.format()).is_some() && layout.step == 1 && is_aligned;
        let stride = i32::try_from(texels.stride() / 4)
            .ok()
            .filter(|_| is_ready && device.uploads_with_stride);
        for &area in stale.rects() {
            match stride {
                Some(stride) => {
                    let memory = texels.memory_from(area.min.x as usize, area.min.y as usize);
                    device.upload(texture, area, memory.as_chunks().0, stride as usize);
                }
                None => self.upload_converted(device, texels, area, texture, layout),
            }
        }
        Ok(())
    }

    fn upload_converted(
        &mut self,
        device: &Device,
        texels: Texels<'_>,
        area: Rect<BufferSpace>,
        texture: Texture,
        layout: Layout,
    ) {
        let step = layout.step;
        let area = Rect::new(area.min / step, (area.max + Size::splat(step - 1)) / step);
        for slice in slices(area) {
            let (Rect { min, .. }, size) = (slice, slice.size().to_usize());
            self.staging.resize(size.area(), [0; 4]);
            for (row, y) in self.staging.chunks_exact_mut(size.width).zip(min.y..) {
                let (left, y) = ((min.x * step) as usize, (y * step) as usize);
                match step {
                    1 => texels.read_row(left, y, row),
                    _ => texels.read((left..).step_by(step as usize).map(|x| (x, y)), row),
                }
            }
            if layout.has_red_first {
                self.staging.iter_mut().for_each(|pixel| *pixel = swap_red_blue(*pixel));
            }
            device.upload(texture, slice, &self.staging, size.width);
        }
    }

    /// Frees the copies of layers that are gone.
    pub fn prune(&mut self, device: &Device) {
        for (_, copy) in self.by_stream.extract_if(|_, copy| copy.holds.is_orphaned()) {
            self.pixels -= copy.layout.pixels();
            device.delete(copy.texture);
        }
    }
}

/// The dmabufs that GL knows.
#[derive(Default)]
pub struct Imports(HashMap<ImageId, Import>);

pub struct Import {
    pub texture: Texture,
    pub handle: EglImage,
    image: Weak<Image>,
}

impl Imports {
    pub fn get(&mut self, device: &Device, buffer: &Buffer) -> Result<&Import, RenderError> {
        let unknown = match self.0.entry(buffer.id()) {
            Entry::Occupied(known) => return Ok(known.into_mut()),
            Entry::Vacant(unknown) => unknown,
        };
        let dmabuf = buffer.dmabuf().ok_or(AccessError::Layout)?;
        let handle = EglImage::import(device.display(), dmabuf)?;
        // Smithay lists every format as plain if its layout is implicit, but knows the depth of
        // RGB formats only.
        let is_plain = device.display().dmabuf_render_formats().contains(&dmabuf.format())
            && format::get_bpp(buffer.format()).is_some();
        let texture = device.wrap(&handle, buffer.size(), !is_plain)?;
        Ok(unknown.insert(Import { texture, handle, image: Arc::downgrade(buffer.image()) }))
    }

    /// Lets go of the dmabufs whose images are gone.
    pub fn prune(&mut self, device: &Device) {
        for (_, import) in self.0.extract_if(|_, import| import.image.strong_count() == 0) {
            device.delete(import.texture);
        }
    }
}
