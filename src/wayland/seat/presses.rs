//! What a press means to the shell, before any client hears of it.

use smithay::input::pointer::CursorImageStatus;

use super::Hold;
use crate::geometry::{LayerSpace, PointF, StackSpace};
use crate::layers::LayerId;
use crate::time::Timestamp;
use crate::transaction::LayerStack;
use crate::wayland::State;

const LEFT_BUTTON: u32 = 0x110;
const RIGHT_BUTTON: u32 = 0x111;

impl State {
    /// A press outside a menu's client closes the menu, and one on a window or a panel focuses that.
    /// A finger has no `button`. Tells whether the shell takes the motion that follows.
    pub(super) fn press_at(
        &mut self,
        point: PointF<StackSpace>,
        button: Option<u32>,
        time: Timestamp,
    ) -> bool {
        if self.seat.constraints.active().is_some() && button.is_some() {
            return false;
        }
        self.shell.hide_help();
        if self.aim(Hold::Free, point).is_none() {
            self.dismiss_grab();
        }
        let Some((layer, on_layer)) = self.layer_at(point) else { return false };
        let lineage: Vec<_> = self.flinger.scene().tree().lineage(layer).collect();
        self.shell.focus_owner(&lineage);
        let holds_super =
            self.seat.keyboard.modifier_state().logo && !self.shortcuts_are_inhibited();
        let window = self.shell.window_among(lineage.into_iter()).map(|window| window.id);
        let is_taken = match (window.filter(|_| holds_super), button.unwrap_or(LEFT_BUTTON)) {
            (Some(window), LEFT_BUTTON) => self.shell.start_drag(window, None, point),
            (Some(window), RIGHT_BUTTON) => self.shell.start_corner_drag(window, point),
            (_, LEFT_BUTTON) => self.shell.press_decoration(layer, on_layer, point, time),
            _ => false,
        };
        self.commit(self.clock.now());
        is_taken
    }

    /// Lets the shell react to the pointer, and choose the cursor unless it `is_on_surface`.
    pub(super) fn hover_at(&mut self, point: PointF<StackSpace>, is_on_surface: bool) {
        let icon = self.shell.hover(if is_on_surface { None } else { self.layer_at(point) });
        if !is_on_surface && !self.is_dragging_data() {
            self.set_cursor(CursorImageStatus::Named(icon));
        }
    }

    fn layer_at(&self, point: PointF<StackSpace>) -> Option<(LayerId, PointF<LayerSpace>)> {
        let top =
            self.flinger.scene().snapshots().input_targets(LayerStack::default(), point).next()?;
        Some((top.key.layer, top.appearance.locate(point)?))
    }
}
