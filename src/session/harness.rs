//! A headless compositor on a thread of the caller's process, as the conformance suite wants it.
//!
//! This is for our own tests, and may change with any release.

use std::os::unix::net::UnixStream;
use std::sync::mpsc;
use std::thread::{self, JoinHandle};

use anyhow::Context;
use calloop::channel::{self, Event};
use wayland_server::Client;

use super::compositor::{Compositor, Options};
use crate::config::{BackendChoice, RendererChoice};
use crate::geometry::{Point, PointF, StackSpace};
use crate::input::{InputEvent, InputKind, Position};
use crate::layers::Transaction;
use crate::time::Timestamp;
use crate::wayland::{State, Trust};

type Call = Box<dyn FnOnce(&mut State) + Send>;

/// Each method returns once the compositor has done it.
#[derive(Clone)]
pub struct Harness(channel::Sender<Call>);

impl Harness {
    /// The thread ends after [`Self::quit`].
    pub fn start(output: &str) -> anyhow::Result<(Self, JoinHandle<anyhow::Result<()>>)> {
        let options = Options {
            backend: BackendChoice::Headless,
            renderer: RendererChoice::Cpu,
            outputs: vec![output.parse().map_err(anyhow::Error::msg)?],
            ..Options::default()
        };
        let (calls, inbox) = channel::channel::<Call>();
        let thread = thread::spawn(move || {
            let runtime_dir = tempfile::tempdir()?;
            let mut compositor = Compositor::start(&options, runtime_dir.path())?;
            compositor.state.accepts_early_buffers = true;
            let (arrivals, arrived) = mpsc::channel();
            let answering = compositor.state.event_loop.insert_source(
                inbox,
                move |event, (), state| match event {
                    Event::Msg(call) => drop(arrivals.send(call)),
                    Event::Closed => state.is_quitting = true,
                },
            );
            answering.map_err(calloop::Error::from)?;
            while !compositor.state.is_quitting {
                compositor.turn(None)?;
                for call in arrived.try_iter() {
                    // The requests that were sent before a call are handled before it.
                    compositor.turn(Some(Timestamp::now()))?;
                    call(&mut compositor.state);
                    compositor.turn(Some(Timestamp::now()))?;
                }
            }
            Ok(())
        });
        Ok((Self(calls), thread))
    }

    /// A new client, and its end of the socket.
    pub fn connect(&self) -> anyhow::Result<(Client, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        Ok((self.call(|state| state.add_client(ours, Trust::Privileged))??, theirs))
    }

    /// Moves the window or the panel whose `wl_surface` has the number `surface` in `client`.
    pub fn move_window(
        &self,
        client: Client,
        surface: u32,
        to: Point<StackSpace>,
    ) -> anyhow::Result<()> {
        self.call(move |state| {
            let Some(layer) = state.layer_of_object(&client, surface) else { return };
            if let Some(window) = state.shell.window_of(layer) {
                state.shell.move_window(window.id, to);
            } else if let Some(panel) = state.shell.panel(layer) {
                Transaction::new()
                    .set_position(&panel.frame, to.x.into(), to.y.into())
                    .apply(state.flinger.scene().port());
            }
        })
    }

    /// Moves the pointer to `point`, or else by that much.
    pub fn move_pointer(&self, point: PointF<StackSpace>, is_absolute: bool) -> anyhow::Result<()> {
        let travel = point.to_vector();
        self.input(vec![if is_absolute {
            InputKind::PointerMoveTo(Position::Stack(point))
        } else {
            InputKind::PointerMoveBy { travel, unaccelerated: travel }
        }])
    }

    /// Presses or releases the button with this Linux event code.
    pub fn button(&self, code: u32, pressed: bool) -> anyhow::Result<()> {
        self.input(vec![InputKind::Button { code, pressed }])
    }

    /// Puts a finger down at `point`, or moves it there.
    pub fn touch(&self, slot: u32, point: PointF<StackSpace>, is_new: bool) -> anyhow::Result<()> {
        let position = Position::Stack(point);
        let event = if is_new {
            InputKind::TouchDown { slot, position }
        } else {
            InputKind::TouchMove { slot, position }
        };
        self.input(vec![event, InputKind::TouchFrame])
    }

    /// Lifts a finger.
    pub fn lift(&self, slot: u32) -> anyhow::Result<()> {
        self.input(vec![InputKind::TouchUp { slot }, InputKind::TouchFrame])
    }

    fn input(&self, events: Vec<InputKind>) -> anyhow::Result<()> {
        self.call(|state| {
            events
                .into_iter()
                .for_each(|kind| state.route_input(InputEvent { time: state.clock.now(), kind }))
        })
    }

    /// Ends the session.
    pub fn quit(&self) -> anyhow::Result<()> {
        self.call(|state| state.is_quitting = true)
    }

    fn call<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut State) -> T + Send + 'static,
    ) -> anyhow::Result<T> {
        let (answer, answered) = mpsc::channel();
        let call: Call = Box::new(move |state| {
            let result = work(state);
            state.commit(state.clock.now());
            let _ = answer.send(result);
        });
        self.0
            .send(call)
            .ok()
            .and_then(|()| answered.recv().ok())
            .context("the compositor has ended")
    }
}
