use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::testing::{ages, assert_close, column, seeded};

const LAWS: [Law; 3] = [Law::Gompertz, Law::Makeham, Law::Kannisto];
/// The search stops once a step is below 1e-8, in parameters scaled to be of order 1.
const CONVERGED: f64 = 1e-7;

/// The laws as the textbooks write them.
fn textbook(law: Law, [intercept, slope, constant]: [f64; 3], x: f64) -> f64 {
    let growth = (intercept + slope * x).exp();
    match law {
        Law::Gompertz => growth,
        Law::Makeham => growth + constant,
        Law::Kannisto => growth / (1.0 + growth),
    }
}

#[test]
fn two_ages_give_the_line_through_their_log_rates() {
    let found = fit(
        Law::Gompertz,
        &[60.0, 70.0],
        &[10.0, 15.0],
        &[1000.0, 500.0],
    )
    .unwrap();
    assert_close(found.slope, 3.0_f64.ln() / 10.0, CONVERGED);
    assert_close(found.at(80.0), 0.09, CONVERGED);
}

#[test]
fn falling_rates_give_the_crude_rate_at_every_age() {
    for law in LAWS {
        let found = fit(law, &[1.0, 2.0, 3.0], &[30.0, 20.0, 10.0], &[100.0; 3]).unwrap();
        assert_eq!(found.slope, 0.0);
        assert_close(found.at(50.0), 0.2, CONVERGED);
    }
}

#[test]
fn unusable_rows_are_left_out() {
    let x = [60.0, 70.0, 80.0, 61.0, 62.0, 63.0, 64.0, f64::NAN];
    let deaths = [10.0, 22.0, 70.0, 5.0, f64::NAN, -1.0, 5.0, 5.0];
    let exposure = [1e3, 1e3, 1e3, 0.0, 1e3, 1e3, f64::INFINITY, 1e3];
    for law in LAWS {
        let expected = fit(law, &x[..3], &deaths[..3], &exposure[..3]).unwrap();
        assert_eq!(fit(law, &x, &deaths, &exposure), Some(expected));
    }
}

#[test]
fn a_likelihood_with_no_maximum_gives_no_fit() {
    let (x, exposure) = ([80.0, 81.0, 82.0], [100.0; 3]);
    for law in LAWS {
        assert_eq!(fit(law, &[], &[], &[]), None);
        assert_eq!(fit(law, &[80.0], &[5.0], &[100.0]), None);
        assert_eq!(fit(law, &x, &[0.0; 3], &exposure), None);
        assert_eq!(fit(law, &x, &[0.0, 0.0, 5.0], &exposure), None);
    }
    assert_eq!(
        fit(Law::Makeham, &x[..2], &[5.0, 6.0], &exposure[..2]),
        None
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn expected_deaths_give_back_their_law(
        intercept in -12.0..-8.0, slope in 0.06..0.13, constant in 1e-4..1e-2, log_size in 0.0..18.0_f64,
    ) {
        let x = ages(30, 100, 1);
        let exposure = |x: f64| (log_size - 0.05 * x).exp();
        for law in LAWS {
            let deaths = column(&x, |x| exposure(x) * textbook(law, [intercept, slope, constant], x));
            let found = fit(law, &x, &deaths, &column(&x, exposure)).unwrap();
            assert_close(found.intercept, intercept, CONVERGED);
            assert_close(found.slope, slope, CONVERGED);
            assert_close(found.constant, if law == Law::Makeham { constant } else { 0.0 }, CONVERGED);
        }
    }

    #[test]
    fn no_nearby_parameters_make_noisy_deaths_more_likely(noise in vec(0.5..1.5_f64, 13)) {
        let x = ages(40, 100, 5);
        let deaths: Vec<f64> = x.iter().zip(&noise).map(|(x, factor)| (0.02 * (0.09 * x).exp() * factor).floor()).collect();
        for law in LAWS {
            let log_likelihood = |parameters| -> f64 {
                let rates = column(&x, |x| textbook(law, parameters, x));
                rates.iter().zip(&deaths).map(|(m, d)| d * m.ln() - 500.0 * m).sum()
            };
            let found = fit(law, &x, &deaths, &[500.0; 13]).unwrap();
            assert!(found.constant >= 0.0);
            let best = [found.intercept, found.slope, found.constant];
            for (i, step) in [1e-4, 1e-6, 1e-6].into_iter().enumerate() {
                for step in [-step, step] {
                    let mut nearby = best;
                    nearby[i] += step;
                    assert!(nearby[2] < 0.0 || log_likelihood(nearby) <= log_likelihood(best));
                }
            }
        }
    }
}
