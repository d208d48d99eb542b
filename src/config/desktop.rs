//! The tables of the config file that are about the desktop.

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use smithay::input::keyboard::{XkbConfig, xkb};

/// The `[keyboard]` table.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct KeyboardConfig {
    pub layout: XkbName,
    pub variant: XkbName,
    pub model: XkbName,
    pub options: XkbName,
    pub repeat_delay_ms: u16,
    pub repeats_per_second: u8,
}

impl Default for KeyboardConfig {
    fn default() -> Self {
        let (layout, variant, model, options) = Default::default();
        Self { layout, variant, model, options, repeat_delay_ms: 400, repeats_per_second: 30 }
    }
}

impl KeyboardConfig {
    pub fn names(&self) -> XkbConfig<'_> {
        let options = Some(self.options.0.clone()).filter(|options| !options.is_empty());
        XkbConfig {
            layout: &self.layout.0,
            variant: &self.variant.0,
            model: &self.model.0,
            options,
            rules: "",
        }
    }

    /// Reads the table, and refuses it if XKB can make no keymap of it.
    pub(super) fn deserialize_checked<'de, D: Deserializer<'de>>(
        table: D,
    ) -> Result<Self, D::Error> {
        let config = Self::deserialize(table)?;
        let XkbConfig { rules, model, layout, variant, options } = config.names();
        let mut context = xkb::Context::new(xkb::CONTEXT_NO_FLAGS);
        context.set_log_level(xkb::LogLevel::Critical);
        let compile = || {
            xkb::Keymap::new_from_names(
                &context,
                rules,
                model,
                layout,
                variant,
                options,
                xkb::KEYMAP_COMPILE_NO_FLAGS,
            )
        };
        if config != Self::default() && compile().is_none() {
            return Err(D::Error::custom(format!(
                "XKB has no layout {layout:?} with the variant {variant:?}"
            )));
        }
        Ok(config)
    }
}

/// Text that is safe to give to libxkbcommon.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "String")]
pub struct XkbName(pub String);

impl TryFrom<String> for XkbName {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        if name.contains(char::is_control) {
            Err(format!("{name:?} is no name of XKB's"))
        } else {
            Ok(Self(name))
        }
    }
}

/// The `[appearance]` table.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct AppearanceConfig {
    pub background: Color,
    pub accent: Color,
    pub animations: bool,
    pub corner_radius: u8,
    pub shadow_radius: u8,
    pub cursor_theme: String,
    pub cursor_size: u8,
}

impl Default for AppearanceConfig {
    fn default() -> Self {
        Self {
            background: Color([0x27, 0x31, 0x3f]),
            accent: Color([0x35, 0x84, 0xe4]),
            animations: true,
            corner_radius: 10,
            shadow_radius: 28,
            cursor_theme: String::new(),
            cursor_size: 0,
        }
    }
}

/// Red, green and blue in sRGB.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct Color(pub [u8; 3]);

impl Color {
    pub fn to_rgb(self) -> [f32; 3] {
        self.0.map(|part| f32::from(part) / 255.0)
    }
}

impl TryFrom<String> for Color {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let digits = text
            .strip_prefix('#')
            .filter(|it| it.len() == 6 && it.bytes().all(|digit| digit.is_ascii_hexdigit()));
        let number = digits.and_then(|digits| u32::from_str_radix(digits, 16).ok());
        let [_, rgb @ ..] =
            number.ok_or(format!("a colour looks like \"#3584e4\", not {text:?}"))?.to_be_bytes();
        Ok(Self(rgb))
    }
}

/// How many workspaces there are.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(transparent)]
pub struct WorkspaceCount {
    pub last: Workspace,
}

impl Default for WorkspaceCount {
    fn default() -> Self {
        Self { last: Workspace(4) }
    }
}

/// A workspace as people count them: from 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize)]
#[serde(try_from = "i64")]
pub struct Workspace(u8);

impl Workspace {
    pub const FIRST: Self = Self(1);
    pub const LAST: Self = Self(9);

    pub fn number(self) -> u8 {
        self.0
    }

    /// From the first up to this one.
    pub fn and_earlier(self) -> impl Iterator<Item = Self> {
        (1..=self.0).map(Self)
    }

    pub fn plus(self, steps: i8) -> Self {
        Self(self.0.saturating_add_signed(steps)).clamp(Self::FIRST, Self::LAST)
    }
}

impl TryFrom<i64> for Workspace {
    type Error = String;

    fn try_from(number: i64) -> Result<Self, String> {
        let found = Self::LAST.and_earlier().find(|it| i64::from(it.0) == number);
        found.ok_or(format!("workspaces go from 1 to 9, not to {number}"))
    }
}

/// A `[[rule]]`: how the windows that it matches open.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Rule {
    app_id: Option<String>,
    title: Option<String>,
    pub workspace: Option<Workspace>,
    pub size: Option<[std::num::NonZeroU16; 2]>,
    /// In its screen's work area.
    pub position: Option<[i16; 2]>,
    pub maximized: Option<bool>,
    pub fullscreen: Option<bool>,
    pub title_bar: Option<bool>,
}

impl Rule {
    /// What all the `rules` that match say together.
    pub fn combined(rules: &[Self], app_id: &str, title: &str) -> Self {
        let matches = |rule: &&Self| {
            rule.app_id.as_ref().is_none_or(|wanted| wanted == app_id)
                && rule.title.as_ref().is_none_or(|part| title.contains(part))
        };
        rules.iter().filter(matches).fold(Self::default(), |earlier, later| Self {
            workspace: later.workspace.or(earlier.workspace),
            size: later.size.or(earlier.size),
            position: later.position.or(earlier.position),
            maximized: later.maximized.or(earlier.maximized),
            fullscreen: later.fullscreen.or(earlier.fullscreen),
            title_bar: later.title_bar.or(earlier.title_bar),
            ..earlier
        })
    }
}
