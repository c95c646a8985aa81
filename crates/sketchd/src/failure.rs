//! Why a command failed, as the exit code that a script can act on.

use std::error::Error;
use std::fmt::{self, Display};
use std::process::ExitCode;

use sketchd_engine::ErrorKind;

/// The exit codes. Any error that is not a [`Failure`] ends with `Local`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Local = 1,
    /// The code that clap gives a bad flag.
    Usage = 2,
    Input = 3,
    Server = 4,
    Denied = 5,
    Interrupted = 130,
}

pub const EXIT_CODES: &str = "\
Exit codes:
  0  done
  1  a failure on this machine, such as a full disk
  2  a bad flag or setting
  3  the input is missing, damaged or was refused; the same command will fail again
  4  the server, a broker or a bucket failed or could not be reached; run the same command again later
  5  one of them refused the token or the keys";

#[derive(Clone, Debug)]
pub struct Failure {
    pub exit: Exit,
    pub message: String,
}

impl Exit {
    pub fn because(self, message: impl Display) -> Failure {
        Failure { exit: self, message: message.to_string() }
    }

    pub fn of(error: &anyhow::Error) -> ExitCode {
        ExitCode::from(error.downcast_ref::<Failure>().map_or(Self::Local, |failure| failure.exit) as u8)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Error for Failure {}

impl From<sketchd_engine::Error> for Failure {
    fn from(error: sketchd_engine::Error) -> Self {
        use ErrorKind::*;
        let exit = match error.kind {
            InvalidName | InvalidSettings | InvalidQuery | BadOption => Exit::Usage,
            UnknownColumn | MalformedTable | BadValue | AmbiguousTable | SchemaMismatch | UnsupportedFormat
            | TooLarge | TooManyGroups | TooMuchWork => Exit::Input,
            _ => Exit::Local,
        };
        // The message is whole as it is, so what lay behind it is only logged.
        if let Some(cause) = error.source() {
            tracing::debug!(cause, "the engine failed");
        }
        exit.because(error.message)
    }
}

/// For a source whose client this build has left out.
#[cfg(not(all(feature = "kafka", feature = "s3")))]
pub fn not_built_in(what: &str, feature: &str) -> Failure {
    Exit::Usage.because(format!(
        "this sketchd was built without {what}. In its source folder, `cargo install --path crates/sketchd --features \
         {feature}` installs one that has it."
    ))
}
