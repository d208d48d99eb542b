//! Keeps what the lower layers of a canvas add up to, so that a change above them costs one copy.
//!
//! One flat lies under whatever has been changing lately, and one over each blur that stands still.
//! A flat is filled only where a frame needs it, so it never costs a full redraw or a wake-up. The
//! pixels are the same with and without.

use std::collections::VecDeque;
use std::ops::Range;

use super::Canvas;
use super::changes::{Changes, Level};
use crate::buffer::{Buffer, ContentHistory};
use crate::geometry::{DisplaySpace, Rect, Region};
use crate::layers::{SnapshotKey, Snapshots};
use crate::render::{Job, LayerSettings};

/// Each is as large as the display.
const MAX_FLATS: usize = 4;
/// A flat that so many frames have not used is let go.
const SHELF_LIFE: u64 = 120;
/// Layers are idle if no more than `STRAY_CHANGES` of the last `FRAMES_WATCHED` frames changed them.
const FRAMES_WATCHED: usize = 8;
const STRAY_CHANGES: usize = 2;
/// Idle layers are flattened if drawing them costs as much as so many copies.
const WORTHWHILE_COST: i64 = 3;
/// A flat is filled in whole tiles, which keeps the record of what it holds short.
const TILE: i32 = 32;
const MAX_VALID_RECTS: usize = 512;

/// A level, by a name that lasts when layers come and go.
#[derive(Clone, Copy, PartialEq)]
struct Cut {
    layer: SnapshotKey,
    is_over_blur: bool,
}

/// What a flat is for.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    IdleLayers,
    Blur,
}

#[derive(Default)]
pub struct Flats {
    flats: Vec<Flat>,
    /// Where the lowest change of each recent frame was.
    lowest_changes: VecDeque<Cut>,
    /// The level under which layers are idle.
    idle_level: Option<Level>,
    /// The places of the blurs whose backdrops the last changes have left alone.
    still_blurs: Vec<usize>,
    frame: u64,
}

struct Flat {
    purpose: Purpose,
    cut: Cut,
    /// The pixels that it answers for, and that no layer over it hides.
    scope: Region<DisplaySpace>,
    /// The pixels that it holds. They may be hidden, as under a window that is on the move.
    valid: Region<DisplaySpace>,
    buffer: Buffer,
    history: ContentHistory,
    last_used: u64,
}

/// A slice of the stack that is drawn, over a flat or else over nothing.
struct Slice {
    levels: Range<Level>,
    region: Region<DisplaySpace>,
    flat: Option<usize>,
}

impl Flats {
    /// Must be told of all changes. `has_moved` says that they are more than new pixels.
    pub fn follow(
        &mut self,
        canvas: &Canvas,
        snapshots: &Snapshots,
        changes: &Changes,
        has_moved: bool,
    ) {
        self.frame += 1;
        let level_of = |cut: Cut| cut.level(canvas, snapshots);
        self.flats.retain_mut(|flat| {
            let is_kept = !changes.is_upheaval && self.frame - flat.last_used < SHELF_LIFE;
            // No change lies under the bottom, so a flat there would not hear that its layers went.
            let level = level_of(flat.cut).filter(|&level| is_kept && level > Level::BOTTOM);
            let Some(level) = level else { return false };
            let old_scope = has_moved.then(|| flat.purpose.scope(canvas, level));
            let old_scope = old_scope.map(|new| std::mem::replace(&mut flat.scope, new));
            if changes.lowest.is_some_and(|lowest| lowest < level) {
                let seen = old_scope.unwrap_or_else(Region::everything).intersection(&flat.scope);
                flat.valid = flat.valid.intersection(&seen).difference(&changes.under(level));
            }
            flat.valid.rects().len() <= MAX_VALID_RECTS
        });

        if let Some(lowest) = changes.lowest_seen().and_then(|level| Cut::at(canvas, level)) {
            if self.lowest_changes.len() == FRAMES_WATCHED {
                self.lowest_changes.pop_front();
            }
            self.lowest_changes.push_back(lowest);
        }
        let mut levels = [Level::BOTTOM; FRAMES_WATCHED];
        for (level, &cut) in levels.iter_mut().zip(&self.lowest_changes) {
            *level = level_of(cut).unwrap_or(Level::BOTTOM);
        }
        levels.sort_unstable();
        self.idle_level = Some(levels[STRAY_CHANGES]).filter(|&level| level > Level::BOTTOM);

        let still = (canvas.backdrops().iter())
            .filter(|blur| !changes.under(Level::over_blur(blur.place)).touches(&blur.area));
        self.still_blurs = still.map(|blur| blur.place).collect();
    }

