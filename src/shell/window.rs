//! One window: what it has asked for, what it has been told, and its layers.

use std::fmt;

use euclid::Vector2D;

use super::bands::child;
use super::decoration::{BAR_HEIGHT, Decoration};
use crate::composer::DisplayId;
use crate::config::{AppearanceConfig, Rule, Workspace};
use crate::geometry::{Point, Rect, Region, Size, StackSpace};
use crate::layers::{LayerHandle, LayerId, Port, Transaction};

/// Names a window. Ids are never used again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct WindowId(pub u64);

impl fmt::Display for WindowId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

/// The time from one mapping of a window to its unmapping. To others, each is a window of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Stay {
    pub window: WindowId,
    number: u64,
}

impl fmt::Display for Stay {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.number {
            1 => self.window.fmt(formatter),
            later => write!(formatter, "{}.{later}", self.window),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Floating,
    LeftHalf,
    RightHalf,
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
    /// Whether it should leave its decoration to the shell.
    pub is_decorated: bool,
    /// Whether it is minimized or on another workspace.
    pub is_suspended: bool,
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
    /// Where its content is, without a shadow or the shell's title bar; none until it is mapped.
    pub area: Option<Rect<StackSpace>>,
    /// The mode that it was last drawn for.
    pub mode: Mode,
    pub workspace: Workspace,
    pub is_minimized: bool,
    /// Whether it takes the focus that is meant for its parent.
    pub is_modal: bool,
    /// False for a notification or the like, which must not interrupt typing.
    pub opens_focused: bool,
    /// Whether it has asked for the focus in vain.
    pub is_urgent: bool,
    pub parent: Option<WindowId>,

    /// What it is to be while it is not fullscreen.
    pub arrangement: Mode,
    pub(super) wants_fullscreen: bool,
    pub(super) wants_decoration: bool,
    pub(super) rule: Rule,
    /// The screen that it fills while it is not floating.
    pub(super) screen: Option<DisplayId>,
    /// Where it last floated.
    pub(super) floating_area: Option<Rect<StackSpace>>,
    pub(super) size_range: (Size<StackSpace>, Size<StackSpace>),
    /// The size that it is being pulled to, and by which edges.
    pub(super) resize: Option<(Size<StackSpace>, Edges)>,
    /// None until it is ready for its first.
    pub(super) last_configure: Option<Configure>,
    pub(super) decoration: Option<Decoration>,
    times_mapped: u64,

    // Each of these four is the parent of the next.
    /// Has the window's place in the layout and in the stack.
    pub(super) frame: LayerHandle,
    /// What the shell animates.
    pub(super) stage: LayerHandle,
    /// Left for others to change.
    leash: LayerHandle,
    /// Has the rounded corners.
    body: LayerHandle,
    /// Hides the rest of the screen behind a fullscreen window.
    backdrop: LayerHandle,
    backdrop_area: Option<Rect<StackSpace>>,
}

impl Window {
    pub(super) fn new(
        id: WindowId,
        surface: LayerId,
        workspace: (Workspace, LayerId),
        port: &Port,
    ) -> Self {
        let mut changes = Transaction::new();
        let mut layer =
            |part, parent, z| child(port, format!("window:{id} {part}"), parent, z, &mut changes);
        let frame = layer("frame", workspace.1, 0);
        let stage = layer("stage", frame.id(), 0);
        let (leash, backdrop) = (layer("leash", stage.id(), 0), layer("backdrop", stage.id(), -1));
        let body = layer("body", leash.id(), 0);
        changes
            .set_color(&backdrop, Some([0.0; 3]))
            .set_input_region(&backdrop, Region::everything());
        changes.hide(&backdrop).hide(&frame).apply(port);
        Self {
            id,
            title: String::new(),
            app_id: String::new(),
            surface,
            area: None,
            mode: Mode::Floating,
            workspace: workspace.0,
            is_minimized: false,
            is_modal: false,
            opens_focused: true,
            is_urgent: false,
            parent: None,
            arrangement: Mode::Floating,
            wants_fullscreen: false,
            wants_decoration: false,
            rule: Rule::default(),
            screen: None,
            floating_area: None,
            size_range: (Size::zero(), Size::splat(i32::MAX)),
            resize: None,
            last_configure: None,
            decoration: None,
            times_mapped: 0,
            frame,
            stage,
            leash,
            body,
            backdrop,
            backdrop_area: None,
        }
    }

    /// The present one, while it is mapped.
    pub fn stay(&self) -> Stay {
        Stay { window: self.id, number: self.times_mapped }
    }

    /// The container of the window, its decoration and its popups. Its origin is that of the content.
    pub fn leash(&self) -> LayerId {
        self.leash.id()
    }

    /// The parent of its surface, with the same origin.
    pub fn body(&self) -> LayerId {
        self.body.id()
    }

    /// Puts the leash back as it was made, whatever its holder did to it.
    pub fn reset_leash(&self, changes: &mut Transaction) {
        changes.reset(self.leash()).reparent(self.leash(), Some(&self.stage.id()));
    }

    /// Takes it out of the scene.
    pub(super) fn take_down(self, port: &Port) {
        Transaction::new().reparent(&self.frame, None).reparent(&self.leash, None).apply(port);
    }

    pub fn is_placed_by_rule(&self) -> bool {
        self.rule.position.is_some()
    }

    /// The mode that it has been asked to take.
    pub fn wanted_mode(&self) -> Mode {
        if self.wants_fullscreen { Mode::Fullscreen } else { self.arrangement }
    }

    /// The height of the title bar that it has in `mode`.
    pub(super) fn bar_height(&self, mode: Mode, is_decorated: bool) -> i32 {
        if is_decorated && mode != Mode::Fullscreen && self.rule.title_bar != Some(false) {
            BAR_HEIGHT
        } else {
            0
        }
    }

    /// Makes, fits or removes its decoration.
    pub(super) fn decorate(
        &mut self,
        has_bar: bool,
        style: &AppearanceConfig,
        port: &Port,
        changes: &mut Transaction,
    ) {
        match self.area.filter(|_| has_bar) {
            Some(area) => {
                let (leash, body) = (self.leash(), self.body());
                let decoration = self
                    .decoration
                    .get_or_insert_with(|| Decoration::new(leash, body, port, changes));
                decoration.fit(
                    area.size(),
                    (self.mode == Mode::Floating).then_some(style),
                    changes,
                );
            }
            None => {
                self.decoration.take().into_iter().for_each(|decoration| decoration.remove(changes))
            }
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
            self.times_mapped += 1;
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

/// An area of `size` in the middle of `around`. Its top left corner stays within `room`.
pub fn centered(
    size: Size<StackSpace>,
    around: Rect<StackSpace>,
    room: Rect<StackSpace>,
) -> Rect<StackSpace> {
    let corner: Point<StackSpace> = around.min + (around.size() - size) / 2;
    Rect::from_origin_and_size(corner.min(room.max - size).max(room.min), size)
}
