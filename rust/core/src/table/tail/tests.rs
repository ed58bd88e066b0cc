use proptest::prelude::*;

use super::*;
use crate::input::{Input, Role};
use crate::options::{Kind, Rules};
use crate::testing::{
    ROUNDING, ages, assert_close, build, column, gompertz, integral, seeded, table,
};

/// The relative error allowed where a tail should recover a law exactly.
///
/// A Gompertz tail keeps a ceiling of 10,000, which bends its hazard by a few parts in 10,000.
const RECOVERED: f64 = 1e-3;

/// Life expectancy at 85 under a survivor function.
fn ex_at_85(survivors: impl Fn(f64) -> f64) -> f64 {
    integral(85.0, 185.0, &survivors) / survivors(85.0)
}

/// The tail of a table that ends at 85+, where life expectancy is `ex`.
fn tail_from_85(survivors: impl Fn(f64) -> f64, ex: f64) -> Tail {
    let ages = ages(50, 85, 5);
    let lx = column(&ages, survivors);
    let ex = column(&ages, |age| if age == 85.0 { ex } else { f64::NAN });
    let input = Input::new(&ages, Kind::Lx, &lx).with(Role::Ex, &ex);
    Tail::of(&build(&input, &Rules::of(Kind::Lx)).unwrap())
}

#[test]
fn kannistos_law_is_recovered_from_its_table_and_life_expectancy() {
    let odds = |age: f64| (0.11 * (age - 102.0)).exp();
    let survivors = |age| (1.0 + odds(age)).powf(-1.0 / 0.11);
    let tail = tail_from_85(survivors, ex_at_85(survivors));
    for age in [85.0, 95.0, 110.0] {
        let (alive, hazard) = tail.at(age - 85.0);
        assert_close(alive, survivors(age) / survivors(85.0), RECOVERED);
        assert_close(hazard, odds(age) / (1.0 + odds(age)), RECOVERED);
    }
}

#[test]
fn a_life_expectancy_too_long_for_a_rising_hazard_gives_a_constant_one() {
    let tail = tail_from_85(gompertz(80.0, 0.1), 20.0);
    for years in [0.0, 10.0, 60.0] {
        let (alive, hazard) = tail.at(years);
        assert_close(alive, (-years / 20.0).exp(), ROUNDING);
        assert_close(hazard, 1.0 / 20.0, ROUNDING);
    }
}

#[test]
fn a_tail_that_few_reach_continues_the_last_rate() {
    let table = table(&[100.0, 101.0, 102.0], Kind::Lx, &[1e5, 90.0, 30.0]).unwrap();
    // 60 deaths in 60 person-years.
    assert_close(life_left(&table), 1.0, ROUNDING);
    assert_close(years_until(&table, 0.01), 100.0_f64.ln(), ROUNDING);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn survivors_follow_from_the_logistic_hazard(
        ceiling in 0.5..3.0, start in 0.02..0.5_f64, slope in 0.02..0.3_f64, years in 0.0..30.0,
    ) {
        let logit = (start / (1.0 - start)).ln();
        let hazard = |t: f64| ceiling / (1.0 + (-logit - slope * t).exp());
        let cumulative = integral(0.0, years, hazard);
        let tail = Tail { ceiling, start, slope };
        assert_close(tail.at(years).0, (-cumulative).exp(), 1e-10);
        assert_close(tail.at(years).1, hazard(years), ROUNDING);
        assert_close(tail.years_to(cumulative), years, 1e-9);
    }

    #[test]
    fn proportional_hazards_are_outlived_in_their_ratio(ratio in 0.3..3.0, slope in 0.02..0.2) {
        let a = Tail { ceiling: 1.0, start: 0.1, slope };
        let (win, loss) = a.against(&Tail { ceiling: ratio, ..a });
        assert_close(win / loss, ratio, ROUNDING);
    }

    #[test]
    fn a_fitted_tail_has_the_tables_life_expectancy(ex in 2.0..9.0) {
        let tail = tail_from_85(|age| (1.0 + (0.11 * (age - 102.0)).exp()).powf(-9.0), ex);
        // An hour: the fit integrates on only sixteen points.
        assert_close(integral(0.0, 200.0, |t| tail.at(t).0), ex, 1e-4);
    }

    #[test]
    fn gompertzs_law_is_extrapolated_from_survivors_alone(mode in 75.0..92.0, slope in 0.08..0.13) {
        let survivors = gompertz(mode, slope);
        for width in [1, 5] {
            let ages = ages(50, 85, width);
            let table = table(&ages, Kind::Lx, &column(&ages, survivors)).unwrap();
            assert_close(life_left(&table) / ex_at_85(survivors), 1.0, RECOVERED);
        }
    }
}
