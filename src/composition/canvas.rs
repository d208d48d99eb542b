//! A list of layers that the engine draws into one picture, and where that picture has changed.

use rustc_hash::FxHashMap;

use super::View;
use super::look::Paint;
use super::visibility::{OutputLayer, visible_layers};
use crate::buffer::{Buffer, ContentVersion};
use crate::geometry::{AffineExt, DisplaySpace, Rect, Region, ToGrid};
use crate::layers::{Mark, Snapshots};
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
    backdrops: Vec<Rect<DisplaySpace>>,
}

impl Canvas {
    /// Takes on everything that `view` shows now, and gives the pixels that this changes.
    pub fn follow(&mut self, snapshots: &Snapshots, view: &View) -> Region<DisplaySpace> {
        let is_current =
            |(old, mark): (View, Mark)| old == *view && mark.has_geometry_of(snapshots.mark());
        if self.basis.is_some_and(is_current) {
            self.take_new_pixels(snapshots)
        } else {
            self.replace(snapshots, view, visible_layers(snapshots, view))
        }
    }

    /// Takes on other layers, and gives the pixels that this changes.
    pub(super) fn replace(
        &mut self,
        snapshots: &Snapshots,
        view: &View,
        layers: Vec<OutputLayer>,
    ) -> Region<DisplaySpace> {
        let old = std::mem::take(self);
        let mut old_places: FxHashMap<_, _> =
            old.layers.iter().enumerate().map(|(place, layer)| (layer.key, place)).collect();
        let mut damage = Region::new();
        let mut add = |more: &Region<_>| damage.add_roughly(more, MAX_DAMAGE_RECTS);
        let mut highest_so_far = 0;
        for (place, layer) in layers.iter().enumerate() {
            match old_places.remove(&layer.key) {
                // One that used to lie under a layer that it now lies over has been restacked.
                Some(was) if was >= highest_so_far && old.layers[was].look == layer.look => {
                    highest_so_far = was;
                    add(&pixel_damage(snapshots, layer, old.seen[was].as_ref()));
                }
                was => {
                    was.inspect(|&was| add(&old.layers[was].visible));
                    add(&layer.visible);
                }
            }
            self.bounds.push(layer.visible.bounds());
            self.seen.push(version(snapshots, layer));
            self.places.insert(layer.index, place);
            let backdrop = layer.look.backdrop();
            self.backdrops.extend(backdrop.and_then(|area| area.intersection(&view.bounds())));
        }
        old_places.into_values().for_each(|gone| add(&old.layers[gone].visible));
        self.layers = layers;
        self.basis = Some((*view, snapshots.mark()));
        if old.basis.is_some_and(|(old_view, _)| old_view == *view) {
            self.with_backdrops(damage)
        } else {
            view.bounds().into()
        }
    }

    /// Gives the pixels that new buffers change. The layers' geometry must be as it was.
    pub(super) fn take_new_pixels(&mut self, snapshots: &Snapshots) -> Region<DisplaySpace> {
        let Some((_, mark)) = &mut self.basis else { return Region::new() };
        let mut places: Vec<usize> = match snapshots.updates_since(*mark) {
            Some(updated) => updated.filter_map(|index| self.places.get(&index).copied()).collect(),
            None => (0..self.layers.len()).collect(),
        };
        *mark = snapshots.mark();
        // The large ones tend to lie low, and once they are in, the others add nothing.
        places.sort_unstable();
        let mut damage = Region::new();
        for place in places {
            let layer = &self.layers[place];
            let seen = std::mem::replace(&mut self.seen[place], version(snapshots, layer));
            damage.add_roughly(&pixel_damage(snapshots, layer, seen.as_ref()), MAX_DAMAGE_RECTS);
        }
        self.with_backdrops(damage)
    }

    /// The job that draws at least `region` of the picture into `target`.
    pub fn draw(&self, snapshots: &Snapshots, region: Region<DisplaySpace>, target: Buffer) -> Job {
        let inside = Rect::from_size(target.size().cast_unit());
        let redraw = self.with_backdrops(region).clipped(inside);
        let reach = redraw.bounds();
        let layers = (self.layers.iter().zip(&self.bounds))
            .filter(|(_, bounds)| bounds.intersects(&reach))
            .filter_map(|(layer, _)| settings(snapshots, layer, &redraw))
            .collect();
        let color_matrix = self.basis.and_then(|(view, _)| view.color_matrix);
        Job::DrawLayers { display: DisplaySettings { redraw, color_matrix }, layers, target }
    }

    /// Whether any of the snapshot at `index` is in the picture.
    pub fn shows(&self, index: usize) -> bool {
        self.places.contains_key(&index)
    }

    /// A blur is drawn whole or not at all, and that may reach the next.
    fn with_backdrops(&self, mut region: Region<DisplaySpace>) -> Region<DisplaySpace> {
        let mut untouched = self.backdrops.clone();
        while let Some(touched) = untouched.iter().position(|backdrop| region.touches(backdrop)) {
            region = region.union(&untouched.swap_remove(touched).into());
        }
        region
    }
}

fn version(snapshots: &Snapshots, layer: &OutputLayer) -> Option<ContentVersion> {
    Some(snapshots.at(layer.index).pixels.as_ref()?.history.current())
}

/// The visible pixels of `layer` that its buffer has changed since `seen`.
fn pixel_damage(
    snapshots: &Snapshots,
    layer: &OutputLayer,
    seen: Option<&ContentVersion>,
) -> Region<DisplaySpace> {
    let pixels = &snapshots.at(layer.index).pixels;
    let (Paint::Buffer { layout, .. }, Some(pixels), Some(seen)) =
        (&layer.look.paint, pixels, seen)
    else {
        return Region::new();
    };
    let to_display = layer.look.buffer_to_display(layout);
    // A filter carries a change to the neighbours, in the buffer and on the display.
    let spread = if to_display.is_pixel_exact() { 0.0 } else { 1.0 };
    let on_display = |changed: &Rect<_>| {
        let changed = changed.to_f64().inflate(spread, spread);
        to_display.outer_transformed_box(&changed).inflate(spread, spread).outer()
    };
    let damage = pixels.history.damage_since(seen).clipped(layout.crop.outer());
    damage.rects().iter().map(on_display).collect::<Region<_>>().intersection(&layer.visible)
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
