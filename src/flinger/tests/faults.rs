//! Our own faults, and the hardware's: each costs a few frames, and the picture comes back.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::mpsc::{Receiver, channel};

use super::*;
use crate::render::{DisplaySettings, EngineKind, LayerSettings, RenderEngine};

/// What goes wrong with the engines. Those that pass for GL draw with the CPU all the same.
#[derive(Default)]
struct Faults {
    /// How many drawings are yet to fail, and to panic.
    failures: AtomicU32,
    panics: AtomicU32,
    /// GL engines fail for good if their number is below this.
    lost_contexts: AtomicU32,
    /// How many more GL engines can be made.
    contexts_left: AtomicU32,
    contexts_made: AtomicU32,
    /// The thread dies after so many of the next jobs.
    deaths: AtomicU32,
    /// The next drawing waits for this.
    obstacle: Mutex<Option<Receiver<()>>>,
}

struct Engine {
    real: Box<dyn RenderEngine>,
    /// Its number, if it passes for GL.
    context: Option<u32>,
    faults: Arc<Faults>,
}

fn use_up(count: &AtomicU32) -> bool {
    count.fetch_update(SeqCst, SeqCst, |count| count.checked_sub(1)).is_ok()
}

impl RenderEngine for Engine {
    fn capabilities(&self) -> Capabilities {
        let kind = self.context.map_or(EngineKind::Cpu, |_| EngineKind::Gl);
        Capabilities { kind, ..self.real.capabilities() }
    }

    fn draw_layers(
        &mut self,
        display: &DisplaySettings,
        layers: &[LayerSettings],
        target: &Buffer,
    ) -> Result<(), RenderError> {
        let obstacle = self.faults.obstacle.lock().unwrap().take();
        obstacle.inspect(|obstacle| _ = obstacle.recv());
        assert!(!use_up(&self.faults.panics), "an injected panic");
        let is_lost = self.context.is_some_and(|it| it < self.faults.lost_contexts.load(SeqCst));
        if is_lost || use_up(&self.faults.failures) {
            return Err(RenderError::Failed("an injected fault".to_owned()));
        }
        self.real.draw_layers(display, layers, target)
    }

    fn import(&mut self, buffer: &Buffer) -> Result<(), RenderError> {
        self.real.import(buffer)
    }
}

struct Desk {
    rig: Rig,
    app: Rc<App>,
    faults: Arc<Faults>,
}

impl Desk {
    /// An app that runs smoothly on GL.
    fn new() -> Self {
        let faults = Arc::new(Faults { contexts_left: 9.into(), ..Faults::default() });
        let (for_engines, for_thread) = (faults.clone(), faults.clone());
        let make_engine = move |choice| {
            let (faults, is_gl) = (for_engines.clone(), choice == RendererChoice::Gl);
            if is_gl && !use_up(&faults.contexts_left) {
                return Err(RenderError::Unavailable("an injected fault".to_owned()));
            }
            let context = is_gl.then(|| faults.contexts_made.fetch_add(1, SeqCst));
            let real = create_engine(RendererChoice::Cpu, GlDevice::Any)?;
            Ok(Box::new(Engine { real, context, faults }) as Box<dyn RenderEngine>)
        };
        let wake = move || assert!(!use_up(&for_thread.deaths), "an injected death");
        let renderer = RenderThread::start_with(Arc::new(make_engine), RendererChoice::Gl, wake);
        let mut rig = Rig::drawing_with(renderer.unwrap(), &["60"]);
        let app = rig.app(0.0, Prompt::Callbacks);
        rig.run(1.0);
        Self { rig, app, faults }
    }

    #[track_caller]
    fn assert_loses_at_most(&mut self, frames: usize, engine: EngineKind) {
        let shown = self.rig.watch(&self.app, 1.0).shown.len();
        assert!(shown + frames >= 60, "{shown} frames were shown");
        self.assert_is_well(engine);
    }

    /// It runs at the full rate, and a change reaches the screen.
    #[track_caller]
    fn assert_is_well(&mut self, engine: EngineKind) {
        let Self { rig, app, .. } = self;
        let square = rig.flinger.scene().port().create_layer(Origin::Root, "square");
        let mut changes = Transaction::new();
        changes
            .set_color(&square, Some([1.0; 3]))
            .set_crop(&square, Some(rect_f(0.0, 0.0, 1.0, 1.0)));
        rig.apply(&mut changes);
        assert_eq!(rig.watch(app, 0.5).missed(60.0), 0);
        let target = &rig.flinger.displays[0].on_screen().planes[0].buffer;
        let pixels = target.read().unwrap().planes[0].row(0).to_vec();
        assert_eq!((&pixels[..3], &pixels[4..7]), (&[255; 3][..], &[0; 3][..]));
        assert_eq!(rig.flinger.capabilities().kind, engine);
    }
}

