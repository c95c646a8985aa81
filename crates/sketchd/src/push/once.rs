//! Sends files once, in batches whose idempotency keys make them safe to send twice.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64;

use super::client::{Guard, Refusal, Wait};
use super::job::Job;
use crate::failure::{Exit, Failure};
use crate::input::{Input, Inputs, Source, late_type_advice};

pub fn push(job: &Job, sources: &[Source]) -> Result<(), Failure> {
    let Job { client, report, .. } = job;
    let mut tally = job.tally.borrow_mut();
    job.create()?;
    let mut has_waited = true;
    let mut seen = HashMap::new();
    let mut inputs = Inputs::new(sources, job.input, report);
    let typed = client.describe()?.columns.into_iter().filter(|column| column.kind != "unknown");
    inputs.agree_on_types(&typed.map(|column| column.name).collect::<Vec<_>>())?;
    for at in 0..sources.len() {
        let before = client.describe()?;
        let is_new = before.columns.is_empty();
        let names = before.columns.into_iter().map(|column| column.name).collect();
        let mut input = inputs.open(at, names)?;
        tally.total_rows = before.total_rows;

        // A key names a place in an input, not a batch's content. The server refuses a key that returns with other
        // content, so an input that has grown or is cut differently is stopped where a content hash would double it.
        let repeat = *seen.entry(input.identity).and_modify(|repeats| *repeats += 1).or_insert(0_u32);
        let prefix = format!("push-{:032x}-{repeat}-{:016x}", input.identity, xxh3_64(job.label.as_bytes()));
        while let Some(piece) = input.next_piece()? {
            // Only the last answer waits for the sketch, so that sending and absorbing overlap.
            let is_short = piece.bytes.len() <= job.input.batch_bytes();
            let is_last = at + 1 == sources.len() && is_short && input.is_exhausted();
            has_waited = is_last;
            let wait = if is_last { Wait::UntilSketched } else { Wait::UntilStored };
            let key = format!("{prefix}-{}", input.batches);
            let posted = client.post_while(&piece, Guard::Key(&key), wait, &mut || input.cut_ahead());
            let stored = posted.map_err(|refusal| {
                let mut failure = input.blame(&piece, explain(refusal, &input));
                if failure.exit == Exit::Input && job.settings.is_some() && is_new && tally.batches == 0 {
                    failure.message += &client.advice_to_start_again();
                }
                failure
            })?;
            input.stored(&piece, stored.rows, &stored.warnings);
            if stored.first_row < before.next_row.unwrap_or(before.total_rows) {
                tally.known_rows += stored.rows;
            } else {
                tally.new_rows += stored.rows;
            }
            tally.batches += 1;
            tally.total_rows = stored.total_rows;
        }
    }
    drop(tally);
    if has_waited { Ok(()) } else { job.await_sketch() }
}

fn explain(refusal: Refusal, input: &Input) -> Failure {
    let Refusal { mut failure, code, details } = refusal;
    match (code.as_str(), details.column) {
        ("key_reused", _) => {
            failure.message = format!(
                "An input with the same first row was pushed to this dataset before, and its batch {} was different. \
                 Nothing more was stored, since that could double rows. To resume that push, use the same \
                 --batch-bytes. If the file has grown, push only the new rows. To store all of this input as well, \
                 add --again.",
                input.batches + 1
            );
        }
        ("bad_value", Some(column)) if input.batches > 0 => failure.message += &late_type_advice(&column),
        ("too_large", _) => failure.message += " A smaller --batch-bytes may help.",
        _ => {}
    }
    failure
}
