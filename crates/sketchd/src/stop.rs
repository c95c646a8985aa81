//! SIGTERM and Ctrl-C, for commands that finish a step before they end.

use std::sync::OnceLock;
use std::time::{Duration, Instant};
use std::{io, process, thread};

use crate::failure::{Exit, Failure};

/// How often a wait looks for the request.
pub const GLANCE: Duration = Duration::from_millis(50);

static REQUESTED_AT: OnceLock<Instant> = OnceLock::new();

/// From now on the first signal is a request to stop, and a second one ends the process.
pub fn listen() -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let first = {
        let _entered = runtime.enter();
        signal()?
    };
    let watch = async move {
        first.await;
        let second = signal();
        REQUESTED_AT.get_or_init(Instant::now);
        if let Ok(second) = second {
            second.await;
            process::exit(Exit::Interrupted as i32);
        }
    };
    thread::Builder::new().name("signals".into()).spawn(move || runtime.block_on(watch)).map(drop)
}

/// Fails once a request to stop is `grace` old.
pub fn check_after(grace: Duration) -> Result<(), Failure> {
    match REQUESTED_AT.get() {
        Some(at) if at.elapsed() >= grace => Err(Exit::Interrupted.because("stopped by a signal.")),
        _ => Ok(()),
    }
}

pub fn check() -> Result<(), Failure> {
    check_after(Duration::ZERO)
}

/// Ends early, and fails, on a request to stop.
pub fn sleep(time: Duration) -> Result<(), Failure> {
    let start = Instant::now();
    loop {
        check()?;
        match time.checked_sub(start.elapsed()) {
            Some(left) => thread::sleep(left.min(GLANCE)),
            None => return Ok(()),
        }
    }
}

/// Completes on Ctrl-C or SIGTERM. The handlers are in place on return, before the future is first polled.
///
/// A hang-up is left alone, since a handler for it would defeat `nohup`.
#[cfg(unix)]
pub fn signal() -> io::Result<impl Future<Output = ()> + use<>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Completes on Ctrl-C. The handler is in place on return, before the future is first polled.
#[cfg(windows)]
pub fn signal() -> io::Result<impl Future<Output = ()> + use<>> {
    let mut interrupt = tokio::signal::windows::ctrl_c()?;
    Ok(async move {
        interrupt.recv().await;
    })
}
