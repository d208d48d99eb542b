//! Reading and writing an image with the CPU.

use std::cell::Cell;

use rustix::fs::{SeekFrom, seek};
use smallvec::SmallVec;
use smithay::backend::allocator::Buffer as _;
use smithay::backend::allocator::dmabuf::DmabufSyncFlags;

use super::{Dmabuf, Fourcc, Image, Mapping, Modifier, Storage, bytes_per_pixel};
use crate::geometry::{BufferSpace, Point};

/// Why the CPU cannot get at an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum AccessError {
    #[error("the buffer's format or layout is for devices only")]
    Layout,
    #[error("the buffer cannot be mapped, or is smaller than it claims")]
    Unmappable,
    #[error("the buffer is read-only")]
    ReadOnly,
    #[error("the buffer is upside down")]
    UpsideDown,
}

/// The rows of one plane, all known to lie inside the mapping.
#[derive(Clone, Copy)]
pub struct Plane<'a> {
    mapping: &'a Mapping,
    offset: usize,
    stride: usize,
    row_bytes: usize,
    rows: usize,
}

impl<'a> Plane<'a> {
    /// All of it, from the start of the first row to the end of the last. Not aligned in any way.
    pub fn bytes(&self) -> &'a [u8] {
        &self.mapping.bytes()[self.offset..][..self.stride * (self.rows - 1) + self.row_bytes]
    }

    pub fn stride(&self) -> usize {
        self.stride
    }

    pub fn row(&self, y: usize) -> &'a [u8] {
        &self.bytes()[y * self.stride..][..self.row_bytes]
    }

    fn fits(&self) -> bool {
        let end = self
            .stride
            .checked_mul(self.rows - 1)
            .and_then(|last_row| last_row.checked_add(self.offset)?.checked_add(self.row_bytes));
        self.stride >= self.row_bytes && end.is_some_and(|end| end <= self.mapping.len())
    }
}

/// Keeps a dmabuf coherent for the CPU while it lives.
struct CpuAccess<'a>(&'a Dmabuf, DmabufSyncFlags);

impl<'a> CpuAccess<'a> {
    fn begin(dmabuf: &'a Dmabuf, direction: DmabufSyncFlags) -> Self {
        let access = Self(dmabuf, direction);
        access.sync(DmabufSyncFlags::START);
        access
    }

    fn sync(&self, phase: DmabufSyncFlags) {
        for plane in 0..self.0.num_planes() {
            // At worst a failure leaves stale pixels.
            let _ = self.0.sync_plane(plane, self.1 | phase);
        }
    }
}

impl Drop for CpuAccess<'_> {
    fn drop(&mut self) {
        self.sync(DmabufSyncFlags::END);
    }
}

/// An image, open for reading. Any number may be open at once, on any threads.
pub struct Reader<'a> {
    /// One, or for NV12 the luma and then the chroma.
    pub planes: SmallVec<[Plane<'a>; 2]>,
    _access: Option<CpuAccess<'a>>,
}

/// An image, open for writing. It cannot be read back, which in a dumb buffer would be slow.
pub struct Writer<'a> {
    plane: Plane<'a>,
    pixel_bytes: usize,
    _access: Option<CpuAccess<'a>>,
}

impl Writer<'_> {
    /// Stores a run of pixels, already in the image's format, from `start` to the right.
    ///
    /// # Panics
    /// If the run leaves the image.
    pub fn put(&self, start: Point<BufferSpace>, pixels: &[u8]) {
        let Plane { mapping, offset, stride, row_bytes, rows } = self.plane;
        let (left, y) = (start.x as usize * self.pixel_bytes, start.y as usize);
        assert!(y < rows && left <= row_bytes && pixels.len() <= row_bytes - left);
        mapping.write(offset + y * stride + left, pixels);
    }

    pub fn stride(&self) -> usize {
        self.plane.stride
    }

    /// One row of an image with four bytes to a pixel.
    ///
    /// # Panics
    /// If there is no such row.
    pub fn row(&self, y: usize) -> &[Cell<[u8; 4]>] {
        let Plane { mapping, offset, stride, row_bytes, rows } = self.plane;
        assert!(y < rows);
        mapping.cells(offset + y * stride, row_bytes / 4)
    }

    /// The memory of an image with four bytes to a pixel, from `start` to the end of the last row.
    ///
    /// # Panics
    /// If there is no such pixel.
    pub fn memory_from(&self, start: Point<BufferSpace>) -> &[Cell<[u8; 4]>] {
        let skipped = start.y as usize * self.plane.stride + start.x as usize * 4;
        let left = self.plane.bytes()[skipped..].len();
        self.plane.mapping.cells(self.plane.offset + skipped, left / 4)
    }
}

