//! The session's files in the runtime directory: a lock, the control socket and the Wayland socket.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use anyhow::Context;

use crate::control::socket_beside;

/// `wayland-0` is left alone, since clients that are told no display go there.
const AUTOMATIC_NUMBERS: std::ops::RangeInclusive<u32> = 1..=4096;

/// The right to a socket's name. Dropping it removes the files.
pub struct SocketName {
    pub name: String,
    path: PathBuf,
    _lock: File,
}

impl SocketName {
    /// Takes `wanted`, or else the first free name.
    pub fn claim(runtime_dir: &Path, wanted: Option<&str>) -> anyhow::Result<Self> {
        let try_name = |name: &str| {
            let context = || format!("cannot make the socket {}", runtime_dir.join(name).display());
            Self::try_claim(runtime_dir, name).with_context(context)
        };
        match wanted {
            Some(name) => try_name(name)?.with_context(|| {
                format!("the socket {name} is in use; choose another with --socket")
            }),
            None => {
                let mut attempts =
                    AUTOMATIC_NUMBERS.map(|number| try_name(&format!("wayland-{number}")));
                attempts.find_map(Result::transpose).context("every socket name is in use")?
            }
        }
    }

    fn try_claim(runtime_dir: &Path, name: &str) -> io::Result<Option<Self>> {
        let path = runtime_dir.join(name);
        loop {
            let lock =
                File::options().create(true).append(true).mode(0o600).open(lock_beside(&path))?;
            match lock.try_lock() {
                Err(TryLockError::WouldBlock) => return Ok(None),
                locked => locked?,
            }
            // A session that was just ending may have removed the file since it was opened.
            if lock.metadata()?.nlink() > 0 {
                return Ok(Some(Self { name: name.to_owned(), path, _lock: lock }));
            }
        }
    }

    /// The control socket, and the Wayland socket, which appears last.
    pub fn bind(&self) -> anyhow::Result<(UnixListener, UnixListener)> {
        let bind = |path: &Path| {
            remove_socket(path);
            UnixListener::bind(path).with_context(|| format!("cannot listen on {}", path.display()))
        };
        let control_path = socket_beside(&self.path);
        let control = bind(&control_path)?;
        // Whoever connects before this is turned away by their credentials.
        fs::set_permissions(&control_path, PermissionsExt::from_mode(0o600))
            .with_context(|| format!("cannot make {} private", control_path.display()))?;
        Ok((control, bind(&self.path)?))
    }
}

impl Drop for SocketName {
    fn drop(&mut self) {
        remove_socket(&self.path);
        remove_socket(&socket_beside(&self.path));
        let _ = fs::remove_file(lock_beside(&self.path));
    }
}

fn lock_beside(socket: &Path) -> PathBuf {
    let mut path = socket.as_os_str().to_owned();
    path.push(".lock");
    path.into()
}

/// Any other kind of file is someone's own, and stays.
fn remove_socket(path: &Path) {
    if fs::symlink_metadata(path).is_ok_and(|file| file.file_type().is_socket()) {
        let _ = fs::remove_file(path);
    }
}
