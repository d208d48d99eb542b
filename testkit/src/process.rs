//! Child processes that end with the test, and what a process has used.

use std::fs;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;

use crate::{PATIENCE, wait_for};

/// A running program, whose output is kept. Dropping it ends the program.
pub struct Process {
    name: String,
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

/// How a program ended.
#[derive(Debug)]
pub struct Outcome {
    /// Its exit status.
    pub status: ExitStatus,
    /// All of its standard output.
    pub stdout: String,
    /// All of its standard error.
    pub stderr: String,
}

impl Process {
    /// Starts `command` with no input.
    #[track_caller]
    pub fn spawn(command: &mut Command) -> Self {
        Self::spawn_with_input(command, Stdio::null())
    }

    /// Starts `command` reading from `input`.
    #[track_caller]
    pub fn spawn_with_input(command: &mut Command, input: impl Into<Stdio>) -> Self {
        let words = std::iter::once(command.get_program()).chain(command.get_args());
        let name = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
        let [stdout, stderr] = [(); 2].map(|()| NamedTempFile::new().expect("a temporary file"));
        let stream = |file: &NamedTempFile| file.reopen().expect("a temporary file opens");
        match command.stdin(input).stdout(stream(&stdout)).stderr(stream(&stderr)).spawn() {
            Ok(child) => Self { name, child, stdout, stderr },
            Err(error) => panic!("cannot run `{name}`: {error}; `cargo xtask test` installs it"),
        }
    }

    /// Its process ID.
    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    /// Its standard output so far.
    pub fn stdout(&self) -> String {
        text_of(&self.stdout)
    }

    /// Its standard error so far.
    pub fn stderr(&self) -> String {
        text_of(&self.stderr)
    }

    /// Its exit status, if it has ended.
    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().expect("a child can be waited for")
    }

    /// Sends it a signal, unless it has ended.
    pub fn signal(&mut self, signal: Signal) {
        if self.status().is_none() {
            kill_process(Pid::from_child(&self.child), signal).expect("a child can be signalled");
        }
    }

    /// Waits for it to end.
    #[track_caller]
    pub fn finish(&mut self) -> Outcome {
        let status = wait_for(&format!("`{}` to end", self.name), || self.status());
        Outcome { status, stdout: self.stdout(), stderr: self.stderr() }
    }

    /// Asks it to end, and kills it if it will not. Says whether asking was enough.
    pub(crate) fn stop(&mut self) -> bool {
        self.signal(Signal::TERM);
        let start = Instant::now();
        while self.status().is_none() {
            if start.elapsed() > PATIENCE {
                self.signal(Signal::KILL);
                self.child.wait().expect("a child can be waited for");
                return false;
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        true
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let status = self.status();
        self.stop();
        if std::thread::panicking() {
            let state = status.map_or("still running".to_owned(), |status| status.to_string());
            eprintln!("--- `{}` ({state}) wrote:\n{}", self.name, self.stderr());
        }
    }
}

fn text_of(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&fs::read(file).expect("a temporary file reads")).into_owned()
}

impl Outcome {
    /// The standard output of a program that must have succeeded.
    #[track_caller]
    pub fn success(self) -> String {
        assert!(self.status.success(), "{}:\n{}", self.status, self.stderr);
        self.stdout
    }

    /// Asserts that the program failed without a panic, and that its complaint holds `cause`.
    #[track_caller]
    pub fn assert_failed(&self, cause: &str) {
        let failed = self.status.code().is_some_and(|code| code != 0);
        let explained = self.stderr.contains(cause) && !self.stderr.contains("panicked");
        assert!(failed && explained, "expected a failure that names {cause:?}, got {self:#?}");
    }
}

/// One of the kernel's clocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock(pub libc::clockid_t);

impl Clock {
    /// `CLOCK_MONOTONIC`.
    pub const MONOTONIC: Self = Self(libc::CLOCK_MONOTONIC);

    /// Its reading.
    pub fn now(self) -> Duration {
        let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        // SAFETY: the call only writes through the pointer, which is to a live local.
        let error = unsafe { libc::clock_gettime(self.0, &mut time) };
        assert_eq!(error, 0, "cannot read {self:?}");
        Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
    }
}

/// Reads what the process with this ID has used, in all its threads.
#[derive(Clone, Copy, Debug)]
pub struct Usage(pub u32);

impl Usage {
    /// User and system time, that of threads that have ended too.
    pub fn cpu_time(self) -> Duration {
        let mut id = 0;
        // SAFETY: the call only writes through the pointer, which is to a live local.
        let error = unsafe { libc::clock_getcpuclockid(self.0 as libc::pid_t, &mut id) };
        assert_eq!(error, 0, "process {} has no CPU clock", self.0);
        Clock(id).now()
    }

    /// How often its threads have left a CPU. It stands still while none of them wakes.
    pub fn context_switches(self) -> u64 {
        let statuses = self.list("task").flat_map(|task| fs::read_to_string(task.join("status")));
        statuses.map(|status| sum_of_fields(&status, "ctxt_switches:")).sum()
    }

    /// Its resident memory.
    pub fn resident_bytes(self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.0));
        sum_of_fields(&status.expect("the process is running"), "VmRSS:") * 1024
    }

    /// How many file descriptors it has open.
    pub fn descriptors(self) -> usize {
        self.list("fd").count()
    }

    fn list(self, folder: &str) -> impl Iterator<Item = std::path::PathBuf> {
        let entries = fs::read_dir(format!("/proc/{}/{folder}", self.0));
        entries.expect("the process is running").flatten().map(|entry| entry.path())
    }
}

fn sum_of_fields(status: &str, name: &str) -> u64 {
    let values = status.lines().filter_map(|line| line.split_once(name));
    values.filter_map(|(_, value)| value.split_whitespace().next()?.parse::<u64>().ok()).sum()
}
