//! A client's dmabufs. With no GPU, they are dumb buffers that have been exported.

use std::fs::File;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::ptr::null_mut;

use rustix::mm::{MapFlags, ProtFlags, mmap, munmap};
use smithay::backend::allocator::Fourcc;
use smithay::reexports::drm::buffer::Buffer as _;
use smithay::reexports::drm::{self, Device as _, control::Device as _};
use testkit::kms::Card;
use testkit::wayland_client::protocol::wl_buffer::WlBuffer;
use testkit::{Client, Color, Feedback, Image};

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
        with_bytes(&memory, bytes.len(), |start| start.copy_from_slice(bytes));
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

fn with_bytes<T>(memory: &OwnedFd, len: usize, work: impl FnOnce(&mut [u8]) -> T) -> T {
    // SAFETY: the mapping is new, `len` bytes long, and not used after it is unmapped.
    unsafe {
        let access = ProtFlags::READ | ProtFlags::WRITE;
        let start = mmap(null_mut(), len, access, MapFlags::SHARED, memory, 0);
        let start = start.expect("a dmabuf can be mapped");
        let result = work(std::slice::from_raw_parts_mut(start.cast(), len));
        munmap(start, len).expect("it was mapped");
        result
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

impl Dmabuf {
    /// What it holds now, if it is opaque and has this size.
    pub fn read(&self, width: i32, height: i32) -> Image {
        with_bytes(&self.memory, (width * height * 4) as usize, |bytes| {
            let pixel = |x, y| u32::from_le_bytes(bytes.as_chunks().0[(y * width + x) as usize]);
            Image::from_fn(width, height, |x, y| Color(0xff00_0000 | pixel(x, y)))
        })
    }
}

/// vgem's claim to be drawing on a dmabuf. It lapses after ten seconds, so a test that must get
/// something done meanwhile tries until it has.
pub struct Drawing {
    vgem: Node,
    fence: u32,
}

impl Drawing {
    pub fn start(memory: &OwnedFd) -> Self {
        const WRITE: u32 = 1;
        let vgem = Node::open(Card::Vgem);
        let handle = vgem.prime_fd_to_buffer(memory.as_fd()).expect("vgem takes any dmabuf");
        let (request, mut attach) =
            (libc::_IOWR::<[u32; 4]>(0x64, 0x41), [handle.into(), WRITE, 0, 0]);
        // SAFETY: `attach` is laid out as a `drm_vgem_fence_attach`.
        assert_eq!(unsafe { libc::ioctl(vgem.0.as_raw_fd(), request, &raw mut attach) }, 0);
        Self { vgem, fence: attach[2] }
    }

    /// Tells whether the claim had lasted until now.
    pub fn finish(self) -> bool {
        let (request, signal) = (libc::_IOW::<[u32; 2]>(0x64, 0x42), [self.fence, 0]);
        // SAFETY: `signal` is laid out as a `drm_vgem_fence_signal`.
        unsafe { libc::ioctl(self.vgem.0.as_raw_fd(), request, &raw const signal) == 0 }
    }

    /// As [`Self::finish`], and checks that a commit is presented after that and not before.
    #[track_caller]
    pub fn finish_before(self, client: &Client, commit: &Feedback) -> bool {
        client.roundtrip();
        let (was_presented, has_lasted) = (commit.is_answered(), self.finish());
        assert!(!(was_presented && has_lasted), "the commit did not wait for the drawing");
        commit.wait().expect("it is presented");
        has_lasted
    }
}
