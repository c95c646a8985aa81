//! The limits that the system sets on the process.

/// Has a write past the limit on a file's size fail, as one to a full disk does. By default it ends the process.
pub fn survive_file_size_limit() {
    #[cfg(unix)]
    #[allow(unsafe_code)]
    // SAFETY: ignoring a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// Raises the limit on open files as far as the system allows, and returns it if there is one.
#[cfg(unix)]
pub fn raise_open_files() -> Option<usize> {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
    /// macOS states no ceiling, but has one. This is what it always allows.
    const OPEN_MAX: u64 = 10_240;
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let mut higher =
        maximum.into_iter().chain([OPEN_MAX]).filter(|&files| current.is_some_and(|current| files > current));
    let raised = higher.find(|&files| setrlimit(Resource::Nofile, Rlimit { current: Some(files), maximum }).is_ok());
    raised.or(current)?.try_into().ok()
}

#[cfg(not(unix))]
pub fn raise_open_files() -> Option<usize> {
    None
}
