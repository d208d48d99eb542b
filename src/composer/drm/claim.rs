//! Which of a card's planes a display gets.
//!
//! Many planes can go on any CRTC, but on one at a time. A display claims its share when it is
//! plugged in and keeps it, so that what worked in one frame is not taken away in the next.

use std::rc::Rc;

use smithay::reexports::drm::control::crtc;

use super::card::Card;
use super::plane::{Claimed, Plane};
use super::stack::{self, Slot};
use crate::buffer::Fourcc;
use crate::composer::PlaneKind;
use crate::config::OutputSpec;

/// Drivers whose overlays pass the test commit and then flicker, hang or stall the cursor.
const BAD_OVERLAYS: [&str; 3] = ["amdgpu", "nouveau", "nvidia-drm"];

/// Drivers that hand the cursor plane to a host, which moves it by a hotspot that we do not give.
const BAD_CURSORS: [&str; 4] = ["qxl", "vboxvideo", "virtio_gpu", "vmwgfx"];

/// The planes for `crtc`, bottom to top, or nothing if no primary is left. `rivals` are the CRTCs
/// that will claim theirs next.
pub fn claim(
    card: &Card,
    crtc: crtc::Handle,
    rivals: &[crtc::Handle],
    spec: &OutputSpec,
) -> Option<Vec<Claimed>> {
    let free = |kind| free_planes(card, crtc, kind);
    let primary = free(PlaneKind::Primary).into_iter().next()?;
    let driver = card.driver.as_str();
    let cursor = (free(PlaneKind::Cursor).into_iter())
        .find(|cursor| cursor.takes(Fourcc::Argb8888))
        .filter(|_| card.atomic && spec.planes != Some(0) && !BAD_CURSORS.contains(&driver));

    let (mut overlays, shared): (Vec<_>, Vec<_>) = (free(PlaneKind::Overlay).into_iter())
        .partition(|plane| !rivals.iter().any(|rival| plane.crtcs.contains(rival)));
    let share = shared.len().div_ceil(rivals.len() + 1);
    overlays.extend(shared.into_iter().take(share));
    overlays.truncate(match spec.planes {
        _ if !card.shows_client_buffers() => 0,
        Some(limit) => limit,
        None if BAD_OVERLAYS.contains(&driver) => 0,
        None => usize::MAX,
    });
    Some(stack_up(primary, overlays, cursor, spec.underlays.unwrap_or(0)))
}

/// The best come first: one that is on `crtc` already, then the one that the driver made for it.
fn free_planes(card: &Card, crtc: crtc::Handle, kind: PlaneKind) -> Vec<Rc<Plane>> {
    let position = card.crtcs.iter().position(|&other| other == crtc);
    let mut planes = (card.planes.iter().filter(|plane| plane.kind == kind).enumerate())
        .filter(|(_, plane)| plane.crtcs.contains(&crtc) && card.owner_of(plane).is_none())
        .map(|(index, plane)| (index, plane, plane.current_crtc(&card.device)))
        .filter(|&(_, _, current)| current.is_none_or(|current| current == crtc))
        .collect::<Vec<_>>();
    planes.sort_by_key(|&(index, _, current)| {
        (current.is_none(), kind != PlaneKind::Overlay && Some(index) != position)
    });
    planes.into_iter().map(|(_, plane, _)| plane.clone()).collect()
}

fn stack_up(
    primary: Rc<Plane>,
    overlays: Vec<Rc<Plane>>,
    cursor: Option<Rc<Plane>>,
    wanted_underlays: usize,
) -> Vec<Claimed> {
    let heights = overlays.iter().map(|plane| plane.zpos()).collect::<Option<Vec<_>>>();
    let (Some(primary_heights), Some(heights)) = (primary.zpos(), heights) else {
        let planes = [primary].into_iter().chain(overlays).chain(cursor);
        return planes.map(|plane| Claimed { plane, zpos: None }).collect();
    };
    // A cursor plane without a height is on top.
    let top = u32::MAX.into();
    let cursor_heights = cursor.as_ref().map(|plane| plane.zpos().unwrap_or(top..=top));
    let stack =
        stack::arrange(&primary_heights, &heights, cursor_heights.as_ref(), wanted_underlays);
    let can_have_holes = primary.takes(Fourcc::Argb8888);
    (stack.into_iter())
        .skip_while(|&(slot, _)| !can_have_holes && slot != Slot::Primary)
        .filter_map(|(slot, zpos)| {
            let plane = match slot {
                Slot::Primary => &primary,
                Slot::Overlay(index) => &overlays[index],
                Slot::Cursor => cursor.as_ref()?,
            };
            Some(Claimed { plane: plane.clone(), zpos: Some(zpos) })
        })
        .collect()
}
