//! Which pixels of each layer can be seen.

use super::View;
use super::look::Look;
use crate::geometry::{DisplaySpace, Region};
use crate::layers::{SnapshotKey, Snapshots};

/// Past this many rectangles, drawing hidden pixels is cheaper than knowing that they are hidden.
const MAX_OCCLUDING_RECTS: usize = 256;

/// A blur costs as much as many layers, so only the topmost are drawn.
const MAX_BLURS: usize = 16;

/// A layer that shows on a display.
#[derive(Clone, Debug)]
pub struct OutputLayer {
    pub key: SnapshotKey,
    /// The index of its snapshot.
    pub index: usize,
    pub look: Look,
    /// The part of its area that must be drawn. Never empty.
    pub visible: Region<DisplaySpace>,
}

/// The layers that show in `view`, bottom to top.
pub fn visible_layers(snapshots: &Snapshots, view: &View) -> Vec<OutputLayer> {
    let scope = view.subtree.map_or(0..usize::MAX, |layer| {
        let top = snapshots.index_of(SnapshotKey::of(layer));
        top.map_or(0..0, |top| snapshots.subtree(top))
    });
    let in_scope = snapshots.stacked().filter(|(index, _)| scope.contains(index));
    without_hidden(in_scope.filter_map(|(index, snapshot)| {
        let look = Look::of(&snapshot.appearance, view)?;
        Some(OutputLayer { key: snapshot.key, index, look, visible: Region::new() })
    }))
}

/// Works out what each of `layers` leaves visible of those before it, and drops the ones with nothing.
pub fn without_hidden(layers: impl DoubleEndedIterator<Item = OutputLayer>) -> Vec<OutputLayer> {
    let mut covered = Region::new();
    let mut shown = Vec::new();
    let mut blurs = 0;
    for mut layer in layers.rev() {
        layer.visible = layer.look.area.difference(&covered);
        if layer.visible.is_empty() {
            continue;
        }
        blurs += usize::from(layer.look.blur.is_some());
        layer.look.blur.take_if(|_| blurs > MAX_BLURS);
        cover(&mut covered, &layer.look);
        shown.push(layer);
    }
    shown.reverse();
    shown
}

/// Goes down past a layer: from what is hidden of it to what is hidden of the next.
pub fn cover(covered: &mut Region<DisplaySpace>, look: &Look) {
    if let Some(backdrop) = look.backdrop() {
        // A blur spreads even those pixels that are covered.
        *covered = covered.difference(&backdrop.into());
    } else if look.opaque.rects() == [look.frame] && look.frame.contains_box(&covered.bounds()) {
        *covered = look.opaque.clone();
    } else if !look.opaque.is_empty() && covered.rects().len() < MAX_OCCLUDING_RECTS {
        *covered = covered.union(&look.opaque);
    }
}
