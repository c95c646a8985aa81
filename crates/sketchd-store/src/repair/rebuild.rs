//! Writes what a survey found sound to new files, and commits them.

use super::survey::Survey;
use super::{Amend, Losses};
use crate::error::Error;
use crate::fs::Mode;
use crate::journal::{Chunk, Writer};
use crate::log::{seconds_now, strays};
use crate::manifest::KEPT;
use crate::receipts::SealedReceipts;
use crate::segment::{Segment, next_segment, row_groups, write_kept};
use crate::store::Options;

/// The damaged files must have been set aside.
pub fn rebuild(mut survey: Survey, losses: &Losses, amend: Amend<'_>) -> Result<(), Error> {
    let folder = survey.folder.clone();
    folder.disk.remove_file(&folder.reserve())?;
    folder.disk.create_dir_all(&folder.path)?;
    folder.restore_subfolders()?;
    write_segments(&mut survey)?;

    let Survey { mut manifest, kept, receipts, schemas, .. } = survey;
    let unwritable = |why: String| Error::io(&folder.manifest(), why.trim_end_matches('.'));
    if kept.removals() > 0 {
        let json = serde_json::to_string(&kept).map_err(|cause| unwritable(cause.to_string()))?;
        manifest.meta.insert(KEPT.to_owned(), json.into());
        folder.mark_as_tended()?;
    }
    if !losses.rows.is_empty() || losses.uncounted_from.is_some() || losses.records {
        amend(&mut manifest.meta, &schemas, losses.records).map_err(unwritable)?;
    }
    if !receipts.is_empty() {
        let receipts = SealedReceipts::new(manifest.first_log - 1, &receipts, None);
        manifest.keys.push(receipts.write(&folder, seconds_now())?);
    }
    Writer::create(&folder, manifest.first_log, manifest.end_row)?;
    manifest.write(&folder)?;

    // If this is cut short, the next start does it.
    let in_use = manifest.files(&folder).into_iter().chain([folder.journal(manifest.first_log)]);
    strays(&folder, in_use.collect())?.iter().for_each(|file| folder.disk.discard(file));
    folder.disk.discard(&folder.damage_marker());
    Ok(())
}

fn write_segments(survey: &mut Survey) -> Result<(), Error> {
    let Survey { folder, manifest, kept, remains, chunks, .. } = survey;
    let mut name = |first_row| {
        manifest.rewrites += 1;
        Segment::starting_at(first_row, manifest.rewrites)
    };
    let mut written = Vec::new();
    for remains in remains {
        if let Some(rows) = kept.hull(remains.segment.range()) {
            let groups = remains.blocks(rows.clone()).map(|block| block.map(|block| vec![block]));
            written.push(write_kept(folder, name(rows.start), &remains.schema, groups, kept)?);
        }
    }
    let chunks: Vec<&Chunk> = chunks.iter().filter(|chunk| kept.count(chunk.first_row..chunk.end_row()) > 0).collect();
    let read = |chunk: &&Chunk| chunk.read(&folder.disk.open(&folder.journal(chunk.log), Mode::Read)?);
    let mut rest = &chunks[..];
    while let Some((schema, count)) = next_segment(rest, Options::default().segment_bytes) {
        let groups = row_groups(&rest[..count], schema.fields().len()).map(|group| group.iter().map(read).collect());
        written.push(write_kept(folder, name(rest[0].first_row), &schema, groups, kept)?);
        rest = &rest[count..];
    }
    manifest.segments.extend(written);
    manifest.segments.sort_by_key(|segment| segment.first_row);
    Ok(())
}
