use crate::input::{Input, Role};
use crate::note::Note;
use crate::options::{Kind, Rules};
use crate::table::Table;
use crate::testing::{abridged_ages, ages, assert_close, build, column, gompertz, integral};

const MODE: f64 = 87.0;
const SLOPE: f64 = 0.11;

/// The exact rates of Gompertz's law, with an open last interval.
fn rates(ages: &[f64]) -> Vec<f64> {
    let alive = gompertz(MODE, SLOPE);
    let rate = |(i, &age): (usize, &f64)| {
        let end = ages.get(i + 1).copied().unwrap_or(140.0);
        (alive(age) - alive(end)) / integral(age, end, alive)
    };
    ages.iter().enumerate().map(rate).collect()
}

fn screened(input: &Input, kind: Kind) -> (Table, Vec<Note>) {
    let rules = Rules {
        check: true,
        ..Rules::of(kind)
    };
    let (mut table, mut notes) = (build(input, &rules).unwrap(), Vec::new());
    table.review(input, &rules, 0, true, |note| notes.push(note));
    (table, notes)
}

fn notes(ages: &[f64], kind: Kind, values: &[f64]) -> Vec<Note> {
    screened(&Input::new(ages, kind, values), kind).1
}

#[test]
fn an_open_interval_is_told_from_a_closed_one_by_its_rate() {
    for last in [65, 70, 75, 80] {
        for (grid, longer) in [
            (ages(0, last, 1), ages(0, 110, 1)),
            (abridged_ages(last), abridged_ages(110)),
        ] {
            assert_eq!(notes(&grid, Kind::Mx, &rates(&grid)), [], "{last}+");
            let cut = &rates(&longer)[..grid.len()];
            assert_eq!(notes(&grid, Kind::Mx, cut), [Note::StopsEarly(last.into())]);
        }
    }
}

#[test]
fn a_spike_is_named_unless_its_deaths_are_few() {
    let grid = ages(0, 110, 1);
    let mut mx = rates(&grid);
    mx[80] *= 6.0;
    let of_size = |people: f64| {
        let (deaths, exposure): (Vec<_>, Vec<_>) = mx.iter().map(|m| (m * people, people)).unzip();
        let input = Input::new(&grid, Kind::Counts, &deaths).with(Role::Exposure, &exposure);
        screened(&input, Kind::Counts).1
    };
    let spike = Note::Spike {
        role: Role::Deaths,
        age: 80.0,
        high: true,
    };
    assert_eq!(of_size(10_000.0), [spike]);
    assert_eq!(of_size(20.0), []);
}

#[test]
fn an_impossible_open_rate_gives_the_tail_that_no_rate_gives() {
    let grid = abridged_ages(85);
    let (mut mx, last) = (rates(&grid), grid.len() - 1);
    mx[last] = f64::NAN;
    let (without, _) = screened(&Input::new(&grid, Kind::Mx, &mx), Kind::Mx);
    mx[last] = mx[last - 1] / 10.0;
    let (table, notes) = screened(&Input::new(&grid, Kind::Mx, &mx), Kind::Mx);
    assert_eq!(notes, [Note::LowOpenRate(85.0)]);
    assert_close(table.ax[last], without.ax[last], 1e-12);
}

#[test]
fn a_constant_hazard_is_doubted_but_keeps_its_life_expectancy() {
    let grid = ages(0, 100, 1);
    let mx = column(&grid, |_| 0.005);
    let (table, notes) = screened(&Input::new(&grid, Kind::Mx, &mx), Kind::Mx);
    assert_eq!(notes, [Note::TooLong]);
    assert_close(table.ax[100], 200.0, 1e-9);
}
