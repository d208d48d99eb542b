//! Video timings, and which of a monitor's to use.

use std::cmp::Reverse;
use std::time::Duration;

use smithay::reexports::drm::control::{ModeFlags, ModeTypeFlags};

use crate::composer::Mode;
use crate::config::ModeSpec;
use crate::geometry::{DisplaySpace, Size};

/// A mode as the kernel describes it, down to the sync pulses.
pub type Timing = smithay::reexports::drm::control::Mode;

pub fn mode_of(timing: &Timing) -> Mode {
    let (width, height) = timing.size();
    let repeats = u64::from(timing.vscan().max(1))
        * if timing.flags().contains(ModeFlags::DBLSCAN) { 2 } else { 1 };
    let fields = if timing.flags().contains(ModeFlags::INTERLACE) { 2 } else { 1 };
    let clocks = u64::from(timing.hsync().2) * u64::from(timing.vsync().2) * repeats;
    let exact = (u64::from(timing.clock()) * 1_000_000 * fields + clocks / 2).checked_div(clocks);
    // Panels without a pixel clock, such as the firmware's, make their numbers up.
    let millihertz = exact.filter(|rate| (1000..=2_000_000).contains(rate)).unwrap_or(60_000);
    Mode { size: Size::new(width.into(), height.into()), millihertz: millihertz as u32 }
}

/// How long the display rests between two pictures. The kernel stamps a flip with the end of that
/// time, but the hardware takes the new frame at its start.
pub fn blanking(timing: &Timing) -> Duration {
    let lines = timing.vsync().2.max(1);
    mode_of(timing).period() * lines.saturating_sub(timing.size().1).into() / lines.into()
}

/// The timings worth offering, each mode once: the preferred one, then the largest and fastest.
pub fn offered(all: &[Timing]) -> Vec<Timing> {
    let is_progressive = |timing: &Timing| !timing.flags().contains(ModeFlags::INTERLACE);
    let mut timings = all.to_vec();
    timings.retain(|timing| !mode_of(timing).size.is_empty());
    if timings.iter().any(is_progressive) {
        timings.retain(is_progressive);
    }
    timings.sort_by_key(|timing| {
        let Mode { size, millihertz } = mode_of(timing);
        let preferred = timing.mode_type().contains(ModeTypeFlags::PREFERRED);
        Reverse((preferred, size.to_i64().area(), millihertz))
    });
    let mut seen = Vec::new();
    timings.retain(|timing| {
        let is_new = !seen.contains(&mode_of(timing));
        seen.push(mode_of(timing));
        is_new
    });
    timings
}

/// The timing that `spec` asks for.
pub fn find(offered: &[Timing], spec: &ModeSpec) -> Option<Timing> {
    of_mode(offered, Mode::find(offered.iter().map(mode_of), spec)?)
}

pub fn of_mode(offered: &[Timing], mode: Mode) -> Option<Timing> {
    offered.iter().copied().find(|timing| mode_of(timing) == mode)
}

/// The scale, in quarters, at which text has its usual size. A laptop's panel is nearer to the eye
/// than a monitor, so it may be denser.
pub fn preferred_scale(size: Size<DisplaySpace>, millimetres: (u32, u32), built_in: bool) -> f64 {
    let inches = f64::from(millimetres.0).hypot(millimetres.1.into()) / 25.4;
    // Projectors and televisions give an aspect ratio in the place of a size.
    if inches < 4.0 || matches!(millimetres, (160, 90 | 100)) {
        return 1.0;
    }
    let density = size.to_f64().to_vector().length() / inches;
    let quarters = (density / if built_in { 135.0 } else { 110.0 } * 4.0).round();
    let leaves_room = (f64::from(size.width.min(size.height)) / 600.0 * 4.0).floor();
    (quarters.min(leaves_room) / 4.0).clamp(1.0, 4.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn timing(width: u16, height: u16, kilohertz: u32, type_: u32, flags: u32) -> Timing {
        Timing::from(drm_ffi::drm_mode_modeinfo {
            clock: kilohertz,
            hdisplay: width,
            htotal: 2200,
            vdisplay: height,
            vtotal: 1125,
            type_,
            flags,
            ..Default::default()
        })
    }

    fn television() -> Vec<Timing> {
        offered(&[
            timing(1280, 720, 148_500, 0, 0),
            timing(1920, 1080, 148_352, 0, 0),
            timing(1920, 1080, 297_000, 0, 0),
            timing(1920, 1080, 148_500, 0, 0),
            timing(1920, 1080, 148_500, drm_ffi::DRM_MODE_TYPE_PREFERRED, 0),
            timing(1920, 1080, 61_875, 0, drm_ffi::DRM_MODE_FLAG_INTERLACE),
        ])
    }

    #[test]
    fn each_progressive_mode_is_offered_once_and_the_preferred_first() {
        let modes = television().iter().map(mode_of).collect::<Vec<_>>();
        let rates = modes.iter().map(|mode| (mode.size.width, mode.millihertz)).collect::<Vec<_>>();
        assert_eq!(rates, [(1920, 60_000), (1920, 120_000), (1920, 59_940), (1280, 60_000)]);
    }

    #[test]
    fn a_spec_finds_the_nearest_rate_of_its_size() {
        let rate = |spec: &str| {
            find(&television(), &spec.parse().unwrap()).map(|timing| mode_of(&timing).millihertz)
        };
        assert_eq!(rate("1920x1080"), Some(60_000));
        assert_eq!(rate("1920x1080@59.9"), Some(59_940));
        assert_eq!(rate("1920x1080@119.88"), Some(120_000));
        assert_eq!((rate("1920x1080@75"), rate("800x600")), (None, None));
    }

    #[test]
    fn timings_without_a_clock_still_have_a_rate() {
        assert_eq!(mode_of(&timing(640, 480, 0, 0, 0)).millihertz, 60_000);
        assert_eq!(blanking(&timing(1920, 1080, 148_500, 0, 0)).as_micros(), 666);
    }

    #[test]
    fn dense_screens_are_scaled() {
        let scale = |width, height, millimetres, built_in| {
            preferred_scale(Size::new(width, height), millimetres, built_in)
        };
        assert_eq!(scale(1920, 1080, (527, 296), false), 1.0);
        assert_eq!(scale(3840, 2160, (597, 336), false), 1.5);
        assert_eq!(scale(2880, 1800, (302, 189), true), 1.75);
        assert_eq!(scale(3840, 2160, (160, 90), false), 1.0);
        assert_eq!(scale(3840, 2160, (0, 0), false), 1.0);
    }
}
