//! Pairs the keys that went into an adapter with those that came out.

use std::collections::BTreeMap;

use keywire_decoders::{Action, Event, EventKind, Key, KeyEvent, Modifier, Time};

/// A key that comes out later than this is another key.
pub(super) const LONGEST_LATENCY: Time = Time::ms(1_000);

/// One press of a key that is no modifier, with what followed it.
#[derive(Clone, Debug)]
pub(super) struct Press<'a> {
    pub time: Time,
    pub event: &'a KeyEvent,
    pub repeats: Vec<Time>,
    pub release: Option<(Time, &'a KeyEvent)>,
}

pub(super) fn presses<'a>(events: impl Iterator<Item = &'a Event>) -> Vec<Press<'a>> {
    let (mut presses, mut held) = (Vec::<Press>::new(), BTreeMap::new());
    for event in events {
        let EventKind::Key(key) = &event.kind else {
            continue;
        };
        match key.action {
            _ if key.key.modifier().is_some() => {}
            Action::Up => held
                .remove(&key.key)
                .into_iter()
                .for_each(|index: usize| presses[index].release = Some((event.start, key))),
            Action::Repeat => held
                .get(&key.key)
                .into_iter()
                .for_each(|&index| presses[index].repeats.push(event.start)),
            _ => {
                held.insert(key.key, presses.len());
                presses.push(Press {
                    time: event.start,
                    event: key,
                    repeats: Vec::new(),
                    release: None,
                });
            }
        }
    }
    presses
}

/// An adapter may keep the character or keep the key's place, where two layouts differ. One of the
/// keyboards makes the second key of each pair in `shifted_keys` out of the first and Shift.
pub(super) fn is_faithful(
    sent: &KeyEvent,
    received: &KeyEvent,
    shifted_keys: &[(Key, Key)],
) -> bool {
    // JIS has these two where ASCII has the backslash and the tilde.
    let text = |event: &KeyEvent| {
        event
            .text
            .as_ref()
            .map(|text| text.replace('¥', "\\").replace('‾', "~"))
    };
    let agrees =
        |modifier| sent.modifiers.contains(modifier) == received.modifiers.contains(modifier);
    let is_made_with_shift = shifted_keys.iter().any(|&(plain, shifted)| {
        received.key == shifted
            && (sent.key == shifted
                || (sent.key == plain && sent.modifiers.contains(Modifier::Shift)))
    });
    match (text(sent), text(received)) {
        (Some(sent), Some(received)) if sent == received => true,
        (Some(sent), Some(received)) if sent.to_lowercase() == received.to_lowercase() => false,
        _ => {
            agrees(Modifier::Ctrl)
                && agrees(Modifier::Alt)
                && (is_made_with_shift || (sent.key == received.key && agrees(Modifier::Shift)))
        }
    }
}

/// The indices of the pairs, in order: as many as there can be, and then with the least delay.
/// That second aim tells which `l` of "hello" was lost.
pub(super) fn pair(
    sent: &[Press],
    received: &[Press],
    shifted_keys: &[(Key, Key)],
) -> Vec<(usize, usize)> {
    /// A way to pair the presses up to one pair.
    struct Chain {
        pair: (usize, usize),
        score: (usize, Time),
        previous: Option<usize>,
    }
    let mut chains: Vec<Chain> = Vec::new();
    // By the last press sent that a chain uses. A later one is kept only with a better score.
    let mut best: BTreeMap<usize, usize> = BTreeMap::new();
    for (to, output) in received.iter().enumerate() {
        let first = sent.partition_point(|input| input.time < output.time - LONGEST_LATENCY);
        let last = sent.partition_point(|input| input.time <= output.time);
        for from in (first..last)
            .rev()
            .filter(|&from| is_faithful(sent[from].event, output.event, shifted_keys))
        {
            let previous = best.range(..from).next_back().map(|(_, &chain)| chain);
            let (count, credit) = previous.map_or((0, Time::ZERO), |chain| chains[chain].score);
            let score = (count + 1, credit - (output.time - sent[from].time));
            if best
                .range(..=from)
                .next_back()
                .is_none_or(|(_, &rival)| chains[rival].score < score)
            {
                best.extract_if(from.., |_, chain| chains[*chain].score <= score)
                    .for_each(drop);
                best.insert(from, chains.len());
                chains.push(Chain {
                    pair: (from, to),
                    score,
                    previous,
                });
            }
        }
    }
    let backwards = std::iter::successors(best.values().next_back().copied(), |&chain| {
        chains[chain].previous
    });
    let mut pairs: Vec<_> = backwards.map(|chain| chains[chain].pair).collect();
    pairs.reverse();
    pairs
}
