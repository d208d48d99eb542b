//! A list of layers that the engine draws into one picture, and where that picture has changed.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::View;
use super::changes::{Backdrop, Changes, Level};
use super::look::Paint;
use super::visibility::{OutputLayer, cover, visible_layers, without_hidden};
use crate::buffer::{Buffer, ContentVersion};
use crate::geometry::{AffineExt, DisplaySpace, Rect, Region, ToGrid};
use crate::layers::{LayerId, Mark, SnapshotKey, Snapshots};
use crate::render::{Blur, BufferSource, DisplaySettings, Job, LayerSettings, Source};
use crate::transaction::MAX_DAMAGE_RECTS;

/// It holds no buffer, so it never delays a release.
#[derive(Default)]
pub struct Canvas {
    basis: Option<(View, Mark)>,
    layers: Vec<OutputLayer>,
    /// For each layer: the box around what is visible, close together for a quick search.
    bounds: Vec<Rect<DisplaySpace>>,
    /// For each layer: the pixels that damage has been reported up to.
    seen: Vec<Option<ContentVersion>>,
    /// From a snapshot's index to its place in `layers`.
    places: FxHashMap<usize, usize>,
    /// Bottom to top.
    backdrops: Vec<Backdrop>,
}

impl Canvas {
    pub(super) fn new(snapshots: &Snapshots, view: &View, layers: Vec<OutputLayer>) -> Self {
        let backdrop = |(place, layer): (_, &OutputLayer)| {
            Some(Backdrop { place, area: layer.look.backdrop()?.intersection(&view.bounds())? })
        };
        Self {
            basis: Some((*view, snapshots.mark())),
            bounds: layers.iter().map(|layer| layer.visible.bounds()).collect(),
            seen: layers.iter().map(|layer| version(snapshots, layer)).collect(),
            places: layers.iter().enumerate().map(|(place, layer)| (layer.index, place)).collect(),
            backdrops: layers.iter().enumerate().filter_map(backdrop).collect(),
            layers,
        }
    }

    /// Takes on everything that `view` shows now, and gives the pixels that this changes.
    pub fn follow(&mut self, snapshots: &Snapshots, view: &View) -> Region<DisplaySpace> {
        let is_current =
            |(old, mark): (View, Mark)| old == *view && mark.has_geometry_of(snapshots.mark());
        if self.basis.is_some_and(is_current) {
            return self.take_new_pixels(snapshots).damage;
        }
        let old =
            std::mem::replace(self, Self::new(snapshots, view, visible_layers(snapshots, view)));
        self.changes_since(&old, snapshots).damage
    }

    /// How the picture of the snapshots as they are now differs from the one that `old` last had.
    pub(super) fn changes_since(&self, old: &Self, snapshots: &Snapshots) -> Changes {
        if self.view() != old.view() {
            return Changes::upheaval(self.bounds());
        }
        let mut old_places: FxHashMap<_, _> =
            old.layers.iter().enumerate().map(|(place, layer)| (layer.key, place)).collect();
        let (mut found, mut highest_so_far, mut is_upheaval) = (Vec::new(), 0, false);
        for (place, layer) in self.layers.iter().enumerate() {
            let Some(was) = old_places.remove(&layer.key) else {
                found.push((Level::under(place), layer.visible.clone()));
                continue;
            };
            // One that used to lie under a layer that it now lies over has been restacked.
            let is_restacked = was < highest_so_far;
            (highest_so_far, is_upheaval) = (highest_so_far.max(was), is_upheaval || is_restacked);
            if is_restacked || old.layers[was].look != layer.look {
                let level = if is_restacked { Level::BOTTOM } else { Level::under(place) };
                found.push((level, old.layers[was].visible.union(&layer.visible)));
            } else {
                found.extend(self.new_pixels(snapshots, place, old.seen[was].as_ref()));
            }
        }
        let gone = old_places.into_values().map(|was| old.layers[was].visible.clone());
        found.extend(gone.map(|region| (Level::BOTTOM, region)));
        let mut changes = Changes::new(found, &self.backdrops);
        changes.is_upheaval = is_upheaval;
        changes
    }

