//! The back end for a machine's own screens and input devices.

mod discovery;
mod machine;
mod priority;
mod prober;
mod seat;

use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::rc::Rc;

use anyhow::{Context, anyhow};
use calloop::channel::{self, Channel};
use calloop::generic::Generic;
use calloop::{Interest, Mode, PostAction, RegistrationToken};
use smithay::input::keyboard::LedState;

use self::machine::Machine;
use self::prober::Prober;
use self::seat::{InputOpener, Seat, SeatEvent};
use super::{Backend, Host, Request, Started, is_set};
use crate::buffer::SyncDevice;
use crate::composer::drm::Card;
use crate::config::{OutputSpec, PointerConfig, TouchpadConfig};
use crate::input::libinput::Devices;
use crate::render::GlDevice;

/// Whether there seem to be a seat and a card. This opens neither.
pub fn is_available() -> bool {
    let has_seat = ["XDG_SEAT", "SEATD_SOCK", "LIBSEAT_BACKEND"].into_iter().any(is_set)
        || Path::new("/run/seatd.sock").exists();
    let seat = std::env::var("XDG_SEAT").unwrap_or_else(|_| "seat0".to_owned());
    has_seat && discovery::cards(&seat).is_ok_and(|cards| !cards.is_empty())
}

pub fn start<H: Host>(request: &Request<'_, H>) -> anyhow::Result<Started> {
    let (seat, seat_events) = Seat::open()?;
    let input = Devices::new(InputOpener::new(seat.clone()), &seat.name())
        .context("cannot look for input devices: check that udev is running")?;
    let (probe_done, probed) = channel::channel();
    let (event_loop, specs) = (request.event_loop.clone(), request.outputs.to_vec());
    let machine = Machine::new(seat, input, Prober::new(probe_done), event_loop, specs);
    let mut backend = Drm { machine, sources: Vec::new(), main_card: None, sync_device: None };
    // Listening comes first, so that no card can arrive unseen.
    backend.listen(seat_events, probed).context("cannot listen to the seat's devices")?;

    let cards = open_cards(&backend.machine)?;
    let main = &cards[0];
    let gl_device = main.reopen().map(GlDevice::Drm);
    let mut renderer =
        request.start_renderer(gl_device.context("cannot open the card for drawing")?)?;
    priority::raise(&mut renderer);
    main.host_engine(renderer.capabilities());
    backend.main_card = Some(main.number);
    backend.sync_device = main.reopen().ok().and_then(SyncDevice::new);

    let mut displays = Vec::new();
    for card in &cards {
        card.probe(None).context("cannot look for monitors")?();
        displays.extend(backend.machine.connect(card));
    }
    if displays.is_empty() {
        tracing::warn!("no monitor is connected; waiting for one");
    }
    let displays = displays.into_iter().map(|display| request.with_spec(display)).collect();
    Ok(Started { backend: Box::new(backend), renderer, displays })
}

/// At least one card, the one to draw on first.
fn open_cards<H: Host>(machine: &Machine<H>) -> anyhow::Result<Vec<Rc<Card>>> {
    let mut cards = Vec::new();
    let mut failures = Vec::new();
    for path in discovery::cards(&machine.seat.name()).context("cannot ask udev for cards")? {
        match machine.open_card(&path) {
            Ok(card) => cards.push(card),
            Err(error) => failures.push(explain(&path, &error)),
        }
    }
    if cards.is_empty() {
        return Err(failures.into_iter().next().unwrap_or_else(|| {
            anyhow!("there is no graphics card: load its kernel driver, or use --backend headless")
        }));
    }
    failures.iter().for_each(|failure| tracing::info!("{failure}"));
    Ok(cards)
}

fn explain(card: &Path, error: &io::Error) -> anyhow::Error {
    let advice = match error.kind() {
        io::ErrorKind::PermissionDenied | io::ErrorKind::ResourceBusy => {
            "stop the display server that has it, or log in on a text console of its seat"
        }
        _ => "name a card from /dev/dri in WAYFLINGER_DRM_DEVICES, or use --backend headless",
    };
    anyhow!("cannot use {card:?}: {error}; {advice}")
}

struct Drm<H: 'static> {
    machine: Rc<Machine<H>>,
    sources: Vec<RegistrationToken>,
    main_card: Option<libc::dev_t>,
    sync_device: Option<SyncDevice>,
}

impl<H: Host> Drm<H> {
    fn listen(
        &mut self,
        seat_events: Channel<SeatEvent>,
        probed: Channel<libc::dev_t>,
    ) -> anyhow::Result<()> {
        self.receive(seat_events, Machine::seat_event)?;
        self.receive(probed, Machine::probed)?;
        self.watch(self.machine.seat.readiness()?, |machine, _, host| {
            if let Err(error) = machine.seat.dispatch() {
                host.fail(anyhow!("the seat manager is gone: {error}"));
            }
        })?;
        self.watch(discovery::monitor()?, |machine, monitor, host| {
            let events = discovery::read_events(monitor);
            events.into_iter().for_each(|event| machine.card_event(event, host));
        })?;
        // The devices that are there from the start make nothing readable.
        let machine = Rc::downgrade(&self.machine);
        self.machine.event_loop.insert_idle(move |host| {
            machine.upgrade().inspect(|machine| machine.read_input(host));
        });
        let input = self.machine.input.borrow().readiness()?;
        self.watch(input, |machine, _, host| machine.read_input(host))
    }

    fn receive<T: 'static>(
        &mut self,
        messages: Channel<T>,
        on_message: fn(&Machine<H>, T, &mut H),
    ) -> anyhow::Result<()> {
        let machine = self.machine.clone();
        let token = self.machine.event_loop.insert_source(messages, move |event, (), host| {
            if let channel::Event::Msg(message) = event {
                on_message(&machine, message, host);
            }
        });
        self.sources.push(token.map_err(|error| error.error)?);
        Ok(())
    }

    fn watch<F: AsFd + 'static>(
        &mut self,
        file: F,
        on_readable: fn(&Machine<H>, &F, &mut H),
    ) -> anyhow::Result<()> {
        let machine = self.machine.clone();
        let source = Generic::new(file, Interest::READ, Mode::Level);
        let token = self.machine.event_loop.insert_source(source, move |_, file, host| {
            on_readable(&machine, file, host);
            Ok(PostAction::Continue)
        });
        self.sources.push(token.map_err(|error| error.error)?);
        Ok(())
    }
}

impl<H: Host> Backend for Drm<H> {
    fn switch_vt(&mut self, vt: i32) {
        if let Err(error) = self.machine.seat.switch_vt(vt) {
            tracing::warn!("cannot switch to console {vt}: {error}");
        }
    }

    fn configure_pointers(&mut self, pointer: PointerConfig, touchpad: TouchpadConfig) {
        self.machine.input.borrow_mut().configure(pointer, touchpad);
    }

    fn configure_outputs(&mut self, specs: &[OutputSpec]) {
        self.machine.specs.replace(specs.to_vec());
    }

    fn set_leds(&mut self, leds: LedState) {
        self.machine.input.borrow_mut().set_leds(leds.into());
    }

    fn main_card(&self) -> Option<libc::dev_t> {
        self.main_card
    }

    fn sync_device(&self) -> Option<SyncDevice> {
        self.sync_device.clone()
    }
}

impl<H> Drop for Drm<H> {
    fn drop(&mut self) {
        self.sources.drain(..).for_each(|token| self.machine.event_loop.remove(token));
    }
}
