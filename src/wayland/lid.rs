//! A laptop's own panel leaves the desktop while the lid is closed and another display is there.
//!
//! With no other display it stays, since the machine is about to sleep and its windows should be in
//! place when it wakes.

use super::State;
use crate::composer::DisplayId;
use crate::config::OutputSpec;

#[derive(Default)]
pub struct Lid {
    is_closed: bool,
    /// The panels that are off only because of it.
    darkened: Vec<DisplayId>,
}

impl Lid {
    /// The user has said anew whether this display is on, and opening the lid must not undo that.
    pub fn forget(&mut self, display: DisplayId) {
        self.darkened.retain(|&it| it != display);
    }
}

impl State {
    pub(super) fn set_lid(&mut self, is_closed: bool) {
        self.lid.is_closed = is_closed;
        self.follow_lid();
    }

    /// To be called when displays have come or gone.
    pub(super) fn follow_lid(&mut self) {
        let enabled = self.flinger.displays().iter().map(|display| display.info());
        let (panels, others): (Vec<_>, Vec<_>) = enabled.partition(|info| info.is_built_in());
        let is_disabled = self.lid.is_closed && !others.is_empty();
        let changing = if is_disabled {
            let panels = Vec::from_iter(panels.iter().map(|info| info.id));
            self.lid.darkened.extend(&panels);
            panels
        } else {
            std::mem::take(&mut self.lid.darkened)
        };
        for id in changing {
            let Some(spec) = self.display_spec(id).cloned() else { continue };
            if let Err(error) = self.reconfigure_display(id, OutputSpec { is_disabled, ..spec }) {
                tracing::warn!("the built-in panel cannot follow the lid: {error}");
            }
        }
    }
}
