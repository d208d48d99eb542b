//! The whole frame loop on a fake clock, with simulated panels and clients.

mod app;
mod displays;
mod faults;
mod latency;
mod panel;
mod rates;
mod readiness;

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::Arc;

use self::app::{App, Prompt};
use self::panel::Panel;
use super::*;
use crate::clock::Clock;
use crate::config::RendererChoice;
use crate::geometry::{Orientation, Rect, rect_f};
use crate::layers::{LayerHandle, Origin};
use crate::render::{GlDevice, create_engine};
use crate::scheduler::Jank;
use crate::scheduler::testing::{at, ms};
use crate::transaction::Projection;

/// The width and height of every display. They stand side by side.
const SIDE: f64 = 16.0;

type Event = Box<dyn FnOnce(&mut Rig)>;

/// The fake clock, and what is to happen when.
#[derive(Default)]
struct Agenda {
    now: Cell<Timestamp>,
    events: RefCell<BTreeMap<Timestamp, Vec<Event>>>,
}

impl Agenda {
    fn add(&self, time: Timestamp, event: impl FnOnce(&mut Rig) + 'static) {
        self.events.borrow_mut().entry(time).or_default().push(Box::new(event));
    }
}

struct Rig {
    flinger: Flinger,
    agenda: Rc<Agenda>,
    panels: Vec<Rc<Panel>>,
    root: LayerHandle,
    /// How long the engine seems to take.
    render_cost: Duration,
    /// How late the loop's timer fires.
    timer_delay: Duration,
    engine_free_at: Timestamp,
    jobs: Vec<Ticket>,
}

impl Rig {
    /// With a display for each of `specs`, which go on from `WIDTHxHEIGHT@`.
    fn new(specs: &[&str]) -> Self {
        let make_engine = Arc::new(|choice| create_engine(choice, GlDevice::Any));
        Self::drawing_with(
            RenderThread::start_with(make_engine, RendererChoice::Cpu, || ()).unwrap(),
            specs,
        )
    }

    fn drawing_with(renderer: RenderThread, specs: &[&str]) -> Self {
        let mut flinger = Flinger::new(renderer, true, Clock::default()).unwrap();
        let agenda = Rc::new(Agenda { now: Cell::new(at(0.0)), ..Agenda::default() });
        let clock = agenda.clone();
        flinger.clock = Box::new(move || clock.now.get());
        let mut rig = Self {
            root: flinger.scene().port().create_layer(Origin::Root, "root"),
            flinger,
            agenda,
            panels: Vec::new(),
            render_cost: ms(0.5),
            timer_delay: Duration::ZERO,
            engine_free_at: at(0.0),
            jobs: Vec::new(),
        };
        specs.iter().for_each(|spec| rig.plug_in(spec, |_| ()));
        rig
    }

    fn plug_in(&mut self, spec: &str, edit: impl FnOnce(&mut crate::composer::DisplayInfo)) {
        let (panel, composer) = Panel::new(&format!("{SIDE}x{SIDE}@{spec}"), &self.agenda, edit);
        let source = rect_f(SIDE * self.panels.len() as f64, 0.0, SIDE, SIDE);
        let destination = Rect::from_size(composer.info().mode.size);
        let projection = Projection { orientation: Orientation::Normal, source, destination };
        self.apply(Transaction::new().set_display_projection(panel.id, Some(projection)));
        self.flinger.add_display(composer, Allowance { max_planes: 4, has_caches: true });
        self.panels.push(panel);
    }

    fn now(&self) -> Timestamp {
        self.agenda.now.get()
    }

    fn apply(&self, transaction: &mut Transaction) {
        transaction.apply(self.flinger.scene().port());
    }

    fn configure(&mut self, edit: impl FnOnce(&mut SchedulerConfig)) {
        let mut config = self.flinger.config;
        edit(&mut config);
        self.flinger.configure(config, self.now());
    }

    fn set_power(&self, display: usize, is_on: bool) {
        self.apply(Transaction::new().set_display_power(self.panels[display].id, is_on));
    }

    /// Plays the event loop for so many seconds.
    fn run(&mut self, seconds: f64) {
        let end = self.now() + Duration::from_secs_f64(seconds);
        let mut rounds_on_the_spot = 0;
        loop {
            let now = self.now();
            self.flinger.commit(now);
            self.flinger.advance(now);
            self.time_new_jobs();
            let delayed = |time| if time > now { time + self.timer_delay } else { now };
            let timer = self.flinger.deadline(now).map(delayed);
            let event = self.agenda.events.borrow().keys().next().copied();
            let Some(next) = timer.into_iter().chain(event).min().filter(|&next| next <= end)
            else {
                return self.agenda.now.set(end);
            };
            rounds_on_the_spot = if next <= now { rounds_on_the_spot + 1 } else { 0 };
            assert!(rounds_on_the_spot < 20, "the loop spins");
            self.agenda.now.set(next.max(now));
            let events = self.agenda.events.borrow_mut().remove(&next);
            events.into_iter().flatten().for_each(|event| event(self));
        }
    }

    /// The engine really draws, but its results are taken only when the fake clock says so.
    fn time_new_jobs(&mut self) {
        let drawing = self.flinger.displays.iter().filter_map(|it| it.drawing.as_ref()?.ticket);
        for ticket in drawing {
            if !self.jobs.contains(&ticket) {
                self.jobs.push(ticket);
                self.engine_free_at = self.engine_free_at.max(self.now()) + self.render_cost;
                self.agenda.add(self.engine_free_at, |rig| {
                    let drawn = loop {
                        match rig.flinger.renderer.take_result() {
                            Some(drawn) => break drawn,
                            None => std::thread::yield_now(),
                        }
                    };
                    rig.jobs.retain(|&job| job != drawn.ticket);
                    rig.flinger.finish_job(drawn, rig.now());
                });
            }
        }
    }

    /// The first display's rate in hertz, and the reason for it.
    fn rate(&self) -> (u32, String) {
        let display = &self.flinger.displays[0];
        let name_of = |layer| self.flinger.scene().tree().get(layer).unwrap().name().to_owned();
        (display.info().mode.millihertz / 1000, display.rate_reason(name_of))
    }

    /// The causes of jank so far, with their counts.
    fn jank(&self) -> Vec<(Jank, u64)> {
        let stats = self.flinger.stats();
        Jank::ALL
            .into_iter()
            .map(|cause| (cause, stats.jank(cause)))
            .filter(|it| it.1 > 0)
            .collect()
    }
}
