//! The keys that are the compositor's own.

use smithay::input::keyboard::{Keycode, Keysym, KeysymHandle, ModifiersState, keysyms, xkb};

use super::keyboard::XKB_OFFSET;
use crate::config::{Action, Combination, Modifiers};
use crate::wayland::{Launch, State};

/// The first key code of each row of a US keyboard, and its letters.
const US_ROWS: [(u32, &str); 4] =
    [(2, "1234567890"), (16, "qwertyuiop"), (30, "asdfghjkl"), (44, "zxcvbnm")];

/// What a key does instead of reaching a client.
pub enum Claimed {
    SwitchVt(i32),
    Perform(Action),
    CancelSwitching,
    RestoreShortcuts,
    Nothing,
}

/// The keys whose presses were claimed, so that their releases are too.
#[derive(Default)]
pub struct ClaimedKeys(Vec<Keycode>);

fn held(state: &ModifiersState) -> Modifiers {
    let all = [
        (state.logo, Modifiers::SUPER),
        (state.ctrl, Modifiers::CTRL),
        (state.alt, Modifiers::ALT),
        (state.shift, Modifiers::SHIFT),
    ];
    all.into_iter().filter_map(|(is_held, modifier)| is_held.then_some(modifier)).collect()
}

/// The names that a key goes by: in this layout, in a Latin one, and failing that on a US keyboard.
fn names(key: &KeysymHandle<'_>) -> impl Iterator<Item = Keysym> {
    let (code, latin) = (key.raw_code().raw() - XKB_OFFSET, key.raw_latin_sym_or_raw_current_sym());
    let on_us = US_ROWS
        .iter()
        .find_map(|(first, letters)| letters.chars().nth(code.checked_sub(*first)? as usize));
    let is_latin =
        latin.and_then(|symbol| symbol.key_char()).is_some_and(|letter| letter.is_ascii());
    // Some layouts keep their digits on the shifted level.
    let on_us = on_us
        .filter(|letter| !is_latin || letter.is_ascii_digit())
        .map(|letter| xkb::utf32_to_keysym(letter.into()));
    key.raw_syms().into_iter().chain(latin).chain(on_us)
}

fn vt_of(symbol: Keysym) -> Option<i32> {
    let switches = keysyms::KEY_XF86Switch_VT_1..=keysyms::KEY_XF86Switch_VT_12;
    switches.contains(&symbol.raw()).then(|| (symbol.raw() - switches.start()) as i32 + 1)
}

impl State {
    /// Whether a real key is the compositor's.
    pub(super) fn claim_key(
        &mut self,
        modifiers: &ModifiersState,
        key: &KeysymHandle<'_>,
        pressed: bool,
    ) -> Option<Claimed> {
        self.note_modifiers(modifiers);
        if !pressed {
            return self
                .seat
                .claimed_keys
                .0
                .extract_if(.., |code| *code == key.raw_code())
                .next()
                .map(|_| Claimed::Nothing);
        }
        let symbol = key.modified_sym();
        let claimed = vt_of(symbol)
            .map(Claimed::SwitchVt)
            .or_else(|| self.claim_press(modifiers, symbol, names(key)))?;
        self.seat.claimed_keys.0.push(key.raw_code());
        Some(claimed)
    }

    /// Letting go of its modifiers ends a switch of windows.
    pub(super) fn note_modifiers(&mut self, modifiers: &ModifiersState) {
        if self.shell.is_switching() && (held(modifiers) - Modifiers::SHIFT).is_empty() {
            self.shell.end_switching(true);
        }
    }

    /// Whether the press of any keyboard's key is the compositor's. It gives `symbol`, and goes by `names`.
    pub(super) fn claim_press(
        &mut self,
        modifiers: &ModifiersState,
        symbol: Keysym,
        mut names: impl Iterator<Item = Keysym>,
    ) -> Option<Claimed> {
        let closed_help = !symbol.is_modifier_key() && self.shell.hide_help();
        let bound = names.find_map(|key| {
            self.settings.config.binding(&Combination { modifiers: held(modifiers), key })
        });
        let is_inhibited = self.shortcuts_are_inhibited();
        Some(match bound {
            _ if self.shell.is_switching() && symbol == Keysym::Escape => Claimed::CancelSwitching,
            _ if is_inhibited && modifiers.logo && symbol == Keysym::Escape => {
                Claimed::RestoreShortcuts
            }
            Some(Action::Help) if closed_help => Claimed::Nothing,
            Some(action) if !self.shell.is_locked() && !is_inhibited => {
                Claimed::Perform(action.clone())
            }
            _ => return None,
        })
    }

    pub(super) fn carry_out(&mut self, claimed: Claimed) {
        match claimed {
            Claimed::SwitchVt(vt) => self.backend.switch_vt(vt),
            Claimed::CancelSwitching => self.shell.end_switching(false),
            Claimed::RestoreShortcuts => self.seat.inhibitors.overrule(),
            Claimed::Perform(Action::Quit) => self.is_quitting |= self.shell.confirm_quit(),
            Claimed::Perform(Action::Terminal) => self.launches.push(Launch::Terminal),
            Claimed::Perform(Action::Run(command)) => self.launches.push(Launch::Shell(command)),
            Claimed::Perform(action) => self.shell.perform(&action),
            Claimed::Nothing => (),
        }
    }
}
