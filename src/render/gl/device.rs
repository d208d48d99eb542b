//! The few GL calls that the engine makes, made safe.
//!
//! GL checks names and numbers itself. What is left to us is that the context is current, which
//! [`Device::begin`] sees to, and that GL stays inside the memory it is handed.

use std::cell::Cell;
use std::ffi::c_void;

use glow::{HasContext, PixelUnpackData};
use smithay::backend::egl::EGLDisplay;

use super::egl::{self, Context};
use super::image::EglImage;
use crate::geometry::{BufferSpace, DisplaySpace, Rect, Size};
use crate::render::plan::Blend;
use crate::render::texels::Pixel;
use crate::render::{GlDevice, RenderError};

const TEXTURE_EXTERNAL: u32 = 0x8d65;

type BindImage = unsafe extern "system" fn(target: u32, image: *const c_void);
/// Glow's would need memory that is ours alone.
type ReadPixels = unsafe extern "system" fn(i32, i32, i32, i32, u32, u32, *mut c_void);
type ResetStatus = unsafe extern "system" fn() -> u32;

/// Makes GL calls that involve no memory of ours.
macro_rules! gl {
    ($device:expr, $($call:ident($($argument:expr),*));+ $(;)?) => {{
        let gl = &$device.gl;
        // SAFETY: the context is current, and no pointer is passed.
        unsafe { $(gl.$call($($argument),*));+ }
    }};
}
pub(super) use gl;

/// An OpenGL ES 2 context. Dropping it frees all that was made in it.
pub struct Device {
    pub(super) gl: glow::Context,
    context: Context,
    read_pixels: ReadPixels,
    bind_image: Option<BindImage>,
    pub(super) reset_status: Option<ResetStatus>,
    /// GL tells of a reset only while it lasts.
    is_lost: Cell<bool>,
    /// The driver's name for the hardware.
    pub renderer: String,
    pub longest_side: i32,
    pub uploads_with_stride: bool,
    pub reads_with_stride: bool,
    pub has_external_textures: bool,
    /// Whether pixels are read back with red first.
    pub reads_red_first: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Texture {
    name: glow::Texture,
    pub size: Size<BufferSpace>,
    /// Whether only the driver knows how to read it, as with YUV.
    pub is_external: bool,
    has_red_first: bool,
}

impl Texture {
    fn kind(&self) -> u32 {
        if self.is_external { TEXTURE_EXTERNAL } else { glow::TEXTURE_2D }
    }
}

fn channel_order(has_red_first: bool) -> u32 {
    if has_red_first { glow::RGBA } else { glow::BGRA }
}

/// # Safety
/// `F` must be the type of a pointer to the function with this name.
unsafe fn look_up<F>(name: &str) -> Option<F> {
    let address = egl::function(name);
    // SAFETY: as the caller has promised, and the address is not null.
    (!address.is_null()).then(|| unsafe { std::mem::transmute_copy(&address) })
}

impl Device {
    pub fn open(device: GlDevice) -> Result<Self, RenderError> {
        let context = Context::new(device)?;
        // SAFETY: the context is current, and the addresses are EGL's own.
        let gl = unsafe { glow::Context::from_loader_function(egl::function) };
        let has = |name: &str| gl.supported_extensions().contains(name);
        if !has("GL_EXT_texture_format_BGRA8888") {
            return Err(RenderError::Unavailable("the driver has no BGRA textures".to_owned()));
        }
        let robustness = ["KHR", "EXT"].into_iter().find(|by| has(&format!("GL_{by}_robustness")));
        // SAFETY: each type is the signature that GL or its extension gives to that name.
        let (read_pixels, bind_image, reset_status) = unsafe {
            (
                look_up("glReadPixels"),
                look_up("glEGLImageTargetTexture2DOES").filter(|_| has("GL_OES_EGL_image")),
                robustness.and_then(|by| look_up(&format!("glGetGraphicsResetStatus{by}"))),
            )
        };
        let mut device = Self {
            read_pixels: read_pixels
                .ok_or_else(|| RenderError::Unavailable("EGL finds no GL functions".to_owned()))?,
            bind_image,
            reset_status,
            is_lost: Cell::new(false),
            uploads_with_stride: gl.version().major >= 3 || has("GL_EXT_unpack_subimage"),
            reads_with_stride: gl.version().major >= 3 || has("GL_NV_pack_subimage"),
            has_external_textures: has("GL_OES_EGL_image_external"),
            reads_red_first: !has("GL_EXT_read_format_bgra"),
            renderer: String::new(),
            longest_side: 0,
            gl,
            context,
        };
        device.renderer = gl!(device, get_parameter_string(glow::RENDERER));
        device.longest_side = gl!(device, get_parameter_i32(glow::MAX_TEXTURE_SIZE)).max(64);
        let framebuffer = gl!(device, create_framebuffer()).map_err(RenderError::Failed)?;
        let vertices = gl!(device, create_buffer()).map_err(RenderError::Failed)?;
        gl!(device,
            bind_framebuffer(glow::FRAMEBUFFER, Some(framebuffer));
            bind_buffer(glow::ARRAY_BUFFER, Some(vertices));
            enable_vertex_attrib_array(0);
            vertex_attrib_pointer_f32(0, 2, glow::FLOAT, false, 0, 0);
            disable(glow::DITHER);
        );
        Ok(device)
    }

