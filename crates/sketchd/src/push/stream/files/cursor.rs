//! What the server keeps of each followed file.
//!
//! A file's source is named `file#KEY.N`. The key is a hash of how the file begins, so that it is found again under
//! any name, and N counts the files that begin alike.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::failure::{Exit, Failure};
use crate::push::stream::lines::Place;
use crate::push::stream::pieces;
use crate::push::stream::sink::Sink;

pub const PREFIX: &str = "file#";

/// By the name of their source.
pub type Cursors = BTreeMap<String, Cursor>;

#[derive(Clone, Serialize, Deserialize)]
pub struct Cursor {
    /// Before any rotation.
    pub path: String,
    #[serde(flatten)]
    pub progress: Progress,
    /// The id of the file that has these rows. There is none once that has been truncated.
    pub file: Option<String>,
    /// That file's stamp, if all of it was read.
    pub stamp: Option<String>,
    /// The last write to that file when it was last read, in nanoseconds since 1970.
    pub written: u64,
    /// Only a follower with this scope may say that the file is gone.
    pub scope: String,
    pub state: State,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Progress {
    /// There is no place before the first post.
    Lines(Option<Place>),
    Whole {
        size: u64,
        check: String,
        /// There is none before the first post, and after the last.
        partly: Option<pieces::Progress>,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Open,
    /// All of it is stored, and no more is expected.
    Closed,
    /// Since this time, in seconds since 1970.
    Gone(u64),
}

impl Cursor {
    pub fn parse(source: &str, text: &str) -> Result<Self, Failure> {
        let unreadable =
            |_| Exit::Input.because(format!("the cursor of {source:?} is not one that this sketchd wrote."));
        serde_json::from_str(text).map_err(unreadable)
    }

    pub fn read_all(sink: &Sink) -> Result<Cursors, Failure> {
        sink.cursors_under(PREFIX).map(|(source, text)| Ok((source.to_owned(), Self::parse(source, text)?))).collect()
    }

    pub fn spelling(&self) -> String {
        serde_json::json!(self).to_string()
    }

    pub fn log(&self) -> PathBuf {
        self.path.clone().into()
    }
}
