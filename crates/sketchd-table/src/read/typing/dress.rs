//! Numbers in a currency, a percent sign, an accountant's brackets, unusual groups or a statistician's flag.

use super::grid::{GridColumn, Spot};
use super::spelling::is_unit;

const MAX_BYTES: usize = 48;
const SIGNS: [char; 16] = ['$', '€', '£', '¥', '₹', '₩', '₽', '¢', '₺', '₪', '₫', '₱', '₴', '₦', '฿', '￥'];
const CURRENCY_WORDS: [&str; 24] = [
    "USD", "EUR", "GBP", "CHF", "JPY", "CAD", "AUD", "CNY", "INR", "SEK", "NOK", "DKK", "PLN", "BRL", "MXN", "kr",
    "kr.", "zł", "Kč", "Ft", "Rs", "Rs.", "元", "円",
];
const PERCENT: [&str; 3] = ["%", "‰", "％"];

/// A number, and what it wore.
#[derive(Default)]
pub struct Undressed<'a> {
    /// Its decimal mark, and any groups of three by a comma or a point, are still as they were written.
    pub number: String,
    /// A currency or a percent sign, or nothing.
    pub unit: &'a str,
    has_brackets: bool,
    has_spaces: bool,
    has_lakhs: bool,
    pub has_flag: bool,
}

fn is_currency(text: &str) -> bool {
    // `US$` and `R$` name whose dollar it is.
    let is_country = |country: &str| country.len() <= 2 && country.bytes().all(|byte| byte.is_ascii_uppercase());
    text.strip_suffix(SIGNS).is_some_and(is_country) || CURRENCY_WORDS.contains(&text)
}

fn is_trimming(sign: char) -> bool {
    sign.is_whitespace() || "()+-−–".contains(sign)
}

/// `None` if the text is no number, or needs no undressing.
pub fn undress(text: &str) -> Option<Undressed<'_>> {
    if text.len() > MAX_BYTES {
        return None;
    }
    let Some(first) = text.find(|sign: char| sign.is_ascii_digit()) else { return accounting_zero(text) };
    let last = text.rfind(|sign: char| sign.is_ascii_digit())?;
    let has_bare_fraction = text[..first].ends_with('.') && !text[..first - 1].ends_with(char::is_alphabetic);
    let first = first - usize::from(has_bare_fraction);
    let (before, digits, after) = (&text[..first], &text[first..=last], &text[last + 1..]);
    if digits.contains(|sign: char| sign.is_ascii_alphabetic() || "-/:".contains(sign)) {
        return None;
    }
    let has_flag = is_flag(after);
    let after = if has_flag { "" } else { after };

    let unit = match (before.trim_matches(is_trimming), after.trim_matches(is_trimming)) {
        ("", "") => "",
        (unit, "") if is_currency(unit) => unit,
        ("", unit) if is_currency(unit) || PERCENT.contains(&unit) => unit,
        _ => return None,
    };
    let signs = |affix: &str| affix.chars().filter(|&sign| is_trimming(sign) && !sign.is_whitespace()).collect();
    let (opening, closing): (String, String) = (signs(before), signs(after));
    let sign = match (opening.as_str(), closing.as_str()) {
        ("" | "+", "") => "",
        ("-" | "−" | "–", "") | ("(", ")") => "-",
        // Without a fraction, `65-` is as likely a range with no end.
        ("", "-") if digits.contains(['.', ',']) => "-",
        _ => return None,
    };
    let number = format!("{sign}{}", ungrouped(digits)?);
    let has_lakhs = number.matches(',').count() < digits.matches(',').count();
    let has_brackets = closing == ")";
    (number != text).then_some(Undressed {
        number,
        unit,
        has_brackets,
        has_spaces: digits.contains(' '),
        has_lakhs,
        has_flag,
    })
}

/// Spreadsheets write an amount of nothing as `$ -`.
fn accounting_zero(text: &str) -> Option<Undressed<'_>> {
    let unit = text.strip_suffix('-').or_else(|| text.strip_prefix('-'))?.trim();
    is_currency(unit).then(|| Undressed { number: "0".into(), unit, ..Undressed::default() })
}

/// A footnote's stars, or a space and a few small letters that are no unit.
fn is_flag(after: &str) -> bool {
    let is_code =
        |letters: &str| (1..=3).contains(&letters.len()) && letters.bytes().all(|byte| byte.is_ascii_lowercase());
    let are_stars = (1..=3).contains(&after.len()) && after.bytes().all(|byte| byte == b'*');
    are_stars || after.strip_prefix(' ').is_some_and(|flag| is_code(flag) && !is_unit(flag) && !is_currency(flag))
}

