//! The settings that are one of a few words.

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::Value;

/// Declares an enum that users spell in snake case, and that may gain variants.
macro_rules! choices {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "snake_case")]
        #[non_exhaustive]
        pub enum $name { $($(#[$variant_doc])* $variant,)* }
    };
}
pub(crate) use choices;

choices! {
    /// What a column is for.
    Role {
        /// Its differences enter the distance.
        Measure,
        /// Whether its values are equal enters the distance.
        Category,
        /// It is only stored and returned.
        #[default]
        Label,
    }
}
choices! {
    /// What a measure's unit is.
    Scale {
        /// The distance from its least value to its greatest.
        #[default]
        Range,
        /// Its standard deviation.
        Standard,
        /// 1, so that values count as they are.
        None,
        /// About the distance from its 1st percentile to its 99th, or its range where that is 0. Its fill is about its
        /// median. A few wild values then do not squash the others.
        Robust,
    }
}
choices! {
    /// What is done to a measure's values before its offset and unit apply.
    Transform {
        /// The natural logarithm. Values up to 0 count as missing.
        #[default]
        Log,
    }
}

impl Transform {
    /// The result is not finite where it counts as missing.
    pub(crate) fn apply(self, value: f64) -> f64 {
        match self {
            Self::Log => value.ln(),
        }
    }

    pub(crate) fn apply_to_all(self, values: &[f64]) -> Vec<f64> {
        values.iter().map(|&value| self.apply(value)).collect()
    }
}

choices! {
    /// Which exemplar within the radius a row joins.
    Assignment {
        /// The closest.
        #[default]
        Nearest,
        /// The oldest, as in the paper.
        First,
    }
}
choices! {
    /// What a missing measure counts as.
    Missing {
        /// The column's fill.
        #[default]
        Mean,
        /// The fill, and also 1 away from every value that is present.
        Distinct,
    }
}
choices! {
    /// How far apart the values of a category are.
    Categorical {
        /// Unequal values are a fixed distance apart.
        #[default]
        Mismatch,
        /// Each value has a score, from correspondence analysis.
        Ca,
    }
}

/// The radius of the balls. In JSON it is a number, or `"paper"`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Radius {
    /// This distance, in the columns' units.
    Fixed(f64),
    /// `0.25 / ln(rows)^(1 / columns)`.
    Paper,
}

impl Serialize for Radius {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Radius::Fixed(radius) => serializer.serialize_f64(radius),
            Radius::Paper => serializer.serialize_str("paper"),
        }
    }
}

impl<'de> Deserialize<'de> for Radius {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let radius = value.as_f64().map(Radius::Fixed).or((value == "paper").then_some(Radius::Paper));
        radius.ok_or_else(|| serde::de::Error::custom(format!("{value} is neither a number nor \"paper\"")))
    }
}

impl Assignment {
    pub(crate) fn into_core(self) -> sketchd_core::Assignment {
        match self {
            Self::Nearest => sketchd_core::Assignment::Nearest,
            Self::First => sketchd_core::Assignment::First,
        }
    }
}