    /// Whether [`Self::changes_since`] would find nothing. It is quick when that is not so.
    pub(super) fn looks_like(&self, old: &Self, snapshots: &Snapshots) -> bool {
        let is_alike = |((new, old), seen): ((&OutputLayer, &OutputLayer), &Option<_>)| {
            (new.key, &new.look) == (old.key, &old.look)
                && pixel_damage(snapshots, new, seen.as_ref()).is_none()
        };
        (self.view(), self.layers.len()) == (old.view(), old.layers.len())
            && self.layers.iter().zip(&old.layers).zip(&old.seen).all(is_alike)
    }

    /// Gives what new buffers change. The layers' geometry must be as it was.
    pub(super) fn take_new_pixels(&mut self, snapshots: &Snapshots) -> Changes {
        let Some((_, mark)) = &mut self.basis else { return Changes::default() };
        let places: Vec<usize> = match snapshots.updates_since(*mark) {
            Some(updated) => updated.filter_map(|index| self.places.get(&index).copied()).collect(),
            None => (0..self.layers.len()).collect(),
        };
        *mark = snapshots.mark();
        let found = places.into_iter().filter_map(|place| {
            let now = version(snapshots, &self.layers[place]);
            let seen = std::mem::replace(&mut self.seen[place], now);
            self.new_pixels(snapshots, place, seen.as_ref())
        });
        Changes::new(found.collect(), &self.backdrops)
    }

    /// The job that draws at least `region` of the picture into `target`.
    pub fn draw(&self, snapshots: &Snapshots, region: Region<DisplaySpace>, target: Buffer) -> Job {
        let (all, inside) = (Level::BOTTOM..Level::TOP, Rect::from_size(target.size().cast_unit()));
        let redraw = self.with_backdrops(region, all.clone()).clipped(inside);
        let layers = self.settings(snapshots, all, &redraw).collect();
        self.job(redraw, layers, target)
    }

    pub(super) fn job(
        &self,
        redraw: Region<DisplaySpace>,
        layers: Vec<LayerSettings>,
        target: Buffer,
    ) -> Job {
        let color_matrix = self.view().and_then(|view| view.color_matrix);
        Job::DrawLayers { display: DisplaySettings { redraw, color_matrix }, layers, target }
    }

    /// What lies within `levels` and shows in `region`, bottom to top.
    pub(super) fn settings(
        &self,
        snapshots: &Snapshots,
        Range { start, end }: Range<Level>,
        region: &Region<DisplaySpace>,
    ) -> impl Iterator<Item = LayerSettings> {
        let reach = region.bounds();
        let after_last = end.first_whole_place().min(self.layers.len());
        let near = (start.place..after_last).filter(move |&at| self.bounds[at].intersects(&reach));
        near.filter_map(move |place| {
            let mut layer = settings(snapshots, &self.layers[place], region)?;
            if start == Level::over_blur(place) {
                (layer.blur, layer.shadow) = (None, None);
            }
            if end == Level::over_blur(place) {
                layer.source = Source::Nothing;
            }
            Some(layer)
        })
    }

    /// A blur within `levels` is drawn whole or not at all, and that may reach the next.
    pub(super) fn with_backdrops(
        &self,
        mut region: Region<DisplaySpace>,
        levels: Range<Level>,
    ) -> Region<DisplaySpace> {
        let within =
            self.backdrops.iter().filter(|blur| levels.contains(&Level::under(blur.place)));
        let mut untouched: Vec<_> = within.map(|blur| blur.area).collect();
        while let Some(touched) = untouched.iter().position(|backdrop| region.touches(backdrop)) {
            region = region.union(&untouched.swap_remove(touched).into());
        }
        region
    }

    /// What lies under `level`, with nothing over it.
    pub(super) fn under(&self, level: Level, snapshots: &Snapshots) -> Option<Self> {
        let mut layers = self.layers[..level.first_whole_place()].to_vec();
        if let Some(blurring) = layers.last_mut().filter(|_| level.is_over_blur) {
            blurring.look.paint = Paint::Nothing;
        }
        Some(Self::new(snapshots, self.view()?, without_hidden(layers.into_iter())))
    }

    /// Where what lies under `level` is hidden, so that its changes go unseen.
    pub(super) fn covered_at(&self, level: Level) -> Region<DisplaySpace> {
        let above = &self.layers[level.first_whole_place()..];
        let mut covered = Region::new();
        above.iter().rev().for_each(|layer| cover(&mut covered, &layer.look));
        covered
    }

    /// At least the pixels that are not transparent.
    pub(super) fn painted(&self) -> Region<DisplaySpace> {
        let mut painted = Region::new();
        self.layers.iter().for_each(|layer| painted.add_roughly(&layer.visible, MAX_DAMAGE_RECTS));
        painted
    }

