//! Wakes the event loop when a fence that holds up a transaction signals.

use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd, RawFd};

use rustc_hash::FxHashMap;
use rustix::event::epoll;

use crate::transaction::Fence;

pub struct FenceWatch {
    epoll: OwnedFd,
    watched: FxHashMap<RawFd, Fence>,
}

impl FenceWatch {
    pub fn new() -> io::Result<Self> {
        Ok(Self {
            epoll: epoll::create(epoll::CreateFlags::CLOEXEC)?,
            watched: FxHashMap::default(),
        })
    }

    /// A descriptor that is readable while any watched fence is signalled.
    pub fn descriptor(&self) -> io::Result<OwnedFd> {
        self.epoll.try_clone()
    }

    /// Watches these fences and no others. False if some cannot be watched, and must be polled.
    pub fn watch<'a>(&mut self, fences: impl Iterator<Item = &'a Fence>) -> bool {
        let mut unwanted = std::mem::take(&mut self.watched);
        let mut watches_all = true;
        for fence in fences {
            let key = fence.as_fd().as_raw_fd();
            let (data, readable) = (epoll::EventData::new_u64(0), epoll::EventFlags::IN);
            if unwanted.remove(&key).is_some()
                || self.watched.contains_key(&key)
                || epoll::add(&self.epoll, fence, data, readable).is_ok()
            {
                self.watched.insert(key, fence.clone());
            } else {
                watches_all = false;
            }
        }
        for fence in unwanted.into_values() {
            let _ = epoll::delete(&self.epoll, fence);
        }
        watches_all
    }
}
