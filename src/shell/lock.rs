//! The lock screen. While it is up the whole desktop is hidden, so no display, capture or input can
//! reach it, whatever becomes of the locker.

use super::Shell;
use super::bands::{Root, child};
use crate::composer::DisplayId;
use crate::layers::{LayerHandle, LayerId, Origin, Transaction};

/// Tells a session whose locker has died from one that is switched off.
const ABANDONED: [f32; 3] = [0.35, 0.0, 0.0];

pub struct Lock {
    root: LayerHandle,
    faces: Vec<Face>,
}

/// The locker's surface for one screen.
struct Face {
    display: DisplayId,
    surface: LayerId,
    frame: LayerHandle,
}

impl Shell {
    pub fn is_locked(&self) -> bool {
        self.lock.is_some()
    }

    /// Locks the session, or hands a locked one to a new locker.
    pub fn lock(&mut self) {
        let (root, mut changes) =
            (self.port.create_layer(Origin::Root, "lock"), Transaction::new());
        changes.hide(&self.bands.desktop).set_layer(&root, Root::Lock as i32);
        changes.focus = Some(None);
        if let Some(old) = self.lock.replace(Lock { root, faces: Vec::new() }) {
            changes.reparent(&old.root, None);
        }
        changes.apply(&self.port);
        (self.switcher, self.gesture, self.told_focus, self.is_dirty) = (None, None, None, true);
    }

    pub fn unlock(&mut self) {
        if let Some(lock) = self.lock.take() {
            Transaction::new()
                .show(&self.bands.desktop)
                .reparent(&lock.root, None)
                .apply(&self.port);
            self.is_dirty = true;
        }
    }

    pub fn abandon_lock(&mut self) {
        if let Some(lock) = &self.lock {
            Transaction::new().set_color(&lock.root, Some(ABANDONED)).apply(&self.port);
        }
    }

    pub fn add_lock_surface(&mut self, display: DisplayId, surface: LayerId) {
        let Some(lock) = &mut self.lock else { return };
        let mut changes = Transaction::new();
        let frame = child(&self.port, "lock frame", lock.root.id(), 0, &mut changes);
        changes.reparent(surface, Some(&frame.id())).set_metadata(surface, "name", "lock screen");
        lock.faces.push(Face { display, surface, frame });
        self.place_lock_surfaces(&mut changes);
        changes.apply(&self.port);
    }

    pub fn remove_lock_surface(&mut self, surface: LayerId) {
        for face in self
            .lock
            .iter_mut()
            .flat_map(|lock| lock.faces.extract_if(.., |face| face.surface == surface))
        {
            Transaction::new().reparent(&face.frame, None).apply(&self.port);
        }
        self.is_dirty = true;
    }

    pub(super) fn place_lock_surfaces(&mut self, changes: &mut Transaction) {
        for Face { display, frame, .. } in self.lock.iter().flat_map(|lock| &lock.faces) {
            _ = match self.screens.get(*display).map(|screen| screen.area.min.to_f64()) {
                Some(corner) => changes.set_position(frame, corner.x, corner.y),
                None => changes.hide(frame),
            };
        }
        self.is_dirty = true;
    }

    /// Gives the keyboard to the face that has one of `layers` as its frame.
    pub(super) fn focus_lock_face(&mut self, layers: &[LayerId]) {
        if let Some(lock) = &mut self.lock {
            lock.faces.sort_by_key(|face| !layers.contains(&face.frame.id()));
            self.is_dirty = true;
        }
    }

    /// The surface that gets the password.
    pub(super) fn lock_focus(&self) -> Option<LayerId> {
        let faces = &self.lock.as_ref()?.faces;
        faces.iter().find(|face| self.screens.get(face.display).is_some()).map(|face| face.surface)
    }
}
