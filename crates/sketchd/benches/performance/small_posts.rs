//! Many small JSON posts to one dataset, beside the last release and beside one fsync after another on the same disk.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::thread;
use std::time::{Duration, Instant};

use sketchd_table::Format;

use crate::service::{Service, counted};
use crate::{compare, data, median, timed};

const CONNECTIONS: usize = 32;
const BATCH_ROWS: usize = 100;
const BODIES: u64 = 4096;
const ROUND: Duration = Duration::from_secs(3);

/// The seconds that it takes to append a batch's values to a file and sync it.
fn serial_fsync(columns: usize) -> f64 {
    let mut file = tempfile::tempfile().unwrap();
    let bytes = vec![1; 8 * BATCH_ROWS * columns];
    let started = Instant::now();
    let mut syncs = 0;
    while started.elapsed() < ROUND / 3 {
        file.write_all(&bytes).and_then(|()| file.sync_data()).unwrap();
        syncs += 1;
    }
    started.elapsed().as_secs_f64() / f64::from(syncs)
}

/// Sends requests for one round, and counts them. A full HTTP client would take a good share of the server's cores.
fn post<'a>(address: &str, requests: impl Iterator<Item = &'a Vec<u8>>) -> u64 {
    let mut stream = BufReader::new(TcpStream::connect(address).unwrap());
    let started = Instant::now();
    stream.get_ref().set_nodelay(true).unwrap();
    let mut answered = 0;
    for request in requests.take_while(|_| started.elapsed() < ROUND) {
        stream.get_mut().write_all(request).unwrap();
        let head: Vec<String> = (&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        // 200 means that the batch is on disk and in the sketch.
        assert!(head[0].starts_with("HTTP/1.1 200"), "{head:?}");
        let length = head.iter().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
        stream.read_exact(&mut vec![0; length.parse().unwrap()]).unwrap();
        answered += 1;
    }
    answered
}

/// A server, and the seconds that a post to it took in each round.
struct Contender {
    service: Service,
    requests: Vec<Vec<u8>>,
    posts: u64,
    seconds: Vec<f64>,
}

impl Contender {
    fn new(service: Service, bodies: &[Vec<u8>]) -> Self {
        let request = |body: &Vec<u8>| {
            let head =
                format!("POST /v1/datasets/t/rows HTTP/1.1\r\nhost: localhost\r\ncontent-length: {}", body.len());
            [head.as_bytes(), b"\r\n\r\n", body].concat()
        };
        Self { service, requests: bodies.iter().map(request).collect(), posts: 0, seconds: Vec::new() }
    }

    fn run_round(&mut self) {
        let address = self.service.url().split('/').nth(2).unwrap();
        let requests = &self.requests;
        let (seconds, answered) = timed(|| {
            thread::scope(|scope| {
                let share = move |first| requests.iter().skip(first).step_by(CONNECTIONS).cycle();
                let clients: Vec<_> =
                    (0..CONNECTIONS).map(|first| scope.spawn(move || post(address, share(first)))).collect();
                clients.into_iter().map(|client| client.join().unwrap()).sum::<u64>()
            })
        });
        self.posts += answered;
        self.seconds.push(seconds / answered as f64);
        assert_eq!(counted(&self.service.get("t/sketch")), self.posts * BATCH_ROWS as u64);
        // A seal in progress would slow whatever is timed next.
        thread::sleep(Duration::from_secs(1));
    }
}

pub fn run() {
    for (columns, clusters) in [(3, 1), (10, 20)] {
        let body = |seed| data::encode(&data::mixture(BATCH_ROWS, columns, clusters, seed), Format::Json);
        let bodies: Vec<Vec<u8>> = (0..BODIES).map(body).collect();
        let mut ours = Contender::new(Service::start(), &bodies);
        let mut released = Service::released().map(|service| Contender::new(service, &bodies));
        let mut fsyncs = Vec::new();
        for _ in 0..5 {
            fsyncs.push(serial_fsync(columns));
            ours.run_round();
            released.iter_mut().for_each(Contender::run_round);
        }
        let work = format!("JSON posts of 100 x {columns}, each");
        let ours = median(ours.seconds);
        compare(&work, ours, "a serial fsync", median(fsyncs));
        if let Some(released) = released {
            compare(&work, ours, "the last release", median(released.seconds));
        }
    }
}
