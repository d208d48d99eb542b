//! Display hardware on the fake clock, with the faults that real hardware has.

use super::*;
use crate::clock::Clock;
use crate::composer::headless::Headless;
use crate::composer::{ComposerError, DisplayInfo, Flip, Frame, Mode};

/// Turns the true presentation into what the driver reports.
type Report = Box<dyn FnMut(Presentation) -> Presentation>;

/// What a test can set on a display, and see of it.
pub struct Panel {
    pub id: DisplayId,
    pub report: RefCell<Report>,
    /// How long before a vsync it really needs a frame.
    pub lead: Cell<Duration>,
    /// Whether it takes frames at once, as a virtual machine's does.
    pub lacks_vsync: Cell<bool>,
    pub refuses_modes: Cell<bool>,
    /// Whether it refuses every frame until it is asked for a new target.
    pub refuses_targets: Cell<bool>,
    /// How many of the next ones go wrong.
    pub failing_allocations: Cell<u32>,
    pub failing_flips: Cell<u32>,
    pub unreported_flips: Cell<u32>,
    pub draws_with_cpu: Cell<bool>,
    /// The true times of its frames.
    pub frames: RefCell<Vec<Timestamp>>,
    /// The rates that it was asked to switch to, in hertz.
    pub switches: RefCell<Vec<u32>>,
}

struct Driver {
    panel: Rc<Panel>,
    agenda: Rc<Agenda>,
    info: DisplayInfo,
    memory: Headless,
    /// One of its vsyncs, in the past.
    vsync: Timestamp,
}

impl Panel {
    pub fn new(
        spec: &str,
        agenda: &Rc<Agenda>,
        edit: impl FnOnce(&mut DisplayInfo),
    ) -> (Rc<Self>, Box<dyn Composer>) {
        let memory =
            Headless::new("panel".to_owned(), &spec.parse().unwrap(), Clock::standing_at(at(0.0)));
        let mut info = memory.info().clone();
        edit(&mut info);
        let panel = Rc::new(Self {
            id: info.id,
            report: RefCell::new(Box::new(|truth| truth)),
            lead: Cell::default(),
            lacks_vsync: Cell::default(),
            refuses_modes: Cell::default(),
            refuses_targets: Cell::default(),
            failing_allocations: Cell::default(),
            failing_flips: Cell::default(),
            unreported_flips: Cell::default(),
            draws_with_cpu: Cell::default(),
            frames: RefCell::default(),
            switches: RefCell::default(),
        });
        let vsync = agenda.now.get() - ms(3.21);
        (panel.clone(), Box::new(Driver { panel, agenda: agenda.clone(), info, memory, vsync }))
    }
}

impl Driver {
    fn next_vsync(&mut self, after: Timestamp) -> Timestamp {
        let period = self.info.mode.period();
        if self.info.variable_refresh {
            return after.max(self.vsync + period);
        }
        self.vsync + period * ((after - self.vsync).div_duration_f64(period) as u32 + 1)
    }
}

/// Counts one fault off, if any is left.
fn fail_while(faults: &Cell<u32>) -> Result<(), ComposerError> {
    match faults.replace(faults.get().saturating_sub(1)) {
        0 => Ok(()),
        _ => Err(ComposerError::Unavailable("an injected fault".to_owned())),
    }
}

impl Composer for Driver {
    fn info(&self) -> &DisplayInfo {
        &self.info
    }

    fn allocate_target(&mut self) -> Result<Buffer, ComposerError> {
        fail_while(&self.panel.failing_allocations)?;
        self.panel.refuses_targets.set(false);
        self.memory.allocate_target()
    }

    fn fall_back_to_cpu(&mut self) {
        self.panel.draws_with_cpu.set(true);
    }

    fn repeat_flip(&mut self, frame: &Frame, now: Timestamp) -> bool {
        self.vsync <= now && self.present(frame, now).is_ok()
    }

    fn validate(&mut self, _: &Frame) -> Result<(), ComposerError> {
        Ok(())
    }

    fn present(&mut self, _: &Frame, now: Timestamp) -> Result<Flip, ComposerError> {
        fail_while(&self.panel.failing_flips)?;
        if self.panel.refuses_targets.get() {
            return Err(ComposerError::Refused("an injected fault".to_owned()));
        }
        let vsync = !self.panel.lacks_vsync.get();
        let time = if vsync { self.next_vsync(now + self.panel.lead.get()) } else { now };
        self.vsync = time;
        self.panel.frames.borrow_mut().push(time);
        let truth = Presentation { time, sequence: 0, vsync, hardware_clock: vsync };
        let (id, reported) = (self.info.id, self.panel.report.borrow_mut()(truth));
        if fail_while(&self.panel.unreported_flips).is_ok() {
            self.agenda.add(time, move |rig| rig.flinger.flip_done(id, reported));
        }
        Ok(Flip::Pending)
    }

    fn power_off(&mut self) -> Result<(), ComposerError> {
        Ok(())
    }

    /// The refresh that is under way ends at the old rate.
    fn set_mode(&mut self, mode: Mode) -> Result<(), ComposerError> {
        self.panel.switches.borrow_mut().push(mode.millihertz / 1000);
        if self.panel.refuses_modes.get() {
            return Err(ComposerError::Refused("no".to_owned()));
        }
        self.vsync = self.next_vsync(self.agenda.now.get()) - mode.period();
        self.info.mode = mode;
        Ok(())
    }
}
