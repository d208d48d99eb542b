//! Graphics tablets: the tablet itself, the tools that are used on it, and its pad of buttons.

use super::Position;

#[derive(Clone, Debug, PartialEq)]
pub enum TabletEvent {
    Added(TabletDevice),
    PadAdded(TabletDevice, PadLayout),
    Removed(DeviceId),
    Tool(ToolEvent),
    Pad(DeviceId, PadAction),
}

/// No back end gives a device the default one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct DeviceId(pub u64);

#[derive(Clone, Debug, Default, PartialEq)]
pub struct TabletDevice {
    pub id: DeviceId,
    pub name: String,
    pub vendor_and_product: [u32; 2],
    pub path: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tool {
    pub tablet: DeviceId,
    pub kind: ToolKind,
    /// These two are 0 if the tool does not tell.
    pub serial: u64,
    pub wacom_id: u64,
}

/// Each has its Linux event code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum ToolKind {
    #[default]
    Pen = 0x140,
    Eraser,
    Brush,
    Pencil,
    Airbrush,
    Mouse = 0x146,
    Lens,
}

/// A tool comes near with its first event, and stays until it leaves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ToolEvent {
    pub tool: Tool,
    pub position: Position,
    pub axes: Axes,
    pub action: ToolAction,
}

/// A tool has the same axes in all its events.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Axes {
    /// These two run from 0 to 1.
    pub pressure: Option<f64>,
    pub distance: Option<f64>,
    /// To the right and towards the user.
    pub tilt_degrees: Option<[f64; 2]>,
    pub rotation_degrees: Option<f64>,
    /// From -1 to 1.
    pub slider: Option<f64>,
    /// The turn since the last event, in degrees and in clicks.
    pub wheel: Option<(f64, i32)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ToolAction {
    Move,
    Tip { is_down: bool },
    Button { code: u32, pressed: bool },
    Leave,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PadLayout {
    pub buttons: u32,
    pub groups: Vec<PadGroup>,
}

/// The controls that change their mode together, by their numbers on the pad.
#[derive(Clone, Debug, PartialEq)]
pub struct PadGroup {
    pub buttons: Vec<u32>,
    pub rings: Vec<u32>,
    pub strips: Vec<u32>,
    pub modes: u32,
    pub mode: u32,
}

/// With no value, the finger has been lifted.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PadAction {
    /// With the mode that the button's group is in afterwards.
    Button {
        number: u32,
        pressed: bool,
        mode: u32,
    },
    Ring {
        number: u32,
        degrees: Option<f64>,
    },
    /// From 0 to 1.
    Strip {
        number: u32,
        position: Option<f64>,
    },
}
