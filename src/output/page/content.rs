//! Reads what the page shows: everything, or if that is too much, once more with [`Windows`].

use super::collector::{BusWindows, Collector};
use super::limits::{MAX_EDGES, MAX_LABELS, MAX_OTHER_EDGES};
use super::windows::{Anchor, BlockGrid, Windows, shares};
use super::wires::{Group, Wires};
use crate::analysis::findings::Fault;
use crate::analysis::timing::{BusTiming, Stopwatch};
use crate::capture::{Selection, Slots};
use crate::session::Replay;
use crate::session::bus::Bus;

pub(super) struct Content {
    pub grid: BlockGrid,
    pub selection: Selection,
    pub collector: Collector,
    pub wires: Wires,
    /// One for each bus.
    pub timings: Vec<BusTiming>,
}

pub(super) fn read(
    mut replay: Replay,
    buses: &[&Bus],
    faults: &[&Fault],
    grid: BlockGrid,
    stopwatch: Stopwatch,
) -> anyhow::Result<Content> {
    let selection = replay.selection.clone();
    let slots_of = |bus: &&Bus| bus.in_slots(&selection).slots();
    let mut slots: Vec<Slots> = buses.iter().map(slots_of).collect();
    let others = selection.slots() - slots.iter().copied().collect();
    slots.extend(others.iter().map(Slots::from));
    let groups = |windows: Vec<Windows>| -> Vec<Group> {
        let group = |(index, windows)| Group::new(slots[index], index < buses.len(), windows, grid);
        windows.into_iter().enumerate().map(group).collect()
    };

    let all = || Windows::all(grid);
    let everything = |_| BusWindows {
        frames: all(),
        other_events: all(),
        labels: all(),
    };
    let mut collector = Collector::new(
        grid,
        buses.iter().map(everything).collect(),
        MAX_LABELS,
        Some(stopwatch),
    );
    let whole_groups = groups(slots.iter().map(|_| all()).collect());
    let mut wires = Wires::new(grid, whole_groups, MAX_EDGES + MAX_OTHER_EDGES);
    replay.run(&mut collector, &mut wires)?;
    let timings = collector.stopwatch.take().map(|it| it.finish(buses));

    if let Some((wire_windows, bus_windows)) = choose_windows(&mut collector, &wires, faults, grid)
    {
        collector = Collector::new(grid, bus_windows, u64::MAX, None);
        wires = Wires::new(grid, groups(wire_windows), u64::MAX);
        replay.run(&mut collector, &mut wires)?;
    }
    collector.sort();
    Ok(Content {
        grid,
        selection,
        collector,
        wires,
        timings: timings.unwrap_or_default(),
    })
}

/// The windows of each group of wires and of each bus, unless the first reading has kept everything.
fn choose_windows(
    collector: &mut Collector,
    wires: &Wires,
    faults: &[&Fault],
    grid: BlockGrid,
) -> Option<(Vec<Windows>, Vec<BusWindows>)> {
    let (buses, others) = wires.groups.split_at(collector.buses.len());
    let needs = |groups: &[Group]| groups.iter().map(|it| it.edge_count).collect::<Vec<_>>();
    let other_budget = if buses.is_empty() {
        MAX_EDGES
    } else {
        MAX_OTHER_EDGES
    };
    let has_too_many_labels = collector.label_room == 0;
    let has_too_many_events = collector.other_events.overflow_time.is_some();
    let has_too_many_edges = needs(buses).iter().sum::<u64>() > MAX_EDGES
        || needs(others).iter().sum::<u64>() > other_budget;
    if !has_too_many_edges && !has_too_many_labels && !has_too_many_events {
        return None;
    }

    for fault in faults {
        let (&start, &end) = (fault.scene.start(), fault.scene.end());
        collector.interest.add(Anchor::Fault, start, end);
    }
    let order = collector.interest.order();
    let within = |groups: &[Group], budget| -> Vec<Windows> {
        let choose =
            |(group, share): (&Group, u64)| Windows::within(grid, &order, &group.costs, share);
        groups
            .iter()
            .zip(shares(&needs(groups), budget))
            .map(choose)
            .collect()
    };
    let mut wire_windows = within(buses, MAX_EDGES);
    let label_windows = within(
        buses,
        if has_too_many_labels {
            MAX_LABELS
        } else {
            MAX_EDGES
        },
    );
    let bus_windows = |(wires, labels): (&Windows, Windows)| BusWindows {
        frames: wires.clone(),
        other_events: if has_too_many_events {
            wires.clone()
        } else {
            Windows::all(grid)
        },
        labels,
    };
    let bus_windows = wire_windows
        .iter()
        .zip(label_windows)
        .map(bus_windows)
        .collect();
    wire_windows.extend(within(others, other_budget));
    Some((wire_windows, bus_windows))
}
