//! The fences that the kernel keeps with a dmabuf, as files of their own.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};

use super::Dmabuf;
use crate::transaction::Fence;

/// The kernel's `dma_buf_export_sync_file`.
#[repr(C)]
struct Export {
    flags: u32,
    file: i32,
}

/// The kernel's `sync_merge_data`.
#[repr(C)]
#[derive(Default)]
struct Merge {
    name: [u8; 32],
    other: i32,
    file: i32,
    flags_and_padding: [u32; 2],
}

/// A sync file that signals when those who are drawing on `memory` now have finished. It takes
/// Linux 6.0.
pub fn writers_of(memory: impl AsFd) -> io::Result<Fence> {
    const FOR_READING: u32 = 1;
    let mut export = Export { flags: FOR_READING, file: -1 };
    let (memory, request) = (memory.as_fd().as_raw_fd(), libc::_IOWR::<Export>(b'b'.into(), 2));
    // SAFETY: `export` has the size that the request names, and on success holds a new descriptor.
    unsafe { opened(libc::ioctl(memory, request, &raw mut export), export.file) }
}

/// A sync file that signals when both of these have.
fn both(one: &Fence, other: &Fence) -> io::Result<Fence> {
    let mut merge = Merge { other: other.as_fd().as_raw_fd(), file: -1, ..Merge::default() };
    let (one, request) = (one.as_fd().as_raw_fd(), libc::_IOWR::<Merge>(b'>'.into(), 3));
    // SAFETY: `merge` has the size that the request names, and on success holds a new descriptor.
    unsafe { opened(libc::ioctl(one, request, &raw mut merge), merge.file) }
}

/// # Safety
/// If `status` is 0, `file` must be negative, or open and nobody else's.
unsafe fn opened(status: i32, file: i32) -> io::Result<Fence> {
    match (status, file) {
        // SAFETY: as the caller has promised.
        (0, 0..) => Ok(unsafe { OwnedFd::from_raw_fd(file) }.into()),
        _ => Err(io::Error::last_os_error()),
    }
}

/// What to wait for, if a device is still drawing on any plane of `dmabuf`.
///
/// An old kernel can only be asked through the dmabuf itself, and then about one plane's file.
pub(super) fn implicit(dmabuf: &Dmabuf) -> Option<Fence> {
    let pending = |memory: BorrowedFd<'_>| {
        let itself = Fence::from(memory.try_clone_to_owned().ok()?);
        (!itself.is_signalled()).then(|| writers_of(memory).unwrap_or(itself))
    };
    dmabuf.handles().filter_map(pending).reduce(|one, other| both(&one, &other).unwrap_or(other))
}
