//! The value of `--bridge`, and the two buses that it names.

use anyhow::bail;
use keywire_decoders::Protocol;

use crate::session::bus::{Bus, BusSpec, numbered_bus};

/// Each side is the name of a bus or of a protocol.
#[derive(Clone, Debug)]
pub struct Sides {
    pub input: String,
    pub output: String,
}

impl Sides {
    pub fn parse(text: &str) -> Result<Sides, String> {
        match text.split(':').collect::<Vec<_>>()[..] {
            [input, output] if !input.is_empty() && !output.is_empty() => Ok(Sides {
                input: input.into(),
                output: output.into(),
            }),
            _ => Err("expected the adapter's input and output, as in at:x1".into()),
        }
    }

    /// Adds a bus for each side that no `-P` flag has asked for.
    pub fn add_missing_specs(&self, specs: &mut Vec<BusSpec>) -> anyhow::Result<()> {
        let sides = [&self.input, &self.output];
        if self.input == self.output && Protocol::named(&self.input).is_none() {
            bail!(
                "--bridge: both sides are the bus {:?}; name two",
                self.input
            );
        }
        // Only a search for all buses numbers them as `decode` and `info` do.
        let searches_all = specs.is_empty()
            && sides
                .iter()
                .any(|side| matches!(numbered_bus(side), Some((_, 2..))));
        // Each `-P` can serve only one side, so `at:at` needs two.
        let mut unused = specs.clone();
        let mut numbered = Vec::new();
        for side in sides {
            let protocol = Protocol::named(side);
            let is_this_side = |spec: &BusSpec| {
                spec.name.as_ref() == Some(side) || Some(spec.protocol()) == protocol
            };
            if let Some(index) = unused.iter().position(is_this_side) {
                unused.remove(index);
            } else if let Some(protocol) = protocol {
                specs.push(BusSpec::of(protocol));
            } else if let Some(bus) = numbered_bus(side) {
                numbered.push(bus);
            } else {
                bail!(
                    "--bridge: {side:?} is neither a protocol nor a bus; \
                     use a protocol, or a name= from -P"
                );
            }
        }
        for (protocol, number) in numbered {
            let is_numbered = |spec: &&BusSpec| spec.protocol() == protocol && spec.name.is_none();
            let missing = number.saturating_sub(specs.iter().filter(is_numbered).count());
            specs.extend(std::iter::repeat_n(BusSpec::of(protocol), missing));
        }
        if searches_all {
            specs.clear();
        }
        Ok(())
    }

    /// The input and the output, or else the side that no bus is left for. Of several `candidates`
    /// with a side's protocol, the first is taken.
    pub fn find<'a>(&self, mut candidates: Vec<&'a Bus>) -> Result<[&'a Bus; 2], &str> {
        // A protocol's name always means the protocol, even if some bus has been given that name.
        let mut take = |side| {
            let index = match Protocol::named(side) {
                Some(protocol) => candidates.iter().position(|bus| bus.protocol() == protocol),
                None => candidates.iter().position(|bus| bus.name == side),
            };
            index.map(|index| candidates.remove(index)).ok_or(side)
        };
        // A side that names its bus must get that one.
        if Protocol::named(&self.output).is_none() {
            let output = take(&self.output)?;
            return Ok([take(&self.input)?, output]);
        }
        Ok([take(&self.input)?, take(&self.output)?])
    }
}
