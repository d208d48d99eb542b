//! What a display is and what its planes can do.

use std::time::Duration;

use super::DisplayId;
use crate::buffer::Format;
use crate::config::ModeSpec;
use crate::geometry::{BufferSpace, DisplaySpace, Orientation, Size};

/// How far from a rate that was asked for a mode may be, so that 60 finds 59.94.
const RATE_TOLERANCE_MILLIHERTZ: u32 = 1000;

/// A display, as its composer describes it.
#[derive(Clone, Debug)]
pub struct DisplayInfo {
    pub id: DisplayId,
    /// The connector, such as `DP-1`.
    pub name: String,
    pub make: String,
    pub model: String,
    /// Width and height; zeros if unknown.
    pub millimetres: (u32, u32),
    pub mode: Mode,
    /// All that it offers, `mode` included, the preferred one first.
    pub modes: Vec<Mode>,
    /// Those of `modes` between which it switches without going blank. May be empty.
    pub seamless_modes: Vec<Mode>,
    /// The scale to use unless the user sets one.
    pub preferred_scale: f64,
    /// What makes the picture upright, unless the user sets a transform.
    pub mounting: Orientation,
    /// Whether a vsync waits for a late frame.
    pub variable_refresh: bool,
    /// Whether its picture reaches only a person's eyes, so that secure layers may be shown.
    pub secure: bool,
    /// The DRM node that scans out, for clients to allocate on.
    pub device: Option<libc::dev_t>,
    /// The length of its gamma table; 0 if it has none.
    pub gamma_size: usize,
    /// How many client targets it needs: 1 if presenting copies the target, otherwise 2.
    pub target_count: usize,
    /// How long before a vsync a frame must be presented to be shown at it.
    pub present_lead: Duration,
    /// Bottom to top, with exactly one primary. The cursor plane, if any, is the last.
    pub planes: Vec<PlaneInfo>,
    /// Whether the overlays really stack in the order of `planes`. If not, they are only known to
    /// lie above the primary and below the cursor.
    pub overlays_are_ordered: bool,
}

/// Whether a connector such as `eDP-1` or `card1-DSI-1` leads to the machine's own panel.
pub(super) fn is_built_in(connector: &str) -> bool {
    matches!(connector.rsplit('-').nth(1), Some("eDP" | "LVDS" | "DSI" | "DPI"))
}

impl DisplayInfo {
    pub fn is_built_in(&self) -> bool {
        is_built_in(&self.name)
    }

    /// The mode that `spec` asks for: one that is offered, or else one that is made up.
    pub fn mode_for(&self, spec: &ModeSpec) -> Mode {
        Mode::find(self.modes.iter().copied(), spec).unwrap_or_else(|| Mode {
            size: spec.size,
            millihertz: spec.millihertz.first().copied().unwrap_or(self.mode.millihertz),
        })
    }
}

/// A size and a refresh rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mode {
    pub size: Size<DisplaySpace>,
    /// Never 0.
    pub millihertz: u32,
}

impl Mode {
    /// The one of `offered` that `spec` asks for. With no rate it is the first of that size.
    pub fn find(offered: impl Iterator<Item = Self>, spec: &ModeSpec) -> Option<Self> {
        let mut sized = offered.filter(|mode| mode.size == spec.size);
        let Some(&rate) = spec.millihertz.first() else { return sized.next() };
        let distance = |mode: &Self| mode.millihertz.abs_diff(rate);
        sized.min_by_key(distance).filter(|mode| distance(mode) <= RATE_TOLERANCE_MILLIHERTZ)
    }

    /// The time from one vsync to the next.
    pub fn period(&self) -> Duration {
        Duration::from_secs(1000) / self.millihertz.max(1)
    }
}

/// Names a plane within its display.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct PlaneId(pub u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PlaneKind {
    Primary,
    Overlay,
    Cursor,
}

/// What is known about a plane beforehand. `validate` has the last word.
#[derive(Clone, Debug)]
pub struct PlaneInfo {
    pub id: PlaneId,
    pub kind: PlaneKind,
    /// The clients' dmabufs that it can show. Empty if it takes none.
    pub formats: Vec<Format>,
    /// The largest 8888 buffer in plain memory that it can show, by copying if need be.
    pub memory_limit: Option<Size<BufferSpace>>,
    pub orientations: Vec<Orientation>,
    /// Whether it can fade its buffer.
    pub has_alpha: bool,
}

impl PlaneInfo {
    /// A primary plane that shows the client target and nothing else.
    pub fn plain_primary(id: PlaneId) -> Self {
        Self {
            id,
            kind: PlaneKind::Primary,
            formats: Vec::new(),
            memory_limit: None,
            orientations: vec![Orientation::Normal],
            has_alpha: false,
        }
    }
}
