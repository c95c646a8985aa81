//! Reads delimited text, a block of rows to each core.

mod blocks;
pub(super) mod dialect;
pub(super) mod margins;
pub(super) mod records;
mod sample;

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use self::blocks::{Irregular, Rows};
use self::dialect::Dialect;
use self::records::Broken;
pub(super) use self::records::next_line;
use self::sample::Sample;
use super::header::has_header;
use super::names::{Posted, bind_by_name, bind_by_position};
use super::typing::{Block, Look, Typist, look};
use super::warnings::{Warnings, count};
use super::{Decoded, Job};
use crate::body::Label;
use crate::error::{Error, Place, quote};
use crate::format::Format;
use crate::limits::Budget;
use crate::options::Delimiter;

const HEADER_SAMPLE_ROWS: usize = 20;

pub(super) fn read(
    text: &str,
    start: usize,
    label: &Label,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Decoded, Error> {
    let Dialect { mut sample, title, row_names } = dialect::detect(text, start, job);
    let broken = sample.broken.take();
    let Some(first) = sample.rows.first() else {
        return broken.map_or(Ok(Decoded::default()), |broken| Err(broken.into_error(text)));
    };
    let cells: Vec<Vec<&str>> =
        sample.rows.iter().take(HEADER_SAMPLE_ROWS).map(|row| sample.cells(row).collect()).collect();
    let header = row_names || has_header(&cells, job);
    if sample.rows.len() == 1 && !text.trim_ascii_start().contains(['\n', '\r']) {
        refuse_joined_lines(&cells[0], header, label, job)?;
    }
    if let Some(title) = title {
        warnings.add(format!(
            "Skipped the lines above the table, which begins at {}; the first is {}. If that is wrong, set \
             `skip_rows`.",
            Place::of_offset(text.as_bytes(), first.start),
            quote(text[title..first.start].trim_ascii().lines().next().unwrap_or_default())
        ));
    }
    if header && sample.rows.len() == 1 {
        if let Some(broken) = broken {
            return Err(broken.into_error(text));
        }
        if job.options.header.is_none() && !cells[0].iter().any(|name| job.schema.position(name.trim()).is_some()) {
            warnings.add("The only row with content was read as a header. If it is data, set `header=false`.".into());
        }
        return Ok(Decoded::default());
    }

    let width = width(&sample, header, job);
    job.limits.check_columns(width)?;
    let targets = if header {
        let names = row_names.then_some("").into_iter().chain(cells[0].iter().take(width).map(|name| name.trim()));
        bind_by_name(&names.map(Posted::new).collect::<Vec<_>>(), job, warnings)?
    } else {
        bind_by_position(width, job, warnings)?
    };
    let start = if header { margins::below_header(text, &sample, job, warnings) } else { first.start };
    margins::warn_of_totals(text, &sample, job, warnings);
    let rows = Rows {
        text,
        start,
        delimiter: sample.delimiter,
        trim: sample.is_padded(usize::from(header)),
        names: targets.iter().map(|target| target.column.name.clone()).collect(),
        on_error: job.options.on_error,
        limits: job.limits,
    };
    read_rows(&rows, Typist::new(targets, sample.delimiter != Delimiter::Byte(b','), job), job, warnings)
}

/// The number of columns, less any that only a trailing separator made.
fn width(sample: &Sample, header: bool, job: &Job) -> usize {
    let fields = sample.rows[0].fields;
    let used = sample.rows.iter().map(|row| row.used).max().unwrap_or(0).clamp(1, fields);
    let stored = job.schema.columns().len();
    if header {
        used
    } else if (used..=fields).contains(&stored) {
        stored
    } else {
        used.max(fields - 1)
    }
}

/// `curl -d @file` strips the line ends, and leaves what looks like one long header or one long row.
fn refuse_joined_lines(cells: &[&str], header: bool, label: &Label, job: &Job) -> Result<(), Error> {
    let has = |wanted: Look| cells.iter().any(|cell| look(cell) == wanted);
    let is_known = if header {
        cells.iter().all(|name| job.schema.position(name.trim()).is_some())
    } else {
        job.options.header.is_some() || cells.len() == job.schema.columns().len()
    };
    let claims_other_format = label.format.is_some_and(|format| format != Format::Csv);
    if is_known {
        Ok(())
    } else if label.form_encoded || (has(Look::Word) && has(Look::Value) && !claims_other_format) {
        Err(Error::malformed(
            "The body is a single line with no line end, which is what `curl -d @file` makes of a table. Use \
             `curl --data-binary @file`. If it really is one row, end it with a line break or set `header=false`.",
        )
        .at(Place::of_offset(&[], 0)))
    } else if claims_other_format {
        let media_type = label.format.map_or("", Format::media_type);
        Err(Error::malformed(format!(
            "The body is labelled {media_type}, but holds no table in that format or any other. In JSON, post an \
             array of row objects."
        )))
    } else {
        Ok(())
    }
}

fn read_rows(rows: &Rows, typist: Typist, job: &Job, warnings: &mut Warnings) -> Result<Decoded, Error> {
    let mut edges = rows.likely_edges();
    let mut budget = Budget::new(job.limits);
    let mut outcome = read_blocks(rows, &edges, &typist, &budget);
    // The block before a false edge ends in an open quote, unless the nonsense after it used up the budget first.
    let overspent = budget.spent() > job.limits.max_decoded_bytes;
    if edges.len() > 2 && (overspent || matches!(outcome, Err(Broken::OpenQuote(_)))) {
        edges = rows.exact_edges()?;
        budget = Budget::new(job.limits);
        outcome = read_blocks(rows, &edges, &typist, &budget);
    }
    let (blocks, irregular): (Vec<_>, Vec<_>) =
        outcome.map_err(|broken| broken.into_error(rows.text))?.into_iter().unzip();
    job.budget.charge(budget.spent())?;
    warn_of_irregular_rows(&irregular, rows.text, warnings);

    let grid = |block: usize| match rows.grid(edges[block], edges[block + 1], &Budget::new(job.limits)) {
        Ok((grid, _)) => Ok(Cow::Owned(grid)),
        Err(broken) => Err(broken.into_error(rows.text)),
    };
    typist.finish(blocks, rows.text, grid, warnings)
}

/// Fails as the earliest failing block does, whichever thread gets there first.
fn read_blocks(
    rows: &Rows,
    edges: &[usize],
    typist: &Typist,
    budget: &Budget,
) -> Result<Vec<(Block, Irregular)>, Broken> {
    let read = |start: usize, end: usize| {
        let (grid, irregular) = rows.grid(start, end, budget)?;
        Ok((typist.guess(&grid, edges.len() == 2)?, irregular))
    };
    if let [start, end] = edges {
        return Ok(vec![read(*start, *end)?]);
    }
    let first_failure = AtomicUsize::new(usize::MAX);
    let outcomes = edges.par_windows(2).enumerate().filter_map(|(at, edge)| {
        (at < first_failure.load(Ordering::Relaxed)).then(|| {
            read(edge[0], edge[1]).inspect_err(|_| {
                first_failure.fetch_min(at, Ordering::Relaxed);
            })
        })
    });
    outcomes.collect::<Vec<_>>().into_iter().collect()
}

fn warn_of_irregular_rows(blocks: &[Irregular], text: &str, warnings: &mut Warnings) {
    let only_separators: usize = blocks.iter().map(|block| block.only_separators).sum();
    if only_separators > 0 {
        warnings.add(format!("Skipped {} of only separators.", count(only_separators, "row")));
    }
    if let Some(first) = blocks.iter().find_map(|block| block.first_wrong) {
        warnings.add(format!(
            "Found {} with too few or too many fields, the first at {}. Absent cells were stored as missing, and \
             extra ones dropped.",
            count(blocks.iter().map(|block| block.wrong_length).sum(), "row"),
            Place::of_offset(text.as_bytes(), first)
        ));
    }
}
