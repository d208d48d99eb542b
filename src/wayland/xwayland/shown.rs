//! A managed X11 window as a window of the shell.
//!
//! X11 has no acknowledgements. But the server obeys its window manager, so the first buffer of the
//! size that a configure gave is the answer to it.

use std::collections::VecDeque;

use super::message::States;
use crate::geometry::{Size, StackSpace};
use crate::shell::{Configure, Mode, WindowId};

/// While Xwayland is further behind than this, its oldest configures are forgotten.
const REMEMBERED_CONFIGURES: usize = 256;

pub struct Shown {
    pub id: WindowId,
    /// Each with the size that answers it. With none, it is answered with the one before it.
    unanswered: VecDeque<(Option<Size<StackSpace>>, Configure)>,
    answered: Option<Configure>,
    last: Option<Configure>,
    /// The size that it opened with, which it returns to if it has never floated.
    first_size: Size<StackSpace>,
}

impl Shown {
    pub fn new(id: WindowId, first_size: Size<StackSpace>) -> Self {
        Self { id, unanswered: VecDeque::new(), answered: None, last: None, first_size }
    }

    /// Gives the size that the window must take, if any.
    pub fn configure(&mut self, configure: Configure) -> Option<Size<StackSpace>> {
        let is_restored = !self.is_floating() && configure.mode == Mode::Floating;
        let size = configure.size.or(is_restored.then_some(self.first_size)).map(possible);
        if self.unanswered.len() == REMEMBERED_CONFIGURES {
            self.unanswered.pop_front();
        }
        self.unanswered.push_back((size, configure));
        self.last = Some(configure);
        size
    }

    /// The client has chosen a size itself, so those that were asked for may never come.
    pub fn forget_sizes(&mut self) {
        self.unanswered.iter_mut().for_each(|(size, _)| *size = None);
    }

    /// The configure that a buffer of `size` goes with; none while it is too early for the first.
    pub fn answer(&mut self, size: Size<StackSpace>) -> Option<Configure> {
        let matched = self.unanswered.iter().rposition(|(asked, _)| *asked == Some(size));
        let matched = matched.map_or(0, |index| index + 1);
        let sizeless = self.unanswered.range(matched..).take_while(|(asked, _)| asked.is_none());
        let count = matched + sizeless.count();
        self.answered = self.unanswered.drain(..count).next_back().map(|it| it.1).or(self.answered);
        self.answered
    }

    /// Whether it has yet to draw the size that it is to open with.
    pub fn is_opening(&self) -> bool {
        self.answered.is_none()
    }

    pub fn is_floating(&self) -> bool {
        self.last.is_none_or(|configure| configure.mode == Mode::Floating)
    }

    /// Sets those of `states` that a configure has a say in.
    pub fn apply_to(&self, states: States) -> States {
        self.last.map_or(states, |Configure { mode, is_focused, .. }| States {
            // It is maximized again after it has been fullscreen.
            is_maximized: mode == Mode::Maximized
                || mode == Mode::Fullscreen && states.is_maximized,
            is_fullscreen: mode == Mode::Fullscreen,
            is_focused,
            ..states
        })
    }
}

/// The nearest size that a window can have.
pub fn possible(size: Size<StackSpace>) -> Size<StackSpace> {
    size.clamp(Size::splat(1), Size::splat(crate::buffer::MAX_SIDE))
}
