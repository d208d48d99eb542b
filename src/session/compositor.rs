//! A running compositor and its loop. It touches nothing that is the whole process's, so one
//! process may start and stop many.

use std::cell::RefCell;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use anyhow::Context;
use calloop::generic::Generic;
use calloop::{EventLoop, Interest, Mode, PostAction};
use wayland_server::Display;

use super::sockets::SocketName;
use super::watch::reload_on_save;
use crate::clock::{Clock, ClockChoice};
use crate::config::{BackendChoice, Config, OutputSpec, RendererChoice};
use crate::time::Timestamp;
use crate::wayland::{Settings, Source, State, Trust, listen};
use crate::{backend, control};

#[derive(Default, clap::Args)]
pub struct Options {
    /// Where the picture goes and input comes from
    #[arg(long, value_enum, default_value_t)]
    pub backend: BackendChoice,
    /// What draws the layers that no plane shows
    #[arg(long, value_enum, default_value_t)]
    pub renderer: RendererChoice,
    /// An output, such as 1920x1080@60, 1280x720@60,120:scale=1.5 or DP-1:position=0,0; may be repeated
    #[arg(long = "output", value_name = "SPEC")]
    pub outputs: Vec<OutputSpec>,
    /// The name of the Wayland socket [default: the first free one from wayland-1]
    #[arg(long, value_name = "NAME")]
    pub socket: Option<String>,
    /// The config file [default: $XDG_CONFIG_HOME/wayflinger/config.toml]
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// What makes time pass; a manual clock runs headless
    #[arg(long, value_enum, default_value_t)]
    pub clock: ClockChoice,
    /// Be the login session: take the seat, and tell systemd and D-Bus where the session is
    #[arg(long)]
    pub session: bool,
}

/// The fields are dropped in this order: no client can find it while it goes.
pub struct Compositor {
    pub socket: SocketName,
    control: control::Server,
    pub state: State,
    event_loop: EventLoop<'static, State>,
    display: Rc<RefCell<Display<State>>>,
}

impl Compositor {
    pub fn start(options: &Options, runtime_dir: &Path) -> anyhow::Result<Self> {
        let socket = SocketName::claim(runtime_dir, options.socket.as_deref())?;
        let clock = Clock::new(options.clock);
        let choice = match options.backend {
            BackendChoice::Auto | BackendChoice::Headless if clock.is_manual() => {
                BackendChoice::Headless
            }
            _ if clock.is_manual() => anyhow::bail!("--clock manual needs --backend headless"),
            // Whatever display the environment names is a left-over, and headless would be a dead end.
            BackendChoice::Auto if options.session => BackendChoice::Drm,
            chosen => backend::resolve(chosen),
        };
        let is_headless = choice == BackendChoice::Headless;
        let source = Source {
            named_file: options.config.clone(),
            outputs: options.outputs.clone(),
            is_headless,
        };
        // A broken file must not keep a user from logging in.
        let loaded = source.load();
        let config =
            loaded.as_ref().map_or_else(|_| source.complete(Config::default()), Config::clone);
        let event_loop = EventLoop::try_new()?;
        let handle = event_loop.handle();
        let (wake, woken) = calloop::ping::make_ping()?;
        let request = backend::Request {
            renderer: options.renderer,
            outputs: &config.outputs,
            clock: clock.clone(),
            event_loop: handle.clone(),
            wake: wake.clone(),
        };
        let started = backend::start(choice, &request)?;
        let display = Display::new().context("cannot start libwayland")?;
        let (display_handle, requests) = (display.handle(), display.as_fd().try_clone_to_owned()?);
        let (hangup, hung_up) = calloop::ping::make_ping()?;
        let mut state = State::new(
            display_handle,
            handle.clone(),
            hangup,
            started,
            Settings::new(source, config),
            clock,
        )?;
        if let Err(error) = loaded {
            state.report_config_error(&error);
        }
        if let Some(Err(error)) =
            state.settings.source.path().map(|path| reload_on_save(path, &handle))
        {
            tracing::warn!("the config file is read again only on `ctl reload`: {error}");
        }

        let display = Rc::new(RefCell::new(display));
        let dispatch = {
            let display = display.clone();
            move |state: &mut State| read_requests(&display, state)
        };
        let on_requests = dispatch.clone();
        handle
            .insert_source(
                Generic::new(requests, Interest::READ, Mode::Level),
                move |_, _, state| {
                    on_requests(state);
                    Ok(PostAction::Continue)
                },
            )
            .map_err(calloop::Error::from)?;
        handle
            .insert_source(hung_up, move |(), (), state| dispatch(state))
            .map_err(calloop::Error::from)?;
        handle.insert_source(woken, |(), (), _| ()).map_err(calloop::Error::from)?;
        let fences = Generic::new(state.flinger.fence_descriptor()?, Interest::READ, Mode::Level);
        handle
            .insert_source(fences, |_, _, _| Ok(PostAction::Continue))
            .map_err(calloop::Error::from)?;

        let (control_socket, wayland_socket) = socket.bind()?;
        let control = control::Server::new(control_socket, &handle)?;
        listen(&handle, wayland_socket, |state, stream| {
            state.add_client(stream, Trust::Privileged).map(drop)
        })?;
        tracing::info!(
            "listening on {}; {} draws",
            socket.name,
            state.flinger.capabilities().description
        );
        Ok(Self { socket, control, state, event_loop, display })
    }

    /// Waits until there is something to do, but not beyond the real time `limit`, and does it.
    pub fn turn(&mut self, limit: Option<Timestamp>) -> anyhow::Result<()> {
        let (clock, now) = (&self.state.clock, Timestamp::now());
        let due = self.state.deadline(clock.now()).and_then(|time| clock.in_real_time(time));
        let deadline = [due, self.control.deadline(clock, now), limit].into_iter().flatten().min();
        self.event_loop.dispatch(deadline.map(|deadline| deadline - now), &mut self.state)?;
        self.state.settle(self.state.clock.now());
        // Frame callbacks end with their event. Unless wayland-backend gets to tidy up after them
        // before the flush, it sets a timer to do so, which costs each frame two more wake-ups.
        read_requests(&self.display, &mut self.state);
        self.state.settle(self.state.clock.now());
        self.control.advance(&mut self.state, Timestamp::now());
        Ok(self.display.borrow_mut().flush_clients()?)
    }
}

fn read_requests(display: &RefCell<Display<State>>, state: &mut State) {
    if let Err(error) = display.borrow_mut().dispatch_clients(state) {
        tracing::warn!("cannot read from the clients: {error}");
    }
    state.review_clients();
}

#[cfg(test)]
mod tests {
    use std::os::unix::net::UnixStream;

    use super::*;

    #[test]
    fn it_starts_and_stops_many_times_in_one_process() {
        let dir = tempfile::tempdir().unwrap();
        let options = Options {
            backend: BackendChoice::Headless,
            renderer: RendererChoice::Cpu,
            outputs: vec!["64x64@240".parse().unwrap()],
            ..Options::default()
        };
        for _ in 0..10 {
            let mut compositor = Compositor::start(&options, dir.path()).unwrap();
            assert_eq!(compositor.socket.name, "wayland-1");
            let mut client = UnixStream::connect(dir.path().join("wayland-1")).unwrap();
            while compositor.state.flinger.stats().frames_presented == 0 {
                compositor.turn(None).unwrap();
            }
            drop(compositor);
            assert_eq!(
                std::io::Read::read(&mut client, &mut [0]).unwrap(),
                0,
                "the client is still connected"
            );
            assert_eq!(dir.path().read_dir().unwrap().count(), 0);
        }
    }
}