    pub(super) fn bounds(&self) -> Rect<DisplaySpace> {
        self.view().map_or(Rect::zero(), View::bounds)
    }

    pub(super) fn backdrops(&self) -> &[Backdrop] {
        &self.backdrops
    }

    pub(super) fn key_at(&self, place: usize) -> Option<SnapshotKey> {
        self.layers.get(place).map(|layer| layer.key)
    }

    /// Where the snapshot at `index` lies. [`Self::follow`] takes on only those that show.
    pub fn place_of(&self, index: usize) -> Option<usize> {
        self.places.get(&index).copied()
    }

    /// Whether it has any of `layer` or its descendants, or of a copy of them.
    pub fn shows_part_of(&self, layer: LayerId, snapshots: &Snapshots) -> bool {
        let mut parts = snapshots.indices_of(layer).iter().flat_map(|&it| snapshots.subtree(it));
        parts.any(|index| self.places.contains_key(&index))
    }

    fn view(&self) -> Option<&View> {
        self.basis.as_ref().map(|(view, _)| view)
    }

    fn new_pixels(
        &self,
        snapshots: &Snapshots,
        place: usize,
        seen: Option<&ContentVersion>,
    ) -> Option<(Level, Region<DisplaySpace>)> {
        let layer = &self.layers[place];
        let level = Level { place, is_over_blur: layer.look.blur.is_some() };
        Some((level, pixel_damage(snapshots, layer, seen)?))
    }
}

fn version(snapshots: &Snapshots, layer: &OutputLayer) -> Option<ContentVersion> {
    Some(snapshots.at(layer.index).pixels.as_ref()?.history.current())
}

/// The visible pixels of `layer` that its buffer has changed since `seen`; none if it has not.
fn pixel_damage(
    snapshots: &Snapshots,
    layer: &OutputLayer,
    seen: Option<&ContentVersion>,
) -> Option<Region<DisplaySpace>> {
    let pixels = &snapshots.at(layer.index).pixels;
    let (Paint::Buffer { layout, .. }, Some(pixels), Some(seen)) =
        (&layer.look.paint, pixels, seen)
    else {
        return None;
    };
    let damage = Some(pixels.history.damage_since(seen)).filter(|it| !it.is_empty())?;
    let to_display = layer.look.buffer_to_display(layout);
    // A filter carries a change to the neighbours, in the buffer and on the display.
    let spread = if to_display.is_pixel_exact() { 0.0 } else { 1.0 };
    let on_display = |changed: &Rect<_>| {
        let changed = changed.to_f64().inflate(spread, spread);
        to_display.outer_transformed_box(&changed).inflate(spread, spread).outer()
    };
    let damage = damage.clipped(layout.crop.outer());
    Some(damage.rects().iter().map(on_display).collect::<Region<_>>().intersection(&layer.visible))
}

fn settings(
    snapshots: &Snapshots,
    layer: &OutputLayer,
    redraw: &Region<DisplaySpace>,
) -> Option<LayerSettings> {
    let (look, clip) = (&layer.look, layer.visible.intersection(redraw));
    if clip.is_empty() {
        return None;
    }
    let source = match look.paint {
        Paint::Nothing => Source::Nothing,
        Paint::Fill(color) => Source::Fill(color),
        Paint::Withheld => Source::Fill([0.0; 3]),
        Paint::Hole => Source::Hole,
        Paint::Buffer { layout, to_buffer, ignore_alpha } => {
            let pixels = snapshots.at(layer.index).pixels.clone()?;
            let crop = layout.crop.outer().to_non_empty()?;
            let (buffer, history) = (pixels.buffer, pixels.history);
            Source::Buffer(BufferSource { buffer, history, to_buffer, crop, ignore_alpha })
        }
    };
    let blur =
        look.blur.as_ref().map(|own| Blur { region: own.region.intersection(&clip), ..*own });
    Some(LayerSettings {
        opaque: if source == Source::Hole {
            Region::new()
        } else {
            look.opaque.intersection(&clip)
        },
        clip,
        shape: look.shape,
        source,
        alpha: look.alpha,
        dataspace: look.dataspace,
        color_transform: look.color_transform,
        blur: blur.filter(|blur| !blur.region.is_empty()),
        shadow: look.shadow.clone(),
    })
}
