//! A copy of how a window last looked, which fades out after the window itself has gone.

use super::bands::child;
use crate::layers::{
    Content, LayerHandle, LayerId, Port, Snapshot, SnapshotKey, Snapshots, Transaction,
};
use crate::transaction::LayerFlags;

/// A window of more layers than this just disappears.
const MAX_PARTS: usize = 256;

/// Copies `original` and its descendants under `parent`, which must lie at the origin.
pub fn copy(
    original: LayerId,
    parent: LayerId,
    snapshots: &Snapshots,
    port: &Port,
    changes: &mut Transaction,
) -> Vec<LayerHandle> {
    let parts = snapshots.index_of(SnapshotKey::of(original)).map(|index| snapshots.subtree(index));
    let parts = parts.filter(|parts| parts.len() <= MAX_PARTS).unwrap_or_default();
    let visible = snapshots
        .stacked()
        .filter(|(index, part)| parts.contains(index) && part.appearance.is_visible());
    (0..)
        .zip(visible)
        .flat_map(|(z, (_, part))| copy_part(part, parent, z, port, changes))
        .collect()
}

/// The outer layer has the part's place and corners, and the inner one its content.
fn copy_part(
    part: &Snapshot,
    parent: LayerId,
    z: i32,
    port: &Port,
    changes: &mut Transaction,
) -> [LayerHandle; 2] {
    let look = &part.appearance;
    let outer = child(port, "ghost", parent, z, changes);
    let inner = child(port, "ghost", outer.id(), 0, changes);
    let [a, b, c, d, x, y] = look.transform.to_array();
    changes
        .set_matrix(&outer, [a, b, c, d])
        .set_position(&outer, x, y)
        .set_alpha(&outer, look.alpha)
        .set_crop(&outer, Some(look.corners.map_or(look.bounds, |corners| corners.rect)))
        .set_corner_radius(&outer, look.corners.map_or(0.0, |corners| corners.radii.width))
        .set_shadow_radius(&outer, look.shadow_radius)
        .set_crop(&inner, Some(look.bounds))
        .set_dataspace(&inner, look.dataspace)
        .set_flags(&inner, look.flags, LayerFlags::all());
    match (look.content, &part.pixels) {
        (Content::Fill(color), _) => _ = changes.set_color(&inner, Some(color)),
        (Content::Buffer(layout), Some(pixels)) => {
            changes
                .set_buffer(&inner, pixels.buffer.clone())
                .set_buffer_crop(&inner, Some(layout.crop));
            changes
                .set_buffer_transform(&inner, layout.orientation)
                .set_content_size(&inner, Some(layout.size));
        }
        _ => (),
    }
    [outer, inner]
}
