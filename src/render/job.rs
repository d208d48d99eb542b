//! Work for an engine, as a value that can be sent to its thread.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{DisplaySettings, LayerSettings, RenderEngine, RenderError, Source};
use crate::buffer::Buffer;

/// A drawing that costs less than this is done before another thread would have woken.
const SMALL_COST: i64 = 1 << 16;

/// See the [`RenderEngine`] methods of the same names.
#[derive(Debug)]
pub enum Job {
    DrawLayers {
        display: DisplaySettings,
        layers: Vec<LayerSettings>,
        target: Buffer,
    },
    Import(Buffer),
    /// Ends at the first that fails.
    InOrder(Vec<Job>),
}

impl Job {
    /// One job for all of `jobs`; none if there are none.
    pub fn all_of(mut jobs: Vec<Self>) -> Option<Self> {
        if jobs.len() > 1 { Some(Self::InOrder(jobs)) } else { jobs.pop() }
    }

    /// Whether the CPU does it in a moment. It may have to wait for a device to get at a dmabuf.
    pub(super) fn is_small(&self) -> bool {
        let Self::DrawLayers { display, layers, target } = self else { return false };
        let reads_dmabuf = |layer: &LayerSettings| match &layer.source {
            Source::Buffer(source) | Source::Flattened(source) => source.buffer.dmabuf().is_some(),
            _ => false,
        };
        display.redraw.area() + layers.iter().map(LayerSettings::cost).sum::<i64>() < SMALL_COST
            && target.dmabuf().is_none()
            && !layers.iter().any(reads_dmabuf)
    }

    /// A panic costs the job, not the thread.
    pub(super) fn run(self, engine: &mut dyn RenderEngine) -> Result<(), RenderError> {
        let work = AssertUnwindSafe(|| match self {
            Self::DrawLayers { display, layers, target } => {
                engine.draw_layers(&display, &layers, &target)
            }
            Self::Import(buffer) => engine.import(&buffer),
            Self::InOrder(jobs) => jobs.into_iter().try_for_each(|job| job.run(engine)),
        });
        catch_unwind(work)
            .unwrap_or_else(|_| Err(RenderError::Failed("the engine panicked".to_owned())))
    }
}
