//! Many clients posting and reading at once, for `SKETCHD_SOAK_SECONDS` (120): statuses, rows and resident memory.

use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use serde_json::Value;
use sketchd_table::Format;

use crate::data::{encode, mixture};
use crate::service::{Service, counted};

const CLIENTS: usize = 32;
const DATASETS: usize = 4;
const BATCH_ROWS: usize = 100;
const SAMPLES: u32 = 12;
/// Small enough to be full early in the run, so that any later growth is a leak.
const FLAGS: [&str; 6] = ["--cache-bytes", "16MiB", "--arrays-bytes", "16MiB", "--segment-bytes", "4MiB"];

struct Client {
    agent: ureq::Agent,
    url: String,
    statuses: BTreeMap<u16, u64>,
    rows: u64,
}

impl Client {
    /// The answer, unless it is an announced overload or a version that has expired.
    fn call(&mut self, route: &str, body: Option<&[u8]>) -> Option<Value> {
        let url = format!("{}/{route}", self.url);
        let mut response =
            body.map_or_else(|| self.agent.get(&url).call(), |body| self.agent.post(&url).send(body)).unwrap();
        let status = response.status().as_u16();
        let text = response.body_mut().with_config().read_to_vec().unwrap();
        *self.statuses.entry(status).or_default() += 1;
        match (status, response.headers().get("retry-after")) {
            (200 | 202, _) => return Some(serde_json::from_slice(&text).unwrap()),
            (429 | 503, Some(wait)) => thread::sleep(Duration::from_secs(wait.to_str().unwrap().parse().unwrap())),
            (410, _) => {}
            _ => panic!("{route}: {status} {}", String::from_utf8_lossy(&text)),
        }
        None
    }

    fn post_and_read(&mut self, rng: &mut Rng) -> Option<()> {
        self.call("rows", Some(&encode(&mixture(BATCH_ROWS, 8, 10, rng.u64(..)), Format::Csv)))?;
        self.rows += BATCH_ROWS as u64;

        let sketch = self.call(["sketch", "sketch?rows=50", "sketch?cols=3"][rng.usize(..3)], None)?;
        assert_eq!(sketch["total_rows"], counted(&sketch));
        let version = sketch["version"].as_str().unwrap();
        let ball = rng.choice(sketch["data"].as_array().unwrap())?;
        match rng.u8(..3) {
            0 => self.call("summary", None).map(drop),
            1 => self.call("brush", Some(br#"{"where": {"x0": {"min": 4}}}"#)).map(drop),
            _ => {
                let members =
                    self.call(&format!("exemplars/{}/members?limit=50&version={version}", ball["_row"]), None)?;
                assert_eq!(members["count"], ball["_count"]);
                Some(())
            }
        }
    }
}

pub fn run() {
    let seconds = std::env::var("SKETCHD_SOAK_SECONDS").map_or(120, |text| text.parse().unwrap());
    let service = Service::with_flags(&FLAGS);
    let length = Duration::from_secs(seconds);
    let one_row = encode(&mixture(1, 8, 10, 0), Format::Csv);
    (0..DATASETS).for_each(|dataset| drop(service.post(&format!("soak{dataset}/rows"), &one_row)));

    let started = Instant::now();
    let start_client = |number: usize| {
        let agent = ureq::Agent::config_builder().http_status_as_error(false).proxy(None);
        let agent = agent.timeout_global(Some(Duration::from_secs(120))).build().into();
        let url = format!("{}/soak{}", service.url(), number % DATASETS);
        let mut client = Client { agent, url, statuses: BTreeMap::new(), rows: 0 };
        let mut rng = Rng::with_seed(number as u64);
        thread::spawn(move || {
            while started.elapsed() < length {
                client.post_and_read(&mut rng);
            }
            client
        })
    };
    let clients: Vec<_> = (0..CLIENTS).map(start_client).collect();
    for _ in 0..SAMPLES {
        thread::sleep(length / SAMPLES);
        println!("{:5.0} s  {:5.0} MiB resident", started.elapsed().as_secs_f64(), service.resident_mebibytes());
    }

    let mut statuses = BTreeMap::<u16, u64>::new();
    let mut rows = [1; DATASETS];
    for (number, client) in clients.into_iter().map(|client| client.join().unwrap()).enumerate() {
        rows[number % DATASETS] += client.rows;
        client.statuses.into_iter().for_each(|(status, count)| *statuses.entry(status).or_default() += count);
    }
    for (dataset, rows) in rows.into_iter().enumerate() {
        // Once this row is sketched, so are all before it.
        service.post(&format!("soak{dataset}/rows?wait=100"), &one_row);
        assert_eq!(counted(&service.get(&format!("soak{dataset}/sketch"))), rows + 1);
    }
    println!("{CLIENTS} clients, {} rows, all there; statuses {statuses:?}", rows.iter().sum::<u64>());
    println!("peak {:.0} MiB, with {}", service.peak_mebibytes(), FLAGS.join(" "));
}
