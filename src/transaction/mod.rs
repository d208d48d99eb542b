//! Transactions: the only way to change the screen.
//!
//! A [`Transaction`] holds changes to any number of layers and displays. It lands in one frame or
//! waits whole. The compositor and its clients share these types, and differ only in their
//! [`Handles`].

mod display_state;
mod finite;
mod layer_state;
#[cfg(feature = "compositor")]
pub(crate) mod sanitize;
mod setters;
#[cfg(test)]
pub(crate) mod strategies;
#[cfg(test)]
mod tests;
mod values;

use std::fmt::Debug;
use std::hash::Hash;

use indexmap::IndexMap;
use indexmap::map::Entry;

pub use crate::time::Timestamp;
pub use display_state::{DisplayFlags, DisplayState, DisplayWhat, Projection};
#[cfg(feature = "compositor")]
pub(crate) use layer_state::MAX_DAMAGE_RECTS;
pub use layer_state::{BufferData, LayerState, Mirror, What};
pub use values::{
    ApplyToken, ColorMatrix, Compatibility, Dataspace, Fence, FrameRate, LayerFlags, LayerStack,
    Rgb, Rgba,
};

mod sealed {
    pub trait Sealed {}
}
pub(crate) use sealed::Sealed;

/// How one side of the socket refers to the things that a transaction names. Only this crate
/// implements it.
pub trait Handles: Sealed + Clone + Debug + PartialEq {
    /// A layer.
    type Layer: Clone + Debug + Eq + Hash;
    /// A display.
    type Display: Clone + Debug + Eq + Hash;
    /// A buffer.
    type Buffer: Clone + Debug + PartialEq;
    /// Someone who wants to know what became of a transaction.
    type Listener: Clone + Debug + PartialEq;
}

bitflags::bitflags! {
    /// What a transaction tells the scheduler.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub(crate) struct EarlyWakeup: u8 {
        /// Costly frames are coming: start them early until `END`.
        const START = 1;
        const END = 2;
    }
}

/// Changes that land in one frame.
#[derive(Clone, Debug, PartialEq)]
pub struct Transaction<H: Handles> {
    pub(crate) layers: IndexMap<H::Layer, LayerState<H>>,
    pub(crate) displays: IndexMap<H::Display, DisplayState<H>>,
    pub(crate) listeners: Vec<H::Listener>,
    /// A request to move the keyboard focus, to a layer or to none.
    pub(crate) focus: Option<Option<H::Layer>>,
    pub(crate) apply_token: Option<ApplyToken>,
    pub(crate) desired_present_time: Option<Timestamp>,
    pub(crate) early_wakeup: EarlyWakeup,
}

impl<H: Handles> Default for Transaction<H> {
    fn default() -> Self {
        Self {
            layers: IndexMap::new(),
            displays: IndexMap::new(),
            listeners: Vec::new(),
            focus: None,
            apply_token: None,
            desired_present_time: None,
            early_wakeup: EarlyWakeup::empty(),
        }
    }
}

impl<H: Handles> Transaction<H> {
    /// A transaction that changes nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether applying it would have no effect at all.
    pub fn is_empty(&self) -> bool {
        self.layers.is_empty()
            && self.displays.is_empty()
            && self.listeners.is_empty()
            && self.focus.is_none()
            && self.early_wakeup.is_empty()
    }

    /// The changes that it holds for `layer`.
    pub fn layer_state(&self, layer: &H::Layer) -> Option<&LayerState<H>> {
        self.layers.get(layer)
    }

    /// The changes that it holds for `display`.
    pub fn display_state(&self, display: &H::Display) -> Option<&DisplayState<H>> {
        self.displays.get(display)
    }

    /// Moves everything out of `later` into this one, as if it had been set here afterwards.
    ///
    /// This one keeps its own desired present time, and its apply token if `later` has none.
    pub fn merge(&mut self, later: &mut Self) -> &mut Self {
        let later = std::mem::take(later);
        for (layer, state) in later.layers {
            match self.layers.entry(layer) {
                Entry::Occupied(earlier) => earlier.into_mut().merge(state),
                Entry::Vacant(place) => drop(place.insert(state)),
            }
        }
        for (display, state) in later.displays {
            self.displays.entry(display).or_default().merge(state);
        }
        self.listeners.extend(later.listeners);
        self.focus = later.focus.or(self.focus.take());
        self.apply_token = later.apply_token.or(self.apply_token);
        self.early_wakeup |= later.early_wakeup;
        self
    }
}
