//! A dataset's settings, as flags.

use std::fs;

use serde_json::{Map, Value, json};
use sketchd_engine::Settings;

use crate::failure::{Exit, Failure};

#[derive(clap::Args)]
pub struct SettingsFlags {
    /// Settings as the HTTP API takes them: JSON, or a file of it. The other flags override it
    #[arg(long, value_name = "FILE|JSON")]
    settings: Option<String>,
    /// The most exemplars to keep [default: 2000, or 100000 with --radius]
    #[arg(long, value_name = "N")]
    max_exemplars: Option<usize>,
    /// The radius of the balls, or `paper` [default: chosen to fill --max-exemplars]
    #[arg(long, value_name = "R")]
    radius: Option<String>,
    /// A measure's unit: its range (the default), its standard deviation, 1, or from its 1st to 99th percentile
    #[arg(long, value_parser = ["range", "standard", "none", "robust"])]
    scale: Option<String>,
    /// Which exemplar within the radius a row joins [default: nearest]
    #[arg(long, value_parser = ["nearest", "first"])]
    assignment: Option<String>,
    /// How a missing measure counts [default: mean]
    #[arg(long, value_parser = ["mean", "distinct"])]
    missing: Option<String>,
    /// How far apart unequal categories are [default: mismatch]
    #[arg(long, value_parser = ["mismatch", "ca"])]
    categorical: Option<String>,
    /// A column whose values are never mixed in one ball; may be repeated
    #[arg(long, value_name = "NAME")]
    group_by: Vec<String>,
    /// The column that says how many rows each row stands for
    #[arg(long, value_name = "NAME")]
    weight: Option<String>,
    /// The column that says how far from each row those may lie
    #[arg(long, value_name = "NAME")]
    slack: Option<String>,
    /// Make a column a measure, category or label; may be repeated
    #[arg(long, value_name = "NAME=ROLE", value_parser = named)]
    role: Vec<(String, String)>,
    /// Make a column integer, number, text, boolean or timestamp; may be repeated
    #[arg(long = "type", value_name = "NAME=TYPE", value_parser = named)]
    kind: Vec<(String, String)>,
    /// With --max, fixes a column's unit; may be repeated
    #[arg(long, value_name = "NAME=X", value_parser = named)]
    min: Vec<(String, String)>,
    /// With --min, fixes a column's unit; may be repeated
    #[arg(long, value_name = "NAME=X", value_parser = named)]
    max: Vec<(String, String)>,
    /// The difference in a column that counts as a distance of 1; may be repeated
    #[arg(long, value_name = "NAME=X", value_parser = named)]
    unit: Vec<(String, String)>,
    /// What a missing value in a column counts as; may be repeated
    #[arg(long, value_name = "NAME=X", value_parser = named)]
    fill: Vec<(String, String)>,
    /// Take distances between a column's logarithms; may be repeated
    #[arg(long, value_name = "NAME=log", value_parser = named)]
    transform: Vec<(String, String)>,
}

/// Splits at the last `=`, since only the name can hold one.
fn named(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.rsplit_once('=').ok_or("give a column's name, then `=` and a value")?;
    Ok((name.to_owned(), value.to_owned()))
}

/// Anything else is left as text, for the check of the settings to explain.
fn number_or_text(text: &str) -> Value {
    text.parse::<f64>().ok().filter(|number| number.is_finite()).map_or_else(|| text.into(), Value::from)
}

impl SettingsFlags {
    /// The settings, or `None` if no flag was given.
    pub fn resolve(&self) -> Result<Option<Settings>, Failure> {
        self.resolve_with(None)
    }

    /// The same, with a window from flags of its own.
    pub fn resolve_with(&self, retain: Option<Value>) -> Result<Option<Settings>, Failure> {
        let mut fields = self.settings.as_deref().map(load).transpose()?.unwrap_or_default();
        let given = json!({
            "max_exemplars": self.max_exemplars,
            "radius": self.radius.as_deref().map(number_or_text),
            "scale": self.scale,
            "assignment": self.assignment,
            "missing": self.missing,
            "categorical": self.categorical,
            "group_by": (!self.group_by.is_empty()).then_some(&self.group_by),
            "weight": self.weight,
            "slack": self.slack,
            "retain": retain,
        });
        let given = given.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
        fields.extend(given.map(|(name, value)| (name.clone(), value.clone())));

        let per_column = [
            ("role", &self.role),
            ("type", &self.kind),
            ("min", &self.min),
            ("max", &self.max),
            ("unit", &self.unit),
            ("fill", &self.fill),
            ("transform", &self.transform),
        ];
        for (field, pairs) in per_column {
            for (name, value) in pairs {
                object(object(&mut fields, "columns")?, name)?.insert(field.to_owned(), number_or_text(value));
            }
        }
        if fields.is_empty() && self.settings.is_none() {
            return Ok(None);
        }
        Ok(Some(Settings::from_json(fields.into())?))
    }
}

fn object<'a>(parent: &'a mut Map<String, Value>, name: &str) -> Result<&'a mut Map<String, Value>, Failure> {
    let member = parent.entry(name).or_insert(Value::Null);
    if member.is_null() {
        *member = json!({});
    }
    member.as_object_mut().ok_or_else(|| Exit::Usage.because(format!("In --settings, {name:?} must be an object.")))
}

fn load(given: &str) -> Result<Map<String, Value>, Failure> {
    let text = if given.trim_start().starts_with('{') {
        given.to_owned()
    } else {
        fs::read_to_string(given)
            .map_err(|cause| Exit::Usage.because(format!("cannot read the settings file {given}: {cause}")))?
    };
    serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|cause| Exit::Usage.because(format!("--settings is not a JSON object: {cause}")))
}
