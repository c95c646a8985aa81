//! One flag for each limit. The defaults come from the crates that enforce them.

use std::str::FromStr;

use clap::ArgAction;
use clap::builder::{BoolishValueParser, RangedU64ValueParser};
use sketchd_engine::Options;
use sketchd_server::Config;
use sketchd_table::Limits;

use crate::units::{Period, Size};

const AUTO: &str = "auto";
const LEAST_AUTO_MEMORY: u64 = 4 << 30;
const USUAL_CONNECTIONS: usize = 4096;
/// Half of the open files are for storage, up to this many.
const MOST_STORAGE_FILES: usize = 2048;
/// What a request at work may have open, beside its connection.
const FILES_PER_REQUEST: usize = 3;

/// Under this name clap takes it for a value, and not for a flag that may be left out.
type OrAuto<T> = Option<T>;

fn or_auto<T: FromStr>(text: &str) -> Result<OrAuto<T>, T::Err> {
    (text != AUTO).then(|| text.parse()).transpose()
}

/// Lowers the limits so that connections never take the files that storage needs.
pub fn leave_files_for_storage(config: &mut Config, open_files: usize) {
    let for_storage = (open_files / 2).min(MOST_STORAGE_FILES);
    if config.max_connections <= open_files - for_storage {
        return;
    }
    config.max_connections = open_files - for_storage;
    let at_work = (for_storage / FILES_PER_REQUEST / 2).max(2);
    config.max_reads = config.max_reads.min(at_work);
    config.max_writes = config.max_writes.min(at_work);
    let Config { max_connections, max_reads, max_writes, .. } = config;
    tracing::info!(open_files, max_connections, max_reads, max_writes, "kept within the limit on open files");
}

#[derive(clap::Args)]
pub struct LimitFlags {
    /// The largest request body, as it is sent
    #[arg(long, value_name = "SIZE", default_value_t = Size(Config::default().max_body_bytes))]
    max_body_bytes: Size,
    /// Memory for the whole server, which one post at a time may go beyond; auto is 4GiB with the default caches
    #[arg(long, value_name = "SIZE", value_parser = or_auto::<Size>, default_value = AUTO)]
    max_memory_bytes: OrAuto<Size>,
    /// The most connections, as far as the limit on open files allows; auto is 4096, or twice --max-listeners
    #[arg(long, value_name = "N", value_parser = or_auto::<usize>, default_value = AUTO)]
    max_connections: OrAuto<usize>,
    /// The most reads at work at once; one dataset may have half
    #[arg(long, value_name = "N", value_parser = concurrency(), default_value_t = Config::default().max_reads)]
    max_reads: usize,
    /// The most writes at work at once; one dataset may have half
    #[arg(long, value_name = "N", value_parser = concurrency(), default_value_t = Config::default().max_writes)]
    max_writes: usize,
    /// The most open event streams
    #[arg(long, value_name = "N", default_value_t = Config::default().max_listeners)]
    max_listeners: usize,
    /// The largest batch once it is decompressed, and once it is decoded
    #[arg(long, value_name = "SIZE", default_value_t = Size(Limits::default().max_decoded_bytes))]
    max_decoded_bytes: Size,
    /// The most columns in a dataset
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_columns)]
    max_columns: usize,
    /// The largest cell
    #[arg(long, value_name = "SIZE", default_value_t = Size(Limits::default().max_cell_bytes as u64))]
    max_cell_bytes: Size,
    /// The deepest nesting in a posted JSON table
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_json_depth)]
    max_json_depth: usize,
    /// The most datasets
    #[arg(long, value_name = "N", default_value_t = Options::default().max_datasets)]
    max_datasets: usize,
    /// The most multiply-adds that one read may need
    #[arg(long, value_name = "N", default_value_t = Options::default().max_query_work)]
    max_query_work: u64,
    /// Memory for sketches; past it, those of idle datasets are put away until they are next asked for
    #[arg(long, value_name = "SIZE", default_value_t = Size(Options::default().sketch_bytes))]
    sketch_bytes: Size,
    /// Memory for the per-column distance arrays of all datasets
    #[arg(long, value_name = "SIZE", default_value_t = Size(Options::default().arrays_bytes))]
    arrays_bytes: Size,
    /// Memory for recently stored rows and the indexes of segments
    #[arg(long, value_name = "SIZE", default_value_t = Size(Options::default().cache_bytes))]
    cache_bytes: Size,
    /// How large the log grows before its rows move to a segment
    #[arg(long, value_name = "SIZE", default_value_t = Size(Options::default().segment_bytes))]
    segment_bytes: Size,
    /// How far a sketch may fall behind its stored rows before posts are told to retry
    #[arg(long, value_name = "SIZE", default_value_t = Size(Options::default().max_lag_bytes))]
    max_lag_bytes: Size,
    /// How long an older fit or a zoom is kept after its last use
    #[arg(long, value_name = "TIME", default_value_t = Period(Options::default().keep_versions_for))]
    keep_versions_for: Period,
    /// Flush each write to disk before answering; with `false`, a power cut can lose acknowledged rows
    #[arg(long, value_name = "BOOL", action = ArgAction::Set, default_value_t = Options::default().sync)]
    #[arg(value_parser = BoolishValueParser::new(), hide_possible_values = true)]
    sync: bool,
    /// How long a request may wait for its turn, or for memory, before it is told to retry
    #[arg(long, value_name = "TIME", default_value_t = Period(Config::default().queue_timeout))]
    queue_timeout: Period,
    /// How long a request's headers may take to arrive, and a connection may be idle
    #[arg(long, value_name = "TIME", default_value_t = Period(Config::default().header_timeout))]
    header_timeout: Period,
    /// How long each 64 KiB of a body may take to arrive
    #[arg(long, value_name = "TIME", default_value_t = Period(Config::default().body_timeout))]
    body_timeout: Period,
    /// How long a client may take none of its answer before its connection is closed
    #[arg(long, value_name = "TIME", default_value_t = Period(Config::default().send_timeout))]
    send_timeout: Period,
    /// How long requests in progress may take to finish at shutdown
    #[arg(long, value_name = "TIME", default_value_t = Period(Config::default().drain_timeout))]
    drain_timeout: Period,
}

