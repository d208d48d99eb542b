//! `xdg_positioner`: the rules by which a popup is placed.

use std::sync::{Mutex, PoisonError};

use smithay::reexports::wayland_protocols::xdg::shell::server::xdg_positioner::{
    ConstraintAdjustment, Error, Request, XdgPositioner,
};
use smithay::utils::Rectangle;
use smithay::wayland::shell::xdg::PositionerState;
use wayland_server::Resource;
use wayland_server::backend::protocol::WEnumError;

use crate::geometry::{LayerSpace, Rect, rect};
use crate::wayland::State;
use crate::wayland::dispatch::{Blame, Handle, Init, Outcome};

/// Smithay adds these numbers up unchecked, and so does a chain of popups.
const REACH: i32 = 1 << 20;

#[derive(Default)]
pub struct Rules(Mutex<Draft>);

#[derive(Clone, Copy, Default)]
struct Draft {
    state: PositionerState,
    has_anchor_rect: bool,
}

/// A complete set of rules.
#[derive(Clone, Copy)]
pub struct Positioner(PositionerState);

impl Positioner {
    /// None if the size or the anchor rectangle is missing.
    pub fn of(object: &XdgPositioner) -> Option<Self> {
        let draft = *object.data::<Rules>()?.0.lock().unwrap_or_else(PoisonError::into_inner);
        (draft.has_anchor_rect && !draft.state.rect_size.is_empty()).then_some(Self(draft.state))
    }

    /// Whether the popup is placed anew when its parent moves.
    pub fn is_reactive(&self) -> bool {
        self.0.reactive
    }

    /// What the popup points at, in the parent's geometry. It is never empty.
    pub fn anchor(&self) -> Rect<LayerSpace> {
        let Rectangle { loc, size } = self.0.anchor_rect;
        rect(loc.x, loc.y, size.w.max(1), size.h.max(1))
    }

    /// The popup's place, inside `room` if the rules allow. Both are in the parent's geometry.
    pub fn place(&self, room: Option<Rect<LayerSpace>>) -> Rect<LayerSpace> {
        let placed = room.map_or(self.0.get_geometry(), |room| {
            self.0.get_unconstrained_geometry(Rectangle::new(
                room.min.to_tuple().into(),
                room.size().to_tuple().into(),
            ))
        });
        rect(placed.loc.x, placed.loc.y, placed.size.w, placed.size.h)
    }
}

impl Handle<XdgPositioner, Rules> for State {
    fn handle(
        &mut self,
        object: &XdgPositioner,
        request: Request,
        rules: &Rules,
        _: &mut Init,
    ) -> Outcome {
        let Draft { state, has_anchor_rect } =
            &mut *rules.0.lock().unwrap_or_else(PoisonError::into_inner);
        let pair = |a: i32, b: i32| (a.clamp(-REACH, REACH), b.clamp(-REACH, REACH));
        let unknown = |error: WEnumError| object.violation(Error::InvalidInput, error.to_string());
        match request {
            Request::SetSize { width, height } => {
                object.require(
                    width > 0 && height > 0,
                    Error::InvalidInput,
                    "the size must be positive",
                )?;
                state.rect_size = pair(width, height).into();
            }
            Request::SetAnchorRect { x, y, width, height } => {
                object.require(
                    width >= 0 && height >= 0,
                    Error::InvalidInput,
                    "a size cannot be negative",
                )?;
                state.anchor_rect = Rectangle::new(pair(x, y).into(), pair(width, height).into());
                *has_anchor_rect = true;
            }
            Request::SetAnchor { anchor } => {
                state.anchor_edges = anchor.into_result().map_err(unknown)?
            }
            Request::SetGravity { gravity } => {
                state.gravity = gravity.into_result().map_err(unknown)?
            }
            Request::SetConstraintAdjustment { constraint_adjustment } => {
                state.constraint_adjustment =
                    ConstraintAdjustment::from_bits_truncate(constraint_adjustment.into());
            }
            Request::SetOffset { x, y } => state.offset = pair(x, y).into(),
            Request::SetReactive => state.reactive = true,
            _ => (),
        }
        Ok(())
    }
}
