//! The SIMD pass, on both instruction sets, and the careful path, against a naive double loop.

use outsurv_core::input::Input;
use outsurv_core::note::Notes;
use outsurv_core::options::{Kind, Rules, Sex, Ties};
use outsurv_core::phi::fused::{LANES, Lanes, Plan};
use outsurv_core::phi::pair::Pair;
use outsurv_core::table::Need;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The deaths of single years past infancy, and the same table as `kind`.
fn table(mx: &[f64], kind: Kind) -> (Vec<f64>, Vec<f64>) {
    let (mut alive, mut dx, mut values) = (1.0, Vec::new(), Vec::new());
    for (i, &m) in mx.iter().enumerate() {
        let q = if m < 2.0 {
            m / (1.0 + m / 2.0)
        } else {
            1.0 - (-m).exp()
        };
        dx.push(if i + 1 == mx.len() { alive } else { alive * q });
        values.push(match kind {
            Kind::Dx => dx[i],
            Kind::Lx => alive,
            Kind::Qx => q,
            _ => m,
        });
        alive *= 1.0 - q;
    }
    (dx, values)
}

fn naive_phi(a: &[f64], b: &[f64]) -> f64 {
    let mut phi = 0.0;
    for (x, da) in a.iter().enumerate() {
        for (y, db) in b.iter().enumerate() {
            phi += da * db * if x == y { 0.5 } else { f64::from(x > y) };
        }
    }
    phi / (a.iter().sum::<f64>() * b.iter().sum::<f64>())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 16, ..Default::default() })]

    #[test]
    fn every_path_matches_the_double_loop(rates in vec(vec(0.0..2.5, 19), 2 * LANES), start in 0.0..1.0) {
        for len in 1..=19 {
            let ages: Vec<f64> = (0..len).map(|i| 20.0 + i as f64).collect();
            let from = (start * len as f64) as usize;
            for kind in [Kind::Dx, Kind::Lx, Kind::Qx, Kind::Mx] {
                let tables: Vec<_> = rates.iter().map(|mx| table(&mx[..len], kind)).collect();
                let lanes = |side: usize| Lanes {
                    values: std::array::from_fn(|k| &tables[2 * k + side].1[..]),
                    ax: None,
                    sex: [Sex::Unknown; LANES],
                };
                let rules = Rules::of(kind);
                let plan = Plan::new(&ages, &rules, kind, Ties::Equal, Some(ages[from])).unwrap();
                let best = plan.run(&lanes(0), &lanes(1));
                let portable = plan.portable().run(&lanes(0), &lanes(1));
                for (k, both) in tables.chunks(2).enumerate() {
                    let found = best.outcome(k).unwrap();
                    prop_assert!((found.phi - naive_phi(&both[0].0[from..], &both[1].0[from..])).abs() < 1e-12);
                    prop_assert_eq!(portable.outcome(k), Some(found));

                    let inputs = [0, 1].map(|side| Input::new(&ages, kind, &both[side].1));
                    let mut pair = Pair::default();
                    pair.build(&inputs, &rules, Need::Deaths, Ties::Equal, &mut Notes::default()).unwrap();
                    let careful = pair.outcome(pair.start(&inputs, Some(ages[from]), &mut Notes::default()).unwrap());
                    if kind == Kind::Mx {
                        // From rates, the pass takes other steps to the same sums.
                        let errors = [careful.phi - found.phi, careful.win - found.win, careful.tie - found.tie, careful.both_reach_last - found.both_reach_last];
                        prop_assert!(errors.iter().all(|error| error.abs() < 1e-13));
                    } else {
                        prop_assert_eq!(careful, found);
                    }
                }
            }
        }
    }
}
