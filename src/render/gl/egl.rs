//! Finds a device for GL to run on, and makes a context there.

use std::ffi::c_void;
use std::sync::{LazyLock, OnceLock};

use smithay::backend::allocator::gbm::GbmDevice;
use smithay::backend::egl::ffi::egl as ffi;
use smithay::backend::egl::native::{EGLNativeDisplay, EGLSurfacelessDisplay};
use smithay::backend::egl::{self, EGLDevice, EGLDisplay, wrap_egl_call_bool, wrap_egl_call_ptr};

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

fn display_on(device: GlDevice) -> Result<EGLDisplay, RenderError> {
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
    display.map_err(unavailable)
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

pub fn has_extension(display: &EGLDisplay, name: &str) -> bool {
    display.extensions().iter().any(|extension| extension == name)
}

/// Ends a list of names and values as EGL wants it.
pub fn attribute_list(pairs: impl IntoIterator<Item = [u32; 2]>) -> Vec<i32> {
    pairs.into_iter().flatten().chain([ffi::NONE]).map(u32::cast_signed).collect()
}

pub fn function(name: &str) -> *const c_void {
    // SAFETY: EGL is loaded by now, and this only looks up an address.
    unsafe { egl::get_proc_address(name) }
}

/// An OpenGL ES context with no surface. Smithay's cannot ask to hear of resets.
pub struct Context {
    pub display: EGLDisplay,
    handle: *const c_void,
}

impl Context {
    /// It is current on this thread.
    pub fn new(device: GlDevice) -> Result<Self, RenderError> {
        let display = display_on(device)?;
        let wishes = [
            // Or else Mesa ends the process when the GPU is reset.
            (
                "EGL_EXT_create_context_robustness",
                [
                    ffi::CONTEXT_OPENGL_RESET_NOTIFICATION_STRATEGY_EXT,
                    ffi::LOSE_CONTEXT_ON_RESET_EXT,
                ],
            ),
            // With priority, a busy client's drawing does not hold up the frame.
            (
                "EGL_IMG_context_priority",
                [ffi::CONTEXT_PRIORITY_LEVEL_IMG, ffi::CONTEXT_PRIORITY_HIGH_IMG],
            ),
        ];
        let create = |count: usize| {
            let known = wishes[..count].iter().filter(|(name, _)| has_extension(&display, name));
            let version = [ffi::CONTEXT_CLIENT_VERSION, 2];
            let attributes = attribute_list(known.map(|&(_, pair)| pair).chain([version]));
            let on = **display.get_display_handle();
            // SAFETY: the display is alive, and the list has its end.
            wrap_egl_call_ptr(|| unsafe {
                ffi::CreateContext(on, ffi::NO_CONFIG_KHR, ffi::NO_CONTEXT, attributes.as_ptr())
            })
        };
        // A driver may name an extension and then refuse it.
        let handle = create(2).or_else(|_| create(1)).or_else(|_| create(0));
        let context = Self { handle: handle.map_err(unavailable)?, display };
        context.bind(context.handle).map_err(unavailable)?;
        Ok(context)
    }

    pub fn make_current(&self) -> Result<(), RenderError> {
        match self.is_current() {
            true => Ok(()),
            false => self.bind(self.handle).map_err(|_| RenderError::Lost),
        }
    }

    fn is_current(&self) -> bool {
        // SAFETY: EGL is loaded, and this only reads a variable of the thread's.
        unsafe { ffi::GetCurrentContext() == self.handle }
    }

    fn bind(&self, context: *const c_void) -> Result<(), egl::EGLError> {
        let (display, nothing) = (**self.display.get_display_handle(), ffi::NO_SURFACE);
        // SAFETY: the context is this one or none, and this one cannot leave its thread.
        wrap_egl_call_bool(|| unsafe { ffi::MakeCurrent(display, nothing, nothing, context) })
            .map(drop)
    }
}

impl Drop for Context {
    fn drop(&mut self) {
        if self.is_current() {
            let _ = self.bind(ffi::NO_CONTEXT);
        }
        // SAFETY: the context is ours and its display is alive.
        unsafe { ffi::DestroyContext(**self.display.get_display_handle(), self.handle) };
    }
}
