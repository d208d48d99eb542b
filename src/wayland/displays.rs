//! A display that comes, changes or goes does so in the flinger, the shell and the protocols.

use super::State;
use crate::backend::Host;
use crate::composer::{Composer, DisplayEvent, DisplayId};
use crate::config::OutputSpec;
use crate::input::InputEvent;
use crate::shell::Screen;
use crate::time::Timestamp;

impl State {
    /// `spec` says how it should be set up.
    pub fn add_display(&mut self, composer: Box<dyn Composer>, spec: OutputSpec) {
        let info = composer.info();
        tracing::info!(
            "{} is {}x{} at {} Hz",
            info.name,
            info.mode.size.width,
            info.mode.size.height,
            f64::from(info.mode.millihertz) / 1000.0
        );
        self.shell.set_screen(Screen::new(info, &spec));
        self.display_specs.insert(info.id, spec.clone());
        self.flinger.add_display(composer, spec.planes.unwrap_or(usize::MAX));
        self.screens_changed();
    }

    pub fn remove_display(&mut self, id: DisplayId) {
        self.flinger.remove_display(id, Timestamp::now());
        self.display_specs.remove(&id);
        self.revoke_gamma(id);
        self.shell.remove_screen(id);
        self.screens_changed();
        self.withdraw_output(id);
    }

    fn screens_changed(&mut self) {
        let now = Timestamp::now();
        self.update_outputs();
        self.commit(now);
        self.surfaces
            .layers()
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|layer| self.update_presence(layer));
        self.confine_pointer(now);
    }
}

impl Host for State {
    fn display_event(&mut self, event: DisplayEvent) {
        match event {
            DisplayEvent::Connected(composer) => {
                let spec = OutputSpec::for_output(&self.output_specs, &composer.info().name);
                self.add_display(composer, spec);
            }
            DisplayEvent::Disconnected(id) => self.remove_display(id),
            DisplayEvent::Presented(id, presentation) => self.flinger.flip_done(id, presentation),
            DisplayEvent::Changed(id) => {
                self.flinger.restart_display(id);
                if let Some((display, spec)) =
                    self.flinger.display(id).zip(self.display_specs.get(&id))
                {
                    self.shell.set_screen(Screen::new(display.info(), spec));
                    self.screens_changed();
                }
            }
            DisplayEvent::Paused => self.flinger.pause(),
            DisplayEvent::Resumed => self.flinger.resume(Timestamp::now()),
        }
    }

    fn input_event(&mut self, event: InputEvent) {
        self.route_input(event);
    }

    fn quit(&mut self) {
        self.is_quitting = true;
    }
}
