//! Hands each bus the changes of its own lines, and hands what its decoder finds to an observer.

use keywire_decoders::detect::Verdict;
use keywire_decoders::{
    Change, Config, Decoder, Event, EventKind, Label, Measurement, Packet, Remark, Sink, Time,
};

use super::observer::Observer;
use crate::capture::{Gap, Selection, Slot, Slots};
use crate::session::bus::{Bus, Line, Wiring};

/// Changes go to a decoder so many at a time, which fit in the processor's fastest cache.
const BATCH: usize = 512;
/// About as many key events as the first edges of a channel can hold.
const MAX_KEY_TIMES: usize = 1_000;
/// A device that is plugged in again and again brings the same remarks at new addresses.
const MAX_REMARKS: usize = 12;

/// How the decoding of one bus has gone.
pub struct Summary {
    pub bus: Bus,
    pub verdict: Verdict,
    /// The lines that have changed at some time, as bits.
    pub moved: u64,
    /// When the first key events began.
    pub key_times: Vec<Time>,
    /// What its decoder has said about its own work, each with whether the user has been told.
    pub remarks: Vec<(Remark, bool)>,
}

/// Passes a decoder's results on to the observer, with the bus that they belong to.
struct BusSink<'a> {
    summary: &'a mut Summary,
    observer: &'a mut dyn Observer,
}

impl Sink for BusSink<'_> {
    fn event(&mut self, event: Event) {
        let Summary {
            bus,
            verdict,
            key_times,
            ..
        } = self.summary;
        verdict.typing.add(&event);
        if matches!(event.kind, EventKind::Key(_)) && key_times.len() < MAX_KEY_TIMES {
            key_times.push(event.start);
        }
        self.observer.event(bus, event);
    }

    fn is_measuring(&self) -> bool {
        self.observer.is_watching_wires()
    }

    fn measurement(&mut self, measurement: Measurement) {
        self.observer.measurement(&self.summary.bus, measurement);
    }

    fn wants_labels(&self, time: Time) -> bool {
        self.observer.wants_labels(&self.summary.bus, time)
    }

    fn label(&mut self, label: Label) {
        self.observer.label(&self.summary.bus, label);
    }

    fn packet(&mut self, packet: Packet) {
        self.observer.packet(&self.summary.bus, packet);
    }

    fn remark(&mut self, remark: Remark) {
        let remarks = &mut self.summary.remarks;
        if remarks.len() < MAX_REMARKS && remarks.iter().all(|(known, _)| *known != remark) {
            remarks.push((remark, false));
        }
    }

    fn is_done(&self) -> bool {
        self.observer.is_done()
    }
}

/// A bus with its decoder.
struct RunningBus {
    summary: Summary,
    /// Each line that has a probe, with its slot.
    slots: Vec<(Line, Slot)>,
    /// `None` until the first change gives the levels to start from.
    decoder: Option<Decoder>,
    /// The latest levels of the bus's lines.
    levels: Option<u64>,
    /// The changes on their way to the decoder. It is a field only to keep its memory.
    batch: Vec<Change>,
    /// The end of the latest gap. Each line tells of its own, and the bus needs only one.
    gap_end: Time,
}

impl RunningBus {
    fn push(&mut self, changes: &[Change], observer: &mut dyn Observer) {
        self.batch.clear();
        for change in changes {
            let level = |&(line, slot): &(Line, Slot)| {
                u64::from(slot.is_high(change.levels)) << line.index()
            };
            let levels = self
                .slots
                .iter()
                .fold(0, |levels, wire| levels | level(wire));
            let before = self.levels.replace(levels);
            if before != Some(levels) {
                self.summary.moved |= before.unwrap_or(levels) ^ levels;
                self.batch.push(Change { levels, ..*change });
            }
        }
        let Some(&first) = self.batch.first() else {
            return;
        };
        let summary = &mut self.summary;
        let decoder = self
            .decoder
            .get_or_insert_with(|| Decoder::new(&summary.bus.config, first));
        if observer.is_watching_wires() {
            for &change in &self.batch {
                decoder.push(change, &mut BusSink { summary, observer });
                observer.change(&summary.bus, change);
            }
        } else {
            decoder.push_all(&self.batch, &mut BusSink { summary, observer });
        }
    }

    fn advance(&mut self, now: Time, observer: &mut dyn Observer) {
        if let Some(decoder) = &mut self.decoder {
            let summary = &mut self.summary;
            decoder.advance(now, &mut BusSink { summary, observer });
        }
    }

