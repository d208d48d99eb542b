//! When a laptop's own panel is on, whatever the user has asked for.
//!
//! It is off while the lid is closed and another display is there. With no other it is on: the user
//! needs some screen, and if the machine sleeps its windows should be in place when it wakes.

use rustc_hash::FxHashSet;

use super::State;
use crate::composer::{DisplayId, DisplayInfo};
use crate::config::OutputSpec;

#[derive(Clone, Default)]
pub struct BuiltIn {
    is_lid_closed: bool,
    /// The panels that are on though the user wants them off, or the reverse.
    overruled: FxHashSet<DisplayId>,
}

impl BuiltIn {
    /// The display is gone, or the user has said anew whether it is on.
    pub fn forget(&mut self, display: DisplayId) {
        self.overruled.remove(&display);
    }
}

impl State {
    pub(super) fn set_lid(&mut self, is_closed: bool) {
        self.built_in.is_lid_closed = is_closed;
        self.switch_built_in();
    }

    /// To be called when displays have come or the config has changed.
    pub(super) fn switch_built_in(&mut self) {
        self.switch_built_in_without(None);
    }

    /// To be called after the user has enabled displays or disabled them.
    pub(super) fn obey_closed_lid(&mut self) {
        if self.built_in.is_lid_closed {
            self.switch_built_in();
        }
    }

    /// To be called before a display goes, so that its windows have somewhere to move.
    pub(super) fn switch_built_in_without(&mut self, leaving: Option<DisplayId>) {
        let stays = |info: &&DisplayInfo| Some(info.id) != leaving;
        let enabled = self.flinger.displays().iter().map(|display| display.info());
        let has_others = enabled.filter(stays).any(|info| !info.is_built_in());
        let panels = self.all_displays().filter(stays).filter(|info| info.is_built_in());
        for id in panels.map(|info| info.id).collect::<Vec<_>>() {
            let Some(spec) = self.display_spec(id).cloned() else { continue };
            let is_unwanted = spec.is_disabled != self.built_in.overruled.remove(&id);
            let is_disabled = has_others && (is_unwanted || self.built_in.is_lid_closed);
            if is_disabled != spec.is_disabled
                && let Err(error) = self.reconfigure_display(id, OutputSpec { is_disabled, ..spec })
            {
                tracing::warn!("cannot switch the built-in panel: {error}");
            }
            self.built_in.overruled.extend((is_disabled != is_unwanted).then_some(id));
        }
    }
}
