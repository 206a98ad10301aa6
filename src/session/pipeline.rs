//! Hands each bus its own lines, and what its decoder finds to an observer.

use keywire_decoders::{Change, Config, Decoder, Event, Measurement, Sink, Tally, Time};

use super::bus::Bus;

/// How many of its first changes a bus keeps for a diagnosis. That is enough for every protocol to
/// show itself, and little enough to decode many times over.
pub const SAMPLE_CHANGES: usize = 16 << 10;
/// Small enough to stay in the fastest cache on its way through the decoder.
const BATCH: usize = 512;

/// What a command does with the results.
pub trait Observer {
    fn event(&mut self, bus: &Bus, event: Event);

    /// Whether it needs measurements and changes, which cost time.
    fn is_watching_wires(&self) -> bool {
        false
    }

    fn measurement(&mut self, _bus: &Bus, _measurement: Measurement) {}

    /// The bus's own lines before any filter, bit `n` being role `n`.
    fn change(&mut self, _bus: &Bus, _change: Change) {}

    /// The input may keep us waiting now, so what has been found should be shown.
    fn flush(&mut self) {}

    /// True once there is no point in going on, as when the output has been closed.
    fn is_done(&self) -> bool {
        false
    }
}

struct BusSink<'a> {
    bus: &'a Bus,
    observer: &'a mut dyn Observer,
}

impl Sink for BusSink<'_> {
    fn event(&mut self, event: Event) {
        self.observer.event(self.bus, event);
    }

    fn is_measuring(&self) -> bool {
        self.observer.is_watching_wires()
    }

    fn measurement(&mut self, measurement: Measurement) {
        self.observer.measurement(self.bus, measurement);
    }

    fn is_done(&self) -> bool {
        self.observer.is_done()
    }
}

struct Lane {
    bus: Bus,
    /// For each role with a probe: its bit in the capture's changes, and its own.
    bits: Vec<(usize, usize)>,
    decoder: Option<Decoder>,
    /// The levels that the decoder was last given, and those on their way to it.
    levels: Option<u64>,
    batch: Vec<Change>,
    opening: Vec<Change>,
}

/// How one bus fared.
pub struct Summary {
    pub bus: Bus,
    pub tally: Tally,
    /// Its first changes, for a diagnosis.
    pub opening: Vec<Change>,
}

impl Lane {
    fn push(&mut self, changes: &[Change], observer: &mut dyn Observer) {
        self.batch.clear();
        for change in changes {
            let levels = self.bits.iter().fold(0, |levels, &(slot, role)| {
                levels | (change.levels >> slot & 1) << role
            });
            if self.levels.replace(levels) != Some(levels) {
                self.batch.push(Change { levels, ..*change });
            }
        }
        let Some(&first) = self.batch.first() else {
            return;
        };
        self.opening.extend(
            self.batch
                .iter()
                .take((SAMPLE_CHANGES + 1).saturating_sub(self.opening.len())),
        );
        let decoder = self
            .decoder
            .get_or_insert_with(|| Decoder::new(&self.bus.config, first));
        if !observer.is_watching_wires() {
            return decoder.push_all(
                &self.batch,
                &mut BusSink {
                    bus: &self.bus,
                    observer,
                },
            );
        }
        for &change in &self.batch {
            decoder.push(
                change,
                &mut BusSink {
                    bus: &self.bus,
                    observer,
                },
            );
            observer.change(&self.bus, change);
        }
    }

    fn advance(&mut self, now: Time, observer: &mut dyn Observer) {
        if let Some(decoder) = &mut self.decoder {
            decoder.advance(
                now,
                &mut BusSink {
                    bus: &self.bus,
                    observer,
                },
            );
        }
    }
}

pub struct Pipeline<'a> {
    pub observer: &'a mut dyn Observer,
    /// For each bit of the changes, its index among the capture's channels.
    selection: Vec<usize>,
    lanes: Vec<Lane>,
}

impl<'a> Pipeline<'a> {
    pub fn new(selection: Vec<usize>, observer: &'a mut dyn Observer) -> Pipeline<'a> {
        Pipeline {
            observer,
            selection,
            lanes: Vec::new(),
        }
    }

    pub fn bus_count(&self) -> usize {
        self.lanes.len()
    }

    /// The bits that some bus uses.
    pub fn used_slots(&self) -> u64 {
        self.lanes
            .iter()
            .flat_map(|lane| &lane.bits)
            .fold(0, |slots, &(slot, _)| slots | 1 << slot)
    }

    /// A second bus of one protocol is called `at2` unless it has a name.
    pub fn add(
        &mut self,
        mut config: Config,
        name: Option<String>,
        slots: &[Option<usize>],
        assumed: Vec<&'static str>,
    ) -> &Bus {
        let mut bits = Vec::new();
        for (role, slot) in slots.iter().enumerate() {
            match *slot {
                Some(slot) => bits.push((slot, role)),
                None => config.set_unprobed(role),
            }
        }
        let channels = slots
            .iter()
            .map(|slot| Some(self.selection[(*slot)?]))
            .collect();
        let protocol = config.protocol().name;
        let mut names = std::iter::once(protocol.to_owned())
            .chain((2..).map(|number| format!("{protocol}{number}")));
        let name = name
            .or_else(|| names.find(|name| self.lanes.iter().all(|lane| lane.bus.name != *name)))
            .unwrap_or_default();
        let id = self.lanes.len();
        self.lanes.push(Lane {
            bus: Bus {
                id,
                name,
                config,
                channels,
                assumed,
            },
            bits,
            decoder: None,
            levels: None,
            batch: Vec::new(),
            opening: Vec::new(),
        });
        &self.lanes[id].bus
    }

    /// Feeds the buses from number `first` on.
    pub fn feed(&mut self, first: usize, changes: &[Change]) {
        match &mut self.lanes[first..] {
            [] => {}
            [only] => changes
                .chunks(BATCH)
                .for_each(|changes| only.push(changes, self.observer)),
            lanes => {
                for &change in changes {
                    wake_in_order(lanes, change.time, self.observer);
                    lanes
                        .iter_mut()
                        .for_each(|lane| lane.push(&[change], self.observer));
                }
            }
        }
    }

    pub fn advance(&mut self, now: Time) {
        wake_in_order(&mut self.lanes, now, self.observer);
    }

    pub fn finish(mut self, end: Time) -> Vec<Summary> {
        self.advance(end);
        let finish = |Lane {
                          bus,
                          decoder,
                          opening,
                          ..
                      }| {
            let sink = &mut BusSink {
                bus: &bus,
                observer: self.observer,
            };
            let tally = decoder
                .map(|decoder| decoder.finish(end, sink))
                .unwrap_or_default();
            Summary {
                bus,
                tally,
                opening,
            }
        };
        let results = self.lanes.into_iter().map(finish).collect();
        self.observer.flush();
        results
    }
}

/// Whoever is due first goes first, so the buses' events interleave the same way on every run.
fn wake_in_order(lanes: &mut [Lane], now: Time, observer: &mut dyn Observer) {
    let wake_time = |lane: &Lane| {
        lane.decoder
            .as_ref()?
            .wake_time()
            .filter(|&time| time <= now)
    };
    while let Some((time, lane)) = lanes
        .iter_mut()
        .filter_map(|lane| Some((wake_time(lane)?, lane)))
        .min_by_key(|(time, _)| *time)
    {
        lane.advance(time, observer);
    }
}
