//! `ext_image_copy_capture_cursor_session`: where the cursor is and what it looks like, for a viewer
//! that draws it by itself.

use std::rc::Rc;

use indexmap::IndexMap;
use smithay::reexports::wayland_protocols::ext::image_copy_capture::v1::server::ext_image_copy_capture_cursor_session_v1::{
    Error, ExtImageCopyCaptureCursorSessionV1, Request,
};

use super::subject::{Double, Source, Subject};
use crate::geometry::{DisplaySpace, Point, RectF, StackSpace};
use crate::time::Timestamp;
use crate::wayland::State;
use crate::wayland::client::is_congested;
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome};
use crate::wayland::quota::Claim;

#[derive(Default)]
pub struct CursorSessions {
    all: IndexMap<ExtImageCopyCaptureCursorSessionV1, Session>,
    /// While a session or a capture of the cursor holds it.
    double: std::rc::Weak<Double>,
}

struct Session {
    source: Option<Source>,
    double: Rc<Double>,
    /// None while the cursor is outside.
    told: Option<Sighting>,
    has_capture: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct Sighting {
    position: Point<DisplaySpace>,
    hotspot: Point<DisplaySpace>,
}

impl State {
    pub(super) fn add_cursor_session(
        &mut self,
        object: ExtImageCopyCaptureCursorSessionV1,
        source: Option<Source>,
    ) {
        let cursors = &mut self.captures.cursors;
        let double =
            cursors.double.upgrade().unwrap_or_else(|| Double::new(self.flinger.scene().port()));
        cursors.double = Rc::downgrade(&double);
        cursors.all.insert(object, Session { source, double, told: None, has_capture: false });
        self.update_cursor_sessions(self.clock.now());
    }

    pub(super) fn update_cursor_sessions(&mut self, now: Timestamp) {
        let Some(double) = self.captures.cursors.double.upgrade() else { return };
        let image = (self.flinger.scene().snapshots().stacked())
            .find(|(_, snapshot)| snapshot.appearance.is_cursor && snapshot.pixels.is_some())
            .map(|(_, snapshot)| (snapshot.key.layer, snapshot.appearance.stack_bounds()))
            .filter(|_| !self.shell.is_locked());
        if double.show(image.map(|(layer, _)| layer)) {
            self.commit(now);
        }
        let mut sessions = std::mem::take(&mut self.captures.cursors.all);
        for (object, session) in &mut sessions {
            let seen = image.and_then(|(_, bounds)| self.sight_cursor(session, bounds));
            if seen != session.told && !is_congested(object) {
                tell(object, std::mem::replace(&mut session.told, seen), seen);
            }
        }
        self.captures.cursors.all = sessions;
    }

    fn sight_cursor(&self, session: &Session, bounds: RectF<StackSpace>) -> Option<Sighting> {
        let (area, scale) = self.place_of(session.source?)?;
        let position =
            ((self.pointer_position() - area.min.to_f64()) * scale).floor().try_cast()?;
        area.to_f64().intersects(&bounds).then(|| Sighting {
            position: position.to_point().cast_unit(),
            hotspot: -self.cursor_pixels(&session.double, scale).min,
        })
    }
}

fn tell(object: &ExtImageCopyCaptureCursorSessionV1, old: Option<Sighting>, new: Option<Sighting>) {
    let Some(Sighting { position, hotspot }) = new else { return object.leave() };
    if old.is_none() {
        object.enter();
    }
    if old.is_none_or(|old| old.position != position) {
        object.position(position.x, position.y);
    }
    if old.is_none_or(|old| old.hotspot != hotspot) {
        object.hotspot(hotspot.x, hotspot.y);
    }
}

impl Handle<ExtImageCopyCaptureCursorSessionV1, Claim> for State {
    fn handle(
        &mut self,
        object: &ExtImageCopyCaptureCursorSessionV1,
        request: Request,
        _: &Claim,
        init: &mut Init,
    ) -> Outcome {
        let (Request::GetCaptureSession { session: new }, Some(session)) =
            (request, self.captures.cursors.all.get_mut(object))
        else {
            return Ok(());
        };
        let is_first = !std::mem::replace(&mut session.has_capture, true);
        object.require(is_first, Error::DuplicateSession, "it has a capture session already")?;
        let subject = session.source.map(|source| Subject::Cursor(source, session.double.clone()));
        self.add_capture_session(object, new, subject, init)
    }

    fn gone(&mut self, object: &ExtImageCopyCaptureCursorSessionV1, _: &Claim) {
        self.captures.cursors.all.swap_remove(object);
    }
}
