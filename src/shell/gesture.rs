//! What a pointer or a finger does to windows: moving, resizing, snapping and title bar buttons.

use std::time::Duration;

use smithay::input::pointer::CursorIcon;

use super::bands::child;
use super::decoration::{Button, Part};
use super::{Band, Edges, Mode, Shell, WindowId};
use crate::composer::DisplayId;
use crate::geometry::{LayerSpace, PointF, Rect, Size, StackSpace};
use crate::layers::{LayerHandle, LayerId, Port, Transaction};
use crate::time::Timestamp;

/// Less travel than this is still a click.
const SLACK: f64 = 12.0;
const DOUBLE_CLICK: Duration = Duration::from_millis(400);
/// How near to a screen's edge a dragged window snaps.
const SNAP_MARGIN: f64 = 4.0;

pub struct Gesture {
    pub window: WindowId,
    /// Whether the window has drawn itself for any step of a resize.
    pub is_followed: bool,
    kind: Kind,
    grip: PointF<StackSpace>,
    start: Rect<StackSpace>,
    has_travelled: bool,
    snap: Option<Snap>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Move,
    Resize(Edges),
    Click(Button),
}

/// What letting go would do, and the layer that shows it.
struct Snap {
    target: (DisplayId, Mode),
    preview: LayerHandle,
    port: Port,
}

impl Drop for Snap {
    fn drop(&mut self) {
        Transaction::new().reparent(&self.preview, None).apply(&self.port);
    }
}

impl Shell {
    /// Takes hold of a window at `grip`, and tells whether it could. With no edges it is moved.
    pub fn start_drag(
        &mut self,
        window: WindowId,
        edges: Option<Edges>,
        grip: PointF<StackSpace>,
    ) -> bool {
        self.start_gesture(window, edges.map_or(Kind::Move, Kind::Resize), grip)
    }

    /// Resizes by the corner that is nearest to `grip`.
    pub fn start_corner_drag(&mut self, window: WindowId, grip: PointF<StackSpace>) -> bool {
        let Some(area) = self.window(window).and_then(|window| window.area) else { return false };
        let away = grip - area.to_f64().center();
        self.start_drag(
            window,
            Some(Edges::new(away.x.signum() as i32, away.y.signum() as i32)),
            grip,
        )
    }

    /// A press at `grip`, which is `point` on `layer`. Tells whether it starts a gesture.
    pub fn press_decoration(
        &mut self,
        layer: LayerId,
        point: PointF<LayerSpace>,
        grip: PointF<StackSpace>,
        now: Timestamp,
    ) -> bool {
        let Some((window, part)) = self.part_at(layer, point) else { return false };
        let is_second = |(last, then, at): (WindowId, Timestamp, PointF<_>)| {
            last == window && now - then < DOUBLE_CLICK && (grip - at).length() < SLACK
        };
        let kind = match part {
            Part::Bar if self.last_bar_press.take().is_some_and(is_second) => {
                Kind::Click(Button::Maximize)
            }
            Part::Bar => {
                self.last_bar_press = Some((window, now, grip));
                Kind::Move
            }
            Part::Button(button) => Kind::Click(button),
            Part::Border(edges) => Kind::Resize(edges),
        };
        self.start_gesture(window, kind, grip)
    }

    /// The pointer is over this layer, which is no client's. Gives the cursor for it.
    pub fn hover(&mut self, over: Option<(LayerId, PointF<LayerSpace>)>) -> CursorIcon {
        let part = over.and_then(|(layer, point)| self.part_at(layer, point));
        let hovered = part.and_then(|(window, part)| {
            if let Part::Button(button) = part { Some((window, button)) } else { None }
        });
        self.is_dirty |= std::mem::replace(&mut self.hovered, hovered) != hovered;
        let edges = match (self.gesture.as_ref().map(|gesture| gesture.kind), part) {
            (Some(Kind::Resize(edges)), _) | (None, Some((_, Part::Border(edges)))) => edges,
            _ => Edges::zero(),
        };
        match edges.to_tuple() {
            (0, 0) => CursorIcon::Default,
            (0, _) => CursorIcon::NsResize,
            (_, 0) => CursorIcon::EwResize,
            (x, y) if x == y => CursorIcon::NwseResize,
            _ => CursorIcon::NeswResize,
        }
    }

    pub fn drag_to(&mut self, point: PointF<StackSpace>) {
        let Some(mut gesture) = self.gesture.take() else { return };
        gesture.has_travelled |= (point - gesture.grip).length() >= SLACK;
        if let Some(travel) = (point - gesture.grip).round().try_cast() {
            match gesture.kind {
                Kind::Move => self.carry(&mut gesture, point, travel),
                Kind::Resize(edges) => {
                    if let Some(window) = self.window_mut(gesture.window) {
                        let (least, greatest) = window.size_range;
                        let size = gesture.start.size() + travel.component_mul(edges).to_size();
                        window.resize =
                            Some((size.min(greatest).max(least).max(Size::splat(1)), edges));
                    }
                }
                Kind::Click(_) => (),
            }
        }
        self.gesture = Some(gesture);
    }

