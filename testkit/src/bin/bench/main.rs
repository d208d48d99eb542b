//! Measures Wayflinger beside Weston and sway, with one ordinary Wayland client driving each.

mod chart;
mod drawing;
mod effects;
mod footprint;
mod latency;
mod report;
mod scenes;
mod stage;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use clap::Parser;
use clap::builder::{PossibleValue, PossibleValuesParser};
use testkit::{Client, Launch, kms};

use crate::report::Results;
use crate::scenes::{Contender, SCENES, Scene};
use crate::stage::Stage;

/// Measures Wayflinger beside Weston and sway.
#[derive(Parser)]
struct Args {
    /// What to measure [default: everything]
    #[arg(value_name = "SCENE", value_parser = scene_names())]
    scenes: Vec<String>,
    /// How often each compositor runs each scene
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The length of one run
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    seconds: u64,
    /// Run only these compositors
    #[arg(long, value_delimiter = ',')]
    only: Vec<Contender>,
    /// Start no compositor: play each scene once on the one at WAYLAND_DISPLAY, to profile it
    #[arg(long)]
    attach: bool,
    /// Draw the ratios to the peers into this SVG file
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Wayflinger's binary
    #[arg(long, value_name = "PATH", default_value = "target/release/wayflinger")]
    wayflinger: PathBuf,
}

fn scene_names() -> PossibleValuesParser {
    SCENES.iter().map(|scene| PossibleValue::new(scene.name).help(scene.about)).into()
}

fn main() {
    let args = Args::parse();
    let length = Duration::from_secs(args.seconds);
    let is_chosen = |scene: &&Scene| {
        args.scenes.is_empty() || args.scenes.iter().any(|name| name == scene.name)
    };
    let mut results = Results::default();
    for scene in SCENES.iter().filter(is_chosen) {
        if scene.on_vkms && !args.attach && !kms::is_guest() {
            play_in_guest(scene, &args);
            continue;
        }
        println!("\n{}: {}", scene.name, scene.about);
        if args.attach {
            let client = Client::connect(&socket_from_environment());
            let stage = Stage { client, size: None, length, launched: Instant::now() };
            for (metric, value) in (scene.play)(&stage) {
                println!("  {metric}: {value:.2}");
            }
            continue;
        }
        let mut contenders = [&[Contender::Wayflinger], scene.peers].concat();
        contenders.retain(|contender| args.only.is_empty() || args.only.contains(contender));
        // Taking turns spreads the machine's changing load over all of them.
        for _ in 0..args.runs {
            for &contender in &contenders {
                let launch = launch(contender, scene, &args.wayflinger);
                let launched = Instant::now();
                let compositor = launch.start();
                let stage =
                    Stage { client: compositor.client(), size: Some(scene.size), length, launched };
                results.add(scene, contender, (scene.play)(&stage));
            }
        }
        print!("{}", results.table(scene));
    }
    if let Some(file) = &args.chart {
        let ratios = Vec::from_iter(SCENES.iter().filter_map(|scene| results.ratio_to_peer(scene)));
        std::fs::write(file, chart::svg(&ratios)).expect("the chart can be written");
    }
}

/// Runs this program again in the guest, for one scene.
fn play_in_guest(scene: &Scene, args: &Args) {
    let mut guest = Command::new("cargo");
    guest.args(["--quiet", "xtask", "vm", "--cards", "vkms", "--cpus", "2"]);
    guest.arg(std::env::current_exe().expect("a path to this program")).arg(scene.name);
    guest.args([format!("--runs={}", args.runs), format!("--seconds={}", args.seconds)]);
    guest.args(args.only.iter().map(|contender| format!("--only={contender:?}").to_lowercase()));
    let status = guest.arg("--wayflinger").arg(&args.wayflinger).status().expect("cargo starts");
    assert!(status.success(), "{} failed in the guest", scene.name);
}

fn launch(contender: Contender, scene: &Scene, wayflinger: &Path) -> Launch {
    let (width, height) = scene.size;
    let backend = if scene.on_vkms { "drm" } else { "headless" };
    match contender {
        Contender::Wayflinger | Contender::Uncached => {
            let path = std::path::absolute(wayflinger).expect("a path to Wayflinger");
            let mut output = format!("{width}x{height}@60{}", scene.output_options);
            output.extend((contender == Contender::Uncached).then_some(":caches=off"));
            Launch::wayflinger_on(path, backend).engine(scene.engine).output(&output)
        }
        Contender::Weston => Launch::weston_on(backend, scene.engine, width, height),
        Contender::Sway => Launch::sway_on(backend, width, height),
    }
}

fn socket_from_environment() -> PathBuf {
    let variable = |name| std::env::var_os(name).unwrap_or_default();
    Path::new(&variable("XDG_RUNTIME_DIR")).join(variable("WAYLAND_DISPLAY"))
}
