//! The ratios to the peers, as a picture for the manual.

use std::fmt::Write;

/// Wayflinger's figure as a share of a peer's, and the most that it should be.
pub struct Ratio {
    pub scene: &'static str,
    pub value: f64,
    pub target: f64,
}

const ROW: usize = 26;
const LEFT: f64 = 120.0;
/// The length of the peer's bar.
const UNIT: f64 = 320.0;

pub fn svg(ratios: &[Ratio]) -> String {
    let mut rows = String::new();
    for (index, Ratio { scene, value, target }) in ratios.iter().enumerate() {
        let (top, width, mark) = (36 + index * ROW, value.min(1.5) * UNIT, LEFT + target * UNIT);
        let color = if value <= target { "#3584e4" } else { "#e66100" };
        let label = LEFT + width.max(UNIT) + 8.0;
        let _ = write!(
            rows,
            r##"<g transform="translate(0 {top})"><text x="12" y="14">{scene}</text>
<rect x="{LEFT}" width="{UNIT}" height="18" fill="#ddd"/>
<rect x="{LEFT}" width="{width:.0}" height="18" fill="{color}"/>
<path d="M{mark:.0} -2v22" stroke="#000"/><text x="{label:.0}" y="14">{value:.2}</text></g>
"##
        );
    }
    let height = 44 + ratios.len() * ROW;
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="660" height="{height}" font-family="sans-serif" font-size="13">
<rect width="660" height="{height}" fill="#fff"/>
<text x="12" y="22">Wayflinger's time as a share of the peer's (grey). Less is better; the line is the target.</text>
{rows}</svg>
"##
    )
}
