//! The script of `docs/ci.md`, as it is written there.

use std::{fs, thread};

use testkit::{Color, Image, Launch};

const PAGE: &str = include_str!("../../../docs/ci.md");

/// The page's command, ready to run in a directory that holds its script.
fn job() -> Launch {
    let mut blocks = PAGE.split("```sh\n").skip(1).filter_map(|rest| rest.split("```").next());
    let (command, script) = blocks.next().zip(blocks.next()).expect("a command and its script");
    let launch = Launch::new("sh")
        .args(["-c", command])
        .env("PATH", crate::manual::path_with_binary())
        .without_env("XDG_RUNTIME_DIR");
    launch.write("gui-test.sh", script);
    launch
}

#[test]
fn the_ci_page_works_as_written_twenty_times_and_four_at_a_time() {
    let mut first = job();
    first.run().success();
    let reference = first.dir().join("entry.good.png");
    let picture = Image::load(&reference);
    assert!(picture.pixels().iter().any(|pixel| pixel.is_near(Color::WHITE, 8)));

    let run_five = || {
        for _ in 0..5 {
            let mut job = job();
            fs::copy(&reference, job.dir().join("entry.good.png")).unwrap();
            job.run().success();
            Image::load(&job.dir().join("entry.png")).assert_matches(&picture, 2);
        }
    };
    thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(run_five))));
}
