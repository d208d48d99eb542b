//! Seeded sequences of requests over every global. `GENERATED_SEEDS=100..2000` explores further.

mod globals;
mod peer;
mod script;

use std::ops::Range;

use fastrand::Rng;
use testkit::{Color, Compositor};

use self::script::Script;
use crate::wayflinger;

const STEPS: usize = 120;

/// A generated client may press keys too.
const CONFIG: &str = "[bindings]\n'super+Return' = 'none'\n'super+shift+e' = 'none'";

const HAPPENINGS: [&str; 8] = [
    "input move 60 50",
    "input press",
    "input release",
    "input touch 62 52",
    "input key a",
    "output add 64x48:scale=1.5",
    "output remove HEADLESS-2",
    "screenshot shot.png",
];

fn seeds() -> Range<u64> {
    let Ok(text) = std::env::var("GENERATED_SEEDS") else { return 0..24 };
    let (start, end) = text.split_once("..").expect("a range such as 100..200");
    start.parse().expect("a number")..end.parse().expect("a number")
}

/// Most sequences soon earn a protocol error. To get further, the client then starts again and
/// repeats the steps that were accepted.
fn play(compositor: &Compositor, seed: u64) {
    let mut random = Rng::with_seed(seed);
    let (mut script, mut accepted) = (Script::start(&compositor.socket(), seed), Vec::new());
    for _ in 0..STEPS {
        if let Some(happening) = HAPPENINGS.get(random.usize(..10 * HAPPENINGS.len())) {
            compositor.try_ctl(&happening.split(' ').collect::<Vec<_>>());
        }
        accepted.push(random.u64(..));
        let mut failed = (!script.step(accepted[accepted.len() - 1])).then_some(accepted.len() - 1);
        while let Some(step) = failed {
            assert!(
                !compositor.log().contains("panicked"),
                "seed {seed} panicked after {:#?}",
                script.peer.log
            );
            accepted.truncate(step);
            script = Script::start(&compositor.socket(), seed);
            failed = accepted.iter().position(|&step| !script.step(step));
        }
    }
    script.finish();
}

#[test]
fn no_sequence_of_requests_harms_the_compositor_or_loses_a_buffer() {
    for seed in seeds() {
        println!("seed {seed}");
        // Each has its own, because a privileged client may lock the screen or switch it off.
        let launch = wayflinger().output("128x96@240:planes=2").args(["--config", "config.toml"]);
        launch.write("config.toml", CONFIG);
        let compositor = launch.start();
        play(&compositor, seed);
        let window = compositor.client().map_window("afterwards", 20, 20, Color::RED);
        let frame = window.frame();
        window.commit();
        frame.wait();
    }
}
