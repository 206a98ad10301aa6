//! What `keys -f json` prints.

use keywire_decoders::{Key, Time};
use serde_json::{Map, Value, json};

use crate::analysis::keys::{Chart, KeyResult, Status, UnknownCode};

pub fn charts(charts: &[Chart]) -> String {
    let buses: Vec<Value> = charts.iter().map(chart).collect();
    crate::events::json::line(&json!({ "buses": buses }))
}

fn nanoseconds(times: &[Time]) -> Vec<i64> {
    times.iter().map(|time| time.as_ns()).collect()
}

fn chart(chart: &Chart) -> Value {
    let count = |status: Status| {
        (
            status.name().into(),
            chart.with_status(status).count().into(),
        )
    };
    json!({
        "bus": chart.bus.name,
        "protocol": chart.bus.protocol().name,
        "counts": Map::from_iter(Status::ALL.map(count)),
        "errors": chart.errors,
        "keys": chart.keys.iter().map(key).collect::<Vec<_>>(),
        "unknown_codes": chart.unknown_codes.iter().map(unknown_code).collect::<Vec<_>>(),
    })
}

fn key((key, result): (&Key, &KeyResult)) -> Value {
    let problems = result.symptoms.iter().map(|(&symptom, occasions)| {
        json!({
            "kind": symptom.name(),
            "count": occasions.count,
            "t_ns": nanoseconds(&occasions.times),
            "message": result.describe(symptom),
        })
    });
    json!({
        "key": key.name(),
        "status": result.status().name(),
        "listed": result.is_listed,
        "presses": result.presses,
        "problems": problems.collect::<Vec<_>>(),
    })
}

fn unknown_code(code: &UnknownCode) -> Value {
    json!({
        "bytes": code.bytes,
        "count": code.presses.count,
        "t_ns": nanoseconds(&code.presses.times),
    })
}
