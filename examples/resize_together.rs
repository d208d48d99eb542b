//! Two processes that resize together: a host's frame, and a guest's picture inside it.
//!
//! The guest draws each size and exports the transaction instead of applying it. The host merges
//! that into its own, so the frame never has a gap or an overhang. They talk through pipes.

use std::error::Error;
use std::io::{BufRead, BufReader, Write, stdin};
use std::process::{Command, Stdio};

use wayflinger::client::{Session, Transaction};
use wayflinger::geometry::SizeF;

const BORDER: f64 = 8.0;
const HEIGHT: u16 = 120;

fn main() -> Result<(), Box<dyn Error>> {
    let session = Session::connect()?;
    if std::env::args().any(|word| word == "--guest") { guest(&session) } else { host(&session) }
}

fn host(session: &Session) -> Result<(), Box<dyn Error>> {
    let mut command = Command::new(std::env::current_exe()?);
    let mut guest = command.arg("--guest").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let (mut requests, answers) = guest.stdin.take().zip(guest.stdout.take()).ok_or("no pipes")?;
    let mut answers = BufReader::new(answers).lines();
    let mut next_token = || answers.next().ok_or("the guest has ended");

    let frame = session.shell()?.create_root("host")?;
    let picture = session.import_layer(&next_token()??)?;
    let mut transaction = Transaction::new();
    transaction
        .set_position(&frame, 40.0, 40.0)
        .set_color(&frame, Some([1.0; 3]))
        .reparent(&picture, Some(&frame))
        .set_position(&picture, BORDER, BORDER);

    for width in (100..300).chain((101..=300).rev()).step_by(2).cycle() {
        writeln!(requests, "{width}")?;
        let inside = SizeF::new(f64::from(width), HEIGHT.into());
        transaction
            .set_content_size(&frame, Some(inside + SizeF::splat(2.0 * BORDER)))
            .merge(&mut session.import_transaction(&next_token()??)?)
            .apply_and_wait()?;
    }
    Ok(())
}

fn guest(session: &Session) -> Result<(), Box<dyn Error>> {
    let picture = session.create_layer("guest")?;
    println!("{}", picture.export()?);
    for line in stdin().lines() {
        let width = line?.parse()?;
        let green = |x| u32::from(x) * 255 / u32::from(width);
        let buffer = session.create_buffer(width, HEIGHT, |x, _| 0xff00_00ff | green(x) << 8)?;
        println!("{}", Transaction::new().set_buffer(&picture, buffer).export()?);
    }
    Ok(())
}
