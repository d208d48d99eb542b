//! A login session: the user's services learn of it before anything starts in it, and end with it.
//!
//! `login.sh` does the talking, so that a slow bus holds up no frame and a crash is cleared up after.

use std::cell::RefCell;
use std::env;
use std::io::{self, Read};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::net::{SocketAddr, UnixDatagram, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use calloop::generic::Generic;
use calloop::{Interest, LoopHandle, Mode, PostAction};

use super::children::{Children, is_installed};
use crate::config;
use crate::time::Timestamp;
use crate::wayland::State;

/// The second name makes portals that predate `portals.conf` choose xdg-desktop-portal-wlr.
const DESKTOP: &str = "Wayflinger:wlroots";
const BUS: &str = "DBUS_SESSION_BUS_ADDRESS";
/// How long each half of the script may take.
const PATIENCE: Duration = Duration::from_secs(20);

pub struct Login {
    script: UnixStream,
    said: Rc<RefCell<Said>>,
    /// When to stop waiting for the script's next line.
    pub deadline: Timestamp,
}

#[derive(Default)]
struct Said {
    text: Vec<u8>,
    is_all: bool,
}

impl Login {
    /// Starts to export the environment of `children`.
    pub fn start(
        children: &mut Children,
        runtime_dir: &Path,
        event_loop: &LoopHandle<'static, State>,
    ) -> anyhow::Result<Self> {
        children.environment.push(("XDG_CURRENT_DESKTOP", DESKTOP.into()));
        let has_bus = config::variable(BUS).is_some() || runtime_dir.join("bus").exists();
        let words = ["dbus-run-session", "--", "sh", "-c", include_str!("login.sh"), "wayflinger"];
        let words = if has_bus || !is_installed(words[0]) { &words[2..] } else { &words };
        let names = children.environment.iter().map(|&(name, _)| name);

        let (script, its_end) = UnixStream::pair()?;
        let mut command = children.command(words[0].as_ref());
        command.args(&words[1..]).args(names.filter(|&name| name != "XDG_RUNTIME_DIR"));
        // `Children` collects it when it ends.
        command.stdin(OwnedFd::from(its_end)).process_group(0).spawn()?;

        let said = Rc::<RefCell<Said>>::default();
        let heard = said.clone();
        let source = Generic::new(script.try_clone()?, Interest::READ, Mode::Level);
        let listening = event_loop.insert_source(source, move |_, script, _| {
            let (mut said, mut bytes) = (heard.borrow_mut(), [0; 256]);
            let count = (&**script).read(&mut bytes).unwrap_or(0);
            said.text.extend(&bytes[..count]);
            said.is_all = count == 0;
            Ok(if said.is_all { PostAction::Remove } else { PostAction::Continue })
        });
        listening.map_err(calloop::Error::from)?;
        Ok(Self { script, said, deadline: Timestamp::now() + PATIENCE })
    }

    /// Whether programs may start. If so, `children` have been given the bus.
    pub fn open(&self, children: &mut Children) -> bool {
        let is_open = self.has_said(1);
        if let Some((address, _)) = String::from_utf8_lossy(&self.said.borrow().text)
            .split_once('\n')
            .filter(|(address, _)| !address.is_empty())
        {
            children.environment.push((BUS, address.into()));
        }
        is_open
    }

    /// Stops the session's services. `pause` is called while they take their time.
    pub fn end(mut self, mut pause: impl FnMut()) {
        let _ = self.script.shutdown(Shutdown::Write);
        self.deadline = Timestamp::now() + PATIENCE;
        while !self.has_said(2) {
            pause();
        }
    }

    /// True also when it no longer will.
    fn has_said(&self, lines: usize) -> bool {
        let Said { text, is_all } = &*self.said.borrow();
        let has_said = *is_all || text.iter().filter(|&&byte| byte == b'\n').count() >= lines;
        let is_late = !has_said && self.deadline <= Timestamp::now();
        if is_late {
            tracing::warn!("systemd or D-Bus has not answered for {PATIENCE:?}");
        }
        has_said || is_late
    }
}

/// Tells the service manager, if one waits for it, that programs can connect.
pub fn signal_readiness() -> io::Result<()> {
    let Some(name) = env::var_os("NOTIFY_SOCKET") else { return Ok(()) };
    let address = match name.as_bytes() {
        [b'@', name @ ..] => SocketAddr::from_abstract_name(name)?,
        _ => SocketAddr::from_pathname(&name)?,
    };
    let socket = UnixDatagram::unbound()?;
    socket.set_nonblocking(true)?;
    socket.send_to_addr(b"READY=1", &address).map(drop)
}
