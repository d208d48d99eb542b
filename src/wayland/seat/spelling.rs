//! Keymaps made for a text, to type what the layout has no keys for.

use std::fmt::Write;
use std::rc::Rc;

use indexmap::IndexSet;
use smithay::input::keyboard::{Keysym, SerializedMods};

use super::delivery::Stroke;
use super::keyboard::XKB_OFFSET;
use super::keymap::Keymap;

/// Browsers go by a key's place as well as its symbol, so only keys that print something are used.
const ROWS: [std::ops::RangeInclusive<u32>; 4] = [2..=13, 16..=27, 30..=41, 43..=53];
const KEYS: usize = 47;

/// XKB allows no more. Unlike levels, layouts are reached with no modifier held.
const LAYOUTS: usize = 4;

/// For the same reason, these keep their usual keys.
const FIXED: [(Keysym, u32); 5] = [
    (Keysym::Escape, 1),
    (Keysym::BackSpace, 14),
    (Keysym::Tab, 15),
    (Keysym::Return, 28),
    (Keysym::space, 57),
];

/// A keymap with a key for each of some symbols.
pub struct Spelling {
    symbols: IndexSet<Keysym>,
    keymap: Rc<Keymap>,
}

impl Spelling {
    /// Has keys for as long a start of `text` as it can.
    pub fn new(text: &[Keysym]) -> anyhow::Result<Self> {
        let mut symbols = IndexSet::new();
        for &symbol in text.iter().filter(|&&symbol| fixed_key(symbol).is_none()) {
            if symbols.insert(symbol) && symbols.len() == KEYS * LAYOUTS {
                break;
            }
        }
        let keymap = Keymap::compile(&keymap_text(&symbols)).map_err(anyhow::Error::msg)?;
        Ok(Self { symbols, keymap: Rc::new(keymap) })
    }

    /// The press and the release that give `symbol`.
    pub fn strokes(&self, symbol: Keysym) -> Option<[Stroke; 2]> {
        let (code, layout) = fixed_key(symbol).map(|code| (code, 0)).or_else(|| {
            let index = self.symbols.get_index_of(&symbol)?;
            Some((printing_keys().nth(index % KEYS)?, (index / KEYS) as u32))
        })?;
        Some([true, false].map(|pressed| Stroke {
            keymap: self.keymap.clone(),
            modifiers: SerializedMods { layout_effective: layout, ..Default::default() },
            key: Some((code, pressed)),
            skips_input_method: true,
        }))
    }
}

fn printing_keys() -> impl Iterator<Item = u32> {
    ROWS.into_iter().flatten()
}

fn fixed_key(symbol: Keysym) -> Option<u32> {
    FIXED.iter().find(|(fixed, _)| *fixed == symbol).map(|&(_, code)| code)
}

fn keymap_text(symbols: &IndexSet<Keysym>) -> String {
    let on_key = |index| symbols.iter().copied().skip(index).step_by(KEYS).collect::<Vec<_>>();
    let printing = (0..symbols.len()).map(on_key).zip(printing_keys());
    let (mut codes, mut keys) = (String::new(), String::new());
    for (layouts, code) in
        FIXED.map(|(symbol, code)| (vec![symbol], code)).into_iter().chain(printing)
    {
        let layouts: Vec<_> = layouts.iter().map(|it| format!("[{:#x}]", it.raw())).collect();
        let _ = writeln!(codes, "<K{code}> = {};", code + XKB_OFFSET);
        let _ = writeln!(keys, "key <K{code}> {{ {} }};", layouts.join(", "));
    }
    // Xwayland's compiler wants every section named, and the full range of keys.
    format!(
        r#"xkb_keymap {{
            xkb_keycodes "text" {{ <LAST> = 255; {codes} }};
            xkb_types "text" {{ include "complete" }};
            xkb_compatibility "text" {{ include "complete" }};
            xkb_symbols "text" {{ {keys} }};
        }};"#
    )
}

#[cfg(test)]
mod tests {
    use smithay::input::keyboard::{Keycode, xkb};

    use super::*;

    #[test]
    fn each_stroke_gives_its_letter_until_the_keymap_is_full() {
        let text: Vec<char> = "1 é\t😀1".chars().chain('一'..='万').chain('Ѐ'..='ӿ').collect();
        let spelling =
            Spelling::new(&Vec::from_iter(text.iter().copied().map(Keysym::from_char))).unwrap();
        let strokes = text.iter().map_while(|&letter| spelling.strokes(Keysym::from_char(letter)));
        let letter_of = |[press, _]: [Stroke; 2]| {
            let mut state = xkb::State::new(&press.keymap.xkb);
            state.update_mask(0, 0, 0, 0, 0, press.modifiers.layout_effective);
            char::from_u32(state.key_get_utf32(Keycode::new(press.key?.0 + XKB_OFFSET)))
        };
        let typed: Vec<char> = strokes.filter_map(letter_of).collect();
        assert_eq!(typed, text[..KEYS * LAYOUTS + 3]);
    }
}
