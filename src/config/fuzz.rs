//! Mangled text gets an error, or else a value that is safe to use.

use proptest::prelude::*;

use super::file::{DEFAULT_FILE, parse};
use super::{Action, Combination, OutputSpec};
use crate::buffer::MAX_SIDE;
use crate::testing::{mangled, seeded};

const SPECS: [&str; 4] = [
    "DP-1=1920x1080@59.94,120:scale=1.5:position=-10,20:transform=flipped-90:vrr=on",
    "640x480:planes=3:underlays=1:zpos=off:plane-pixels=1000:refuse-every=3",
    "eDP-1:enabled=off",
    "*:planes=0",
];
const KEYS: [&str; 4] = ["super+shift+1", "Ctrl + Alt + F4", "meta+ß", "XF86AudioMute"];
const ACTIONS: [&str; 4] = ["run foot -T é", "workspace 3", "move-to-workspace 9", "snap-left"];
const FILE: &str = "outputs = ['800x600:scale=2']\nworkspaces = 9\n[keyboard]\nlayout = 'us,de'\n\
    [[rule]]\napp_id = 'foot'\nsize = [640, 360]\nposition = [-4, 4]\nworkspace = 2\n";

fn assert_sound(spec: &OutputSpec) {
    assert!(spec.scale.is_none_or(|scale| OutputSpec::SCALES.contains(&scale)));
    assert!(spec.underlays <= spec.planes.or(Some(0)));
    if let Some(mode) = &spec.mode {
        assert!(mode.size.to_array().iter().all(|side| (1..=MAX_SIDE).contains(side)));
        assert!(mode.millihertz.iter().all(|rate| (1000..=1_000_000).contains(rate)));
    }
}

fn assert_plain(complaint: &str) {
    assert!(!complaint.is_empty() && !complaint.contains(char::is_control), "{complaint:?}");
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn output_specs(text in mangled(&SPECS)) {
        text.text().parse().map_or_else(|it: String| assert_plain(&it), |it| assert_sound(&it));
    }

    #[test]
    fn key_bindings(keys in mangled(&KEYS), action in mangled(&ACTIONS)) {
        let keys = Combination::try_from(keys.text()).map(|keys| keys.to_string());
        assert_plain(&keys.unwrap_or_else(|complaint| complaint));
        Action::try_from(action.text()).err().inspect(|complaint| assert_plain(complaint));
    }

    #[test]
    fn config_files(file in mangled(&[DEFAULT_FILE, FILE])) {
        match parse(&file.0) {
            Ok(config) => config.outputs.iter().for_each(assert_sound),
            Err((line, cause)) => {
                let lines = file.0.split(|&byte| byte == b'\n').count();
                assert!(line.is_some_and(|line| line <= lines) && !cause.is_empty());
            }
        }
    }
}
