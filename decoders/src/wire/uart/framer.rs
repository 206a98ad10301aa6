//! Reports the bytes of both directions, and the edges of any other lines, in the order of their starts.

use std::collections::VecDeque;

use super::Uart;
use super::polarity::PolarityWatch;
use super::receiver::{LONGEST_BREAK, Receiver, Symbol};
use crate::engine::{Config, Framer, Out, Watermark, earliest};
use crate::model::{Change, Direction, Edge, ErrorCode, Span, Time};
use crate::wire::Interpreter;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Received {
    Byte(Span, Direction, u8),
    /// One byte or more could not be read.
    Lost(Span, Direction),
    /// The host's pulse that resets the keyboard.
    Reset(Span),
    /// A change of one of the lines that carry no bytes.
    Control(Edge),
}

#[derive(Debug)]
enum Item {
    Symbol(Span, Direction, Symbol),
    Control(Edge),
}

/// What has been found, and waits for something that began earlier in the other direction.
#[derive(Debug, Default)]
struct Queue(VecDeque<(Time, Item)>);

impl Queue {
    fn insert(&mut self, start: Time, item: Item) {
        let place = self.0.partition_point(|entry| entry.0 <= start);
        self.0.insert(place, (start, item));
    }

    fn for_symbols(&mut self, dir: Direction) -> impl FnMut(Span, Symbol) {
        move |span, symbol| self.insert(span.start, Item::Symbol(span, dir, symbol))
    }
}

#[derive(Debug)]
pub(crate) struct UartFramer<I> {
    uart: &'static Uart,
    interpreter: I,
    /// One for each direction that has a probe.
    receivers: Vec<(Direction, Receiver)>,
    queue: Queue,
    polarities: PolarityWatch,
}

impl<I: Interpreter<Received>> UartFramer<I> {
    pub fn new(uart: &'static Uart, config: &Config, first: Change, interpreter: I) -> Self {
        let probed = [Direction::Device, Direction::Host]
            .into_iter()
            .filter(|&dir| config.is_probed(uart.wire(dir).line));
        UartFramer {
            uart,
            interpreter,
            receivers: probed
                .map(|dir| (dir, Receiver::new(uart, dir, first)))
                .collect(),
            queue: Queue::default(),
            polarities: PolarityWatch::default(),
        }
    }

    /// Nothing that begins at this time or later can be reported yet.
    fn blocked_from(&self) -> Time {
        let pending = self.receivers.iter().filter_map(|it| it.1.pending_since());
        pending.min().unwrap_or(Time::MAX)
    }

    fn report_until(&mut self, end: Time, out: &mut Out) {
        while let Some((start, item)) = self.queue.0.pop_front_if(|entry| entry.0 < end) {
            while let Some(deadline) = self.interpreter.deadline().filter(|&it| it < start) {
                self.interpreter.expire(deadline, out);
            }
            match item {
                Item::Symbol(span, dir, symbol) => self.report(span, dir, symbol, out),
                Item::Control(edge) => self.interpreter.take(Received::Control(edge), out),
            }
        }
    }

    fn report(&mut self, span: Span, dir: Direction, symbol: Symbol, out: &mut Out) {
        if let Symbol::Byte(_, bits) | Symbol::Damaged(_, Some(bits)) = symbol
            && out.wants_labels(span.start)
        {
            bits.label(self.uart, dir, span.start, out);
        }
        let wire = self.uart.wire(dir);
        match symbol {
            Symbol::Byte(byte, _) => {
                if let [(_, device), (_, host)] = &self.receivers[..]
                    && let Some(remark) = self.polarities.compare(self.uart, device, host)
                {
                    out.remark(remark);
                }
                if let Some(bit_time) = byte.bit_time {
                    out.measure(wire.bit, span.start, span.start + bit_time);
                }
                out.tally().answers += u64::from(dir == Direction::Device);
                out.frame(span, dir, &[byte.value], Vec::new());
                self.interpreter
                    .take(Received::Byte(span, dir, byte.value), out);
            }
            Symbol::Damaged(damage, _) => {
                self.interpreter.take(Received::Lost(span, dir), out);
                out.error(
                    span,
                    damage.code,
                    format!("{}: {}", wire.name, damage.message),
                );
            }
            Symbol::Pulse => self.report_pulse(span, dir, out),
            Symbol::Head => {
                self.interpreter.take(Received::Lost(span, dir), out);
                out.begins_inside(span);
            }
            Symbol::Tail => {
                self.interpreter.take(Received::Lost(span, dir), out);
                out.ends_inside(span);
            }
        }
    }

    fn report_pulse(&mut self, span: Span, dir: Direction, out: &mut Out) {
        let (name, length) = (self.uart.wire(dir).name, span.length());
        let shortest_reset = self.uart.shortest_reset.filter(|_| dir == Direction::Host);
        if shortest_reset.is_some_and(|shortest| length >= shortest) {
            self.interpreter.take(Received::Reset(span), out);
        } else if length < self.uart.bit() {
            let bit = self.uart.bit();
            let message = format!("{name}: expected a start bit of {bit}, saw a pulse of {length}");
            out.warning(span, ErrorCode::Timing, message);
        } else {
            self.interpreter.take(Received::Lost(span, dir), out);
            let message = format!("{name}: expected a stop bit, saw none for {length}");
            if length < LONGEST_BREAK {
                out.error(span, ErrorCode::Framing, message);
            } else {
                let message = format!("{message} or more, as when the power is off");
                out.warning(span, ErrorCode::Framing, message);
            }
        }
    }
}

impl<I: Interpreter<Received>> Framer for UartFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        let serial_lines = self.uart.device.line.mask() | self.uart.host.line.mask();
        if (edge.before ^ edge.after) & !serial_lines != 0 {
            self.queue.insert(edge.time, Item::Control(edge));
        }
        for (dir, receiver) in &mut self.receivers {
            if edge.changed(self.uart.wire(*dir).line) {
                receiver.edge(edge.time, &mut self.queue.for_symbols(*dir));
            }
        }
        self.report_until(self.blocked_from(), out);
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        let on_the_wire = self.receivers.iter().filter_map(|it| it.1.deadline()).min();
        let of_interpreter = self.interpreter.deadline();
        earliest(
            on_the_wire,
            of_interpreter.filter(|&it| it < self.blocked_from()),
        )
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        let mut receivers = self.receivers.iter_mut();
        match receivers.find(|it| it.1.deadline() == Some(now)) {
            Some((dir, receiver)) => receiver.expire(now, &mut self.queue.for_symbols(*dir)),
            None => self.interpreter.expire(now, out),
        }
        self.report_until(self.blocked_from(), out);
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        for (dir, receiver) in &mut self.receivers {
            receiver.finish(end, &mut self.queue.for_symbols(*dir));
        }
        self.report_until(Time::MAX, out);
        self.interpreter.finish(end, out);
    }
}