    pub fn display(&self) -> &EGLDisplay {
        &self.context.display
    }

    pub fn is_software(&self) -> bool {
        ["llvmpipe", "softpipe", "swrast", "SwiftShader"]
            .iter()
            .any(|name| self.renderer.contains(name))
    }

    /// Comes before any other call, each time that the engine is entered.
    pub fn begin(&self) -> Result<(), RenderError> {
        self.context.make_current()?;
        self.check("begin")
    }

    /// Waits for the GPU.
    pub fn finish(&self) -> Result<(), RenderError> {
        gl!(self, finish());
        self.check("draw")
    }

    /// Fails if any call has since the last check. The gravest of the errors is given.
    pub fn check(&self, action: &str) -> Result<(), RenderError> {
        // GL keeps a flag for each kind of error, and may never clear that of a lost context.
        let errors = std::iter::repeat_with(|| gl!(self, get_error())).take(8);
        let errors = Vec::from_iter(errors.take_while(|&code| code != glow::NO_ERROR));
        // SAFETY: the context is current.
        let was_reset = self.reset_status.is_some_and(|ask| unsafe { ask() } != glow::NO_ERROR);
        if was_reset || errors.contains(&glow::CONTEXT_LOST) {
            self.is_lost.set(true);
        }
        match errors[..] {
            _ if self.is_lost.get() => Err(RenderError::Lost),
            _ if errors.contains(&glow::OUT_OF_MEMORY) => Err(RenderError::OutOfMemory),
            [code, ..] => Err(RenderError::Failed(format!("GL cannot {action}: error {code:#x}"))),
            [] => Ok(()),
        }
    }

    /// A texture with undefined contents.
    pub fn allocate(
        &self,
        size: Size<BufferSpace>,
        has_red_first: bool,
    ) -> Result<Texture, RenderError> {
        let (order, nothing) = (channel_order(has_red_first), PixelUnpackData::Slice(None));
        self.create_texture(size, false, has_red_first, |texture| {
            let (width, height) = size.to_tuple();
            gl!(
                self,
                tex_image_2d(
                    texture.kind(),
                    0,
                    order as i32,
                    width,
                    height,
                    0,
                    order,
                    glow::UNSIGNED_BYTE,
                    nothing
                )
            );
        })
    }

    /// A texture that shares the memory of `image`.
    pub fn wrap(
        &self,
        image: &EglImage,
        size: Size<BufferSpace>,
        is_external: bool,
    ) -> Result<Texture, RenderError> {
        if self.bind_image.is_none() || (is_external && !self.has_external_textures) {
            return Err(RenderError::Failed("the driver cannot use such a dmabuf".to_owned()));
        }
        self.create_texture(size, is_external, false, |texture| self.refresh(texture, image))
    }

    /// Tells the driver that someone else may have drawn on the image behind `texture`.
    pub fn refresh(&self, texture: Texture, image: &EglImage) {
        if let Some(bind_image) = self.bind_image {
            gl!(self, bind_texture(texture.kind(), Some(texture.name)));
            // SAFETY: the context is current and the image is alive.
            unsafe { bind_image(texture.kind(), image.handle()) };
        }
    }

    fn create_texture(
        &self,
        size: Size<BufferSpace>,
        is_external: bool,
        has_red_first: bool,
        give_storage: impl FnOnce(Texture),
    ) -> Result<Texture, RenderError> {
        let name = gl!(self, create_texture()).map_err(RenderError::Failed)?;
        let texture = Texture { name, size, is_external, has_red_first };
        self.sample(texture, false);
        for axis in [glow::TEXTURE_WRAP_S, glow::TEXTURE_WRAP_T] {
            gl!(self, tex_parameter_i32(texture.kind(), axis, glow::CLAMP_TO_EDGE as i32));
        }
        give_storage(texture);
        self.check("make a texture").map(|()| texture).inspect_err(|_| self.delete(texture))
    }

    pub fn delete(&self, texture: Texture) {
        gl!(self, delete_texture(texture.name));
    }

