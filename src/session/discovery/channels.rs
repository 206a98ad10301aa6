//! Which of a capture's channels to search.

use std::collections::HashSet;
use std::ops::ControlFlow;

use keywire_decoders::{Change, PROTOCOLS};

use crate::capture::limits::CHANNELS_AT_ONCE;
use crate::capture::{Capture, Kind, Selection};

/// Fewer edges than this hold no frame of any protocol.
const FEWEST_EDGES: u64 = 2;

/// `named` and as many others as can be followed at once, in the capture's order.
pub fn worth_watching(capture: &mut Capture, named: &[usize]) -> anyhow::Result<Vec<usize>> {
    let channels = &capture.header.channels;
    // Choosing a threshold means reading to the end, which a live pipe must not wait for.
    let skips_analog = capture.is_live()
        && !capture.has_threshold()
        && channels.iter().any(|channel| channel.kind == Kind::Logic);
    let mut lines: HashSet<usize> = named.iter().map(|&index| channels[index].line).collect();
    let mut others: Vec<usize> = (0..channels.len())
        .filter(|&index| {
            !(skips_analog && channels[index].kind == Kind::Analog)
                && lines.insert(channels[index].line)
        })
        .collect();
    let room = CHANNELS_AT_ONCE.saturating_sub(named.len());
    if others.len() > room {
        // A simulator's dump. A keyboard's wires move, are one bit wide, and lie near the top.
        capture.make_rereadable()?;
        let everything = Selection {
            channels: Vec::new(),
            count_all: true,
        };
        let edges = capture
            .read(&everything, &mut |_: &[Change]| ControlFlow::Continue(()))?
            .edges;
        let roles = || PROTOCOLS.iter().flat_map(|protocol| protocol.roles);
        others.retain(|&index| edges[index] >= FEWEST_EDGES);
        others.sort_by_cached_key(|&index| {
            let channel = &capture.header.channels[index];
            let name = channel.short_name().to_lowercase();
            let is_telling = |word: &str| word.len() > 2 && name.contains(word);
            let names_a_role =
                roles().any(|role| role.labels.iter().any(|label| is_telling(label)));
            (
                channel.kind != Kind::Logic,
                !names_a_role,
                channel.name.matches('.').count(),
                edges[index] < 16,
            )
        });
        others.truncate(room);
    }
    others.extend(named);
    others.sort_unstable();
    Ok(others)
}
