//! Noticing that the config file has been saved.
//!
//! Editors replace files, links lead elsewhere and directories come late. So it is the directories
//! that are watched, anew after every event.

use std::ffi::OsString;
use std::io;
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use calloop::generic::Generic;
use calloop::timer::{TimeoutAction, Timer};
use calloop::{Interest, LoopHandle, Mode, PostAction};
use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

use crate::wayland::State;

/// Saving takes some editors several steps.
const SETTLING_TIME: Duration = Duration::from_millis(60);

pub fn reload_on_save(path: PathBuf, event_loop: &LoopHandle<'static, State>) -> io::Result<()> {
    let watcher = Rc::new(inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK)?);
    let path = std::path::absolute(path)?;
    let (mut names, mut timer) = (watch(&watcher, &path), None);
    let source = Generic::new(watcher, Interest::READ, Mode::Level);
    let inserted = event_loop.insert_source(source, move |_, watcher, state| {
        let (mut buffer, mut is_affected) = ([MaybeUninit::uninit(); 4096], false);
        let mut events = inotify::Reader::new(&**watcher, &mut buffer);
        while let Ok(event) = events.next() {
            is_affected |= event
                .file_name()
                .is_none_or(|name| names.iter().any(|own| own.as_bytes() == name.to_bytes()));
        }
        if is_affected {
            names = watch(watcher, &path);
            timer.take().into_iter().for_each(|timer| state.event_loop.remove(timer));
            let reload = |_, _: &mut (), state: &mut State| {
                // The user has been told of any error.
                let _ = state.reload_config();
                TimeoutAction::Drop
            };
            timer =
                state.event_loop.insert_source(Timer::from_duration(SETTLING_TIME), reload).ok();
        }
        Ok(PostAction::Continue)
    });
    inserted.map(drop).map_err(|refused| refused.error.into())
}

/// What is made while the watches are being set causes no event, so this looks until nothing is new.
fn watch(watcher: &OwnedFd, path: &Path) -> Vec<OsString> {
    let mut names = watch_once(watcher, path);
    for _ in path.components() {
        if std::mem::replace(&mut names, watch_once(watcher, path)) == names {
            break;
        }
    }
    names
}

/// Watches the nearest directory that exists on the way to `path`, and to where it links. Gives the
/// names in them that matter.
fn watch_once(watcher: &OwnedFd, path: &Path) -> Vec<OsString> {
    let flags = WatchFlags::CLOSE_WRITE
        | WatchFlags::CREATE
        | WatchFlags::MOVED_TO
        | WatchFlags::DELETE
        | WatchFlags::DELETE_SELF;
    let watch_parent = |step: &Path| {
        inotify::add_watch(watcher, step.parent()?, flags | WatchFlags::ONLYDIR).ok()?;
        step.file_name().map(ToOwned::to_owned)
    };
    let paths = [Some(path.to_owned()), path.canonicalize().ok()];
    paths.iter().flatten().filter_map(|path| path.ancestors().find_map(watch_parent)).collect()
}
