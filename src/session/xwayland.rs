//! The Xwayland process. The session listens on an X11 display, and starts Xwayland with that socket
//! when a program connects: the first time, and again after each crash.

use std::cell::Cell;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::rc::Rc;

use anyhow::Context;
use calloop::generic::Generic;
use calloop::{Interest, Mode, PostAction, RegistrationToken};
use rustix::io::{FdFlags, fcntl_setfd};

use super::children::{Children, is_installed};
use super::x11_display::X11Display;
use crate::wayland::{State, XwaylandEnd};

const PROGRAM: &str = "Xwayland";
/// How many waiting programs are turned away in one go.
const MAX_REFUSALS: usize = 256;

pub struct Xwayland {
    pub display: X11Display,
    /// The socket in the loop. It is disabled while Xwayland has it.
    watch: RegistrationToken,
    news: Rc<Cell<Option<News>>>,
}

enum News {
    Wanted,
    Ended(XwaylandEnd),
}

impl Xwayland {
    /// None if the session must do without X11, so that programs are not led to look for it.
    pub fn offer(state: &State) -> Option<Self> {
        if !is_installed(PROGRAM) {
            tracing::info!("X11 programs cannot run, because {PROGRAM} is not installed");
            return None;
        }
        Self::listen(state)
            .inspect_err(|error| tracing::warn!("X11 programs cannot run: {error:#}"))
            .ok()
    }

    fn listen(state: &State) -> anyhow::Result<Self> {
        let (display, news) = (X11Display::claim()?, Rc::new(Cell::new(None)));
        let source = Generic::new(display.socket.try_clone()?, Interest::READ, Mode::Level);
        let watch = state.event_loop.insert_source(source, {
            let news = news.clone();
            move |_, _, _| {
                news.set(Some(News::Wanted));
                Ok(PostAction::Disable)
            }
        });
        Ok(Self { watch: watch.map_err(calloop::Error::from)?, display, news })
    }

    /// Acts on what the loop's last turn has brought.
    pub fn advance(&mut self, state: &mut State, children: &Children) {
        match self.news.take() {
            None => return,
            Some(News::Wanted) => match self.start(state, children) {
                Ok(()) => return,
                Err(error) => self.refuse(&format!("{error:#}")),
            },
            Some(News::Ended(XwaylandEnd::WhileStarting)) => {
                self.refuse("it ended at once; with RUST_LOG=info it says why");
            }
            Some(News::Ended(XwaylandEnd::WhileServing)) => {
                tracing::warn!("{PROGRAM} has ended; the next X11 program starts it again");
            }
        }
        if let Err(error) = state.event_loop.enable(&self.watch) {
            tracing::warn!("X11 programs can no longer run: {error}");
        }
    }

    fn start(&self, state: &mut State, children: &Children) -> anyhow::Result<()> {
        let ((wayland, its_wayland), (x11, its_x11)) = (UnixStream::pair()?, UnixStream::pair()?);
        let passed =
            [its_wayland.as_raw_fd(), its_x11.as_raw_fd(), self.display.socket.as_raw_fd()];
        let [wayland_fd, x11_fd, listener_fd] = passed.map(|fd| fd.to_string());
        let mut command = children.command(PROGRAM.as_ref());
        // With no `-auth`, it lets in its own user and no other.
        command.args([
            &self.display.name(),
            "-rootless",
            "-wm",
            &x11_fd,
            "-listenfd",
            &listener_fd,
        ]);
        // It complains of much that does no harm.
        let log =
            if tracing::enabled!(tracing::Level::INFO) { Stdio::inherit() } else { Stdio::null() };
        command
            .env("WAYLAND_SOCKET", wayland_fd)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(log);
        // A Ctrl+C in our terminal is for the command, which may want its display a while longer.
        command.process_group(0);
        // SAFETY: between the fork and the exec it makes three system calls and allocates nothing.
        unsafe { command.pre_exec(move || passed.into_iter().try_for_each(keep_open)) };
        // `Children` collects it when it ends.
        let pid = command.spawn().context("cannot run it")?.id() as i32;
        let news = self.news.clone();
        Ok(state.add_xwayland(wayland, x11, pid, move |end| news.set(Some(News::Ended(end))))?)
    }

    /// Hangs up on the programs that wait, which would otherwise start it over and over.
    fn refuse(&self, why: &str) {
        tracing::warn!("{PROGRAM} did not start: {why}");
        self.display.socket.incoming().take(MAX_REFUSALS).map_while(Result::ok).for_each(drop);
    }
}

fn keep_open(fd: RawFd) -> io::Result<()> {
    // SAFETY: `start` holds these descriptors until the child has been made.
    Ok(fcntl_setfd(unsafe { BorrowedFd::borrow_raw(fd) }, FdFlags::empty())?)
}
