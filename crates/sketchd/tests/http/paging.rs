//! Long lists, page by page.

use crate::support::generate::messy;
use crate::support::{Answer, Dataset, Server, Table, json};

/// A radius so large that row 0 stands for every row.
fn one_ball(table: &Table) -> Dataset {
    Dataset::holding(table, json!({"radius": 100}))
}

#[test]
fn json_pages_hold_a_thousand_rows_and_end_with_null() {
    let table = messy(1, 2500);
    let dataset = one_ball(&table);
    let everything = json!({});
    for (route, body) in [("/exemplars/0/members", None), ("/assignments", None), ("/brush/rows", Some(&everything))] {
        let pages = dataset.pages(route, body);
        assert_eq!(pages.iter().map(|page| page.list("data").len()).collect::<Vec<_>>(), [1000, 1000, 500], "{route}");
        assert!(pages.iter().flat_map(Answer::row_ids).eq(0..2500));
        assert_eq!(pages[2].get("next"), Some(&json!(null)));
    }
}

#[test]
fn the_next_page_keeps_its_version_and_columns_while_rows_arrive() {
    let table = messy(2, 100);
    let dataset = one_ball(&table);
    let first = dataset.read("/exemplars/0/members?limit=60&column=colour");
    dataset.append(&table);
    let second = dataset.server.get(first.text("next")).ok();
    assert_eq!((second.version(), second.index("count"), second.index("exemplar")), (first.version(), 100, 0));
    assert!(second.row_ids().into_iter().eq(60..100) && second["next"].is_null());
    assert!(second["data"][0].as_object().unwrap().keys().eq(["_row", "colour"]));
}

#[test]
fn members_come_with_their_values_or_as_pointers() {
    let table = messy(3, 100);
    let dataset = one_ball(&table);
    let page = dataset.read("/exemplars/0/members?after=41&limit=30");
    assert!(page.row_ids().into_iter().eq(42..72));
    page.list("data").iter().for_each(|row| table.assert_holds(row));
    assert_eq!(dataset.read("/exemplars/0/members?values=false&limit=2")["data"], json!([{"_row": 0}, {"_row": 1}]));
}

#[test]
fn other_formats_stream_every_row_unless_limited() {
    let dataset = one_ball(&messy(4, 2500));
    let whole = dataset.get("/exemplars/0/members?format=csv").expect(200);
    assert_eq!((Table::from_csv(&whole.text()).rows, whole.header("link")), (2500, ""));

    let first = dataset.get("/exemplars/0/members?format=csv&limit=2000").expect(200);
    let (next, relation) = first.header("link").strip_prefix('<').unwrap().split_once('>').unwrap();
    assert!(relation.contains("next"));
    let rest = Table::from_csv(&dataset.server.get(next).expect(200).text());
    assert!(rest.present("_row").into_iter().eq((2000..2500).map(f64::from)));
}

#[test]
fn one_row_comes_with_its_exemplar() {
    let table = messy(5, 300);
    let dataset = Dataset::holding(&table.slice(0..120), json!({"max_exemplars": 15}));
    let assignments = dataset.assignments(dataset.append(&table.slice(120..300)).version());
    for id in [0, 119, 120, 299] {
        let row = &dataset.read(&format!("/rows/{id}"))["data"][0];
        assert_eq!((row.index("_row"), row.index("_exemplar")), (id, assignments[id]));
        table.assert_holds(row);
    }
    dataset.get("/rows/300").problem(404, &["300"]);
    dataset.get("/rows/last").refused(&[]);
}

#[test]
fn datasets_are_listed_in_pages() {
    let server = Server::start();
    for name in ["c", "a", "b"] {
        Dataset::at(&server, name).put(&json!({})).expect(201);
    }
    let first = server.get("/v1/datasets?limit=2").ok();
    let second = server.get(first.text("next")).ok();
    assert_eq!((first.names("data"), second.names("data")), (vec!["a", "b"], vec!["c"]));
    assert!(second["next"].is_null());
}
