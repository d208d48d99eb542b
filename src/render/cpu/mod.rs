//! The engine for machines without a GPU.
//!
//! It works down the target a row at a time, reading layers straight from their clients' memory.
//! Plain layers are blended in registers, all in one pass; the rest in a scratch row that stays in
//! the first-level cache. Each pixel of the target is written once and never read.

mod blend;
mod blur;
mod painter;
mod sampler;
mod shading;
mod simd;
mod sweep;

use std::ops::Range;
use std::sync::Arc;

use self::blend::{Delivery, Input};
use self::blur::Blurrer;
use self::painter::{Painter, Palette};
use self::simd::{Simd, cells};
use self::sweep::{Cover, Run, Stack, sweep};
use super::plan::{Blend, Paint, Picture, Stage, Step, plan};
use super::texels::{Pixel, Texels};
use super::{
    Capabilities, DisplaySettings, EngineKind, LayerSettings, RenderEngine, RenderError,
    readable_formats, target_has_red_first, writable_formats,
};
use crate::buffer::{AccessError, Buffer, Fourcc, Image, Writer};
use crate::geometry::{Affine, DisplaySpace, Rect, Region};

/// A larger redraw would not stay in a core's own cache, so it is written past it.
const CACHED_PIXELS: i64 = 1 << 18;

/// An engine for each instruction set that this CPU has, the slowest first.
pub fn engines() -> Vec<Box<dyn RenderEngine>> {
    let engines = [
        Some(CpuEngine::boxed(simd::Portable)),
        #[cfg(target_arch = "x86_64")]
        simd::Avx2::detect().map(CpuEngine::boxed),
        #[cfg(target_arch = "x86_64")]
        simd::Avx512::detect().map(CpuEngine::boxed),
    ];
    engines.into_iter().flatten().collect()
}

struct CpuEngine<S> {
    rows: RowBlender<S>,
    blurrer: Blurrer,
    /// Holds what lies under blurs, since the target cannot be read.
    backdrop: Option<Arc<Image>>,
}

impl<S: Simd> RenderEngine for CpuEngine<S> {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            kind: EngineKind::Cpu,
            description: S::NAME.to_owned(),
            source_formats: readable_formats(),
            target_formats: writable_formats(),
            device: None,
        }
    }

    fn draw_layers(
        &mut self,
        display: &DisplaySettings,
        layers: &[LayerSettings],
        target: &Buffer,
    ) -> Result<(), RenderError> {
        let bounds = Rect::from_size(target.size().cast_unit());
        let redraw = display.redraw.clipped(bounds);
        let output = Output::open(target, redraw.area() > CACHED_PIXELS)?;
        let mut readers = Vec::new();
        let stages = plan(display, layers, bounds, |source| {
            readers.push(source.buffer.read().ok()?);
            Texels::new(readers.last()?, source.buffer.format())
        });
        let blurred: Region<_> = stages.iter().filter_map(|stage| Some(stage.blur?.area)).collect();
        let all_steps = stages.iter().flat_map(|stage| &stage.steps);
        self.rows.draw(&Step::clear(redraw.difference(&blurred)), all_steps, None, &output);
        if !blurred.is_empty() {
            self.draw_in_stages(&stages, &blurred, &redraw, &output)?;
        }
        Ok(())
    }

    fn import(&mut self, buffer: &Buffer) -> Result<(), RenderError> {
        Ok(buffer.check_readable()?)
    }
}

impl<S: Simd> CpuEngine<S> {
    fn boxed(simd: S) -> Box<dyn RenderEngine> {
        let rows = RowBlender { simd, row: Vec::new(), palette: Palette::default() };
        Box::new(Self { rows, blurrer: Blurrer::default(), backdrop: None })
    }

    /// Draws `area`, where blurs need what is under them: every stage but the last goes to the
    /// backdrop.
    fn draw_in_stages(
        &mut self,
        stages: &[Stage<'_, Texels<'_>>],
        area: &Region<DisplaySpace>,
        redraw: &Region<DisplaySpace>,
        target: &Output<'_>,
    ) -> Result<(), RenderError> {
        let image = self.backdrop_over(area)?;
        let (reader, backdrop) = (image.read()?, Output::open(&image, false)?);
        let texels = Texels::new(&reader, image.format()).ok_or(AccessError::Layout)?;
        let so_far =
            Picture::plain(texels, Affine::identity(), Rect::from_size(image.size()), false);
        let resume =
            |region| Step { paint: Paint::Picture(so_far), alpha: 1.0, ..Step::clear(region) };
        for (index, stage) in stages.iter().enumerate() {
            let (base, output) = if index == 0 {
                (Step::clear(area.clone()), &backdrop)
            } else if index + 1 == stages.len() {
                (resume(area.intersection(redraw)), target)
            } else {
                let touched = stage.steps.iter().flat_map(|step| step.region.rects());
                (resume(area.intersection(&touched.copied().collect())), &backdrop)
            };
            let RowBlender { simd, palette, .. } = &mut self.rows;
            let blurred =
                stage.blur.map(|blur| self.blurrer.blur(*simd, blur, texels, &mut palette.lines));
            self.rows.draw(&base, stage.steps.iter(), blurred.as_ref(), output);
        }
        Ok(())
    }

