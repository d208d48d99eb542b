//! The config file: TOML, in which every key may be left out.

use std::fs::OpenOptions;
use std::io::{self, Read};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::Deserialize;

use super::desktop::WorkspaceCount;
use super::{
    Action, AppearanceConfig, Bindings, Combination, KeyboardConfig, OutputSpec, PointerConfig,
    Rule, TouchpadConfig,
};

const MAX_BYTES: u64 = 1 << 20;

/// Describes every default, and is the one place that has the default bindings.
pub(super) const DEFAULT_FILE: &str = include_str!("../../resources/config.toml");

/// Parsed at the first key press, which many a headless session never has.
static DEFAULT_BINDINGS: LazyLock<Bindings> =
    LazyLock::new(|| parse(DEFAULT_FILE.as_bytes()).unwrap_or_default().bindings);

/// Everything that the file can say.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct Config {
    pub outputs: Vec<OutputSpec>,
    pub autostart: Vec<String>,
    pub terminal: String,
    pub workspaces: WorkspaceCount,
    pub quiet: Option<bool>,
    #[serde(deserialize_with = "KeyboardConfig::deserialize_checked")]
    pub keyboard: KeyboardConfig,
    pub pointer: PointerConfig,
    pub touchpad: TouchpadConfig,
    pub appearance: AppearanceConfig,
    /// Those that differ from the defaults.
    bindings: Bindings,
    pub rule: Vec<Rule>,
    pub scheduler: SchedulerConfig,
}

/// The `[scheduler]` table.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct SchedulerConfig {
    /// Whether frame callbacks wait until their client has just enough time to draw.
    pub pace_clients: bool,
    pub rate_switching: RateSwitching,
    /// Whether layers that ask for no rate vote by how often they change.
    pub content_detection: bool,
    /// How long input keeps a display at its highest rate; 0 for not at all.
    pub input_boost_ms: u32,
    /// How long nothing must change before a display rests; 0 for never.
    pub idle_timeout_ms: u32,
}

impl Default for SchedulerConfig {
    fn default() -> Self {
        Self {
            pace_clients: true,
            rate_switching: RateSwitching::Seamless,
            content_detection: true,
            input_boost_ms: 500,
            idle_timeout_ms: 2000,
        }
    }
}

/// Which changes of refresh rate the scheduler may make.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RateSwitching {
    Off,
    /// Those that cannot be seen.
    Seamless,
    /// Also those that blank the screen.
    Any,
}

/// What is wrong with a config file, as `FILE:LINE: CAUSE`.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ConfigError(String);

impl ConfigError {
    fn new(path: &Path, line: Option<usize>, cause: &str) -> Self {
        let line = line.map(|line| format!(":{line}")).unwrap_or_default();
        // A cause may quote the file, whose control characters must not reach a terminal.
        Self(format!("{}{line}: {cause}", path.display()).replace(char::is_control, "\u{fffd}"))
    }
}

impl Config {
    /// Reads the file `named`, or else the user's own, which need not exist.
    pub fn load(named: Option<&Path>) -> Result<Self, ConfigError> {
        let Some(path) = named.map(Path::to_owned).or_else(Self::default_path) else {
            return Ok(Self::default());
        };
        match read(&path) {
            Ok(bytes) => {
                parse(&bytes).map_err(|(line, cause)| ConfigError::new(&path, line, &cause))
            }
            Err(error) if named.is_none() && error.kind() == io::ErrorKind::NotFound => {
                Ok(Self::default())
            }
            Err(error) => Err(ConfigError::new(&path, None, &error.to_string())),
        }
    }

    pub fn is_quiet(&self) -> bool {
        self.quiet == Some(true)
    }

    /// The default bindings, as the file changes them.
    pub fn all_bindings(&self) -> Bindings {
        let mut all = DEFAULT_BINDINGS.clone();
        all.extend(self.bindings.clone());
        all.retain(|_, action| *action != Action::None);
        all
    }

    pub fn binding(&self, keys: &Combination) -> Option<&Action> {
        let action = self.bindings.get(keys).or_else(|| DEFAULT_BINDINGS.get(keys));
        action.filter(|&action| *action != Action::None)
    }

    pub fn default_path() -> Option<PathBuf> {
        user_file("XDG_CONFIG_HOME", ".config", "config.toml")
    }
}

/// Our file `name` in the base directory that `variable` gives, or else in this one under `HOME`.
pub fn user_file(variable: &str, under_home: &str, name: &str) -> Option<PathBuf> {
    let directory =
        |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let base = directory(variable).or_else(|| Some(directory("HOME")?.join(under_home)))?;
    Some(base.join("wayflinger").join(name))
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    // A FIFO would otherwise make it wait for ever.
    let file = OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(path)?;
    let mut bytes = Vec::new();
    if file.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(io::Error::other("the file is larger than 1 MiB"));
    }
    Ok(bytes)
}

/// An error is a line, if one is to blame, and a cause.
pub(super) fn parse(bytes: &[u8]) -> Result<Config, (Option<usize>, String)> {
    let text = decode(bytes);
    toml::from_str(&text).map_err(|error| {
        let line_at = |offset| text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1;
        (error.span().map(|span| line_at(span.start)), error.message().to_owned())
    })
}

