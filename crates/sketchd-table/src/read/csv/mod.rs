//! Reads delimited text, a block of rows to each core.

mod blocks;
mod dialect;
pub(super) mod footer;
mod heading;
pub(super) mod layout;
mod quoting;
pub(super) mod records;
mod regular;
mod sample;

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use self::blocks::{Irregular, Rows};
use self::footer::Profile;
use self::layout::Layout;
use self::records::Broken;
pub(super) use self::records::{Syntax, next_line};
use super::names::{Posted, bind_by_name, bind_by_position};
use super::typing::{Block, Look, Separator, Typist, look, spreads};
use super::warnings::{Warnings, count};
use super::{Decoded, Job};
use crate::body::Label;
use crate::error::{Error, Place, quote};
use crate::format::Format;
use crate::limits::Budget;
use crate::options::Delimiter;
use crate::types::ColumnType;

pub(super) fn read(
    text: &str,
    start: usize,
    label: &Label,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Decoded, Error> {
    let (text, mut layout) = lay_out(text, start, job, |offset| Place::of_offset(text.as_bytes(), offset), warnings);
    let broken = layout.sample.broken.take();
    let sample = &layout.sample;
    let header = layout.header_rows > 0;
    warnings.add_format(describe(&layout));
    let Some(first) = sample.rows.first() else {
        return broken.map_or(Ok(Decoded::default()), |broken| Err(broken.into_error(text)));
    };
    let cells: Vec<&str> = sample.cells(first).collect();
    if sample.rows.len() == 1 && !text.trim_ascii_start().contains(['\n', '\r']) {
        refuse_joined_lines(&cells, header, label, job)?;
    }
    let has_rules_below = || text[layout.data_start..].lines().any(|line| sample::is_rule(line.trim_ascii()));
    if header && sample.rows.len() == 1 && (broken.is_some() || !has_rules_below()) {
        if let Some(broken) = broken {
            return Err(broken.into_error(text));
        }
        if job.options.header.is_none() && !cells.iter().any(|name| job.schema.position(name.trim()).is_some()) {
            warnings.add("The only row with content was read as a header. If it is data, set `header=false`.".into());
        }
        return Ok(Decoded::default());
    }

    let width = layout.width(job);
    job.limits.check_columns(width)?;
    let targets = if header {
        bind_by_name(&layout.names(job).into_iter().map(Posted::new).collect::<Vec<_>>(), job, warnings)?
    } else {
        bind_by_position(width, job, warnings)?
    };
    // Among words alone, a row that equals the header may be data.
    let data = &sample.rows[layout.header_rows..];
    let has_values = || {
        let is_stored_so =
            job.schema.columns().iter().any(|column| !matches!(column.kind, ColumnType::Text | ColumnType::Unknown));
        let is_repeat = |row| layout.header_lines().any(|line| line == sample.record(row));
        let is_piece_of_repeats = job.hints.header_rows.is_some() && data.iter().all(is_repeat);
        is_stored_so || is_piece_of_repeats || sample.mostly_value_columns(data).contains(&true)
    };
    let is_distinct = job.hints.tidy && header && cells.iter().any(|cell| look(cell) == Look::Word) && has_values();
    let rows = Rows {
        text,
        start: layout.data_start,
        syntax: sample.syntax,
        header_lines: layout.header_lines().filter(|_| is_distinct).collect(),
        trim: sample.is_padded(layout.header_rows),
        names: targets.iter().map(|target| target.column.name.clone()).collect(),
        on_error: job.options.on_error,
        limits: job.limits,
    };
    let separator = match sample.syntax.delimiter {
        Delimiter::Byte(b',') => Separator::Comma,
        Delimiter::Byte(b';') if width > 1 => Separator::Semicolon,
        _ => Separator::Other,
    };
    read_rows(&rows, Typist::new(targets, job).separated_by(separator), job, warnings)
}

/// The text without what stands under its table, and that table's layout.
pub(super) fn lay_out<'a>(
    text: &'a str,
    start: usize,
    job: &Job,
    place: impl Fn(usize) -> Place,
    warnings: &mut Warnings,
) -> (&'a str, Layout<'a>) {
    let text = &text[..job.hints.skip_footer.map_or(text.len(), |lines| footer::above_lines(text, start, lines))];
    let mut of_layout = Warnings::default();
    let layout = Layout::detect(text, start, job, &place, &mut of_layout);
    let mut of_footer = Warnings::default();
    let end = if job.hints.tidy && job.hints.skip_footer.is_none() && !layout.sample.rows.is_empty() {
        Profile::new(&layout, true).table_end(text, layout.data_start, &place, job.limits, &mut of_footer)
    } else {
        text.len()
    };
    // In a short text, the footer was among the rows that the layout was judged by.
    let layout = if end < text.len() {
        Layout::detect(&text[..end], start, job, &place, warnings)
    } else {
        of_layout.finish().into_iter().for_each(|warning| warnings.add(warning));
        layout
    };
    of_footer.finish().into_iter().for_each(|warning| warnings.add(warning));
    (&text[..end], layout)
}

fn describe(layout: &Layout) -> String {
    let fields = match layout.sample.syntax.delimiter {
        _ if layout.sample.rows.iter().all(|row| row.fields == 1) => "one column".into(),
        Delimiter::Blanks => "fields between spaces".into(),
        Delimiter::Byte(b',') => "fields between commas".into(),
        Delimiter::Byte(b'\t') => "fields between tabs".into(),
        Delimiter::Byte(byte) => format!("fields between {}", quote(&char::from(byte).to_string())),
    };
    let header = match layout.header_rows {
        0 => "no header".into(),
        1 => "a header".into(),
        rows => format!("a header of {rows} rows"),
    };
    format!("delimited text, with {fields} and {header}")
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
        Ok((typist.guess(&grid, spreads(edges.len() - 1))?, irregular))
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
    if let Some(first) = blocks.iter().find_map(|block| block.first_repeat) {
        warnings.add(format!(
            "Skipped {} of the header, the first at {}. If that is wrong, set `tidy=false`.",
            count(blocks.iter().map(|block| block.header_repeats).sum(), "repeat"),
            Place::of_offset(text.as_bytes(), first)
        ));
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
