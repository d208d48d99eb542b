//! Key bindings: combinations, and what they do.

use std::fmt;

use indexmap::IndexMap;
use serde::Deserialize;
use smithay::input::keyboard::{Keysym, xkb};

use super::Workspace;

/// In the order of the file.
pub type Bindings = IndexMap<Combination, Action>;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
    pub struct Modifiers: u8 {
        const SUPER = 1;
        const CTRL = 2;
        const ALT = 4;
        const SHIFT = 8;
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct Combination {
    pub modifiers: Modifiers,
    /// In lower case.
    pub key: Keysym,
}

#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub enum Action {
    None,
    Terminal,
    Run(String),
    Close,
    NextWindow,
    PreviousWindow,
    Maximize,
    Restore,
    SnapLeft,
    SnapRight,
    Fullscreen,
    Minimize,
    MoveToNextOutput,
    NextWorkspace,
    PreviousWorkspace,
    Workspace(Workspace),
    MoveToWorkspace(Workspace),
    Help,
    Quit,
}

/// The actions without an argument: each with its name, and its words in the help.
const PLAIN_ACTIONS: [(Action, &str, &str); 16] = [
    (Action::None, "none", ""),
    (Action::Terminal, "terminal", "Open a terminal"),
    (Action::Close, "close", "Close the window"),
    (Action::NextWindow, "next-window", "Switch windows"),
    (Action::PreviousWindow, "previous-window", "Switch windows backwards"),
    (Action::Maximize, "maximize", "Maximize"),
    (Action::Restore, "restore", "Restore the size"),
    (Action::SnapLeft, "snap-left", "Snap to the left half"),
    (Action::SnapRight, "snap-right", "Snap to the right half"),
    (Action::Fullscreen, "fullscreen", "Fullscreen"),
    (Action::Minimize, "minimize", "Minimize"),
    (Action::MoveToNextOutput, "move-to-next-output", "Move to the next screen"),
    (Action::NextWorkspace, "next-workspace", "Next workspace"),
    (Action::PreviousWorkspace, "previous-workspace", "Previous workspace"),
    (Action::Help, "help", "Show these keys"),
    (Action::Quit, "quit", "Log out"),
];

impl Action {
    /// The same for all that differ only in their workspace.
    pub fn description(&self) -> &str {
        match self {
            Self::Run(command) => command,
            Self::Workspace(_) => "Go to a workspace",
            Self::MoveToWorkspace(_) => "Move the window to a workspace",
            plain => {
                PLAIN_ACTIONS.iter().find(|known| known.0 == *plain).map_or("", |known| known.2)
            }
        }
    }
}

impl TryFrom<String> for Action {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let (name, argument) = text.trim().split_once(' ').unwrap_or((text.trim(), ""));
        let workspace = || {
            let number: i64 =
                argument.trim().parse().map_err(|_| format!("{name} needs a number"))?;
            Workspace::try_from(number)
        };
        match (name.to_lowercase().as_str(), argument) {
            ("run", "") => Err("run needs a command".to_owned()),
            ("run", command) => Ok(Self::Run(command.to_owned())),
            ("workspace", _) => workspace().map(Self::Workspace),
            ("move-to-workspace", _) => workspace().map(Self::MoveToWorkspace),
            (name, _) => {
                let known =
                    PLAIN_ACTIONS.into_iter().find(|known| known.1 == name && argument.is_empty());
                known.map(|known| known.0).ok_or_else(|| {
                    let names = PLAIN_ACTIONS.map(|known| known.1).join(", ");
                    format!("{text:?} is no action; there are run COMMAND, workspace N, move-to-workspace N, {names}")
                })
            }
        }
    }
}

impl TryFrom<String> for Combination {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let mut names = text.split('+').map(str::trim);
        let key_name = names.next_back().unwrap_or_default();
        let modifier = |name: &str| match name.to_lowercase().as_str() {
            "super" | "logo" | "meta" => Ok(Modifiers::SUPER),
            "ctrl" | "control" => Ok(Modifiers::CTRL),
            "alt" => Ok(Modifiers::ALT),
            "shift" => Ok(Modifiers::SHIFT),
            _ => Err(format!("{name:?} is no modifier; there are super, ctrl, alt and shift")),
        };
        let modifiers = names.map(modifier).collect::<Result<_, _>>()?;
        let key =
            key_named(&key_name.to_lowercase()).ok_or(format!("there is no key {key_name:?}"))?;
        Ok(Self { modifiers, key })
    }
}

/// A single character, or one of XKB's names in any case.
pub fn key_named(name: &str) -> Option<Keysym> {
    let mut letters = name.chars();
    let key = match (name.to_lowercase().as_str(), letters.next(), letters.next()) {
        (_, Some(letter), None) => xkb::utf32_to_keysym(letter.into()),
        ("enter", ..) => Keysym::Return,
        ("esc", ..) => Keysym::Escape,
        ("pageup", ..) => Keysym::Page_Up,
        ("pagedown", ..) => Keysym::Page_Down,
        _ if name.contains('\0') => return None,
        _ => xkb::keysym_from_name(name, xkb::KEYSYM_CASE_INSENSITIVE),
    };
    (key != Keysym::NoSymbol).then_some(key)
}

/// As it is printed on the keys.
impl fmt::Display for Combination {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (name, _) in self.modifiers.iter_names() {
            write!(formatter, "{}{} + ", &name[..1], name[1..].to_lowercase())?;
        }
        match (self.key, self.key.key_char()) {
            (_, Some(letter)) if letter.is_alphanumeric() || letter.is_ascii_punctuation() => {
                letter.to_uppercase().fmt(formatter)
            }
            (Keysym::Return, _) => formatter.write_str("Enter"),
            (Keysym::Page_Up, _) => formatter.write_str("Page Up"),
            (Keysym::Page_Down, _) => formatter.write_str("Page Down"),
            (other, _) => formatter.write_str(&xkb::keysym_get_name(other)),
        }
    }
}
