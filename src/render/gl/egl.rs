//! Finds a device for GL to run on.

use std::ffi::c_void;
use std::sync::{LazyLock, OnceLock};

use smithay::backend::allocator::gbm::GbmDevice;
use smithay::backend::egl::context::ContextPriority;
use smithay::backend::egl::native::{EGLNativeDisplay, EGLSurfacelessDisplay};
use smithay::backend::egl::{self, EGLContext, EGLDevice, EGLDisplay};

use crate::buffer::Dmabuf;
use crate::render::{GlDevice, RenderError};

const INSTALL: &str = "install Mesa's EGL (libegl1, libegl-mesa0 and libgl1-mesa-dri on Debian) \
                       or use --renderer cpu";

/// Whether the machine has a GPU that can draw. This loads nothing.
pub fn has_render_node() -> bool {
    let mut nodes = std::fs::read_dir("/dev/dri").into_iter().flatten().flatten();
    nodes.any(|node| node.file_name().as_encoded_bytes().starts_with(b"renderD"))
}

fn unavailable(error: impl std::fmt::Display) -> RenderError {
    RenderError::Unavailable(format!("{error}; {INSTALL}"))
}

/// A context on `device`, current on this thread.
pub fn create_context(device: GlDevice) -> Result<EGLContext, RenderError> {
    // Smithay would panic without the library.
    static LIBRARY: LazyLock<Result<libloading::Library, libloading::Error>> =
        // SAFETY: this is the system's EGL, whose initializers are made to be run.
        LazyLock::new(|| unsafe { libloading::Library::new("libEGL.so.1") });
    LIBRARY.as_ref().map_err(unavailable)?;

    let display = match device {
        GlDevice::Drm(card) => open(GbmDevice::new(card).map_err(unavailable)?),
        GlDevice::Any => {
            // All engines get the same display from EGL, and Smithay may end it for one while
            // another is starting. So it is never ended.
            static SHARED: OnceLock<Result<EGLDisplay, String>> = OnceLock::new();
            SHARED
                .get_or_init(|| first_gpu().map_or_else(|| open(EGLSurfacelessDisplay), Ok))
                .clone()
        }
    };
    let display = display.map_err(unavailable)?;
    // With priority, a busy client's drawing does not hold up the frame.
    let context = match display.extensions().iter().any(|name| name == "EGL_IMG_context_priority") {
        true => EGLContext::new_with_priority(&display, ContextPriority::High),
        false => EGLContext::new(&display),
    };
    let context = context.map_err(unavailable)?;
    make_current(&context)?;
    Ok(context)
}

fn first_gpu() -> Option<EGLDisplay> {
    let devices = has_render_node().then(EGLDevice::enumerate)?.ok()?;
    devices.filter(|device| node_of(device).is_some()).find_map(|device| open(device).ok())
}

fn open(native: impl EGLNativeDisplay + 'static) -> Result<EGLDisplay, String> {
    // SAFETY: nothing but Smithay uses EGL in this process, so nothing else ends the display.
    unsafe { EGLDisplay::new(native) }.map_err(|error| error.to_string())
}

fn node_of(device: &EGLDevice) -> Option<libc::dev_t> {
    Some(device.try_get_render_node().ok()??.dev_id())
}

/// The render node that `display` draws on.
pub fn render_node(display: &EGLDisplay) -> Option<libc::dev_t> {
    node_of(&EGLDevice::device_for_display(display).ok()?)
}

pub fn make_current(context: &EGLContext) -> Result<(), RenderError> {
    if context.is_current() {
        return Ok(());
    }
    // SAFETY: an engine stays on the thread that made it, so no other thread has the context.
    unsafe { context.make_current() }.map_err(|error| RenderError::Failed(error.to_string()))
}

pub fn function(name: &str) -> *const c_void {
    // SAFETY: EGL is loaded by now, and this only looks up an address.
    unsafe { egl::get_proc_address(name) }
}

/// EGL's handle on a dmabuf.
pub struct EglImage {
    display: EGLDisplay,
    handle: *const c_void,
}

impl EglImage {
    pub fn import(display: &EGLDisplay, dmabuf: &Dmabuf) -> Result<Self, RenderError> {
        match display.create_image_from_dmabuf(dmabuf) {
            Ok(handle) => Ok(Self { display: display.clone(), handle }),
            Err(error) => Err(RenderError::Failed(format!("EGL refuses the dmabuf: {error}"))),
        }
    }

    pub fn handle(&self) -> *const c_void {
        self.handle
    }
}

impl Drop for EglImage {
    fn drop(&mut self) {
        // SAFETY: the image is ours and its display is alive.
        unsafe { egl::ffi::egl::DestroyImageKHR(**self.display.get_display_handle(), self.handle) };
    }
}
