//! The `[pointer]` and `[touchpad]` tables. Where a value is optional, the device has its own.

use serde::Deserialize;

/// For mice, trackballs and pointing sticks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct PointerConfig {
    pub acceleration: Acceleration,
    pub speed: Speed,
    pub natural_scroll: bool,
    pub left_handed: bool,
    pub middle_emulation: Option<bool>,
}

// Serde cannot refuse unknown keys beside a flattened table, so the first five are repeated.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "a table")]
pub struct TouchpadConfig {
    acceleration: Acceleration,
    speed: Speed,
    natural_scroll: bool,
    left_handed: bool,
    middle_emulation: Option<bool>,
    pub tap: bool,
    pub tap_and_drag: bool,
    pub drag_lock: bool,
    pub disable_while_typing: bool,
    pub disable_with_mouse: bool,
    pub clicks: Option<Clicks>,
    pub scrolling: Option<Scrolling>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Acceleration {
    #[default]
    Adaptive,
    Flat,
}

/// From -1 to 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(try_from = "f64")]
pub struct Speed(f64);

/// What chooses the button when the pad is pressed.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Clicks {
    Areas,
    Fingers,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scrolling {
    TwoFingers,
    Edge,
    Off,
}

impl Default for TouchpadConfig {
    fn default() -> Self {
        Self {
            acceleration: Acceleration::default(),
            speed: Speed::default(),
            natural_scroll: false,
            left_handed: false,
            middle_emulation: None,
            tap: true,
            tap_and_drag: true,
            drag_lock: false,
            disable_while_typing: true,
            disable_with_mouse: false,
            clicks: None,
            scrolling: None,
        }
    }
}

impl TouchpadConfig {
    pub fn as_pointer(&self) -> PointerConfig {
        let Self { acceleration, speed, natural_scroll, left_handed, middle_emulation, .. } = *self;
        PointerConfig { acceleration, speed, natural_scroll, left_handed, middle_emulation }
    }
}

impl Speed {
    pub fn get(self) -> f64 {
        self.0
    }
}

impl TryFrom<f64> for Speed {
    type Error = &'static str;

    fn try_from(speed: f64) -> Result<Self, Self::Error> {
        (-1.0..=1.0).contains(&speed).then_some(Self(speed)).ok_or("a speed is from -1 to 1")
    }
}
