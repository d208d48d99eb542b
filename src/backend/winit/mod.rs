//! Runs nested: one resizable window on a Wayland or X11 host.

mod input;
mod window;
mod xlib;

use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use calloop::channel::Event;
use winit::event_loop::EventLoopProxy;

use self::window::{Command, Opened, Report};
use super::{Backend, Host, Request, Started, is_set};
use crate::composer::winit::{OUTPUT_NAME, WindowComposer};
use crate::composer::{DisplayEvent, DisplayId};
use crate::config::OutputSpec;
use crate::render::GlDevice;

/// How long a frozen host may hold up our start, and our end.
const OPENING_PATIENCE: Duration = Duration::from_secs(30);
const CLOSING_PATIENCE: Duration = Duration::from_secs(1);

/// Whether the environment names a session to nest in.
pub fn has_host() -> bool {
    ["WAYLAND_DISPLAY", "WAYLAND_SOCKET", "DISPLAY"].into_iter().any(is_set)
}

/// Opens the window. winit allows that once in the life of a process.
pub fn start<H: Host>(request: &Request<'_, H>) -> anyhow::Result<Started> {
    ensure!(
        has_host(),
        "cannot open a window: set WAYLAND_DISPLAY or DISPLAY, or use --backend headless"
    );
    let renderer = request.start_renderer(GlDevice::Any)?;
    let id = DisplayId::unique();
    let size = OutputSpec::for_output(request.outputs, OUTPUT_NAME).mode.map(|mode| mode.size);
    let (reports, incoming) = calloop::channel::channel();
    let (opening, opened) = channel();
    std::thread::Builder::new()
        .name("window".to_owned())
        .spawn(move || window::run(id, size, &opening, reports))
        .context("cannot start the window's thread")?;
    let answer = opened.recv_timeout(OPENING_PATIENCE);
    let Opened { commands, state } =
        answer.unwrap_or_else(|_| Err("it does not answer".to_owned())).map_err(|cause| {
            anyhow!(
                "cannot open a window on the host: {cause}; check WAYLAND_DISPLAY and DISPLAY, or \
                 use --backend headless"
            )
        })?;

    let deliver = move |event, (): &mut (), host: &mut H| match event {
        Event::Msg(Report::Input(event)) => host.input_event(event),
        Event::Msg(Report::Presented(frame)) => {
            host.display_event(DisplayEvent::Presented(id, frame))
        }
        Event::Msg(Report::Changed) => host.display_event(DisplayEvent::Changed(id)),
        Event::Msg(Report::Failed(why)) => host.fail(why),
        Event::Closed => host.quit(),
    };
    let backend = Nested { commands: commands.clone(), thread: opened };
    request.event_loop.insert_source(incoming, deliver).map_err(|error| error.error)?;
    let post = move |frame| commands.send_event(Command::Show(frame)).is_ok();
    let composer = WindowComposer::new(id, state, post);
    Ok(Started {
        backend: Box::new(backend),
        renderer,
        displays: vec![request.with_spec(Box::new(composer))],
    })
}

struct Nested {
    commands: EventLoopProxy<Command>,
    /// Hangs up when the window's thread ends. Unlike a join, that can be waited for with a limit.
    thread: Receiver<Result<Opened, String>>,
}

impl Backend for Nested {}

impl Drop for Nested {
    fn drop(&mut self) {
        let _ = self.commands.send_event(Command::Close);
        let _ = self.thread.recv_timeout(CLOSING_PATIENCE);
    }
}
