//! The text that describes an output: `[NAME=]WIDTHxHEIGHT[@HZ[,HZ]...][:OPTION=VALUE]...`.

use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::buffer::MAX_SIDE;
use crate::geometry::{DisplaySpace, Orientation, Point, Size, StackSpace};

/// The names of `wl_output`, whose turns are counter-clockwise.
const TRANSFORMS: [(&str, Orientation); 8] = [
    ("normal", Orientation::Normal),
    ("90", Orientation::Rotated270),
    ("180", Orientation::Rotated180),
    ("270", Orientation::Rotated90),
    ("flipped", Orientation::Flipped),
    ("flipped-90", Orientation::Flipped270),
    ("flipped-180", Orientation::Flipped180),
    ("flipped-270", Orientation::Flipped90),
];

/// How an output should be set up. What is `None` is left to the back end.
#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct OutputSpec {
    /// The output that this is for. With none it makes a headless output, and on other back ends it
    /// is for every output that no spec names.
    pub name: Option<String>,
    /// Whether it is dark and no part of the desktop.
    pub is_disabled: bool,
    pub mode: Option<ModeSpec>,
    pub scale: Option<f64>,
    pub position: Option<Point<StackSpace>>,
    /// What is done to the picture before it is scanned out.
    pub transform: Option<Orientation>,
    /// The most overlay planes to use, or to simulate. 0 draws everything, the cursor too.
    pub planes: Option<usize>,
    /// How many of the simulated planes lie under the primary.
    pub underlays: Option<usize>,
    /// Whether the simulated overlays leave their order unsaid.
    pub without_zpos: bool,
    /// The simulated controller refuses frames whose overlays have more pixels than this.
    pub plane_pixels: Option<i64>,
    /// It passes the test of every frame, but refuses each so manieth real one that uses planes.
    pub refuse_every: Option<u32>,
    /// Whether to use variable refresh where the display has it.
    pub vrr: bool,
    /// Whether nothing that was drawn for one frame is kept for another, but for undamaged pixels.
    pub without_caches: bool,
}

/// What composition may use.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Allowance {
    /// The most overlay planes; with 0, not even the cursor's.
    pub max_planes: usize,
    pub has_caches: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ModeSpec {
    pub size: Size<DisplaySpace>,
    /// The rates to offer, the one to start at first. May be empty.
    pub millihertz: Vec<u32>,
}

impl OutputSpec {
    pub const SCALES: RangeInclusive<f64> = 0.25..=8.0;
    pub const COORDINATES: RangeInclusive<i32> = -1_000_000..=1_000_000;

    pub fn allowance(&self) -> Allowance {
        Allowance {
            max_planes: self.planes.unwrap_or(usize::MAX),
            has_caches: !self.without_caches,
        }
    }

    /// The spec that applies to the output called `name`.
    pub fn for_output(specs: &[Self], name: &str) -> Self {
        let named = specs.iter().rfind(|spec| spec.name.as_deref() == Some(name));
        named.or(specs.iter().rfind(|spec| spec.name.is_none())).cloned().unwrap_or_default()
    }

    /// Its own name, or else the first of `HEADLESS-1`, `HEADLESS-2`, … that is not `taken`.
    pub fn headless_name(&self, taken: &[&str]) -> String {
        let mut numbered = (1..).map(|number| format!("HEADLESS-{number}"));
        let free = || numbered.find(|name| !taken.contains(&name.as_str()));
        self.name.clone().or_else(free).unwrap_or_default()
    }

    fn set_option(&mut self, option: &str) -> Result<(), String> {
        let (key, value) = option.split_once('=').unwrap_or((option, ""));
        match key {
            "scale" => self.scale = Some(number("the scale", value, Self::SCALES)?),
            "planes" => self.planes = Some(number("the number of planes", value, 0..=32)?),
            "underlays" => self.underlays = Some(number("the number of underlays", value, 0..=32)?),
            "position" => {
                let (x, y) = value.split_once(',').ok_or("a position looks like 1920,0")?;
                let coordinate = |text| number("a coordinate", text, Self::COORDINATES);
                self.position = Some(Point::new(coordinate(x)?, coordinate(y)?));
            }
            "transform" => {
                let known = TRANSFORMS.iter().find(|known| known.0 == value).ok_or_else(|| {
                    let names = TRANSFORMS.map(|known| known.0).join(", ");
                    format!("the transform is one of {names}, not {value:?}")
                })?;
                self.transform = Some(known.1);
            }
            "enabled" => self.is_disabled = !switch(key, value)?,
            "vrr" => self.vrr = switch(key, value)?,
            "caches" => self.without_caches = !switch(key, value)?,
            "zpos" => self.without_zpos = !switch(key, value)?,
            "plane-pixels" => self.plane_pixels = Some(number(key, value, 0..=i64::MAX)?),
            "refuse-every" => self.refuse_every = Some(number(key, value, 1..=u32::MAX)?),
            _ => {
                return Err(format!(
                    "{key:?} is not an option; there are scale, position, transform, planes, \
                     vrr, enabled, caches, underlays, zpos, plane-pixels and refuse-every"
                ));
            }
        }
        Ok(())
    }
}

