//! The script of `docs/ci.md`, as it is written there.

use std::fs;

use testkit::{Color, Image, Launch};

const PAGE: &str = include_str!("../../../docs/ci.md");

#[test]
fn the_ci_page_works_as_written() {
    let mut blocks = PAGE.split("```sh\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let (command, script) = (blocks.next().unwrap(), blocks.next().unwrap());
    let mut launch = Launch::new("sh")
        .args(["-c", command])
        .env("PATH", crate::manual::path_with_binary())
        .without_env("XDG_RUNTIME_DIR");
    launch.write("gui-test.sh", script);

    launch.run().success();
    let (reference, taken) = (launch.dir().join("entry.good.png"), launch.dir().join("entry.png"));
    fs::remove_file(&taken).unwrap();
    launch.run().success();
    let picture = Image::load(&taken);
    picture.assert_matches(&Image::load(&reference), 2);
    assert!(picture.pixels().iter().any(|pixel| pixel.is_near(Color::WHITE, 8)));
}
