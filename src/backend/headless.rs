//! Virtual displays, and no input but what is injected.

use super::{Backend, Request, Started};
use crate::clock::Clock;
use crate::composer::Composer;
use crate::composer::headless::Headless;
use crate::config::OutputSpec;
use crate::render::GlDevice;

struct Virtual;

impl Backend for Virtual {
    fn shows_cursor(&self) -> bool {
        false
    }
}

pub fn start<H>(request: &Request<'_, H>) -> anyhow::Result<Started> {
    let renderer = request.start_renderer(GlDevice::Any)?;
    let default = [OutputSpec::default()];
    let mut displays: Vec<(Box<dyn Composer>, _)> = Vec::new();
    for spec in if request.outputs.is_empty() { &default } else { request.outputs } {
        let taken: Vec<_> =
            displays.iter().map(|(display, _)| display.info().name.as_str()).collect();
        displays.push((virtual_display(spec, &taken, &request.clock)?, spec.clone()));
    }
    Ok(Started { backend: Box::new(Virtual), renderer, displays })
}

pub fn virtual_display(
    spec: &OutputSpec,
    taken: &[&str],
    clock: &Clock,
) -> anyhow::Result<Box<dyn Composer>> {
    let name = spec.headless_name(taken);
    anyhow::ensure!(!taken.contains(&name.as_str()), "there is an output called {name} already");
    Ok(Box::new(Headless::new(name, spec, clock.clone())))
}
