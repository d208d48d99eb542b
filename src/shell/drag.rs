//! Moving and resizing a window by hand.

use super::{Edges, Mode, Shell, WindowId};
use crate::geometry::{PointF, Rect, Size, StackSpace};
use crate::layers::Transaction;

pub struct Drag {
    pub window: WindowId,
    /// With none, the whole window moves.
    edges: Option<Edges>,
    grip: PointF<StackSpace>,
    start: Rect<StackSpace>,
}

impl Shell {
    /// Takes hold of a floating window at `grip`, and tells whether it could.
    pub fn start_drag(
        &mut self,
        window: WindowId,
        edges: Option<Edges>,
        grip: PointF<StackSpace>,
    ) -> bool {
        let floating = self
            .window(window)
            .filter(|it| it.mode == Mode::Floating && it.wanted_mode() == it.mode);
        self.drag =
            floating.and_then(|it| it.area).map(|start| Drag { window, edges, grip, start });
        self.drag.is_some()
    }

    pub fn drag_to(&mut self, point: PointF<StackSpace>) {
        let Some(Drag { window, edges, grip, start }) = self.drag else { return };
        let Some(window) = self.windows.iter_mut().find(|it| it.id == window) else { return };
        let (Some(travel), Some(area)) = ((point - grip).round().try_cast(), window.area) else {
            return;
        };
        if window.mode != Mode::Floating {
            return;
        }
        if let Some(edges) = edges {
            let (least, greatest) = window.size_range;
            let size = start.size() + travel.component_mul(edges).to_size();
            window.resize = Some((size.min(greatest).max(least).max(Size::splat(1)), edges));
            self.send_configures();
        } else {
            let mut changes = Transaction::new();
            window.put(
                Rect::from_origin_and_size(start.min + travel, area.size()),
                Rect::zero(),
                &mut changes,
            );
            changes.apply(&self.port);
        }
    }

    pub fn end_drag(&mut self) {
        self.drag = None;
        self.send_configures();
    }

    pub(super) fn is_resizing(&self, window: WindowId) -> bool {
        self.drag.as_ref().is_some_and(|drag| drag.window == window && drag.edges.is_some())
    }
}
