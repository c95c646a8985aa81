//! Texts that are no table, but could be misread as one.

use crate::error::{Error, ErrorKind};

const JUDGED_LINES: usize = 20;
const JUDGED_CHARACTERS: usize = 2000;

pub(super) fn refuse(text: &str) -> Result<(), Error> {
    let head = text.char_indices().nth(JUDGED_CHARACTERS).map_or(text, |(end, _)| &text[..end]);
    let Some((what, advice)) = identify(head.trim_ascii_start()) else { return Ok(()) };
    let message = format!(
        "The body is {what}, which is not a table. {advice} If it is delimited text after all, set `delimiter`."
    );
    Err(Error::new(ErrorKind::Unsupported, message))
}

fn identify(head: &str) -> Option<(&'static str, &'static str)> {
    let begins = |start: &str| head.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
    let convert = "Convert it to CSV or NDJSON.";
    let mut lines: Vec<&str> = head.lines().map(str::trim).filter(|line| !line.is_empty()).take(JUDGED_LINES).collect();
    // The last may be cut short.
    lines.truncate(lines.len().saturating_sub(1).max(1));
    let uncommented = |sign: char| lines.iter().copied().filter(move |line| !line.starts_with(sign));
    let are_all = |is_it: fn(&str) -> bool| uncommented('#').next().is_some() && uncommented('#').all(is_it);

    if ["<!doctype html", "<html", "<head>", "<body", "<table"].into_iter().any(begins)
        || (begins("<!--") && head.contains("<html"))
    {
        Some(("an HTML page", "A download may have given an error or a preview in place of the file."))
    } else if begins("<?xml") {
        Some(("an XML document", convert))
    } else if begins("version https://git-lfs.") {
        Some(("a Git LFS pointer", "Fetch the file itself with `git lfs pull`."))
    } else if is_arff(head) {
        Some(("an ARFF file", convert))
    } else if begins("# HELP ") && head.contains("\n# TYPE ") {
        Some(("a page of Prometheus metrics", convert))
    } else if are_all(is_line_protocol) {
        Some(("InfluxDB line protocol", convert))
    } else if are_all(is_logfmt) {
        Some(("a log of key=value pairs (logfmt)", convert))
    } else {
        None
    }
}

fn is_arff(head: &str) -> bool {
    let first = head.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('%'));
    first.and_then(|line| line.split_whitespace().next()).is_some_and(|word| word.eq_ignore_ascii_case("@relation"))
}

fn is_pair(text: &str) -> bool {
    let is_key =
        |key: &str| !key.is_empty() && key.chars().all(|sign| sign.is_alphanumeric() || "_.-@/".contains(sign));
    text.split_once('=').is_some_and(|(key, _)| is_key(key))
}

/// Splits at a sign that is neither quoted nor escaped.
fn split_bare(line: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let is_separator = move |sign: char| {
        let is_bare = !std::mem::replace(&mut is_escaped, sign == '\\');
        is_quoted ^= is_bare && sign == '"';
        is_bare && !is_quoted && sign == separator
    };
    line.split(is_separator).filter(|part| !part.is_empty())
}

/// `cpu,host=a idle=9,user=3i 1700000000`, with or without the tags and the time.
fn is_line_protocol(line: &str) -> bool {
    let parts: Vec<&str> = split_bare(line, ' ').collect();
    let (series, fields) = match parts[..] {
        [series, fields] => (series, fields),
        [series, fields, time] if time.parse::<i64>().is_ok() => (series, fields),
        _ => return false,
    };
    let mut tags = split_bare(series, ',');
    tags.next().is_some_and(|name| !name.contains('='))
        && tags.all(|tag| tag.contains('='))
        && split_bare(fields, ',').all(is_pair)
}

/// Most of its words are pairs. A time or a level may stand bare before them.
fn is_logfmt(line: &str) -> bool {
    let pairs = split_bare(line, ' ').filter(|word| is_pair(word)).count();
    pairs > 1 && 2 * pairs >= split_bare(line, ' ').count()
}
