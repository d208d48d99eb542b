//! A live overview of all windows, until the program is stopped.
//!
//! The windows go on drawing and taking input. However the program ends, they return to their places.

use std::collections::hash_map::{Entry, HashMap};

use wayflinger::client::{Session, Transaction};
use wayflinger::geometry::{PointF, SizeF, rect_f};

const GAP: f64 = 24.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let session = Session::connect()?;
    let shell = session.shell()?;
    let stage = shell.create_root("overview")?;
    let mut leashes = HashMap::new();

    loop {
        let mut desktop = shell.desktop()?;
        desktop.windows.sort_by_key(|window| window.id);
        let screen = desktop.screens.first().ok_or("there is no display")?.area.to_f64();
        let count = desktop.windows.len().max(1);
        let columns = (count as f64).sqrt().ceil() as usize;
        let rows = count.div_ceil(columns);
        let cell = SizeF::new(screen.width() / columns as f64, screen.height() / rows as f64);

        let mut transaction = Transaction::new();
        transaction
            .set_position(&stage, screen.min.x, screen.min.y)
            .set_crop(&stage, Some(rect_f(0.0, 0.0, screen.width(), screen.height())))
            .set_color(&stage, Some([0.2, 0.24, 0.32]));

        leashes.retain(|id, _| desktop.windows.iter().any(|window| window.id == *id));
        for (place, window) in desktop.windows.iter().enumerate() {
            let leash = match leashes.entry(window.id) {
                Entry::Occupied(held) => &*held.into_mut(),
                Entry::Vacant(place) => place.insert(shell.leash(window.id)?),
            };
            let (size, room) = (window.area.size().to_f64(), cell - SizeF::splat(2.0 * GAP));
            let scale = (room.width / size.width).min(room.height / size.height).clamp(0.01, 1.0);
            let (column, row) = ((place % columns) as f64, (place / columns) as f64);
            let corner =
                PointF::new(column * cell.width, row * cell.height) + (cell - size * scale) / 2.0;
            transaction
                .reparent(leash, Some(&stage))
                .set_position(leash, corner.x.round(), corner.y.round())
                .set_matrix(leash, [scale, 0.0, 0.0, scale])
                .set_crop(leash, Some(rect_f(0.0, 0.0, size.width, size.height)))
                .set_corner_radius(leash, 10.0 / scale)
                .set_shadow_radius(leash, 24.0 / scale);
        }
        transaction.apply()?;
        session.wait_until(|| desktop.is_outdated())?;
    }
}
