//! `wp_linux_drm_syncobj`: a client names the points at which its buffer is ready, and free again.
//!
//! The buffers of other surfaces wait for the fences that the kernel keeps with each dmabuf.

use std::cell::Cell;
use std::sync::Arc;

use smithay::reexports::wayland_protocols::wp::linux_drm_syncobj::v1::server::{
    wp_linux_drm_syncobj_manager_v1::{self as manager, WpLinuxDrmSyncobjManagerV1},
    wp_linux_drm_syncobj_surface_v1::{Error, Request, WpLinuxDrmSyncobjSurfaceV1},
    wp_linux_drm_syncobj_timeline_v1::{self as timeline, WpLinuxDrmSyncobjTimelineV1},
};
use wayland_server::{DisplayHandle, Resource};

use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::quota::{Claim, Quota};
use super::surface::{Surface, layer_of};
use super::{State, wire};
use crate::buffer::{Buffer, SyncDevice, Timeline};
use crate::layers::{LayerId, Server};
use crate::transaction::{BufferData, Fence};

/// A client's timeline, which outlives its object for as long as a point is on it.
pub struct Imported {
    timeline: Timeline,
    _claim: Claim,
}

struct Point {
    on: Arc<Imported>,
    value: u64,
}

/// A surface's points, as of its next commit.
struct Points {
    object: WpLinuxDrmSyncobjSurfaceV1,
    acquire: Cell<Option<Point>>,
    release: Cell<Option<Point>>,
}

pub fn offer(display: &DisplayHandle, device: SyncDevice) {
    advertise::<WpLinuxDrmSyncobjManagerV1, _>(display, 1, Audience::Everyone, device);
}

/// Ties the buffer that `surface` commits, if any, to its fences.
pub fn synchronize(
    surface: &Surface,
    buffer: Option<Buffer>,
) -> Outcome<Option<BufferData<Server>>> {
    let explicit = surface.extension::<Points>().map(|points| points.take(buffer.as_ref()));
    let (explicit, Some(buffer)) = (explicit.transpose()?.flatten(), buffer) else {
        return Ok(None);
    };
    let (fence, release) = match explicit {
        Some((fence, release)) => (Some(fence).filter(|it| !it.is_signalled()), Some(release)),
        None => (buffer.implicit_fence(), None),
    };
    if fence.is_none() && release.is_none() {
        return Ok(Some(BufferData::new(buffer)));
    }
    let claim = Quota::Descriptors.claim(&surface.object)?;
    let held = Buffer::new(buffer.image().clone(), move || {
        release.inspect(|point| point.on.timeline.signal(point.value));
        drop((buffer, claim));
    });
    Ok(Some(BufferData { fence, ..BufferData::new(held) }))
}

impl Points {
    /// The fence of the acquire point, and the release point.
    fn take(&self, buffer: Option<&Buffer>) -> Outcome<Option<(Fence, Point)>> {
        let refuse = |code, message: &str| Err(self.object.violation(code, message));
        match (buffer, self.acquire.take(), self.release.take()) {
            (None, None, None) => Ok(None),
            (None, ..) => refuse(Error::NoBuffer, "a point was set, but no buffer attached"),
            (Some(buffer), ..) if buffer.dmabuf().is_none() => {
                refuse(Error::UnsupportedBuffer, "the buffer is not a dmabuf")
            }
            (_, None, _) => refuse(Error::NoAcquirePoint, "the buffer has no acquire point"),
            (_, _, None) => refuse(Error::NoReleasePoint, "the buffer has no release point"),
            (_, Some(acquire), Some(release))
                if Arc::ptr_eq(&acquire.on, &release.on) && release.value <= acquire.value =>
            {
                refuse(Error::ConflictingPoints, "the release point is not after the acquire point")
            }
            (_, Some(acquire), Some(release)) => match acquire.on.timeline.fence(acquire.value) {
                Ok(fence) => Ok(Some((fence, release))),
                Err(error) => {
                    refuse(Error::NoAcquirePoint, &format!("cannot wait for it: {error}"))
                }
            },
        }
    }
}

impl Handle<WpLinuxDrmSyncobjManagerV1, SyncDevice> for State {
    fn handle(
        &mut self,
        object: &WpLinuxDrmSyncobjManagerV1,
        request: manager::Request,
        device: &SyncDevice,
        init: &mut Init,
    ) -> Outcome {
        match request {
            manager::Request::GetSurface { id, surface } => {
                let layer = layer_of(&surface);
                let (acquire, release) = Default::default();
                let points = Points { object: init.init(id, layer), acquire, release };
                self.surfaces.extend(layer, points, object, manager::Error::SurfaceExists)?;
            }
            manager::Request::ImportTimeline { id, fd } => {
                let _claim = Quota::Descriptors.claim(object)?;
                let timeline = device.import(fd).map_err(|error| {
                    object.violation(
                        manager::Error::InvalidTimeline,
                        format!("not a timeline: {error}"),
                    )
                })?;
                init.init(id, Arc::new(Imported { timeline, _claim }));
            }
            _ => (),
        }
        Ok(())
    }
}

impl Handle<WpLinuxDrmSyncobjSurfaceV1, LayerId> for State {
    fn handle(
        &mut self,
        object: &WpLinuxDrmSyncobjSurfaceV1,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        let points = (self.surfaces.get(layer).and_then(Surface::extension::<Points>))
            .ok_or_else(|| object.violation(Error::NoSurface, "the surface has been destroyed"));
        let (slot, timeline, high, low) = match request {
            Request::SetAcquirePoint { timeline, point_hi, point_lo } => {
                (&points?.acquire, timeline, point_hi, point_lo)
            }
            Request::SetReleasePoint { timeline, point_hi, point_lo } => {
                (&points?.release, timeline, point_hi, point_lo)
            }
            _ => return Ok(()),
        };
        slot.set(timeline.data().cloned().map(|on| Point { on, value: wire::whole(high, low) }));
        Ok(())
    }

    fn gone(&mut self, _: &WpLinuxDrmSyncobjSurfaceV1, &layer: &LayerId) {
        if let Some(surface) = self.surfaces.get_mut(layer) {
            surface.remove_extension::<Points>();
        }
    }
}

impl Handle<WpLinuxDrmSyncobjTimelineV1, Arc<Imported>> for State {
    fn handle(
        &mut self,
        _: &WpLinuxDrmSyncobjTimelineV1,
        _: timeline::Request,
        _: &Arc<Imported>,
        _: &mut Init,
    ) -> Outcome {
        Ok(())
    }
}
