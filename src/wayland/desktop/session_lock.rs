//! `ext_session_lock`. A session whose locker dies stays locked, and takes a new locker.

use smithay::reexports::wayland_protocols::ext::session_lock::v1::server::ext_session_lock_manager_v1::{self, ExtSessionLockManagerV1};
use smithay::reexports::wayland_protocols::ext::session_lock::v1::server::ext_session_lock_surface_v1::{self as face, ExtSessionLockSurfaceV1};
use smithay::reexports::wayland_protocols::ext::session_lock::v1::server::ext_session_lock_v1::{Error, ExtSessionLockV1, Request};
use smithay::utils::SERIAL_COUNTER;
use smithay::wayland::compositor::give_role;
use wayland_server::DisplayHandle;

use crate::composer::DisplayId;
use crate::flinger::FrameBarrier;
use crate::geometry::{Size, StackSpace};
use crate::layers::LayerId;
use crate::wayland::State;
use crate::wayland::dispatch::{Audience, Blame, Handle, Init, Outcome, advertise};
use crate::wayland::outputs::display_of;
use crate::wayland::surface::layer_of;

#[derive(Default)]
pub struct SessionLock {
    locker: Option<(ExtSessionLockV1, Progress)>,
    faces: Vec<Face>,
}

enum Progress {
    /// Until every display has shown a frame without the desktop.
    Hiding(FrameBarrier),
    Confirmed,
}

struct Face {
    object: ExtSessionLockSurfaceV1,
    layer: LayerId,
    display: DisplayId,
    /// The configures that it may still acknowledge, and the last one that it did.
    sent: Vec<(u32, Size<StackSpace>)>,
    answered: Option<Size<StackSpace>>,
}

pub fn offer(display: &DisplayHandle) {
    advertise::<ExtSessionLockManagerV1, _>(display, 1, Audience::Privileged, ());
}

impl SessionLock {
    fn progress_of(&self, lock: &ExtSessionLockV1) -> Option<&Progress> {
        self.locker.as_ref().filter(|(locker, _)| locker == lock).map(|(_, progress)| progress)
    }
}

impl State {
    pub(super) fn report_lock(&mut self) {
        if let Some((lock, progress)) = &mut self.desktop.lock.locker
            && matches!(progress, Progress::Hiding(barrier) if barrier.is_passed())
        {
            *progress = Progress::Confirmed;
            lock.locked();
        }
        self.configure_lock_surfaces();
    }

    pub(in crate::wayland) fn check_lock_surface(&self, layer: LayerId) -> Outcome {
        let Some(Face { object, answered, .. }) =
            self.desktop.lock.faces.iter().find(|face| face.layer == layer)
        else {
            return Ok(());
        };
        let size =
            self.surfaces.get(layer).and_then(|surface| Some(surface.layout.size()?.cast_unit()));
        object.require(
            answered.is_some(),
            face::Error::CommitBeforeFirstAck,
            "the configure must be acknowledged first",
        )?;
        object.require(size.is_some(), face::Error::NullBuffer, "a lock surface needs a buffer")?;
        object.require(
            size == *answered,
            face::Error::DimensionsMismatch,
            "the size is not the configured one",
        )
    }

    fn configure_lock_surfaces(&mut self) {
        for face in &mut self.desktop.lock.faces {
            let size = self.shell.screens().get(face.display).map(|screen| screen.area.size());
            if let Some(size) = size
                .filter(|&size| face.sent.last().map(|sent| sent.1).or(face.answered) != Some(size))
            {
                let serial = SERIAL_COUNTER.next_serial().into();
                face.sent.push((serial, size));
                face.object.configure(serial, size.width as u32, size.height as u32);
            }
        }
    }
}

impl Handle<ExtSessionLockManagerV1> for State {
    fn handle(
        &mut self,
        _: &ExtSessionLockManagerV1,
        request: ext_session_lock_manager_v1::Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let ext_session_lock_manager_v1::Request::Lock { id } = request else { return Ok(()) };
        let (lock, now) = (init.init(id, ()), self.clock.now());
        if self.desktop.lock.locker.is_some() {
            lock.finished();
            return Ok(());
        }
        self.desktop.lock.faces.clear();
        self.shell.lock();
        self.commit(now);
        self.desktop.lock.locker = Some((lock, Progress::Hiding(self.flinger.frame_barrier(now))));
        Ok(())
    }
}

impl Handle<ExtSessionLockV1> for State {
    fn handle(
        &mut self,
        lock: &ExtSessionLockV1,
        request: Request,
        (): &(),
        init: &mut Init,
    ) -> Outcome {
        let progress = self.desktop.lock.progress_of(lock);
        let (is_locker, is_confirmed) =
            (progress.is_some(), matches!(progress, Some(Progress::Confirmed)));
        match request {
            Request::GetLockSurface { id, surface, output } => {
                let layer = layer_of(&surface);
                let object = init.init(id, ());
                let Some(display) = display_of(&output).filter(|_| is_locker) else {
                    return Ok(());
                };
                let faces = &mut self.desktop.lock.faces;
                let is_free = !self.xdg.has(layer) && faces.iter().all(|face| face.layer != layer);
                lock.require(
                    is_free && give_role(&surface, "ext_session_lock_surface_v1").is_ok(),
                    Error::Role,
                    "the surface has a role",
                )?;
                lock.require(
                    faces.iter().all(|face| face.display != display),
                    Error::DuplicateOutput,
                    "the output has a lock surface",
                )?;
                let is_blank =
                    self.surfaces.get(layer).is_some_and(|surface| !surface.has_or_awaits_buffer());
                lock.require(is_blank, Error::AlreadyConstructed, "the surface has a buffer")?;
                faces.push(Face { object, layer, display, sent: Vec::new(), answered: None });
                self.shell.add_lock_surface(display, layer);
                self.expect_on(layer, Some(display));
                self.configure_lock_surfaces();
            }
            Request::UnlockAndDestroy => {
                lock.require(
                    is_confirmed,
                    Error::InvalidUnlock,
                    "this lock has not locked the session",
                )?;
                self.desktop.lock = SessionLock::default();
                self.shell.unlock();
            }
            Request::Destroy => {
                lock.require(!is_confirmed, Error::InvalidDestroy, "the session is locked")?
            }
            _ => (),
        }
        Ok(())
    }

    fn gone(&mut self, lock: &ExtSessionLockV1, (): &()) {
        if self.desktop.lock.locker.take_if(|(locker, _)| locker == lock).is_some() {
            tracing::warn!(
                "the screen locker is gone; the session stays locked until another unlocks it"
            );
            self.shell.abandon_lock();
        }
    }
}

impl Handle<ExtSessionLockSurfaceV1> for State {
    fn handle(
        &mut self,
        object: &ExtSessionLockSurfaceV1,
        request: face::Request,
        (): &(),
        _: &mut Init,
    ) -> Outcome {
        let face = self.desktop.lock.faces.iter_mut().find(|face| face.object == *object);
        let (face::Request::AckConfigure { serial }, Some(face)) = (request, face) else {
            return Ok(());
        };
        let index = (face.sent.iter().position(|sent| sent.0 == serial)).ok_or_else(|| {
            object.violation(face::Error::InvalidSerial, "no configure had this serial")
        })?;
        face.answered = face.sent.drain(..=index).next_back().map(|sent| sent.1);
        Ok(())
    }

    fn gone(&mut self, object: &ExtSessionLockSurfaceV1, (): &()) {
        for face in self.desktop.lock.faces.extract_if(.., |face| face.object == *object) {
            self.shell.remove_lock_surface(face.layer);
        }
    }
}
