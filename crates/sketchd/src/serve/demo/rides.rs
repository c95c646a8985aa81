//! Half a year of cab rides, with the faults of a real table: skew, gaps, rare labels and a few wrong readings.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, StringArray, TimestampSecondArray};
use arrow::error::ArrowError;
use arrow::record_batch::RecordBatch;
use fastrand::Rng;

use super::{normal, rounded};

pub const NAME: &str = "cab-rides-generated";

const ROWS: usize = 200_000;
/// 1 January 2025, a Wednesday, in seconds since 1970.
const START: i64 = 1_735_689_600;
const DAY: i64 = 86_400;
const DAYS: i64 = 181;
/// The price of a kilometre rises on this day, which is 1 April.
const DEARER_FROM: i64 = 90;

/// How busy each hour of the day is.
const TRAFFIC: [u32; 24] = [3, 2, 1, 1, 1, 2, 5, 9, 12, 9, 7, 7, 8, 7, 7, 8, 10, 13, 13, 10, 8, 7, 6, 5];
const ZONES: [(&str, u32); 10] = [
    ("Centre", 340),
    ("Station", 190),
    ("Old Town", 130),
    ("Airport", 110),
    ("Harbour", 80),
    ("University", 60),
    ("Hospital", 40),
    ("Hills", 25),
    ("Stadium", 15),
    ("Lakeside", 10),
];
const PAYMENTS: [(&str, u32); 4] = [("card", 560), ("app", 270), ("cash", 165), ("voucher", 5)];
const PASSENGERS: [(i64, u32); 6] = [(1, 68), (2, 18), (3, 6), (4, 4), (5, 3), (6, 1)];

struct Ride {
    start: i64,
    zone: &'static str,
    km: f64,
    minutes: f64,
    fare: f64,
    payment: &'static str,
    /// No tip in cash is recorded.
    tip: Option<f64>,
    passengers: i64,
    /// Only the app asks for one.
    rating: Option<i64>,
}

fn weighted<T>(rng: &mut Rng, choices: impl Iterator<Item = (T, u32)> + Clone) -> T {
    let mut left = rng.u32(..choices.clone().map(|(_, weight)| weight).sum::<u32>());
    for (choice, weight) in choices {
        if left < weight {
            return choice;
        }
        left -= weight;
    }
    unreachable!("the draw is below the sum of the weights")
}

fn ride(rng: &mut Rng) -> Ride {
    let day = rng.i64(0..DAYS);
    let hour = weighted(rng, TRAFFIC.into_iter().enumerate());
    let zone = weighted(rng, ZONES.into_iter());
    let is_from_airport = zone == "Airport";
    let km = if is_from_airport { 21.0 * (0.16 * normal(rng)).exp() } else { 3.2 * (0.75 * normal(rng)).exp() };

    let free_speed = 24.0 + 9.0 * km.ln_1p();
    let speed = free_speed * (1.15 - 0.04 * f64::from(TRAFFIC[hour])) * (0.17 * normal(rng)).exp();
    let minutes = 1.0 + 60.0 * km / speed;
    let per_km = if day < DEARER_FROM { 1.6 } else { 2.0 };
    let has_flat_fare = is_from_airport && rng.f64() < 0.55;
    let fare = if has_flat_fare { 45.0 } else { 3.5 + per_km * km + 0.3 * minutes };

    let payment = weighted(rng, PAYMENTS.into_iter());
    let tipped_share = weighted(rng, [(0.0, 25), (0.1, 40), (0.15, 25), (0.2, 10)].into_iter());
    let stars = 4.7 + 1.5 * (speed / free_speed).ln() + 0.6 * normal(rng);
    Ride {
        start: START + day * DAY + hour as i64 * 3600 + rng.i64(0..3600),
        zone,
        km: rounded(km, 2),
        minutes: rounded(minutes, 1),
        fare: rounded(fare, 2),
        payment,
        tip: (payment != "cash").then(|| rounded(fare * tipped_share, 2)),
        passengers: weighted(rng, PASSENGERS.into_iter()),
        rating: (payment == "app").then(|| stars.round().clamp(1.0, 5.0) as i64),
    }
}

pub fn table(rng: &mut Rng) -> Result<RecordBatch, ArrowError> {
    let mut rides: Vec<Ride> = (0..ROWS).map(|_| ride(rng)).collect();
    rides.sort_by_key(|ride| ride.start);
    // Metres for kilometres, a meter left running, a refund, and a slipped decimal point.
    rides[31_415].km *= 1000.0;
    rides[77_777].minutes = 1439.0;
    rides[120_001].fare = -240.0;
    rides[161_803].tip = Some(250.0);

    let numbers = |of: fn(&Ride) -> Option<f64>| Arc::new(Float64Array::from_iter(rides.iter().map(of))) as ArrayRef;
    let integers = |of: fn(&Ride) -> Option<i64>| Arc::new(Int64Array::from_iter(rides.iter().map(of))) as ArrayRef;
    let labels = |of: fn(&Ride) -> &str| Arc::new(StringArray::from_iter_values(rides.iter().map(of))) as ArrayRef;
    let starts = TimestampSecondArray::from_iter_values(rides.iter().map(|ride| ride.start));
    RecordBatch::try_from_iter([
        ("start", Arc::new(starts) as ArrayRef),
        ("km", numbers(|ride| Some(ride.km))),
        ("minutes", numbers(|ride| Some(ride.minutes))),
        ("fare", numbers(|ride| Some(ride.fare))),
        ("tip", numbers(|ride| ride.tip)),
        ("passengers", integers(|ride| Some(ride.passengers))),
        ("zone", labels(|ride| ride.zone)),
        ("payment", labels(|ride| ride.payment)),
        ("rating", integers(|ride| ride.rating)),
    ])
}
