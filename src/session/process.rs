//! What a session needs of its process: signals, limits, a runtime directory and its command.

use std::cell::Cell;
use std::ffi::OsString;
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use anyhow::Context;
use calloop::signals::{Event, Signal, Signals};
use tempfile::TempDir;

use super::children::{Children, is_ignored};
use super::compositor::{Compositor, Options};
use super::launcher;
use super::login::{Login, signal_readiness};
use super::xwayland::Xwayland;
use crate::config;
use crate::time::Timestamp;

/// How long the command keeps its display after a signal has been passed on to it.
const TIME_TO_QUIT: Duration = Duration::from_secs(3);

/// Runs a session until it is told to end or `command` does, and gives the exit status.
pub fn run(options: &Options, command: &[OsString]) -> anyhow::Result<u8> {
    // Before any thread starts, so that none of them gets these.
    let mut signals = Signals::new(&[Signal::SIGTERM, Signal::SIGINT, Signal::SIGCHLD])?;
    if !is_ignored(libc::SIGHUP) {
        signals.add_signals(&[Signal::SIGHUP])?;
    }
    let (runtime_dir, _private) = runtime_dir()?;
    let mut children = Children::new();
    let mut compositor = Compositor::start(options, &runtime_dir)?;

    let (child_ended, request_to_end) = (Rc::new(Cell::new(false)), Rc::new(Cell::new(None)));
    let on_signal = {
        let (child_ended, request_to_end) = (child_ended.clone(), request_to_end.clone());
        move |event: Event| match event.signal() {
            Signal::SIGCHLD => child_ended.set(true),
            _ => request_to_end.set(Some(event)),
        }
    };
    let event_loop = &compositor.state.event_loop;
    event_loop
        .insert_source(signals, move |event, (), _| on_signal(event))
        .map_err(calloop::Error::from)?;
    children.environment = vec![
        ("XDG_RUNTIME_DIR", runtime_dir.clone().into()),
        ("XDG_SESSION_TYPE", "wayland".into()),
        ("WAYLAND_DISPLAY", compositor.socket.name.clone().into()),
    ];
    let mut xwayland = Xwayland::offer(&compositor.state);
    children.environment.extend(xwayland.as_ref().map(|it| ("DISPLAY", it.display.name().into())));
    let login = options.session.then(|| Login::start(&mut children, &runtime_dir, event_loop));
    let login = login.transpose().context("cannot tell the user's services of the session")?;
    launcher::greet(&mut compositor.state);

    let mut is_open = false;
    let mut ending: Option<(i32, Timestamp)> = None;
    let status = loop {
        let opens = !is_open && login.as_ref().is_none_or(|login| login.open(&mut children));
        if opens {
            is_open = true;
            if let Err(error) = signal_readiness() {
                tracing::warn!("cannot signal readiness to NOTIFY_SOCKET: {error}");
            }
            if let [program, arguments @ ..] = command {
                children.start_command(program, arguments)?;
            }
        }
        if let Some(xwayland) = &mut xwayland {
            xwayland.advance(&mut compositor.state, &children);
        }
        if is_open {
            launcher::start_wanted(&mut compositor.state, &children);
        }
        let opening = login.as_ref().filter(|_| !is_open).map(|login| login.deadline);
        // The first turn with a command does not wait, so it hears only of signals from before.
        let limit = opens.then(Timestamp::now).or(opening).or(ending.map(|(_, deadline)| deadline));
        if let Err(error) = compositor.turn(limit) {
            compositor.state.failure = Some(error);
            break 1;
        }
        if let Some(status) = child_ended.take().then(|| children.reap()).flatten() {
            break status;
        }
        match (request_to_end.take(), ending) {
            (Some(event), None) if pass_on(event, &children, opens) => {
                ending = Some((event.signal() as i32, Timestamp::now() + TIME_TO_QUIT))
            }
            (Some(_), None) => break 0,
            (again, Some((signal, deadline)))
                if again.is_some() || deadline <= Timestamp::now() =>
            {
                break 128 + signal as u8;
            }
            _ if compositor.state.is_quitting => break 0,
            _ => (),
        }
    };
    // While they still have their display, programs end without complaint.
    let mut pause = || drop(compositor.turn(Some(Timestamp::now() + Duration::from_millis(2))));
    login.into_iter().for_each(|login| login.end(&mut pause));
    children.end_all(pause);
    compositor.state.failure.take().map_or(Ok(status), Err)
}

/// False if there is no command. Many take a second interrupt as an order to skip their clean-up.
fn pass_on(event: Event, children: &Children, is_command_new: bool) -> bool {
    let is_ctrl_c = event.signal() == Signal::SIGINT && event.code() == libc::SI_KERNEL;
    (is_ctrl_c && !is_command_new && children.command_shares_our_group())
        || children.signal_command(event.signal() as i32)
}

/// The user's, or else a private one that lasts as long as the second value.
fn runtime_dir() -> anyhow::Result<(PathBuf, Option<TempDir>)> {
    if let Some(dir) = config::variable("XDG_RUNTIME_DIR") {
        return Ok((dir.into(), None));
    }
    let private = tempfile::Builder::new()
        .prefix("wayflinger-")
        .permissions(PermissionsExt::from_mode(0o700))
        .tempdir();
    let private =
        private.context("XDG_RUNTIME_DIR is not set, and no temporary directory can be made")?;
    Ok((private.path().to_owned(), Some(private)))
}
