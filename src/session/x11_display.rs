//! The right to an X11 display number: its abstract name, its lock file and its socket.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::OwnedFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt, PermissionsExt};
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};

use anyhow::Context;
use rustix::fs::{Mode, OFlags, fchmod};
use rustix::io::Errno;
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use rustix::process::{Pid, geteuid, test_kill_process};

/// X11 programs look here, whatever `TMPDIR` says.
const ROOT: &str = "/tmp";
/// `:0` is left to the machine's own X server.
const NUMBERS: std::ops::RangeInclusive<u32> = 1..=4096;
const BACKLOG: i32 = 128;

/// Dropping it removes the files.
pub struct X11Display {
    pub number: u32,
    pub socket: UnixListener,
    // In the order in which they must go.
    _files: [OwnFile; 2],
    /// Clients try the abstract name first, and anyone could take it or connect to it. It is held,
    /// but nothing listens there, so they go on to the socket, which only its owner may use.
    _abstract_name: OwnedFd,
}

struct OwnFile(PathBuf);

impl X11Display {
    /// Takes the first free number.
    pub fn claim() -> anyhow::Result<Self> {
        Self::claim_under(Path::new(ROOT))
    }

    /// The value of `DISPLAY`.
    pub fn name(&self) -> String {
        format!(":{}", self.number)
    }

    fn claim_under(root: &Path) -> anyhow::Result<Self> {
        let sockets = root.join(".X11-unix");
        prepare_folder(&sockets).with_context(|| format!("cannot use {}", sockets.display()))?;
        for number in NUMBERS {
            let (lock, socket) =
                (root.join(format!(".X{number}-lock")), sockets.join(format!("X{number}")));
            let claim = Self::try_claim(number, lock, socket);
            let taken = [ErrorKind::AddrInUse, ErrorKind::AlreadyExists];
            if !claim.as_ref().is_err_and(|error| taken.contains(&error.kind())) {
                return claim.with_context(|| format!("cannot take the display :{number}"));
            }
        }
        anyhow::bail!("every X11 display number is in use")
    }

    fn try_claim(number: u32, lock: PathBuf, path: PathBuf) -> io::Result<Self> {
        // The kernel gives this name to one process, so nobody else clears up the same stale files.
        let abstract_name = new_socket()?;
        let address = SocketAddrUnix::new_abstract_name(path.as_os_str().as_encoded_bytes())?;
        rustix::net::bind(&abstract_name, &address)?;
        if is_stale(&lock) && fs::remove_file(&lock).is_ok() {
            let _ = fs::remove_file(&path);
        }
        let mut file = File::options().write(true).create_new(true).mode(0o444).open(&lock)?;
        let lock = OwnFile(lock);
        file.write_all(format!("{:10}\n", std::process::id()).as_bytes())?;

        let socket = new_socket()?;
        // The file is made with the socket's own mode.
        fchmod(&socket, Mode::RUSR | Mode::WUSR)?;
        rustix::net::bind(&socket, &SocketAddrUnix::new(&path)?)?;
        let files = [OwnFile(path), lock];
        rustix::net::listen(&socket, BACKLOG)?;
        Ok(Self { number, socket: socket.into(), _files: files, _abstract_name: abstract_name })
    }
}

impl Drop for OwnFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

fn new_socket() -> io::Result<OwnedFd> {
    let flags = SocketFlags::CLOEXEC | SocketFlags::NONBLOCK;
    Ok(rustix::net::socket_with(AddressFamily::UNIX, SocketType::STREAM, flags, None)?)
}

/// Makes the folder that all users share, or checks that no other user could swap a socket in it.
fn prepare_folder(path: &Path) -> anyhow::Result<()> {
    const STICKY: u32 = 0o1000;
    match DirBuilder::new().mode(STICKY | 0o777).create(path) {
        Ok(()) => fs::set_permissions(path, Permissions::from_mode(STICKY | 0o777))?,
        Err(error) if error.kind() == ErrorKind::AlreadyExists => (),
        Err(error) => return Err(error.into()),
    }
    let folder = fs::symlink_metadata(path)?;
    anyhow::ensure!(folder.is_dir(), "it is not a folder");
    anyhow::ensure!([0, geteuid().as_raw()].contains(&folder.uid()), "it is another user's");
    anyhow::ensure!(
        folder.mode() & 0o022 == 0 || folder.mode() & STICKY != 0,
        "it lacks the sticky bit"
    );
    Ok(())
}

/// Whether `lock` names a process that has ended.
fn is_stale(lock: &Path) -> bool {
    let owner = || {
        // Anyone may have put a link or a pipe there.
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let (file, mut text) = (rustix::fs::open(lock, flags, Mode::empty()).ok()?, [0; 16]);
        let length = rustix::io::read(file, &mut text).ok()?;
        let number: u32 = str::from_utf8(&text[..length]).ok()?.trim().parse().ok()?;
        Pid::from_raw(number.try_into().ok()?)
    };
    owner().is_some_and(|owner| test_kill_process(owner) == Err(Errno::SRCH))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_takes_over_from_the_dead_and_leaves_all_else_alone() {
        let root = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| fs::write(root.path().join(name), text).unwrap();
        prepare_folder(&root.path().join(".X11-unix")).unwrap();
        write(".X1-lock", &format!("{:10}\n", std::process::id()));
        write(".X2-lock", "nonsense");
        write(".X11-unix/X3", "a server that takes no lock");
        write(".X4-lock", &format!("{}\n", i32::MAX));
        write(".X11-unix/X4", "left by a crash");

        let displays = [(); 2].map(|()| X11Display::claim_under(root.path()).unwrap());
        assert_eq!(displays.each_ref().map(X11Display::name), [":4", ":5"]);
        drop(displays);
        let names = |folder: &Path| {
            let mut names: Vec<_> =
                folder.read_dir().unwrap().map(|it| it.unwrap().file_name()).collect();
            names.sort();
            names
        };
        assert_eq!(names(root.path()), [".X1-lock", ".X11-unix", ".X2-lock"]);
        assert_eq!(names(&root.path().join(".X11-unix")), ["X3"]);
    }

    #[test]
    fn a_folder_where_others_could_swap_the_socket_is_refused() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join(".X11-unix");
        fs::create_dir(&folder).unwrap();
        fs::set_permissions(&folder, Permissions::from_mode(0o777)).unwrap();
        let error = X11Display::claim_under(root.path()).err().unwrap();
        assert!(format!("{error:#}").contains("sticky"), "{error:#}");
    }
}
