//! What a command says on standard error: progress, and warnings in the command line's own terms.

use std::collections::HashSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use parking_lot::Mutex;

/// Warnings that count cells differ from batch to batch, so a long input could have no end of them.
const MAX_WARNINGS: usize = 200;

/// A follower says a warning again if it still holds after this time.
const REPEAT_AFTER: Duration = Duration::from_secs(15 * 60);

/// How the service's messages begin to name a parameter, and the flag for it.
const FLAGS: [(&str, &str); 17] = [
    ("`delimiter", "`--delimiter"),
    ("`header_rows", "`--header-rows"),
    ("`header", "`--header"),
    ("`encoding", "`--encoding"),
    ("`decimal", "`--decimal"),
    ("`skip_rows", "`--skip-rows"),
    ("`on_error", "`--on-error"),
    ("`skip_footer", "`--skip-footer"),
    ("`quote", "`--quote"),
    ("`escape", "`--escape"),
    ("`path", "`--path"),
    ("`sheet", "`--sheet"),
    ("`read_as", "`--read-as"),
    ("`constant", "`--constant"),
    ("`tidy", "`--tidy"),
    ("`null", "`--null"),
    ("`type: ", "`--type NAME="),
];

pub struct Report {
    /// It draws only if standard error is a terminal.
    bar: ProgressBar,
    warned: Mutex<HashSet<(String, String)>>,
    warned_since: Mutex<Instant>,
    warned_for_good: Mutex<HashSet<(String, String)>>,
}

impl Report {
    pub fn new() -> Self {
        Self {
            bar: ProgressBar::no_length(),
            warned: Mutex::default(),
            warned_since: Mutex::new(Instant::now()),
            warned_for_good: Mutex::default(),
        }
    }

    /// Shows the progress of a task, through `bytes` if their number is known.
    pub fn begin(&self, task: &str, bytes: Option<u64>) {
        let template = match bytes {
            Some(_) => "{msg} {wide_bar} {bytes}/{total_bytes} {eta} left",
            None => "{msg} {spinner} {bytes} {elapsed}",
        };
        self.bar.reset();
        self.bar.set_length(bytes.unwrap_or(u64::MAX));
        self.show(task, template);
    }

    /// Shows that a task of unknown length is under way.
    pub fn busy(&self, task: &str) {
        self.show(task, "{msg} {spinner} {elapsed}");
    }

    fn show(&self, task: &str, template: &str) {
        self.bar.set_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()));
        self.bar.set_message(task.to_owned());
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(200));
        }
    }

    pub fn advance(&self, position: Option<u64>, bytes: usize) {
        self.bar.set_position(position.unwrap_or(self.bar.position() + bytes as u64));
    }

    /// Says each distinct warning once.
    pub fn warn(&self, source: &str, warning: String) {
        self.warn_unless_said((source.to_owned(), warning.clone()), source, &warning);
    }

    /// For a stream, whose batches would each repeat a warning with other numbers, cells and files.
    pub fn warn_of_kind(&self, source: &str, warning: String) {
        // What is quoted after the word "column" is a name.
        let parts: Vec<&str> = warning.split('"').collect();
        let is_telling = |at: &usize| at.is_multiple_of(2) || parts[at - 1].ends_with("olumn ");
        let kind = (0..parts.len())
            .filter(is_telling)
            .flat_map(|at| parts[at].chars())
            .filter(|sign| !sign.is_ascii_digit() && *sign != 's');
        self.warn_unless_said((String::new(), kind.collect()), source, &warning);
    }

    /// For a state of affairs that a follower meets again at every look. No number of other warnings silences it.
    pub fn warn_once(&self, source: &str, warning: &str) {
        if self.warned_for_good.lock().insert((source.to_owned(), warning.to_owned())) {
            self.say(format_args!("warning: {source}: {warning}"));
        }
    }

    fn warn_unless_said(&self, key: (String, String), source: &str, warning: &str) {
        let mut warned = self.warned.lock();
        if self.warned_since.lock().elapsed() > REPEAT_AFTER {
            warned.clear();
            *self.warned_since.lock() = Instant::now();
        }
        if warned.len() < MAX_WARNINGS && warned.insert(key) {
            self.say(format_args!("warning: {source}: {warning}"));
            if warned.len() == MAX_WARNINGS {
                self.say(format_args!("warning: after {MAX_WARNINGS} warnings, no more are shown for a while."));
            }
        }
    }

    pub fn say(&self, line: impl Display) {
        // A closed standard error is no reason to stop.
        let _ = self.bar.suspend(|| writeln!(io::stderr(), "{line}"));
    }
}

/// A file's name or an object's key, with no character that could forge a line of a log.
pub fn printable(name: &str) -> String {
    name.chars()
        .map(|sign| if sign.is_control() { sign.escape_default().to_string() } else { sign.to_string() })
        .collect()
}

impl Drop for Report {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

/// Restates a message about a batch for the input that had so many `lines` and `rows` before it, and names flags in
/// place of parameters. What the message quotes from the table is left alone.
pub fn reword(message: &str, lines: u64, rows: u64) -> String {
    let mut reworded = String::new();
    let mut rest = message;
    let mut quoted = false;
    while let Some(first) = rest.chars().next() {
        let starts_word = !quoted && !reworded.ends_with(char::is_alphanumeric);
        let place =
            [("line ", lines), ("Line ", lines), ("row ", rows), ("Row ", rows)].iter().find_map(|(word, by)| {
                let after = rest.strip_prefix(word).filter(|_| starts_word)?;
                let (digits, after) = after.split_at(after.bytes().take_while(u8::is_ascii_digit).count());
                let moved = digits.parse::<u64>().ok()?.saturating_add(*by);
                Some((format!("{word}{moved}"), after.strip_prefix(" of the batch").unwrap_or(after)))
            });
        let flag = || {
            let mut flags = FLAGS.iter().filter(|_| !quoted);
            flags.find_map(|(parameter, flag)| Some(((*flag).to_owned(), rest.strip_prefix(parameter)?)))
        };
        if let Some((replacement, after)) = place.or_else(flag) {
            reworded.push_str(&replacement);
            rest = after;
            continue;
        }
        let escapes = quoted && (rest.starts_with("\\\"") || rest.starts_with("\\\\"));
        let (kept, after) = rest.split_at(if escapes { 2 } else { first.len_utf8() });
        reworded.push_str(kept);
        rest = after;
        if first == '"' {
            quoted = !quoted;
        }
    }
    reworded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn places_move_but_quoted_cells_and_other_words_do_not() {
        let message =
            r#"At row 2 (line 3), "é\" line 3" is no arrow 4; see row 1 of the batch, or set `on_error=missing`."#;
        let expected = r#"At row 12 (line 103), "é\" line 3" is no arrow 4; see row 11, or set `--on-error=missing`."#;
        assert_eq!(reword(message, 100, 10), expected);
    }
}
