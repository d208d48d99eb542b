//! The engine for GPUs: OpenGL ES 2, with no window system.

mod device;
mod egl;
mod painter;
mod programs;
mod textures;

use smithay::backend::allocator::Buffer as _;

pub use self::egl::has_render_node;

use self::device::{Device, Texture};
use self::painter::Painter;
use self::textures::{Copies, Imports, Scratch, View, slices};
use super::plan::{Blend, Paint, Step, plan};
use super::texels::{Pixel, swap_red_blue};
use super::{
    BufferSource, Capabilities, DisplaySettings, EngineKind, GlDevice, LayerSettings, RenderEngine,
    RenderError, readable_formats, target_has_red_first, writable_formats,
};
use crate::buffer::{Buffer, Modifier};
use crate::geometry::{DisplaySpace, Rect, Region};

pub struct GlEngine {
    painter: Painter,
    copies: Copies,
    imports: Imports,
    /// Stands in for targets that GL cannot draw on.
    canvas: Scratch,
    staging: Vec<Pixel>,
    /// Mesa's software drivers crash on some dmabufs, so they are given none from outside.
    is_software: bool,
    is_on_card: bool,
    device: Device,
}

impl GlEngine {
    pub fn new(device: GlDevice) -> Result<Self, RenderError> {
        let is_on_card = matches!(device, GlDevice::Drm(_));
        let device = Device::open(device)?;
        Ok(Self {
            painter: Painter::default(),
            copies: Copies::default(),
            imports: Imports::default(),
            canvas: Scratch::default(),
            staging: Vec::new(),
            is_software: device.is_software(),
            is_on_card,
            device,
        })
    }

    pub fn is_software(&self) -> bool {
        self.is_software
    }

    /// Lowers the size of the largest texture to that of a smaller GPU.
    #[cfg(test)]
    pub fn with_longest_side(mut self, side: i32) -> Self {
        self.device.longest_side = side;
        self
    }

    fn begin(&mut self) -> Result<(), RenderError> {
        self.device.begin()?;
        self.copies.prune(&self.device);
        self.imports.prune(&self.device);
        Ok(())
    }

    fn open(&mut self, source: &BufferSource) -> Result<View, RenderError> {
        if source.buffer.dmabuf().is_some()
            && !self.is_software
            && let Ok(import) = self.imports.get(&self.device, &source.buffer)
        {
            self.device.refresh(import.texture, &import.handle);
            return Ok(import.texture.into());
        }
        self.copies.update(&self.device, source)
    }

    /// The target itself, if GL can draw on it.
    fn in_place(&mut self, target: &Buffer) -> Option<Texture> {
        // GBM gives a software driver's own buffers an implicit layout.
        let is_drivers_own =
            self.is_on_card && target.dmabuf()?.format().modifier == Modifier::Invalid;
        if self.is_software && !is_drivers_own {
            return None;
        }
        let texture = self.imports.get(&self.device, target).ok()?.texture;
        (!texture.is_external && self.device.draw_on(texture).is_ok()).then_some(texture)
    }

    fn read_back(
        &mut self,
        region: &Region<DisplaySpace>,
        target: &Buffer,
    ) -> Result<(), RenderError> {
        let must_swap = target_has_red_first(target)? != self.device.reads_red_first;
        let writer = target.write()?;
        for slice in region.rects().iter().copied().flat_map(slices) {
            let size = slice.size().to_usize();
            self.staging.resize(size.area(), [0; 4]);
            self.device.read(slice, &mut self.staging);
            if must_swap {
                self.staging.iter_mut().for_each(|pixel| *pixel = swap_red_blue(*pixel));
            }
            for (row, y) in self.staging.chunks_exact(size.width).zip(slice.y_range()) {
                writer.put((slice.min.x, y).into(), row.as_flattened());
            }
        }
        Ok(())
    }

    fn draw(
        &mut self,
        display: &DisplaySettings,
        layers: &[LayerSettings],
        target: &Buffer,
    ) -> Result<(), RenderError> {
        let in_place = self.in_place(target);
        let canvas =
            in_place.map_or_else(|| self.canvas.at_least(&self.device, target.size()), Ok)?;
        let bounds = Rect::from_size(target.size().cast_unit());
        let redraw = display.redraw.clipped(bounds);
        let mut stages = plan(display, layers, bounds, |source| self.open(source).ok());

        let first = &mut stages[0].steps;
        let replacing = first.iter().filter(|step| step.blend == Blend::Replace);
        let bare =
            redraw.difference(&replacing.flat_map(|step| step.region.rects()).copied().collect());
        if !bare.is_empty() {
            first.insert(0, Step::clear(bare));
        }
        for stage in &mut stages {
            if !target.has_alpha() {
                stage.steps.iter_mut().for_each(let_alpha_through);
            }
            self.painter.draw(&self.device, stage, canvas)?;
        }
        if in_place.is_none() {
            self.read_back(&redraw, target)?;
        }
        Ok(())
    }
}

/// Makes a plain copy of an opaque picture, for a target whose alpha nobody reads.
fn let_alpha_through(step: &mut Step<'_, View>) {
    if let (Paint::Picture(picture), Blend::Replace) = (&mut step.paint, step.blend) {
        picture.is_opaque &= !picture.conversion.is_identity();
    }
}

impl RenderEngine for GlEngine {
    fn capabilities(&self) -> Capabilities {
        let display = self.device.display();
        let (mut source_formats, mut target_formats) = (readable_formats(), writable_formats());
        if !self.is_software {
            source_formats = display.dmabuf_texture_formats().iter().copied().collect();
        }
        if !self.is_software || self.is_on_card {
            target_formats = display.dmabuf_render_formats().iter().copied().collect();
        }
        Capabilities {
            kind: EngineKind::Gl,
            description: self.device.renderer.clone(),
            source_formats,
            target_formats,
            device: egl::render_node(display).filter(|_| !self.is_software),
        }
    }

    fn draw_layers(
        &mut self,
        display: &DisplaySettings,
        layers: &[LayerSettings],
        target: &Buffer,
    ) -> Result<(), RenderError> {
        self.begin()?;
        let drawn = self.draw(display, layers, target);
        // Even after an error, the buffers must be out of use.
        drawn.and(self.device.finish())
    }

    fn import(&mut self, buffer: &Buffer) -> Result<(), RenderError> {
        self.begin()?;
        if self.is_software || buffer.dmabuf().is_none() {
            return Ok(buffer.check_readable()?);
        }
        self.imports.get(&self.device, buffer).map(drop)
    }
}
