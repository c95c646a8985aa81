//! The names that a log gets when it is rotated.

use std::path::{Path, PathBuf};

const COMPRESSIONS: [&str; 6] = [".gz", ".zst", ".bz2", ".xz", ".lz4", ".Z"];

/// A date has at least so many digits. `worker-2` is another worker's log.
const DATE_DIGITS: usize = 6;

fn plain_name(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    COMPRESSIONS.iter().find_map(|suffix| name.strip_suffix(suffix)).unwrap_or(&name).to_owned()
}

/// As in `.1`, `-20250301` and `.2025-03-01_12`.
fn is_generation(mark: &str) -> bool {
    let Some(number) = mark.strip_prefix(['.', '-', '_']) else { return false };
    let is_numeric = number.starts_with(|first: char| first.is_ascii_digit())
        && number.chars().all(|sign| sign.is_ascii_digit() || ".-_:T".contains(sign));
    mark == ".old"
        || is_numeric && (mark.starts_with('.') || number.bytes().filter(u8::is_ascii_digit).count() >= DATE_DIGITS)
}

pub fn uncompressed(path: &Path) -> PathBuf {
    path.with_file_name(plain_name(path))
}

/// What `app.log.1` or `app.log-20250301.gz` may have been called, the shortest first.
pub fn former_names(path: &Path) -> Vec<PathBuf> {
    let name = plain_name(path);
    let marks = name.match_indices(['.', '-', '_']).filter(|(at, _)| *at > 0 && is_generation(&name[*at..]));
    marks.map(|(at, _)| path.with_file_name(&name[..at])).collect()
}

/// Whether `path` is `log` with a generation before its extension, as in `app-2025-03-01.log`.
pub fn is_marked_inside(path: &Path, log: &Path) -> bool {
    let (Some(stem), Some(extension)) = (log.file_stem(), log.extension()) else { return false };
    let name = plain_name(path);
    let mark = name
        .strip_prefix(&*stem.to_string_lossy())
        .and_then(|it| it.strip_suffix(&format!(".{}", extension.display())));
    path.parent() == log.parent() && mark.is_some_and(is_generation)
}

/// Whether `path` is named as a rotation or a compression of `log`.
pub fn descends_from(path: &Path, log: &Path) -> bool {
    path != log
        && (uncompressed(path) == log || former_names(path).iter().any(|it| it == log) || is_marked_inside(path, log))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rotated_names_are_told_from_those_of_other_logs() {
        let descends = |name: &str, log: &str| descends_from(&Path::new("/l").join(name), &Path::new("/l").join(log));
        for name in ["a.log.1", "a.log.12.gz", "a.log-20250301", "a.log.2025-03-01_12.zst", "a.log.gz", "a.log.old"] {
            assert!(descends(name, "a.log"), "{name}");
        }
        assert!(descends("a-2025-03-01T10-00-00.000.log.gz", "a.log") && descends("messages-20250301", "messages"));
        for name in ["a.log", "a-2.log", "a.log-2", "a.log.lock", "ab.log.1", "a.err.1", "old/a.log.1"] {
            assert!(!descends(name, "a.log"), "{name}");
        }
    }
}
