//! The file that `ctl apply` reads: an array of layer states.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use anyhow::{Context, anyhow, bail, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::value::RawValue;

use super::text;
use crate::geometry::{PointF, rect_f};
use crate::layers::LayerState;
use crate::shell::WindowId;
use crate::transaction::{ColorMatrix, Compatibility, FrameRate, LayerFlags, What};

/// One element of the array. A key that was left out is `None`, and one that is null `Some(None)`.
#[derive(Debug)]
pub struct Entry {
    pub layer: Name,
    pub is_removal: bool,
    /// The keys that name nothing else.
    pub state: LayerState,
    pub z: Option<i32>,
    pub parent: Option<Option<Name>>,
    pub relative_to: Option<Option<Name>>,
    pub mirror: Option<Option<Name>>,
    pub image: Option<Option<PathBuf>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Name {
    Own(String),
    Leash(WindowId),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Rate {
    hz: f32,
    #[serde(default)]
    vote: Vote,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Vote {
    #[default]
    Default,
    ExactOrMultiple,
    Exact,
}

const KEYS: &str = "layer, remove, parent, relative_to, mirror, z, position, matrix, crop, color, \
    background_color, image, alpha, corner_radius, shadow_radius, blur_radius, color_transform, \
    hidden, opaque, secure, skip_screenshot, frame_rate";
const NAME: &str = "a layer's name or window:ID";

pub fn parse(text: &str) -> anyhow::Result<Vec<Entry>> {
    let text = text::with_numeric_infinities(text);
    let objects: Vec<BTreeMap<String, &RawValue>> =
        serde_json::from_str(&text).context("it is not a JSON array of objects")?;
    let entry = |(number, mut keys): (usize, BTreeMap<String, &RawValue>)| {
        let name = keys.remove("layer").context("it is missing");
        let name = name.and_then(|json| Name::parse(read(json, NAME)?));
        let mut entry = Entry::new(name.with_context(|| format!("entry {number}, key \"layer\""))?);
        for (key, json) in keys {
            entry.set(&key, json).with_context(|| entry.blame(&key))?;
        }
        Ok(entry)
    };
    (1..).zip(objects).map(entry).collect()
}

impl Entry {
    /// The start of a message about one of its keys.
    pub fn blame(&self, key: &str) -> String {
        format!("layer {}, key {key:?}", self.layer)
    }

    fn new(layer: Name) -> Self {
        let (is_removal, state, z, parent, relative_to, mirror, image) = Default::default();
        Self { layer, is_removal, state, z, parent, relative_to, mirror, image }
    }

    fn set(&mut self, key: &str, json: &RawValue) -> anyhow::Result<()> {
        let name = || read::<Option<String>>(json, NAME)?.map(Name::parse).transpose();
        match key {
            "remove" => self.is_removal = read(json, "true or false")?,
            "z" => self.z = Some(read(json, "a 32-bit integer")?),
            "parent" => self.parent = Some(name()?),
            "relative_to" => self.relative_to = Some(name()?),
            "mirror" => self.mirror = Some(name()?),
            "image" => self.image = Some(read(json, "the path of a PNG file, or null")?),
            _ => {
                let field = set_field(&mut self.state, key, json)?;
                ensure!(self.state.not_finite().is_empty(), "a number is too large");
                self.state.what |= field;
            }
        }
        Ok(())
    }
}

fn set_field(state: &mut LayerState, key: &str, json: &RawValue) -> anyhow::Result<What> {
    let radius = || {
        let radius: f64 = read(json, "a finite number")?;
        if radius < 0.0 { Err(anyhow!("a radius cannot be negative")) } else { Ok(radius) }
    };
    let mut flag = |flag| {
        state.flags.set(flag, read(json, "true or false")?);
        state.flags_mask |= flag;
        Ok(What::FLAGS)
    };
    macro_rules! field {
        ($BIT:ident, $field:ident = $value:expr) => {{
            state.$field = $value;
            Ok(What::$BIT)
        }};
    }
    match key {
        "hidden" => flag(LayerFlags::HIDDEN),
        "opaque" => flag(LayerFlags::OPAQUE),
        "secure" => flag(LayerFlags::SECURE),
        "skip_screenshot" => flag(LayerFlags::SKIP_SCREENSHOT),
        "position" => field!(
            POSITION,
            position = PointF::from(read::<[f64; 2]>(json, "finite numbers [x, y]")?)
        ),
        "matrix" => field!(MATRIX, matrix = read(json, "finite numbers [a, b, c, d]")?),
        "crop" => {
            let crop: Option<[f64; 4]> =
                read(json, "finite numbers [x, y, width, height], or null")?;
            field!(CROP, crop = crop.map(|[x, y, width, height]| rect_f(x, y, width, height)))
        }
        "color" => field!(COLOR, color = color(json, "[r, g, b], or null")?),
        "background_color" => {
            let color = color(json, "[r, g, b, a], or null")?;
            field!(
                BACKGROUND_COLOR,
                background_color = color.filter(|&[_, _, _, alpha]| alpha > 0.0)
            )
        }
        "alpha" => {
            field!(ALPHA, alpha = read::<f64>(json, "a finite number")?.clamp(0.0, 1.0) as f32)
        }
        "corner_radius" => field!(CORNER_RADIUS, corner_radius = radius()?),
        "shadow_radius" => field!(SHADOW_RADIUS, shadow_radius = radius()?),
        "blur_radius" => field!(BLUR_RADIUS, blur_radius = radius()? as u32),
        "color_transform" => {
            let entries: Option<[f32; 16]> = read(json, "16 finite numbers, or null")?;
            field!(
                COLOR_TRANSFORM,
                color_transform = entries.map_or(ColorMatrix::IDENTITY, ColorMatrix::from)
            )
        }
        "frame_rate" => field!(FRAME_RATE, frame_rate = frame_rate(json)?),
        _ => bail!("there is no such key; there are {KEYS}"),
    }
}

fn color<const N: usize>(json: &RawValue, form: &str) -> anyhow::Result<Option<[f32; N]>>
where
    [f32; N]: DeserializeOwned,
{
    let color: Option<[f32; N]> = read(json, form)?;
    ensure!(
        color.iter().flatten().all(|it| (0.0..=1.0).contains(it)),
        "each channel must be from 0 to 1"
    );
    Ok(color)
}

fn frame_rate(json: &RawValue) -> anyhow::Result<Option<FrameRate>> {
    let form = r#"{"hz": a number, "vote": "default", "exact-or-multiple" or "exact"}, or null"#;
    let Some(Rate { hz, vote }) = read(json, form)? else { return Ok(None) };
    ensure!(hz > 0.0, "hz must be above 0");
    let compatibility = match vote {
        Vote::Default => Compatibility::Default,
        Vote::ExactOrMultiple => Compatibility::ExactOrMultiple,
        Vote::Exact => Compatibility::Exact,
    };
    Ok(Some(FrameRate { hz, compatibility }))
}

fn read<T: DeserializeOwned>(json: &RawValue, form: &str) -> anyhow::Result<T> {
    serde_json::from_str(json.get()).map_err(|_| anyhow!("expected {form}"))
}

impl Name {
    fn parse(text: String) -> anyhow::Result<Self> {
        ensure!(!text.is_empty(), "a name cannot be empty");
        let Some(id) = text.strip_prefix("window:") else { return Ok(Self::Own(text)) };
        let id = id.parse().map_err(|_| anyhow!("{text:?} has no id from `ctl windows`"))?;
        Ok(Self::Leash(WindowId(id)))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Own(name) => write!(formatter, "{name:?}"),
            Self::Leash(window) => write!(formatter, "\"window:{window}\""),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn complaint(text: &str) -> String {
        format!("{:#}", parse(text).unwrap_err())
    }

    #[test]
    fn only_the_keys_that_are_given_are_set() {
        let text = r#"[{"layer": "a", "parent": null, "alpha": 2, "hidden": false, "mirror": "window:3"}]"#;
        let [entry] = &parse(text).unwrap()[..] else { panic!("one entry") };
        assert_eq!(entry.state.what, What::ALPHA | What::FLAGS);
        assert_eq!((entry.state.alpha, entry.state.flags_mask), (1.0, LayerFlags::HIDDEN));
        assert_eq!((&entry.parent, &entry.relative_to), (&Some(None), &None));
        assert_eq!(entry.mirror, Some(Some(Name::Leash(WindowId(3)))));
    }

    #[test]
    fn every_listed_key_is_known_and_blames_itself_for_a_wrong_value() {
        for key in KEYS.split(", ").skip(1) {
            for wrong in ["NaN", "-Infinity", "1e999", "[[]]", r#"{"a": 1}"#] {
                let said = complaint(&format!(
                    r#"[{{"layer": "a"}}, {{"layer": "b", "{key}": {wrong}}}]"#
                ));
                assert!(
                    said.starts_with(&format!("layer \"b\", key \"{key}\": expected")),
                    "{said}"
                );
            }
        }
    }

    #[test]
    fn other_faults_say_where_they_are() {
        for (text, start) in [
            (
                r#"[{"layer": "a", "colour": 1}]"#,
                r#"layer "a", key "colour": there is no such key"#,
            ),
            (
                r#"[{"layer": "a", "color": [255, 0, 0]}]"#,
                r#"layer "a", key "color": each channel"#,
            ),
            (
                r#"[{"layer": "a", "crop": [1e308, 0, 1e308, 1]}]"#,
                r#"layer "a", key "crop": a number"#,
            ),
            (r#"[{"layer": "\u001b", "blur_radius": -1}]"#, r#"layer "\u{1b}", key "blur_radius""#),
            (r#"[{"layer": "a"}, {"z": 1}]"#, r#"entry 2, key "layer": it is missing"#),
            (r#"[{"layer": "window:x"}]"#, r#"entry 1, key "layer": "window:x" has no id"#),
            ("[\n{,}]", "it is not a JSON array of objects: key must be a string at line 2"),
        ] {
            assert!(complaint(text).starts_with(start), "{}", complaint(text));
        }
    }
}
