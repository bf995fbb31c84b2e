use std::collections::HashSet;

use rand_distr::Distribution as _;

use super::{Generator, Stream};
use crate::simd::assert_same_bits;

/// A Kolmogorov-Smirnov test, which uniform draws fail once in 10⁵ times.
#[track_caller]
pub(crate) fn assert_uniform(what: &str, mut draws: Vec<f64>) {
    assert!(draws.iter().all(|u| (0.0..=1.0).contains(u)), "{what}: not all probabilities");
    draws.sort_by(f64::total_cmp);
    let n = draws.len() as f64;
    let gaps = draws.iter().zip(0u32..).map(|(u, rank)| (u - (f64::from(rank) + 0.5) / n).abs());
    let statistic = gaps.fold(0.0, f64::max) * n.sqrt();
    assert!(statistic < 2.47, "{what}: the statistic is {statistic}");
}

pub(crate) fn phi(z: f64) -> f64 {
    0.5 * libm::erfc(-z / 2f64.sqrt())
}

/// A chi-square test on a 16 by 16 grid, which independent uniforms fail once in 10⁶ times.
#[track_caller]
fn assert_independent(what: &str, pairs: impl Iterator<Item = (f64, f64)>) {
    let mut counts = [0.0; 256];
    pairs.for_each(|(u, v)| counts[16 * (16.0 * u) as usize + (16.0 * v) as usize] += 1.0);
    let expected = counts.iter().sum::<f64>() / 256.0;
    let statistic: f64 = counts.iter().map(|count| (count - expected).powi(2) / expected).sum();
    assert!((155.0..380.0).contains(&statistic), "{what}: the statistic is {statistic}");
}

fn filled(stream: Stream, len: usize, fill: fn(&mut Generator, &mut [f64])) -> Vec<f64> {
    let mut out = vec![f64::NAN; len];
    fill(&mut stream.generator(), &mut out);
    out
}

#[test]
fn draws_have_their_distribution_at_every_length() {
    for len in [1, 2, 3, 8, 17, 104, 256, 1001] {
        let mut rng = Stream::new(len as u64).generator();
        let mut draws = vec![f64::NAN; 100_000];
        draws.chunks_mut(len).for_each(|chunk| rng.fill_uniform(chunk));
        assert_uniform("uniforms", draws.clone());
        draws.chunks_mut(len).for_each(|chunk| rng.fill_normal(chunk));
        assert_uniform("normals", draws.into_iter().map(phi).collect());
    }
}

#[test]
fn normal_tails_are_right() {
    let draws = filled(Stream::new(2), 4_000_000, Generator::fill_normal);
    let beyond: Vec<f64> =
        draws.iter().filter(|z| z.abs() > 3.0).map(|z| phi(-z.abs()) / phi(-3.0)).collect();
    let expected = 2.0 * phi(-3.0) * draws.len() as f64;
    assert!((beyond.len() as f64 - expected).abs() < 4.5 * expected.sqrt());
    assert_uniform("the tails", beyond);
}

#[test]
fn lanes_are_independent() {
    let uniforms = filled(Stream::new(3), 200_000, Generator::fill_uniform);
    let normals: Vec<f64> =
        filled(Stream::new(4), 200_000, Generator::fill_normal).into_iter().map(phi).collect();
    // Normals eight places apart come from the same two words.
    for lag in (1..=9).chain([16, 128]) {
        for draws in [&uniforms, &normals] {
            let pairs = draws
                .chunks_exact(2 * lag)
                .flat_map(|chunk| (0..lag).map(|i| (chunk[i], chunk[i + lag])));
            assert_independent(&format!("lag {lag}"), pairs);
        }
    }
}

#[test]
fn related_streams_are_independent_from_their_first_draws() {
    let root = Stream::new(5);
    type Pair<'a> = &'a dyn Fn(u64) -> [Stream; 2];
    let relatives: [(&str, Pair); 6] = [
        ("seeds", &|k| [Stream::new(2 * k), Stream::new(2 * k + 1)]),
        ("siblings", &|k| [root.child(2 * k), root.child(2 * k + 1)]),
        ("parent and child", &|k| [root.child(k), root.child(k).child(0)]),
        ("cousins", &|k| [root.child(0).child(k), root.child(1).child(k)]),
        ("swapped keys", &|k| [root.child(k + 1).child(0), root.child(0).child(k + 1)]),
        ("purposes", &|k| [root.child(k).named("ab"), root.child(k).named("ba")]),
    ];
    for (what, pair) in relatives {
        let draws: Vec<_> = (0..20_000)
            .map(|k| pair(k).map(|stream| filled(stream, 16, Generator::fill_uniform)))
            .collect();
        for (i, j) in [(0, 0), (0, 1), (7, 7), (8, 0), (15, 15)] {
            assert_independent(what, draws.iter().map(|[a, b]| (a[i], b[j])));
        }
        assert_independent(what, draws.iter().map(|[a, _]| (a[0], a[1])));
    }
}

#[test]
fn no_two_paths_share_a_stream() {
    let mut level: Vec<Stream> = (0..8).map(Stream::new).collect();
    let mut seen = HashSet::new();
    for _ in 0..5 {
        assert!(level.iter().all(|stream| seen.insert(stream.generator().uniform().to_bits())));
        level = level
            .iter()
            .flat_map(|&stream| [0, 1, 2, 3, 4, 1 << 63, u64::MAX].map(|key| stream.child(key)))
            .collect();
    }
}

#[test]
fn rand_distr_can_draw_from_a_generator() {
    let draws = rand_distr::StandardNormal.sample_iter(Stream::new(6).generator());
    assert_uniform("rand_distr's normals", draws.take(50_000).map(phi).collect());
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    assert_same_bits("uniforms", || filled(Stream::new(7), 1001, Generator::fill_uniform));
    assert_same_bits("normals", || filled(Stream::new(7), 1001, Generator::fill_normal));
}

#[test]
fn added_normals_are_those_that_filling_gives() {
    for len in (0..70).chain([256, 1001]) {
        let mut values: Vec<f64> = (0..len).map(f64::from).collect();
        let normals = filled(Stream::new(8), values.len(), Generator::fill_normal);
        let expected: Vec<f64> = values.iter().zip(normals).map(|(x, z)| x + 0.3 * z).collect();
        Stream::new(8).generator().add_normal(0.3, &mut values);
        assert_eq!(values, expected);
    }
}
