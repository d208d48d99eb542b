//! A virtual display: a vsync that never drifts, and on request a simulated display controller.

use std::time::Duration;

use super::{
    Composer, ComposerError, DisplayId, DisplayInfo, Flip, Frame, Mode, PlaneId, PlaneInfo,
    PlaneKind, Presentation,
};
use crate::buffer::{Buffer, Format, Fourcc, Image, MAX_SIDE, MEMORY_FORMATS, Modifier};
use crate::clock::Clock;
use crate::config::OutputSpec;
use crate::geometry::{Orientation, Size};
use crate::time::Timestamp;

const MODEL: &str = "Headless";
const DEFAULT_SIZE: (i32, i32) = (1920, 1080);
const DEFAULT_MILLIHERTZ: u32 = 60_000;
const MILLIHERTZ: std::ops::RangeInclusive<u32> = 1000..=1_000_000;

/// Millihertz count the vsyncs in this many nanoseconds.
const KILOSECOND: u128 = 1_000_000_000_000;

pub struct Headless {
    info: DisplayInfo,
    clock: Clock,
    /// A vsync, from which all later ones are counted.
    epoch: Presentation,
    last_shown: Option<Timestamp>,
    plane_pixels: Option<i64>,
    refuse_every: Option<u32>,
    commits_with_planes: u32,
}

/// Whether `info` is that of a headless display.
pub fn describes(info: &DisplayInfo) -> bool {
    info.model == MODEL && info.device.is_none()
}

impl Headless {
    /// A display whose first vsync is now.
    pub fn new(name: String, spec: &OutputSpec, clock: Clock) -> Self {
        let size = spec.mode.as_ref().map_or(DEFAULT_SIZE.into(), |mode| mode.size);
        let rates = spec.mode.iter().flat_map(|mode| &mode.millihertz);
        let mut modes: Vec<_> = rates.map(|&millihertz| Mode { size, millihertz }).collect();
        if modes.is_empty() {
            modes.push(Mode { size, millihertz: DEFAULT_MILLIHERTZ });
        }
        let info = DisplayInfo {
            id: DisplayId::unique(),
            name,
            make: "Wayflinger".to_owned(),
            model: MODEL.to_owned(),
            millimetres: (0, 0),
            mode: modes[0],
            seamless_modes: modes.clone(),
            modes,
            preferred_scale: 1.0,
            mounting: Orientation::default(),
            variable_refresh: spec.vrr,
            secure: false,
            device: None,
            gamma_size: 0,
            target_count: 1,
            present_lead: Duration::ZERO,
            planes: simulated_planes(spec),
            overlays_are_ordered: !spec.without_zpos,
        };
        Self {
            info,
            epoch: Presentation {
                time: clock.now(),
                sequence: 0,
                vsync: true,
                hardware_clock: false,
            },
            clock,
            last_shown: None,
            plane_pixels: spec.plane_pixels,
            refuse_every: spec.refuse_every,
            commits_with_planes: 0,
        }
    }

    fn allocate(&self, format: Fourcc) -> Result<Buffer, ComposerError> {
        let image = Image::allocate(self.info.mode.size.cast_unit(), format);
        image.map(Buffer::from).map_err(|error| ComposerError::Unavailable(error.to_string()))
    }

    /// The first vsync after `now`. Each is counted from the epoch, so that rounding never adds up.
    fn next_vsync(&self, now: Timestamp) -> Presentation {
        if self.info.variable_refresh {
            let earliest = self.last_shown.map_or(now, |last| last + self.info.mode.period());
            return Presentation { time: earliest.max(now), sequence: 0, ..self.epoch };
        }
        let rate = u128::from(self.info.mode.millihertz.max(1));
        let count = (now - self.epoch.time).as_nanos() * rate / KILOSECOND + 1;
        let elapsed = Duration::from_nanos((count * KILOSECOND).div_ceil(rate) as u64);
        let sequence = self.epoch.sequence + count as u64;
        Presentation { time: self.epoch.time + elapsed, sequence, ..self.epoch }
    }
}

impl Composer for Headless {
    fn info(&self) -> &DisplayInfo {
        &self.info
    }

    fn allocate_target(&mut self) -> Result<Buffer, ComposerError> {
        let has_underlays = self.info.planes[0].kind != PlaneKind::Primary;
        self.allocate(if has_underlays { Fourcc::Argb8888 } else { Fourcc::Xrgb8888 })
    }

