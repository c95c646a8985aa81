//! Datasets that share a server cost each other little.

use crate::oracle::assert_promise;
use crate::support::generate::gaussians;
use crate::support::{Answer, Dataset, json};

#[cfg(unix)]
#[test]
#[ignore = "takes about a minute"]
fn two_thousand_datasets_work_with_1024_descriptors_and_hold_none_when_idle() {
    use std::path::Path;
    use std::thread;

    use super::{entries, eventually};
    use crate::support::Server;

    const DATASETS: usize = 2000;
    const CLIENTS: usize = 4;

    let server = Server::with_flags(&["--sync", "false"]);
    let for_each = |visit: &(dyn Fn(Dataset, usize) + Sync)| {
        server.restart_under("ulimit -n 1024");
        // Only Linux has these folders. Elsewhere the limit is the whole test.
        let held = |what| entries(&Path::new("/proc").join(server.pid().to_string()).join(what)).len();
        visit(Dataset::at(&server, "d0"), 0);
        let threads = held("task");
        let descriptors = held("fd");
        thread::scope(|scope| {
            for client in 1..=CLIENTS {
                let server = &server;
                let numbers = (client..DATASETS).step_by(CLIENTS);
                scope.spawn(move || numbers.for_each(|at| visit(Dataset::at(server, &format!("d{at}")), at)));
            }
        });
        eventually("the threads and descriptors of one dataset", || {
            held("task") <= threads && held("fd") <= descriptors
        });
    };
    let read = |dataset: Dataset, at: usize| assert_eq!(dataset.read("/sketch").numbers("x"), [at as f64, -1.0]);

    for_each(&|dataset, at| {
        dataset.upload(format!("x,y\n{at},0\n-1,1\n")).ok();
        read(dataset, at);
    });
    for_each(&read);
    assert_eq!(server.get("/v1/datasets?limit=5000").ok().list("data").len(), DATASETS);
}

#[test]
fn a_long_refit_does_not_stall_another_dataset() {
    // In this many dimensions no index helps, so the fit is billions of operations. It ends with the server.
    let slow = Dataset::holding(&gaussians(1, 40_000, 48), json!({"radius": 100}));
    let before = slow.read("/sketch");
    slow.send("PATCH", "?wait=0", &[], br#"{"radius": null, "max_exemplars": 30000}"#).expect(202);

    let table = gaussians(2, 200, 2);
    let quick = slow.sibling("quick", &table, json!({"max_exemplars": 20}));
    quick.refit();
    assert_promise(&quick, &table);
    assert_eq!(slow.read("/sketch?rows=1")["fit"], before["fit"], "the other dataset was served only after the refit");
}
