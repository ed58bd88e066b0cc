use std::collections::BTreeMap;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::numbering::LongKeys;
use crate::testing::seeded;

struct Integers(Vec<u128>);

impl Key for Integers {
    fn mark_changes(&self, rows: Range<usize>, step: usize, changed: &mut [bool]) {
        for (row, changed) in rows.zip(changed) {
            *changed |= row >= step && self.0[row] != self.0[row - step];
        }
    }

    fn codes<'a>(&'a self, rows: &[u32], _: &mut LongKeys<'a>, codes: &mut Vec<u128>) {
        codes.extend(rows.iter().map(|&row| self.0[row as usize]));
    }
}

/// Checks the groups of a frame with two keys against a map from the keys to their rows.
fn assert_grouped(frame: &[[u128; 2]]) -> Groups {
    let mut by_key = BTreeMap::<_, Vec<u32>>::new();
    for (row, keys) in (0..).zip(frame) {
        by_key.entry(keys).or_default().push(row);
    }
    let mut expected: Vec<_> = by_key.into_values().collect();
    expected.sort();

    let [first, second] = [0, 1].map(|i| Integers(frame.iter().map(|keys| keys[i]).collect()));
    let groups = Groups::new(&[&first, &second], frame.len() as u32);
    assert!(
        groups
            .firsts
            .iter()
            .eq(expected.iter().map(|rows| &rows[0]))
    );
    assert!(
        groups
            .sizes()
            .eq(expected.iter().map(|rows| rows.len() as u32))
    );
    let numbers = groups.numbers();
    for (table, expected) in expected.iter().enumerate() {
        assert!(
            expected
                .iter()
                .all(|&row| numbers[row as usize] == table as u32)
        );
        let mut found = Vec::new();
        groups.rows(table).for_each(|row| found.push(row as u32));
        assert_eq!(&found, expected);
    }
    groups
}

#[test]
fn an_empty_frame_has_no_tables() {
    assert_eq!(assert_grouped(&[]).rows(0), RowsOfTable::Run(0..0));
}

#[test]
fn a_frame_with_no_keys_is_one_table() {
    let groups = Groups::new(&[], 7);
    assert_eq!(groups.firsts, [0]);
    assert_eq!(groups.rows(0), RowsOfTable::Run(0..7));
    assert_eq!(groups.rows(usize::MAX), RowsOfTable::Run(0..0));
}

#[test]
fn a_contiguous_table_stays_one_run_across_tasks() {
    let frame: Vec<_> = (0..2 * ROWS_PER_TASK as u128)
        .map(|row| [row / 111, 0])
        .collect();
    let table = ROWS_PER_TASK / 111;
    assert_eq!(
        assert_grouped(&frame).rows(table),
        RowsOfTable::Run(111 * table..111 * (table + 1))
    );
}

#[test]
fn threads_agree_on_the_tables_of_a_large_scattered_frame() {
    // Every row starts a run; some tables span the threads' parts, and some are new in each.
    let frame: Vec<_> = (0..5 * ROWS_PER_TASK as u128)
        .map(|row| [row % 101, row / 50_000])
        .collect();
    assert_grouped(&frame);
}

#[test]
fn tables_that_take_turns_are_read_in_steps_across_tasks() {
    let frame: Vec<_> = (0..333 * 200).map(|row| [row / 333, row % 3]).collect();
    let pair = ROWS_PER_TASK / 333;
    let rows = 333 * pair + 1..333 * (pair + 1) - 1;
    assert_eq!(
        assert_grouped(&frame).rows(3 * pair + 1),
        RowsOfTable::Stepped(rows, 3)
    );
}

#[test]
fn only_tables_in_order_and_away_from_the_edges_are_enclosed() {
    let enclosed = |keys: &[u128]| {
        let frame: Vec<_> = keys.iter().map(|&key| [key, 0]).collect();
        assert_grouped(&frame).enclosed()
    };
    assert_eq!(enclosed(&[0, 0, 1, 1, 2, 3, 3, 4, 4]), [1, 3]);
    assert_eq!(enclosed(&[0, 1, 0, 1, 2, 3, 2, 3, 4]), [2]);
    assert_eq!(enclosed(&[0, 0, 1, 1, 2, 2, 1, 3, 3]), [0; 0]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn rows_in_any_order_are_grouped_by_all_their_keys(runs in vec((0..4_u128, 0..3_u128, 1..40_usize), 0..30)) {
        // The second key differs only in the upper half of its code.
        let frame: Vec<_> = runs.iter().flat_map(|&(a, b, len)| vec![[a, b << 64]; len]).collect();
        assert_grouped(&frame);
    }

    #[test]
    fn turns_that_break_off_are_grouped_too(turns in vec((0..3_u128, 1..4_u128, 1..20_u128), 0..12)) {
        let rows = |&(key, tables, len): &(u128, u128, u128)| (0..len).map(move |row| [key, row % tables]);
        assert_grouped(&turns.iter().flat_map(rows).collect::<Vec<_>>());
    }
}