impl Image {
    /// Opens the pixels for reading. For a dmabuf this may wait for the device that draws it.
    pub fn read(&self) -> Result<Reader<'_>, AccessError> {
        let planes = self.planes()?;
        let _access = self.dmabuf().map(|dmabuf| CpuAccess::begin(dmabuf, DmabufSyncFlags::READ));
        Ok(Reader { planes, _access })
    }

    /// Opens the pixels for writing.
    pub fn write(&self) -> Result<Writer<'_>, AccessError> {
        let pixel_bytes = bytes_per_pixel(self.format).ok_or(AccessError::Layout)?;
        let plane = self.planes()?[0];
        if !plane.mapping.is_writable() {
            return Err(AccessError::ReadOnly);
        }
        if self.is_upside_down() {
            return Err(AccessError::UpsideDown);
        }
        let _access = self.dmabuf().map(|dmabuf| CpuAccess::begin(dmabuf, DmabufSyncFlags::WRITE));
        Ok(Writer { plane, pixel_bytes, _access })
    }

    /// Whether [`Self::read`] would succeed. This never waits.
    pub fn check_readable(&self) -> Result<(), AccessError> {
        self.planes().map(drop)
    }

    fn planes(&self) -> Result<SmallVec<[Plane<'_>; 2]>, AccessError> {
        let (width, height) = (self.size.width as usize, self.size.height as usize);
        let shapes: &[(usize, usize)] = match bytes_per_pixel(self.format) {
            _ if self.size.is_empty() => return Err(AccessError::Layout),
            Some(pixel) => &[(width * pixel, height)],
            None if self.format == Fourcc::Nv12 => {
                &[(width, height), (width.next_multiple_of(2), height.div_ceil(2))]
            }
            None => return Err(AccessError::Layout),
        };
        let places: SmallVec<[_; 2]> = match &self.storage {
            Storage::Memory { mapping, offset, stride } => {
                [(&**mapping, *offset, *stride)].into_iter().collect()
            }
            Storage::Dmabuf(dmabuf) => {
                // An implicit layout can be mapped only where it is linear; we cannot tell.
                if !matches!(dmabuf.format().modifier, Modifier::Linear | Modifier::Invalid) {
                    return Err(AccessError::Layout);
                }
                let mappings = self.mapped_planes.get_or_init(|| map_planes(dmabuf));
                let mappings = mappings.as_ref().ok_or(AccessError::Unmappable)?;
                (mappings.iter().zip(dmabuf.offsets()).zip(dmabuf.strides()))
                    .map(|((mapping, offset), stride)| (mapping, offset as usize, stride as usize))
                    .collect()
            }
        };
        if places.len() != shapes.len() {
            return Err(AccessError::Layout);
        }
        let plane = |((mapping, offset, stride), &(row_bytes, rows))| {
            let plane = Plane { mapping, offset, stride, row_bytes, rows };
            plane.fits().then_some(plane).ok_or(AccessError::Unmappable)
        };
        places.into_iter().zip(shapes).map(plane).collect()
    }
}

fn map_planes(dmabuf: &Dmabuf) -> Option<Vec<Mapping>> {
    let map = |file| Mapping::shared(file, 0, seek(file, SeekFrom::End(0)).ok()? as usize).ok();
    dmabuf.handles().map(map).collect()
}
