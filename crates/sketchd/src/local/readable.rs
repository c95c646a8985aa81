//! Tables and values for a person to read.

use serde_json::Value;
use sketchd_engine::Count;
use unicode_width::UnicodeWidthStr;

/// Longer text is cut short.
const MOST_CHARACTERS: usize = 40;
/// A number shows so many digits, or all that it has before the point.
const DIGITS: i32 = 4;

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Right,
}

/// Cells in lined-up columns, under their headings.
pub struct Grid {
    aligns: Vec<Align>,
    lines: Vec<Vec<String>>,
}

impl Grid {
    pub fn new(headings: impl IntoIterator<Item = (String, Align)>) -> Self {
        let (headings, aligns) = headings.into_iter().unzip();
        Self { aligns, lines: vec![headings] }
    }

    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        self.lines.push(cells.into_iter().collect());
    }

    pub fn text(&self) -> String {
        let width = |at: usize| self.lines.iter().map(|cells| cells[at].width()).max().unwrap_or(0);
        let widths: Vec<usize> = (0..self.aligns.len()).map(width).collect();
        let line = |cells: &Vec<String>| {
            let padded = cells.iter().zip(&widths).zip(&self.aligns).map(|((cell, width), align)| {
                let padding = " ".repeat(width - cell.width());
                match align {
                    Align::Left => format!("{cell}{padding}"),
                    Align::Right => format!("{padding}{cell}"),
                }
            });
            format!("{}\n", padded.collect::<Vec<_>>().join("  ").trim_end())
        };
        self.lines.iter().map(line).collect()
    }
}

/// A user's text on one line, with nothing in it that a terminal would obey.
pub fn printable(text: &str) -> String {
    let is_obeyed = |it: char| it.is_control() || matches!(it, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let shown = text.chars().take(MOST_CHARACTERS);
    let shown: String =
        shown.map(|it| if is_obeyed(it) { it.escape_default().to_string() } else { it.into() }).collect();
    if text.chars().count() > MOST_CHARACTERS { shown + "…" } else { shown }
}

/// A cell as JSON output has it.
pub fn value(value: &Value) -> String {
    match value {
        Value::Null => "missing".into(),
        Value::String(text) => printable(text),
        Value::Number(float) if float.is_f64() => float.as_f64().map(number).unwrap_or_default(),
        other => printable(&other.to_string()),
    }
}

pub fn number(number: f64) -> String {
    if number == 0.0 {
        return "0".into();
    }
    let exponent = number.abs().log10().floor() as i32;
    let text = match exponent {
        -4..15 => format!("{number:.*}", (DIGITS - 1 - exponent).max(0) as usize),
        _ => format!("{number:.*e}", DIGITS as usize - 1),
    };
    let (digits, power) = text.split_at(text.find('e').unwrap_or(text.len()));
    let digits = if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits };
    format!("{digits}{power}")
}

/// A share, which shows as none or all only if it is.
pub fn percent(share: f64) -> String {
    match share {
        0.0 => "0%".into(),
        1.0 => "100%".into(),
        ..0.001 => "<0.1%".into(),
        0.999.. => ">99.9%".into(),
        _ => format!("{:.1}%", 100.0 * share),
    }
}

/// So many rows, or their weight.
pub fn count(count: Count) -> String {
    match count {
        Count::Rows(1) => "1 row".into(),
        Count::Rows(rows) => format!("{} rows", indicatif::HumanCount(rows)),
        Count::Weight(weight) => format!("a weight of {}", number(weight)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_four_digits_and_all_whole_ones() {
        let numbers = [1301.0, 100.0, -0.0123456, 1234567.8, 9.99999, 2.5e-9, 1e300];
        assert_eq!(numbers.map(number), ["1301", "100", "-0.01235", "1234568", "10", "2.5e-9", "1e300"]);
    }

    #[test]
    fn wide_letters_line_up_and_escapes_stay_text() {
        let mut grid = Grid::new([("name".into(), Align::Left), ("n".into(), Align::Right)]);
        grid.push([printable("東京"), "10".into()]);
        grid.push([printable("\x1b[2J\n"), "7".into()]);
        assert_eq!(grid.text(), "name          n\n東京         10\n\\u{1b}[2J\\n   7\n");
    }
}
