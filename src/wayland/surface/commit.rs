//! From `wl_surface.commit` to the queue.

use super::{Surfaces, Update};
use crate::layers::{LayerId, Terms, Transaction};
use crate::wayland::State;
use crate::wayland::dispatch::{Outcome, Violation};

/// How many of one surface's commits may wait for fences and frames.
const MAX_BACKLOG: usize = 1024;

impl State {
    pub(super) fn commit_surface(&mut self, layer: LayerId) -> Outcome {
        let Some(surface) = self.surfaces.get_mut(layer) else { return Ok(()) };
        if self.flinger.scene().backlog(surface.token) >= MAX_BACKLOG {
            return Err(Violation::Limit {
                things: "waiting commits of a surface",
                limit: MAX_BACKLOG,
            });
        }
        let old_size = surface.layout.size();
        let mut update = surface.take_update(&mut self.buffers, self.outputs.objects())?;
        if surface.layout.size() != old_size {
            self.surfaces.shape_changes += 1;
        }
        self.update_feedback(layer);
        self.surfaces.gather_children(layer, &mut update);
        if self.surfaces.is_subsurface(layer) {
            self.surfaces.commit_subsurface(layer, update);
        } else {
            self.commit_xdg_surface(layer, &mut update)?;
            if update.offset != Default::default() {
                self.shell.cursor.shift(layer, update.offset, &mut update.changes);
            }
            self.surfaces.submit(layer, update);
        }
        Ok(())
    }
}

impl Surfaces {
    /// Queues `update` under the token of `layer`, behind the earlier updates of all its members.
    pub(super) fn submit(&mut self, layer: LayerId, Update { mut changes, members, .. }: Update) {
        let Some(token) = self.get(layer).map(|surface| surface.token) else { return };
        let mut terms = Terms::default();
        for member in members {
            let last =
                self.get_mut(member).map(|member| std::mem::replace(&mut member.last_token, token));
            terms.after.extend(last.filter(|&last| last != token));
        }
        changes.set_apply_token(token);
        self.port.submit(changes, terms);
    }

    /// Queues `changes` right behind the last update of `layer`.
    pub fn submit_behind(&self, layer: LayerId, changes: &mut Transaction) {
        if let Some(surface) = self.get(layer) {
            changes.set_apply_token(surface.last_token);
        }
        changes.apply(&self.port);
    }

    /// Takes the surface off the screen, because it has lost its role.
    pub fn detach(&self, layer: LayerId) {
        self.submit_behind(layer, Transaction::new().reparent(layer, None));
    }
}
