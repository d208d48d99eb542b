//! The kernel's timeline sync objects, by which a buffer's users take turns.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;

use drm_ffi::syncobj;
use rustix::event::{EventfdFlags, eventfd};

use crate::transaction::Fence;

/// A DRM device that has timelines, and can tell when a point on one is reached.
#[derive(Clone)]
pub struct SyncDevice(Arc<OwnedFd>);

/// A counter that only rises.
pub struct Timeline {
    device: SyncDevice,
    handle: u32,
}

impl SyncDevice {
    /// None if the driver has no timelines, or the kernel is older than 6.6.
    pub fn new(file: OwnedFd) -> Option<Self> {
        let handle = syncobj::create(file.as_fd(), false).ok()?.handle;
        let trial = Timeline { device: Self(Arc::new(file)), handle };
        trial.fence(1).is_ok().then(|| trial.device.clone())
    }

    pub fn import(&self, file: impl AsFd) -> io::Result<Timeline> {
        let handle = syncobj::fd_to_handle(self.0.as_fd(), file.as_fd(), false)?.handle;
        Ok(Timeline { device: self.clone(), handle })
    }
}

impl Timeline {
    /// Signals when `point` is reached.
    pub fn fence(&self, point: u64) -> io::Result<Fence> {
        let event = eventfd(0, EventfdFlags::CLOEXEC | EventfdFlags::NONBLOCK)?;
        syncobj::eventfd(self.device.0.as_fd(), self.handle, point, event.as_fd(), false)?;
        Ok(event.into())
    }

    pub fn signal(&self, point: u64) {
        if let Err(error) =
            syncobj::timeline_signal(self.device.0.as_fd(), &[self.handle], &[point])
        {
            tracing::debug!("cannot signal a timeline: {error}");
        }
    }
}

impl Drop for Timeline {
    fn drop(&mut self) {
        let _ = syncobj::destroy(self.device.0.as_fd(), self.handle);
    }
}
