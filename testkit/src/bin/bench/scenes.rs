//! The list of scenes, and the targets that Wayflinger should meet in each.

use testkit::Engine;

use self::Contender::{Sway, Uncached, Weston};
use self::Target::{AtLeast, AtMost, OfBetterPeer, OfOurScene, OfWeston};
use crate::drawing::{self, MEMORY_PER_LAYER, TIME_PER_LAYER};
use crate::effects;
use crate::footprint::{self, IDLE_WAKE_UPS, MEMORY, START_TIME};
use crate::latency::{self, CALLBACK_TO_PRESENT, COMMIT_TO_PRESENT, MISSED};
use crate::stage::{CPU_PER_FRAME, FRAME_RATE, Stage};

/// The name and unit of something that is measured.
pub type Metric = &'static str;

/// What one run of a scene has measured.
pub type Figures = Vec<(Metric, f64)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Contender {
    Wayflinger,
    Weston,
    Sway,
    /// Wayflinger with `caches=off`
    Uncached,
}

/// A bound on Wayflinger's median. The relative ones are for metrics where less is better.
#[derive(Clone, Copy)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    OfBetterPeer(f64),
    OfWeston(f64),
    /// A multiple of our own figure in a scene that comes earlier.
    OfOurScene(f64, &'static str),
}

pub struct Scene {
    pub name: &'static str,
    pub about: &'static str,
    pub play: fn(&Stage) -> Figures,
    pub targets: &'static [(Metric, Target)],
    pub engine: Engine,
    /// The output's size.
    pub size: (i32, i32),
    /// Follows the mode in Wayflinger's output spec.
    pub output_options: &'static str,
    pub peers: &'static [Contender],
    /// Whether it plays on the guest's vkms, where the vsyncs are the kernel's, and not headless.
    pub on_vkms: bool,
}

/// What most scenes have in common.
const USUAL: Scene = Scene {
    name: "",
    about: "",
    play: |_| Vec::new(),
    targets: &[],
    engine: Engine::Cpu,
    size: (1920, 1080),
    output_options: "",
    peers: &[Weston, Sway],
    on_vkms: false,
};

/// Headless, the peers have no vsync to be late for.
const ALONE: Scene = Scene { peers: &[], ..USUAL };

const CACHED: Scene = Scene { peers: &[Uncached], ..USUAL };

const ON_VKMS: Scene = Scene { size: (1024, 768), on_vkms: true, ..USUAL };

/// Sway's GL renderer needs a GPU.
const ON_GL: Scene = Scene {
    targets: &[(CPU_PER_FRAME, OfWeston(0.8))],
    engine: Engine::Gl,
    peers: &[Weston],
    ..USUAL
};

pub const SCENES: &[Scene] = &[
    Scene {
        name: "blend",
        about: "16 translucent 640x480 subsurfaces over an opaque window, all changing",
        play: drawing::blend,
        targets: &[(CPU_PER_FRAME, OfBetterPeer(0.5)), (FRAME_RATE, AtLeast(59.0))],
        ..USUAL
    },
    Scene {
        name: "full",
        about: "one opaque fullscreen buffer, all damaged; sway passes it on without drawing",
        play: drawing::full,
        targets: &[(CPU_PER_FRAME, OfWeston(0.75))],
        ..USUAL
    },
    Scene {
        name: "caret",
        about: "16x32 pixels of damage in a fullscreen window",
        play: drawing::caret,
        targets: &[(CPU_PER_FRAME, OfBetterPeer(1.0))],
        ..USUAL
    },
    Scene {
        name: "crowd",
        about: "1,000 subsurfaces, one changing",
        play: |stage| drawing::crowd(stage, 1_000),
        targets: &[(CPU_PER_FRAME, OfBetterPeer(0.6))],
        ..USUAL
    },
    Scene {
        name: "crowd-100",
        about: "100 subsurfaces, one changing",
        play: |stage| drawing::crowd(stage, 100),
        peers: &[],
        ..USUAL
    },
    Scene {
        name: "crowd-10000",
        about: "10,000 subsurfaces, one changing",
        play: |stage| drawing::crowd(stage, 10_000),
        targets: &[
            (CPU_PER_FRAME, OfOurScene(2.0, "crowd-100")),
            (TIME_PER_LAYER, OfOurScene(1.5, "crowd")),
            (MEMORY_PER_LAYER, OfOurScene(1.5, "crowd")),
        ],
        peers: &[],
        ..USUAL
    },
    Scene {
        name: "blend-4k",
        about: "blend at 3840x2160, with four times the pixels",
        play: drawing::blend,
        targets: &[(CPU_PER_FRAME, OfOurScene(4.5, "blend"))],
        size: (3840, 2160),
        peers: &[],
        ..USUAL
    },
    Scene { name: "blend-gl", about: "blend, drawn with GL", play: drawing::blend, ..ON_GL },
    Scene { name: "full-gl", about: "full, drawn with GL", play: drawing::full, ..ON_GL },
    Scene {
        name: "drag",
        about: "a window with corners, shadow and blur is dragged among eight others like it",
        play: effects::drag,
        targets: &[(FRAME_RATE, AtLeast(59.0))],
        ..CACHED
    },
    Scene {
        name: "frosted",
        about: "a caret blinks in such a window",
        play: effects::frosted,
        ..CACHED
    },
    Scene {
        name: "controls",
        about: "a fullscreen video under four idle panes, with one simulated plane",
        play: effects::controls,
        output_options: ":planes=1",
        ..CACHED
    },
    Scene {
        name: "toggle",
        about: "those panes come and go over a still picture, which is scanned out in between",
        play: effects::toggle,
        output_options: ":planes=1",
        ..CACHED
    },
    Scene {
        name: "start",
        about: "from launch to one small window on screen, and then nothing",
        play: footprint::start,
        targets: &[
            (START_TIME, OfBetterPeer(1.0)),
            (MEMORY, AtMost(24.0)),
            (IDLE_WAKE_UPS, AtMost(0.0)),
        ],
        ..USUAL
    },
    Scene {
        name: "latency",
        about: "a client that draws for 2 ms at each frame callback",
        play: latency::steady,
        targets: &[(CALLBACK_TO_PRESENT, AtMost(7.0)), (MISSED, AtMost(1.0))],
        ..ALONE
    },
    Scene {
        name: "erratic",
        about: "a client that draws for 2 to 12 ms, at random",
        play: latency::erratic,
        targets: &[(FRAME_RATE, AtLeast(59.0))],
        ..ALONE
    },
    Scene {
        name: "unprompted",
        about: "commits at any moment between two vsyncs; the floor is 8.3 ms",
        play: latency::unprompted,
        targets: &[(COMMIT_TO_PRESENT, AtMost(10.5))],
        ..ALONE
    },
    Scene {
        name: "latency-vkms",
        about: "latency, on a kernel's display in the emulated guest",
        play: latency::steady,
        targets: &[(CALLBACK_TO_PRESENT, OfBetterPeer(0.6))],
        ..ON_VKMS
    },
    Scene {
        name: "unprompted-vkms",
        about: "unprompted, on a kernel's display in the emulated guest",
        play: latency::unprompted,
        ..ON_VKMS
    },
];
