//! Surviving a file that shrinks under its mapping.
//!
//! Touching a page past the end of a file raises `SIGBUS`. If the page belongs to a guarded
//! mapping, the handler puts zeroed memory in the mapping's place and the access is retried.

use std::ffi::{c_int, c_void};
use std::io;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Mutex, OnceLock, PoisonError};

use rustix::mm::{MapFlags, ProtFlags, mmap_anonymous};

/// Under the kernel's default of 65,530 mappings, which leaves room for our own allocations.
const MAX_GUARDS: usize = 48 * 1024;

/// A signal handler may take no lock, so it searches a fixed table of atomics.
static SLOTS: [Slot; MAX_GUARDS] = [const { Slot::new() }; MAX_GUARDS];
static FREE: Mutex<FreeSlots> = Mutex::new(FreeSlots { reusable: Vec::new(), first_unused: 0 });
static TRUNCATIONS: AtomicU64 = AtomicU64::new(0);
static PREVIOUS_HANDLER: OnceLock<libc::sigaction> = OnceLock::new();

struct Slot {
    /// 0 while the slot is free.
    start: AtomicUsize,
    len: AtomicUsize,
    fired: AtomicBool,
}

impl Slot {
    const fn new() -> Self {
        Self { start: AtomicUsize::new(0), len: AtomicUsize::new(0), fired: AtomicBool::new(false) }
    }
}

struct FreeSlots {
    reusable: Vec<usize>,
    first_unused: usize,
}

/// How many mappings have been found truncated in this process. When it rises, look for which.
pub fn truncations() -> u64 {
    TRUNCATIONS.load(SeqCst)
}

/// Protects one mapping. It must be dropped before the memory is unmapped.
#[derive(Debug)]
pub struct Guard(usize);

impl Guard {
    pub fn new(start: *mut c_void, len: usize) -> io::Result<Self> {
        PREVIOUS_HANDLER.get_or_init(install_handler);
        let mut free = FREE.lock().unwrap_or_else(PoisonError::into_inner);
        let index = match free.reusable.pop() {
            Some(index) => index,
            None if free.first_unused < MAX_GUARDS => {
                free.first_unused += 1;
                free.first_unused - 1
            }
            None => return Err(io::Error::other("too many files are mapped")),
        };
        SLOTS[index].fired.store(false, SeqCst);
        SLOTS[index].len.store(len, SeqCst);
        SLOTS[index].start.store(start.expose_provenance(), SeqCst);
        Ok(Self(index))
    }

    pub fn has_fired(&self) -> bool {
        SLOTS[self.0].fired.load(SeqCst)
    }
}

impl Drop for Guard {
    fn drop(&mut self) {
        SLOTS[self.0].start.store(0, SeqCst);
        FREE.lock().unwrap_or_else(PoisonError::into_inner).reusable.push(self.0);
    }
}

fn install_handler() -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, and `on_sigbus` has the `SA_SIGINFO` signature.
    unsafe {
        let [mut ours, mut previous]: [libc::sigaction; 2] = std::mem::zeroed();
        ours.sa_sigaction = on_sigbus as *const () as usize;
        ours.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &ours, &mut previous);
        previous
    }
}

extern "C" fn on_sigbus(_: c_int, info: *mut libc::siginfo_t, _: *mut c_void) {
    // SAFETY: the kernel passes a valid `siginfo_t`.
    let address = unsafe { (*info).si_addr() }.addr();
    if !SLOTS.iter().any(|slot| replace_with_zeros(slot, address)) {
        // Not ours. The access is retried, and faults again under whoever was there before.
        let previous = PREVIOUS_HANDLER.get().map_or(std::ptr::null(), std::ptr::from_ref);
        // SAFETY: `sigaction` may be called in a handler, and is given what it once returned.
        unsafe { libc::sigaction(libc::SIGBUS, previous, std::ptr::null_mut()) };
    }
}

fn replace_with_zeros(slot: &Slot, address: usize) -> bool {
    let (start, len) = (slot.start.load(SeqCst), slot.len.load(SeqCst));
    // Reading `start` again shows that another thread did not reuse the slot in between.
    if start == 0 || address.wrapping_sub(start) >= len || slot.start.load(SeqCst) != start {
        return false;
    }
    let start = std::ptr::with_exposed_provenance_mut(start);
    let flags = MapFlags::PRIVATE | MapFlags::FIXED | MapFlags::NORESERVE;
    // SAFETY: this is exactly the guarded mapping, which the faulting thread keeps alive.
    let replaced = unsafe { mmap_anonymous(start, len, ProtFlags::READ | ProtFlags::WRITE, flags) };
    slot.fired.store(true, SeqCst);
    TRUNCATIONS.fetch_add(1, SeqCst);
    replaced.is_ok()
}
