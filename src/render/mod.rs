//! The RenderEngine: draws a list of layers into a buffer, with GL or with the CPU.

mod color;
mod cpu;
mod gl;
mod job;
mod kawase;
mod outline;
mod plan;
mod settings;
mod shadow;
#[cfg(test)]
mod tests;
mod texels;
mod threaded;
mod worker;

use std::os::fd::OwnedFd;

pub use job::Job;
pub use settings::{Blur, BufferSource, DisplaySettings, LayerSettings, Shape, Source};
pub use shadow::Shadow;
pub use threaded::{Drawn, RenderThread, Ticket};

use self::gl::GlEngine;
use crate::buffer::{AccessError, Buffer, Format, Fourcc, Image, MEMORY_FORMATS, Modifier};
use crate::config::RendererChoice;

/// Draws layers. Both engines give the same pixels, within rounding.
pub trait RenderEngine {
    fn capabilities(&self) -> Capabilities;

    /// Redraws `display.redraw` in `target`, and leaves its other pixels alone.
    ///
    /// That region starts transparent and `layers` are drawn over it, first to last. When this
    /// returns the pixels are finished, on a GPU too, and no layer's buffer is in use. A layer whose
    /// buffer cannot be read is drawn black: only a fault of the target or the engine is an error.
    fn draw_layers(
        &mut self,
        display: &DisplaySettings,
        layers: &[LayerSettings],
        target: &Buffer,
    ) -> Result<(), RenderError>;

    /// Checks that a client's dmabuf can be drawn, and may keep what it made for that.
    fn import(&mut self, buffer: &Buffer) -> Result<(), RenderError>;
}

/// Which engine is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EngineKind {
    Gl,
    Cpu,
}

/// What an engine can do.
#[derive(Clone, Debug)]
pub struct Capabilities {
    pub kind: EngineKind,
    /// For people: the GL renderer's name, or the instruction set in use.
    pub description: String,
    /// The dmabufs that it can draw from.
    pub source_formats: Vec<Format>,
    /// The dmabufs that it can draw into.
    pub target_formats: Vec<Format>,
    /// The DRM node on which clients should allocate their buffers, if it uses one.
    pub device: Option<libc::dev_t>,
}

/// Where GL should run.
#[derive(Debug)]
pub enum GlDevice {
    /// On the first GPU with a render node, or else in software.
    Any,
    /// On this DRM device, through GBM.
    Drm(OwnedFd),
}

impl GlDevice {
    fn try_clone(&self) -> Result<Self, RenderError> {
        let Self::Drm(card) = self else { return Ok(Self::Any) };
        card.try_clone().map(Self::Drm).map_err(|error| RenderError::Failed(error.to_string()))
    }
}

/// Why an engine could not start or draw.
#[derive(Debug, thiserror::Error)]
pub enum RenderError {
    #[error("GL is not available: {0}")]
    Unavailable(String),
    /// The engine will never draw again.
    #[error("the GPU was reset or removed, and GL has lost its context")]
    Lost,
    /// The engine has freed what it could, and may do better next time.
    #[error("GL has run out of memory")]
    OutOfMemory,
    #[error(transparent)]
    Access(#[from] AccessError),
    #[error("the engine had to be started anew")]
    Interrupted,
    #[error("{0}")]
    Failed(String),
}

/// Starts the engine that `choice` asks for, on the calling thread. EGL is loaded only if GL is
/// asked for or a GPU is there.
pub fn create_engine(
    choice: RendererChoice,
    device: GlDevice,
) -> Result<Box<dyn RenderEngine>, RenderError> {
    match choice {
        RendererChoice::Gl => return Ok(Box::new(GlEngine::new(device)?)),
        RendererChoice::Auto if gl::has_render_node() => match GlEngine::new(device) {
            Ok(engine) if !engine.is_software() => return Ok(Box::new(engine)),
            Ok(_) => tracing::info!("GL would run in software, so the CPU engine draws"),
            Err(error) => tracing::warn!("the CPU engine draws, because {error}"),
        },
        RendererChoice::Auto | RendererChoice::Cpu => {}
    }
    cpu::engines().pop().ok_or_else(|| RenderError::Failed("there is no CPU engine".to_owned()))
}

fn linear_formats(codes: impl Iterator<Item = Fourcc>) -> Vec<Format> {
    codes.map(|code| Format { code, modifier: Modifier::Linear }).collect()
}

/// The dmabufs that the CPU can read.
fn readable_formats() -> Vec<Format> {
    linear_formats(MEMORY_FORMATS.into_iter().chain([Fourcc::Nv12]))
}

/// The dmabufs that the CPU can write.
fn writable_formats() -> Vec<Format> {
    linear_formats(MEMORY_FORMATS.into_iter().filter(|&code| texels::has_red_first(code).is_some()))
}

/// The order of the channels in a target that the CPU writes.
fn target_has_red_first(target: &Image) -> Result<bool, RenderError> {
    let format = target.format();
    texels::has_red_first(format)
        .ok_or_else(|| RenderError::Failed(format!("cannot draw into the format {format}")))
}
