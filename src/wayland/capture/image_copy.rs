//! `ext_image_copy_capture`: sessions and their frames. Only what a buffer lacks is drawn into it.

use std::rc::Rc;

use indexmap::IndexMap;
use smithay::reexports::wayland_protocols::ext::image_copy_capture::v1::server::{
    ext_image_copy_capture_frame_v1::{self as frame, ExtImageCopyCaptureFrameV1, FailureReason},
    ext_image_copy_capture_manager_v1::{self as manager, ExtImageCopyCaptureManagerV1, Options},
    ext_image_copy_capture_session_v1::{self as session, ExtImageCopyCaptureSessionV1},
};
use wayland_server::backend::ObjectId;
use wayland_server::protocol::wl_buffer::WlBuffer;
use wayland_server::protocol::wl_shm::Format;
use wayland_server::{DisplayHandle, New, Resource};

use super::source::source_of;
use super::subject::Subject;
use super::{Copied, Failure, Job, Stream};
use crate::buffer::Fourcc;
use crate::geometry::{DisplaySpace, Region, Size, rect};
use crate::transaction::MAX_DAMAGE_RECTS;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::{State, transform, wire};

#[derive(Default)]
pub struct ImageCopy {
    sessions: IndexMap<ExtImageCopyCaptureSessionV1, Session>,
    /// Those that have yet to be captured.
    drafts: IndexMap<ObjectId, Draft>,
}

struct Session {
    /// None once it has stopped.
    subject: Option<Subject>,
    stream: Rc<Stream>,
    told_size: Option<Size<DisplaySpace>>,
    last_frame: Option<ExtImageCopyCaptureFrameV1>,
}

struct Draft {
    subject: Option<Subject>,
    stream: Rc<Stream>,
    buffer: Option<WlBuffer>,
    stale: Region<DisplaySpace>,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ExtImageCopyCaptureManagerV1, _>(display, 1, Audience::Privileged, ());
}

impl State {
    /// With no subject it stops at once.
    pub(super) fn add_capture_session(
        &mut self,
        parent: &impl Resource,
        new: New<ExtImageCopyCaptureSessionV1>,
        subject: Option<Subject>,
        init: &mut Init,
    ) -> Outcome {
        let object = init.init(new, Quota::Captures.claim(parent)?);
        if subject.is_none() {
            object.stopped();
        }
        let session = Session { subject, stream: Rc::default(), told_size: None, last_frame: None };
        self.captures.image_copy.sessions.insert(object, session);
        self.update_capture_sessions();
        Ok(())
    }

    /// Tells each session what buffers it needs now, or that its subject is gone.
    pub(super) fn update_capture_sessions(&mut self) {
        let mut sessions = std::mem::take(&mut self.captures.image_copy.sessions);
        for (object, session) in &mut sessions {
            let Some(subject) = &session.subject else { continue };
            let Some(size) = self.view_of(subject).map(|view| view.size) else {
                session.subject = None;
                object.stopped();
                continue;
            };
            if session.told_size.replace(size) != Some(size) {
                object.buffer_size(size.width as u32, size.height as u32);
                formats(subject).iter().for_each(|&(format, _)| object.shm_format(format));
                object.done();
            }
        }
        self.captures.image_copy.sessions = sessions;
    }

    fn capture_frame(&mut self, object: &ExtImageCopyCaptureFrameV1, draft: Draft) -> Outcome {
        let Draft { subject, stream, buffer, stale } = draft;
        let buffer =
            buffer.ok_or_else(|| object.violation(frame::Error::NoBuffer, "it has no buffer"))?;
        let image = self.buffers.get(&buffer).map(|attached| attached.image);
        let offered = subject.as_ref().map_or(&[][..], formats);
        let image = image.filter(|image| offered.iter().any(|&(_, code)| code == image.format()));
        match (subject, image) {
            (None, _) => object.failed(FailureReason::Stopped),
            (_, None) => object.failed(FailureReason::BufferConstraints),
            (Some(subject), Some(image)) => {
                let (frame, target, object) = (object.id(), image.into(), object.clone());
                let reply = Box::new(move |result| reply(&object, result));
                let job = Job { frame, subject, stream, target, stale, awaits_damage: true, reply };
                self.captures.waiting.push_back(job);
            }
        }
        Ok(())
    }
}

