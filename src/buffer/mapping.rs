//! Memory mappings that are safe to touch, even if their file shrinks.

use std::cell::Cell;
use std::ffi::c_void;
use std::io;
use std::os::fd::AsFd;
use std::ptr::null_mut;

use rustix::io::Errno;
use rustix::mm::{
    Advice, MapFlags, MremapFlags, ProtFlags, madvise, mmap, mmap_anonymous, mremap, munmap,
};

use super::sigbus::Guard;

const READ_WRITE: ProtFlags = ProtFlags::READ.union(ProtFlags::WRITE);

/// Mapped memory. It never moves or changes size, so any thread may use it without a lock.
#[derive(Debug)]
pub struct Mapping {
    start: *mut c_void,
    len: usize,
    writable: bool,
    guard: Option<Guard>,
}

// SAFETY: the memory belongs to no thread, and stays mapped until the `Mapping` is dropped.
unsafe impl Send for Mapping {}
// SAFETY: as above; it holds plain bytes, to which no `&mut` is ever made.
unsafe impl Sync for Mapping {}

impl Mapping {
    /// Zeroed memory of our own.
    pub fn anonymous(len: usize) -> io::Result<Self> {
        // SAFETY: the kernel picks the address, so nothing is overwritten.
        let start = unsafe { mmap_anonymous(null_mut(), len, READ_WRITE, MapFlags::PRIVATE) }?;
        // Huge pages make a frame's first drawing much faster, and each later one a little.
        // SAFETY: this advice changes no contents.
        let _ = unsafe { madvise(start, len, Advice::LinuxHugepage) };
        Ok(Self { start, len, writable: true, guard: None })
    }

    /// `len` bytes of a file from `offset`; writable if the descriptor allows it.
    pub fn shared(file: impl AsFd, offset: u64, len: usize) -> io::Result<Self> {
        // SAFETY: the kernel picks the address, so nothing is overwritten.
        let map =
            |access| unsafe { mmap(null_mut(), len, access, MapFlags::SHARED, &file, offset) };
        match map(READ_WRITE) {
            Err(Errno::ACCESS | Errno::PERM) => Self::guarded(map(ProtFlags::READ)?, len, false),
            start => Self::guarded(start?, len, true),
        }
    }

    /// A second, longer mapping of the same file. It needs no descriptor, so pools keep none open.
    pub fn extended(&self, len: usize) -> io::Result<Self> {
        // SAFETY: with an old size of 0, `mremap` leaves a shared mapping alone and makes a new one.
        let start = unsafe { mremap(self.start, 0, len, MremapFlags::MAYMOVE) }?;
        Self::guarded(start, len, self.writable)
    }

    fn guarded(start: *mut c_void, len: usize, writable: bool) -> io::Result<Self> {
        let mut mapping = Self { start, len, writable, guard: None };
        mapping.guard = Some(Guard::new(start, len)?);
        Ok(mapping)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_writable(&self) -> bool {
        self.writable
    }

    /// Whether the file was found to be too short. The mapping has read as zeros since.
    pub fn is_truncated(&self) -> bool {
        self.guard.as_ref().is_some_and(Guard::has_fired)
    }

    /// The contents. Another process may be changing them: use them as pixels, never as lengths.
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: `len` bytes are mapped while `self` lives, and the guard keeps them readable. Any
        // value is a valid byte, so a concurrent writer can only make pixels wrong.
        unsafe { std::slice::from_raw_parts(self.start.cast(), self.len) }
    }

    /// `count` pixels from `offset`, to be written.
    ///
    /// # Panics
    /// If they do not fit or the mapping is read-only.
    pub(super) fn cells(&self, offset: usize, count: usize) -> &[Cell<[u8; 4]>] {
        assert!(self.writable && offset <= self.len && count <= (self.len - offset) / 4);
        // SAFETY: the range is mapped and writable, as just checked, and needs no alignment. As
        // with `bytes`, whoever else uses it can only make pixels wrong.
        unsafe { std::slice::from_raw_parts(self.start.byte_add(offset).cast(), count) }
    }

    /// Copies `bytes` to `offset`.
    ///
    /// # Panics
    /// If they do not fit or the mapping is read-only.
    pub(super) fn write(&self, offset: usize, bytes: &[u8]) {
        assert!(self.writable && offset <= self.len && bytes.len() <= self.len - offset);
        // SAFETY: the range is mapped and writable, as just checked. `copy` allows overlap, which a
        // client can arrange by capturing into the buffer that it shows.
        unsafe { std::ptr::copy(bytes.as_ptr(), self.start.cast::<u8>().add(offset), bytes.len()) }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        self.guard = None;
        // SAFETY: this is our mapping, and every slice of it borrowed from `self`.
        let _ = unsafe { munmap(self.start, self.len) };
    }
}

#[cfg(test)]
mod tests {
    use rustix::fs::{MemfdFlags, ftruncate, memfd_create};

    use super::*;

    #[test]
    fn a_truncated_file_reads_as_zeros_on_any_thread() {
        let file = memfd_create("pool", MemfdFlags::CLOEXEC).unwrap();
        rustix::io::write(&file, &[7; 8192]).unwrap();
        let mapping = Mapping::shared(&file, 0, 8192).unwrap();
        assert_eq!((mapping.bytes()[5000], mapping.is_truncated()), (7, false));
        ftruncate(&file, 0).unwrap();
        let read = std::thread::scope(|scope| scope.spawn(|| mapping.bytes()[5000]).join());
        assert_eq!((read.unwrap(), mapping.is_truncated()), (0, true));
    }

    #[test]
    fn an_extended_mapping_shares_memory_with_the_first() {
        let file = memfd_create("pool", MemfdFlags::CLOEXEC).unwrap();
        ftruncate(&file, 16384).unwrap();
        let short = Mapping::shared(file, 0, 100).unwrap();
        let long = short.extended(16384).unwrap();
        short.write(3, &[9]);
        assert_eq!((long.bytes()[3], long.bytes()[16383], long.is_truncated()), (9, 0, false));
    }
}
