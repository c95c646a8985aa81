//! JSON's tokens.
//!
//! serde_json will not do here: it refuses the bare `NaN` that Python writes, and a cell must keep the digits that it
//! was posted with until its column's type is known.

use std::borrow::Cow;
use std::ops::Range;

use crate::error::{Error, Place, quote};
use crate::limits::{Limits, too_large};
use crate::read::bytewise::{digit_values, matches, non_digits};

/// How a name is recognised as a key.
#[derive(Clone, Copy)]
pub enum Spelling {
    /// With its closing quote it fits in one register.
    Short {
        bytes: u128,
        mask: u128,
    },
    Long,
    /// It cannot be written as it is.
    Escaped,
}

impl Spelling {
    pub fn of(name: &str) -> Self {
        let mut bytes = [0; size_of::<u128>()];
        if name.contains(['"', '\\']) {
            return Self::Escaped;
        } else if name.len() >= bytes.len() {
            return Self::Long;
        }
        bytes[..name.len()].copy_from_slice(name.as_bytes());
        bytes[name.len()] = b'"';
        Self::Short { bytes: u128::from_le_bytes(bytes), mask: u128::MAX >> (8 * (bytes.len() - name.len() - 1)) }
    }
}

#[derive(Clone)]
pub struct Scanner<'a> {
    pub text: &'a str,
    pub at: usize,
    depth: usize,
    limits: &'a Limits,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str, at: usize, limits: &'a Limits) -> Self {
        Self { text, at, depth: 0, limits }
    }

    /// One at the same depth, and another place.
    pub fn moved_to(&self, at: usize) -> Self {
        Self { at, ..self.clone() }
    }

    /// The next byte that is not white space.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<u8> {
        let bytes = self.text.as_bytes();
        loop {
            let byte = *bytes.get(self.at)?;
            if byte > b' ' || !matches!(byte, b' ' | b'\n' | b'\r' | b'\t') {
                return Some(byte);
            }
            self.at += 1;
        }
    }

    /// The first byte inside the array or object that comes next.
    pub fn peek_inside(&self) -> Option<u8> {
        let mut ahead = self.clone();
        ahead.peek();
        ahead.at += 1;
        ahead.peek()
    }

    #[inline(always)]
    pub fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    pub fn place(&self) -> Place {
        Place::of_offset(self.text.as_bytes(), self.at)
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let place = self.place();
        let rest: String = self.text[self.at..].chars().take(30).collect();
        if rest.is_empty() {
            return Error::malformed(format!("The JSON ends at {place}, where {what} should follow. Send all of it."))
                .at(place);
        }
        let message = format!("The JSON is not valid at {place}: expected {what}, but found {}.", quote(&rest));
        Error::malformed(message).at(place).with_value(&rest)
    }

    /// Calls `element` with the scanner before each element of the array that comes next.
    pub fn array(&mut self, element: impl FnMut(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        self.sequence(b'[', b']', element)
    }

    /// Calls `member` with each key, and the scanner before its value.
    pub fn object(
        &mut self,
        mut member: impl FnMut(&mut Self, Cow<'a, str>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.sequence(b'{', b'}', |scanner| {
            let key = scanner.string()?;
            if !scanner.eat(b':') {
                return Err(scanner.expected("a colon"));
            }
            member(scanner, key)
        })
    }

    fn sequence(
        &mut self,
        open: u8,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if !self.eat(open) {
            return Err(self.expected(if open == b'[' { "an array" } else { "an object" }));
        }
        self.depth += 1;
        if self.depth > self.limits.max_json_depth {
            let place = self.place();
            let limit = self.limits.max_json_depth;
            let message = format!(
                "The JSON is nested at least {} deep at {place}, and the limit max_json_depth is {limit}. Flatten it.",
                self.depth
            );
            return Err(too_large(message).at(place));
        }
        if !self.eat(close) {
            item(self)?;
            while self.eat(b',') {
                item(self)?;
            }
            if !self.eat(close) {
                return Err(self.expected(if close == b']' { "a comma or ]" } else { "a comma or }" }));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    /// A string's content: borrowed from the text unless it has escapes.
    pub fn string(&mut self) -> Result<Cow<'a, str>, Error> {
        if !self.eat(b'"') {
            return Err(self.expected("a string in double quotes"));
        }
        let bytes = self.text.as_bytes();
        let start = self.at;
        let mut end = start;
        let mut escaped = false;
        loop {
            let Some(found) = bytes.get(end..).and_then(|rest| memchr::memchr2(b'"', b'\\', rest)) else {
                self.at = bytes.len();
                return Err(self.expected("a closing quote"));
            };
            end += found;
            if bytes[end] == b'"' {
                break;
            }
            end += 2;
            escaped = true;
        }
        let content = if escaped {
            let unescaped = serde_json::from_str(&self.text[start - 1..=end]);
            Cow::Owned(unescaped.map_err(|_| self.expected("a string with valid escapes"))?)
        } else {
            Cow::Borrowed(&self.text[start..end])
        };
        self.at = end + 1;
        Ok(content)
    }

    /// Moves past a key and its colon, if the key is `name` to the byte.
    #[inline(always)]
    pub fn eat_key(&mut self, name: &str, spelling: Spelling) -> bool {
        let found = self.eat(b'"') && {
            let rest = &self.text.as_bytes()[self.at..];
            match (spelling, rest.first_chunk()) {
                (Spelling::Short { bytes, mask }, Some(head)) => u128::from_le_bytes(*head) & mask == bytes,
                (Spelling::Escaped, _) => false,
                _ => rest.get(name.len()) == Some(&b'"') && rest.starts_with(name.as_bytes()),
            }
        };
        self.at += if found { name.len() + 1 } else { 0 };
        found && self.eat(b':')
    }

    /// Moves past a string with no escapes, if one comes next, and returns where its content lies.
    #[inline(always)]
    pub fn eat_plain_string(&mut self) -> Option<Range<usize>> {
        let bytes = self.text.as_bytes();
        let start = (self.peek()? == b'"').then_some(self.at + 1)?;
        let end = string_stop(bytes, start)?;
        (bytes[end] == b'"').then(|| self.at = end + 1)?;
        Some(start..end)
    }

    /// Moves past a number, if one comes next, and returns where it began.
    #[inline(always)]
    pub fn eat_number(&mut self) -> Option<usize> {
        self.peek();
        let start = self.at;
        self.at += number_len(&self.text.as_bytes()[start..])?;
        Some(start)
    }

    /// A number, or one of the bare words.
    pub fn literal(&mut self) -> Result<&'a str, Error> {
        self.peek();
        let rest = &self.text[self.at..];
        let words = ["null", "true", "false", "NaN", "Infinity", "-Infinity"];
        let word = || words.iter().find(|word| rest.starts_with(**word)).map(|word| word.len());
        let len = number_len(rest.as_bytes()).or_else(word).ok_or_else(|| self.expected("a value"))?;
        self.at += len;
        Ok(&rest[..len])
    }

    /// Checks a value of any kind, and returns its text.
    pub fn skip(&mut self) -> Result<&'a str, Error> {
        let first = self.peek();
        let start = self.at;
        match first {
            Some(b'{') => self.object(|scanner, _| scanner.skip().map(drop))?,
            Some(b'[') => self.array(|scanner| scanner.skip().map(drop))?,
            Some(b'"') => drop(self.string()?),
            _ => drop(self.literal()?),
        }
        Ok(&self.text[start..self.at])
    }
}