    fn backdrop_over(&mut self, area: &Region<DisplaySpace>) -> Result<Arc<Image>, RenderError> {
        let needed = area.bounds().max.to_vector().to_size().cast_unit();
        let old = self.backdrop.as_ref().map_or(needed, |image| image.size());
        if let Some(image) = self.backdrop.as_ref().filter(|_| old.contains(needed)) {
            return Ok(image.clone());
        }
        // Generous, so that a blur on the move does not outgrow it every frame. Only the pages that
        // are drawn on cost memory.
        let generous = |side: i32| {
            ((side as u32).next_multiple_of(1024) as i32 + 16).min(crate::buffer::MAX_SIDE)
        };
        let size = old.max(needed.to_array().map(generous).into());
        let image = Image::allocate(size, Fourcc::Argb8888)
            .map_err(|error| RenderError::Failed(format!("no memory for a blur: {error}")))?;
        Ok(self.backdrop.insert(image).clone())
    }
}

/// An image that is being drawn.
struct Output<'a> {
    writer: Writer<'a>,
    delivery: Delivery,
}

impl<'a> Output<'a> {
    fn open(image: &'a Image, streams: bool) -> Result<Self, RenderError> {
        let (swap_red_blue, writer) = (target_has_red_first(image)?, image.write()?);
        Ok(Self {
            delivery: Delivery { swap_red_blue, streams, next_row: writer.stride() },
            writer,
        })
    }
}

struct RowBlender<S> {
    simd: S,
    row: Vec<Pixel>,
    palette: Palette,
}

impl<S: Simd> RowBlender<S> {
    /// Draws the region of `base`: that step, and `steps` over it.
    fn draw<'a>(
        &mut self,
        base: &'a Step<'a, Texels<'a>>,
        steps: impl Iterator<Item = &'a Step<'a, Texels<'a>>>,
        blurred: Option<&'a Picture<Texels<'a>>>,
        output: &Output<'_>,
    ) {
        let (simd, bounds) = (self.simd, base.region.bounds());
        let painters: Vec<_> = (std::iter::once(base).chain(steps))
            .filter(|step| step.region.touches(&bounds))
            .filter_map(|step| Painter::new(step, blurred))
            .collect();
        let row = sampler::room(&mut self.row, bounds.max.x as usize);
        let covers = painters.iter().map(|painter| Cover {
            region: painter.region,
            replaces: painter.blend == Blend::Replace,
            is_stackable: S::STACKS && painter.is_stackable(),
        });
        let indices = |columns: &Range<i32>| columns.start as usize..columns.end as usize;
        let (palette, mut above) = (&mut self.palette, Vec::new());
        sweep(covers, |band| {
            for y in band.rows.clone() {
                let target = output.writer.row(y as usize);
                let deliver = |bottom: Input<'_>, above: &[Input<'_>], columns| {
                    blend::deliver(simd, bottom, above, &target[indices(columns)], output.delivery);
                };
                for Stack { columns, floor, stacked } in &band.stacks {
                    above.clear();
                    above.extend(
                        stacked.iter().filter_map(|&step| painters[step].in_place(columns, y)),
                    );
                    deliver(painters[*floor].paint(simd, columns, y, palette), &above, columns);
                }
                for Run { step, columns } in &band.runs {
                    let input = painters[*step].paint(simd, columns, y, palette);
                    let below = &mut row[indices(columns)];
                    match painters[*step].blend {
                        Blend::Replace => blend::replace(simd, input, cells(below)),
                        Blend::Over => blend::over(simd, input, below),
                        Blend::Erase => blend::erase(simd, input, below),
                    }
                }
                for columns in &band.blended {
                    deliver(Input::plain(&row[indices(columns)]), &[], columns);
                }
            }
        });
        simd.end_streaming();
    }
}
