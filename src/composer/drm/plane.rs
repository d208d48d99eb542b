//! A hardware plane and what it can show.

use std::io;
use std::ops::RangeInclusive;
use std::rc::Rc;

use drm_ffi::{
    DRM_MODE_REFLECT_X, DRM_MODE_REFLECT_Y, DRM_MODE_ROTATE_0, DRM_MODE_ROTATE_90,
    DRM_MODE_ROTATE_180, DRM_MODE_ROTATE_270,
};
use smithay::reexports::drm::control::{Device as _, ResourceHandles, crtc, plane};

use super::device::Device;
use super::property::Properties;
use crate::buffer::{Format, Fourcc, Modifier};
use crate::composer::{PlaneId, PlaneKind};
use crate::geometry::Orientation;

#[derive(Debug)]
pub struct Plane {
    pub handle: plane::Handle,
    pub kind: PlaneKind,
    /// The CRTCs that it can be on, one at a time.
    pub crtcs: Vec<crtc::Handle>,
    /// None has the implicit modifier.
    pub formats: Vec<Format>,
    pub properties: Properties,
}

/// A plane of one display.
pub struct Claimed {
    pub plane: Rc<Plane>,
    /// Its height, if the driver knows of heights.
    pub zpos: Option<u64>,
}

impl Plane {
    pub fn read(
        device: &Device,
        resources: &ResourceHandles,
        handle: plane::Handle,
    ) -> io::Result<Self> {
        let info = device.get_plane(handle)?;
        let properties = Properties::read(device, handle)?;
        let kind = match properties.value("type").map(|kind| kind as u32) {
            Some(drm_ffi::DRM_PLANE_TYPE_PRIMARY) => PlaneKind::Primary,
            Some(drm_ffi::DRM_PLANE_TYPE_CURSOR) => PlaneKind::Cursor,
            _ => PlaneKind::Overlay,
        };
        let listed = properties.blob(device, "IN_FORMATS").and_then(|blob| parse_formats(&blob));
        let formats = listed.filter(|formats| !formats.is_empty()).unwrap_or_else(|| {
            let codes = info.formats().iter().filter_map(|&code| Fourcc::try_from(code).ok());
            codes.map(|code| Format { code, modifier: Modifier::Linear }).collect()
        });
        let crtcs = resources.filter_crtcs(info.possible_crtcs());
        Ok(Self { handle, kind, crtcs, formats, properties })
    }

    pub fn id(&self) -> PlaneId {
        PlaneId(self.handle.into())
    }

    /// The CRTC that it is on at this moment.
    pub fn current_crtc(&self, device: &Device) -> Option<crtc::Handle> {
        device.get_plane(self.handle).ok()?.crtc()
    }

    pub fn takes(&self, code: Fourcc) -> bool {
        self.formats.iter().any(|format| format.code == code)
    }

    /// The heights at which it can be stacked, if the driver tells.
    pub fn zpos(&self) -> Option<RangeInclusive<u64>> {
        let zpos = self.properties.get("zpos")?;
        match zpos.limits[..] {
            [low, high] if zpos.mutable => Some(low..=high),
            _ => Some(zpos.value..=zpos.value),
        }
    }

    /// The value of `rotation` that gives `orientation`, if there is one.
    pub fn rotation(&self, orientation: Orientation) -> Option<u32> {
        let bits = self.properties.get("rotation").map(|rotation| &rotation.choices);
        let supported = (bits.into_iter().flatten())
            .filter_map(|&(_, bit)| 1_u32.checked_shl(bit as u32))
            .fold(DRM_MODE_ROTATE_0, |all, bit| all | bit);
        rotations(orientation).into_iter().find(|rotation| rotation & !supported == 0)
    }
}

/// The two ways to say `orientation`. The kernel mirrors first, as we do, but turns anticlockwise.
fn rotations(orientation: Orientation) -> [u32; 2] {
    const CLOCKWISE: [u32; 4] =
        [DRM_MODE_ROTATE_0, DRM_MODE_ROTATE_270, DRM_MODE_ROTATE_180, DRM_MODE_ROTATE_90];
    let index = orientation as usize;
    let mirror = if index < 4 { 0 } else { DRM_MODE_REFLECT_X };
    // Mirroring both ways is half a turn.
    let other_mirror = mirror ^ (DRM_MODE_REFLECT_X | DRM_MODE_REFLECT_Y);
    [CLOCKWISE[index % 4] | mirror, CLOCKWISE[(index + 2) % 4] | other_mirror]
}

/// Reads a `drm_format_modifier_blob`: a list of formats, and a list of modifiers that each mark
/// those they go with among 64 of the formats.
fn parse_formats(blob: &[u8]) -> Option<Vec<Format>> {
    let word = |at: usize| Some(u32::from_ne_bytes(*blob.get(at..)?.first_chunk()?));
    let long = |at: usize| Some(u64::from_ne_bytes(*blob.get(at..)?.first_chunk()?));
    let (codes_at, modifier_count, modifiers_at) = (word(12)?, word(16)?, word(20)?);
    let mut formats = Vec::new();
    for entry in (0..modifier_count as usize).map(|index| modifiers_at as usize + index * 24) {
        let (marks, first, modifier) = (long(entry)?, word(entry + 8)?, long(entry + 16)?.into());
        for bit in (0..64).filter(|bit| marks >> bit & 1 == 1 && modifier != Modifier::Invalid) {
            let code = Fourcc::try_from(word(codes_at as usize + (first as usize + bit) * 4)?);
            formats.extend(code.map(|code| Format { code, modifier }));
        }
    }
    Some(formats)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modifiers_are_paired_with_the_formats_that_they_mark() {
        let header = [1, 0, 2, 24, 2, 32, Fourcc::Xrgb8888 as u32, Fourcc::Nv12 as u32];
        let mut blob = header.map(u32::to_ne_bytes).concat();
        for (marks, first, modifier) in
            [(3_u64, 0, Modifier::Linear), (1, 1, Modifier::I915_y_tiled)]
        {
            blob.extend(marks.to_ne_bytes());
            blob.extend([first, 0].map(u32::to_ne_bytes).concat());
            blob.extend(u64::from(modifier).to_ne_bytes());
        }
        let expected = [
            Format { code: Fourcc::Xrgb8888, modifier: Modifier::Linear },
            Format { code: Fourcc::Nv12, modifier: Modifier::Linear },
            Format { code: Fourcc::Nv12, modifier: Modifier::I915_y_tiled },
        ];
        assert_eq!(parse_formats(&blob).unwrap(), expected);
        assert_eq!(parse_formats(&blob[..70]), None);
    }
}
