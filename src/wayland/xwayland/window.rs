//! One X11 window that is mapped, and its place.

use euclid::Vector2D;

use super::message::{Author, Description, States, Wish};
use super::origin;
use super::shown::{Shown, possible};
use crate::composer::DisplayId;
use crate::geometry::{Point, Rect, Size, StackSpace};
use crate::layers::{LayerId, Transaction};
use crate::shell::{Commit, Screens, Shell};
use crate::wayland::surface::Surfaces;

pub struct Window {
    pub is_managed: bool,
    /// On the root window, as X11 should have it.
    pub area: Rect<StackSpace>,
    /// Who has said where it should open.
    placed_by: Option<Author>,
    /// The last of its wishes that can be granted only once it has opened.
    pub on_opening: Option<Wish>,
    pub description: Description,
    pub states: States,
    pub surface: Pairing,
    /// While it is managed and paired.
    pub shown: Option<Shown>,
    pub told_area: Option<Rect<StackSpace>>,
    pub told_states: Option<States>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pairing {
    None,
    /// The surface with this protocol ID has yet to come.
    Awaited(u32),
    Paired(LayerId),
}

impl Window {
    pub fn new(area: Rect<StackSpace>, is_managed: bool, description: Description) -> Self {
        // Many programs claim the origin, where every window starts, without meaning it.
        let is_meant = |author: &Author| *author == Author::User || area.min != Point::zero();
        Self {
            is_managed,
            area: Rect::from_origin_and_size(area.min, possible(area.size())),
            placed_by: description.placed_by.filter(is_meant),
            on_opening: description.states.is_minimized.then_some(Wish::Minimize),
            states: description.states,
            description,
            surface: Pairing::None,
            shown: None,
            told_area: Some(area),
            told_states: None,
        }
    }

    /// The display that it has put itself on, if it has moved at all.
    pub fn chosen_display(&self, screens: &Screens) -> Option<DisplayId> {
        let screen = screens.showing(self.area.translate(origin(screens)))?;
        (self.placed_by.is_some() || self.area.min != Point::zero()).then_some(screen.display)
    }

    /// Takes on the size that it asks for, if it floats, and gives the corner if it asks for one.
    pub fn take_area(
        &mut self,
        [x, y, width, height]: [Option<i32>; 4],
    ) -> Option<Point<StackSpace>> {
        // Granted or not, it waits for an answer.
        self.told_area = None;
        if !self.shown.as_ref().is_none_or(Shown::is_floating) {
            return None;
        }
        let old = self.area;
        let corner = Point::new(x.unwrap_or(old.min.x), y.unwrap_or(old.min.y));
        let size =
            possible(Size::new(width.unwrap_or(old.width()), height.unwrap_or(old.height())));
        self.area = Rect::from_origin_and_size(corner, size);
        self.shown.iter_mut().filter(|_| size != old.size()).for_each(Shown::forget_sizes);
        self.placed_by = self.placed_by.or(x.or(y).map(|_| Author::Program));
        x.or(y).map(|_| corner)
    }

    /// Places it for its surface's buffer. A managed window may be moved to `corner`.
    pub fn commit(
        &mut self,
        corner: Option<Point<StackSpace>>,
        shell: &mut Shell,
        surfaces: &Surfaces,
        changes: &mut Transaction,
    ) {
        let Pairing::Paired(layer) = self.surface else { return };
        let Some(shown) = &mut self.shown else {
            let corner = (self.area.min + origin(shell.screens())).to_f64();
            changes.set_position(layer, corner.x, corner.y);
            return;
        };
        let size = surfaces.get(layer).and_then(|surface| surface.layout.size());
        let Some(size) = size.map(|size| size.cast_unit()) else { return };
        let Some(answered) = shown.answer(size) else { return };
        let (id, size_range) = (shown.id, self.description.size_range);
        let area = |shell: &Shell| shell.window(id).and_then(|window| window.area);
        let is_ruled = shell.window(id).is_some_and(|window| window.is_placed_by_rule());
        let is_obeyed = |author| author == Author::User || !is_ruled;
        let corner = match area(shell) {
            Some(_) => corner,
            None => self.placed_by.is_some_and(is_obeyed).then_some(self.area.min),
        };
        let commit = Commit { size, shift: Vector2D::zero(), answered, size_range };
        shell.committed(id, commit, changes);
        // Its title bar must stay within reach.
        let wanted = corner.map(|it| it + origin(shell.screens()));
        let wanted =
            wanted.and_then(|corner| shell.reachable(id, Rect::from_origin_and_size(corner, size)));
        if let Some((wanted, area)) = wanted.zip(area(shell)) {
            shell.committed(id, Commit { shift: wanted - area.min, ..commit }, changes);
        }
    }
}
