//! An open DRM device.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::rc::Rc;

use smithay::reexports::drm::control::Device as _;
use smithay::reexports::drm::{self, Device as _, DriverCapability};

/// The descriptor that the seat gave us. It is given back when the last clone is dropped.
#[derive(Clone)]
pub struct Device(Rc<dyn AsFd>);

impl Device {
    pub fn new(file: impl AsFd + 'static) -> Self {
        Self(Rc::new(file))
    }

    /// The value of a capability; 0 if the kernel does not know it.
    pub fn capability(&self, capability: DriverCapability) -> u64 {
        self.get_driver_capability(capability).unwrap_or(0)
    }

    /// Fails if someone else is the card's master. A seat manager may hand it out all the same.
    pub fn check_master(&self) -> io::Result<()> {
        // No token is 0, but only the master gets as far as hearing that.
        match drm_ffi::auth::auth_magic_token(self.as_fd(), 0) {
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Err(error),
            _ => Ok(()),
        }
    }

    /// Opens the device again, for a library to use.
    ///
    /// A duplicate would not do: buffer handles belong to the open file and are not counted, so
    /// closing one of ours would close the library's too.
    pub fn reopen(&self) -> io::Result<OwnedFd> {
        // A lease of nothing needs no permission on the device's node.
        if let Ok((_, file)) = self.create_lease(&[], drm::CLOEXEC) {
            return Ok(file);
        }
        let path = format!("/proc/self/fd/{}", self.as_fd().as_raw_fd());
        let file = File::options().read(true).write(true).open(path)?;
        let token = drm_ffi::auth::get_magic_token(file.as_fd())?;
        drm_ffi::auth::auth_magic_token(self.as_fd(), token.magic)?;
        Ok(file.into())
    }
}

impl AsFd for Device {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Device {}
impl drm::control::Device for Device {}