impl TryFrom<String> for OutputSpec {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl FromStr for OutputSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut parts = text.trim().split(':');
        let head = parts.next().unwrap_or_default();
        let (name, mode) = match head.split_once('=') {
            Some((name, mode)) => (name, Some(mode)),
            // Every output's name has a dash, so other words are mistyped modes.
            None if head == "*" || is_output_name(head) => (head, None),
            None => ("*", Some(head)),
        };
        if name != "*" && !is_output_name(name) {
            return Err(format!("an output's name looks like DP-1, not {name:?}"));
        }
        let mut spec = Self {
            name: (name != "*").then(|| name.to_owned()),
            mode: mode.map(str::parse).transpose()?,
            ..Self::default()
        };
        parts.try_for_each(|option| spec.set_option(option))?;
        if spec.underlays > Some(spec.planes.unwrap_or(0)) {
            return Err("there cannot be more underlays than planes".to_owned());
        }
        Ok(spec)
    }
}

impl FromStr for ModeSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (size, rates) = text.split_once('@').map_or((text, None), |(a, b)| (a, Some(b)));
        let (width, height) = size
            .split_once(['x', 'X'])
            .ok_or_else(|| format!("a mode looks like 1920x1080@60, not {text:?}"))?;
        let side = |what, text| number(what, text, 1..=MAX_SIDE);
        let rate = |text| number("a refresh rate", text, 1.0..=1000.0);
        Ok(Self {
            size: Size::new(side("the width", width)?, side("the height", height)?),
            millihertz: (rates.into_iter().flat_map(|rates| rates.split(',')))
                .map(|text| rate(text).map(|hz: f64| (hz * 1000.0).round() as u32))
                .collect::<Result<_, _>>()?,
        })
    }
}

fn is_output_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.contains('-')
        && text.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '-')
}

fn switch(key: &str, value: &str) -> Result<bool, String> {
    match value {
        "on" | "off" => Ok(value == "on"),
        _ => Err(format!("{key} is on or off, not {value:?}")),
    }
}

fn number<T>(what: &str, text: &str, range: RangeInclusive<T>) -> Result<T, String>
where
    T: FromStr + PartialOrd + std::fmt::Display,
{
    text.parse().ok().filter(|value| range.contains(value)).ok_or_else(|| {
        format!("{what} must be a number from {} to {}, not {text:?}", range.start(), range.end())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_is_read() {
        let text =
            "DP-1=1920x1080@59.94,120:scale=1.5:planes=3:position=-10,20:transform=90:vrr=on";
        let expected = OutputSpec {
            name: Some("DP-1".to_owned()),
            mode: Some(ModeSpec { size: Size::new(1920, 1080), millihertz: vec![59_940, 120_000] }),
            scale: Some(1.5),
            position: Some(Point::new(-10, 20)),
            transform: Some(Orientation::Rotated270),
            planes: Some(3),
            underlays: None,
            vrr: true,
            ..OutputSpec::default()
        };
        assert_eq!(text.parse(), Ok(expected));
    }

    #[test]
    fn a_named_spec_beats_a_general_one() {
        let specs = ["eDP-1:scale=2", "*:planes=0"].map(|text| text.parse().unwrap());
        assert_eq!(OutputSpec::for_output(&specs, "eDP-1"), specs[0]);
        assert_eq!(OutputSpec::for_output(&specs, "DP-2"), specs[1]);
    }

    #[test]
    fn errors_name_the_cause() {
        for (text, cause) in [
            ("", "a mode looks like"),
            ("big", "a mode looks like"),
            ("0x10", "the width"),
            ("10x99999", "the height"),
            ("10x10@", "a refresh rate"),
            ("10x10@nan", "a refresh rate"),
            ("10x10:scale=0", "the scale"),
            ("10x10:colour=red", "\"colour\" is not an option"),
            ("10x10:transform=45", "the transform"),
            ("10x10:underlays=1", "more underlays"),
            ("scale=2", "an output's name"),
        ] {
            let error = text.parse::<OutputSpec>().unwrap_err();
            assert!(error.contains(cause), "{text}: {error}");
        }
    }
}
