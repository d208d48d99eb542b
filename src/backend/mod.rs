//! Where the displays and the input come from. A back end wires composers and input devices to the
//! event loop, and starts the engine that suits them.

mod drm;
mod headless;
mod winit;

use calloop::LoopHandle;

pub use headless::virtual_display;

use crate::clock::Clock;
use crate::composer::{Composer, DisplayEvent};
use crate::config::{
    self, BackendChoice, OutputSpec, PointerConfig, RendererChoice, TouchpadConfig,
};
use crate::input::InputEvent;
use crate::render::{GlDevice, RenderError, RenderThread};

/// The event loop's state, as a back end sees it. A back end holds no borrow of its own state while
/// it calls these, because they may call its composers.
pub trait Host: 'static {
    fn display_event(&mut self, event: DisplayEvent);
    fn input_event(&mut self, event: InputEvent);
    /// The user closed the nested window.
    fn quit(&mut self);
    /// The seat or the window's host is gone for good.
    fn fail(&mut self, why: anyhow::Error);
}

/// What the compositor can ask of a running back end. Dropping it gives the devices back.
pub trait Backend {
    /// Whether the compositor draws a cursor.
    fn shows_cursor(&self) -> bool {
        true
    }

    fn switch_vt(&mut self, _vt: i32) {}

    /// Sets up the pointing devices, and those that are plugged in later.
    fn configure_pointers(&mut self, _pointer: PointerConfig, _touchpad: TouchpadConfig) {}

    /// Says how to set up the monitors that are plugged in from now on.
    fn configure_outputs(&mut self, _specs: &[OutputSpec]) {}

    /// Lights the keyboards' lamps.
    fn set_leds(&mut self, _leds: smithay::input::keyboard::LedState) {}

    /// The card that shows clients' own buffers.
    fn main_card(&self) -> Option<libc::dev_t> {
        None
    }

    /// The device on which clients' timelines can be imported.
    fn sync_device(&self) -> Option<crate::buffer::SyncDevice> {
        None
    }
}

/// What a back end starts from.
pub struct Request<'a, H> {
    pub renderer: RendererChoice,
    pub outputs: &'a [OutputSpec],
    /// The time of virtual displays.
    pub clock: Clock,
    pub event_loop: LoopHandle<'static, H>,
    /// Wakes the event loop from another thread.
    pub wake: calloop::ping::Ping,
}

impl<H> Request<'_, H> {
    fn start_renderer(&self, device: GlDevice) -> Result<RenderThread, RenderError> {
        let wake = self.wake.clone();
        RenderThread::start(self.renderer, device, move || wake.ping())
    }

    fn with_spec(&self, display: Box<dyn Composer>) -> (Box<dyn Composer>, OutputSpec) {
        let spec = OutputSpec::for_output(self.outputs, &display.info().name);
        (display, spec)
    }
}

/// A running back end.
pub struct Started {
    pub backend: Box<dyn Backend>,
    pub renderer: RenderThread,
    /// The displays that are there from the start, and how each should be set up.
    pub displays: Vec<(Box<dyn Composer>, OutputSpec)>,
}

fn is_set(name: &str) -> bool {
    config::variable(name).is_some()
}

/// The back end that `choice` means here; never `Auto`.
pub fn resolve(choice: BackendChoice) -> BackendChoice {
    match choice {
        BackendChoice::Auto if winit::has_host() => BackendChoice::Winit,
        BackendChoice::Auto if drm::is_available() => BackendChoice::Drm,
        BackendChoice::Auto => {
            tracing::warn!("there is no session to nest in and no seat, so this runs headless");
            BackendChoice::Headless
        }
        chosen => chosen,
    }
}

/// Starts a back end. An error is one line that says what to do about it.
pub fn start<H: Host>(choice: BackendChoice, request: &Request<'_, H>) -> anyhow::Result<Started> {
    match resolve(choice) {
        BackendChoice::Winit => winit::start(request),
        BackendChoice::Drm => drm::start(request),
        BackendChoice::Auto | BackendChoice::Headless => headless::start(request),
    }
}
