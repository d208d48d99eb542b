//! The session's command, and all that it starts.

use std::ffi::{OsStr, OsString};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, io};

use rustc_hash::{FxHashMap, FxHashSet};
use rustix::fs::{Access, access};
use rustix::process::{
    Pid, Resource, Rlimit, Signal, WaitId, WaitIdOptions, WaitOptions, getpgid, getpgrp, getpid,
    getrlimit, kill_process, set_child_subreaper, setrlimit, wait, waitid,
};

/// How long children get to obey each of SIGTERM and SIGKILL.
const GRACE: Duration = Duration::from_secs(2);

/// These are meant for us, or would lead a program to the session that we are nested in.
const NOT_PASSED_ON: [&str; 3] = ["DISPLAY", "NOTIFY_SOCKET", "WAYLAND_SOCKET"];

pub struct Children {
    command: Option<Pid>,
    /// What leads them to this session.
    pub environment: Vec<(&'static str, OsString)>,
    /// As it was before we raised it. A program that uses `select` breaks under a high one.
    file_limit: Rlimit,
    /// The children that the process had before it became us, which are not ours to end.
    inherited: Vec<Pid>,
}

#[derive(Debug, thiserror::Error)]
#[error("cannot run {program:?}")]
pub struct SpawnError {
    program: OsString,
    source: io::Error,
}

impl SpawnError {
    /// What a shell would exit with.
    pub fn status(&self) -> u8 {
        if self.source.kind() == io::ErrorKind::NotFound { 127 } else { 126 }
    }
}

impl Children {
    /// Makes this process the parent of its orphans, and lets it open as many files as it may.
    pub fn new() -> Self {
        // Were it ignored, as our parent may have left it, no exit status would reach us.
        restore_action(libc::SIGCHLD);
        let file_limit = getrlimit(Resource::Nofile);
        let raised =
            setrlimit(Resource::Nofile, Rlimit { current: file_limit.maximum, ..file_limit });
        if let Err(error) = raised.and(set_child_subreaper(Some(getpid()))) {
            tracing::info!("cannot set up the process: {error}");
        }
        let inherited = children_by_parent().remove(&getpid()).unwrap_or_default();
        Self { command: None, environment: Vec::new(), file_limit, inherited }
    }

    pub fn start_command(
        &mut self,
        program: &OsStr,
        arguments: &[OsString],
    ) -> Result<(), SpawnError> {
        self.command = Some(spawn(self.command(program).args(arguments))?);
        Ok(())
    }

    /// Runs a shell command that has nothing to do with our terminal.
    pub fn start_in_background(&self, command: &str) -> Result<(), SpawnError> {
        spawn(
            self.command("sh".as_ref()).args(["-c", command]).stdin(Stdio::null()).process_group(0),
        )
        .map(drop)
    }

    /// `program`, set up to run in the session.
    pub fn command(&self, program: &OsStr) -> Command {
        let mut command = Command::new(program);
        NOT_PASSED_ON.iter().for_each(|name| _ = command.env_remove(name));
        command.envs(self.environment.iter().cloned());
        let file_limit = self.file_limit;
        let restore_defaults = move || {
            (1..=libc::SIGRTMAX()).for_each(restore_action);
            // SAFETY: all zeros are the empty set, and the old mask is not asked for.
            unsafe {
                libc::sigprocmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut())
            };
            Ok(setrlimit(Resource::Nofile, file_limit)?)
        };
        // SAFETY: between the fork and the exec it only makes system calls, and allocates nothing.
        unsafe { command.pre_exec(restore_defaults) };
        command
    }

    /// False if there is no command.
    pub fn signal_command(&self, signal: i32) -> bool {
        self.command
            .zip(Signal::from_named_raw(signal))
            .is_some_and(|(pid, signal)| kill_process(pid, signal).is_ok())
    }

    /// Whether there is a command, and a terminal's Ctrl+C reaches it as it does us.
    pub fn command_shares_our_group(&self) -> bool {
        self.command.is_some_and(|pid| getpgid(Some(pid)) == Ok(getpgrp()))
    }

    /// Collects those that have ended, and gives the command's status if it is among them.
    pub fn reap(&mut self) -> Option<u8> {
        let mut result = None;
        while let Ok(Some((pid, status))) = wait(WaitOptions::NOHANG) {
            self.inherited.retain(|&other| other != pid);
            if self.command.take_if(|command| *command == pid).is_some() {
                result =
                    status.exit_status().or(status.terminating_signal().map(|signal| 128 + signal));
            }
        }
        result.map(|status| status as u8)
    }

    /// Ends every descendant. What they start as they clean up is left alone until it is orphaned.
    /// `pause` is called while they take their time.
    pub fn end_all(&mut self, mut pause: impl FnMut()) {
        for signal in [Signal::TERM, Signal::KILL] {
            let (start, mut told) = (Instant::now(), FxHashSet::default());
            while start.elapsed() < GRACE {
                self.reap();
                let mut children = children_by_parent();
                let mut left = children.remove(&getpid()).unwrap_or_default();
                left.retain(|pid| !self.inherited.contains(pid));
                if left.is_empty() {
                    return;
                }
                left.retain(|pid| !told.contains(pid));
                while let Some(pid) = left.pop() {
                    left.extend(children.remove(&pid).unwrap_or_default());
                    if told.insert(pid) {
                        let _ = kill_process(pid, signal);
                    }
                }
                pause();
            }
        }
    }
}

pub fn is_installed(program: &str) -> bool {
    let path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&path).any(|dir| access(dir.join(program), Access::EXEC_OK).is_ok())
}

/// Whether our parent has left `signal` ignored, as `nohup` does.
pub fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid action, and with no new one given, it is only filled in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

/// Undoes any ignoring of `signal`, which lasts through an exec.
fn restore_action(signal: i32) {
    // SAFETY: the default action runs no code of ours.
    unsafe { libc::signal(signal, libc::SIG_DFL) };
}

fn spawn(command: &mut Command) -> Result<Pid, SpawnError> {
    let program = command.get_program().to_owned();
    Ok(Pid::from_child(&command.spawn().map_err(|source| SpawnError { program, source })?))
}

/// Of all processes; empty if we have no child.
fn children_by_parent() -> FxHashMap<Pid, Vec<Pid>> {
    let mut children = FxHashMap::<_, Vec<_>>::default();
    let look = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
    if waitid(WaitId::All, look).is_err() {
        return children;
    }
    let pid = |text: &str| Pid::from_raw(text.parse().ok()?);
    let with_parent = |entry: fs::DirEntry| {
        let own = pid(entry.file_name().to_str()?)?;
        // The name may hold any bytes. After it come the state and the parent.
        let stat = fs::read(entry.path().join("stat")).ok()?;
        let stat = String::from_utf8_lossy(&stat);
        Some((own, pid(stat.rsplit_once(") ")?.1.split(' ').nth(1)?)?))
    };
    for (own, parent) in
        fs::read_dir("/proc").into_iter().flatten().flatten().filter_map(with_parent)
    {
        children.entry(parent).or_default().push(own);
    }
    children
}
