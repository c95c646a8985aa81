//! Flags, variables and the file.

use std::path::Path;

use crate::support::Daemon;

#[test]
fn a_flag_overrides_a_variable_which_overrides_the_file() {
    let file = "data_dir = 'from-file'\nmax_body_bytes = '1kB'\nmax_columns = 1\ndemo = true";
    let server = Daemon::launch(file, |command, _| {
        command.env("SKETCHD_MAX_BODY_BYTES", "100").env("SKETCHD_MAX_COLUMNS", "2");
        command.args(["--max-columns", "3", "--demo=false"]);
    });
    server.post("/v1/datasets/d/rows", "1\n".repeat(51)).problem(413, &["max_body_bytes is 100."]);
    server.post("/v1/datasets/d/rows", "a,b,c,d\n1,2,3,4\n").problem(413, &["max_columns is 3"]);
    server.get("/v1/datasets/gaussians").expect(404);
    assert!(server.folder().join("from-file").is_dir());
}

#[test]
fn the_example_file_starts_a_server_among_unrelated_variables() {
    let server = Daemon::launch("not = 'this file'", |command, _| {
        command.arg("--config").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("../../config/sketchd.toml"));
        for name in ["URL", "TOKEN", "PUBLIC_DATA", "PORT", "PORT_7420_TCP", "SERVICE_HOST", "SERVICE_PORT"] {
            command.env(format!("SKETCHD_{name}"), "tcp://127.0.0.1:7420");
        }
    });
    server.post("/v1/datasets/d/rows", "x\n1\n").ok();
}

#[test]
fn a_mistake_in_the_file_is_named_and_no_secret_is_repeated() {
    for (text, expected) in [
        ("max_body_byts = 5", "Did you mean `max_body_bytes`?"),
        ("max_body_bytes = 'hunter2'", "`max_body_bytes`: give a size"),
        ("max_reads = 0", "`max_reads`"),
        ("log_format = 'hunter2'", "text, json"),
        ("cors_origins = 'https://a.example'", "give a list"),
        ("cors_origins = ['https://a.example/page']", "no path"),
        ("allowed_hosts = ['https://a.example']", "no scheme"),
        ("token = 'hunter2'", "`tokens`"),
        ("tokens = ['hunter2']", "[[tokens]]"),
        ("[tokens]\ntoken = 'hunter2'", "double brackets"),
        ("[[tokens]]\ntoken = hunter2", "line 2"),
        ("[[tokens]]\naccess = 'read'\ntoken = \"hunter2", "line 3"),
        ("[[tokens]]\nhunter2 = 'read'", "unknown key"),
        ("[[tokens]]\ntoken = 'hunter2'", "`access`"),
        ("[[tokens]]\ntoken = ''\naccess = 'read'", "not empty"),
        ("[[tokens]]\ntoken_file = 'hunter2'\naccess = 'read'", "cannot be read"),
        ("[[tokens]]\ntoken = 'hunter2'\naccess = 'read'\ndataset = ['a']", "Did you mean `datasets`?"),
        ("[[tokens]]\ntoken = 'hunter2'\naccess = 'read'\ndatasets = ['[ab]']", "wildcards"),
        ("[[tokens]]\ntoken = 'hunter2'\naccess = 'read'\nsync = false", "move `sync` above"),
    ] {
        let said = Daemon::with_file(text).refusal(2);
        assert!(said.contains("sketchd.toml") && said.contains(expected), "{text}: {said}");
        assert!(!said.contains("hunter2"), "{said}");
    }
}
