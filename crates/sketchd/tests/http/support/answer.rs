//! Typed access to JSON answers. A missing or mistyped field fails the test.

use serde_json::Value;

pub trait Answer {
    fn list(&self, field: &str) -> &[Value];
    fn number(&self, field: &str) -> f64;
    fn text(&self, field: &str) -> &str;

    fn index(&self, field: &str) -> usize {
        self.number(field) as usize
    }

    fn version(&self) -> &str {
        self.text("version")
    }

    /// One field of every row in `data`.
    fn numbers(&self, field: &str) -> Vec<f64> {
        self.list("data").iter().map(|row| row.number(field)).collect()
    }

    fn row_ids(&self) -> Vec<usize> {
        self.list("data").iter().map(|row| row.index("_row")).collect()
    }

    /// The `name` of every object in a list.
    fn names(&self, field: &str) -> Vec<&str> {
        self.list(field).iter().map(|item| item.text("name")).collect()
    }

    fn strings(&self, field: &str) -> Vec<&str> {
        self.list(field).iter().map(|item| item.as_str().unwrap()).collect()
    }

    /// The object in a list whose `name` is the one given.
    fn named(&self, field: &str, name: &str) -> &Value {
        self.list(field).iter().find(|item| item["name"] == name).unwrap_or_else(|| panic!("no {name} in {field}"))
    }
}

impl Answer for Value {
    fn list(&self, field: &str) -> &[Value] {
        self[field].as_array().unwrap_or_else(|| panic!("no list {field} in {:.600}", self.to_string()))
    }

    fn number(&self, field: &str) -> f64 {
        self[field].as_f64().unwrap_or_else(|| panic!("no number {field} in {:.600}", self.to_string()))
    }

    fn text(&self, field: &str) -> &str {
        self[field].as_str().unwrap_or_else(|| panic!("no text {field} in {:.600}", self.to_string()))
    }
}

/// Equal but for the rounding that another order of summation brings.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, what: &str) {
    let tolerance = 1e-9 * expected.abs() + 1e-12;
    assert!((actual - expected).abs() <= tolerance, "{what} is {actual}, expected {expected}");
}