/// UTF-8, or UTF-16 with a byte order mark. What is neither does no harm in a comment, and is a
/// syntax error elsewhere.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "# Grüße\r\n[scheduler]\r\npace_clients = false\r\n";

    #[test]
    fn every_encoding_of_a_text_editor_is_read() {
        let marked = format!("\u{feff}{TEXT}");
        let utf16 = |bytes: fn(u16) -> [u8; 2]| marked.encode_utf16().flat_map(bytes).collect();
        let latin1 = TEXT.chars().map(|letter| letter as u8).collect();
        let files: [Vec<u8>; 5] = [
            TEXT.into(),
            marked.clone().into(),
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            latin1,
        ];
        let expected = SchedulerConfig { pace_clients: false, ..SchedulerConfig::default() };
        for file in files {
            assert_eq!(parse(&file).unwrap().scheduler, expected);
        }
    }

    #[test]
    fn errors_name_the_line_and_the_cause() {
        for (text, line, cause) in [
            ("[scheduler]\n\npace_client = true", 3, "pace_clients"),
            ("[scheduler]\nrate_switching = \"yes\"", 2, "seamless"),
            ("[scheduler]\ninput_boost_ms = -1", 2, "-1"),
            ("\n[schedule]", 2, "scheduler"),
            ("scheduler = 1", 1, "a table"),
            ("\n\n[scheduler", 3, "]"),
            ("[bindings]\n\"super+q\" = \"close\"\n\"hyper+q\" = \"close\"", 3, "hyper"),
            ("[bindings]\n\"super+Retrun\" = \"close\"", 2, "Retrun"),
            ("[bindings]\nF2 = \"explode\"", 2, "snap-left"),
            ("[bindings]\nF2 = \"workspace 10\"", 2, "1 to 9"),
            ("[appearance]\naccent = \"blue\"", 2, "#3584e4"),
            ("\noutputs = [\"DP-1:scale=0\"]", 2, "scale"),
            ("[keyboard]\nlayout = \"u\\u0000s\"", 2, "XKB"),
            ("[[rule]]\nsize = [0, 10]", 2, "nonzero"),
        ] {
            let (found_line, found_cause) = parse(text.as_bytes()).unwrap_err();
            assert_eq!(found_line, Some(line), "{text}");
            assert!(found_cause.contains(cause), "{text}: {found_cause}");
        }
    }

    #[test]
    fn the_default_file_says_what_the_defaults_are() {
        let config = parse(DEFAULT_FILE.as_bytes()).unwrap();
        assert_eq!(config.bindings, Config::default().all_bindings());
        assert_eq!(Config { bindings: Bindings::new(), ..config }, Config::default());
        let sample_rule = &DEFAULT_FILE[DEFAULT_FILE.find("# [[rule]]").unwrap()..];
        assert_eq!(parse(sample_rule.replace("# ", "").as_bytes()).unwrap().rule.len(), 1);
    }

    #[test]
    fn the_files_of_earlier_releases_still_load() {
        let file = include_str!("../../tests/configs/0.1.toml");
        let config = parse(file.as_bytes()).unwrap();
        assert_eq!((config.outputs.len(), config.bindings.len()), (4, 19));
        assert_eq!(config.appearance.accent.0, [0xff, 0xaa, 0]);
        assert_eq!(Rule::combined(&config.rule, "firefox", "A Picture").position, Some([-40, 40]));
        for (word, others) in [
            ("fingers", &["areas"][..]),
            ("two-fingers", &["edge", "off"][..]),
            ("any", &["seamless", "off"][..]),
        ] {
            for other in others {
                let changed = file.replace(&format!("{word:?}"), &format!("{other:?}"));
                assert_ne!(parse(changed.as_bytes()).unwrap(), config, "{other}");
            }
        }
    }

    #[test]
    fn bindings_ignore_case_and_replace_or_remove_the_defaults() {
        let text = "[bindings]\n'SUPER + RETURN' = 'run foot -T Ünï'\n'Shift+Super+E' = 'None'";
        let bindings = parse(text.as_bytes()).unwrap().all_bindings();
        assert_eq!(bindings[0], Action::Run("foot -T Ünï".to_owned()));
        assert_eq!(bindings.len(), Config::default().all_bindings().len() - 1);
        assert!(!bindings.values().any(|action| *action == Action::Quit));
    }

    #[test]
    fn an_error_is_plain_text() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, r#""\u001b[2J" = 1"#).unwrap();
        let error = Config::load(Some(file.path())).unwrap_err().to_string();
        assert!(error.contains(":1: unknown field `\u{fffd}[2J`"), "{error}");
    }

    #[test]
    fn what_is_no_config_file_is_refused() {
        for (path, cause) in
            [("/dev/zero", "larger"), ("/", "directory"), ("/no/such.toml", "No such")]
        {
            let error = Config::load(Some(Path::new(path))).unwrap_err().to_string();
            assert!(error.starts_with(path) && error.contains(cause), "{error}");
        }
    }

    #[test]
    fn the_manual_shows_the_defaults() {
        let manual = include_str!("../../docs/scheduler.md");
        let sample = manual.split("```toml").nth(1).and_then(|rest| rest.split("```").next());
        assert_eq!(parse(sample.unwrap().as_bytes()).unwrap(), Config::default());
    }
}
