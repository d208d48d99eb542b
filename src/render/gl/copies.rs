//! Textures that hold copies of buffers in memory, within a budget.
//!
//! One buffer can be shown on any number of layers, so without one a client could use up all memory
//! at no cost to itself.

use rustc_hash::FxHashMap;

use super::device::{Device, Texture};
use super::textures::{View, slices};
use crate::buffer::{AccessError, Buffer, ContentVersion};
use crate::geometry::{BufferSpace, Rect, Region, Size};
use crate::render::texels::{Pixel, Texels, has_red_first, swap_red_blue};
use crate::render::{BufferSource, RenderError};

/// 1 GiB.
const BUDGET_PIXELS: usize = 1 << 28;

/// One copy for each layer, whichever of its buffers it shows, so that only damage is uploaded.
pub struct Copies {
    by_stream: FxHashMap<usize, Copy>,
    /// The most that all of them may hold.
    pub(super) budget_pixels: usize,
    draws: u64,
    has_warned: bool,
    staging: Vec<Pixel>,
}

struct Copy {
    texture: Texture,
    layout: Layout,
    holds: ContentVersion,
    last_draw: u64,
}

#[derive(Clone, Copy, PartialEq)]
struct Layout {
    size: Size<BufferSpace>,
    has_red_first: bool,
    /// The texture holds every pixel of this many, each way.
    step: i32,
}

impl Layout {
    /// The sharpest one for `buffer` that keeps within both limits.
    fn of(buffer: &Buffer, most_pixels: usize, longest_side: i32) -> Self {
        let has_red_first = has_red_first(buffer.format()) == Some(true);
        let mut layout = Self { size: buffer.size(), has_red_first, step: 1 };
        while layout.pixels() > most_pixels.max(1)
            || !Size::splat(longest_side).contains(layout.texture_size())
        {
            layout.step *= 2;
        }
        layout
    }

    fn texture_size(&self) -> Size<BufferSpace> {
        (self.size + Size::splat(self.step - 1)) / self.step
    }

    fn pixels(&self) -> usize {
        self.texture_size().to_usize().area()
    }
}

/// The most that any one may have of `budget`, if it is too little for all that are `wanted`. Those
/// that want less than an equal share get all of it, and leave the rest to the others.
fn fair_share(mut wanted: Vec<usize>, mut budget: usize) -> Option<usize> {
    wanted.sort_unstable();
    for (served, &want) in wanted.iter().enumerate() {
        let share = budget / (wanted.len() - served);
        if want > share {
            return Some(share);
        }
        budget -= want;
    }
    None
}

impl Copies {
    pub fn new() -> Self {
        let (by_stream, staging) = Default::default();
        Self { by_stream, budget_pixels: BUDGET_PIXELS, draws: 0, has_warned: false, staging }
    }