/// An output is opaque, even where it has no layer.
fn formats(subject: &Subject) -> &'static [(Format, Fourcc)] {
    const OPAQUE: (Format, Fourcc) = (Format::Xrgb8888, Fourcc::Xrgb8888);
    match subject {
        Subject::Output { .. } => &[OPAQUE],
        _ => &[(Format::Argb8888, Fourcc::Argb8888), OPAQUE],
    }
}

fn reply(frame: &ExtImageCopyCaptureFrameV1, result: Result<Copied, Failure>) -> bool {
    match result {
        Ok(Copied { damage, orientation, time }) => {
            frame.transform(transform::describing(orientation));
            for changed in damage.rects() {
                frame.damage(changed.min.x, changed.min.y, changed.width(), changed.height());
            }
            let [seconds_high, seconds_low, nanoseconds] = wire::time(time);
            frame.presentation_time(seconds_high, seconds_low, nanoseconds);
            frame.ready();
        }
        Err(Failure::SubjectGone) => frame.failed(FailureReason::Stopped),
        Err(Failure::WrongSize) => frame.failed(FailureReason::BufferConstraints),
        Err(Failure::NotDrawn) => frame.failed(FailureReason::Unknown),
    }
    frame.is_alive()
}

impl Handle<ExtImageCopyCaptureManagerV1> for State {
    fn handle(
        &mut self,
        object: &ExtImageCopyCaptureManagerV1,
        request: manager::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        match request {
            manager::Request::CreateSession { session, source, options } => {
                let options = (options.into_result()).map_err(|error| {
                    object.violation(manager::Error::InvalidOption, error.to_string())
                });
                let has_cursor = options?.contains(Options::PaintCursors);
                let subject = source_of(&source).and_then(|it| self.subject_of(it, has_cursor));
                self.add_capture_session(object, session, subject, init)
            }
            manager::Request::CreatePointerCursorSession { session, source, .. } => {
                let session = init.init(session, Quota::Captures.claim(object)?);
                self.add_cursor_session(session, source_of(&source));
                Ok(())
            }
            _ => Ok(()),
        }
    }
}

impl Handle<ExtImageCopyCaptureSessionV1, Claim> for State {
    fn handle(
        &mut self,
        object: &ExtImageCopyCaptureSessionV1,
        request: session::Request,
        _: &Claim,
        init: &mut Init,
    ) -> Outcome {
        let ImageCopy { sessions, drafts } = &mut self.captures.image_copy;
        if let session::Request::CreateFrame { frame } = request
            && let Some(Session { subject, stream, last_frame, .. }) = sessions.get_mut(object)
        {
            let is_only = !last_frame.as_ref().is_some_and(Resource::is_alive);
            object.require(is_only, session::Error::DuplicateFrame, "it has a frame already")?;
            let frame = last_frame.insert(init.init(frame, Quota::Captures.claim(object)?));
            let (subject, stream) = (subject.clone(), stream.clone());
            drafts
                .insert(frame.id(), Draft { subject, stream, buffer: None, stale: Region::new() });
        }
        Ok(())
    }

    fn gone(&mut self, object: &ExtImageCopyCaptureSessionV1, _: &Claim) {
        self.captures.image_copy.sessions.swap_remove(object);
    }
}

impl Handle<ExtImageCopyCaptureFrameV1, Claim> for State {
    fn handle(
        &mut self,
        object: &ExtImageCopyCaptureFrameV1,
        request: frame::Request,
        _: &Claim,
        _: &mut Init,
    ) -> Outcome {
        let drafts = &mut self.captures.image_copy.drafts;
        let too_late =
            || object.violation(frame::Error::AlreadyCaptured, "a frame is captured once");
        match request {
            frame::Request::AttachBuffer { buffer } => {
                drafts.get_mut(&object.id()).ok_or_else(too_late)?.buffer = Some(buffer);
            }
            frame::Request::DamageBuffer { x, y, width, height } => {
                let draft = drafts.get_mut(&object.id()).ok_or_else(too_late)?;
                let is_valid = x >= 0 && y >= 0 && width > 0 && height > 0;
                object.require(
                    is_valid,
                    frame::Error::InvalidBufferDamage,
                    "it is empty or negative",
                )?;
                draft.stale.add_roughly(&rect(x, y, width, height).into(), MAX_DAMAGE_RECTS);
            }
            frame::Request::Capture => {
                let draft = drafts.swap_remove(&object.id()).ok_or_else(too_late)?;
                self.capture_frame(object, draft)?;
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, object: &ExtImageCopyCaptureFrameV1, _: &Claim) {
        self.captures.image_copy.drafts.swap_remove(&object.id());
        self.captures.cancel(object.id());
    }
}
