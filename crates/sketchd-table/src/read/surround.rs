//! What may stand around a table of any format in a text: a Markdown code fence, or comments above JSON.

use std::ops::Range;

use super::csv::next_line;
use super::warnings::Warnings;
use crate::error::quote;

/// A fence may follow so many lines of introduction.
const INTRODUCTION_LINES: usize = 8;

/// The start of each line from `start` on, and the line without its padding.
fn lines(text: &str, mut start: usize) -> impl Iterator<Item = (usize, &str)> {
    std::iter::from_fn(move || {
        let line = start..next_line(text, start);
        start = line.end;
        (!line.is_empty()).then(|| (line.start, text[line].trim_ascii()))
    })
}

/// Where the inside of a code fence begins.
pub(super) fn fence_opening(text: &str, start: usize) -> Option<usize> {
    let is_opening =
        |line: &str| line.strip_prefix("```").is_some_and(|tag| tag.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    // A quote may have opened a field, and the fence be in that.
    let introduction = lines(text, start).take(INTRODUCTION_LINES).take_while(|(_, line)| !line.contains('"'));
    introduction.filter(|(_, line)| is_opening(line)).map(|(at, _)| next_line(text, at)).next()
}

/// The part of the text that is inside a code fence, or else all of it.
pub(super) fn unfenced(text: &str, start: usize, warnings: &mut Warnings) -> Range<usize> {
    let Some(inside) = fence_opening(text, start) else { return start..text.len() };
    let end = lines(text, inside).find(|(_, line)| *line == "```").map_or(text.len(), |(at, _)| at);
    let others = if fence_opening(text, next_line(text, end)).is_some() { " the first" } else { " a" };
    warnings.add(format!(
        "Read what is inside{others} Markdown code fence, and nothing around it. If that is wrong, set `tidy=false`."
    ));
    inside..end
}

/// Where JSON begins under some comments, if it does. `is_json` judges the rest of the text.
pub(super) fn under_comments(
    text: &str,
    start: usize,
    is_json: impl Fn(&str) -> bool,
    warnings: &mut Warnings,
) -> Option<usize> {
    let mut at = start;
    loop {
        let rest = text[at..].trim_ascii_start();
        let from = text.len() - rest.len();
        at = if rest.starts_with("/*") {
            from + rest.find("*/")? + 2
        } else if rest.starts_with('#') || rest.starts_with("//") {
            next_line(text, from)
        } else {
            break;
        };
    }
    let (_, first) = lines(&text[..at], start).find(|(_, line)| !line.is_empty()).filter(|_| is_json(&text[at..]))?;
    warnings.add(format!(
        "Skipped the comments above the JSON; the first is {}. If that is wrong, set `skip_rows`.",
        quote(first)
    ));
    Some(at)
}
