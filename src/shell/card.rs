//! A box of text above the desktop: the help, a notice or the window switcher.

use super::Screen;
use super::bands::child;
use super::paint::{LINE_HEIGHT, Painting, shortened, text_width};
use crate::config::Color;
use crate::geometry::{PointF, SizeF, StackSpace, rect_f};
use crate::layers::{LayerHandle, LayerId, Port, Transaction};

pub const PAPER: Color = Color([0x2b, 0x2d, 0x32]);
pub const INK: Color = Color([0xf4, 0xf4, 0xf5]);
const FAINT_INK: Color = Color([0xb4, 0xb8, 0xc0]);
const PADDING: f64 = 18.0;
const GUTTER: f64 = 32.0;
const WIDEST: f64 = 900.0;

/// It goes off screen when dropped.
pub struct Card {
    layer: LayerHandle,
    port: Port,
}

#[derive(Default)]
pub struct Text {
    /// Two columns, the second fainter.
    pub rows: Vec<(String, String)>,
    /// A row that stands out, and its colour.
    pub marked: Option<(usize, Color)>,
    /// Otherwise it is in the middle of the screen.
    pub is_at_top: bool,
}

impl Text {
    /// `message` under a heading, broken into lines that fit `screen`.
    pub fn notice(heading: &str, message: &str, color: Color, screen: &Screen) -> Self {
        let mut lines = vec![heading.to_owned(), String::new()];
        for word in message.split_whitespace().take(200) {
            match lines.last_mut() {
                Some(line) if line.is_empty() => line.push_str(word),
                Some(line) if text_width(&format!("{line} {word}")) <= room(screen).width => {
                    *line += &format!(" {word}")
                }
                _ => lines.push(word.to_owned()),
            }
        }
        let rows = lines.into_iter().map(|line| (line, String::new())).collect();
        Self { rows, marked: Some((0, color)), is_at_top: true }
    }
}

/// The most that the text may take.
fn room(screen: &Screen) -> SizeF<StackSpace> {
    (screen.area.size().to_f64() - SizeF::splat(4.0 * PADDING))
        .clamp(SizeF::splat(LINE_HEIGHT), SizeF::splat(WIDEST))
}

impl Card {
    pub fn show(name: &str, text: &Text, screen: &Screen, parent: LayerId, port: &Port) -> Self {
        let room = room(screen);
        let fitting = (room.height / LINE_HEIGHT) as usize;
        let first = text.marked.map_or(0, |(row, _)| (row + 1).saturating_sub(fitting));
        let rows = || text.rows.iter().enumerate().skip(first).take(fitting);
        let widest = |width: fn(&(String, String)) -> f64| {
            rows().map(|(_, row)| width(row)).fold(0.0, f64::max)
        };
        let right = widest(|row| if row.1.is_empty() { 0.0 } else { text_width(&row.1) + GUTTER })
            .min(room.width / 2.0);
        let left = widest(|row| text_width(&row.0)).min(room.width - right);
        let size = SizeF::new(left + right, rows().count() as f64 * LINE_HEIGHT)
            + SizeF::splat(2.0 * PADDING);

        let mut painting = Painting::new(size, screen.scale);
        painting.fill(rect_f(0.0, 0.0, size.width + 1.0, size.height + 1.0), PAPER);
        for (index, (main, aside)) in rows() {
            let y = PADDING + (index - first) as f64 * LINE_HEIGHT;
            let mark = text.marked.filter(|&(row, _)| row == index);
            if let Some((_, color)) = mark {
                painting.fill(rect_f(PADDING / 2.0, y, size.width - PADDING, LINE_HEIGHT), color);
            }
            painting.text(&shortened(main, left), PointF::new(PADDING, y), INK);
            let corner = PointF::new(PADDING + left + GUTTER, y);
            painting.text(
                &shortened(aside, (right - GUTTER).max(0.0)),
                corner,
                mark.map_or(FAINT_INK, |_| INK),
            );
        }

        let mut changes = Transaction::new();
        let layer = child(port, name, parent, 0, &mut changes);
        let area = screen.area.to_f64();
        let corner = (area.center() - size.cast_unit() / 2.0).round();
        let top = if text.is_at_top { area.min.y + 3.0 * PADDING } else { corner.y };
        painting.show_on(layer.id(), &mut changes);
        changes
            .set_position(&layer, corner.x, top)
            .set_corner_radius(&layer, 12.0)
            .set_shadow_radius(&layer, 32.0);
        changes.apply(port);
        Self { layer, port: port.clone() }
    }
}

impl Drop for Card {
    fn drop(&mut self) {
        Transaction::new().reparent(&self.layer, None).apply(&self.port);
    }
}