    /// The jobs that draw at least `redraw` of the picture into `target`. `allocate` gives a buffer
    /// like it that the engine can read.
    pub fn draw(
        &mut self,
        canvas: &Canvas,
        snapshots: &Snapshots,
        redraw: Region<DisplaySpace>,
        target: Buffer,
        allocate: &mut dyn FnMut() -> Option<Buffer>,
    ) -> Vec<Job> {
        let mut redraw = redraw.clipped(canvas.bounds());
        let cuts = self.cuts(canvas, snapshots, &redraw);
        // A blur that is computed overwrites all of its backdrop, which every slice must then draw.
        let slices = loop {
            let slices = self.slices(canvas, &cuts, &redraw, allocate);
            let reach = slices.iter().fold(redraw.clone(), |all, slice| all.union(&slice.region));
            if std::mem::replace(&mut redraw, reach) == redraw {
                break slices;
            }
        };
        let (mut jobs, mut layers) = (Vec::new(), Vec::new());
        for Slice { levels, region, flat } in slices.into_iter().rev() {
            if let Some(flat) = flat.map(|index| &mut self.flats[index]) {
                let needed = region.intersection(&flat.scope);
                jobs.extend(flat.fill(canvas, snapshots, levels.start, &needed));
                let (buffer, history) = (flat.buffer.clone(), flat.history.clone());
                layers.push(LayerSettings::flattened(buffer, history, needed));
            }
            layers.extend(canvas.settings(snapshots, levels, &region));
        }
        jobs.push(canvas.job(redraw, layers, target));
        jobs
    }

    /// The levels at which a flat may serve, top to bottom.
    fn cuts(
        &self,
        canvas: &Canvas,
        snapshots: &Snapshots,
        redraw: &Region<DisplaySpace>,
    ) -> Vec<(Level, Purpose)> {
        let is_worthwhile = |&level: &Level| {
            let idle = canvas.settings(snapshots, Level::BOTTOM..level, redraw);
            idle.map(|layer| layer.cost()).sum::<i64>() >= redraw.area() * WORTHWHILE_COST
        };
        let is_large = redraw.area() > i64::from(TILE * TILE);
        let idle = self.idle_level.filter(|_| is_large).filter(is_worthwhile);
        let blurs = self.still_blurs.iter().rev().map(|&place| Level::over_blur(place));
        let blurs = blurs.filter(|&level| Some(level) > idle).map(|level| (level, Purpose::Blur));
        blurs.chain(idle.map(|level| (level, Purpose::IdleLayers))).collect()
    }

    /// Top to bottom.
    fn slices(
        &mut self,
        canvas: &Canvas,
        cuts: &[(Level, Purpose)],
        redraw: &Region<DisplaySpace>,
        allocate: &mut dyn FnMut() -> Option<Buffer>,
    ) -> Vec<Slice> {
        let (mut slices, mut top, mut region) = (Vec::new(), Level::TOP, redraw.clone());
        for &(level, purpose) in cuts {
            region = canvas.with_backdrops(region, level..top);
            let area = purpose.area(canvas, level);
            if region.touches(&area)
                && let Some(flat) = self.flat_at(canvas, level, purpose, allocate)
            {
                let rest = region.difference(&area.into());
                slices.push(Slice { levels: level..top, region, flat: Some(flat) });
                (top, region) = (level, rest);
            }
        }
        let levels = Level::BOTTOM..top;
        let region = canvas.with_backdrops(region, levels.clone());
        slices.push(Slice { levels, region, flat: None });
        slices
    }

