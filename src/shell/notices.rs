//! What the shell has to tell the user: its keys, and what went wrong.

use std::time::Duration;

use indexmap::IndexMap;

use super::card::{Card, Text};
use super::{Band, Shell};
use crate::config::{Color, Combination};
use crate::time::Timestamp;

const WARNING: Color = Color([0xb0, 0x3a, 0x2e]);
const READING_TIME: Duration = Duration::from_secs(12);

/// What no binding can change.
const FIXED_KEYS: [(&str, &str); 2] = [
    ("Move or resize a window", "Super + left or right button"),
    ("Take the keys back from a program", "Super + Escape"),
];

#[derive(Default)]
pub struct Notices {
    help: Option<Card>,
    /// With the time at which it goes, once that is known.
    warning: Option<(Card, Option<Timestamp>)>,
    /// Whether that is the question before logging out.
    asks_to_quit: bool,
}

impl Notices {
    pub fn expire(&mut self, now: Timestamp) {
        self.warning.take_if(|(_, end)| *end.get_or_insert(now + READING_TIME) <= now);
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.warning.as_ref()?.1
    }
}

impl Shell {
    /// Lists the key bindings until [`Self::hide_help`].
    pub fn show_help(&mut self) {
        let mut keys = IndexMap::<_, Vec<_>>::new();
        let bindings = self.config.all_bindings();
        for (combination, action) in &bindings {
            keys.entry(action.description()).or_default().push(combination);
        }
        let spell = |combinations: &[&Combination]| match combinations {
            [first, _, .., last] if first.modifiers == last.modifiers => {
                format!("{first} … {}", Combination { modifiers: Default::default(), ..**last })
            }
            few => few.iter().map(ToString::to_string).collect::<Vec<_>>().join(",  "),
        };
        let mut rows = vec![("Keys".to_owned(), "any key closes this".to_owned())];
        rows.extend(
            keys.iter().map(|(action, combinations)| ((*action).to_owned(), spell(combinations))),
        );
        rows.extend(FIXED_KEYS.map(|(action, keys)| (action.to_owned(), keys.to_owned())));
        let text =
            Text { rows, marked: Some((0, self.config.appearance.accent)), is_at_top: false };
        self.notices.help = self.card("help", &text);
    }

    /// Tells whether it was showing.
    pub fn hide_help(&mut self) -> bool {
        self.notices.help.take().is_some()
    }

    pub fn warn(&mut self, heading: &str, message: &str) {
        self.withdraw_warning();
        let screen = self.current_screen().filter(|_| !self.config.is_quiet());
        let text = screen.map(|screen| Text::notice(heading, message, WARNING, screen));
        self.notices.warning =
            text.and_then(|text| self.card("notice", &text)).map(|card| (card, None));
    }

    pub fn withdraw_warning(&mut self) {
        (self.notices.warning, self.notices.asks_to_quit) = (None, false);
    }

    /// True if the user has just been asked, or cannot be. Otherwise it asks.
    pub fn confirm_quit(&mut self) -> bool {
        if self.notices.asks_to_quit && self.notices.warning.is_some() {
            return true;
        }
        self.warn("Log out?", "Press the same keys again to close all programs.");
        self.notices.asks_to_quit = true;
        self.notices.warning.is_none()
    }

    pub(super) fn card(&self, name: &str, text: &Text) -> Option<Card> {
        Some(Card::show(
            name,
            text,
            self.current_screen()?,
            self.bands.get(Band::Cards),
            &self.port,
        ))
    }
}
