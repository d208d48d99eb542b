//! Merging the commits of windows that the shell has resized together.

use super::State;
use crate::layers::{Terms, Transaction};
use crate::time::Timestamp;

impl State {
    pub(super) fn land_layout_change(&mut self, now: Timestamp) {
        let surfaces = self.shell.take_finished_layout(now);
        if surfaces.is_empty() {
            return;
        }
        let port = self.flinger.scene().port();
        let (token, mut all, mut all_terms) =
            (port.new_token(), Transaction::new(), Terms::default());
        for surface in surfaces {
            if let Some(update) = self.surfaces.take_held_commits(surface) {
                let (mut changes, terms) = self.surfaces.line_up(update, token);
                all.merge(&mut changes);
                all_terms.after.extend(terms.after);
            }
        }
        port.submit(all, all_terms);
    }
}
