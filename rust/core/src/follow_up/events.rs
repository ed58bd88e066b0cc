//! The entries, deaths and other exits of a group, in the order of their ages.

use foldhash::HashMap;

use super::Request;
use super::records::{self, Column, LeftOut, Record, Records, Spell, WrongRow};
use crate::groups::RowsOfTable;
use crate::threads;

/// From this many rows, it pays to use threads and to count equal ages before sorting.
pub(super) const MANY_ROWS: usize = 1 << 15;
/// Equal ages are counted until there are this many different ones: 179 years of days.
const MOST_COUNTED_AGES: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub age: f64,
    /// One person's weight; or, without weights, a number of people.
    pub size: f64,
}

#[derive(Debug, Default)]
pub(super) struct Events {
    /// The entries, the exits alive, and the deaths.
    pub lists: [Vec<Event>; 3],
    pub weighted: bool,
}

impl Events {
    pub fn new(weighted: bool) -> Self {
        Self {
            weighted,
            ..Self::default()
        }
    }

    #[inline]
    pub fn push(&mut self, spell: Spell) {
        let event = |age| Event {
            age,
            size: spell.weight,
        };
        self.lists[0].push(event(spell.entry));
        self.lists[1 + usize::from(spell.died)].push(event(spell.exit));
    }

    /// The number of people in an event.
    #[inline]
    pub fn people(&self, event: Event) -> u32 {
        if self.weighted { 1 } else { event.size as u32 }
    }

    fn append(&mut self, other: Self) {
        for (list, more) in self.lists.iter_mut().zip(other.lists) {
            if list.is_empty() {
                *list = more;
            } else {
                list.extend(more);
            }
        }
    }

    pub fn sort(&mut self, request: &Request) {
        let is_long = self.lists[0].len() >= MANY_ROWS;
        threads::map_if(is_long, self.lists.iter_mut().collect(), |list| {
            if !request.cancel.is_set() {
                list.sort_unstable_by_key(|event| event.age.to_bits());
            }
        });
    }
}

/// The people at each age, in each of the three lists of each side.
///
/// Ages in whole days, months or years repeat, and counting them is far quicker than sorting them.
struct Counts {
    /// At each whole number. These counts are bytes, so that they stay in the CPU's cache.
    whole: Vec<[[u8; 3]; 2]>,
    /// At other ages, by their bits.
    others: HashMap<u64, [[u8; 3]; 2]>,
}

impl Counts {
    fn new() -> Self {
        Self {
            whole: vec![[[0; 3]; 2]; 1 << u16::BITS],
            others: HashMap::default(),
        }
    }

    /// Counts one person. A count that is full moves on to the side's `events`.
    #[inline(always)]
    fn add(&mut self, age: f64, side: usize, list: usize, events: &mut Events) {
        /// A sum with this is rounded to a whole number, which then stands in its lowest bits.
        const ROUNDER: f64 = (1_u64 << 52) as f64;
        let rounded = age + ROUNDER;
        let whole = (rounded.to_bits() - ROUNDER.to_bits()) as usize;
        let counts = match self.whole.get_mut(whole) {
            Some(counts) if (rounded - ROUNDER).to_bits() == age.to_bits() => counts,
            _ => self.others.entry(age.to_bits()).or_default(),
        };
        let count = &mut counts[side][list];
        *count += 1;
        if *count == u8::MAX {
            let size = std::mem::take(count).into();
            events.lists[list].push(Event { age, size });
        }
    }

    fn move_to(self, sides: &mut [Events; 2]) {
        let whole = (0..=u16::MAX).map(f64::from).zip(self.whole);
        let others = (self.others.into_iter()).map(|(bits, counts)| (f64::from_bits(bits), counts));
        for (age, counts) in whole.chain(others) {
            let lists = sides.iter_mut().flat_map(|side| &mut side.lists);
            for (list, &count) in lists.zip(counts.as_flattened()) {
                if count > 0 {
                    let size = count.into();
                    list.push(Event { age, size });
                }
            }
        }
    }
}

/// The sorted events of A and of B among `rows`.
pub(super) fn of_sides(
    request: &Request,
    records: &impl Records,
    rows: &RowsOfTable,
) -> Result<([Events; 2], LeftOut), WrongRow> {
    let (weighted, count) = (records.has(Column::Weight), records::len(rows));
    let is_long = count >= MANY_ROWS;
    let parts = records::split(rows, count.div_ceil(threads::count()).max(MANY_ROWS));
    let parts = threads::map(parts, |part| {
        let mut sides = [Events::new(weighted), Events::new(weighted)];
        let mut counts = (is_long && !weighted).then(Counts::new);
        let left_out = records::for_each(request, records, &part, |record| {
            let (Record { side, spell, .. }, events) = (record, &mut sides[record.side]);
            match &mut counts {
                Some(counts) if counts.others.len() < MOST_COUNTED_AGES => {
                    counts.add(spell.entry, side, 0, events);
                    counts.add(spell.exit, side, 1 + usize::from(spell.died), events);
                }
                _ => events.push(spell),
            }
        })?;
        if let Some(counts) = counts {
            counts.move_to(&mut sides);
        }
        Ok((sides, left_out))
    });
    let mut sides = [Events::new(weighted), Events::new(weighted)];
    let mut left_out = LeftOut::default();
    for ([a, b], more) in records::all_or_first_wrong(parts)? {
        sides[0].append(a);
        sides[1].append(b);
        left_out.merge(&more);
    }
    threads::map_if(is_long, sides.iter_mut().collect(), |side| {
        side.sort(request)
    });
    Ok((sides, left_out))
}
