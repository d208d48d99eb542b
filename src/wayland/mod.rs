//! The Wayland front end: commits become transactions here, and what became of them becomes events.
//!
//! Each protocol has a file or a folder, which implements [`dispatch::Handle`] for its objects.

mod alpha_modifier;
mod background_effect;
mod buffers;
mod client;
mod commit_timing;
mod content_type;
mod dispatch;
mod displays;
mod dmabuf;
mod fifo;
mod fractional_scale;
mod gamma;
mod listener;
mod output_management;
mod output_power;
mod outputs;
mod presentation;
mod quota;
mod region;
mod screencopy;
mod seat;
mod security_context;
mod selection;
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

use calloop::LoopHandle;
use calloop::ping::Ping;
use smithay::wayland::compositor::CompositorState;
use wayland_server::DisplayHandle;

pub use client::Trust;
pub use listener::listen;
pub use seat::{Keystroke, Typist};

use self::buffers::Buffers;
use self::displays::Displays;
use self::dmabuf::Dmabufs;
use self::gamma::GammaControls;
use self::output_management::OutputManagement;
use self::output_power::PowerControls;
use self::outputs::Outputs;
use self::screencopy::Screencopy;
use self::seat::Seat;
use self::selection::Selections;
use self::surface::Surfaces;
use self::surface_control::SurfaceControl;
use self::xdg_shell::XdgShell;
use crate::backend::{Backend, Started};
use crate::config::OutputSpec;
use crate::flinger::Flinger;
use crate::shell::Shell;
use crate::time::Timestamp;

/// What the event loop's callbacks work on.
pub struct State {
    pub flinger: Flinger,
    pub shell: Shell,
    displays: Displays,
    // After the composers, which use its devices.
    pub backend: Box<dyn Backend>,
    pub event_loop: LoopHandle<'static, Self>,
    pub is_quitting: bool,

    display: DisplayHandle,
    wake: Ping,
    /// For the displays that may be plugged in.
    output_specs: Vec<OutputSpec>,

    buffers: Buffers,
    dmabufs: Dmabufs,
    surfaces: Surfaces,
    surface_control: SurfaceControl,
    xdg: XdgShell,
    outputs: Outputs,
    output_management: OutputManagement,
    gamma: GammaControls,
    power: PowerControls,
    seat: Seat,
    selections: Selections,
    screencopy: Screencopy,
    compositor: CompositorState,
}

impl State {
    /// Offers all globals on `display`. `wake` makes the loop take a turn.
    pub fn new(
        display: DisplayHandle,
        event_loop: LoopHandle<'static, Self>,
        wake: Ping,
        Started { backend, renderer, displays }: Started,
        output_specs: Vec<OutputSpec>,
    ) -> anyhow::Result<Self> {
        let flinger = Flinger::new(renderer, backend.shows_cursor())?;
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
        screencopy::offer(&display);
        surface_control::offer(&display);
        alpha_modifier::offer(&display);
        background_effect::offer(&display);
        single_pixel_buffer::offer(&display);
        security_context::offer(&display);
        let mut state = Self {
            compositor: surface::offer(&display),
            selections: Selections::default(),
            shell: Shell::new(port.clone()),
            surfaces: Surfaces::new(port),
            surface_control: SurfaceControl::default(),
            buffers: Buffers::default(),
            dmabufs: dmabuf::offer(&display, flinger.capabilities(), backend.main_card())?,
            xdg: XdgShell::default(),
            outputs: Outputs::default(),
            output_management: output_management::offer(&display),
            gamma: gamma::offer(&display),
            power: output_power::offer(&display),
            screencopy: Screencopy::default(),
            displays: Displays::default(),
            is_quitting: false,
            flinger,
            backend,
            event_loop,
            display,
            wake,
            output_specs,
            seat,
        };
        for (composer, spec) in displays {
            state.add_display(composer, spec);
        }
        Ok(state)
    }

    /// Applies the transactions that are ready, and tells clients what follows from them.
    pub fn commit(&mut self, now: Timestamp) {
        self.flinger.commit(now);
        self.follow_scene(now);
    }

    /// Does all that is due. The loop calls this at the end of each turn.
    pub fn settle(&mut self, now: Timestamp) {
        self.tidy_surface_control();
        self.commit(now);
        self.report_surface_control();
        self.flinger.run(now);
        self.follow_scene(now);
        self.update_outputs();
        self.report_heads();
        self.report_power();
        self.advance_imports();
        self.advance_screencopy(now);
        self.buffers.report_truncations();
    }

    fn follow_scene(&mut self, now: Timestamp) {
        let moved = self.flinger.take_moved().unwrap_or_else(|| self.surfaces.layers().collect());
        let has_moved = !moved.is_empty();
        moved.into_iter().for_each(|layer| self.update_presence(layer));
        self.send_configures();
        self.update_popups(has_moved);
        self.update_keyboard_focus();
        self.selections.announce();
        if has_moved {
            self.refresh_pointer(now);
        }
        self.buffers.send_releases();
    }
}
