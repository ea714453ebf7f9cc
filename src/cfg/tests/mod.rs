mod generated;
mod literal;

use super::{Cfg, Regions, SoapFailure, Tag, Thrown, soap};
use crate::program::TypeId;

const THROWS: Tag = Tag::Exception(Thrown { class: TypeId(0), exact: true });
const TAGS: [Tag; 3] = [Tag::Normal, THROWS, Tag::Exception(Thrown { class: TypeId(0), exact: false })];
const EXIT: u32 = u32::MAX;

/// A graph from the normal successors of each block.
fn graph<T: AsRef<[u32]>>(successors: &[T]) -> Cfg {
    let mut cfg = Cfg::new(successors.len());
    for (from, targets) in (0..).zip(successors) {
        for &to in targets.as_ref() {
            cfg.add_edge(from, Tag::Normal, Some(to).filter(|&to| to != EXIT));
        }
    }
    cfg
}

/// The region and junction of `block`.
fn cdr(successors: &[&[u32]], block: u32) -> (Vec<u32>, Option<u32>) {
    let cfg = graph(successors);
    let regions = Regions::compute(&cfg);
    assert_eq!(soap::check(&cfg, &regions), Ok(()));
    (regions.region(&cfg, block, Tag::Normal), regions.junction(block))
}

#[test]
fn successors_keep_their_order() {
    let edges = [(THROWS, Some(1)), (Tag::Normal, None), (THROWS, Some(0))];
    let mut cfg = Cfg::new(2);
    for (tag, to) in edges {
        cfg.add_edge(0, tag, to);
        cfg.add_edge(1, Tag::Normal, None);
    }
    assert!(cfg.successors(0).eq(edges));
}

#[test]
fn arms_meet_at_the_junction() {
    assert_eq!(cdr(&[&[1, 2], &[3], &[3], &[EXIT]], 0), (vec![1, 2], Some(3)));
    assert_eq!(cdr(&[&[1, 2], &[0], &[EXIT]], 0), (vec![0, 1], Some(2)));
    assert_eq!(cdr(&[&[1, 2], &[EXIT], &[EXIT]], 0), (vec![1, 2], None));
    assert_eq!(cdr(&[&[1, 1], &[EXIT]], 0), (vec![], None));
}

#[test]
fn doomed_code_is_in_the_region_and_what_follows_is_not() {
    assert_eq!(cdr(&[&[1, 3], &[2], &[1], &[EXIT]], 0), (vec![1, 2], Some(3)));
    assert_eq!(cdr(&[&[1, 3], &[2], &[], &[EXIT]], 0), (vec![1, 2], Some(3)));
    // What follows is itself an endless loop.
    assert_eq!(cdr(&[&[1, 2], &[], &[2]], 0), (vec![1], Some(2)));
}

#[test]
fn arms_meet_within_an_endless_loop() {
    assert_eq!(cdr(&[&[1], &[2, 3], &[4], &[4], &[0]], 1), (vec![2, 3], Some(4)));
    // The branch is the header.
    assert_eq!(cdr(&[&[1, 2], &[3], &[3], &[0]], 0), (vec![1, 2], Some(3)));
    assert_eq!(cdr(&[&[1, 2], &[0], &[0]], 0), (vec![1, 2], Some(0)));
    // One arm crashes, or spins.
    assert_eq!(cdr(&[&[1, 2], &[], &[0]], 0), (vec![1], Some(2)));
    assert_eq!(cdr(&[&[1, 2], &[1], &[0]], 0), (vec![1], Some(2)));
    // The header is laid out last.
    assert_eq!(cdr(&[&[4], &[3], &[3], &[4], &[1, 2]], 4), (vec![1, 2], Some(3)));
}

#[test]
fn neither_of_two_crashes_is_the_junction() {
    assert_eq!(cdr(&[&[1, 2], &[], &[]], 0), (vec![1, 2], None));
    assert_eq!(cdr(&[&[1, 2], &[3], &[3], &[]], 0), (vec![1, 2], Some(3)));
}

#[test]
fn a_block_that_may_exit_cannot_claim_an_empty_region() {
    let mut cfg = graph(&[[1], [EXIT]]);
    cfg.add_edge(0, THROWS, None);
    let mut regions = Regions::compute(&cfg);
    assert_eq!(regions.region(&cfg, 0, THROWS), [1]);

    regions.dependences.clear();
    assert_eq!(soap::check(&cfg, &regions), Err(SoapFailure { property: 1, points: vec![0, 1] }));
    regions.junctions[0] = Some(1);
    assert_eq!(soap::check(&cfg, &regions), Err(SoapFailure { property: 6, points: vec![0, 1] }));
}

#[test]
fn a_failure_names_its_property_and_points() {
    let cfg = graph::<&[u32]>(&[&[1, 3], &[2], &[EXIT], &[EXIT]]);
    let mut regions = Regions::compute(&cfg);
    regions.junctions[0] = Some(3);
    assert_eq!(soap::check(&cfg, &regions), Err(SoapFailure { property: 3, points: vec![0, 2] }));
    regions.dependences.retain(|dependence| dependence.to != 2);
    assert_eq!(soap::check(&cfg, &regions), Err(SoapFailure { property: 2, points: vec![0, 1, 2] }));
}

#[test]
fn dependences_stay_near_linear() {
    const HALF: u32 = 10_000;
    const LAST: u32 = 2 * HALF;
    type Successors = fn(u32) -> Vec<u32>;
    let shapes: [(&str, Successors); 5] = [
        ("nested do-while", |i| if i < HALF { vec![i + 1] } else { vec![i + 1, LAST - 1 - i] }),
        ("fall-through switch", |i| if i == 0 { (1..=LAST).collect() } else { vec![i + 1] }),
        ("one long tail", |i| match i + 1 {
            ..HALF => vec![i + 1, HALF + i],
            HALF => vec![LAST],
            next => vec![next],
        }),
        ("one long endless loop", |i| match i + 1 {
            ..HALF => vec![i + 1, HALF + i],
            HALF => vec![LAST],
            LAST => vec![HALF],
            next => vec![next],
        }),
        ("a chain of endless loops", |i| if i + 1 < LAST { vec![i, i + 1] } else { vec![i] }),
    ];
    for (name, shape) in shapes {
        let cfg = graph(&(0..LAST).map(shape).chain([vec![EXIT]]).collect::<Vec<_>>());
        let regions = Regions::compute(&cfg);
        assert_eq!(soap::check(&cfg, &regions), Ok(()), "{name}");
        let count = regions.dependences().len();
        assert!(count < 2 * (LAST * LAST.ilog2()) as usize, "{name}: {count}");
        assert!(regions.nodes() < 2 * cfg.blocks(), "{name}");
    }
}
