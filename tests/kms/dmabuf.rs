//! A client's dmabufs. With no GPU, they are dumb buffers that have been exported.

use std::fs::File;
use std::os::fd::{AsFd, OwnedFd};
use std::ptr::null_mut;

use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};
use smithay::backend::allocator::Fourcc;
use smithay::reexports::drm::buffer::Buffer as _;
use smithay::reexports::drm::{self, Device as _, control::Device as _};
use testkit::kms::Card;
use testkit::wayland_client::protocol::wl_buffer::WlBuffer;
use testkit::{Client, Color, Image};

/// A card, opened as a client opens it.
pub struct Node(File);

impl Node {
    pub fn open(card: Card) -> Self {
        let node = Self(File::options().read(true).write(true).open(card.node()).expect("a card"));
        // The first to open a card is made its master.
        let _ = node.release_master_lock();
        node
    }

    /// A dmabuf that starts with `bytes`.
    pub fn memory(&self, bytes: &[u8]) -> OwnedFd {
        let size = (1024, bytes.len().div_ceil(4096) as u32);
        let dumb = self.create_dumb_buffer(size, Fourcc::Xrgb8888, 32).expect("a dumb buffer");
        let memory = self.buffer_to_prime_fd(dumb.handle(), drm::CLOEXEC | drm::RDWR);
        let memory = memory.expect("a dumb buffer can be exported");
        self.destroy_dumb_buffer(dumb).expect("it is ours");
        // SAFETY: the mapping is new, as long as `bytes`, and not used after it is unmapped.
        unsafe {
            let access = ProtFlags::READ | ProtFlags::WRITE;
            let start = mmap(null_mut(), bytes.len(), access, MapFlags::SHARED, &memory, 0);
            let start = start.expect("a dmabuf can be mapped");
            std::ptr::copy_nonoverlapping(bytes.as_ptr(), start.cast(), bytes.len());
            munmap(start, bytes.len()).expect("it was mapped");
        }
        memory
    }

    /// A buffer that holds `image`: XRGB if that is opaque, and otherwise ARGB.
    pub fn buffer(&self, client: &Client, image: &Image) -> Dmabuf {
        let is_opaque = image.pixels().iter().all(|pixel| pixel.0 >> 24 == 0xff);
        let format = if is_opaque { Fourcc::Xrgb8888 } else { Fourcc::Argb8888 };
        let bytes = image.pixels().iter().flat_map(|pixel| pixel.0.to_le_bytes());
        let memory = self.memory(&bytes.collect::<Vec<_>>());
        let params = client.dmabuf_params(&memory, &[(0, image.size().0 as u32 * 4)]);
        let wl = params.create_buffer(image.size(), format as u32).expect("the buffer is imported");
        Dmabuf { wl, memory }
    }

    pub fn solid(&self, client: &Client, width: i32, height: i32, color: Color) -> Dmabuf {
        self.buffer(client, &Image::solid(width, height, color))
    }
}

impl AsFd for Node {
    fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Node {}
impl drm::control::Device for Node {}

pub struct Dmabuf {
    pub wl: WlBuffer,
    pub memory: OwnedFd,
}
