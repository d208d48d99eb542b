//! A pipe, as the rest of the compositor sees it.

use std::time::Duration;

use smithay::backend::allocator::format::get_transparent;

use super::card::Card;
use super::cursor::Cursor;
use super::edid::Names;
use super::pipe::Pipe;
use super::plane::Plane;
use super::timing::{self, Timing};
use crate::buffer::Format;
use crate::composer::{DisplayInfo, PlaneInfo, PlaneKind};
use crate::config::OutputSpec;
use crate::geometry::Orientation;

/// What the kernel's worker needs to program the hardware after a commit has returned.
const COMMIT_TIME: Duration = Duration::from_micros(1000);

pub fn present_lead(timing: &Timing) -> Duration {
    timing::blanking(timing) + COMMIT_TIME
}

/// Whether the pipe has variable refresh.
pub fn can_vary(card: &Card, pipe: &Pipe) -> bool {
    card.atomic
        && pipe.connector.properties.value("vrr_capable") == Some(1)
        && pipe.crtc_properties.get("VRR_ENABLED").is_some()
}

/// The kernel names the side of a built-in panel that is up: top, bottom, left or right.
fn mounting(side: Option<u64>) -> Orientation {
    match side {
        Some(1) => Orientation::Rotated180,
        Some(2) => Orientation::Rotated270,
        Some(3) => Orientation::Rotated90,
        _ => Orientation::default(),
    }
}

pub fn display(
    card: &Card,
    pipe: &Pipe,
    timing: &Timing,
    cursor: Option<&Cursor>,
    spec: &OutputSpec,
) -> DisplayInfo {
    let Pipe { connector, crtc_properties, .. } = pipe;
    let unknown = || Names { make: "Unknown".to_owned(), model: "Unknown".to_owned() };
    let Names { make, model } = Names::read(&connector.edid).unwrap_or_else(unknown);
    let mode = timing::mode_of(timing);
    let can_vary = can_vary(card, pipe);
    if spec.vrr && !can_vary {
        tracing::warn!("{} has no variable refresh", pipe.name);
    }
    let planes = pipe.planes.iter().filter_map(|claimed| match claimed.plane.kind {
        PlaneKind::Cursor => cursor.map(|cursor| cursor_plane(&claimed.plane, cursor)),
        _ if card.shows_client_buffers() => Some(dmabuf_plane(&claimed.plane)),
        _ => Some(PlaneInfo::plain_primary(claimed.plane.id())),
    });
    DisplayInfo {
        id: pipe.display,
        name: pipe.name.clone(),
        make,
        model,
        millimetres: connector.millimetres,
        mode,
        modes: connector.timings.iter().map(timing::mode_of).collect(),
        seamless_modes: Vec::new(),
        preferred_scale: timing::preferred_scale(
            mode.size,
            connector.millimetres,
            connector.is_built_in(),
        ),
        mounting: mounting(connector.properties.value("panel orientation")),
        variable_refresh: spec.vrr && can_vary,
        secure: true,
        device: Some(card.number),
        gamma_size: match card.atomic {
            true => crtc_properties.value("GAMMA_LUT_SIZE").unwrap_or(0) as usize,
            false => pipe.legacy_gamma_size(),
        },
        target_count: 2,
        present_lead: present_lead(timing),
        planes: planes.collect(),
        overlays_are_ordered: pipe.planes.iter().all(|claimed| claimed.zpos.is_some()),
    }
}

fn dmabuf_plane(plane: &Plane) -> PlaneInfo {
    // A buffer with alpha can be shown as its twin without, where it is opaque.
    let twins = (plane.formats.iter())
        .filter_map(|&format| Some(Format { code: get_transparent(format.code)?, ..format }))
        .filter(|twin| !plane.formats.contains(twin));
    PlaneInfo {
        kind: plane.kind,
        formats: plane.formats.iter().copied().chain(twins).collect(),
        orientations: (Orientation::ALL.into_iter())
            .filter(|&orientation| plane.rotation(orientation).is_some())
            .collect(),
        has_alpha: plane.properties.get("alpha").is_some(),
        ..PlaneInfo::plain_primary(plane.id())
    }
}

fn cursor_plane(plane: &Plane, cursor: &Cursor) -> PlaneInfo {
    PlaneInfo {
        kind: PlaneKind::Cursor,
        memory_limit: Some(cursor.size()),
        orientations: Orientation::ALL.to_vec(),
        has_alpha: true,
        ..PlaneInfo::plain_primary(plane.id())
    }
}