    /// Brings the copies for one draw up to date. A buffer that cannot be read gets none.
    pub fn update<'a>(
        &mut self,
        device: &Device,
        sources: impl Iterator<Item = &'a BufferSource>,
    ) -> Result<(), RenderError> {
        let sources: FxHashMap<_, _> = sources.map(|it| (it.history.stream_key(), it)).collect();
        let wanted = sources.values().map(|source| source.buffer.size().to_usize().area());
        let share = fair_share(wanted.collect(), self.budget_pixels);
        if share.is_some() && !std::mem::replace(&mut self.has_warned, true) {
            let mebibytes = self.budget_pixels >> 18;
            tracing::warn!(
                "a frame needs over {mebibytes} MiB of textures, so the largest are blurred"
            );
        }
        let layout_of = |source: &BufferSource| {
            Layout::of(&source.buffer, share.unwrap_or(usize::MAX), device.longest_side)
        };

        self.draws += 1;
        self.remove(device, |stream, copy| {
            let unsuitable = |it: &&BufferSource| {
                layout_of(it) != copy.layout || it.buffer.check_readable().is_err()
            };
            sources.get(&stream).is_some_and(unsuitable)
        });
        if sources.keys().any(|stream| !self.by_stream.contains_key(stream)) {
            let needed: usize = sources.values().map(|source| layout_of(source).pixels()).sum();
            let room = self.budget_pixels.saturating_sub(needed);
            self.evict(device, room, |stream| !sources.contains_key(&stream));
        }
        for source in sources.into_values().filter(|it| it.buffer.check_readable().is_ok()) {
            self.update_one(device, source, layout_of(source))?;
        }
        device.check("upload")
    }

    /// The copy that the last update made of `source`.
    pub fn view(&self, source: &BufferSource) -> Option<View> {
        let &Copy { texture, layout, .. } = self.by_stream.get(&source.history.stream_key())?;
        Some(View { texture, span: (texture.size * layout.step).to_f64() })
    }

    /// Frees the copies of layers that are gone.
    pub fn prune(&mut self, device: &Device) {
        self.remove(device, |_, copy| copy.holds.is_orphaned());
    }

    pub fn clear(&mut self, device: &Device) {
        self.remove(device, |_, _| true);
    }

    /// Frees idle copies, from the one that was drawn longest ago, until the rest fit in `room`.
    fn evict(&mut self, device: &Device, room: usize, is_idle: impl Fn(usize) -> bool) {
        let idle = self.by_stream.iter().filter(|&(&stream, _)| is_idle(stream));
        let mut idle =
            Vec::from_iter(idle.map(|(&stream, it)| (it.last_draw, stream, it.layout.pixels())));
        let mut held: usize = idle.iter().map(|&(.., pixels)| pixels).sum();
        if held > room {
            idle.sort_unstable();
        }
        for (_, stream, pixels) in idle {
            if held <= room {
                break;
            }
            held -= pixels;
            self.by_stream.remove(&stream).inspect(|copy| device.delete(copy.texture));
        }
    }

    fn remove(&mut self, device: &Device, is_unwanted: impl Fn(usize, &Copy) -> bool) {
        let unwanted = self.by_stream.extract_if(|&stream, copy| is_unwanted(stream, copy));
        unwanted.for_each(|(_, copy)| device.delete(copy.texture));
    }

    fn update_one(
        &mut self,
        device: &Device,
        BufferSource { buffer, history, .. }: &BufferSource,
        layout: Layout,
    ) -> Result<(), RenderError> {
        let (texture, stale) = match self.by_stream.remove(&history.stream_key()) {
            Some(old) => (old.texture, history.damage_since(&old.holds)),
            None => (
                device.allocate(layout.texture_size(), layout.has_red_first)?,
                Region::everything(),
            ),
        };
        let stale = stale.clipped(Rect::from_size(layout.size));
        if !stale.is_empty() {
            self.upload(device, buffer, &stale, texture, layout)
                .inspect_err(|_| device.delete(texture))?;
        }
        let copy = Copy { texture, layout, holds: history.current(), last_draw: self.draws };
        self.by_stream.insert(history.stream_key(), copy);
        Ok(())
    }

    fn upload(
        &mut self,
        device: &Device,
        buffer: &Buffer,
        stale: &Region<BufferSpace>,
        texture: Texture,
        layout: Layout,
    ) -> Result<(), RenderError> {
        let reader = buffer.read()?;
        let texels = Texels::new(&reader, buffer.format()).ok_or(AccessError::Layout)?;
        let is_aligned =
            (texels.memory_from(0, 0).as_ptr().addr() | texels.stride()).is_multiple_of(4);
        let is_ready = has_red_first(buffer.format()).is_some() && layout.step == 1 && is_aligned;
        let stride = i32::try_from(texels.stride() / 4)
            .ok()
            .filter(|_| is_ready && device.uploads_with_stride);
        for &area in stale.rects() {
            match stride {
                Some(stride) => {
                    let memory = texels.memory_from(area.min.x as usize, area.min.y as usize);
                    device.upload(texture, area, memory.as_chunks().0, stride as usize);
                }
                None => self.upload_converted(device, texels, area, texture, layout),
            }
        }
        Ok(())
    }

    fn upload_converted(
        &mut self,
        device: &Device,
        texels: Texels<'_>,
        area: Rect<BufferSpace>,
        texture: Texture,
        layout: Layout,
    ) {
        let step = layout.step;
        let area = Rect::new(area.min / step, (area.max + Size::splat(step - 1)) / step);
        for slice in slices(area) {
            let (Rect { min, .. }, size) = (slice, slice.size().to_usize());
            self.staging.resize(size.area(), [0; 4]);
            for (row, y) in self.staging.chunks_exact_mut(size.width).zip(min.y..) {
                let (left, y) = ((min.x * step) as usize, (y * step) as usize);
                match step {
                    1 => texels.read_row(left, y, row),
                    _ => texels.read((left..).step_by(step as usize).map(|x| (x, y)), row),
                }
            }
            if layout.has_red_first {
                self.staging.iter_mut().for_each(|pixel| *pixel = swap_red_blue(*pixel));
            }
            device.upload(texture, slice, &self.staging, size.width);
        }
    }
}
