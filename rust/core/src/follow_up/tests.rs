use proptest::prelude::*;

use super::*;
use crate::groups::RowsOfTable;
use crate::testing::{ROUNDING, assert_close, seeded};

/// Side, entry, exit, status, weight, and a number that serves as pair, count or id.
type Row = [f64; 6];

struct Frame {
    rows: Vec<Row>,
    optional: Vec<Column>,
}

impl Records for Frame {
    fn has(&self, column: Column) -> bool {
        column as usize <= Column::Died as usize || self.optional.contains(&column)
    }

    fn read<'a>(
        &'a self,
        column: Column,
        rows: &RowsOfTable,
        buffer: &'a mut Vec<f64>,
    ) -> Option<&'a [f64]> {
        let RowsOfTable::Run(rows) = rows else {
            unreachable!("there is one stratum")
        };
        let values = self.rows[rows.clone()].iter();
        *buffer = values.map(|row| row[(column as usize).min(5)]).collect();
        self.has(column).then_some(buffer)
    }
}

const PLAIN: &[Column] = &[];
const WEIGHTED: &[Column] = &[Column::Weight];
const PAIRED: &[Column] = &[Column::Pair];

fn run(rows: &[Row], optional: &[Column], request: &Request) -> Result<Comparison, WrongRow> {
    let frame = Frame {
        rows: rows.to_vec(),
        optional: optional.to_vec(),
    };
    let strata = Groups::new(&[], rows.len() as u32);
    Ok(compare(request, &frame, &strata)?.remove(0))
}

/// People of whole ages, with many ties. One of each side is followed throughout.
fn people() -> impl Strategy<Value = Vec<Row>> {
    let person = (0..2, 0..8, 1..8, 0..2, 1..5).prop_map(|(side, entry, time, died, weight)| {
        [side, entry, entry + time, died, weight, 0].map(f64::from)
    });
    prop::collection::vec(person, 1..40).prop_map(|mut rows| {
        rows.extend([0.0, 1.0].map(|side| [side, 0.0, 20.0, 0.0, 1.0, 0.0]));
        rows
    })
}

/// φ from each side's distribution of deaths, with the survivors at age 21.
fn naive(rows: &[Row]) -> f64 {
    let [a, b] = [0.0, 1.0].map(|side| {
        let weight = |holds: &dyn Fn(&Row) -> bool| -> f64 {
            let own = rows.iter().filter(|row| row[0] == side && holds(row));
            own.map(|row| row[4]).sum()
        };
        let (mut alive, mut deaths) = (1.0, Vec::new());
        for age in (1..=20).map(f64::from) {
            let q = weight(&|row| row[2] == age && row[3] == 1.0)
                / weight(&|row| row[1] < age && age <= row[2]);
            deaths.push(alive * q);
            alive *= 1.0 - q;
        }
        deaths.push(alive);
        deaths
    });
    let wins = |i: usize| a[i] * (b[..i].iter().sum::<f64>() + b[i] / 2.0);
    (0..a.len()).map(wins).sum()
}

