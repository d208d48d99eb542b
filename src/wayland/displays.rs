//! A display that comes, changes or goes does so in the flinger, the shell and the protocols.

use rustc_hash::FxHashMap;

use super::State;
use crate::backend::Host;
use crate::composer::{Composer, ComposerError, DisplayEvent, DisplayId, DisplayInfo, Mode};
use crate::config::OutputSpec;
use crate::input::InputEvent;
use crate::shell::Screen;

#[derive(Default)]
pub struct Displays {
    /// How each is set up now.
    specs: FxHashMap<DisplayId, OutputSpec>,
    /// These are dark, and neither the flinger nor the shell knows them.
    disabled: Vec<Box<dyn Composer>>,
}

impl State {
    /// The enabled ones, and then the others.
    pub fn all_displays(&self) -> impl Iterator<Item = &DisplayInfo> {
        self.composers().map(Composer::info)
    }

    /// `spec` says how it should be set up. The composer has its mode already.
    pub fn add_display(&mut self, composer: Box<dyn Composer>, spec: OutputSpec) {
        self.put_composer(composer, spec);
        self.switch_built_in();
    }

    pub fn remove_display(&mut self, id: DisplayId) {
        self.switch_built_in_without(Some(id));
        self.take_composer(id);
        self.displays.specs.remove(&id);
        self.built_in.forget(id);
    }

    /// Sets a display up anew. If it refuses the mode, all the rest is still done.
    pub fn reconfigure_display(
        &mut self,
        id: DisplayId,
        spec: OutputSpec,
    ) -> Result<(), ComposerError> {
        let Some(old) = self.displays.specs.insert(id, spec.clone()) else { return Ok(()) };
        if old.is_disabled != spec.is_disabled {
            self.built_in.forget(id);
        }
        let set_up = |composer: &mut dyn Composer, home: Mode| {
            composer.set_variable_refresh(spec.vrr);
            let info = composer.info();
            let mode = match &spec.mode {
                Some(wanted) if old.mode.as_ref() != Some(wanted) => info.mode_for(wanted),
                None if old.mode.is_some() => info.modes[0],
                _ => home,
            };
            if mode == home { Ok(home) } else { composer.set_mode(mode).map(|()| mode) }
        };
        if !old.is_disabled && !spec.is_disabled {
            let outcome = self.flinger.set_display_up(id, spec.allowance(), set_up);
            self.display_changed(id);
            return outcome;
        }
        let Some(mut composer) = self.take_composer(id) else { return Ok(()) };
        composer.refresh_info();
        let home = composer.info().mode;
        let outcome = set_up(&mut *composer, home).map(drop);
        self.put_composer(composer, spec);
        outcome
    }

    pub(super) fn display_spec(&self, id: DisplayId) -> Option<&OutputSpec> {
        self.displays.specs.get(&id)
    }

    pub(super) fn composer(&self, id: DisplayId) -> Option<&dyn Composer> {
        self.composers().find(|composer| composer.info().id == id)
    }

    fn composers(&self) -> impl Iterator<Item = &dyn Composer> {
        let enabled = self.flinger.displays().iter().map(|display| display.composer());
        enabled.chain(self.displays.disabled.iter().map(|composer| &**composer as &dyn Composer))
    }

    fn put_composer(&mut self, composer: Box<dyn Composer>, spec: OutputSpec) {
        self.displays.specs.insert(composer.info().id, spec.clone());
        if spec.is_disabled { self.keep_disabled(composer) } else { self.enable(composer, &spec) }
    }

    fn enable(&mut self, composer: Box<dyn Composer>, spec: &OutputSpec) {
        let info = composer.info();
        tracing::info!(
            "{} is {}x{} at {} Hz",
            info.name,
            info.mode.size.width,
            info.mode.size.height,
            f64::from(info.mode.millihertz) / 1000.0
        );
        self.shell.set_screen(Screen::new(info, spec));
        self.flinger.add_display(composer, spec.allowance());
        self.screens_changed();
    }

    fn keep_disabled(&mut self, mut composer: Box<dyn Composer>) {
        if let Err(error) = composer.power_off() {
            tracing::warn!("cannot switch {} off: {error}", composer.info().name);
        }
        self.displays.disabled.push(composer);
        self.output_management.has_news = true;
    }

    /// Takes it out of the desktop, or from among the disabled.
    fn take_composer(&mut self, id: DisplayId) -> Option<Box<dyn Composer>> {
        self.output_management.has_news = true;
        if let Some(index) = self.displays.disabled.iter().position(|it| it.info().id == id) {
            return Some(self.displays.disabled.remove(index));
        }
        self.revoke_gamma(id);
        let composer = self.flinger.remove_display(id, self.clock.now());
        self.shell.remove_screen(id);
        self.screens_changed();
        self.withdraw_output(id);
        composer
    }

    fn display_changed(&mut self, id: DisplayId) {
        if let Some((display, spec)) = self.flinger.display(id).zip(self.displays.specs.get(&id)) {
            self.shell.set_screen(Screen::new(display.info(), spec));
            self.screens_changed();
        }
    }

    fn screens_changed(&mut self) {
        let now = self.clock.now();
        self.output_management.has_news = true;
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
                let spec =
                    OutputSpec::for_output(&self.settings.config.outputs, &composer.info().name);
                self.add_display(composer, spec);
            }
            DisplayEvent::Disconnected(id) => self.remove_display(id),
            DisplayEvent::Presented(id, presentation) => self.flinger.flip_done(id, presentation),
            DisplayEvent::Changed(id) => {
                self.flinger.restart_display(id);
                self.display_changed(id);
            }
            DisplayEvent::Paused => self.flinger.pause(),
            DisplayEvent::Resumed => self.flinger.resume(self.clock.now()),
        }
    }

    fn input_event(&mut self, event: InputEvent) {
        self.route_input(event);
    }

    fn quit(&mut self) {
        self.is_quitting = true;
    }

    fn fail(&mut self, why: anyhow::Error) {
        self.failure.get_or_insert(why);
        self.quit();
    }
}
