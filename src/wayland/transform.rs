//! `wl_output.transform`, which turns counter-clockwise and says what has been done to a buffer.

use wayland_server::protocol::wl_output::Transform;

use crate::geometry::Orientation;

/// Each transform, with the orientation that undoes it.
const UNDOING: [(Transform, Orientation); 8] = [
    (Transform::Normal, Orientation::Normal),
    (Transform::_90, Orientation::Rotated90),
    (Transform::_180, Orientation::Rotated180),
    (Transform::_270, Orientation::Rotated270),
    (Transform::Flipped, Orientation::Flipped),
    (Transform::Flipped90, Orientation::Flipped270),
    (Transform::Flipped180, Orientation::Flipped180),
    (Transform::Flipped270, Orientation::Flipped90),
];

/// What must be done to a buffer with this transform to show it.
pub fn undoing(transform: Transform) -> Orientation {
    UNDOING.iter().find(|pair| pair.0 == transform).map_or(Orientation::Normal, |pair| pair.1)
}

/// The transform of a picture to which `orientation` has been done.
pub fn describing(orientation: Orientation) -> Transform {
    UNDOING
        .iter()
        .find(|pair| pair.1 == orientation.inverse())
        .map_or(Transform::Normal, |pair| pair.0)
}
