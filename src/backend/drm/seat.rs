//! The seat: the right to the machine's screens and input devices, from logind or seatd.

use std::cell::RefCell;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use calloop::channel::{Channel, channel};
pub use libseat::SeatEvent;

/// How long the seat manager may take to make a new session the active one.
const ACTIVATION_TIMEOUT: Duration = Duration::from_secs(5);

/// A connection to the seat manager, which puts the console right when it closes.
#[derive(Clone)]
pub struct Seat(Rc<RefCell<libseat::Seat>>);

impl Seat {
    /// Joins the seat and waits until it is ours. The channel says when it goes and comes back.
    pub fn open() -> anyhow::Result<(Self, Channel<SeatEvent>)> {
        const ADVICE: &str = "log in on a text console, with logind running or as a user who may \
                              use seatd; or use --backend winit or --backend headless";
        let (sender, events) = channel();
        let Ok(mut seat) = libseat::Seat::open(move |_, event| _ = sender.send(event)) else {
            bail!("there is no seat to run on: {ADVICE}");
        };
        let deadline = Instant::now() + ACTIVATION_TIMEOUT;
        while !matches!(events.try_recv(), Ok(SeatEvent::Enable)) {
            if Instant::now() > deadline {
                // libseat's last resort opens for anyone, but without permission it never starts.
                bail!("the seat is another session's, or this user may not have it: {ADVICE}");
            }
            seat.dispatch(50).map_err(io::Error::from).context("the seat manager hung up")?;
        }
        Ok((Self(Rc::new(RefCell::new(seat))), events))
    }

    pub fn name(&self) -> String {
        self.0.borrow_mut().name().to_owned()
    }

    /// A descriptor that is readable when there is something to [`Self::dispatch`].
    pub fn readiness(&self) -> io::Result<OwnedFd> {
        self.0.borrow_mut().get_fd()?.try_clone_to_owned()
    }

    pub fn dispatch(&self) -> io::Result<()> {
        Ok(self.0.borrow_mut().dispatch(0).map(drop)?)
    }

    /// Tells the seat manager that we have let go, after [`SeatEvent::Disable`].
    pub fn acknowledge_pause(&self) -> io::Result<()> {
        Ok(self.0.borrow_mut().disable()?)
    }

    pub fn switch_vt(&self, vt: i32) -> io::Result<()> {
        Ok(self.0.borrow_mut().switch_session(vt)?)
    }

    pub fn open_device(&self, path: &Path) -> io::Result<SeatDevice> {
        let path = path.to_str().ok_or(io::ErrorKind::InvalidFilename)?;
        let device = self.0.borrow_mut().open_device(&path)?;
        // SAFETY: libseat hands the descriptor over, and never closes it.
        let file = unsafe { OwnedFd::from_raw_fd(device.as_fd().as_raw_fd()) };
        Ok(SeatDevice { seat: self.clone(), device: Some(device), file })
    }
}

/// A device on loan from the seat.
pub struct SeatDevice {
    seat: Seat,
    device: Option<libseat::Device>,
    file: OwnedFd,
}

impl AsFd for SeatDevice {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Drop for SeatDevice {
    fn drop(&mut self) {
        if let Some(device) = self.device.take() {
            let _ = self.seat.0.borrow_mut().close_device(device);
        }
    }
}

/// Opens input devices for libinput.
pub struct InputOpener {
    seat: Seat,
    /// Each with the number of the descriptor that libinput has for it.
    open: Vec<(i32, SeatDevice)>,
}

impl InputOpener {
    pub fn new(seat: Seat) -> Self {
        Self { seat, open: Vec::new() }
    }

    fn open(&mut self, path: &Path) -> io::Result<OwnedFd> {
        let device = self.seat.open_device(path)?;
        let copy = device.file.try_clone()?;
        self.open.push((copy.as_raw_fd(), device));
        Ok(copy)
    }
}

impl smithay::reexports::input::LibinputInterface for InputOpener {
    fn open_restricted(&mut self, path: &Path, _flags: i32) -> Result<OwnedFd, i32> {
        self.open(path).map_err(|error| {
            tracing::warn!("cannot open {}: {error}", path.display());
            error.raw_os_error().unwrap_or(libc::EIO)
        })
    }

    fn close_restricted(&mut self, file: OwnedFd) {
        self.open.retain(|&(number, _)| number != file.as_raw_fd());
    }
}
