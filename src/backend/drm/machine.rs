//! The seat's devices while they run: flips, input, hotplug and VT switches.

use std::cell::{Cell, RefCell};
use std::io;
use std::path::Path;
use std::rc::Rc;

use calloop::generic::Generic;
use calloop::{Interest, LoopHandle, Mode, PostAction, RegistrationToken};

use super::discovery::{self, CardEvent};
use super::prober::Prober;
use super::seat::{Seat, SeatEvent};
use crate::backend::Host;
use crate::composer::drm::Card;
use crate::composer::{Composer, DisplayEvent, DisplayId};
use crate::config::{self, OutputSpec};
use crate::input::libinput::Devices;
use crate::input::{InputEvent, InputKind};
use crate::time::Timestamp;

/// Set to 1, this keeps us from making atomic commits.
const LEGACY_VARIABLE: &str = "WAYFLINGER_DRM_LEGACY";

pub struct Machine<H: 'static> {
    pub seat: Seat,
    pub input: RefCell<Devices>,
    pub event_loop: LoopHandle<'static, H>,
    pub specs: RefCell<Vec<OutputSpec>>,
    prober: RefCell<Prober>,
    cards: RefCell<Vec<(Rc<Card>, RegistrationToken)>>,
    /// While we are paused cards can be neither opened nor probed, so news of them waits.
    paused: Cell<bool>,
}

impl<H: Host> Machine<H> {
    pub fn new(
        seat: Seat,
        input: Devices,
        prober: Prober,
        event_loop: LoopHandle<'static, H>,
        specs: Vec<OutputSpec>,
    ) -> Rc<Self> {
        let (cards, paused) = Default::default();
        let (input, specs, prober) = (input.into(), specs.into(), prober.into());
        Rc::new(Self { seat, input, event_loop, specs, prober, cards, paused })
    }

    fn cards(&self) -> Vec<Rc<Card>> {
        self.cards.borrow().iter().map(|(card, _)| card.clone()).collect()
    }

    fn card(&self, number: libc::dev_t) -> Option<Rc<Card>> {
        self.cards().into_iter().find(|card| card.number == number)
    }

    /// Opens a card and listens for its flips.
    pub fn open_card(&self, path: &Path) -> io::Result<Rc<Card>> {
        let allow_atomic = !config::is_switched_on(LEGACY_VARIABLE);
        let card = Card::open(self.seat.open_device(path)?, allow_atomic)?;
        let source = Generic::new(card.clone(), Interest::READ, Mode::Level);
        let token = self.event_loop.insert_source(source, |_, card, host| {
            Ok(if report_flips(card, host) { PostAction::Continue } else { PostAction::Disable })
        });
        let token = token.map_err(|error| io::Error::other(error.error))?;
        self.cards.borrow_mut().push((card.clone(), token));
        let interface = if card.atomic { "atomic" } else { "legacy" };
        tracing::info!("using {} ({}, {interface} modesetting)", path.display(), card.driver);
        Ok(card)
    }

    /// Displays for the monitors on `card` that have none.
    pub fn connect(&self, card: &Rc<Card>) -> Vec<Box<dyn Composer>> {
        let others = self.cards().into_iter().filter(|other| other.number != card.number);
        let names = others.flat_map(|other| other.displays()).map(|(_, name, _)| name);
        card.connect(&self.specs.borrow(), &names.collect::<Vec<_>>())
    }

    fn probe(&self, card: &Card, connector: Option<u32>) {
        self.prober.borrow_mut().start(card, connector);
    }

    /// The probe of the card with this number is over.
    pub fn probed(&self, number: libc::dev_t, host: &mut H) {
        let is_outdated = self.prober.borrow_mut().finish(number);
        let Some(card) = self.card(number).filter(|_| !self.paused.get()) else { return };
        card.review_displays().into_iter().for_each(|event| host.display_event(event));
        // The last flip of a display that is gone must not be taken for the first of the next.
        report_flips(&card, host);
        for display in self.connect(&card) {
            host.display_event(DisplayEvent::Connected(display));
        }
        if is_outdated {
            self.probe(&card, None);
        }
    }

    fn open_new_cards(&self) {
        for path in discovery::cards(&self.seat.name()).unwrap_or_default() {
            if rustix::fs::stat(&path).is_ok_and(|node| self.card(node.st_rdev).is_none()) {
                match self.open_card(&path) {
                    Ok(card) => self.probe(&card, None),
                    Err(error) => tracing::debug!("not using {}: {error}", path.display()),
                }
            }
        }
    }

    pub fn card_event(&self, event: CardEvent, host: &mut H) {
        match event {
            CardEvent::Removed(number) => {
                let position = self.cards().iter().position(|card| card.number == number);
                let removed = position.map(|index| self.cards.borrow_mut().remove(index));
                if let Some((card, token)) = removed {
                    self.event_loop.remove(token);
                    card.unplug().into_iter().for_each(|event| host.display_event(event));
                }
            }
            _ if self.paused.get() => {}
            CardEvent::Added => self.open_new_cards(),
            CardEvent::Changed(number, connector) => {
                if let Some(card) = self.card(number) {
                    self.probe(&card, connector);
                }
            }
        }
    }

    pub fn seat_event(&self, event: SeatEvent, host: &mut H) {
        match event {
            SeatEvent::Disable => self.pause(host),
            SeatEvent::Enable if self.paused.get() => self.resume(host),
            SeatEvent::Enable => {}
        }
    }

    fn pause(&self, host: &mut H) {
        tracing::info!("another session has the seat");
        self.paused.set(true);
        self.cards().iter().for_each(|card| card.pause());
        self.input.borrow_mut().suspend();
        self.read_input(host);
        host.input_event(InputEvent { time: Timestamp::now(), kind: InputKind::ReleaseAll });
        host.display_event(DisplayEvent::Paused);
        if let Err(error) = self.seat.acknowledge_pause() {
            tracing::warn!("cannot hand the seat over: {error}");
        }
    }

    fn resume(&self, host: &mut H) {
        tracing::info!("the seat is back");
        self.paused.set(false);
        for card in self.cards() {
            card.resume();
            self.probe(&card, None);
        }
        self.open_new_cards();
        host.display_event(DisplayEvent::Resumed);
        self.input.borrow_mut().resume();
        self.read_input(host);
    }

    pub fn read_input(&self, host: &mut H) {
        let events = self.input.borrow_mut().read(|name| self.display_for_input(name));
        events.into_iter().for_each(|event| host.input_event(event));
    }

    /// The display with this name; with no name, the machine's own panel.
    fn display_for_input(&self, wanted: Option<&str>) -> Option<DisplayId> {
        let mut displays = self.cards().into_iter().flat_map(|card| card.displays());
        let found = displays.find(|(_, name, built_in)| wanted.map_or(*built_in, |it| it == name));
        found.map(|(id, ..)| id)
    }
}

impl<H> Drop for Machine<H> {
    fn drop(&mut self) {
        self.cards.take().into_iter().for_each(|(_, token)| self.event_loop.remove(token));
    }
}

/// Returns whether the card still answers.
fn report_flips(card: &Card, host: &mut impl Host) -> bool {
    let flips = card.read_flips();
    let answers = flips.is_ok();
    flips.unwrap_or_else(|_| card.unplug()).into_iter().for_each(|event| host.display_event(event));
    card.sweep();
    answers
}
