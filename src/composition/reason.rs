//! Why a layer is composed the way it is.

use crate::composer::PlaneId;

/// Who puts a layer on the screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Composition {
    /// The display hardware, from this plane.
    Device(PlaneId, Placement),
    /// The engine, into the client target.
    Client(Reason),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// On the primary plane, with no client target at all.
    ScanOut,
    Overlay,
    /// Under the client target, which has a hole for it.
    Underlay,
    Cursor,
    /// Drawn once, with other idle layers, into a buffer that is on an overlay.
    Flattened,
}

/// Why a layer is not on a plane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// The display has none, or they are switched off.
    NoPlanes,
    NoBuffer,
    Secure,
    RoundedCorners,
    Shadow,
    /// It blurs, or a blur reads it.
    Blur,
    /// It is turned by other than a quarter, or skewed.
    Rotation,
    /// Its dataspace, its colour transform or the display's matrix.
    ColorConversion,
    /// Its buffer is in plain memory, which no plane can reach.
    SharedMemory,
    Format,
    /// No plane can turn, flip or fade it as it needs.
    PlaneLimits,
    /// A layer that the engine draws lies over it.
    Covered,
    /// It overlaps another overlay, and the display does not say which would be on top.
    UnorderedPlanes,
    /// Layers that save more have the planes.
    NoPlaneLeft,
    /// The test commit failed.
    Refused,
    /// This frame's test commits were used up.
    Untested,
    /// The real commit failed, so the frame was drawn instead.
    CommitRefused,
}

impl Composition {
    /// The reason as `ctl` names it.
    pub fn reason(self) -> &'static str {
        match self {
            Self::Device(_, Placement::ScanOut) => "direct-scan-out",
            Self::Device(_, Placement::Overlay) => "overlay",
            Self::Device(_, Placement::Underlay) => "underlay",
            Self::Device(_, Placement::Cursor) => "cursor",
            Self::Device(_, Placement::Flattened) => "flattened",
            Self::Client(Reason::NoPlanes) => "no-planes",
            Self::Client(Reason::NoBuffer) => "no-buffer",
            Self::Client(Reason::Secure) => "secure",
            Self::Client(Reason::RoundedCorners) => "rounded-corners",
            Self::Client(Reason::Shadow) => "shadow",
            Self::Client(Reason::Blur) => "blur",
            Self::Client(Reason::Rotation) => "rotation",
            Self::Client(Reason::ColorConversion) => "color-conversion",
            Self::Client(Reason::SharedMemory) => "shared-memory",
            Self::Client(Reason::Format) => "format",
            Self::Client(Reason::PlaneLimits) => "plane-limits",
            Self::Client(Reason::Covered) => "covered",
            Self::Client(Reason::UnorderedPlanes) => "unordered-planes",
            Self::Client(Reason::NoPlaneLeft) => "no-plane-left",
            Self::Client(Reason::Refused) => "refused",
            Self::Client(Reason::Untested) => "untested",
            Self::Client(Reason::CommitRefused) => "commit-refused",
        }
    }

    /// The plane that shows the layer's own buffer.
    pub fn own_plane(self) -> Option<PlaneId> {
        self.plane().filter(|_| !matches!(self, Self::Device(_, Placement::Flattened)))
    }

    pub fn plane(self) -> Option<PlaneId> {
        match self {
            Self::Device(plane, _) => Some(plane),
            Self::Client(_) => None,
        }
    }
}
