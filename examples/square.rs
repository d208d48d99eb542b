//! A square in the middle of the screen, until the program is stopped.

use wayflinger::client::{Session, Transaction};
use wayflinger::geometry::rect_f;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let session = Session::connect()?;
    let shell = session.shell()?;
    let middle = shell.desktop()?.screens.first().ok_or("there is no display")?.area.center();

    let square = shell.create_root("square")?;
    Transaction::new()
        .set_color(&square, Some([1.0, 0.4, 0.0]))
        .set_crop(&square, Some(rect_f(-50.0, -50.0, 100.0, 100.0)))
        .set_position(&square, middle.x.into(), middle.y.into())
        .set_layer(&square, 1)
        .show(&square)
        .apply()?;

    Ok(session.wait_until(|| false)?)
}
