//! `zwlr_screencopy`: copies of an output, as its panel is mounted, into shared memory.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

use rustc_hash::FxHashMap;
use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::zwlr_screencopy_frame_v1::{self, Error, Flags, ZwlrScreencopyFrameV1};
use smithay::reexports::wayland_protocols_wlr::screencopy::v1::server::zwlr_screencopy_manager_v1::{Request, ZwlrScreencopyManagerV1};
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_shm;
use wayland_server::{DisplayHandle, Resource};

use super::buffers::Attached;
use super::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use super::outputs::display_of;
use super::quota::{Claim, Quota};
use super::{State, wire};
use crate::buffer::{Buffer, Fourcc};
use crate::composer::DisplayId;
use crate::composition::{Canvas, View};
use crate::geometry::{DisplaySpace, Rect, Region, StackSpace, ToGrid, rect};
use crate::time::Timestamp;

#[derive(Default)]
pub struct Screencopy {
    waiting: VecDeque<(ZwlrScreencopyFrameV1, Copy)>,
    /// One copy is drawn at a time, so that no frame of a display queues behind many.
    is_busy: Rc<Cell<bool>>,
    /// What each manager last copied of each display.
    seen: FxHashMap<(ObjectId, DisplayId), Canvas>,
}

pub struct Frame {
    manager: ZwlrScreencopyManagerV1,
    /// None if there was nothing to copy.
    subject: Option<Subject>,
    is_used: AtomicBool,
    _claim: Claim,
}

#[derive(Clone, Copy)]
struct Subject {
    display: DisplayId,
    area: Rect<DisplaySpace>,
    has_cursor: bool,
}

struct Copy {
    target: Buffer,
    awaits_damage: bool,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ZwlrScreencopyManagerV1, _>(display, 3, Audience::Privileged, ());
}

impl State {
    /// Starts the first copy that has something to show.
    pub(super) fn advance_screencopy(&mut self, now: Timestamp) {
        for _ in 0..self.screencopy.waiting.len() {
            if self.screencopy.is_busy.get() {
                return;
            }
            let Some((object, copy)) = self.screencopy.waiting.pop_front() else { return };
            match object.data::<Frame>().and_then(|frame| self.look_at(frame)) {
                None => object.failed(),
                Some((_, damage)) if copy.awaits_damage && damage.is_empty() => {
                    self.screencopy.waiting.push_back((object, copy))
                }
                Some((view, damage)) => {
                    let (is_busy, damage) =
                        (self.screencopy.is_busy.clone(), copy.awaits_damage.then_some(damage));
                    is_busy.set(true);
                    self.flinger.capture(&view, copy.target, move |result| {
                        is_busy.set(false);
                        match result {
                            Ok(()) => finish(&object, damage.unwrap_or_default(), now),
                            Err(_) => object.failed(),
                        }
                    });
                }
            }
        }
    }

    /// The frame's view, and what has changed in it since its manager's last copy.
    fn look_at(&mut self, frame: &Frame) -> Option<(View, Region<DisplaySpace>)> {
        let Subject { display, area, has_cursor } = frame.subject?;
        let view = View { has_cursor, ..self.flinger.display(display)?.capture_view() };
        let view = view.bounds().contains_box(&area).then(|| view.cropped(area))?;
        if !frame.manager.is_alive() {
            return Some((view, view.bounds().into()));
        }
        let canvas = self.screencopy.seen.entry((frame.manager.id(), display)).or_default();
        Some((view, canvas.follow(self.flinger.scene().snapshots(), &view)))
    }

    /// `region` is in the output's logical coordinates.
    fn subject(
        &self,
        display: DisplayId,
        region: Option<Rect<StackSpace>>,
        has_cursor: bool,
    ) -> Option<Subject> {
        let view = self.flinger.display(display)?.capture_view();
        let on_panel = |region: Rect<StackSpace>| {
            let in_stack = region.to_f64().translate(view.projection.source.min.to_vector());
            view.projection.affine().outer_transformed_box(&in_stack).nearest()
        };
        let area = region.map_or(view.bounds(), on_panel).intersection(&view.bounds())?;
        Some(Subject { display, area, has_cursor })
    }
}

fn finish(frame: &ZwlrScreencopyFrameV1, damage: Region<DisplaySpace>, time: Timestamp) {
    frame.flags(Flags::empty());
    if !damage.is_empty() {
        let changed = damage.bounds().to_u32();
        frame.damage(changed.min.x, changed.min.y, changed.width(), changed.height());
    }
    let [seconds_high, seconds_low, nanoseconds] = wire::time(time);
    frame.ready(seconds_high, seconds_low, nanoseconds);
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
        let subject = display_of(&output)
            .and_then(|display| self.subject(display, region, overlay_cursor != 0));
        let _claim = Quota::Captures.claim(manager)?;
        let frame = init.init(
            id,
            Frame { manager: manager.clone(), subject, is_used: AtomicBool::new(false), _claim },
        );
        let Some(size) = subject.map(|subject| subject.area.size().to_u32()) else {
            frame.failed();
            return Ok(());
        };
        frame.buffer(wl_shm::Format::Xrgb8888, size.width, size.height, size.width * 4);
        if frame.version() >= zwlr_screencopy_frame_v1::EVT_BUFFER_DONE_SINCE {
            frame.buffer_done();
        }
        Ok(())
    }

    fn gone(&mut self, manager: &ZwlrScreencopyManagerV1, (): &()) {
        self.screencopy.seen.retain(|(owner, _), _| *owner != manager.id());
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
        let Some(subject) = frame.subject else { return Ok(()) };
        object.require(
            !frame.is_used.swap(true, Ordering::Relaxed),
            Error::AlreadyUsed,
            "a frame is copied once",
        )?;
        let fits = |target: &Attached| {
            target.image.size() == subject.area.size().cast_unit()
                && target.image.format() == Fourcc::Xrgb8888
        };
        let target = (self.buffers.get(&buffer).filter(fits)).ok_or_else(|| {
            object.violation(Error::InvalidBuffer, "the buffer is not as the frame described it")
        })?;
        self.screencopy
            .waiting
            .push_back((object.clone(), Copy { target: target.image.into(), awaits_damage }));
        Ok(())
    }

    fn gone(&mut self, object: &ZwlrScreencopyFrameV1, _: &Frame) {
        self.screencopy.waiting.retain(|(waiting, _)| waiting != object);
    }
}