#[test]
fn a_draw_that_fails_or_panics_is_done_again() {
    let mut desk = Desk::new();
    desk.faults.failures.store(1, SeqCst);
    desk.assert_loses_at_most(1, EngineKind::Gl);
    desk.faults.panics.store(1, SeqCst);
    desk.assert_loses_at_most(1, EngineKind::Gl);
    assert_eq!(desk.faults.contexts_made.load(SeqCst), 1);
}

#[test]
fn a_lost_context_is_replaced_however_often_that_happens_over_time() {
    let mut desk = Desk::new();
    for lost in 1..=3 {
        desk.faults.lost_contexts.store(lost, SeqCst);
        desk.assert_loses_at_most(2, EngineKind::Gl);
        desk.rig.run(10.0);
    }
    assert!(!desk.rig.panels[0].draws_with_cpu.get());
}

#[test]
fn the_cpu_takes_over_from_gl_that_keeps_failing_or_will_not_start_again() {
    for contexts_left in [9, 0] {
        let mut desk = Desk::new();
        desk.faults.contexts_left.store(contexts_left, SeqCst);
        desk.faults.lost_contexts.store(u32::MAX, SeqCst);
        desk.assert_loses_at_most(3, EngineKind::Cpu);
        assert!(desk.rig.panels[0].draws_with_cpu.get());
    }
}

#[test]
fn a_dead_render_thread_is_replaced() {
    let mut desk = Desk::new();
    desk.faults.deaths.store(1, SeqCst);
    desk.assert_loses_at_most(2, EngineKind::Gl);
    assert_eq!(desk.faults.contexts_made.load(SeqCst), 2);
}

#[test]
fn a_stuck_render_thread_is_left_behind() {
    let mut desk = Desk::new();
    desk.app.prompt.set(Prompt::Nothing);
    desk.rig.run(0.1);
    let (_release, obstacle) = channel();
    *desk.faults.obstacle.lock().unwrap() = Some(obstacle);
    desk.app.prompt.set(Prompt::Callbacks);
    desk.app.draw();
    desk.rig.render_cost = Duration::from_secs(3600);
    desk.rig.run(0.1);
    while desk.faults.obstacle.lock().unwrap().is_some() {
        std::thread::yield_now();
    }
    (desk.rig.render_cost, desk.rig.engine_free_at) = (ms(0.5), desk.rig.now());
    desk.rig.run(16.0);
    desk.assert_is_well(EngineKind::Cpu);
}

#[test]
fn allocations_and_flips_that_fail_are_tried_again() {
    let mut desk = Desk::new();
    desk.rig.panels[0].failing_flips.set(3);
    desk.assert_loses_at_most(2, EngineKind::Gl);
    desk.rig.panels[0].failing_allocations.set(3);
    desk.rig.flinger.restart_display(desk.rig.panels[0].id);
    desk.assert_loses_at_most(3, EngineKind::Gl);
}

#[test]
fn targets_that_the_display_comes_to_refuse_are_allocated_anew() {
    let mut desk = Desk::new();
    desk.rig.panels[0].refuses_targets.set(true);
    desk.assert_loses_at_most(2, EngineKind::Gl);
}

#[test]
fn a_flip_that_is_never_reported_costs_a_few_frames_and_so_do_any_number() {
    for unreported in [1, 100, u32::MAX] {
        let mut desk = Desk::new();
        desk.rig.panels[0].unreported_flips.set(unreported);
        assert!(desk.rig.watch(&desk.app, 2.0).shown.len() >= 110);
        desk.assert_is_well(EngineKind::Gl);
        let is_reported = desk.rig.watch(&desk.app, 0.1).shown[0].hardware_clock;
        assert_eq!(is_reported, unreported < u32::MAX);
    }
}

#[test]
fn a_flip_that_is_only_slow_is_waited_for() {
    let mut desk = Desk::new();
    desk.rig.panels[0].lead.set(ms(300.0));
    desk.rig.run(0.1);
    desk.rig.panels[0].lead.set(Duration::ZERO);
    assert_eq!(desk.rig.watch(&desk.app, 0.1).shown.len(), 0);
    desk.rig.run(0.5);
    desk.assert_is_well(EngineKind::Gl);
}
