//! Real-time priority, so that a busy machine delays no frame.
//!
//! It takes `CAP_SYS_NICE` or an `RLIMIT_RTPRIO`. Without it the scheduler measures the delays, and
//! starts frames that much earlier.

use std::io;
use std::os::unix::thread::RawPthread;

use crate::render::RenderThread;

/// Raises the calling thread, which runs the event loop, and the engine's just under it.
pub fn raise(renderer: &mut RenderThread) {
    // On a single core, drawing would leave the clients no time.
    if std::thread::available_parallelism().is_ok_and(|cores| cores.get() == 1) {
        return;
    }
    // SAFETY: it has no preconditions.
    let own = unsafe { libc::pthread_self() };
    match set_priority(own, 2) {
        // Who may have the higher priority may have the lower.
        Ok(()) => renderer.set_up_threads(|thread| drop(set_priority(thread, 1))),
        Err(error) => tracing::info!("running without real-time priority: {error}"),
    }
}

/// Neither the programs nor the threads that it starts inherit this.
fn set_priority(thread: RawPthread, priority: i32) -> io::Result<()> {
    let policy = libc::SCHED_RR | libc::SCHED_RESET_ON_FORK;
    // SAFETY: the struct holds only integers, of which some C libraries have more than others.
    let mut parameters: libc::sched_param = unsafe { std::mem::zeroed() };
    parameters.sched_priority = priority;
    // SAFETY: the thread is the calling one, or the engine's, which has not been joined.
    match unsafe { libc::pthread_setschedparam(thread, policy, &parameters) } {
        0 => Ok(()),
        code => Err(io::Error::from_raw_os_error(code)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "runs in the guest"]
    fn a_raised_thread_starts_programs_at_normal_priority() {
        let report = std::thread::spawn(|| {
            // SAFETY: it has no preconditions.
            set_priority(unsafe { libc::pthread_self() }, 2).unwrap();
            let thread = rustix::thread::gettid().as_raw_nonzero();
            let script = format!("chrt --pid {thread}; chrt --pid $$");
            std::process::Command::new("sh").args(["-c", &script]).output().unwrap().stdout
        });
        let report = String::from_utf8(report.join().unwrap()).unwrap();
        let values: Vec<_> = report.lines().filter_map(|line| line.rsplit(' ').next()).collect();
        assert_eq!(values, ["SCHED_RR|SCHED_RESET_ON_FORK", "2", "SCHED_OTHER", "0"]);
    }
}
