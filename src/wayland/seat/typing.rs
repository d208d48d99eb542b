//! Finding the keys that give a symbol in the keyboard's layout.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use smithay::input::keyboard::{Keycode, Keysym, xkb};

use super::keyboard::XKB_OFFSET;
use crate::wayland::State;

/// Linux key codes, to be pressed in order and released in reverse.
pub type Keystroke = SmallVec<[u32; 3]>;

/// Knows the simplest keystroke for each symbol.
pub struct Typist(FxHashMap<Keysym, Keystroke>);

impl State {
    pub fn typist(&mut self) -> Typist {
        let (keymap, layout) = self.real_keymap();
        Typist::new(&keymap, layout)
    }

    /// Whether the real keys would give other letters than a typist expects.
    pub fn has_modifiers_in_force(&self) -> bool {
        let modifiers = self.seat.modifiers();
        modifiers.caps_lock
            || modifiers.serialized.depressed != 0
            || modifiers.serialized.latched != 0
    }
}

impl Typist {
    fn new(keymap: &xkb::Keymap, layout: xkb::LayoutIndex) -> Self {
        let mut typist = Self(FxHashMap::default());
        typist.learn(keymap, layout, &[]);
        let [shift, level_3] = [Keysym::Shift_L, Keysym::ISO_Level3_Shift]
            .map(|it| typist.keystroke(it).unwrap_or_default());
        for held in [&shift[..], &level_3, &[&shift[..], &level_3].concat()] {
            typist.learn(keymap, layout, held);
        }
        typist
    }

    pub fn keystroke(&self, symbol: Keysym) -> Option<Keystroke> {
        self.0.get(&symbol).cloned()
    }

    /// Notes what each key gives while `held` are down.
    fn learn(&mut self, keymap: &xkb::Keymap, layout: xkb::LayoutIndex, held: &[u32]) {
        let mut state = xkb::State::new(keymap);
        state.update_mask(0, 0, 0, 0, 0, layout);
        for code in held {
            state.update_key(Keycode::new(code + XKB_OFFSET), xkb::KeyDirection::Down);
        }
        // X11 programs know no key above 255.
        for key in XKB_OFFSET..=keymap.max_keycode().raw().min(255) {
            let symbol = state.key_get_one_sym(Keycode::new(key));
            if symbol != Keysym::NoSymbol {
                self.0
                    .entry(symbol)
                    .or_insert_with(|| held.iter().copied().chain([key - XKB_OFFSET]).collect());
            }
        }
    }
}