    fn allocate_overlay(&mut self) -> Result<Buffer, ComposerError> {
        self.allocate(Fourcc::Argb8888)
    }

    fn validate(&mut self, frame: &Frame) -> Result<(), ComposerError> {
        let is_overlay =
            |id| self.info.planes.iter().any(|it| it.id == id && it.kind == PlaneKind::Overlay);
        let overlays = frame.planes.iter().filter(|content| is_overlay(content.plane));
        let pixels: i64 = overlays.map(|content| content.destination.to_i64().area()).sum();
        match self.plane_pixels {
            Some(limit) if pixels > limit => {
                Err(ComposerError::Refused(format!("{pixels} pixels on overlays are over {limit}")))
            }
            _ => Ok(()),
        }
    }

    fn present(&mut self, frame: &Frame, now: Timestamp) -> Result<Flip, ComposerError> {
        self.validate(frame)?;
        if let Some(every) = self.refuse_every.filter(|_| frame.planes.len() > 1) {
            self.commits_with_planes = (self.commits_with_planes + 1) % every;
            if self.commits_with_planes == 0 {
                return Err(ComposerError::Refused("refused, as the output spec asks".to_owned()));
            }
        }
        let vsync = self.next_vsync(now);
        self.last_shown = Some(vsync.time);
        Ok(Flip::Scheduled(vsync))
    }

    fn vsync_after(&self, now: Timestamp) -> Option<Timestamp> {
        Some(self.next_vsync(now).time)
    }

    fn can_switch_variable_refresh(&self) -> bool {
        true
    }

    fn set_variable_refresh(&mut self, is_on: bool) {
        self.info.variable_refresh = is_on;
    }

    fn test_mode(&self, Mode { size, millihertz }: Mode) -> Result<(), ComposerError> {
        match size.width.max(size.height) <= MAX_SIDE && MILLIHERTZ.contains(&millihertz) {
            true => Ok(()),
            false => Err(ComposerError::Refused("the mode is out of range".to_owned())),
        }
    }

    fn set_mode(&mut self, mode: Mode) -> Result<(), ComposerError> {
        self.test_mode(mode)?;
        // Besides the modes of its spec, it offers the last one that was made up.
        if !self.info.modes.contains(&mode) {
            self.info.modes = [&self.info.seamless_modes[..], &[mode]].concat();
        }
        // The new rate is counted from the last vsync of the old.
        let next = self.next_vsync(self.clock.now());
        let (time, sequence) =
            (next.time - self.info.mode.period(), next.sequence.saturating_sub(1));
        self.epoch = Presentation { time, sequence, ..next };
        self.info.mode = mode;
        Ok(())
    }

    fn power_off(&mut self) -> Result<(), ComposerError> {
        Ok(())
    }
}

/// Unlike real ones, simulated planes read plain memory too.
fn simulated_planes(spec: &OutputSpec) -> Vec<PlaneInfo> {
    let overlays = spec.planes.unwrap_or(0);
    if overlays == 0 {
        return vec![PlaneInfo::plain_primary(PlaneId(0))];
    }
    let primary = if spec.without_zpos { 0 } else { spec.underlays.unwrap_or(0).min(overlays) };
    let codes = MEMORY_FORMATS.into_iter().chain([Fourcc::Nv12]);
    let formats: Vec<_> = codes.map(|code| Format { code, modifier: Modifier::Linear }).collect();
    let plane = |index: usize| PlaneInfo {
        id: PlaneId(index as u32),
        kind: match index {
            _ if index == primary => PlaneKind::Primary,
            _ if index > overlays => PlaneKind::Cursor,
            _ => PlaneKind::Overlay,
        },
        formats: formats.clone(),
        memory_limit: Some(Size::splat(MAX_SIDE)),
        orientations: Orientation::ALL.to_vec(),
        has_alpha: true,
    };
    (0..overlays + 2).map(plane).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_year_on_the_vsync_has_not_drifted_and_is_never_in_the_past() {
        let start = Timestamp::new(Duration::from_secs(5));
        let display =
            Headless::new(String::new(), &"64x64@60".parse().unwrap(), Clock::standing_at(start));
        let year = Duration::from_secs(365 * 86_400);
        let vsync = display.next_vsync(start + year - Duration::from_nanos(1));
        assert_eq!((vsync.time, vsync.sequence), (start + year, year.as_secs() * 60));
        let mut last = vsync;
        for _ in 0..10 {
            let next = display.next_vsync(last.time);
            assert_eq!(next.sequence, last.sequence + 1);
            last = next;
        }
    }
}
