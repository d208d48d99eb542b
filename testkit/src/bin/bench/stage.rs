//! What every scene is played with: a client, a window over the whole output and a frame loop.

use std::time::{Duration, Instant};

use testkit::wayland_client::protocol::wl_output::{self, WlOutput};
use testkit::wayland_protocols::xdg::shell::client::xdg_toplevel::State;
use testkit::{Buffer, Client, Image, Surface, Window, event};

use crate::scenes::{Figures, Metric};

pub const CPU_PER_FRAME: Metric = "CPU time per frame, ms";
pub const FRAME_RATE: Metric = "frames per second";

/// Lets caches fill, shaders compile and schedulers settle before the clock starts.
pub const WARM_UP: Duration = Duration::from_millis(700);
/// Lets the feedback on the last measured frames arrive.
const COOL_DOWN: Duration = Duration::from_millis(200);

pub struct Stage {
    pub client: Client,
    /// The size that the output must have, if we started the compositor.
    pub size: Option<(i32, i32)>,
    /// How long to measure.
    pub length: Duration,
    /// When the compositor was started.
    pub launched: Instant,
}

impl Stage {
    /// A window that covers the output and is on screen, and two opaque buffers that fit it.
    pub fn fullscreen_window(&self) -> (Window, [Buffer; 2]) {
        let client = &self.client;
        let window = client.window("bench");
        window.toplevel.set_fullscreen(None);
        window.commit();
        // Sway says no size until the window is mapped.
        let mut configure = window.configure();
        if configure.size == (0, 0) {
            window.show(&client.buffer(&Image::pattern(64, 64)));
            configure = window.configure_until(|it| it.is(State::Fullscreen) && it.size != (0, 0));
        }
        if let Some(size) = self.size {
            let output: WlOutput = client.bind();
            let mode = event!(client, output, &wl_output::Event::Mode { width, height, .. } => {
                (width, height)
            });
            assert_eq!((mode, configure.size), (size, size), "the output's and the window's size");
        }
        let (width, height) = configure.size;
        let pattern = Image::pattern(width + 1, height);
        let buffers = [0, 1].map(|shift| client.buffer(&pattern.crop([shift, 0, width, height])));
        window.set_opaque_region(Some(&client.region(&[[0, 0, width, height]])));
        window.stage(&buffers[1]);
        self.commit_and_wait(&window);
        (window, buffers)
    }

    /// Commits, and waits for the first sign that the compositor has drawn that.
    pub fn commit_and_wait(&self, surface: &Surface) {
        let (callback, feedback) = (surface.frame(), surface.feedback());
        surface.commit();
        self.client.wait_until("a frame", || callback.is_done() || feedback.is_answered());
    }

    /// At each frame callback of `surface`, calls `draw` with the frame's number and commits. Only
    /// frames that the compositor says it has presented are counted, but headless sway never says
    /// so of any, and there each callback counts.
    pub fn animate(&self, surface: &Surface, mut draw: impl FnMut(usize)) -> Figures {
        let usage = self.client.compositor_usage();
        let mut frames = 0..;
        let mut play_for = |length| {
            let (start, cpu_before) = (Instant::now(), usage.cpu_time());
            let mut feedback = Vec::new();
            for frame in frames.by_ref() {
                draw(frame);
                feedback.push(surface.feedback());
                let callback = surface.frame();
                surface.commit();
                callback.wait();
                if start.elapsed() >= length {
                    break;
                }
            }
            (feedback, start.elapsed(), usage.cpu_time() - cpu_before)
        };
        play_for(WARM_UP);
        let (feedback, elapsed, cpu_time) = play_for(self.length);
        play_for(COOL_DOWN);
        let presented =
            feedback.iter().filter(|it| it.is_answered() && it.wait().is_some()).count();
        let presented = if presented > 0 { presented } else { feedback.len() } as f64;
        vec![
            (CPU_PER_FRAME, cpu_time.as_secs_f64() * 1000.0 / presented),
            (FRAME_RATE, presented / elapsed.as_secs_f64()),
        ]
    }
}
