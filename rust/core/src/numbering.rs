//! Gives equal keys equal numbers: in the order in which they first appear, or in which they sort.

use std::ops::Range;

use foldhash::HashMap;

use crate::threads;

/// A number for each key that is too long to be its own code.
pub type LongKeys<'a> = HashMap<&'a [u8], u32>;

/// A key column.
pub trait Key: Sync {
    /// Sets `changed` for each of `rows` that may differ from the one `step` rows before it.
    fn mark_changes(&self, rows: Range<usize>, step: usize, changed: &mut [bool]);

    /// Appends a code for each of the rising `rows`, equal for equal keys.
    ///
    /// `long` numbers the keys that do not fit in a code, and lasts from call to call.
    fn codes<'a>(&'a self, rows: &[u32], long: &mut LongKeys<'a>, codes: &mut Vec<u128>);
}

/// Fewer rows are numbered in less time than it takes to wake a thread.
const FEWEST_ROWS_ON_THREADS: usize = 1 << 13;
/// Up to so many rows, threads share out the columns. With more, they share out the rows.
const MOST_ROWS_BY_COLUMN: usize = 1 << 17;

/// The number of the keys in each of `rows`, as they first appear; and the row in which each does.
pub fn number(keys: &[&dyn Key], rows: &[u32]) -> (Vec<u32>, Vec<u32>) {
    combine(keys.iter().map(|key| number_one(*key, rows)), rows)
}

/// `number`, from the numbers of each column and their counts.
fn combine(columns: impl Iterator<Item = (Vec<u32>, usize)>, rows: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let (mut ids, mut count) = (vec![0; rows.len()], 1);
    for (own, own_count) in columns {
        if count == 1 {
            (ids, count) = (own, own_count);
        } else if own_count > 1 {
            count = refine(&mut ids, count, &own, own_count);
        }
    }
    let firsts = firsts(&ids, rows);
    (ids, firsts)
}

/// `number`, on all threads.
pub fn number_on_threads(keys: &[&dyn Key], rows: &[u32]) -> (Vec<u32>, Vec<u32>) {
    if rows.len() <= MOST_ROWS_BY_COLUMN {
        let columns = map_columns(keys, rows.len(), |key| number_one(*key, rows));
        return combine(columns.into_iter(), rows);
    }
    // Each thread numbers the keys of its own rows, and those numberings are then merged.
    let parts = rows.chunks(rows.len().div_ceil(threads::count())).collect();
    let parts = threads::map(parts, |part| number(keys, part));
    let heads: Vec<u32> = parts
        .iter()
        .flat_map(|(_, firsts)| firsts)
        .copied()
        .collect();
    let (merged, firsts) = number(keys, &heads);
    let (mut ids, mut offset) = (Vec::with_capacity(rows.len()), 0);
    for (own, heads) in &parts {
        ids.extend(own.iter().map(|&id| merged[offset + id as usize]));
        offset += heads.len();
    }
    (ids, firsts)
}

/// `work` on each of some columns of this `height`, on all threads if that pays.
pub fn map_columns<K: Sync, R: Send>(
    columns: &[K],
    height: usize,
    work: impl Fn(&K) -> R + Send + Sync,
) -> Vec<R> {
    threads::map_if(
        height >= FEWEST_ROWS_ON_THREADS,
        columns.iter().collect(),
        work,
    )
}

/// For each of a column's `height` rows, the number of distinct keys whose `value` is below its own.
pub fn ranks<V: Ord>(key: &dyn Key, height: u32, value: impl Fn(u32) -> V) -> Vec<u32> {
    let (mut ids, firsts) = number(&[key], &(0..height).collect::<Vec<_>>());
    let mut sorted: Vec<(V, usize)> = firsts.into_iter().map(value).zip(0..).collect();
    sorted.sort();
    let mut rank_of = vec![0; sorted.len()];
    for (rank, (_, id)) in (0..).zip(sorted) {
        rank_of[id] = rank;
    }
    for id in &mut ids {
        *id = rank_of[*id as usize];
    }
    ids
}

/// The number of one column's key in each of `rows`, and how many numbers there are.
fn number_one(key: &dyn Key, rows: &[u32]) -> (Vec<u32>, usize) {
    let (mut ids, mut codes) = (Vec::with_capacity(rows.len()), Vec::new());
    let (mut known, mut long) = (HashMap::<u128, u32>::default(), LongKeys::default());
    let mut last = None;
    for rows in rows.chunks(1024) {
        codes.clear();
        key.codes(rows, &mut long, &mut codes);
        ids.extend(codes.iter().map(|&code| match last {
            // In a sorted frame, most rows have the first keys of the row before.
            Some((before, id)) if before == code => id,
            _ => {
                let next = known.len() as u32;
                last.insert((code, *known.entry(code).or_insert(next))).1
            }
        }));
    }
    (ids, known.len())
}

/// Replaces `ids` by numbers for their pairs with `others`, and returns how many there are.
fn refine(ids: &mut [u32], count: usize, others: &[u32], other_count: usize) -> usize {
    /// An array with a slot for every possible pair beats hashing, unless it is mostly empty.
    const PLACES_A_ROW: usize = 4;
    const UNSEEN: u32 = u32::MAX;
    let mut next = 0;
    let mut number_in = |place: &mut u32| {
        if *place == UNSEEN {
            (*place, next) = (next, next + 1);
        }
        *place
    };
    if count.saturating_mul(other_count) <= PLACES_A_ROW * ids.len() {
        let mut table = vec![UNSEEN; count * other_count];
        for (id, &other) in ids.iter_mut().zip(others) {
            *id = number_in(&mut table[*id as usize * other_count + other as usize]);
        }
    } else {
        let mut table = HashMap::<(u32, u32), u32>::default();
        table.reserve(count.max(other_count));
        for (id, &other) in ids.iter_mut().zip(others) {
            *id = number_in(table.entry((*id, other)).or_insert(UNSEEN));
        }
    }
    next as usize
}

/// The first of `rows` that has each of the `ids`, which appear in their order.
fn firsts(ids: &[u32], rows: &[u32]) -> Vec<u32> {
    let mut firsts = Vec::new();
    for (&id, &row) in ids.iter().zip(rows) {
        if id as usize == firsts.len() {
            firsts.push(row);
        }
    }
    firsts
}