/// The standard error from numerical derivatives by the weight of each unit of `size` rows.
fn numerical_se(rows: &[Row], size: usize, optional: &[Column]) -> f64 {
    const STEP: f64 = 1e-5;
    let phi = |unit: usize, factor: f64| {
        let mut rows = rows.to_vec();
        for row in &mut rows[unit * size..][..size] {
            row[4] *= factor;
        }
        run(&rows, optional, &Request::default()).unwrap().phi
    };
    let slope = |unit| (phi(unit, 1.0 + STEP) - phi(unit, 1.0 - STEP)) / (2.0 * STEP);
    let squares = (0..rows.len() / size).map(|unit| slope(unit).powi(2));
    squares.sum::<f64>().sqrt()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn phi_is_that_of_the_two_distributions(rows in people()) {
        let found = run(&rows, WEIGHTED, &Request::default()).unwrap();
        assert_close(found.phi, naive(&rows), ROUNDING);
    }

    #[test]
    fn the_order_of_the_rows_changes_no_bit(mut rows in people()) {
        rows.iter_mut().for_each(|row| row[4] = row[4].sqrt());
        let forwards = run(&rows, WEIGHTED, &Request::default());
        rows.reverse();
        let backwards = run(&rows, WEIGHTED, &Request::default());
        assert_eq!(format!("{forwards:?}"), format!("{backwards:?}"));
    }

    #[test]
    fn the_robust_error_is_that_of_numerical_derivatives(mut rows in people()) {
        rows.push([0.0, 0.0, 3.0, 1.0, 2.5, 0.0]);
        let found = run(&rows, WEIGHTED, &Request::default()).unwrap();
        assert_close(found.phi_se, numerical_se(&rows, 1, WEIGHTED), 1e-7);
    }

    #[test]
    fn the_error_by_id_is_that_of_numerical_derivatives(mut rows in people()) {
        rows.push([0.0, 0.0, 3.0, 1.0, 2.5, 0.0]);
        rows.resize(rows.len().next_multiple_of(3), [1.0, 0.0, 9.0, 0.0, 1.0, 0.0]);
        for (i, row) in rows.iter_mut().enumerate() {
            row[5] = (i / 3) as f64;
        }
        let found = run(&rows, &[Column::Weight, Column::Id], &Request::default()).unwrap();
        assert_close(found.phi_se, numerical_se(&rows, 3, WEIGHTED), 1e-7);
    }

    #[test]
    fn the_error_of_pairs_is_that_of_numerical_derivatives(
        pairs in prop::collection::vec((0..5, 1..6, 0..2, 1..6, 0..2), 1..20)
    ) {
        let fixed = [(0, 20, 0, 20, 0), (0, 2, 1, 3, 0)];
        let rows: Vec<Row> = pairs.into_iter().chain(fixed).zip(0..)
            .flat_map(|((entry, a, a_died, b, b_died), pair)| [
                [0, entry, entry + a, a_died, 1, pair].map(f64::from),
                [1, 30, 30 + b, b_died, 1, pair].map(f64::from),
            ])
            .collect();
        let found = run(&rows, PAIRED, &Request::default()).unwrap();
        assert_close(found.phi_se, numerical_se(&rows, 2, &[Column::Weight, Column::Pair]), 1e-7);
    }
}

#[test]
fn counting_equal_ages_gives_what_sorting_them_does() {
    // The second frame has too many ages to count them all.
    for ages in [500, 1_000_003] {
        let rows: Vec<Row> = (0..300_000_u64)
            .map(|i| {
                let (entry, time) = (i * 7919 % ages, 1 + i * 104_729 % (ages - 1));
                [i % 2, entry, entry + time, i % 3 % 2, 1, 0].map(|value| value as f64)
            })
            .collect();
        let [counted, sorted] =
            [PLAIN, WEIGHTED].map(|optional| run(&rows, optional, &Request::default()).unwrap());
        assert_eq!(counted, sorted);
    }
}

#[test]
fn sorted_ids_give_every_bit_that_unsorted_ones_do() {
    let mut rows: Vec<Row> = (0..200_000_u64)
        .map(|i| [i % 2, i % 7, 7 + i * 7919 % 501, i % 3 % 2, 1, i / 7].map(|value| value as f64))
        .collect();
    let sorted = run(&rows, &[Column::Id], &Request::default());
    rows.swap(5, 150_000);
    assert_eq!(sorted, run(&rows, &[Column::Id], &Request::default()));
}

#[test]
fn partners_who_die_on_one_day_tie_whatever_their_ages() {
    let rows = [
        [0.0, 60.1, 60.4, 1.0, 1.0, 0.0],
        [1.0, 57.7, 58.0, 1.0, 1.0, 0.0],
    ];
    let found = run(&rows, PAIRED, &Request::default()).unwrap();
    assert_eq!((found.phi, found.deaths), (0.5, [1, 1]));
}

#[test]
fn the_first_wrong_row_is_refused_or_all_are_counted() {
    let mut rows = vec![[0.0, 1.0, 2.0, 1.0, 1.0, 0.0]; 100_000];
    rows[90_000][2] = 0.5;
    rows[7][2] = 0.5;
    assert_eq!(run(&rows, PLAIN, &Request::default()).unwrap_err().row, 7);
    let lenient = Request {
        null_errors: true,
        ..Request::default()
    };
    let notes = run(&rows, PLAIN, &lenient).unwrap().notes;
    assert_eq!(
        notes[1],
        "2 rows with an exit before the entry are left out"
    );
}