    fn gap(&mut self, gap: Gap, observer: &mut dyn Observer) {
        let is_own = self.slots.iter().any(|&(_, slot)| gap.slots.contains(slot));
        let is_new = is_own && gap.end > self.gap_end;
        if let Some(decoder) = self.decoder.as_mut().filter(|_| is_new) {
            let (summary, start) = (&mut self.summary, gap.start.max(self.gap_end));
            decoder.gap(start, gap.end, &mut BusSink { summary, observer });
            self.gap_end = gap.end;
        }
    }

    fn finish(&mut self, end: Time, observer: &mut dyn Observer) {
        if let Some(decoder) = self.decoder.take() {
            let summary = &mut self.summary;
            summary.verdict.tally = decoder.finish(end, &mut BusSink { summary, observer });
        }
    }
}

pub struct Pipeline<'a> {
    pub observer: &'a mut dyn Observer,
    selection: Selection,
    buses: Vec<RunningBus>,
}

impl<'a> Pipeline<'a> {
    pub fn new(selection: Selection, observer: &'a mut dyn Observer) -> Pipeline<'a> {
        Pipeline {
            observer,
            selection,
            buses: Vec::new(),
        }
    }

    pub fn bus_count(&self) -> usize {
        self.buses.len()
    }

    /// The slots that some bus uses.
    pub fn used_slots(&self) -> Slots {
        self.buses
            .iter()
            .flat_map(|running| &running.slots)
            .map(|&(_, slot)| slot)
            .collect()
    }

    pub fn add(
        &mut self,
        mut config: Config,
        name: Option<String>,
        slots: &Wiring<Slot>,
        assumed: Vec<&'static str>,
    ) -> &Bus {
        slots.mark_unprobed(&mut config);
        let wiring = slots.map(|_, slot| Some(self.selection.channel(slot)));
        let name = self.unused_name(name.as_deref().unwrap_or(config.protocol().name));
        let (id, verdict) = (self.buses.len(), Verdict::new(config.protocol()));
        self.buses.push(RunningBus {
            summary: Summary {
                bus: Bus {
                    id,
                    name,
                    config,
                    wiring,
                    assumed,
                },
                verdict,
                moved: 0,
                key_times: Vec::new(),
                remarks: Vec::new(),
            },
            slots: slots.iter().collect(),
            decoder: None,
            levels: None,
            batch: Vec::new(),
            gap_end: Time::MIN,
        });
        self.observer.bus(&self.buses[id].summary.bus);
        &self.buses[id].summary.bus
    }

    /// A second bus that would be called `at` is called `at2`.
    fn unused_name(&self, name: &str) -> String {
        let numbered = (2..).map(|number| format!("{name}{number}"));
        let mut names = std::iter::once(name.to_owned()).chain(numbered);
        names
            .find(|name| self.buses.iter().all(|it| it.summary.bus.name != *name))
            .unwrap_or_default()
    }

    /// Feeds `changes` to the buses from number `first` on. The earlier buses have had them.
    pub fn feed(&mut self, first: usize, changes: &[Change]) {
        match &mut self.buses[first..] {
            [] => {}
            [only] => {
                for batch in changes.chunks(BATCH) {
                    only.push(batch, self.observer);
                }
            }
            buses => {
                for &change in changes {
                    wake_in_order(buses, change.time, self.observer);
                    for running in buses.iter_mut() {
                        running.push(&[change], self.observer);
                    }
                }
            }
        }
    }

    /// Tells the buses from number `first` on of a gap.
    pub fn gap(&mut self, first: usize, gap: Gap) {
        wake_in_order(&mut self.buses[first..], gap.end, self.observer);
        for running in &mut self.buses[first..] {
            running.gap(gap, self.observer);
        }
    }

    /// The remarks that are due and have not been told yet, each with the name of its bus.
    pub fn take_remarks(&mut self, is_due: impl Fn(&Remark) -> bool) -> Vec<(String, Remark)> {
        let mut due = Vec::new();
        for Summary { bus, remarks, .. } in self.buses.iter_mut().map(|it| &mut it.summary) {
            for (remark, is_told) in remarks.iter_mut().filter(|(remark, _)| is_due(remark)) {
                if !std::mem::replace(is_told, true) {
                    due.push((bus.name.clone(), remark.clone()));
                }
            }
        }
        due
    }

    /// Says that nothing has changed before `now`.
    pub fn advance(&mut self, now: Time) {
        wake_in_order(&mut self.buses, now, self.observer);
    }

    pub fn finish(&mut self, end: Time) {
        self.advance(end);
        for running in &mut self.buses {
            running.finish(end, self.observer);
        }
        self.observer.flush();
    }

    pub fn into_summaries(self) -> Vec<Summary> {
        self.buses.into_iter().map(|it| it.summary).collect()
    }
}

/// Advances the decoders up to `now`, always the one with the earliest deadline first. That way the
/// events of several buses come out in the same order however the input was cut.
fn wake_in_order(buses: &mut [RunningBus], now: Time, observer: &mut dyn Observer) {
    let wake_time = |running: &RunningBus| {
        running
            .decoder
            .as_ref()?
            .wake_time()
            .filter(|&time| time <= now)
    };
    loop {
        let due = buses
            .iter_mut()
            .filter_map(|running| Some((wake_time(running)?, running)));
        let Some((time, running)) = due.min_by_key(|(time, _)| *time) else {
            return;
        };
        running.advance(time, observer);
    }
}

#[cfg(test)]
mod tests {
    use keywire_decoders::Protocol;

