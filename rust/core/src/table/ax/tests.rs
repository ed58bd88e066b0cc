use proptest::prelude::*;

use super::*;
use crate::options::Kind;
use crate::testing::{ROUNDING, abridged_ages, ages, assert_close, column, seeded, table};

fn with_ax(ax: AxRule) -> Rules {
    Rules {
        ax,
        ..Rules::default()
    }
}

/// `ax` of the interval that starts at `age`, where `rate` gives the rate by an interval's start.
fn ax_at(age: f64, ages: &[f64], rules: &Rules, sex: Sex, rate: impl Fn(f64) -> f64) -> f64 {
    let row = ages.iter().position(|&start| start == age).unwrap();
    steps(ages, rules)[row]
        .ax(row, |i| rate(ages[i]), sex)
        .value
}

/// `ax` in an abridged table, for either sex.
fn abridged_ax(age: f64, rule: AxRule, rate: impl Fn(f64) -> f64) -> f64 {
    ax_at(age, &abridged_ages(100), &with_ax(rule), Sex::Unknown, rate)
}

#[test]
fn single_years_follow_andreev_and_kingkade_at_age_0_and_the_midpoint_after() {
    // The HMD's Methods Protocol, version 6, on each side of each break.
    let published = [
        (Sex::Male, 0.0229, 0.14929 - 1.99545 * 0.0229),
        (Sex::Male, 0.0230, 0.02832 + 3.26021 * 0.0230),
        (Sex::Male, 0.0830, 0.02832 + 3.26021 * 0.0830),
        (Sex::Male, 0.0831, 0.29915),
        (Sex::Female, 0.0172, 0.14903 - 2.05527 * 0.0172),
        (Sex::Female, 0.0173, 0.04667 + 3.88089 * 0.0173),
        (Sex::Female, 0.0689, 0.04667 + 3.88089 * 0.0689),
        (Sex::Female, 0.0690, 0.31411),
        (Sex::Unknown, 0.2, (0.29915 + 0.31411) / 2.0),
    ];
    for (sex, m0, a0) in published {
        let at = |age| ax_at(age, &ages(0, 100, 1), &Rules::default(), sex, |_| m0);
        assert_close(at(0.0), a0, ROUNDING);
        assert_eq!([1.0, 15.0, 99.0].map(at), [0.5; 3]);
    }
}

#[test]
fn abridged_tables_follow_coale_and_demeny_below_age_5() {
    let published = [
        (
            Sex::Male,
            0.106,
            0.045 + 2.684 * 0.106,
            1.651 - 2.816 * 0.106,
        ),
        (Sex::Male, 0.107, 0.330, 1.352),
        (
            Sex::Female,
            0.106,
            0.053 + 2.800 * 0.106,
            1.522 - 1.518 * 0.106,
        ),
        (Sex::Female, 0.107, 0.350, 1.361),
    ];
    for (sex, m0, a0, a1) in published {
        let rate = |age| if age == 0.0 { m0 } else { 0.01 };
        let at = |age| ax_at(age, &abridged_ages(85), &Rules::default(), sex, rate);
        assert_close(at(0.0), a0, ROUNDING);
        assert_close(at(1.0), a1, ROUNDING);
        assert_eq!([5.0, 10.0].map(at), [2.5; 2]);
    }
}

#[test]
fn the_rule_in_q0_agrees_with_the_q0_that_it_gives() {
    let rules = Rules {
        infant: InfantRule::CoaleDemenyQ0,
        ..Rules::default()
    };
    for (sex, intercept, slope) in [(Sex::Male, 0.0425, 2.875), (Sex::Female, 0.05, 3.0)] {
        for m0 in [0.0, 0.003, 0.1] {
            let a0 = ax_at(0.0, &abridged_ages(85), &rules, sex, |_| m0);
            let q0 = m0 / (1.0 + (1.0 - a0) * m0);
            assert_close(a0, intercept + slope * q0, ROUNDING);
        }
    }
}

