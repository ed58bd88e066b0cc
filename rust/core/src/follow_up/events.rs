//! The entries, deaths and other exits of a group, in the order of their ages.

use foldhash::HashMap;

use super::records::{self, Column, DAYS_IN_A_YEAR, LeftOut, Record, Records, Spell, WrongRow};
use super::{Request, Tolerance};
use crate::groups::RowsOfTable;
use crate::threads;

/// From this many rows, it pays to use threads and to count equal ages before sorting.
pub(super) const MANY_ROWS: usize = 1 << 15;
/// Equal ages are counted until there are this many different ones: 179 years of days.
const MOST_COUNTED_AGES: usize = 1 << 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    pub age: f64,
    /// Without weights, a number of people. With them, the weight of a row, which counts as one
    /// person; or, if negative, the number of further people in such a row.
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
        self.push_size(spell, spell.weight);
        if self.weighted && spell.people > 1.0 {
            self.push_size(spell, 1.0 - spell.people);
        }
    }

    #[inline]
    fn push_size(&mut self, spell: Spell, size: f64) {
        let event = |age| Event { age, size };
        self.lists[0].push(event(spell.entry));
        self.lists[1 + usize::from(spell.died)].push(event(spell.exit));
    }

    /// The number of people in an event.
    #[inline]
    pub fn people(&self, event: Event) -> u64 {
        if self.weighted && event.size > 0.0 {
            1
        } else {
            event.size.abs() as i64 as u64
        }
    }

    /// Whether many rows start at the age at which a row of the same weight ends alive, as when
    /// people have several spells. The events must be weighted and sorted.
    pub fn spells_join_up(&self, tolerance: Tolerance) -> bool {
        /// A smaller share of the rows may match by chance, and would hardly change the variance.
        const NOTABLE_SHARE: f64 = 0.05;
        let (mut ended, mut joined) = (&self.lists[1][..], 0);
        for started in self.lists[0].chunk_by(|one, next| one.age == next.age) {
            let age = started[0].age;
            let earlier = ended.iter().take_while(|e| tolerance.latest(e.age) < age);
            ended = &ended[earlier.count()..];
            let same = ended.iter().take_while(|e| e.age <= tolerance.latest(age));
            let mut weights = HashMap::<u64, usize>::default();
            for event in same {
                *weights.entry(event.size.to_bits()).or_default() += 1;
            }
            for event in started {
                if let Some(left @ 1..) = weights.get_mut(&event.size.to_bits()) {
                    *left -= 1;
                    joined += 1;
                }
            }
        }
        f64::from(joined) > NOTABLE_SHARE * self.lists[0].len() as f64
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
    /// Whether ages are years that come from dates, so that the whole numbers are days.
    by_days: bool,
    /// At other ages, by their bits.
    others: HashMap<u64, [[u8; 3]; 2]>,
}

impl Counts {
    fn new(by_days: bool) -> Self {
        Self {
            by_days,
            whole: vec![[[0; 3]; 2]; 1 << u16::BITS],
            others: HashMap::default(),
        }
    }

    #[inline(always)]
    fn age(by_days: bool, whole: f64) -> f64 {
        if by_days {
            whole / DAYS_IN_A_YEAR
        } else {
            whole
        }
    }

    /// Counts one person. A count that is full moves on to the side's `events`.
    #[inline(always)]
    fn add(&mut self, age: f64, side: usize, list: usize, events: &mut Events) {
        /// A sum with this is rounded to a whole number, which then stands in its lowest bits.
        const ROUNDER: f64 = (1_u64 << 52) as f64;
        let rounded = if self.by_days {
            age * DAYS_IN_A_YEAR
        } else {
            age
        } + ROUNDER;
        let whole = (rounded.to_bits() - ROUNDER.to_bits()) as usize;
        let is_whole = Self::age(self.by_days, rounded - ROUNDER).to_bits() == age.to_bits();
        let counts = match self.whole.get_mut(whole) {
            Some(counts) if is_whole => counts,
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
        let ages = (0..=u16::MAX).map(|whole| Self::age(self.by_days, whole.into()));
        let whole = ages.zip(self.whole);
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

pub(super) fn part_for_each_thread<'a>(rows: &RowsOfTable<'a>) -> Vec<RowsOfTable<'a>> {
    let size = records::len(rows).div_ceil(threads::count());
    records::split(rows, size.max(MANY_ROWS))
}

/// The sorted events of A and of B among `rows`.
pub(super) fn of_sides(
    request: &Request,
    records: &impl Records,
    rows: &RowsOfTable,
) -> Result<([Events; 2], LeftOut), WrongRow> {
    let (weighted, count) = (records.has(Column::Weight), records::len(rows));
    let is_long = count >= MANY_ROWS;
    let is_counted = is_long && !weighted && !records.has(Column::Count);
    let parts = threads::map(part_for_each_thread(rows), |part| {
        let mut sides = [Events::new(weighted), Events::new(weighted)];
        let mut counts = is_counted.then(|| Counts::new(request.dates));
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
