//! `wp_commit_timing_manager_v1`: a commit is presented at the first vsync that is not before its time.

use smithay::reexports::wayland_protocols::wp::commit_timing::v1::server::wp_commit_timer_v1::{Error, Request, WpCommitTimerV1};
use smithay::reexports::wayland_protocols::wp::commit_timing::v1::server::wp_commit_timing_manager_v1::{
    self as manager, WpCommitTimingManagerV1,
};
use wayland_server::DisplayHandle;

use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::surface::layer_of;
use super::{State, wire};
use crate::layers::LayerId;

pub fn offer(display: &DisplayHandle) {
    advertise::<WpCommitTimingManagerV1, _>(display, 1, Audience::Everyone, ());
}

impl Handle<WpCommitTimingManagerV1> for State {
    fn handle(
        &mut self,
        object: &WpCommitTimingManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let manager::Request::GetTimer { id, surface } = request else { return Ok(()) };
        let layer = layer_of(&surface);
        self.surfaces.extend(layer, init.init(id, layer), object, manager::Error::CommitTimerExists)
    }
}

impl Handle<WpCommitTimerV1, LayerId> for State {
    fn handle(
        &mut self,
        object: &WpCommitTimerV1,
        request: Request,
        &layer: &LayerId,
        _: &mut Init,
    ) -> Outcome {
        match (request, self.surfaces.get_mut(layer)) {
            (Request::SetTimestamp { tv_sec_hi, tv_sec_lo, tv_nsec }, Some(surface)) => {
                let time = wire::timestamp([tv_sec_hi, tv_sec_lo, tv_nsec]);
                object.require(
                    time.is_some(),
                    Error::InvalidTimestamp,
                    "the nanoseconds make a second or more",
                )?;
                let earlier =
                    std::mem::replace(&mut surface.pending.changes.desired_present_time, time);
                object.require(
                    earlier.is_none(),
                    Error::TimestampExists,
                    "the commit has a time already",
                )?;
            }
            (Request::Destroy, Some(surface)) => surface.remove_extension::<WpCommitTimerV1>(),
            (Request::Destroy, None) => (),
            _ => return Err(object.violation(Error::SurfaceDestroyed, "the surface is gone")),
        }
        Ok(())
    }
}
