//! SurfaceControl, through `wayflinger::client` and the bare protocol.

#![expect(clippy::unwrap_used, reason = "the helpers are parts of tests")]

mod displays;
mod effects;
mod examples;
mod fields;
mod hierarchy;
pub mod protocol;
mod rights;
mod sharing;
mod timing;

use std::path::Path;
use std::sync::{Arc, Mutex};

use rustix::event::{EventfdFlags, eventfd};
use testkit::{Client, Color, Compositor, Engine, Image, Rect};
use wayflinger::client::{self, Buffer, Completion, Session, Shell, SurfaceControl, Transaction};
use wayflinger::geometry::{RectF, rect_f};
use wayflinger::transaction::{BufferData, Fence, Rgb};

/// A client, with the library on its connection.
struct Program {
    client: Client,
    session: Session,
}

/// A compositor with one 400x300 output, and a privileged program.
struct Stage {
    program: Program,
    shell: Shell,
    compositor: Compositor,
}

/// Fills with what the completed callback of a transaction is told.
#[derive(Default)]
struct Outcome(Arc<Mutex<Option<Option<Completion>>>>);

impl Program {
    fn new(client: Client) -> Self {
        Self { session: Session::with_connection(client.connection()).unwrap(), client }
    }

    /// Applies `changes`, and waits until the compositor has received them.
    #[track_caller]
    fn apply(&self, changes: &mut Transaction) {
        self.session.apply(changes).unwrap();
        self.client.roundtrip();
    }

    /// Applies `changes`, and waits until they are on screen.
    #[track_caller]
    fn present(&self, changes: &mut Transaction) -> Completion {
        let outcome = Outcome::of(changes);
        self.apply(changes);
        self.wait(&outcome).expect("the transaction is presented")
    }

    #[track_caller]
    fn wait(&self, outcome: &Outcome) -> Option<Completion> {
        self.client.wait_until("a completed callback", || outcome.get().is_some());
        outcome.get().flatten()
    }

    /// Ends the connection as a crash would.
    fn hang_up(&self) {
        rustix::net::shutdown(self.client.connection(), rustix::net::Shutdown::Both).unwrap();
    }

    fn buffer(&self, image: &Image) -> Buffer {
        self.client.buffer(image).wl.into()
    }

    /// A buffer that is not ready until its fence has been signalled.
    fn fenced(&self, image: &Image) -> (Option<BufferData<client::Client>>, Fence) {
        let fence = Fence::from(eventfd(0, EventfdFlags::CLOEXEC).unwrap());
        let mut data = BufferData::new(self.buffer(image));
        data.fence = Some(fence.clone());
        (Some(data), fence)
    }

    /// A new layer under `parent`, or offscreen, that fills `place` with `color`.
    #[track_caller]
    fn child(&self, parent: Option<&SurfaceControl>, place: Rect, color: Color) -> SurfaceControl {
        let layer = self.session.create_layer("child").unwrap();
        self.apply(paint(&layer, place, color).reparent(&layer, parent));
        layer
    }
}

impl Stage {
    fn new() -> Self {
        Self::on(Engine::Cpu)
    }

    fn on(engine: Engine) -> Self {
        Self::with(crate::start_on(engine))
    }

    fn with(compositor: Compositor) -> Self {
        let program = Program::new(compositor.client());
        Self { shell: program.session.shell().unwrap(), program, compositor }
    }

    /// Another program.
    fn guest(&self) -> Program {
        Program::new(self.compositor.client())
    }

    fn container(&self) -> SurfaceControl {
        self.shell.create_root("root").unwrap()
    }

    /// A new root that fills `place` with `color`.
    #[track_caller]
    fn root(&self, place: Rect, color: Color) -> SurfaceControl {
        let layer = self.container();
        self.apply(&mut paint(&layer, place, color));
        layer
    }

    /// A new root that shows `image` at `x`, `y`.
    #[track_caller]
    fn picture(&self, x: f64, y: f64, image: &Image) -> SurfaceControl {
        let layer = self.container();
        self.apply(
            Transaction::new().set_buffer(&layer, self.buffer(image)).set_position(&layer, x, y),
        );
        layer
    }

    #[track_caller]
    fn leash(&self, app_id: &str) -> SurfaceControl {
        let id = self.compositor.window(app_id)["id"].as_u64().unwrap();
        self.shell.leash(id as u32).unwrap()
    }

    /// Applies `changes`, and gives the screen. That checks partial redraws against a full one.
    #[track_caller]
    fn show(&self, changes: &mut Transaction) -> Image {
        self.apply(changes);
        self.screen()
    }

    #[track_caller]
    fn screen(&self) -> Image {
        self.client.roundtrip();
        crate::screen(&self.compositor)
    }
}

impl std::ops::Deref for Stage {
    type Target = Program;

    fn deref(&self) -> &Program {
        &self.program
    }
}

impl Outcome {
    fn of(changes: &mut Transaction) -> Self {
        let outcome = Self::default();
        let slot = outcome.0.clone();
        changes.add_completed_callback(move |completion| *slot.lock().unwrap() = Some(completion));
        outcome
    }

    fn get(&self) -> Option<Option<Completion>> {
        *self.0.lock().unwrap()
    }
}

fn paint(layer: &SurfaceControl, [x, y, width, height]: Rect, color: Color) -> Transaction {
    let mut changes = Transaction::new();
    changes
        .set_color(layer, Some(rgb(color)))
        .set_content_size(layer, Some((width.into(), height.into()).into()))
        .set_position(layer, x.into(), y.into());
    changes
}

fn rgb(color: Color) -> Rgb {
    let [_, channels @ ..] = color.0.to_be_bytes();
    channels.map(|channel| f32::from(channel) / 255.0)
}

fn area<S>([x, y, width, height]: Rect) -> Option<RectF<S>> {
    Some(rect_f(x.into(), y.into(), width.into(), height.into()))
}

fn signal(fence: &Fence) {
    rustix::io::write(fence, &1_u64.to_ne_bytes()).unwrap();
}

#[track_caller]
fn assert_near(screen: &Image, x: i32, y: i32, color: Color) {
    screen.assert_shows(x, y, &Image::solid(1, 1, color), 2);
}

/// The path of an example's binary.
fn example(name: &str) -> String {
    let path = Path::new(crate::BINARY).with_file_name("examples").join(name);
    assert!(path.exists(), "{name} is not built; `cargo build --examples` builds it");
    path.display().to_string()
}