    /// The index of the flat for `level`, which may be a new one or one that served elsewhere.
    fn flat_at(
        &mut self,
        canvas: &Canvas,
        level: Level,
        purpose: Purpose,
        allocate: &mut dyn FnMut() -> Option<Buffer>,
    ) -> Option<usize> {
        let (cut, last_used) = (Cut::at(canvas, level)?, self.frame);
        if let Some(index) = self.flats.iter().position(|it| (it.cut, it.purpose) == (cut, purpose))
        {
            self.flats[index].last_used = last_used;
            return Some(index);
        }
        let is_full = self.flats.len() == MAX_FLATS;
        let is_spare = |flat: &Flat| match (flat.purpose, purpose) {
            (Purpose::IdleLayers, Purpose::IdleLayers) => true,
            _ => is_full && last_used - flat.last_used > FRAMES_WATCHED as u64,
        };
        let (scope, (valid, history)) = (purpose.scope(canvas, level), Default::default());
        let flat = |buffer| Flat { purpose, cut, scope, valid, buffer, history, last_used };
        match self.flats.iter().position(is_spare) {
            Some(index) => {
                self.flats[index] = flat(self.flats[index].buffer.clone());
                Some(index)
            }
            None if is_full => None,
            None => {
                self.flats.push(flat(allocate()?));
                Some(self.flats.len() - 1)
            }
        }
    }
}

impl Flat {
    /// The job that draws what it lacks of `needed`.
    fn fill(
        &mut self,
        canvas: &Canvas,
        snapshots: &Snapshots,
        level: Level,
        needed: &Region<DisplaySpace>,
    ) -> Option<Job> {
        let missing = needed.difference(&self.valid);
        if missing.is_empty() {
            return None;
        }
        let tiles = missing.rects().iter().map(whole_tiles).collect::<Region<_>>();
        let (under, area) = (canvas.under(level, snapshots)?, self.purpose.area(canvas, level));
        let wanted = tiles.clipped(area).difference(&self.valid);
        let drawn = under.with_backdrops(wanted, Level::BOTTOM..Level::TOP);
        self.valid = self.valid.union(&drawn);
        self.history.record(self.last_used, drawn.rects().iter().map(Rect::cast_unit).collect());
        Some(under.draw(snapshots, drawn, self.buffer.clone()))
    }
}

impl Cut {
    fn at(canvas: &Canvas, Level { place, is_over_blur }: Level) -> Option<Self> {
        Some(Self { layer: canvas.key_at(place)?, is_over_blur })
    }

    fn level(self, canvas: &Canvas, snapshots: &Snapshots) -> Option<Level> {
        let place = canvas.place_of(snapshots.index_of(self.layer)?)?;
        let has_blur = || canvas.backdrops().iter().any(|blur| blur.place == place);
        let level = Level { place, is_over_blur: self.is_over_blur };
        (!self.is_over_blur || has_blur()).then_some(level)
    }
}

impl Purpose {
    /// Where such a flat stands in for the layers under it.
    fn area(self, canvas: &Canvas, level: Level) -> Rect<DisplaySpace> {
        let blur = canvas.backdrops().iter().find(|blur| blur.place == level.place);
        blur.filter(|_| self == Self::Blur).map_or(canvas.bounds(), |blur| blur.area)
    }

    fn scope(self, canvas: &Canvas, level: Level) -> Region<DisplaySpace> {
        Region::from(self.area(canvas, level)).difference(&canvas.covered_at(level))
    }
}

fn whole_tiles(rect: &Rect<DisplaySpace>) -> Rect<DisplaySpace> {
    let down = |value: i32| value - value.rem_euclid(TILE);
    Rect::new(rect.min.map(down), rect.max.map(|value| down(value + TILE - 1)))
}
