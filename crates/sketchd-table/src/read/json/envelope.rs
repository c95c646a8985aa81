//! Finds the rows inside an answer that wraps them in other things.

use super::layout::{Member, members};
use super::scanner::Scanner;
use crate::error::{Error, ErrorKind, quote};
use crate::read::Job;
use crate::read::warnings::{Warnings, list};

const MAX_DEPTH: usize = 4;
/// An object with more keys is data, not wrapping.
const MAX_KEYS: usize = 64;

/// Keys under which an answer keeps its rows, however few.
const ROW_KEYS: [&str; 9] = ["data", "rows", "records", "results", "features", "hits", "docs", "observations", "value"];
/// Keys under which it names its columns.
const NAME_KEYS: [&str; 8] = ["columns", "meta", "fields", "cols", "headers", "header", "column_names", "schema"];
/// Keys under which it says other things about itself.
const ASIDE_KEYS: [&str; 8] = ["links", "_links", "errors", "warnings", "messages", "metadata", "included", "facets"];

/// A table inside the text.
pub struct Inner<'a> {
    /// Stands before the table.
    pub value: Scanner<'a>,
    /// For rows that are arrays, from a member beside them.
    pub names: Option<Vec<String>>,
    path: String,
    bytes: usize,
}

/// The table that a path leads to.
pub fn at_path<'a>(whole: &Scanner<'a>, path: &str, job: &Job) -> Result<Inner<'a>, Error> {
    let mut inner = Inner { value: whole.clone(), names: None, path: path.to_owned(), bytes: 0 };
    let mut rest = path.trim_start_matches('$').trim_start_matches('.');
    while !rest.is_empty() {
        let children = children(&inner.value, job)?;
        // A key may have dots of its own.
        let after = |member: &Member| {
            rest.strip_prefix(&*member.key).filter(|after| after.is_empty() || after.starts_with('.'))
        };
        let Some(member) =
            children.iter().filter(|member| after(member).is_some()).max_by_key(|member| member.key.len())
        else {
            let keys =
                if children.is_empty() { "none".into() } else { list(children.iter().map(|member| &*member.key)) };
            let message =
                format!("The `path` leads nowhere: there is no {}. The keys at that point are: {keys}.", quote(rest));
            return Err(Error::new(ErrorKind::BadOption, message).with_value(path));
        };
        rest = after(member).unwrap_or_default().trim_start_matches('.');
        inner.value = member.value.clone();
        inner.names = names_among(&children, &inner.value, job);
    }
    if matches!(inner.value.peek(), Some(b'{' | b'[')) {
        Ok(inner)
    } else {
        Err(Error::new(ErrorKind::BadOption, format!("The `path` {} leads to one value, not to rows.", quote(path)))
            .with_value(path))
    }
}

/// The one table inside a value of so many bytes. It must be the bulk of it, or the value is a row with a list in it.
pub fn find<'a>(
    whole: &Scanner<'a>,
    bytes: usize,
    job: &Job,
    warnings: &mut Warnings,
) -> Result<Option<Inner<'a>>, Error> {
    let mut found = Vec::new();
    search(whole, "", 0, job, &mut found)?;
    found.retain(|inner| job.schema.position(&inner.path).is_none());
    let is_named_as_rows = |inner: &Inner| {
        inner.names.is_some() || inner.path.rsplit('.').next().is_some_and(|key| ROW_KEYS.contains(&key))
    };
    if !found.iter().any(is_named_as_rows) && 3 * found.iter().map(|inner| inner.bytes).sum::<usize>() < bytes {
        return Ok(None);
    }
    if found.len() > 1 {
        let message = format!(
            "The JSON holds several tables: {}. Choose one, as with `path={}`; or set `path=.` to read the whole as it stands.",
            list(found.iter().map(|inner| inner.path.as_str())),
            found[0].path.escape_debug()
        );
        return Err(Error::new(ErrorKind::Ambiguous, message));
    }
    let inner = found.pop();
    if let Some(inner) = &inner {
        warnings.add(format!(
            "Read the rows under {}, and nothing around them. To read the whole as it stands, set `path=.`.",
            quote(&inner.path)
        ));
    }
    Ok(inner)
}

