//! The order in which layers are drawn.

use super::tree::{Layer, Tree};
use super::{LayerId, Origin, Snapshot, Snapshots};

/// A snapshot among those that it is stacked with. The fields are in the order of comparison.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    /// Its anchor or parent; none for a root.
    under: Option<usize>,
    z: i32,
    /// None for a background colour, which lies under everything.
    layer: Option<LayerId>,
    index: usize,
}

enum Step {
    /// Put the snapshot and all that is stacked with it on the list.
    Expand(usize),
    Emit(usize),
}

/// The indices of `all`, bottom to top. A layer whose anchor cannot be reached is left out.
pub fn bottom_to_top(snapshots: &Snapshots, all: &[Snapshot], tree: &Tree) -> Vec<usize> {
    let place = |(index, snapshot): (usize, &Snapshot)| {
        let Snapshot { key, parent, .. } = *snapshot;
        if key.is_background {
            return Some(Place { under: parent, z: i32::MIN, layer: None, index });
        }
        let Layer { state, origin, .. } = tree.get(key.layer)?;
        let band = match *origin {
            Origin::RootIn(band) if state.parent.is_none() => Some(band),
            _ => None,
        };
        let is_mirrored_root = parent.is_some_and(|parent| all[parent].key.mirrors != key.mirrors);
        // An anchor on the cursor would lift the layer over everything.
        let is_usable =
            |&anchor: &usize| all[anchor].appearance.is_cursor == snapshot.appearance.is_cursor;
        let anchor = (state.relative_to.or(band))
            .map(|layer| snapshots.index_of(key.beside(layer)).filter(is_usable));
        let under = match anchor {
            Some(Some(anchor)) => Some(anchor),
            Some(None) if !is_mirrored_root => return None,
            _ => parent,
        };
        Some(Place { under, z: state.z, layer: Some(key.layer), index })
    };
    let mut places: Vec<_> = all.iter().enumerate().filter_map(place).collect();
    places.sort_unstable();
    let stacked_under = |under: Option<usize>| {
        let from_first = &places[places.partition_point(|place| place.under < under)..];
        &from_first[..from_first.partition_point(|place| place.under == under)]
    };

    // With a list of steps rather than by recursion: anchors can form a chain of any length.
    let expand = |place: &Place| Step::Expand(place.index);
    let mut steps: Vec<_> = stacked_under(None).iter().rev().map(expand).collect();
    let mut order = Vec::with_capacity(places.len());
    while let Some(step) = steps.pop() {
        match step {
            Step::Emit(index) => order.push(index),
            Step::Expand(index) => {
                let children = stacked_under(Some(index));
                let (below, above) = children.split_at(children.partition_point(|c| c.z < 0));
                steps.extend(above.iter().rev().map(expand));
                steps.push(Step::Emit(index));
                steps.extend(below.iter().rev().map(expand));
            }
        }
    }
    order
}
