//! `wayflinger_display_v1`: a real display on loan, or a virtual one.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;
use wayland_server::Resource;
use wayland_server::backend::{ClientId, ObjectId};
use wayland_server::protocol::wl_buffer::WlBuffer;

use super::layers::Loan;
use super::owner::Borrowed;
use super::protocol::wayflinger_display_v1::WayflingerDisplayV1;
use crate::buffer::ImageId;
use crate::flinger::Flinger;
use crate::layers::{DisplayId, Transaction};
use crate::transaction::{ColorMatrix, LayerStack};
use crate::wayland::dispatch::{Handle, Outcome};
use crate::wayland::quota::{Claim, Quota};
use crate::wayland::{State, wire};

pub struct DisplayObject {
    pub id: DisplayId,
    pub loan: Rc<Loan>,
    pub is_virtual: bool,
    pub consumer: Rc<Consumer>,
    owner: ClientId,
    _claim: Claim,
}

/// The client's end of a display.
pub struct Consumer {
    object: WayflingerDisplayV1,
    /// Those that it has given to a virtual display.
    buffers: RefCell<FxHashMap<ImageId, WlBuffer>>,
    is_gone: Cell<bool>,
}

impl Consumer {
    fn new(object: WayflingerDisplayV1) -> Rc<Self> {
        Rc::new(Self { object, buffers: RefCell::default(), is_gone: Cell::new(false) })
    }

    pub fn is_gone(&self) -> bool {
        self.is_gone.get()
    }

    pub fn remember(&self, image: ImageId, buffer: WlBuffer) {
        let mut buffers = self.buffers.borrow_mut();
        buffers.retain(|_, known| known.is_alive());
        buffers.insert(image, buffer);
    }

    fn report_gone(&self) {
        if !self.is_gone.replace(true) {
            self.object.gone();
        }
    }
}

impl DisplayObject {
    pub fn report_if_gone(&self, flinger: &Flinger) {
        if !self.is_virtual && flinger.display(self.id).is_none() {
            self.consumer.report_gone();
        }
    }
}

impl State {
    pub(super) fn take_display(&mut self, object: WayflingerDisplayV1, name: &str) -> Outcome {
        let claim = Quota::Captures.claim(&object)?;
        let display = self.flinger.displays().iter().find(|display| display.info().name == name);
        let id = display.map_or_else(DisplayId::unique, |display| display.id());
        self.add_display_object(Consumer::new(object), id, false, claim);
        Ok(())
    }

    pub(super) fn create_virtual_display(&mut self, object: WayflingerDisplayV1) -> Outcome {
        let claim = Quota::Captures.claim(&object)?;
        let consumer = Consumer::new(object);
        let told = consumer.clone();
        let id = self.flinger.add_virtual_display(move |frame| match frame {
            Ok((image, time)) => {
                let [high, low, nanoseconds] = wire::time(time);
                let buffer = told.buffers.borrow().get(&image).cloned().filter(Resource::is_alive);
                told.object.frame(buffer.as_ref(), high, low, nanoseconds);
            }
            Err(error) => {
                tracing::info!("a virtual display cannot draw: {error}");
                told.report_gone();
            }
        });
        self.add_display_object(consumer, id, true, claim);
        Ok(())
    }

    pub(super) fn release_displays_of(&mut self, owner: &ClientId) {
        let owned =
            self.surface_control.displays.iter().filter(|(_, display)| display.owner == *owner);
        for id in owned.map(|(id, _)| id.clone()).collect::<Vec<_>>() {
            self.release_display(&id);
        }
    }

    fn add_display_object(
        &mut self,
        consumer: Rc<Consumer>,
        id: DisplayId,
        is_virtual: bool,
        _claim: Claim,
    ) {
        let Some(owner) = consumer.object.client().map(|client| client.id()) else {
            return self.flinger.remove_virtual_display(id);
        };
        let display =
            DisplayObject { id, loan: Rc::default(), is_virtual, consumer, owner, _claim };
        display.report_if_gone(&self.flinger);
        self.surface_control.displays.insert(display.consumer.object.id(), display);
    }

    fn release_display(&mut self, id: &ObjectId) {
        let Some(DisplayObject { id, loan, owner, .. }) = self.surface_control.displays.remove(id)
        else {
            return;
        };
        loan.is_over.set(true);
        self.flinger.remove_virtual_display(id);
        if let Some(screen) = self.shell.screens().get(id).filter(|_| loan.is_changed.get()) {
            let mut changes = Transaction::new();
            changes
                .set_display_layer_stack(id, LayerStack::default())
                .set_display_projection(id, Some(screen.projection()))
                .set_display_color_matrix(id, ColorMatrix::IDENTITY)
                .set_display_power(id, true);
            self.give_back(&owner, Borrowed::Display(id), changes);
        }
    }
}

impl Handle<WayflingerDisplayV1> for State {
    fn gone(&mut self, object: &WayflingerDisplayV1, (): &()) {
        self.release_display(&object.id());
    }
}
