//! Keymaps other than the seat's own, ready to be sent.

use std::fs::File;
use std::os::unix::fs::FileExt;

use smithay::input::keyboard::{KeymapFile, xkb};

const MAX_BYTES: u32 = 1 << 20;

/// XKB allocates a table as long as the highest key code, and aborts if it cannot.
const MAX_KEY_CODE_DIGITS: usize = 5;

pub struct Keymap {
    pub xkb: xkb::Keymap,
    pub file: KeymapFile,
}

impl Keymap {
    pub fn new(xkb: xkb::Keymap) -> Self {
        Self { file: KeymapFile::new(&xkb), xkb }
    }

    /// Reads a client's keymap. It is not mapped, so the client cannot pull it away.
    pub fn read(file: &File, size: u32) -> Result<Self, &'static str> {
        if size > MAX_BYTES {
            return Err("the keymap is larger than 1 MiB");
        }
        let mut bytes = vec![0; size as usize];
        // Some clients count a final zero that they have not written.
        file.read_at(&mut bytes, 0).map_err(|_| "the keymap cannot be read")?;
        Self::compile(&String::from_utf8_lossy(&bytes))
    }

    pub fn compile(text: &str) -> Result<Self, &'static str> {
        let text = text.split('\0').next().unwrap_or_default();
        if key_codes(text).any(|code| code.len() > MAX_KEY_CODE_DIGITS) {
            return Err("the keymap has a key code that is too high");
        }
        let context = xkb::Context::new(xkb::CONTEXT_NO_FLAGS);
        let (format, flags) = (xkb::KEYMAP_FORMAT_TEXT_V1, xkb::KEYMAP_COMPILE_NO_FLAGS);
        let keymap = xkb::Keymap::new_from_string(&context, text.to_owned(), format, flags);
        keymap.map(Self::new).ok_or("the keymap does not compile")
    }
}

/// The numbers of all statements such as `<AC01> = 38;`.
fn key_codes(text: &str) -> impl Iterator<Item = &str> {
    text.split('>').filter_map(|rest| {
        let value = rest.trim_start().strip_prefix('=')?.trim_start();
        value.split(|letter: char| !letter.is_ascii_alphanumeric()).next()
    })
}
