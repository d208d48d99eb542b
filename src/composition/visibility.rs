//! Which pixels of each layer can be seen.

use super::View;
use super::look::Look;
use crate::geometry::{DisplaySpace, Region};
use crate::layers::{SnapshotKey, Snapshots};

/// Past this many rectangles, drawing hidden pixels is cheaper than knowing that they are hidden.
const MAX_OCCLUDING_RECTS: usize = 256;

/// A blur costs as much as many layers, so only the topmost are drawn.
const MAX_BLURS: usize = 16;

/// A layer that lies on a display.
#[derive(Clone, Debug)]
pub struct OutputLayer {
    pub key: SnapshotKey,
    /// The index of its snapshot.
    pub index: usize,
    pub look: Look,
    /// The part of its area that must be drawn.
    pub visible: Region<DisplaySpace>,
}

/// The layers that show in `view`, bottom to top.
pub fn visible_layers(snapshots: &Snapshots, view: &View) -> Vec<OutputLayer> {
    without_hidden(layers_in(snapshots, view))
}

/// The layers that lie in `view`, bottom to top, with nothing visible yet.
pub fn layers_in(
    snapshots: &Snapshots,
    view: &View,
) -> impl DoubleEndedIterator<Item = OutputLayer> {
    let scope = view.subtree.map_or(0..usize::MAX, |layer| {
        let top = snapshots.index_of(SnapshotKey::of(layer));
        top.map_or(0..0, |top| snapshots.subtree(top))
    });
    let in_scope = snapshots.stacked().filter(move |(index, _)| scope.contains(index));
    in_scope.filter_map(|(index, snapshot)| {
        let look = Look::of(&snapshot.appearance, view)?;
        Some(OutputLayer { key: snapshot.key, index, look, visible: Region::new() })
    })
}

/// The layers that others hide, each with the place among the visible ones that it lies under.
pub type Hidden = Vec<(usize, OutputLayer)>;

pub fn without_hidden(layers: impl DoubleEndedIterator<Item = OutputLayer>) -> Vec<OutputLayer> {
    part_from_hidden(layers).0
}

/// Works out what each of `layers` leaves visible of those before it. Hidden blurs are dropped.
pub fn part_from_hidden(
    layers: impl DoubleEndedIterator<Item = OutputLayer>,
) -> (Vec<OutputLayer>, Hidden) {
    let mut covered = Region::new();
    let (mut shown, mut hidden) = (Vec::new(), Hidden::new());
    let mut blurs = 0;
    for mut layer in layers.rev() {
        layer.visible = layer.look.area.difference(&covered);
        if layer.visible.is_empty() {
            hidden.extend(layer.look.blur.is_none().then_some((shown.len(), layer)));
            continue;
        }
        blurs += usize::from(layer.look.blur.is_some());
        layer.look.blur.take_if(|_| blurs > MAX_BLURS);
        cover(&mut covered, &layer.look);
        shown.push(layer);
    }
    shown.reverse();
    hidden.reverse();
    hidden.iter_mut().for_each(|(place, _)| *place = shown.len() - *place);
    (shown, hidden)
}

/// Undoes [`part_from_hidden`].
pub fn with_hidden(shown: &[OutputLayer], hidden: &Hidden) -> Vec<OutputLayer> {
    let (mut all, mut hidden) = (Vec::new(), hidden.iter().peekable());
    for (place, layer) in shown.iter().enumerate() {
        while let Some((_, under)) = hidden.next_if(|(own, _)| *own == place) {
            all.push(under.clone());
        }
        all.push(layer.clone());
    }
    all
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
