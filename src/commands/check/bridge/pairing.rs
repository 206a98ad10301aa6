//! Pairs the keys that went into an adapter with those that came out.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use keywire_decoders::{Action, Event, EventKind, Key, KeyEvent, Modifier, Time};

/// A key that comes out more than this long after a press went in is not paired with it.
pub(super) const PAIRING_WINDOW: Time = Time::ms(1_000);

/// One press of a key other than a modifier, with its auto-repeats and its release.
#[derive(Clone, Debug)]
pub(super) struct Press<'a> {
    pub time: Time,
    pub event: &'a KeyEvent,
    pub repeats: Vec<Time>,
    pub release: Option<Release>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Release {
    pub time: Time,
    /// True if the decoder deduced the release, because none was sent.
    pub is_inferred: bool,
}

/// A press that went in and the press that it came out as, by their indices.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    pub sent: usize,
    pub received: usize,
}

/// Groups the key events of one bus into presses.
pub(super) fn presses<'a>(events: &[&'a Event]) -> Vec<Press<'a>> {
    let mut presses: Vec<Press> = Vec::new();
    // For each key that is down, the index of its press.
    let mut held: BTreeMap<Key, usize> = BTreeMap::new();
    for event in events {
        let EventKind::Key(key_event) = &event.kind else {
            continue;
        };
        if key_event.key.modifier().is_some() {
            continue;
        }
        match key_event.action {
            Action::Up => {
                if let Some(index) = held.remove(&key_event.key) {
                    presses[index].release = Some(Release {
                        time: event.start,
                        is_inferred: key_event.inferred,
                    });
                }
            }
            Action::Repeat => {
                if let Some(&index) = held.get(&key_event.key) {
                    presses[index].repeats.push(event.start);
                }
            }
            _ => {
                held.insert(key_event.key, presses.len());
                presses.push(Press {
                    time: event.start,
                    event: key_event,
                    repeats: Vec::new(),
                    release: None,
                });
            }
        }
    }
    presses
}

/// Whether `received` is a correct translation of `sent`.
///
/// Where the two layouts differ, an adapter may keep either the character or the key's position,
/// so both are accepted. `shifted_keys` lists the pairs of keys for which one of the two keyboards
/// sends the second key when the first is pressed with Shift.
pub(super) fn is_same_keystroke(
    sent: &KeyEvent,
    received: &KeyEvent,
    shifted_keys: &[(Key, Key)],
) -> bool {
    if let (Some(sent), Some(received)) = (comparable_text(sent), comparable_text(received)) {
        if sent == received {
            return true;
        }
        // The right letter in the wrong case means that Shift or Caps Lock is out of step.
        if sent.to_lowercase() == received.to_lowercase() {
            return false;
        }
    }
    let agrees_on =
        |modifier| sent.modifiers.contains(modifier) == received.modifiers.contains(modifier);
    let is_same_key = sent.key == received.key && agrees_on(Modifier::Shift);
    let is_shifted_form = shifted_keys.iter().any(|&(plain, shifted)| {
        let sent_with_shift = sent.key == plain && sent.modifiers.contains(Modifier::Shift);
        received.key == shifted && (sent.key == shifted || sent_with_shift)
    });
    agrees_on(Modifier::Ctrl) && agrees_on(Modifier::Alt) && (is_same_key || is_shifted_form)
}

/// JIS has the yen sign and the overline at the codes of ASCII's backslash and tilde, so they count
/// as the same characters.
fn comparable_text(event: &KeyEvent) -> Option<String> {
    Some(event.text.as_ref()?.replace('¥', "\\").replace('‾', "~"))
}

/// How good a sequence of pairs is. More pairs are better, and then less latency.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Score {
    pairs: usize,
    total_latency: Reverse<Time>,
}

impl Score {
    fn with_pair(self, latency: Time) -> Score {
        Score {
            pairs: self.pairs + 1,
            total_latency: Reverse(self.total_latency.0 + latency),
        }
    }
}

/// A sequence of pairs, stored as its last pair and a link to the rest.
struct Chain {
    last_pair: Pair,
    score: Score,
    /// The index of the chain that this one extends.
    previous: Option<usize>,
}

/// Pairs as many presses as possible without changing their order, which is a search for the
/// longest common subsequence. Among equally long results it takes the one with the least total
/// latency, because that shows which `l` of "hello" was lost.
pub(super) fn pair(sent: &[Press], received: &[Press], shifted_keys: &[(Key, Key)]) -> Vec<Pair> {
    let mut chains: Vec<Chain> = Vec::new();
    // The chains that are worth extending, keyed by the last sent press that each one uses. A chain
    // that ends later leaves fewer presses to pair, so it is kept only if its score is better.
    let mut best: BTreeMap<usize, usize> = BTreeMap::new();
    for (received_index, output) in received.iter().enumerate() {
        let window_start = sent.partition_point(|input| input.time < output.time - PAIRING_WINDOW);
        let window_end = sent.partition_point(|input| input.time <= output.time);
        // Going backwards keeps a chain from using this output twice.
        for sent_index in (window_start..window_end).rev() {
            let input = &sent[sent_index];
            if !is_same_keystroke(input.event, output.event, shifted_keys) {
                continue;
            }
            let previous = best.range(..sent_index).next_back();
            let previous = previous.map(|(_, &chain)| chain);
            let score = previous
                .map_or(Score::default(), |chain| chains[chain].score)
                .with_pair(output.time - input.time);
            if let Some((_, &rival)) = best.range(..=sent_index).next_back()
                && chains[rival].score >= score
            {
                continue;
            }
            best.extract_if(sent_index.., |_, chain| chains[*chain].score <= score)
                .for_each(drop);
            best.insert(sent_index, chains.len());
            chains.push(Chain {
                last_pair: Pair {
                    sent: sent_index,
                    received: received_index,
                },
                score,
                previous,
            });
        }
    }

    let mut pairs = Vec::new();
    let mut link = best.values().next_back().copied();
    while let Some(chain) = link {
        pairs.push(chains[chain].last_pair);
        link = chains[chain].previous;
    }
    pairs.reverse();
    pairs
}
