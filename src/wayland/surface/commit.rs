//! From `wl_surface.commit` to the queue.

use std::rc::Rc;

use super::feedback::Unasked;
use super::{Surfaces, Update};
use crate::layers::{LayerId, Listener, Terms, Transaction};
use crate::transaction::ApplyToken;
use crate::wayland::State;
use crate::wayland::dispatch::{Outcome, Violation};
use crate::wayland::quota::Quota;

/// How many of one surface's commits may wait for fences and frames.
const MAX_BACKLOG: usize = 1024;

impl State {
    pub(super) fn commit_surface(&mut self, layer: LayerId) -> Outcome {
        let Some(surface) = self.surfaces.get_mut(layer) else { return Ok(()) };
        let backlog = self.flinger.scene().backlog(surface.token);
        if backlog >= MAX_BACKLOG {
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
        self.commit_constraint(layer);
        self.surfaces.gather_children(layer, &mut update);
        if let Some(surface) = self.surfaces.get(layer).filter(|_| backlog > 0) {
            let claim = Quota::Commits.claim_many(update.weight(), &surface.object)?;
            update.terms.kept = Some(Box::new(claim));
        }
        if self.surfaces.is_subsurface(layer) {
            self.surfaces.commit_subsurface(layer, update);
        } else {
            self.commit_xdg_surface(layer, &mut update)?;
            self.commit_x11_surface(layer, &mut update.changes);
            self.commit_panel(layer, &mut update)?;
            self.check_lock_surface(layer)?;
            if update.offset != Default::default() {
                self.shell.cursor.shift(layer, update.offset, &mut update.changes);
            }
            if self.shell.holds_back(layer) {
                self.surfaces.hold_commits(layer);
            }
            self.surfaces.submit(layer, update);
        }
        Ok(())
    }
}

impl Surfaces {
    /// Queues `update` under the token of `layer`, behind the earlier updates of all its members.
    pub(super) fn submit(&mut self, layer: LayerId, update: Update) {
        let Some(surface) = self.get_mut(layer) else { return };
        if let Some(held) = &mut surface.held {
            return held.follow_with(update);
        }
        let (token, client) = (surface.token, surface.client);
        let (mut changes, terms) = self.line_up(update, token);
        if changes.listeners.is_empty() {
            let observer = Rc::new(Unasked(client));
            changes.listeners.push(Listener { layer: Some(layer), observer });
        }
        self.port.submit(changes, terms);
    }

    /// Makes `update` ready for the queue of `token`, in which the caller must put it.
    pub fn line_up(&mut self, update: Update, token: ApplyToken) -> (Transaction, Terms) {
        let Update { mut changes, mut terms, members, .. } = update;
        for member in members {
            let last =
                self.get_mut(member).map(|member| std::mem::replace(&mut member.last_token, token));
            terms.after.extend(last.filter(|&last| last != token));
        }
        changes.set_apply_token(token);
        (changes, terms)
    }

    /// Collects the surface's updates from now on, instead of queuing them.
    pub fn hold_commits(&mut self, layer: LayerId) {
        if let Some(surface) = self.get_mut(layer) {
            surface.held.get_or_insert_default();
        }
    }

    pub fn take_held_commits(&mut self, layer: LayerId) -> Option<Update> {
        self.get_mut(layer)?.held.take()
    }

    pub fn release_commits(&mut self, layer: LayerId) {
        if let Some(held) = self.take_held_commits(layer) {
            self.submit(layer, held);
        }
    }

    /// Queues `changes` right behind the last update of `layer`.
    pub fn submit_behind(&self, layer: LayerId, changes: &mut Transaction) {
        if let Some(surface) = self.get(layer) {
            changes.set_apply_token(surface.last_token);
        }
        changes.apply(&self.port);
    }

    /// Takes the surface off the screen, because it has lost its role.
    pub fn detach(&mut self, layer: LayerId) {
        self.release_commits(layer);
        self.submit_behind(layer, Transaction::new().reparent(layer, None));
    }
}
