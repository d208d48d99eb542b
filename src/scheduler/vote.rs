//! What a layer wants of its display's refresh rate, and how well a rate suits it.

use std::fmt;

use crate::transaction::{Compatibility, FrameRate};

/// Periods that differ by less than this many seconds look the same.
const SLACK: f64 = 0.0008;

/// What a layer wants. Rates are in hertz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Vote {
    /// It seldom changes.
    Min,
    /// It changes often, at no known rate.
    Max,
    /// It has been seen to change at this rate.
    Detected(f64),
    /// Its client asks for a rate.
    Explicit(FrameRate),
}

impl Vote {
    /// From 0 to 1: how well a display at `hz`, which can do `highest`, shows the layer.
    pub fn score(self, hz: f64, highest: f64) -> f64 {
        let (wanted, compatibility) = match self {
            Self::Min => return 0.0,
            Self::Max => return (hz / highest).powi(2),
            Self::Detected(wanted) => (wanted, Compatibility::ExactOrMultiple),
            Self::Explicit(rate) => (f64::from(rate.hz), rate.compatibility),
        };
        let ratio = hz / wanted;
        let is_multiple = ratio > 0.5 && (ratio - ratio.round()).abs() < 0.0009;
        match compatibility {
            Compatibility::Exact => f64::from(is_multiple && ratio < 1.5),
            _ if is_multiple => 1.0,
            Compatibility::Default => 0.95 * share_of_wanted_rate(1.0 / wanted, 1.0 / hz),
            Compatibility::ExactOrMultiple => 0.95 * evenness(1.0 / wanted, 1.0 / hz),
        }
    }

    /// Whether it names a rate.
    pub fn has_rate(self) -> bool {
        matches!(self, Self::Detected(_) | Self::Explicit(_))
    }
}

/// Content that adapts takes a whole number of periods for each frame.
fn share_of_wanted_rate(frame: f64, period: f64) -> f64 {
    let periods = ((frame - SLACK) / period).ceil().max(1.0);
    (frame / (periods * period)).min(1.0)
}

/// Content of a fixed rate is shown in a cadence, such as 3:2. The shorter that is, the better.
fn evenness(frame: f64, period: f64) -> f64 {
    let rest = frame % period;
    if frame + SLACK < period {
        return frame / period / 11.0;
    }
    if rest <= SLACK || period - rest <= SLACK {
        return 1.0;
    }
    let mut error = (2.0 * rest - period).abs();
    let mut cadence = 2.0;
    while error > SLACK && cadence < 10.0 {
        error = 2.0 * error - period;
        cadence += 1.0;
    }
    1.0 / cadence
}

impl fmt::Display for Vote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Min => write!(f, "seldom changes"),
            Self::Max => write!(f, "is animating"),
            Self::Detected(hz) => write!(f, "runs at {hz} fps"),
            Self::Explicit(FrameRate { hz, compatibility }) => match compatibility {
                Compatibility::Default => write!(f, "asks for {hz} fps"),
                Compatibility::ExactOrMultiple => write!(f, "asks for {hz} fps or a multiple"),
                Compatibility::Exact => write!(f, "asks for exactly {hz} fps"),
            },
        }
    }
}
