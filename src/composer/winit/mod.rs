//! A window in another session, as a display with one plane.
//!
//! Any request to a host may have to wait for it, so the window lives on a thread of its own. The
//! [`WindowComposer`] only posts frames to that thread, where a [`Presenter`] shows them.

mod pacer;
mod presenter;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub use presenter::Presenter;

use super::{
    Composer, ComposerError, DisplayId, DisplayInfo, Flip, Frame, Mode, PlaneId, PlaneInfo,
};
use crate::buffer::{Buffer, Fourcc, Image};
use crate::geometry::{BufferSpace, Orientation, Region};
use crate::time::Timestamp;

pub const OUTPUT_NAME: &str = "WINIT-1";
/// For an X server to copy a frame.
const X11_LEAD: Duration = Duration::from_millis(2);

/// What the host has made of the window.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WindowState {
    /// The window's size, and its monitor's rate.
    pub mode: Mode,
    pub scale: f64,
    /// Whether the host says when it wants the next frame, as a Wayland compositor does.
    pub has_frame_callbacks: bool,
}

/// A [`WindowState`] that the window's thread keeps up to date.
#[derive(Clone, Debug)]
pub struct SharedState(Arc<Mutex<WindowState>>);

impl SharedState {
    pub fn get(&self) -> WindowState {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn set(&self, state: WindowState) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = state;
    }
}

/// A frame on its way to the window.
#[derive(Debug)]
pub struct Posted {
    /// With none, the window goes black.
    buffer: Option<Buffer>,
    damage: Region<BufferSpace>,
}

pub struct WindowComposer {
    info: DisplayInfo,
    state: SharedState,
    /// Says whether the window is still there.
    post: Box<dyn Fn(Posted) -> bool>,
}

impl WindowComposer {
    pub fn new(id: DisplayId, state: SharedState, post: impl Fn(Posted) -> bool + 'static) -> Self {
        Self { info: describe(id, state.get()), state, post: Box::new(post) }
    }

    fn post(&self, posted: Posted) -> Result<(), ComposerError> {
        let gone = || ComposerError::Unavailable("the window is gone".to_owned());
        (self.post)(posted).then_some(()).ok_or_else(gone)
    }
}

fn describe(
    id: DisplayId,
    WindowState { mode, scale, has_frame_callbacks }: WindowState,
) -> DisplayInfo {
    DisplayInfo {
        id,
        name: OUTPUT_NAME.to_owned(),
        make: "Wayflinger".to_owned(),
        model: "Nested window".to_owned(),
        millimetres: (0, 0),
        mode,
        modes: vec![mode],
        seamless_modes: Vec::new(),
        preferred_scale: scale,
        mounting: Orientation::default(),
        // Such a host takes a frame at any moment, and keeps its deadline to itself. So each frame
        // starts as soon as the host has called for it.
        variable_refresh: has_frame_callbacks,
        present_lead: if has_frame_callbacks { mode.period() } else { X11_LEAD },
        // The host can capture the window.
        secure: false,
        device: None,
        gamma_size: 0,
        target_count: 2,
        planes: vec![PlaneInfo::plain_primary(PlaneId(0))],
        overlays_are_ordered: true,
    }
}

impl Composer for WindowComposer {
    fn info(&self) -> &DisplayInfo {
        &self.info
    }

    fn allocate_target(&mut self) -> Result<Buffer, ComposerError> {
        let image = Image::allocate(self.info.mode.size.cast_unit(), Fourcc::Xrgb8888);
        image.map(Buffer::from).map_err(|error| ComposerError::Unavailable(error.to_string()))
    }

    fn validate(&mut self, frame: &Frame) -> Result<(), ComposerError> {
        match &frame.planes[..] {
            [only] if only.buffer.format() == Fourcc::Xrgb8888 => Ok(()),
            _ => Err(ComposerError::Refused("a window shows only the client target".to_owned())),
        }
    }

    fn present(&mut self, frame: &Frame, _now: Timestamp) -> Result<Flip, ComposerError> {
        self.validate(frame)?;
        let target = &frame.planes[0];
        self.post(Posted { buffer: Some(target.buffer.clone()), damage: target.damage.clone() })?;
        Ok(Flip::Pending)
    }

    fn power_off(&mut self) -> Result<(), ComposerError> {
        self.post(Posted { buffer: None, damage: Region::everything() })
    }

    fn refresh_info(&mut self) {
        self.info = describe(self.info.id, self.state.get());
    }
}
