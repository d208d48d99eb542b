//! Shared-memory pools and buffers.

use std::fs::File;
use std::ops::Deref;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::rc::Rc;

use rustix::fs::{MemfdFlags, memfd_create};
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_shm::{Format, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;

use crate::{Client, Color, Image};

/// Memory that is shared with the compositor.
#[derive(Clone)]
pub struct Pool {
    /// The protocol object.
    pub wl: WlShmPool,
    /// The memory, which a test may write to or truncate.
    pub file: Rc<File>,
    client: Client,
}

/// A `wl_buffer` in a [`Pool`].
#[derive(Clone)]
pub struct Buffer {
    /// The protocol object.
    pub wl: WlBuffer,
    /// Where its pixels are.
    pub pool: Pool,
    size: (i32, i32),
    offset: i32,
    stride: i32,
}

impl Client {
    /// A pool of zeroed memory.
    pub fn pool(&self, bytes: i32) -> Pool {
        let file = File::from(memfd_create("testkit", MemfdFlags::CLOEXEC).expect("a memfd"));
        file.set_len(bytes as u64).expect("a memfd grows");
        let wl = self.global::<WlShm>().create_pool(file.as_fd(), bytes, self.handle(), ());
        Pool { wl, file: Rc::new(file), client: self.clone() }
    }

    /// A buffer that holds `image`: XRGB if that is opaque, and otherwise ARGB.
    pub fn buffer(&self, image: &Image) -> Buffer {
        let is_opaque = image.pixels().iter().all(|pixel| pixel.0 >> 24 == 0xff);
        self.buffer_as(if is_opaque { Format::Xrgb8888 } else { Format::Argb8888 }, image)
    }

    /// A buffer that holds the words of `image` as they are, and claims a 32-bit `format`.
    pub fn buffer_as(&self, format: Format, image: &Image) -> Buffer {
        let (width, height) = image.size();
        let buffer = self.pool(width * height * 4).buffer(0, image.size(), width * 4, format);
        buffer.draw(0, 0, image);
        buffer
    }

    /// A buffer of one colour.
    pub fn solid(&self, width: i32, height: i32, color: Color) -> Buffer {
        self.buffer(&Image::solid(width, height, color))
    }
}

impl Pool {
    /// A buffer with any layout, right or wrong.
    pub fn buffer(&self, offset: i32, size: (i32, i32), stride: i32, format: Format) -> Buffer {
        let handle = self.client.handle();
        let wl = self.wl.create_buffer(offset, size.0, size.1, stride, format, handle, ());
        Buffer { wl, pool: self.clone(), size, offset, stride }
    }
}

impl Buffer {
    /// Its width and height.
    pub fn size(&self) -> (i32, i32) {
        self.size
    }

    /// Writes `image` into it at `x`, `y`.
    pub fn draw(&self, x: i32, y: i32, image: &Image) {
        for (row, pixels) in (y..).zip(image.pixels().chunks(image.size().0 as usize)) {
            let bytes: Vec<u8> = pixels.iter().flat_map(|pixel| pixel.0.to_le_bytes()).collect();
            let written = self.pool.file.write_all_at(&bytes, self.position_of(x, row) as u64);
            written.expect("a memfd is writable");
        }
    }

    /// The words that it holds now, such as those that the compositor has written.
    pub fn read(&self) -> Image {
        let mut bytes = vec![0; self.position_of(self.size.0, self.size.1 - 1)];
        self.pool.file.read_exact_at(&mut bytes, 0).expect("a memfd is readable");
        Image::from_fn(self.size.0, self.size.1, |x, y| {
            let word = bytes[self.position_of(x, y)..].first_chunk().expect("a whole pixel");
            Color(u32::from_le_bytes(*word))
        })
    }

    /// How often it has been released, after a round trip.
    #[track_caller]
    pub fn releases(&self) -> usize {
        self.pool.client.roundtrip();
        self.pool.client.count(&self.wl)
    }

    /// Waits until it has been released `times` times in all.
    #[track_caller]
    pub fn wait_for_releases(&self, times: usize) {
        let client = &self.pool.client;
        client.wait_until("a buffer's release", || client.count(&self.wl) >= times);
    }

    fn position_of(&self, x: i32, y: i32) -> usize {
        (self.offset + y * self.stride + x * 4) as usize
    }
}

impl Deref for Buffer {
    type Target = WlBuffer;

    fn deref(&self) -> &WlBuffer {
        &self.wl
    }
}
