//! Pixels, wherever they live. Nothing here knows who made them.

mod access;
mod fence;
mod history;
mod mapping;
mod sigbus;
mod timeline;

use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::{fmt, io};

pub use smithay::backend::allocator::dmabuf::Dmabuf;
use smithay::backend::allocator::{Buffer as _, format};
pub use smithay::backend::allocator::{Format, Fourcc, Modifier};

pub use access::{AccessError, Plane, Reader, Writer};
pub use fence::writers_of;
pub use history::{ContentHistory, ContentVersion};
pub use mapping::Mapping;
pub use sigbus::truncations;
pub use timeline::{SyncDevice, Timeline};

use crate::geometry::{BufferSpace, Rect, Region, Size};
use crate::transaction::{Fence, Rgba};

/// No side of an image or a display is longer than this.
pub const MAX_SIDE: i32 = 16384;

/// The formats that both engines read from memory. They draw into the first four.
pub const MEMORY_FORMATS: [Fourcc; 9] = [
    Fourcc::Argb8888,
    Fourcc::Xrgb8888,
    Fourcc::Abgr8888,
    Fourcc::Xbgr8888,
    Fourcc::Rgb565,
    Fourcc::Argb2101010,
    Fourcc::Xrgb2101010,
    Fourcc::Abgr2101010,
    Fourcc::Xbgr2101010,
];

/// Tells images apart for the life of the process.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageId(u64);

/// Where an image's pixels are.
#[derive(Debug)]
pub enum Storage {
    /// Rows in mapped memory: a client's pool, a dumb buffer, or our own.
    Memory { mapping: Arc<Mapping>, offset: usize, stride: usize },
    /// Memory that devices can share.
    Dmabuf(Dmabuf),
}

/// A rectangle of pixels, premultiplied if they have alpha. It lives as long as its `wl_buffer` or
/// swapchain, so caches of textures and framebuffers are keyed by it and hold it weakly.
#[derive(Debug)]
pub struct Image {
    id: ImageId,
    size: Size<BufferSpace>,
    format: Fourcc,
    storage: Storage,
    color: Option<Rgba>,
    /// A dmabuf's planes, mapped on first use.
    mapped_planes: OnceLock<Option<Vec<Mapping>>>,
}

/// Why some memory cannot hold an image.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum LayoutError {
    #[error("the format {0} is not supported")]
    Format(Fourcc),
    #[error("each side must be from 1 to {MAX_SIDE} pixels")]
    Size,
    #[error("the stride is shorter than a row")]
    Stride,
    #[error("the rows reach past the end of the memory")]
    Bounds,
}

impl Image {
    /// An image in `mapping`, whose rows start at `offset` and lie `stride` bytes apart.
    pub fn in_memory(
        mapping: Arc<Mapping>,
        offset: usize,
        stride: usize,
        size: Size<BufferSpace>,
        format: Fourcc,
    ) -> Result<Arc<Self>, LayoutError> {
        let row = checked_row_bytes(size, format)?;
        if stride < row {
            return Err(LayoutError::Stride);
        }
        let end =
            stride.checked_mul(size.height as usize).and_then(|rows| rows.checked_add(offset));
        if end.is_none_or(|end| end > mapping.len()) {
            return Err(LayoutError::Bounds);
        }
        Ok(Self::new(size, format, Storage::Memory { mapping, offset, stride }))
    }

    /// A transparent image in fresh memory, with no gap between its rows.
    pub fn allocate(size: Size<BufferSpace>, format: Fourcc) -> io::Result<Arc<Self>> {
        let stride = checked_row_bytes(size, format).map_err(io::Error::other)?;
        let mapping = Arc::new(Mapping::anonymous(stride * size.height as usize)?);
        Ok(Self::new(size, format, Storage::Memory { mapping, offset: 0, stride }))
    }

    /// An image in fresh memory with a copy of `pixels`, whose rows have no gap between them.
    pub fn with_pixels(
        size: Size<BufferSpace>,
        format: Fourcc,
        pixels: &[u8],
    ) -> io::Result<Arc<Self>> {
        let image = Self::allocate(size, format)?;
        match &image.storage {
            Storage::Memory { mapping, .. } if mapping.len() == pixels.len() => {
                mapping.write(0, pixels)
            }
            _ => return Err(io::Error::other(LayoutError::Bounds)),
        }
        Ok(image)
    }