/// Where the next quote or backslash is. Most strings are too short to repay a call to `memchr`.
#[inline(always)]
fn string_stop(bytes: &[u8], at: usize) -> Option<usize> {
    if let Some(word) = bytes[at..].first_chunk().map(|word| u64::from_le_bytes(*word)) {
        let found = matches(word, b'"') | matches(word, b'\\');
        if found != 0 {
            return Some(at + found.trailing_zeros() as usize / 8);
        }
    }
    Some(at + memchr::memchr2(b'"', b'\\', &bytes[at..])?)
}

/// Where the digits that begin at `at` end. Their number varies at random, so they are counted eight at a time.
#[inline(always)]
fn digits_end(bytes: &[u8], mut at: usize) -> usize {
    while let Some(word) = bytes[at..].first_chunk().map(|word| u64::from_le_bytes(*word)) {
        let others = non_digits(digit_values(word));
        if others != 0 {
            return at + others.trailing_zeros() as usize / 8;
        }
        at += 8;
    }
    at + bytes[at..].iter().take_while(|byte| byte.is_ascii_digit()).count()
}

#[inline(always)]
fn some_digits_end(bytes: &[u8], from: usize) -> Option<usize> {
    Some(digits_end(bytes, from)).filter(|&end| end > from)
}

#[inline(always)]
fn number_len(bytes: &[u8]) -> Option<usize> {
    let mut at = some_digits_end(bytes, usize::from(bytes.first() == Some(&b'-')))?;
    if bytes.get(at) == Some(&b'.') {
        at = some_digits_end(bytes, at + 1)?;
    }
    if matches!(bytes.get(at), Some(b'e' | b'E')) {
        at = some_digits_end(bytes, at + 1 + usize::from(matches!(bytes.get(at + 1), Some(b'+' | b'-'))))?;
    }
    Some(at)
}
