//! Real programs that follow the screen through wlr-screencopy's damage.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use testkit::{Color, Image, PATIENCE, wait_for, wait_until};

use crate::start;

/// As much of a VNC viewer as it takes to see the picture.
struct Viewer {
    stream: UnixStream,
    /// White until the first update.
    pixels: Vec<Color>,
}

impl Viewer {
    fn greet(stream: UnixStream) -> Self {
        stream.set_read_timeout(Some(PATIENCE)).expect("the socket works");
        let mut viewer = Self { stream, pixels: vec![Color::WHITE; 400 * 300] };
        let version = viewer.read(12);
        viewer.write(&version);
        assert_eq!(viewer.read(2), [1, 1], "the one kind of security is none");
        viewer.write(&[1]);
        viewer.read(4);
        viewer.write(&[1]);
        let name_length = viewer.read(24)[23];
        viewer.read(name_length.into());
        // Little-endian XRGB, and the raw encoding.
        viewer.write(&[0, 0, 0, 0, 32, 24, 0, 1, 0, 255, 0, 255, 0, 255, 16, 8, 0, 0, 0, 0]);
        viewer.write(&[2, 0, 0, 1, 0, 0, 0, 0]);
        viewer
    }

    fn read(&mut self, count: usize) -> Vec<u8> {
        let mut bytes = vec![0; count];
        self.stream.read_exact(&mut bytes).expect("wayvnc answers");
        bytes
    }

    fn write(&mut self, bytes: &[u8]) {
        self.stream.write_all(bytes).expect("the socket works");
    }

    fn number(&mut self) -> usize {
        self.read(2).iter().fold(0, |high, &low| high << 8 | usize::from(low))
    }

    /// Takes updates until it shows `wanted`, and gives the number of pixels that they had.
    fn follow_until(&mut self, wanted: &Image) -> usize {
        let mut count = 0;
        while self.pixels != wanted.pixels() {
            let is_incremental = self.pixels[0] != Color::WHITE;
            self.write(&[3, is_incremental.into(), 0, 0, 0, 0, 1, 144, 1, 44]);
            self.read(2);
            for _ in 0..self.number() {
                let [left, top, width, height, _, _] = [(); 6].map(|()| self.number());
                for (index, pixel) in self.read(width * height * 4).chunks(4).enumerate() {
                    let place = (top + index / width) * 400 + left + index % width;
                    self.pixels[place] = Color::rgb(pixel[2], pixel[1], pixel[0]);
                }
                count += width * height;
            }
        }
        count
    }
}

#[test]
fn wayvnc_shows_the_screen_and_then_only_what_changes() {
    let compositor = start();
    let window = compositor.client().map_window("small", 20, 20, Color::RED);
    let _server = compositor.spawn(&["wayvnc", "--disable-input", "--unix-socket", "vnc"]);
    let connect = || UnixStream::connect(compositor.dir().join("vnc")).ok();
    let mut viewer = Viewer::greet(wait_for("wayvnc's socket", connect));
    viewer.follow_until(&compositor.screenshot());
    let counts = [Color::GREEN, Color::BLUE, Color::RED].map(|color| {
        window.fill(20, 20, color);
        viewer.follow_until(&compositor.screenshot())
    });
    assert!(counts[2] < 400 * 300 / 10, "{counts:?} pixels were sent");
}

#[test]
fn wf_recorder_records_a_window_that_changes() {
    let compositor = start();
    let window = compositor.client().map_window("blinking", 200, 100, Color::RED);
    let line = "wf-recorder --codec rawvideo --muxer rawvideo --pixel-format bgr0 --file film";
    let mut recorder = compositor.spawn(&line.split(' ').collect::<Vec<_>>());
    for color in [Color::GREEN, Color::BLUE] {
        wait_until("a frame with the colour", || {
            window.fill(200, 100, color);
            let film = std::fs::read(compositor.dir().join("film")).unwrap_or_default();
            let screen = Image::solid(400, 300, Color::BLACK).with([100, 100, 200, 100], color);
            film.chunks_exact(400 * 300 * 4).any(|frame| {
                let pixels = frame.chunks(4).map(|it| Color::rgb(it[2], it[1], it[0]));
                pixels.eq(screen.pixels().iter().copied())
            })
        });
    }
    // It is not asked to end: with all its buffers queued, as under load, it hangs on SIGINT.
    assert!(recorder.status().is_none(), "it has given up");
}
