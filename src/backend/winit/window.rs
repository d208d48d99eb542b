//! The thread that talks to the host. It sleeps until the host or the compositor has something.

use std::sync::mpsc::Sender;

use anyhow::anyhow;
use winit::application::ApplicationHandler;
use winit::dpi::{self, LogicalSize, PhysicalSize};
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, DeviceEvents, EventLoop, EventLoopProxy};
use winit::platform::wayland::{EventLoopBuilderExtWayland, WindowAttributesExtWayland};
use winit::platform::x11::EventLoopExtX11;
use winit::window::{Window, WindowId};

use super::input::translate;
use super::xlib;
use crate::composer::winit::{Posted, Presenter, SharedState};
use crate::composer::{DisplayId, Presentation};
use crate::geometry::{DisplaySpace, Size};
use crate::input::InputEvent;
use crate::time::Timestamp;

const USUAL_SIZE: LogicalSize<u32> = LogicalSize::new(1280, 800);

#[derive(Debug)]
pub enum Command {
    Show(Posted),
    Close,
}

/// What the window tells the compositor. The channel closes with the window.
pub enum Report {
    Input(InputEvent),
    Presented(Presentation),
    Changed,
    Failed(anyhow::Error),
}

pub struct Opened {
    pub commands: EventLoopProxy<Command>,
    pub state: SharedState,
}

/// Opens the window, tells `opening` how that went, and serves it until it is closed.
pub fn run(
    display: DisplayId,
    size: Option<Size<DisplaySpace>>,
    opening: &Sender<Result<Opened, String>>,
    reports: calloop::channel::Sender<Report>,
) {
    let event_loop = match EventLoop::with_user_event().with_any_thread(true).build() {
        Ok(event_loop) => event_loop,
        Err(error) => return drop(opening.send(Err(cause(&error)))),
    };
    if event_loop.is_x11() {
        let reports = reports.clone();
        xlib::on_lost_connection(move || {
            let _ = reports.send(Report::Failed(anyhow!("the connection to the host broke")));
        });
    }
    let size =
        size.map_or(USUAL_SIZE.into(), |size| PhysicalSize::new(size.width, size.height).into());
    let commands = event_loop.create_proxy();
    let mut app = App { display, size, commands, opening, reports, presenter: None };
    if let Err(error) = event_loop.run_app(&mut app) {
        let why = anyhow!("the connection to the host broke: {}", cause(&error));
        let _ = app.reports.send(Report::Failed(why));
    }
}

/// An error of winit's, without the place in its source that it starts with.
fn cause(error: &impl ToString) -> String {
    let text = error.to_string();
    let after_place = text.strip_prefix("os error at ").and_then(|rest| rest.split_once(": "));
    after_place.map_or(&*text, |(_, cause)| cause).replace('\n', " ")
}

struct App<'a> {
    display: DisplayId,
    size: dpi::Size,
    commands: EventLoopProxy<Command>,
    opening: &'a Sender<Result<Opened, String>>,
    reports: calloop::channel::Sender<Report>,
    presenter: Option<Presenter>,
}

impl App<'_> {
    fn open(&mut self, event_loop: &ActiveEventLoop) -> Result<Opened, String> {
        // Or X11 would wake us for the input to every other window.
        event_loop.listen_device_events(DeviceEvents::Never);
        let attributes = Window::default_attributes()
            .with_title("Wayflinger")
            .with_name("wayflinger", "wayflinger")
            .with_inner_size(self.size);
        let window = event_loop.create_window(attributes).map_err(|error| cause(&error))?;
        window.set_cursor_visible(false);
        let presenter = Presenter::new(window).map_err(|error| error.to_string())?;
        let state = self.presenter.insert(presenter).state().clone();
        Ok(Opened { commands: self.commands.clone(), state })
    }
}

impl ApplicationHandler<Command> for App<'_> {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        let opened = self.open(event_loop);
        if self.opening.send(opened).is_err() || self.presenter.is_none() {
            event_loop.exit();
        }
    }

    fn user_event(&mut self, event_loop: &ActiveEventLoop, command: Command) {
        match (command, &mut self.presenter) {
            (Command::Show(frame), Some(presenter)) => presenter.accept(frame),
            _ => event_loop.exit(),
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(presenter) = &mut self.presenter else { return };
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => event_loop.exit(),
            WindowEvent::RedrawRequested => {
                // Wayland has no event for reaching another monitor, so look after every frame.
                if presenter.state().get().has_frame_callbacks && presenter.remeasure() {
                    let _ = self.reports.send(Report::Changed);
                }
                presenter.redraw_requested();
            }
            WindowEvent::Resized(_)
            | WindowEvent::Moved(_)
            | WindowEvent::ScaleFactorChanged { .. } => {
                if presenter.remeasure() {
                    let _ = self.reports.send(Report::Changed);
                }
            }
            event => {
                let time = Timestamp::now();
                for kind in translate(&event, self.display, &presenter.state().get()) {
                    let _ = self.reports.send(Report::Input(InputEvent { time, kind }));
                }
            }
        }
    }

    fn about_to_wait(&mut self, event_loop: &ActiveEventLoop) {
        let Some(presenter) = self.presenter.as_mut().filter(|_| !event_loop.exiting()) else {
            return;
        };
        match presenter.advance() {
            Ok(None) => {}
            Ok(Some(presentation)) => drop(self.reports.send(Report::Presented(presentation))),
            Err(error) => {
                let why = anyhow!("cannot show a frame on the host: {error}");
                let _ = self.reports.send(Report::Failed(why));
                event_loop.exit();
            }
        }
        let wait_until = |deadline| ControlFlow::wait_duration(deadline - Timestamp::now());
        event_loop.set_control_flow(presenter.deadline().map_or(ControlFlow::Wait, wait_until));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.presenter = None;
    }
}
