//! A running compositor: its clients, its `ctl` and its screen.

use std::ffi::OsStr;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use serde_json::Value;
use tempfile::TempDir;

use crate::launch::{SOCKET, isolated};
use crate::{Client, Image, Outcome, PATIENCE, Process, Rect, Signal, Usage, wait_for};

/// A running compositor. Dropping it stops it, and fails the test if it had panicked or died.
pub struct Compositor {
    program: PathBuf,
    process: Process,
    is_meant_to_run: bool,
    dir: TempDir,
}

impl Compositor {
    #[track_caller]
    pub(crate) fn new(program: PathBuf, mut process: Process, dir: TempDir) -> Self {
        let stream = wait_for("the compositor's socket", || {
            assert_eq!(process.status(), None, "the compositor ended as it started");
            UnixStream::connect(dir.path().join(SOCKET)).ok()
        });
        drop(Client::over(stream));
        Self { program, process, is_meant_to_run: true, dir }
    }

    /// Its private directory, which is the working directory of every program run from here.
    pub fn dir(&self) -> &Path {
        self.dir.path()
    }

    /// The path of its Wayland socket.
    pub fn socket(&self) -> PathBuf {
        self.dir().join(SOCKET)
    }

    /// What it has logged.
    pub fn log(&self) -> String {
        self.process.stderr()
    }

    /// Its CPU time, wake-ups, memory and descriptors.
    pub fn usage(&self) -> Usage {
        Usage(self.process.pid())
    }

    /// Sends it a signal.
    pub fn signal(&mut self, signal: Signal) {
        self.process.signal(signal);
    }

    /// Waits for it to end, which then is no failure.
    #[track_caller]
    pub fn finish(&mut self) -> Outcome {
        self.is_meant_to_run = false;
        self.process.finish()
    }

    /// Connects a new client.
    #[track_caller]
    pub fn client(&self) -> Client {
        Client::connect(&self.socket())
    }

    /// A command that will find this compositor and no other.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = isolated(program, self.dir());
        command.env("WAYLAND_DISPLAY", SOCKET);
        command
    }

    /// Starts a program, given as its name and arguments.
    #[track_caller]
    pub fn spawn(&self, words: &[&str]) -> Process {
        Process::spawn(self.command(words[0]).args(&words[1..]))
    }

    /// Runs a program that must succeed, and returns what it printed.
    #[track_caller]
    pub fn run(&self, words: &[&str]) -> String {
        self.spawn(words).finish().success()
    }

    /// Runs `wayflinger ctl`, which may fail.
    #[track_caller]
    pub fn try_ctl(&self, args: &[&str]) -> Outcome {
        Process::spawn(self.command(&self.program).arg("ctl").args(args)).finish()
    }

    /// Runs `wayflinger ctl` with the words of `line`. It must succeed.
    #[track_caller]
    pub fn ctl(&self, line: &str) -> String {
        self.try_ctl(&line.split_whitespace().collect::<Vec<_>>()).success()
    }

    /// What `ctl LINE --json` prints.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.ctl(&format!("{line} --json"))).expect("ctl prints JSON")
    }

    /// The rows of a listing such as `windows`.
    #[track_caller]
    pub fn list(&self, listing: &str) -> Vec<Value> {
        serde_json::from_value(self.json(listing)).expect("a listing is an array")
    }

    /// A window's row in `ctl windows`, once it has one.
    #[track_caller]
    pub fn window(&self, app_id: &str) -> Value {
        wait_for(&format!("a window of {app_id}"), || {
            self.list("windows").into_iter().find(|window| window["app_id"] == app_id)
        })
    }

    /// Where `ctl windows` says that a window is.
    #[track_caller]
    pub fn window_rect(&self, app_id: &str) -> Rect {
        let window = self.window(app_id);
        ["x", "y", "width", "height"].map(|key| window[key].as_f64().expect("a number") as i32)
    }

    /// The first output drawn afresh, with every change that the compositor has received.
    #[track_caller]
    pub fn screenshot(&self) -> Image {
        self.screenshot_with("")
    }

    /// What the first output really scanned out, which shows any fault in damage tracking.
    #[track_caller]
    pub fn as_shown(&self) -> Image {
        self.screenshot_with("--as-shown")
    }

    /// The picture from `ctl screenshot FILE OPTIONS`.
    #[track_caller]
    pub fn screenshot_with(&self, options: &str) -> Image {
        self.ctl(&format!("screenshot screenshot.png {options}"));
        Image::load(&self.dir().join("screenshot.png"))
    }

    /// Takes screenshots until one is as `wanted`, for programs that draw in their own time.
    #[track_caller]
    pub fn wait_for_screen(&self, what: &str, wanted: impl FnMut(&Image) -> bool) -> Image {
        self.wait_for_screen_with("", what, wanted)
    }

    /// Like [`wait_for_screen`](Self::wait_for_screen), with options for `ctl screenshot`.
    #[track_caller]
    pub fn wait_for_screen_with(
        &self,
        options: &str,
        what: &str,
        mut wanted: impl FnMut(&Image) -> bool,
    ) -> Image {
        let start = Instant::now();
        wait_for(what, || {
            let screen = self.screenshot_with(options);
            if start.elapsed() > PATIENCE * 9 / 10 {
                screen.fail(&format!("gave up waiting for {what}"));
            }
            wanted(&screen).then_some(screen)
        })
    }
}

impl Drop for Compositor {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return;
        }
        if self.is_meant_to_run {
            assert_eq!(self.process.status(), None, "the compositor died");
            assert!(self.process.stop(), "the compositor ignored SIGTERM");
        }
        assert!(!self.log().contains("panicked"), "the compositor panicked");
    }
}