    /// One pixel, which remembers its colour exactly.
    pub fn of_color(color @ [red, green, blue, alpha]: Rgba) -> io::Result<Arc<Self>> {
        let pixel = [red, green, blue, 1.0].map(|channel| (channel * alpha * 255.0).round() as u8);
        let mut image = Self::with_pixels(Size::splat(1), Fourcc::Abgr8888, &pixel)?;
        if let Some(fresh) = Arc::get_mut(&mut image) {
            fresh.color = Some(color);
        }
        Ok(image)
    }

    pub fn from_dmabuf(dmabuf: Dmabuf) -> Arc<Self> {
        let size = Size::new(dmabuf.size().w, dmabuf.size().h);
        Self::new(size, dmabuf.format().code, Storage::Dmabuf(dmabuf))
    }

    fn new(size: Size<BufferSpace>, format: Fourcc, storage: Storage) -> Arc<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = ImageId(NEXT_ID.fetch_add(1, Ordering::Relaxed));
        Arc::new(Self { id, size, format, storage, color: None, mapped_planes: OnceLock::new() })
    }

    pub fn id(&self) -> ImageId {
        self.id
    }

    pub fn size(&self) -> Size<BufferSpace> {
        self.size
    }

    pub fn format(&self) -> Fourcc {
        self.format
    }

    /// The colour of one from [`Self::of_color`].
    pub fn color(&self) -> Option<Rgba> {
        self.color
    }

    pub fn has_alpha(&self) -> bool {
        format::has_alpha(self.format)
    }

    /// Whether its first row in memory is the bottom of its picture.
    pub fn is_upside_down(&self) -> bool {
        self.dmabuf().is_some_and(Dmabuf::y_inverted)
    }

    /// Where a part of the picture is in memory, and the other way round.
    pub fn reorder(&self, region: Region<BufferSpace>) -> Region<BufferSpace> {
        if !self.is_upside_down() {
            return region;
        }
        let height = self.size.height;
        let mirrored = |&Rect { min, max }: &Rect<_>| {
            Rect::new((min.x, height - max.y).into(), (max.x, height - min.y).into())
        };
        region.clipped(self.size.into()).rects().iter().map(mirrored).collect()
    }

    /// The modifier of a dmabuf; none for plain memory.
    pub fn modifier(&self) -> Option<Modifier> {
        self.dmabuf().map(|dmabuf| dmabuf.format().modifier)
    }

    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    pub fn dmabuf(&self) -> Option<&Dmabuf> {
        match &self.storage {
            Storage::Dmabuf(dmabuf) => Some(dmabuf),
            _ => None,
        }
    }

    /// What to wait for, if a device is still drawing it.
    pub fn implicit_fence(&self) -> Option<Fence> {
        fence::implicit(self.dmabuf()?)
    }
}

/// The size of a pixel in one of [`MEMORY_FORMATS`].
pub fn bytes_per_pixel(format: Fourcc) -> Option<usize> {
    MEMORY_FORMATS.contains(&format).then_some(if format == Fourcc::Rgb565 { 2 } else { 4 })
}

fn checked_row_bytes(size: Size<BufferSpace>, format: Fourcc) -> Result<usize, LayoutError> {
    let pixel = bytes_per_pixel(format).ok_or(LayoutError::Format(format))?;
    if size.is_empty() || size.width.max(size.height) > MAX_SIDE {
        return Err(LayoutError::Size);
    }
    Ok(size.width as usize * pixel)
}

/// One use of an image. Its owner is told when the last clone is dropped, on whichever thread.
#[derive(Clone)]
pub struct Buffer(Arc<Lease>);

struct Lease {
    image: Arc<Image>,
    release: Option<Box<dyn FnOnce() + Send + Sync>>,
}

impl Buffer {
    pub fn new(image: Arc<Image>, release: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self(Arc::new(Lease { image, release: Some(Box::new(release)) }))
    }

    pub fn image(&self) -> &Arc<Image> {
        &self.0.image
    }
}

impl From<Arc<Image>> for Buffer {
    fn from(image: Arc<Image>) -> Self {
        Self(Arc::new(Lease { image, release: None }))
    }
}

impl Deref for Buffer {
    type Target = Image;

    fn deref(&self) -> &Image {
        &self.0.image
    }
}

impl PartialEq for Buffer {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Buffer({:?}, {:?}, {})", self.id, self.size, self.format)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        if let Some(release) = self.release.take() {
            release();
        }
    }
}
