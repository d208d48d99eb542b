//! A chart of how long a display's last frames took, against its period.

use std::time::Duration;

use crate::config::Color;
use crate::flinger::Display;
use crate::geometry::{PointF, SizeF, rect_f};
use crate::layers::{LayerHandle, Transaction};
use crate::scheduler::FrameRecord;
use crate::shell::{LINE_HEIGHT, Painting, Screen};
use crate::time::Timestamp;

const INTERVAL: Duration = Duration::from_millis(250);
const MARGIN: f64 = 8.0;
const BAR_WIDTH: f64 = 4.0;
const BARS: usize = 64;
/// The height of one period.
const CHART_HEIGHT: f64 = 48.0;

const PAPER: Color = Color([0x18, 0x18, 0x18]);
const CHART: Color = Color([0x30, 0x30, 0x30]);
const INK: Color = Color([0xff; 3]);
const IN_TIME: Color = Color([0x4c, 0xd9, 0x64]);
const LATE: Color = Color([0xff, 0x3b, 0x30]);

pub struct FrameTimes {
    layer: LayerHandle,
    has_been_painted: bool,
    due: Option<Timestamp>,
}

impl FrameTimes {
    pub fn new(layer: LayerHandle) -> Self {
        Self { layer, has_been_painted: false, due: None }
    }

    pub fn deadline(&self) -> Option<Timestamp> {
        self.due
    }

    /// Paints it anew a while after something else has changed.
    pub fn update(
        &mut self,
        display: &Display,
        screen: &Screen,
        has_news: bool,
        now: Timestamp,
        changes: &mut Transaction,
    ) {
        let is_first = !std::mem::replace(&mut self.has_been_painted, true);
        if self.due.take_if(|due| *due <= now).is_some() || is_first {
            paint(display, screen.scale).show_on(self.layer.id(), changes);
            let corner = screen.area.min.to_f64();
            changes.set_position(&self.layer, corner.x + MARGIN, corner.y + MARGIN);
            // With round corners it takes no plane from the layers that are being watched.
            changes.set_corner_radius(&self.layer, MARGIN / 2.0);
        }
        if has_news {
            self.due.get_or_insert(now + INTERVAL);
        }
    }
}

fn paint(display: &Display, scale: f64) -> Painting {
    let (width, top) = (BARS as f64 * BAR_WIDTH, 2.0 * LINE_HEIGHT);
    let size = SizeF::new(width + 2.0 * MARGIN, top + CHART_HEIGHT + MARGIN);
    let mut painting = Painting::new(size, scale);
    painting.fill(rect_f(0.0, 0.0, size.width + 1.0, size.height + 1.0), PAPER);
    painting.fill(rect_f(MARGIN, top, width, CHART_HEIGHT), CHART);

    let (timeline, period) = (display.timeline(), display.info().mode.period());
    let cost = |frame: &FrameRecord| frame.submitted.finished - frame.submitted.started;
    for (index, frame) in timeline.frames().take(BARS).enumerate() {
        let height = (cost(frame).div_duration_f64(period) * CHART_HEIGHT).clamp(2.0, CHART_HEIGHT);
        let x = MARGIN + index as f64 * BAR_WIDTH;
        let bar = rect_f(x, top + CHART_HEIGHT - height, BAR_WIDTH - 1.0, height);
        painting.fill(bar, if frame.jank.is_some() { LATE } else { IN_TIME });
    }
    let longest_ms = timeline.frames().map(cost).max().unwrap_or_default().as_secs_f64() * 1000.0;
    let cause = timeline.frames().filter_map(|frame| frame.jank).last();
    let cause = cause.map_or(String::new(), |cause| format!(": {}", cause.name()));
    let lines = [
        format!("{:.0} Hz, frames up to {longest_ms:.1} ms", period.as_secs_f64().recip()),
        format!(
            "{} of {} late{cause}",
            timeline.stats.frames_missed, timeline.stats.frames_presented
        ),
    ];
    for (y, line) in [0.0, LINE_HEIGHT].into_iter().zip(lines) {
        painting.text(&line, PointF::new(MARGIN, y), INK);
    }
    painting
}