    use super::*;
    use crate::session::testing::{Traffic, selected, wired};

    /// Each key event, as the name of its bus and the time of its start.
    #[derive(Default)]
    struct Keys(Vec<(String, Time)>);

    impl Observer for Keys {
        fn event(&mut self, bus: &Bus, event: Event) {
            if let EventKind::Key(_) = event.kind {
                self.0.push((bus.name.clone(), event.start));
            }
        }
    }

    fn config(protocol: &str) -> Config {
        Config::new(Protocol::named(protocol).unwrap())
    }

    fn run(traffic: &Traffic, buses: &[(&str, &[usize])], piece: usize) -> Vec<(String, Time)> {
        let mut keys = Keys::default();
        let mut pipeline = Pipeline::new(selected(&[""; 8]).selection, &mut keys);
        for (protocol, slots) in buses {
            pipeline.add(config(protocol), None, &wired(slots), Vec::new());
        }
        for changes in traffic.changes.chunks(piece) {
            pipeline.advance(changes[0].time);
            pipeline.feed(0, changes);
        }
        pipeline.finish(traffic.end);
        keys.0
    }

    #[test]
    fn each_bus_gets_its_own_slots_and_a_name_of_its_own() {
        let traffic =
            Traffic::typing("at", "a", &[5, 2]).with(Traffic::typing("at", "bc", &[0, 7]));
        let keys = run(&traffic, &[("at", &[5, 2]), ("at", &[0, 7])], usize::MAX);
        let count = |name: &str| keys.iter().filter(|(bus, _)| bus == name).count();
        assert_eq!((count("at"), count("at2")), (2, 4));
    }

    #[test]
    fn two_buses_interleave_alike_however_the_changes_are_cut() {
        let traffic =
            Traffic::typing("at", "hello", &[0, 1]).with(Traffic::typing("x1", "hello", &[2]));
        let buses: [(&str, &[usize]); 2] = [("at", &[0, 1]), ("x1", &[2])];
        let whole = run(&traffic, &buses, usize::MAX);
        let names: Vec<&str> = whole.iter().map(|(bus, _)| bus.as_str()).take(4).collect();
        assert_eq!((whole.len(), names), (20, vec!["at", "x1", "at", "x1"]));
        for piece in [1, 7, 100] {
            assert_eq!(run(&traffic, &buses, piece), whole, "in pieces of {piece}");
        }
    }

    #[test]
    fn a_bus_that_is_added_late_gets_the_replay_and_the_others_do_not() {
        let traffic = Traffic::typing("at", "a", &[0, 1]).with(Traffic::typing("xt", "b", &[2, 3]));
        let mut keys = Keys::default();
        let mut pipeline = Pipeline::new(selected(&[""; 4]).selection, &mut keys);
        pipeline.add(config("at"), None, &wired(&[0, 1]), Vec::new());
        pipeline.feed(0, &traffic.changes);
        pipeline.add(config("xt"), None, &wired(&[2, 3]), Vec::new());
        pipeline.feed(1, &traffic.changes);
        pipeline.finish(traffic.end);
        let summaries = pipeline.into_summaries();
        let frames: Vec<u64> = summaries.iter().map(|it| it.verdict.tally.frames).collect();
        assert_eq!(frames, [3, 2]);
    }
}