fn concurrency() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=4096)
}

impl LimitFlags {
    pub fn engine_options(&self) -> Options {
        let mut options = Options::default();
        options.limits = Limits {
            max_decoded_bytes: self.max_decoded_bytes.0,
            max_columns: self.max_columns,
            max_cell_bytes: self.max_cell_bytes.0.try_into().unwrap_or(usize::MAX),
            max_json_depth: self.max_json_depth,
        };
        options.max_datasets = self.max_datasets;
        options.max_query_work = self.max_query_work;
        options.sketch_bytes = self.sketch_bytes.0;
        options.arrays_bytes = self.arrays_bytes.0;
        options.cache_bytes = self.cache_bytes.0;
        options.segment_bytes = self.segment_bytes.0;
        options.max_lag_bytes = self.max_lag_bytes.0;
        options.keep_versions_for = self.keep_versions_for.0;
        options.sync = self.sync;
        options
    }

    pub fn server_config(&self) -> Config {
        let mut config = Config::default();
        config.max_body_bytes = self.max_body_bytes.0;
        let twice_kept = || self.engine_options().kept_bytes().saturating_mul(2).max(LEAST_AUTO_MEMORY);
        config.max_memory_bytes = self.max_memory_bytes.map_or_else(twice_kept, |size| size.0);
        config.max_connections =
            self.max_connections.unwrap_or(self.max_listeners.saturating_mul(2).max(USUAL_CONNECTIONS));
        config.max_reads = self.max_reads;
        config.max_writes = self.max_writes;
        config.max_listeners = self.max_listeners;
        config.queue_timeout = self.queue_timeout.0;
        config.header_timeout = self.header_timeout.0;
        config.body_timeout = self.body_timeout.0;
        config.send_timeout = self.send_timeout.0;
        config.drain_timeout = self.drain_timeout.0;
        config
    }
}
