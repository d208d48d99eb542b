//! Churns real programs, outputs and config files, and checks that the compositor does not grow.
//!
//! It runs on GL in software, so textures count as resident memory.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Parser;
use testkit::{Compositor, Engine, Launch, Signal, wait_until};

const PROGRAMS: [&str; 4] =
    ["foot", "weston-simple-shm", "weston-simple-egl", "weston-subsurfaces"];
const KEYS: [&str; 8] = [
    "super+Up",
    "super+Left",
    "super+f",
    "alt+Tab",
    "super+o",
    "super+h",
    "super+shift+2",
    "super+F1",
];

/// The allocator and the GL driver keep some of what they have once used.
const TOLERATED_GROWTH: u64 = 8 << 20;

#[derive(Parser)]
struct Args {
    /// How long to run
    #[arg(long, default_value_t = 600)]
    seconds: u64,
    /// Wayflinger's binary
    #[arg(long, value_name = "PATH", default_value = "target/release/wayflinger")]
    wayflinger: PathBuf,
}

fn config(round: usize) -> String {
    format!(
        "quiet = false\n[appearance]\ncorner_radius = {}\n[keyboard]\nlayout = '{}'",
        round % 20,
        ["us", "de"][round % 2]
    )
}

fn churn(compositor: &Compositor, round: usize) {
    let mut programs = PROGRAMS.map(|program| compositor.spawn(&[program]));
    wait_until("the windows", || compositor.list("windows").len() == PROGRAMS.len());
    compositor.ctl(&format!("output add {}x300:scale=1.5", 400 + round % 7 * 16));
    std::fs::write(compositor.dir().join("config.toml"), config(round))
        .expect("the config is written");
    compositor.ctl("reload");
    for key in KEYS.iter().cycle().skip(round).take(4) {
        compositor.ctl(&format!("input key {key}"));
        compositor.ctl("input drag 400 200 300 260");
    }
    compositor.screenshot();
    compositor.ctl("output remove HEADLESS-2");
    programs.iter_mut().for_each(|program| program.signal(Signal::KILL));
    wait_until("the windows to go", || compositor.list("windows").is_empty());
    compositor.ctl("input key Escape");
    compositor.ctl("wait --stable 200");
}

fn main() {
    let args = Args::parse();
    let binary = args.wayflinger.canonicalize().expect("Wayflinger's binary exists");
    let launch = Launch::wayflinger(binary)
        .engine(Engine::Gl)
        .output("800x600")
        .args(["--config", "config.toml"]);
    launch.write("config.toml", &config(0));
    let (compositor, start, mut samples) = (launch.start(), Instant::now(), Vec::new());
    while start.elapsed() < Duration::from_secs(args.seconds) || samples.len() < 8 {
        churn(&compositor, samples.len());
        samples.push((compositor.usage().resident_bytes(), compositor.usage().descriptors()));
    }
    // The first quarter is for warming up.
    let least = |quarter: usize| {
        let part = || samples.iter().skip(samples.len() * quarter / 4).take(samples.len() / 4);
        (part().map(|it| it.0).min().unwrap_or(0), part().map(|it| it.1).min().unwrap_or(0))
    };
    let ((early_bytes, early_files), (late_bytes, late_files)) = (least(1), least(3));
    println!(
        "{} rounds: {} to {} KiB resident, {early_files} to {late_files} descriptors",
        samples.len(),
        early_bytes >> 10,
        late_bytes >> 10
    );
    assert!(
        late_bytes <= early_bytes + TOLERATED_GROWTH && late_files <= early_files,
        "the compositor grows"
    );
}