#[test]
fn infant_rules_apply_only_to_a_lifespan_from_age_0() {
    let first_ax = |first, rules: Rules| {
        ax_at(
            f64::from(first),
            &ages(first, 9, 1),
            &rules,
            Sex::Male,
            |_| 0.01,
        )
    };
    assert_eq!(first_ax(1, Rules::default()), 0.5);
    assert_eq!(
        first_ax(
            0,
            Rules {
                infant: InfantRule::None,
                ..Rules::default()
            }
        ),
        0.5
    );
    assert_eq!(
        first_ax(
            0,
            Rules {
                not_lifespan: true,
                ..Rules::default()
            }
        ),
        0.5
    );
}

#[test]
fn grevilles_formula_takes_its_slope_from_the_neighbours() {
    let rate = |age: f64| 1e-4 * (0.08 * age).exp();
    let expected = |age| 2.5 - 25.0 / 12.0 * (rate(age) - 0.08);
    for age in ages(15, 95, 5) {
        assert_close(abridged_ax(age, AxRule::Un, rate), expected(age), ROUNDING);
    }
    // One neighbour is enough.
    for absent in [45.0, 55.0] {
        let known = |age| if age == absent { f64::NAN } else { rate(age) };
        assert_close(
            abridged_ax(50.0, AxRule::Un, known),
            expected(50.0),
            ROUNDING,
        );
    }
}

#[test]
fn a_neighbour_with_no_deaths_gives_grevilles_own_slope() {
    let rate = |age| if age == 45.0 { 0.0 } else { 0.01 };
    assert_close(
        abridged_ax(50.0, AxRule::Un, rate),
        2.5 - 25.0 / 12.0 * (0.01 - 0.095),
        ROUNDING,
    );
}

#[test]
fn the_uns_floor_holds_from_age_45() {
    assert_close(
        abridged_ax(40.0, AxRule::Un, |_| 0.9),
        2.5 - 25.0 / 12.0 * 0.9,
        ROUNDING,
    );
    assert_eq!(abridged_ax(45.0, AxRule::Un, |_| 0.9), 0.97);
}

#[test]
fn a_rate_too_high_for_its_rule_gets_a_constant_hazard() {
    // At the midpoint, a rate of 3 would give q = 1.2.
    let table = table(&[20.0, 21.0], Kind::Mx, &[3.0, 3.0]).unwrap();
    assert_close(table.q(0), 1.0 - (-3.0_f64).exp(), ROUNDING);
    assert_close(table.ax[0], 1.0 / 3.0 - 1.0 / 3.0_f64.exp_m1(), ROUNDING);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn slopes_match_central_differences(m0 in 0.002..0.15, level in 1e-4..5e-4_f64) {
        const STEP: f64 = 1e-5;
        let ages = abridged_ages(70);
        let mut mx = column(&ages, |age| level * (0.08 * age).exp());
        mx[0] = m0;
        for infant in [InfantRule::AndreevKingkade, InfantRule::CoaleDemeny, InfantRule::CoaleDemenyQ0] {
            let rules = Rules { infant, ..Rules::default() };
            for (i, step) in steps(&ages, &rules).iter().enumerate() {
                let slopes = step.ax(i, |j| mx[j], Sex::Unknown).slopes;
                for moved in i.saturating_sub(1)..=i + 1 {
                    let at = |factor: f64| {
                        let rate = |j| if j == moved { mx[j] * factor } else { mx[j] };
                        step.ax(i, rate, Sex::Unknown).value
                    };
                    // By the log of the rate. The error is of order STEP² + ε/STEP.
                    let expected = (at(1.0 + STEP) - at(1.0 - STEP)) / (2.0 * STEP);
                    assert_close(slopes[moved + 1 - i] * mx[moved], expected, 1e-9);
                }
            }
        }
    }
}
