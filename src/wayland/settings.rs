//! The config in force, and putting a new one into force.

use std::path::PathBuf;
use std::rc::Rc;

use super::State;
use crate::config::{Config, ConfigError, OutputSpec};

/// Where the config comes from.
#[derive(Clone, Default)]
pub struct Source {
    /// From the command line.
    pub named_file: Option<PathBuf>,
    /// From the command line too; they override the file's.
    pub outputs: Vec<OutputSpec>,
    /// Whether it is quiet by default, and leaves the user's own file alone.
    pub is_headless: bool,
}

pub struct Settings {
    pub source: Source,
    pub config: Rc<Config>,
}

impl Source {
    /// The file that counts, which need not exist.
    pub fn path(&self) -> Option<PathBuf> {
        self.named_file.clone().or_else(|| Config::default_path().filter(|_| !self.is_headless))
    }

    pub fn load(&self) -> Result<Config, ConfigError> {
        let config = self.path().map(|_| Config::load(self.named_file.as_deref())).transpose()?;
        Ok(self.complete(config.unwrap_or_default()))
    }

    /// `config` with what the command line adds to it.
    pub fn complete(&self, mut config: Config) -> Config {
        config.quiet.get_or_insert(self.is_headless);
        if self.is_headless && !self.outputs.is_empty() {
            // There each spec makes an output.
            config.outputs.clear();
        }
        config.outputs.extend_from_slice(&self.outputs);
        if self.is_headless {
            name_each(&mut config.outputs);
        }
        config
    }
}

/// Or else, on a reload, the last spec without a name would be for every output.
fn name_each(specs: &mut [OutputSpec]) {
    let mut taken = Vec::new();
    for spec in specs {
        let name = spec.headless_name(&taken);
        taken.push(spec.name.insert(name).as_str());
    }
}

impl Settings {
    pub fn new(source: Source, config: Config) -> Self {
        Self { source, config: Rc::new(config) }
    }
}

impl State {
    /// Reads the file again. If it is broken, the user is told and nothing changes.
    pub fn reload_config(&mut self) -> Result<(), ConfigError> {
        let config =
            self.settings.source.load().inspect_err(|error| self.report_config_error(error))?;
        self.shell.withdraw_warning();
        if config != *self.settings.config {
            let settings = Settings::new(self.settings.source.clone(), config);
            let old = std::mem::replace(&mut self.settings, settings).config;
            self.shell.set_config(self.settings.config.clone());
            self.apply_config(&old);
            self.reconfigure_outputs(&old.outputs);
        }
        Ok(())
    }

    /// An output about which the file says nothing new stays as it is, whoever set it up.
    fn reconfigure_outputs(&mut self, old: &[OutputSpec]) {
        let displays: Vec<_> =
            self.all_displays().map(|info| (info.id, info.name.clone())).collect();
        for (id, name) in displays {
            let spec = OutputSpec::for_output(&self.settings.config.outputs, &name);
            if spec == OutputSpec::for_output(old, &name) {
                continue;
            }
            self.built_in.forget(id);
            if let Err(error) = self.reconfigure_display(id, spec) {
                tracing::error!("{name} keeps its mode: {error}");
                self.shell.warn(&format!("{name} keeps its mode"), &error.to_string());
            }
            self.switch_built_in();
        }
    }

    pub fn report_config_error(&mut self, error: &ConfigError) {
        tracing::error!("{error}");
        self.shell.warn("The config file was not loaded", &error.to_string());
    }

    /// Passes on to the other parts what differs from `old`.
    pub(super) fn apply_config(&mut self, old: &Config) {
        let config = self.settings.config.clone();
        self.flinger.configure(config.scheduler, self.clock.now());
        self.backend.configure_pointers(config.pointer, config.touchpad);
        self.backend.configure_outputs(&config.outputs);
        if config.keyboard != old.keyboard {
            self.configure_keyboard(&config.keyboard);
        }
    }
}