/// Takes out groups of three by spaces, and Indian ones: `12,34,567`.
fn ungrouped(digits: &str) -> Option<String> {
    let (separator, inner) = if digits.contains(' ') { (' ', 3) } else { (',', 2) };
    let end = digits.find(|sign: char| !sign.is_ascii_digit() && sign != separator).unwrap_or(digits.len());
    let (whole, rest) = digits.split_at(end);
    let groups: Vec<&str> = whole.split(separator).collect();
    let are_in_place = match groups[..] {
        [first, ref middle @ .., last] if separator == ' ' || !middle.is_empty() => {
            (1..=inner).contains(&first.len()) && middle.iter().all(|group| group.len() == inner) && last.len() == 3
        }
        _ => false,
    };
    let number = if are_in_place { groups.concat() + rest } else { digits.to_owned() };
    (!number.contains(' ')).then_some(number)
}

/// What the numbers of a column wear, or those of one block of it.
#[derive(Clone, Default)]
pub struct Dress {
    pub cells: usize,
    pub first: Option<Box<Spot>>,
    pub flags: usize,
    unit: String,
    has_other_unit: bool,
    has_lakhs: bool,
    brackets: usize,
    spaced: usize,
    /// The least and greatest length of those with spaces.
    spaced_lengths: Option<(usize, usize)>,
}

/// What is known of all the numbers of a column.
pub struct Company {
    pub numbers: usize,
    pub has_fraction: bool,
    /// Some number that wears nothing is not zero.
    pub has_bare: bool,
    /// The column has the mark that goes with flags: a colon.
    pub has_colon: bool,
}

impl Dress {
    pub fn add(&mut self, column: GridColumn, row: usize, cell: &Undressed) {
        self.cells += 1;
        self.add_unit(cell.unit);
        self.has_lakhs |= cell.has_lakhs;
        self.flags += usize::from(cell.has_flag);
        self.brackets += usize::from(cell.has_brackets);
        if cell.has_spaces {
            self.spaced += 1;
            self.add_lengths((cell.number.len(), cell.number.len()));
        }
        column.note(&mut self.first, row);
    }

    fn add_unit(&mut self, unit: &str) {
        if self.unit.is_empty() {
            self.unit.push_str(unit);
        }
        self.has_other_unit |= !unit.is_empty() && unit != self.unit;
    }

    fn add_lengths(&mut self, (least, most): (usize, usize)) {
        let (low, high) = self.spaced_lengths.unwrap_or((least, most));
        self.spaced_lengths = Some((low.min(least), high.max(most)));
    }

    pub fn merge(&mut self, later: &Self) {
        self.cells += later.cells;
        self.flags += later.flags;
        self.brackets += later.brackets;
        self.spaced += later.spaced;
        self.has_other_unit |= later.has_other_unit;
        self.add_unit(&later.unit);
        self.has_lakhs |= later.has_lakhs;
        later.spaced_lengths.into_iter().for_each(|lengths| self.add_lengths(lengths));
        self.first = self.first.take().or_else(|| later.first.clone());
    }

    pub fn has_unit(&self) -> bool {
        !self.unit.is_empty()
    }

    /// Whether the groups or the currency are those of people who mark decimals with a point.
    pub fn implies_point(&self) -> bool {
        self.has_lakhs || ["$", "£", "¥", "₹", "US$", "USD", "GBP"].contains(&self.unit.as_str())
    }

    /// Whether the cells are amounts of one kind, and not codes that look like them.
    pub fn suits(&self, company: &Company) -> bool {
        let are_amounts = company.has_fraction || self.has_unit();
        let are_footnotes = self.brackets == company.numbers && !are_amounts;
        let is_one_length = self.spaced_lengths.is_some_and(|(least, most)| least == most);
        let are_telephones = self.spaced == company.numbers && is_one_length && !are_amounts;
        let mixes_percent = PERCENT.contains(&self.unit.as_str()) && company.has_bare;
        let flags_fit = self.flags == 0 || company.has_colon || (self.flags < company.numbers && company.has_fraction);
        self.cells == 0 || (flags_fit && !(self.has_other_unit || are_footnotes || are_telephones || mixes_percent))
    }
}
