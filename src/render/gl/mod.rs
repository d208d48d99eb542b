//! The engine for GPUs: OpenGL ES 2, with no window system.

mod copies;
mod device;
mod egl;
mod image;
mod imports;
mod painter;
mod programs;
mod textures;

use std::cell::Cell;

use rustc_hash::FxHashMap;

pub use self::egl::has_render_node;

use self::copies::Copies;
use self::device::{Device, Texture};
use self::imports::{Imports, is_external};
use self::painter::Painter;
use self::textures::{Scratch, View, slices};
use super::plan::{Blend, Paint, Step, plan};
use super::texels::{Pixel, swap_red_blue};
use super::{
    BufferSource, Capabilities, DisplaySettings, EngineKind, GlDevice, LayerSettings, RenderEngine,
    RenderError, Source, readable_formats, target_has_red_first, writable_formats,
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
            copies: Copies::new(),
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

    #[cfg(test)]
    pub fn with_texture_budget(mut self, pixels: usize) -> Self {
        self.copies.budget_pixels = pixels;
        self
    }

    /// Has `ask` answer in the driver's place whether the GPU was reset.
    #[cfg(test)]
    pub fn with_reset_status(mut self, ask: extern "system" fn() -> u32) -> Self {
        assert!(self.device.reset_status.replace(ask).is_some(), "the driver is not asked");
        self
    }

    fn begin(&mut self) -> Result<(), RenderError> {
        self.device.begin()?;
        self.copies.prune(&self.device);
        self.imports.prune(&self.device);
        Ok(())
    }

    /// The texture that shares the memory of a client's buffer, if there can be one.
    fn shared(&mut self, source: &BufferSource) -> Option<View> {
        (!self.is_software)
            .then(|| self.imports.get(&self.device, &source.buffer).ok())?
            .map(View::from)
    }

    /// The target itself, if GL can draw on it.
    fn in_place(&mut self, target: &Buffer) -> Option<Texture> {
        // GBM gives a software driver's own buffers an implicit layout.
        let is_drivers_own = self.is_on_card && target.modifier()? == Modifier::Invalid;
        if target.is_upside_down() || (self.is_software && !is_drivers_own) {
            return None;
        }
        let texture = self.imports.get(&self.device, target).ok()?;
        (!texture.is_external && self.device.draw_on(texture).is_ok()).then_some(texture)
    }

    fn read_back(
        &mut self,
        region: &Region<DisplaySpace>,
        target: &Buffer,
    ) -> Result<(), RenderError> {
        let must_swap = target_has_red_first(target)? != self.device.reads_red_first;
        let writer = target.write()?;
        let stride = writer.stride() / size_of::<Pixel>();
        let is_aligned = (writer.row(0).as_ptr().addr() | writer.stride()).is_multiple_of(4);
        if self.device.reads_with_stride && is_aligned && !must_swap {
            for &area in region.rects() {
                self.device.read(area, writer.memory_from(area.min.cast_unit()), stride);
            }
            return Ok(());
        }
        for slice in region.rects().iter().copied().flat_map(slices) {
            let size = slice.size().to_usize();
            self.staging.resize(size.area(), [0; 4]);
            let cells = Cell::from_mut(&mut self.staging[..]).as_slice_of_cells();
            self.device.read(slice, cells, size.width);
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
        let sources = layers.iter().filter_map(|layer| match &layer.source {
            Source::Buffer(source) | Source::Flattened(source) => Some(source),
            Source::Nothing | Source::Fill(_) | Source::Hole => None,
        });
        let (mut shared, mut copied) = (FxHashMap::default(), Vec::new());
        for source in sources {
            match self.shared(source) {
                Some(view) => drop(shared.insert(source.buffer.id(), view)),
                None => copied.push(source),
            }
        }
        // After a failure it is not known which of them have their pixels.
        (self.copies.update(&self.device, copied.into_iter()))
            .inspect_err(|_| self.copies.clear(&self.device))?;
        let open = |it: &BufferSource| {
            shared.get(&it.buffer.id()).copied().or_else(|| self.copies.view(it))
        };
        let mut stages = plan(display, layers, bounds, open);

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
            let device = &self.device;
            source_formats.retain(|&it| device.has_external_textures || !is_external(device, it));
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
        let result = self.device.finish().and(drawn);
        if let Err(RenderError::OutOfMemory) = result {
            self.copies.clear(&self.device);
        }
        result
    }

    fn import(&mut self, buffer: &Buffer) -> Result<(), RenderError> {
        self.begin()?;
        if self.is_software || buffer.dmabuf().is_none() {
            return Ok(buffer.check_readable()?);
        }
        self.imports.get(&self.device, buffer).map(drop)
    }
}