    pub fn end_drag(&mut self) {
        let Some(Gesture { window, is_followed, kind, has_travelled, snap, .. }) =
            self.gesture.take()
        else {
            return;
        };
        self.is_dirty = true;
        let is_floating =
            self.window(window).is_some_and(|window| window.wanted_mode() == Mode::Floating);
        match (kind, snap.map(|snap| snap.target)) {
            (_, Some((display, mode))) => self.set_mode(window, mode, Some(display)),
            (Kind::Resize(_), _) if !is_followed => self.move_to_pulled_corner(window),
            _ if has_travelled => (),
            (Kind::Click(Button::Close), _) => self.close(window),
            (Kind::Click(Button::Maximize), _) => self.set_maximized(window, is_floating, None),
            (Kind::Click(Button::Minimize), _) => self.minimize(window),
            _ => (),
        }
    }

    pub(super) fn is_resizing(&self, window: WindowId) -> bool {
        self.gesture
            .as_ref()
            .is_some_and(|it| it.window == window && matches!(it.kind, Kind::Resize(_)))
    }

    /// A window that is too busy to follow a resize still goes where its corner was let go. Its
    /// other edges return with its answer.
    fn move_to_pulled_corner(&mut self, id: WindowId) {
        let Some(window) = self.window_mut(id) else { return };
        if let Some((area, (size, edges))) = window.area.zip(window.resize.as_mut()) {
            let pulled = std::mem::take(edges).min(Edges::zero());
            let shift = (*size - area.size()).to_vector().component_mul(pulled);
            self.move_window(id, area.min + shift);
        }
    }

    fn start_gesture(&mut self, window: WindowId, kind: Kind, grip: PointF<StackSpace>) -> bool {
        let is_possible = |mode| {
            mode == Mode::Floating || (mode != Mode::Fullscreen && !matches!(kind, Kind::Resize(_)))
        };
        let start = self
            .window(window)
            .filter(|it| is_possible(it.mode) && is_possible(it.wanted_mode()))
            .and_then(|it| it.area);
        let Some(start) = start.filter(|_| self.gesture.is_none()) else { return false };
        self.gesture = Some(Gesture {
            window,
            is_followed: false,
            kind,
            grip,
            start,
            has_travelled: false,
            snap: None,
        });
        true
    }

    fn part_at(&self, layer: LayerId, point: PointF<LayerSpace>) -> Option<(WindowId, Part)> {
        self.windows().find_map(|window| {
            Some((window.id, window.decoration.as_ref()?.part_at(layer, point)?))
        })
    }

    fn carry(&mut self, gesture: &mut Gesture, point: PointF<StackSpace>, travel: Edges) {
        let Some(window) = self.window(gesture.window) else { return };
        let size = window.floating_area.unwrap_or(gesture.start).size();
        let bar_height = window.bar_height(Mode::Floating, window.decoration.is_some());
        if window.wanted_mode() != Mode::Floating {
            if !gesture.has_travelled {
                return;
            }
            // It shrinks around the point by which it is held.
            let across = (gesture.grip.x - f64::from(gesture.start.min.x))
                / f64::from(gesture.start.width().max(1));
            gesture.start.min.x = (gesture.grip.x - across * f64::from(size.width)) as i32;
            self.float_at(gesture.window, Rect::from_origin_and_size(gesture.start.min, size));
            self.set_mode(gesture.window, Mode::Floating, None);
        }
        let screen = self.screens.at(point);
        let mut corner = gesture.start.min + travel;
        // Its top edge stays within reach.
        corner.y = corner
            .y
            .max(self.room(screen, Mode::Floating, bar_height).min.y.min(gesture.start.min.y));
        let target = screen.filter(|_| gesture.has_travelled).and_then(|screen| {
            let is_edge =
                |x, y| self.screens.at(point + euclid::vec2(x, y) * SNAP_MARGIN).is_none();
            let modes = [
                (is_edge(-1.0, 0.0), Mode::LeftHalf),
                (is_edge(1.0, 0.0), Mode::RightHalf),
                (is_edge(0.0, -1.0), Mode::Maximized),
            ];
            modes.into_iter().find(|it| it.0).map(|(_, mode)| (screen.display, mode))
        });
        if gesture.snap.as_ref().map(|snap| snap.target) != target {
            gesture.snap = target.map(|target| self.preview(target));
        }
        self.float_at(gesture.window, Rect::from_origin_and_size(corner, size));
    }

    fn preview(&self, target @ (display, mode): (DisplayId, Mode)) -> Snap {
        let mut changes = Transaction::new();
        let preview =
            child(&self.port, "snap preview", self.bands.get(Band::Windows), 1, &mut changes);
        changes
            .set_crop(
                &preview,
                Some(self.room(self.screens.get(display), mode, 0).to_f64().cast_unit()),
            )
            .set_color(&preview, Some(self.config.appearance.accent.to_rgb()))
            .set_alpha(&preview, 0.3)
            .apply(&self.port);
        Snap { target, preview, port: self.port.clone() }
    }
}
