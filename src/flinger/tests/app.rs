//! A client on the fake clock.

use super::*;
use crate::layers::tests::blank;
use crate::layers::{ClientKey, Shown, Terms};
use crate::transaction::ApplyToken;

/// What makes an app commit.
#[derive(Clone, Copy, PartialEq)]
pub enum Prompt {
    /// Only the test.
    Nothing,
    Callbacks,
    /// Its own clock, at so many frames a second.
    Timer(f64),
}

pub struct App {
    pub layer: LayerHandle,
    pub token: ApplyToken,
    pub prompt: Cell<Prompt>,
    /// How long its next frame takes.
    drawing_time: RefCell<Box<dyn FnMut() -> Duration>>,
    pub has_damage: Cell<bool>,
    calls: Cell<usize>,
    /// When each presented frame was begun, and how it was shown.
    shown: RefCell<Vec<(Timestamp, Shown)>>,
    agenda: Rc<Agenda>,
}

/// What an app saw over some time.
#[derive(Debug)]
pub struct Seen {
    pub calls: usize,
    pub shown: Vec<Shown>,
    /// From the beginning of each frame to its presentation, in rising order.
    pub latencies: Vec<Duration>,
}

struct Commit {
    app: Rc<App>,
    begun: Timestamp,
}

impl Rig {
    /// An app above all others, with a window as large as a display. It draws for 2 ms.
    pub(super) fn app(&mut self, x: f64, prompt: Prompt) -> Rc<App> {
        let port = self.flinger.scene().port();
        let app = Rc::new(App {
            layer: port.create_layer(Origin::Offscreen, "app"),
            token: port.new_token(),
            prompt: Cell::new(prompt),
            drawing_time: RefCell::new(Box::new(|| ms(2.0))),
            has_damage: Cell::new(true),
            calls: Cell::default(),
            shown: RefCell::default(),
            agenda: self.agenda.clone(),
        });
        let layer = app.layer.id();
        self.apply(
            Transaction::new().reparent(layer, Some(&self.root.id())).set_position(layer, x, 0.0),
        );
        app.draw();
        app
    }

    /// Runs for so many seconds, and tells what `app` saw in them.
    pub(super) fn watch(&mut self, app: &App, seconds: f64) -> Seen {
        app.take_seen();
        self.run(seconds);
        app.take_seen()
    }
}

impl App {
    pub fn set_drawing_time(&self, time: impl FnMut() -> Duration + 'static) {
        *self.drawing_time.borrow_mut() = Box::new(time);
    }

    /// Begins a frame now.
    pub fn draw(self: &Rc<Self>) {
        let (app, begun) = (self.clone(), self.agenda.now.get());
        self.agenda.add(begun + self.drawing_time.borrow_mut()(), move |rig| {
            rig.apply(&mut app.frame(begun));
        });
        if let Prompt::Timer(fps) = self.prompt.get() {
            let app = self.clone();
            self.agenda.add(begun + ms(1000.0 / fps), move |_| app.draw());
        }
    }

    /// Commits a frame at once, for `time` if there is one.
    pub fn submit(self: &Rc<Self>, rig: &Rig, time: Option<Timestamp>, terms: Terms) {
        let mut frame = self.frame(rig.now());
        frame.desired_present_time = time;
        rig.flinger.scene().port().submit(frame, terms);
    }

    fn frame(self: &Rc<Self>, begun: Timestamp) -> Transaction {
        let mut frame = Transaction::new();
        if self.has_damage.get() {
            frame.set_buffer(&self.layer, blank(SIDE as i32, SIDE as i32));
        }
        let observer = Rc::new(Commit { app: self.clone(), begun });
        frame.set_apply_token(self.token);
        frame.listeners.push(Listener { layer: Some(self.layer.id()), observer });
        frame
    }

    /// What it saw since this was last called.
    pub fn take_seen(&self) -> Seen {
        let frames = self.shown.take();
        let mut latencies: Vec<_> =
            frames.iter().map(|(begun, shown)| shown.time - *begun).collect();
        latencies.sort();
        Seen { calls: self.calls.take(), shown: frames.iter().map(|it| it.1).collect(), latencies }
    }
}

impl Observer for Commit {
    fn client(&self) -> Option<ClientKey> {
        Some(ClientKey(self.app.token.0))
    }

    fn awaits_frame(&self) -> bool {
        self.app.prompt.get() == Prompt::Callbacks
    }

    fn frame_due(&self, _: Timestamp) {
        if self.awaits_frame() {
            self.app.calls.set(self.app.calls.get() + 1);
            self.app.draw();
        }
    }

    fn presented(&self, shown: &Shown) {
        self.app.shown.borrow_mut().push((self.begun, *shown));
    }
}

impl Seen {
    pub fn median(&self) -> Duration {
        self.latencies[self.latencies.len() / 2]
    }

    /// For how many vsyncs of a display at `hz` each frame stayed.
    pub fn cadence(&self, hz: f64) -> Vec<u32> {
        let vsyncs =
            |pair: &[Shown]| ((pair[1].time - pair[0].time).as_secs_f64() * hz).round() as u32;
        self.shown.windows(2).map(vsyncs).collect()
    }

    /// How many vsyncs of a display at `hz` passed between its frames without a new one.
    pub fn missed(&self, hz: f64) -> u32 {
        assert!(self.shown.len() > 1, "it has stalled");
        self.cadence(hz).iter().map(|vsyncs| vsyncs - 1).sum()
    }
}
