//! The contract with the display hardware, after Android's hardware composer.
//!
//! A [`Composer`] drives one display. It is told which buffer goes on which plane, says whether
//! that would work ([`Composer::validate`]) and shows it ([`Composer::present`]). It decides
//! nothing: choosing planes, tracking damage and keeping buffers alive are its caller's work.

pub mod drm;
mod frame;
pub mod headless;
mod info;
pub mod winit;

pub use frame::{Frame, PlaneContent};
pub use info::{DisplayInfo, Mode, PlaneId, PlaneInfo, PlaneKind};

use crate::buffer::Buffer;
pub use crate::layers::DisplayId;
use crate::time::Timestamp;

/// One display's hardware. No method may wait for a vsync, except where the mode or power changes.
///
/// Dropping it switches the display's planes off.
pub trait Composer {
    fn info(&self) -> &DisplayInfo;

    /// A new client target: a buffer of the display's size that the engine can draw into and the
    /// primary plane can show. It has an alpha channel if any plane lies under the primary. Unless
    /// it is a dmabuf, it starts transparent.
    fn allocate_target(&mut self) -> Result<Buffer, ComposerError>;

    /// Like a target, but with an alpha channel and for an overlay plane.
    fn allocate_overlay(&mut self) -> Result<Buffer, ComposerError> {
        Err(ComposerError::Refused("the display has no overlays".to_owned()))
    }

    /// GL has been given up: the targets that are allocated from now on are for the CPU engine.
    fn fall_back_to_cpu(&mut self) {}

    /// Whether `frame` could be presented. Changes nothing on screen.
    fn validate(&mut self, frame: &Frame) -> Result<(), ComposerError>;

    /// Shows `frame` from the next vsync, all at once; planes that it leaves out go off. Its buffers
    /// are fully drawn, and the caller holds them until a later frame has been presented. The next
    /// call comes only after this frame has been presented. After an error nothing has changed.
    fn present(&mut self, frame: &Frame, now: Timestamp) -> Result<Flip, ComposerError>;

    /// The pending flip to `frame` is overdue. If the hardware is done with it, so that the news
    /// must have been lost, this presents the frame once more. Tells whether it did.
    fn repeat_flip(&mut self, _frame: &Frame, _now: Timestamp) -> bool {
        false
    }

    /// Switches the display off. The next [`Self::present`] switches it on again.
    fn power_off(&mut self) -> Result<(), ComposerError>;

    /// Whether the display could run `mode`. Changes nothing.
    fn test_mode(&self, mode: Mode) -> Result<(), ComposerError> {
        match mode == self.info().mode {
            true => Ok(()),
            false => Err(ComposerError::Refused("the display cannot change its mode".to_owned())),
        }
    }

    /// Changes the mode from the next [`Self::present`] on, and [`Self::info`] at once. Another size
    /// needs new targets. Between two [`DisplayInfo::seamless_modes`] it refuses rather than let the
    /// screen go blank.
    fn set_mode(&mut self, mode: Mode) -> Result<(), ComposerError> {
        self.test_mode(mode)
    }

    fn can_switch_variable_refresh(&self) -> bool {
        false
    }

    /// Takes effect with the next [`Self::present`], if the display can switch at all.
    fn set_variable_refresh(&mut self, _is_on: bool) {}

    /// Sets [`DisplayInfo::gamma_size`] entries of red, green and blue; with none, a straight line.
    /// It takes effect with the next [`Self::present`].
    fn set_gamma(&mut self, _ramp: Option<&[[u16; 3]]>) -> Result<(), ComposerError> {
        Err(ComposerError::Refused("the display has no gamma table".to_owned()))
    }

    /// When a frame that is presented at `now` will be shown, if that is known in advance.
    fn vsync_after(&self, _now: Timestamp) -> Option<Timestamp> {
        None
    }

    /// Brings [`Self::info`] up to date after [`DisplayEvent::Changed`].
    fn refresh_info(&mut self) {}
}

/// When a presented frame reaches the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flip {
    /// Known in advance, as on a virtual display.
    Scheduled(Presentation),
    /// [`DisplayEvent::Presented`] will tell.
    Pending,
}

/// A frame reached the screen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Presentation {
    pub time: Timestamp,
    /// The display's count of vsyncs, or 0 if it has none.
    pub sequence: u64,
    /// Whether the frame waited for a vsync.
    pub vsync: bool,
    /// Whether `time` was measured by the hardware.
    pub hardware_clock: bool,
}

impl Presentation {
    /// Of a frame that the display took at `time`, with no vsync to tell of.
    pub fn unsynced(time: Timestamp) -> Self {
        Self { time, sequence: 0, vsync: false, hardware_clock: false }
    }
}

/// What a back end has to tell about its displays.
pub enum DisplayEvent {
    Connected(Box<dyn Composer>),
    Disconnected(DisplayId),
    Presented(DisplayId, Presentation),
    /// Its size, rate or scale changed by itself, as a nested window's do, or its picture was lost.
    /// Its targets are allocated anew.
    Changed(DisplayId),
    /// The devices were taken away, as on a VT switch. No flip that is pending will be reported.
    Paused,
    /// They are back, in an unknown state: every display needs a new frame.
    Resumed,
}

/// Why a composer said no.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ComposerError {
    /// The hardware cannot do this; something simpler may work.
    #[error("{0}")]
    Refused(String),
    /// The hardware cannot do anything just now; the same may work later.
    #[error("{0}")]
    Unavailable(String),
}
