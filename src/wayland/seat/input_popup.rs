//! `zwp_input_popup_surface_v2`: an input method's candidates, beside the text cursor and above all
//! windows and panels.

use smithay::reexports::wayland_protocols_misc::zwp_input_method_v2::server::zwp_input_popup_surface_v2::{
     ZwpInputPopupSurfaceV2 as Object,
};
use smithay::wayland::compositor::give_role;
use wayland_server::Resource;
use wayland_server::protocol::wl_surface::WlSurface;

use crate::geometry::{Point, Rect, RectF, Size, StackSpace};
use crate::layers::{LayerHandle, LayerId, Origin, Port, SnapshotKey, Transaction};
use crate::wayland::State;
use crate::wayland::dispatch::{Blame, Handle, Outcome};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::surface::layer_of;

const ROLE: &str = "zwp_input_popup_surface_v2";
/// The protocol's text names this error, but gives it no number.
const ROLE_ERROR: u32 = 0;

pub struct InputPopup {
    object: Object,
    pub surface: LayerId,
    container: LayerHandle,
    port: Port,
    /// Its corner and the text cursor, while it is shown.
    place: Option<(Point<StackSpace>, Rect<StackSpace>)>,
    _claim: Claim,
}

impl Drop for InputPopup {
    fn drop(&mut self) {
        Transaction::new().reparent(&self.container, None).apply(&self.port);
    }
}

/// Under the cursor, or over it if only that fits, and on the screen.
fn corner(
    size: Size<StackSpace>,
    cursor: Rect<StackSpace>,
    screen: Rect<StackSpace>,
) -> Point<StackSpace> {
    let (under, over) = (cursor.max.y, cursor.min.y - size.height);
    let flips = under + size.height > screen.max.y && over >= screen.min.y;
    Point::new(cursor.min.x, if flips { over } else { under })
        .min(screen.max - size)
        .max(screen.min)
}

impl State {
    pub(super) fn add_input_popup(
        &mut self,
        method: &impl Resource,
        object: Object,
        surface: &WlSurface,
        is_served: bool,
    ) -> Outcome {
        let layer = layer_of(surface);
        let is_free = self.seat.input_popups.iter().all(|popup| popup.surface != layer);
        let has_role = is_free && !self.xdg.has(layer) && give_role(surface, ROLE).is_ok();
        method.require(has_role, ROLE_ERROR, "the surface has a role already")?;
        if is_served {
            let (port, claim) =
                (self.flinger.scene().port().clone(), Quota::Windows.claim(method)?);
            let container = port.create_layer(Origin::Offscreen, "input method popup");
            let mut changes = Transaction::new();
            changes
                .set_layer(&container, i32::MAX)
                .reparent(layer, Some(&container.id()))
                .apply(&port);
            let popup =
                InputPopup { object, surface: layer, container, port, place: None, _claim: claim };
            self.seat.input_popups.push(popup);
        }
        Ok(())
    }

    pub(super) fn place_input_popups(&mut self) {
        if self.seat.input_popups.is_empty() {
            return;
        }
        let anchor = self.text_cursor();
        for popup in &mut self.seat.input_popups {
            let size = self.surfaces.get(popup.surface).and_then(|surface| surface.layout.size());
            let place = anchor.map(|(cursor, screen)| {
                let size = size.unwrap_or_default().cast_unit().min(screen.size());
                (corner(size, cursor, screen), cursor)
            });
            if std::mem::replace(&mut popup.place, place) == place {
                continue;
            }
            let mut changes = Transaction::new();
            changes.reparent(&popup.container, place.map(|_| self.shell.overlay()).as_ref());
            if let Some((corner, cursor)) = place {
                changes.set_position(&popup.container, corner.x.into(), corner.y.into());
                let start = cursor.min - corner;
                popup.object.text_input_rectangle(
                    start.x,
                    start.y,
                    cursor.width(),
                    cursor.height(),
                );
            }
            changes.apply(&popup.port);
        }
    }

    /// Where the active field's cursor is, and the screen that it is on. A field that names no
    /// cursor has it in its surface's bottom left corner.
    fn text_cursor(&self) -> Option<(Rect<StackSpace>, Rect<StackSpace>)> {
        let (field, surface) = self.seat.text_inputs.active()?;
        let key = SnapshotKey::of(layer_of(surface));
        let appearance = &self.flinger.scene().snapshots().get(key)?.appearance;
        let corner = (appearance.bounds.min.x, appearance.bounds.max.y).into();
        let cursor = field.cursor.unwrap_or(RectF::new(corner, corner));
        let cursor = appearance.transform.outer_transformed_box(&cursor);
        let screens = self.shell.screens();
        let start = screens.confine(cursor.min);
        let screen = screens.all().iter().find(|it| it.area.to_f64().contains(start))?.area;
        let end = cursor.max.clamp(start, screen.max.to_f64());
        Some((Rect::new(start.round().try_cast()?, end.round().try_cast()?), screen))
    }
}

impl Handle<Object> for State {
    fn gone(&mut self, object: &Object, (): &()) {
        self.seat.input_popups.retain(|popup| popup.object != *object);
    }
}
