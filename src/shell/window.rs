//! One window: what it has asked for, what it has been told, and its layers.

use std::fmt;

use euclid::Vector2D;

use crate::composer::DisplayId;
use crate::geometry::{Point, Rect, Region, Size, StackSpace};
use crate::layers::{LayerHandle, LayerId, Origin, Port, Transaction};

/// Names a window. Ids are never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WindowId(pub u64);

impl fmt::Display for WindowId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Floating,
    Maximized,
    Fullscreen,
}

/// What a window is asked to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Configure {
    pub mode: Mode,
    /// With none, the window chooses.
    pub size: Option<Size<StackSpace>>,
    /// The room on its screen.
    pub bounds: Size<StackSpace>,
    pub is_focused: bool,
    pub is_resizing: bool,
}

/// What a window's commit says about it.
#[derive(Clone, Copy, Debug)]
pub struct Commit {
    pub size: Size<StackSpace>,
    /// How far its top left corner wants to move.
    pub shift: Vector2D<i32, StackSpace>,
    /// The last configure that it answered.
    pub answered: Configure,
    /// The least and the greatest size that it accepts.
    pub size_range: (Size<StackSpace>, Size<StackSpace>),
}

/// Which edges a resize moves: −1 for the left or top one, 1 for the right or bottom one, or 0.
pub type Edges = Vector2D<i32, StackSpace>;

pub struct Window {
    pub id: WindowId,
    pub title: String,
    pub app_id: String,
    /// The layer of its main surface.
    pub surface: LayerId,
    /// Where it is, without its own shadow; none until it is mapped.
    pub area: Option<Rect<StackSpace>>,
    /// The mode that it was last drawn for.
    pub mode: Mode,

    pub(super) parent: Option<WindowId>,
    pub(super) wants_maximized: bool,
    pub(super) wants_fullscreen: bool,
    /// The screen that it fills while it is not floating.
    pub(super) screen: Option<DisplayId>,
    /// Where it last floated.
    pub(super) floating_area: Option<Rect<StackSpace>>,
    pub(super) size_range: (Size<StackSpace>, Size<StackSpace>),
    /// The size that it is being pulled to, and by which edges.
    pub(super) resize: Option<(Size<StackSpace>, Edges)>,
    /// None until it is ready for its first.
    pub(super) last_configure: Option<Configure>,

    /// Has the window's place in the layout and in the stack.
    pub(super) frame: LayerHandle,
    /// Lies between the frame and the surface, and is left for others to change.
    pub(super) leash: LayerHandle,
    /// Hides the rest of the screen behind a fullscreen window.
    backdrop: LayerHandle,
    backdrop_area: Option<Rect<StackSpace>>,
}

impl Window {
    pub(super) fn new(
        id: WindowId,
        surface: LayerId,
        port: &Port,
        changes: &mut Transaction,
    ) -> Self {
        let layer = |part| port.create_layer(Origin::Offscreen, format!("window:{id} {part}"));
        let (frame, leash, backdrop) = (layer("frame"), layer("leash"), layer("backdrop"));
        changes
            .reparent(&leash, Some(&frame.id()))
            .reparent(&backdrop, Some(&frame.id()))
            .set_layer(&backdrop, -1)
            .set_color(&backdrop, Some([0.0; 3]))
            .set_input_region(&backdrop, Region::everything())
            .hide(&backdrop)
            .hide(&frame);
        Self {
            id,
            title: String::new(),
            app_id: String::new(),
            surface,
            area: None,
            mode: Mode::Floating,
            parent: None,
            wants_maximized: false,
            wants_fullscreen: false,
            screen: None,
            floating_area: None,
            size_range: (Size::zero(), Size::splat(i32::MAX)),
            resize: None,
            last_configure: None,
            frame,
            leash,
            backdrop,
            backdrop_area: None,
        }
    }

    /// The container of all that the client shows. Its origin is the window's top left corner.
    pub fn leash(&self) -> LayerId {
        self.leash.id()
    }

    /// Puts the leash back as it was made, whatever its holder did to it.
    pub fn reset_leash(&self, changes: &mut Transaction) {
        changes.reset(self.leash()).reparent(self.leash(), Some(&self.frame.id()));
    }

    pub(super) fn wanted_mode(&self) -> Mode {
        match (self.wants_fullscreen, self.wants_maximized) {
            (true, _) => Mode::Fullscreen,
            (false, true) => Mode::Maximized,
            (false, false) => Mode::Floating,
        }
    }

    /// Moves it to `area`, with a backdrop over the whole of `screen` if it is fullscreen.
    pub(super) fn put(
        &mut self,
        area: Rect<StackSpace>,
        screen: Rect<StackSpace>,
        changes: &mut Transaction,
    ) {
        let old = self.area.replace(area);
        if old.is_none() {
            changes.show(&self.frame);
        }
        if old.map(|old| old.min) != Some(area.min) {
            changes.set_position(&self.frame, area.min.x.into(), area.min.y.into());
        }
        if self.mode == Mode::Floating {
            self.floating_area = Some(area);
        }
        let backdrop = (self.mode == Mode::Fullscreen && !screen.is_empty())
            .then(|| screen.translate(-area.min.to_vector()));
        if std::mem::replace(&mut self.backdrop_area, backdrop) != backdrop {
            match backdrop {
                Some(crop) => changes
                    .set_crop(&self.backdrop, Some(crop.to_f64().cast_unit()))
                    .show(&self.backdrop),
                None => changes.hide(&self.backdrop),
            };
        }
    }
}

/// An area of `size` in the middle of `around`. Its top left corner stays within `screen`.
pub fn centered(
    size: Size<StackSpace>,
    around: Rect<StackSpace>,
    screen: Rect<StackSpace>,
) -> Rect<StackSpace> {
    let corner: Point<StackSpace> = around.min + (around.size() - size) / 2;
    Rect::from_origin_and_size(corner.min(screen.max - size).max(screen.min), size)
}