/// Whether the value is `[{...}, [{...}, ...]]`: a page's particulars, and then its rows.
pub fn is_page(whole: &Scanner) -> bool {
    let mut scanner = whole.clone();
    let has_object_first = scanner.eat(b'[') && scanner.peek() == Some(b'{') && scanner.skip().is_ok();
    has_object_first && scanner.eat(b',') && scanner.peek() == Some(b'[') && scanner.peek_inside() == Some(b'{')
}

/// An object's members, or an array's first elements under their numbers.
fn children<'a>(value: &Scanner<'a>, job: &Job) -> Result<Vec<Member<'a>>, Error> {
    let mut scanner = value.clone();
    let mut elements = Vec::new();
    match scanner.peek() {
        Some(b'{') => return members(&mut scanner, job),
        Some(b'[') => scanner.array(|scanner| {
            if elements.len() <= job.limits.max_columns {
                elements.push(Member {
                    key: elements.len().to_string().into(),
                    first: scanner.peek(),
                    value: scanner.clone(),
                });
            }
            scanner.skip().map(drop)
        })?,
        _ => {}
    }
    Ok(elements)
}

fn search<'a>(
    value: &Scanner<'a>,
    prefix: &str,
    depth: usize,
    job: &Job,
    found: &mut Vec<Inner<'a>>,
) -> Result<(), Error> {
    let siblings = children(value, job)?;
    if siblings.len() > MAX_KEYS {
        return Ok(());
    }
    for member in siblings.iter().filter(|member| !NAME_KEYS.iter().chain(&ASIDE_KEYS).any(|key| *key == member.key)) {
        let path = format!("{prefix}{}", member.key);
        let names = names_among(&siblings, &member.value, job);
        let is_table = match (member.first, member.value.peek_inside()) {
            (Some(b'['), Some(b'{')) => true,
            (Some(b'['), Some(b'[')) => names.is_some() || ["values", "data", "rows"].contains(&&*member.key),
            (Some(b'{'), _) => has_columns(&member.value, job)?,
            _ => false,
        };
        if is_table {
            found.push(Inner { bytes: member.value.clone().skip()?.len(), value: member.value.clone(), names, path });
        } else if member.first == Some(b'{') && depth + 1 < MAX_DEPTH {
            search(&member.value, &format!("{path}."), depth + 1, job, found)?;
        }
    }
    Ok(())
}

/// Whether an object is several arrays of plain values, all of one length.
fn has_columns(object: &Scanner, job: &Job) -> Result<bool, Error> {
    let members = children(object, job)?;
    let is_plain_array =
        |member: &Member| member.first == Some(b'[') && !matches!(member.value.peek_inside(), Some(b'{' | b'['));
    if members.len() < 2 || !members.iter().all(is_plain_array) {
        return Ok(false);
    }
    let length = |member: &Member| {
        let mut length = 0_usize;
        member.value.clone().array(|scanner| scanner.skip().map(|_| length += 1)).map(|()| length)
    };
    let lengths = members.iter().map(length).collect::<Result<Vec<_>, _>>()?;
    Ok(lengths[0] > 1 && lengths.iter().all(|length| *length == lengths[0]))
}

/// The names for rows that are arrays: a list of strings, or of objects with a name.
fn names_among(siblings: &[Member], rows: &Scanner, job: &Job) -> Option<Vec<String>> {
    let name = |element: &Member| {
        let fields = children(&element.value, job).ok()?;
        let named =
            ["name", "text", "label", "id"].iter().find_map(|key| fields.iter().find(|field| field.key == *key));
        let mut value = named.unwrap_or(element).value.clone();
        (value.peek() == Some(b'"')).then(|| value.string().ok()).flatten().map(Into::into)
    };
    let names = |member: &Member| {
        let inside = children(&member.value, job).ok()?;
        if member.first == Some(b'{') {
            return names_among(&inside, rows, job);
        }
        inside.iter().map(name).collect::<Option<Vec<String>>>().filter(|names| !names.is_empty())
    };
    let lists = siblings.iter().filter(|member| NAME_KEYS.contains(&&*member.key));
    lists.filter(|_| rows.peek_inside() == Some(b'[')).find_map(names)
}
