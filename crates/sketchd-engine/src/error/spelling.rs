//! Guessing which name a user meant.

/// The least Jaro-Winkler similarity at which a name is worth suggesting.
const LEAST_SIMILARITY: f64 = 0.75;
/// Only this many characters are compared, so that a huge name costs little.
const COMPARED_CHARS: usize = 128;

/// The known name that `given` is most likely a slip for.
pub fn suggest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let short = |name: &str| name.chars().take(COMPARED_CHARS).collect::<String>().to_lowercase();
    let given = short(given);
    let scored = known.into_iter().map(|name| (strsim::jaro_winkler(&given, &short(name)), name));
    scored.filter(|(score, _)| *score > LEAST_SIMILARITY).min_by(|a, b| b.0.total_cmp(&a.0)).map(|(_, name)| name)
}

/// " Did you mean ...?", or nothing.
pub(crate) fn hint<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    suggest(given, known).map(|name| format!(" Did you mean {name:?}?")).unwrap_or_default()
}

/// The first few names, quoted, and how many follow.
pub(crate) fn some_names(names: &[&str]) -> String {
    const SHOWN: usize = 10;
    let shown = names.iter().take(SHOWN).map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ");
    if names.len() > SHOWN { format!("{shown} and {} more", names.len() - SHOWN) } else { shown }
}
