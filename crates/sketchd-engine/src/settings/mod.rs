//! What a user can decide about a dataset, and the checks that need none of its rows.

mod choices;
mod json;
mod retain;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::Value;
use sketchd_table::DeclaredType;

pub(crate) use choices::choices;
pub use choices::{Assignment, Categorical, Missing, Radius, Role, Scale, Transform};
pub use json::{explain, from_json};
pub use retain::Retain;
pub(crate) use retain::Window;

use crate::error::{Error, ErrorKind, Result, internal};

pub(crate) const DEFAULT_EXEMPLARS: usize = 2000;
pub(crate) const MAX_EXEMPLARS: usize = 100_000;
/// No value may lie this many units from 0. Below it, no squared distance overflows.
pub(crate) const MAX_COORDINATE: f64 = 1e100;

/// A dataset's settings. All are optional.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The most exemplars to keep: 2,000 by default, or 100,000 if `radius` is set.
    pub max_exemplars: Option<usize>,
    /// The radius of the balls. Unset, it is chosen to fill `max_exemplars`.
    pub radius: Option<Radius>,
    /// What a measure's unit is.
    pub scale: Scale,
    /// Which exemplar within the radius a row joins.
    pub assignment: Assignment,
    /// What a missing measure counts as.
    pub missing: Missing,
    /// How far apart the values of a category are.
    pub categorical: Categorical,
    /// Columns whose values are never mixed in one ball.
    pub group_by: Vec<String>,
    /// The column that says how many rows each row stands for.
    pub weight: Option<String>,
    /// The column that says how far from each row those that it stands for may lie.
    pub slack: Option<String>,
    /// What is declared of single columns, by name.
    pub columns: BTreeMap<String, ColumnSettings>,
    /// How much of the stream to keep. Unset, all of it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retain: Option<Retain>,
}

/// What is declared of one column.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ColumnSettings {
    /// By default, numbers are measures and the rest are labels.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub role: Option<Role>,
    /// `integer`, `number`, `text`, `boolean` or `timestamp`.
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub kind: Option<DeclaredType>,
    /// With `max`, fixes the unit. Values outside are still accepted.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    /// See `min`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    /// The difference in this column that counts as a distance of 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unit: Option<f64>,
    /// What a missing value counts as in distances.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fill: Option<f64>,
    /// Applies before the unit. `min` and `max` are still values of the column; `unit` and `fill` are as in the fit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transform: Option<Transform>,
}

pub(crate) fn invalid(message: impl Into<String>) -> Error {
    ErrorKind::InvalidSettings.because(message)
}

impl Settings {
    /// The names of the settings in which the two differ.
    pub(crate) fn differences(&self, other: &Self) -> Vec<String> {
        let [own, other] = [self, other].map(|settings| serde_json::json!(settings));
        let names = [&own, &other].into_iter().filter_map(|it| it.as_object()).flat_map(|fields| fields.keys());
        let differing: std::collections::BTreeSet<_> = names.filter(|name| own[name] != other[name]).collect();
        differing.into_iter().cloned().collect()
    }

    /// Reads settings as the HTTP API takes them. A null stands for the default.
    ///
    /// ```
    /// use sketchd_engine::{Scale, Settings};
    ///
    /// let settings = Settings::from_json(serde_json::json!({ "max_exemplars": 500, "scale": "standard" }))?;
    /// assert_eq!(settings.scale, Scale::Standard);
    ///
    /// let error = Settings::from_json(serde_json::json!({ "scael": "standard" })).unwrap_err();
    /// assert!(error.message.ends_with("Did you mean `scale`?"));
    /// # Ok::<(), sketchd_engine::Error>(())
    /// ```
    pub fn from_json(value: Value) -> Result<Self> {
        Self::default().patched(value)
    }

