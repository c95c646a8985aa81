//! Finds the fields of regular records with vector instructions.
//!
//! A record is *regular* if it fills one line, has a field for each column, and has no quotes but those around a whole
//! field. Every other record is left to [`Records`], which would read a regular one the same way.

use fearless_simd::{Level, Simd, dispatch, prelude::*, u8x64};

use super::records::Records;
use crate::hints::{Escape, Quote};
use crate::options::Delimiter;
use crate::read::typing::Span;

const WORD_BYTES: usize = u64::BITS as usize;

/// The *stops* in a block of text: its delimiters, quotes and line ends.
pub struct Stops<'a> {
    /// Ends with the block.
    text: &'a [u8],
    start: usize,
    /// A bit for each byte from `start` on.
    words: Vec<u64>,
    delimiter: u8,
    /// The byte that may stand around a field of a regular record.
    quote: Option<u8>,
    longest_cell: usize,
}

impl<'a> Stops<'a> {
    /// Of the records that are left. `None` if their syntax has no regular ones.
    pub fn find(records: &Records<'a>) -> Option<Self> {
        let syntax = records.syntax;
        let Delimiter::Byte(delimiter) = syntax.delimiter else { return None };
        if records.trim || syntax.is_boxed || syntax.joins_times {
            return None;
        }
        let quote = if let Quote::Byte(quote) = syntax.quote { Some(quote) } else { None };
        let text = &records.text.as_bytes()[..records.end];
        let block = &text[records.at..];
        let words = dispatch!(Level::new(), simd => bits_of(simd, block, delimiter, quote.unwrap_or(delimiter)));
        let quote = quote.filter(|_| syntax.escape == Escape::Double);
        Some(Self { text, start: records.at, words, delimiter, quote, longest_cell: Span::longest(records.limits) })
    }

    /// Fills `fields` from the record at `start`, if that is regular, and returns where the next one begins.
    #[inline]
    pub fn read(&self, start: usize, fields: &mut [Span]) -> Option<usize> {
        let mut stops = self.from(start)?;
        let last = fields.len().checked_sub(1)?;
        let (mut at, mut longest) = (start, 0);
        for (column, field) in fields.iter_mut().enumerate() {
            let mut stop = stops.next()?;
            let mut content = at..stop;
            let is_end =
                |byte: u8| if column == last { byte == b'\n' || byte == b'\r' } else { byte == self.delimiter };
            if !is_end(self.text[stop]) {
                let quote = self.quote.filter(|&quote| stop == at && self.text[at] == quote)?;
                let close = stops.find(|&inside| self.text[inside] != self.delimiter)?;
                stop = stops.next()?;
                if self.text[close] != quote || stop != close + 1 || !is_end(self.text[stop]) {
                    return None;
                }
                content = at + 1..close;
            }
            longest = longest.max(content.len());
            *field = Span::of_short(content);
            at = stop + 1;
        }
        // A record of only blanks and delimiters is no row.
        let is_blank = self.text[start..at - 1].iter().all(|&byte| [b' ', b'\t', self.delimiter].contains(&byte));
        let is_two_bytes = self.text[at - 1] == b'\r' && self.text.get(at) == Some(&b'\n');
        (!is_blank && longest <= self.longest_cell).then_some(at + usize::from(is_two_bytes))
    }

    #[inline]
    fn from(&self, offset: usize) -> Option<Cursor<'_>> {
        let (word, bit) = ((offset - self.start) / WORD_BYTES, (offset - self.start) % WORD_BYTES);
        let (first, later) = self.words[word..].split_first()?;
        Some(Cursor { bits: first & (u64::MAX << bit), base: offset - bit, later: later.iter() })
    }
}

/// The offsets of stops, in order.
struct Cursor<'a> {
    bits: u64,
    /// The offset of the lowest of `bits`.
    base: usize,
    later: std::slice::Iter<'a, u64>,
}

impl Iterator for Cursor<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            self.bits = *self.later.next()?;
            self.base += WORD_BYTES;
        }
        let offset = self.base + self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some(offset)
    }
}

#[inline(always)]
fn bits_of<S: Simd>(simd: S, block: &[u8], delimiter: u8, quote: u8) -> Vec<u64> {
    let (chunks, rest) = block.as_chunks::<WORD_BYTES>();
    let mut words = vec![0; chunks.len() + 1];
    for (word, chunk) in words.iter_mut().zip(chunks) {
        let bytes = u8x64::load_array_ref(simd, chunk);
        let stops = bytes.simd_eq(delimiter) | bytes.simd_eq(quote) | bytes.simd_eq(b'\n') | bytes.simd_eq(b'\r');
        *word = stops.to_bitmask();
    }
    for (bit, byte) in rest.iter().enumerate() {
        words[chunks.len()] |= u64::from([delimiter, quote, b'\n', b'\r'].contains(byte)) << bit;
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::limits::Limits;
    use crate::read::csv::Syntax;

    #[test]
    fn a_regular_record_has_the_fields_that_the_general_reader_finds() {
        const PIECES: [&str; 14] =
            ["1", "abc", "é", ",", ",", ",", "\"", "\"a,b\"", "\"\"", " ", "\\", "\n", "\r\n", "\r"];
        let mut random = fastrand::Rng::with_seed(1);
        let limits = Limits { max_cell_bytes: 12, ..Limits::default() };
        let mut regular = 0;
        for _ in 0..3000 {
            let text: String = (0..random.usize(1..120)).map(|_| PIECES[random.usize(..PIECES.len())]).collect();
            let syntax = Syntax {
                delimiter: Delimiter::Byte([b',', b',', b' '][random.usize(..3)]),
                quote: [Quote::Byte(b'"'), Quote::Byte(b'"'), Quote::None][random.usize(..3)],
                escape: [Escape::Double, Escape::Double, Escape::Backslash][random.usize(..3)],
                is_boxed: false,
                joins_times: false,
            };
            let stops = Stops::find(&Records::new(&text, 0..text.len(), syntax, &limits)).unwrap();
            for (start, _) in text.char_indices() {
                let mut fields = vec![Span::ABSENT; random.usize(1..4)];
                let Some(next) = stops.read(start, &mut fields) else { continue };
                let (mut records, mut expected) = (Records::new(&text, start..text.len(), syntax, &limits), Vec::new());
                let record = records.next(usize::MAX, &mut expected, &mut String::new()).ok().unwrap();
                assert!(fields == expected && next == records.at && !record.blank, "{:?}", &text[start..]);
                regular += 1;
            }
        }
        assert!(regular > 10_000, "{regular}");
    }
}
