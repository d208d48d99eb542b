//! Alt+Tab: choosing among the workspace's windows, the most recently used first.

use super::card::{Card, Text};
use super::{Shell, WindowId};

pub struct Switcher {
    windows: Vec<WindowId>,
    chosen: usize,
    card: Option<Card>,
}

impl Shell {
    /// Moves the choice by `steps`. It takes effect at [`Self::end_switching`].
    pub(super) fn switch_window(&mut self, steps: isize) {
        self.is_dirty = true;
        let mut switcher = self.switcher.take().unwrap_or_else(|| {
            let mut here: Vec<_> =
                self.windows().rev().filter(|window| window.workspace == self.workspace).collect();
            here.sort_by_key(|window| (self.focus != Some(window.id), window.is_minimized));
            // With no window in use, the first step must land on the first one.
            let chosen =
                if self.focus.is_none() && steps > 0 { here.len().saturating_sub(1) } else { 0 };
            Switcher { windows: here.iter().map(|window| window.id).collect(), chosen, card: None }
        });
        switcher.windows.retain(|&id| self.window(id).is_some());
        let Some(chosen) =
            (switcher.chosen as isize + steps).checked_rem_euclid(switcher.windows.len() as isize)
        else {
            return;
        };
        switcher.chosen = chosen as usize;
        let windows = switcher.windows.iter().filter_map(|&id| self.window(id));
        let rows = windows.map(|window| (window.title.clone(), window.app_id.clone())).collect();
        let marked = Some((switcher.chosen, self.config.appearance.accent));
        switcher.card = self.card("switcher", &Text { rows, marked, is_at_top: false });
        self.switcher = Some(switcher);
    }

    pub fn is_switching(&self) -> bool {
        self.switcher.is_some()
    }

    pub fn end_switching(&mut self, takes_choice: bool) {
        self.is_dirty = true;
        if let Some(switcher) = self.switcher.take().filter(|_| takes_choice) {
            self.focus_window(switcher.windows[switcher.chosen]);
        }
    }
}
