//! Numbers as typesetters and spreadsheets dress them.

use super::is_number;
use super::number::is_padded;

const MAX_BYTES: usize = 96;

/// Marks that can only group thousands. A plain space is left out, because it also groups telephone numbers.
const GROUPS: [char; 6] = ['\u{a0}', '\u{2007}', '\u{2009}', '\u{202f}', '\'', '\u{2019}'];

const CURRENCIES: [char; 8] = ['$', '€', '£', '¥', '₹', '₩', '₽', '¢'];

const UNITS: &str = "% ‰ ° °C °F K k M g kg mg t lb lbs oz m km cm mm µm nm in ft mi m2 m3 m² m³ l L ml mL s ms µs ns \
    sec min h Hz kHz MHz GHz V mV mA W kW MW kWh MWh J kJ kcal N Pa hPa kPa bar psi mph rpm ppm ppb dB deg degC kB KB MB \
    GB USD EUR GBP CHF JPY";

/// The ASCII spelling of text that has a typographic minus, full-width digits or one of [`GROUPS`].
pub fn in_ascii(text: &str) -> Option<String> {
    let begins_as_word = text.as_bytes().first().is_none_or(u8::is_ascii_alphabetic);
    if begins_as_word || text.len() > MAX_BYTES || (text.is_ascii() && !text.contains('\'')) {
        return None;
    }
    let narrow = |symbol: char| match symbol {
        '\u{2212}' | '\u{2013}' => Some('-'),
        '＋'..='９' => char::from_u32(u32::from(symbol) - u32::from('＋') + u32::from('+')),
        _ if GROUPS.contains(&symbol) => Some('_'),
        _ => (symbol.is_ascii() && symbol != '_').then_some(symbol),
    };
    let text: String = text.trim().chars().map(narrow).collect::<Option<_>>()?;
    let digits = text.strip_prefix(['-', '+']).unwrap_or(&text);
    let (whole, rest) = digits.split_at(digits.find(['.', ',', 'e', 'E']).unwrap_or(digits.len()));
    let mut groups = whole.split('_');
    let in_threes = (1..=3).contains(&groups.next()?.len()) && groups.all(|group| group.len() == 3);
    let in_place = !rest.contains('_') && (in_threes || !whole.contains('_'));
    Some(text.replace('_', "")).filter(|text| in_place && !is_padded(text))
}

/// Whether the text is a usual unit or currency, or one divided by another.
pub fn is_unit(text: &str) -> bool {
    let is_known = |part: &str| part.strip_prefix(CURRENCIES) == Some("") || UNITS.split(' ').any(|unit| unit == part);
    text.len() <= 12 && text.split('/').all(is_known)
}

/// Whether the text is a number but for a unit, a sign or the like, whether or not it can be undressed.
pub fn is_dressed_number(text: &str) -> bool {
    let is_digit = |symbol: char| symbol.is_ascii_digit();
    if text.len() > 32 {
        return false;
    }
    let (Some(first), Some(last)) = (text.find(is_digit), text.rfind(is_digit)) else { return false };
    let is_dress = |affix: &str| {
        let affix = affix.trim_matches(|symbol: char| symbol.is_whitespace() || "()-+−<>~".contains(symbol));
        affix.is_empty() || is_unit(affix)
    };
    let before = &text[..first];
    let digits = &text[first..=last];
    let after = &text[last + 1..];
    // A single letter in front makes a code, such as M25.
    let is_code = before.len() < 3 && before.starts_with(|symbol: char| symbol.is_ascii_alphabetic());
    if is_code || is_padded(digits) || !is_dress(before) || !is_dress(after) {
        return false;
    }
    let digits = digits.replace(' ', "\u{a0}");
    is_number(&digits)
}
