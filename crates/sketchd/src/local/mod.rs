//! What the commands that need no server share: the service's engine on a temporary folder, and their output.

mod load;
mod output;
mod readable;
mod scratch;

pub use self::load::{Loaded, load};
pub use self::output::{Destination, FormatName, Formulas, Output, OutputFlags, Shown, format_of, object};
pub use self::readable::{Align, Grid, count, number, percent, printable, value};
pub use self::scratch::Scratch;
