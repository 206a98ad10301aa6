//! Labels the pairs of bits in a transaction, the fields that they make, and the host's flags.

use super::transaction::{
    ALL_RELEASES_CLOCK, CAPS_LED_CLOCK, CLOCKS_PER_BYTE, COUNT_CLOCKS, ID, ID_ONLY_CLOCK,
    Transaction, value_of,
};
use super::{DATA0, DATA1, IOBIT};
use crate::engine::Out;
use crate::model::{Label, Time};
use crate::wire::labels::cells;

const PAIRS: [&str; CLOCKS_PER_BYTE] = ["D1-0", "D3-2", "D5-4", "D7-6"];

pub(super) fn label_transaction(transaction: &Transaction, out: &mut Out) {
    let clocks = &transaction.clocks;
    let cells = cells(&clocks.iter().map(|it| it.rise).collect::<Vec<Time>>());
    let missed = transaction.missed_clocks();
    let mut fields = vec![("ID", ID.len())];
    fields.extend((!transaction.is_id_only()).then_some(("count", COUNT_CLOCKS)));
    fields.extend(
        transaction
            .bytes()
            .iter()
            .map(|_| ("byte", CLOCKS_PER_BYTE)),
    );
    // Each field comes with its lowest pair first.
    let pairs = fields.iter().flat_map(|&(_, length)| &PAIRS[..length]);
    let mut names = pairs.skip(missed);
    for ((clock, &cell), number) in clocks.iter().zip(&cells).zip(1 + missed..) {
        // A pair's box has no room for its name too.
        let name = names
            .next()
            .map_or(format!("#{number}"), |&name| name.into());
        out.label(Label::new("bit numbers", cell, name, ""));
        let pair = Label::new(Label::BITS, cell, "", format!("{:02b}", clock.dibit));
        out.label(pair.sampled(clock.rise, DATA0.mask() | DATA1.mask()));
        let flag = match number {
            ID_ONLY_CLOCK => "id_only",
            ALL_RELEASES_CLOCK if !transaction.is_id_only() => "all_releases",
            CAPS_LED_CLOCK if !transaction.is_id_only() => "caps_led",
            _ => continue,
        };
        let label = Label::new("flags", cell, flag, u8::from(clock.iobit));
        out.label(label.sampled(clock.rise, IOBIT.mask()));
    }

    fields[0].1 -= missed;
    let mut first = 0;
    for (name, length) in fields {
        let Some(own) = clocks.get(first..first + length) else {
            return;
        };
        // A first pair that the host has missed is the lowest of the ID.
        let value = value_of(own) << if first == 0 { 2 * missed } else { 0 };
        let span = cells[first].through(cells[first + length - 1]);
        out.label(Label::new(
            Label::FIELDS,
            span,
            name,
            format!("{value:02X}"),
        ));
        first += length;
    }
}
