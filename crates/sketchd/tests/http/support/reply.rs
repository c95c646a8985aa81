//! One HTTP response, with the checks that most tests begin with.

use serde_json::Value;
use ureq::Body;
use ureq::http::{HeaderMap, Response};

pub struct Reply {
    request: String,
    headers: HeaderMap,
    pub status: u16,
    pub body: Vec<u8>,
}

impl Reply {
    pub(super) fn read(request: String, response: Response<Body>) -> Self {
        Self::try_read(request.clone(), response).unwrap_or_else(|error| panic!("{request}: {error}"))
    }

    pub(super) fn try_read(request: String, response: Response<Body>) -> Result<Self, ureq::Error> {
        let (head, body) = response.into_parts();
        let body = body.into_with_config().limit(u64::MAX).read_to_vec()?;
        Ok(Self { request, headers: head.headers, status: head.status.as_u16(), body })
    }

    /// The header's value, or "" if it is absent.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    #[track_caller]
    pub fn expect(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}: {:.600}", self.request, self.text());
        self
    }

    #[track_caller]
    pub fn expect_success(self) {
        assert!((200..300).contains(&self.status), "{}: {} {:.600}", self.request, self.status, self.text());
    }

    /// The JSON body of a 200.
    #[track_caller]
    pub fn ok(self) -> Value {
        self.expect(200).json()
    }

    /// Asserts a problem document with this status whose `detail` holds all the words.
    #[track_caller]
    pub fn problem(self, status: u16, words: &[&str]) -> Value {
        self.expect(status).refused(words)
    }

    /// Asserts a problem document with any 4xx status whose `detail` holds all the words.
    #[track_caller]
    pub fn refused(self, words: &[&str]) -> Value {
        let context = format!("{}: {} {:.600}", self.request, self.status, self.text());
        assert!((400..500).contains(&self.status), "{context}");
        assert!(self.header("content-type").starts_with("application/problem+json"), "{context}");
        let problem = self.json();
        assert_eq!(problem["status"], self.status, "{context}");
        assert!(problem["code"].is_string(), "no code in {context}");
        let detail = problem["detail"].as_str().unwrap_or_else(|| panic!("no detail in {context}"));
        for word in words {
            assert!(detail.contains(word), "no {word:?} in {context}");
        }
        problem
    }

    fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap_or_else(|error| panic!("{}: {error}", self.request))
    }
}