    pub(crate) fn patched(&self, patch: Value) -> Result<Self> {
        if !patch.is_object() {
            return Err(invalid("Settings are a JSON object, such as {\"max_exemplars\": 500}."));
        }
        // Serde would fill a struct from an array, by position.
        if patch["retain"].is_array() {
            return Err(invalid("retain is an object, such as {\"rows\": 1000000}."));
        }
        let mut settings = serde_json::to_value(self).map_err(internal)?;
        let retain = self.retain.as_ref().filter(|retain| !retain.is_replaced_by(&patch["retain"]));
        settings["retain"] = serde_json::to_value(retain).map_err(internal)?;
        // A merge would swallow a misspelt name whose value is null.
        let known = |name: &String| settings.get(name).is_some();
        let unknown = patch.as_object().and_then(|fields| fields.keys().find(|name| !known(name))).cloned();
        json::merge(&mut settings, patch);
        if let Some(name) = unknown {
            settings[name] = Value::Null;
        }
        json::from_json::<Self>(settings).map_err(|cause| invalid(format!("In the settings, {cause}")))?.completed()
    }

    /// Checks what can be checked without the rows, and fills in the budget.
    pub(crate) fn completed(mut self) -> Result<Self> {
        let default = if self.radius.is_some() { MAX_EXEMPLARS } else { DEFAULT_EXEMPLARS };
        let budget = *self.max_exemplars.get_or_insert(default);
        if !(1..=MAX_EXEMPLARS).contains(&budget) {
            return Err(invalid(format!("max_exemplars is {budget}, and must be from 1 to {MAX_EXEMPLARS}.")));
        }
        if let Some(Radius::Fixed(radius)) = self.radius
            && !(radius >= 0.0 && radius.is_finite())
        {
            return Err(invalid(format!("radius is {radius}, and must be a finite number of at least 0.")));
        }
        if self.weight.is_some() && self.weight == self.slack {
            return Err(invalid("weight and slack name the same column. Give each its own."));
        }
        if self.slack.is_some() && self.categorical == Categorical::Ca {
            return Err(invalid(
                "slack holds in one metric only, and `ca` scores change with the rows. Use `mismatch`.",
            ));
        }
        self.retain.as_ref().map(Retain::window).transpose().map_err(|fault| invalid(fault + "."))?;
        self.columns.retain(|_, column| *column != ColumnSettings::default());
        for (name, column) in &self.columns {
            if let Some(fault) = column.transformed().fault() {
                return Err(invalid(format!("For column {name:?}, {fault}.")).in_column(name));
            }
        }
        Ok(self)
    }

    pub(crate) fn budget(&self) -> usize {
        self.max_exemplars.unwrap_or(DEFAULT_EXEMPLARS)
    }

    pub(crate) fn window(&self) -> Option<Window> {
        self.retain.as_ref()?.window().ok()
    }

    pub(crate) fn declared_types(&self) -> BTreeMap<String, DeclaredType> {
        self.columns.iter().filter_map(|(name, column)| Some((name.clone(), column.kind?))).collect()
    }
}

impl ColumnSettings {
    /// With `min` and `max` as they enter the distance.
    pub(crate) fn transformed(self) -> Self {
        let Some(transform) = self.transform else { return self };
        Self { min: self.min.map(|min| transform.apply(min)), max: self.max.map(|max| transform.apply(max)), ..self }
    }

    pub(crate) fn fixed_unit(&self) -> Option<f64> {
        self.unit.or_else(|| Some(self.max? - self.min?))
    }

    fn fault(&self) -> Option<&'static str> {
        let values = || [self.min, self.max, self.fill].into_iter().flatten();
        let unit = self.fixed_unit();
        if self.transform.is_some() && [self.min, self.max].into_iter().flatten().any(|bound| !bound.is_finite()) {
            Some("min and max must be above 0, since their logarithms are taken")
        } else if !values().all(f64::is_finite) {
            Some("min, max and fill must be finite")
        } else if self.min.zip(self.max).is_some_and(|(min, max)| min >= max) {
            Some("min must be below max")
        } else if unit.is_some_and(|unit| !(unit > 0.0 && unit.is_finite())) {
            Some("the unit must be finite and above 0")
        } else if unit.is_some_and(|unit| values().any(|value| value.abs() / unit > MAX_COORDINATE)) {
            Some("min, max and fill must lie within 1e100 units of 0")
        } else if self.role == Some(Role::Category) && unit.is_some_and(|unit| !(1e-50..=1e50).contains(&unit)) {
            Some("a category's unit must be from 1e-50 to 1e50")
        } else {
            None
        }
    }
}
