use super::*;
use crate::testing::{ROUNDING, assert_close, build, table};

const ABSENT: f64 = f64::NAN;
const AGES: [f64; 5] = [90.0, 91.0, 92.0, 93.0, 94.0];

fn from_counts(deaths: [f64; 5], exposure: [f64; 5]) -> Result<Table, Stop> {
    let input = Input::new(&AGES, Kind::Counts, &deaths).with(Role::Exposure, &exposure);
    build(&input, &Rules::of(Kind::Counts))
}

fn no_value(role: Role, age: f64) -> Option<Stop> {
    Some(Note::NoValue { role, age }.into())
}

#[test]
fn absent_first_rows_are_skipped() {
    let table = table(&AGES, Kind::Lx, &[ABSENT, ABSENT, 100.0, 60.0, 10.0]).unwrap();
    assert_eq!(table.skipped, 2);
    assert_eq!(table.ages, AGES[2..]);
    assert_eq!(table.dx, [40.0, 50.0, 10.0]);
}

#[test]
fn strict_rules_allow_no_absent_value_at_either_end() {
    let rules = Rules {
        strict: true,
        ..Rules::of(Kind::Qx)
    };
    for row in [0, 4] {
        let mut qx = [0.5; 5];
        qx[row] = ABSENT;
        let found = build(&Input::new(&AGES, Kind::Qx, &qx), &rules);
        assert_eq!(found.err(), no_value(Role::Qx, AGES[row]));
    }
}

#[test]
fn a_blank_column_gives_no_table() {
    let found = table(&AGES, Kind::Mx, &[ABSENT; 5]);
    assert_eq!(found.err(), Some(Note::NoValues(Role::Mx).into()));
}

#[test]
fn a_gap_in_the_middle_leaves_only_the_ages_after_it_however_few_reach_it() {
    for (kind, values) in [
        (Kind::Lx, [1e5, 3.0, ABSENT, 2.0, 1.0]),
        (Kind::Dx, [1e5, 3.0, ABSENT, 2.0, 1.0]),
        (Kind::Qx, [0.99, 0.99, ABSENT, 0.99, 1.0]),
    ] {
        let later = table(&AGES, kind, &values).unwrap();
        assert_eq!(later.ages, AGES[3..]);
        assert_eq!(later.gap.map(Into::into), no_value(kind.role(), 92.0));
    }
}

#[test]
fn the_open_interval_needs_no_probability_or_rate() {
    for kind in [Kind::Qx, Kind::Mx] {
        let table = table(&AGES, kind, &[0.1, 0.1, 0.1, 0.1, ABSENT]).unwrap();
        assert_eq!(table.ages, AGES);
        assert!(!table.closed_early);
    }
}

#[test]
fn a_table_that_stops_is_closed_only_if_at_most_a_tenth_are_left() {
    let from_lx = |left| table(&AGES, Kind::Lx, &[100.0, 50.0, left, ABSENT, ABSENT]);
    let closed = from_lx(10.0).unwrap();
    assert_eq!(closed.dx, [50.0, 40.0, 10.0]);
    assert!(closed.closed_early);
    assert_eq!(from_lx(11.0).err(), no_value(Role::Lx, 93.0));

    let from_qx = |q| table(&AGES, Kind::Qx, &[q, q, ABSENT, ABSENT, ABSENT]);
    assert_eq!(from_qx(0.7).unwrap().ages, AGES[..3]);
    assert_eq!(from_qx(0.6).err(), no_value(Role::Qx, 92.0));
}

#[test]
fn deaths_that_stop_must_have_fallen_to_a_thousandth() {
    let from_dx = |last| table(&AGES, Kind::Dx, &[600.0, 400.0, last, ABSENT, ABSENT]);
    assert_eq!(from_dx(1.0).unwrap().ages, AGES[..3]);
    assert_eq!(from_dx(2.0).err(), no_value(Role::Dx, 93.0));
}

#[test]
fn ages_after_exposure_runs_out_join_the_open_interval() {
    let table = from_counts([9.0, 8.0, 3.0, 1.0, 0.0], [90.0, 40.0, 10.0, 0.0, 0.0]).unwrap();
    assert_eq!(table.ages, AGES[..3]);
    assert_close(table.rate(2), (3.0 + 1.0) / 10.0, ROUNDING);
    assert!(table.closed_early);
}

#[test]
fn no_exposure_in_the_middle_is_wrong_with_deaths_and_missing_without() {
    let with = |deaths| from_counts([1.0, 1.0, deaths, 1.0, 1.0], [50.0, 50.0, 0.0, 50.0, 50.0]);
    assert_eq!(
        with(2.0).err(),
        Some(
            Fault::Unexposed {
                age: 92.0,
                deaths: 2.0
            }
            .into()
        )
    );
    assert_eq!(with(0.0).unwrap().gap, Some(Note::NoExposure(92.0)));
}

#[test]
fn a_row_is_open_if_its_columns_say_that_all_die_in_it() {
    let open = |columns: &[(Role, f64)]| {
        let input = columns
            .iter()
            .fold(Input::default(), |input, (role, value)| {
                input.with(*role, std::slice::from_ref(value))
            });
        is_open(&input, 0)
    };
    assert!(open(&[(Role::Qx, 1.0)]));
    assert!(open(&[(Role::Px, 0.0)]));
    assert!(open(&[(Role::Dx, 2001.0), (Role::Lx, 2000.0)]));
    assert!(open(&[(Role::PersonYears, 80.0), (Role::Tx, 80.0)]));
    assert!(!open(&[
        (Role::Qx, 0.4),
        (Role::Dx, 40.0),
        (Role::Lx, 100.0)
    ]));
    assert!(!open(&[(Role::Lx, 100.0)]));
}
