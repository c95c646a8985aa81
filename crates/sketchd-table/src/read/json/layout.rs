//! Tells what kind of table a lone JSON object is.

use std::borrow::Cow;

use super::scanner::Scanner;
use crate::error::Error;
use crate::read::Job;
use crate::read::typing::is_date_or_time;

/// Keys under which an answer, this service's included, keeps its rows.
const ROW_KEYS: [&str; 3] = ["data", "rows", "records"];

/// One member of the object, with a scanner before its value.
pub struct Member<'a> {
    pub key: Cow<'a, str>,
    pub value: Scanner<'a>,
    pub first: Option<u8>,
}

pub enum Layout {
    /// The object is one row.
    Row,
    /// The member at this index is an array of rows. pandas' `split` is one such.
    Wrapped(usize),
    /// Each member is a column, as an array.
    Arrays,
    /// Each member is a column, as an object keyed by row label: pandas' default.
    Labelled {
        /// The labels could as well be nested keys.
        guessed: bool,
    },
    /// Each member is a row, keyed by its number: pandas' `index`.
    Numbered,
}

impl Layout {
    /// Whether the object could as well be wrapping around a table. Arrays of objects are seldom columns.
    pub fn may_be_envelope(&self, members: &[Member]) -> bool {
        let holds =
            |member: &Member, first: u8| member.first == Some(b'[') && member.value.peek_inside() == Some(first);
        match self {
            Self::Row => true,
            Self::Arrays => {
                members.iter().all(|member| holds(member, b'{') || holds(member, b']'))
                    || members.iter().any(|member| holds(member, b'['))
            }
            Self::Wrapped(rows) => {
                holds(&members[*rows], b'[')
                    && members.iter().any(|member| member.key == "columns" && holds(member, b'{'))
            }
            Self::Labelled { .. } | Self::Numbered => false,
        }
    }
}

/// Reads past an object, and returns its members. Too many for a row or for columns, they can only be numbered rows.
pub fn members<'a>(scanner: &mut Scanner<'a>, job: &Job) -> Result<Vec<Member<'a>>, Error> {
    let mut members = Vec::new();
    scanner.object(|scanner, key| {
        let first = scanner.peek();
        if members.len() <= job.limits.max_columns {
            members.push(Member { key, value: scanner.clone(), first });
        }
        scanner.skip().map(drop)
    })?;
    Ok(members)
}

pub fn detect(members: &[Member], job: &Job) -> Result<Layout, Error> {
    let all_begin = |byte: u8| !members.is_empty() && members.iter().all(|member| member.first == Some(byte));
    let has_columns = members.iter().any(|member| member.key == "columns" && member.first == Some(b'['));
    let holds_rows = |member: &Member| {
        let inside = member.value.peek_inside();
        let has_row_key = ROW_KEYS.contains(&&*member.key) && job.schema.position(&member.key).is_none();
        member.first == Some(b'[')
            && match inside {
                Some(b'{') => has_row_key || members.len() == 1,
                Some(b'[') => has_row_key && (has_columns || members.len() == 1),
                Some(b']') => has_row_key,
                _ => false,
            }
    };
    if let Some(at) = members.iter().position(holds_rows) {
        return Ok(Layout::Wrapped(at));
    }
    if all_begin(b'[') {
        return Ok(Layout::Arrays);
    }
    if !all_begin(b'{') {
        return Ok(Layout::Row);
    }

    let is_label = |key: &str| key.parse::<i64>().is_ok() || is_date_or_time(key);
    let keys = first_keys(&members[0])?;
    let nested_name = keys.first().map(|key| format!("{}.{key}", members[0].key));
    if nested_name.is_some_and(|name| job.schema.position(&name).is_some()) {
        return Ok(Layout::Row);
    }
    if keys.iter().all(|key| is_label(key)) || job.schema.position(&members[0].key).is_some() {
        return Ok(Layout::Labelled { guessed: false });
    }
    if members.iter().all(|member| is_label(&member.key)) {
        return Ok(Layout::Numbered);
    }
    for member in &members[1..] {
        if first_keys(member)? != keys {
            return Ok(Layout::Row);
        }
    }
    Ok(if members.len() > 1 { Layout::Labelled { guessed: true } } else { Layout::Row })
}

fn first_keys<'a>(member: &Member<'a>) -> Result<Vec<Cow<'a, str>>, Error> {
    let mut keys = Vec::new();
    member.value.clone().object(|scanner, key| {
        if keys.len() < 100 {
            keys.push(key);
        }
        scanner.skip().map(drop)
    })?;
    Ok(keys)
}
