//! Just enough of Thrift's compact protocol to look at Parquet's declared sizes before they are acted on.

pub const BOOL: u8 = 1;
pub const I32: u8 = 5;
pub const I64: u8 = 6;
pub const BINARY: u8 = 8;
pub const LIST: u8 = 9;
pub const STRUCT: u8 = 12;

const MAX_DEPTH: usize = 32;

/// The bytes yet to be read. Every method gives `None` on damage.
pub struct Thrift<'a>(pub &'a [u8]);

impl<'a> Thrift<'a> {
    pub fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    pub fn unsigned(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    pub fn signed(&mut self) -> Option<i64> {
        self.unsigned().map(|zigzag| (zigzag >> 1) as i64 ^ -((zigzag & 1) as i64))
    }

    /// A 32-bit count or size.
    pub fn size(&mut self) -> Option<usize> {
        usize::try_from(i32::try_from(self.signed()?).ok()?).ok()
    }

    /// A list's length and the type of its elements.
    pub fn list(&mut self) -> Option<(usize, u8)> {
        let header = self.byte()?;
        let len = if header >> 4 == 15 { usize::try_from(self.unsigned()?).ok()? } else { usize::from(header >> 4) };
        (len <= self.0.len()).then_some((len, header & 15))
    }

    /// Reads a struct. `visit` gets each field's id, and says whether it read the value; if not, that is skipped.
    ///
    /// `types` are those of fields 1, 2 and so on. The library reads a known field by its id whatever its marked
    /// type, so a wrong mark would have it see other numbers than were checked here.
    pub fn fields(&mut self, types: &[u8], visit: impl FnMut(&mut Self, i64) -> Option<bool>) -> Option<()> {
        self.fields_at(0, types, visit)
    }

    fn fields_at(
        &mut self,
        depth: usize,
        types: &[u8],
        mut visit: impl FnMut(&mut Self, i64) -> Option<bool>,
    ) -> Option<()> {
        let mut id = 0;
        loop {
            let header = self.byte()?;
            // A boolean field's value is its mark, 1 or 2.
            let kind = match header & 15 {
                0 => return Some(()),
                2 => BOOL,
                kind => kind,
            };
            id =
                if header >> 4 == 0 { i16::try_from(self.signed()?).ok()?.into() } else { id + i64::from(header >> 4) };
            if usize::try_from(id - 1).ok().and_then(|at| types.get(at)).is_some_and(|expected| *expected != kind) {
                return None;
            }
            if kind != BOOL && !visit(self, id)? {
                self.skip(kind, depth + 1)?;
            }
        }
    }

    fn skip(&mut self, kind: u8, depth: usize) -> Option<()> {
        match kind {
            _ if depth > MAX_DEPTH => None,
            1..=3 => self.byte().map(drop),
            4..=I64 => self.unsigned().map(drop),
            7 => self.take(8).map(drop),
            BINARY => self.unsigned().and_then(|len| self.take(usize::try_from(len).ok()?)).map(drop),
            LIST | 10 => self.list().and_then(|(len, kind)| (0..len).try_for_each(|_| self.skip(kind, depth + 1))),
            STRUCT => self.fields_at(depth, &[], unread),
            13 => self.take(16).map(drop),
            _ => None,
        }
    }
}

fn unread(_: &mut Thrift, _: i64) -> Option<bool> {
    Some(false)
}
