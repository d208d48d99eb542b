//! `zwlr_screencopy`: copies of an output, as its panel is mounted, into shared memory or a dmabuf.

use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::zwlr_screencopy_frame_v1::{self, Error, Flags, ZwlrScreencopyFrameV1};
use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::zwlr_screencopy_manager_v1::{Request, ZwlrScreencopyManagerV1};
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_shm;
use wayland_server::{DisplayHandle, Resource};

use super::subject::Subject;
use super::{Copied, Failure, Job, Stream};
use crate::buffer::Fourcc;
use crate::composer::DisplayId;
use crate::geometry::{DisplaySpace, Rect, Region, StackSpace, ToGrid, rect};
use crate::wayland::buffers::Attached;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::outputs::display_of;
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::{State, wire};

/// Each manager has a stream for each display.
#[derive(Default)]
pub struct Screencopy(FxHashMap<(ObjectId, DisplayId), Rc<Stream>>);

pub struct Frame {
    manager: ZwlrScreencopyManagerV1,
    /// None if there was nothing to copy.
    part: Option<(DisplayId, Rect<DisplaySpace>)>,
    has_cursor: bool,
    is_used: AtomicBool,
    _claim: Claim,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ZwlrScreencopyManagerV1, _>(display, 3, Audience::Privileged, ());
}

impl State {
    /// `region` is in the output's logical coordinates.
    fn part_of(
        &self,
        display: DisplayId,
        region: Option<Rect<StackSpace>>,
    ) -> Option<Rect<DisplaySpace>> {
        let view = self.flinger.display(display)?.capture_view();
        let on_panel = |region: Rect<StackSpace>| {
            let in_stack = region.to_f64().translate(view.projection.source.min.to_vector());
            view.projection.affine().outer_transformed_box(&in_stack).nearest()
        };
        region.map_or(view.bounds(), on_panel).intersection(&view.bounds())
    }
}

fn reply(
    frame: &ZwlrScreencopyFrameV1,
    result: Result<Copied, Failure>,
    tells_damage: bool,
) -> bool {
    if let Ok(Copied { damage, time, .. }) = result {
        frame.flags(Flags::empty());
        for changed in damage.rects().iter().filter(|_| tells_damage).map(|it| it.to_u32()) {
            frame.damage(changed.min.x, changed.min.y, changed.width(), changed.height());
        }
        let [seconds_high, seconds_low, nanoseconds] = wire::time(time);
        frame.ready(seconds_high, seconds_low, nanoseconds);
    } else {
        frame.failed();
    }
    frame.is_alive()
}

impl Handle<ZwlrScreencopyManagerV1> for State {
    fn handle(
        &mut self,
        manager: &ZwlrScreencopyManagerV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let (id, overlay_cursor, output, region) = match request {
            Request::CaptureOutput { frame, overlay_cursor, output } => {
                (frame, overlay_cursor, output, None)
            }
            Request::CaptureOutputRegion { frame, overlay_cursor, output, x, y, width, height } => {
                (frame, overlay_cursor, output, Some(rect(x, y, width, height)))
            }
            _ => return Ok(()),
        };
        let part = display_of(&output).and_then(|it| Some((it, self.part_of(it, region)?)));
        let _claim = Quota::Captures.claim(manager)?;
        let (manager, has_cursor) = (manager.clone(), overlay_cursor != 0);
        let frame =
            init.init(id, Frame { manager, part, has_cursor, is_used: false.into(), _claim });
        let Some(size) = part.map(|(_, part)| part.size().to_u32()) else {
            frame.failed();
            return Ok(());
        };
        frame.buffer(wl_shm::Format::Xrgb8888, size.width, size.height, size.width * 4);
        if frame.version() >= zwlr_screencopy_frame_v1::EVT_BUFFER_DONE_SINCE {
            // Before 0.8, xdg-desktop-portal-wlr needs this even to use shared memory.
            if self.dmabufs.has_device() {
                frame.linux_dmabuf(Fourcc::Xrgb8888 as u32, size.width, size.height);
            }
            frame.buffer_done();
        }
        Ok(())
    }

    fn gone(&mut self, manager: &ZwlrScreencopyManagerV1, (): &()) {
        self.captures.screencopy.0.retain(|(owner, _), _| *owner != manager.id());
    }
}

impl Handle<ZwlrScreencopyFrameV1, Frame> for State {
    fn handle(
        &mut self,
        object: &ZwlrScreencopyFrameV1,
        request: zwlr_screencopy_frame_v1::Request,
        frame: &Frame,
        _: &mut Init,
    ) -> Outcome {
        let (buffer, awaits_damage) = match request {
            zwlr_screencopy_frame_v1::Request::Copy { buffer } => (buffer, false),
            zwlr_screencopy_frame_v1::Request::CopyWithDamage { buffer } => (buffer, true),
            _ => return Ok(()),
        };
        let Some((display, part)) = frame.part else { return Ok(()) };
        object.require(
            !frame.is_used.swap(true, Ordering::Relaxed),
            Error::AlreadyUsed,
            "a frame is copied once",
        )?;
        let fits = |target: &Attached| {
            target.image.size() == part.size().cast_unit()
                && target.image.format() == Fourcc::Xrgb8888
        };
        let target = (self.buffers.get(&buffer).filter(fits)).ok_or_else(|| {
            object.violation(Error::InvalidBuffer, "the buffer is not as the frame described it")
        })?;
        let stream = match frame.manager.is_alive() {
            true => {
                self.captures.screencopy.0.entry((frame.manager.id(), display)).or_default().clone()
            }
            false => Rc::default(),
        };
        let object = object.clone();
        self.captures.waiting.push_back(Job {
            frame: object.id(),
            subject: Subject::Output { display, part: Some(part), has_cursor: frame.has_cursor },
            stream,
            target: target.image.into(),
            stale: Region::everything(),
            awaits_damage,
            reply: Box::new(move |result| reply(&object, result, awaits_damage)),
        });
        Ok(())
    }

    fn gone(&mut self, object: &ZwlrScreencopyFrameV1, _: &Frame) {
        self.captures.cancel(object.id());
    }
}
