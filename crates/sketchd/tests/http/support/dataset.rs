//! The routes under `/v1/datasets/{name}`.

use std::sync::Arc;

use serde_json::Value;

use super::{Answer, Reply, Server, Table};

pub struct Dataset {
    pub server: Arc<Server>,
    pub path: String,
}

impl Dataset {
    /// A name on the server; nothing is created yet.
    pub fn at(server: &Arc<Server>, name: &str) -> Self {
        Self { server: Arc::clone(server), path: format!("/v1/datasets/{name}") }
    }

    /// An empty dataset on a server of its own.
    #[track_caller]
    pub fn create(settings: Value) -> Self {
        let dataset = Self::at(&Server::start(), "first");
        dataset.put(&settings).expect(201);
        dataset
    }

    #[track_caller]
    pub fn holding(table: &Table, settings: Value) -> Self {
        let dataset = Self::create(settings);
        dataset.append(table);
        dataset
    }

    /// Another dataset on the same server.
    #[track_caller]
    pub fn sibling(&self, name: &str, table: &Table, settings: Value) -> Self {
        let dataset = Self::at(&self.server, name);
        dataset.put(&settings).expect(201);
        dataset.append(table);
        dataset
    }

    pub fn put(&self, settings: &Value) -> Reply {
        self.server.send_json("PUT", &self.path, settings)
    }

    pub fn patch(&self, changes: Value) -> Reply {
        let headers = [("Content-Type", "application/merge-patch+json")];
        self.send("PATCH", "", &headers, changes.to_string().as_bytes())
    }

    pub fn delete(&self) -> Reply {
        self.send("DELETE", "", &[], b"")
    }

    pub fn get(&self, route: &str) -> Reply {
        self.send("GET", route, &[], b"")
    }

    #[track_caller]
    pub fn read(&self, route: &str) -> Value {
        self.get(route).ok()
    }

    pub fn post(&self, route: &str, body: &Value) -> Reply {
        self.server.send_json("POST", &format!("{}{route}", self.path), body)
    }

    pub fn send(&self, method: &str, route: &str, headers: &[(&str, &str)], body: &[u8]) -> Reply {
        self.server.send(method, &format!("{}{route}", self.path), headers, body)
    }

    /// Posts a body of undeclared type, and waits for as long as a busy machine may need to absorb it.
    pub fn upload(&self, body: impl AsRef<[u8]>) -> Reply {
        self.send("POST", "/rows?wait=100", &[], body.as_ref())
    }

    #[track_caller]
    pub fn append(&self, table: &Table) -> Value {
        self.upload(table.to_arrow()).ok()
    }

    #[track_caller]
    pub fn refit(&self) -> Value {
        self.send("POST", "/refit", &[], b"").ok()
    }

    /// Every page of a list, by following `next`. With a body, the pages are asked for by POST.
    pub fn pages(&self, route: &str, body: Option<&Value>) -> Vec<Value> {
        let mut pages = Vec::new();
        let mut next = Some(format!("{}{route}", self.path));
        while let Some(path) = next {
            let page = body.map_or_else(|| self.server.get(&path), |body| self.server.send_json("POST", &path, body));
            let page = page.ok();
            next = page["next"].as_str().map(str::to_owned);
            assert_ne!(next, Some(path), "a page names itself as the next");
            pages.push(page);
        }
        pages
    }

    pub fn members(&self, exemplar: usize, version: &str) -> Vec<usize> {
        let route = format!("/exemplars/{exemplar}/members?values=false&version={version}");
        self.pages(&route, None).iter().flat_map(Answer::row_ids).collect()
    }

    /// Each row's exemplar, by row number.
    pub fn assignments(&self, version: &str) -> Vec<usize> {
        let pages = self.pages(&format!("/assignments?version={version}"), None);
        let rows = pages.iter().flat_map(|page| page.list("data")).enumerate();
        rows.map(|(position, row)| {
            assert_eq!(row.index("_row"), position, "assignments are in row order");
            row.index("_exemplar")
        })
        .collect()
    }

    pub fn brushed_rows(&self, brush: &Value) -> Vec<usize> {
        self.pages("/brush/rows", Some(brush)).iter().flat_map(Answer::row_ids).collect()
    }
}
