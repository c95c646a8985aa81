//! Takes the table out of a zip archive or an Excel workbook.

mod workbook;

use std::io::{self, Read, Seek, Write};

use zip::ZipArchive;
use zip::result::ZipError;

use super::warnings::{Warnings, list};
use crate::error::{Error, ErrorKind, catch_decoder_panic, quote};
use crate::format::Format;
use crate::hints::Hints;
use crate::limits::Limits;
use crate::options::ReadOptions;

/// A workbook may lie in an archive.
pub(super) const MAX_DEPTH: usize = 2;

/// Files that give away a zip archive that is some other kind of document.
const DOCUMENTS: [(&str, &str); 5] = [
    ("xl/workbook.bin", "a binary Excel workbook (xlsb)"),
    ("content.xml", "an OpenDocument file, such as ods"),
    ("word/document.xml", "a Word document"),
    ("ppt/presentation.xml", "a PowerPoint presentation"),
    ("Index/Document.iwa", "an Apple Numbers document"),
];

pub(super) fn detect(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"PK\x05\x06")
}

/// Writes the table to `out`, and changes the options and hints to those that read it. No more than
/// `limits.max_decoded_bytes` are unpacked.
pub(super) fn unpack(
    file: impl Read + Seek,
    out: &mut impl Write,
    (options, hints): (&mut ReadOptions, &mut Hints),
    limits: &Limits,
    warnings: &mut Warnings,
) -> Result<(), Error> {
    let mut archive = ZipArchive::new(file).map_err(refusal)?;
    if archive.index_for_name("xl/workbook.xml").is_some() {
        // The workbook's reader holds its parts to no limit, and the sizes that they state may be false.
        let mut unpacked = 0;
        for at in 0..archive.len() {
            unpacked = copy_entry(&mut archive, at, &mut io::sink(), unpacked, limits)?;
        }
        let sheet = hints.sheet.take();
        catch_decoder_panic("Excel", || {
            workbook::write_csv(archive.into_inner(), sheet.as_deref(), out, limits, warnings)
        })?;
        options.delimiter = Some(",".into());
        options.encoding = Some("utf-8".into());
        hints.quote = Some("double".into());
        hints.escape = Some("double".into());
        return Ok(());
    }
    if let Some((_, what)) = DOCUMENTS.iter().find(|(name, _)| archive.index_for_name(name).is_some()) {
        let message = format!("The body is {what}, which cannot be read. Save the table as xlsx or CSV.");
        return Err(Error::new(ErrorKind::Unsupported, message));
    }
    let names: Vec<String> =
        archive.file_names().map(|name| name.map(Into::into)).collect::<Result<_, _>>().map_err(refusal)?;
    let at = choose(&names, hints.path.take().as_deref(), warnings)?;
    warnings.add_format(format!("a zip archive's {}", quote(&names[at])));
    copy_entry(&mut archive, at, out, 0, limits).map(drop)
}

/// Returns how much has been unpacked in all.
fn copy_entry(
    archive: &mut ZipArchive<impl Read + Seek>,
    at: usize,
    out: &mut impl Write,
    before: u64,
    limits: &Limits,
) -> Result<u64, Error> {
    let room = limits.max_decoded_bytes.saturating_sub(before).saturating_add(1);
    let copied = io::copy(&mut archive.by_index(at).map_err(refusal)?.take(room), out);
    let unpacked = before + copied.map_err(|cause| Error::damaged("zip", cause))?;
    limits.check_decoded(unpacked).map(|()| unpacked)
}

fn refusal(cause: ZipError) -> Error {
    match cause {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) | ZipError::InvalidPassword => {
            let message = format!(
                "The zip archive cannot be read ({cause}). Unpack it, or pack it with deflate and no password."
            );
            Error::new(ErrorKind::Unsupported, message)
        }
        _ => Error::damaged("zip", cause),
    }
}

/// The position of the file that was asked for, or else of the only one that can be a table.
fn choose(names: &[String], wanted: Option<&str>, warnings: &mut Warnings) -> Result<usize, Error> {
    let base = |at: usize| names[at].rsplit(['/', '\\']).next().unwrap_or_default();
    let is_own =
        |&at: &usize| !base(at).is_empty() && !base(at).starts_with(['.', '_']) && !names[at].starts_with("__MACOSX");
    let files: Vec<usize> = (0..names.len()).filter(is_own).collect();
    let listed = |files: &[usize]| list(files.iter().map(|&at| names[at].as_str()));
    if let Some(wanted) = wanted {
        let by_base = || {
            Some(files.iter().copied().filter(|&at| base(at) == wanted).collect::<Vec<_>>())
                .filter(|it| it.len() == 1)
                .map(|it| it[0])
        };
        return names.iter().position(|name| name == wanted).or_else(by_base).ok_or_else(|| {
            let message =
                format!("The zip archive has no file {} for `path`. It has {}.", quote(wanted), listed(&files));
            Error::new(ErrorKind::BadOption, message).with_value(wanted)
        });
    }
    let (tables, others): (Vec<usize>, Vec<usize>) = files.iter().partition(|&&at| is_named_as_table(base(at)));
    match (&tables[..], &others[..]) {
        ([], []) => Err(Error::malformed("The zip archive has no files.")),
        (&[only], []) | ([], &[only]) => Ok(only),
        (&[table], _) => {
            let (name, others) = (quote(&names[table]), listed(&others));
            warnings
                .add(format!("Read {name} from the zip archive, and not {others}. To read another file, set `path`."));
            Ok(table)
        }
        _ => {
            let candidates = if tables.is_empty() { &others } else { &tables };
            let message = format!(
                "The zip archive has several files: {}. Choose one, as with `path={}`.",
                listed(candidates),
                names[candidates[0]].escape_debug()
            );
            Err(Error::new(ErrorKind::Ambiguous, message))
        }
    }
}

/// Whether a file's name ends as those of tables do, compressed or not.
pub fn is_named_as_table(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let plain = name.strip_suffix(".gz").or_else(|| name.strip_suffix(".zst")).unwrap_or(&name);
    plain.rsplit_once('.').is_some_and(|(_, extension)| {
        Format::from_extension(extension).is_some()
            || ["tsv", "tab", "psv", "xlsx", "xlsm", "feather", "ipc", "geojson"].contains(&extension)
    })
}
