//! The Wayland front end: commits become transactions here, and what became of them becomes events.
//!
//! Each protocol has a file or a folder, which implements [`dispatch::Handle`] for its objects.

mod alpha_modifier;
mod background_effect;
mod buffers;
mod built_in;
mod capture;
mod census;
mod client;
mod commit_timing;
mod congestion;
mod content_type;
mod desktop;
mod dispatch;
mod displays;
mod dmabuf;
mod fifo;
mod fractional_scale;
mod gamma;
mod layout_change;
mod listener;
mod output_management;
mod output_power;
mod outputs;
mod presentation;
mod programs;
mod quota;
mod region;
mod seat;
mod security_context;
mod selection;
mod settings;
mod shm;
mod single_pixel_buffer;
mod subcompositor;
mod surface;
mod surface_control;
mod syncobj;
mod transform;
mod viewporter;
mod wire;
mod xdg_shell;
mod xwayland;

use calloop::LoopHandle;
use calloop::ping::Ping;
use wayland_server::DisplayHandle;

pub use client::Trust;
pub use listener::listen;
pub use programs::Program;
pub use seat::{Keystroke, Spelling, Stroke, Typist};

pub use settings::{Settings, Source};
pub use xwayland::XwaylandEnd;

use self::buffers::Buffers;
use self::built_in::BuiltIn;
use self::capture::Captures;
use self::census::Census;
use self::desktop::Desktop;
use self::displays::Displays;
use self::dmabuf::Dmabufs;
use self::gamma::GammaControls;
use self::output_management::OutputManagement;
use self::output_power::PowerControls;
use self::outputs::Outputs;
use self::region::RegionCopies;
use self::seat::Seat;
use self::selection::Selections;
use self::surface::{Registry, Surfaces};
use self::surface_control::SurfaceControl;
use self::xdg_shell::XdgShell;
use self::xwayland::Xwayland;
use crate::backend::{Backend, Started};
use crate::clock::Clock;
use crate::config::Config;
use crate::flinger::Flinger;
use crate::shell::Shell;
use crate::time::Timestamp;

/// A program that the session should start.
pub enum Launch {
    Terminal,
    /// A command for `sh`.
    Shell(String),
}

/// What the event loop's callbacks work on.
pub struct State {
    pub clock: Clock,
    pub flinger: Flinger,
    pub shell: Shell,
    displays: Displays,
    // After the composers, which use its devices.
    pub backend: Box<dyn Backend>,
    pub event_loop: LoopHandle<'static, Self>,
    pub settings: Settings,
    pub launches: Vec<Launch>,
    pub is_quitting: bool,
    /// The conformance suite's clients send a buffer before their first configure. The protocols
    /// make that an error, and it is one for everybody else.
    pub accepts_early_buffers: bool,
    /// Why, unless it was asked to.
    pub failure: Option<anyhow::Error>,

    display: DisplayHandle,
    wake: Ping,

    buffers: Buffers,
    regions: RegionCopies,
    dmabufs: Dmabufs,
    surfaces: Surfaces,
    surface_control: SurfaceControl,
    xdg: XdgShell,
    xwayland: Option<Xwayland>,
    desktop: Desktop,
    outputs: Outputs,
    output_management: OutputManagement,
    built_in: BuiltIn,
    gamma: GammaControls,
    power: PowerControls,
    seat: Seat,
    selections: Selections,
    captures: Captures,
    registry: Registry,
    census: Census,
}

impl State {
    /// Offers all globals on `display`. `wake` makes the loop take a turn.
    pub fn new(
        display: DisplayHandle,
        event_loop: LoopHandle<'static, Self>,
        wake: Ping,
        Started { backend, renderer, displays }: Started,
        settings: Settings,
        clock: Clock,
    ) -> anyhow::Result<Self> {
        let flinger = Flinger::new(renderer, backend.shows_cursor(), clock.clone())?;
        let port = flinger.scene().port().clone();
        let seat = Seat::new(&display)?;
        selection::offer(&display);
        shm::offer(&display);
        if let Some(device) = backend.sync_device() {
            syncobj::offer(&display, device);
        }
        viewporter::offer(&display);
        presentation::offer(&display);
        fifo::offer(&display);
        commit_timing::offer(&display);
        content_type::offer(&display);
        fractional_scale::offer(&display);
        outputs::offer(&display);
        xdg_shell::offer(&display);
        surface_control::offer(&display);
        alpha_modifier::offer(&display);
        background_effect::offer(&display);
        single_pixel_buffer::offer(&display);
        security_context::offer(&display);
        let mut state = Self {
            registry: surface::offer(&display)?,
            census: Census::default(),
            accepts_early_buffers: false,
            selections: Selections::default(),
            shell: Shell::new(port.clone(), settings.config.clone()),
            surfaces: Surfaces::new(port),
            surface_control: SurfaceControl::default(),
            buffers: Buffers::default(),
            regions: RegionCopies::default(),
            dmabufs: dmabuf::offer(&display, flinger.capabilities(), backend.main_card())?,
            xdg: XdgShell::default(),
            xwayland: None,
            desktop: desktop::offer(&display),
            launches: Vec::new(),
            outputs: Outputs::default(),
            output_management: output_management::offer(&display),
            built_in: BuiltIn::default(),
            gamma: gamma::offer(&display),
            power: output_power::offer(&display),
            captures: capture::offer(&display),
            displays: Displays::default(),
            is_quitting: false,
            failure: None,
            clock,
            flinger,
            backend,
            event_loop,
            display,
            wake,
            settings,
            seat,
        };
        for (composer, spec) in displays {
            state.add_display(composer, spec);
        }
        state.apply_config(&Config::default());
        Ok(state)
    }

    /// Applies the transactions that are ready, and tells clients what follows from them.
    pub fn commit(&mut self, now: Timestamp) {
        self.land_layout_change(now);
        self.shell.prepare_commit(self.flinger.scene().snapshots(), now);
        self.flinger.commit(now);
        self.follow_scene(now);
    }

    /// Does all that is due. The loop calls this at the end of each turn.
    pub fn settle(&mut self, now: Timestamp) {
        self.tidy_surface_control();
        self.commit(now);
        self.regions.forget_dead_layers(self.flinger.scene().tree());
        self.report_surface_control();
        self.flinger.run(now);
        self.follow_scene(now);
        self.update_outputs();
        self.report_heads();
        self.report_power();
        self.advance_imports();
        self.advance_captures(now);
        self.report_desktop(now);
        self.buffers.report_truncations();
    }

    /// When to call [`Self::settle`] if nothing happens before.
    pub fn deadline(&self, now: Timestamp) -> Option<Timestamp> {
        [
            self.flinger.deadline(now),
            self.shell.deadline(now),
            self.desktop.idle.deadline(),
            self.captures.deadline,
        ]
        .into_iter()
        .flatten()
        .min()
    }

    fn follow_scene(&mut self, now: Timestamp) {
        let moved = self.flinger.take_moved().unwrap_or_else(|| self.surfaces.layers().collect());
        let has_moved = !moved.is_empty();
        moved.into_iter().for_each(|layer| self.update_presence(layer));
        self.send_configures();
        self.send_panel_events();
        self.update_popups(has_moved);
        self.update_seat(has_moved, now);
        self.update_xwayland(now);
        self.buffers.send_releases();
    }
}