    /// Fills `area` from rows that start `stride` pixels apart. Any stride but the area's width
    /// needs [`Self::uploads_with_stride`].
    pub fn upload(
        &self,
        texture: Texture,
        area: Rect<BufferSpace>,
        pixels: &[Pixel],
        stride: usize,
    ) {
        let (size, order) = (area.size(), channel_order(texture.has_red_first));
        let (width, height) = size.to_usize().to_tuple();
        assert!(stride >= width && pixels.len() >= stride * (height - 1) + width);
        gl!(self, bind_texture(glow::TEXTURE_2D, Some(texture.name)));
        if self.uploads_with_stride {
            gl!(self, pixel_store_i32(glow::UNPACK_ROW_LENGTH, stride as i32));
        }
        let (Rect { min, .. }, bytes) = (area, PixelUnpackData::Slice(Some(pixels.as_flattened())));
        // SAFETY: the context is current, and GL reads no more than was checked above.
        unsafe {
            self.gl.tex_sub_image_2d(
                glow::TEXTURE_2D,
                0,
                min.x,
                min.y,
                size.width,
                size.height,
                order,
                glow::UNSIGNED_BYTE,
                bytes,
            );
        }
    }

    /// Copies `area` of the texture that is being drawn on into rows that start `stride` pixels
    /// apart. Any stride but the area's width needs [`Self::reads_with_stride`].
    pub fn read(&self, area: Rect<DisplaySpace>, pixels: &[Cell<Pixel>], stride: usize) {
        let (width, height) = area.size().to_usize().to_tuple();
        assert!(stride >= width && pixels.len() >= stride * (height - 1) + width);
        if self.reads_with_stride {
            gl!(self, pixel_store_i32(glow::PACK_ROW_LENGTH, stride as i32));
        }
        let (Rect { min, .. }, size, order) =
            (area, area.size(), channel_order(self.reads_red_first));
        let start = pixels.as_ptr().cast_mut().cast();
        // SAFETY: the context is current, GL writes no more than was checked above, and cells may
        // be written through a shared reference.
        unsafe {
            (self.read_pixels)(
                min.x,
                min.y,
                size.width,
                size.height,
                order,
                glow::UNSIGNED_BYTE,
                start,
            );
        }
    }

    /// Makes `texture` the one that shaders read.
    pub fn sample(&self, texture: Texture, is_bilinear: bool) {
        let filter = if is_bilinear { glow::LINEAR } else { glow::NEAREST } as i32;
        gl!(self,
            bind_texture(texture.kind(), Some(texture.name));
            tex_parameter_i32(texture.kind(), glow::TEXTURE_MIN_FILTER, filter);
            tex_parameter_i32(texture.kind(), glow::TEXTURE_MAG_FILTER, filter);
        );
    }

    /// Makes `texture` the one that is drawn on.
    pub fn draw_on(&self, texture: Texture) -> Result<(), RenderError> {
        let status = gl!(self,
            framebuffer_texture_2d(glow::FRAMEBUFFER, glow::COLOR_ATTACHMENT0, glow::TEXTURE_2D, Some(texture.name), 0);
            viewport(0, 0, texture.size.width, texture.size.height);
            check_framebuffer_status(glow::FRAMEBUFFER)
        );
        match status {
            glow::FRAMEBUFFER_COMPLETE => Ok(()),
            _ => Err(RenderError::Failed(format!("GL cannot draw into the target: {status:#x}"))),
        }
    }

    /// Runs the program in use over `rects`.
    pub fn fill(&self, rects: &[Rect<DisplaySpace>], blend: Blend) {
        match blend {
            Blend::Replace => gl!(self, disable(glow::BLEND)),
            Blend::Over => {
                gl!(self, enable(glow::BLEND); blend_func(glow::ONE, glow::ONE_MINUS_SRC_ALPHA))
            }
            Blend::Erase => {
                gl!(self, enable(glow::BLEND); blend_func(glow::ZERO, glow::ONE_MINUS_SRC_ALPHA))
            }
        }
        let triangles = |rect: &Rect<DisplaySpace>| {
            let Rect { min, max } = *rect;
            let (top_right, bottom_left) = ([max.x, min.y], [min.x, max.y]);
            [min.to_array(), top_right, bottom_left, bottom_left, top_right, max.to_array()]
        };
        let coordinates = rects.iter().flat_map(triangles).flatten();
        let bytes: Vec<u8> = coordinates.flat_map(|value| (value as f32).to_ne_bytes()).collect();
        // SAFETY: the context is current, and the buffer holds the six vertices of each rectangle.
        unsafe {
            self.gl.buffer_data_u8_slice(glow::ARRAY_BUFFER, &bytes, glow::STREAM_DRAW);
            self.gl.draw_arrays(glow::TRIANGLES, 0, 6 * rects.len() as i32);
        }
    }
}
